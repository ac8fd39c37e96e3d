"""Tests on the mean residual life, which is constant only under the exponential distribution."""

from dataclasses import replace

import numpy as np
from scipy import special, stats

from expgof._base import ExponentialityTest
from expgof._catalogue.mean_residual_life.sample import distance
from expgof._catalogue.recipes import CONVERGING, COSTLY
from expgof._catalogue.weighted import WeightedIntegralTest
from expgof._distributions.base import Law
from expgof._inference.traits import Traits
from expgof._registry import register_test
from expgof._utils.rows import (
    countdown,
    dot,
    gaps,
    largest_size,
    mean,
    midpoints,
    normalised_spacings,
)
from expgof._utils.types import Array


@register_test("mean_residual_life_ks")
class MeanResidualLifeKSTest(ExponentialityTest):
    r"""Supremum form of the mean residual life test (Baringhaus & Henze 2000).

    .. math::
        T = \sqrt n \sup_t \Big|\frac1n\sum_i \big(\min(Y_i, t) - 1\{Y_i \le t\}\big)\Big|

    See Also
    --------
    MeanResidualLifeTest : The integral form, which also estimates a distance.
    expgof.plot.mean_residual_life : Draws the curve.

    Notes
    -----
    Only the exponential distribution has a constant mean residual life, and T is the largest
    departure from that. The test detects any departure in a large enough sample. It has a little
    less power than the integral form, and is slow to see a dead time or a bathtub hazard.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    Half-normal lifetimes have less life left the older they are:

    >>> import numpy as np
    >>> from expgof import MeanResidualLifeKSTest
    >>> x = np.abs(np.random.default_rng(0).normal(size=150))
    >>> test = MeanResidualLifeKSTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 2.4, p = 1.7e-05

    The mean residual life is not constant.
    """

    traits = Traits(rounding_limit=(0.13, 0.6), table=CONVERGING)

    def compute_statistic(self, y: Array) -> Array:
        n = y.shape[1]
        deviations = np.cumsum(normalised_spacings(y), axis=1)
        deviations -= n * midpoints(n)
        return (largest_size(deviations) + 0.5) / np.sqrt(n)

    def asymptotic_law(self, n: int) -> Law:
        return stats.kstwobign()


@register_test("klar")
class KlarTest(WeightedIntegralTest):
    r"""Test on the integrated survival function (Klar 2001).

    .. math::
        T = n a^3 \int_0^\infty \Big(\frac1n\sum_i \max(Y_i - t, 0) - e^{-t}\Big)^2 e^{-at} dt

    Parameters
    ----------
    a : float, default=1.0
        The decay of the weight, positive. Large values look at the smallest observations.

    See Also
    --------
    MeanResidualLifeTest : A related distance, with a little more power on average.
    expgof.theory.bahadur_efficiency : Compares values of `a`.

    Notes
    -----
    T is a weighted distance between the empirical and the exponential integrated survival function.
    The test detects any departure in a large enough sample. At the default weight it is strong
    against monotone hazards and heavy tails, and weak against a dead time or a bathtub hazard.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    A larger `a` looks at the short values, where gamma data depart:

    >>> import numpy as np
    >>> from expgof import KlarTest
    >>> x = np.random.default_rng(0).gamma(2, size=50)
    >>> test = KlarTest(a=5).fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 1.25, p = 0.0011

    With a quick decay, they are rejected.
    """

    _kernel_decay = 1.0
    traits = replace(WeightedIntegralTest.traits, rounding_limit=(0.14, 0.5), table=COSTLY)

    def compute_statistic(self, y: Array) -> Array:
        # Each closed form cancels where the other does not.
        integral = _klar_from_below if self.a >= 1 else _klar_from_above
        return y.shape[1] * integral(y, self.a)

    @staticmethod
    def _weight(t: Array, a: float) -> Array:
        return a**3 * np.exp(-a * t)

    @staticmethod
    def _kernel(s: Array, t: Array) -> Array:
        # In incomplete gamma functions of the smaller argument, nothing cancels near 0.
        low, high = np.minimum(s, t), np.maximum(s, t)
        second, third = special.gammainc(2, low), special.gammainc(3, low)
        return np.exp(-high) * (2 * third + (high - low) * second)


def _klar_from_below(y: Array, a: float) -> Array:
    """Expand (p - r)^2, where p(t) = mean max(t - Y, 0) and r(t) = exp(-t) - 1 + t."""
    n = y.shape[1]
    below, weight, work = np.arange(n, dtype=float), -a * y, gaps(y)
    np.exp(weight, out=weight)
    np.cumsum(np.multiply(work, below, out=work), axis=1, out=work)
    pp = (4 * dot(weight, below) + 2 * a * dot(weight, work)) / n**2 + 2 * mean(weight) / n
    minus_u = dot(weight, np.expm1(np.negative(y, out=work), out=work)) / n
    level = (3 * a + 2) / (a + 1) ** 2
    pr = a * (dot(weight, y) / n + minus_u) + (level - 2) * minus_u + level * mean(weight)
    rr = 2 * (3 * a + 2) / ((a + 1) ** 2 * (a + 2))
    return pp - 2 * pr + rr


def _klar_from_above(y: Array, a: float) -> Array:
    """Use z_n = h + h' for Klar's integrand h^2, whose slope is exp(-t) - S_n(t)."""
    n = y.shape[1]
    slope_squared = (
        -dot(np.expm1(-a * y), 2 * countdown(n) - 1) / (a * n**2)
        + 2 * mean(np.expm1(-(a + 1) * y)) / (a + 1)
        + 1 / (a + 2)
    )
    return a**3 * (distance(y, a) - slope_squared) / (1 + a)
