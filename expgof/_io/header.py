"""Where a table begins: below prose and titles, under a header and perhaps a row of units."""

import re
import unicodedata
from collections import Counter
from functools import partial

from expgof._io.delimiter import split_line
from expgof._io.durations import is_unit
from expgof._io.kinds import VALUES, column_kind, kind_of
from expgof._utils.cells import Rows, is_missing

SAMPLE_ROWS = 1000
_WIDEST, _TYPICAL_ROWS, _LONGEST_TITLE = 200, 60, 20
_ONE_WORD = re.compile(r"\w[\w.]*\w|\w")


def find_header(rows: Rows, wanted: list[str]) -> tuple[int | None, int]:
    """Return the header's row, if there is one, and the first row of data. No row is empty.

    `wanted` are the columns that the user named.
    """
    first = _first_data_row(rows)
    top = [trimmed(row) for row in rows.cells[: min(first + 2, SAMPLE_ROWS)]]
    width = max(map(len, map(trimmed, rows.cells[first : first + _WIDEST] or rows.cells[-1:])))
    if (header := _row_that_names(top, wanted, width, first)) is not None:
        return header, header + 1
    if not 0 < first < len(top) or _is_prose(top[first - 1], width, rows.delimiter):
        return None, first
    if first > 1 and len(top[first - 2]) == width and is_row_of_units(top[first - 1]):
        return first - 2, first - 1
    _check_single_header(top, rows.lines, first - 1, width)
    return first - 1, first


def is_row_of_units(row: list[str]) -> bool:
    """Tell a row of words, one of which is a unit of time."""
    words = [unit_in(cell) for cell in row]
    return any(map(is_unit, words)) and set(map(kind_of, words)) <= {"text", "missing", "unread"}


def unit_in(cell: str) -> str:
    """Return a cell of a row of units without its brackets."""
    return cell.strip(" ()[].")


def commented_header(rows: Rows, start: int) -> list[str]:
    """Return the names in a comment just above the data, if it has one for each column."""
    comment = rows.comments.get(rows.lines[start] - 1, "").strip().lstrip("#%/ ")
    if not comment or re.search(r"[:=]\s*\d|\s\d", comment[:2000]):
        return []
    names, first = trimmed(split_line(comment, rows.delimiter)), rows.cells[start]
    fits = len(names) == len(first) if rows.delimiter == " " else len(names) >= len(trimmed(first))
    return names if fits else []


def _first_data_row(rows: Rows) -> int:
    """Return the first row whose cells are of the kinds that their columns have below."""
    top = [trimmed(row[:_WIDEST]) for row in rows.cells[:SAMPLE_ROWS]]
    width, kinds = _typical_row(top)
    are_data = [_is_data(row, kinds, width, rows.delimiter) for row in top]
    if True not in are_data:
        return len(rows.cells)
    first = are_data.index(True)
    while first and _has_only_blanks(rows.cells[first - 1], kinds):
        first -= 1
    return first or _rows_of_title(rows, top, width)


def _typical_row(top: list[list[str]]) -> tuple[int, dict[int, str]]:
    """Return the usual number of cells, and the kind of each column that is not text."""
    body = [row for row in top if set(map(kind_of, row)) - {"text", "missing"}]
    body = body[len(body) // 2 :][-_TYPICAL_ROWS:]
    if not body:
        return 0, {}
    columns = ([row[j] for row in body if j < len(row)] for j in range(max(map(len, body))))
    kinds = {j: kind for j, kind in enumerate(map(column_kind, columns)) if kind != "text"}
    return Counter(map(len, body)).most_common(1)[0][0], kinds


def _is_data(row: list[str], kinds: dict[int, str], width: int, delimiter: str) -> bool:
    found = {j: kind_of(row[j]) if j < len(row) else "missing" for j in kinds}
    if "text" in found.values() or _is_numbered_header(row, width):
        return False
    if delimiter == " " and len(row) != width and "text" in map(kind_of, row):
        return False
    return any(_suits(kind, kinds[j], width) for j, kind in found.items())


def _is_numbered_header(row: list[str], width: int) -> bool:
    """Tell the ",0" that pandas writes above a series with its index."""
    return width > 1 and row == ["", *map(str, range(width - 1))]


def _suits(kind: str, column: str, width: int) -> bool:
    are_alike = kind in (column, "unread") or {kind, column} <= {"clock", "duration"}
    return are_alike or (width == 1 and kind in VALUES)


def _has_only_blanks(row: list[str], kinds: dict[int, str]) -> bool:
    """Tell a row of data that has nothing but empty or NA cells in the columns of values."""
    return bool(kinds) and len(row) > max(kinds) and all(is_missing(row[j].strip()) for j in kinds)


def _rows_of_title(rows: Rows, top: list[list[str]], width: int) -> int:
    """Return how many rows pass for data, as "Failure log, 2021" does, but are none."""
    if rows.lines[0] + 1 in rows.rules and len(rows.rules) < len(top) - 1:
        return 1
    for i, row in enumerate(top[1 : min(len(top) - 1, _LONGEST_TITLE)], 1):
        is_header = len(row) == width > 1 and set(map(kind_of, row)) == {"text"}
        if is_header and rows.lines[i] - rows.lines[i - 1] > 1:
            return i + 1
    return 0


def _row_that_names(top: list[list[str]], wanted: list[str], width: int, first: int) -> int | None:
    """A title may repeat a column's name, so the last match above the data is the header."""
    keys = {folded(key) for key in wanted if not (key.isdecimal() and int(key) <= width)}
    named = [i for i, row in enumerate(top) if all(map(partial(_names, row), keys))]
    if not (keys and named):
        return None
    return max(filter(first.__ge__, named), default=named[0])


def _is_prose(row: list[str], width: int, delimiter: str) -> bool:
    """Prose has another number of words than the table; R's write.table leaves out one heading."""
    is_title = len(row) == 1 < width - (delimiter in " \t")
    return is_title or (delimiter == " " and len(row) not in (width, width - 1))


def _check_single_header(top: list[list[str]], lines: list[int], header: int, width: int) -> None:
    """Refuse two rows that both look like a header: the second may be data gone wrong."""
    if not header or lines[header] - lines[header - 1] > 1 or len(top[header - 1]) != width:
        return
    row = top[header]
    is_damaged = width > 1 and row[0] and set(map(kind_of, row)) & set(VALUES)
    if is_damaged or all(_ONE_WORD.fullmatch(cell[:80]) for cell in top[header - 1]):
        raise ValueError(
            f"line {lines[header]}: {' '.join(row)[:40]!r} is not a number. Correct it, or if "
            f"that line is the header, name the column with --column or give --skip "
            f"{lines[header] - 1}."
        )


def _names(row: list[str], key: str) -> bool:
    names = set(map(folded, row))
    return key in names or set(key.split("+")) <= names


def stripped(cell: str) -> str:
    """Return a cell without spaces around it. A workbook's special cells keep their type."""
    return cell.strip() if type(cell) is str else cell


def trimmed(row: list[str]) -> list[str]:
    """Return the stripped cells of a row, up to its last filled one."""
    cells = list(map(stripped, row))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def folded(name: str) -> str:
    """Return a heading in the form in which headings are compared."""
    return " ".join(unicodedata.normalize("NFKC", name[:200]).casefold().lstrip("#").split())
