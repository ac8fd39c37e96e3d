"""How to speak to one reader: of numbers, times and units, of rows, and of options."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from expgof._utils.text import format_pvalue

SECONDS = {
    "nanoseconds": 1e-9, "microseconds": 1e-6, "milliseconds": 1e-3, "seconds": 1.0,
    "minutes": 60.0, "hours": 3600.0, "days": 86_400.0, "weeks": 604_800.0, "years": 31_557_600.0,
}  # fmt: skip
_CHOSEN = [unit for unit in SECONDS if unit != "weeks"]
_OF_RATES = _CHOSEN[_CHOSEN.index("seconds") :]
# A span of so many units is better said in the next, unless the mean is then below this share of
# it. A length that short, such as a clock's tick, keeps a unit of its own.
_LONG_SPAN, _SHORT_MEAN = 10_000, 0.05

# Nobody acts on the difference between p-values below this.
_NEGLIGIBLE = 1e-8


class Formatter(NamedTuple):
    """The reader: a user of Python, or of the command."""

    alpha: float = 0.05
    #: The unit of the numbers, in the plural, if it is known.
    unit: str | None = None
    #: Whether a unit that suits each number may take its place.
    may_convert: bool = True
    #: For the command: the line that each row came from.
    lines: Sequence[int] | None = None
    #: False if the years of the dates are only stand-ins.
    has_year: bool = True
    #: Whether the events are known to be failures, of which one may say "MTBF" and "wear".
    are_failures: bool = False
    #: The confidence level of intervals.
    level: float = 0.95
    #: The one unit of a report, once `suited_to` has chosen it.
    shown_unit: str | None = None

    @property
    def mean_name(self) -> str:
        """What the mean time between events is called."""
        return "MTBF" if self.are_failures else "mean gap"

    def suited_to(self, mean: float, span: float = 0.0) -> "Formatter":
        """Return the formatter that gives times and rates in one unit, which suits a mean time."""
        if self.shown_unit or not (self._converts and 0 < mean < math.inf):
            return self
        is_apt = self.unit in _OF_RATES and _SHORT_MEAN < mean < 1
        unit = str(self.unit) if is_apt else self._suitable_unit(mean, _OF_RATES)
        larger = _OF_RATES[min(_OF_RATES.index(unit) + 1, len(_OF_RATES) - 1)]
        if span / self._factor(unit) > _LONG_SPAN and mean / self._factor(larger) > _SHORT_MEAN:
            unit = larger
        return self._replace(shown_unit=unit)

    def pick(self, in_python: str, in_command: str) -> str:
        """Return the wording for this reader."""
        return in_python if self.lines is None else in_command

    def rows(self, rows: Sequence[int]) -> str:
        """Return where some rows are, as in "lines 4 and 9"."""
        plural = "s" if len(rows) > 1 else ""
        if self.lines is not None and len(self.lines):
            return f"line{plural} {listed([str(self.lines[row]) for row in rows])}"
        return f"position{plural} {listed([str(row) for row in rows])} (counting from 0)"

    def pvalue(self, pvalue: float, is_bound: bool = False) -> str:
        """Return a p-value to two digits, or three where two would cross the level."""
        if math.isnan(pvalue):
            return "no p-value"
        if pvalue < _NEGLIGIBLE < self.alpha:
            return f"p < {_NEGLIGIBLE:g}"
        rounded = float(f"{pvalue:.2g}")
        crosses = (rounded <= self.alpha) != (pvalue <= self.alpha)
        return format_pvalue(pvalue if crosses or is_bound else rounded, is_bound, prefix=True)

    def time(self, length: float, *interval: float, digits: int = 3, named: bool = True) -> str:
        """Return a length of time, and its interval if that is given."""
        size, unit = self.unit_of_time(length)
        first, *rest = numbers([each / size for each in (length, *interval)], digits)
        name = f" {unit.removesuffix('s') if first == '1' else unit}" if unit else ""
        return first + name + _interval(rest, self.level, named)

    def moment(self, time: Any) -> str:
        """Return a point in time, as in "on 1890-03-10" or "at 17.5"."""
        if isinstance(time, str):
            return f"on {time}"
        if isinstance(time, np.timedelta64):
            elapsed = float(time / np.timedelta64(1, "s"))
            return f"at {Formatter(unit='seconds').time(elapsed, digits=6)}"
        if not isinstance(time, np.datetime64):
            return f"at {time:.13g}" if isinstance(time, float) and time > 1e6 else f"at {time:.6g}"
        stamp = time.astype("M8[s]")
        day, clock = str(np.datetime_as_string(stamp)).split("T")
        day = day if self.has_year else f"{stamp.item().day} {stamp.item():%B}"
        return f"on {day} {clock}".removesuffix(" 00:00:00")

    def unit_of_time(self, length: float) -> tuple[float, str | None]:
        """Return the size of the unit that suits a length, and its name."""
        unit = self.shown_unit or self.unit
        is_settled = self.shown_unit and length >= _SHORT_MEAN * self._factor(unit)
        if self._converts and 0 < length < math.inf and not is_settled:
            unit = self._suitable_unit(length, _CHOSEN)
        return self._factor(unit), unit

    def _suitable_unit(self, length: float, units: list[str]) -> str:
        # One of a unit is a natural step; 1.1 days is better said in hours.
        sizes = {name: length / self._factor(name) for name in units}
        fitting = [name for name, size in sizes.items() if size >= 2 or abs(size - 1) < 1e-6]
        return fitting[-1] if fitting else units[0]

    def rate(self, rate: float, *interval: float) -> str:
        """Return a rate, and its interval if that is given."""
        (first, *rest), per = self.rates(rate, *interval)
        return first + per + _interval(rest, self.level)

    def rates(self, *rates: float) -> tuple[list[str], str]:
        """Return some rates in the unit that suits the first, and words such as " an hour"."""
        factor, per = self.unit_of_rate(rates[0])
        return numbers([rate * factor for rate in rates]), per

    def unit_of_rate(self, rate: float) -> tuple[float, str]:
        """Return the factor that takes a rate to the unit that suits it, and the words for that."""
        unit = self.shown_unit or self.unit
        if self._converts and not self.shown_unit and not 0.3 <= rate < 100:
            unit = next((name for name in _OF_RATES if rate * self._factor(name) >= 0.3), "years")
        word = "an" if unit == "hours" else "a" if unit in SECONDS else "per"
        return self._factor(unit), f" {word} {unit.removesuffix('s')}" if unit else ""

    @property
    def _converts(self) -> bool:
        return self.may_convert and self.unit in SECONDS

    def _factor(self, unit: str | None) -> float:
        return 1.0 if unit == self.unit else SECONDS[str(unit)] / SECONDS[str(self.unit)]


def numbers(values: Sequence[float], digits: int = 3) -> list[str]:
    """Return numbers with the decimals that suit the first, and enough to tell them apart."""
    for extra in range(4):
        texts = [_number(value, values[0], digits + extra) for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts


def listed(items: Sequence[str]) -> str:
    """Return words as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _number(value: float, model: float, digits: int) -> str:
    if not math.isfinite(value):
        return "infinity" if value > 0 else "-"
    if not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    size = math.floor(math.log10(abs(model if 0 < abs(model) < math.inf else value)))
    text = f"{value:,.{max(digits - 1 - size, 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _interval(ends: list[str], level: float, named: bool = True) -> str:
    if not ends:
        return ""
    span = f"{ends[0]} to {ends[1]}"
    return f", {100 * level:g}% interval {span}" if named else f" ({span})"


def some_of(names: list[str], most: int = 5) -> str:
    """Return the first few names, and the number of the others."""
    others = [f"{len(names) - most} more"] if len(names) > most else []
    return listed(names[:most] + others)
