"""The windows that follow from a log's events and its clock."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from expgof._data.resolution.ticks import Ticks
from expgof._utils.types import Array
from expgof.process._log.events import BINNED_FROM, MAX_TICKS, Events, IntervalTimes
from expgof.process._log.rounding import on_ticks
from expgof.process._log.ticks import clock_of
from expgof.process._log.windows import NO_INTERVALS, Intervals, keys

# The thresholds that choose a log's representation, beside those in events.py.
# Above so many events per bin, assume that the first and last bins were observed in full, unless
# their counts are implausibly low, with a p-value below the second number.
_WHOLE, _SHORT = 0.5, 0.01
# Below so many events per bin, times the root of their number, rounding moves no test.
_HARMLESS = 0.03
# If a clock would give more ties than this and the log has none, its stamps are exact.
_TIES_DUE = 10
# A table with zeros and so many times more ticks than rows is a list of events, with markers.
_SCATTERED = 10


def with_inferred_clock(raw: Events, resolution: Any = "auto", rounding: str = "unknown") -> Events:
    """Choose a log's representation, and infer the starts and ends that are NaN from its events."""
    exact, is_table = _bounded_by_events(raw), raw.source.is_table
    if isinstance(raw, IntervalTimes) or resolution is None or not len(raw.times):
        return exact
    ticks, raw = clock_of(raw, resolution)
    if ticks is None:
        return exact
    spans = exact.spans + ticks.step * (exact.opens | exact.closes)
    per_tick = exact.totals * ticks.step / (spans + 1e-300)
    events_per_bin = per_tick @ exact.totals / max(exact.n_events, 1)
    has_ties = is_table or bool(raw.repeats.any())
    if _is_better_as_exact(exact, ticks, events_per_bin, has_ties or resolution != "auto"):
        return exact
    if not is_table and _are_repairs(raw):
        # Each time up is then rounded by itself, and ticks hold no Poisson counts.
        matters = events_per_bin * np.sqrt(exact.n_events) > _HARMLESS
        return exact.with_rounded_gaps(ticks.step) if matters else exact
    raw, inferred = _in_ticks(raw, ticks, per_tick, events_per_bin > _WHOLE and has_ties)
    base = _bounded_by_events(raw, on_events=events_per_bin <= BINNED_FROM and not is_table)
    return on_ticks(base, ticks, rounding, events_per_bin, inferred)


def _is_better_as_exact(exact: Events, ticks: Ticks, events_per_bin: float, is_sure: bool) -> bool:
    """Tell a clock that lacks the ties which it would cause, or has too many ticks to count."""
    lacks_ties = not is_sure and min(events_per_bin, 1) * exact.n_events / 2 > _TIES_DUE
    is_too_long = exact.spans[exact.totals > 0].sum() > MAX_TICKS * ticks.step
    return bool(lacks_ties or (is_too_long and events_per_bin > BINNED_FROM))


def _in_ticks(raw: Events, ticks: Ticks, per_tick: Array, is_crowded: bool) -> tuple[Events, Any]:
    """Return the log with windows of whole ticks where those are known, and which are inferred."""
    if raw.source.is_table:
        raw = _with_unlisted_ticks(raw, ticks)
    elif not is_crowded:
        return raw, (False, False)
    return _with_whole_ticks(raw, ticks, per_tick), np.isnan([raw.starts, raw.ends])


def _are_repairs(raw: Events) -> bool:
    """Tell whether most events begin an outage."""
    begins = keys(raw.outages.codes, raw.outages.lower)
    return bool(len(begins) and np.isin(keys(raw.codes, raw.times), begins).mean() > 0.5)


def _bounded_by_events(raw: Events, on_events: bool = True) -> Events:
    """Fill in the windows. A bound on an event says only that observation began or ended so."""
    first, last = raw.extremes()
    opens, closes = np.isnan(raw.starts), np.isnan(raw.ends)
    if on_events and not isinstance(raw, IntervalTimes):
        # In a fleet, a few failures on the first day are failures like any other.
        for flags, on in ((opens, raw.starts == first), (closes, raw.ends == last)):
            flags |= on & (2 * on.sum() > np.count_nonzero(raw.totals))
    starts = np.nan_to_num(np.where(opens, np.fmin(first, raw.ends), raw.starts))
    ends = np.where(closes, np.fmax(last, starts), raw.ends)
    has_events = raw.totals > 0
    return replace(
        raw, starts=starts, ends=ends, opens=opens & has_events, closes=closes & has_events
    )


def _with_unlisted_ticks(raw: Events, ticks: Ticks) -> Events:
    """Decide what the ticks mean that a table of counts has no row, or no count, for."""
    index, is_zero = ticks.index(raw.times), raw.counts == 0
    if raw.source.blank_rows is not None:
        is_blank = np.isin(raw.rows, raw.source.blank_rows)
        is_zero, blank = is_zero & ~is_blank, index[is_blank]
        cut = Intervals(raw.codes[is_blank], ticks.edge(blank), ticks.edge(blank + 1))
        raw = _with_cut(raw, cut, "blank intervals", len(blank))
        raw = replace(raw, source=raw.source._replace(blank_rows=None))
    after = np.flatnonzero((np.diff(index) > 1) & (np.diff(raw.codes) == 0))
    n_missing = (index[after + 1] - index[after] - 1).sum()
    if not n_missing:
        return raw

    if not is_zero.any():
        return _with_cut(raw, NO_INTERVALS, "no zeros listed", n_missing)
    # A few rows of zero among scattered times only mark that a unit was observed.
    if n_missing > _SCATTERED * len(index):
        return _with_cut(raw, NO_INTERVALS, "unlisted zeros", n_missing)
    cut = Intervals(raw.codes[after], ticks.edge(index[after] + 1), ticks.edge(index[after + 1]))
    return _with_cut(raw, cut, "unlisted unobserved", n_missing)


def _with_cut(raw: Events, cut: Intervals, code: str, count: int) -> Events:
    provenance = raw.provenance.with_note(code, count=int(count))
    return replace(raw, outages=raw.outages.joined(cut), provenance=provenance)


def _with_whole_ticks(raw: Events, ticks: Ticks, per_tick: Array) -> Events:
    """Begin and end missing windows with whole ticks. A clearly short tick counts in part."""
    windows, is_observed = [], np.bincount(raw.codes, minlength=len(raw.starts)) > 0
    for side, given, times in zip((0, 1), (raw.starts, raw.ends), raw.extremes(True), strict=True):
        index = ticks.index(np.where(is_observed, times, raw.times[0]))
        outer, inner = ticks.edge(index + side), ticks.edge(index + 1 - side)
        held = np.bincount(raw.codes, raw.counts * (raw.times == times[raw.codes]), len(times))
        is_short = (special.pdtr(held, per_tick) < _SHORT) & (not raw.source.is_table)
        share = np.where(is_short, held / np.maximum(per_tick, _WHOLE), 1.0)
        windows.append(
            np.where(np.isnan(given) & is_observed, inner + (outer - inner) * share, given)
        )

    return replace(raw, starts=windows[0], ends=windows[1])
