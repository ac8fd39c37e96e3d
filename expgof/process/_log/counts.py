"""Counts in intervals. Given its total, a stratum's counts are multinomial by exposure."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from expgof._utils.arguments import argument
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array
from expgof.process._log.events import MAX_TICKS, Events, Ticks
from expgof.process._log.windows import keys


def _too_few() -> SampleSizeError:
    return SampleSizeError(
        "There are too few events, or intervals, to compare counts. Record the times more finely; "
        f"{argument('estimate_rate')} bounds the rate without a test."
    )


@dataclass(frozen=True)
class Counts:
    """Intervals in order of stratum and time. Each stratum has two at least, and an event."""

    codes: Array
    counts: Array
    exposure: Array

    @classmethod
    def of(cls, codes: Array, counts: Array, exposure: Array) -> "Counts":
        """Return the intervals that can show a departure."""
        keep = (exposure > 0) | (counts > 0)
        sizes, totals = (np.bincount(codes, each) for each in (keep, counts))
        keep &= ((sizes > 1) & (totals > 0))[codes]
        if counts[keep].sum() < 2:
            raise _too_few()
        renumbered = np.cumsum(np.diff(codes[keep], prepend=-1) > 0) - 1
        # An event where a model allows none is all but impossible.
        return cls(renumbered, counts[keep], np.maximum(exposure[keep], 1e-12 * exposure.mean()))

    @classmethod
    def in_rows(cls, table: Events) -> "Counts":
        """Return the rows of a log that has one for each interval."""
        lower, upper = table.bounds
        return cls.of(table.codes, table.counts, upper - lower)

    @cached_property
    def starts(self) -> Array:
        """Where each stratum begins."""
        return np.flatnonzero(np.diff(self.codes, prepend=-1))

    @cached_property
    def totals(self) -> Array:
        """The events of each stratum."""
        return self.by_stratum(self.counts).astype(float)

    @cached_property
    def shares(self) -> Array:
        """Each interval's share of its stratum's exposure."""
        return self.exposure / self.by_stratum(self.exposure)[self.codes]

    @cached_property
    def expected(self) -> Array:
        """The counts that a constant rate gives on average."""
        return self.shares * self.totals[self.codes]

    @cached_property
    def places(self) -> Array:
        """The share of its stratum's exposure up to the middle of each interval."""
        return np.cumsum(self.shares) - self.codes - self.shares / 2

    @property
    def freedom(self) -> int:
        """The degrees of freedom of Pearson's statistic."""
        return len(self.counts) - len(self.starts)

    def by_stratum(self, values: Array) -> Array:
        """Return sums over each stratum's intervals."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def dispersion(self, counts: Array) -> Array:
        """Return Pearson's D of rows of counts."""
        return ((counts - self.expected) ** 2 / self.expected).sum(axis=-1)

    def draw(self, rng: np.random.Generator, n_rows: int) -> Array:
        """Return rows of counts under a constant rate."""
        size, totals = len(self.counts), self.totals.astype(np.int64)
        if totals.sum() > 2 * size:
            parts = zip(totals, np.split(self.shares, self.starts[1:]), strict=True)
            return np.hstack([rng.multinomial(n, p / p.sum(), n_rows) for n, p in parts])
        codes = np.repeat(np.arange(len(totals)), totals)
        places = codes + rng.random((n_rows, len(codes)))
        cells = np.cumsum(self.shares)[:-1].searchsorted(places) + size * np.arange(n_rows)[:, None]
        return np.bincount(cells.ravel(), minlength=size * n_rows).reshape(n_rows, size)


def tabulated(events: Events) -> Events:
    """Return a log on a coarse clock with one row for each tick that is known to be observed."""
    if (ticks := events.ticks) is None:
        return events
    if events.n_ticks > 2 * MAX_TICKS:
        raise SampleSizeError(
            f"The log spans {events.n_ticks:.3g} ticks of its clock, too many to count in. Check "
            "for a wrong time or bound, or round the times more coarsely."
        )
    events = _in_whole_ticks(_without_doubtful_ticks(events), ticks)
    if not events.n_events:
        raise _too_few()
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
    return replace(
        events,
        codes=codes,
        times=(lower + upper) / 2,
        counts=counts,
        rows=np.zeros(len(codes), dtype=np.intp),
        lower=lower,
        upper=upper,
        ticks=None,
    )


def _in_whole_ticks(events: Events, ticks: Ticks) -> Events:
    """Cut off the part ticks of windows that differ; errors in those would pass for dispersion."""
    assert events.lower is not None
    assert events.upper is not None
    starts, ends, slack = events.starts, events.ends, 1e-5 * ticks.step
    if events.is_table or not (np.ptp(starts) or np.ptp(ends)):
        return events
    starts = ticks.edge(ticks.index(starts - slack) + 1) if np.ptp(starts) else starts
    ends = np.maximum(ticks.edge(ticks.index(ends)) if np.ptp(ends) else ends, starts)
    is_inside = (events.upper > starts[events.codes] + slack) & (
        events.lower < ends[events.codes] - slack
    )
    return events.take(is_inside & (ends > starts)[events.codes], starts=starts, ends=ends)


def _without_doubtful_ticks(events: Events) -> Events:
    """Leave out the tick of an event that bounds a window, unless it was watched whole."""
    assert events.lower is not None
    assert events.upper is not None
    if events.is_table:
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
            (events.opens, events.closes), events.guessed, is_part, strict=True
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
