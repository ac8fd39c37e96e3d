"""Finding the grid that values were recorded on, in any units and through float noise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from expgof._utils.arguments import argument
from expgof._utils.types import Array

#: A value this many steps from a grid point, or fewer, lies on it.
TOLERANCE = 0.02
# Shares of the typical gap between far-apart values, below which a difference may be noise.
_NOISE_LEVELS = (1e-3, 1e-5, 1e-7, 1e-11)
_DIVISORS = np.arange(1.0, 65)
_N_PROBES = 32
_MAX_TRIES, _MOST_REFINED = 4, 20_000


class Grid(NamedTuple):
    """The points origin + k step, for whole numbers k."""

    step: float
    origin: float
    #: How many steps printing may have moved a value from its point.
    slack: float = 0.0
    #: Whether values that were recorded more finely are counted on it too.
    regrouped: bool = False
    #: The finer steps on whose multiples the values pile up as well.
    finer_heaps: tuple[float, ...] = ()

    def misses(self, values: Array) -> Array:
        """Return how many steps each value lies from the nearest point."""
        position = (values - self.origin) / self.step
        return np.abs(position - np.rint(position))

    def is_off(self, values: Array) -> Array:
        """Flag the values that lie on no point."""
        return self.misses(values) > TOLERANCE + self.slack

    def first_cell(self, threshold: float) -> float:
        """Return k of the first point at or above the threshold."""
        return np.ceil((threshold - self.origin) / self.step - TOLERANCE - self.slack)

    def cells(self, values: Array) -> Array:
        """Return k of the nearest points; halves go up, whatever their float noise."""
        return np.floor((values - self.origin) / self.step + 0.500001)

    def snap(self, values: Array) -> Array:
        """Return the nearest points."""
        return self.origin + self.step * self.cells(values)


def may_be_rounded(y: Array, harmless_step: float) -> Array:
    """Flag the sorted rows of mean 1 that are worth a search for a grid.

    A grid that matters shows in ties or zeros, or else its step divides the smallest gap.
    """
    n = y.shape[1]
    gaps = y[:, 1:] - y[:, :-1] if n > 2 else y
    smallest = np.minimum.reduce(gaps, axis=1)
    # The gaps of n sorted exponentials have the rates n - 1, ..., 1, so the smallest has a rate
    # near n^2 / 2. It is this small in one sample of 2,000; otherwise it is a tie, up to noise.
    flags = np.minimum(smallest, y[:, 0]) < 1e-3 / n**2
    sparse = smallest > 0.9 * harmless_step
    if np.count_nonzero(sparse):
        sparse = np.flatnonzero(sparse & ~flags)
        most = smallest[sparse] / (0.9 * harmless_step)
        divisors = _DIVISORS[: int(most.max(initial=0))]
        multiples = (gaps[sparse, :7] / smallest[sparse, None])[:, None, :] * divisors[:, None]
        # Each gap is near a multiple with a chance of 2 * tolerance, so few gaps must fit closely.
        tolerance = min(2 * TOLERANCE, 10 ** (-5 / max(n - 2, 1)))
        misfits = (np.abs(multiples - np.rint(multiples)) > tolerance).sum(axis=2)
        # One stray value, where that is allowed, spoils two gaps.
        fits = (misfits <= (2 if n > 20 else 0)) & (divisors <= most[:, None])
        flags[sparse] = fits.any(axis=1)
    return flags


def detect_grid(values: Array, threshold: float | None) -> Grid | None:
    """Return the coarsest grid that holds nearly all of the sorted values, if there is one."""
    if len(values) < 2 or values[-1] - values[0] <= 1e-14 * abs(values[-1]):
        return None
    # A handful of whole numbers may all be odd by chance; the threshold rules that grid out.
    if len(values) < 12 and threshold is not None:
        grid = _search(np.concatenate([[threshold], values]))
        if grid is not None:
            return grid
    return _search(values)


def stated_grid(values: Array, step: float, threshold: float | None, label: str) -> Grid:
    """Return the grid of the stated step that holds every value."""
    if np.abs(values).max() * 1e-14 > step:
        raise ValueError(
            f"{argument('resolution', step)} is finer than floating point can hold for {label}; "
            f"use {argument('resolution', None)}."
        )
    origins = [values.min()] if threshold is None else [threshold, threshold + step / 2]
    grids = [Grid(step, origin) for origin in (*origins, 0.0, step / 2)]
    best = min(grids, key=lambda grid: np.count_nonzero(grid.is_off(values)))
    off = values[best.is_off(values)]
    if len(off) and (printed := _printed_grid(values, step)):
        return printed
    if len(off):
        raise ValueError(
            f"{len(off)} of {len(values)} values of {label}, such as {off[0]:.10g}, are off the "
            f"grid of {argument('resolution', step)}. State the step that they were recorded "
            f"with, or use {argument('resolution', 'auto')}, which allows a few stray values, or "
            "None for exact values."
        )
    return best


def _printed_grid(values: Array, step: float) -> Grid | None:
    """Return the multiples of the step, if printing with fewer digits explains every miss."""
    printed = detect_grid(values, None)
    if printed is None or printed.step > step / 1.1:
        return None
    # A difference of two printed values is off by up to a whole printed step.
    reach = 1.001 if printed.step < step / 2 else 0.501
    grid = Grid(step, 0.0, slack=reach * printed.step / step)
    misses = grid.misses(values)
    # Values that fill all the room between points were never on them. An error that is uniform over
    # a width w has a mean cos(2 pi error) of sinc(w), and a difference has two such errors.
    is_centred = np.cos(2 * np.pi * misses).mean() > 0.7 * np.sinc(printed.step / step) ** 2
    return grid if is_centred and (misses <= grid.slack).all() else None


def _search(values: Array) -> Grid | None:
    gaps = values[1:] - values[:-1]
    if grid := _crowded_grid(values, gaps):
        return grid
    spread = values[9 * len(values) // 10] - values[0]
    if spread <= 1e-9 * (values[-1] - values[0]):
        spread = values[-1] - values[0]
    n_levels = 1
    for noise in _NOISE_LEVELS:
        starts = np.flatnonzero(np.concatenate([[True], gaps > noise * spread]))
        if len(starts) == n_levels:
            continue
        n_levels = len(starts)
        counts = np.diff(starts, append=len(values))
        levels = values[starts + counts // 2]
        commonest = values[starts[counts.argmax()] :][: counts.max()]
        for guess in _guesses(levels, counts):
            stride = 1 + len(levels) // _MOST_REFINED
            grid = _refine(guess, levels[::stride], counts[::stride])
            if _is_convincing(grid, values, commonest):
                return grid
    return None


def _crowded_grid(values: Array, gaps: Array) -> Grid | None:
    """Return the grid of the smallest gap, if neighbouring points are too full for any coarser."""
    ends = gaps.nonzero()[0]
    if not 5 <= len(ends) <= 0.7 * len(gaps):
        return None
    steps, span = gaps[ends] / gaps[ends].min(), values[-1] - values[0]
    cells, bounds = np.rint(steps), np.concatenate([[-1], ends, [len(gaps)]])
    counts = bounds[1:] - bounds[:-1]
    # A coarser grid misses one of each pair of neighbours, and so over a fifth of the values.
    is_crowded = np.minimum(counts[1:], counts[:-1]) @ (cells == 1) > 0.42 * len(values)
    is_exact = np.abs(steps - cells).max() < 1e-9 and cells.max() < 1e4
    return Grid(float(span / cells.sum()), float(values[0])) if is_crowded and is_exact else None


def _guesses(levels: Array, counts: Array) -> Iterator[Grid]:
    """Yield grids that fit most gaps between the most frequent levels, the coarsest first."""
    frequent = np.argsort(-counts, kind="stable")[:_N_PROBES]
    # Levels far rarer than the second commonest may be strays, which split the true gaps.
    frequent = frequent[counts[frequent] > counts[frequent[1]] / 6]
    smallest_gaps = {np.diff(np.sort(levels[frequent[:k]])).min() for k in (2, 3, 8, _N_PROBES)}
    probes = np.sort(frequent)
    gaps = np.diff(levels[probes])
    weights = np.minimum(counts[probes[1:]], counts[probes[:-1]])
    bases = [*smallest_gaps, np.sort(gaps)[len(gaps) // 3]]
    steps = np.sort(np.divide.outer(bases, _DIVISORS).ravel())[::-1]
    fits = _is_multiple(gaps, steps)
    likely = (fits @ weights >= 0.6 * weights.sum()) & fits.any(axis=1)
    tried: list[float] = []
    for step, fit in zip(steps[likely].tolist(), fits[likely], strict=True):
        if not tried or step < tried[-1] * (1 - 1e-3):
            tried.append(step)
            yield Grid(step, levels[probes[np.argmax(fit * weights)]])
        if len(tried) == _MAX_TRIES:
            break
    # Where values heap on round numbers, only the rarer levels show the true step.
    if counts.max() > 1:
        gaps = np.diff(levels)[:: 1 + len(levels) // (4 * _N_PROBES)]
        steps = np.quantile(gaps, 0.1, method="lower") / _DIVISORS
        for step in steps[_is_multiple(gaps, steps).mean(axis=1) > 0.85][:1].tolist():
            yield Grid(step, levels[frequent[0]])


def _is_multiple(gaps: Array, steps: Array) -> Array:
    multiples = gaps / steps[:, None]
    return (np.abs(multiples - np.rint(multiples)) <= 2 * TOLERANCE) & (multiples > 0.5)


def _refine(grid: Grid, levels: Array, counts: Array) -> Grid:
    """Sharpen the step on ever more distant levels, before its error can add up to a cell."""
    step, offsets = grid.step, levels - grid.origin
    reach, farthest = 8.0, np.abs(offsets).max() / step
    while True:
        position = offsets / step
        cells = np.rint(position)
        used = (np.abs(cells) <= reach) & (cells != 0) & (np.abs(position - cells) <= 0.25)
        if used.any():
            # A weighted median, so that stray values have no say.
            ratios = offsets[used] / cells[used]
            order = np.argsort(ratios)
            weight = np.cumsum((counts[used] * np.abs(cells[used]))[order])
            step = ratios[order[np.searchsorted(weight, 0.5000001 * weight[-1])]]
        if reach >= farthest:
            break
        reach *= 8
    return Grid(float(step), float(grid.origin))


def _is_convincing(grid: Grid, values: Array, commonest: Array) -> bool:
    # Any grid can pass through the commonest level, so only the other values count.
    n_others = len(values) - len(commonest)
    misses = grid.misses(values)
    on_grid = misses <= TOLERANCE
    if np.count_nonzero(~on_grid) > max(n_others - 10, 0) // 5:
        return False
    n_cells = np.count_nonzero(np.diff(grid.cells(values[on_grid]))) + 1
    # Beside a few huge values, all the rest look like one level with noise.
    if (n_others < 10 or n_cells < 3) and np.count_nonzero(np.diff(commonest)) >= n_others:
        return False
    # A continuous value comes within m steps of a point with the chance 2m. Two cells fix a grid
    # and prove nothing; each further cell is one such coincidence, and so are ten more values.
    chance = (2 * misses[on_grid].max()) ** max(n_cells - 2 + n_others // 10, 1)
    return bool(len(values) > 2 and n_cells > 1 and chance < 1e-6)
