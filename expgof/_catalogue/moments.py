"""Tests that compare a sample moment with its value under the exponential law."""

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

    Examples
    --------
    >>> from expgof import EppsPulleyTest, datasets
    >>> test = EppsPulleyTest().fit(datasets.load_aircondit())
    >>> round(test.statistic_, 3)
    1.0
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
        The power: greater than -1, and neither 0 nor 1. A limit law exists for p > -1/2.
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
    """

    k: int | None = None

    traits = Traits(
        rounding_limit=(0.017, 0.5),
        cost=lambda n: 2 * n,
        limit_is_accurate=lambda test, n: test.k is not None,
        # The choice of k puts a kink in the law, which moves with n.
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
