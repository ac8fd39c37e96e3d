"""Events and the time in which they were watched for, as plain numbers.

Given how many events fell in a stratum, a Poisson process makes them independent and uniform over
its observed time. All else is derived from that.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from expgof._compat.records import stored_as
from expgof._data.samples import Provenance
from expgof._data.stratum_order import canonical_codes
from expgof._data.time.scale import Timescale
from expgof._utils.types import Array
from expgof.process._log.windows import NO_INTERVALS, Intervals, ObservationWindows

#: With more events than this in a tick, a log is counts. Drawing times within wider ticks would
#: make the test cautious.
COUNTED = 0.05
#: So many events take a few hundred megabytes to test one by one.
MAX_EVENTS = 20_000_000
#: And so many ticks, to count the events in each.
MAX_TICKS = 30_000_000
_PER_ROW = ("codes", "times", "counts", "rows", "lower", "upper", "unseen")


@stored_as("ticks")
@dataclass(frozen=True)
class Ticks:
    """The edges origin + k step of a clock's ticks; or, for months and years, each of them."""

    step: float
    origin: float
    edges: Array | None = None

    def index(self, times: Array) -> Array:
        """Return k of the tick that holds each time."""
        if self.edges is None:
            return np.floor((times - self.origin) / self.step + 1e-6).astype(np.int64)
        return self.edges.searchsorted(times + 1e-6 * self.step, "right") - 1

    def nearest(self, times: Array) -> Array:
        """Return the nearest edges of even ticks."""
        return self.origin + self.step * np.rint((times - self.origin) / self.step)

    def edge(self, index: Array) -> Array:
        """Return where some ticks begin."""
        return self.origin + self.step * index if self.edges is None else self.edges[index]


@stored_as("events")
@dataclass(frozen=True)
class Events:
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
    labels: list[Any] | None = None
    #: The strata in the order in which the user listed them; None if that is their own.
    listed: Array | None = None
    scale: Timescale = field(default_factory=Timescale)
    provenance: Provenance = field(default_factory=Provenance)
    #: Where times are not exact: the interval that each row's events lie in.
    lower: Array | None = None
    upper: Array | None = None
    #: The clock behind those intervals. Without one, the rows are all the intervals there are.
    ticks: Ticks | None = None
    #: In two rows: whether each start, and each end, was put at the edge of an event's tick.
    guessed: Any = (False, False)
    #: Whether the user gave counts, so that the first and last ticks are known to be whole.
    is_table: bool = False
    #: Whether the user said when observation began.
    has_start: bool = True
    #: The rows whose count is missing, until the clock makes outages of them.
    unseen: Array | None = None
    #: The gaps, where the user gave those; and their recording step, if it is coarse.
    gaps: Array | None = None
    gap_step: float = 0.0

    @cached_property
    def observed(self) -> ObservationWindows:
        """The observed time."""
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
        assert self.lower is not None
        assert self.upper is not None
        return self.observed.elapsed(self.codes, self.lower), self.observed.elapsed(
            self.codes, self.upper
        )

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
    def events_per_bin(self) -> float:
        """How many events a constant rate puts in the interval of a typical event."""
        if self.lower is None or not self.n_events:
            return 0.0
        (lower, upper), spans = self.bounds, self.spans
        shares = np.minimum((upper - lower) / np.where(spans > 0, spans, np.inf)[self.codes], 1)
        return float(self.counts @ (shares * self.totals[self.codes]) / self.n_events)

    @property
    def repeats(self) -> Array:
        """Whether each row has the stratum and the time of the one before it."""
        return np.append(False, (np.diff(self.times) == 0) & (np.diff(self.codes) == 0))

    @property
    def n_ticks(self) -> float:
        """About how many ticks the windows hold; 0 without a clock."""
        return (self.ends - self.starts).sum() / self.ticks.step if self.ticks else 0.0

    @property
    def is_binned(self) -> bool:
        """Whether the log is better taken as counts than as times."""
        return self.events_per_bin > COUNTED

    def extremes(self, with_zeros: bool = False) -> tuple[Array, Array]:
        """Return the first and the last time in each stratum; NaN where it has none."""
        used = slice(None) if with_zeros or self.counts.all() else self.counts > 0
        codes, times = self.codes[used], np.append(self.times[used], np.nan)
        strata = np.arange(len(self.starts))
        first, after = (codes.searchsorted(strata, side) for side in ("left", "right"))
        first, last = np.where(after > first, [first, after - 1], -1)
        return times[first], times[last]

    def take(self, selection: Any, **changes: Any) -> "Events":
        """Return some of the rows."""
        arrays = {name: getattr(self, name) for name in _PER_ROW}
        taken = {name: a[selection] for name, a in arrays.items() if a is not None}
        fields: dict[str, Any] = taken | {"gaps": None} | changes
        return replace(self, **fields)

    def in_canonical_order(self) -> "Events":
        """Return the log with its strata in an order that their labels and rows do not affect."""
        if len(self.starts) < 2 or self.labels is None:
            return self
        strata = np.arange(len(self.starts))
        lengths = self.times if self.gaps is None else self.gaps[self._is_finished]
        # Sums of gaps or of exposures carry rounding errors that depend on the order of strata.
        is_summed = self.gaps is not None or self.lower is not None
        rows: tuple[Array, ...] = (
            self.codes,
            np.arange(len(self.codes)) - self.codes.searchsorted(self.codes),
        )
        tables: list[tuple[Array, ...]] = [(strata, self.closes)]
        if self.lower is not None and self.upper is not None:
            lengths = (self.upper - self.lower).astype(np.float32)
        if not is_summed:
            rows = (self.codes,)
            tables += [(strata, self.starts, self.ends), self.outages]
        new = canonical_codes(len(strata), [*tables, (*rows, lengths, self.counts)])
        old, codes = np.argsort(new), new[self.codes]
        gaps = self.gaps
        if gaps is not None:
            gaps = gaps[np.argsort(np.repeat(new, self.totals + ~self.closes), kind="stable")]
        return replace(self, codes=codes).take(
            np.argsort(codes, kind="stable"),
            **{name: getattr(self, name)[old] for name in ("starts", "ends", "opens", "closes")},
            outages=self.outages._replace(codes=new[self.outages.codes]),
            labels=[self.labels[code] for code in old.tolist()],
            listed=new,
            gaps=gaps,
        )

    def by_label(self, values: Any) -> dict[Any, Any]:
        """Return one value for each stratum as a dict, in the order that the user listed them."""
        assert self.labels is not None
        codes = range(len(self.labels)) if self.listed is None else self.listed.tolist()
        return {self.labels[code]: values[code] for code in codes}

    def as_listed(self) -> Array:
        """Return the rows by stratum, in the order that the user listed those, and then by time."""
        positions = self.codes if self.listed is None else np.argsort(self.listed)[self.codes]
        return np.argsort(positions, kind="stable")

    @property
    def _is_finished(self) -> Array:
        """Whether each of `gaps` ends with an event."""
        unfinished = (np.cumsum(self.totals + ~self.closes) - 1)[~self.closes]
        return ~np.isin(np.arange(len(self.codes) + len(unfinished)), unfinished)

    def one_by_one(self) -> "Events":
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

    def rescale(self, expected: Callable[[Array, Array], Array]) -> "Events":
        """Return the log on the clock that `expected(codes, times)` keeps."""
        strata, (codes, down, up) = np.arange(len(self.starts)), self.outages
        times = {name: getattr(self, name) for name in ("times", "lower", "upper")}
        mapped: dict[str, Any] = {
            k: expected(self.codes, t) for k, t in times.items() if t is not None
        }
        within = np.fmin(np.fmax([down, up], self.starts[codes]), self.ends[codes])
        return replace(
            self,
            **mapped,
            starts=expected(strata, self.starts),
            ends=expected(strata, self.ends),
            outages=Intervals(codes, *(expected(codes, t) for t in within)),
            ticks=None,
            gaps=None,
            gap_step=0.0,
        )


def time_order(codes: Array, times: Array) -> Array:
    """Return the order by stratum and then by time."""
    order = np.argsort(times)
    if not codes.any():
        return order
    # A stable sort of short integers takes linear time.
    short = codes.astype(np.min_scalar_type(codes.max()))
    return order[np.argsort(short[order], kind="stable")]
