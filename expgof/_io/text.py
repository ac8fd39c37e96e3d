"""From text to rows of cells: comments, ruled lines, the delimiter, and quotes."""

import csv
import gc
import re
from collections.abc import Iterator
from typing import Any

from expgof._io import spaces
from expgof._io.delimiter import HEAD_LINES, find_delimiter, sample_lines
from expgof._io.kinds import VALUES, kind_of
from expgof._io.options import ReadOptions
from expgof._io.source import MAX_LINE
from expgof._utils.cells import Rows
from expgof._utils.notes import Note, note

_QUOTED = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|""){0,2000}"(?![^,;\t|\n])')
_MARKS = "#%/(-=_*|+:─━"
_RULE = re.compile(r"[\s|+:]*[-=_*─━]{3}[-=_*─━\s|+:]*")
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|[A-Z/0]+[!?])|%\s|//|\(\d+ rows?\)$)")


def split_text(text: str, options: ReadOptions, notes: list[Note]) -> Rows:
    """Return the rows of a text."""
    lines = text.split("\n")
    lines[: options.skip] = [""] * len(lines[: options.skip])
    delimiter = _stated_delimiter(lines, options.delimiter)
    csv.field_size_limit(MAX_LINE)
    remarks = _find_remarks(lines)
    delimiter = delimiter or find_delimiter(_whole_rows(lines[:HEAD_LINES], remarks), options)
    # The collector would search a million new lists for cycles, again and again.
    gc.disable()
    try:
        cells, numbers = _split(lines, remarks, delimiter, notes)
    finally:
        gc.enable()
    rules = [k + 1 for k, line in remarks.items() if _is_rule(line)]
    comments = {k + 1: line for k, line in remarks.items() if not _is_rule(line)}
    taken = {"comments": len(comments), "ruled lines": len(rules)}
    notes += [note(code, count=count) for code, count in taken.items() if count]
    return Rows(cells, numbers, delimiter, comments, rules)


def _stated_delimiter(lines: list[str], option: str | None) -> str | None:
    """Return the delimiter of the option, or of a first line such as sep=; which is taken out."""
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(option or "", option)
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0][:9]):
        lines[0], delimiter = "", delimiter or declared[1]
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError("--delimiter must be one character, 'tab' or 'space'.")
    return delimiter


def _split(
    lines: list[str], remarks: dict[int, str], delimiter: str, notes: list[Note]
) -> tuple[list[list[str]], list[int]]:
    """Return the rows, and the line on which each ends."""
    if delimiter == " ":
        lines = _without(lines, remarks)
        header, body = sample_lines(lines)
        return spaces.split_on_spaces(lines, body, header), list(range(1, len(lines) + 1))
    if delimiter == "|" and _is_framed(sample_lines(_without(lines, remarks))[1]):
        lines = [line.strip().removeprefix("|") for line in lines]
    return _split_quoted(lines, remarks, delimiter, notes)


def _is_framed(body: list[str]) -> bool:
    return all(line.lstrip().startswith("|") for line in body)


def _find_remarks(lines: list[str]) -> dict[int, str]:
    """Return the lines that look like comments or rules, by position."""
    marked = {k: line for k, line in enumerate(lines) if line and line.lstrip()[:1] in _MARKS}
    remarks = {k: line for k, line in marked.items() if _COMMENT.match(line) or _is_rule(line)}
    # Labels such as #17 at the start of most rows are data.
    labels = {k for k, line in remarks.items() if re.match(r"#\w", line)}
    if 2 * sum(k < HEAD_LINES for k in labels) > sum(map(bool, lines[:HEAD_LINES])):
        return {k: line for k, line in remarks.items() if k not in labels}
    return remarks


def _is_rule(line: str) -> bool:
    return len(line) < 5000 and bool(_RULE.fullmatch(line))


def _without(lines: list[str], remarks: dict[int, str]) -> list[str]:
    return ["" if k in remarks else line for k, line in enumerate(lines)]


def _whole_rows(lines: list[str], remarks: dict[int, str]) -> list[str]:
    """Return the lines with those of a quoted cell joined, and no remarks."""
    text = "\n".join(_without(lines, remarks))
    return _QUOTED.sub(lambda match: match[0].replace("\n", " "), text).split("\n")


def _split_quoted(
    lines: list[str], remarks: dict[int, str], delimiter: str, notes: list[Note]
) -> tuple[list[list[str]], list[int]]:
    """Return the rows and their last lines. Lines inside a quoted cell leave `remarks`."""
    cells, numbers, spanning, inside = _read_csv(lines, remarks, delimiter)
    for start, stop, row in spanning:
        if problem := _stray_quote(lines, start, stop, row, delimiter):
            if delimiter != "\t":
                raise ValueError(f"line {start + 1}: a quote {problem}; remove it, or close it.")
            notes.append(note("quotes as text", line=start + 1))
            cells = [line.split(delimiter) for line in _without(lines, remarks)]
            return cells, list(range(1, len(lines) + 1))
    for k in inside:
        del remarks[k]
    if spanning:
        notes.append(note("quoted lines", count=len(spanning), line=spanning[0][0] + 1))
    return cells, numbers


def _read_csv(lines: list[str], remarks: dict[int, str], delimiter: str) -> tuple[list[Any], ...]:
    """Return the rows, their last lines, those of several lines, and the remarks inside those."""
    cells, numbers, spanning, inside = [], [0], [], []

    def feed() -> Iterator[str]:
        for k, line in enumerate(lines):
            if k in remarks and k == numbers[-1]:
                line = ""
            elif k in remarks:
                inside.append(k)
            yield line + "\n"

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        if reader.line_num > numbers[-1] + 1 or (row and row[-1].endswith("\n")):
            spanning.append((numbers[-1], reader.line_num, row))
        cells.append(row)
        numbers.append(reader.line_num)
    return cells, numbers[1:], spanning, inside


def _stray_quote(lines: list[str], start: int, stop: int, row: list[str], delimiter: str) -> str:
    """Return what is wrong with the quote of a row that spans some lines, if anything is."""
    if stop == len(lines) and row[-1].endswith("\n"):
        return "is never closed"
    is_valid = delimiter != "\t" and _is_valid_csv(lines[start:stop], delimiter)
    if is_valid or not _are_rows(lines[start:stop], row, delimiter):
        return ""
    return f"takes in the rows up to line {stop}"


def _is_valid_csv(lines: list[str], delimiter: str) -> bool:
    """Tell whether some lines are one row by RFC 4180. Ditto marks open no cell."""
    if all('"' in map(str.strip, line.split(delimiter)) for line in (lines[0], lines[-1])):
        return False
    try:
        next(csv.reader([f"{line}\n" for line in lines], delimiter=delimiter, strict=True))
    except csv.Error:
        return False
    return True


def _are_rows(lines: list[str], row: list[str], delimiter: str) -> bool:
    """Tell whether the lines of one row are rather rows of their own, between stray quotes."""
    places = {j for j, cell in enumerate(row) if kind_of(cell.strip()) in VALUES}
    split = (line.replace('"', "").split(delimiter) for line in lines)
    whole = [
        {j for j, cell in enumerate(cells) if kind_of(cell.strip()) in VALUES}
        for cells in split
        if len(cells) >= len(row)
    ]
    # A valid row has each of its values on one line only.
    return sum(bool(found) and found >= places for found in whole) > 1
