"""A model's residuals on the rows that it was fitted to, on held-out rows, or out of fold."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from expgof._data.frames import take_rows
from expgof._data.resolution.grid import detect_grid
from expgof._tools.model_check.adapters import CoxModel, adapter_of
from expgof._tools.survival_models import Censoring
from expgof._utils.notes import Note, note
from expgof._utils.parallel import with_progress
from expgof._utils.types import Array

# How far below a recorded time its interval begins, in steps.
_CONVENTIONS = {"to the nearest": 0.5, "down": 0.0, "up": 1.0}
_COARSEST_STEP = 0.125


class Fold(NamedTuple):
    """A fitted model, and the rows that it predicts."""

    adapter: Any
    fitted: Any
    rows: Array


class Predictions:
    """The distribution that each row was given. Rows in no fold get NaN."""

    def __init__(self, folds: list[Fold], n: int) -> None:
        self.folds, self.n = folds, n

    def residuals(self, y: Array) -> Array:
        """Return each row's cumulative hazard from its entry to its time."""
        return self._gather(lambda fold: fold.adapter.residuals(fold.fitted, y[fold.rows]))

    def hazards(self, y: Array) -> Array:
        """Return each row's cumulative hazard from 0 to its time."""
        return self._gather(lambda fold: fold.adapter.cumulative_hazards(fold.fitted, y[fold.rows]))

    def last_times(self) -> Array:
        """Return the time up to which each row has a prediction."""
        if not isinstance(self.folds[0].adapter, CoxModel):
            return np.full(self.n, np.inf)
        return self._gather(lambda fold: fold.adapter.last_times(fold.fitted, len(fold.rows)))

    def _gather(self, values_of: Callable[[Fold], Array]) -> Array:
        values = np.full(self.n, np.nan)
        for fold in self.folds:
            values[fold.rows] = values_of(fold)
        return values


Predictor = Callable[[Array, Array | None], Predictions]


def as_given(estimator: Any, X: Any, seed: int) -> Predictor:
    """Return the predictor that uses a model as it is."""
    adapter = adapter_of(estimator, X, seed)
    return lambda y, _: Predictions([Fold(adapter, estimator, np.arange(len(y)))], len(y))


def refitted(estimator: Any, X: Any, seed: int) -> Predictor:
    """Return the predictor that fits a model to all rows."""
    adapter: Any = adapter_of(estimator, X, seed)
    return lambda y, failed: Predictions(
        [Fold(adapter, adapter.fit(y, failed), np.arange(len(y)))], len(y)
    )


def out_of_fold(estimator: Any, X: Any, seed: int, splits: list[tuple[Array, Array]]) -> Predictor:
    """Return the predictor that takes each row from the first split that holds it out."""

    def predict(y: Array, failed: Array | None) -> Predictions:
        folds, is_open = [], np.ones(len(y), dtype=bool)
        for train, test in with_progress(splits, len(splits), "auto", "folds", "fit"):
            if len(rows := test[is_open[test]]):
                trainer: Any = adapter_of(estimator, take_rows(X, train), seed)
                fitted = trainer.fit(y[train], None if failed is None else failed[train])
                folds.append(Fold(adapter_of(estimator, take_rows(X, rows), seed), fitted, rows))
                is_open[rows] = False
        return Predictions(folds, len(y))

    return predict


class Residuals(NamedTuple):
    """What the check needs of a model, for the rows that have a prediction."""

    values: Array
    failed: Array
    times: Array
    #: Minus the log of the cumulative hazard at a typical time. For an exponential model, that
    #: is the log of the mean, up to a constant.
    log_prediction: Array
    rows: Array
    predictions: Predictions
    notes: list[Note]

    def null_sampler(self, rows: Array) -> Callable[[np.random.Generator], tuple[Array, Any]]:
        """Return a function that draws residuals for some rows, censored as the real ones are."""
        if self.failed.all():
            return lambda rng: (rng.standard_exponential(len(rows)), None)
        times = self.times[rows]
        censoring = Censoring(times, self.failed[rows], np.zeros(len(rows)))
        mean_hazards = np.maximum(self.values[rows], 1e-12) / np.maximum(times, 1e-12 * times.max())

        def draw(rng: np.random.Generator) -> tuple[Array, Array]:
            values, limits = rng.standard_exponential(len(rows)), censoring.draw(rng) * mean_hazards
            return np.minimum(values, limits), values <= limits

        return draw


def residuals_of(
    predict: Predictor, y: Array, failed: Array | None, rng: np.random.Generator
) -> Residuals:
    """Return the residuals. Rounded times are first drawn within their intervals."""
    flags = np.ones(len(y), dtype=bool) if failed is None else failed
    notes: list[Note] = []
    if step := _step_of(y[flags]):
        # Most fitters refuse a time of 0.
        first = predict(np.maximum(y, step / 4), failed)
        y, notes = _unrounded(y, flags, step, first, rng)
    predictions = predict(y, failed)
    last = predictions.last_times()
    if n_late := np.count_nonzero(y > last):
        notes.append(note("after last step", count=n_late))
        y, flags = np.fmin(y, last), flags & ~(y > last)
    values = predictions.residuals(y)
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < len(y):
        notes.append(note("never held out", count=len(y) - len(rows)))
    typical = predictions.hazards(np.full(len(y), np.median(y[flags])))
    log_prediction = -np.log(np.maximum(typical[rows], 1e-12))
    return Residuals(values[rows], flags[rows], y[rows], log_prediction, rows, predictions, notes)


def _step_of(failures: Array) -> float:
    has_ties = len(np.unique(failures)) < len(failures)
    grid = detect_grid(np.sort(failures), 0.0) if has_ties else None
    return 0.0 if grid is None else grid.step


def _unrounded(
    y: Array, failed: Array, step: float, predictions: Predictions, rng: np.random.Generator
) -> tuple[Array, list[Note]]:
    """Draw each time within its interval, under the rounding that the model makes likeliest."""
    candidates = {}
    for name, below in _CONVENTIONS.items():
        # Where no time is 0, the first interval reaches down to 0. Rounding up gives no zeros.
        low = np.where(y <= min(y.min(), step), 0.0, np.maximum(y - below * step, 0.0))
        high = y + (1 - below) * step
        if high.min() > 0:
            at_low = predictions.hazards(np.maximum(low, 1e-9 * step))
            candidates[name] = low, high, at_low, predictions.hazards(high) - at_low
    name = max(candidates, key=lambda name: _log_likelihood(*candidates[name][2:], failed))
    low, high, _, rise = candidates[name]
    rise = np.maximum(np.nan_to_num(rise), 1e-9)
    share = -np.log1p(rng.random(len(y)) * np.expm1(-rise)) / rise
    # Those still running at the last time were stopped then, and not rounded to it.
    is_exact = ~failed & (y == y.max())
    notes = [note("drawn within steps", step=step, convention=name)]
    if step > _COARSEST_STEP * y.sum() / failed.sum():
        notes.append(note("coarse steps"))
    return np.where(is_exact, y, low + share * (high - low)), notes


def _log_likelihood(at_low: Array, rise: Array, failed: Array) -> float:
    """Return that of the intervals, with the level fitted, since rounding biases a model's."""
    is_known = ~np.isnan(rise)
    at_low, rise, failed = at_low[is_known], rise[is_known], failed[is_known]
    level = failed.sum() / np.sum(at_low + rise / 2)
    within = np.log(np.maximum(-np.expm1(-level * rise), 1e-300))
    return float(np.sum(np.where(failed, within, -level * rise / 2) - level * at_low))
