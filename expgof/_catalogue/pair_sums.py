"""For each value of a large sample, how many pairs of values sum to less: by convolution.

Values are binned and their counts convolved by FFT. On a grid that is exact. Otherwise only sums
within a cell of the value can be misjudged, and each scale of a heavy tail gets cells of its own.
"""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import fft

from expgof._data.resolution.grid import detect_grid
from expgof._utils.types import Array

# Cells for a scale with a tenth of the values, and for a thinner one.
_MANY_CELLS, _FEW_CELLS = 2**21, 2**17
_SCALE_RATIO = 16
# Up to this many values in a scale are counted one by one.
_FEW_VALUES = 8


def pairs_below(values: Array, inclusive: bool) -> Array:
    """Count the ordered pairs, with repeats, whose sum is below each sorted positive value."""
    if (cells := _lattice_cells(values)) is not None:
        sums = np.cumsum(np.rint(_self_convolution(np.bincount(cells))))
        return sums[cells - (not inclusive)]
    counts = _in_crowded_scales(values.astype(float).tobytes()).copy()
    side: Literal["left", "right"] = "right" if inclusive else "left"
    for index in np.flatnonzero(np.isnan(counts)):
        counts[index] = values.searchsorted(values[index] - values, side).sum()
    return counts


@lru_cache(maxsize=1)  # Three tests of a suite ask in turn about the same sample.
def _in_crowded_scales(buffer: bytes) -> Array:
    """Return the counts, with NaN for the values that have few others in their scale."""
    values = np.frombuffer(buffer)
    counts, stop = np.full(len(values), np.nan), len(values)
    while stop:
        start = int(values.searchsorted(values[stop - 1] / _SCALE_RATIO))
        if stop - start > _FEW_VALUES:
            n_cells = _MANY_CELLS if 10 * (stop - start) > len(values) else _FEW_CELLS
            counts[start:stop] = _by_bins(values[:stop], start, n_cells)
        stop = start
    return counts


def _by_bins(values: Array, start: int, n_cells: int) -> Array:
    position = values * ((n_cells - 2) / values[-1])
    below = position.astype(np.intp)
    share = position - below
    # Each value is shared between the two nearest points, which keeps its mean.
    masses = np.bincount(below, 1 - share, n_cells) + np.bincount(below + 1, share, n_cells)
    density = _self_convolution(masses)
    sums = np.cumsum(density) - density / 2
    below, share = below[start:], share[start:]
    # A value plus one in the first cell counts as half below that same value, and never is.
    repeats = values.searchsorted(values[start:], "right") - values.searchsorted(values[start:])
    with_itself = repeats * (masses[0] + masses[1] * share * (1 - share))
    return sums[below] * (1 - share) + sums[below + 1] * share - with_itself


def _self_convolution(masses: Array) -> Array:
    size = fft.next_fast_len(2 * len(masses), real=True)
    return fft.irfft(fft.rfft(masses, size) ** 2, size)[: len(masses)]


def _lattice_cells(values: Array) -> Array | None:
    """Return the values as multiples of one step, if ties show that sums can equal them."""
    grid = None if np.diff(values).all() else detect_grid(np.append(0.0, values), None)
    if grid is None or values[-1] / grid.step > 2 * _MANY_CELLS:
        return None
    cells = np.rint(values / grid.step)
    return cells.astype(np.intp) if np.abs(values / grid.step - cells).max() < 1e-6 else None
