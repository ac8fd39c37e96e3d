"""Tests that compare a sample moment with its value under the exponential distribution."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from expgof._base import ExponentialityTest
from expgof._catalogue.recipes import BRISK, CONVERGING, SKEWED
from expgof._distributions.base import Law
from expgof._distributions.table import Scaling
from expgof._inference.traits import TableRecipe, Traits
from expgof._registry import also_known_as, register_replaceable, register_test
from expgof._utils.checks import check_count, check_number
from expgof._utils.rows import dot, mean
from expgof._utils.types import Array


def _sum_of_squares(y: Array) -> Array:
    centred = y - 1
    return dot(centred, centred)


@register_test("epps_pulley", aliases=["ep"])
class EppsPulleyTest(ExponentialityTest):
    r"""Epps-Pulley test (Epps & Pulley 1986).

    .. math::
        T = \sqrt{48n} \Big(\frac1n\sum_i e^{-Y_i} - \frac12\Big)

    See Also
    --------
    OmnibusTest : For when the hazard may not be monotone.
    HenzeTest : Compares the whole Laplace transform.
    GiniTest : Much the same power, with an exact p-value.

    Notes
    -----
    T compares the empirical Laplace transform at 1 with its exponential value, 1/2. It is strong
    against monotone hazards, and locally the best against Makeham's. One number cannot see
    everything: it nearly always misses a bathtub hazard, and mostly misses lognormal data with
    sigma near 1.

    Small values of T point to a rising hazard, and large ones to a falling hazard.

    Examples
    --------
    Twelve times between failures of an air conditioner:

    >>> from expgof import EppsPulleyTest, datasets
    >>> x = datasets.load_aircondit()
    >>> test = EppsPulleyTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 1, p = 0.2

    T is about standard normal for exponential data, so this value is ordinary.
    """

    default_alternative = "two-sided"
    traits = Traits(rounding_limit=(0.1, 0.5), table=TableRecipe())

    def compute_statistic(self, y: Array) -> Array:
        return np.sqrt(48 * y.shape[1]) * (mean(np.exp(-y)) - 0.5)

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm()


@register_test("atkinson")
@dataclass(kw_only=True, repr=False, eq=False)
class AtkinsonTest(ExponentialityTest):
    r"""Test on Atkinson's index of inequality (Mimoto & Zitikis 2008).

    .. math::
        T = \sqrt n \Big|\Big(\frac1n\sum_i Y_i^p\Big)^{1/p} - \Gamma(1+p)^{1/p}\Big|

    Parameters
    ----------
    p : float, default=0.99
        The power: greater than -1, and neither 0 nor 1. A limit distribution exists for p > -1/2.

    See Also
    --------
    MoranTest : The limit for p near 0.
    GiniTest : Another index of inequality.

    Notes
    -----
    T is the distance of a power mean from its exponential value. At the default power it is strong
    against monotone hazards and heavy tails, and nearly always misses a bathtub hazard. As p tends
    to 0 it becomes Moran's test, which looks at short values.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    A smaller power suits a gamma alternative:

    >>> import numpy as np
    >>> from expgof import AtkinsonTest
    >>> x = np.random.default_rng(0).gamma(0.5, size=60)
    >>> test = AtkinsonTest(p=0.25).fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p < {test.pvalue_:.2g}")
    T = 1.43, p < 0.0001

    These values are more unequal than exponential ones.
    """

    p: float = 0.99

    traits = Traits(
        rounding_limit=(0.081, 0.5),
        table=CONVERGING,
        # Outside this range a few extreme values rule the power mean.
        limit_is_accurate=lambda test, n: -0.2 <= test.p <= 1.5,
    )

    def check_parameters(self, n: int) -> None:
        check_number("p", self.p, above=-1)
        if min(abs(self.p), abs(self.p - 1)) < 1e-6:
            raise ValueError(
                f"p must stay 1e-6 from 0 and 1, where the statistic degenerates; got {self.p}."
            )

    def compute_statistic(self, y: Array) -> Array:
        return np.sqrt(y.shape[1]) * np.abs(mean(y**self.p) ** (1 / self.p) - self._power_mean())

    def asymptotic_law(self, n: int) -> Law | None:
        p = self.p
        if p <= -0.5:
            return None
        excess = np.expm1(special.gammaln(1 + 2 * p) - 2 * special.gammaln(1 + p))
        return stats.halfnorm(scale=self._power_mean() * np.sqrt(excess / p**2 - 1))

    def _power_mean(self) -> float:
        return np.exp(special.gammaln(1 + self.p) / self.p)


@register_test("pietra")
class PietraTest(ExponentialityTest):
    r"""Test on Pietra's index of inequality (Ascher 1990).

    .. math::
        T = \frac1{2n} \sum_i |Y_i - 1|

    See Also
    --------
    GiniTest : A stronger index of inequality.
    WETest : Uses the variance.

    Notes
    -----
    T is half the mean absolute deviation over the mean, which is 1/e = 0.368 for exponential data.
    The test sees monotone hazards, with a little less power than Gini's. It misses departures that
    leave the spread alone, such as a bathtub hazard.

    Small values of T point to values that are too alike, and large ones to values that are too
    unequal.

    Examples
    --------
    Buses that keep roughly to a timetable:

    >>> import numpy as np
    >>> from expgof import PietraTest
    >>> x = np.random.default_rng(0).gamma(4, size=30)
    >>> test = PietraTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.199, p = 6.5e-05

    T is well below 0.368: the gaps are too regular.
    """

    default_alternative = "two-sided"
    traits = Traits(
        rounding_limit=(0.12, 0.5), table=TableRecipe(Scaling(centre=1 / math.e, power=0.5))
    )

    def compute_statistic(self, y: Array) -> Array:
        return mean(np.abs(y - 1)) / 2

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(1 / math.e, np.sqrt((2 / math.e - 5 / math.e**2) / n))


@also_known_as(
    "greenwood", "cv2", sw="EWGoF's SW is 'we' here; Shapiro and Wilk's own test is 'shapiro_wilk'."
)
@register_test("we")
class WETest(ExponentialityTest):
    r"""WE test on the coefficient of variation, equivalent to Greenwood's (Ascher 1990).

    .. math::
        T = n^{-2} \sum_i (Y_i - 1)^2

    See Also
    --------
    JacksonTest : Much the same power, with an exact p-value.
    ShapiroWilkTest : The form for an unknown threshold.

    Notes
    -----
    n T is the squared coefficient of variation, which is 1 for exponential data. The test is
    locally the best against a linear hazard, and strong against heavy and short tails. It gives
    short values almost no weight, so it is weak against a dead time, and misses any distribution
    whose standard deviation equals its mean.

    Small values of T point to a short tail or regular events, and large ones to a heavy tail or
    mixed rates.

    Examples
    --------
    Are these pooled units of different rates?

    >>> import numpy as np
    >>> from expgof import WETest
    >>> x = np.random.default_rng(0).exponential([1] * 80 + [8] * 20)
    >>> test = WETest(alternative="greater").fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p < {test.pvalue_:.2g}")
    T = 0.0337, p < 1e-05

    n T is well above 1, as a mixture makes it.
    """

    default_alternative = "two-sided"
    traits = Traits(rounding_limit=(0.35, 0.6), table=SKEWED)

    def compute_statistic(self, y: Array) -> Array:
        return _sum_of_squares(y) / y.shape[1] ** 2

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(1 / n, 2 / n**1.5)


@register_test("shapiro_wilk", aliases=["shapiro"])
class ShapiroWilkTest(ExponentialityTest):
    r"""Shapiro-Wilk test for exponentiality, blind to a shift (Shapiro & Wilk 1972).

    .. math::
        T = \frac{n (1 - Y_1)^2}{(n-1) \sum_i (Y_i - 1)^2}

    EWGoF's SW is another test, equivalent to :class:`WETest`.

    See Also
    --------
    WETest : The form for a known threshold.
    FillibenTest : Also ignores a threshold.

    Notes
    -----
    T compares the distance from the smallest value to the mean with the standard deviation. It
    tests an exponential distribution with any threshold, and so cannot see a dead time. It is
    strong against heavy and short tails, and weaker than tests that know the threshold against the
    rest.

    Large values of T point to a short tail, and small ones to a heavy tail.

    Examples
    --------
    Values spread evenly above an unknown threshold:

    >>> import numpy as np
    >>> from expgof import ShapiroWilkTest
    >>> x = 10 + np.random.default_rng(0).uniform(size=40)
    >>> test = ShapiroWilkTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.0808, p = 2.5e-05

    T is far above 1/n, so the tail is too short.
    """

    default_alternative = "two-sided"
    min_samples = 3
    traits = Traits(rounding_limit=(0.42, 0.5), table=SKEWED)

    def compute_statistic(self, y: Array) -> Array:
        n = y.shape[1]
        # Measured from the minimum, constant data give 0/0 rather than a ratio of rounding errors.
        excess = y - y[:, :1]
        return n / ((n - 1) * _sum_of_squares(excess / mean(excess)[:, None]))

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(1 / n, 2 / n**1.5)


@register_replaceable("villasenor_gonzalez_estrada")
class VillasenorGonzalezEstradaTest(ExponentialityTest):
    r"""Test on a covariance estimate of the scale (Villasenor & Gonzalez-Estrada 2020).

    .. math::
        T = \sqrt{n/v} \Big(\frac1n\sum_i e^{-Y_i/b} - \frac12\Big)

    b is the sample covariance of Y and log Y, and :math:`v = (1 + \pi^2/6)/16 + 1/12 + (\log 2 -
    1)/8`. With fewer than 4 values T often rounds to its lower limit, and the test is conservative.

    See Also
    --------
    EppsPulleyTest : Estimates the scale by the mean.
    CoxOakesTest : Uses the same covariance.

    Notes
    -----
    For exponential data, the covariance of the values and their logarithms equals the scale. T is
    the Epps-Pulley statistic with that estimate in place of the mean. It is among the stronger
    tests against monotone hazards, and weak against one that rises and falls, or falls and rises.

    Small values of T point to a rising hazard, and large ones to a falling hazard.

    Examples
    --------
    A hazard that falls with age:

    >>> import numpy as np
    >>> from expgof import VillasenorGonzalezEstradaTest
    >>> x = np.random.default_rng(0).weibull(0.7, 80)
    >>> test = VillasenorGonzalezEstradaTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p < {test.pvalue_:.2g}")
    T = 3.95, p < 2e-05

    The statistic is positive, as it is for a falling hazard.
    """

    default_alternative = "two-sided"
    traits = Traits(
        rounding_limit=(0.035, 0.5),
        table=replace(BRISK, scaling=Scaling(), max_samples=2_000_000, budget=5e8),
    )

    def compute_statistic(self, y: Array) -> Array:
        n = y.shape[1]
        variance = (1 + np.pi**2 / 6) / 16 + 1 / 12 + (np.log(2) - 1) / 8
        scale = dot(y - 1, np.log(y)) / (n - 1)
        scale[np.isinf(scale)] = np.nan
        return np.sqrt(n / variance) * (mean(np.exp(y / -scale[:, None])) - 0.5)

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm()


@register_replaceable("neyman_smooth")
@dataclass(kw_only=True, repr=False, eq=False)
class NeymanSmoothTest(ExponentialityTest):
    r"""Neyman's smooth test, with its order chosen by the data (Kallenberg & Ledwina 1997).

    .. math::
        T = W_k = n \sum_{j \le k} b_j^2 + n (k+1)^2 \Big(\sum_{j \le k} g_j b_j\Big)^2

    :math:`b_j` is the mean of :math:`\sqrt{2j+1}P_j(2U_i-1)` for Legendre's polynomials
    :math:`P_j`, and :math:`g_j=\sqrt{2j+1}/(j(j+1))`.

    Parameters
    ----------
    k : int, default=None
        The order. None takes the k <= 5 that maximises ``W_k - k log n``.

    See Also
    --------
    ZhangATest : More power on average.
    GiniTest : For a monotone hazard.

    Notes
    -----
    The test embeds the exponential distribution in a family with k more parameters, and lets the
    data choose k. That makes it strong against hazards that are not monotone, such as a bathtub,
    and against heavy tails. It pays for the choice against a mildly rising hazard, and in small
    samples.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    A bathtub hazard, which tests of one direction cancel out:

    >>> import numpy as np
    >>> from expgof import NeymanSmoothTest
    >>> x = np.random.default_rng(0).beta(0.5, 1, 80)
    >>> test = NeymanSmoothTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 44.1, p = 5.3e-05

    A term of higher order picks it up.
    """

    k: int | None = None

    traits = Traits(
        rounding_limit=(0.017, 0.5),
        cost=lambda n: 2 * n,
        limit_is_accurate=lambda test, n: test.k is not None,
        # The choice of k puts a kink in the distribution, which moves with n.
        table=replace(BRISK, budget=1.5e9, largest_simulated=30_000, degree=None),
    )

    def check_parameters(self, n: int) -> None:
        if self.k is not None:
            check_count("k", self.k)

    def compute_statistic(self, y: Array) -> Array:
        n, orders = y.shape[1], np.arange(1, (self.k or 5) + 1)
        x = 1 - 2 * np.exp(-y)
        previous, current, means = np.ones(1), x, [mean(x)]
        for j in orders[:-1].tolist():
            previous, current = (
                current,
                (2 * j + 1) / (j + 1) * x * current - j / (j + 1) * previous,
            )
            means.append(mean(current))
        b = np.column_stack(means) * np.sqrt(2 * orders + 1)
        along_score = np.cumsum(b * np.sqrt(2 * orders + 1) / (orders * (orders + 1)), axis=1)
        w = n * (np.cumsum(b * b, axis=1) + ((orders + 1) * along_score) ** 2)
        chosen = (w - orders * np.log(n)).argmax(axis=1) if self.k is None else -1
        return w[np.arange(len(w)), chosen]

    def asymptotic_law(self, n: int) -> Law:
        return stats.chi2(self.k or 1)
