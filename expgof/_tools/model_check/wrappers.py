"""The model inside pipelines, searches and frozen estimators."""

from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline


def core_of(estimator: Any) -> Any:
    """Return the model that makes the predictions; in a fitted search, the best one."""
    while (inner := _inside(estimator)) is not estimator:
        estimator = inner
    return estimator


def unwrapped(fitted: Any, X: Any) -> tuple[Any, Any]:
    """Return the core of a fitted model, and X as it reaches that core."""
    while (inner := _inside(fitted)) is not fitted:
        if isinstance(fitted, Pipeline) and len(fitted) > 1:
            X = fitted[:-1].transform(X)
        fitted = inner
    return fitted, X


def name_of(estimator: Any) -> str:
    """Return what a summary calls a model."""
    if hasattr(estimator, "params") and hasattr(estimator, "model"):
        return type(estimator.model).__name__  # The results of statsmodels.
    if hasattr(estimator, "fit") or hasattr(estimator, "predict"):
        return type(estimator).__name__
    return "the curves" if hasattr(estimator, "survival") else "the model"


def _inside(estimator: Any) -> Any:
    if isinstance(estimator, Pipeline):
        return estimator[-1]
    if isinstance(estimator, FrozenEstimator):
        return estimator.estimator
    # scikit-learn has no public base class of searches, and other packages have their own.
    if all(hasattr(estimator, name) for name in ("estimator", "cv", "refit")):
        return getattr(estimator, "best_estimator_", estimator.estimator)
    return estimator
