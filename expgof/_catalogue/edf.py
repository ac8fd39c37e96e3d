"""Distances between the empirical and the fitted distribution function."""

from dataclasses import replace
from functools import cache

import numpy as np

from expgof._base import ExponentialityTest
from expgof._catalogue.recipes import CONVERGING, LOG_DRIFTING, SHRINKING
from expgof._distributions.base import Law
from expgof._distributions.quadratic import law_from_kernel
from expgof._distributions.table import Scaling
from expgof._inference.traits import Traits
from expgof._registry import also_known_as, register_replaceable, register_test
from expgof._utils.rows import dot, largest_size, mean, midpoints
from expgof._utils.types import Array


def _deviations(y: Array) -> Array:
    """Return m_i - U_i."""
    result = np.negative(y)
    np.exp(result, out=result)
    result -= midpoints(y.shape[1])[::-1].astype(y.dtype)
    return result


def _kernel(s: Array, t: Array) -> Array:
    """Return the limiting covariance of the empirical process when the rate is estimated."""
    return np.exp(-np.maximum(s, t)) - (1 + s * t) * np.exp(-s - t)


@cache
def _cramer_von_mises_limit(centred: bool) -> Law | None:
    return law_from_kernel(_kernel, lambda t: np.exp(-t), decay=1.5, centred=centred)


@cache
def _anderson_darling_limit() -> Law | None:
    return law_from_kernel(_kernel, lambda t: -1 / np.expm1(-t), decay=1.5)


def _anderson_darling_in_single_precision(y: Array) -> Array:
    """Sum each term's excess over its value at the midpoint, so that nothing large cancels."""
    n, middle = y.shape[1], midpoints(y.shape[1])
    u = np.negative(y)
    np.subtract(1, np.exp(u, out=u), out=u)
    # 1 - exp(-y) has lost digits among the smallest values.
    head = slice(n // 8 + 3)
    u[:, head] = -np.expm1(-y[:, head])
    u *= (1 / middle).astype(y.dtype)
    excess = y + np.log1p(-middle).astype(y.dtype)
    weights = middle.astype(y.dtype)
    found = dot(excess, weights[::-1].copy()) - dot(np.log(u, out=u), weights)
    return 2 * found.astype(float) - 4 * middle @ np.log(middle) - n


@also_known_as("lilliefors")
@register_test("kolmogorov_smirnov", aliases=["ks"])
class KolmogorovSmirnovTest(ExponentialityTest):
    r"""Kolmogorov-Smirnov test with the rate estimated (Lilliefors 1969).

    .. math::
        T = \max_i \max\Big(\frac in - U_i,\; U_i - \frac{i-1}n\Big)
    """

    traits = Traits(rounding_limit=(0.18, 0.6), table=SHRINKING, single_precision=True)

    def compute_statistic(self, y: Array) -> Array:
        return largest_size(_deviations(y)).astype(float) + 0.5 / y.shape[1]


@register_test("kuiper")
class KuiperTest(ExponentialityTest):
    r"""Kuiper test with the rate estimated (Stephens 1974).

    .. math::
        T = \max_i \Big(\frac in - U_i\Big) + \max_i \Big(U_i - \frac{i-1}n\Big)
    """

    traits = Traits(rounding_limit=(0.14, 0.6), table=SHRINKING)

    def compute_statistic(self, y: Array) -> Array:
        return np.ptp(_deviations(y), axis=1) + 1 / y.shape[1]


@register_test("cramer_von_mises", aliases=["cvm"])
class CramerVonMisesTest(ExponentialityTest):
    r"""Cramer-von Mises test with the rate estimated (Henze & Meintanis 2005).

    .. math::
        T = \frac1{12n} + \sum_i (U_i - m_i)^2
    """

    traits = Traits(rounding_limit=(0.12, 0.5), table=CONVERGING)

    def compute_statistic(self, y: Array) -> Array:
        deviations = _deviations(y)
        return dot(deviations, deviations) + 1 / (12 * y.shape[1])

    def asymptotic_law(self, n: int) -> Law | None:
        return _cramer_von_mises_limit(centred=False)


@register_test("watson")
class WatsonTest(ExponentialityTest):
    r"""Watson test with the rate estimated (Stephens 1974).

    .. math::
        T = \frac1{12n} + \sum_i (U_i - m_i)^2 - n \Big(\frac1n\sum_i U_i - \frac12\Big)^2
    """

    traits = Traits(rounding_limit=(0.12, 0.5), table=CONVERGING)

    def compute_statistic(self, y: Array) -> Array:
        deviations = _deviations(y)
        deviations -= mean(deviations)[:, None]
        return dot(deviations, deviations) + 1 / (12 * y.shape[1])

    def asymptotic_law(self, n: int) -> Law | None:
        return _cramer_von_mises_limit(centred=True)


@register_test("anderson_darling", aliases=["ad"])
class AndersonDarlingTest(ExponentialityTest):
    r"""Anderson-Darling test with the rate estimated (Stephens 1974).

    .. math::
        T = -n - \frac1n\sum_i (2i-1)(\log U_i - Y_{n+1-i})

    There is no small-sample factor.
    """

    traits = Traits(rounding_limit=(0.021, 0.5), table=CONVERGING, single_precision=True)

    def compute_statistic(self, y: Array) -> Array:
        n = y.shape[1]
        weights = np.arange(1.0, 2 * n, 2)
        if y.dtype == np.float32:
            return _anderson_darling_in_single_precision(y)
        u = np.negative(y)
        np.negative(np.expm1(u, out=u), out=u)
        return (dot(y, weights[::-1].copy()) - dot(np.log(u, out=u), weights)) / n - n

    def asymptotic_law(self, n: int) -> Law | None:
        return _anderson_darling_limit()


@register_test("frozini")
class FroziniTest(ExponentialityTest):
    r"""Frozini test (Frozini 1987).

    .. math::
        T = \frac1{\sqrt n} \sum_i |U_i - m_i|
    """

    traits = Traits(rounding_limit=(0.12, 0.5), table=CONVERGING)

    def compute_statistic(self, y: Array) -> Array:
        deviations = _deviations(y)
        return mean(np.abs(deviations, out=deviations)) * np.sqrt(y.shape[1])


@register_replaceable("zhang_a")
class ZhangATest(ExponentialityTest):
    r"""Likelihood-ratio form of the Anderson-Darling test (Zhang 2002).

    .. math::
        T = -\sum_i \Big(\frac{\log U_i}{n-i+1/2} - \frac{Y_i}{i-1/2}\Big)
    """

    traits = Traits(
        rounding_limit=(0.021, 0.6),
        table=replace(LOG_DRIFTING, scaling=Scaling(centre=np.pi**2 / 3, power=1)),
    )

    def compute_statistic(self, y: Array) -> Array:
        weights = 1 / np.arange(0.5, y.shape[1])
        return dot(y, weights) - dot(np.log(-np.expm1(-y)), weights[::-1].copy())


@register_replaceable("zhang_c")
class ZhangCTest(ExponentialityTest):
    r"""Likelihood-ratio form of the Cramer-von Mises test (Zhang 2002).

    .. math::
        T = \sum_i \Big(\log \frac{1/U_i - 1}{(n-1/2)/(i-3/4) - 1}\Big)^2
    """

    traits = Traits(rounding_limit=(0.027, 0.8), table=LOG_DRIFTING)

    def compute_statistic(self, y: Array) -> Array:
        ranks = np.arange(0.25, y.shape[1])
        # The logarithm of 1/U - 1, in a form that a huge value cannot overflow.
        residuals = y + np.log(-np.expm1(-y)) + np.log(ranks[::-1] / ranks)
        return dot(residuals, residuals)
