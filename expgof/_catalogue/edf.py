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

    See Also
    --------
    AndersonDarlingTest : Weights the tails, and usually has more power.
    KuiperTest : Adds the largest gaps in both directions.

    Notes
    -----
    T is the largest vertical gap between the empirical and the fitted distribution function. The
    test detects any departure in a large enough sample, but looks mostly at the middle of the data,
    and is weaker than the Anderson-Darling test against nearly every alternative that was measured.
    The tables for a known rate, which `scipy.stats.kstest` uses, give far too large a p-value here.

    T is small for a good fit and grows with any departure, so it does not say which way the data
    depart.

    Examples
    --------
    Twelve times between failures of an air conditioner:

    >>> from expgof import KolmogorovSmirnovTest, datasets
    >>> x = datasets.load_aircondit()
    >>> test = KolmogorovSmirnovTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.187, p = 0.53

    The distribution functions differ by up to T, which is no surprise in so few values.
    """

    traits = Traits(rounding_limit=(0.18, 0.6), table=SHRINKING, single_precision=True)

    def compute_statistic(self, y: Array) -> Array:
        return largest_size(_deviations(y)).astype(float) + 0.5 / y.shape[1]


@register_test("kuiper")
class KuiperTest(ExponentialityTest):
    r"""Kuiper test with the rate estimated (Stephens 1974).

    .. math::
        T = \max_i \Big(\frac in - U_i\Big) + \max_i \Big(U_i - \frac{i-1}n\Big)

    See Also
    --------
    KolmogorovSmirnovTest : Takes the larger of the two gaps.
    WatsonTest : The quadratic counterpart.

    Notes
    -----
    T adds the largest gaps above and below the fitted distribution function. It gains on the
    Kolmogorov-Smirnov test where the two functions cross twice, as under a bathtub hazard, and
    loses against a monotone hazard or a heavy tail.

    T is small for a good fit and grows with any departure, so it does not say which way the data
    depart.

    Examples
    --------
    Lognormal times have too few short values and too many long ones:

    >>> import numpy as np
    >>> from expgof import KuiperTest
    >>> x = np.random.default_rng(0).lognormal(0, 1, 200)
    >>> test = KuiperTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.147, p = 0.0023

    The gaps in the two directions add up to clear evidence.
    """

    traits = Traits(rounding_limit=(0.14, 0.6), table=SHRINKING)

    def compute_statistic(self, y: Array) -> Array:
        return np.ptp(_deviations(y), axis=1) + 1 / y.shape[1]


@register_test("cramer_von_mises", aliases=["cvm"])
class CramerVonMisesTest(ExponentialityTest):
    r"""Cramer-von Mises test with the rate estimated (Henze & Meintanis 2005).

    .. math::
        T = \frac1{12n} + \sum_i (U_i - m_i)^2

    See Also
    --------
    AndersonDarlingTest : The same distance, with more weight on the tails.
    WatsonTest : The same, centred.

    Notes
    -----
    T is the squared distance between the empirical and the fitted distribution function. The test
    detects any departure in a large enough sample, and has more power than the Kolmogorov-Smirnov
    test against most. It gives the ends little weight, so it is slow to see a dead time or a few
    outliers.

    T is small for a good fit and grows with any departure, so it does not say which way the data
    depart.

    Examples
    --------
    Days between British coal-mine disasters, whose rate fell over the years:

    >>> from expgof import CramerVonMisesTest, datasets
    >>> x = datasets.load_coal()
    >>> test = CramerVonMisesTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.811, p = 2.3e-05

    A mixture of rates is not exponential.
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

    See Also
    --------
    CramerVonMisesTest : Without the centring.
    KuiperTest : The counterpart that takes the largest gaps.

    Notes
    -----
    T is the Cramer-von Mises statistic with the mean gap between the two distribution functions
    taken out. That helps a little where they cross twice, as for lognormal data, and costs power
    against a monotone hazard or a heavy tail.

    T is small for a good fit and grows with any departure, so it does not say which way the data
    depart.

    Examples
    --------
    Repair times are often lognormal:

    >>> import numpy as np
    >>> from expgof import WatsonTest
    >>> x = np.random.default_rng(0).lognormal(0, 0.8, 80)
    >>> test = WatsonTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.312, p = 0.0016

    They are rejected, although their standard deviation is near their mean.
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

    See Also
    --------
    OmnibusTest : More power on average.
    ZhangATest : A likelihood-ratio form, stronger where short values are lacking.
    scipy.stats.anderson : The same statistic, with a coarse table of p-values.

    Notes
    -----
    T weights the squared gap between the distribution functions by the inverse of its variance,
    which stresses both tails. It is the strongest of the classical distance tests, above all
    against too many short values. It is weaker than the omnibus test where short values are
    lacking. An exact zero makes it infinite, so a zero is taken as rounded.

    T is small for a good fit and grows with any departure, so it does not say which way the data
    depart.

    Examples
    --------
    Early failures give a Weibull shape below 1:

    >>> import numpy as np
    >>> from expgof import AndersonDarlingTest
    >>> x = np.random.default_rng(0).weibull(0.7, 80)
    >>> test = AndersonDarlingTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p < {test.pvalue_:.2g}")
    T = 5.38, p < 1e-05

    The many short lifetimes make T large.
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

    See Also
    --------
    CramerVonMisesTest : Sums the squared gaps.

    Notes
    -----
    T sums the absolute gaps between the empirical and the fitted distribution function. Its power
    is close to that of the Cramer-von Mises test: it detects any departure in a large enough
    sample, and is slow to see one that lies only in the shortest or the longest values.

    T is small for a good fit and grows with any departure, so it does not say which way the data
    depart.

    Examples
    --------
    Twenty-four times between failures of an air conditioner:

    >>> from expgof import FroziniTest, datasets
    >>> x = datasets.load_aircondit7()
    >>> test = FroziniTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.128, p = 0.95

    They are consistent with an exponential distribution.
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

    See Also
    --------
    ZhangCTest : Its companion, with slightly less power.
    OmnibusTest : Stronger against heavy tails.

    Notes
    -----
    T sums likelihood ratios for the distribution function over all points, with the most weight at
    the ends. With the omnibus test, it has the highest mean power of the catalogue. It is the best
    against lognormal data, a dead time and a bathtub hazard, and weaker than the omnibus test
    against a heavy tail or a mixture of rates.

    T is near 3.29 for a good fit and grows with any departure, so it does not say which way the
    data depart.

    Examples
    --------
    A lognormal distribution with sigma = 1 is hard to tell from an exponential one:

    >>> import numpy as np
    >>> from expgof import ZhangATest
    >>> x = np.random.default_rng(0).lognormal(0, 1, 100)
    >>> test = ZhangATest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 3.5, p = 0.0012

    This test does so from the lack of very short values.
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

    See Also
    --------
    ZhangATest : Its companion, with slightly more power.

    Notes
    -----
    T compares the fitted and the empirical distribution function on the scale of log odds, which
    stretches both ends. Its power is near that of :class:`ZhangATest`: high against lognormal data,
    a dead time and a bathtub hazard, and moderate against a heavy tail.

    T is small for a good fit and grows with any departure, so it does not say which way the data
    depart.

    Examples
    --------
    These lifetimes have a bathtub hazard, high at both ends:

    >>> import numpy as np
    >>> from expgof import ZhangCTest
    >>> x = np.random.default_rng(0).beta(0.5, 1, 60)
    >>> test = ZhangCTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 85.5, p = 6.1e-05

    Tests for a monotone hazard would mostly miss it.
    """

    traits = Traits(rounding_limit=(0.027, 0.8), table=LOG_DRIFTING)

    def compute_statistic(self, y: Array) -> Array:
        ranks = np.arange(0.25, y.shape[1])
        # The logarithm of 1/U - 1, in a form that a huge value cannot overflow.
        residuals = y + np.log(-np.expm1(-y)) + np.log(ranks[::-1] / ranks)
        return dot(residuals, residuals)
