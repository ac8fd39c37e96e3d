"""The bounds on the rates of several groups, and their comparison, as rows of a table."""

from typing import Any

import numpy as np

from expgof._rates.estimate import RateComparison, RateEstimate, demonstration_time
from expgof._utils.multiplicity import adjust_pvalues

Row = dict[str, Any]
_COMPARED = ("ratio", "ratio_low", "ratio_high", "pvalue", "adjusted_pvalue")


def row_of_rate(
    estimate: RateEstimate, confidence: float, is_one_sided: bool, goal: float | None
) -> Row:
    """Return an estimate's bounds, and whether they show the MTBF that is the goal."""
    is_one_sided = is_one_sided or not estimate.n_failures or goal is not None
    side = "greater" if is_one_sided else "two-sided"
    low, high = estimate.mtbf_interval(confidence, alternative=side)
    row = {k: getattr(estimate, k) for k in ("n_failures", "exposure", "stopped_at", "unit")}
    row |= {"confidence": confidence, "one_sided": is_one_sided}
    row |= {"mtbf": estimate.mtbf, "mtbf_low": low, "mtbf_high": high}
    row |= {"rate": estimate.rate, "rate_low": 1 / high, "rate_high": 1 / low}
    if goal is None:
        return row
    needed = time_needed(estimate, goal, confidence)
    return row | {"demonstration_time": needed, "demonstrated": low >= goal}


def time_needed(estimate: RateEstimate, mtbf: float, confidence: float) -> float:
    """Return the total time that shows an MTBF. To go on after a failure is to stop at a time."""
    n = estimate.n_failures
    if estimate.stopped_at == "failure":
        time = demonstration_time(mtbf, confidence, n - 1)
        if time <= estimate.exposure:
            return time
    return demonstration_time(mtbf, confidence, n)


def compared_with_first(
    estimates: list[RateEstimate], confidence: float
) -> tuple[list[RateComparison], list[Row]]:
    """Compare each group with the first. The rows, one for each group, have Holm's p-values."""
    found = [each.compare(estimates[0], confidence) for each in estimates[1:]]
    adjusted = adjust_pvalues(np.array([each.pvalue for each in found])).tolist()
    rows = [
        dict(zip(_COMPARED, (each.ratio, each.low, each.high, each.pvalue, holm), strict=True))
        for each, holm in zip(found, adjusted, strict=True)
    ]
    return found, [dict.fromkeys(_COMPARED), *rows]


def not_constant(rows: list[Row], alpha: float) -> tuple[list[Any], int]:
    """Return the groups that reject a constant rate at Bonferroni's level, and the count tested."""
    tested = [row for row in rows if not np.isnan(row["constant_rate_pvalue"])]
    level = alpha / max(len(tested), 1)
    return [row["group"] for row in tested if row["constant_rate_pvalue"] <= level], len(tested)
