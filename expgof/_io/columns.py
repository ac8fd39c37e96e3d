"""The columns that the options ask for, read from a file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from expgof._data.time.zones import observed_zone
from expgof._io import bulk
from expgof._io.delimiter import HEAD_LINES
from expgof._io.durations import is_unit
from expgof._io.encodings import decode
from expgof._io.filters import Filter, filters_of
from expgof._io.flags import apply_stated_censoring, parse_flags
from expgof._io.labels import divides_units, read_labels, rows_of_units
from expgof._io.numbers import parse_numbers
from expgof._io.options import ReadOptions
from expgof._io.roles import Indices, find_roles, notes_on_unused
from expgof._io.source import check_line_length, read_bytes
from expgof._io.table import Table
from expgof._io.text import split_text
from expgof._io.values import ValueReader, Values
from expgof._io.weblog import split_weblog
from expgof._io.workbook import read_workbook
from expgof._utils.cells import Cells, Rows
from expgof._utils.exceptions import NoRowsError
from expgof._utils.notes import Note, note
from expgof._utils.types import Array


class FileColumns(NamedTuple):
    """What was read, with one entry for each row. Missing values are NaN or NaT."""

    #: The column to test. Counts may come without one; it then numbers the rows.
    column: Values
    #: Its cells, for messages. In a long file only its label is kept.
    cells: Cells
    lines: Sequence[int]
    are_times: bool
    #: Numbers, by the name of their argument in `fit`; and `exposure`.
    auxiliary: dict[str, Array]
    #: The labels of --by and --strata.
    labels: dict[str, Cells]
    #: Further columns of times: "until", "entry", "start" and "end".
    times: dict[str, Values]
    #: The heading that may name the unit of time.
    unit_label: str = ""
    has_column: bool = True
    #: Where the rows that --where left out were read too, for the exposure: those that it kept.
    selected: Array | None = None
    #: The "start" and "end" that --where sets by comparing the times of the events.
    period: tuple[tuple[str, Any], ...] = ()
    #: The labels of --strata in the whole file, whatever --where keeps.
    all_units: frozenset[str] = frozenset()

    @property
    def values(self) -> Array:
        """The numbers, or ``datetime64`` values, to test."""
        return self.column.values

    @property
    def unit(self) -> str | None:
        """The unit of durations, or that which suits the gaps between stamps."""
        return self.column.unit

    @property
    def label(self) -> str:
        """What to call the column in a message."""
        return self.cells.label

    def with_values(self, values: Array, **changes: Any) -> "FileColumns":
        """Return the columns with other values to test."""
        return self._replace(column=self.column._replace(values=values, **changes))


def read_file(options: ReadOptions, notes: list[Note], raw: bytes | None = None) -> FileColumns:
    """Return the columns of the file that the options name, or of its bytes."""
    with naming_file(options.file):
        content = _content(read_bytes(options.file) if raw is None else raw, options, notes)
        if isinstance(content, str) and not options.names_other_columns:
            # If this fails, reading every row gives the result, or the error with its line.
            with suppress(ValueError, KeyError):
                return _read_in_bulk(content, options, notes)
        table = _table(content, options, notes)
        if _is_weblog(content) and options.dates_are_times and options.column is None:
            options = replace(options, times=True)
        read = (_read_filtered if options.where else _read_table)(table, options, notes)
        if "strata" not in options.roles:
            return read
        units = read_labels(table.cells(*table.find(options.roles["strata"], "--strata")))
        return read._replace(all_units=frozenset(units) - {""})


def open_table(options: ReadOptions, notes: list[Note]) -> Table:
    """Return the table in the file that the options name."""
    return _table(_content(read_bytes(options.file), options, notes), options, notes)


@contextmanager
def naming_file(file: str) -> Iterator[None]:
    """Put the file's name before an error."""
    try:
        yield
    except ValueError as error:
        kind = NoRowsError if isinstance(error, NoRowsError) else ValueError
        raise kind(f"{'standard input' if file == '-' else file}: {error}") from None


def _wanted(options: ReadOptions) -> list[str]:
    return [*options.roles.values(), *(condition.column for condition in options.where)]


def _table(content: str | Rows, options: ReadOptions, notes: list[Note]) -> Table:
    rows = split_text(content, options, notes) if isinstance(content, str) else content
    return Table(rows, _wanted(options), options.skip, notes)


def _content(raw: bytes, options: ReadOptions, notes: list[Note]) -> str | Rows:
    """Return the rows of a workbook or a web server's log, and else the text."""
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, options.sheet, options.skip, notes)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("the file is an old or encrypted workbook; save it as xlsx or CSV.")
    if options.sheet is not None:
        raise ValueError("--sheet applies to workbooks, and this is a text file.")
    text = decode(raw, options.encoding, _wanted(options), notes)
    check_line_length(text)
    return split_weblog(text, options.skip) or text


def _is_weblog(content: str | Rows) -> bool:
    """A workbook's rows have no delimiter."""
    return isinstance(content, Rows) and bool(content.delimiter)


def _read_in_bulk(text: str, options: ReadOptions, notes: list[Note]) -> FileColumns:
    (head, examples), own_notes = bulk.excerpt_of(text), list[Note]()
    excerpt = head + "\n".join(examples)
    table = _table(excerpt, options, own_notes)
    read = _read_table(table, options, own_notes)
    [index], n_head = find_roles(table, options)["column"], len(table.lines) - len(examples)
    layout = table.delimiter, index, table.cells(index).texts[-1]
    plain = bulk.convert(excerpt, len(head), *layout).values
    is_read_alike = plain.dtype == read.values.dtype and np.array_equal(plain, read.values[n_head:])
    has_all = table.lines[n_head:] == list(range(HEAD_LINES + 1, HEAD_LINES + 1 + len(examples)))
    if not (is_read_alike and has_all) or read.times or "clock as numbers" in dict(own_notes):
        raise ValueError
    rest, zone, _ = bulk.convert(text, len(head), *layout)
    if isinstance(zone, np.ndarray) and isinstance(read.column.zone, np.ndarray):
        zone = observed_zone(*np.column_stack([zone, read.column.zone]))
    notes += own_notes
    lines: Any = range(HEAD_LINES + 1 - n_head, HEAD_LINES + 1 + len(rest))
    if lines[0] != table.lines[0]:
        lines = np.append(table.lines[:n_head], np.arange(HEAD_LINES + 1, lines.stop))
    return read.with_values(np.append(read.values[:n_head], rest), zone=zone)._replace(lines=lines)


def _read_filtered(table: Table, options: ReadOptions, notes: list[Note]) -> FileColumns:
    """Read the rows that --where keeps and, in a log, the others that bear on the exposure."""
    filters, indices = filters_of(table, options), find_roles(table, options)
    kept = np.logical_and.reduce([each.matches for each in filters])
    if not kept.any():
        raise NoRowsError("--where finds no row that meets all its conditions.")
    notes.append(note("where", kept=kept.sum(), count=len(kept)))
    if not _are_times(table, indices, options) or not options.takes_flags:
        return _read_table(table.subset(kept), options, notes)
    on_time = [f for f in filters if f.bound and list(f.columns) == indices.get("column")]
    others = [each for each in filters if each.columns not in [f.columns for f in on_time]]
    needed, own_notes = kept | _rows_for_exposure(table, indices, others), list[Note]()
    try:
        read = _read_table(table.subset(needed), options, own_notes)._replace(selected=kept[needed])
    except ValueError as error:
        own_notes = [note("where alone", error=str(error))]
        read = _read_table(table.subset(kept), options, own_notes)
    notes += own_notes
    return read._replace(period=tuple(each.bound for each in on_time))  # type: ignore[misc]


def _rows_for_exposure(table: Table, indices: Indices, filters: list[Filter]) -> Array:
    """Flag all rows of the units that the filters keep. A filter on a kind of event keeps all."""
    rows = np.ones(len(table.lines), dtype=bool)
    if "strata" not in indices:
        return np.logical_and.reduce([rows, *(each.matches for each in filters)])
    units = read_labels(table.cells(*indices["strata"]))
    for each in filters:
        if divides_units(read_labels(table.cells(*each.columns)), units):
            rows &= rows_of_units(units, each.matches)
    return rows & (units != "")


def _are_times(table: Table, indices: Indices, options: ReadOptions) -> bool:
    is_dated = "column" in indices and table.kinds[indices["column"][0]] == "date"
    return options.times or (
        options.dates_are_times and (is_dated or options.time_format in ("unix", "unix-ms"))
    )


def _read_table(table: Table, options: ReadOptions, notes: list[Note]) -> FileColumns:
    indices = find_roles(table, options)
    options = replace(options, times=_are_times(table, indices, options))
    cells = {role: table.cells(*columns) for role, columns in indices.items()}
    reader = ValueReader(options, table.delimiter != ";", notes)
    own = cells.get("column") or cells["count"]
    column = _tested_column(table, indices, own, reader)
    further = ("until", "entry", "start", "end") if options.times else ()
    times = {
        role: reader.read_times_like(cells.pop(role), column) for role in further if role in cells
    }
    auxiliary = _numbers_beside(cells, reader, column.unit)
    if "exposure" in cells:
        auxiliary["exposure"], unit = reader.read(cells["exposure"], options.unit)
        column = column._replace(unit=unit)
    if "column" in cells:
        notes += notes_on_unused(table, indices, options)
    if not options.times:
        apply_stated_censoring(column.values, auxiliary, table.text_columns(), options.loc, notes)
    labels = {role: cells[role] for role in cells.keys() & {"by", "strata"}}
    unit_label, has_column = cells.get("exposure", own).label, "column" in cells
    return FileColumns(
        column, own, own.lines, options.times, auxiliary, labels, times, unit_label, has_column
    )


def _tested_column(table: Table, indices: Indices, cells: Cells, reader: ValueReader) -> Values:
    if "column" not in indices:
        return Values(np.arange(len(cells.texts), dtype=float))
    first = indices["column"][0]
    if table.kinds[first] == "number" and is_unit(unit := table.units.get(first, "")):
        cells = cells._replace(texts=[text and f"{text} {unit}" for text in cells.blanked()])
    if reader.options.times:
        return reader.read_times(cells)
    values, own_unit = reader.read(cells, reader.options.unit)
    return Values(values, unit=own_unit)


def _numbers_beside(
    cells: dict[str, Cells], reader: ValueReader, unit: str | None
) -> dict[str, Array]:
    options, found = reader.options, {}
    if flags := cells.get("event") or cells.get("censored"):
        found["event"] = parse_flags(flags, options.failure, "censored" in cells, reader.notes)
    for role in cells.keys() & {"entry", "upper"}:
        found[role] = reader.read_like(cells[role], unit, is_upper=role == "upper")
    if "count" in cells:
        found["counts"] = parse_numbers(cells["count"], options.decimal, False)
    return found
