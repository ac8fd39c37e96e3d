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

    See Also
    --------
    EppsPulleyTest : Uses the transform at one point.
    BaringhausHenzeTest : A close relative, with slightly more power.

    Notes
    -----
    The Laplace transform determines a distribution, so the test detects any departure in a large
    enough sample. At the default weight it is among the stronger tests against monotone hazards. It
    is weak against lognormal data with sigma near 1, and against a bathtub hazard.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    Gamma data with shape 1/2 have many short values:

    >>> import numpy as np
    >>> from expgof import HenzeTest
    >>> x = np.random.default_rng(0).gamma(0.5, size=50)
    >>> test = HenzeTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.129, p = 0.0041

    Their transform lies far from the exponential one.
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

    See Also
    --------
    HenzeTest : Compares the transform itself.

    Notes
    -----
    Only the exponential distribution's Laplace transform makes the integrand vanish, so the test
    detects any departure in a large enough sample. At the default weight it is among the stronger
    tests against monotone hazards. It is weak against lognormal data with sigma near 1, and against
    a bathtub hazard.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    A small `a` looks at the shortest values, where a dead time shows:

    >>> import numpy as np
    >>> from expgof import BaringhausHenzeTest
    >>> x = 0.2 + np.random.default_rng(0).exponential(size=80)
    >>> test = BaringhausHenzeTest(a=0.25).fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 2.32, p = 0.0021

    The lack of short values is clear.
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

    See Also
    --------
    HenzeMeintanisGaussianTest : The same with another weight.
    HenzeMeintanisLaplaceTest : Uses the Laplace transform, with more power on average.

    Notes
    -----
    Only for the exponential distribution does the sine transform equal t times the cosine
    transform, so the test detects any departure in a large enough sample. At the default weight it
    sees heavy and short tails, and is weak against departures among the short values, such as a
    dead time.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    Lifetimes with a hard upper limit:

    >>> import numpy as np
    >>> from expgof import HenzeMeintanisTest
    >>> x = np.random.default_rng(0).uniform(size=40)
    >>> test = HenzeMeintanisTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.476, p = 5.6e-05

    The short tail is rejected.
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

    See Also
    --------
    HenzeTest : Takes the absolute error of the transform.

    Notes
    -----
    Dividing by the exponential transform gives large t, and so the short values, more weight than
    :class:`HenzeTest` does. The test detects any departure in a large enough sample, and is strong
    against gamma and Weibull distributions. It mostly misses lognormal data with sigma near 1.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    Each of these lifetimes is the sum of three exponential stages:

    >>> import numpy as np
    >>> from expgof import HenzeMeintanisLaplaceTest
    >>> x = np.random.default_rng(0).gamma(3, size=25)
    >>> test = HenzeMeintanisLaplaceTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 1.23, p = 0.0034

    Twenty-five of them are enough to reject.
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

    See Also
    --------
    HenzeMeintanisTest : The same with an exponential weight, and more power on average.

    Notes
    -----
    The Gaussian weight keeps to small t, where the characteristic function reflects the first
    moments. So the test is strong against a heavy tail or a mixture of rates, and all but blind to
    a dead time.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    A tenth of these units last ten times as long on average:

    >>> import numpy as np
    >>> from expgof import HenzeMeintanisGaussianTest
    >>> x = np.random.default_rng(0).exponential([1] * 90 + [10] * 10)
    >>> test = HenzeMeintanisGaussianTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p < {test.pvalue_:.2g}")
    T = 3.16, p < 1e-05

    The mixture is rejected.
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

    See Also
    --------
    HenzeMeintanisModulusGaussianTest : The same with another weight.
    HenzeMeintanisTest : Stronger against a heavy tail.

    Notes
    -----
    For exponential data, the squared modulus of the characteristic function equals its real part.
    At the default weight the test is strong against a rising hazard, and weak against a falling
    one, a heavy tail, and lognormal data with sigma near 1.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    Rayleigh lifetimes, whose hazard rises in proportion to age:

    >>> import numpy as np
    >>> from expgof import HenzeMeintanisModulusTest
    >>> x = np.random.default_rng(0).rayleigh(size=30)
    >>> test = HenzeMeintanisModulusTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.298, p = 0.0018

    The rising hazard is found in 30 values.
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

    See Also
    --------
    HenzeMeintanisModulusTest : The same with an exponential weight.

    Notes
    -----
    At the default weight this is the strongest test of the catalogue against half-normal data and a
    linearly rising hazard. It is weak against a falling hazard, a dead time, and lognormal data
    with sigma near 1.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    Absolute errors of a normal measurement:

    >>> import numpy as np
    >>> from expgof import HenzeMeintanisModulusGaussianTest
    >>> x = np.abs(np.random.default_rng(0).normal(size=120))
    >>> test = HenzeMeintanisModulusGaussianTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p < {test.pvalue_:.2g}")
    T = 0.547, p < 1e-05

    They have too short a tail to be exponential.
    """

    traits = replace(WeightedIntegralTest.traits, rounding_limit=(0.088, 0.5), table=BRISK)
    _kernel, _residual = staticmethod(_modulus_kernel), staticmethod(_modulus_residual)
