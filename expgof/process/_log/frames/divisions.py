"""The ways in which a column can divide a table's events and exposure among groups."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from expgof._data.labels import BLANK, members
from expgof._data.time.periods import Calendar
from expgof._utils.types import Array
from expgof.process._log.frames.period import Period
from expgof.process._log.frames.table import EventTable


@dataclass(frozen=True)
class Division(ABC):
    """A column, as its distinct values and the code of each row or unit of the whole frame."""

    values: list[Any]
    codes: Array
    #: The codes of the notes that say what was taken: for a filter, and for groups.
    words: ClassVar[tuple[str, str]]

    @abstractmethod
    def split(self, table: EventTable, groups: Array, n_groups: int) -> Iterator[EventTable]:
        """Yield each group's table. `groups` has the group of each value, and last of a blank."""

    def in_use(self, table: EventTable) -> Array:
        """Return the codes of the values that make a group, in the order of the groups."""
        is_counted = (table.flags != 0) & table.is_selected & table.period.holds(table.times)
        return np.setdiff1d(self.codes[table.rows[is_counted]], BLANK)

    def left_over(self, table: EventTable) -> dict[str, Any]:
        """Count what is in no group for want of a value, by the code of its warning."""
        is_counted = _is_counted_event(table)
        return {"events in no group": np.count_nonzero(self.codes[table.rows[is_counted]] == BLANK)}


class Units(Division):
    """Each unit has one value, such as its site. A group has the exposure of its own units."""

    words = "chosen units", "own units"

    def split(self, table: EventTable, groups: Array, n_groups: int) -> Iterator[EventTable]:
        of_units = groups[self.codes[table.units]]
        parts = zip(
            members(of_units[table.codes], n_groups), members(of_units, n_groups), strict=True
        )
        return (table.take(rows).of_units(units) for rows, units in parts)

    def in_use(self, table: EventTable) -> Array:
        return np.setdiff1d(self.codes[table.units], BLANK)

    def left_over(self, table: EventTable) -> dict[str, Any]:
        is_blank = self.codes[table.units] == BLANK
        n_events = np.count_nonzero(_is_counted_event(table) & is_blank[table.codes])
        return {"units in no group": np.count_nonzero(is_blank), "events of such units": n_events}


class Kinds(Division):
    """The values are kinds of event, such as failure modes. All groups share the exposure."""

    words = "chosen kind", "shared exposure"

    def split(self, table: EventTable, groups: Array, n_groups: int) -> Iterator[EventTable]:
        of_rows = groups[self.codes[table.rows]]
        for group in range(n_groups):
            yield replace(table, is_selected=table.is_selected & (of_rows == group), has_kinds=True)


class Observations(Division):
    """The values pick intervals of a table of counts. The other intervals were not observed."""

    words = "chosen intervals", "own intervals"

    def split(self, table: EventTable, groups: Array, n_groups: int) -> Iterator[EventTable]:
        of_rows = groups[self.codes[table.rows]]
        for group in range(n_groups):
            yield replace(table, is_observed=table.is_observed & (of_rows == group))


class Records(Division):
    """The rows of each value are a log by themselves. An end with no value serves each of them."""

    words = "chosen rows", "own rows"

    def split(self, table: EventTable, groups: Array, n_groups: int) -> Iterator[EventTable]:
        codes = self.codes[table.rows]
        common = np.flatnonzero((codes == BLANK) & ~table.is_event)
        for rows in members(groups[codes], n_groups):
            units = np.unique(table.codes[rows]) if table.labels else np.zeros(1, dtype=np.intp)
            ends = common[np.isin(table.codes[common], units)]
            yield table.take(np.union1d(rows, ends)).of_units(units)

    def in_use(self, table: EventTable) -> Array:
        return super().in_use(replace(table, flags=np.ones(len(table.rows))))

    def left_over(self, table: EventTable) -> dict[str, Any]:
        n_valueless = np.count_nonzero(table.per_unit(self.codes[table.rows] != BLANK) == 0)
        return super().left_over(table) | {"units in no group": n_valueless}


class Spans(Records):
    """The values are periods whose limits nothing states, so each spans just its own events."""

    words = "own span", "own span"


@dataclass(frozen=True)
class Periods(Division):
    """The values are periods of a calendar. `codes` has that of each, from the number `first`."""

    calendar: Calendar
    first: int
    words = "calendar", "calendar"

    def split(self, table: EventTable, groups: Array, n_groups: int) -> Iterator[EventTable]:
        edges = np.r_[-np.inf, self._edges(table), np.inf]
        for group in range(n_groups):
            # The edges at which the group's periods stop, and those at which they go on.
            is_own = np.r_[True, False, groups[self.codes] == group, False, True]
            own = Period().without(*edges[np.flatnonzero(np.diff(is_own))].reshape(-1, 2).T)
            is_selected = table.is_selected & own.holds(table.times)
            yield replace(table, period=table.period.within(own), is_selected=is_selected)

    def in_use(self, table: EventTable) -> Array:
        edges, last = self._edges(table), table.reach[1]
        is_used = table.period.holds(edges[:-1]) & (edges[:-1] < last)
        # A period may also begin before the study does, or hold just an event on its first edge.
        others = np.append(
            table.times[table.is_event & table.period.holds(table.times)], table.period.cuts[:, 1]
        )
        others = others[(others >= edges[0]) & (others <= last) & table.period.holds(others)]
        is_used[edges.searchsorted(others, "right") - 1] = True
        return np.unique(self.codes[is_used])

    def _edges(self, table: EventTable) -> Array:
        numbers = self.first + np.arange(len(self.codes) + 1)
        return table.scale.numbers(self.calendar.first_day(numbers))

    def left_over(self, table: EventTable) -> dict[str, Any]:
        return {}


def _is_counted_event(table: EventTable) -> Array:
    is_counted = table.is_event & table.is_selected & table.period.holds(table.times)
    # A count of zero needs no label.
    return is_counted & (table.columns.get("counts", 1) != 0)
