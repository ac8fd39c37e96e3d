"""Score and likelihood-ratio tests against Gamma and Weibull distributions."""

import numpy as np
from scipy import stats

from expgof._base import ExponentialityTest
from expgof._catalogue.recipes import BRISK, COSTLY
from expgof._distributions.base import Law
from expgof._distributions.exact import LogMeanLaw
from expgof._distributions.table import Scaling
from expgof._inference.traits import TableRecipe, Traits
from expgof._registry import also_known_as, register_replaceable, register_test
from expgof._utils.rows import dot, mean
from expgof._utils.types import Array


@also_known_as("bartlett")
@register_test("moran")
class MoranTest(ExponentialityTest):
    r"""Moran test, the most powerful against gamma distributions (Moran 1951).

    .. math::
        T = \gamma + \frac1n\sum_i \log Y_i

    :math:`\gamma` is Euler's constant. Bartlett's test of exponentiality is equivalent.

    See Also
    --------
    CoxOakesTest : The score test against Weibull distributions.
    OmnibusTest : Has this test as a member.

    Notes
    -----
    T compares the geometric with the arithmetic mean, and is the score statistic for the shape of a
    gamma distribution. It weighs short values most, and is strong against Weibull distributions
    too. It is weaker against a heavy or a short tail, and an exact zero makes it infinite, so a
    zero is taken as rounded.

    Large values of T point to too few short values (a gamma shape above 1), and small ones to too
    many.

    Examples
    --------
    If every second event of a Poisson process is lost, the gaps are gamma with shape 2:

    >>> import numpy as np
    >>> from expgof import MoranTest
    >>> x = np.random.default_rng(0).gamma(2, size=40)
    >>> test = MoranTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.324, p = 0.002

    The positive statistic shows a shape above 1.
    """

    default_alternative = "two-sided"
    traits = Traits(rounding_limit=(0.012, 0.5))

    def compute_statistic(self, y: Array) -> Array:
        return np.euler_gamma + mean(np.log(y))

    def exact_law(self, n: int) -> Law:
        return LogMeanLaw(n, offset=np.euler_gamma, factor=-1.0)

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(scale=np.sqrt((np.pi**2 / 6 - 1) / n))


@register_test("cox_oakes", aliases=["co"])
class CoxOakesTest(ExponentialityTest):
    r"""Score test against Weibull distributions (Cox & Oakes 1984).

    .. math::
        T = n + \sum_i (1 - Y_i) \log Y_i

    See Also
    --------
    WeibullLikelihoodRatioTest : Fits the shape, and has no direction.
    MoranTest : The score test against gamma distributions.

    Notes
    -----
    T is the score statistic for the Weibull shape at 1, so no test has more power against a small
    Weibull departure. It is a good choice for any monotone hazard, above all when the direction is
    known. It misses a hazard that rises and then falls, as for lognormal data with sigma near 1.

    Large values of T point to a rising hazard, and small ones to a falling hazard.

    Examples
    --------
    Ask only whether the units wear out:

    >>> import numpy as np
    >>> from expgof import CoxOakesTest
    >>> x = np.random.default_rng(0).weibull(1.5, 40)
    >>> test = CoxOakesTest(alternative="greater").fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 13.7, p = 0.043

    The one-sided test finds that the hazard rises.
    """

    default_alternative = "two-sided"
    traits = Traits(rounding_limit=(0.016, 0.5), table=TableRecipe(Scaling(power=-0.5)))

    def compute_statistic(self, y: Array) -> Array:
        return y.shape[1] + dot(1 - y, np.log(y))

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(scale=np.pi * np.sqrt(n / 6))


@register_test("weibull_likelihood_ratio")
class WeibullLikelihoodRatioTest(ExponentialityTest):
    r"""Likelihood-ratio test against Weibull distributions (Cox & Oakes 1984).

    .. math::
        T = 2n \max_k \Big(\log k - \log \frac1n\sum_i Y_i^k + \frac{k-1}n \sum_i \log Y_i\Big)

    With `upper`, it is the likelihood ratio of the intervals.

    See Also
    --------
    CoxOakesTest : The score test, which can be one-sided.
    compare_distributions : Fits other families too.

    Notes
    -----
    T compares the best Weibull fit with the best exponential one. It is among the strongest tests
    against any monotone hazard, and the only single test that takes intervals of any form. It
    misses a hazard that rises and then falls. In small samples the chi-square limit rejects too
    often.

    T is a distance, so a large value does not say which way the data depart. `summary` gives the
    shape.

    Examples
    --------
    Days between British coal-mine disasters:

    >>> from expgof import WeibullLikelihoodRatioTest, datasets
    >>> x = datasets.load_coal()
    >>> test = WeibullLikelihoodRatioTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 19.3, p = 1.1e-05

    A Weibull distribution fits them far better.
    """

    traits = Traits(rounding_limit=(0.2, 0.7), table=COSTLY, interval_test="own")

    def compute_statistic(self, y: Array) -> Array:
        # Logarithms measured from the largest keep Y^k in range for any k.
        logs = np.log(y / y[:, -1:])
        mean_log = mean(logs)
        shape = _weibull_shape(logs, mean_log)
        profile = np.log(shape / mean(np.exp(shape[:, None] * logs))) + shape * mean_log
        return np.maximum(2 * y.shape[1] * (profile - mean_log - np.log(y[:, -1])), 0.0)

    def asymptotic_law(self, n: int) -> Law:
        return stats.chi2(1)


def _weibull_shape(logs: Array, mean_log: Array) -> Array:
    """Solve the likelihood equation by Newton's method, kept inside a shrinking bracket."""
    low = -1 / mean_log
    high = low * (2 + np.log(logs.shape[1]))
    moment_estimate = np.pi / np.sqrt(6 * (dot(logs, logs) / logs.shape[1] - mean_log**2))
    shape = np.clip(moment_estimate, low, high)
    powers = np.empty_like(logs)
    for _ in range(100):
        np.exp(np.multiply(logs, shape[:, None], out=powers), out=powers)
        total = mean(powers)
        powers *= logs
        first = mean(powers) / total
        second = dot(powers, logs) / (total * logs.shape[1])
        score = 1 / shape + mean_log - first
        low, high = np.where(score > 0, shape, low), np.where(score > 0, high, shape)
        step = score / (shape**-2 + second - first**2)
        shape = shape + step
        # The error after a step is of order step^2, and the likelihood's of order step^4.
        if not (np.abs(step) > 1e-5 * shape).any():
            break
        shape = np.where((shape < low) | (shape > high), np.sqrt(low * high), shape)
    return shape


@register_replaceable("weibull_wald")
class WeibullWaldTest(ExponentialityTest):
    r"""Wald test against Weibull distributions (Cox & Oakes 1984).

    .. math::
        T = n \frac{\pi^2}6 (k - 1)^2

    k is the maximum-likelihood Weibull shape.

    See Also
    --------
    WeibullLikelihoodRatioTest : Treats both directions alike.

    Notes
    -----
    The estimate of the shape is biased upwards in small samples, and skewed. So this test is among
    the strongest against a rising hazard, and much weaker than the likelihood ratio against a
    falling one. Like that test, it misses a hazard that rises and then falls.

    T grows with the distance of the shape from 1, in either direction.

    Examples
    --------
    Bearings with a Weibull shape of 1.6:

    >>> import numpy as np
    >>> from expgof import WeibullWaldTest
    >>> x = np.random.default_rng(0).weibull(1.6, 40)
    >>> test = WeibullWaldTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 10.8, p = 0.01

    The fitted shape is clearly not 1.
    """

    traits = Traits(rounding_limit=(0.04, 0.5), table=BRISK)

    def compute_statistic(self, y: Array) -> Array:
        logs = np.log(y / y[:, -1:])
        return y.shape[1] * np.pi**2 / 6 * (_weibull_shape(logs, mean(logs)) - 1) ** 2

    def asymptotic_law(self, n: int) -> Law:
        return stats.chi2(1)
