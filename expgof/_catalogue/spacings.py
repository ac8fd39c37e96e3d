"""Tests on the normalised spacings, whose null distributions are known exactly."""

import warnings
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import stats

from expgof._base import ExponentialityTest
from expgof._distributions.base import Law
from expgof._distributions.exact import FLaw, KolmogorovLaw, LogMeanLaw, SimplexLaw
from expgof._distributions.table import Scaling
from expgof._inference.traits import TableRecipe, Traits
from expgof._registry import also_known_as, register_replaceable, register_test
from expgof._utils.checks import check_count, check_number
from expgof._utils.exceptions import ExponentialityWarning, SampleSizeError
from expgof._utils.rows import (
    countdown,
    dot,
    expected_order_statistics,
    mean,
    normalised_spacings,
    reverse_cumsum,
    uniform_distance,
)
from expgof._utils.types import Array


class _LinearTest(ExponentialityTest):
    """A statistic mean(w_i Y_i), which is also linear in the spacings."""

    default_alternative = "two-sided"

    @abstractmethod
    def _weights(self, n: int) -> Array: ...

    def compute_statistic(self, y: Array) -> Array:
        return dot(y, self._weights(y.shape[1])) / y.shape[1]

    def exact_law(self, n: int) -> Law:
        return SimplexLaw(reverse_cumsum(self._weights(n)) / countdown(n))


@also_known_as("total_time_on_test")
@register_test("gini")
class GiniTest(_LinearTest):
    r"""Test on Gini's index of inequality (Gail & Gastwirth 1978a).

    .. math::
        T = \frac1{2n(n-1)} \sum_{i,j} |Y_i - Y_j|

    The total time on test statistic is equivalent.

    See Also
    --------
    EppsPulleyTest : Much the same power.
    expgof.plot.total_time_on_test : T is linear in the area under this curve.

    Notes
    -----
    T is the mean distance between two values over twice the mean, which is 1/2 for exponential
    data. The test is strong against monotone hazards. It misses departures that leave the spread
    alone: a bathtub hazard nearly always, and lognormal data with sigma near 1 mostly.

    Small values of T point to a rising hazard or regular events, and large ones to a falling hazard
    or mixed rates.

    Examples
    --------
    Days between British coal-mine disasters:

    >>> from expgof import GiniTest, datasets
    >>> x = datasets.load_coal()
    >>> test = GiniTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.604, p = 6.6e-07

    T exceeds 1/2: the gaps are more unequal than one rate allows.
    """

    traits = Traits(rounding_limit=(0.093, 0.5))

    def _weights(self, n: int) -> Array:
        return np.arange(1 - n, n, 2) / (n - 1)

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(0.5, (12 * (n - 1)) ** -0.5)


@register_test("lorenz")
@dataclass(kw_only=True, repr=False, eq=False)
class LorenzTest(_LinearTest):
    r"""Test on one point of the Lorenz curve (Gail & Gastwirth 1978b).

    .. math::
        T = \frac1n \sum_{i \le np} Y_i

    Parameters
    ----------
    p : float, default=0.5
        The share of the sample to sum, strictly between 0 and 1.

    See Also
    --------
    GiniTest : Uses the whole Lorenz curve.

    Notes
    -----
    T is the share of the total that the shortest values hold; for the shorter half of exponential
    data it is 0.153. The test sees monotone hazards about as well as Gini's, and a heavy tail less
    well. It misses any distribution whose Lorenz curve crosses the exponential one near p, as the
    lognormal with sigma = 1 does.

    Large values of T point to a rising hazard, and small ones to a falling hazard.

    Examples
    --------
    Look at the shortest quarter of some gamma data:

    >>> import numpy as np
    >>> from expgof import LorenzTest
    >>> x = np.random.default_rng(0).gamma(2, size=60)
    >>> test = LorenzTest(p=0.25).fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.0819, p = 8.5e-05

    They hold more than the 0.034 of the total that exponential data would.
    """

    p: float = 0.5

    traits = Traits(rounding_limit=(0.058, 0.5))

    def check_parameters(self, n: int) -> None:
        check_number("p", self.p, above=0, below=1)
        if self._count(n) < 1:
            raise SampleSizeError(
                f"p={self.p} selects none of {n} values; raise p, or use at least "
                f"{np.ceil(1 / self.p):.0f} values."
            )

    def _count(self, n: int) -> int:
        # The nudge keeps 100 * 0.29 from rounding down to 28.
        return min(int(n * self.p * (1 + 1e-14)), n - 1)

    def _weights(self, n: int) -> Array:
        return (np.arange(n) < self._count(n)).astype(float)

    def asymptotic_law(self, n: int) -> Law:
        p = self.p
        term = (1 - p) * np.log1p(-p)
        return stats.norm(p + term, np.sqrt((2 * term + p * (2 - p) - (p + term) ** 2) / n))


@register_test("kochar")
class KocharTest(_LinearTest):
    r"""Kochar test against a rising average hazard (Kochar 1985).

    .. math::
        T = \sqrt{\frac{108n}{17}} \frac1n\sum_i \big(2 v_i (1 - \log v_i) - 1\big) Y_i

    :math:`v_i = 1 - i/(n+1)`.

    See Also
    --------
    DeshpandeTest : The same alternative, with more weight on short values.
    KlefsjoIFRATest : The same, from the total time on test.

    Notes
    -----
    T is a weighted sum of the order statistics, aimed at an increasing average hazard (IFRA). It
    leans on the long values: it is strong against a linear hazard and against heavy and short
    tails, and weak against a dead time or a bathtub hazard.

    Large values of T point to a rising hazard, and small ones to a falling hazard.

    Examples
    --------
    The hazard of half-normal lifetimes rises steadily:

    >>> import numpy as np
    >>> from expgof import KocharTest
    >>> x = np.abs(np.random.default_rng(0).normal(size=150))
    >>> test = KocharTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 4.84, p = 8.1e-07

    T is about standard normal for exponential data, and here is too large.
    """

    traits = Traits(rounding_limit=(0.15, 0.5))

    def _weights(self, n: int) -> Array:
        scale, v = np.sqrt(108 * n / 17), countdown(n) / (n + 1)
        # In this order NumPy reuses one temporary array throughout.
        return (np.log(v) - 1) * v * (-2 * scale) - scale

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm()


@register_test("jackson")
class JacksonTest(_LinearTest):
    r"""Jackson test on the slope of the Q-Q plot (Jackson 1967).

    .. math::
        T = \frac1n\sum_i t_i Y_i, \quad t_i = \sum_{j \le i} \frac1{n-j+1}

    See Also
    --------
    MoranTest : Its complement, which weighs the short values.
    OmnibusTest : Has both as members.

    Notes
    -----
    T weights each value by its expected size, and is near 2 for exponential data. The long values
    dominate it: it is locally the best test against a linear hazard, and strong against heavy and
    short tails. It is weak against a dead time and other departures among the short values.

    Small values of T point to a short tail or a rising hazard, and large ones to a heavy tail or
    mixed rates.

    Examples
    --------
    File sizes often have a Pareto tail:

    >>> import numpy as np
    >>> from expgof import JacksonTest
    >>> x = np.random.default_rng(0).pareto(2, 100)
    >>> test = JacksonTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 2.59, p = 2.7e-08

    T exceeds 2, so the tail is heavy.
    """

    traits = Traits(rounding_limit=(0.18, 0.5))

    def _weights(self, n: int) -> Array:
        return expected_order_statistics(n)

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(2, n**-0.5)


@dataclass(kw_only=True, repr=False, eq=False)
class _SpacingRatioTest(ExponentialityTest):
    """The mean of r spacings from one or both ends, over the mean of the rest."""

    r: int | None = None

    default_alternative = "two-sided"
    _n_ends: ClassVar[int]

    def check_parameters(self, n: int) -> None:
        if self.r is not None:
            check_count("r", self.r)
            if self._n_ends * self.r >= n:
                raise SampleSizeError(
                    f"r={self.r} needs at least {self._n_ends * self.r + 1} values, and there are "
                    f"{n}; lower r or leave it at None."
                )

    def _per_end(self, n: int) -> int:
        return round(n / (2 * self._n_ends)) if self.r is None else self.r

    def _degrees_of_freedom(self, n: int) -> tuple[int, int]:
        selected = self._n_ends * self._per_end(n)
        return 2 * selected, 2 * (n - selected)

    def compute_statistic(self, y: Array) -> Array:
        n = y.shape[1]
        r = self._per_end(n)
        spacings = normalised_spacings(y)
        if self._n_ends == 1:
            return mean(spacings[:, :r]) / mean(spacings[:, r:])
        return (mean(spacings[:, :r]) + mean(spacings[:, -r:])) / (2 * mean(spacings[:, r:-r]))

    def exact_law(self, n: int) -> Law:
        return FLaw(*self._degrees_of_freedom(n))

    def asymptotic_law(self, n: int) -> Law:
        return stats.f(*self._degrees_of_freedom(n))


@register_test("gnedenko")
class GnedenkoTest(_SpacingRatioTest):
    r"""Gnedenko's F test of early against late spacings (Ascher 1990).

    .. math::
        T = \frac1r \sum_{i \le r} D_i \Big/ \frac1{n-r} \sum_{i > r} D_i

    Parameters
    ----------
    r : int, default=None
        The number of early spacings. None is n/2, rounded half to even.

    See Also
    --------
    HarrisTest : For a hazard that is not monotone.
    GiniTest : Weights the spacings smoothly.

    Notes
    -----
    The mean spacing in a range of ages is one over the hazard there, so T estimates the late hazard
    over the early one. The test is easy to read, and suits a hazard that changes at a known rank.
    Against a smooth monotone hazard it has less power than Gini's, and it mostly misses a hazard
    that is not monotone.

    Large values of T point to a rising hazard, and small ones to a falling hazard.

    Examples
    --------
    Lifetimes that wear out:

    >>> import numpy as np
    >>> from expgof import GnedenkoTest
    >>> x = np.random.default_rng(0).weibull(2, 50)
    >>> test = GnedenkoTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 3.27, p = 5e-05

    The later failures come at about T times the hazard of the earlier ones.
    """

    _n_ends = 1
    traits = Traits(rounding_limit=(0.089, 0.5))


@register_test("harris")
class HarrisTest(_SpacingRatioTest):
    r"""Harris's F test of outer against middle spacings (Ascher 1990).

    .. math::
        T = \frac1{2r} \sum_{i \le r} (D_i + D_{n+1-i}) \Big/ \frac1{n-2r} \sum_{i=r+1}^{n-r} D_i

    Parameters
    ----------
    r : int, default=None
        The number of spacings from each end. None is n/4, rounded half to even.

    See Also
    --------
    GnedenkoTest : For a monotone hazard.
    NeymanSmoothTest : Sees both.

    Notes
    -----
    T estimates the hazard in the middle of the data over that at both ends. It sees a bathtub
    hazard, or one that rises and then falls. A monotone hazard cancels out of it, so it has almost
    no power against Weibull distributions.

    Small values of T point to a bathtub hazard, and large ones to a hazard with a hump.

    Examples
    --------
    Early failures, and then an upper limit to life:

    >>> import numpy as np
    >>> from expgof import HarrisTest
    >>> x = np.random.default_rng(0).beta(0.5, 1, 100)
    >>> test = HarrisTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.293, p = 2.8e-09

    T is below 1: the hazard is lowest in the middle.
    """

    min_samples = 3
    _n_ends = 2
    traits = Traits(rounding_limit=(0.08, 0.5))


@register_test("epstein")
class EpsteinTest(ExponentialityTest):
    r"""Epstein test: Bartlett's statistic of the spacings (Ascher 1990).

    .. math::
        T = \frac{-2 \sum_i \log D_i}{1 + (n+1)/(6n)}

    NSM3's ``epstein`` is another test, equivalent to :class:`GiniTest`.

    See Also
    --------
    MoranTest : The same statistic of the values themselves, with far more power.
    PatwardhanTest : Another test of the spacings that ignores their order.

    Notes
    -----
    For exponential data the normalised spacings are independent and exponential too, and T tests
    that they share one mean. It ignores their order, so it has little power against any smooth
    departure: the least of the catalogue on average. It reacts to near ties, and so to slight
    rounding. The textbook's chi-square distribution is not a limit, and fails in large samples.

    Large values of T point to spacings that are too uneven, as with values that clump.

    Examples
    --------
    Even a hazard that clearly rises can escape it:

    >>> import numpy as np
    >>> from expgof import EpsteinTest
    >>> x = np.random.default_rng(0).weibull(1.4, 50)
    >>> test = EpsteinTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 44.4, p = 0.64

    The test does not reject these Weibull lifetimes.
    """

    traits = Traits(rounding_limit=(0.01, 0.5), limit_is_accurate=lambda test, n: False)

    def compute_statistic(self, y: Array) -> Array:
        # The spacings of a sample of mean 1 have mean 1.
        return -self._factor(y.shape[1]) * mean(np.log(normalised_spacings(y)))

    def exact_law(self, n: int) -> Law:
        return LogMeanLaw(n, offset=0.0, factor=self._factor(n))

    def asymptotic_law(self, n: int) -> Law:
        if n > 500:
            warnings.warn(
                "The chi-square distribution of Epstein's statistic is not a limit, and is wrong "
                "above "
                f'n = 500 (here n = {n}). Use null="exact".',
                ExponentialityWarning,
                stacklevel=2,
            )
        return stats.chi2(n - 1)

    @staticmethod
    def _factor(n: int) -> float:
        return 2 * n / (1 + (n + 1) / (6 * n))


class _SpacingScoreTest(ExponentialityTest):
    """A statistic mean(c_i D_i), scaled to a standard normal limit."""

    default_alternative = "two-sided"

    @abstractmethod
    def _scores(self, i: Array, n: int) -> Array: ...

    def compute_statistic(self, y: Array) -> Array:
        n = y.shape[1]
        return dot(normalised_spacings(y), self._scores(np.arange(1.0, n + 1), n)) / n

    def exact_law(self, n: int) -> Law:
        return SimplexLaw(self._scores(np.arange(1.0, n + 1), n))

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm()


@register_replaceable("klefsjo_ifr")
class KlefsjoIFRTest(_SpacingScoreTest):
    r"""Test against a monotone hazard, IFR or DFR (Klefsjo 1983).

    .. math::
        T = \sqrt{7560/n^7} \, \frac1n\sum_i \frac{N i (N-i)(N-2i)}6 D_i, \quad N = n + 1

    See Also
    --------
    KlefsjoIFRATest : For the average hazard, with more power.
    expgof.plot.total_time_on_test : Draws the plot.

    Notes
    -----
    The hazard rises exactly when the total time on test plot is concave, and T measures that
    curvature. The test is made for a monotone hazard, yet has less power there than Gini's or Cox
    and Oakes's. It is all but blind to a dead time and to lognormal data.

    Large values of T point to a rising hazard, and small ones to a falling hazard.

    Examples
    --------
    The hazard of uniform lifetimes rises ever faster:

    >>> import numpy as np
    >>> from expgof import KlefsjoIFRTest
    >>> x = np.random.default_rng(0).uniform(size=80)
    >>> test = KlefsjoIFRTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 5.11, p = 4.5e-07

    T is about standard normal for exponential data, and here is too large.
    """

    traits = Traits(rounding_limit=(0.091, 0.5))

    def _scores(self, i: Array, n: int) -> Array:
        return np.sqrt(7560 / float(n) ** 7) * (n + 1) * i * (n + 1 - i) * (n + 1 - 2 * i) / 6


@register_replaceable("klefsjo_ifra")
class KlefsjoIFRATest(_SpacingScoreTest):
    r"""Test against a monotone average hazard, IFRA or DFRA (Klefsjo 1983).

    .. math::
        T = \sqrt{210/n^5} \, \frac1n\sum_i b_i D_i

    :math:`6b_i=2i^3-3i^2+i(1-3n-3n^2)+n(n+1)(n+2)`.

    See Also
    --------
    KlefsjoIFRTest : For the hazard itself.
    DeshpandeTest : The same alternative, from ratios of pairs.

    Notes
    -----
    If the average hazard rises, the height of the total time on test plot over its abscissa falls,
    and T measures that. It leans on the short values: it is strong against gamma and Weibull
    distributions, and weak against a heavy tail or a mixture of rates.

    Large values of T point to a rising hazard, and small ones to a falling hazard.

    Examples
    --------
    A standby pair lasts for the sum of two exponential lives:

    >>> import numpy as np
    >>> from expgof import KlefsjoIFRATest
    >>> x = np.random.default_rng(0).gamma(2, size=50)
    >>> test = KlefsjoIFRATest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 4, p = 0.00048

    The positive statistic shows a rising average hazard.
    """

    traits = Traits(rounding_limit=(0.037, 0.5))

    def _scores(self, i: Array, n: int) -> Array:
        cubic = i * (i * (2 * i - 3) + 1 - 3 * n - 3 * n * n) + float(n * (n + 1) * (n + 2))
        return np.sqrt(210 / float(n) ** 5) * cubic / 6


@register_replaceable("hollander_proschan_dmrl")
class HollanderProschanDMRLTest(_LinearTest):
    r"""Test against a monotone mean residual life, DMRL or IMRL (Hollander & Proschan 1975).

    .. math::
        T = \sqrt{210n} \, n^{-4} \sum_i c_i Y_i

    :math:`c_i=4i^3/3-4ni^2+3n^2i-n^3/2+n^2/2-i^2/2+i/6`.

    See Also
    --------
    MeanResidualLifeTest : Sees any departure of the mean residual life.
    HollanderProschanTest : Against new better than used.

    Notes
    -----
    T measures whether the mean residual life falls with age (DMRL) or rises (IMRL). The long values
    dominate it: it sees heavy and short tails, is weak against gamma and Weibull distributions, and
    is blind to a dead time.

    Large values of T point to a falling mean residual life, and small ones to a rising one.

    Examples
    --------
    The longer a Lomax unit has lasted, the longer it will last:

    >>> import numpy as np
    >>> from expgof import HollanderProschanDMRLTest
    >>> x = np.random.default_rng(0).pareto(2, 150)
    >>> test = HollanderProschanDMRLTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = -6.77, p = 2.4e-09

    The negative statistic shows a rising mean residual life.
    """

    traits = Traits(rounding_limit=(0.14, 0.5))

    def _weights(self, n: int) -> Array:
        i = np.arange(1.0, n + 1)
        cubic = i * (i * (4 * i / 3 - 4 * n - 0.5) + 3 * n * n + 1 / 6) + n * n * (1 - n) / 2
        return np.sqrt(210 * n) / float(n) ** 3 * cubic

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm()


@register_replaceable("lewis")
class LewisTest(ExponentialityTest):
    r"""Kolmogorov-Smirnov test of the total time on test (Lewis 1965).

    .. math::
        T = \sup_u \Big|\frac1{n-1} \sum_{k < n} 1\{D_1 + \dots + D_k \le nu\} - u\Big|

    See Also
    --------
    KolmogorovSmirnovTest : On the values themselves.
    expgof.plot.total_time_on_test : Draws the plot.

    Notes
    -----
    For exponential data, the shares of the total time on test are uniform order statistics whatever
    the rate. T is their Kolmogorov-Smirnov distance from uniform. The test detects any departure in
    a large enough sample, with power near that of the usual Kolmogorov-Smirnov test; like it, it is
    slow to see a dead time.

    T is small for a good fit and grows with any departure, so it does not say which way the data
    depart.

    Examples
    --------
    Arrivals at two rates, pooled:

    >>> import numpy as np
    >>> from expgof import LewisTest
    >>> x = np.random.default_rng(0).exponential([1] * 60 + [6] * 60)
    >>> test = LewisTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.237, p = 2.2e-06

    The total time on test plot leaves the diagonal by T.
    """

    traits = Traits(rounding_limit=(0.17, 0.6))

    def compute_statistic(self, y: Array) -> Array:
        return uniform_distance(np.cumsum(normalised_spacings(y)[:, :-1], axis=1) / y.shape[1])

    def exact_law(self, n: int) -> Law:
        return KolmogorovLaw(n - 1)

    def asymptotic_law(self, n: int) -> Law:
        return stats.kstwobign(scale=(n - 1) ** -0.5)


@register_replaceable("patwardhan")
class PatwardhanTest(ExponentialityTest):
    r"""Greenwood's statistic of the spacings (Patwardhan 1988).

    .. math::
        T = \frac{n+1}n \sum_i D_i^2

    See Also
    --------
    EpsteinTest : Reacts to spacings that are too short.
    WETest : Greenwood's statistic of the values themselves.

    Notes
    -----
    T is large when some normalised spacings are much longer than the rest. It ignores their order,
    and so is among the weakest tests against smooth departures. What it does see is a hole in the
    data, such as a dead time or a gap between two groups.

    Large values of T point to such a hole.

    Examples
    --------
    A hole between 0 and the shortest value:

    >>> import numpy as np
    >>> from expgof import PatwardhanTest
    >>> x = 0.4 + np.random.default_rng(0).exponential(size=50)
    >>> test = PatwardhanTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 227, p = 2.6e-05

    The first spacing is far too long.
    """

    traits = Traits(
        rounding_limit=(0.18, 1.0),
        table=TableRecipe(
            Scaling(logarithmic=True, premultiply=-1, centre=np.log(2), power=0.5),
            max_samples=2_000_000, budget=1e9, largest_simulated=10_000, degree=5,
        ),
    )  # fmt: skip

    def compute_statistic(self, y: Array) -> Array:
        spacings = normalised_spacings(y)
        return (1 + 1 / y.shape[1]) * dot(spacings, spacings)

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(2 * n, 2 * np.sqrt(n))
