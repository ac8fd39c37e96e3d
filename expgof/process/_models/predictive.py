"""The distribution of a future count, as a mixture over what the rate may be."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from expgof._compat.records import stored_as
from expgof._utils.types import Array

_N_PARTS = 80


@stored_as("predictive distribution")
class Predictive(NamedTuple):
    """Parts that are each negative binomial, or binomial if their variance is below their mean."""

    weights: Array
    means: Array
    variances: Array

    @classmethod
    def of(cls, mean: float, variance: float) -> "Predictive":
        """Return the distribution with one part."""
        return cls(np.ones(1), np.array([mean]), np.array([variance]))

    @classmethod
    def of_draws(cls, means: Array, dispersion: float) -> "Predictive":
        """Return the distribution of a count about a mean that is any of some draws."""
        parts = np.sort(means)[: len(means) // _N_PARTS * _N_PARTS].reshape(_N_PARTS, -1)
        # Each part is a slice of the sorted draws. By the law of total variance, it has the count's
        # own variance plus that of the means in it.
        middles = np.median(parts, axis=1)
        return cls(
            np.full(_N_PARTS, 1 / _N_PARTS),
            middles,
            dispersion * middles + parts.var(axis=1).clip(0, middles**2),
        )

    @classmethod
    def mixed(cls, parts: list["Predictive"], weights: Any) -> "Predictive":
        """Return a mixture of several."""
        weighted = (
            each._replace(weights=w * each.weights) for each, w in zip(parts, weights, strict=True)
        )
        return cls(*map(np.concatenate, zip(*weighted, strict=True)))

    def spread_about(self, mean: float) -> float:
        """Return the mean square of the count's distance from a number."""
        return float(self.weights @ (self.variances + (self.means - mean) ** 2))

    def cdf(self, counts: Array) -> Array:
        """Return the chance of at most each of some counts."""
        counts, means = np.asarray(counts)[..., None], np.maximum(self.means, 1e-100)
        # A negative binomial with next to no excess is Poisson's.
        excess = self.variances - means
        is_plain = np.abs(excess) <= 1e-9 * means
        # A negative binomial of size r has the variance mean + mean^2 / r.
        size = np.where(is_plain, 1.0, means**2 / np.where(is_plain, 1.0, np.abs(excess)))
        wide = stats.nbinom.cdf(counts, size, size / (size + means))
        narrow = _narrow_cdf(counts, means, np.clip(self.variances, 0, means * (1 - 1e-9)))
        chances = np.where(
            is_plain, stats.poisson.cdf(counts, means), np.where(excess > 0, wide, narrow)
        )
        return chances @ self.weights

    def quantile(self, chances: Array) -> Array:
        """Return the least counts that are not exceeded with some chances, by bisection."""
        # Cantelli's inequality bounds every part's quantile.
        reach = np.sqrt(self.variances.max() * chances / (1 - chances))
        low, high = np.full(np.shape(chances), -1.0), np.ceil(self.means.max() + reach) + 1
        while np.any(high - low > np.maximum(1, 1e-12 * high)):
            middle = np.floor((low + high) / 2)
            is_enough = self.cdf(middle) >= chances
            low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
        return high


def _narrow_cdf(counts: Array, means: Array, variances: Array) -> Array:
    """Mix the binomials of the whole sizes next to the ideal one, to keep mean and variance.

    A binomial needs a size of at least its mean, which a nearly certain count does not allow.
    The certain part of such a count is set aside. What is left may still need the narrowest
    distribution, that on the two whole numbers about its mean.
    """
    # A binomial of size n has the variance mean (1 - mean / n), so the ideal size is mean^2 / (mean
    # - variance).
    is_tight = means**2 / (means - variances) < means + 1
    certain = np.where(is_tight, np.floor(np.maximum(means - 2 * variances, 0)), 0)
    counts, means = counts - certain, np.maximum(means - certain, 1e-100)
    below = np.floor(means**2 / np.maximum(means - variances, 1e-9 * means))
    above, whole = np.maximum(below + 1, np.ceil(means)), np.floor(means)
    # The narrower of the two is a shift, plus a binomial with the rest of the mean.
    shift, size = np.where(below < means, whole, 0), np.where(below < means, 1, below)
    rest = means - shift
    least, most = rest * (1 - rest / size), means * (1 - means / above)
    weight = np.clip((most - variances) / np.maximum(most - least, 1e-300), 0, 1)
    narrower = stats.binom.cdf(counts - shift, size, rest / size)
    return weight * narrower + (1 - weight) * stats.binom.cdf(counts, above, means / above)
