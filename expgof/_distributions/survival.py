"""The survival curve of observations, with no distribution assumed."""

import numpy as np

from expgof._distributions.lifetimes import Observations
from expgof._utils.types import Array

_MAX_POINTS = 400
_MAX_ITERATIONS = 500


def survival_points(observations: Observations) -> tuple[Array, Array, float]:
    """Return a few hundred times, the share that outlives each, and the cut-off."""
    lower, upper, entry, counts = (
        getattr(observations, name) for name in ("lower", "upper", "entry", "counts")
    )
    failed = np.isfinite(upper)
    times, first = np.unique(upper[failed], return_inverse=True)
    failures = np.bincount(first, counts[failed])
    previous = np.append(-np.inf, times)[first]
    # Intervals that overlap need Turnbull's estimate; else it is Kaplan and Meier's.
    overlap = (lower[failed] < previous * (1 - 1e-9)).any()
    leave = np.where(failed, upper, lower)
    at_risk = _count_from(leave, counts, times) - _count_from(entry, counts * (entry > 0), times)
    if overlap:
        failures, at_risk = _spread(observations, times)
    shares = np.cumprod(1 - np.minimum(failures / np.maximum(at_risk, 1e-12), 1))
    # Evenly along the curve, on the logarithmic scale that it is drawn on.
    ranks = len(times) - np.geomspace(1, len(times), _MAX_POINTS // 2)
    kept = np.unique(np.rint([ranks, np.linspace(0, len(times) - 1, len(ranks))]).astype(int))
    return times[kept], shares[kept], float(observations.cutoff)


def _count_from(values: Array, counts: Array, times: Array) -> Array:
    """Return how many of the values are at or after each time."""
    order = np.argsort(values)
    return np.append(np.cumsum(counts[order][::-1])[::-1], 0.0)[values[order].searchsorted(times)]


def _spread(observations: Observations, times: Array) -> tuple[Array, Array]:
    """Share each unit among the times in its interval, until the shares reproduce themselves."""
    lower, counts, size = observations.lower, observations.counts, len(times) + 2
    last = times.searchsorted(observations.upper)
    first = np.minimum(times.searchsorted(lower, "right"), last)
    unseen = _count_from(observations.entry, counts * (observations.entry > 0), times)
    masses = np.full(size - 1, 1 / (size - 1))
    for _ in range(_MAX_ITERATIONS):
        total = np.append(0.0, np.cumsum(masses))
        weights = counts / np.maximum(total[last + 1] - total[first], 1e-12)
        expected = (
            masses
            * np.cumsum(np.bincount(first, weights, size) - np.bincount(last + 1, weights, size))[
                :-1
            ]
        )
        failures, at_risk = expected[:-1], np.cumsum(expected[::-1])[:0:-1] - unseen
        shares = np.cumprod(1 - np.clip(failures / np.maximum(at_risk, 1e-12), 0, 1))
        previous, masses = masses, -np.diff(np.concatenate([[1.0], shares, [0.0]]))
        if np.abs(masses - previous).sum() < 1e-3:
            break
    return failures, at_risk
