"""A log on a coarse clock as a table, with a count for each tick that was observed."""

from dataclasses import replace

import numpy as np

from expgof._data.resolution.ticks import Ticks
from expgof._utils.exceptions import SampleSizeError
from expgof.process._log.counts import too_few_counts
from expgof.process._log.events import MAX_TICKS, Events, IntervalTimes
from expgof.process._log.windows import keys


def tabulated(events: Events) -> IntervalTimes:
    """Return a log on a coarse clock with one row for each tick that is known to be observed."""
    assert isinstance(events, IntervalTimes)
    if (ticks := events.ticks) is None:
        return events
    if events.n_ticks > 2 * MAX_TICKS:
        raise SampleSizeError(
            f"The log spans {events.n_ticks:.3g} ticks of its clock, too many to count in. Check "
            "for a wrong time or bound, or round the times more coarsely."
        )
    events = _in_whole_ticks(_without_doubtful_ticks(events), ticks)
    if not events.n_events:
        raise too_few_counts()
    first, last = ticks.index(events.starts), ticks.index(events.ends - 1e-5 * ticks.step)
    sizes = np.maximum(last - first + 1, 0)
    codes = np.repeat(np.arange(len(sizes)), sizes)
    index = np.arange(len(codes)) + (first - (np.cumsum(sizes) - sizes))[codes]
    lower, upper = ticks.edge(index), ticks.edge(index + 1)
    before, after = (events.observed.elapsed(codes, edge) for edge in (lower, upper))
    seen = after - before > 1e-6 * ticks.step
    codes, lower, upper, after = codes[seen], lower[seen], upper[seen], after[seen]
    # By observed time, so that an event on the edge of an outage finds the tick before it.
    middles = np.add(*events.bounds) / 2 - 1e-7 * ticks.step
    rows = keys(codes, after).searchsorted(keys(events.codes, middles))
    counts = np.bincount(rows, events.counts, len(codes) + 1)[:-1].astype(np.int64)
    table = replace(
        events.as_exact(),
        codes=codes,
        times=(lower + upper) / 2,
        counts=counts,
        rows=np.zeros(len(codes), dtype=np.intp),
    )
    return table.in_intervals(lower, upper)


def _in_whole_ticks(events: IntervalTimes, ticks: Ticks) -> IntervalTimes:
    """Cut off the part ticks of windows that differ; errors in those would pass for dispersion."""
    starts, ends, slack = events.starts, events.ends, 1e-5 * ticks.step
    if events.source.is_table or not (np.ptp(starts) or np.ptp(ends)):
        return events
    starts = ticks.edge(ticks.index(starts - slack) + 1) if np.ptp(starts) else starts
    ends = np.maximum(ticks.edge(ticks.index(ends)) if np.ptp(ends) else ends, starts)
    is_inside = (events.upper > starts[events.codes] + slack) & (
        events.lower < ends[events.codes] - slack
    )
    return events.take(is_inside & (ends > starts)[events.codes], starts=starts, ends=ends)


def _without_doubtful_ticks(events: IntervalTimes) -> IntervalTimes:
    """Leave out the tick of an event that bounds a window, unless it was observed whole."""
    if events.source.is_table:
        return events
    strata = np.arange(len(events.starts))
    first = np.minimum(events.codes.searchsorted(strata), len(events.codes) - 1)
    last = events.codes.searchsorted(strata, "right") - 1
    # Ticks that are bound to hold an event would add up to a bias over many strata.
    slack = 1e-6 * (events.upper - events.lower).min() if len(strata) == 1 else -np.inf
    is_part = events.starts - events.lower[first] > slack, events.upper[last] - events.ends > slack
    opens, closes = (
        (flags | (guessed & part)) & (events.totals > 0)
        for flags, guessed, part in zip(
            (events.opens, events.closes), events.inferred_bounds, is_part, strict=True
        )
    )
    starts = np.where(opens, events.upper[first], events.starts)
    ends = np.maximum(np.where(closes, events.lower[last], events.ends), starts)
    codes = events.codes
    is_first = opens[codes] & (events.times == events.times[first][codes])
    is_last = closes[codes] & (events.times == events.times[last][codes])
    none = np.zeros(len(strata), dtype=bool)
    keep = ~(is_first | is_last) & (ends > starts)[codes]
    return events.take(keep, starts=starts, ends=ends, opens=none, closes=none)
