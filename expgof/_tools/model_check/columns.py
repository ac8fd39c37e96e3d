"""The columns of any table, as floats, as dates, or as objects that stand for categories."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import narwhals as nw
import numpy as np
from scipy import sparse

from expgof._utils.types import Array


def columns_of(table: Any, prefix: str) -> Iterator[tuple[Any, Array]]:
    """Yield each column with its name. In a column of objects, None stands for missing."""
    # One of SciPy's sparse formats is a dict too.
    table = table.toarray() if sparse.issparse(table) else table
    if isinstance(table, dict):
        for name, column in table.items():
            yield name, next(columns_of(column, prefix))[1]
        return
    found = nw.from_native(table, pass_through=True, eager_only=True, allow_series=True)
    if isinstance(found, (nw.DataFrame, nw.Series)):
        for column in [found] if isinstance(found, nw.Series) else found.iter_columns():
            yield prefix if column.name in (None, "") else column.name, _from_series(column)
        return
    # Left to itself, NumPy gives each cell of a list the width of the longest text.
    array = np.array(table, dtype=object) if isinstance(table, (list, tuple)) else np.asarray(table)
    if array.ndim not in (1, 2):
        raise ValueError(f"Features must be a table of rows; got the shape {array.shape}.")
    if array.ndim == 1:
        yield prefix, _from_array(array)
        return
    for index, values in enumerate(array.T):
        yield f"{prefix}{index}", _from_array(values)


def categories_of(values: Array) -> tuple[list[str | None], Array]:
    """Return the distinct values as sorted text, None last, and each row's place among them."""
    texts = [None if value is None else str(value) for value in values]
    levels = sorted(set(texts), key=lambda text: (text is None, text or ""))
    places = {text: k for k, text in enumerate(levels)}
    return levels, np.fromiter(map(places.__getitem__, texts), np.int32, len(texts))


def _from_series(column: Any) -> Array:
    if column.dtype.is_numeric() and column.dtype != nw.Decimal:
        return np.asarray(column.cast(nw.Float64).to_numpy(), dtype=float)
    if column.dtype == nw.Datetime and column.dtype.time_zone is None:
        return _from_array(column.to_numpy())
    values = np.fromiter(column.to_list(), object, len(column))
    values[column.is_null().to_numpy()] = None
    is_label = column.dtype in (nw.Categorical, nw.Enum, nw.Boolean)
    return values if is_label else _from_objects(values)


def _from_array(values: Array) -> Array:
    if values.dtype.kind == "M":
        return values
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s")
    if values.dtype.kind in "fiu":
        return values.astype(float, copy=False)
    return (
        _from_objects(values.astype(object)) if values.dtype.kind == "O" else values.astype(object)
    )


def _from_objects(values: Array) -> Array:
    """Return objects as numbers or dates if all are, and else as they are."""
    is_missing = np.fromiter(map(_is_missing, values), bool, len(values))
    values[is_missing] = None
    kinds = set(map(type, values[~is_missing]))
    if kinds <= {bool, np.bool_}:
        return values
    if all(issubclass(kind, (timedelta, np.timedelta64)) for kind in kinds):
        return np.array([None if v is None else v / np.timedelta64(1, "s") for v in values], float)
    if all(issubclass(kind, (Real, Decimal)) for kind in kinds):
        return values.astype(float)
    if all(issubclass(kind, (date, np.datetime64)) or kind.__name__ == "Period" for kind in kinds):
        return np.array([_local_time(value) for value in values], dtype="datetime64[us]")
    return values


def _is_missing(value: Any) -> bool:
    # pandas' NA refuses to be compared.
    return (
        value is None
        or type(value).__name__ == "NAType"
        or (value != value) is True
        or (isinstance(value, np.generic) and bool(value != value))
    )


def _local_time(value: Any) -> Any:
    """Return a moment as its own clock showed it, and a period as its start."""
    value = getattr(value, "start_time", value)
    return value.replace(tzinfo=None) if isinstance(value, datetime) else value
