"""A column of cells as numbers, durations or times."""

import re
from dataclasses import replace
from datetime import timezone
from itertools import filterfalse, islice
from typing import Any, NamedTuple

import numpy as np

from expgof._data.time import dates
from expgof._data.time.clocks import is_clock
from expgof._data.time.years import in_nearest_year
from expgof._data.time.zones import Zone
from expgof._io.durations import SECONDS, is_duration, parse_durations, parse_quantities
from expgof._io.kinds import column_kind
from expgof._io.numbers import parse_numbers
from expgof._io.options import ReadOptions
from expgof._utils.cells import Cells, Merged, is_missing
from expgof._utils.notes import Note, note
from expgof._utils.types import Array

# The factor from each form of Unix time to microseconds, and where its present values lie.
_UNIX = {"unix": (10**6, 5e8, 4e9), "unix-ms": (10**3, 5e11, 4e12)}
_LAST_MICROSECOND = 2.534e17
_DURATION_FORMATS = (None, "%H:%M", "%M:%S")


class Values(NamedTuple):
    """Numbers, or ``datetime64`` values. Missing ones are NaN or NaT."""

    values: Array
    zone: Zone = None
    #: False if the years are only stand-ins.
    has_year: bool = True
    #: The unit of durations, or that which suits the gaps between stamps.
    unit: str | None = None
    #: Whether they are times of day with no date.
    are_clocks: bool = False

    def as_given(self) -> Array:
        """Return the values, with stamps that were written with a zone as objects that have one."""
        if self.zone is None:
            return self.values
        stamps = self.values.astype("M8[us]").tolist()
        return np.array([each and each.replace(tzinfo=timezone.utc) for each in stamps])


class ValueReader(NamedTuple):
    """Reads a column by the one kind that its cells have."""

    options: ReadOptions
    point_is_likely: bool
    notes: list[Note]

    def for_plain_numbers(self) -> "ValueReader":
        """Return the reader for a column that the options on times do not describe."""
        return self._replace(options=replace(self.options, time_format=None, unit=None))

    def read(self, cells: Cells, unit: str | None) -> tuple[Array, str | None]:
        """Return numbers, or durations in a unit."""
        kind, time_format = self._kind(cells), self.options.time_format
        if kind == "date":
            raise ValueError(
                f"{cells.label} holds dates; add --times to test the gaps between them."
            )
        if time_format not in _DURATION_FORMATS:
            seconds, own = self._seconds_by_format(cells, str(time_format)), "seconds"
        elif kind in ("clock", "duration"):
            seconds, own = parse_durations(
                cells, self.options.decimal, self.point_is_likely, time_format
            )
        elif unit or time_format:
            flag = "--unit" if unit else "--time-format"
            raise ValueError(
                f"{flag} applies to dates and durations, and {cells.label} holds numbers."
            )
        else:
            return self._numbers(cells, kind), None
        return seconds / SECONDS[unit or own], unit or own

    def _seconds_by_format(self, cells: Cells, time_format: str) -> Array:
        if time_format in _UNIX or re.search("%[^HMSf]", time_format):
            raise ValueError(
                "--time-format describes dates; add --times to test the gaps between them."
            )
        stamps = dates.parse_with_format(cells, time_format, self.notes).values
        return (stamps - stamps.astype("M8[D]")) / np.timedelta64(1, "s")

    def _numbers(self, cells: Cells, kind: str) -> Array:
        if kind == "quantity":
            return parse_quantities(cells, self.options.decimal, self.point_is_likely, self.notes)
        values = parse_numbers(cells, self.options.decimal, self.point_is_likely)
        if np.isinf(values).any():
            raise cells.error_at(int(np.isinf(values).argmax()), "is too large; correct it.")
        return values

    def read_like(self, cells: Cells, unit: str | None, is_upper: bool) -> Array:
        """Return a column that must be in the units of the tested one."""
        if is_upper:
            open_ends = ("inf", "+inf", "infinity", "∞")
            cells = cells._replace(
                texts=["" if text.lower() in open_ends else text for text in cells.texts]
            )
        if unit and self._kind(cells) == "number":
            raise ValueError(
                f"{cells.label} holds numbers, but the tested column holds durations; write both "
                "alike."
            )
        values, own = (
            self.read(cells, unit)
            if cells.distinct()
            else (np.full(len(cells.texts), np.nan), unit)
        )
        if own != unit:
            raise ValueError(
                f"{cells.label} holds durations, but the tested column holds numbers; write both "
                "alike."
            )
        return values

    def read_times(self, cells: Cells) -> Values:
        """Return event times."""
        options, kind, time_format = self.options, self._kind(cells), self.options.time_format
        if time_format and (time_format != "%M:%S" or kind == "number"):
            return self._by_format(cells, time_format)
        if kind == "clock" and not time_format:
            return Values(*dates.parse_clocks(cells), options.unit or "seconds", True)
        if kind == "date" or dates.spell_out_compact(cells):
            return self._dates(cells, kind)
        values, unit = self.read(cells, options.unit)
        if unit is None:
            self.notes.extend(_doubts_on_numbers(cells, values))
        return Values(values, unit=unit)

    def read_times_like(self, cells: Cells, column: Values) -> Values:
        """Return times that go with the column of events, and must be written as those are."""
        if not cells.distinct():
            return column._replace(
                values=np.full(len(cells.texts), np.nan).astype(column.values.dtype)
            )
        unit = None if column.values.dtype.kind == "M" else column.unit
        found = ValueReader(replace(self.options, unit=unit), self.point_is_likely, []).read_times(
            cells
        )
        if found.values.dtype.kind != column.values.dtype.kind:
            raise ValueError(f"{cells.label} and the times of the events must be written alike.")
        if found.has_year:
            require_year(column, f"{cells.label} has one")
        elif len(found.values) == len(column.values):
            return found._replace(values=in_nearest_year(found.values, column.values))
        return found

    def read_bound(self, cells: Cells, column: Values, side: str) -> Any:
        """Read one time as a column was read; an ISO date always serves."""
        if column.values.dtype.kind != "M":
            return self._number_like(cells, column.unit)
        nearest = np.array([(np.nanmin if side == "start" else np.nanmax)(column.values)])
        if column.are_clocks:
            # A time of day is taken on the day of the first event, or of the last.
            time_format = self.options.time_format or "%H:%M"
            is_plain = is_clock(cells.texts[0])
            [bound], *_ = (
                dates.parse_clocks(cells)
                if is_plain
                else dates.parse_with_format(cells, time_format, [])
            )
            return nearest[0].astype("M8[D]") + (bound - bound.astype("M8[D]"))
        found = self._one_date(cells)
        if found.has_year:
            require_year(column, f"{cells.label} has one")
            return found.as_given()[0]
        return found._replace(values=in_nearest_year(found.values, nearest)).as_given()[0]

    def _number_like(self, cells: Cells, unit: str | None) -> float:
        decimal, time_format = self.options.decimal, self.options.time_format
        if unit and is_duration(cells.texts[0]):
            return parse_durations(cells, decimal, True, time_format)[0][0] / SECONDS[unit]
        return parse_numbers(cells, decimal or ".", True)[0]

    def _one_date(self, cells: Cells) -> Values:
        try:
            return Values(*dates.parse_dates(cells, self.options.date_order, []))
        except ValueError:
            if not self.options.time_format:
                raise
        reader = ValueReader(replace(self.options, year=None), True, [])
        return reader.read_times(cells)

    def _dates(self, cells: Cells, kind: str) -> Values:
        if kind == "number":
            self.notes.append(note("compact dates"))
        stamps = dates.parse_dates(cells, self.options.date_order, self.notes, self.options.year)
        return Values(*stamps, self.options.unit or "days")

    def _by_format(self, cells: Cells, time_format: str) -> Values:
        if time_format in _UNIX:
            return Values(
                self._unix_times(cells, _UNIX[time_format][0]),
                timezone.utc,
                unit=self.options.unit or "days",
            )
        codes = set(re.findall("%(.)", time_format))
        are_clocks = not codes & set("djcx") and bool(codes & set("HIMSX"))
        unit = "days" if not are_clocks else "seconds" if codes & set("SX") else "minutes"
        stamps = dates.parse_with_format(cells, time_format, self.notes, self.options.year)
        return Values(*stamps, self.options.unit or unit, are_clocks)

    def _unix_times(self, cells: Cells, factor: int) -> Array:
        microseconds = np.rint(self._numbers(cells, "number") * factor)
        if (is_far := np.abs(microseconds) > _LAST_MICROSECOND).any():
            problem = (
                "lies past the year 9999 as Unix time; for milliseconds, give --time-format "
                "unix-ms."
            )
            raise cells.error_at(int(is_far.argmax()), problem)
        return microseconds.astype("M8[us]")

    def _kind(self, cells: Cells) -> str:
        merged = [row for row, text in enumerate(cells.texts) if type(text) is Merged and text]
        if merged and not self.options.times:
            problem = "is merged with the cell above; give each row its own value."
            raise cells.error_at(merged[0], problem)
        kind = column_kind(list(islice(filterfalse(is_missing, cells.texts), 200)))
        # Elapsed times may pass 24 hours only far down the file.
        if kind == "clock" and any(
            re.match(r"2[5-9]:|[3-9]\d:|\d{3,}:|\d+ day", text) for text in cells.texts
        ):
            return "duration"
        return kind


def require_year(column: Values, reason: str) -> None:
    """Refuse stamps whose year is not known, where it matters."""
    if not column.has_year:
        raise ValueError(
            f"the stamps have no year, but {reason}. Give that of the earliest stamp as --year."
        )


def _doubts_on_numbers(cells: Cells, values: Array) -> list[Note]:
    """Return a note if times that were read as plain numbers look like a form of stamp."""
    if time_format := _clock_format(cells.distinct()):
        return [note("clock as numbers", label=cells.label, time_format=time_format)]
    least, most = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=0)
    forms = [name for name, (_, low, high) in _UNIX.items() if low < least <= most < high]
    return [note("unix as numbers", label=cells.label, time_format=name) for name in forms]


def _clock_format(texts: list[str]) -> str | None:
    """Tell whole numbers whose last two digits never reach 60, as 2 in 5 would by chance."""
    if len(texts) < 10 or not all(
        text.isdecimal() and len(text) <= 6 and int(text) % 100 < 60 for text in texts
    ):
        return None
    if all(len(text) == 6 and dates.first_day_of(f"{text[:4]}-{text[4:]}") for text in texts):
        return "%Y%m"
    largest = max(map(int, texts))
    return "%H%M" if 100 <= largest <= 2400 else "%H%M%S" if 2400 < largest <= 240_000 else None
