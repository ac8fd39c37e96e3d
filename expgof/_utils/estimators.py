"""The fitted state of estimators: by scikit-learn's rule, attributes that end in an underscore."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

_Estimator = TypeVar("_Estimator")


def forget_fit(estimator: Any) -> None:
    """Drop an earlier fit, so that a failed one leaves no stale result behind."""
    for name in [name for name in vars(estimator) if name.endswith("_")]:
        delattr(estimator, name)


@contextmanager
def fitting(estimator: Any) -> Iterator[None]:
    """Start a fit afresh, and leave the estimator unfitted if the block fails."""
    forget_fit(estimator)
    try:
        yield
    except BaseException:
        forget_fit(estimator)
        raise


def unfitted(estimator: _Estimator, **changes: Any) -> _Estimator:
    """Return a shallow copy with the parameters alone, some changed; far quicker than ``clone``."""
    bare = object.__new__(type(estimator))
    vars(bare).update({k: v for k, v in vars(estimator).items() if not k.endswith("_")}, **changes)
    return bare


def record_features(estimator: Any, n_columns: int, names: Sequence[Any] | None) -> None:
    """Set the two attributes in which scikit-learn estimators describe their input."""
    estimator.n_features_in_ = n_columns
    if names and all(isinstance(name, str) for name in names):
        estimator.feature_names_in_ = np.array(names, dtype=object)


def given(**arguments: Any) -> dict[str, Any]:
    """Return the arguments that are not None; a plugin need not know of those that go unused."""
    return {name: value for name, value in arguments.items() if value is not None}
