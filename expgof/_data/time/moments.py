"""Event times of any kind as whole ticks, and the gaps between them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from expgof._data.frames import only_column
from expgof._data.inputs import decoded, is_missing, read_columns
from expgof._data.time.dates import parse_dates
from expgof._data.time.zones import Zone, local_offsets, observed_zone, utc_offsets, zone_of
from expgof._utils.cells import Cells
from expgof._utils.exceptions import RowError
from expgof._utils.types import Array

_WORDS = {"weeks": "W", "days": "D", "hours": "h", "minutes": "m", "seconds": "s"}
_NANOSECONDS = {
    "W": 604_800 * 10**9, "D": 86_400 * 10**9, "h": 3600 * 10**9, "m": 60 * 10**9, "s": 10**9,
    "ms": 10**6, "us": 10**3, "ns": 1,
}  # fmt: skip
_TEXT = (str, np.str_)
_LARGEST_TICK = 2**63 - 1
_MOMENTS = (date, timedelta, np.datetime64, np.timedelta64)


class Moments(NamedTuple):
    """Times as numbers, or as whole ticks of a clock, so that subtracting them loses nothing."""

    ticks: Array
    #: NumPy's code for the length of a tick; None for plain numbers.
    unit: str | None
    #: Whether they are dates, rather than durations or numbers.
    are_dates: bool = False
    #: Dates that have one are in UTC.
    zone: Zone = None

    def in_unit(self, unit: str) -> Array:
        """Return the ticks of a finer clock, as Python's unbounded integers where needed."""
        factor = _NANOSECONDS[self.unit or unit] // _NANOSECONDS[unit]
        return self.ticks if factor == 1 else self.ticks.astype(object) * factor


class Zoned(NamedTuple):
    """A column of times that may have missing ones. Dates that have a zone are in UTC."""

    stamps: Array
    zone: Zone


def interarrival_times(times: Any, unit: str | None = None) -> Array:
    """Return the gaps between successive events, earliest first.

    Parameters
    ----------
    times : array-like of shape (n_events,)
        Numbers, ``datetime64`` values, ``datetime`` objects or pandas time stamps, in any order.
        Times with a zone give elapsed time, across daylight-saving changes too.
    unit : str, default=None
        For dates, the unit of the result: "W", "D", "h", "m", "s", "ms", "us", "ns", or "weeks",
        "days", "hours", "minutes", "seconds". None gives ``timedelta64`` values, which the tests
        accept. Numbers keep their own unit.

    Returns
    -------
    ndarray of shape (n_events - 1,)
        The gaps, in time order.

    See Also
    --------
    expgof.process.EventLog : Keeps the window of observation, strata and the clock too.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof import interarrival_times
    >>> dates = np.array(["2024-03-10", "2024-03-01", "2024-03-03"], dtype="datetime64[D]")
    >>> interarrival_times(dates, unit="days")
    array([2., 7.])
    """
    moments = read_moments(times)
    unit = read_unit(unit, moments)
    if len(moments.ticks) < 2:
        raise ValueError(f"times must be 1-D with at least 2 events; got shape {np.shape(times)}.")
    gaps = differences(np.sort(moments.ticks))
    if moments.unit is None:
        return gaps.astype(float)
    if unit is None:
        return _as_durations(gaps, moments.unit)
    return convert_ticks(gaps, moments.unit, unit)


def read_unit(unit: str | None, times: Moments) -> str | None:
    """Return NumPy's code for the unit that a user asks for."""
    if unit is not None and unit not in (*_NANOSECONDS, *_WORDS):
        raise ValueError(f"unit must be None or one of {[*_NANOSECONDS, *_WORDS]}; got {unit!r}.")
    if unit is not None and times.unit is None:
        raise ValueError("unit applies to dates, but times holds numbers; leave unit at None.")
    return unit and _WORDS.get(unit, unit)


def read_like(values: Any, name: str, times: Moments) -> Moments:
    """Return times that go with others. Text is parsed, and a date without a zone takes theirs."""
    parts = [values]
    if isinstance(values, list) and times.are_dates and any(type(v) in _TEXT for v in values):
        parts = [parse_moment(v, name, times.zone) if type(v) in _TEXT else [v] for v in values]
    found = [read_moments(part, name) for part in parts]
    for k, each in enumerate(found):
        if (each.unit is None, each.are_dates) != (times.unit is None, times.are_dates):
            raise TypeError(
                f"{name} and times must both be numbers, dates or durations; convert one."
            )
        if times.zone is not None and each.zone is None:
            unit = finest_unit([each.unit, "s"])
            ticks, second = each.in_unit(unit), 10**9 // _NANOSECONDS[unit]
            offsets = local_offsets(times.zone, (ticks // second).astype(np.int64))
            found[k] = Moments(ticks - offsets.astype(ticks.dtype) * second, unit, True)
    pieces, common = on_one_clock(found)
    return times._replace(ticks=np.concatenate(pieces), unit=common)


def on_one_clock(moments: list[Moments]) -> tuple[list[Array], str | None]:
    """Return the ticks of like times in one type and the finest of their units, and that unit."""
    unit = moments[0].unit and finest_unit(each.unit for each in moments)
    arrays = [each.ticks if unit is None else each.in_unit(unit) for each in moments]
    if any(array.dtype.kind == "f" and len(array) for array in arrays):
        return [array.astype(float, copy=False) for array in arrays], unit
    fits = all(max(-int(a.min()), int(a.max())) < 2**63 for a in arrays if len(a))
    return [array.astype(np.int64 if fits else object, copy=False) for array in arrays], unit


def read_moments(times: Any, name: str = "times") -> Moments:
    """Return event times of any kind, checked."""
    if isinstance(times, Moments):
        return times
    times = decoded(only_column(times))
    array = _as_array(times)
    if array.ndim != 1:
        raise ValueError(f"{name} must be 1-D with at least 2 events; got shape {array.shape}.")
    if np.ma.is_masked(times):
        raise _missing(name)
    if array.dtype.kind not in "Mm":
        return _from_plain(array, name) if len(array) else Moments(np.empty(0), None)
    if np.isnat(array).any():
        raise _missing(name)
    return _from_clock(array, name)._replace(zone=zone_of(times))


def _from_plain(array: Array, name: str) -> Moments:
    """Return the times in an array of numbers or of objects."""
    kind = array.dtype.kind
    if kind in "US":
        raise TypeError(f"{name} holds text; parse it first, with pandas.to_datetime for instance.")
    if kind == "O" and any(map(_is_absent, array)):
        raise _missing(name)
    types = set(map(type, array)) if kind == "O" else set()
    if any(issubclass(each, _MOMENTS) for each in types):
        return _from_objects(array.tolist(), name)
    # Large whole numbers, such as nanoseconds, are subtracted before they become floats.
    if kind in "iu" or types == {int}:
        return Moments(array.astype(np.int64) if kind == "i" else array, None)
    if not np.isfinite(numbers := read_columns(array, name).values[0]).all():
        raise _missing(name)
    return Moments(numbers, None)


def read_column_of_times(values: Any, name: str) -> tuple[Moments, Array]:
    """Return the times that a column has, and which rows have one. Text is parsed as dates."""
    zone = values.zone if isinstance(values, Zoned) else zone_of(values := decoded(values))
    array = values.stamps if isinstance(values, Zoned) else _as_array(values)
    is_known = (
        ~np.array([*map(_is_absent, array)], bool) if array.dtype.kind == "O" else array == array
    )
    array = array[is_known]
    if len(array) and isinstance(array[0], str):
        array, zone, has_year = parse_dates(
            Cells(name, [*map(str.strip, array.tolist())], ()), None, []
        )
        if not has_year:
            raise ValueError(f"{name} holds dates with no year; convert them to whole dates.")
        is_known[is_known] = ~np.isnat(array)
        array = array[~np.isnat(array)]
    found = read_moments(array, name)
    return found if zone is None else found._replace(zone=zone), is_known


def dates_of_fields(year: Any, month: Any, day: Any) -> Array:
    """Return the dates whose year, month and day are columns; NaT where all three are missing."""
    fields = np.array([read_columns(each, "time").values[0] for each in (year, month, day)])
    year, month, day = np.nan_to_num(fields).astype(np.int64)
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    dates = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    is_date = (fields == [year, month, day]).all(axis=0) & (month >= 1) & (month <= 12)
    is_date &= dates.astype("M8[M]") == months
    if (is_wrong := ~is_date & ~np.isnan(fields).all(axis=0)).any():
        raise RowError(
            "this year, month and day are no date; correct them.", int(is_wrong.argmax())
        )
    return np.where(is_date, dates, np.datetime64("NaT"))


def differences(ticks: Array) -> Array:
    """Return the gaps of sorted ticks. Unsigned, those of 64-bit integers cannot overflow."""
    return np.diff(ticks.view(np.uint64) if ticks.dtype == np.int64 else ticks)


def finest_unit(units: Iterable[str | None]) -> str:
    """Return the shortest of some ticks."""
    return min(filter(None, units), key=_NANOSECONDS.__getitem__)


def convert_ticks(ticks: Array, unit: str, target: str) -> Array:
    """Return ticks as floats in another unit."""
    ratio = Fraction(_NANOSECONDS[unit], _NANOSECONDS[target])
    return ticks.astype(float) * ratio.numerator / ratio.denominator


def parse_moment(text: str, name: str, zone: Zone = None) -> Moments:
    """Return the one date that a text names. "now" and "today" are on the clock of `zone`."""
    if text in ("now", "today"):
        return _present(text, zone)
    try:
        if re.fullmatch(r"\d{4}(-\d\d(-\d\d[T ]\d\d)?)?", text):
            return read_moments(np.array([np.datetime64(text)]))
        stamps = parse_dates(Cells(name, [text.strip()], ()), None, [])
    except ValueError:
        stamps = None
    if stamps is None or not stamps.has_year:
        raise ValueError(
            f"{name} is {text!r}, which is no whole date, or may be read in several ways. Write it "
            "as 2024-05-31 or 2024-05-31T12:00."
        )
    return read_moments(stamps.values, name)._replace(zone=stamps.zone)


def _present(word: str, zone: Zone) -> Moments:
    """Return the present second or day. Stamps with no zone are on this computer's clock."""
    now = datetime.now(timezone.utc).astimezone()
    seconds = np.array([int(now.timestamp())])
    if word == "now" and zone is not None:
        return Moments(seconds, "s", True, timezone.utc)
    local = seconds + utc_offsets(now.tzinfo if zone is None else zone, seconds)
    return Moments(local, "s", True) if word == "now" else Moments(local // 86_400, "D", True)


def _as_array(times: Any) -> Array:
    # NumPy would bring mixed units to the finest, and overflow in silence.
    if isinstance(times, (list, tuple)) and times and isinstance(times[0], _MOMENTS):
        return np.fromiter(times, object)
    # Asked for datetime64, pandas converts to UTC without making an object of each stamp.
    dtype: Any = getattr(times, "dtype", None)
    return np.asarray(times, f"M8[{dtype.unit}]" if getattr(dtype, "tz", None) else None)


def _from_clock(array: Array, name: str) -> Moments:
    kind, (unit, multiple) = array.dtype.kind, np.datetime_data(array.dtype)
    if kind == "M" and unit in ("Y", "M"):
        unit = "D"
    if unit not in _NANOSECONDS:
        raise TypeError(f"{name} is in the unit {unit!r}; convert it to one from weeks to ns.")
    ticks = array.astype(f"{kind}8[{unit}]", copy=multiple != 1).view(np.int64)
    return Moments(ticks, unit, kind == "M")


def _from_objects(items: list[Any], name: str) -> Moments:
    if len({getattr(item, "tzinfo", None) is None for item in items}) > 1:
        raise ValueError(f"{name} mixes stamps with and without a time zone; give them all a zone.")
    parts = [_from_clock(np.array([_to_numpy(item, name)]), name) for item in items]
    if len({part.are_dates for part in parts}) > 1:
        raise TypeError(f"{name} mixes dates with durations; convert or remove one kind.")
    unit = finest_unit(part.unit for part in parts)
    ticks = np.array([int(part.in_unit(unit)[0]) for part in parts], dtype=object)
    zone: Zone = getattr(items[0], "tzinfo", None)
    if zone is not None and len({str(item.tzinfo) for item in items}) > 1:
        offsets = np.array([int(item.utcoffset().total_seconds()) for item in items])
        zone = observed_zone(np.array([int(item.timestamp()) for item in items]), offsets)
    return Moments(ticks, unit, parts[0].are_dates, zone)


def _to_numpy(item: Any, name: str) -> np.datetime64 | np.timedelta64:
    if not isinstance(item, _MOMENTS):
        raise TypeError(f"{name} mixes dates with {item!r}; convert or remove it.")
    if hasattr(item, "to_numpy"):  # pandas' own types, which hold nanoseconds
        return item.to_numpy()
    # Python subtracts two times of one zone on the wall clock, which daylight saving upsets.
    if isinstance(item, datetime) and item.tzinfo is not None:
        item = item.astimezone(timezone.utc).replace(tzinfo=None)
    if isinstance(item, (timedelta, np.timedelta64)):
        return np.timedelta64(item)
    return np.datetime64(item)


def _as_durations(gaps: Array, unit: str) -> Array:
    """Return timedelta64 values, in a coarser unit if they need one and it loses nothing."""
    for coarser in reversed(_NANOSECONDS):
        factor = _NANOSECONDS[coarser] // _NANOSECONDS[unit]
        if factor and int(gaps.max()) // factor <= _LARGEST_TICK and not (gaps % factor).any():
            return (gaps // factor).astype(np.int64).view(f"m8[{coarser}]")
    raise ValueError(
        f"A gap is too long for timedelta64[{unit}]; give a unit, such as unit='seconds'."
    )


def _is_absent(item: Any) -> bool:
    return is_missing(item) or bool(item != item)


def _missing(name: str) -> ValueError:
    advice = {
        "times": "Remove them if no event is lost by it; a lost event joins two gaps into one.",
        "outages": "Give both ends; an outage that goes on ends with the observation.",
    }.get(name.split()[0], "Give a time for each.")
    return ValueError(f"{name} holds missing or infinite values. {advice}")
