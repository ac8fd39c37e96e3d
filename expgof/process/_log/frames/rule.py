"""The rule that says how a column divides a table.

A column divides the fleet if every unit has exactly one value of it, blank cells aside, in the log
or in the table of windows. Otherwise it is a kind of event, and its groups share the exposure. The
exceptions are values that have a time of observation of their own:

- years, months and other periods;
- records that each state their own window, as two chromosomes of one mouse do;
- the intervals of a table of counts;
- the groups of a log that names no units and states no exposure, which may be different machines.
"""

from typing import Any, NamedTuple

import numpy as np

from expgof._data.labels import BLANK, factorised
from expgof._data.time.periods import calendar_of, is_period, label_text
from expgof._utils.notes import Note, note
from expgof._utils.types import Array
from expgof.process._log.frames.divisions import (
    Division,
    Kinds,
    Observations,
    Periods,
    Records,
    Spans,
    Units,
)
from expgof.process._log.frames.factors import Factor
from expgof.process._log.frames.meaning import Meaning
from expgof.process._log.frames.patterns import (
    are_runs,
    has_conflicts,
    has_even_steps,
    has_holes,
    shares_times,
)
from expgof.process._log.frames.table import EventTable

_STATING = ("start", "end", "windows", "event", "entry")


class Ruling(NamedTuple):
    """How a column divides a table, and why that may be wrong if the rows cannot tell."""

    division: Division
    doubt: Note | None = None


def ruling_on(factor: Factor, table: EventTable, meaning: Meaning) -> Ruling:
    """Return what the rule makes of a column."""
    if factor.is_listed:
        return Ruling(Units(factor.values, factor.of_units))
    if not meaning.has("counts") and _are_records(factor, table):
        return Ruling(Records(factor.values, factor.of_rows))
    if periods := _periods(factor, table):
        is_stated = meaning.has("counts", *_STATING) or periods.calendar.recurs
        return Ruling(periods if is_stated else Spans(factor.values, factor.of_rows))
    if meaning.has("strata") and (factor.n_values == 1).all():
        is_repeated = table.per_unit(table.is_event & (factor.of_rows[table.rows] != BLANK)) > 1
        doubt = None if is_repeated.any() else _doubt("may be kinds", factor)
        return Ruling(Units(factor.values, factor.of_units), doubt)
    if meaning.has("counts"):
        kind = _among_counts(factor, table, meaning)
        lists_all = meaning.are_intervals or table.lists_zeros
        is_doubtful = kind is Observations and not lists_all and has_holes(table)
        doubt = _doubt("may list kinds", factor) if is_doubtful else None
        return Ruling(kind(factor.values, factor.of_rows), doubt)
    return _among_events(factor, table, meaning)


def overruled(ruling: Ruling, factor: Factor, meaning: Meaning) -> Ruling:
    """Return what `share_exposure` makes of a column instead."""
    if meaning.share_exposure:
        return Ruling(Kinds(factor.values, factor.of_rows))
    if not isinstance(ruling.division, Kinds):
        return Ruling(ruling.division)
    if meaning.has("strata") and (factor.n_values <= 1).all():
        return Ruling(Units(factor.values, factor.of_units))
    return Ruling(Records(factor.values, factor.of_rows))


def marks_kinds(table: EventTable, codes: Array) -> bool:
    """Tell whether labels in a table of counts are kinds of event, each listed only if it occurs.

    An interval that has no row of some kind then had no such event, and was observed all the same.
    """
    is_zero = table.columns["counts"] == 0
    if (is_zero & (codes != BLANK)).any():
        return False
    return bool(is_zero.any() or shares_times(table, codes) or not has_even_steps(table))


def _among_events(factor: Factor, table: EventTable, meaning: Meaning) -> Ruling:
    codes, labels = factor.of_rows[table.rows], (factor.values, factor.of_rows)
    follow = _follow_one_another(factor, table, meaning)
    if follow and (meaning.gaps or not meaning.has(*_STATING)):
        return Ruling((Records if meaning.gaps else Spans)(*labels))
    # A limit on time may already have cut the windows to one of the values.
    studied = np.unique(codes[table.is_event & table.period.holds(table.times)])
    doubt = _doubt("may be periods", factor) if follow and len(studied) > 1 else None
    if meaning.has("strata"):
        return Ruling(Kinds(*labels), doubt or _doubt_in_fleet(factor, table, meaning))
    ends = codes[table.is_end]
    has_common_end = len(ends) == 1 and ends[0] not in codes[table.is_event]
    if meaning.has("gaps", "entry") or has_common_end:
        return Ruling(Kinds(*labels), doubt or _doubt("may be units", factor))
    return Ruling(Records(*labels), doubt)


def _follow_one_another(factor: Factor, table: EventTable, meaning: Meaning) -> bool:
    """Tell whether each value has a stretch of time to itself, as periods do."""
    if meaning.gaps and meaning.has("strata"):
        return all(map(is_period, factor.values))
    # Gaps have no times yet, and come in time order.
    times = table.rows if meaning.gaps else table.times
    return are_runs(factor.of_rows[table.rows][table.is_event], times[table.is_event])


def _doubt_in_fleet(factor: Factor, table: EventTable, meaning: Meaning) -> Note | None:
    if (factor.n_values <= 1).all():
        return _doubt("may divide", factor, count=np.count_nonzero(factor.n_values == 0))
    codes = factor.of_rows[table.rows]
    on_both = np.intersect1d(codes[table.is_end], codes[table.is_event])
    if meaning.has("entry") and (on_both != BLANK).any():
        return _doubt("may describe rows", factor)
    return None


def _among_counts(factor: Factor, table: EventTable, meaning: Meaning) -> type[Division]:
    codes = factor.of_rows[table.rows]
    if meaning.has("strata"):
        # Intervals that state their exposure need not come at even steps.
        is_plain = meaning.are_intervals and not table.lists_zeros
        if marks_kinds(table, codes) and (not is_plain or shares_times(table, codes)):
            return Kinds
        return Records if shares_times(table, codes) else Observations
    has_one_clock = meaning.has("time") and not (
        meaning.has("exposure") or shares_times(table, codes)
    )
    is_one_series = has_one_clock and (has_even_steps(table) or are_runs(codes, table.times))
    return Observations if is_one_series else Records


def _are_records(factor: Factor, table: EventTable) -> bool:
    """Tell whether the units that have several values also have several windows, one for each."""
    of_units, has_several = has_conflicts(table, table.codes), factor.n_values > 1
    if not (has_several.any() and of_units[has_several].all()):
        return False
    _, pairs = np.unique(
        table.codes * (len(factor.values) + 1) + factor.of_rows[table.rows], return_inverse=True
    )
    # Two columns may be needed to tell the records apart, so some conflicts may remain.
    return bool(has_conflicts(table, pairs).sum() < of_units.sum() * factor.n_values.max())


def _periods(factor: Factor, table: EventTable) -> Periods | None:
    """Return the periods from the first to the last observed, if the values name the events'."""
    is_labelled = table.is_event & (factor.of_rows[table.rows] != BLANK)
    if not table.scale.are_dates:
        return None
    days = table.scale.times(table.times[is_labelled], local=True).astype("M8[D]")
    calendar = calendar_of(factor.values, factor.of_rows[table.rows[is_labelled]], days)
    if calendar is None:
        return None
    first, last = calendar.number(table.scale.times(table.reach, local=True).astype("M8[D]"))
    numbers, values = np.arange(first, last + 1), dict[str, Any]()
    # The user's own labels are kept, and those of periods with no event are made like them.
    own = {label_text(value).casefold(): value for value in factor.values}
    texts = [calendar.text(number).casefold() for number in numbers.tolist()]
    for number, text in zip(numbers.tolist(), texts, strict=True):
        values.setdefault(text, own[text] if text in own else calendar.label(number))
    codes = factorised(np.array(texts, dtype=object), "periods").codes
    return Periods(list(values.values()), codes, calendar, int(first))


def _doubt(code: str, factor: Factor, **fields: Any) -> Note:
    return note(code, column=repr(factor.key), **fields)
