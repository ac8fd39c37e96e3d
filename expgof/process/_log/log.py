"""The public record of events and of the time in which they were observed."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from expgof._compat.migrations import present_state
from expgof._compat.storable import Storable
from expgof._data.inputs import read_columns
from expgof._data.time.moments import read_moments, read_unit
from expgof._data.time.scale import Timescale
from expgof._reporting.events import about_log
from expgof._reporting.formatter import Formatter
from expgof._reporting.report import Report, SummaryMixin
from expgof._utils.types import Array
from expgof.process._log.arguments import (
    kind_of_bounds,
    read_bound,
    read_labels,
    read_outages,
    read_per_row,
)
from expgof.process._log.checks import checked
from expgof.process._log.clock import with_inferred_clock
from expgof.process._log.events import Events, Source
from expgof.process._log.frames.building import events_of_table
from expgof.process._log.frames.groups import parts_of
from expgof.process._log.frames.meaning import Meaning
from expgof.process._log.frames.table import EventTable
from expgof.process._log.intervals import successive_counts
from expgof.process._log.raw import raw_events
from expgof.process._log.service import end_of_fleet


class EventLog(SummaryMixin, Storable):
    """Events, in units that were each observed some time.

    Every test and model of :mod:`expgof.process` fits a log. The clock's tick is found from the
    times, and stamps on a coarse clock are taken as counts in each tick.

    Parameters
    ----------
    times : array-like of shape (n_rows,)
        Numbers, durations or time stamps, in any order.
    start, end : time or dict, default=None
        The window of observation, or a dict of them by stratum. A stratum that is named there
        counts even if it has no event. None is the first or the last event. Text is parsed, and
        a date without a zone is in that of `times`.
    strata : array-like of shape (n_rows,), default=None
        The unit of each row: a machine, a site, a day. Each may have a rate of its own.
    counts : array-like of shape (n_rows,), default=None
        The number of events in each row; NaN if its tick was not observed. Ticks that have no row
        are unobserved if some rows have a count of 0, and else had no event.
    outages : sequence of (from, to) pairs, or a dict of them by stratum, default=None
        When no event could be seen. They may overlap. They must come from records: an outage
        that was chosen because a gap was long voids the p-value.
    unit : str, default=None
        For stamps and durations, the unit of exposure and rates, as in
        :func:`expgof.interarrival_times`. None is seconds.

    Attributes
    ----------
    n_events : int
        The number of events.
    exposure : float
        The time observed, over all strata.
    rate : float
        Events over exposure. An event that opens a window, for want of `start`, is not counted.
    times, strata, counts, start, end, windows
        The events and the time observed, for a model of one's own to fit. Each is a copy.

    See Also
    --------
    PoissonProcessTest : Tests a log.
    explain : Finds a model of it.
    expgof.estimate_rate : Bounds its rate.

    Examples
    --------
    >>> from expgof.process import EventLog
    >>> log = EventLog([40, 310, 95], strata=["A", "A", "B"], start=0,
    ...                end={"A": 400, "B": 250, "C": 350})
    >>> log.n_events, log.exposure
    (3, 1000.0)
    """

    _stored_names: ClassVar = {"_raw": "as given", "_events": "on its clock"}

    def __init__(
        self,
        times: ArrayLike,
        *,
        start: Any = None,
        end: Any = None,
        strata: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        outages: Any = None,
        unit: str | None = None,
    ) -> None:
        moments = read_moments(times)
        if not len(moments.ticks) and moments.unit is None:
            moments = kind_of_bounds(start=start, end=end) or moments
        scale, n = Timescale.of(moments, read_unit(unit, moments)), len(moments.ticks)
        codes, labels = read_labels(strata, times, n, start, end)
        starts, ends = (
            read_bound(start, "start", labels, scale),
            read_bound(end, "end", labels, scale),
        )
        is_retired = ends < end_of_fleet(starts, ends, scale.are_dates)
        self._raw = raw_events(
            codes,
            scale.numbers(moments),
            None if counts is None else read_per_row(counts, "counts", times, n),
            np.arange(n),
            starts,
            ends,
            read_outages(outages, labels, scale),
            Source(labels, scale=scale, has_start=start is not None, is_retired=is_retired),
        )
        self._events = checked(self._raw, with_inferred_clock(self._raw))

    @classmethod
    def from_counts(
        cls, counts: ArrayLike, *, exposure: Any = 1.0, strata: ArrayLike | None = None
    ) -> "EventLog":
        """Return the log of counts in successive intervals.

        Parameters
        ----------
        counts : array-like of shape (n_intervals,)
            The number of events in each interval, in time order; NaN if it was not observed.
        exposure : float, duration or array-like of shape (n_intervals,), default=1.0
            The time observed in each. The log's clock is the exposure so far.
        strata : array-like of shape (n_intervals,), default=None
            The unit of each interval.

        Examples
        --------
        >>> from expgof.process import EventLog
        >>> EventLog.from_counts([3, 0, 5], exposure=[100, 40, 180]).rate
        0.025
        """
        sizes = read_per_row(counts, "counts", counts, n := len(counts))  # type: ignore[arg-type]
        codes, labels = read_labels(strata, counts, n, None, None)
        given = exposure if np.ndim(exposure) else [exposure] * n
        lengths = read_per_row(given, "exposure", counts, n)
        scale = Timescale(0, "s", "s") if read_columns(given).durations else Timescale()
        order = np.argsort(codes, kind="stable")
        raw = successive_counts(
            codes, sizes, lengths, order, Source(labels, scale=scale), np.arange(n)
        )
        return log_of(checked(raw, raw), raw)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        time: Any,
        strata: Any = None,
        event: Any = None,
        counts: Any = None,
        entry: Any = None,
        until: Any = None,
        start: Any = None,
        end: Any = None,
        label: str = "start",
        unit: str | None = None,
        exposure: Any = None,
        windows: Any = None,
        outages: Any = None,
        gaps: bool = False,
        distinct: bool = False,
        select: Any = None,
        between: tuple[Any, Any] = (None, None),
        where: Mapping[Any, Any] | None = None,
        share_exposure: bool | None = None,
        n_units: int | None = None,
        nan_policy: str = "raise",
    ) -> "EventLog":
        """Return the log in a table, given what its columns mean.

        Parameters
        ----------
        frame : data frame of pandas, polars or pyarrow, or dict of columns
            The rows, in any order unless they are gaps or have no times.
        time : str, list of three str, or None
            The column of times, which may be dates as text; or the columns of year, month and
            day. None takes rows of counts as successive intervals.
        strata : str, default=None
            The column with the unit of each row.
        event : str, default=None
            A column of flags. False, 0 or "no" marks a row that only ends its unit's observation.
        counts : str, default=None
            The column with the number of events in each row.
        entry : str, default=None
            For start and stop rows: the column of starts. Each row was observed until its `time`,
            and a unit was not observed between its rows.
        until : str, default=None
            The column with the end of each repair, or of each interval of counts.
        start, end : str, time or dict, default=None
            Each unit's window: a column of `frame` or of `windows`, one time, or a dict by unit.
            None is the first or the last event, or 0 for numbers that come with `event`. Where
            units have windows of their own, one time cuts those, and fills the blank ones.
        label : {"start", "end"}, default="start"
            Whether `time` is the beginning or the end of each interval of counts.
        unit : str, default=None
            For stamps and durations, the unit of exposure and rates. None is seconds.
        exposure : str, default=None
            The column with the time observed in each row of counts.
        windows : data frame, default=None
            A row for each unit, also those with no event: its label in a column named as `strata`,
            its start, its end, and anything else. Headings such as "installed" and "retired" say
            which is which; failing that, `start` and `end` do, or the order of the columns.
        outages : sequence of pairs, dict of them by unit, or data frame, default=None
            As for :class:`EventLog`. A frame may name their units in a column named as `strata`.
        gaps : bool, default=False
            Whether `time` holds the gaps between events, in time order within each unit.
        distinct : bool, default=False
            Whether rows of one unit and time are one event, as in a log that was polled.
        select : str, default=None
            A column of flags for the kind of event to keep. The other rows still give their units,
            windows and repairs, so that every kind has the whole fleet's exposure. In a table that
            has one count for each interval, the other rows are unobserved time.
        between : pair of times or None, default=(None, None)
            The period of study. Windows are cut to it, and events outside it are left out. Ages
            are kept. A row of counts is kept whole if its time lies between the two, or on one.
        where : dict, default=None
            For columns of `frame` or of `windows`, the rows to keep: a value, a list of values, or
            a function that flags those in an array. A column of which every unit has exactly one
            value picks units. Any other is a kind of event, which has the whole fleet's exposure.
            :ref:`The manual <whose-exposure>` has the details. The summary says what applied.
        share_exposure : bool, default=None
            Overrides that rule: True for a kind of event, and False for a column that divides the
            exposure. It applies to the columns that the rows leave in doubt, or else to all.
        n_units : int, default=None
            The size of the fleet, if the units with no row are not listed in `windows`.
        nan_policy : {"raise", "omit"}, default="raise"
            What to do with a row that has no time or no flag. With `end` or `windows`, such a row
            is always taken as a unit with no event, if that unit has no other.

        Returns
        -------
        EventLog
            Its summary counts the rows that were merged or left out.

        Examples
        --------
        >>> from expgof.process import EventLog
        >>> rows = {"id": ["A", "A", "B"], "from": [0, 30, 0], "to": [30, 75, 60]}
        >>> rows["failed"] = [1, 0, 1]
        >>> log = EventLog.from_frame(rows, time="to", entry="from", strata="id", event="failed")
        >>> log.n_events, log.exposure
        (2, 135.0)
        """
        meaning = Meaning(
            time, strata, event, counts, entry, until, start, end, label, unit, exposure, windows,
            outages, gaps, distinct, select, between, where, share_exposure, n_units, nan_policy,
        )  # fmt: skip
        [part] = parts_of(frame, meaning)
        return log_of_table(part.table, meaning)

    @property
    def n_events(self) -> int:
        """The number of events."""
        return self._events.n_events

    @property
    def exposure(self) -> float:
        """The time observed, over all strata."""
        return float(self._events.spans.sum())

    @property
    def rate(self) -> float:
        """Events over exposure."""
        return float(self._events.counted.sum() / self.exposure) if self.exposure else np.nan

    @property
    def times(self) -> Array:
        """The time of each event, by stratum and then in order; for counts, mid-interval."""
        events = self._events.one_by_one()
        return events.scale.times(events.times[events.source.listed_order(events.codes)])

    @property
    def start(self) -> Any:
        """When observation began; with strata, a dict by label."""
        return self._by_stratum(self._events.starts)

    @property
    def end(self) -> Any:
        """When observation ended; with strata, a dict by label."""
        return self._by_stratum(self._events.ends)

    @property
    def strata(self) -> Array | None:
        """The label of each of `times`; None if the log has no strata."""
        events = self._events.one_by_one()
        if events.labels is None:
            return None
        return np.fromiter(events.labels, object)[
            events.codes[events.source.listed_order(events.codes)]
        ]

    @property
    def counts(self) -> Array:
        """The number of events in each row or interval, in the order of `times`."""
        return self._events.counts[self._events.source.listed_order(self._events.codes)]

    @property
    def windows(self) -> Any:
        """The periods of observation, as rows of (from, to); with strata, a dict by label."""
        events, observed = self._events, self._events.observed
        is_real = observed.upper > observed.lower
        pairs = np.column_stack(
            [events.scale.times(t[is_real]) for t in (observed.lower, observed.upper)]
        )
        if events.labels is None:
            return pairs
        cuts = observed.codes[is_real].searchsorted(np.arange(1, len(events.starts)))
        return events.source.by_label(np.split(pairs, cuts))

    def __expgof_events__(self) -> tuple[Events, Events]:
        return self._raw, self._events

    def _by_stratum(self, numbers: Array) -> Any:
        times, labels = self._events.scale.times(numbers), self._events.labels
        return times[0] if labels is None else self._events.source.by_label(times)

    def _restore(self) -> None:
        # Format 3 stored neither the clock nor an order of the strata.
        if not hasattr(self, "_events"):
            self._raw = self._raw.changed().in_canonical_order()
            self._events = checked(self._raw, with_inferred_clock(self._raw))

    def __repr__(self) -> str:
        return f"<EventLog: {self.__expgof_report__().verdict.removesuffix('.')}>"

    def __expgof_report__(self) -> Report:
        events = self._events
        n_units = max(int(np.count_nonzero(events.spans)), 1)
        facts = self.n_events, self.exposure, self.rate, n_units, events.provenance
        return about_log(*facts, Formatter(unit=events.scale.name))


def log_of(events: Events, raw: Events | None = None) -> EventLog:
    """Return the log of events whose clock and windows are known. `raw` are those as given."""
    log = EventLog.__new__(EventLog)
    log.__setstate__(present_state({"as given": raw or events, "on its clock": events}))
    return log


def log_of_table(table: EventTable, meaning: Meaning) -> EventLog:
    """Return the log of one part of a frame."""
    raw, events = events_of_table(table, meaning)
    return log_of(events, raw)


def events_of(log: Any, resolution: Any = "auto", rounding: str = "unknown") -> Events:
    """Return the events of a log, on the clock that some options state."""
    if not isinstance(log, EventLog):
        kind = type(log).__name__
        raise TypeError(f"Expected an EventLog; got {kind}. Make one with EventLog(times).")
    raw, events = log.__expgof_events__()
    if (resolution, rounding) == ("auto", "unknown"):
        return events
    return checked(raw, with_inferred_clock(raw, resolution, rounding))
