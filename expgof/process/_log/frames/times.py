"""The events of a table whose rows have times or gaps."""

from dataclasses import replace

import numpy as np

from expgof._utils.arguments import argument
from expgof.process._log.events import Events
from expgof.process._log.frames import unit_windows
from expgof.process._log.frames.meaning import Meaning
from expgof.process._log.frames.period import Period
from expgof.process._log.frames.repairs import with_mean_repair, with_repairs
from expgof.process._log.frames.table import EventTable
from expgof.process._log.raw import raw_events
from expgof.process._log.windows import time_order


def events_at_times(table: EventTable, meaning: Meaning) -> Events:
    """Return the events of all kinds, with the windows that the table states."""
    if meaning.gaps:
        table = _with_gaps_summed(table)
    table, period = _with_stated_windows(table, meaning), _period(table, meaning)
    has_start = not np.isnan(table.bounds["start"]).all()
    if meaning.distinct:
        table = _without_repeats(table, period)
    if meaning.has("until"):
        table = with_repairs(table, period.holds(table.times))
    table = unit_windows.restricted(table, period, infers_bounds=not meaning.has("counts"))
    _require_bounds(table, meaning)
    if meaning.has("entry"):
        table = unit_windows.ending_with_last_events(table)
    if meaning.has("until"):
        table = with_mean_repair(table)
    source, own = table.source._replace(has_start=has_start), table.take(table.is_event)
    (starts, ends), counts = table.bounds.values(), own.columns.get("counts")
    events = raw_events(own.codes, own.times, counts, own.rows, starts, ends, table.outages, source)
    return replace(events, provenance=table.provenance)


def _with_stated_windows(table: EventTable, meaning: Meaning) -> EventTable:
    if meaning.has("windows"):
        table.refuse_units(~table.is_listed, f"has no window; add it to {argument('windows')}")
    if meaning.has("entry"):
        table = unit_windows.with_start_stop_rows(table)
    else:
        table = unit_windows.with_end_rows(table)
    for side, time in table.stated.items():
        table = unit_windows.filled(table, side, time)
    may_lack_start = meaning.has("event") and not meaning.has("start", "windows")
    return unit_windows.beginning_at_zero(table) if may_lack_start else table


def _period(table: EventTable, meaning: Meaning) -> Period:
    """Return the period of study. Where units have windows of their own, one time limits those."""
    # A table of counts is cut to the period once its ticks are known.
    period = Period() if meaning.has("counts") else table.period
    have_own = meaning.has("windows", "entry") or len(table.stated) < meaning.has(
        "start"
    ) + meaning.has("end")
    for side, time in table.stated.items():
        if have_own or (side == "end" and meaning.has("event")):
            period = period.limited(side, time)
    return period


def _require_bounds(table: EventTable, meaning: Meaning) -> None:
    for side, bounds in table.bounds.items():
        if meaning.has("windows"):
            table.refuse_units(
                np.isnan(bounds), f"has no {side}; fill it in, or give {argument(side)}"
            )
        if side in table.columns:
            fix = f"fill it in, or give the {side} of observation in {argument('between')}"
            table.refuse_units(
                np.isnan(bounds), f"has no {side} in the column of {argument(side)}; {fix}"
            )
    if meaning.has("event") and not meaning.gaps and not np.isnan(table.bounds["end"]).all():
        problem = f"has no row for the end of its observation; add one, or give {argument('end')}"
        table.refuse_units(np.isnan(table.bounds["end"]), problem)


def _with_gaps_summed(table: EventTable) -> EventTable:
    """Turn gaps, in the order of the rows within each unit, into times from 0."""
    if table.scale.are_dates:
        raise ValueError(f"{argument('gaps')} needs lengths of time, and the column holds dates.")
    gaps = table.times
    table.refuse(gaps < 0, "has a negative gap; correct it")
    order = np.argsort(table.codes, kind="stable")
    parts = np.split(gaps[order], np.flatnonzero(np.diff(table.codes[order])) + 1)
    times = np.concatenate([np.cumsum(part) for part in parts])[np.argsort(order)]
    return unit_windows.filled(replace(table, times=times), "start", 0.0)


def _without_repeats(table: EventTable, period: Period) -> EventTable:
    rows = np.flatnonzero(table.is_event & table.is_selected)
    rows = rows[time_order(table.codes[rows], table.times[rows])]
    is_repeat = np.zeros(len(table.rows), dtype=bool)
    is_repeat[rows[1:]] = (np.diff(table.codes[rows]) == 0) & (np.diff(table.times[rows]) == 0)
    # Of a stop's rows, the one whose repair ends last must stay.
    if "until" in table.columns:
        ups = table.columns["until"].copy()
        kept = rows[np.maximum.accumulate(np.where(is_repeat[rows], 0, np.arange(len(rows))))]
        np.maximum.at(ups, kept, ups[rows])
        table = replace(table, columns=table.columns | {"until": ups})
    return table.without_events(is_repeat, "repeats dropped", period.holds(table.times))
