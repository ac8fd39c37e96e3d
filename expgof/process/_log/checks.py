"""What a log refuses, and what it warns of."""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
from scipy import special

from expgof._data.samples import Provenance
from expgof._utils.arguments import argument
from expgof._utils.checks import COUNT_RANGE, MAX_COUNT, is_count
from expgof._utils.exceptions import RowError, SampleSizeError
from expgof._utils.types import Array
from expgof.process._log.events import Events, IntervalTimes, RoundedGaps
from expgof.process._log.windows import keys

# A date is taken for a slip if it lies this many times the others' span from them, and this many
# years. With so many other dates, a Poisson process does that once in 80 million logs.
_FAR_SPANS, _FAR_YEARS, _FEWEST_OTHER_DATES = 20, 25, 6
# A log with less than this share of the distinct times that its rate would give was likely polled.
_MOSTLY_REPEATED = 0.5
_MULTIPLES_BY_CHANCE = 1e-6


def check_counts(counts: Array, codes: Array, labels: list[Any] | None, rows: Array) -> None:
    """Refuse counts that are no whole numbers from 0 up."""
    if (wrong := ~is_count(counts)).any():
        problem = f"has a count of {counts[wrong][0]:g}. Counts must be {COUNT_RANGE}"
        refuse_row(labels, codes, wrong, problem, rows)
    if (wrong := ~is_count(np.cumsum(counts))).any():
        refuse_row(
            labels, codes, wrong, f"takes the total past the limit of {MAX_COUNT:,} events", rows
        )


def check_far_dates(raw: Events) -> None:
    """Refuse a date, such as 9999-12-31, that would stretch a window which was not stated."""
    if not raw.scale.are_dates or len(raw.times) <= _FEWEST_OTHER_DATES:
        return
    year = 365.25 * 86_400 * raw.scale.second
    if (
        np.ptp(raw.times) < _FAR_YEARS * year
        or len(days := np.unique(raw.times)) < _FEWEST_OTHER_DATES + 2
    ):
        return
    sides = (raw.starts, days[0], days[1] - days[0]), (raw.ends, days[-1], days[-1] - days[-2])
    for bounds, time, gap in sides:
        is_far = gap > max(_FAR_SPANS * (days[-2] - days[1]), _FAR_YEARS * year)
        if is_far and np.isnan(bounds).any():
            [stamp] = raw.scale.times(np.array([time]), local=True).astype("M8[D]")
            raise RowError(
                f"the date {stamp} lies {gap / year:,.0f} years from all the others. Correct or "
                f"remove it; if it is right, state the window with {argument('start')} and "
                f"{argument('end')}.",
                int(raw.rows[raw.times == time].min()),
            )


def check_windows(raw: Events) -> None:
    """Refuse windows that hold no time."""
    if (wrong := raw.ends < raw.starts).any():
        where = f" in unit {raw.labels[wrong.argmax()]!r}" if raw.labels else ""
        raise ValueError(f"end is before start{where}; swap or correct them.")
    if not len(raw.times) and np.isnan([raw.starts, raw.ends]).any():
        raise SampleSizeError("times is empty; give some events, or both start and end.")


def checked(raw: Events, events: Events) -> Events:
    """Refuse events outside the observed time, and note what may bias the rate."""
    codes, times, observed = events.codes, events.times, events.observed
    if events.source.blank_rows is not None:
        problem = (
            "this count is missing, and the times show no step to leave out. Use "
            f"{argument('outages')}."
        )
        raise RowError(problem, int(events.source.blank_rows.min()), events.source.blank_rows)
    # A stamp may lie outside the observed time while a part of its tick is inside.
    has_room = np.subtract(*events.bounds) < 0 if isinstance(events, IntervalTimes) else False
    doubtful = np.flatnonzero((events.counts > 0) & ~np.asarray(has_room))
    slack = 1e-9 * (events.ends - events.starts)[codes[doubtful]]
    outside = doubtful[observed.depth(codes[doubtful], times[doubtful]) > slack]
    if len(outside):
        row = outside[events.rows[outside].argmin()]
        place = "before start" if times[row] < events.starts[codes[row]] else "inside an outage"
        place = "after end" if times[row] > events.ends[codes[row]] else place
        more = f", as do {len(outside) - 1} more" if len(outside) > 1 else ""
        may_be_gaps = place == "after end" and events.scale.tick is None
        other = f" If the times are gaps, give {argument('gaps')}." if may_be_gaps else ""
        raise RowError(
            f"the event{_of(events.labels, codes[row])} lies {place}{more}. Remove it, or correct "
            f"the window or the outage. To study one period, limit it in {argument('between')}."
            + other,
            int(events.rows[row]),
            events.rows[outside],
        )
    if (
        wrong := (events.counted > 0) & (events.spans == 0) & ~(events.opens & events.closes)
    ).any():
        row = codes.searchsorted(wrong.argmax())
        problem = f"the event{_of(events.labels, codes[row])} has no exposure; widen its window."
        raise RowError(problem, int(events.rows[row]), events.rows[wrong[codes]])
    return replace(events, provenance=with_openers(_with_cautions(raw, events), events.opens.sum()))


def with_openers(provenance: Provenance, count: int) -> Provenance:
    """Note the events that the rate does not count, since observation is taken to begin there."""
    if not count:
        return provenance
    return provenance.with_note("openers", count=int(count))


def without_notes(provenance: Provenance, code: str) -> Provenance:
    """Take back the notes of one code."""
    return replace(provenance, notes=tuple(n for n in provenance.notes if n.code != code))


def _of(labels: list[Any] | None, code: int) -> str:
    return f" of unit {labels[code]!r}" if labels else ""


def refuse_row(
    labels: list[Any] | None, codes: Array, wrong: Array, problem: str, rows: Array
) -> NoReturn:
    """Raise the error about the first wrong row. `rows` are their positions in the user's data."""
    first = int(wrong.argmax())
    text = f"this row{_of(labels, codes[first])} {problem}."
    raise RowError(text, int(rows[first]), rows[wrong])


def _with_cautions(raw: Events, events: Events) -> Provenance:
    provenance = _with_outage_cautions(raw, events)
    if raw.source.is_table:
        lists_no_zeros = "no zeros listed" in dict(provenance.notes)
        if lists_no_zeros and len(raw.starts) > 1 and np.isnan([raw.starts, raw.ends]).any():
            provenance = provenance.with_warning("no windows of counts")
        return _with_multiples_noted(provenance, raw.counts)
    if len(raw.starts) > 1 and np.isnan(raw.ends).all():
        provenance = provenance.with_warning("no ends")
    elif raw.labels and np.isnan(raw.ends).all():
        provenance = provenance.with_note("no end")
    is_idle = (
        np.isnan([raw.starts, raw.ends]).any(axis=0) & (events.spans == 0) & (events.totals == 0)
    )
    if is_idle.any():
        provenance = provenance.with_warning("idle units", count=np.count_nonzero(is_idle))
    n_repeats = np.count_nonzero(raw.repeats)
    n_distinct_due = events.n_events * special.exprel(-events.events_per_bin)
    if n_repeats and events.n_events - n_repeats < _MOSTLY_REPEATED * n_distinct_due:
        return provenance.with_note("many repeats", count=n_repeats)
    return provenance


def _with_multiples_noted(provenance: Provenance, counts: Array) -> Provenance:
    factor = np.gcd.reduce(counts)
    if np.count_nonzero(counts) * np.log(max(factor, 1)) > -np.log(_MULTIPLES_BY_CHANCE):
        return provenance.with_warning("multiples", factor=int(factor))
    return provenance


def _with_outage_cautions(raw: Events, events: Events) -> Provenance:
    # An outage from the start only says when observation began.
    is_within = raw.outages.lower > events.starts[raw.outages.codes]
    provenance, (codes, down, up) = events.provenance, (each[is_within] for each in raw.outages)
    if not len(codes) or isinstance(raw, IntervalTimes):
        return provenance
    moments = keys(raw.codes, raw.times)[raw.counts > 0]
    begins, ends = (np.isin(keys(codes, times), moments) for times in (down, up))
    if not (events.is_binned or isinstance(events, RoundedGaps)) and (begins & ends).mean() > 0.5:
        return provenance.with_warning("outages between events")
    # Repairs begin with an event, and so cannot have been chosen by the gaps.
    are_repairs = begins.mean() > 0.5 or "repair" in (provenance.findings or ())
    return provenance if are_repairs else provenance.with_note("outages")
