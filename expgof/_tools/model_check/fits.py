"""What the search needs of a model: its scores, and replicates of them under that model."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from expgof._inference.bootstrap import nominal_pvalues
from expgof._tools.model_check.calibration import hazard_regression
from expgof._tools.model_check.features import Feature
from expgof._tools.model_check.probes import Scores
from expgof._tools.response import Outcome
from expgof._tools.survival_models import Censoring
from expgof._utils.notes import Note
from expgof._utils.types import Array

#: Given the rows' strata, returns the rows that stand for all in a simulation.
RowChoice = Callable[[Array | None], Array]
# With fewer failures than this for each column, a fit without a penalty is mostly noise.
_FAILURES_PER_COLUMN = 3


class Fit(Protocol):
    """A model on some rows."""

    #: The positions of the rows in X.
    rows: Array
    outcome: Outcome
    #: Each row's cumulative hazard while at risk, which is its expected number of failures.
    residuals: Array
    #: Higher for rows that are predicted to last longer.
    log_prediction: Array
    #: Whether the scores include those for proportional hazards, in place of the shape's.
    has_free_baseline: bool = False
    #: The rate of the residuals under the model, unless it was estimated.
    rate: float | None = None
    #: Whether a replicate takes long enough to repay a worker.
    is_costly: bool = False

    def scores(self) -> Scores:
        """Return the scores of the data."""

    def allowing_for(self, columns: Array) -> "Fit":
        """Return the fit with further terms in the log hazard."""

    def stratified_by(self, feature: Feature, column: Array) -> "Fit":
        """Return the fit in which a feature's effect may change in time, if the model allows it."""
        return self

    def for_simulation(self, choose: RowChoice) -> tuple["Fit", Array]:
        """Return the fit to draw replicates from, and which of these rows it has."""

    def draw(self, rng: np.random.Generator) -> Any:
        """Return one replicate."""

    def scores_of(self, replicates: list[Any]) -> Scores:
        """Return the scores of some replicates."""

    def pooled_pvalues(self, test: Any, replicates: list[Any] | None = None) -> Array:
        """Return the test's own p-values of replicates, or of the data; NaN if it has none."""

    def doubts(self, leverages: list[float]) -> list[Note]:
        """Return any reason to doubt the replicates, given how far their fits followed noise."""
        return []


class FixedFit(Fit):
    """Predictions that have not seen the rows, so that the residuals are Exp(1)."""

    rate: float | None = 1.0

    def __init__(
        self, rows: Array, outcome: Outcome, residuals: Array, log_prediction: Array
    ) -> None:
        self.rows, self.outcome = rows, outcome
        self.residuals, self.log_prediction = residuals, log_prediction
        #: The terms in the log hazard that have been fitted to these rows.
        self.columns = np.empty((len(rows), 0))

    def scores(self) -> Scores:
        return Scores.of(self.residuals[:, None], self.outcome.failed[:, None])

    def allowing_for(self, columns: Array) -> Fit:
        adjusted = copy.copy(self)
        adjusted.columns = np.column_stack([self.columns, columns])
        adjusted.residuals = hazard_regression(
            self.residuals, self.outcome.failed, adjusted.columns
        )[1]
        return adjusted

    def for_simulation(self, choose: RowChoice) -> tuple[Fit, Array]:
        kept = choose(None)
        parts = self.outcome.take(kept), self.residuals[kept], self.log_prediction[kept]
        return FixedFit(self.rows[kept], *parts), kept

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array | None]:
        values = rng.standard_exponential(len(self.rows))
        if self.outcome.failed.all():
            return values, None
        # A censoring time becomes a limit on the residual at the row's mean hazard so far. That
        # is exact for a censored row, which keeps its time, and for any exponential model.
        censoring, mean_hazards = self._censoring
        limits = (censoring.draw(rng) - self.outcome.entry) * mean_hazards
        return np.minimum(values, limits), values <= limits

    def scores_of(self, replicates: list[Any]) -> Scores:
        residuals = np.column_stack([values for values, _ in replicates])
        failed = np.column_stack([np.ones(len(r)) if d is None else d for r, d in replicates])
        return Scores.of(residuals, failed)

    def pooled_pvalues(self, test: Any, replicates: list[Any] | None = None) -> Array:
        sets = replicates or [(self.residuals, self.outcome.event)]
        return nominal_pvalues(test, sets)

    @cached_property
    def _censoring(self) -> tuple[Censoring, Array]:
        exposure = self.outcome.times - self.outcome.entry
        exposure = np.maximum(exposure, 1e-12 * exposure.max())
        return Censoring(*self.outcome), np.maximum(self.residuals, 1e-12) / exposure


class Refit(FixedFit):
    """A model that was fitted to the rows. Each replicate fits it again, to simulated times."""

    rate, is_costly = None, True

    def __init__(self, fit: Fit, simulate: Any) -> None:
        super().__init__(fit.rows, fit.outcome, fit.residuals, fit.log_prediction)
        self._simulate = simulate

    def for_simulation(self, choose: RowChoice) -> tuple[Fit, Array]:
        return self, np.arange(len(self.rows))

    def draw(self, rng: np.random.Generator) -> Any:
        return self._simulate(rng)

    def doubts(self, leverages: list[float]) -> list[Note]:
        return self._simulate.overfitting(leverages) if leverages else []


class LogLinearFit(FixedFit):
    """Exponential times whose log mean is linear in some columns, by maximum likelihood."""

    rate = None

    def __init__(self, rows: Array, outcome: Outcome, columns: Array) -> None:
        columns = standardised(columns)
        exposure = outcome.times - outcome.entry
        residuals = exposure * outcome.failed.sum() / exposure.sum()
        coefficients, residuals = hazard_regression(residuals, outcome.failed, columns)
        super().__init__(rows, outcome, residuals, -columns @ coefficients[1:])
        self.columns = columns

    def for_simulation(self, choose: RowChoice) -> tuple[Fit, Array]:
        kept = choose(None)
        return LogLinearFit(self.rows[kept], self.outcome.take(kept), self.columns[kept]), kept

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array | None]:
        values, event = super().draw(rng)
        failed = np.ones(len(values), dtype=bool) if event is None else event
        return hazard_regression(values, failed, self.columns)[1], event


def can_estimate(n_columns: int, outcome: Outcome) -> bool:
    """Tell whether there are enough failures to fit so many columns without a penalty."""
    return bool(_FAILURES_PER_COLUMN * n_columns <= outcome.failed.sum())


def standardised(columns: Array) -> Array:
    """Return the columns that vary, each with mean 0 and variance 1."""
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    return (columns - columns.mean(0)) / columns.std(0)
