"""Conversion of arrays, lists and data frames to floats, with errors that name the column."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from expgof._data.frames import column_names
from expgof._utils.text import counted
from expgof._utils.types import Array

_SECOND = np.timedelta64(1, "s")
_DATES = "holds dates, not waiting times; pass interarrival_times(dates) to test their gaps."


class Columns(NamedTuple):
    """Numbers with one row for each of the user's columns; NaN stands for a missing value."""

    values: Array
    one_dimensional: bool
    names: list[Any] | None
    durations: bool
    #: The relative rounding error of the type that the numbers came in.
    precision: float

    def label(self, index: int) -> str:
        """Return what to call a column in a message."""
        return column_label(self.names, self.one_dimensional, index)


def column_label(names: Sequence[Any] | None, one_dimensional: bool, index: int) -> str:
    """Return what to call a column in a message."""
    return "X" if one_dimensional else f"column {index if names is None else names[index]!r}"


def read_columns(data: Any, name: str = "X", allow_flags: bool = False) -> Columns:
    """Return `data` as floats; durations become seconds. The result may share its memory."""
    if type(data) is np.ndarray and data.dtype == float and data.ndim == 1 and data.size:
        return Columns(data[None], True, None, False, 1e-15)
    if sparse.issparse(data):
        raise TypeError(f"{name} is sparse, and sparse input is not supported; use .toarray().")
    if type(data).__name__ == "EventLog":
        raise ValueError(f"{name} is a log of events; test it with process.PoissonProcessTest.")
    names = column_names(data)
    if names and (parts := _typed_columns(data, len(names))):
        _check_shape((len(parts[0]), len(parts)), name)
        return _join(parts, names, name, allow_flags)

    array = _as_array(data, name)
    _check_shape(array.shape, name)
    if array.ndim == 1:
        values, durations = _to_float(array, name, allow_flags)
        return Columns(values[None], True, None, durations, _precision(array))
    if array.dtype.kind in "fiu":
        return Columns(array.T.astype(float, copy=False), False, names, False, _precision(array))
    return _join(list(array.T), names, name, allow_flags)


def decoded(values: Any) -> Any:
    """Undo pyarrow's dictionary encoding, whose nulls would reach NumPy as one of the values."""
    kind = getattr(values, "type", None)
    return values.cast(kind.value_type) if hasattr(kind, "index_type") else values  # type: ignore[union-attr]


def check_same_order(values: Any, name: str, X: Any) -> None:
    """Refuse values that carry the labels of X in another order; they are matched by position."""
    ours, theirs = (getattr(each, "index", None) for each in (X, values))
    labelled = all(hasattr(index, "isin") for index in (ours, theirs))
    if labelled and not ours.equals(theirs) and ours.isin(theirs).all() and theirs.isin(ours).all():  # type: ignore[union-attr]
        raise ValueError(
            f"{name} has the row labels of X in another order. Pass {name}.loc[X.index] to match "
            f"them by label, or {name}.to_numpy() to match them by position."
        )
    positions = {label: j for j, label in enumerate(column_names(X) or ())}
    labels = column_names(values) or []
    moved = any(positions.get(label, j) != j for j, label in enumerate(labels))
    if moved and len(labels) > 1 and labels != column_names(X):
        raise ValueError(
            f"{name} has column labels of X in another order. Pass {name}[X.columns] to match them "
            f"by label, or {name}.to_numpy() to match them by position."
        )


def read_event(event: Any, data: Columns) -> Array:
    """Return 1 for each failure, 0 for each censored time and NaN for each missing flag."""
    advice = (
        "event must hold booleans or 0/1, with 1 for an observed failure. "
        "Pass a comparison, such as event=(status == 2) for R's 1/2 coding"
    )
    try:
        flags = read_auxiliary(event, "event", data).values
    except TypeError as error:
        raise TypeError(f"{advice}. {error}") from None
    wrong = (flags != 0) & (flags != 1) & ~np.isnan(flags)
    if wrong.any():
        raise ValueError(f"{advice}; it holds {flags[wrong][0]:g}.")
    return flags


def looks_like_flags(values: Any) -> bool:
    """Tell whether values are all booleans or 0/1."""
    array = np.asarray(values)
    return array.dtype.kind in "bfiu" and bool(np.isin(array, (0, 1)).all())


def to_seconds(value: Any) -> Any:
    """Return a duration in seconds, and anything else as it is."""
    if isinstance(value, timedelta):
        return value / timedelta(seconds=1)
    return float(value / _SECOND) if isinstance(value, np.timedelta64) else value


def is_missing(value: Any) -> bool:
    """Tell None, and pandas's NA and NaT, without importing pandas."""
    return value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")


def read_auxiliary(values: Any, name: str, data: Columns) -> Columns:
    """Read one value for each row of the data, or one for each of its cells."""
    read = read_columns(values, name, allow_flags=name == "event")
    n_columns, n_rows = data.values.shape
    if read.values.shape not in ((1, n_rows), (n_columns, n_rows)):
        raise ValueError(
            f"{name} has shape {np.shape(values)}, but X has {n_rows} rows and "
            f"{counted(n_columns, 'column')}; give {name} the length of X, or its shape."
        )
    return read._replace(values=np.broadcast_to(read.values, data.values.shape))


def _typed_columns(frame: Any, width: int) -> list[Array] | None:
    """Return a frame's columns one by one, if converting them at once would hide their types."""
    if hasattr(frame, "num_columns"):
        return [np.asarray(decoded(frame.column(j))) for j in range(width)]
    types = set(getattr(frame, "dtypes", ()))
    is_pandas = hasattr(frame, "iloc")
    if len(types) > 1 or (is_pandas and not all(isinstance(t, np.dtype) for t in types)):
        cells = frame.iloc if is_pandas else frame
        return [_as_array(cells[:, j], "A column") for j in range(width)]
    return None


def _as_array(data: Any, name: str) -> Array:
    if isinstance(data, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(data)
        if data.dtype.kind in "fiu":
            return np.where(mask, np.nan, data.data)
        blank = np.array("NaT", data.dtype) if data.dtype.kind == "m" else np.array(None)
        return np.where(mask, blank, data.data)
    # Before 2.2, pandas turns its nullable floats into objects, which hides their precision.
    plain = getattr(getattr(data, "dtype", None), "numpy_dtype", None)
    if plain is not None and plain.kind == "f":
        return data.to_numpy(dtype=plain, na_value=np.nan)
    try:
        return np.asarray(decoded(data))
    except ValueError as error:
        raise ValueError(
            f"{name} is not rectangular; pad short columns with NaN and use nan_policy='omit'."
        ) from error


def _check_shape(shape: tuple[int, ...], name: str) -> None:
    if len(shape) not in (1, 2):
        raise ValueError(
            f"{name} must be a 1-D sequence of numbers, or 2-D with one sample in each column; "
            f"it has {len(shape)} dimensions."
        )
    if 0 in shape:
        # scikit-learn's checks look for these very words.
        what = "samples" if shape[0] == 0 else "feature(s)"
        raise ValueError(
            f"{name} is empty: 0 {what} (shape={shape}) while a minimum of 1 is required."
        )


def _precision(array: Array) -> float:
    types = set(map(type, array.flat)) if array.dtype.kind == "O" else {array.dtype.type}
    return max([1e-15, *(float(np.finfo(t).eps) for t in types if issubclass(t, np.floating))])


def _join(parts: list[Array], names: list[Any] | None, name: str, allow_flags: bool) -> Columns:
    converted = [
        _to_float(part, f"column {j if names is None else names[j]!r} of {name}", allow_flags)
        for j, part in enumerate(parts)
    ]
    values, durations = zip(*converted, strict=True)
    return Columns(np.array(values), False, names, any(durations), max(map(_precision, parts)))


def _to_float(column: Array, label: str, allow_flags: bool) -> tuple[Array, bool]:
    """Return the column as floats, and whether it held durations."""
    kind = column.dtype.kind
    if kind in "fiu" or (kind == "b" and allow_flags):
        return column.astype(float, copy=False), False
    if kind == "m":
        if np.datetime_data(column.dtype)[0] in "YM":
            raise TypeError(f"{label} is in months or years, whose length varies; pass numbers.")
        return column / _SECOND, True
    if kind == "M":
        raise TypeError(f"{label} {_DATES}")
    items = column.tolist()
    durations = any(isinstance(item, (timedelta, np.timedelta64)) for item in items)
    return np.array([_to_number(item, label, allow_flags) for item in items]), durations


def _to_number(item: Any, label: str, allow_flags: bool) -> float:
    if is_missing(item):
        return np.nan
    item = to_seconds(item)
    if isinstance(item, (bool, np.bool_)):
        if allow_flags:
            return float(item)
    elif isinstance(item, (Real, Decimal)):
        return float(item)
    elif isinstance(item, complex):
        raise ValueError(f"Complex data not supported: {label} must hold real waiting times.")
    elif isinstance(item, (date, np.datetime64)):
        raise TypeError(f"{label} {_DATES}")
    raise TypeError(
        f"{label} holds the non-numeric value {item!r}. Each argument must be neither a string "
        "nor a flag, but a real number; convert or remove it."
    )
