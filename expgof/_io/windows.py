"""Tables that go with a log: the windows of its units, and its outages."""

from dataclasses import replace
from typing import Any

import numpy as np

from expgof._data.headings import side_of_heading
from expgof._data.time.moments import Zoned
from expgof._io.columns import FileColumns, naming_file, open_table
from expgof._io.kinds import column_kind
from expgof._io.labels import members_of
from expgof._io.options import ReadOptions
from expgof._io.values import ValueReader, Values, require_year
from expgof._utils.notes import Note, note
from expgof._utils.types import Array


class SideTable:
    """A table of times that are written as the events' are, and perhaps of their units."""

    def __init__(self, file: str, options: ReadOptions, notes: list[Note]) -> None:
        self.file, self._options, self._notes, own_notes = file, options, notes, list[Note]()
        bare = replace(options, file=file, roles={}, where=(), skip=0, sheet=None, delimiter=None)
        with naming_file(file):
            self.table = open_table(bare, own_notes)
        notes += [note("in file", file=file, note=each) for each in own_notes]

    def outages(self, read: FileColumns, windows: "SideTable | None") -> Any:
        """Return the pairs of from and to; by unit, if the table names those."""
        require_year(read.column, f"{self.file} needs it")
        strata = read.choice.strata
        named = self.table.named(strata.name) if strata else []
        with naming_file(self.file):
            times = [j for j in self._time_columns(read) if j not in named]
            pairs, known = self._pairs(times, read), _units_of(read)
            if not named:
                self._check_unused(set(range(self.table.width)) - set(times), read, windows)
                return pairs
            cells = self.table.cells(*named)
            if unknown := [text for text in cells.texts if text not in known]:
                raise cells.error(unknown[0], "is no unit of the log; correct it.")
            return {unit: pairs[rows] for unit, rows in members_of(cells).items()}

    def _check_unused(
        self, columns: set[int], read: FileColumns, windows: "SideTable | None"
    ) -> None:
        """Refuse a column that says whose the outages are, and say that any other is not used."""
        table, units = self.table, _units_of(read)
        headings = [key.name for key in (*read.choice.labels, *read.choice.listed)]
        for j in sorted(filter(table.name, columns)):
            is_listed = windows and windows.table.named(table.name(j))
            names_owner = is_listed or table.name(j) in headings or {*table.cells(j).texts} <= units
            if names_owner and table.kinds[j] == "text":
                raise ValueError(
                    f"{table.label(j)} seems to say whose each outage is, which only the column of "
                    "--strata can. List each unit's outages under that heading, or remove it."
                )
            self._notes.append(note("outages of all", file=self.file, label=table.label(j)))

    def windows(self, read: FileColumns) -> dict[Any, Any]:
        """Return the columns of labels that are in use, and those of times by their headings."""
        require_year(read.column, f"{self.file} needs it")
        table, listed = self.table, read.choice.listed
        labels = {j for heading in listed for j in table.named(heading.name)}
        # A heading or a flag that names a bound outweighs what most of its cells are.
        bounds = {j for text in self._options.bounds.values() for j in table.named(text)}
        bounds |= {j for j in range(table.width) if self._is_headed_as_bound(j, read)}
        with naming_file(self.file):
            columns = sorted(set(self._time_columns(read)) - labels | bounds)
            return dict(listed) | {table.name(j): Zoned(*self._times(j, read)[:2]) for j in columns}

    def _pairs(self, columns: list[int], read: FileColumns) -> Array:
        if len(columns) != 2:
            raise ValueError(
                "it needs just two columns of times, from and to, written as the events' are. A "
                "column of units must have the heading that --strata gives."
            )
        lower, upper = (self._times(j, read) for j in columns)
        if (lower.values >= upper.values).all() and (lower.values > upper.values).any():
            lower, upper = upper, lower
            self._notes.append(note("in file", file=self.file, note=note("swapped outages")))
        if (is_wrong := ~(lower.values <= upper.values)).any():
            problem = "this outage lacks a time, or ends before it starts; correct it."
            raise ValueError(f"line {self.table.lines[is_wrong.argmax()]}: {problem}")
        return np.column_stack([lower.as_given(), upper.as_given()])

    def _kinds(self, read: FileColumns) -> tuple[str, ...]:
        are_dates = read.values.dtype.kind == "M" and self._options.time_format is None
        return ("date",) if are_dates else ("date", "number", "duration", "clock")

    def _time_columns(self, read: FileColumns) -> list[int]:
        kinds, table = self._kinds(read), self.table
        return [
            j for j, kind in enumerate(table.kinds) if kind in kinds and not table.is_row_number(j)
        ]

    def _is_headed_as_bound(self, column: int, read: FileColumns) -> bool:
        """A column such as "retired" that holds only yes and no is none."""
        if not side_of_heading(self.table.name(column)):
            return False
        kinds = {column_kind([text]) for text in self.table.cells(column).distinct()}
        return not kinds or not kinds.isdisjoint(self._kinds(read))

    def _times(self, column: int, read: FileColumns) -> Values:
        reader = ValueReader(self._options, self.table.delimiter != ";", [])
        return reader.read_times_like(self.table.cells(column), read.column)


def _units_of(read: FileColumns) -> set[str]:
    choice = read.choice
    return {*choice.labels.get(choice.strata, ()), *choice.listed.get(choice.strata, ())}
