"""The time in which each unit of a table was observed, from all the ways in which tables say it."""

from dataclasses import replace

import numpy as np

from expgof._utils.arguments import argument
from expgof._utils.types import Array
from expgof.process._log.frames.period import Period
from expgof.process._log.frames.table import EventTable
from expgof.process._log.intervals import previous_edges
from expgof.process._log.windows import Intervals

# Each function returns the table with more of its bounds, or of its outages. A bound that is still
# NaN at the end follows from the events.


def with_end_rows(table: EventTable) -> EventTable:
    """Take each row that is no event as the end of its unit's observation."""
    rows, is_second = np.flatnonzero(table.is_end), table.is_end
    is_second[rows[np.unique(table.codes[rows], return_index=True)[1]]] = False
    advice = "" if table.labels else f". Name each row's unit with {argument('strata')}"
    table.refuse(
        is_second,
        f"is a second end of observation{advice}. For start and stop rows give "
        f"{argument('entry')}, and for lifetimes use {argument('OmnibusTest')}",
    )
    return table.bounded("end", table.codes[rows], table.times[rows])


def with_start_stop_rows(table: EventTable) -> EventTable:
    """Take each row as observed from its entry to its time. Between rows, a unit is not."""
    entries = table.columns["entry"]
    table.refuse(~(entries <= table.times), "has no start, or stops before it; correct it")
    order = np.lexsort((table.times, entries, table.codes))
    codes, lower, upper = table.codes[order], entries[order], table.times[order]
    # One start for all units is where their ages count from, unless a row comes before it.
    first, last = np.full((2, table.n_units), [[table.stated.get("start", np.nan)], [np.nan]])
    np.fmin.at(first, codes, lower)
    np.fmax.at(last, codes, upper)
    table = filled(table, "start", first)
    before = previous_edges(codes, upper, table.bounds["start"])
    table.refuse(
        (lower < before)[np.argsort(order)], "overlaps the row before it, or the start; correct it"
    )
    breaks = Intervals(*(each[lower > before] for each in (codes, before, lower)))
    return table.bounded("end", codes, last[codes]).cut(breaks)


def ending_with_last_events(table: EventTable) -> EventTable:
    """Take a unit whose end is the time of an event as observed until that event."""
    ends = table.bounds["end"].copy()
    ends[table.codes[table.is_event & (table.times == ends[table.codes])]] = np.nan
    return replace(table, bounds=table.bounds | {"end": ends})


def filled(table: EventTable, side: str, times: Array | float) -> EventTable:
    """Give the units that have no start, or no end, one that leaves them no less than no time."""
    bounds = table.bounds
    within = np.fmin(times, bounds["end"]) if side == "start" else np.fmax(times, bounds["start"])
    is_kept = ~np.isnan(bounds[side]) | np.isnan(times)
    return replace(table, bounds=bounds | {side: np.where(is_kept, bounds[side], within)})


def beginning_at_zero(table: EventTable) -> EventTable:
    """Start the units at 0 if none has a start, unless the times are dates."""
    if table.scale.are_dates or not np.isnan(table.bounds["start"]).all():
        return table
    starts = np.full(table.n_units, -float(table.scale.origin))
    provenance = table.provenance.with_note("begins at zero")
    return replace(table, bounds=table.bounds | {"start": starts}, provenance=provenance)


def restricted(table: EventTable, period: Period, infers_bounds: bool) -> EventTable:
    """Cut every window to a period. Age still counts from each unit's own start."""
    is_outside = ~period.holds(table.times)
    beyond = {"start": table.times <= period.first, "end": table.times >= period.last}
    for side, limit in zip(beyond, (period.first, period.last), strict=True):
        # A limit beyond all rows does not show that anything was observed so far.
        if infers_bounds and (beyond[side] & is_outside).any():
            table = filled(table, side, limit)
    starts, ends = table.bounds.values()
    ends = np.where(ends > period.last, np.fmax(period.last, starts), ends)
    table = replace(table, bounds=table.bounds | {"end": ends}).cut(period.outages(table.n_units))
    return table.without_events(is_outside, "events outside period")
