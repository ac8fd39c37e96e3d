"""Stamps that were written with no year, as in syslog."""

import calendar

import numpy as np

from expgof._utils.types import Array

#: Stamps are first read into this year, which has a 29 February.
LEAP_YEAR = 2000
# Where the year is not known, these stand in: the first of three common years, and a leap year.
_COMMON_STAND_IN, _LEAP_STAND_IN = 2001, 2004
_HALF_A_YEAR = np.timedelta64(183, "D")


def year_of(stamps: Array) -> Array:
    """Return the calendar year of ``datetime64`` values."""
    return stamps.astype("M8[Y]").astype(np.int64) + 1970


def in_years(stamps: Array, years: Array | int) -> Array:
    """Return the same months, days and times in other years."""
    months = stamps.astype("M8[M]")
    return months + (12 * (years - year_of(stamps))).astype("m8[M]") + (stamps - months)


def supply_years(stamps: Array, first_year: int | None) -> Array:
    """Return stamps, which are in file order, with a new year after each jump back to January.

    With no `first_year`, the years have a 29 February only where a stamp shows one.
    """
    is_present = ~np.isnat(stamps)
    if not is_present.any():
        return stamps
    in_one_year = in_years(stamps[is_present], LEAP_YEAR)
    steps = np.diff(in_one_year)
    turns = np.append(0, np.cumsum((steps < -_HALF_A_YEAR).astype(int) - (steps > _HALF_A_YEAR)))
    turns -= turns.min()
    leap_days = in_one_year.astype("M8[D]") == np.datetime64(f"{LEAP_YEAR}-02-29")
    leap_turns = np.unique(turns[leap_days]).tolist()
    if first_year is None:
        first_year = _LEAP_STAND_IN - leap_turns[0] if leap_turns else _COMMON_STAND_IN
    if not all(calendar.isleap(first_year + turn) for turn in leap_turns):
        raise ValueError(
            "a stamp of 29 February falls in a year that has none; correct it, or give the year of "
            "the earliest stamp as --year."
        )
    placed = stamps.copy()
    placed[is_present] = in_years(in_one_year, first_year + turns)
    return placed


def in_nearest_year(stamps: Array, references: Array) -> Array:
    """Return each stamp in the year that puts it within half a year of its reference."""
    years = year_of(references)
    lead = in_years(stamps, years) - references
    return in_years(stamps, years - (lead > _HALF_A_YEAR) + (lead < -_HALF_A_YEAR))
