"""From text to rows of cells: comments, ruled lines, the delimiter, and quotes."""

import csv
import gc
import re
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from itertools import takewhile

from expgof._io import spaces
from expgof._io.kinds import VALUES, kind_of
from expgof._io.numbers import is_number
from expgof._io.source import MAX_LINE
from expgof._utils.cells import Rows, is_missing
from expgof._utils.text import counted

ONE_COLUMN = "\x1f"
#: The options that name a column beside the one to test.
VALUE_OPTIONS = (
    "event",
    "censored",
    "entry",
    "upper",
    "count",
    "by",
    "strata",
    "exposure",
    "until",
)
#: The layout of a file is taken from this many lines.
HEAD_LINES, _SAMPLE_LINES = 3000, 1000
_QUOTED = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|""){0,2000}"(?![^,;\t|\n])')
_MARKS = "#%/(-=_*|+:─━"
_RULE = re.compile(r"[\s|+:]*[-=_*─━]{3}[-=_*─━\s|+:]*")
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|[A-Z/0]+[!?])|%\s|//|\(\d+ rows?\)$)")


def split_text(text: str, args: Namespace, notes: list[str]) -> Rows:
    """Return the rows of a text."""
    lines = text.split("\n")
    lines[: args.skip] = [""] * len(lines[: args.skip])
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(args.delimiter, args.delimiter)
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0][:9]):
        lines[0], delimiter = "", delimiter or declared[1]
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError("--delimiter must be one character, 'tab' or 'space'.")
    csv.field_size_limit(MAX_LINE)
    remarks = _find_remarks(lines)
    delimiter = delimiter or _find_delimiter(_whole_rows(lines[:HEAD_LINES], remarks), args)
    # The collector would search a million new lists for cycles, again and again.
    gc.disable()
    try:
        if delimiter == " ":
            lines = _without(lines, remarks)
            header, body = _sample(lines)
            cells, numbers = (
                spaces.split_on_spaces(lines, body, header),
                list(range(1, len(lines) + 1)),
            )
        else:
            if delimiter == "|" and all(
                line.lstrip().startswith("|") for line in _sample(_without(lines, remarks))[1]
            ):
                lines = [line.strip().removeprefix("|") for line in lines]
            cells, numbers = _split_quoted(lines, remarks, delimiter, notes)
    finally:
        gc.enable()
    rules = [k + 1 for k, line in remarks.items() if _is_rule(line)]
    comments = {k + 1: line for k, line in remarks.items() if not _is_rule(line)}
    for taken, name in ((comments, "comment"), (rules, "ruled")):
        if taken:
            notes.append(f"Skipped {counted(len(taken), name + ' line')}.")
    return Rows(cells, numbers, delimiter, comments, rules)


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the cells of one line by itself."""
    if delimiter == " ":
        return spaces.values(line)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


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


def _sample(lines: list[str]) -> tuple[str | None, list[str]]:
    """Return the line that may be the header, and lines that are surely data."""
    filled = [k for k, line in enumerate(lines[:HEAD_LINES]) if line.strip()][:_SAMPLE_LINES]
    if not filled:
        return None, []
    with_digits = [k for k in filled if re.search(r"\d", lines[k])] or filled
    later = with_digits[len(with_digits) // 3 :]
    # Prose may be longer than the table under it, but its lines do not share one shape.
    shapes = [_shape(lines[k]) for k in later]
    usual = Counter(shapes[len(shapes) // 2 :]).most_common(1)[0][0]
    later = later[shapes.index(usual) :]
    first = filled.index(later[0])
    while (
        first
        and re.search(r"\d", above := lines[filled[first - 1]])
        and _shape(above)[0] == usual[0]
    ):
        first -= 1
    return (lines[filled[first - 1]] if first else None), [lines[k] for k in later]


def _shape(line: str) -> tuple[bool, bool]:
    """Tell whether a line starts with a digit, and whether it has many words."""
    return bool(re.match(r"\W*\d", line[:100])), len(re.findall(r"[^\W\d]{2,} ", line[:300])) > 3


def _split_quoted(
    lines: list[str], remarks: dict[int, str], delimiter: str, notes: list[str]
) -> tuple[list[list[str]], list[int]]:
    """Return the rows and their last lines. Lines inside a quoted cell leave `remarks`."""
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
    for start, stop, row in spanning:
        is_unclosed = stop == len(lines) and row[-1].endswith("\n")
        is_valid = delimiter != "\t" and _is_valid_csv(lines[start:stop], delimiter)
        if is_unclosed or (not is_valid and _are_rows(lines[start:stop], row, delimiter)):
            if delimiter != "\t":
                problem = (
                    "is never closed" if is_unclosed else f"takes in the rows up to line {stop}"
                )
                raise ValueError(f"line {start + 1}: a quote {problem}; remove it, or close it.")
            notes.append(
                f"The quote on line {start + 1} is not closed there, so quotes were read as text."
            )
            cells = [line.split(delimiter) for line in _without(lines, remarks)]
            return cells, list(range(1, len(lines) + 1))
    for k in inside:
        del remarks[k]
    if spanning:
        notes.append(
            f"Quoted text of several lines was kept whole in {counted(len(spanning), 'row')}, "
            f"the first from line {spanning[0][0] + 1}."
        )
    return cells, numbers[1:]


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


def _find_delimiter(all_lines: list[str], args: Namespace) -> str:
    """Choose by the lines that hold data; csv.Sniffer is misled by titles and decimal commas."""
    body = _sample(all_lines)[1]
    lines = [line for line in all_lines[:HEAD_LINES] if line.strip()]
    for delimiter in "\t;|":
        if _usual_width(body, delimiter) > 1:
            return delimiter
    kinds = Counter(kind_of(line.strip().strip('"')) for line in body)
    if sum(kinds[kind] for kind in (*VALUES, "quantity")) < 0.8 * len(body) or _has_two_headings(
        lines, body, args
    ):
        marks = " " if _commas_are_within_values(_sample(all_lines)[0], body) else ", "
        return next((mark for mark in marks if _usual_width(body, mark) > 1), ONE_COLUMN)

    # Each line reads as one value, but "450,1" or "12 345" may as well be two.
    values = [line.strip() for line in lines if is_number(line.strip())]
    delimiter = "," if any("," in value for value in values) else " "
    width = _usual_width(values, delimiter)
    above = list(takewhile(lambda line: not is_number(line.strip()), lines))
    above = [line for line in above if not is_missing(line.strip(" ,"))]
    ragged = any(value.count(delimiter) + 1 != width for value in values)
    if (
        kinds["number"] < len(body) / 2
        or width == 1
        or args.decimal == delimiter
        or (delimiter == " " and ragged)
    ):
        return ONE_COLUMN
    if _names_more_columns(args):
        return delimiter
    headed = [_usual_width([line], delimiter) for line in above[-1:]]
    # A second column would not be padded with zeros, as decimals and thousands are.
    padded = any(re.search(r"[, ]0\d", value) for value in values)
    if headed == [width] and not ragged and not padded:
        return delimiter
    if headed or ragged or args.decimal or padded:
        return ONE_COLUMN
    if args.column and args.column != "1":
        return delimiter
    name = "," if delimiter == "," else "space"
    raise ValueError(
        f"the file is ambiguous: {values[0]!r} may be one number or {width} columns. Give the "
        f"decimal mark with --decimal for one number, or --delimiter {name} for columns."
    )


def _commas_are_within_values(header: str | None, body: list[str]) -> bool:
    """Tell lines whose commas all lie in stamps or durations, as in "Jan 5, 2024" or a log's."""
    if not body or (header and header.count(",") == body[0].count(",")):
        return False
    holders = [
        next((cell for cell in spaces.values(line) if "," in cell), None) for line in body[:50]
    ]
    kinds = {kind_of(cell) for cell in holders if cell}
    return bool(kinds) and kinds <= {"date", "duration"}


def _names_more_columns(args: Namespace) -> bool:
    """Tell whether the arguments name a column beside the one to test."""
    return any(getattr(args, name) for name in (*VALUE_OPTIONS, "where"))


def _has_two_headings(lines: list[str], body: list[str], args: Namespace) -> bool:
    """Tell whether lines such as "2024-01-31,12:00" or "80 failed" are meant as two columns."""
    if not body or is_number(first := body[0].strip()):
        return False
    header, column = lines[0].strip(), args.column or "1"
    if _names_more_columns(args) or "+" in column:
        return True
    if "," in first and '"' not in first:
        return header.count(",") == first.count(",") and kind_of(header) == "text"
    names_a_part = column != "1" and column.casefold() != header.casefold()
    return names_a_part and len(header.split()) == len(first.split()) > 1


def _usual_width(lines: list[str], delimiter: str) -> int:
    widths = Counter(
        len(spaces.words(line) if delimiter == " " else split_line(line, delimiter))
        for line in lines
    )
    return widths.most_common(1)[0][0] if widths else 1
