"""Labels that name the year, quarter, month, week or day in which each of some dates lies."""

import re
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from expgof._data.time.dates import first_day_of
from expgof._utils.types import Array

_MONTHS = "January February March April May June July August September October November December"
_MONTH_NAMES = _MONTHS.split()
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# 1970-01-01, which is NumPy's day 0, came three days after a Monday.
_SINCE_MONDAY = 3
_MARKS = ("-", "", " ", "/")
# The ways to write a period, under its unit in NumPy and its length in those units.
_FORMS = {
    ("M", 12): ["{year}", "{year}-01-01"],
    ("M", 3): [
        *(f"{{year}}{mark}Q{{quarter}}" for mark in _MARKS),
        *(f"Q{{quarter}}{mark}{{year}}" for mark in _MARKS),
        "{year}-{month:02}-01",
    ],
    ("M", 1): [
        *(f"{{year}}{mark}{{month:02}}" for mark in _MARKS),
        *(
            f"{{{month}}}{mark}{{year}}"
            for month in ("month:02", "month", "name:.3", "name")
            for mark in _MARKS
        ),
        "{year}-{month:02}-01",
    ],
    ("D", 7): [
        *(f"{{week_year}}{mark}W{{week:02}}" for mark in _MARKS),
        "{year}-{month:02}-{day:02}",
    ],
    ("D", 1): ["{year}-{month:02}-{day:02}"],
}
# The same for labels that recur. So many dates must have them, as a few may fit a number by chance.
_RECURRING = {
    ("M", 3): ["Q{quarter}", "{quarter}"],
    ("M", 1): ["{name}", "{name:.3}", "{month}", "{month:02}"],
    ("D", 1): ["{weekday}", "{weekday:.3}"],
}
_FEWEST_FOR_NUMBERS = 8


class Calendar(NamedTuple):
    """Periods of one length, which are numbered from 1970, and the form of their labels."""

    unit: str
    length: int
    form: str
    #: A label of the user's, for its type.
    example: Any

    def number(self, days: Array) -> Array:
        """Return the number of the period that each day lies in."""
        return (days.astype(f"M8[{self.unit}]").astype(np.int64) + self._offset) // self.length

    def first_day(self, index: Array) -> Array:
        """Return the day on which each period begins."""
        return (index * self.length - self._offset).astype(f"M8[{self.unit}]").astype("M8[D]")

    def text(self, index: int) -> str:
        """Return a period's label as text."""
        day = self.first_day(np.array([index]))[0].item()
        week_year, week, _ = day.isocalendar()
        return self.form.format(
            year=day.year,
            quarter=(day.month + 2) // 3,
            month=day.month,
            name=_MONTH_NAMES[day.month - 1],
            day=day.day,
            week_year=week_year,
            week=week,
            weekday=DAY_NAMES[day.weekday()],
        )

    def label(self, index: int) -> Any:
        """Return a period's label as the user would have it."""
        kind = type(self.example)
        make = kind.fromisoformat if isinstance(self.example, date) else kind
        return make(self.text(index))

    @property
    def recurs(self) -> bool:
        """Whether several periods have one label, as all Mondays do."""
        return "year" not in self.form

    @property
    def _offset(self) -> int:
        return _SINCE_MONDAY if self.length == 7 else 0


def calendar_of(labels: list[Any], codes: Array, days: Array) -> Calendar | None:
    """Return the calendar by which each day has its label, `labels[codes]`; None if there is none.

    Some labels fit periods of several lengths, as 2024-01-01 does. The shortest is then taken.
    """
    if not len(days):
        return None
    may_recur = not label_text(labels[codes[0]]).isdecimal() or (
        len(days) >= _FEWEST_FOR_NUMBERS and np.ptp(codes) > 0
    )
    for (unit, length), forms in [
        *reversed(_FORMS.items()),
        *(_RECURRING.items() if may_recur else ()),
    ]:
        for form in forms:
            calendar = Calendar(unit, length, form, labels[codes[0]])
            # Nearly all candidates fail on the first row.
            if all(_names(calendar, labels, codes[:n], days[:n]) for n in (1, None)):
                return calendar
    return None


def day_after(text: str) -> date | None:
    """Return the first day after a month, quarter or ISO week that is written with its year."""
    if (first := first_day_of(text)) is None:
        return None
    if re.search(r"w\d", text, re.IGNORECASE):
        return first + timedelta(days=7)
    months = 3 if "q" in text.lower() else 1
    return (np.datetime64(first, "M") + np.timedelta64(months, "M")).astype("M8[D]").item()


def is_period(label: Any) -> bool:
    """Tell a label that holds a year, and little else, such as 2024, FY2024 or 2024Q1."""
    return bool(re.fullmatch(r"(\w{1,9}\W?)??(19|20)\d\d(\W?\w{1,3})?", label_text(label)))


def label_text(label: Any) -> str:
    """Return a label as text, without the zeros that a float or a stamp at midnight adds."""
    return re.sub(r"\.0*$|[T ]00:00(:00(\.0*)?)?$", "", str(label))


def _names(calendar: Calendar, labels: list[Any], codes: Array, days: Array) -> bool:
    pairs = np.unique(calendar.number(days) * len(labels) + codes)
    return all(
        calendar.text(index).casefold() == label_text(labels[code]).casefold()
        for index, code in zip(*np.divmod(pairs, len(labels)), strict=True)
    )
