"""Finite-sample null distributions."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from expgof._compat.records import stored_as
from expgof._distributions.base import BaseLaw
from expgof._distributions.inversion import InvertedLaw, contour_tail, gamma_sum_cgf, positive_tail
from expgof._utils.types import Array

# Enough for tail probabilities good to 1e-4 relative down to 1e-12.
_MAX_BINS = 64
# Beyond this the normal distribution errs by under 2e-4.
_LAST_EXACT_INVERSIONS = 170
# Beyond this SciPy's exact tail is slow, and the corrected limit is within 1e-5 of it.
_LAST_EXACT_KOLMOGOROV = 10_000


@stored_as("F law")
@dataclass
class FLaw(BaseLaw):
    """The F distribution; freezing ``scipy.stats.f`` would take longer than a whole fit."""

    numerator_df: int
    denominator_df: int
    support = (0.0, np.inf)
    centre = 1.0

    def tails(self, t: Array) -> tuple[Array, Array]:
        a, b = self.numerator_df / 2, self.denominator_df / 2
        odds = np.clip(t, 0, 1e300) * (a / b)
        return special.betainc(a, b, odds / (1 + odds)), special.betainc(b, a, 1 / (1 + odds))


@stored_as("simplex law", private="values counts tilt")
class SimplexLaw(InvertedLaw):
    """The distribution of sum c_i W_i, for W uniform on the simplex."""

    def __init__(self, coefficients: Array) -> None:
        self.centre = float(coefficients.mean())
        self.spread = float(coefficients.std() / np.sqrt(len(coefficients) + 1))
        self._values, self._counts = _compress(coefficients)
        self.support = (float(self._values.min()), float(self._values.max()))
        # Beside a few outlying coefficients the rest act as a constant, which makes the integrand
        # oscillate. Leaning the path towards the outliers damps it.
        deviations = self._values - self.centre
        second, third = (self._counts @ deviations**k / len(coefficients) for k in (2, 3))
        self._tilt = math.copysign(np.pi / 8, third) if abs(third) > 2.1 * second**1.5 else 0.0

    def _outer_tail(self, t: Array) -> Array:
        # T > t exactly when sum (c_i - t) E_i > 0, for independent exponential E_i.
        scales = (self._values - t[:, None])[:, None, :]
        pole = 1 / (np.where(t > self.centre, self.support[1], self.support[0]) - t)
        return contour_tail(lambda s: gamma_sum_cgf(s, scales, self._counts), pole, self._tilt)


def _compress(values: Array) -> tuple[Array, Array]:
    """Return few weighted values with, in each narrow bin, the first three moments of `values`."""
    if len(values) <= 2 * _MAX_BINS:
        return values, np.ones(len(values))
    lowest = values.min()
    bins = ((values - lowest) * (_MAX_BINS / (values.max() - lowest))).astype(np.intp)
    counts = np.bincount(bins)
    divisor = np.maximum(counts, 1)
    means = np.bincount(bins, values) / divisor
    residuals = values - means[bins]
    squares = residuals * residuals
    variance = np.bincount(bins, squares) / divisor
    # The two-point Gauss rule of each bin.
    shift = np.bincount(bins, squares * residuals) / divisor / np.maximum(2 * variance, 1e-300)
    radius = np.sqrt(variance + shift**2)
    upper_share = 0.5 - shift / np.maximum(2 * radius, 1e-300)
    nodes = np.concatenate([means + shift - radius, means + shift + radius])
    weights = np.concatenate([counts * (1 - upper_share), counts * upper_share])
    return nodes[weights > 0], weights[weights > 0]


@stored_as("log mean law", private="n offset factor mean remainders_at_zero")
class LogMeanLaw(InvertedLaw):
    """That of offset + factor V, where V = log(mean E) - mean(log E) for n exponentials."""

    def __init__(self, n: int, offset: float, factor: float) -> None:
        self._n, self._offset, self._factor = n, offset, factor
        self._mean = float(special.digamma(n) - np.log(n) + np.euler_gamma)
        self._remainders_at_zero = self._remainders(np.ones(1))
        self.centre, self.spread = offset + factor * self._mean, abs(factor) / np.sqrt(n)
        self.support = (offset, np.inf) if factor > 0 else (-np.inf, offset)

    def _outer_tail(self, t: Array) -> Array:
        v = (t - self._offset) / self._factor
        # At the mean itself, take the side that the caller expects.
        v = np.where(
            (t > self.centre) == (self._factor > 0),
            np.maximum(v, self._mean * (1 + 1e-15)),
            np.minimum(v, self._mean),
        )
        return positive_tail(self._cgf, v, self._mean, pole=self._n, decay=self._n)

    def _cgf(self, s: Array) -> Array:
        # The leading terms of the log-gamma functions cancel, so only their remainders appear.
        z = 1 - s / self._n
        return self._remainders(z) - self._remainders_at_zero - (self._n - 1) / 2 * np.log(z)

    def _remainders(self, z: Array) -> Array:
        single, total = _stirling_remainder(np.stack([z, self._n * z]))
        return self._n * single - total


def _stirling_remainder(z: Array) -> Array:
    """Return log Gamma(z) minus Stirling's approximation."""
    direct = special.loggamma(z) - (z - 0.5) * np.log(z) + z - 0.5 * np.log(2 * np.pi)
    w = 1 / (z * z)
    return np.where(np.abs(z) < 40, direct, (1 / 12 - w * (1 / 360 - w / 1260)) / z)


@stored_as("Kolmogorov law", private="n")
class KolmogorovLaw(InvertedLaw):
    """The distribution of the Kolmogorov-Smirnov distance of n uniform values."""

    def __init__(self, n: int) -> None:
        self._n, self.support = n, (0.5 / n, 1.0)
        self.centre, self.spread = 0.87 / (np.sqrt(n) + 0.16), 0.26 / np.sqrt(n)

    def _outer_tail(self, t: Array) -> Array:
        above, tail = t > self.centre, np.empty(len(t))
        if self._n <= _LAST_EXACT_KOLMOGOROV:
            tail[above] = stats.kstwo.sf(t[above], self._n)
            tail[~above] = stats.kstwo.cdf(t[~above], self._n)
            return tail
        root = np.sqrt(self._n)
        x = t * root + 1 / (6 * root) + (t * root - 1) / (4 * self._n)
        return np.where(above, special.kolmogorov(x), stats.kstwobign.cdf(x))


@stored_as("inversion law", private="cdf")
class InversionLaw(BaseLaw):
    """The distribution of the number of rising pairs in a random order of n values: Kendall's."""

    def __init__(self, n: int) -> None:
        self.support = (0.0, n * (n - 1) / 2)
        self.centre, self.spread = n * (n - 1) / 4, math.sqrt(n * (n - 1) * (2 * n + 5) / 72)
        self._cdf = None
        if n <= _LAST_EXACT_INVERSIONS:
            # The k-th value adds 0 to k - 1 pairs, each as likely.
            chances = np.ones(1)
            for k in range(2, n + 1):
                chances = np.convolve(chances, np.full(k, 1 / k))
            self._cdf = np.append(0.0, np.cumsum(chances))

    def tails(self, t: Array) -> tuple[Array, Array]:
        return self._at_most(t), self._at_most(self.support[1] - t)

    def _at_most(self, t: Array) -> Array:
        count = np.ceil(np.nan_to_num(t) - 1e-6)
        if self._cdf is None:
            return special.ndtr((count + 0.5 - self.centre) / self.spread)
        return self._cdf[np.clip(count + 1, 0, len(self._cdf) - 1).astype(int)]


@stored_as("range ratio law", private="n")
class RangeRatioLaw(BaseLaw):
    """The distribution of the largest of n exponentials over the smallest."""

    support = (1.0, np.inf)

    def __init__(self, n: int) -> None:
        self._n, self.centre = n, 1.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of release 0.1.0 hold the n - 1 ratios, and not n.
        self._n, self.centre = state.get("_n") or len(state["_ratios"]) + 1, 1.0

    def tails(self, t: Array) -> tuple[Array, Array]:
        ratios = self._n / np.arange(1, self._n)
        log_cdf = np.array(
            [-np.log1p(ratios / (q - 1)).sum() if q > 1 else -np.inf for q in t.tolist()]
        )
        return np.exp(log_cdf), -np.expm1(log_cdf)
