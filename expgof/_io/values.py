"""A column of cells as numbers, durations or times."""

import re
from argparse import Namespace
from typing import NamedTuple

import numpy as np

from expgof._data.time import dates
from expgof._data.time.zones import Zone
from expgof._io.durations import SECONDS, parse_durations, parse_quantities
from expgof._io.kinds import column_kind
from expgof._io.numbers import parse_numbers
from expgof._utils.cells import Cells, Merged, is_missing
from expgof._utils.types import Array

CLOCK_DOUBT = "look like clock times or months, but were read as plain numbers"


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


class ValueReader(NamedTuple):
    """Reads a column by the one kind that its cells have."""

    args: Namespace
    point_is_likely: bool
    notes: list[str]

    def read(self, cells: Cells, unit: str | None) -> tuple[Array, str | None]:
        """Return numbers, or durations in a unit."""
        kind, decimal, time_format = self._kind(cells), self.args.decimal, self.args.time_format
        if kind == "date":
            raise ValueError(
                f"{cells.label} holds dates; add --times to test the gaps between them."
            )
        if time_format and time_format not in ("%H:%M", "%M:%S"):
            stamps = dates.parse_with_format(cells, time_format, self.notes).values
            if re.search("%[^HMSf]", time_format):
                raise ValueError(
                    "--time-format describes dates; add --times to test the gaps between them."
                )
            seconds = (stamps - stamps.astype("M8[D]")) / np.timedelta64(1, "s")
            return seconds / SECONDS[unit or "seconds"], unit or "seconds"
        if kind in ("clock", "duration"):
            seconds, own = parse_durations(cells, decimal, self.point_is_likely, time_format)
            return seconds / SECONDS[unit or own], unit or own
        if unit or time_format:
            raise ValueError(
                f"--{'unit' if unit else 'time-format'} applies to dates and durations, and "
                f"{cells.label} holds numbers."
            )
        if kind == "quantity":
            return parse_quantities(cells, decimal, self.point_is_likely, self.notes), None
        values = parse_numbers(cells, decimal, self.point_is_likely)
        for row in np.flatnonzero(np.isinf(values))[:1].tolist():
            raise cells.error_at(row, "is too large; correct it.")
        return values, None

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
        args, kind, time_format = self.args, self._kind(cells), self.args.time_format
        if time_format and (time_format != "%M:%S" or kind == "number"):
            codes = set(re.findall("%(.)", time_format))
            are_clocks = not codes & set("djcx") and bool(codes & set("HIMSX"))
            unit = "days" if not are_clocks else "seconds" if codes & set("SX") else "minutes"
            stamps = dates.parse_with_format(cells, time_format, self.notes, args.year)
            return Values(*stamps, args.unit or unit, are_clocks)
        if kind == "clock" and not time_format:
            return Values(*dates.parse_clocks(cells), args.unit or "seconds", True)
        if spelt := dates.spell_out_compact(cells):
            if kind == "number":
                self.notes.append("The numbers were read as dates in the form YYYYMMDD.")
            cells, kind = spelt, "date"
        if kind == "date":
            return Values(
                *dates.parse_dates(cells, args.date_order, self.notes, args.year),
                args.unit or "days",
            )
        values, own = self.read(cells, args.unit)
        if own is None and (time_format := _clock_format(cells.distinct())):
            self.notes.append(
                f"Warning: the numbers in {cells.label} {CLOCK_DOUBT}. If they are, give "
                f"--time-format {time_format}."
            )
        return Values(values, unit=own)

    def _kind(self, cells: Cells) -> str:
        for row in (row for row, text in enumerate(cells.texts) if type(text) is Merged and text):
            if not self.args.times:
                raise cells.error_at(
                    row, "is merged with the cell above; give each row its own value."
                )
        filled = (text for text in cells.texts if not is_missing(text))
        kind = column_kind([text for text, _ in zip(filled, range(200), strict=False)])
        # Elapsed times may pass 24 hours only far down the file.
        if kind == "clock" and any(
            re.match(r"2[5-9]:|[3-9]\d:|\d{3,}:|\d+ day", text) for text in cells.texts
        ):
            return "duration"
        return kind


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
