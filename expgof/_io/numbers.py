"""Cells as numbers."""

import re
from itertools import filterfalse

import numpy as np

from expgof._utils.cells import MAX_VALUE_LENGTH, Cells, is_missing
from expgof._utils.types import Array

_SPACES = " \u00a0\u202f\u2009'\u2019"


_HAS_MARK = re.compile("[.,]")


def _pattern(decimal: str) -> re.Pattern[str]:
    group = f"[{_SPACES}{',' if decimal == '.' else '.'}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
    return re.compile(
        rf"[+\u2212-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+\u2212-]?\d+)?",
        re.ASCII,
    )


_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}
_TO_PYTHON = {
    ".": str.maketrans("\u2212", "-", _SPACES + ","),
    ",": str.maketrans("\u2212,", "-.", _SPACES + "."),
}


def is_number(text: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return len(text) <= MAX_VALUE_LENGTH and any(
        pattern.fullmatch(text) for pattern in _PATTERNS.values()
    )


def parse_numbers(cells: Cells, decimal: str | None, point_is_likely: bool) -> Array:
    """Return the numbers, NaN where missing. The whole column must agree on its decimal mark."""
    typed = [text for text in cells.texts if type(text) is str and not is_missing(text)]
    if len(longest := max(typed, key=len, default="")) > MAX_VALUE_LENGTH:
        raise cells.error(longest, "is too long for a number; correct it, or give --delimiter.")
    mark = _decimal_mark(cells, typed, decimal, point_is_likely)
    table = _TO_PYTHON[mark]
    return np.array(
        [
            np.nan
            if is_missing(text)
            else float(text.translate(table) if type(text) is str else text)
            for text in cells.texts
        ]
    )


def _decimal_mark(
    cells: Cells, typed: list[str], decimal: str | None, point_is_likely: bool
) -> str:
    fitting = [mark for mark in decimal or ".," if all(map(_PATTERNS[mark].fullmatch, typed))]
    if not fitting:
        raise _misfit(cells, typed, decimal)
    marked = [*filter(_HAS_MARK.search, typed)] if len(fitting) > 1 else []
    # Thousands would leave some values unmarked, so three decimals throughout are just that.
    if marked and not (point_is_likely and len(marked) == len(typed) and "." in marked[0]):
        raise cells.error(
            marked[0],
            "is ambiguous: the mark may separate decimals or thousands. Give the decimal mark, "
            "as --decimal . or --decimal ,",
        )
    return fitting[0]


def _misfit(cells: Cells, typed: list[str], decimal: str | None) -> ValueError:
    """Return the error about the first cell that is no number under the likelier mark."""
    misfits = ([*filterfalse(_PATTERNS[mark].fullmatch, typed)] for mark in decimal or ".,")
    text = min(misfits, key=len)[0]
    if is_number(text):
        other = "--decimal" if decimal else "the other cells"
        return cells.error(text, f"has a different decimal mark from {other}; correct it.")
    return cells.error(text, "is not a number; correct it, or empty the cell.")
