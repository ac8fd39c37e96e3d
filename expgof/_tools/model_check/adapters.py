"""The one place that decides what kind of model an estimator is, and the simpler adapters."""

import copy
from typing import Any

import numpy as np
from sklearn.utils import get_tags

from expgof._tools.model_check.cox_models import (
    LifelinesCox,
    SksurvCox,
    SksurvModel,
    StatsmodelsCox,
)
from expgof._tools.model_check.curves import SurvivalCurves
from expgof._tools.model_check.fits import Fit, Refit, can_estimate
from expgof._tools.model_check.predictions import (
    Exponential,
    Frozen,
    Parametric,
    Prediction,
    StepFunctions,
    Tabulated,
)
from expgof._tools.model_check.protocol import Adapter, Training
from expgof._tools.model_check.regressors import Regressor, StatsmodelsGLM
from expgof._tools.model_check.residuals import predictor_of, residuals_of
from expgof._tools.model_check.wrappers import core_of, unwrapped
from expgof._tools.models import is_from
from expgof._tools.response import Outcome, count_rows
from expgof._tools.survival_models import SurvivalModel, as_pandas, entry_column, named_column
from expgof._utils.notes import Note, note
from expgof._utils.types import Array


def adapter_of(estimator: Any, X: Any, outcome: Outcome, seed: int) -> tuple[Adapter, Outcome]:
    """Return a model's adapter, and the outcome with any entry times that the model holds."""
    adapter = kind_of(estimator)(estimator, X, seed)
    if (entry := adapter.entry(outcome)) is None:
        return adapter, outcome
    if outcome.entry.any() and not np.allclose(entry, outcome.entry):
        raise ValueError("entry differs from the entry times of the model's fit; leave it out.")
    return adapter, outcome.entering_at(entry)


def kind_of(estimator: Any) -> Any:
    """Return the class of a model's adapter."""
    core = core_of(estimator)
    if isinstance(core, type):
        raise TypeError(f"estimator must be an instance, such as {core.__name__}(); got the class.")
    if isinstance(core, SurvivalCurves):
        return GivenCurves
    if core is None or (callable(core) and not hasattr(core, "fit")):
        return GivenDistribution
    if kind := _survival_kind(core):
        return kind
    if _predicts_risk_scores(core):
        raise TypeError(
            f"{type(core).__name__} predicts risk scores, which rank the rows but are not times. "
            "Predict survival curves for rows that it has not seen, and give ModelCheck "
            "SurvivalCurves(times, survival)."
        )
    is_other = hasattr(core, "__sklearn_tags__") and (
        get_tags(core).estimator_type not in ("regressor", None)
    )
    if hasattr(core, "predict") and not is_other and not is_from("lifelines", core):
        return Regressor
    raise TypeError(
        "estimator must be a regressor of scikit-learn, a regression model of lifelines or "
        f"scikit-survival, or a fitted GLM or PHReg of statsmodels; got {estimator!r:.80}. For any "
        "other model, use SurvivalCurves or ParametricBootstrap."
    )


def predicts_means(estimator: Any) -> bool:
    """Tell whether a model predicts the mean of an exponential time."""
    core = core_of(estimator)
    return hasattr(core, "predict") and _survival_kind(core) in (None, StatsmodelsGLM)


def _survival_kind(core: Any) -> Any:
    """Return the adapter for a model of the optional packages, without importing them."""
    ancestors = {cls.__name__ for cls in type(core).__mro__}
    if is_from("lifelines", core):
        kinds = {"CoxPHFitter": LifelinesCox, "ParametricRegressionFitter": LifelinesParametric}
        return next((kind for name, kind in kinds.items() if name in ancestors), None)
    if is_from("statsmodels", core):
        if hasattr(core, "endog") and not hasattr(core, "params"):
            raise TypeError("Give the results of a statsmodels model, which its fit() returns.")
        name = type(getattr(core, "model", None)).__name__
        return {"GLM": StatsmodelsGLM, "PHReg": StatsmodelsCox}.get(name)
    if ancestors & {"CoxPHSurvivalAnalysis", "CoxnetSurvivalAnalysis"}:
        return SksurvCox
    is_cox_loss = getattr(core, "loss", "coxph") == "coxph"
    has_hazard = hasattr(type(core), "predict_cumulative_hazard_function")
    return SksurvEnsemble if has_hazard and (is_cox_loss or not is_from("sksurv", core)) else None


def _predicts_risk_scores(core: Any) -> bool:
    if is_from("sksurv", core):
        # A few of its models regress on the time itself.
        is_ranking = getattr(core, "rank_ratio", 1) > 0 and type(core).__name__ != "IPCRidge"
        return is_ranking and getattr(core, "loss", None) not in ("squared", "ipcwls")
    parameters = core.get_params() if hasattr(core, "get_params") else {}
    losses = (str(parameters.get(name)).lower() for name in ("objective", "loss_function"))
    return is_from("pycox", core) or any("cox" in loss for loss in losses)


class GivenDistribution(Adapter):
    """A function from X to a frozen SciPy distribution; or None, for y that are residuals."""

    is_fixed = True

    def __init__(self, function: Any, X: Any, seed: int) -> None:
        self.estimator, self.table = function, X
        self._n = count_rows(X)
        if function is None:
            self.measure = "residuals"
            return
        self._distribution = found = function(X)
        if not hasattr(found, "logpdf"):
            raise TypeError(
                "The function must return a frozen continuous SciPy distribution, such as "
                f"scipy.stats.expon(scale=means); it returned {found!r:.60}. Give predicted "
                "curves as SurvivalCurves; risk scores cannot be checked."
            )
        if getattr(getattr(found, "dist", None), "name", "") == "expon":
            self.measure = "failures" if np.any(found.support()[0]) else "times"

    def predict(self, fitted: Any, rows: Array | None, training: Training | None) -> Prediction:
        if self.estimator is None:
            return Exponential(np.ones(1))
        prediction = Frozen(self._distribution)
        at_one = prediction.hazards(np.float64(1))  # type: ignore[arg-type]
        if at_one.shape not in ((), (self._n,)):
            raise ValueError(
                f"The distribution's parameters have the shape {at_one.shape}; give one value for "
                f"each of the {self._n} rows."
            )
        if count := np.isnan(np.broadcast_to(at_one, self._n)).sum():
            raise ValueError(
                f"The parameters of {count} rows define no distribution; check that scales and "
                "shapes are positive."
            )
        return prediction


class GivenCurves(Adapter):
    """A table of survival curves."""

    is_fixed = True

    def __init__(self, curves: SurvivalCurves, X: Any, seed: int) -> None:
        self.estimator, self.table = core_of(curves), X
        n_curves, n = len(self.estimator.survival), count_rows(X)
        if n_curves != n:
            raise ValueError(
                f"survival has {n_curves} curves, but X has {n} rows; give one for each row, in "
                "the same order."
            )

    def predict(self, fitted: Any, rows: Array | None, training: Training | None) -> Prediction:
        return Tabulated(self.estimator.times, self.estimator.survival)

    def is_flexible(self, fitted: Any) -> bool:
        return True


class SksurvEnsemble(SksurvModel):
    """The trees, forests and boosted models of scikit-survival."""

    def predict(self, fitted: Any, rows: Array | None, training: Training | None) -> Prediction:
        return StepFunctions(*unwrapped(fitted, copy.deepcopy(self.features(rows))))

    def is_flexible(self, fitted: Any) -> bool:
        return True


class LifelinesParametric(Adapter):
    """A parametric regression fitter of lifelines."""

    def __init__(self, estimator: Any, X: Any, seed: int) -> None:
        self.estimator, X = unwrapped(estimator, X)
        self.table = as_pandas(X)

    def entry(self, outcome: Outcome) -> Array | None:
        return entry_column(self.estimator, self.table, bool(outcome.entry.any()))

    def notes(self, outcome: Outcome, is_refitted: bool) -> list[Note]:
        weights = named_column(self.estimator, self.table, "weights_col")
        return [] if weights is None else [note("weights")]

    def fit(self, training: Training) -> Any:
        rows, outcome = training
        model = SurvivalModel(self.estimator, self.features(rows), outcome.entry)
        return model.fit(outcome.times, outcome.event)

    def predict(self, fitted: Any, rows: Array | None, training: Training | None) -> Prediction:
        return Parametric(core_of(fitted), as_pandas(self.features(rows)).copy())

    def simulator(self, fitted: Any, outcome: Outcome) -> Any:
        model = SurvivalModel(self.estimator, self.table, outcome.entry)
        return model.simulator(fitted, outcome.times, outcome.event)

    def form(self, fitted: Any, outcome: Outcome, order: Array) -> Fit | None:
        if not can_estimate(len(core_of(fitted).params_), outcome):
            return None
        free = copy.deepcopy(self.estimator)
        free.penalizer = 0.0
        plain, own = LifelinesParametric(free, self.features(order), 0), outcome.take(order)
        found = residuals_of(predictor_of(plain, "refit"), own, np.arange(len(order)), None)
        found.fit.rows = order
        return Refit(found.fit, plain.simulator(found.folds[0].fitted, own))

    def is_penalised(self, fitted: Any) -> bool:
        return bool(np.any(self.estimator.penalizer))
