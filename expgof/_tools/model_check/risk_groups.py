"""Predicted and observed risk at one time, in groups of rows with like predictions."""

from collections.abc import Iterable
from datetime import timedelta
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from scipy import stats

from expgof._data.inputs import to_seconds
from expgof._reporting.result_table import ResultTable
from expgof._tools.model_check.residuals import Predictions
from expgof._tools.model_check.risk_sets import StratifiedRiskSets
from expgof._tools.model_check.times import time_words
from expgof._tools.response import Outcome
from expgof._utils.types import Array

_MOST_GROUPS, _FEWEST_GROUPS, _FAILURES_PER_GROUP, _ROWS_PER_GROUP = 10, 3, 10, 10
_FEWEST_AT_RISK = 10


def risk_groups(
    predictions: Predictions,
    outcome: Outcome,
    period: tuple[Any, Any],
    confidence_level: float,
    has_durations: bool,
) -> ResultTable:
    """Return the table of `ModelCheck.calibration_at`, whose `since` and `t` are the period."""
    rows = np.flatnonzero(predictions.last_times() > outcome.entry)
    outcome = outcome.take(rows)
    since, t = _checked_period(period, outcome, predictions.horizon(), has_durations)

    def risks_since(start: float) -> Array:
        before, after = (
            predictions.hazards(np.full(predictions.n, time), interpolate=False)[rows]
            if time
            else 0.0
            for time in (start, t)
        )
        # The risk by t of a row that lasted to the start is 1 - S(t) / S(start).
        return -np.expm1(np.subtract(before, after))

    # The groups and the start depend on each other. The start only moves later, so this ends.
    start = float(outcome.entry.min()) if since is None else since
    while True:
        left = np.flatnonzero((outcome.times > start) | (start == 0))
        risks, within = risks_since(start)[left], outcome.take(left)
        within = within._replace(entry=np.maximum(within.entry, start))
        groups = _groups(risks, int(np.sum(within.failed & (within.times <= t))))
        if since is not None or (later := _common_start(map(within.take, groups), t)) == start:
            break
        start = later
    table, shown = [], timedelta(seconds=start) if has_durations else start
    for own in groups:
        observed, low, high = np.nan, 0.0, 1.0
        if _has_no_gap(within.take(own), start, t):
            observed, low, high = observed_risk(within.take(own), t, confidence_level)
        row = {
            "predicted": float(risks[own].mean()),
            "observed": observed,
            "low": low,
            "high": high,
        }
        table.append(row | ({"since": shown} if start else {}))
    return ResultTable(table)


def _groups(risks: Array, n_failures: int) -> list[Array]:
    """Return the rows of each group. Those with one prediction stay together, by their midrank."""
    count = np.clip(n_failures // _FAILURES_PER_GROUP, _FEWEST_GROUPS, _MOST_GROUPS)
    count = min(count, len(risks) // _ROWS_PER_GROUP)
    codes = (stats.rankdata(risks.round(12)) - 0.5) * count // len(risks)
    return [np.flatnonzero(codes == code) for code in np.unique(codes)]


def _common_start(groups: Iterable[Outcome], t: float) -> float:
    """Return the first time by which the groups have enough rows at risk to estimate from.

    Kaplan and Meier's estimate knows nothing of the time before the first entry, and just after it
    one failure among a few rows would decide the whole curve.
    """
    sizes = []
    for times, _, entry in groups:
        entries = np.sort(entry[entry < t])
        gone = np.where(entries > 0, np.sort(times).searchsorted(entries, "right"), 0)
        sizes.append((entries, entries.searchsorted(entries, "right") - gone))
    enough = min(_FEWEST_AT_RISK, max(at_risk.max(initial=0) for _, at_risk in sizes))
    return float(max(e[at_risk >= enough][0] for e, at_risk in sizes if (at_risk >= enough).any()))


def _has_no_gap(outcome: Outcome, start: float, t: float) -> bool:
    """Tell whether some row is at risk from the start until the last entry before t."""
    order = np.argsort(outcome.entry)
    times, _, entry = outcome.take(order[outcome.entry[order] < t])
    covered = np.maximum.accumulate(np.append(start, times))[:-1]
    return len(entry) > 0 and bool((entry <= covered).all())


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


def _checked_period(
    period: tuple[Any, Any], outcome: Outcome, horizon: float, has_durations: bool
) -> tuple[float | None, float]:
    words = partial(time_words, has_durations=has_durations)
    t = _as_number("t", period[1], has_durations)
    first, end = outcome.entry.min(), min(outcome.times.max(), horizon)
    if not first < t <= end:
        raise ValueError(
            f"t must lie after {words(first)} and at most at {words(end)}, where the follow-up or "
            f"the predictions end; got {period[1]}."
        )
    if period[0] is None:
        return None, t
    if not first <= (since := _as_number("since", period[0], has_durations)) < t:
        raise ValueError(
            f"since must lie before t, and not before the first entry at {words(first)}; got "
            f"{period[0]}."
        )
    return since, t


def _as_number(name: str, time: Any, has_durations: bool) -> float:
    is_duration = isinstance(time, (timedelta, np.timedelta64))
    if has_durations and not is_duration:
        raise TypeError(
            f"{name} must be a timedelta, such as timedelta(days=30), since y holds durations; got "
            f"{time!r:.60}."
        )
    if not has_durations and (is_duration or isinstance(time, bool) or not isinstance(time, Real)):
        raise TypeError(f"{name} must be one number, in the unit of y; got {time!r:.60}.")
    return float(to_seconds(time))
