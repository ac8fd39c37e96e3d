"""Tables that go with a log: the windows of its units, and its outages."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from expgof._io.columns import FileColumns, naming_file, open_table
from expgof._io.labels import read_labels
from expgof._io.options import ReadOptions
from expgof._io.table import Table
from expgof._io.values import ValueReader, Values, require_year
from expgof._utils.notes import Note, note
from expgof._utils.types import Array


class _SideTable:
    """A table of times that are written as the events' are, and perhaps of their units."""

    def __init__(
        self, table: Table, options: ReadOptions, read: FileColumns, strata: str | None
    ) -> None:
        self.table, self._column = table, read.column
        self._reader = ValueReader(options, table.delimiter != ";", [])
        self.named = table.named(strata) if strata else []
        are_dates = read.values.dtype.kind == "M" and options.time_format is None
        kinds = ("date",) if are_dates else ("date", "number", "duration", "clock")
        free = [j for j in range(table.width) if j not in self.named and not table.is_row_number(j)]
        self.time_columns = [j for j in free if table.kinds[j] in kinds]

    def times(self, column: int) -> Values:
        """Return one column of times."""
        return self._reader.read_times_like(self.table.cells(column), self._column)


@contextmanager
def _opened(
    file: str, options: ReadOptions, read: FileColumns, notes: list[Note]
) -> Iterator[tuple[_SideTable, list[Note]]]:
    """Yield a table and a list for notes. Errors and notes get the file's name."""
    require_year(read.column, f"{file} needs it")
    strata = options.roles.get("strata")
    options = replace(options, file=file, roles={}, where=(), skip=0, sheet=None, delimiter=None)
    with naming_file(file):
        own_notes = list[Note]()
        yield _SideTable(open_table(options, own_notes), options, read, strata), own_notes
    notes += [note("in file", file=file, note=each) for each in own_notes]


def read_outages(
    file: str, options: ReadOptions, read: FileColumns, notes: list[Note]
) -> tuple[Array, Any]:
    """Return the pairs of from and to, and the cells that name their units, if any do."""
    with _opened(file, options, read, notes) as (side, own_notes):
        if len(side.time_columns) != 2:
            raise ValueError(
                "it needs just two columns of times, from and to, written as the events' are. A "
                "column of units must have the heading that --strata gives."
            )
        lower, upper = map(side.times, side.time_columns)
        if (lower.values >= upper.values).all() and (lower.values > upper.values).any():
            lower, upper = upper, lower
            own_notes.append(note("swapped outages"))
        if (is_wrong := ~(lower.values <= upper.values)).any():
            problem = "this outage lacks a time, or ends before it starts; correct it."
            raise ValueError(f"line {side.table.lines[is_wrong.argmax()]}: {problem}")
        pairs = np.column_stack([lower.as_given(), upper.as_given()])
        return pairs, side.table.cells(*side.named) if side.named else None


def read_windows(
    file: str, options: ReadOptions, read: FileColumns, notes: list[Note]
) -> dict[str, Array]:
    """Return a table of units: their labels under "strata", and its columns of times by heading."""
    with _opened(file, options, read, notes) as (side, _):
        if not side.named:
            raise ValueError("it needs a column of units, with the heading that --strata gives.")
        cells, table = side.table.cells(*side.named), side.table
        if "" in (labels := read_labels(cells).tolist()):
            raise cells.error_at(labels.index(""), "is no label of a unit; fill it in.")
        times = {table.name(j): side.times(j).as_given() for j in side.time_columns}
        return {"strata": np.array(labels, dtype=object)} | times
