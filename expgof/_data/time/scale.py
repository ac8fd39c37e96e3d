"""The map between a user's times and the plain numbers that a log is computed in."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any

import numpy as np

from expgof._compat.records import stored_as
from expgof._data.time.moments import Moments, convert_ticks, finest_unit, on_one_clock, read_like
from expgof._data.time.zones import Zone, local_offsets, utc_offsets
from expgof._utils.types import Array

_NAMES = {
    "W": "weeks", "D": "days", "h": "hours", "m": "minutes", "s": "seconds",
    "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds",
}  # fmt: skip
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


@stored_as("scale")
@dataclass(frozen=True)
class Timescale:
    """Numbers count from `origin`, which is in ticks of `tick`. Plain numbers have no units."""

    origin: int = 0
    tick: str | None = None
    unit: str | None = None
    are_dates: bool = False
    zone: Zone = None
    #: Whether the numbers follow the local clock, as dates with no time of day do.
    is_local: bool = False

    @classmethod
    def of(cls, times: Moments, unit: str | None) -> "Timescale":
        """Return the scale on which some times lose no precision."""
        first = times.ticks.min() if len(times.ticks) else 0
        if times.unit is None:
            # Far from 0, as in seconds since 1970, floats cannot hold the edges of fine ticks.
            is_far = 2**63 > abs(first) > (2**50 if times.ticks.dtype.kind != "f" else 1e3)
            is_exact = is_far and (times.ticks.dtype.kind != "f" or np.ptp(times.ticks) < first)
            return cls(int(first) if is_exact else 0)
        scale = cls(
            int(first) * times.are_dates, times.unit, unit or "s", times.are_dates, times.zone
        )
        if times.zone is None or not len(times.ticks):
            return scale
        some = times._replace(ticks=times.ticks[:: 1 + len(times.ticks) // 2000])
        return replace(scale, is_local=scale._follows_local_clock(scale.numbers(some)))

    def _follows_local_clock(self, numbers: Array) -> bool:
        """Tell whether times are dates, or heap on one time of day through a change of clocks."""
        seconds = self._local_seconds(numbers) % 86_400
        levels, counts = np.unique(seconds, return_counts=True)
        is_heaped = seconds == levels[counts.argmax()]
        # An hourly clock has as many an hour before or after.
        n_beside = np.isin((seconds - levels[counts.argmax()]) % 86_400, (3600, 82_800)).sum()
        is_heap = counts.max() >= max(8, len(numbers) / 10, 5 * n_beside)
        return not seconds.any() or bool(is_heap and np.ptp(self._offsets(numbers[is_heaped])))

    @property
    def name(self) -> str | None:
        """The unit, as a word in the plural."""
        return self.unit and _NAMES[self.unit]

    @property
    def second(self) -> float:
        """The length of a second."""
        return float(convert_ticks(np.ones(1), "s", self.unit or "s")[0])

    @property
    def step(self) -> float:
        """The length of a tick; 0 for plain numbers."""
        return (
            float(convert_ticks(np.ones(1), self.tick, self.unit or "s")[0]) if self.tick else 0.0
        )

    @property
    def epoch(self) -> float:
        """The seconds from 1970 to the origin."""
        return float(convert_ticks(np.array([self.origin]), self.tick or "s", "s")[0])

    def numbers(self, times: Any, name: str = "t") -> Array:
        """Return times of the log's kind as numbers. Text and naive dates are in its zone."""
        origin = Moments(np.array([self.origin]), self.tick, self.are_dates, self.zone)
        (ticks, first), tick = on_one_clock([read_like(times, name, origin), origin])
        if tick is None:
            return (ticks - first if self.origin else ticks).astype(float, copy=False)
        if (
            len(ticks)
            and max(int(ticks.max()) - int(first[0]), int(first[0]) - int(ticks.min())) >= 2**63
        ):
            ticks = ticks.astype(object)
        found = convert_ticks(ticks - first, tick, self.unit or "s")
        if self.is_local:
            found += (self._offsets(found) - self._offsets(np.zeros(1))) * self.second
        return found

    def length(self, value: Any, name: str) -> Any:
        """Return a duration in the unit, and anything else as it is."""
        if not isinstance(value, (timedelta, np.timedelta64)):
            return value
        if self.tick is None:
            raise TypeError(f"{name} is a duration, but the times are numbers; give a number.")
        return float(np.timedelta64(value) / np.timedelta64(1, "s")) * self.second

    def times(self, numbers: Array, local: bool = False) -> Array:
        """Undo `numbers`. With `local`, dates are ``datetime64`` values on the local clock."""
        if self.tick is None:
            return numbers + self.origin
        tick = finest_unit([self.tick, "us"])
        origin = int(Moments(np.array([self.origin]), self.tick).in_unit(tick)[0])
        ticks = np.rint(convert_ticks(numbers, self.unit or "s", tick)).astype(np.int64) + origin
        found = ticks.view(f"{'M' if self.are_dates else 'm'}8[{tick}]")
        if self.zone is None:
            return found
        wall = found + self._offsets(numbers * (not self.is_local)).astype("m8[s]")
        if local or not isinstance(self.zone, tzinfo):
            return wall
        if self.is_local:
            # Attaching a pytz zone to a wall time would give local mean time, so go through UTC.
            seconds = wall.astype("M8[s]").astype(np.int64)
            found = wall - local_offsets(self.zone, seconds).astype("m8[s]")
        since = (found - np.datetime64(0, "s")).astype("m8[us]").tolist()
        return np.array([(_EPOCH + each).astimezone(self.zone) for each in since])

    def local_shifts(self, numbers: Array) -> Array:
        """Return the seconds to add to `epoch` and the time since, to read the local clock."""
        return self._offsets(numbers * (not self.is_local))

    def _offsets(self, numbers: Array) -> Array:
        seconds = np.floor(self.epoch + numbers / self.second + 1e-4).astype(np.int64)
        return utc_offsets(self.zone, seconds)

    def _local_seconds(self, numbers: Array) -> Array:
        return np.round(self.epoch + numbers / self.second, 3) + self._offsets(numbers)
