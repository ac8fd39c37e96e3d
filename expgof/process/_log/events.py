"""Events and the time in which they were observed, as plain numbers.

Given how many events fell in a stratum, a Poisson process makes them independent and uniform over
its observed time. All else is derived from that. There are four representations:

- `ExactTimes`: each event's time is known.
- `RoundedGaps`: the gaps, or the times up between repairs, were rounded one by one.
- `IntervalTimes`: each event is known by an interval, which seldom holds another.
- `BinnedCounts`: the intervals hold so many events that only their counts can be tested.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from scipy import special

from expgof._compat.records import stored_as
from expgof._data.resolution.ticks import Ticks
from expgof._data.samples import Provenance
from expgof._data.stratum_order import canonical_codes
from expgof._data.time.scale import Timescale
from expgof._utils.types import Array
from expgof.process._log import jitter
from expgof.process._log.series import Draw, GapSeries
from expgof.process._log.windows import (
    NO_INTERVALS,
    Intervals,
    ObservationWindows,
    keys,
    time_order,
)

# The thresholds of the representations, with their reasons.
#: With more events per bin a log is counts. Drawing times within such bins would be conservative.
BINNED_FROM = 0.05
#: Intervals are ignored while half of one, in every window, moves a test of trend by less than so
#: many standard errors.
HARMLESS_SHIFT = 0.1
#: So many events take a few hundred megabytes to test one by one.
MAX_EVENTS = 20_000_000
#: So many ticks take as much, to count the events in each.
MAX_TICKS = 30_000_000

#: Maps strata and times to the number of events that a model expects by then.
Compensator = Callable[[Array, Array], Array]
_Events = TypeVar("_Events", bound="Events")


@stored_as("source")
class Source(NamedTuple):
    """How the user gave a log."""

    labels: list[Any] | None = None
    #: The strata in the order in which the user listed them; None if that is their own.
    listed: Array | None = None
    scale: Timescale = Timescale()
    #: Whether the rows are counts, so that the first and last ticks are known to be whole.
    is_table: bool = False
    has_start: bool = True
    #: The user's rows whose count is missing, until the clock makes outages of them.
    blank_rows: Array | None = None
    #: Whether each stratum is out of service when the log ends; False if none is.
    is_retired: Array | bool = False

    def by_label(self, values: Any) -> dict[Any, Any]:
        """Return one value for each stratum as a dict, in the order that the user listed them."""
        assert self.labels is not None
        codes = range(len(self.labels)) if self.listed is None else self.listed.tolist()
        return {self.labels[code]: values[code] for code in codes}

    def listed_order(self, codes: Array) -> Array:
        """Return the order that groups rows by stratum, as the user listed those."""
        positions = codes if self.listed is None else np.argsort(self.listed)[codes]
        return np.argsort(positions, kind="stable")


@dataclass(frozen=True)
class Events(ABC):
    """Rows in order of stratum and time, each of `counts` events; and each stratum's window."""

    codes: Array
    times: Array
    counts: Array
    #: The position of each in the user's data.
    rows: Array
    starts: Array
    ends: Array
    #: Whether a stratum's first event stands for its start, and its last for its end.
    opens: Array
    closes: Array
    outages: Intervals = NO_INTERVALS
    source: Source = field(default_factory=Source)
    provenance: Provenance = field(default_factory=Provenance)

    is_binned: ClassVar[bool] = False
    _per_row: ClassVar[tuple[str, ...]] = ("codes", "times", "counts", "rows")

    @property
    @abstractmethod
    def edges(self) -> tuple[Array, Array]:
        """The interval of time that each row's events lie in."""

    @property
    @abstractmethod
    def step(self) -> float:
        """The step that the times or gaps were recorded with; 0 if there is none."""

    @property
    @abstractmethod
    def rounding_matters(self) -> bool:
        """Whether even a test of trend must draw the times within their steps."""

    @abstractmethod
    def jitters(self) -> list[Draw]:
        """Return the ways to draw exact gaps that could have been recorded as these were."""

    @abstractmethod
    def rescale(self, compensator: Compensator) -> "Events":
        """Return the log in a model's operational time, where its rate is 1."""

    @abstractmethod
    def recording(self, codes: Array, times: Array) -> "Events":
        """Return other events, in any order, as these windows and this clock would record them."""

    def may_pass_as_exact(self, harmless: float) -> bool:
        """Tell whether a test of shape, which bears so many events per bin, needs no draws."""
        return not self.rounding_matters

    @property
    def events_per_bin(self) -> float:
        """How many events a constant rate puts in the interval of a typical event."""
        return 0.0

    @property
    def scale(self) -> Timescale:
        return self.source.scale

    @property
    def labels(self) -> list[Any] | None:
        return self.source.labels

    @cached_property
    def observed(self) -> ObservationWindows:
        """The windows, less the outages."""
        return ObservationWindows.of(self.starts, self.ends, self.outages)

    @cached_property
    def totals(self) -> Array:
        """The number of events in each stratum."""
        return np.bincount(self.codes, self.counts, len(self.starts)).astype(np.int64)

    @cached_property
    def operational_time(self) -> Array:
        """The time observed in its stratum before each row."""
        return self.observed.elapsed(self.codes, self.times)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The same for the edges of each row's interval."""
        lower, upper = self.edges
        return self.observed.elapsed(self.codes, lower), self.observed.elapsed(self.codes, upper)

    @property
    def n_events(self) -> int:
        return int(self.totals.sum())

    @property
    def counted(self) -> Array:
        """The events of each stratum that its rate counts: one that opens a window is none."""
        return self.totals - self.opens

    @property
    def counted_by_row(self) -> Array:
        """The same for each row."""
        if not self.opens.any():
            return self.counts
        rows, counts = np.flatnonzero(self.counts), self.counts.copy()
        first = rows[np.diff(self.codes[rows], prepend=-1) > 0]
        counts[first] -= self.opens[self.codes[first]]
        return counts

    @property
    def spans(self) -> Array:
        """The exposure of each stratum."""
        return self.observed.spans

    @cached_property
    def first_observed(self) -> float:
        """When observation began. A unit's start, from which its age counts, may be earlier."""
        observed = self.observed
        lower = observed.lower[observed.upper > observed.lower]
        return float(lower.min() if len(lower) and len(self.outages.codes) else self.starts.min())

    @property
    def last_observed(self) -> float:
        """When observation ended. A unit that came later, and so was never observed, has no say."""
        return float(self.ends[self.spans > 0].max() if self.spans.any() else self.ends.max())

    @property
    def in_service(self) -> Array:
        """The strata that go on after the log, and so count in a forecast."""
        return np.flatnonzero(~self._is_retired)

    @property
    def _is_retired(self) -> Array:
        return np.broadcast_to(self.source.is_retired, len(self.starts))

    @property
    def repeats(self) -> Array:
        """Whether each row has the stratum and the time of the one before it."""
        return np.append(False, (np.diff(self.times) == 0) & (np.diff(self.codes) == 0))

    def extremes(self, with_zeros: bool = False) -> tuple[Array, Array]:
        """Return the first and the last time in each stratum; NaN where it has none."""
        used = slice(None) if with_zeros or self.counts.all() else self.counts > 0
        codes, times = self.codes[used], np.append(self.times[used], np.nan)
        strata = np.arange(len(self.starts))
        first, after = (codes.searchsorted(strata, side) for side in ("left", "right"))
        first, last = np.where(after > first, [first, after - 1], -1)
        return times[first], times[last]

    def one_by_one(self: _Events) -> _Events:
        """Return a row for each event."""
        if (self.counts == 1).all():
            return self
        if self.n_events > MAX_EVENTS:
            raise ValueError(
                f"This takes events one by one, at most {MAX_EVENTS:,}, and the log has "
                f"{self.n_events:,}. Use PoissonProcessTest or DispersionTest, which take counts."
            )
        rows = np.repeat(np.arange(len(self.counts)), self.counts)
        return self.take(rows, counts=np.ones(len(rows), dtype=np.int64))

    def changed(self: _Events, **changes: Any) -> _Events:
        """Return a copy with other rows or windows, in the representation that suits those."""
        return replace(self, **changes)

    def take(self: _Events, selection: Any, **changes: Any) -> _Events:
        """Return some of the rows."""
        return self.changed(**{k: getattr(self, k)[selection] for k in self._per_row} | changes)

    def as_exact(self) -> "ExactTimes":
        """Return the log with its times taken at face value."""
        return ExactTimes(**self._common())

    def with_rounded_gaps(self, step: float) -> "RoundedGaps":
        """Return the log with each gap taken as rounded by itself."""
        return RoundedGaps(**self._common(), gaps=getattr(self, "gaps", None), gap_step=step)

    def in_intervals(self, lower: Array, upper: Array, **clock: Any) -> "IntervalTimes":
        """Return the log with each row known by an interval: as times, or as counts."""
        found = IntervalTimes(**self._common(), lower=lower, upper=upper, **clock)
        if found.events_per_bin <= BINNED_FROM:
            return found
        return BinnedCounts(**self._common(), lower=lower, upper=upper, **clock)

    def gap_series(self) -> GapSeries:
        """Return the gaps in observed time, of the strata that have both events and time."""
        if (self.counts != 1).any():
            return self.one_by_one().gap_series()
        return self._gaps_between(self.operational_time, self._exact_step)

    def log_likelihood(self, compensator: Compensator) -> Array:
        """Return each stratum's sum of the log rate at its events, under a model."""
        return self._log_rates(self.rates_at_events(compensator))

    def rates_at_events(self, compensator: Compensator) -> Array:
        """Return a model's rate just before each row."""
        lower, upper = self._density_cells
        rises = compensator(self.codes, upper) - compensator(self.codes, lower)
        return rises / np.maximum(upper - lower, 1e-300)

    def in_canonical_order(self) -> "Events":
        """Return the log with its strata in an order that their labels and rows do not affect."""
        if len(self.starts) < 2 or self.labels is None:
            return self
        return self._renumbered(canonical_codes(len(self.starts), self._signature()))

    def _signature(self) -> list[tuple[Array, ...]]:
        """Return the tables of data that tell the strata apart."""
        windows = np.arange(len(self.starts)), self.starts, self.ends
        return [windows, self.outages, (self.codes, self.times, self.counts)]

    def _renumbered(self, new: Array) -> "Events":
        old, codes = np.argsort(new), new[self.codes]
        order, labels = np.argsort(codes, kind="stable"), self.labels or []
        return self.take(
            order,
            codes=codes[order],
            **{name: getattr(self, name)[old] for name in ("starts", "ends", "opens", "closes")},
            outages=self.outages._replace(codes=new[self.outages.codes]),
            source=self.source._replace(
                labels=[labels[k] for k in old.tolist()],
                listed=new,
                is_retired=self._is_retired[old],
            ),
        )

    def _common(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(Events)}

    def _rescaled(self, compensator: Compensator) -> dict[str, Any]:
        """Return the common fields in operational time."""
        strata, (codes, down, up) = np.arange(len(self.starts)), self.outages
        within = np.fmin(np.fmax([down, up], self.starts[codes]), self.ends[codes])
        return self._common() | {
            "times": compensator(self.codes, self.times),
            "starts": compensator(strata, self.starts),
            "ends": compensator(strata, self.ends),
            "outages": Intervals(codes, *(compensator(codes, t) for t in within)),
        }

    def _with_events(self, codes: Array, times: Array) -> dict[str, Any]:
        """Return the common fields with other events, one to a row."""
        order, n = time_order(codes, times), len(codes)
        rows = {"codes": codes[order], "times": times[order], "rows": np.arange(n)}
        return self._common() | rows | {"counts": np.ones(n, dtype=np.int64)}

    @property
    def _exact_step(self) -> float:
        """The step of which every gap is a whole number, or 0."""
        return self.scale.step

    @property
    def _density_cells(self) -> tuple[Array, Array]:
        """Narrow intervals that give the rate. They end at their event, as a step does."""
        width = 1e-4 * self.spans.sum() / max(self.n_events, 1) / len(self.starts)
        return self.times - width, self.times

    def _log_rates(self, rates: Array) -> Array:
        logs = special.xlogy(self.counted_by_row, np.maximum(rates, 1e-300))
        return np.bincount(self.codes, logs, len(self.starts))

    def _gaps_between(self, places: Array, step: float = 0.0) -> GapSeries:
        """Return the gaps between events at some points of operational time."""
        codes, totals, spans = self.codes, self.totals, self.spans
        used = np.flatnonzero((totals > 0) & (spans > 0))
        places = places if len(used) == np.count_nonzero(totals) else places[spans[codes] > 0]
        after = np.cumsum(totals[used])
        first, gaps = after - totals[used], np.diff(places, prepend=0.0)
        gaps[first] = places[first]
        rest = spans[used] - places[after - 1]
        opens, is_open = self.opens[used] | (gaps[first] == 0), ~self.closes[used] & (rest > 0)
        # Each unfinished gap goes in before the next stratum, whose first gap then moves up.
        gaps = np.insert(gaps, after[is_open], rest[is_open])
        gaps = np.delete(gaps, (first + np.cumsum(is_open) - is_open)[opens])
        if step:
            # Equal gaps must stay equal through the subtractions.
            whole = step * np.rint(gaps / step)
            gaps = np.where(np.abs(gaps - whole) < 1e-4 * step + 1e-14 * spans.max(), whole, gaps)
        sizes = totals[used] + is_open - opens
        return GapSeries(gaps, sizes[sizes > 0], is_open[sizes > 0], used[sizes > 0])


@stored_as("exact times")
@dataclass(frozen=True, kw_only=True)
class ExactTimes(Events):
    """Events whose times are known."""

    #: The gaps, if the user gave those. Differences of their sums would lose precision.
    gaps: Array | None = None

    @property
    def edges(self) -> tuple[Array, Array]:
        return self.times, self.times

    @property
    def step(self) -> float:
        return 0.0

    @property
    def rounding_matters(self) -> bool:
        return self.step > 0

    def jitters(self) -> list[Draw]:
        series = self.gap_series()
        ticks = series.gaps / (self.step or series.gaps[series.gaps > 0].min())
        # Repairs lie between times up, so those share no stamp.
        other = jitter.draw_differences if self.step and self.gaps is None else jitter.draw_gaps
        return [partial(way, series, ticks) for way in (jitter.draw_stamps, other)]

    def rescale(self, compensator: Compensator) -> "Events":
        return ExactTimes(**self._rescaled(compensator))

    def recording(self, codes: Array, times: Array) -> "Events":
        return ExactTimes(**self._with_events(codes, times))

    def changed(self, **changes: Any) -> "ExactTimes":
        changes.setdefault("gaps", None)
        return replace(self, **changes)

    def gap_series(self) -> GapSeries:
        if self.gaps is None:
            return super().gap_series()
        sizes = self.counted + ~self.closes
        used = np.flatnonzero(sizes)
        return GapSeries(self.gaps, sizes[used], ~self.closes[used], used)

    def _signature(self) -> list[tuple[Array, ...]]:
        if self.gaps is None:
            return super()._signature()
        # Sums of gaps carry rounding errors that depend on the order of the strata.
        return [(np.arange(len(self.starts)), self.closes), _in_turn(self._gap_codes, self.gaps)]

    def _renumbered(self, new: Array) -> "Events":
        found = super()._renumbered(new)
        if self.gaps is None:
            return found
        return found.changed(gaps=self.gaps[np.argsort(new[self._gap_codes], kind="stable")])

    @property
    def _gap_codes(self) -> Array:
        return np.repeat(np.arange(len(self.starts)), self.totals + ~self.closes)


@stored_as("rounded gaps")
@dataclass(frozen=True, kw_only=True)
class RoundedGaps(ExactTimes):
    """Events whose gaps were rounded one by one, so that no clock holds Poisson counts."""

    gap_step: float

    @property
    def step(self) -> float:
        return self.gap_step


@stored_as("interval times")
@dataclass(frozen=True, kw_only=True)
class IntervalTimes(Events):
    """Events that are each known by an interval."""

    lower: Array
    upper: Array
    #: The clock behind the intervals. Without one, the rows are all the intervals there are.
    ticks: Ticks | None = None
    #: In two rows: whether each start, and each end, was put at the edge of an event's tick.
    inferred_bounds: Any = (False, False)

    _per_row: ClassVar[tuple[str, ...]] = ("codes", "times", "counts", "rows", "lower", "upper")

    @property
    def edges(self) -> tuple[Array, Array]:
        return self.lower, self.upper

    @property
    def step(self) -> float:
        return self.ticks.step if self.ticks else 0.0

    @property
    def n_ticks(self) -> float:
        """About how many ticks the windows hold; 0 without a clock."""
        return (self.ends - self.starts).sum() / self.step if self.ticks else 0.0

    @cached_property
    def events_per_bin(self) -> float:
        (lower, upper), spans = self.bounds, self.spans
        shares = np.minimum((upper - lower) / np.where(spans > 0, spans, np.inf)[self.codes], 1)
        return float(self.counts @ (shares * self.totals[self.codes]) / max(self.n_events, 1))

    @property
    def rounding_matters(self) -> bool:
        has_time = self.spans > 0
        moved = self.totals[has_time] @ (self.step / 2 / self.spans[has_time])
        return not self.ticks or bool(moved > HARMLESS_SHIFT * np.sqrt(self.n_events / 12))

    def may_pass_as_exact(self, harmless: float) -> bool:
        is_fine = not self.rounding_matters and self.events_per_bin <= harmless
        return is_fine and bool(self.gap_series().gaps.all())

    def jitters(self) -> list[Draw]:
        return [self.one_by_one().draw_gaps]

    def draw_gaps(self, rng: np.random.Generator) -> GapSeries:
        """Return the gaps with the time of each row drawn uniformly within its interval."""
        (lower, upper), codes, spans = self.bounds, self.codes, self.spans
        places = lower + (upper - lower) * rng.random(len(lower))
        if self.closes.any():
            # The interval of an event that closes a window reaches beyond it.
            is_last = self.closes[codes] & (self.operational_time >= spans[codes])
            places[is_last] = (lower + (self.upper - self.lower) * rng.random(len(lower)))[is_last]
        drawn = self._gaps_between(places[time_order(codes, places)])
        totals = np.add.reduceat(drawn.gaps, np.cumsum(drawn.sizes) - drawn.sizes)
        return replace(drawn, gaps=drawn.gaps * np.repeat(spans[drawn.codes] / totals, drawn.sizes))

    def rescale(self, compensator: Compensator) -> "Events":
        lower, upper = (compensator(self.codes, each) for each in self.edges)
        return type(self)(**self._rescaled(compensator), lower=lower, upper=upper)

    def recording(self, codes: Array, times: Array) -> "Events":
        if self.ticks is None:
            rows = keys(self.codes, self.lower).searchsorted(keys(codes, times), "right") - 1
            return replace(self, counts=np.bincount(rows, minlength=len(self.codes)))
        common = self._with_events(codes, times)
        index = self.ticks.index(common["times"])
        lower, upper = self.ticks.edge(index), self.ticks.edge(index + 1)
        # Each stamp has the same place in its tick.
        common["times"] = lower + (self.times[0] - self.lower[0])
        return replace(self, **common, lower=lower, upper=upper)

    def changed(self, **changes: Any) -> "IntervalTimes":
        found = replace(self, **changes)
        clock = {"ticks": found.ticks, "inferred_bounds": found.inferred_bounds}
        return found.in_intervals(found.lower, found.upper, **clock)

    def log_likelihood(self, compensator: Compensator) -> Array:
        (low, high), (lower, upper) = self.rescale(compensator).bounds, self.bounds
        # An interval that lies outside the observed time has the rate of its whole length.
        is_seen = upper - lower > 1e-6 * (self.upper - self.lower)
        rises = compensator(self.codes, self.upper) - compensator(self.codes, self.lower)
        rates = np.where(is_seen, high - low, rises)
        widths = np.where(is_seen, upper - lower, self.upper - self.lower)
        return self._log_rates(rates / np.maximum(widths, 1e-300))

    def _signature(self) -> list[tuple[Array, ...]]:
        # Sums of exposures carry rounding errors that depend on the order of the strata.
        return [_in_turn(self.codes, (self.upper - self.lower).astype(np.float32), self.counts)]

    @property
    def _exact_step(self) -> float:
        return self.step or self.scale.step


@stored_as("binned counts")
@dataclass(frozen=True, kw_only=True)
class BinnedCounts(IntervalTimes):
    """Events in intervals so full that they are tested by their counts."""

    is_binned: ClassVar[bool] = True


def _in_turn(codes: Array, *columns: Array) -> tuple[Array, ...]:
    """Return a table in which each row has its position within its stratum."""
    return codes, np.arange(len(codes)) - codes.searchsorted(codes), *columns
