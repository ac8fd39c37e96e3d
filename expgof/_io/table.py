"""From rows of cells to named columns."""

import copy
import re
from itertools import compress, pairwise

from expgof._io.header import (
    SAMPLE_ROWS,
    commented_header,
    find_header,
    folded,
    is_row_of_units,
    stripped,
    trimmed,
    unit_in,
)
from expgof._io.kinds import column_kind
from expgof._utils.cells import Cells, Formula, Rows, is_missing
from expgof._utils.exceptions import NoRowsError
from expgof._utils.notes import Note, note
from expgof._utils.text import counted
from expgof._utils.types import Array

_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt"}
_INDEX_NAME = re.compile(
    r"|#|i|id|idx|index|no\.?|nr\.?|obs|row(names?| ?no\.?)?|unnamed: 0|.*[ _]id"
)


class Table:
    """The table in a file. `wanted` are the columns that the user named."""

    def __init__(self, rows: Rows, wanted: list[str], skip: int, notes: list[Note]) -> None:
        filled = [i for i, row in enumerate(rows.cells) if "".join(row).strip()]
        if not filled:
            raise NoRowsError(
                f"the file is empty after --skip {skip}." if skip else "the file is empty."
            )
        rows = rows._replace(
            cells=[rows.cells[i] for i in filled], lines=[rows.lines[i] for i in filled]
        )
        header, start = find_header(rows, wanted)
        if start >= len(filled):
            raise NoRowsError("the file holds no numbers or dates.")
        self.names = (
            commented_header(rows, start) if header is None else trimmed(rows.cells[header])
        )
        top = start if header is None else header
        notes += _notes_on_skipped(rows, filled[-1] - filled[top] + 1, top, skip)
        self.rows, self.lines, self.delimiter = (
            rows.cells[start:],
            rows.lines[start:],
            rows.delimiter,
        )
        self.units = self._take_units(notes)
        self._unfold_single_line()
        self._check_widths()
        self._refuse_totals()
        self.kinds = list(map(column_kind, map(self.sample, range(self.width))))
        if self._may_begin_with_numbered_header():
            notes.append(note("numbered header", line=self.lines[0]))

    def _take_units(self, notes: list[Note]) -> dict[int, str]:
        """Take out a row of units under the header, and return them by column."""
        if not (self.names and len(self.rows) > 1 and is_row_of_units(self.rows[0])):
            return {}
        notes.append(note("row of units", line=self.lines.pop(0)))
        return dict(enumerate(map(unit_in, self.rows.pop(0))))

    def _may_begin_with_numbered_header(self) -> bool:
        is_numbered = trimmed(self.rows[0]) == list(map(str, range(self.width)))
        return not self.names and is_numbered and "." in "".join(self.rows[:2][-1])

    def find(self, key: str, option: str) -> list[int]:
        """Return the column with this name or position; for "date+time", both."""
        matches = self.named(key)
        if len(matches) > 1:
            raise ValueError(f"several columns are named {key!r}; give {option} a position from 1.")
        if matches:
            return matches
        if key.isdecimal() and 1 <= int(key) <= self.width:
            return [int(key) - 1]
        if "+" in key.strip("+"):
            return [j for part in key.split("+") for j in self.find(part, option)]
        known = (
            ", ".join(repr(name[:40]) for name in self.names[:20])
            or f"unnamed; use 1 to {self.width}"
        )
        raise ValueError(f"{option} {key!r} is not a column; the columns are {known}.")

    def named(self, key: str) -> list[int]:
        """Return the columns with this heading: to the letter, or else in any case."""
        exact = [j for j, name in enumerate(self.names) if name == key]
        return exact or [j for j, name in enumerate(self.names) if folded(name) == folded(key)]

    def subset(self, is_kept: Array) -> "Table":
        """Return the table with only some of its rows."""
        part = copy.copy(self)
        part.rows, part.lines = (
            list(compress(self.rows, is_kept)),
            list(compress(self.lines, is_kept)),
        )
        return part

    def blanked(self, rows: list[int], columns: list[int]) -> "Table":
        """Return the table with some cells emptied."""
        table = copy.copy(self)
        table.rows = list(self.rows)
        for i in rows:
            table.rows[i] = ["" if j in columns else cell for j, cell in enumerate(self.rows[i])]
        return table

    def name(self, index: int) -> str:
        """Return a column's heading, if it has one."""
        return str(self.names[index][:80]) if index < len(self.names) else ""

    def label(self, *indices: int) -> str:
        """Return what to call a column, or several that are joined, in a message."""
        return "column " + "+".join(
            repr(self.name(j)) if self.name(j) else str(j + 1) for j in indices
        )

    def cells(self, *indices: int) -> Cells:
        """Return one column, or several joined by spaces; short rows give empty cells."""
        columns = [[stripped(row[j]) if j < len(row) else "" for row in self.rows] for j in indices]
        for column in columns:
            if Formula in (types := list(map(type, column))):
                raise Cells(self.label(*indices), column, self.lines).error_at(
                    types.index(Formula),
                    "is a formula with no stored value. Open the workbook in a spreadsheet, and "
                    "save it again.",
                )
        texts = columns[0] if len(columns) == 1 else list(map(_join, *columns))
        return Cells(self.label(*indices), texts, self.lines, indices)

    def text_columns(self) -> list[Cells]:
        """Return the columns of words."""
        return [self.cells(j) for j, kind in enumerate(self.kinds) if kind == "text"]

    def is_row_number(self, index: int) -> bool:
        """Tell whether a column counts the rows, or names them by rising whole numbers."""
        texts = self.sample(index)
        if not all(text.isdecimal() and len(text) < 19 for text in texts):
            return False
        numbers = list(map(int, texts))
        steps = {second - first for first, second in pairwise(numbers)}
        if self.width > 1 and self.names and _INDEX_NAME.fullmatch(folded(self.name(index))):
            return len(set(numbers)) == len(numbers)
        return (
            steps == {1}
            and len(numbers) >= (3 if self.width > 1 else 8)
            and (numbers[0] < 2 or len(numbers) > 7)
        )

    def sample(self, index: int) -> list[str]:
        """Return the first filled cells of a column."""
        texts = []
        for row in self.rows:
            if index < len(row) and not is_missing(text := stripped(row[index])):
                texts.append(text)
                if len(texts) == 60:
                    break
        return texts

    def _unfold_single_line(self) -> None:
        """Read a list of numbers on one line as a column."""
        if len(self.rows) == 1 and len(self.names) <= 1:
            self.rows = [[cell] for cell in trimmed(self.rows[0])]
            self.lines *= len(self.rows)

    def _check_widths(self) -> None:
        """Refuse rows whose cells have moved to other columns."""
        first = len(trimmed(self.rows[0]))
        if self.delimiter in (" ", "\t") and first == len(self.names) + 1 > 1:
            self.names.insert(0, "")
        self.width = len(self.names) or max(len(trimmed(row)) for row in self.rows[:SAMPLE_ROWS])
        for row, line in zip(self.rows, self.lines, strict=True):
            if len(row) != self.width:
                count = len(trimmed(row))
                if count > self.width or (count < self.width and self.delimiter == " "):
                    raise ValueError(
                        f"line {line} has {counted(count, 'cell')} where {self.width} are "
                        "expected. Quote cells that hold the delimiter, or give --delimiter or "
                        "--skip."
                    )

    def _refuse_totals(self) -> None:
        last = {cell.strip(" :").casefold() for cell in self.rows[-1]} & _TOTALS
        if last and not last & {
            cell.strip(" :").casefold() for row in self.rows[-9:-1] for cell in row
        }:
            raise ValueError(
                f"line {self.lines[-1]} looks like a {last.pop()}, not data; remove it."
            )


def _notes_on_skipped(rows: Rows, n_spanned: int, top: int, skip: int) -> list[Note]:
    """`top` is the table's first filled row, and from there it spans so many, empty ones too."""
    first, last = rows.lines[top], rows.lines[-1]
    n_remarks = sum(first < line < last for line in (*rows.comments, *rows.rules))
    n_empty = n_spanned - (len(rows.cells) - top) - n_remarks
    counts = {"skipped as asked": skip, "skipped above": top, "empty rows": n_empty}
    return [note(code, count=count, line=first) for code, count in counts.items() if count > 0]


def _join(*parts: str) -> str:
    if any(map(is_missing, parts)):
        return ""
    if len(parts) > 2 and all(re.fullmatch(r"\d+(\.0*)?", part) for part in parts[:3]):
        # Columns of year, month and day, in any order that a date may have.
        day = "-".join(part.partition(".")[0] for part in parts[:3])
        return " ".join([day, ":".join(part.zfill(2) for part in parts[3:])]).strip()
    # A workbook writes a date alone with the time of midnight.
    return " ".join([parts[0].removesuffix("T00:00:00"), *parts[1:]])
