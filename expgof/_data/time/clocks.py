"""The time of day in a cell, and its zone."""

import re
import sys
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from expgof._utils.cells import MAX_VALUE_LENGTH, Cells
from expgof._utils.types import Array

DAY = 86_400 * 10**9
_CLOCK = re.compile(
    r"(?:T|(?<=\d)t|(?<=/\d{4}):|(?<![\d:]))(\d\d?):([0-5]\d)(?::([0-5]\d|60)(?:[.,](\d+))?)?"
    r"(?:\s?([AaPp])\.?[Mm]\b\.?)?(?:\s?(?:UTC|GMT)?([+-]\d\d?(?::?\d\d)?))?"
    r"(?:\s?[\[(]?([Zz]\b|[A-Z][a-z]+/[A-Za-z_/]+|(?:[A-Z]{1,4}T|UTC|MSK|MES?Z)\b)[\])]?)?(?![\d:])"
)
# Hours from UTC of the names that one place alternates between. IST has three meanings.
_OFFSETS = {
    "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2,
    "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "AST": -4, "ADT": -3, "EST": -5,
    "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8,
    "AEST": 10, "AEDT": 11, "ACST": 9.5, "ACDT": 10.5, "NZST": 12, "NZDT": 13,
}  # fmt: skip


class Clock(NamedTuple):
    """A time of day."""

    nanoseconds: int
    #: The zone's name, or its seconds from UTC.
    zone: str | int | None
    is_possible: bool


def split_clock(text: str) -> tuple[str, Clock | None]:
    """Return what is left of a cell without its time of day, and that time."""
    match = _CLOCK.search(text) if len(text) <= MAX_VALUE_LENGTH else None
    if match is None:
        return text, None
    rest = f"{text[: match.start()].rstrip()} {text[match.end() :].lstrip()}".strip(" ,[]")
    return sys.intern(rest.removesuffix(" at")), _clock(match.groups())


# A long log repeats its days, and the 86,400 seconds of a day, so each is held only once.
@lru_cache(maxsize=2**17)
def _clock(fields: tuple[Any, ...]) -> Clock:
    hour, minute, second, fraction, half, offset, name = fields
    hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour)
    minutes = 60 * hours + int(minute)
    is_possible = int(hour) <= 12 if half else minutes <= 24 * 60
    if offset:
        digits = offset[1:].replace(":", "")
        digits = digits.zfill(4) if len(digits) > 2 else digits.zfill(2) + "00"
        name = int(offset[0] + "60") * (60 * int(digits[:2]) + int(digits[2:]))
    nanoseconds = (60 * minutes + int(second or 0)) * 10**9 + int(
        (fraction or "").ljust(9, "0")[:9]
    )
    return Clock(nanoseconds, name, is_possible)


def is_clock(text: str) -> bool:
    """Tell whether a cell is a time of day alone."""
    rest, clock = split_clock(text)
    return clock is not None and clock.is_possible and not rest


def zone_offset(name: str, names: set[str | int], local: datetime) -> int:
    """Return a named zone's seconds from UTC; raise KeyError if they are in doubt."""
    if "/" in name:
        try:
            first, second = (
                local.replace(tzinfo=ZoneInfo(name), fold=k).utcoffset() for k in (0, 1)
            )
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise KeyError(name) from None
        if first != second or first is None:  # The clocks changed in that hour.
            raise KeyError(name)
        return first // timedelta(seconds=1)
    # With one name throughout, the gaps are the same whatever it means.
    if len(names) == 1 and name.upper() not in _OFFSETS:
        return 0
    return round(3600 * (-6 if name == "CST" and "CDT" in names else _OFFSETS[name.upper()]))


def pass_midnight(times: Array, cells: Cells, rows: Array) -> tuple[Array, int]:
    """Return times of day, in file order, on one running clock, and how often midnight passes."""
    steps, half = np.diff(times).astype("m8[ns]").astype(np.int64), DAY // 2
    # A file is oldest first or newest first, and a midnight shows as a long jump the other way.
    for sign in (1, -1):
        jumps = sign * steps < 0
        if (sign * steps[jumps] < -half).all() and 2 * jumps.sum() <= len(steps):
            days = sign * np.append(0, np.cumsum(jumps))
            return times + days * np.timedelta64(1, "D"), int(jumps.sum())
    sign = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    backwards = np.flatnonzero((sign * steps < 0) & (sign * steps >= -half))
    raise cells.error_at(
        int(rows[backwards[0] + 1 if len(backwards) else 0]),
        "is out of order, so it may be on the same day or the next. Sort the times of one day, or "
        "add the dates, as in --column date+time.",
    )
