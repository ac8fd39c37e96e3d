"""The form of a Cox model, tested by sums of martingale residuals (Lin, Wei and Ying 1993).

With w a row's relative hazard and L the baseline, its score for a function g of time is

    s(g) = d g(t) - w * integral from entry to t of g dL.

For any function f of the features, the sum of f s(g) over the rows is the score of the partial
likelihood for a new term f(x) g(t). So g = 1, the martingale residual, tests for a missing term,
and a g that varies tests proportional hazards.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from expgof._tools.model_check.calibration import Slope
from expgof._tools.model_check.features import Feature
from expgof._tools.model_check.fits import Fit, RowChoice, standardised
from expgof._tools.model_check.probes import Scores
from expgof._tools.model_check.risk_sets import Baseline, RiskSets, StratifiedRiskSets, count_until
from expgof._tools.response import Outcome
from expgof._tools.survival_models import Censoring
from expgof._utils.types import Array

_NEWTON_STEPS, _STEPS_PER_REPLICATE = 50, 2
# Keeps the information invertible if columns are collinear, or constant within strata.
_RIDGE = 1e-7
_STRATA_PER_FEATURE = 5


class Terms(NamedTuple):
    """What a fitted Cox model makes of each row's features."""

    columns: Array
    linear_predictor: Array
    #: Whole numbers from 0.
    strata: Array

    def take(self, rows: Array) -> "Terms":
        """Return the terms of some rows."""
        return Terms(self.columns[rows], self.linear_predictor[rows], self.strata[rows])


class CoxFit(Fit):
    """A Cox model, moved from its own coefficients to those that solve the score equations.

    That takes out a penalty, and the bias that heavy ties give Breslow's or Efron's estimate.
    Neither is a fault of the form.
    """

    has_free_baseline = True

    def __init__(self, rows: Array, outcome: Outcome, terms: Terms) -> None:
        self.rows, self.outcome = rows, outcome
        self._sets = StratifiedRiskSets(outcome, terms.strata)
        columns = standardised(terms.columns)
        predictor = terms.linear_predictor - np.median(terms.linear_predictor)
        for _ in range(_NEWTON_STEPS):
            self.terms = Terms(columns, predictor, terms.strata)
            self._linearise()
            score = columns.T @ (outcome.failed - self.residuals)
            # This is twice the gain in log likelihood that the step promises.
            if score @ (step := self._covariance @ score) < 1e-8:
                break
            predictor = predictor + _damped(columns @ step)
        self.log_prediction = -self.terms.linear_predictor

    def scores(self) -> Scores:
        in_time = [self._sets.scores(self._baseline, g)[:, None] for g in self._functions_of_time]
        return Scores.of_martingales(self.residuals[:, None], self.outcome.failed[:, None], in_time)

    def allowing_for(self, columns: Array) -> Fit:
        wider = np.column_stack([self.terms.columns, columns])
        return CoxFit(self.rows, self.outcome, self.terms._replace(columns=wider))

    def stratified_by(self, feature: Feature, column: Array) -> Fit:
        edges = np.quantile(column, np.linspace(0, 1, _STRATA_PER_FEATURE + 1)[1:-1])
        groups = edges.searchsorted(column) if feature.is_ordered else column > 0
        cells = self.terms.strata * _STRATA_PER_FEATURE + groups
        strata = np.unique(cells, return_inverse=True)[1]
        return CoxFit(self.rows, self.outcome, self.terms._replace(strata=strata))

    def for_simulation(self, choose: RowChoice) -> tuple[Fit, Array]:
        if len(kept := choose(self.terms.strata)) == len(self.rows):
            return self, kept
        return CoxFit(self.rows[kept], self.outcome.take(kept), self.terms.take(kept)), kept

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return times and failure flags, on an axis where step k runs from k to k + 1."""
        sets, (relative, steps, _) = self._sets, self._baseline
        # A row fails once w times the baseline since its entry reaches an Exp(1) value.
        running = np.append(0.0, np.cumsum(steps))
        reached = running[sets.first] + rng.standard_exponential(len(relative)) / relative
        step = count_until(running, reached) - 1
        limits = count_until(sets.times, sets.on_axis(self._censoring.draw(rng)))
        failed, step = step < limits, np.minimum(step, len(steps) - 1)
        # Failures are tied only in the steps in which the real ones are.
        share = np.clip((reached - running[step]) / steps[step], 1e-6, 1)
        times = step + np.where(sets.counts[step] > 1, 1, share)
        return np.where(failed, times, limits), failed

    def scores_of(self, replicates: list[Any]) -> Scores:
        """Refit all replicates at once, as strata that lie end to end."""
        times, failed = (np.array(each) for each in zip(*replicates, strict=True))
        length = len(self._baseline.steps) + 1
        origins = length * np.arange(len(times))[:, None]
        entry = self._sets.first + origins
        sets = RiskSets(entry.ravel(), (times + origins).ravel(), failed.ravel())
        columns, predictor = self.terms.columns, np.tile(-self.log_prediction, (len(times), 1))
        # Newton's steps reuse the data's information. The last is applied to the residuals in
        # its linear form, which puts the scores of the model's own columns at exactly 0.
        for _ in range(_STEPS_PER_REPLICATE + 1):
            baseline = sets.baseline(predictor.ravel())
            residuals = sets.integrals(baseline).reshape(times.shape)
            step = (failed - residuals) @ columns @ self._covariance
            predictor += _damped(step @ columns.T)
        residuals += step @ self._derivatives.T
        own_step = (np.ceil(sets.times).astype(int) - 1) % length
        in_time = [sets.scores(baseline, g[own_step]) for g in self._functions_of_time]
        return Scores.of_martingales(
            residuals.T, failed.T, [each.reshape(times.shape).T for each in in_time]
        )

    def pooled_pvalues(self, test: Any, replicates: list[Any] | None = None) -> Array:
        """The baseline follows the pooled residuals, so there is nothing to test in them."""
        return np.full(len(replicates or [self]), np.nan)

    def coefficient(self, values: Array, start: Array) -> tuple[float, float]:
        """Return the coefficient of the only column, and its standard error.

        `values` is that column as it was given, and `start` the linear predictor before the fit.
        """
        if not self.terms.columns.size:
            return np.nan, np.nan
        change = self.terms.linear_predictor - start
        coefficient = np.mean(change * self.terms.columns[:, 0])
        return coefficient / values.std(), np.sqrt(self._covariance[0, 0]) / values.std()

    def _linearise(self) -> None:
        """Set the baseline, the residuals, and how they move with the coefficients."""
        sets, columns = self._sets, self.terms.columns
        self._baseline: Baseline = sets.baseline(self.terms.linear_predictor)
        self.residuals = sets.integrals(self._baseline)
        # A residual is w * integral of dL, and each step of L is d over the sum of w at risk. So
        # its derivative in a coefficient is w * integral of (z - mean of z at risk) dL. The score
        # is Z'(d - r), so Z' times these derivatives is the information.
        self._derivatives = columns * self.residuals[:, None]
        for k, z in enumerate(columns.T):
            self._derivatives[:, k] -= sets.integrals(self._baseline, sets.means(self._baseline, z))
        ridge = _RIDGE * np.eye(columns.shape[1])
        self._covariance = np.linalg.inv(columns.T @ self._derivatives + ridge)

    @cached_property
    def _functions_of_time(self) -> list[Array]:
        """Legendre's first two polynomials, by step, in the share of all failures so far."""
        ordered, times = np.sort(self.outcome.times[self.outcome.failed]), self._sets.step_times
        midranks = (ordered.searchsorted(times) + ordered.searchsorted(times, "right")) / 2
        centred = midranks / len(ordered) - 0.5
        # A uniform share, less 1/2, has the mean square 1/12.
        return [centred, centred**2 - 1 / 12]

    @cached_property
    def _censoring(self) -> Censoring:
        return Censoring(*self.outcome)


def added_term(outcome: Outcome, terms: Terms, values: Array) -> tuple[float, float]:
    """Return the coefficient and standard error of a column, with the model as an offset."""
    fit = CoxFit(np.arange(len(values)), outcome, terms._replace(columns=values[:, None]))
    return fit.coefficient(values, terms.linear_predictor)


def cox_slope(outcome: Outcome, terms: Terms) -> Slope:
    """Return the coefficient of the linear predictor in a Cox regression on it alone."""
    excess, stderr = added_term(outcome, terms, terms.linear_predictor)
    return Slope(float(1 + excess), float(stderr))


def _damped(changes: Array) -> Array:
    """Shorten a step so that no row's hazard moves by more than a factor of e."""
    return changes / np.maximum(np.abs(changes).max(-1, keepdims=True), 1.0)
