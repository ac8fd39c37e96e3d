"""The windows that follow from a log's events and its clock."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from expgof._utils.types import Array
from expgof.process._log.events import COUNTED, MAX_TICKS, Events, Ticks
from expgof.process._log.rounding import on_ticks
from expgof.process._log.ticks import clock_of
from expgof.process._log.windows import NO_INTERVALS, Intervals, keys

# From this many events a tick, the ticks of the first and last events were watched from edge to
# edge, unless they hold so few events that this chance is passed.
_WHOLE, _SHORT = 0.5, 0.01
# Below this many events a tick, times the root of their number, rounding moves no test.
_HARMLESS = 0.03


def with_inferred_clock(raw: Events, resolution: Any = "auto", rounding: str = "unknown") -> Events:
    """Return a log whose missing starts and ends, which are NaN, follow from its events."""
    exact = _bounded_by_events(raw)
    if raw.lower is not None or resolution is None or not (raw.n_events or raw.is_table):
        return exact
    ticks, raw = clock_of(raw, resolution)
    if ticks is None:
        return exact
    watched = exact.totals > 0
    per_tick = (
        exact.totals
        * ticks.step
        / (exact.spans + ticks.step * (exact.opens | exact.closes) + 1e-300)
    )
    events_per_bin = per_tick @ exact.totals / max(exact.n_events, 1)
    has_ties = (raw.counts > 1).any() or raw.repeats.any()
    # With no tie where many are due, the stamps are exact, or the gaps were rounded one by one.
    is_exact = not (has_ties or raw.is_table) and resolution == "auto"
    if is_exact and min(events_per_bin, 1) * exact.n_events / 2 > 10:
        return exact
    if exact.spans[watched].sum() > MAX_TICKS * ticks.step and events_per_bin > COUNTED:
        return exact
    if not raw.is_table and _are_repairs(raw):
        # Each time up is then rounded by itself, and ticks hold no Poisson counts.
        matters = events_per_bin * np.sqrt(exact.n_events) > _HARMLESS
        return replace(exact, gap_step=ticks.step) if matters else exact
    raw = _with_unlisted_ticks(raw, ticks) if raw.is_table else raw
    if (events_per_bin > _WHOLE and has_ties) or raw.is_table:
        raw = _with_whole_ticks(raw, ticks, per_tick)
    base = _bounded_by_events(raw, on_events=events_per_bin <= COUNTED and not raw.is_table)
    return on_ticks(base, ticks, rounding, events_per_bin)


def _are_repairs(raw: Events) -> bool:
    """Tell whether most events begin an outage."""
    begins = keys(raw.outages.codes, raw.outages.lower)
    return bool(len(begins) and np.isin(keys(raw.codes, raw.times), begins).mean() > 0.5)


def _bounded_by_events(raw: Events, on_events: bool = True) -> Events:
    """Fill in the windows. A bound on an event says only that observation began or ended so."""
    first, last = raw.extremes()
    opens, closes = np.isnan(raw.starts), np.isnan(raw.ends)
    if on_events and raw.lower is None:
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
    if raw.unseen is not None:
        is_zero, blank = is_zero & ~raw.unseen, index[raw.unseen]
        cut = Intervals(raw.codes[raw.unseen], ticks.edge(blank), ticks.edge(blank + 1))

        raw = replace(_with_cut(raw, cut, "blank intervals", len(blank)), unseen=None)
    after = np.flatnonzero((np.diff(index) > 1) & (np.diff(raw.codes) == 0))
    n_missing = (index[after + 1] - index[after] - 1).sum()
    if not n_missing:
        return raw

    if not is_zero.any():
        return _with_cut(raw, NO_INTERVALS, "no zeros listed", n_missing)
    # A few rows of zero among scattered times only mark that a unit was watched.
    if n_missing > 10 * len(index):
        return _with_cut(raw, NO_INTERVALS, "unlisted zeros", n_missing)
    cut = Intervals(raw.codes[after], ticks.edge(index[after] + 1), ticks.edge(index[after + 1]))
    return _with_cut(raw, cut, "unlisted unobserved", n_missing)


def _with_cut(raw: Events, cut: Intervals, code: str, count: int) -> Events:
    provenance = raw.provenance.with_note(code, count=int(count))
    return replace(raw, outages=raw.outages.joined(cut), provenance=provenance)


def _with_whole_ticks(raw: Events, ticks: Ticks, per_tick: Array) -> Events:
    """Begin and end missing windows with whole ticks. A clearly short tick counts in part."""
    windows, is_watched = [], np.bincount(raw.codes, minlength=len(raw.starts)) > 0
    for side, given, times in zip((0, 1), (raw.starts, raw.ends), raw.extremes(True), strict=True):
        index = ticks.index(np.where(is_watched, times, raw.times[0]))
        outer, inner = ticks.edge(index + side), ticks.edge(index + 1 - side)
        held = np.bincount(raw.codes, raw.counts * (raw.times == times[raw.codes]), len(times))
        is_short = (special.pdtr(held, per_tick) < _SHORT) & (not raw.is_table)
        share = np.where(is_short, held / np.maximum(per_tick, _WHOLE), 1.0)
        windows.append(
            np.where(np.isnan(given) & is_watched, inner + (outer - inner) * share, given)
        )
    guessed = np.isnan([raw.starts, raw.ends])
    return replace(raw, starts=windows[0], ends=windows[1], guessed=guessed)
