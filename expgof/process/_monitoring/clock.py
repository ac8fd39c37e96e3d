"""The tick of a stream's clock, learnt as the gaps come, and their place on it.

Whether stamps or gaps were rounded, and in whichever direction, the ticks of a positive gap beyond
its first are geometric. So the smallest recent positive gap can serve as the tick.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from expgof._compat.records import stored_as
from expgof._utils.types import Array

# A gap within this many ticks of a whole number of them lies on the grid.
_ON_GRID = 1e-3
# So many positive gaps hold one of a single tick, if ticks matter; and a stray is soon forgotten.
_REMEMBERED = 201


@stored_as("clock")
class Clock(NamedTuple):
    """What the gaps so far show: the last positive ones, the greatest, and whether one was 0."""

    recent: Array = np.full(_REMEMBERED, np.inf)
    greatest: float = 0.0
    has_zero: bool = False


def read_ticks(gaps: Array, clock: Clock, resolution: float | str | None) -> tuple[Array, Clock]:
    """Return the tick that each gap is taken on, 0 for an exact gap; and the clock after them."""
    if resolution != "auto":
        return np.full(len(gaps), resolution or 0.0), clock
    is_zero = gaps == 0
    recent = np.append(clock.recent, gaps[~is_zero])
    least = ndimage.minimum_filter1d(recent, _REMEMBERED)[_REMEMBERED // 2 :]
    greatest = np.maximum.accumulate(np.append(clock.greatest, gaps))
    has_zero = np.logical_or.accumulate(is_zero) | clock.has_zero
    ticks = least[np.cumsum(~is_zero) - ~is_zero]
    multiples = gaps / ticks
    # Gaps that are all equal show regular events sooner than a coarse clock.
    is_on_grid = (np.abs(multiples - np.rint(multiples)) < _ON_GRID) & (multiples > 0.5)
    is_coarse = has_zero | (is_on_grid & (greatest[1:] > 1.5 * ticks))
    after = Clock(recent[-_REMEMBERED:].copy(), float(greatest[-1]), bool(has_zero[-1]))
    return np.where(is_coarse, ticks, 0.0), after
