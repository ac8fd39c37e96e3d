"""Predicted and observed risk at one time, in groups of rows with like predictions."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import stats

from expgof._data.inputs import to_seconds
from expgof._reporting.result_table import ResultTable
from expgof._tools.model_check.residuals import Predictions
from expgof._tools.model_check.risk_sets import StratifiedRiskSets
from expgof._tools.response import Outcome
from expgof._utils.types import Array

_MOST_GROUPS, _FEWEST_GROUPS, _FAILURES_PER_GROUP, _ROWS_PER_GROUP = 10, 3, 10, 10


def risk_groups(
    predictions: Predictions, outcome: Outcome, t: Any, confidence_level: float
) -> ResultTable:
    """Return the table of `ModelCheck.calibration_at`."""
    last = predictions.last_times()
    rows = np.flatnonzero(last > outcome.entry)
    t = _checked_time(t, outcome.take(rows), predictions.horizon())
    risks = -np.expm1(-predictions.hazards(np.full(predictions.n, t), interpolate=False))[rows]
    outcome = outcome.take(rows)
    count = np.sum(outcome.failed & (outcome.times <= t)) // _FAILURES_PER_GROUP
    count = min(np.clip(count, _FEWEST_GROUPS, _MOST_GROUPS), len(rows) // _ROWS_PER_GROUP)
    # Rows with one prediction stay together, by their midrank.
    groups = (stats.rankdata(risks.round(12)) - 0.5) * count // len(rows)
    table = []
    for group in np.unique(groups):
        own = np.flatnonzero(groups == group)
        observed, low, high = observed_risk(outcome.take(own), t, confidence_level)
        predicted = float(risks[own].mean())
        table.append({"predicted": predicted, "observed": observed, "low": low, "high": high})
    return ResultTable(table)


def observed_risk(outcome: Outcome, t: float, confidence_level: float) -> tuple[float, ...]:
    """Return 1 minus the Kaplan-Meier estimate at a time, and its confidence interval."""
    times, _, entry = outcome
    sets = StratifiedRiskSets(outcome, np.zeros(len(times), dtype=int))
    is_past = sets.step_times <= t
    at_risk, counts = sets.totals(np.ones(len(times)))[is_past], sets.counts[is_past]
    survival, tail = float(np.prod(1 - counts / at_risk)), (1 - confidence_level) / 2
    # The estimate has no variance at 0 or 1. If all of n rows fare alike, the exact binomial limit
    # is the n-th root of the tail; n counts those that were followed throughout.
    if not survival:
        return 1.0, tail ** (1 / counts.sum()), 1.0
    followed = np.count_nonzero((times >= t) & (entry < t))
    if not followed:
        return np.nan, _log_log_limits(survival, at_risk, counts, tail)[0], 1.0
    if not len(counts):
        return 0.0, 0.0, 1 - tail ** (1 / followed)
    return 1 - survival, *_log_log_limits(survival, at_risk, counts, tail)


def _log_log_limits(survival: float, at_risk: Array, counts: Array, tail: float) -> list[float]:
    """Return limits for the risk that are normal in log(-log S), and so stay within 0 and 1."""
    if not len(counts):
        return [0.0, 1.0]
    # Greenwood's sum is the variance of log S; the delta method divides its root by |log S|.
    error = np.sqrt(np.sum(counts / (at_risk * (at_risk - counts)))) / -np.log(survival)
    return [float(1 - survival ** np.exp(z * error)) for z in stats.norm.ppf([tail, 1 - tail])]


def _checked_time(t: Any, outcome: Outcome, horizon: float) -> float:
    t = to_seconds(t)
    if isinstance(t, bool) or not isinstance(t, Real):
        raise TypeError(f"t must be one time, in the unit of y; got {t!r:.60}.")
    end = min(outcome.times.max(), horizon)
    if not outcome.entry.min() < float(t) <= end:
        raise ValueError(
            f"t must lie after {outcome.entry.min():g} and at most at {end:g}, where the "
            f"follow-up or the predictions end; got {float(t):g}."
        )
    return float(t)
