"""A model and its data, read once, and the search of any fit to them."""

from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
from sklearn.compose import ColumnTransformer

from expgof._inference.null.sequential import Bootstrap
from expgof._tools.model_check import profiles
from expgof._tools.model_check.adapters import adapter_of, kind_of
from expgof._tools.model_check.design import Design, is_outcome, read_tables
from expgof._tools.model_check.facts import Estimates, Profile
from expgof._tools.model_check.findings import LEVEL, Finding, Search
from expgof._tools.model_check.fits import Fit
from expgof._tools.model_check.reference import Replicates
from expgof._tools.model_check.residuals import predictor_of, residuals_of
from expgof._tools.model_check.response import Response
from expgof._tools.model_check.rows import Shuffle
from expgof._tools.models import is_frozen
from expgof._tools.response import Outcome
from expgof._utils.estimators import unfitted
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.notes import Note, note

_FEWEST_FAILURES, _PROFILES = 10, 3


class Examination(NamedTuple):
    """What the search of one fit found."""

    pvalue: float
    is_bound: bool
    pooled_pvalue: float
    proportional_pvalue: float
    findings: list[Finding]
    #: Those of the prediction and of the worst features.
    profiles: list[Profile | Estimates]
    n_probes: int
    n_replicates: int
    notes: list[Note]


class Study:
    """Reads the features, fits the model as asked, and holds its residuals."""

    def __init__(
        self,
        estimator: Any,
        tables: dict[str, Any],
        y: Any,
        response: Response,
        settings: Bootstrap,
        refit: bool,
        cv: Any = None,
        groups: Any = None,
    ) -> None:
        """`tables` holds the arguments X, by and order."""
        outcome, self.has_durations = response.outcome, response.has_durations
        _check_size(outcome, "", "Give more rows.")
        self.estimator, self.settings = estimator, settings
        self.mode = _mode(estimator, refit, cv)
        self.notes: list[Note] = [*response.notes]
        if groups is not None and cv is None:
            self.notes.append(note("groups unused"))
        self._columns = read_tables(tables, y, len(outcome.times))
        X = self._without_outcome(estimator, tables["X"], outcome)
        self.adapter, outcome = adapter_of(estimator, X, outcome, settings.seed)
        #: The outcome as it was recorded.
        self.outcome = outcome
        keys = (values for columns in self._columns.values() for _, values in columns)
        self.shuffle = Shuffle.of(outcome, keys, settings.seed)
        splits = self.shuffle.splits(cv, outcome.times, groups) if self.mode == "cv" else []
        predictor = predictor_of(self.adapter, self.mode, splits, settings.progress)
        # Refits see the rows as they were given, so that the first is the user's own fit.
        order = np.arange(len(outcome.times)) if self.mode == "refit" else self.shuffle.order
        self.residuals = residuals_of(predictor, outcome, order, self.shuffle.uniforms)
        _check_size(
            self.residuals.fit.outcome,
            " within the times that the model predicts",
            self._how_to_predict_more(),
        )
        if count := np.count_nonzero(outcome.entry):
            self.notes.append(note("late entry", count=count))
        self.notes += self.adapter.notes(outcome, self.mode != "given")

    def examine(self, fit: Fit, test: Any, most_replicates: int | None = None) -> Examination:
        """Search a fit for faults, and calibrate the search by replicates."""
        design, test = Design(self._columns, fit, self.shuffle.rng), unfitted(test, rate=fit.rate)
        statistics = design.probes.statistics(fit.scores())[:, 0]
        pooled = float(fit.pooled_pvalues(test)[0])
        simulated, kept = fit.for_simulation(design.simulated_rows)
        probes = design.probes if len(kept) == len(fit.rows) else design.probes.of_rows(kept)
        replicates, total = (
            Replicates(simulated, probes, test, design.prediction),
            self.settings.n_resamples,
        )
        settings = self.settings._replace(n_resamples=min(most_replicates or total, total))
        reference = replicates.calibrate((statistics, pooled), settings)
        findings = []
        if reference.pvalue <= LEVEL:
            search = Search(design, reference, fit, self.has_durations)
            findings = search.all_findings(statistics, pooled, test)
        ranked = (design.probes.all[k] for k in np.argsort(-reference.evidence(statistics)))
        worst = dict.fromkeys([design.prediction, *(j for p in ranked for j in p.features)])
        features = [design.probes.features[j] for j in worst if j is not None][: _PROFILES + 1]
        doubts = fit.doubts(replicates.leverages)
        if failures := replicates.failures:
            doubts.append(note("refits failed", count=len(failures), reason=failures[0].reason))
        return Examination(
            reference.pvalue,
            reference.n_extreme == 0,
            pooled if fit.rate or np.isnan(pooled) else reference.pooled_pvalue,
            reference.proportional_pvalue if fit.has_free_baseline else np.nan,
            findings,
            [profiles.along(feature, fit) for feature in features],
            len(design.probes.all),
            reference.n_replicates,
            [*design.notes, *doubts],
        )

    def _how_to_predict_more(self) -> str:
        """Return the cure for too few rows with a prediction."""
        is_cox_by_folds = self.adapter.is_cox and self.mode == "cv"
        if is_cox_by_folds and (self.residuals.predictions.last_times() == 0).any():
            return (
                "A held-out row has no baseline unless its stratum has failures in the other "
                "folds. Use groups that cut across the strata, or leave out cv to test the "
                "model's form."
            )
        return "Give more rows, or predictions that reach later times."

    def _without_outcome(self, estimator: Any, X: Any, outcome: Outcome) -> Any:
        """Take the outcome out of the columns to search, and return X for the model."""
        found = {}
        for table in ("X", "by"):
            columns = self._columns[table]
            found[table] = [name for name, values in columns if is_outcome(values, outcome)]
            self._columns[table] = [each for each in columns if each[0] not in found[table]]
        frame = nw.from_native(X, pass_through=True, eager_only=True)
        is_kept = bool(found["X"]) and self.mode != "given"
        if is_kept and isinstance(frame, nw.DataFrame) and not _picks_columns(estimator):
            X, is_kept = frame.drop(found["X"]).to_native(), False
        if names := ", ".join(map(str, [*found["X"], *found["by"]])):
            self.notes.append(note("outcome kept" if is_kept else "outcome left out", names=names))
        return X


def _mode(estimator: Any, refit: bool, cv: Any) -> str:
    """Return "given", "cv", "refit", or "form" for the one fit of a Cox model."""
    kind = kind_of(estimator)
    if kind.is_fixed or is_frozen(estimator):
        if cv is not None:
            raise ValueError("cv needs a model that can be fitted; leave it out for this one.")
        return "given"
    if cv is not None or not refit:
        return "given" if cv is None else "cv"
    if kind.is_stepwise and not kind.is_cox:
        raise ValueError(
            "This model's hazard follows the rows that it was fitted to, so they cannot check it. "
            "Give cv=5, or a fitted model, new rows and refit=False."
        )
    return "form" if kind.is_cox else "refit"


def _picks_columns(estimator: Any) -> bool:
    """Tell whether a model selects its own columns, which it may do by position."""
    parts = estimator.get_params().values() if hasattr(estimator, "get_params") else ()
    return any(isinstance(part, ColumnTransformer) for part in parts)


def _check_size(outcome: Outcome, where: str, fix: str) -> None:
    if (count := outcome.failed.sum()) < _FEWEST_FAILURES:
        raise SampleSizeError(
            f"ModelCheck needs at least {_FEWEST_FAILURES} uncensored rows{where}; got {count} "
            f"sample(s). {fix}"
        )
