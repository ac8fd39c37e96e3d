"""Tests on the empirical Laplace transform and characteristic function."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from expgof._catalogue.fourier import characteristic_integral, fourier_integral
from expgof._catalogue.recipes import BRISK, COSTLY
from expgof._catalogue.weighted import WeightedIntegralTest
from expgof._registry import register_replaceable, register_test
from expgof._utils.rows import dot, mean
from expgof._utils.types import Array

_LOG_STEP = 0.31
_VALUES_PER_BLOCK = 2**16


def _laplace_integral(
    y: Array, a: float, residual: Callable[[Array, Array, Array, bool], Array]
) -> Array:
    """Return n int r(t)^2 exp(-at) dt, where r is the mean of a function of t and Y.

    ``residual(t, y, e, shifted)`` averages that function over a part of the sample, given
    e = exp(-ty), less 1 if `shifted`: at small t the terms that then cancel are left out.
    """
    # The trapezoid rule in log t resolves every scale from 1/max(Y) to 1/a alike.
    start = 0.25 / max(a, np.nanmax(y[:, -1], initial=1.0))
    u = np.arange(-2.6, np.log(45 / (a * start)), _LOG_STEP)
    t = start * np.exp(u - np.exp(-u))
    weights = _LOG_STEP * t * (1 + np.exp(-u)) * np.exp(-a * t)

    n = y.shape[1]
    residuals = np.zeros((len(t), len(y)))
    n_small = int(np.searchsorted(t, 1.0))
    for first in range(0, n, _VALUES_PER_BLOCK):
        part = y[:, first : first + _VALUES_PER_BLOCK]
        per_pass = max(1, _VALUES_PER_BLOCK // part.size)
        for low, high, shifted in [(0, n_small, True), (n_small, len(t), False)]:
            for node in range(low, high, per_pass):
                nodes = slice(node, min(node + per_pass, high))
                e = -t[nodes, None, None] * part
                (np.expm1 if shifted else np.exp)(e, out=e)
                residuals[nodes] += residual(t[nodes, None], part, e, shifted) * part.shape[1]
    return dot((residuals * residuals).T, weights) / n


def _sine_kernel(s: Array, t: Array) -> Array:
    denominator = (1 + s * s) * (1 + t * t) * (1 + (s - t) ** 2) * (1 + (s + t) ** 2)
    return (s * t) ** 3 * (5 + s * s + t * t) / denominator


def _modulus_kernel(s: Array, t: Array) -> Array:
    """Return twice the covariance of Re(c e^(itY)), the linear part, for c = (1-it) / (1+it)."""
    cs, ct = (1 - 1j * s) / (1 + 1j * s), (1 - 1j * t) / (1 + 1j * t)
    product = cs * ct / (1 - 1j * (s + t)) + cs * ct.conj() / (1 - 1j * (s - t))
    return product.real - 2 / ((1 + s * s) * (1 + t * t))


def _modulus_residual(t: Array, sine: Array, versine: Array) -> Array:
    return np.sqrt(2) * (sine * sine - versine * (1 - versine))


@register_test("henze")
class HenzeTest(WeightedIntegralTest):
    r"""Distance between the empirical and the exponential Laplace transform (Henze 1993).

    .. math::
        T = n \int_0^\infty \Big(\psi(t) - \frac1{1+t}\Big)^2 e^{-at} dt

    Parameters
    ----------
    a : float, default=1.0
        The decay of the weight, positive. Small values look at the smallest observations.
    """

    traits = replace(WeightedIntegralTest.traits, rounding_limit=(0.078, 0.5), table=COSTLY)

    def compute_statistic(self, y: Array) -> Array:
        def residual(t: Array, part: Array, e: Array, shifted: bool) -> Array:
            return mean(e) + (t if shifted else -1) / (1 + t)

        return _laplace_integral(y, self.a, residual)

    @staticmethod
    def _kernel(s: Array, t: Array) -> Array:
        return (s * t / ((1 + s) * (1 + t))) ** 2 / (1 + s + t)


@register_test("baringhaus_henze")
class BaringhausHenzeTest(WeightedIntegralTest):
    r"""Test on the differential equation of the Laplace transform (Baringhaus & Henze 1991).

    .. math::
        T = n \int_0^\infty \big(\psi(t) + (1+t) \psi'(t)\big)^2 e^{-at} dt

    Parameters
    ----------
    a : float, default=1.0
        The decay of the weight, positive. Small values look at the smallest observations.
    """

    traits = replace(WeightedIntegralTest.traits, rounding_limit=(0.067, 0.5), table=COSTLY)

    def compute_statistic(self, y: Array) -> Array:
        def residual(t: Array, part: Array, e: Array, shifted: bool) -> Array:
            return mean(e) - (1 + t) * dot(e, part) / part.shape[1] - (t if shifted else 0)

        return _laplace_integral(y, self.a, residual)

    @staticmethod
    def _kernel(s: Array, t: Array) -> Array:
        # (r + 2st)/r^3 - 1/(r + st)^2 over one denominator, so that nothing cancels.
        r, product = 1 + s + t, s * t
        return product * (4 * r**2 + 5 * r * product + 2 * product**2) / (r**3 * (r + product) ** 2)


@register_test("henze_meintanis")
@dataclass(kw_only=True, repr=False, eq=False)
class HenzeMeintanisTest(WeightedIntegralTest):
    r"""Test on the empirical characteristic function (Henze & Meintanis 2005).

    .. math::
        T = n \int_0^\infty \big(S(t) - t C(t)\big)^2 e^{-at} dt

    Parameters
    ----------
    a : float, default=2.5
        The decay of the weight, positive. Below about 0.01, large samples take seconds or more.
    """

    a: float = 2.5

    traits = replace(WeightedIntegralTest.traits, rounding_limit=(0.18, 0.5), table=COSTLY)

    def compute_statistic(self, y: Array) -> Array:
        return y.shape[1] * fourier_integral(y, self.a)

    @staticmethod
    def _kernel(s: Array, t: Array) -> Array:
        return _sine_kernel(s, t)


@register_replaceable("henze_meintanis_laplace")
class HenzeMeintanisLaplaceTest(WeightedIntegralTest):
    r"""Relative error of the empirical Laplace transform (Henze & Meintanis 2002a).

    .. math::
        T = n \int_0^\infty \big((1+t) \psi(t) - 1\big)^2 e^{-at} dt

    Parameters
    ----------
    a : float, default=1.0
        The decay of the weight, positive. Small values look at the smallest observations.
    """

    traits = replace(WeightedIntegralTest.traits, rounding_limit=(0.048, 0.5), table=BRISK)

    def compute_statistic(self, y: Array) -> Array:
        def residual(t: Array, part: Array, e: Array, shifted: bool) -> Array:
            return (1 + t) * mean(e) + (t if shifted else -1)

        return _laplace_integral(y, self.a, residual)

    @staticmethod
    def _kernel(s: Array, t: Array) -> Array:
        return (s * t) ** 2 / ((1 + s) * (1 + t) * (1 + s + t))


@dataclass(kw_only=True, repr=False, eq=False)
class _CharacteristicTest(WeightedIntegralTest):
    """The integral of a squared function of the empirical characteristic function."""

    a: float = 2.5

    @staticmethod
    @abstractmethod
    def _residual(t: Array, sine: Array, versine: Array) -> Array:
        """Return the function to square, from the means of sin(tY) and 1 - cos(tY)."""

    def compute_statistic(self, y: Array) -> Array:
        weight = partial(self._weight, a=self.a)
        # By then the weight has fallen by exp(-44) or more.
        reach = 44 / self._decay(self.a)
        return y.shape[1] * characteristic_integral(y, self._residual, weight, reach)


class _GaussianWeightTest(_CharacteristicTest):
    @staticmethod
    def _weight(t: Array, a: float) -> Array:
        return np.exp(-a * t * t)

    @classmethod
    def _decay(cls, a: float) -> float:
        return np.sqrt(40 * a)


@register_replaceable("henze_meintanis_gaussian")
class HenzeMeintanisGaussianTest(_GaussianWeightTest):
    r"""Characteristic-function test with a Gaussian weight (Henze & Meintanis 2002b).

    .. math::
        T = n \int_0^\infty \big(S(t) - t C(t)\big)^2 e^{-at^2} dt

    Parameters
    ----------
    a : float, default=2.5
        The decay of the weight, positive.
    """

    traits = replace(WeightedIntegralTest.traits, rounding_limit=(0.082, 0.5), table=BRISK)
    _kernel = staticmethod(_sine_kernel)

    @staticmethod
    def _residual(t: Array, sine: Array, versine: Array) -> Array:
        return sine - t + t * versine


@register_replaceable("henze_meintanis_modulus")
class HenzeMeintanisModulusTest(_CharacteristicTest):
    r"""Test on the modulus of the characteristic function (Henze & Meintanis 2005).

    .. math::
        T = 2n \int_0^\infty \big(C(t)^2 + S(t)^2 - C(t)\big)^2 e^{-at} dt

    Parameters
    ----------
    a : float, default=2.5
        The decay of the weight, positive.
    """

    traits = replace(WeightedIntegralTest.traits, rounding_limit=(0.061, 0.5), table=BRISK)
    _kernel, _residual = staticmethod(_modulus_kernel), staticmethod(_modulus_residual)


@register_replaceable("henze_meintanis_modulus_gaussian")
class HenzeMeintanisModulusGaussianTest(_GaussianWeightTest):
    r"""The modulus test with a Gaussian weight (Henze & Meintanis 2005).

    .. math::
        T = 2n \int_0^\infty \big(C(t)^2 + S(t)^2 - C(t)\big)^2 e^{-at^2} dt

    Parameters
    ----------
    a : float, default=2.5
        The decay of the weight, positive.
    """

    traits = replace(WeightedIntegralTest.traits, rounding_limit=(0.088, 0.5), table=BRISK)
    _kernel, _residual = staticmethod(_modulus_kernel), staticmethod(_modulus_residual)
