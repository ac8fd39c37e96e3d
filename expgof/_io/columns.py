"""The columns that the options ask for, read from a file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from expgof._data.competing import kinds_of_failure
from expgof._data.time.zones import observed_zone
from expgof._io import bulk
from expgof._io.choice import Choice, Chooser
from expgof._io.delimiter import HEAD_LINES
from expgof._io.durations import is_unit
from expgof._io.encodings import decode
from expgof._io.flags import apply_stated_censoring, parse_flags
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
    #: The labels of --by and --strata, unless it is a log.
    labels: dict[str, Cells]
    #: Further columns of times: "until", "entry", "start" and "end".
    times: dict[str, Values]
    #: The heading that may name the unit of time.
    unit_label: str = ""
    has_column: bool = True
    #: In a log, all rows are read, and this picks and groups them.
    choice: Choice = Choice()
    #: Among lifetimes: whether the groups of --by are kinds of failure, and so share all rows.
    groups_are_kinds: bool = False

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


def read_file(
    options: ReadOptions, notes: list[Note], raw: bytes | None = None, windows: Table | None = None
) -> FileColumns:
    """Return the columns of the file that the options name, or of its bytes.

    --where and --by may name a column of `windows` too.
    """
    with naming_file(options.file):
        content = _content(read_bytes(options.file) if raw is None else raw, options, notes)
        if isinstance(content, str) and not options.names_other_columns:
            # If this fails, reading every row gives the result, or the error with its line.
            with suppress(ValueError, KeyError):
                return _read_in_bulk(content, options, notes)
        table = _table(content, options, notes)
        if _is_weblog(content) and options.dates_are_times and options.column is None:
            options = replace(options, times=True)
        return _read_chosen(Chooser(table, windows, options, notes), options, notes)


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


def _read_chosen(chooser: Chooser, options: ReadOptions, notes: list[Note]) -> FileColumns:
    """Read the rows that --where keeps; or all rows of a log, as any may bear on the exposure."""
    roles = dict(options.roles)
    if "by" in roles and (
        chooser.is_only_listed(roles["by"])
        or (options.times and roles["by"] == roles.get("strata"))
    ):
        del roles["by"]
    options = replace(options, roles=roles)
    indices = find_roles(chooser.table, options)
    # The monitor, which takes no flags, watches only the rows that are kept.
    is_log = options.takes_flags and (options.gaps or _are_times(chooser.table, indices, options))
    chooser.filter(indices.get("column", []) if is_log else None)
    if not is_log:
        return _read_lifetimes(chooser, indices, options, notes)

    def read_rows(table: Table) -> FileColumns:
        own_notes = list[Note]()
        read = _read_table(table, options, own_notes, with_labels=False)
        notes.extend(own_notes)
        return read

    spans = [indices.get(role, [-1]) for role in ("entry", "until") if "count" not in roles]
    return chooser.leniently(read_rows)._replace(choice=chooser.choice(spans))


def _read_lifetimes(
    chooser: Chooser, indices: Indices, options: ReadOptions, notes: list[Note]
) -> FileColumns:
    """Read the rows that --where keeps. A failure of another kind is a censored time instead."""
    table, labels = chooser.table, chooser.labels()
    failed = np.ones(len(table.lines))
    with suppress(ValueError):  # The rows that are kept give any error.
        if labels and (role := next(filter(indices.__contains__, ("event", "censored")), None)):
            failed = parse_flags(table.cells(*indices[role]), options.failure, role != "event", [])
    kinds = kinds_of_failure(labels, failed, options.share_exposure, "by" in options.roles)
    if kinds and "upper" in indices:
        raise ValueError(
            f"{kinds[0]!r} names a kind of failure, which --upper cannot go with. Write the other "
            "kinds as censored, or give --share-exposure no."
        )
    dividing = [flags for key, flags in chooser.matches.items() if key not in kinds]
    is_kept = np.logical_and.reduce([np.ones(len(failed), dtype=bool), *dividing])
    if not is_kept.any():
        raise NoRowsError("--where finds no row that meets all its conditions.")
    read = _read_table(table.subset(is_kept), options, notes)
    if not kinds:
        return read
    notes += [note("kind of failure", column=repr(key)) for key in kinds]
    event = read.auxiliary.get("event", 1.0) * chooser.is_kept[is_kept]
    by_kind = "by" in options.roles and [*labels][-1] in kinds
    if by_kind:
        notes += _emptied(*[*labels.items()][-1], failed == 1, chooser.is_kept)
    return read._replace(auxiliary=read.auxiliary | {"event": event}, groups_are_kinds=by_kind)


def _emptied(key: Any, labels: Array, is_failure: Array, is_kept: Array) -> list[Note]:
    """Name the kinds of failure that make no group, as --where leaves no row of them."""
    names = set(labels[is_failure].tolist()) - {None, *labels[is_failure & is_kept].tolist()}
    return [note("emptied", column=repr(key), names=sorted(map(str, names)))] if names else []


def _are_times(table: Table, indices: Indices, options: ReadOptions) -> bool:
    is_dated = "column" in indices and table.kinds[indices["column"][0]] == "date"
    return options.times or (
        options.dates_are_times and (is_dated or options.time_format in ("unix", "unix-ms"))
    )


def _read_table(
    table: Table, options: ReadOptions, notes: list[Note], with_labels: bool = True
) -> FileColumns:
    indices = find_roles(table, options)
    options = replace(options, times=_are_times(table, indices, options))
    unread = () if with_labels else ("by", "strata")
    cells = {role: table.cells(*at) for role, at in indices.items() if role not in unread}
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
