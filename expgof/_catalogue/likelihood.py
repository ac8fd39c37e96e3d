"""Score and likelihood-ratio tests against Gamma and Weibull laws."""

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
    r"""Moran test, the most powerful against Gamma laws (Moran 1951).

    .. math::
        T = \gamma + \frac1n\sum_i \log Y_i

    :math:`\gamma` is Euler's constant. Bartlett's test of exponentiality is equivalent.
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
    r"""Score test against Weibull laws (Cox & Oakes 1984).

    .. math::
        T = n + \sum_i (1 - Y_i) \log Y_i
    """

    default_alternative = "two-sided"
    traits = Traits(rounding_limit=(0.016, 0.5), table=TableRecipe(Scaling(power=-0.5)))

    def compute_statistic(self, y: Array) -> Array:
        return y.shape[1] + dot(1 - y, np.log(y))

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(scale=np.pi * np.sqrt(n / 6))


@register_test("weibull_likelihood_ratio")
class WeibullLikelihoodRatioTest(ExponentialityTest):
    r"""Likelihood-ratio test against Weibull laws (Cox & Oakes 1984).

    .. math::
        T = 2n \max_k \Big(\log k - \log \frac1n\sum_i Y_i^k + \frac{k-1}n \sum_i \log Y_i\Big)

    With `upper`, it is the likelihood ratio of the intervals.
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
    r"""Wald test against Weibull laws (Cox & Oakes 1984).

    .. math::
        T = n \frac{\pi^2}6 (k - 1)^2

    k is the maximum-likelihood Weibull shape.
    """

    traits = Traits(rounding_limit=(0.04, 0.5), table=BRISK)

    def compute_statistic(self, y: Array) -> Array:
        logs = np.log(y / y[:, -1:])
        return y.shape[1] * np.pi**2 / 6 * (_weibull_shape(logs, mean(logs)) - 1) ** 2

    def asymptotic_law(self, n: int) -> Law:
        return stats.chi2(1)
