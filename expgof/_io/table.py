"""From rows of cells to named columns: prose and titles, the header, and empty rows."""

import copy
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import compress, pairwise

import numpy as np

from expgof._io.kinds import VALUES, column_kind, kind_of
from expgof._io.text import split_line
from expgof._utils.cells import Cells, Formula, Rows, is_missing
from expgof._utils.exceptions import NoRowsError
from expgof._utils.text import counted
from expgof._utils.types import Array

_SAMPLE_ROWS = 1000
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt"}
_INDEX_NAME = re.compile(
    r"|#|i|id|idx|index|no\.?|nr\.?|obs|row(names?| ?no\.?)?|unnamed: 0|.*[ _]id"
)


class Table:
    """The table in a file. `wanted` are the columns that the user named."""

    def __init__(self, rows: Rows, wanted: list[str], skip: int, notes: list[str]) -> None:
        filled = [i for i, row in enumerate(rows.cells) if "".join(row).strip()]
        if not filled:
            raise NoRowsError(
                "the file is empty" + f" after --skip {skip}." * bool(skip) + "." * (not skip)
            )
        self.rows, self.lines = [rows.cells[i] for i in filled], [rows.lines[i] for i in filled]
        self.delimiter = rows.delimiter
        start = self._first_data_row(rows.rules)
        header, start = self._find_header(wanted, start)
        if start >= len(self.rows):
            raise NoRowsError("the file holds no numbers or dates.")
        self.names = (
            self._commented_header(rows, start) if header is None else _trim(self.rows[header])
        )
        top = start if header is None else header
        if skip:
            notes.append(f"Skipped the first {counted(skip, 'line')}, as asked.")
        if top:
            notes.append(
                f"Skipped {counted(top, 'line')} above the table, which starts on line "
                f"{self.lines[top]}."
            )
        remarks = sum(
            self.lines[top] < line < self.lines[-1] for line in (*rows.comments, *rows.rules)
        )
        if (empty := filled[-1] - filled[top] + 1 - (len(filled) - top) - remarks) > 0:
            notes.append(f"Skipped {counted(empty, 'empty row')}.")
        del self.rows[:start], self.lines[:start]
        if len(self.rows) == 1 and len(self.names) <= 1:
            self._unfold_single_line()
        self._check_widths()
        self._refuse_totals()
        self.kinds = [column_kind(self.sample(j)) for j in range(self.width)]
        if (
            not self.names
            and _trim(self.rows[0]) == [str(j) for j in range(self.width)]
            and "." in "".join(self.rows[min(1, len(self.rows) - 1)])
        ):
            notes.append(
                f"Line {self.lines[0]} was read as data, but may be the header that pandas gives "
                f"unnamed columns; --skip {self.lines[0]} leaves it out."
            )

    def find(self, key: str, option: str) -> list[int]:
        """Return the column with this name or position; for "date+time", both."""
        exact = [j for j, name in enumerate(self.names) if name == key]
        matches = exact or [j for j, name in enumerate(self.names) if _fold(name) == _fold(key)]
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

    def matches(
        self, conditions: list[tuple[str, str]], is_whole: bool
    ) -> Iterator[tuple[Cells, Array]]:
        """Yield each column that is filtered, and which rows have one of the given values in it.

        A value that no row has is a slip, unless more rows may come.
        """
        wanted = defaultdict(set)
        for key, value in conditions:
            wanted[tuple(self.find(key, "--where"))].add(_as_label(value))
        for columns, values in wanted.items():
            cells = self.cells(*columns)
            labels = {text: _as_label(text) for text in dict.fromkeys(cells.texts)}
            absent = sorted(values - set(labels.values()))
            if absent and (is_whole or len(absent) == len(values)):
                known = ", ".join(repr(str(text[:20])) for text in list(labels)[:8])
                raise NoRowsError(
                    f"--where finds no row with {absent[0]!r} in {cells.label}, which holds {known}"
                    + (", ..." if len(labels) > 8 else ".")
                )
            yield cells, np.array([labels[text] in values for text in cells.texts])

    def subset(self, is_kept: Array) -> "Table":
        """Return the table with only some of its rows."""
        part = copy.copy(self)
        part.rows, part.lines = (
            list(compress(self.rows, is_kept)),
            list(compress(self.lines, is_kept)),
        )
        return part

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
        columns = [[_strip(row[j]) if j < len(row) else "" for row in self.rows] for j in indices]
        for column in columns:
            for row in (row for row, text in enumerate(column) if type(text) is Formula):
                raise Cells(self.label(*indices), column, self.lines).error_at(
                    row,
                    "is a formula with no stored value. Open the workbook in a spreadsheet, and "
                    "save it again.",
                )
        texts = columns[0] if len(columns) == 1 else list(map(_join, *columns))
        return Cells(self.label(*indices), texts, self.lines)

    def is_row_number(self, index: int) -> bool:
        """Tell whether a column counts the rows, or names them by rising whole numbers."""
        texts = self.sample(index)
        if not all(text.isdecimal() and len(text) < 19 for text in texts):
            return False
        numbers = list(map(int, texts))
        steps = {second - first for first, second in pairwise(numbers)}
        if self.width > 1 and self.names and _INDEX_NAME.fullmatch(_fold(self.name(index))):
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
            if index < len(row) and not is_missing(text := _strip(row[index])):
                texts.append(text)
                if len(texts) == 60:
                    break
        return texts

    def _unfold_single_line(self) -> None:
        """Read a list of numbers on one line as a column."""
        self.rows = [[cell] for cell in _trim(self.rows[0])]
        self.lines *= len(self.rows)

    def _first_data_row(self, rules: list[int]) -> int:
        """Return the first row whose cells are of the kinds that their columns have below."""
        rows = [_trim(row[:200]) for row in self.rows[:_SAMPLE_ROWS]]
        body = [row for row in rows if set(map(kind_of, row)) - {"text", "missing"}]
        body = body[len(body) // 2 :][-60:]
        if not body:
            return len(self.rows)
        width = Counter(map(len, body)).most_common(1)[0][0]
        columns = ([row[j] for row in body if j < len(row)] for j in range(max(map(len, body))))
        kinds = {j: kind for j, kind in enumerate(map(column_kind, columns)) if kind != "text"}
        first = next((i for i, row in enumerate(rows) if self._is_data(row, kinds, width)), None)
        if first is None:
            return len(self.rows)
        # Rows just above, with nothing but empty or NA cells in the value columns, are data too.
        while first and kinds and len(above := self.rows[first - 1]) > max(kinds):
            if not all(is_missing(above[j].strip()) for j in kinds):
                break
            first -= 1
        if first == 0 and self.lines[0] + 1 in rules and len(rules) < len(rows) - 1:
            return 1
        # A title such as "Failure log, 2021" passes for data, until a header follows a gap.
        for i in range(1, min(len(rows) - 1, 20) if first == 0 and width > 1 else 0):
            is_header = len(rows[i]) == width and set(map(kind_of, rows[i])) == {"text"}
            if is_header and self.lines[i] - self.lines[i - 1] > 1:
                return i + 1
        return first

    def _is_data(self, row: list[str], kinds: dict[int, str], width: int) -> bool:
        found = {j: kind_of(row[j]) if j < len(row) else "missing" for j in kinds}
        # pandas writes ",0" above a series with its index.
        if "text" in found.values() or (width > 1 and row == ["", *map(str, range(width - 1))]):
            return False
        if self.delimiter == " " and len(row) != width and "text" in map(kind_of, row):
            return False
        return any(
            kind in (kinds[j], "unread")
            or {kind, kinds[j]} <= {"clock", "duration"}
            or (width == 1 and kind in VALUES)
            for j, kind in found.items()
        )

    def _find_header(self, wanted: list[str], first: int) -> tuple[int | None, int]:
        """Return the header's row, if there is one, and the first row of data."""
        rows = [_trim(row) for row in self.rows[: min(first + 2, _SAMPLE_ROWS)]]
        width = max(len(_trim(row)) for row in self.rows[first : first + 200] or self.rows[-1:])
        keys = {_fold(key) for key in wanted if not (key.isdecimal() and int(key) <= width)}
        # A title may repeat a column's name, so the last match above the data is the header.
        named = [i for i, row in enumerate(rows) if keys and all(_names(row, key) for key in keys)]
        if named:
            header = max((i for i in named if i <= first), default=named[0])
            return header, header + 1
        if first == 0 or first >= len(rows):
            return None, first
        header, above = first - 1, rows[first - 2] if first > 1 else []
        # Prose has another number of words; R's write.table leaves out one heading.
        count = len(rows[header])
        is_title = count == 1 < width - (self.delimiter in " \t")
        if is_title or (self.delimiter == " " and count not in (width, width - 1)):
            return None, first
        # Two rows of text that both look like a header: the second may be data gone wrong.
        is_adjacent = header and self.lines[header] - self.lines[header - 1] == 1
        looks_damaged = (
            any(kind_of(cell) in VALUES for cell in rows[header])
            and rows[header][0]
            and len(above) == width > 1
        )
        if (
            is_adjacent
            and len(above) == width
            and (looks_damaged or all(re.fullmatch(r"\w[\w.]*\w|\w", cell[:80]) for cell in above))
        ):
            raise ValueError(
                f"line {self.lines[header]}: {' '.join(rows[header])[:40]!r} is not a number. "
                "Correct it, "
                "or if that line is the header, name the column with --column or give --skip "
                f"{self.lines[header] - 1}."
            )
        return header, first

    def _commented_header(self, rows: Rows, start: int) -> list[str]:
        """Return the names in a comment just above the data, if it has one for each column."""
        comment = rows.comments.get(self.lines[start] - 1, "").strip().lstrip("#%/ ")
        names = _trim(split_line(comment, self.delimiter)) if comment else []
        is_remark = re.search(r"[:=]\s*\d|\s\d", comment[:2000])
        return (
            names
            if len(names) >= len(_trim(self.rows[start]))
            and not is_remark
            and (self.delimiter != " " or len(names) == len(self.rows[start]))
            else []
        )

    def _check_widths(self) -> None:
        """Refuse rows whose cells have moved to other columns."""
        first = len(_trim(self.rows[0]))
        if self.delimiter in (" ", "\t") and first == len(self.names) + 1 > 1:
            self.names.insert(0, "")
        self.width = len(self.names) or max(len(_trim(row)) for row in self.rows[:_SAMPLE_ROWS])
        for row, line in zip(self.rows, self.lines, strict=True):
            if len(row) != self.width:
                count = len(_trim(row))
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


def _as_label(text: str) -> str:
    return re.sub(r"(?<=\d)\.0*$", "", str(text).strip().casefold())


def _names(row: list[str], key: str) -> bool:
    names = set(map(_fold, row))
    return key in names or set(key.split("+")) <= names


def _join(*parts: str) -> str:
    if any(map(is_missing, parts)):
        return ""
    # A workbook writes a date alone with the time of midnight.
    return " ".join([parts[0].removesuffix("T00:00:00"), *parts[1:]])


def _strip(cell: str) -> str:
    # Stripping would turn a workbook's special cells into plain text.
    return cell.strip() if type(cell) is str else cell


def _trim(row: list[str]) -> list[str]:
    cells = list(map(_strip, row))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name[:200]).casefold().lstrip("#").split())
