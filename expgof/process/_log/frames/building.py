"""From one group's table to its events: as given, and on their clock."""

from dataclasses import replace

import numpy as np

from expgof._utils.exceptions import RowError
from expgof._utils.types import Array
from expgof.process._log.checks import checked, with_openers, without_notes
from expgof.process._log.clock import with_inferred_clock
from expgof.process._log.events import Events
from expgof.process._log.frames.counts import events_in_intervals, observed_only
from expgof.process._log.frames.meaning import Meaning
from expgof.process._log.frames.table import EventTable, UnitError
from expgof.process._log.frames.times import events_at_times


def events_of_table(table: EventTable, meaning: Meaning) -> tuple[Events, Events]:
    """Return the events that count. A faulty row that does not count is set aside, with a note."""
    table, n_faulty, problem = _with_rows_that_count(table, meaning), 0, None
    is_spare = np.zeros(table.n_rows, dtype=bool)
    is_spare[table.rows] = ~(table.is_counted(meaning) | table.is_end)
    while True:
        try:
            own = table.provenance.with_counts({"faulty rows": n_faulty}, first=problem)
            return _events(replace(table, provenance=own), meaning)
        except RowError as error:
            is_faulty = np.isin(table.rows, error.rows) & is_spare[table.rows]
            if not is_faulty.any():
                raise
            n_faulty, problem = n_faulty + is_faulty.sum(), problem or error.problem
            if isinstance(error, UnitError):
                table = table.without(is_faulty)
            else:  # The row still names its unit.
                table = replace(table, times=np.where(is_faulty, np.nan, table.times))


def _with_rows_that_count(table: EventTable, meaning: Meaning) -> EventTable:
    """Refuse or omit the rows that lack a time or a flag, except those that just name a unit."""
    names_unit, is_missed = table.names_unit(meaning), table.is_missed(meaning)
    is_lost = (np.isnan(table.times) | np.isnan(table.flags)) & ~names_unit
    if meaning.nan_policy == "raise":
        table.refuse(
            is_missed,
            "has no time, or no value for `event`. Fill it in; if no event is lost by leaving it "
            "out, pass nan_policy='omit'",
        )
    counts = {
        "omitted events": is_missed.sum(),
        "no events": np.count_nonzero(table.per_unit(names_unit)),
    }
    table = replace(table, times=np.where(is_lost, np.nan, table.times)).noted(counts)
    return table if meaning.has("end", "windows") else table.without(is_lost)


def _events(table: EventTable, meaning: Meaning) -> tuple[Events, Events]:
    for side in table.columns.keys() & {"start", "end"}:
        table = table.bounded(side, table.codes, table.columns[side])
    table = table.take(~np.isnan(table.times))
    raw = (events_in_intervals if meaning.are_intervals else events_at_times)(table, meaning)
    given, events = raw, with_inferred_clock(raw)
    if meaning.has("counts"):
        given, events = observed_only(raw, events, table, not meaning.are_intervals)
    events, is_selected = (
        checked(raw, events),
        table.is_selected[table.rows.searchsorted(events.rows)],
    )
    if not meaning.has("outages"):  # Filters and start and stop rows were not chosen by the gaps.
        events = replace(events, provenance=without_notes(events.provenance, "outages"))
    if meaning.are_intervals or is_selected.all():
        return given, events
    return _of_one_kind(given, events, is_selected)


def _of_one_kind(raw: Events, events: Events, is_selected: Array) -> tuple[Events, Events]:
    """Return the events of one kind, with the windows, outages and clock of all kinds."""
    exact, counts = with_inferred_clock(raw, None), events.counted_by_row * is_selected
    kept = (counts > 0) | events.source.is_table
    last = events.codes.searchsorted(np.arange(len(events.starts)), "right") - 1
    n_opening = int(events.counts @ is_selected - counts.sum())
    selected = events.take(
        kept,
        counts=counts[kept],
        opens=np.zeros_like(events.opens),
        closes=events.closes & is_selected[last],
        provenance=with_openers(without_notes(events.provenance, "openers"), n_opening),
    )
    return raw.take(kept, counts=counts[kept], starts=exact.starts, ends=exact.ends), selected
