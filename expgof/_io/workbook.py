"""From a sheet of an xlsx workbook to rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import Any

from expgof._io.source import check_size
from expgof._utils.cells import Formula, Merged, Native, Rows
from expgof._utils.notes import Note, note

# Spreadsheets count from here, so a "date" just after it is a duration of more than a day.
_DAY_ZERO = datetime(1899, 12, 31)
_MAX_CELLS = 100_000_000


def read_workbook(raw: bytes, name: str | None, skip: int, notes: list[Note]) -> Rows:
    """Return the rows of the named sheet, or of the first visible one with data."""
    try:
        import openpyxl
    except ImportError:
        raise ImportError(
            "workbooks need openpyxl: pip install openpyxl, or save as CSV."
        ) from None

    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
    except zipfile.BadZipFile as error:
        raise _unreadable(error) from None
    check_size(sum(member.file_size for member in archive.infolist()))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, not values.
            book = _Workbook(archive, lambda **how: openpyxl.load_workbook(io.BytesIO(raw), **how))
            title, cells = book.first_with_data(name)
    except MemoryError:
        raise
    except Exception as error:  # A damaged archive can fail in any of openpyxl's layers.
        raise _unreadable(error) from None
    if not cells:
        where = f"sheet {name!r}" if name else "any visible sheet"
        raise ValueError(f"no data in {where}; --sheet picks one of {book.titles}.")
    if name is None and len(book.titles) > 1:
        notes.append(book.note_on(title))
    return Rows(cells[skip:], list(range(skip + 1, len(cells) + 1)), "", {}, [])


def _unreadable(error: Exception) -> ValueError:
    return ValueError(f"the file is not a readable xlsx workbook ({error}).")


class _Workbook:
    """The sheets of a workbook. `load` opens it with some options of openpyxl."""

    def __init__(self, archive: zipfile.ZipFile, load: Callable[..., Any]) -> None:
        self._load, self._book = load, load(read_only=True, data_only=True)
        sheets = self._book.worksheets
        self.titles = [sheet.title for sheet in sheets]
        self._hidden = [sheet.title for sheet in sheets if sheet.sheet_state != "visible"]
        # Reading formulas or merged cells takes another pass, so look for them first.
        xml = b"".join(archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        self._has_formulas = bool(re.search(rb"<(\w+:)?f[ >]", xml))
        self._has_merged = b"mergeCell " in xml

    def first_with_data(self, name: str | None) -> tuple[str, list[list[str]]]:
        """Return the title and the cells of the named sheet, or of a visible one; or nothing."""
        for title in self.titles:
            is_wanted = _fold(title) == _fold(name) if name else title not in self._hidden
            if is_wanted and any(map(any, cells := self._cells(title))):
                return title, cells
        return "", []

    def note_on(self, title: str) -> Note:
        """Return the note that one sheet of several was read."""
        code = "sheet of hidden" if self._hidden else "sheet"
        return note(code, title=title, titles=self.titles, hidden=self._hidden)

    def _cells(self, title: str) -> list[list[str]]:
        cells = [list(map(_cell_text, row)) for row in _values(self._book[title])]
        if self._has_formulas:
            _mark_formulas(cells, _values(self._load(read_only=True)[title]))
        if self._has_merged:
            _fill_merged(cells, self._load(data_only=True)[title].merged_cells.ranges)
        return cells


def _fold(title: str) -> str:
    return title.strip().casefold()


def _values(sheet: Any) -> list[tuple[Any, ...]]:
    sheet.reset_dimensions()
    rows, count = [], 0
    for row in sheet.iter_rows(values_only=True):
        rows.append(row)
        if (count := count + len(row)) > _MAX_CELLS:
            raise ValueError(f"it has more than the limit of {_MAX_CELLS:,} cells")
    return rows


def _mark_formulas(cells: list[list[str]], sources: list[tuple[Any, ...]]) -> None:
    """Mark formulas with no stored value. Writers that compute nothing store 0 for them all."""
    places = [
        (i, j)
        for i, row in enumerate(sources)
        for j, source in enumerate(row)
        if _is_formula(source, cells[i][j])
    ]
    computed = {j for i, j in places if cells[i][j] not in ("", "0", "0.0", "0:00:00")}
    for i, j in places:
        if j not in computed:
            cells[i][j] = Formula(sources[i][j] if isinstance(sources[i][j], str) else "=")


def _is_formula(source: Any, shown: str) -> bool:
    is_plain = isinstance(source, str) and source.startswith("=") and source != shown
    return is_plain or hasattr(source, "ref")


def _fill_merged(cells: list[list[str]], ranges: Any) -> None:
    for merged in ranges:
        top, j = merged.min_row - 1, merged.min_col - 1
        if top < len(cells) and j < len(cells[top]):
            for row in cells[top + 1 : merged.max_row]:
                row.extend([""] * (j + 1 - len(row)))
                row[j] = Merged(cells[top][j])


def _cell_text(value: Any) -> str:
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    if isinstance(value, datetime) and timedelta(0) <= value - _DAY_ZERO < timedelta(59):
        value -= _DAY_ZERO
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        return Native(value)
    return "" if value is None else str(value)
