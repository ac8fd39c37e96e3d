"""A few rows that stand for a sample in a likelihood, small enough for a result to keep."""

from functools import lru_cache

import numpy as np
from scipy import special

from expgof._distributions.lifetimes import Observations
from expgof._utils.types import Array

_ROWS = 64


def summary_of_sorted(failures: Array) -> Observations:
    """Return some order statistics, and between them the counts of the rest."""
    lower, upper, counts = _pattern(len(failures))
    return Observations(failures[lower], failures[upper], 0 * counts, counts)


def summary_of(found: Observations) -> Observations | None:
    """Return any observations in few rows; None if they have too many intervals for that."""
    if len(found.lower) <= 8 * _ROWS:
        return found
    is_censored = np.isinf(found.upper)
    if found.cutoff < np.inf and found.entry.any():
        return None
    # Narrow cells count at their middle.
    middles, counts = (found.lower + found.upper)[~is_censored] / 2, found.counts.astype(int)
    if (found.upper - found.lower)[~is_censored].max() > 0.05 * middles.mean():
        return None
    failures = summary_of_sorted(np.sort(np.repeat(middles, counts[~is_censored])))
    parts = [(failures.lower, failures.upper, failures.entry, failures.counts)]
    for times, rows, is_entry in ((found.lower, is_censored, 0), (found.entry, found.entry > 0, 1)):
        ordered = np.sort(np.repeat(times[rows], counts[rows]))
        if len(ordered):
            starts = _ranks(len(ordered))
            sizes = np.diff(starts, append=len(ordered)).astype(float)
            means = np.add.reduceat(ordered, starts) / sizes
            parts.append((means * (1 - is_entry), sizes * np.inf, means * is_entry, sizes))
    lower, upper, entry, sizes = map(np.concatenate, zip(*parts, strict=True))
    return Observations(lower, upper, entry, sizes, found.cutoff)


def _ranks(n: int) -> Array:
    """Return ranks that crowd at both ends, where the logarithm and the tail need them."""
    if n <= 2 * _ROWS:
        return np.arange(n)
    ends = n * special.expit(np.linspace(-1, 1, _ROWS) * np.log(2.0 * n))
    return np.unique(np.append(ends, np.linspace(0, n - 1, _ROWS // 2)).astype(int))


@lru_cache(maxsize=64)
def _pattern(n: int) -> tuple[Array, Array, Array]:
    ranks = _ranks(n)
    between = np.flatnonzero(np.diff(ranks) > 1)
    counts = np.append(np.ones(len(ranks)), np.diff(ranks)[between] - 1.0)
    return np.append(ranks, ranks[between]), np.append(ranks, ranks[between + 1]), counts
