"""Which values of a column a condition of `where` keeps."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from expgof._data.inputs import is_missing
from expgof._utils.types import Array
from expgof.process._log.arguments import label_key
from expgof.process._log.frames.columns import Columns

_MOST_LISTED = 8


def matches(values: list[Any], condition: Any, key: Any) -> Array:
    """Flag the values that a condition keeps. One more flag, the last, is for a blank cell."""
    if callable(condition):
        return _by_function(values, condition, key)
    is_several = isinstance(condition, Iterable) and not isinstance(condition, str)
    wanted = list(condition) if is_several else [condition]
    positions = {label_key(value): k for k, value in enumerate(values)}
    found = np.zeros(len(values) + 1, dtype=bool)
    for value in wanted:
        if not is_missing(value) and label_key(value) not in positions:
            known = ", ".join(
                repr(str(each)[:20]) if isinstance(each, str) else str(each)
                for each in values[:_MOST_LISTED]
            )
            raise ValueError(f"where finds no {value!r} in {key!r}, which holds {known}.")
        found[positions.get(label_key(value), -1)] = True
    return found


def meets_conditions(frame: Columns, where: Mapping[Any, Any], n_rows: int) -> Array:
    """Flag the rows that no condition on the frame's own columns leaves out."""
    is_kept = np.ones(n_rows, dtype=bool)
    for key in filter(frame.__contains__, where):
        codes, values = frame.labels(key, "where")
        is_kept &= matches(values, where[key], key)[codes]
    return is_kept


def _by_function(values: list[Any], function: Any, key: Any) -> Array:
    given = np.array([*values, np.nan], dtype=object)
    with np.errstate(invalid="ignore"):
        found = np.asarray(function(given[:-1]))
        try:
            [keeps_blank] = function(given[-1:])
        except (
            TypeError,
            ValueError,
            AttributeError,
        ):  # NaN cannot be compared with text or dates.
            keeps_blank = False
    if found.shape != (len(values),):
        raise ValueError(f"The function for {key!r} in where must return one flag for each value.")
    return np.append(found, keeps_blank).astype(bool)
