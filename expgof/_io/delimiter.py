"""Which character parts the cells of a text. csv.Sniffer is misled by titles and decimal commas."""

import csv
import re
from collections import Counter
from itertools import takewhile

from expgof._io import spaces
from expgof._io.kinds import VALUES, kind_of
from expgof._io.numbers import is_number
from expgof._io.options import ReadOptions
from expgof._utils.cells import is_missing

#: The delimiter of a text in which each line is one cell.
ONE_COLUMN = "\x1f"
#: The layout of a file is taken from this many lines.
HEAD_LINES = 3000
_SAMPLE_LINES = 1000
# A text is one column if this share of its lines are each one value.
_MOSTLY = 0.8
_DIGIT = re.compile(r"\d")


def find_delimiter(all_lines: list[str], options: ReadOptions) -> str:
    """Choose by the lines that hold data."""
    header, body = sample_lines(all_lines)
    for delimiter in "\t;|":
        if _usual_width(body, delimiter) > 1:
            return delimiter
    lines = list(filter(str.strip, all_lines[:HEAD_LINES]))
    kinds = Counter(kind_of(line.strip().strip('"')) for line in body)
    n_values = sum(map(kinds.__getitem__, (*VALUES, "quantity")))
    if n_values < _MOSTLY * len(body) or _has_two_headings(lines, body, options):
        return _comma_or_space(header, body)
    return ONE_COLUMN if kinds["number"] < len(body) / 2 else _within_numbers(lines, options)


def _comma_or_space(header: str | None, body: list[str]) -> str:
    marks = " " if _commas_are_within_values(header, body) else ", "
    return next((mark for mark in marks if _usual_width(body, mark) > 1), ONE_COLUMN)


def _within_numbers(lines: list[str], options: ReadOptions) -> str:
    """Each line reads as one number, but "450,1" or "12 345" may as well be two."""
    values = list(filter(is_number, map(str.strip, lines)))
    delimiter = "," if "," in "".join(values) else " "
    width = _usual_width(values, delimiter)
    is_ragged = any(value.count(delimiter) + 1 != width for value in values)
    if width == 1 or options.decimal == delimiter or (delimiter == " " and is_ragged):
        return ONE_COLUMN
    if options.names_other_columns:
        return delimiter
    # A second column would not be padded with zeros, as decimals and thousands are.
    if is_ragged or re.search(r"[, ]0\d", "\n".join(values)):
        return ONE_COLUMN
    return _by_heading(lines, values[0], delimiter, width, options)


def _by_heading(
    lines: list[str], first: str, delimiter: str, width: int, options: ReadOptions
) -> str:
    above = takewhile(lambda line: not is_number(line.strip()), lines)
    if headings := [line for line in above if not is_missing(line.strip(" ,"))]:
        return delimiter if _usual_width(headings[-1:], delimiter) == width else ONE_COLUMN
    if options.decimal:
        return ONE_COLUMN
    if options.column not in (None, "1"):
        return delimiter
    name = "," if delimiter == "," else "space"
    raise ValueError(
        f"the file is ambiguous: {first!r} may be one number or {width} columns. Give the decimal "
        f"mark with --decimal for one number, or --delimiter {name} for columns."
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


def _has_two_headings(lines: list[str], body: list[str], options: ReadOptions) -> bool:
    """Tell whether lines such as "2024-01-31,12:00" or "80 failed" are meant as two columns."""
    if not body or is_number(first := body[0].strip()):
        return False
    header, column = lines[0].strip(), options.column or "1"
    if options.names_other_columns or "+" in column:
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


def sample_lines(lines: list[str]) -> tuple[str | None, list[str]]:
    """Return the line that may be the header, and lines that are surely data."""
    filled = list(filter(str.strip, lines[:HEAD_LINES]))[:_SAMPLE_LINES]
    if not filled:
        return None, []
    with_digits = [k for k, line in enumerate(filled) if _DIGIT.search(line)]
    later = (with_digits or range(len(filled)))[len(with_digits or filled) // 3 :]
    # Prose may be longer than the table under it, but its lines do not share one shape.
    shapes = [_shape(filled[k]) for k in later]
    usual = Counter(shapes[len(shapes) // 2 :]).most_common(1)[0][0]
    later = later[shapes.index(usual) :]
    return _line_above_data(filled[: later[0]], usual[0]), list(map(filled.__getitem__, later))


def _line_above_data(lines: list[str], starts_with_digit: bool) -> str | None:
    for line in reversed(lines):
        if not (_DIGIT.search(line) and _shape(line)[0] == starts_with_digit):
            return line
    return None


def _shape(line: str) -> tuple[bool, bool]:
    """Tell whether a line starts with a digit, and whether it has many words."""
    return bool(re.match(r"\W*\d", line[:100])), len(re.findall(r"[^\W\d]{2,} ", line[:300])) > 3


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the cells of one line by itself."""
    if delimiter == " ":
        return spaces.values(line)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
