"""From a table, and a statement of what its columns mean, to the events of a log."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from expgof._data.inputs import read_columns
from expgof._data.time.scale import Timescale
from expgof._utils.arguments import argument
from expgof._utils.checks import check_choice
from expgof._utils.types import Array
from expgof.process._log.arguments import is_by_stratum, read_outages
from expgof.process._log.events import Events, Source
from expgof.process._log.intervals import (
    check_intervals,
    counts_in_intervals,
    previous_edges,
    successive_counts,
)
from expgof.process._log.raw import raw_events
from expgof.process._log.table import Columns, EventTable
from expgof.process._log.unit_windows import UnitWindows, units_of
from expgof.process._log.windows import Intervals, time_order


class Meaning(NamedTuple):
    """The arguments of `EventLog.from_frame`."""

    time: Any
    strata: Any
    event: Any
    counts: Any
    entry: Any
    until: Any
    start: Any
    end: Any
    label: str
    unit: str | None
    exposure: Any
    windows: Any
    outages: Any
    gaps: bool
    distinct: bool
    select: Any
    between: tuple[Any, Any]

    def given(self, *names: str) -> list[str]:
        """Return those of some arguments that are used."""
        values = (getattr(self, name) for name in names)
        return [n for n, v in zip(names, values, strict=True) if v is not None and v is not False]


_ABOUT_TIMES = ("event", "entry", "end", "windows", "outages", "gaps", "distinct")
_CONFLICTS = {
    "gaps": ("counts", "entry", "until", "distinct", "windows", "start"),
    "until": ("entry", "exposure"),
    "distinct": ("counts",),
}


def events_of_frame(frame: Any, meaning: Meaning) -> tuple[Events, Array]:
    """Return the events as given, and which of the frame's rows are of the selected kind."""
    _check(meaning)
    windows = None if meaning.windows is None else Columns(meaning.windows, "windows")
    listed = None if windows is None else dict.fromkeys(units_of(windows, meaning.strata)[1])
    bounds = {"start": meaning.start, "end": meaning.end, "windows": listed}
    table = EventTable(Columns(frame), meaning.time, meaning.strata, meaning.unit, **bounds)
    is_selected = table.flags(meaning.select, "select")
    if _are_intervals(meaning):
        return _of_intervals(table, meaning, is_selected), np.ones_like(is_selected)
    return _of_times(table, meaning, windows, is_selected), is_selected


def _are_intervals(meaning: Meaning) -> bool:
    is_stated = meaning.time is None or meaning.label == "end" or meaning.given("until", "exposure")
    return meaning.counts is not None and bool(is_stated)


def _check(meaning: Meaning) -> None:
    check_choice(argument("label"), meaning.label, ("start", "end"))
    needs_counts = meaning.time is None or meaning.label == "end" or meaning.exposure is not None
    if needs_counts and meaning.counts is None:
        raise ValueError(
            f"Only {argument('counts')} can go with {argument('label', 'end')}, with "
            f"{argument('exposure')}, or without times."
        )
    pairs = [
        (n, other) for n in meaning.given(*_CONFLICTS) for other in meaning.given(*_CONFLICTS[n])
    ]
    if pairs:
        first, second = map(argument, pairs[0])
        raise ValueError(f"{first} cannot go with {second}; leave one out.")


def _of_intervals(table: EventTable, meaning: Meaning, is_selected: Array) -> Events:
    by_ends = meaning.label == "end" and not meaning.given("until", "exposure")
    if others := meaning.given(*_ABOUT_TIMES, *(() if by_ends else ("start",))):
        raise ValueError(
            f"{argument(others[0])} needs the dates of the counts, and these are intervals."
        )
    counts = np.where(is_selected, table.numbers(meaning.counts, "counts"), np.nan)
    order = np.lexsort((table.times, table.codes))
    if by_ends:
        return _by_their_ends(table, meaning.start, counts, order)
    if meaning.until is not None:
        return _by_both_edges(
            table, table.columns.times(meaning.until, "until", table.scale), counts, order
        )
    lengths, scale = np.ones(len(counts)), Timescale()
    if meaning.exposure is not None:
        exposure = read_columns(table.columns.get(meaning.exposure, "exposure"), "exposure")
        lengths, scale = exposure.values[0], Timescale(0, "s", "s") if exposure.durations else scale
    return successive_counts(table.codes, counts, lengths, order, Source(table.labels, scale=scale))


def _by_both_edges(table: EventTable, upper: Array, counts: Array, order: Array) -> Events:
    check_intervals(table.codes, counts, upper - table.times, table.source)
    zero = np.inf if table.scale.are_dates else -float(table.scale.origin)
    starts = np.full(table.n_units, min(table.times.min(), zero))
    cells = Intervals(table.codes[order], table.times[order], upper[order])
    overlaps = cells.lower < previous_edges(cells.codes, cells.upper, starts)
    table.refuse(overlaps[np.argsort(order)], "overlaps the interval before it; correct it")
    return counts_in_intervals(cells, counts[order], order, starts, table.source)


def _by_their_ends(table: EventTable, start: Any, counts: Array, order: Array) -> Events:
    """Each interval begins where the one before it ends."""
    windows, codes, upper = UnitWindows(table), table.codes[order], table.times[order]
    windows.take_bound("start", start)
    steps = np.diff(upper)[np.diff(codes) == 0]
    if start is None and len(steps) and np.ptp(steps) <= 1e-6 * steps[0]:
        first = np.diff(codes, prepend=-1) > 0
        windows.state("start", codes[first], upper[first] - steps[0])
    windows.begin_at_zero()
    if np.isnan(starts := windows.bounds["start"]).any():
        raise ValueError(f"The first interval has no beginning; give it as {argument('start')}.")
    lower = previous_edges(codes, upper, starts)
    check_intervals(table.codes, counts, (upper - lower)[np.argsort(order)], table.source)
    events = counts_in_intervals(
        Intervals(codes, lower, upper), counts[order], order, starts, table.source
    )
    notes = events.provenance.notes + windows.provenance.notes
    return replace(events, provenance=replace(events.provenance, notes=notes).with_note("by ends"))


def _of_times(
    table: EventTable, meaning: Meaning, listed: Columns | None, is_selected: Array
) -> Events:
    if meaning.gaps:
        _sum_gaps(table)
    windows = _stated_windows(table, meaning, listed)
    has_start = not np.isnan(windows.bounds["start"]).all()
    if meaning.distinct:
        _drop_repeats(table, windows, is_selected)
    if meaning.until is not None:
        windows.take_repairs(table.columns.times(meaning.until, "until", table.scale))
    windows.cut(read_outages(meaning.outages, table.labels, table.scale))
    _restrict(table, windows, meaning, is_selected)
    if meaning.entry is not None:
        windows.end_with_last_events()
    rows = np.flatnonzero(windows.is_event)
    counts = None if meaning.counts is None else table.numbers(meaning.counts, "counts")[rows]
    source = table.source._replace(has_start=has_start)
    starts, ends = windows.bounds.values()
    events = raw_events(
        table.codes[rows], table.times[rows], counts, rows, starts, ends, windows.outages, source
    )
    return replace(events, provenance=_with_repair(windows, is_selected, meaning))


def _with_repair(windows: UnitWindows, is_selected: Array, meaning: Meaning) -> Any:
    lengths = windows.repairs[windows.is_event & is_selected & ~np.isnan(windows.repairs)]
    if meaning.until is None or not len(lengths):
        return windows.provenance
    return windows.provenance.with_findings({"repair": float(lengths.mean())})


def _stated_windows(table: EventTable, meaning: Meaning, listed: Columns | None) -> UnitWindows:
    windows, keys = UnitWindows(table), {"start": meaning.start, "end": meaning.end}
    is_event = table.flags(meaning.event, "event")
    if listed is not None:
        windows.take_table(listed, meaning.strata, keys)
        keys = {side: key for side, key in keys.items() if key not in listed}
    windows.take_bound("start", keys.get("start"))
    if meaning.entry is not None:
        windows.take_start_stop_rows(
            table.columns.times(meaning.entry, "entry", table.scale), is_event
        )
    else:
        windows.take_end_rows(is_event)
    windows.take_bound("end", keys.get("end"))
    if listed is not None:
        windows.require_both()
    if meaning.gaps:
        windows.bounds["start"][:] = 0.0
    elif meaning.event is not None:
        windows.require_ends()
        windows.begin_at_zero()
    return windows


def _sum_gaps(table: EventTable) -> None:
    """Turn gaps, in the order of the rows within each unit, into times from 0."""
    if table.scale.are_dates:
        raise ValueError(f"{argument('gaps')} needs lengths of time, and the column holds dates.")
    gaps = table.times + table.scale.origin
    table.refuse(gaps < 0, "has a negative gap; correct it")
    order = np.argsort(table.codes, kind="stable")
    parts = np.split(gaps[order], np.flatnonzero(np.diff(table.codes[order])) + 1)
    table.times = np.concatenate([np.cumsum(part) for part in parts])[np.argsort(order)]
    table.scale = replace(table.scale, origin=0)


def _drop_repeats(table: EventTable, windows: UnitWindows, is_selected: Array) -> None:
    rows = np.flatnonzero(windows.is_event & is_selected)
    rows = rows[time_order(table.codes[rows], table.times[rows])]
    repeats = rows[1:][(np.diff(table.codes[rows]) == 0) & (np.diff(table.times[rows]) == 0)]
    windows.is_event[repeats] = False
    windows.note({"repeats dropped": len(repeats)})


def _restrict(
    table: EventTable, windows: UnitWindows, meaning: Meaning, is_selected: Array
) -> None:
    """Cut the windows to the period of study, and drop the rows that may lie outside them."""
    limits = [*zip(("start", "end"), meaning.between, strict=True)]
    if meaning.windows is not None:  # A single time then bounds the study, and not one unit.
        limits += [(side, getattr(meaning, side)) for side in ("start", "end")]
    names = Columns(meaning.windows).names if meaning.windows is not None else []
    is_at_limit = np.zeros(len(table.times), dtype=bool)
    for side, limit in limits:
        if _is_one_time(limit, [*names, *table.columns.names]):
            [number] = table.scale.numbers([limit], side)
            windows.restrict(side, number, infers_bounds=meaning.counts is None)
            is_at_limit |= table.times == number
    windows.note({"outside period": np.sum(windows.may_be_outside & windows.is_event)})
    starts, ends = (bounds[table.codes] for bounds in windows.bounds.values())
    is_outside = (table.times < starts) | (table.times > ends) | is_at_limit
    windows.is_event &= ~(windows.may_be_outside | (is_outside & ~is_selected))


def _is_one_time(value: Any, column_names: list[Any]) -> bool:
    is_column = isinstance(value, str) and value in column_names
    return not (value is None or is_column or is_by_stratum(value))
