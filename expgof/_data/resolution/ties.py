"""Ties at irregular times, such as the dates of visits or the steps of a digitised curve."""

import numpy as np

from expgof._data.resolution.grid import Grid
from expgof._data.resolution.hidden_grids import digit_steps, significant_digits
from expgof._data.resolution.rounding import SHARE_ABOVE
from expgof._distributions.lifetimes import Observations
from expgof._utils.types import Array

# A heap is unexplained if a smooth density would give it with less than this chance.
_IMPROBABLE = 1e-3
_FEWEST_TIES = 5


def count_irregular_ties(failures: Array, grid: Grid | None) -> int:
    """Return how many failure times repeat others, if their recording cannot explain that; or 0.

    A value that occurs c times, with m - 1 empty steps on each side, holds all c of the values in
    2m - 1 steps. Under a smooth density the chance of that is (2m - 1)^(1 - c).
    """
    levels, counts = np.unique(failures, return_counts=True)
    n_ties, needed = len(failures) - len(levels), max(len(failures) // 10 + 1, _FEWEST_TIES)
    if n_ties < needed or len(levels) < 3:
        return 0
    steps = grid.step if grid else 1e-9 * np.ptp(levels)
    if digits := significant_digits(levels):
        steps = np.maximum(digit_steps(levels, *digits)[1], steps)
    spaces = np.diff(levels, prepend=-np.inf, append=np.inf)
    room = np.maximum(np.rint(np.minimum(spaces[:-1], spaces[1:]) / steps), 1)
    is_unexplained = (1 - counts) * np.log(2 * room - 1) < np.log(_IMPROBABLE)
    return n_ties if (counts - 1) @ is_unexplained >= needed else 0


def between_neighbours(exact: Observations, rounding: str) -> Observations:
    """Return each failure as an interval, as if it had been rounded to the times that occur."""
    failed = np.isfinite(exact.upper)
    levels, positions = np.unique(exact.lower[failed], return_inverse=True)
    share = SHARE_ABOVE[rounding]
    # The first cell reaches down to the threshold, and the last is as wide as its neighbour.
    edges = np.append(0.0, levels + share * np.diff(levels, append=2 * levels[-1] - levels[-2]))
    lower, upper = exact.lower.copy(), exact.upper.copy()
    lower[failed] = np.maximum(edges[positions], exact.entry[failed])
    upper[failed] = np.minimum(edges[positions + 1], exact.cutoff)
    return Observations(lower, upper, exact.entry, exact.counts, exact.cutoff).tallied()
