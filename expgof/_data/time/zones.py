"""Local time. A zone is a `tzinfo`, or the offsets that some stamps were written with."""

from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from expgof._utils.types import Array

#: An array has two rows of seconds: from when each offset holds, and that offset.
Zone: TypeAlias = tzinfo | Array | None
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
# Clocks change on a quarter of an hour, and at most once a day.
_DAY, _QUARTER = 86_400, 900


def zone_of(times: Any) -> Zone:
    """Return the zone of a column of pandas, polars or pyarrow."""
    kind = getattr(times, "dtype", getattr(times, "type", None))
    kind = getattr(kind, "pyarrow_dtype", kind)
    zone = getattr(kind, "tz", None) or getattr(kind, "time_zone", None)
    if not isinstance(zone, str):
        return zone
    return datetime.strptime(zone, "%z").tzinfo if zone[0] in "+-" else _named(zone)


def _named(name: str) -> tzinfo:
    try:
        return timezone.utc if name == "UTC" else ZoneInfo(name)
    except ZoneInfoNotFoundError:
        raise ValueError(
            f"The time zone {name!r} is not known here. Install or upgrade the package tzdata, or "
            "convert the times to UTC."
        ) from None


def observed_zone(seconds: Array, offsets: Array) -> Array:
    """Return the zone in which each stamp's offset holds until the next stamp's."""
    if offsets.min() == offsets.max():
        return np.array([[seconds.min()], [offsets[0]]])
    order = np.argsort(seconds, kind="stable")
    changes = order[np.flatnonzero(np.diff(offsets[order], prepend=np.nan))]
    return np.array([seconds[changes], offsets[changes]])


def utc_offsets(zone: Zone, seconds: Array) -> Array:
    """Return how many seconds local time is ahead, at some seconds from the epoch."""
    if zone is None:
        return np.zeros(np.shape(seconds), dtype=np.int64)
    if isinstance(zone, np.ndarray):
        return zone[1][np.maximum(zone[0].searchsorted(seconds, "right") - 1, 0)]
    offsets = _look_up(zone, seconds // _DAY * _DAY)
    changing = offsets != _look_up(zone, (seconds // _DAY + 1) * _DAY)
    offsets[changing] = _look_up(zone, seconds[changing] // _QUARTER * _QUARTER)
    return offsets


def local_offsets(zone: Zone, local_seconds: Array) -> Array:
    """Return the same for times on the local clock."""
    return utc_offsets(zone, local_seconds - utc_offsets(zone, local_seconds))


def _look_up(zone: tzinfo, seconds: Array) -> Array:
    distinct, positions = np.unique(seconds, return_inverse=True)
    moments = ((_EPOCH + timedelta(seconds=each)).astimezone(zone) for each in distinct.tolist())
    found = [(moment.utcoffset() or timedelta()).total_seconds() for moment in moments]
    return np.array(found, dtype=np.int64)[positions]
