"""The columns of a table of events, as numbers on one scale, with the unit of each row."""

from collections.abc import Hashable
from typing import Any, NoReturn

import numpy as np

from expgof._data.frames import named_columns
from expgof._data.inputs import read_columns, read_event
from expgof._data.time.moments import Moments, read_column_of_times, read_unit
from expgof._data.time.scale import Timescale
from expgof._utils.arguments import argument
from expgof._utils.exceptions import RowError
from expgof._utils.types import Array
from expgof.process._log.arguments import kind_of_bounds, label_key, read_labels
from expgof.process._log.checks import refuse_row
from expgof.process._log.events import Source

_MOST_LISTED = 20


class Columns:
    """The columns of one frame, by name."""

    def __init__(self, frame: Any, name: str = "frame") -> None:
        self._columns, self._name = named_columns(frame, name), name
        self.names = list(self._columns)

    def __contains__(self, key: Any) -> bool:
        return isinstance(key, str) and key in self._columns

    def get(self, key: Any, role: str) -> Any:
        """Return the column that an argument names."""
        if not isinstance(key, Hashable) or key not in self._columns:
            known = ", ".join(map(repr, self.names[:_MOST_LISTED]))
            raise ValueError(f"{role}={key!r:.60} is not a column of {self._name}; it has {known}.")
        return self._columns[key]

    def times(self, key: Any, role: str, scale: Timescale) -> Array:
        """Return a column of times as numbers; NaN where it has none."""
        moments, is_known = read_column_of_times(self.get(key, role), role)
        numbers = np.full(len(is_known), np.nan)
        if is_known.any():
            numbers[is_known] = scale.numbers(moments, role)
        return numbers


class EventTable:
    """The rows of a frame, each with its time and its unit."""

    def __init__(
        self, columns: Columns, time: Any, strata: Any, unit: str | None, **bounds: Any
    ) -> None:
        """`bounds` are the starts, ends and windows that may name further units."""
        self.columns, moments = columns, _read_times(columns, time)
        if not len(moments.ticks) and moments.unit is None:
            moments = kind_of_bounds(start=bounds["start"], end=bounds["end"]) or moments
        self.scale = Timescale.of(moments, read_unit(unit, moments))
        self.times = self.scale.numbers(moments)
        labels = None if strata is None else columns.get(strata, "strata")
        self.codes, self.labels = read_labels(labels, None, len(self.times), *bounds.values())
        self.n_units = len(self.labels or [0])

    @property
    def source(self) -> Source:
        """The labels and the scale."""
        return Source(self.labels, scale=self.scale)

    def numbers(self, key: Any, role: str) -> Array:
        """Return a column of numbers; NaN where it has none."""
        return read_columns(self.columns.get(key, role), role).values[0]

    def flags(self, key: Any, role: str) -> Array:
        """Return a column of flags; all true if none is named."""
        if key is None:
            return np.ones(len(self.times), dtype=bool)
        flags = read_event(self.columns.get(key, role), read_columns(self.times))[0]
        self.refuse(np.isnan(flags), f"has no value for {argument(role)}; fill it in")
        return flags == 1

    def codes_of(self, labels: list[Any]) -> Array:
        """Return the units that have some labels."""
        known = {label_key(label): code for code, label in enumerate(self.labels or ())}
        return np.array([known[label_key(label)] for label in labels], dtype=np.intp)

    def unit(self, code: int) -> str:
        """Return what to call a unit in a message."""
        return f"unit {self.labels[code]!r}" if self.labels else "the log"

    def refuse(self, is_wrong: Array, problem: str) -> None:
        """Raise an error about the first of some rows, if there is one."""
        if is_wrong.any():
            refuse_row(self.labels, self.codes, is_wrong, problem)

    def refuse_unit(self, code: int, problem: str) -> NoReturn:
        """Raise an error about a unit, at its last row if it has one."""
        rows, text = np.flatnonzero(self.codes == code), f"{self.unit(code)} {problem}."
        raise RowError(text, int(rows[-1])) if len(rows) else ValueError(text)


def _read_times(columns: Columns, time: Any) -> Moments:
    if time is None:  # The rows are in time order.
        return Moments(np.arange(len(columns.get(columns.names[0], "time"))), None)
    is_split = isinstance(time, (list, tuple)) and len(time) == 3
    moments, is_known = read_column_of_times(
        _dates(columns, time) if is_split else columns.get(time, "time"), "time"
    )
    if not is_known.all():
        problem = "this row has no time. Remove it if no event is lost by that, or fill it in."
        raise RowError(problem, int(is_known.argmin()))
    return moments


def _dates(columns: Columns, keys: Any) -> Array:
    """Return the dates whose year, month and day are columns."""
    fields = np.array([read_columns(columns.get(key, "time"), "time").values[0] for key in keys])
    year, month, day = np.nan_to_num(fields).astype(np.int64)
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    dates = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    is_date = (fields == [year, month, day]).all(axis=0) & (month >= 1) & (month <= 12)
    if not (is_date := is_date & (dates.astype("M8[M]") == months)).all():
        raise RowError("this year, month and day are no date; correct them.", int(is_date.argmin()))
    return dates
