"""The words for one verdict on several groups."""

import math
from statistics import median
from typing import Any

from expgof._reporting.formatter import Formatter, listed
from expgof._reporting.intensities import given_words, model_lines
from expgof._reporting.report import Report
from expgof._utils.text import counted

# Below this, a group by itself misses most departures.
_SMALL_GROUP = 30
_MOST_NAMED, _MOST_MODELS = 5, 10


def about_many(
    rows: list[dict[str, Any]],
    pvalue: float,
    formatter: Formatter,
    is_process: bool,
    by: str | None,
) -> Report:
    """Return the verdict on the rows of the command's table. `by` could serve as strata."""
    leading = list({row["group"]: row for row in reversed(rows)}.values())[::-1]
    alpha = formatter.alpha
    size = f"{formatter.pvalue(pvalue)}, allowing for {counted(len(leading), 'group')}"
    rejected = list(dict.fromkeys(row["group"] for row in rows if row["adjusted_pvalue"] <= alpha))
    models = {row["group"]: row["intensity"] for row in leading if "intensity" in row}
    process = "a Poisson process" + given_words(next(iter(models.values()), None))
    process += "," if models else ""
    if math.isnan(pvalue):
        verdict = "No verdict on any group."
    elif pvalue <= alpha:
        names = _some_of(rejected)
        verdict = f"Not {process if is_process else 'exponential'} in {names} ({size})."
    else:
        law = process if is_process else "an exponential law"
        verdict = f"Consistent with {law} in every group that was tested ({size})."
    report = Report(verdict)
    for name, model in list(models.items())[:_MOST_MODELS]:
        report.lines += [f"In {name}: {line}" for line in model_lines(model, formatter)]
    if len(models) > _MOST_MODELS:
        report.lines.append("--json gives the model of every group.")
    if by and len(leading) > 1 and median(row["n"] for row in leading) < _SMALL_GROUP:
        report.lines.append(
            f"Groups this small hide most departures. With --strata {by} instead of --by, they "
            "give one far more powerful verdict, each with its own rate."
        )
    if rounded := sum(bool(row["resolution"]) for row in leading):
        report.notes.append(f"Rounding was allowed for in {counted(rounded, 'group')}.")
    for key, what in (("n_set_aside", "Set aside {}"), ("n_off_grid", "Found {} off the grid")):
        if count := sum(row[key] or 0 for row in leading):
            text = what.format(counted(count, "value"))
            report.notes.append(f"{text}; --json gives the count by group.")
    return report


def about_validation(n: int, failed: list[str], alpha: float, tolerance: float | None) -> Report:
    """Return which of n columns a validator passed."""
    what = "the test" if tolerance is None else f"as within {tolerance:g} of exponential"
    verdict = f"{n - len(failed):,} of {counted(n, 'column')} passed {what}, at level {alpha:g}."
    return Report(verdict, [f"Not passed: {_some_of(failed)}; `test_` says why."] * bool(failed))


def _some_of(names: list[str]) -> str:
    others = [f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
    return listed(names[:_MOST_NAMED] + others)
