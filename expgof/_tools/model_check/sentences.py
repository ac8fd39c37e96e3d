"""A finding in words."""

from typing import Any

import numpy as np

from expgof._tools.model_check.features import PREDICTION
from expgof._tools.model_check.probes import PROPORTIONAL
from expgof._tools.model_check.ratios import excludes_one
from expgof._utils.text import capitalised

_LONGEST_LABEL = 80
_WHAT = {
    "curve": "The model misses a curve in {names}.",
    "interaction": "The model misses an interaction of {names}.",
    "drift": "The model's error changes with {names}.",
    "shape": "The shape of the distribution varies with {names}, most where {where}.",
    "dependence": "Successive residuals are correlated.",
    "level": "The level of the predictions is off, and no one feature accounts for that.",
    "distribution": "The residuals are not exponential, and no one feature accounts for that.",
}


def names_of(finding: dict[str, Any]) -> str:
    """Return the features of a finding."""
    return " and ".join(
        "the prediction" if n == PREDICTION else str(n) for n in finding["features"]
    )


def where_of(finding: dict[str, Any]) -> str:
    """Return the rows of a finding, cut short if their label is a long text."""
    where = finding["where"]
    return where if len(where) <= _LONGEST_LABEL else f"{where[: _LONGEST_LABEL - 3]}..."


def described(finding: dict[str, Any], measure: str, may_lack_term: bool = True) -> str:
    """Return what was found, and its size if the interval of its ratio excludes 1."""
    kind, where = finding["kind"], where_of(finding)
    if kind == PROPORTIONAL:
        return _changing_effect(finding)
    what = _WHAT.get(kind, "").format(names=names_of(finding), where=where)
    if kind == "curve" and finding.get("is_trend"):
        what = f"The model misses a trend in {names_of(finding)}."
    if kind in ("curve", "interaction") and not may_lack_term:
        what = f"The error of the predictions varies with {names_of(finding)}."
    if finding["features"] == (PREDICTION,) and kind == "curve":
        what = "The error of the predictions varies with their size."
    if kind in ("shape", "dependence", "distribution"):
        return what
    if excludes_one(finding):
        if kind == "level":
            return f"Over all rows, {size_of(finding, measure)}."
        return f"{what} Where {where}, {size_of(finding, measure)}.".strip()
    if kind != "segment":
        return what
    how = "sooner" if finding.get("is_sooner", finding["ratio"] < 1) else "later"
    return (
        f"Where {where}, failures come {how} than the model allows, compared with the other rows."
    )


def size_of(found: dict[str, Any], measure: str) -> str:
    """Return a ratio as a clause, in what it is a ratio of."""
    ratio, low, high = found["ratio"], found["low"], found["high"]
    claim = {
        "times": "the times are {} times as long as predicted",
        "residuals": "the residuals are {} times as large as they should be",
        "failures": "failures are {} times as frequent as predicted",
    }[measure]
    is_inverse = measure == "failures"
    if np.isinf(ratio):
        bound = f"at most {_number(1 / low)}" if is_inverse else f"at least {_number(low)}"
        return f"no row failed, so {claim.format(bound)} (95% bound)"
    if not ratio > 0:
        if not np.isfinite(high):
            return "every failure came at once"
        bound = f"at least {_number(1 / high)}" if is_inverse else f"at most {_number(high)}"
        return f"every failure came at once, so {claim.format(bound)} (95% bound)"
    if is_inverse:
        ratio, low, high = 1 / ratio, 1 / high, 1 / low
    return f"{claim.format(_number(ratio))} (95% interval {_number(low)} to {_number(high)})"


def _changing_effect(finding: dict[str, Any]) -> str:
    verdict = f"Hazards are not proportional in {names_of(finding)}"
    periods = [(when, value) for when, value in finding["periods"] if np.isfinite(value)]
    if len(periods) < 2:
        return f"{verdict}."
    how = "changes"
    if len(periods) == 2:
        how = "rises" if periods[1][1] > periods[0][1] else "falls"
    parts = [f"{_hazard_ratio(value)} {when}" for when, value in periods]
    unit = "as a multiple of the model's, it" if finding["is_relative"] else "it"
    contrast = where_of({"where": finding["contrast"]})
    return (
        f"{verdict}: the hazard ratio of the rows where {contrast} {how} with time. "
        f"{capitalised(unit)} is {', '.join(parts[:-1])}, and {parts[-1]}."
    )


def _hazard_ratio(value: float) -> str:
    # If one side has no failure in a period, the estimate has no limit.
    return (
        "under 0.01"
        if value < 0.01
        else "over 100"
        if value > 100
        else f"{float(f'{value:.2g}'):g}"
    )


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"
