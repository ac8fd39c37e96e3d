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

    See Also
    --------
    HegazyGreen2Test : Squares the residuals.
    JacksonTest : Sees a short tail as well.
    expgof.plot.qq : Draws the plot.

    Notes
    -----
    The longest values dominate the residuals of a Q-Q plot, so the test is among the best against a
    heavy tail or a mixture of rates. It is weak against a mildly rising hazard, and all but blind
    to a dead time.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    Lomax data are exponential with a rate that varies from unit to unit:

    >>> import numpy as np
    >>> from expgof import HegazyGreen1Test
    >>> x = np.random.default_rng(0).pareto(2.5, 100)
    >>> test = HegazyGreen1Test().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.28, p = 4e-05

    Their longest values lie far above the line.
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

    See Also
    --------
    HegazyGreen1Test : Takes absolute residuals, and sees more.
    expgof.plot.qq : Draws the plot.

    Notes
    -----
    Squaring gives the few longest values nearly all the weight. The test is the best of the
    catalogue against a few outliers, but it rejects a mildly rising hazard less often than
    exponential data. Use it only when the tail is the question.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    Three units in a hundred last twenty times as long on average:

    >>> import numpy as np
    >>> from expgof import HegazyGreen2Test
    >>> x = np.random.default_rng(0).exponential([1] * 97 + [20] * 3)
    >>> test = HegazyGreen2Test().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p < {test.pvalue_:.2g}")
    T = 4.76, p < 1e-05

    Those three decide the result.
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

    See Also
    --------
    OmnibusTest : Has this test as a member.
    KolmogorovSmirnovTest : The same without the transform.

    Notes
    -----
    The arcsine transform gives every point of the probability plot about the same variance, so the
    largest residual can come from anywhere, the ends included. The test is the best against a dead
    time, and strong against lognormal data. It is weak against a falling hazard and a heavy tail.
    Its acceptance region is the band of :func:`expgof.plot.qq`.

    T is small for a good fit and grows with any departure, so it does not say which way the data
    depart.

    Examples
    --------
    A counter is dead for a tenth of the mean gap after each event:

    >>> import numpy as np
    >>> from expgof import KimberMichaelTest
    >>> x = 0.1 + np.random.default_rng(0).exponential(size=100)
    >>> test = KimberMichaelTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.133, p = 0.00047

    The missing short gaps give it away.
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
    """Ratio of the largest value to the smallest (Ascher 1990).

    .. math::
        T = Y_n / Y_1

    See Also
    --------
    KimberMichaelTest : Sees a dead time too, and much else.

    Notes
    -----
    T uses two values only, and the smallest varies far more than the largest. So the test sees a
    dead time almost surely, and has little power against anything in the upper tail. A single
    rounded value can decide it.

    Small values of T point to a lack of short values, and large ones to a value that is too short.

    Examples
    --------
    No gap here is shorter than 0.3:

    >>> import numpy as np
    >>> from expgof import WongWongTest
    >>> x = 0.3 + np.random.default_rng(0).exponential(size=50)
    >>> test = WongWongTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 21.1, p = 0.00038

    In 50 exponential values, the ratio would typically be in the hundreds.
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

    :math:`M_i` is the median of the Beta(i, n + 1 - i) distribution.

    See Also
    --------
    ShapiroWilkTest : Also ignores a threshold, with more power on average.
    expgof.plot.qq : Draws the plot.

    Notes
    -----
    A correlation ignores location and scale, so this tests an exponential distribution with any
    threshold, and cannot see a dead time. The longest values dominate it: it sees a heavy tail or a
    hard upper limit, and has almost no power against a mild Weibull or gamma departure.

    T is 1 for a straight plot and falls with any curvature, so it does not say which way the data
    depart.

    Examples
    --------
    Exponential values above a threshold of 5:

    >>> import numpy as np
    >>> from expgof import FillibenTest
    >>> x = 5 + np.random.default_rng(0).exponential(size=100)
    >>> test = FillibenTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.995, p = 0.83

    The plot is straight, so the threshold goes unnoticed.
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
