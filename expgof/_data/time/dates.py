"""Cells as dates and times. Each distinct day is parsed once, so long files stay quick."""

import re
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from expgof._data.time.clocks import DAY, Clock, split_clock, zone_offset
from expgof._data.time.years import LEAP_YEAR, supply_years, year_of
from expgof._data.time.zones import Zone, observed_zone
from expgof._utils.cells import MAX_VALUE_LENGTH, Cells, is_missing
from expgof._utils.notes import Note, note
from expgof._utils.types import Array

_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_COMPACT = re.compile(
    r"((?:1[89]|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)"
    r"(?:[T _]?([0-2]\d):?([0-5]\d)(?::?([0-5]\d)([.,]\d+)?)?(Z|[+-]\d\d(?::?\d\d)?)?)?"
)
_YEAR, _PART = r"(?P<year>(?:1[89]|20)\d\d)", r"(?P<part>[QW]?\d\d?|[A-Z]{3,9})"
_PERIODS = [
    re.compile(form, re.ASCII | re.IGNORECASE)
    for form in (rf"{_YEAR}(?:[-/ ]|(?=[QW])){_PART}", rf"{_PART}[-/ ]{_YEAR}")
]
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {word: k for k, name in enumerate(_MONTH_NAMES.split(), 1) for word in (name, name[:3])}
_MONTHS["sept"] = 9
_FILLERS = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|on|at"
)
_EPOCH = date(1970, 1, 1)
_ORDERS = ("dmy", "mdy", "ymd")
# In days. Years of two digits that span more may have been put in the wrong century.
_LONGEST_SPAN_OF_SHORT_YEARS = 50 * 365


class Stamps(NamedTuple):
    """Times as ``datetime64`` values, NaT where missing, and in UTC if they have a zone."""

    values: Array
    zone: Zone = None
    #: False if the years are only stand-ins.
    has_year: bool = True


class _Day(NamedTuple):
    """The fields of a date as they are written."""

    numbers: tuple[str, ...]
    #: The month, if it is written as a word.
    month: int | None

    @property
    def form(self) -> tuple[bool, int, int]:
        """What must be the same throughout a column."""
        place = next((k for k, number in enumerate(self.numbers) if len(number) == 4), -1)
        return self.month is None, len(self.numbers), place

    def read(self, order: str) -> date | None:
        """Return the date if the fields make one in this order."""
        order = "ymd" if len(self.numbers[0]) == 4 else order
        order = order if self.month is None else order.replace("m", "")
        fields = dict(zip("d" if len(self.numbers) == 1 else order, self.numbers, strict=True))
        digits = fields.get("y", str(LEAP_YEAR))
        year = int(digits) + (len(digits) == 2) * (2000 if int(digits) < 69 else 1900)
        try:
            found = date(year, self.month or int(fields["m"]), int(fields["d"]))
        except ValueError:
            return None
        return found if len(digits) in (2, 4) else None


def is_date(text: str) -> bool:
    """Tell whether a cell is a date in some order of day, month and year."""
    if len(text) > MAX_VALUE_LENGTH:
        return False
    if not text.isdecimal() and "." not in text[:15] and _COMPACT.fullmatch(text):
        return True
    rest, clock = split_clock(text)
    day = _fields(rest)
    # A month and a day alone are too easily something else.
    return (
        day is not None
        and (len(day.numbers) > 1 or clock is not None)
        and any(map(day.read, _ORDERS))
    )


def spell_out_compact(cells: Cells) -> Cells | None:
    """Return dates such as 20240131 or 2024-Q1 in ISO form, or None unless every cell is one."""
    texts = []
    for text in cells.texts:
        if match := _COMPACT.fullmatch(text):
            clock = f" {match[4]}:{match[5]}:{match[6] or '00'}{match[7] or ''}{match[8] or ''}"
            texts.append(match.expand(r"\1-\2-\3") + (clock if match[4] else ""))
        elif first := first_day_of(text):
            texts.append(first.isoformat())
        elif is_missing(text):
            texts.append(text)
        else:
            return None
    return cells._replace(texts=texts)


def first_day_of(text: str) -> date | None:
    """Return the first day of a month, quarter or ISO week that is written with its year."""
    match = _PERIODS[0].fullmatch(text) or _PERIODS[1].fullmatch(text)
    if match is None:
        return None
    year, part = int(match["year"]), match["part"].lower()
    try:
        if part[0] == "w":
            return date.fromisocalendar(year, int(part[1:]), 1)
        month = 3 * int(part[1:]) - 2 if part[0] == "q" else _MONTHS.get(part) or int(part)
        return date(year, month, 1)
    except ValueError:
        return None


def parse_dates(
    cells: Cells, order: str | None, notes: list[Note], year: int | None = None
) -> Stamps:
    """Return the dates of cells that are all written in one form."""
    cells = spell_out_compact(cells) or cells
    rows = [row for row, text in enumerate(cells.texts) if not is_missing(text)]
    parts = [split_clock(cells.texts[row]) for row in rows]
    first_rows: dict[str, int] = {}
    for row, (day, _) in zip(rows, parts, strict=True):
        first_rows.setdefault(day, row)
    numbers, has_year = _day_numbers(first_rows, cells, order)
    days = np.array([numbers[day] for day, _ in parts], dtype=np.int64)
    if not has_year:
        days = _with_years(days.astype("M8[D]"), year, notes).astype(np.int64)
    stamps = _moments(days, [clock for _, clock in parts], rows, cells)
    return stamps._replace(has_year=has_year or year is not None)


def parse_clocks(cells: Cells) -> Stamps:
    """Return times of day as ``datetime64`` values on one day."""
    rows = [row for row, text in enumerate(cells.texts) if not is_missing(text)]
    parts = [split_clock(cells.texts[row]) for row in rows]
    if wrong := [row for row, (rest, clock) in zip(rows, parts, strict=True) if rest or not clock]:
        raise cells.error_at(wrong[0], "is not a time of day like the others; correct it.")
    return _moments(np.zeros(len(rows), dtype=np.int64), [clock for _, clock in parts], rows, cells)


def parse_with_format(
    cells: Cells, time_format: str, notes: list[Note], year: int | None = None
) -> Stamps:
    """Return ``datetime64`` values by a format of `strptime`."""
    has_day = bool(re.search("%[djcx]", time_format))
    needs_year = not re.search("%[YyGcx]", time_format)
    prefix, stand_in = ("%Y ", f"{LEAP_YEAR} ") if needs_year else ("", "")
    # Without their leading zeros, 5 and 104 would be read as 5:00 and 10:04.
    width = 2 * time_format.count("%") if re.fullmatch("(%[HMSdmy])+", time_format) else 0
    found, offsets = {}, {}
    for text in cells.distinct():
        try:
            moment = datetime.strptime(
                stand_in + text[:MAX_VALUE_LENGTH].zfill(width), prefix + time_format
            )
        except (ValueError, re.error):
            raise cells.error(
                text, f"does not fit --time-format {time_format}; correct either."
            ) from None
        if (offset := moment.utcoffset()) is not None:
            offsets[int(moment.timestamp())] = int(offset.total_seconds())
        found[text] = moment.replace(tzinfo=None) - (offset or timedelta())
    moments = np.array([found.get(text) for text in cells.texts], dtype="M8[us]")
    zone = observed_zone(*np.transpose([*offsets.items()])) if offsets else None
    if needs_year and has_day:
        return Stamps(_with_years(moments, year, notes), zone, year is not None)
    return Stamps(moments, zone)


def _fields(text: str) -> _Day | None:
    if match := _NUMERIC.fullmatch(text):
        return _Day(match.group(1, 3, 4), None)
    if not re.fullmatch(r"[A-Za-z0-9\s,./'-]{4,60}", text):
        return None
    words = [word for word in re.findall("[a-z]+", text.lower()) if not _FILLERS.fullmatch(word)]
    numbers = tuple(re.findall("[0-9]+", text))
    if (
        len(words) != 1
        or words[0] not in _MONTHS
        or len(numbers) not in (1, 2)
        or max(map(len, numbers)) > 4
    ):
        return None
    return _Day(numbers, _MONTHS[words[0]])


def _day_numbers(
    first_rows: dict[str, int], cells: Cells, order: str | None
) -> tuple[dict[str, int], bool]:
    """Return each day's distance from the epoch, and whether the days have a year."""
    days = _days_of_one_form(first_rows, cells)
    if not days:
        return {}, True
    is_numeric, n_fields, year_place = next(iter(days.values())).form
    orders = _ORDERS if is_numeric and year_place < 0 else _ORDERS[:2]
    readings = _possible_readings(days, (order,) if order else orders, first_rows, cells)
    best = _only_reading(readings, first_rows, cells)
    if year_place < 0 and n_fields > 1 and _span(best) > _LONGEST_SPAN_OF_SHORT_YEARS:
        raise cells.error_at(
            min(first_rows.values()), "leaves the century in doubt; write four-digit years."
        )
    return best, n_fields > 1


def _days_of_one_form(first_rows: dict[str, int], cells: Cells) -> dict[str, _Day]:
    days: dict[str, _Day] = {}
    for text, row in first_rows.items():
        if (day := _fields(text)) is None or day.form != next(iter(days.values()), day).form:
            raise cells.error_at(
                row, "is not a date like the others; correct it, or give --time-format."
            )
        days[text] = day
    return days


def _possible_readings(
    days: dict[str, _Day], orders: tuple[str, ...], first_rows: dict[str, int], cells: Cells
) -> dict[str, dict[str, int]]:
    """Return the day numbers under each order of the fields that makes every cell a date."""
    readings = {order: _read_days(days, order) for order in orders}
    whole = {order: found for order, found in readings.items() if len(found) == len(days)}
    is_unlikely = (
        len(orders) == 3
        and "ymd" in whole
        and not _may_start_with_year(whole, "-" in next(iter(days)))
    )
    if is_unlikely:
        del whole["ymd"]
    if whole:
        return whole
    nearest = max(list(readings.values())[:2], key=len)
    advice = "correct it, or give --date-order ymd" if is_unlikely else "correct it"
    row = min(map(first_rows.__getitem__, days.keys() - nearest.keys()))
    raise cells.error_at(row, f"is not a date like the others; {advice}.")


def _read_days(days: dict[str, _Day], order: str) -> dict[str, int]:
    return {text: (found - _EPOCH).days for text, day in days.items() if (found := day.read(order))}


def _only_reading(
    readings: dict[str, dict[str, int]], first_rows: dict[str, int], cells: Cells
) -> dict[str, int]:
    best, *rivals = readings.values()
    if differing := [text for rival in rivals for text in best if best[text] != rival[text]]:
        raise cells.error_at(
            first_rows[differing[0]],
            "is ambiguous: its fields may be in several orders. Give --date-order "
            f"{' or '.join(readings)}.",
        )
    return best


def _may_start_with_year(whole: dict[str, dict[str, int]], has_dashes: bool) -> bool:
    """Days read as years scatter a few seasons over decades, which is no serious rival."""
    others = [_span(reading) for order, reading in whole.items() if order != "ymd"]
    return has_dashes or (bool(others) and _span(whole["ymd"]) <= 2 * min(others))


def _span(days: dict[str, int]) -> int:
    return max(days.values()) - min(days.values())


def _with_years(stamps: Array, first_year: int | None, notes: list[Note]) -> Array:
    placed = supply_years(stamps, first_year)
    years = year_of(placed[~np.isnat(placed)])
    turns = np.ptp(years) if len(years) else 0
    notes.append(
        note("no year" if first_year is None else "year given", turns=turns, year=first_year)
    )
    return placed


def _moments(days: Array, clocks: list[Clock | None], rows: list[int], cells: Cells) -> Stamps:
    zones = [clock and clock.zone for clock in clocks]
    names = {zone for zone in zones if zone is not None}
    ticks, offsets = np.zeros((2, len(rows)), dtype=np.int64)
    for k, (clock, zone) in enumerate(zip(clocks, zones, strict=True)):
        if (zone is None) != (zones[0] is None):
            raise cells.error_at(rows[k], "differs from the first time in having a zone or not.")
        if clock is not None:
            ticks[k], offsets[k] = clock.nanoseconds, _offset(clock, days[k], names, cells, rows[k])
    ticks -= offsets * 10**9
    # Nanoseconds reach only from 1678 to 2261.
    unit, size = (
        ("ns", 1) if (ticks % 1000).any() and np.abs(days).max() < 106_000 else ("us", 1000)
    )
    moments = np.full(len(cells.texts), "NaT", dtype=f"M8[{unit}]")
    moments[rows] = days * (DAY // size) + ticks // size
    return Stamps(
        moments, observed_zone(86_400 * days + ticks // 10**9, offsets) if names else None
    )


def _offset(clock: Clock, day: int, names: set[str | int], cells: Cells, row: int) -> int:
    """Return the seconds by which a cell's time of day is ahead of UTC."""
    if not clock.is_possible:
        raise cells.error_at(row, "has an impossible hour; correct it.")
    if not isinstance(clock.zone, str):
        return clock.zone or 0
    local = datetime(1970, 1, 1) + timedelta(int(day), clock.nanoseconds // 10**9)
    try:
        return zone_offset(clock.zone, names, local)
    except KeyError:
        raise cells.error_at(
            row, "has a zone whose offset is in doubt; write it as +01:00 or the like."
        ) from None
