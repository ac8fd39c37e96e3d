"""Adapters for the models that can be checked, but not simulated and fitted again."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from expgof._data.frames import take_rows
from expgof._tools.models import MeanModel, is_from, model_of, seed_all
from expgof._tools.survival_models import SurvivalModel, as_pandas
from expgof._utils.types import Array

_ROWS_PER_BLOCK = 500


class GivenDistribution:
    """A function from X to a frozen SciPy distribution; or None, for y that are residuals."""

    notes: tuple[str, ...] = ()

    def __init__(self, function: Any, X: Any) -> None:
        self._distribution = None if function is None else function(X)
        if function is not None and not hasattr(self._distribution, "logpdf"):
            raise TypeError(
                "The function must return a frozen continuous SciPy distribution, such as "
                f"scipy.stats.expon(scale=means); it returned {self._distribution!r:.60}."
            )

    def residuals(self, fitted: Any, y: Array) -> Array:
        """Return minus the log of each row's chance to outlast its time."""
        if self._distribution is None:
            return y
        log_survival = getattr(self._distribution, "logsf", None) or self._distribution.logccdf
        if (shape := np.shape(log_survival(1.0))) not in ((), y.shape):
            raise ValueError(
                f"The distribution's parameters have the shape {shape}; give one value for each "
                f"of the {len(y)} rows."
            )
        residuals = -log_survival(y)
        if np.isnan(residuals).any():
            raise ValueError(
                f"The parameters of {np.isnan(residuals).sum()} rows define no distribution; "
                "check that scales and shapes are positive."
            )
        # A time beyond the support is as far out as a double can say.
        return np.minimum(residuals, -np.log(np.finfo(float).tiny))

    cumulative_hazards = residuals


class CoxModel:
    """A model of lifelines or scikit-survival whose cumulative hazard is a step function.

    Steps would make the residuals discrete, so the hazard is interpolated between them. The model
    says nothing of the time after its last step.
    """

    notes: tuple[str, ...] = ()

    def __init__(self, estimator: Any, X: Any, seed: int) -> None:
        self._estimator, self._seed = estimator, seed
        self._is_lifelines = is_from("lifelines", estimator)
        self._X = as_pandas(X) if self._is_lifelines else X

    def fit(self, y: Array, event: Array | None) -> Any:
        """Return a fitted copy."""
        failed = np.ones(len(y), dtype=bool) if event is None else event
        if not self._is_lifelines:
            seed_all(model := clone(self._estimator), self._seed % 2**32)
            pairs = np.empty(len(y), dtype=[("event", bool), ("time", float)])
            pairs["event"], pairs["time"] = failed, y
            return model.fit(self._X, pairs)
        model = copy.deepcopy(self._estimator)
        frame, formula = self._X, getattr(model, "formula", None)
        if hasattr(model, "params_") and formula is None:
            strata = [] if model.strata is None else np.atleast_1d(model.strata).tolist()
            frame = frame[[*model.params_.index, *strata]]
        frame = frame.assign(expgof_duration=y, expgof_event=failed)
        return model.fit(frame, "expgof_duration", "expgof_event", formula=formula)

    def residuals(self, fitted: Any, y: Array) -> Array:
        """Return each row's cumulative hazard at its own time."""
        curves = zip(y, self._curves(fitted, len(y)), strict=True)
        return np.array([np.interp(time, *curve) for time, curve in curves])

    cumulative_hazards = residuals

    def last_times(self, fitted: Any, n: int) -> Array:
        """Return the time of each row's last step."""
        return np.array([times[-1] for times, _ in self._curves(fitted, n)])

    def _curves(self, fitted: Any, n: int) -> Iterator[tuple[Array, Array]]:
        for start in range(0, n, _ROWS_PER_BLOCK):
            block = take_rows(self._X, np.arange(start, min(start + _ROWS_PER_BLOCK, n)))
            times, steps = self._steps(fitted, block)
            for hazards in steps:
                rises = np.diff(hazards, prepend=0) > 0
                yield np.append(0, times[rises]), np.append(0, hazards[rises])

    def _steps(self, fitted: Any, block: Any) -> tuple[Array, Array]:
        if self._is_lifelines:
            table = fitted.predict_cumulative_hazard(block)[block.index]
            return table.index.to_numpy(float), table.to_numpy().T
        functions = fitted.predict_cumulative_hazard_function(block)
        return functions[0].x, np.array([each(each.x) for each in functions])


Adapter = GivenDistribution | CoxModel | MeanModel | SurvivalModel


def adapter_of(estimator: Any, X: Any, seed: int) -> Adapter:
    """Return the adapter for any model that predicts a distribution."""
    if is_distribution(estimator):
        return GivenDistribution(estimator, X)
    if is_cox(estimator):
        return CoxModel(estimator, X, seed)
    return model_of(estimator, X, seed)


def is_distribution(estimator: Any) -> bool:
    """Tell whether the model is given in full, with nothing to fit."""
    return estimator is None or (callable(estimator) and not hasattr(estimator, "fit"))


def is_cox(estimator: Any) -> bool:
    """Tell whether the model's cumulative hazard is a step function."""
    if is_from("lifelines", estimator):
        from lifelines import CoxPHFitter

        return isinstance(estimator, CoxPHFitter)
    if isinstance(estimator, Pipeline):
        return is_cox(estimator[-1])
    if isinstance(estimator, FrozenEstimator):
        return is_cox(estimator.estimator)
    return hasattr(type(estimator), "predict_cumulative_hazard_function")
