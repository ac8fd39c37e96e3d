"""An upper bound for the distance that holds for samples which look exponential.

Near distance 0 the sample's own standard error shrinks with the estimate, so the samples that
understate the distance most also claim the most precision. This bound takes the standard error
from the gamma distribution at each candidate distance instead, as a score interval does.
"""

from functools import lru_cache

import numpy as np
from scipy import special, stats

from expgof._catalogue.mean_residual_life.population import mrl_distance, mrl_variance
from expgof._catalogue.mean_residual_life.spectrum import mrl_cumulants, mrl_eigenvalues
from expgof._utils.types import Array

# Noise outside the leading eigenfunction inflates the estimate. Taking off all of its mean would
# ignore its spread; in simulations this share keeps the error rate closest to the level.
_NOISE_SHARE = 0.75


class ScoreBound:
    """The bound and the p-value for one sorted sample of mean 1 and its estimated distance."""

    def __init__(self, y: Array, a: float, estimate: float) -> None:
        self._roots, spreads, noise = _gamma_path(a, falling_hazard=bool(np.exp(-y).mean() > 0.5))
        root = np.sqrt(max(estimate - _NOISE_SHARE * noise / len(y), 0.0))
        scores = (self._roots - root) * np.sqrt(len(y)) / spreads
        # A distance is ruled out only if all larger ones are.
        self._scores = np.minimum.accumulate(scores[::-1])[::-1]

    def upper_bound(self, alpha: float) -> float:
        """Return the largest distance that is not ruled out at level alpha."""
        return float(np.interp(-special.ndtri(alpha), self._scores, self._roots, right=np.inf) ** 2)

    def pvalue(self, tolerance: float) -> float:
        """Return the p-value of the hypothesis that the distance is at least `tolerance`."""
        return special.ndtr(-np.interp(np.sqrt(tolerance), self._roots, self._scores))


@lru_cache(maxsize=32)
def _gamma_path(a: float, falling_hazard: bool) -> tuple[Array, Array, float]:
    """Return roots of distances, the spread of the estimated root at each, and the mean noise."""
    # With a rising weight, smaller shapes have no finite variance.
    shapes = np.geomspace(1, max(0.25, -a) if falling_hazard else 12, 13)[1:]
    distances = np.array([mrl_distance(stats.gamma(shape), a) for shape in shapes])
    variances = np.array([mrl_variance(stats.gamma(shape), a) for shape in shapes])
    # Under a steep weight the distance levels off, and its variance underflows.
    roots = np.sqrt(np.maximum.accumulate(distances))
    spreads = np.sqrt(np.maximum(variances, 1e-12 * variances[0]) / (4 * distances))
    noise = mrl_cumulants(a)[0] - mrl_eigenvalues(a, 1)[0]
    return np.r_[0, roots, 1e3 * roots[-1]], np.r_[spreads[0], spreads, spreads[-1]], noise
