"""A regressor of the mean: its fit, its residuals, and refits to simulated times."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from expgof._utils.notes import Note, note
from expgof._utils.types import Array

# Effective parameters for each value. At n = 300, trees with leaves of 40 stay under this and hold
# the level; those with leaves of 10 do neither.
_MOST_PARAMETERS = 0.08


class MeanModel:
    """A scikit-learn regressor of the mean. Its residuals are y over the prediction."""

    def __init__(self, estimator: Any, X: Any, seed: int) -> None:
        self._estimator, self._X, self._seed = estimator, X, seed

    def fit(self, y: Array, event: Array | None) -> Any:
        """Return a fitted copy."""
        if event is not None:
            raise ValueError(
                "event marks censored times, which a regressor of the mean would take as failures. "
                "Use a parametric regression fitter of lifelines, or refit=False."
            )
        estimator = clone(self._estimator)
        seed_all(estimator, self._seed % 2**32)
        # Steps such as StandardScaler(copy=False) write into their input.
        estimator.fit(copy.deepcopy(self._X), y.copy())
        return estimator

    def residuals(self, fitted: Any, y: Array) -> Array:
        """Return values that are Exp(1) under the true model."""
        return y / self._means(fitted, len(y))

    def simulator(self, fitted: Any, y: Array, event: Array | None) -> "RefitMeans":
        """Return the function that simulates from the fitted model and fits again."""
        return RefitMeans(self, self._means(fitted, len(y)))

    def _means(self, fitted: Any, n: int) -> Array:
        means = np.asarray(fitted.predict(copy.deepcopy(self._X)), dtype=float).ravel()
        if len(means) != n:
            raise ValueError(f"The estimator predicts {len(means)} values, but y has {n}.")
        if (wrong := ~((means > 0) & np.isfinite(means))).any():
            raise ValueError(
                f"Some predictions are not positive and finite, {wrong.sum()} in all, such as "
                f"{means[wrong][0]:g}, so they cannot be exponential means. Use a model with a log "
                "link, such as GammaRegressor."
            )
        return means


def is_from(package: str, estimator: Any) -> bool:
    """Tell whether an estimator derives from a package's classes, without importing it."""
    return any(cls.__module__.startswith(f"{package}.") for cls in type(estimator).__mro__)


def is_frozen(estimator: Any) -> bool:
    """Tell whether `fit` would leave an estimator as it is."""
    if isinstance(estimator, Pipeline):
        return all(step in (None, "passthrough") or is_frozen(step) for _, step in estimator.steps)
    return isinstance(estimator, FrozenEstimator)


def seed_all(part: Any, seed: int) -> None:
    """Seed the estimators and splitters that would make the p-value differ from run to run."""
    if isinstance(part, (list, tuple, dict)):
        for each in part.values() if isinstance(part, dict) else part:
            seed_all(each, seed)
    elif hasattr(part, "get_params") and not isinstance(part, (type, FrozenEstimator)):
        parameters = part.get_params(deep=False)
        if parameters.get("random_state", seed) is None:
            part.set_params(random_state=seed)
        seed_all(parameters, seed)
    elif hasattr(part, "get_n_splits") and getattr(part, "random_state", seed) is None:
        part.random_state = seed if getattr(part, "shuffle", True) else None


class Refitted(tuple):  # type: ignore[type-arg]
    """The pair (residuals, None) of a refitted regressor, and what else the refit showed."""

    #: The covariance of the log prediction with the noise.
    leverage: float
    means: Array


class RefitMeans:
    """Draws y as the fitted means times Exp(1), fits again, and returns the residuals."""

    def __init__(self, model: MeanModel, means: Array) -> None:
        self._model, self._means = model, means

    def __call__(self, rng: np.random.Generator) -> Any:
        noise = rng.standard_exponential(len(self._means))
        residuals = self._residuals(self._means * noise)
        replicate = Refitted((residuals, None))
        replicate.means = self._means * noise / residuals
        replicate.leverage = float(np.log(noise / residuals) @ (noise - 1))
        return replicate

    def overfitting(self, leverages: Sequence[float]) -> list[Note]:
        """Return a warning if the fit spends so much on noise that its bootstrap is unsafe."""
        spent, n = float(np.mean(leverages)), len(self._means)
        if spent > _MOST_PARAMETERS * n and not self._is_pivotal():
            return [note("overfits", spent=spent, n=n)]
        return []

    def _is_pivotal(self) -> bool:
        """Tell whether the residuals are free of the true means, as in a log-linear fit."""
        noise = np.random.default_rng(0).standard_exponential(len(self._means))
        try:
            own, flat = (
                self._residuals(means * noise) for means in (self._means, self._means.mean())
            )
        except ValueError:
            return False
        return bool(np.std(np.log(own / flat)) < 0.01)

    def _residuals(self, y: Array) -> Array:
        return self._model.residuals(self._model.fit(y, None), y)
