"""Tests on the normalised spacings, whose null laws are known exactly."""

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
    """

    traits = Traits(rounding_limit=(0.18, 0.5))

    def _weights(self, n: int) -> Array:
        return np.cumsum(1 / countdown(n))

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
                "The chi-square law of Epstein's statistic is not a limit, and is wrong above "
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
