"""One column of gaps in time order, by stratum, and the null samples that are like it."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from expgof._data.dataset import Dataset
from expgof._data.samples import Provenance
from expgof._data.time.scale import Timescale
from expgof._utils.exceptions import RowError
from expgof._utils.types import Array
from expgof.process._log.events import COUNTED, Events, time_order

# Fewer distinct gaps fall in order by chance more than once in 2,500.
_MIN_SORTED = 7


class Block(NamedTuple):
    """Strata of one length: `gaps` has the shape (n_rows, n_strata, n_gaps)."""

    gaps: Array
    #: Whether the last gap of each is unfinished.
    is_open: bool


@dataclass(frozen=True)
class Layout:
    """The strata of a sequence. As a design, it draws gaps that fill the same spans."""

    sizes: tuple[int, ...]
    is_open: tuple[bool, ...]
    spans: tuple[float, ...]

    @property
    def n(self) -> int:
        return sum(self.sizes)

    @property
    def key(self) -> tuple[Hashable, ...]:
        return "strata", self.sizes, self.is_open, self.spans

    @cached_property
    def starts(self) -> Array:
        """Where each stratum begins."""
        return np.cumsum(self.sizes) - self.sizes

    def draw(self, rng: np.random.Generator, n_rows: int) -> Array:
        return self.fill(rng.standard_exponential((n_rows, self.n)))

    def fill(self, gaps: Array) -> Array:
        """Scale each stratum to its span, and the whole to a mean of 1."""
        totals = np.add.reduceat(gaps, self.starts, axis=1)
        return gaps * np.repeat(np.multiply(self.spans, self.n) / totals, self.sizes, axis=1)

    def blocks(self, gaps: Array) -> Iterator[Block]:
        """Yield the strata, with those that are alike together."""
        for size, is_open in sorted(set(zip(self.sizes, self.is_open, strict=True))):
            alike = (np.equal(self.sizes, size)) & (np.equal(self.is_open, is_open))
            yield Block(gaps[:, self.starts[alike, None] + np.arange(size)], is_open)


@dataclass(frozen=True)
class GapSeries:
    """Gaps from the threshold, one stratum after another."""

    gaps: Array
    sizes: Array
    is_open: Array
    #: The stratum of the log that each is.
    codes: Array
    provenance: Provenance = Provenance()  # noqa: RUF009

    @classmethod
    def plain(cls, gaps: Array) -> "GapSeries":
        """Return whole gaps of one stratum."""
        return cls(gaps, np.array([len(gaps)]), np.zeros(1, dtype=bool), np.zeros(1, dtype=int))

    @cached_property
    def layout(self) -> Layout:
        spans = np.add.reduceat(self.gaps, np.cumsum(self.sizes) - self.sizes)
        shares = (spans / spans.sum()).round(12)
        return Layout(*(tuple(each.tolist()) for each in (self.sizes, self.is_open, shares)))

    @cached_property
    def y(self) -> Array:
        """The gaps as one row of mean 1."""
        return (self.gaps / self.gaps.mean())[None]

    def whole_gaps(self) -> "GapSeries":
        """Return the sequence without its unfinished gaps."""
        if not self.is_open.any():
            return self
        gaps = np.delete(self.gaps, np.cumsum(self.sizes)[self.is_open] - 1)
        return replace(
            self, gaps=gaps, sizes=self.sizes - self.is_open, is_open=self.is_open & False
        )

    def with_strata_of(self, least: int) -> "GapSeries":
        """Set aside the strata with fewer gaps, or with no time in them, unless all are such."""
        codes = np.repeat(np.arange(len(self.sizes)), self.sizes)
        keep = (self.sizes >= least) & (np.bincount(codes, self.gaps, len(self.sizes)) > 0)
        if keep.all():
            return self
        provenance = self.provenance.with_set_aside(
            self.sizes[~keep].sum(), "short strata", least=least
        )
        return replace(
            self,
            gaps=self.gaps[keep[codes]],
            sizes=self.sizes[keep],
            is_open=self.is_open[keep],
            codes=self.codes[keep],
            provenance=provenance,
        )


Draw = Callable[[np.random.Generator], GapSeries]


def sequence_of(events: Events) -> GapSeries:
    """Return the gaps in observed time, of the strata that have both events and time."""
    if events.gaps is not None:
        sizes = events.counted + ~events.closes
        used = np.flatnonzero(sizes)
        return GapSeries(events.gaps, sizes[used], ~events.closes[used], used)
    events = events.one_by_one()
    return _from_places(
        events, events.operational_time, events.ticks.step if events.ticks else events.scale.step
    )


def ways_to_draw(events: Events) -> list[Draw]:
    """Return the ways to undo a coarse clock: stamps in their ticks, or each gap in its step."""
    if events.lower is not None:
        return [partial(_draw_events, events.one_by_one())]
    sequence = sequence_of(events)
    step = events.gap_step or sequence.gaps[sequence.gaps > 0].min()
    # Between times up lie repairs, so those share no stamp unless the repairs are short.
    other = _draw_differences if events.gaps is None and events.gap_step else _draw_gaps
    return [partial(way, sequence, sequence.gaps / step) for way in (_draw_stamps, other)]


def _from_places(events: Events, places: Array, step: float = 0.0) -> GapSeries:
    codes, totals, spans = events.codes, events.totals, events.spans
    used = np.flatnonzero((totals > 0) & (spans > 0))
    places = places if len(used) == np.count_nonzero(totals) else places[spans[codes] > 0]
    after = np.cumsum(totals[used])
    first, gaps = after - totals[used], np.diff(places, prepend=0.0)
    gaps[first] = places[first]
    rest = spans[used] - places[after - 1]
    opens, is_open = events.opens[used] | (gaps[first] == 0), ~events.closes[used] & (rest > 0)
    # Each unfinished gap goes in before the next stratum, whose first gap then moves up.
    gaps = np.insert(gaps, after[is_open], rest[is_open])
    gaps = np.delete(gaps, (first + np.cumsum(is_open) - is_open)[opens])
    if step:
        # Equal gaps must stay equal through the subtractions.
        whole = step * np.rint(gaps / step)
        gaps = np.where(np.abs(gaps - whole) < 1e-4 * step + 1e-14 * spans.max(), whole, gaps)
    sizes = totals[used] + is_open - opens
    return GapSeries(gaps, sizes[sizes > 0], is_open[sizes > 0], used[sizes > 0])


def _draw_events(events: Events, rng: np.random.Generator) -> GapSeries:
    # Given their ticks, the events of a Poisson process are uniform within them.
    (lower, upper), codes, spans = events.bounds, events.codes, events.spans
    places = lower + (upper - lower) * rng.random(len(lower))
    if events.closes.any():
        assert events.lower is not None
        # The tick of an event that closes a window reaches beyond it.
        is_last = events.closes[codes] & (events.operational_time >= spans[codes])
        places[is_last] = (lower + (events.upper - events.lower) * rng.random(len(lower)))[is_last]
    drawn = _from_places(events, places[time_order(codes, places)])
    totals = np.add.reduceat(drawn.gaps, np.cumsum(drawn.sizes) - drawn.sizes)
    return replace(drawn, gaps=drawn.gaps * np.repeat(spans[drawn.codes] / totals, drawn.sizes))


def _draw_stamps(sequence: GapSeries, ticks: Array, rng: np.random.Generator) -> GapSeries:
    parts = [
        np.diff(np.sort(np.append(0.0, np.cumsum(own)) + rng.random(len(own) + 1)))
        for own in np.split(ticks, sequence.layout.starts[1:])
    ]
    return replace(sequence, gaps=sequence.layout.fill(np.concatenate(parts)[None])[0])


def _draw_gaps(sequence: GapSeries, ticks: Array, rng: np.random.Generator) -> GapSeries:
    return replace(sequence, gaps=sequence.layout.fill((ticks + rng.random(len(ticks)))[None])[0])


def _draw_differences(sequence: GapSeries, ticks: Array, rng: np.random.Generator) -> GapSeries:
    """Draw each gap given the ticks between its own two stamps: a triangle, tilted by the rate."""
    totals = np.add.reduceat(ticks, sequence.layout.starts)
    rates = np.repeat(sequence.sizes / np.maximum(totals, 0.5), sequence.sizes)

    def within_tick() -> Array:
        return np.log1p(rng.random(len(ticks)) * np.expm1(-rates)) / -rates

    gaps, is_pending = ticks + within_tick() + within_tick() - 1, ticks < 1
    while is_pending.any():
        gaps = np.where(is_pending, within_tick(), gaps)
        is_pending &= rng.random(len(gaps)) < gaps
    return replace(sequence, gaps=sequence.layout.fill(gaps[None])[0])


def events_of_gaps(data: Dataset, index: int) -> Events:
    """Return the log that a column of gaps in time order stands for, checked."""
    if data.options.cutoff is not None:
        raise ValueError(
            "cutoff cannot be used with gaps in time order: a gap that was not seen breaks the "
            "order."
        )
    column = data.column(index)
    records, provenance = column.records, column.provenance
    if records.strata is not None:
        records = records.take(np.argsort(records.strata, kind="stable"))
    codes = (
        np.zeros(len(records.values), dtype=np.intp) if records.strata is None else records.strata
    )
    labels = data.auxiliary.strata.labels if data.auxiliary.strata else None
    sizes, gaps = np.bincount(codes, minlength=len(labels or [0])), records.values - column.loc
    last = np.cumsum(sizes) - 1
    failed = np.ones(len(gaps), dtype=bool) if records.failed is None else records.failed
    is_open = ~failed[last] & (sizes > 0)
    if provenance.n_censored > is_open.sum():
        early = np.setdiff1d(np.flatnonzero(~failed), last)[0]
        raise RowError(
            "this gap is censored, but only the last gap of a stratum can be unfinished. Start a "
            "new stratum after it.",
            int(records.rows[early]),
        )
    gaps = np.maximum(gaps, 0.0)
    if provenance.n_missing:
        provenance = provenance.with_warning("missing gaps", count=provenance.n_missing)
    if _is_sorted(gaps):
        provenance = provenance.with_warning("sorted gaps")
    spans = np.bincount(codes, gaps, len(sizes))
    times = np.cumsum(gaps) - (np.cumsum(spans) - spans)[codes]
    step = column.coarse_step(COUNTED)
    return Events(
        codes[failed],
        times[failed],
        np.ones(np.count_nonzero(failed), dtype=np.int64),
        records.rows[failed],
        starts=np.zeros(len(sizes)),
        ends=spans,
        opens=np.zeros(len(sizes), dtype=bool),
        closes=~is_open,
        labels=labels,
        scale=Timescale(0, "s", "s") if data.columns.durations else Timescale(),
        provenance=replace(provenance, resolution=step),
        gaps=gaps,
        gap_step=step,
    ).in_canonical_order()


def _is_sorted(gaps: Array) -> bool:
    for part in (gaps[:64], gaps):
        steps = np.diff(part)
        if (steps < 0).any() and (steps > 0).any():
            return False
    return bool(np.count_nonzero(steps) >= _MIN_SORTED - 1)
