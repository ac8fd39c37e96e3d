"""Recording that the plain search for a grid misses: two roundings, heaps, significant digits."""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from expgof._data.resolution.blurred_grids import blurred_step
from expgof._data.resolution.grid import TOLERANCE, Grid, detect_grid
from expgof._utils.types import Array

_MAX_CELLS = 2**15
# Fewer distinct values could fall into a pattern by chance: each has one chance in ten or so.
_MIN_DISTINCT = 7
_MAX_DIGITS = 4
# In days: the mean month, and how far a run of true ones can be from as many of it.
_MONTH, _MONTH_SLACK = 365.2425 / 12, 3.5
# Heaps that matter are plain to see in so many values.
_MOST_COUNTED = 100_000
# The multiples of a step that people round to. Heaps on 5, 10 or 15 minutes lead on to the hour.
_FIRST_HEAPS = (100, 60, 10, 7, 5)
_FURTHER_HEAPS = (*_FIRST_HEAPS, 12, 6, 4, 3)


def step_behind_printing(values: Array, printed: Grid) -> Grid | None:
    """Return the grid that values lay on before they were converted and printed, if any."""
    if values[0] < -TOLERANCE * printed.step:
        return None
    off = Grid(printed.step, 0.0).is_off(values)
    # A step of nearly two printed ones passes for two, with ever more strays among the long gaps.
    unit = printed.step / 2 if off.any() and _are_long(values, off) else printed.step
    cells = np.rint(values / unit)
    if np.abs(values / unit - cells).max() > TOLERANCE:
        return None
    if not off.any() and (grid := _grid_with_holes(cells)):
        return grid._replace(step=grid.step * unit)
    step = blurred_step(cells)
    return Grid(step * unit, 0.0, slack=1 / step) if step else None


def _are_long(values: Array, chosen: Array) -> bool:
    """Tell whether some values are clearly longer than the positive ones at large."""
    positive = values[values > 0]
    return bool(values[chosen].mean() > positive.mean() + 3 * positive.std() / chosen.sum() ** 0.5)


def _grid_with_holes(cells: Array) -> Grid | None:
    """Return the grid, in printed steps, that explains why some of those never occur.

    The mean of cos(2 pi x / s) peaks at its step s. A candidate counts only if it leaves no value
    further off than printing could: half a printed step, or a whole one for a difference.
    """
    # A hidden step of s leaves a cell empty in every s / (s - 1), and so has this little to gain.
    full = cells[np.argmax(np.append(cells[1:] - cells[:-1] > 1, True))] - cells[0]
    if full > max(len(cells) / 15, 6):
        return None
    if days := _months(cells):
        return Grid(days, 0.0, slack=_MONTH_SLACK / days)
    levels, counts = np.unique(cells, return_counts=True)
    near = levels <= min(cells[19 * len(cells) // 20], _MAX_CELLS)
    if np.count_nonzero(near) < _MIN_DISTINCT:
        return None
    size = fft.next_fast_len(16 * int(levels[near][-1]), real=True)
    spectrum = fft.rfft(np.bincount(levels[near].astype(int), counts[near]), size).real
    # Lower frequencies show the shape of the distribution rather than a grid: for an exponential of
    # mean m, the mean cosine is 1 / (1 + (2 pi f m)^2), which is 0.05 at f = 0.7 / m.
    lowest = min(int(0.7 * size / (cells.mean() - cells[0])) + 1, len(spectrum) - 1)
    frequency = (lowest + spectrum[lowest:].argmax()) / size
    candidates = []
    # A step under two printed steps shows at its alias.
    for guess, reach in ((1 / frequency, 0.5), (1 / (1 - frequency), 0.5), (1 / frequency, 1.0)):
        step = _fit_step(levels, counts, guess, reach) if guess > 2.2 * reach else None
        # Some of the printed points must be impossible, or any data would fit.
        if step and (Grid(step, 0.0).misses(np.arange(50)) * step > 1.05 * reach).any():
            likelihood = counts @ np.log(step * _weights(levels, step, reach))
            # A likelihood ratio passes c by chance at most once in c (Markov's inequality), and the
            # step is the best of `size` frequencies.
            if _evidence(levels, counts, step, reach) > np.log(1e5 * size):
                candidates.append((likelihood, Grid(step, 0.0, slack=reach / step)))
    return max(candidates)[1] if candidates else None


def _months(days: Array) -> float:
    """Return the mean length of the months or quarters that sorted days are made of, or 0."""
    days = days[days.searchsorted(1) :]
    # A number of days is near whole months with one chance in five.
    if len(days) < 10 or days[0] < _MONTH - _MONTH_SLACK or days[-1] > 1e6:
        return 0.0
    months = np.rint(days / _MONTH).astype(np.int64)
    is_found = np.abs(days - _MONTH * months).max() <= _MONTH_SLACK and np.ptp(months) > 1
    return _MONTH * float(np.gcd.reduce(months)) if is_found else 0.0


def _weights(cells: Array, step: float, reach: float) -> Array:
    """Return the chance that the nearest hidden point is printed as each cell."""
    misses = np.abs(cells - step * np.rint(cells / step))
    # A difference falls on either of two printed points, the nearer more often. Halves that
    # were rounded both ways put it a whole step off.
    chances = np.maximum(1 - misses, 0.02) if reach > 0.5 else 1.0
    return np.where(misses <= reach + 1e-6, chances, 1e-3)


def _evidence(levels: Array, counts: Array, step: float, reach: float) -> float:
    """Return the log-likelihood ratio of a hidden grid to a smooth distribution on the printed one.

    Each level is weighed against its neighbours alone, so the shape of the distribution plays no
    part.
    """
    radius = min(int(np.ceil(step)), 50)
    cells = levels[:, None] + np.arange(-radius, radius + 1)
    weights = _weights(cells, step, reach)
    nearby = np.average(weights, axis=1, weights=cells >= levels[0])
    return float(counts @ np.log(weights[:, radius] / nearby))


def _fit_step(levels: Array, counts: Array, step: float, reach: float) -> float | None:
    """Return a step near the given one whose multiples are all within `reach` of the levels."""
    # The farthest levels join in only once the step is sharp enough to number them.
    for part in (slice(4 * len(levels) // 5), slice(None)):
        multiples = np.rint(levels[part] / step)
        if not multiples.any():
            return None
        # The least-squares line through the origin, of the levels on their multiples.
        step = (counts[part] * levels[part]) @ multiples / (counts[part] @ multiples**2)
    multiples = np.rint(levels / step)
    if (reach == 0.5 and not np.diff(multiples).all()) or levels[multiples == 0].any():
        return None
    levels, multiples = levels[multiples > 0], multiples[multiples > 0]
    # Each level allows the steps for which |level - multiple * step| <= reach; all must agree.
    low, high = ((levels - reach) / multiples).max(), ((levels + reach) / multiples).min()
    return float(np.clip(step, low, high)) if low <= high * (1 + 1e-12) else None


def heaped_grid(values: Array, grid: Grid | None) -> Grid | None:
    """Return the coarser grid that a part of the sorted values was rounded to, if there is one."""
    if grid is None:
        grid = detect_grid(values[1:][np.diff(values) == 0], None)
        if grid is None:
            return None
        heaped = grid._replace(regrouped=True)
    else:
        heaped = None
    # Heaps on thousands show first as heaps on hundreds.
    while factor := _heaping_factor(values, grid, _FURTHER_HEAPS if heaped else _FIRST_HEAPS):
        finer = (*heaped.finer_heaps, heaped.step) if heaped else ()
        heaped = grid = Grid(factor * grid.step, 0.0, regrouped=True, finer_heaps=finer)
    return heaped


def _heaping_factor(values: Array, grid: Grid, factors: tuple[int, ...]) -> int:
    """Return the number of steps at whose multiples the values pile up, or 0."""
    values = values[:: 1 + len(values) // _MOST_COUNTED]
    cells = np.rint((values - grid.origin) / grid.step) + np.rint(grid.origin / grid.step)
    chances, cells = {0: 1e-6}, np.clip(cells, -(2**62), 2**62).astype(np.int64)
    for factor in (factor for factor in factors if factor <= cells[-1]):
        # Its two neighbours show how full a round cell should be, so it must have both.
        first = -((int(cells[0]) + 2) // -factor) * factor - 1
        counts = np.bincount(cells[cells.searchsorted(first) :] % factor, None, factor).tolist()
        on, beside = counts[0], counts[1] + counts[-1]
        # A pile on the largest value alone is where a test was stopped.
        n_last = (len(cells) - cells.searchsorted(cells[-1])) * (cells[-1] % factor == 0)
        if on > max(1.5 * beside, 12, 2 * n_last):
            # With no heap, a value in one of the three cells is in the middle one with the chance
            # 1/3. This is the binomial tail.
            chances[factor] = special.betainc(on, beside + 1, 1 / 3)
    return min(chances, key=chances.__getitem__)


class SignificantDigits(NamedTuple):
    """How many digits values were printed with, and their finest decimal place."""

    digits: int
    finest: float


def significant_digits(values: Array) -> SignificantDigits | None:
    """Return the digits that sorted, distinct values were printed with, and their finest place.

    None unless the large values end at a coarser place than the small ones.
    """
    levels = values[values > 1e-290]
    if not 2 * _MIN_DISTINCT <= len(levels) <= 10 ** (_MAX_DIGITS + 1):
        return None
    decades = _decades(levels)
    digits = next(
        (d for d in range(1, _MAX_DIGITS + 1) if _divides(decades / 10 ** (d - 1), levels)), 0
    )
    if not digits:
        return None
    places = decades / 10 ** (digits - 1)
    # Values that all end at the place of the seventh largest are on a plain grid.
    place = places[-_MIN_DISTINCT]
    if _divides(place, levels[places < place]):
        return None
    finest = max(p for p in set(places.tolist()) if _divides(p, levels[places < p]))
    return SignificantDigits(digits, finest)


def digit_steps(values: Array, digits: int, finest: float) -> tuple[Array, Array]:
    """Return the distance from each printed value to the next below, and the next above."""
    values = np.maximum(values, finest)
    below, above = (_decades(v) / 10 ** (digits - 1) for v in (values * (1 - 1e-5), values))
    return np.maximum(below, finest), np.maximum(above, finest)


def _decades(values: Array) -> Array:
    return 10 ** np.floor(np.log10(values) + 1e-6)


def _divides(steps: Array | float, values: Array) -> bool:
    multiples = values / steps
    # Single precision is off by up to 1e-3 of the fourth digit.
    return bool((np.abs(multiples - np.rint(multiples)) < 2e-7 * multiples).all())
