"""Adapters for models of the mean, which claim exponential times."""

import copy
from typing import Any

import numpy as np
from scipy import sparse

from expgof._tools.model_check.fits import Fit, LogLinearFit, can_estimate, standardised
from expgof._tools.model_check.predictions import Exponential
from expgof._tools.model_check.protocol import Adapter, Training
from expgof._tools.model_check.statsmodels_results import design_matrix
from expgof._tools.model_check.wrappers import core_of, unwrapped
from expgof._tools.models import MeanModel, RefitMeans
from expgof._tools.response import Outcome, count_rows
from expgof._utils.notes import Note, note
from expgof._utils.types import Array


class Regressor(Adapter):
    """A regressor of scikit-learn."""

    measure = "times"

    def __init__(self, estimator: Any, X: Any, seed: int) -> None:
        self.estimator, self.table, self._seed = estimator, X, seed

    def notes(self, outcome: Outcome, is_refitted: bool) -> list[Note]:
        return [note("fitted since entry")] if is_refitted and outcome.entry.any() else []

    def fit(self, training: Training) -> Any:
        # An exponential time has no memory, so the time since entry has the same mean.
        rows, outcome = training
        return self._model(rows).fit(outcome.times - outcome.entry, outcome.event)

    def predict(self, fitted: Any, rows: Array | None, training: Training | None) -> Exponential:
        n = count_rows(self.table) if rows is None else len(rows)
        return Exponential(self._model(rows).residuals(fitted, np.ones(n)))

    def simulator(self, fitted: Any, outcome: Outcome) -> RefitMeans:
        return self._model(None).simulator(fitted, outcome.times, None)

    def form(self, fitted: Any, outcome: Outcome, order: Array) -> Fit | None:
        columns = self._columns(fitted)
        if columns is None or not can_estimate(columns.shape[1], outcome):
            return None
        columns = columns.toarray() if sparse.issparse(columns) else np.asarray(columns, float)
        # The link is the logarithm if the log predictions lie in the span of the columns.
        logs, scaled = np.log(self.predict(fitted, None, None).rates), standardised(columns)
        logs -= logs.mean()
        if np.std(logs - scaled @ np.linalg.lstsq(scaled, logs, rcond=None)[0]) > 1e-5:
            return None
        return LogLinearFit(order, outcome.take(order), columns[order])

    def is_flexible(self, fitted: Any) -> bool:
        core = core_of(fitted)
        return not hasattr(core_of(getattr(core, "regressor_", core)), "coef_")

    def is_penalised(self, fitted: Any) -> bool:
        core = core_of(fitted)
        return hasattr(core, "coef_") and bool(np.any(getattr(core, "alpha", 0)))

    def _model(self, rows: Array | None) -> MeanModel:
        return MeanModel(self.estimator, self.features(rows), self._seed)

    def _columns(self, fitted: Any) -> Any:
        """Return the columns in which the model is linear, if it is."""
        if not hasattr(core_of(fitted), "coef_"):
            return None
        # Steps such as StandardScaler(copy=False) write into their input.
        core, columns = unwrapped(fitted, copy.deepcopy(self.table))
        columns = columns if sparse.issparse(columns) else np.asarray(columns)
        is_own = columns.ndim == 2 and np.size(core.coef_) - columns.shape[1] in (0, 1)
        return columns if is_own else None


class StatsmodelsGLM(Regressor):
    """The results of statsmodels' GLM."""

    def __init__(self, estimator: Any, X: Any, seed: int) -> None:
        results = core_of(estimator)
        super().__init__(results, design_matrix(results, X), seed)
        model = results.model
        has_offset = any(getattr(model, name, None) is not None for name in ("offset", "exposure"))
        if has_offset or np.any(model.freq_weights != 1) or np.any(model.var_weights != 1):
            raise ValueError(
                "A GLM with weights, an offset or an exposure cannot be refitted here. Check its "
                "predictions for new rows, with a function that returns "
                "scipy.stats.expon(scale=means)."
            )

    def is_flexible(self, fitted: Any) -> bool:
        return False

    def _model(self, rows: Array | None) -> MeanModel:
        return _GLMMeans(self.estimator.model, self.features(rows))

    def _columns(self, fitted: Any) -> Array:
        return self.table


class _GLMMeans(MeanModel):
    """Fits and predicts on the model's columns, with its family and link."""

    def __init__(self, model: Any, columns: Array) -> None:
        self._original, self._design = model, columns

    def fit(self, y: Array, event: Array | None) -> Any:
        if event is not None:
            raise ValueError(
                "event marks censored times, which a GLM would take as failures. Use PHReg or a "
                "parametric regression fitter of lifelines, or refit=False."
            )
        return type(self._original)(y, self._design, family=self._original.family).fit()

    def residuals(self, fitted: Any, y: Array) -> Array:
        return y / self._predicted(fitted)

    def simulator(self, fitted: Any, y: Array, event: Array | None) -> RefitMeans:
        return RefitMeans(self, self._predicted(fitted))

    def _predicted(self, fitted: Any) -> Array:
        means = np.asarray(fitted.model.predict(np.asarray(fitted.params), self._design))
        if not ((means > 0) & np.isfinite(means)).all():
            raise ValueError(
                "Some predictions are not positive and finite, so they cannot be exponential "
                "means. Use a log link: family=Gamma(links.Log())."
            )
        return means
