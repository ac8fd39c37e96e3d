"""A test on entropy, which the exponential distribution maximises for a given mean."""

import math
from dataclasses import replace

import numpy as np
from scipy import special, stats

from expgof._base import ExponentialityTest
from expgof._catalogue.recipes import BRISK
from expgof._distributions.base import Law
from expgof._distributions.table import Scaling
from expgof._inference.traits import Traits
from expgof._registry import register_replaceable
from expgof._utils.rows import countdown, mean
from expgof._utils.types import Array

# The widest window grows at each fourth power of n, and the distribution jumps there.
_JUMPS = tuple(m**4 - before for m in range(3, 13) for before in (1, 0))


@register_replaceable("vasicek_song")
class VasicekSongTest(ExponentialityTest):
    r"""Test on Vasicek's estimate of entropy, with Song's window (Vasicek 1976, Song 2002).

    .. math::
        T = 1 - H_m, \quad H_m = \frac1n\sum_i \log \frac{n (Y_{i+m} - Y_{i-m})}{2m}

    Indices are clipped to 1..n. The window m, from the size of the largest tie to :math:`n^{1/4}`,
    is that with the largest :math:`H_m` below 1.

    See Also
    --------
    EpsteinTest : Uses single spacings, with far less power.
    ZhangATest : More power on average.

    Notes
    -----
    Among distributions with a given mean, the exponential has the largest entropy, so T estimates
    the Kullback-Leibler divergence from it. The test sees bounded data and a bathtub hazard well,
    and is weak against a falling hazard or a heavy tail. It rests on spacings, which rounding
    disturbs early.

    T is a distance, so a large value does not say which way the data depart.

    Examples
    --------
    Uniform data have much less entropy than exponential data of their mean:

    >>> import numpy as np
    >>> from expgof import VasicekSongTest
    >>> x = np.random.default_rng(0).uniform(size=30)
    >>> test = VasicekSongTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.575, p = 0.00034

    Thirty values are enough to show it.
    """

    traits = Traits(
        rounding_limit=(0.015, 0.6),
        cost=lambda n: n * _widest_window(n),
        table=replace(
            BRISK, scaling=Scaling(), budget=3e8, largest_simulated=_JUMPS[-1],
            last_size=_JUMPS[-1], degree=None, extra_sizes=_JUMPS,
        ),
    )  # fmt: skip

    def compute_statistic(self, y: Array) -> Array:
        n, best = y.shape[1], np.full(len(y), np.nan)
        for m in range(1, _widest_window(n) + 1):
            entropy = mean(np.log(_window_widths(y, m))) + np.log(n / (2 * m))
            has_longer_tie = (y[:, m:] == y[:, :-m]).any(axis=1)
            best = np.fmax(best, np.where(has_longer_tie | (entropy >= 1), np.nan, entropy))
        return 1 - best

    def asymptotic_law(self, n: int) -> Law:
        # A window is a sum of exponentials, taken as Gamma with the same mean and variance.
        m, scales = _widest_window(n), 1 / countdown(n)
        means, variances = _window_widths(np.cumsum([scales, scales**2], axis=1), m)
        logs = special.digamma(means**2 / variances) + np.log(variances / means)
        entropy = logs.mean() + np.log(n / (2 * m)) - special.digamma(n) + np.log(n)
        variance = (8 * m * m - 4 * m + 1) * special.polygamma(1, 2 * m) - 4 * m + 1
        # Each spacing's linear effect cancels against that on the mean, except near the ends.
        reach = np.convolve(1 / means, np.ones(2 * m))[m - 1 : m - 1 + n]
        reach[0] = 0.0
        return stats.norm(1 - entropy, np.sqrt((variance + np.var(scales * reach)) / n))


def _widest_window(n: int) -> int:
    return math.isqrt(math.isqrt(n))


def _window_widths(y: Array, m: int) -> Array:
    padded = np.pad(y, ((0, 0), (m, m)), mode="edge")
    return padded[:, 2 * m :] - padded[:, : -2 * m]
