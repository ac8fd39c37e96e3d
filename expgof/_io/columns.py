"""The columns that the arguments ask for, chosen and read."""

import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from expgof._data.time.dates import first_day_of
from expgof._data.time.years import in_nearest_year
from expgof._data.time.zones import Zone, observed_zone
from expgof._io import bulk
from expgof._io.durations import is_unit
from expgof._io.encodings import decode
from expgof._io.flags import apply_stated_censoring, may_be_flags, parse_flags
from expgof._io.labels import divides_units, read_labels, rows_of_units
from expgof._io.numbers import parse_numbers
from expgof._io.source import check_line_length, read_bytes
from expgof._io.table import Table
from expgof._io.text import HEAD_LINES, VALUE_OPTIONS, split_text
from expgof._io.values import CLOCK_DOUBT, ValueReader, Values
from expgof._io.weblog import split_weblog
from expgof._io.workbook import read_workbook
from expgof._utils.cells import Cells, Rows
from expgof._utils.exceptions import NoRowsError
from expgof._utils.text import counted
from expgof._utils.types import Array

_COUNT_NAME = re.compile(
    r"counts?|freq(uency)?|n|num(ber)?([ _]?(of[ _])?units)?|qty|quantity|weights?|anzahl|.*[ "
    r"_]counts?",
    re.IGNORECASE,
)
_FOR_A_LOG = " If each row is an event, use `expgof events FILE`."


class FileColumns(NamedTuple):
    """What was read, with one entry for each row. Missing values are NaN or NaT."""

    label: str
    #: Numbers, or ``datetime64`` values.
    values: Array
    lines: Sequence[int]
    #: The unit of durations, or that which suits the gaps between stamps.
    unit: str | None
    #: By the name of their argument in `fit`; and `exposure` and `until`.
    auxiliary: dict[str, Array]
    #: The labels of --by and --strata.
    labels: dict[str, Cells]
    #: The cells of `values`, if those are times of day with no date.
    clocks: Cells | None = None
    zone: Zone = None
    #: The heading that may name the unit of time.
    unit_label: str = ""
    #: Counts may come without times; `values` then numbers the rows.
    has_column: bool = True
    #: The cells of `values`, if those are stamps whose year is not known.
    yearless: Cells | None = None
    #: Where the rows that --where left out were read too, for a fleet's exposure: those it kept.
    selected: Array | None = None


def read_file(args: Namespace, notes: list[str], raw: bytes | None = None) -> FileColumns:
    """Return the columns of the file that the arguments name, or of its bytes."""
    options = ("column", *VALUE_OPTIONS)
    keys = {option: key for option in options if (key := getattr(args, option)) is not None}
    wanted = [*keys.values(), *(name for name, _ in args.where or ())]
    with naming_file(args):
        content = _content(read_bytes(args.file) if raw is None else raw, args, wanted, notes)
        if isinstance(content, str) and set(keys) <= {"column"} and not args.where:
            # If this fails, reading every row gives the result, or the error with its line.
            with suppress(ValueError, KeyError):
                return _read_in_bulk(content, keys, args, notes)
        table = _table(content, args, wanted, notes)
        return (_read_filtered if args.where else _read_table)(table, keys, args, notes)


def open_table(args: Namespace, wanted: list[str], notes: list[str]) -> Table:
    """Return the table in the file that the arguments name."""
    return _table(_content(read_bytes(args.file), args, wanted, notes), args, wanted, notes)


@contextmanager
def naming_file(args: Namespace) -> Iterator[None]:
    """Put the file's name before an error."""
    try:
        yield
    except ValueError as error:
        kind = NoRowsError if isinstance(error, NoRowsError) else ValueError
        raise kind(f"{'standard input' if args.file == '-' else args.file}: {error}") from None


def _table(content: str | Rows, args: Namespace, wanted: list[str], notes: list[str]) -> Table:
    rows = split_text(content, args, notes) if isinstance(content, str) else content
    return Table(rows, wanted, args.skip, notes)


def _content(raw: bytes, args: Namespace, wanted: list[str], notes: list[str]) -> str | Rows:
    """Return the rows of a workbook or a web server's log, and else the text."""
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, args.sheet, args.skip, notes)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("the file is an old or encrypted workbook; save it as xlsx or CSV.")
    if args.sheet is not None:
        raise ValueError("--sheet applies to workbooks, and this is a text file.")
    text = decode(raw, args.encoding, wanted, notes)
    check_line_length(text)
    requests = split_weblog(text, args.skip)
    if requests and args.command and args.column is None:
        args.times = True
    return requests or text


def _read_in_bulk(
    text: str, keys: dict[str, str], args: Namespace, notes: list[str]
) -> FileColumns:
    (head, examples), own_notes = bulk.excerpt_of(text), list[str]()
    excerpt = head + "\n".join(examples)
    table = Table(split_text(excerpt, args, own_notes), list(keys.values()), args.skip, own_notes)
    read = _read_table(table, keys, args, own_notes)
    [index], n_head = _indices(table, keys, args)["column"], len(table.lines) - len(examples)
    layout = table.delimiter, index, table.cells(index).texts[-1]
    plain = bulk.convert(excerpt, len(head), *layout).values
    if (
        table.lines[n_head:] != list(range(HEAD_LINES + 1, HEAD_LINES + 1 + len(examples)))
        or plain.dtype != read.values.dtype
        or not np.array_equal(plain, read.values[n_head:])
        or any(CLOCK_DOUBT in note for note in own_notes)
    ):
        raise ValueError
    rest, zone, _ = bulk.convert(text, len(head), *layout)
    if isinstance(zone, np.ndarray) and isinstance(read.zone, np.ndarray):
        zone = observed_zone(*np.column_stack([zone, read.zone]))
    notes += own_notes
    lines: Any = range(HEAD_LINES + 1 - n_head, HEAD_LINES + 1 + len(rest))
    if lines[0] != table.lines[0]:
        lines = np.append(table.lines[:n_head], np.arange(HEAD_LINES + 1, lines.stop))
    return read._replace(values=np.append(read.values[:n_head], rest), lines=lines, zone=zone)


def _read_filtered(
    table: Table, keys: dict[str, str], args: Namespace, notes: list[str]
) -> FileColumns:
    """Read the rows that --where keeps and, in a fleet's log, the other rows of their units."""
    filters = list(table.matches(args.where, (args.command, args.file) != ("monitor", "-")))
    kept = np.logical_and.reduce([matches for _, matches in filters])
    if not kept.any():
        raise NoRowsError("--where finds no row that meets all its conditions.")
    notes.append(f"--where kept {kept.sum():,} of {counted(len(kept), 'row')}.")
    if args.times and "strata" in keys:
        units = read_labels(table.cells(*table.find(keys["strata"], "--strata")))
        in_fleet = (units != "") | kept
        for cells, matches in filters:
            if divides_units(read_labels(cells), units):
                in_fleet &= rows_of_units(units, matches)
        own_notes = list[str]()
        try:
            read = _read_table(table.subset(in_fleet), keys, args, own_notes)
        except ValueError as error:
            notes.append(f"Warning: only the rows that --where kept give exposure, as {error}")
        else:
            notes += own_notes
            return read._replace(selected=kept[in_fleet])
    return _read_table(table.subset(kept), keys, args, notes)


def _read_table(
    table: Table, keys: dict[str, str], args: Namespace, notes: list[str]
) -> FileColumns:
    if args.command:  # `expgof FILE` takes "Jan 2024" for a heading or a label.
        _take_periods_as_dates(table)
    indices = _indices(table, keys, args)
    cells = {option: table.cells(*columns) for option, columns in indices.items()}
    reader, auxiliary = ValueReader(args, table.delimiter != ";", notes), {}
    own = cells.get("column", cells.get("count"))
    assert own is not None
    if "column" not in cells:
        found = Values(np.arange(len(own.texts), dtype=float))
    elif args.times or (args.command and table.kinds[indices["column"][0]] == "date"):
        args.times = True
        found = reader.read_times(own)
    else:
        values, unit = reader.read(own, args.unit)
        found = Values(values, unit=unit)
    if flags := cells.get("event") or cells.get("censored"):
        auxiliary["event"] = parse_flags(flags, args.failure, "censored" in cells, notes)
    for option in cells.keys() & {"entry", "upper"}:
        auxiliary[option] = reader.read_like(cells[option], found.unit, is_upper=option == "upper")
    if "until" in cells:
        auxiliary["until"] = reader.read_times(cells["until"]).values
        if auxiliary["until"].dtype.kind != found.values.dtype.kind:
            raise ValueError(f"{cells['until'].label} and {own.label} must be written alike.")
        if not found.has_year:
            auxiliary["until"] = in_nearest_year(auxiliary["until"], found.values)
    if "exposure" in cells:
        auxiliary["exposure"], unit = reader.read(cells["exposure"], args.unit)
        found = found._replace(unit=unit)
    if "count" in cells:
        auxiliary["counts"] = parse_numbers(cells["count"], args.decimal, False)
    if "column" in cells:
        _check_unused(table, indices, args, notes)
    if not args.times:
        texts = [table.cells(j) for j in range(table.width) if table.kinds[j] == "text"]
        apply_stated_censoring(found.values, auxiliary, texts, args.loc, notes)
    labels: dict[str, Cells] = {
        option: cells[option] for option in ("by", "strata") if option in cells
    }
    clocks = own if found.are_clocks else None
    read = FileColumns(own.label, found.values, own.lines, found.unit, auxiliary, labels, clocks)
    unit_label = cells.get("exposure", own).label
    read = read._replace(yearless=None if found.has_year else own)
    return read._replace(zone=found.zone, unit_label=unit_label, has_column="column" in cells)


def _take_periods_as_dates(table: Table) -> None:
    for j, kind in enumerate(table.kinds):
        if kind in ("text", "unread") and all(map(first_day_of, table.sample(j) or [""])):
            table.kinds[j] = "date"


def _indices(table: Table, keys: dict[str, str], args: Namespace) -> dict[str, list[int]]:
    indices = {option: table.find(key, f"--{option}") for option, key in keys.items()}
    if len({tuple(columns) for columns in indices.values()}) < len(indices):
        raise ValueError(
            f"{' and '.join(f'--{option}' for option in indices)} must name different columns."
        )
    taken = {j for columns in indices.values() for j in columns}
    # Counts need no times: their rows are then successive intervals.
    has_dates = any(kind == "date" and j not in taken for j, kind in enumerate(table.kinds))
    is_optional = args.times and args.count and (args.exposure or not has_dates)
    if "column" not in indices and not is_optional:
        indices["column"] = [_only_column(table, taken, args)]
    return indices


def _only_column(table: Table, taken: set[int], args: Namespace) -> int:
    """Return the one column that could have been meant."""
    free = [j for j in range(table.width) if j not in taken and not table.is_row_number(j)]
    stamps = ("date", "clock") if args.times else ("date",)
    times = [j for j in free if table.kinds[j] in stamps]
    others = [j for j in free if table.kinds[j] not in (*stamps, "text")]
    if args.times and times:
        # A column that could not be read may be the one meant, unless a heading settles it.
        is_named = any(re.search("time|date", table.name(j), re.IGNORECASE) for j in times)
        others = [j for j in others if table.kinds[j] == "unread" and not is_named]
    # `expgof FILE` alone prefers numbers; `_check_unused` then says so.
    is_either = args.times or args.command
    candidates = (sorted(times + others) if is_either else others or times) or free
    if len(candidates) != 1:
        listed = (
            ", ".join(table.label(j) for j in candidates[:12])
            or "all that are left are row numbers"
        )
        joined = ", or join two as date+time" * (len(times) > 1)
        advice = _FOR_A_LOG * bool(times and not is_either)
        raise ValueError(f"choose the column to test with --column{joined}: {listed}.{advice}")
    return candidates[0]


def _check_unused(
    table: Table, indices: dict[str, list[int]], args: Namespace, notes: list[str]
) -> None:
    """Speak up about columns that change what the tested one means."""
    used, last = {j for columns in indices.values() for j in columns}, indices["column"][-1]
    unused = set(range(table.width)) - used
    if args.column is None and not args.times and any(table.kinds[j] == "date" for j in unused):
        notes.append(f"Tested {table.label(last)}, and not the dates.{_FOR_A_LOG}")
    wants_flags = args.command != "monitor" and not indices.keys() & {"event", "censored", "upper"}
    filters = [table.find(name, "--where") for name, _ in args.where or ()]
    for j in sorted(unused):
        if wants_flags and [j] not in filters and may_be_flags(table.name(j), table.sample(j)):
            notes.append(
                f"Warning: {table.label(j)} was not used. If it says which rows are failures, "
                "give it as --event."
            )
        if (
            not args.count
            and table.kinds[j] == "number"
            and _COUNT_NAME.fullmatch(table.name(j))
            and not table.is_row_number(j)
        ):
            notes.append(
                f"Warning: {table.label(j)} was not used. If it says how many units each row "
                "stands for, give it as --count."
            )
        if (
            table.kinds[j] == "text"
            and table.kinds[last] == "number"
            and (j == last + 1 or "unit" in table.name(j).lower())
        ):
            units = table.cells(j).distinct()
            if len({unit.casefold().removesuffix("s") for unit in units}) > 1 and all(
                map(is_unit, units)
            ):
                raise ValueError(
                    f"{table.label(j)} gives the values different units; use --column "
                    f"{last + 1}+{j + 1}."
                )
