"""Tests from probability plots and extreme values, which weigh the ends of the sample."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from expgof._base import ExponentialityTest
from expgof._catalogue.recipes import DRIFTING, LOG_DRIFTING, SHRINKING, log_log
from expgof._distributions.base import Law
from expgof._distributions.exact import RangeRatioLaw
from expgof._distributions.table import Scaling
from expgof._inference.traits import Traits
from expgof._registry import register_replaceable, register_test
from expgof._utils.rows import countdown, dot, largest_size, mean, midpoints
from expgof._utils.types import Array


# A simulation at large n would otherwise recompute these for every sample.
@lru_cache(maxsize=2)
def _plotting_quantiles(n: int) -> Array:
    return np.log((n + 1) / countdown(n))


@lru_cache(maxsize=2)
def plotting_angles(n: int) -> Array:
    """Return acos sqrt(m_i). The array is shared, so leave it unchanged."""
    return np.arccos(np.sqrt(midpoints(n)))


@register_test("hegazy_green_1", aliases=["hegazy1"])
class HegazyGreen1Test(ExponentialityTest):
    r"""Mean absolute residual of the Q-Q plot (Hegazy & Green 1975).

    .. math::
        T = \frac1n\sum_i |Y_i - q_i|
    """

    traits = Traits(rounding_limit=(0.053, 0.5), table=SHRINKING)

    def compute_statistic(self, y: Array) -> Array:
        residuals = y - _plotting_quantiles(y.shape[1])
        return mean(np.abs(residuals, out=residuals))


@register_test("hegazy_green_2", aliases=["hegazy2"])
class HegazyGreen2Test(ExponentialityTest):
    r"""Mean squared residual of the Q-Q plot (Hegazy & Green 1975).

    .. math::
        T = \frac1n\sum_i (Y_i - q_i)^2
    """

    traits = Traits(
        rounding_limit=(0.08, 0.5),
        # Powers of log n multiply its corrections, which a lower exponent takes in.
        table=replace(
            DRIFTING,
            scaling=Scaling(premultiply=1),
            drift=np.log,
            degree=5,
            exponent=0.3,
            last_size=10_000_000,
        ),
    )

    def compute_statistic(self, y: Array) -> Array:
        residuals = y - _plotting_quantiles(y.shape[1])
        return dot(residuals, residuals) / y.shape[1]


@register_test("kimber_michael", aliases=["kimber"])
class KimberMichaelTest(ExponentialityTest):
    r"""Largest residual of the stabilised probability plot (Michael 1983, Kimber 1985).

    .. math::
        T = \frac2\pi \max_i \big|\arcsin\sqrt{U_i} - \arcsin\sqrt{m_i}\big|
    """

    traits = Traits(
        rounding_limit=(0.064, 0.8),
        table=replace(DRIFTING, scaling=Scaling(premultiply=0.5), drift=log_log),
    )

    def compute_statistic(self, y: Array) -> Array:
        # The complementary angles need no square root: asin sqrt(1 - U) = asin exp(-Y/2).
        angles = y * -0.5
        np.arcsin(np.exp(angles, out=angles), out=angles)
        angles -= plotting_angles(y.shape[1])
        return largest_size(angles) * (2 / np.pi)


@register_test("wong_wong", aliases=["ww"])
class WongWongTest(ExponentialityTest):
    r"""Ratio of the largest value to the smallest (Ascher 1990).

    .. math::
        T = Y_n / Y_1
    """

    default_alternative = "two-sided"
    traits = Traits(rounding_limit=(0.015, 1.0))

    def compute_statistic(self, y: Array) -> Array:
        return y[:, -1] / y[:, 0]

    def exact_law(self, n: int) -> Law:
        return RangeRatioLaw(n)


@lru_cache(maxsize=2)
def _standardised_medians(n: int) -> Array:
    """Return the exponential quantiles at the medians of uniform order statistics, of length 1."""
    above = countdown(n)
    survival = (above - 1 / 3) / (n + 1 / 3)
    # That approximation errs by 2e-8 of the value at rank 1,000, and less further in.
    ends = np.minimum(above, n + 1 - above) <= 1000
    survival[ends] = special.betaincinv(above[ends], n + 1 - above[ends], 0.5)
    quantiles = -np.log(survival)
    quantiles -= quantiles.mean()
    return quantiles / np.sqrt(dot(quantiles, quantiles))


@register_replaceable("filliben")
class FillibenTest(ExponentialityTest):
    r"""Correlation of the probability plot, blind to a shift (Filliben 1975).

    .. math::
        T = \operatorname{corr}\big(Y_i,\, -\log(1 - M_i)\big)

    :math:`M_i` is the median of the Beta(i, n + 1 - i) law.
    """

    default_alternative = "less"
    min_samples = 3
    traits = Traits(
        rounding_limit=(0.46, 0.5),
        table=replace(
            LOG_DRIFTING,
            scaling=Scaling(centre=1, power=1),
            budget=2e9,
            largest_simulated=100_000,
            degree=5,
            exponent=0.3,
        ),
    )

    def compute_statistic(self, y: Array) -> Array:
        # Measured from the minimum, constant data give 0/0 rather than a ratio of rounding errors.
        centred = y - y[:, :1]
        centred -= mean(centred)[:, None]
        return dot(centred, _standardised_medians(y.shape[1])) / np.sqrt(dot(centred, centred))
