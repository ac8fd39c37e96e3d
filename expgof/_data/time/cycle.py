"""Where times fall in a cycle. A local clock is the log's own, plus an offset that jumps."""

from datetime import timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from expgof._data.time.scale import Timescale
from expgof._utils.checks import check_number
from expgof._utils.types import Array

_DAY, _QUARTER = 86_400, 900
#: In days. Every year has a 29 February, which its clock skips in three years of four.
CALENDAR = {"day": 1, "week": 7, "year": 366}
# The epoch was a Thursday, and weeks begin on Monday.
_SINCE_MONDAY = 3 * _DAY


class Cycle(NamedTuple):
    """Position t + offset, in cycles of `length`. Offset k holds from jump k - 1 to jump k."""

    length: float
    jumps: Array
    offsets: Array

    def position(self, times: Array) -> Array:
        """Return the cycles since one began, whose fraction is the phase."""
        return (times + self.offsets[self.jumps.searchsorted(times, "right")]) / self.length

    @property
    def leaps(self) -> tuple[Array, Array]:
        """The positions from which, and to which, the clock jumps."""
        before, after = self.jumps + self.offsets[:-1], self.jumps + self.offsets[1:]
        return before / self.length, after / self.length


def cycle_of(period: Any, scale: Timescale, first: float, last: float) -> Cycle:
    """Return a period on a log's scale, with the jumps of its clock between two times."""
    name = period if isinstance(period, str) else None
    if name is not None:
        if name not in CALENDAR:
            raise ValueError(f"period must be a length, 'day', 'week' or 'year'; got {period!r}.")
        if scale.tick is None:
            raise TypeError(f"A period of a {name} needs time stamps; for numbers, give a number.")
        period = timedelta(
            days=365.2425 if name == "year" and not scale.are_dates else CALENDAR[name]
        )
    check_number("period", length := scale.length(period, "period"), above=0)
    if not scale.are_dates:
        return Cycle(float(length), np.empty(0), np.array([scale.origin % length]))
    # Shifts of eight hours follow the wall clock too; tides do not.
    seconds = round(length / scale.second, 6)
    is_local = not (seconds % _DAY and _DAY % seconds)
    days = (int((scale.epoch + t / scale.second) // _DAY) for t in (first, last))
    jumps, offsets = _jumps(_Key(scale), is_local, name == "year", *days)
    offsets = (scale.epoch + offsets + _SINCE_MONDAY * (seconds == 7 * _DAY)) % seconds
    return Cycle(float(length), (jumps - scale.epoch) * scale.second, offsets * scale.second)


class _Key:
    """Stands for one scale in a cache; the logs of a bootstrap share theirs."""

    def __init__(self, scale: Timescale) -> None:
        self.scale = scale

    def __hash__(self) -> int:
        return id(self.scale)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and other.scale is self.scale


@lru_cache(maxsize=16)
def _jumps(key: _Key, is_local: bool, is_year: bool, first: int, last: int) -> tuple[Array, Array]:
    """Return the seconds from the epoch at which the offset changes, and its values."""
    scale = key.scale

    def offset(seconds: Array) -> Array:
        shifts = scale.local_shifts((seconds - scale.epoch) * scale.second) * is_local
        if not is_year:
            return shifts
        months = (seconds + shifts).astype("M8[s]").astype("M8[M]")
        years, month = np.divmod(months.astype(np.int64), 12)
        usual = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])[month]
        return shifts + _DAY * (366 * years + usual - months.astype("M8[D]").astype(np.int64))

    days = _DAY * np.arange(first - 1, last + 3)
    changing = days[:-1][np.diff(offset(days)) != 0]
    fine = np.unique(np.append(days[0], changing[:, None] + np.arange(0, _DAY + 1, _QUARTER)))
    offsets = offset(fine)
    is_jump = np.diff(offsets) != 0
    return fine[1:][is_jump], np.append(offsets[0], offsets[1:][is_jump])
