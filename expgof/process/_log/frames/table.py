"""The rows of a table of events, as numbers on one scale, and what is known of its units."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from expgof._data.samples import Provenance
from expgof._data.time.scale import Timescale
from expgof._utils.exceptions import RowError
from expgof._utils.types import Array
from expgof.process._log.checks import refuse_row
from expgof.process._log.events import Source
from expgof.process._log.frames.meaning import Meaning
from expgof.process._log.frames.period import Period
from expgof.process._log.windows import NO_INTERVALS, Intervals

_PER_ROW = ("rows", "codes", "times", "flags", "is_selected", "is_observed")


class UnitError(RowError):
    """A unit is at fault, and the rows are all of its own."""


@dataclass(frozen=True)
class EventTable:
    """The rows and the units that give one log its events and its exposure."""

    scale: Timescale
    #: The number of rows of the whole frame.
    n_rows: int
    #: For each row, in the frame's order: its position there, and its unit.
    rows: Array
    codes: Array
    #: NaN where a row has none.
    times: Array
    #: 1 for an event, 0 for a row that only ends a time of observation, and NaN if not known.
    flags: Array
    #: Whether its events count; and, in a table of counts, whether its interval does.
    is_selected: Array
    is_observed: Array
    #: Those that are given of counts, exposure, entry, until, start and end.
    columns: dict[str, Array]
    #: For each unit: its position among all units of the frame, and its label.
    units: Array
    labels: list[Any] | None
    #: Its start and end, as far as a table of windows or a dict gives them.
    bounds: dict[str, Array]
    #: Whether it counts without a row.
    is_listed: Array
    #: When its own records say that its observation ended; NaN if they do not.
    last_seen: Array
    #: For counts on the clock of their exposure: the unit of that.
    exposure_scale: Timescale = field(default_factory=Timescale)
    outages: Intervals = NO_INTERVALS
    #: The one start, and the one end, that were given for all units.
    stated: dict[str, float] = field(default_factory=dict)
    period: Period = field(default_factory=Period)
    #: When the observation of the whole fleet ends; NaN if the units share no calendar.
    fleet_end: float = np.nan
    #: Whether a column was taken as a kind of event, so that rows of one time are one interval.
    has_kinds: bool = False
    provenance: Provenance = field(default_factory=Provenance)

    @property
    def n_units(self) -> int:
        return len(self.units)

    @property
    def source(self) -> Source:
        """The labels, the scale, and which units are out of service when the period ends."""
        last = np.fmin(self.fleet_end, self.period.last) if self.labels else np.nan
        is_retired = (self.last_seen < last) & (last < np.inf) | (self.bounds["start"] > last)
        return Source(self.labels, scale=self.scale, is_retired=is_retired)

    @property
    def is_event(self) -> Array:
        return (self.flags == 1) & ~np.isnan(self.times)

    @property
    def is_end(self) -> Array:
        """Whether each row marks the end of a time of observation, with no event."""
        return (self.flags == 0) & ~np.isnan(self.times)

    @property
    def lists_zeros(self) -> bool:
        """Whether it is a table of counts that has rows for intervals with no event."""
        return bool(np.any(self.columns.get("counts", 1) == 0))

    @property
    def reach(self) -> Array:
        """The first and the last time that the rows or the windows name, within the period."""
        bounds = [self.columns[side] for side in self.columns.keys() & {"start", "end", "entry"}]
        times = np.concatenate([self.times, *self.bounds.values(), *bounds])
        first = self.stated.get("start", np.nanmin(times))
        last = self.stated.get("end", np.nanmax(times))
        events = self.times[self.is_event]
        last = events.max(initial=min(last, self.period.last))
        return np.array([events.min(initial=first), last])

    def is_counted(self, meaning: Meaning) -> Array:
        """Flag the rows that no filter and no limit on time leaves out."""
        is_within = self.period.holds(self.times) | bool(meaning.gaps)
        return self.is_selected & self.is_observed & is_within

    def names_unit(self, meaning: Meaning) -> Array:
        """Flag the rows with no time that a left join gives to the units that had no event."""
        has_window = meaning.has("strata") and meaning.has("end", "windows")
        has_no_time = (self.per_unit(~np.isnan(self.times)) == 0)[self.codes]
        return has_window & has_no_time & ((self.flags != 1) | (not meaning.has("event")))

    def is_missed(self, meaning: Meaning) -> Array:
        """Flag the other rows that lack a time or a flag, and that would count."""
        is_incomplete = np.isnan(self.times) | np.isnan(self.flags)
        return is_incomplete & ~self.names_unit(meaning) & self.is_counted(meaning)

    def take(self, rows: Array) -> "EventTable":
        """Return some rows, with all units."""
        columns = {role: values[rows] for role, values in self.columns.items()}
        return replace(self, **{k: getattr(self, k)[rows] for k in _PER_ROW}, columns=columns)

    def of_units(self, units: Array) -> "EventTable":
        """Return the table with only some units, in rising order, which hold all of its rows."""
        is_own = np.isin(self.outages.codes, units)
        codes, lower, upper = (each[is_own] for each in self.outages)
        return replace(
            self,
            codes=units.searchsorted(self.codes),
            units=self.units[units],
            labels=self.labels and [self.labels[k] for k in units.tolist()],
            bounds={side: bounds[units] for side, bounds in self.bounds.items()},
            is_listed=self.is_listed[units],
            last_seen=self.last_seen[units],
            outages=Intervals(units.searchsorted(codes), lower, upper),
        )

    def without(self, is_dropped: Array) -> "EventTable":
        """Return the table without some rows, and without the units that only those name."""
        rest = self.take(~is_dropped)
        return rest.of_units(np.flatnonzero(self.is_listed | (rest.per_unit(True) > 0)))

    def without_events(self, is_dropped: Array, code: str, counts: Any = True) -> "EventTable":
        """Return the table with some rows no longer events, and a note that counts the selected."""
        is_dropped = is_dropped & self.is_event
        table = replace(self, flags=np.where(is_dropped, np.nan, self.flags))
        return table.noted({code: np.count_nonzero(is_dropped & self.is_selected & counts)})

    def bounded(self, side: str, codes: Array, times: Array) -> "EventTable":
        """Return the table with starts or ends of units, which must agree with those it has."""
        earliest, latest = self.bounds[side].copy(), self.bounds[side].copy()
        np.fmin.at(earliest, codes, times)
        np.fmax.at(latest, codes, times)
        problem = f"has two windows, which disagree on its {side}; correct one"
        self.refuse_units(earliest < latest, problem)
        return replace(self, bounds=self.bounds | {side: earliest})

    def cut(self, outages: Intervals) -> "EventTable":
        """Return the table with more outages."""
        return replace(self, outages=self.outages.joined(outages))

    def per_unit(self, is_counted: Array | bool) -> Array:
        """Return how many rows of each unit are flagged."""
        return np.bincount(self.codes, np.broadcast_to(is_counted, len(self.codes)), self.n_units)

    def noted(self, counts: dict[str, Any]) -> "EventTable":
        """Return the table with a note, by its code, for each count that is not 0."""
        return replace(self, provenance=self.provenance.with_counts(counts))

    def warned(self, counts: dict[str, Any], **fields: Any) -> "EventTable":
        """Return the table with a warning for each, likewise."""
        found = Provenance(warnings=Provenance().with_counts(counts, **fields).notes)
        return replace(self, provenance=self.provenance.joined(found))

    def refuse(self, is_wrong: Array, problem: str) -> None:
        """Raise an error about some rows, if there are any."""
        if is_wrong.any():
            refuse_row(self.labels, self.codes, is_wrong, problem, self.rows)

    def refuse_units(self, is_wrong: Array, problem: str) -> None:
        """Raise an error about some units, if there are any, at the last row of the first."""
        if not is_wrong.any():
            return
        code = int(is_wrong.argmax())
        text = f"unit {self.labels[code]!r} {problem}." if self.labels else f"the log {problem}."
        if not len(own := self.rows[self.codes == code]):
            raise ValueError(text)
        raise UnitError(text, int(own[-1]), self.rows[is_wrong[self.codes]])
