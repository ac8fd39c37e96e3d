"""A model's residuals on the rows that it was fitted to, on held-out rows, or out of fold."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from expgof._compat.records import stored_as
from expgof._tools.model_check import rounding
from expgof._tools.model_check.fits import FixedFit
from expgof._tools.model_check.predictions import Prediction, Tabulated
from expgof._tools.model_check.protocol import Adapter, Training
from expgof._tools.model_check.visits import between_visits, visit_before, visits_of
from expgof._tools.response import Outcome
from expgof._utils.notes import Note, note
from expgof._utils.parallel import with_progress
from expgof._utils.types import Array

_ROUNDS_FOR_VISITS = 3


class Fold(NamedTuple):
    """A fitted model, the rows that it predicts, and its predictions for them."""

    fitted: Any
    rows: Array
    prediction: Prediction


@stored_as("predictions")
class Predictions(NamedTuple):
    """The distribution that each row was given. Rows in no fold get NaN."""

    parts: list[tuple[Array, Prediction]]
    n: int

    @classmethod
    def of(cls, folds: list[Fold], n: int) -> "Predictions":
        """Return the predictions of all folds."""
        return cls([(fold.rows, fold.prediction) for fold in folds], n)

    def hazards(self, times: Array, interpolate: bool = True) -> Array:
        """Return each row's cumulative hazard from 0 to its time."""
        return self._gather(lambda rows, each: each.hazards(times[rows], interpolate))

    def last_times(self) -> Array:
        """Return the time up to which each row has a prediction."""
        return self._gather(lambda _, each: each.last_times())

    def horizon(self) -> float:
        """Return the time after which not even a step function's last value holds."""
        ends = [each.last_times() for _, each in self.parts if isinstance(each, Tabulated)]
        return min(ends, default=np.inf)

    def _gather(self, values_of: Callable[[Array, Prediction], Any]) -> Array:
        values = np.full(self.n, np.nan)
        for rows, prediction in self.parts:
            values[rows] = values_of(rows, prediction)
        return values


class Predictor(NamedTuple):
    """A way to get predictions, which may need the outcome for a fit."""

    folds: Callable[[Outcome], list[Fold]]
    is_stepwise: bool
    #: A baseline has a step at each failure that it was fitted to, so those need no interpolation.
    interpolates: bool
    #: Whether the predictions depend on the outcome.
    is_fitted: bool


def predictor_of(
    adapter: Adapter,
    mode: str,
    splits: Sequence[tuple[Array, Array]] = (),
    progress: bool | str = False,
) -> Predictor:
    """Return the predictor for a model as it is ("given"), by splits ("cv"), or from all rows."""

    def of_all_rows(outcome: Outcome) -> list[Fold]:
        training = None if mode == "given" else Training(None, outcome)
        fitted = adapter.estimator if training is None else adapter.fit(training)
        rows = np.arange(len(outcome.times))
        return [Fold(fitted, rows, adapter.predict(fitted, None, training))]

    def out_of_fold(outcome: Outcome) -> list[Fold]:
        """Take each row from the first split that holds it out."""
        folds, is_open = [], np.ones(len(outcome.times), dtype=bool)
        for train, test in with_progress(splits, len(splits), progress, "folds", "fit"):
            if len(rows := test[is_open[test]]):
                fitted = adapter.fit(training := Training(train, outcome.take(train)))
                folds.append(Fold(fitted, rows, adapter.predict(fitted, rows, training)))
                is_open[rows] = False
        return folds

    folds = out_of_fold if mode == "cv" else of_all_rows
    return Predictor(folds, adapter.is_stepwise, mode in ("given", "cv"), mode != "given")


class Residuals(NamedTuple):
    """What a model predicts, and how the rows that have a prediction fared."""

    fit: FixedFit
    folds: list[Fold]
    predictions: Predictions
    #: That of all rows, as the model got it.
    outcome: Outcome
    notes: list[Note]

    def in_order_of_x(self) -> Array:
        """Return the residuals of all rows, with NaN for those that have none."""
        values = np.full(self.predictions.n, np.nan)
        values[self.fit.rows] = self.fit.residuals
        return values


def residuals_of(
    predictor: Predictor, outcome: Outcome, order: Array, uniforms: Array | None
) -> Residuals:
    """Return the residuals of the rows in `order`.

    `uniforms` place each rounded time within its step; without them the times are taken as exact.
    """
    n = len(outcome.times)
    step, visits = 0.0, np.empty(0)
    notes: list[Note] = []
    if uniforms is not None:
        step, visits = rounding.step_of(outcome), visits_of(outcome)
        outcome, notes = _made_continuous(predictor, outcome, step, visits, uniforms)
    predictions = Predictions.of(folds := predictor.folds(outcome), n)
    last = predictions.last_times()
    if ends_early := len(visits) > 0 and predictions.horizon() < visits[-1]:
        # Who had failed by the end of the curves is known only up to the visit before.
        last = visit_before(last, visits, inclusive=True)
    seen, rows, dropped = _as_far_as_predicted(outcome, last, order)
    outcome = seen if ends_early else outcome
    hazards = partial(predictions.hazards, interpolate=predictor.interpolates)
    values = hazards(seen.times)
    if predictor.is_stepwise and uniforms is not None:
        values = rounding.within_ties(seen, step, hazards, values, uniforms)
    if seen.entry.any():
        at_entry = np.where(seen.entry > 0, hazards(seen.entry), 0.0)
        values = np.maximum(values - at_entry, 0.0)
    # Minus the log of the cumulative hazard at a typical time. For an exponential model, that is
    # the log of the mean, up to a constant.
    typical = np.median(seen.times[seen.failed] if seen.failed.any() else seen.times)
    log_prediction = -np.log(np.maximum(predictions.hazards(np.full(n, typical))[rows], 1e-12))
    fit = FixedFit(rows, seen.take(rows), values[rows], log_prediction)
    return Residuals(fit, folds, predictions, outcome, [*notes, *dropped])


def _made_continuous(
    predictor: Predictor, outcome: Outcome, step: float, visits: Array, uniforms: Array
) -> tuple[Outcome, list[Note]]:
    """Draw times between their visits, or within their steps. A step function takes them as is."""
    notes = [note("visits", count=len(visits))] if len(visits) else []
    if predictor.is_stepwise or not (len(visits) or step):
        return outcome, notes
    if len(visits):
        return _drawn_between_visits(predictor, outcome, visits, uniforms), notes
    # Most fitters refuse a time of 0.
    first = predictor.folds(outcome._replace(times=np.maximum(outcome.times, step / 4)))
    hazards = Predictions.of(first, len(outcome.times)).hazards
    return rounding.unrounded(outcome, step, hazards, uniforms)


def _drawn_between_visits(
    predictor: Predictor, outcome: Outcome, visits: Array, uniforms: Array
) -> Outcome:
    """Draw the failures from the model and fit it to them in turn, starting from midpoints."""
    y, failed, entry = outcome
    middles = (np.maximum(visit_before(y, visits), entry) + y) / 2
    drawn = outcome._replace(times=np.where(failed, middles, y))
    for _ in range(_ROUNDS_FOR_VISITS if predictor.is_fitted else 1):
        hazards = Predictions.of(predictor.folds(drawn), len(y)).hazards
        drawn = between_visits(outcome, visits, hazards, uniforms)
    return drawn


def _as_far_as_predicted(
    outcome: Outcome, last: Array, order: Array
) -> tuple[Outcome, Array, list[Note]]:
    """Censor each row where its prediction ends; return the rows that have any, and notes."""
    is_predicted = last > outcome.entry
    is_late = is_predicted & (outcome.times > last)
    counts = {
        "after last step": is_late.sum(),
        "never held out": np.isnan(last).sum(),
        "not predicted": np.sum(last <= outcome.entry),
    }
    seen = Outcome(np.where(is_late, last, outcome.times), outcome.failed & ~is_late, outcome.entry)
    notes = [note(code, count=int(count)) for code, count in counts.items() if count]
    return seen, order[is_predicted[order]], notes
