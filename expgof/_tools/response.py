"""The times, failure flags and entry times that go with a table of features."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import InputTags, get_tags

from expgof._compat.records import stored_as
from expgof._data.inputs import Columns, check_same_order, read_columns, read_event
from expgof._utils.text import counted
from expgof._utils.types import Array


@stored_as("outcome")
class Outcome(NamedTuple):
    """Each row is at risk after its entry, up to and including its time."""

    times: Array
    failed: Array
    entry: Array

    @property
    def event(self) -> Array | None:
        """The failure flags, or None if no time is censored."""
        return None if self.failed.all() else self.failed

    def take(self, rows: Array) -> "Outcome":
        """Return the outcome of some rows."""
        return Outcome(self.times[rows], self.failed[rows], self.entry[rows])

    def entering_at(self, entry: Array) -> "Outcome":
        """Return the outcome with these entry times, once they are checked."""
        is_valid = (entry == 0) | ((entry > 0) & (entry < self.times))
        if not is_valid.all():
            raise ValueError(
                f"entry holds {counted((~is_valid).sum(), 'value')} missing, negative, or not "
                "before the row's time. Count entry and y from the same origin, and remove rows "
                "that were never at risk."
            )
        return self._replace(entry=entry)


def read_response(X: Any, y: Any, event: Any, entry: Any, owner: str) -> Outcome:
    """Return the checked outcome of the rows of X."""
    if y is None:
        raise ValueError(f"{owner} requires y to be passed, but the target y is None.")
    if is_structured(y):
        if event is not None:
            raise ValueError("y already holds the event flags, so leave out event.")
        event, y = (y[name] for name in y.dtype.names)
    columns = _one_for_each_row(y, "y", X)
    times = columns.values[0]
    if (wrong := ~((times >= 0) & np.isfinite(times))).any():
        raise ValueError(
            f"y holds {counted(wrong.sum(), 'negative, missing or infinite value')}; remove "
            "those rows."
        )
    check_same_order(y, "y", X)
    labelled, flags = X if hasattr(X, "iloc") else y, np.ones(len(times))
    if event is not None:
        check_same_order(event, "event", labelled)
        flags = read_event(event, columns)[0]
    if np.isnan(flags).any():
        raise ValueError("event holds missing values; remove those rows.")
    outcome = Outcome(times, flags == 1, np.zeros(len(times)))
    if entry is None:
        return outcome
    check_same_order(entry, "entry", labelled)
    entered = _one_for_each_row(entry, "entry", X)
    if entered.durations != columns.durations:
        raise TypeError("Only one of y and entry holds durations; give both in the same form.")
    return outcome.entering_at(entered.values[0])


def count_rows(X: Any) -> int:
    """Return the number of rows of a frame, an array, a sparse matrix or a list."""
    return int(X.shape[0]) if hasattr(X, "shape") else len(X)


def _one_for_each_row(values: Any, name: str, X: Any) -> Columns:
    columns, n_rows = read_columns(values, name), count_rows(X)
    if columns.values.shape != (1, n_rows):
        raise ValueError(
            f"{name} must hold one time for each of the {n_rows} rows of X; its shape is "
            f"{np.shape(values)}."
        )
    return columns


def is_structured(y: Any) -> bool:
    """Tell whether y holds pairs (event, time), as scikit-survival takes them."""
    return isinstance(y, np.ndarray) and len(y.dtype.names or ()) == 2 and y.dtype[0].kind == "b"


def input_tags_of(model: Any, default: InputTags) -> InputTags:
    """Return what a model accepts as features, since X is passed on to it unchanged."""
    return get_tags(model).input_tags if isinstance(model, BaseEstimator) else default
