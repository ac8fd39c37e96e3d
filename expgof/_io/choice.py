"""The columns that --where and --by name, in a file or in its table of windows."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from expgof._io.filters import Filter
from expgof._io.kinds import column_kind
from expgof._io.labels import read_labels
from expgof._io.options import Condition, ReadOptions
from expgof._io.table import Table
from expgof._utils.cells import CellError
from expgof._utils.notes import Note, note
from expgof._utils.types import Array

_Read = TypeVar("_Read")
_NONE: Mapping[Any, Any] = MappingProxyType({})


class Heading(NamedTuple):
    """A column of labels. No other column has it as a key, whatever their headings are."""

    name: str

    def __repr__(self) -> str:
        return repr(self.name)


class Choice(NamedTuple):
    """What picks and groups the rows of a log. The library applies it."""

    #: The labels in the log, and in the table of windows.
    labels: Mapping[Any, Array] = _NONE
    listed: Mapping[Any, Array] = _NONE
    where: Mapping[Heading, Filter] = _NONE
    #: The comparisons of the times of the events.
    limits: Sequence[Condition] = ()
    by: Heading | None = None
    strata: Heading | None = None
    #: The rows that meet every condition.
    is_kept: Any = np.True_


class Chooser:
    """Finds the rows that --where keeps. In a log, faults in the other rows are passed over."""

    def __init__(
        self, table: Table, windows: Table | None, options: ReadOptions, notes: list[Note]
    ) -> None:
        self.table, self._windows, self._options, self._notes = table, windows, options, notes
        self.is_kept = np.ones(len(table.lines), dtype=bool)
        #: The rows that the conditions on each column keep.
        self.matches: dict[Heading, Array] = {}
        self._places: dict[Heading, tuple[list[int], list[int]]] = {}
        self._filters: dict[Heading, Filter] = {}
        #: In a log, the column of times: a row is set aside by blanking that.
        self._times: list[int] | None = None

    def filter(self, times: list[int] | None) -> None:
        """Apply the conditions. `times` is the column of a log's times; None if it is no log."""
        self._times, conditions = times, defaultdict(list)
        for each in self._options.where:
            conditions[self._find(each.column, "--where")].append(each)
        for heading, own in conditions.items():
            in_log, listed = self._places[heading]
            home = (self.table, in_log) if in_log else (self._windows, listed)
            self._filters[heading] = Filter.on(*home, own, self._options)  # type: ignore[arg-type]
        # Labels come first, since they can always be read.
        for heading in sorted(self._filters, key=lambda key: len(self._filters[key].comparisons)):
            self.matches[heading] = self.leniently(partial(self._matches, heading))
            self.is_kept = self.is_kept & self.matches[heading]
        if conditions:
            self._notes.append(note("where", kept=self.is_kept.sum(), count=len(self.is_kept)))

    def leniently(self, read: Callable[[Table], _Read]) -> _Read:
        """Read the table, with any row that cannot be read and is left out as one with no time."""
        while True:
            try:
                return read(self.table)
            except CellError as error:
                if self._times is None or not error.cells.columns or self.is_kept[error.row]:
                    raise
                rows = np.flatnonzero(_like_faulty(error) & ~self.is_kept).tolist()
                self.table = self.table.blanked(rows, [*error.cells.columns, *self._times])
                self._notes.append(note("unread rows", count=len(rows), first=str(error)))

    def choice(self, spans: list[list[int]]) -> Choice:
        """Return what a log needs. `spans` are the columns that begin or end each row's time."""
        roles, (where, limits) = self._options.roles, self._filters_and_limits(spans)
        by, strata = (
            self._find(roles[k], f"--{k}") if k in roles else None for k in ("by", "strata")
        )
        used = {key: self._places[key] for key in (*where, by, strata) if key}
        labels, listed = (
            {key: _labels(table, places[k]) for key, places in used.items() if places[k]}
            for k, table in enumerate((self.table, self._windows))
        )
        return Choice(labels, listed, where, limits, by, strata, self.is_kept)

    def _filters_and_limits(
        self, spans: list[list[int]]
    ) -> tuple[dict[Heading, Filter], Sequence[Condition]]:
        """Take the comparisons of the events' times out of the filters, as limits on time."""
        where, limits = dict(self._filters), list[Condition]()
        for heading, found in self._filters.items():
            columns = self._places[heading][0]
            if found.comparisons and columns in spans:
                raise ValueError(
                    f"--where cannot compare {self.table.label(*columns)}. A limit on time is a "
                    "window; set it on the column of the events' times."
                )
            if columns and columns == self._times and not self._options.gaps:
                limits = found.comparisons
                where[heading] = found._replace(
                    conditions=[c for c in found.conditions if c not in limits]
                )
        return {heading: found for heading, found in where.items() if found.conditions}, limits

    def labels(self) -> dict[Heading, Array]:
        """Return the columns of --where, and last that of --by."""
        by = [self._find(key, "--by") for key in [self._options.roles.get("by")] if key]
        keys = [*(key for key in self.matches if key not in by), *by]
        return {key: _labels(self.table, self._places[key][0]) for key in keys}

    def is_only_listed(self, key: str) -> bool:
        """Tell a column that the table of windows has, and the log has not."""
        return bool(self._windows and self._windows.named(key) and not self.table.named(key))

    def _find(self, key: str, flag: str) -> Heading:
        in_log = [] if self.is_only_listed(key) else self.table.find(key, flag)
        name = "+".join(self.table.name(j) or str(j + 1) for j in in_log) or key
        listed = self._windows.named(name)[:1] if self._windows else []
        if self._windows and flag == "--strata" and not listed:
            raise ValueError(
                f"--windows needs a column of units with this file's heading, {name!r}."
            )
        heading = Heading(name if in_log else self._windows.name(*listed))  # type: ignore[union-attr]
        self._places[heading] = in_log, listed
        return heading

    def _matches(self, heading: Heading, table: Table) -> Array:
        found, (in_log, listed) = self._filters[heading], self._places[heading]
        own = [
            each.cells(*at)
            for each, at in ((table, in_log), (self._windows, listed))
            if each and at
        ]
        texts = (text for cells in own for text in cells.texts)
        found.require_values(own[0].label, texts, self._times is not None)
        if in_log:
            return found.matches(own[0])
        in_log, listed = self._places[self._find(self._options.roles["strata"], "--strata")]
        units = set(
            _labels(self._windows, listed)[found.matches(own[0]._replace(columns=()))].tolist()
        )
        return np.fromiter(map(units.__contains__, table.cells(*in_log).texts), bool)


def _labels(table: Any, columns: list[int]) -> Array:
    labels = read_labels(table.cells(*columns))
    labels[labels == ""] = None
    return labels


def _like_faulty(error: CellError) -> Array:
    """Flag the cell that could not be read, and all that are no more of the column's kind."""
    texts, distinct = error.cells.texts, error.cells.distinct()
    usual = column_kind(texts[:1000])
    faulty = {
        texts[error.row],
        *(text for text in distinct if column_kind([text]) == "text" != usual),
    }
    return np.fromiter(map(faulty.__contains__, texts), bool, len(texts))
