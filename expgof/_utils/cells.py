"""Cells of text, and what all kinds of them share."""

from collections.abc import Sequence
from typing import NamedTuple

#: No value is this long, so longer cells never reach a regular expression.
MAX_VALUE_LENGTH = 400
_MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "#nv", "<na>", "nat"}


class Native(str):
    """The text of a workbook's numeric cell, whose point is surely a decimal point."""

    __slots__ = ()


class Merged(str):
    """A workbook's cell that is merged with the one above, whose text it repeats."""

    __slots__ = ()


class Formula(str):
    """A workbook's formula that has no stored value."""

    __slots__ = ()


class Rows(NamedTuple):
    """Untrimmed cells, and the line on which each row ends."""

    cells: list[list[str]]
    lines: list[int]
    delimiter: str
    #: The comments and the ruled lines that were taken out, by line number.
    comments: dict[int, str]
    rules: list[int]


class Cells(NamedTuple):
    """The trimmed cells of one column, with their line numbers."""

    label: str
    texts: Sequence[str]
    lines: Sequence[int]
    #: Its positions in its table, if it is from one.
    columns: tuple[int, ...] = ()

    def error(self, text: str, problem: str) -> ValueError:
        """Return an error about the first cell that holds `text`."""
        return self.error_at(self.texts.index(text), problem)

    def error_at(self, row: int, problem: str) -> ValueError:
        """Return an error about one cell."""
        text = self.texts[row]
        shown = text if len(text) <= 40 else text[:40] + "..."
        where = f"line {self.lines[row]}: " if len(self.lines) else ""
        return CellError(f"{where}{str(shown)!r} in {self.label} {problem}", self, row)

    def blanked(self) -> list[str]:
        """Return the texts, with "" for each that is missing."""
        return ["" if is_missing(text) else text for text in self.texts]

    def distinct(self) -> list[str]:
        """Return the different texts that are not missing, in order."""
        return [text for text in dict.fromkeys(self.texts) if not is_missing(text)]


class CellError(ValueError):
    """One cell cannot be read."""

    def __init__(self, message: str, cells: Cells, row: int) -> None:
        super().__init__(message)
        self.cells, self.row = cells, row

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return ValueError, (str(self),)


def is_missing(text: str) -> bool:
    """Tell whether a cell is empty or says that it is."""
    return len(text) < 5 and text.lower() in _MISSING
