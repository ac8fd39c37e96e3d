"""Finding the clock that a log was kept on, and moving the log exactly onto its ticks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from expgof._data.resolution.grid import TOLERANCE, detect_grid
from expgof._data.resolution.hidden_clocks import grid_of_heaps, hidden_ticks
from expgof._data.resolution.ticks import Ticks
from expgof._utils.arguments import argument
from expgof._utils.text import counted
from expgof._utils.types import Array
from expgof.process._log.events import Events

_N_PROBED, _DAY, _MONTH = 2000, np.timedelta64(1, "D"), np.timedelta64(1, "M")
# Fewer gaps may all be even by chance.
_FEWEST = 8


def clock_of(raw: Events, resolution: Any) -> tuple[Ticks | None, Events]:
    """Return the ticks, if the log shows any, and the log on them."""
    if resolution != "auto":
        raw = _in_phase(raw, resolution)
        ticks = _stated_ticks(raw, resolution)
        return ticks, _moved(raw, ticks)
    found = _find_ticks(raw)
    if step := _step_of_units(raw, found):
        raw = _in_phase(raw, step)
        found = _find_ticks(raw)
    if found and found.edges is not None:
        return found, raw
    if found:
        found, raw = _behind_printing(raw, found)
    heaps = _ticks_of_ties(raw, found)
    return (heaps, _regrouped(raw, heaps)) if heaps else (found, raw)


def _stated_ticks(raw: Events, step: float) -> Ticks:
    ticks = Ticks(step, raw.times[0])
    if (off := np.abs(raw.times - ticks.nearest(raw.times)) > 0.3 * step).any():
        raise ValueError(
            f"{counted(off.sum(), 'time')}, such as that in row {raw.rows[off][0]}, are off the "
            f"grid of {argument('resolution', step)}. State the step of the clock, or use "
            f"{argument('resolution', 'auto')}."
        )
    return ticks


def _find_ticks(raw: Events) -> Ticks | None:
    """Return the coarsest ticks that hold every time."""
    times, stride = raw.times, 1 + len(raw.times) // _N_PROBED
    probes = np.unique(np.append(times[:_N_PROBED], times[::stride]))
    if len(probes) < 2:
        return None
    if months := _months(raw, probes):
        return months
    for step in _likely_steps(raw, probes):
        ticks = Ticks(float(step), float(probes[0]))
        if np.abs(times - ticks.nearest(times)).max() <= 0.05 * step:
            return ticks
    return None


def _likely_steps(raw: Events, probes: Array) -> Iterator[float]:
    """Yield the steps of whole numbers, of any grid, and of printed decimals."""

    def in_whole(unit: float) -> Iterator[float]:
        whole = (probes - probes[0]) / unit
        is_whole = np.abs(whole - np.rint(whole)).max() < 1e-4 + 1e-15 * whole[-1]
        if is_whole and 0.5 < whole[-1] < 2**50:
            yield unit * np.gcd.reduce(np.rint((raw.times - probes[0]) / unit).astype(np.int64))

    yield from in_whole(raw.scale.step or 1.0)
    if grid := detect_grid(probes, None):
        yield grid.step
    if len(probes) >= _FEWEST and (raw.source.is_table or not np.diff(raw.times).all()):
        for decimals in range(1, 7):
            yield from in_whole(0.1**decimals)


def _step_of_units(raw: Events, shared: Ticks | None) -> float:
    """Return the step within each unit if it is coarser than that across them, and else 0."""
    if len(raw.starts) == 1 or (shared and shared.edges is not None):
        return 0.0
    if np.count_nonzero((np.diff(raw.times) > 0) & (np.diff(raw.codes) == 0)) < _FEWEST:
        return 0.0
    own = _find_ticks(replace(raw, times=raw.times - raw.extremes(True)[0][raw.codes]))
    return own.step if own and own.step > 1.5 * (shared.step if shared else 0) else 0.0


def _ticks_of_ties(raw: Events, finest: Ticks | None) -> Ticks | None:
    """Return the far coarser clock that a part of the log was kept on, if its ties show one."""
    tied = raw.times[raw.repeats]
    if raw.source.is_table or not len(tied):
        return None
    grid = grid_of_heaps(raw.times, tied, finest.step if finest else 1e-9 * np.ptp(raw.times))
    return grid and Ticks(grid.step, grid.origin)


def _in_phase(raw: Events, step: float) -> Events:
    """Shift each unit by up to half a step, so that clocks in different zones tick together."""
    first = raw.extremes(True)[0]
    lags = np.nan_to_num(first - Ticks(step, raw.times[0]).nearest(first))
    is_needed = np.abs(lags).max() > 1e-7 * step
    return raw.rescale(lambda codes, times: times - lags[codes]) if is_needed else raw


def _moved(raw: Events, ticks: Ticks) -> Events:
    """Return the log without the noise of printing, in its times and in bounds that share it."""
    reach = np.abs(ticks.nearest(raw.times) - raw.times).max()

    def onto_ticks(codes: Array, times: Array) -> Array:
        nearest = ticks.nearest(times)
        return np.where(np.abs(nearest - times) <= 1.01 * reach, nearest, times)

    return raw.rescale(onto_ticks) if reach > 1e-7 * ticks.step else raw


def _regrouped(raw: Events, ticks: Ticks) -> Events:
    """Return the log with each time at the start of its tick."""
    times = ticks.edge(ticks.index(raw.times + TOLERANCE * ticks.step))
    n_finer = np.count_nonzero(np.abs(times - raw.times) > TOLERANCE * ticks.step)
    provenance = raw.provenance.with_note("coarser clock", count=n_finer)
    return replace(raw, times=times, provenance=provenance)


def _behind_printing(raw: Events, printed: Ticks) -> tuple[Ticks, Events]:
    """Undo a second rounding, as of whole days that were written as years to three decimals."""
    if raw.scale.tick is not None or np.ptp(raw.times) > 1e3 * printed.step * len(raw.times):
        return printed, _moved(raw, printed)
    cells, rows = np.unique(np.rint((raw.times - printed.origin) / printed.step), return_index=True)
    levels, found = raw.times[rows], hidden_ticks(cells)
    # Whole numbers that skip one in seven are likelier days with no Sundays.
    if found is None or (np.ptp(levels) < 2 * printed.step * found[-1] and printed.step % 1 == 0):
        return printed, _moved(raw, printed)
    ticks = Ticks(np.ptp(levels) / found[-1], levels[0])
    shifts = ticks.edge(found) - levels
    return ticks, raw.rescale(lambda codes, times: times + np.interp(times, levels, shifts))


def _months(raw: Events, probes: Array) -> Ticks | None:
    """Return ticks of whole months, if every stamp has the same place in its month."""
    scale = raw.scale
    if not scale.are_dates or np.diff(probes).min() < 27 * 86_400 * scale.second:
        return None
    stamps = scale.times(np.unique(raw.times), local=True)
    months = stamps.astype("M8[M]")
    since, until = (stamps - months) / _DAY, (months + _MONTH - stamps) / _DAY
    is_end = bool((until <= 1).all())
    if not (is_end or np.ptp(since) == 0) or (since.any() and len(stamps) < _FEWEST // 2):
        return None
    step = np.gcd.reduce(np.diff(months).astype(np.int64))
    # A stamp begins its period, unless it is the last day of a month, or the middle one.
    origin = months[0] - _MONTH * (step - 1) * is_end
    offset = (stamps[0] - months[0]) * int(not (is_end or 13 <= since[0] < 16))
    reach = np.array([np.nanmin([*raw.starts, probes[0]]), np.nanmax([*raw.ends, probes[-1]])])
    first, last = (scale.times(reach, local=True).astype("M8[M]") - origin).astype(int) // step
    firsts = origin + _MONTH * step * np.arange(first - 1, last + 3)
    edges = scale.numbers(firsts.astype("M8[D]") + offset)
    return Ticks(float(np.diff(edges).mean()), 0.0, edges)
