"""Columns by name, from a frame of any library that narwhals knows, or from a dict."""

from collections.abc import Mapping
from typing import Any

import narwhals as nw
import numpy as np
from scipy import sparse

from expgof._utils.types import Array


def named_columns(frame: Any, name: str = "frame") -> dict[Any, Any]:
    """Return the columns, each in its own library's type."""
    if isinstance(frame, Mapping):
        return dict(frame)
    found = nw.from_native(frame, pass_through=True, eager_only=True)
    if not isinstance(found, nw.DataFrame):
        raise TypeError(
            f"{name} must be a frame of pandas, polars or pyarrow, or a dict of columns; got "
            f"{type(frame).__name__}."
        )
    return {each.name: each.to_native() for each in found.iter_columns()}


def only_column(data: Any) -> Any:
    """Return the column of a frame that has just one, and anything else as it is."""
    frame = nw.from_native(data, pass_through=True, eager_only=True)
    if isinstance(frame, nw.DataFrame) and len(frame.columns) == 1:
        return frame.get_column(frame.columns[0]).to_native()
    return data


def column_names(data: Any) -> list[Any] | None:
    """Return the names of a frame's columns; None for anything else."""
    if not hasattr(data, "columns"):
        return None
    # narwhals refuses the repeated names that pandas allows.
    return list(data.schema.names if hasattr(data, "num_columns") else data.columns)


def take_rows(X: Any, rows: Array) -> Any:
    """Return some rows of a frame, an array or a list, by position."""
    frame = nw.from_native(X, pass_through=True, eager_only=True)
    if isinstance(frame, nw.DataFrame):
        return frame[rows].to_native()
    return X.tocsr()[rows] if sparse.issparse(X) else np.asarray(X)[rows]
