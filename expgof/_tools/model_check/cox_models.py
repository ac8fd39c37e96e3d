"""Adapters for the Cox models of lifelines, scikit-survival and statsmodels."""

import copy
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone

from expgof._tools.model_check.calibration import Slope
from expgof._tools.model_check.cox import CoxFit, Terms, cox_slope
from expgof._tools.model_check.fits import Fit, can_estimate
from expgof._tools.model_check.predictions import (
    Parametric,
    Prediction,
    Proportional,
    Steps,
    groups_of,
    steps_of,
)
from expgof._tools.model_check.protocol import Adapter, Training
from expgof._tools.model_check.risk_sets import StratifiedRiskSets, relative_hazards
from expgof._tools.model_check.statsmodels_results import design_matrix
from expgof._tools.model_check.wrappers import core_of, unwrapped
from expgof._tools.models import seed_all
from expgof._tools.response import Outcome
from expgof._tools.survival_models import (
    DURATION,
    ENTRY,
    EVENT,
    applying_formula,
    as_pandas,
    covariates_of,
    entry_column,
)
from expgof._utils.notes import Note, note
from expgof._utils.types import Array

# Breslow's step is the share that fail, q, where -log(1 - q) is right: 5% too small at q = 0.1.
_HEAVY_TIES = 0.1


class CoxModel(Adapter):
    """A model whose log hazard is a free baseline plus a linear function of known columns."""

    is_stepwise = is_cox = True

    def terms(self, fitted: Any) -> Terms:
        """Return the columns, the linear predictor and the stratum of all rows."""
        raise NotImplementedError

    def as_given(self, fitted: Any) -> Proportional:
        """Return the predictions for all rows, from the model's own baseline."""
        raise NotImplementedError

    def notes(self, outcome: Outcome, is_refitted: bool) -> list[Note]:
        sets = StratifiedRiskSets(outcome, np.zeros(len(outcome.times), dtype=int))
        shares = (sets.counts - 1) / sets.totals(np.ones(len(outcome.times)))
        if not self.is_stepwise or np.average(shares, weights=sets.counts) < _HEAVY_TIES:
            return []
        return [note("heavy ties"), *([note("own baseline")] if is_refitted else [])]

    def predict(self, fitted: Any, rows: Array | None, training: Training | None) -> Prediction:
        if training is None:
            return self.as_given(fitted)
        terms = self.terms(fitted)
        own = terms if training.rows is None else terms.take(training.rows)
        return _with_baseline(terms if rows is None else terms.take(rows), own, training.outcome)

    def form(self, fitted: Any, outcome: Outcome, order: Array) -> Fit | None:
        terms = self.terms(fitted)
        if not can_estimate(terms.columns.shape[1], outcome):
            return None
        return CoxFit(order, outcome.take(order), terms.take(order))

    def slope(self, fitted: Any, outcome: Outcome) -> Slope:
        return cox_slope(outcome, self.terms(fitted))


class LifelinesCox(CoxModel):
    """lifelines' CoxPHFitter. A fitted one keeps its formula, strata and `entry_col`."""

    def __init__(self, estimator: Any, X: Any, seed: int) -> None:
        self.estimator, X = unwrapped(estimator, X)
        self.table = as_pandas(X)
        self.is_stepwise = self.estimator.baseline_estimation_method == "breslow"
        strata = self.estimator.strata
        self._strata = [] if strata is None else strata if isinstance(strata, list) else [strata]
        if absent := [name for name in self._strata if name not in self.table]:
            raise ValueError(f"The model is stratified by {absent}; add those columns to X.")
        if self.table[self._strata].isna().any(axis=None):
            raise ValueError(f"The strata {self._strata} hold missing values; remove those rows.")

    def entry(self, outcome: Outcome) -> Array | None:
        return entry_column(self.estimator, self.table, bool(outcome.entry.any()))

    def notes(self, outcome: Outcome, is_refitted: bool) -> list[Note]:
        has_entry = outcome.entry.any() if is_refitted else self._has("entry_col")
        codes = {
            "baseline ignores entry": self.is_stepwise and has_entry,
            "own baseline": self.is_stepwise and has_entry and is_refitted,
            "clusters": self._has("cluster_col"),
        }
        ties = super().notes(outcome, is_refitted)
        return [*ties, *(note(code) for code, applies in codes.items() if applies)]

    def fit(self, training: Training) -> Any:
        from formulaic.errors import FormulaicError
        from lifelines.exceptions import ConvergenceError

        if self._has("weights_col") and np.any(self.estimator.weights != 1):
            raise ValueError(
                f"The model has weights_col={self.estimator.weights_col!r}, and weights cannot be "
                "allowed for. If they count identical rows, repeat the rows; otherwise check the "
                "model without them."
            )
        (rows, outcome), arguments = training, {}
        frame = self.features(rows)
        if hasattr(self.estimator, "params_"):
            covariates = covariates_of(self.estimator.regressors.mappings["beta_"], frame)
            if isinstance(covariates, list):
                frame = self._selected(frame, [*covariates, *self._strata])
            else:
                arguments["formula"] = getattr(self.estimator, "formula", covariates)
        frame = frame.assign(**{DURATION: outcome.times, EVENT: outcome.failed})
        if outcome.entry.any():
            frame, arguments["entry_col"] = frame.assign(**{ENTRY: outcome.entry}), ENTRY
        try:
            return copy.deepcopy(self.estimator).fit(frame, DURATION, EVENT, **arguments)
        except (ConvergenceError, FormulaicError, TypeError, ValueError) as error:
            raise ValueError(
                f"lifelines could not fit the model to {len(frame):,} rows. Remove missing values "
                "and constant columns, merge rare categories, and give text through a fitted "
                f"model's formula or through `by`. It said: {str(error).strip().splitlines()[0]}"
            ) from error

    def terms(self, fitted: Any) -> Terms:
        fitted = core_of(fitted)
        covariates = covariates_of(fitted.regressors.mappings["beta_"], self.table)
        if isinstance(covariates, list):
            self._selected(self.table, covariates)
        with applying_formula():
            columns = fitted.regressors.transform_df(self.table)["beta_"].to_numpy(float)
        if len(columns) != len(self.table) or not np.isfinite(columns).all():
            raise ValueError("The model's columns hold missing values; remove those rows.")
        coefficients = fitted.params_ if self.is_stepwise else fitted.params_["beta_"]
        return Terms(columns, columns @ coefficients.to_numpy(), self._stratum_codes())

    def predict(self, fitted: Any, rows: Array | None, training: Training | None) -> Prediction:
        if self.is_stepwise:
            return super().predict(fitted, rows, training)
        return Parametric(core_of(fitted), as_pandas(self.features(rows)).copy())

    def as_given(self, fitted: Any) -> Proportional:
        fitted, codes = core_of(fitted), self.terms(fitted).strata
        table, baselines = fitted.baseline_cumulative_hazard_, []
        columns = {label: k for k, label in enumerate(table.columns)}
        for _, rows in groups_of(codes):
            labels = tuple(self.table[name].iloc[rows[0]] for name in self._strata)
            label = (labels if len(labels) > 1 else labels[0]) if labels else table.columns[0]
            if label not in columns:
                raise ValueError(f"The model has no stratum {label}; remove its rows.")
            hazards = table.iloc[:, columns[label]].to_numpy()
            baselines.append(steps_of(table.index.to_numpy(float), hazards))
        return Proportional(fitted.predict_partial_hazard(self.table).to_numpy(), codes, baselines)

    def is_penalised(self, fitted: Any) -> bool:
        return bool(np.any(self.estimator.penalizer))

    def _has(self, argument: str) -> bool:
        return getattr(self.estimator, argument, None) is not None

    def _stratum_codes(self) -> Array:
        if not self._strata:
            return np.zeros(len(self.table), dtype=int)
        return self.table.groupby(self._strata, observed=True).ngroup().to_numpy()

    def _selected(self, frame: Any, names: list[Any]) -> Any:
        if absent := [name for name in names if name not in frame]:
            raise ValueError(f"The model was fitted with the columns {absent}; add them to X.")
        return frame[list(dict.fromkeys(names))]


class SksurvModel(Adapter):
    """Any model of scikit-survival that predicts a cumulative hazard."""

    is_stepwise, takes_entry = True, False

    def __init__(self, estimator: Any, X: Any, seed: int) -> None:
        self.estimator, self.table, self._seed = estimator, X, seed

    def notes(self, outcome: Outcome, is_refitted: bool) -> list[Note]:
        ignored = [note("fit ignores entry")] if is_refitted and outcome.entry.any() else []
        return [*ignored, *super().notes(outcome, is_refitted)]

    def fit(self, training: Training) -> Any:
        rows, outcome = training
        seed_all(model := clone(self.estimator), self._seed % 2**32)
        pairs = np.empty(len(outcome.times), dtype=[("event", bool), ("time", float)])
        pairs["event"], pairs["time"] = outcome.failed, outcome.times
        return model.fit(copy.deepcopy(self.features(rows)), pairs)


class SksurvCox(SksurvModel, CoxModel):
    """The linear Cox models of scikit-survival."""

    def terms(self, fitted: Any) -> Terms:
        core, X = unwrapped(fitted, copy.deepcopy(self.table))
        columns = X.toarray() if sparse.issparse(X) else np.asarray(X, dtype=float)
        return Terms(columns, core.predict(X), np.zeros(len(columns), dtype=int))

    def as_given(self, fitted: Any) -> Proportional:
        core, X = unwrapped(fitted, copy.deepcopy(self.table))
        predictor, [first] = core.predict(X), core.predict_cumulative_hazard_function(X[:1])
        baseline = steps_of(first.x, first.a * first.y + first.b)
        strata = np.zeros(len(predictor), dtype=int)
        return Proportional(np.exp(predictor - predictor[0]), strata, [baseline])

    def is_penalised(self, fitted: Any) -> bool:
        # The elastic net has a path of penalties, and no `alpha`.
        return bool(np.any(getattr(core_of(fitted), "alpha", True)))


class StatsmodelsCox(CoxModel):
    """The results of statsmodels' PHReg."""

    def __init__(self, estimator: Any, X: Any, seed: int) -> None:
        self.estimator = core_of(estimator)
        self._model, self.table = self.estimator.model, design_matrix(self.estimator, X)
        # PHReg holds these as bare arrays, so they are known only for the rows of its fit.
        same_shape = self.table.shape == self._model.exog.shape
        self._has_own_rows = same_shape and np.allclose(self.table, self._model.exog)
        for name in ("strata", "offset"):
            if getattr(self._model, name) is not None and not self._has_own_rows:
                raise ValueError(
                    f"PHReg's {name} cannot be found for other rows. Give the rows that it was "
                    "fitted to, in the same order, or use lifelines' CoxPHFitter."
                )

    def entry(self, outcome: Outcome) -> Array | None:
        if self._model.entry is None or (outcome.entry.any() and not self._has_own_rows):
            return None
        if not self._has_own_rows:
            raise ValueError("The model was fitted with late entry; give `entry` for these rows.")
        return np.asarray(self._model.entry, dtype=float)

    def notes(self, outcome: Outcome, is_refitted: bool) -> list[Note]:
        clusters = [] if self._model.groups is None else [note("clusters")]
        return [*super().notes(outcome, is_refitted), *clusters]

    def fit(self, training: Training) -> Any:
        (rows, outcome), model = training, self._model
        kept = slice(None) if rows is None else rows
        known = {name: getattr(model, name) for name in ("strata", "offset")}
        arguments = {name: values[kept] for name, values in known.items() if values is not None}
        # PHReg counts a row as at risk at the very time of its entry.
        entry = np.where(outcome.entry > 0, np.nextafter(outcome.entry, np.inf), 0.0)
        columns, status = self.table[kept], outcome.failed.astype(int)
        return type(model)(
            outcome.times, columns, status, entry, ties=model.ties, **arguments
        ).fit()

    def terms(self, fitted: Any) -> Terms:
        return self._terms_of(self.table, fitted)

    def as_given(self, fitted: Any) -> Proportional:
        model = self._model
        entry = np.zeros(len(model.endog)) if model.entry is None else model.entry
        outcome = Outcome(model.endog, model.status == 1, entry)
        return _with_baseline(self.terms(fitted), self._terms_of(model.exog, fitted), outcome)

    def _terms_of(self, columns: Array, fitted: Any) -> Terms:
        offset = 0.0 if self._model.offset is None else self._model.offset
        labels = np.zeros(len(columns)) if self._model.strata is None else self._model.strata
        predictor = columns @ np.asarray(core_of(fitted).params) + offset
        if not np.isfinite(predictor).all():
            raise ValueError("PHReg's fit did not converge. Remove constant or collinear columns.")
        return Terms(columns, predictor, np.unique(labels, return_inverse=True)[1])


def _with_baseline(terms: Terms, trained: Terms, outcome: Outcome) -> Proportional:
    """Return predictions for `terms`, with the baseline of the training rows and their outcome."""
    centre = np.median(trained.linear_predictor)
    sets = StratifiedRiskSets(outcome, trained.strata)
    steps = sets.baseline(trained.linear_predictor - centre).steps
    # A stratum in which no training row failed predicts nothing.
    n_strata = max(terms.strata.max(), trained.strata.max()) + 1
    baselines: list[Steps] = [(np.zeros(1), np.zeros(1))] * n_strata
    for stratum, own in groups_of(sets.step_strata):
        baselines[stratum] = steps_of(sets.step_times[own], np.cumsum(steps[own]))
    return Proportional(relative_hazards(terms.linear_predictor - centre), terms.strata, baselines)
