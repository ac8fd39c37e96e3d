"""The columns of one frame, read as times, numbers, flags or labels."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from expgof._data.flags import flags_of
from expgof._data.frames import named_columns
from expgof._data.labels import Labels, factorised
from expgof._data.time.moments import Moments, dates_of_fields, read_column_of_times
from expgof._data.time.scale import Timescale
from expgof._utils.types import Array

_MOST_LISTED = 20


class Columns:
    """The columns of one frame, by name."""

    def __init__(self, frame: Any, name: str = "frame") -> None:
        self._columns, self.name = named_columns(frame, name), name
        self.names = list(self._columns)

    def __contains__(self, key: Any) -> bool:
        return isinstance(key, Hashable) and key in self._columns

    def has_bound(self, value: Any) -> bool:
        """Tell whether a start or an end names a column. A number is a time, and no name."""
        return isinstance(value, str) and value in self

    def get(self, key: Any, role: str) -> Any:
        """Return the column that an argument names."""
        if key not in self:
            known = ", ".join(map(repr, self.names[:_MOST_LISTED]))
            raise ValueError(f"{role}={key!r:.60} is not a column of {self.name}; it has {known}.")
        return self._columns[key]

    def moments(self, key: Any, role: str) -> tuple[Moments, Array]:
        """Return the times that a column has, and which rows have one."""
        if key is None:  # The rows are in time order.
            column = np.arange(len(self.get(self.names[0], role)))
        elif isinstance(key, (list, tuple)) and len(key) == 3:
            column = dates_of_fields(*(self.get(each, role) for each in key))
        else:
            column = self.get(key, role)
        return read_column_of_times(column, role)

    def times(self, key: Any, role: str, scale: Timescale) -> Array:
        """Return a column of times as numbers; NaN where it has none."""
        return spread(*self.moments(key, role), role, scale)

    def flags(self, key: Any, role: str, n_rows: int) -> Array:
        """Return 1, 0 or NaN for each row; all 1 if no column is named."""
        return np.ones(n_rows) if key is None else flags_of(self.get(key, role), n_rows)

    def labels(self, key: Any, role: str, n_rows: int | None = None) -> Labels:
        """Return a column of labels. Empty text is a label only for a unit."""
        return factorised(self.get(key, role), role, n_rows, () if role == "strata" else {""})


def spread(moments: Moments, is_known: Array, role: str, scale: Timescale) -> Array:
    """Return a number for each row, from the times of the rows that have one."""
    numbers = np.full(len(is_known), np.nan)
    if is_known.any():
        numbers[is_known] = scale.numbers(moments, role)
    return numbers
