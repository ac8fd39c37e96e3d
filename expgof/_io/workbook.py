"""From a sheet of an xlsx workbook to rows of cells."""

import io
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from expgof._io.source import check_size
from expgof._utils.cells import Formula, Merged, Native, Rows

# Spreadsheets count from here, so a "date" just after it is a duration of more than a day.
_DAY_ZERO = datetime(1899, 12, 31)
_MAX_CELLS = 100_000_000


def read_workbook(raw: bytes, name: str | None, skip: int, notes: list[str]) -> Rows:
    """Return the rows of the named sheet, or of the first visible one with data."""
    try:
        import openpyxl
    except ImportError:
        raise ImportError(
            "workbooks need openpyxl: pip install openpyxl, or save as CSV."
        ) from None

    def load(**options: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(raw), **options)

    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
    except zipfile.BadZipFile as error:
        raise ValueError(f"the file is not a readable xlsx workbook ({error}).") from None
    check_size(sum(member.file_size for member in archive.infolist()))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, not values.
            book = load(read_only=True, data_only=True)
            titles = [sheet.title for sheet in book.worksheets]
            hidden = [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]
            wanted = (
                [t for t in titles if t not in hidden]
                if name is None
                else [t for t in titles if t.strip().casefold() == name.strip().casefold()]
            )
            # Reading formulas or merged cells takes another pass, so look for them first.
            parts = [
                archive.read(member) for member in archive.namelist() if "worksheets/" in member
            ]
            formulas = (
                load(read_only=True)
                if any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
                else None
            )
            cells: list[list[str]] = []
            for title in wanted:
                cells = [list(map(_cell_text, row)) for row in _values(book[title])]
                if formulas is not None:
                    _mark_formulas(cells, _values(formulas[title]))
                if any(map(any, cells)):
                    if any(b"mergeCell " in part for part in parts):
                        _fill_merged(cells, load(data_only=True)[title].merged_cells.ranges)
                    break
    except MemoryError:
        raise
    except Exception as error:  # A damaged archive can fail in any of openpyxl's layers.
        raise ValueError(f"the file is not a readable xlsx workbook ({error}).") from None
    if not any(map(any, cells)):
        raise ValueError(
            f"no data in {f'sheet {name!r}' if name else 'any visible sheet'}; --sheet picks one "
            f"of {titles}."
        )
    if name is None and len(titles) > 1:
        notes.append(
            f"Sheet {title!r} was read; --sheet picks another of {titles}"
            + (f", of which {hidden} hidden." if hidden else ".")
        )
    return Rows(cells[skip:], list(range(skip + 1, len(cells) + 1)), "", {}, [])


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
        if (isinstance(source, str) and source.startswith("=") and source != cells[i][j])
        or hasattr(source, "ref")
    ]
    computed = {j for i, j in places if cells[i][j] not in ("", "0", "0.0", "0:00:00")}
    for i, j in places:
        if j not in computed:
            cells[i][j] = Formula(sources[i][j] if isinstance(sources[i][j], str) else "=")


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
