"""The times and failure flags that go with a table of features."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import InputTags, get_tags

from expgof._data.inputs import check_same_order, read_columns, read_event
from expgof._utils.text import counted
from expgof._utils.types import Array


def read_response(X: Any, y: Any, event: Any, owner: str) -> tuple[Array, Array | None]:
    """Return the times, and the failure flags unless all are true."""
    if y is None:
        raise ValueError(f"{owner} requires y to be passed, but the target y is None.")
    if _is_structured(y):
        if event is not None:
            raise ValueError("y already holds the event flags, so leave out event.")
        event, y = (y[name] for name in y.dtype.names)
    columns = read_columns(y, "y")
    times, n_rows = columns.values[0], X.shape[0] if hasattr(X, "shape") else len(X)
    if columns.values.shape != (1, n_rows):
        raise ValueError(
            f"y must hold one time for each of the {n_rows} rows of X; its shape is {np.shape(y)}."
        )
    if (wrong := ~((times >= 0) & np.isfinite(times))).any():
        raise ValueError(
            f"y holds {counted(wrong.sum(), 'negative, missing or infinite value')}; remove "
            "those rows."
        )
    check_same_order(y, "y", X)
    if event is None:
        return times, None
    check_same_order(event, "event", X if hasattr(X, "iloc") else y)
    flags = read_event(event, columns)[0]
    if np.isnan(flags).any():
        raise ValueError("event holds missing values; remove those rows.")
    return times, None if flags.all() else flags == 1


def _is_structured(y: Any) -> bool:
    """Tell whether y holds pairs (event, time), as scikit-survival takes them."""
    return isinstance(y, np.ndarray) and len(y.dtype.names or ()) == 2 and y.dtype[0].kind == "b"


def input_tags_of(model: Any, default: InputTags) -> InputTags:
    """Return what a model accepts as features, since X is passed on to it unchanged."""
    return get_tags(model).input_tags if isinstance(model, BaseEstimator) else default
