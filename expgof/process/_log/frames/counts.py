"""The events of a table of counts in stated intervals; and leaving out rows of any such table."""

from dataclasses import replace

import numpy as np

from expgof._utils.arguments import argument
from expgof._utils.types import Array
from expgof.process._log.events import Events, IntervalTimes
from expgof.process._log.frames import unit_windows
from expgof.process._log.frames.meaning import Meaning
from expgof.process._log.frames.table import EventTable
from expgof.process._log.intervals import (
    check_intervals,
    counts_in_intervals,
    previous_edges,
    successive_counts,
)
from expgof.process._log.windows import Intervals, time_order

_NO_ZEROS_BY_CHANCE = 0.01
# The notes that count intervals when the clock is found, before any rows are left out.
_OF_ALL_ROWS = ("no zeros listed", "unlisted zeros", "unlisted unobserved", "blank intervals")


def events_in_intervals(table: EventTable, meaning: Meaning) -> Events:
    """Return the counts of the selected kind, in all intervals."""
    if meaning.has("exposure") and _lacks_zeros(table):
        table = replace(table, provenance=table.provenance.with_warning("no zeros"))
    table = _of_selected_kind(table, meaning)
    order, counts = np.lexsort((table.times, table.codes)), table.columns["counts"]
    if meaning.has("label"):
        table, cells = _by_their_ends(table, order)
    elif meaning.has("until"):
        table, cells = _by_both_edges(table, order)
    else:
        lengths = table.columns.get("exposure", np.ones(len(order)))
        source = table.source._replace(scale=table.exposure_scale)
        events = successive_counts(table.codes, counts, lengths, order, source, table.rows)
        return replace(events, provenance=table.provenance.joined(events.provenance))
    starts = table.bounds["start"]
    events = counts_in_intervals(cells, counts[order], table.rows[order], starts, table.source)
    return replace(events, provenance=table.provenance.joined(events.provenance))


def _lacks_zeros(table: EventTable) -> bool:
    """Tell a table with no count of 0, where Poisson counts would almost surely have one."""
    counts, exposure = table.columns["counts"], table.columns["exposure"]
    if not (len(counts) and (counts > 0).all() and (exposure > 0).all()):
        return False
    means = exposure * counts.sum() / exposure.sum()
    return bool(np.prod(-np.expm1(-means)) < _NO_ZEROS_BY_CHANCE)


def _of_selected_kind(table: EventTable, meaning: Meaning) -> EventTable:
    """Keep the counts that are selected. Where kinds share the intervals, keep each once."""
    order = time_order(table.codes, table.times)
    is_first = np.r_[True, (np.diff(table.codes[order]) != 0) | (np.diff(table.times[order]) != 0)]
    firsts = np.flatnonzero(is_first[: len(order)])
    # Without `exposure` the intervals have edges, and those that overlap are refused later.
    if meaning.has("exposure"):
        n_rows = np.add.reduceat(table.is_counted(meaning)[order], firsts, dtype=int)
        table = _with_sums_noted(table, meaning.has("time"), np.maximum(n_rows - 1, 0).sum())
        if table.has_kinds:
            _check_exposures(table, order, is_first)
    counts = np.where(table.is_selected & table.is_observed, table.columns["counts"], 0.0)
    table = replace(table, columns=table.columns | {"counts": counts})
    if not table.has_kinds:
        return table
    counts[order[firsts]] = np.add.reduceat(counts[order], firsts)
    return table.take(np.sort(order[firsts]))


def _with_sums_noted(table: EventTable, has_times: bool, n_repeats: int) -> EventTable:
    """Say how exposure was added up, wherever several rows may be one interval."""
    if not has_times and table.has_kinds:
        return table.warned({"untimed kinds": len(table.rows)})
    if not has_times:
        return replace(table, provenance=table.provenance.with_note("own exposures"))
    if table.has_kinds:
        # The kinds of one named unit, at one time, can only be one interval.
        return table if table.labels else table.warned({"merged intervals": n_repeats})
    return table.warned({"repeated intervals" if table.labels else "repeated times": n_repeats})


def _check_exposures(table: EventTable, order: Array, is_first: Array) -> None:
    """Refuse rows that are taken for one interval, and disagree on its exposure."""
    differs = np.abs(np.diff(table.columns["exposure"][order], prepend=0.0)) > 0
    table.refuse(
        (differs & ~is_first)[np.argsort(order)],
        "has the time of another but not its exposure, so kinds of event cannot share that. "
        f"Correct it, or name each row's unit in {argument('strata')}",
    )


def _by_both_edges(table: EventTable, order: Array) -> tuple[EventTable, Intervals]:
    upper = table.columns["until"]
    check_intervals(
        table.codes, table.columns["counts"], upper - table.times, table.source, table.rows
    )
    zero = np.inf if table.scale.are_dates else -float(table.scale.origin)
    table = unit_windows.filled(table, "start", table.times.min(initial=zero))
    cells = Intervals(table.codes[order], table.times[order], upper[order])
    overlaps = cells.lower < previous_edges(cells.codes, cells.upper, table.bounds["start"])
    table.refuse(overlaps[np.argsort(order)], "overlaps the interval before it; correct it")
    return table, cells


def _by_their_ends(table: EventTable, order: Array) -> tuple[EventTable, Intervals]:
    """Each interval begins where the one before it ends."""
    codes, upper = table.codes[order], table.times[order]
    table = unit_windows.filled(table, "start", table.stated.get("start", np.nan))
    steps = np.diff(upper)[np.diff(codes) == 0]
    if np.isnan(table.bounds["start"]).all() and len(steps) and np.ptp(steps) <= 1e-6 * steps[0]:
        first = np.diff(codes, prepend=-1) > 0
        table = table.bounded("start", codes[first], upper[first] - steps[0])
    table = unit_windows.beginning_at_zero(table)
    if np.isnan(table.bounds["start"]).any():
        raise ValueError(f"The first interval has no beginning; give it as {argument('start')}.")
    lower = previous_edges(codes, upper, table.bounds["start"])
    lengths = (upper - lower)[np.argsort(order)]
    check_intervals(table.codes, table.columns["counts"], lengths, table.source, table.rows)
    table = replace(table, provenance=table.provenance.with_note("by ends"))
    return table, Intervals(codes, lower, upper)


def observed_only(
    raw: Events, events: Events, table: EventTable, has_axis: bool
) -> tuple[Events, Events]:
    """Take the rows that are left out as unobserved time, both as given and on the clock.

    The clock is found from all rows, and the ages still count from the first. `has_axis` says
    that the log's times are the table's, and not the exposure so far.
    """
    is_within = table.period.holds(table.times)
    is_kept = (table.is_observed & is_within)[table.rows.searchsorted(events.rows)]
    if is_kept.all() and not len(table.period.cuts):
        return raw, events
    lower, upper = events.edges
    outages = events.outages.joined(
        Intervals(events.codes[~is_kept], lower[~is_kept], upper[~is_kept])
    )
    ends = events.ends
    if has_axis:
        period = table.period._replace(cuts=_on_ticks(events, table))
        outages = outages.joined(period.outages(len(ends)))
        ends = np.clip(period.last, events.starts, ends)
    provenance = events.provenance.as_common(*_OF_ALL_ROWS).with_counts(
        {"outside period": np.count_nonzero(table.is_observed & table.is_selected & ~is_within)}
    )
    windows = {"starts": events.starts, "ends": ends, "outages": outages}
    return raw.take(is_kept, **windows), events.take(is_kept, **windows, provenance=provenance)


def _on_ticks(events: Events, table: EventTable) -> Array:
    """Move each edge of the period to where the first tick that is stamped after it begins."""
    cuts, is_after = table.period
    if not isinstance(events, IntervalTimes) or events.ticks is None or not len(events.times):
        return cuts
    ticks, stamps = events.ticks, table.times[table.rows.searchsorted(events.rows)]
    within = np.clip(cuts, events.starts.min(), events.ends.max())
    edges = ticks.edge(
        ticks.index(
            within - (stamps[0] - events.lower[0]) + np.where(is_after, 0, -1e-3 * ticks.step)
        )
        + 1
    )
    # Months are stamped at unequal distances from their edges, so the rows have the last word.
    order = np.argsort(stamps)
    n_before = stamps[order].searchsorted(np.where(is_after, np.nextafter(cuts, np.inf), cuts))
    earliest, latest = np.r_[-np.inf, events.upper[order]], np.r_[events.lower[order], np.inf]
    return np.where(within == cuts, np.clip(edges, earliest[n_before], latest[n_before]), cuts)
