"""From a frame to the table of each group, and on to its events."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from expgof._data.labels import BLANK
from expgof._utils.arguments import argument
from expgof._utils.notes import Note, note
from expgof._utils.types import Array
from expgof.process._log.frames.columns import Columns
from expgof.process._log.frames.conditions import matches
from expgof.process._log.frames.divisions import Division, Kinds, Periods, Records
from expgof.process._log.frames.factors import read_factor
from expgof.process._log.frames.listing import Listing
from expgof.process._log.frames.meaning import Meaning, check
from expgof.process._log.frames.patterns import shares_times
from expgof.process._log.frames.reading import read_table
from expgof.process._log.frames.rule import Ruling, marks_kinds, overruled, ruling_on
from expgof.process._log.frames.table import EventTable


class Part(NamedTuple):
    """A group's value, and its table."""

    name: Any
    table: EventTable


def parts_of(frame: Any, meaning: Meaning) -> Iterator[Part]:
    """Yield each group of `by`; without that, one that has no name."""
    check(meaning)
    columns, listing = Columns(frame), Listing(meaning) if meaning.has("windows") else None
    table = _with_selection(read_table(columns, listing, meaning), meaning)
    where, rulings = meaning.where or {}, _rulings(table, columns, listing, meaning)
    whole = table
    for key, condition in where.items():
        division = rulings[key].division
        is_kept = matches(division.values, condition, key)
        # Events that have no value simply fail the condition; units that have none may not.
        lost = {} if is_kept[BLANK] else division.left_over(table)
        lost.pop("events in no group", None)
        [table] = division.split(table, np.where(is_kept, 0, BLANK), 1)
        table = table.warned(lost, column=repr(key))
    if not table.n_units:
        raise ValueError(f"No unit meets all conditions of {argument('where')}.")
    for key, ruling in rulings.items():
        table = _explained(table, key, ruling, meaning)
    if meaning.by is None:
        yield Part(None, table)
        return
    division = rulings[meaning.by].division
    used, groups = division.in_use(table), np.full(len(division.values) + 1, BLANK)
    groups[used] = np.arange(len(used))
    table = table.warned(division.left_over(table), column=repr(meaning.by))
    if where and isinstance(division, Kinds | Records):
        table = _with_emptied_noted(table, whole, division, meaning.by)
    table = replace(table, provenance=table.provenance.as_common())
    for code, part in zip(used.tolist(), division.split(table, groups, len(used)), strict=True):
        yield Part(division.values[code], part)


def _with_emptied_noted(
    table: EventTable, whole: EventTable, division: Division, key: Any
) -> EventTable:
    """Name the values that make no group once the filters have taken their rows."""
    emptied = np.setdiff1d(division.in_use(whole), division.in_use(table)).tolist()
    names = [str(division.values[code]) for code in emptied]
    provenance = table.provenance.with_note("emptied", column=repr(key), names=names)
    return replace(table, provenance=provenance) if names else table


def _with_selection(table: EventTable, meaning: Meaning) -> EventTable:
    """In a table of counts, take the rows that `select` leaves out as unobserved, or as kinds."""
    if not (meaning.has("select") and meaning.has("counts")):
        return table
    flags: Array = table.is_selected.astype(int)
    if not meaning.are_intervals and (shares_times(table, flags) or marks_kinds(table, flags)):
        return table
    return replace(table, is_observed=table.is_selected)


def _rulings(
    table: EventTable, columns: Columns, listing: Listing | None, meaning: Meaning
) -> dict[Any, Ruling]:
    """Return how each column divides the table. All are judged on the whole of it."""
    by = [meaning.by] if meaning.has("by") else []
    keys = [*(meaning.where or ()), *by]
    factors = {key: read_factor(key, table, columns, listing, meaning.strata) for key in keys}
    rulings = {key: ruling_on(factor, table, meaning) for key, factor in factors.items()}
    for key in {
        meaning.entry,
        meaning.until,
        *[meaning.time][: isinstance(meaning.time, str)],
    } & rulings.keys():
        if not (meaning.has("counts", "gaps") or isinstance(rulings[key].division, Periods)):
            raise ValueError(
                f"{key!r} holds times, and a limit on time is a window; give it in "
                f"{argument('between')}."
            )
    if meaning.has("share_exposure"):
        for key in [key for key in keys if rulings[key].doubt] or by or keys:
            rulings[key] = overruled(rulings[key], factors[key], meaning)
    return rulings


def _explained(table: EventTable, key: Any, ruling: Ruling, meaning: Meaning) -> EventTable:
    """Return the table with a note on how a column was taken, and any doubt of that."""
    whose: Note = note("all units" if table.labels else "whole log")
    # Kinds that are listed even where they do not occur have all intervals in their own rows.
    is_settled = meaning.has("share_exposure") or table.lists_zeros
    code = ruling.division.words[key == meaning.by]
    provenance = table.provenance.with_note(
        code, column=repr(key), whose=whose, advice="" if is_settled else note("may share")
    )
    if ruling.doubt is not None:
        provenance = provenance.with_warning(ruling.doubt.code, **ruling.doubt.fields)
    return replace(table, provenance=provenance)
