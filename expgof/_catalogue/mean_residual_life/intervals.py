"""Confidence bounds for the distance, from its studentised estimate."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from expgof._catalogue.mean_residual_life.near_zero import ScoreBound
from expgof._catalogue.mean_residual_life.sample import distance_and_stderr
from expgof._compat.storable import by_constructor
from expgof._distributions.base import SMALLEST_PVALUE
from expgof._distributions.simulated import EmpiricalLaw
from expgof._utils.checks import check_choice, check_count
from expgof._utils.rows import mean, row_blocks
from expgof._utils.sampling import resolve_seed, stream
from expgof._utils.types import Array, Flags, Floats, RandomState

# Beyond this size the normal interval is nearly as good, and the bootstrap takes seconds.
_LAST_BOOTSTRAP_SIZE = 5000
_BOOTSTRAP_STREAM = 2


class NeighbourhoodResult(NamedTuple):
    """Whether data were shown to lie within a tolerance of the exponential distribution.

    Parameters
    ----------
    validated : bool
        Whether the distance was shown to be within the tolerance.
    upper_bound : float
        The one-sided confidence bound of the distance.
    pvalue : float
        That of the hypothesis that the distance is the tolerance or more.

    See Also
    --------
    MeanResidualLifeTest.validate_neighbourhood : Returns this result.

    Examples
    --------
    Twelve values cannot show that a distribution is close to exponential:

    >>> from expgof import MeanResidualLifeTest, datasets
    >>> test = MeanResidualLifeTest().fit(datasets.load_aircondit())
    >>> test.validate_neighbourhood(0.001).validated
    False
    """

    validated: Flags
    upper_bound: Floats
    pvalue: Floats

    def __reduce__(self) -> tuple[Any, ...]:
        return by_constructor(type(self), *self)


class Pivot:
    """The studentised distance of one sorted sample of mean 1.

    `near_zero` says that the sample is not clearly non-exponential.
    """

    def __init__(
        self,
        y: Array,
        a: float,
        near_zero: bool,
        method: str,
        n_resamples: int,
        random_state: RandomState,
    ) -> None:
        check_choice("method", method, ("auto", "normal", "bootstrap", "published"))
        check_count("n_resamples", n_resamples)
        estimate, stderr = distance_and_stderr(y[None], a, published=method == "published")
        self.estimate, self.stderr = estimate.item(), max(stderr.item(), 1e-300)
        self._guard = self._bootstrap = None
        if near_zero and method in ("auto", "bootstrap"):
            self._guard = ScoreBound(y, a, self.estimate)
        if method == "bootstrap" or (method == "auto" and len(y) <= _LAST_BOOTSTRAP_SIZE):
            self._bootstrap = self._resample(y, a, n_resamples, resolve_seed(random_state))

    def lower_bound(self, alpha: float) -> float:
        """Return the bound that exceeds the distance with probability alpha."""
        t = -special.ndtri(alpha) if self._bootstrap is None else self._bootstrap.isf(alpha)
        return max(self.estimate - t * self.stderr, 0.0)

    def upper_bound(self, alpha: float) -> float:
        """Return the bound that falls short of the distance with probability alpha."""
        t = special.ndtri(alpha) if self._bootstrap is None else self._bootstrap.ppf(alpha)
        least = self._guard.upper_bound(alpha) if self._guard else 0.0
        return max(self.estimate - t * self.stderr, least)

    def pvalue(self, tolerance: float) -> float:
        """Return the p-value of the hypothesis that the distance is at least `tolerance`."""
        t = (self.estimate - tolerance) / self.stderr
        tail = special.ndtr(t) if self._bootstrap is None else self._bootstrap.cdf(t)
        return max(tail, self._guard.pvalue(tolerance) if self._guard else 0.0, SMALLEST_PVALUE)

    def _resample(self, y: Array, a: float, n_resamples: int, seed: int) -> EmpiricalLaw:
        rng, n = stream(seed, _BOOTSTRAP_STREAM), len(y)
        pivots = np.empty(n_resamples)
        for rows in row_blocks(n_resamples, 4 * n):
            picks = rng.integers(n, size=(rows.stop - rows.start, n), dtype=np.int32)
            resamples = y[np.sort(picks)]
            with np.errstate(all="ignore"):
                estimates, stderrs = distance_and_stderr(resamples / mean(resamples)[:, None], a)
                pivots[rows] = (estimates - self.estimate) / stderrs
        # A degenerate resample counts against closeness, the cautious side.
        return EmpiricalLaw(np.nan_to_num(pivots, nan=-1e150, neginf=-1e150, posinf=1e150))
