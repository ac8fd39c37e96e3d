"""Clocks that stamps hide: behind a second rounding, or in a part of the log."""

import numpy as np
from scipy import fft, special

from expgof._data.resolution.grid import Grid
from expgof._utils.types import Array

_FEWEST, _MOST_PROBED, _MAX_CELLS = 7, 1000, 2**14
# The log-likelihood ratio that one of some thousand grids passes by chance once in a million.
_HEAPED = 21.0


def hidden_ticks(cells: Array) -> Array | None:
    """Number the ticks that stamps were on before they were converted and printed, from 0.

    `cells` are the distinct stamps in printed steps, sorted. None if they show no such clock.
    """
    cells = cells - cells[0]
    if len(cells) < _FEWEST:
        return None
    found = _from_gaps(cells)
    return _from_spectrum(cells) if found is None else found


def _from_gaps(cells: Array) -> Array | None:
    """Take the shortest gaps for one tick. This allows for drift, as of days in decimal years."""
    gaps = np.diff(cells)
    sizes = np.rint(gaps / gaps[gaps <= gaps.min() + 1].mean())
    step = cells[-1] / sizes.sum()

    def fits(lengths: Array) -> Array:
        # Printing moves a gap by up to one step. Leap years stretch it by half a day in 365.
        return Grid(step, 0.0).misses(lengths) * step <= 1 + lengths / 700

    usual = np.linspace(gaps.min(), np.quantile(gaps, 0.95, method="lower"), 500).round()
    # Every gap must fit, and that must be unlikely given the share of all lengths that would.
    is_found = fits(gaps).all() and fits(np.unique(usual)).mean() ** len(gaps) < 1e-8
    return np.append(0, np.cumsum(np.rint(gaps / step))) if is_found else None


def _from_spectrum(cells: Array) -> Array | None:
    """Find an even clock, even one whose step is under two printed ones."""
    near = cells[cells < _MAX_CELLS]
    if len(near) < _FEWEST or len(near) == near[-1] + 1:
        return None
    size, filled = fft.next_fast_len(8 * int(near[-1]), real=True), len(near) / (near[-1] + 1)
    # No step is much longer than the mean gap; lower frequencies show the rate's course.
    lowest = int(size * min(0.7 * filled, 0.05)) + 1
    spectrum = np.abs(fft.rfft(np.bincount(near.astype(int)), size))[lowest:]
    # If cells were filled at random, the power at each frequency would be exponential, with the
    # mean n (1 - filled). The largest of `size` such values is about log(size) times that.
    if spectrum.max() ** 2 < len(near) * (1 - filled) * np.log(size):
        return None
    frequency = (lowest + spectrum.argmax()) / size
    # A short step shows at its alias, or at an overtone of that.
    for step in (1 / frequency, *(1 / (1 - frequency / k) for k in (1, 2, 3))):
        grid = _fitted(cells, step, near[-1])
        reach, ticks = grid.misses(cells).max(), grid.cells(cells).astype(np.int64)
        share = np.mean(grid.misses(np.arange(near[-1])) <= reach + 1e-9)
        if reach * grid.step < 0.6 and np.diff(ticks).all() and share ** len(cells) < 1e-3 / size:
            return (ticks - ticks[0]) // np.gcd.reduce(np.diff(ticks))
    return None


def _fitted(cells: Array, step: float, reach: float) -> Grid:
    """Sharpen a step and its phase on ever more distant stamps."""
    # The circular mean of the stamps, on a circle that is one step round.
    phase = np.angle(np.exp(2j * np.pi * cells[cells <= reach] / step).sum())
    grid, used = Grid(step, step * phase / (2 * np.pi)), cells[:0]
    while len(used) < len(cells):
        used, reach = cells[cells <= reach], 2 * reach
        for _ in range(2):
            if np.ptp(ticks := grid.cells(used)):
                grid = Grid(*np.polyfit(ticks, used, 1))
    return grid


def grid_of_heaps(times: Array, tied: Array, finest: float) -> Grid | None:
    """Return a grid through some tied times that holds far more of all times than is its share."""
    heaps, sizes = np.unique(tied, return_counts=True)
    heaps = np.sort(heaps[np.argsort(-sizes, kind="stable")[:_FEWEST]])
    levels = np.unique(times[:: 1 + len(times) // _MOST_PROBED])
    best: tuple[float, Grid | None] = _HEAPED, None
    for origin, gap in zip(heaps.tolist(), np.diff(heaps).tolist(), strict=False):
        steps = gap / np.arange(1, min(gap / (4.5 * finest), 400))[:, None]
        others = levels[(levels != origin) & (levels != origin + gap)] - origin
        if not (len(steps) and len(others)):
            continue
        shares = (np.abs(others - steps * np.rint(others / steps)) < finest / 2).mean(axis=1)
        chances = finest / steps[:, 0]
        # The binomial log-likelihood ratio, of the share on the grid against its share by chance.
        gains = special.rel_entr(shares, chances) + special.rel_entr(1 - shares, 1 - chances)
        gains *= len(others) * (shares > 2 * chances)
        if gains.max() > best[0]:
            best = gains.max(), Grid(float(steps[gains.argmax(), 0]), origin)
    return best[1]
