"""The words for one verdict on several groups."""

import math
from statistics import median
from typing import Any

from expgof._reporting.formatter import Formatter, some_of
from expgof._reporting.intensities import model_lines, process_given
from expgof._reporting.readable import is_bound_in
from expgof._reporting.report import Report
from expgof._utils.text import counted

# Below this, a group by itself misses most departures.
_SMALL_GROUP = 30
_MOST_MODELS = 10


def about_many(
    rows: list[dict[str, Any]],
    pvalue: float,
    formatter: Formatter,
    is_process: bool,
    by: str | None,
) -> Report:
    """Return the verdict on the rows of the command's table. `by` could serve as strata."""
    leading = list({row["group"]: row for row in reversed(rows)}.values())[::-1]
    models = {row["group"]: row["intensity"] for row in leading if "intensity" in row}
    claims = _claims(is_process, next(iter(models.values()), None))
    report = Report(_verdict(rows, pvalue, claims, formatter), _model_lines(models, formatter))
    if by and len(leading) > 1 and median(row["n"] for row in leading) < _SMALL_GROUP:
        report.lines.append(
            f"Groups this small hide most departures. With --strata {by} instead of --by, they "
            "give one far more powerful verdict, each with its own rate."
        )
    report.notes += _notes(leading)
    return report


def _claims(is_process: bool, model: dict[str, Any] | None) -> tuple[str, str]:
    if not is_process:
        return "Not exponential", "Consistent with an exponential distribution"
    process = process_given("a Poisson process", model) + ("," if model else "")
    return f"Not {process}", f"Consistent with {process}"


def _verdict(
    rows: list[dict[str, Any]], pvalue: float, claims: tuple[str, str], formatter: Formatter
) -> str:
    if math.isnan(pvalue):
        return "No verdict on any group."
    n_groups = len({row["group"] for row in rows if not math.isnan(row["adjusted_pvalue"])})
    is_bound = any(
        is_bound_in(row, "adjusted_pvalue") for row in rows if row["adjusted_pvalue"] == pvalue
    )
    size = f"{formatter.pvalue(pvalue, is_bound)}, allowing for {counted(n_groups, 'group')}"
    if pvalue > formatter.alpha:
        return f"{claims[1]} in every group that was tested ({size})."
    rejected = dict.fromkeys(
        row["group"] for row in rows if row["adjusted_pvalue"] <= formatter.alpha
    )
    return f"{claims[0]} in {some_of(list(rejected))} ({size})."


def _model_lines(models: dict[str, dict[str, Any]], formatter: Formatter) -> list[str]:
    shown = list(models.items())[:_MOST_MODELS]
    lines = [
        f"In {name}: {line}" for name, model in shown for line in model_lines(model, formatter)
    ]
    return [*lines, "--json gives the model of every group."] if len(shown) < len(models) else lines


def _notes(rows: list[dict[str, Any]]) -> list[str]:
    notes = []
    if rounded := sum(bool(row["resolution"]) for row in rows):
        notes.append(f"Rounding was allowed for in {counted(rounded, 'group')}.")
    for key, what in (("n_set_aside", "Set aside {}"), ("n_off_grid", "Found {} off the grid")):
        if count := sum(row[key] or 0 for row in rows):
            notes.append(
                f"{what.format(counted(count, 'value'))}; --json gives the count by group."
            )
    return notes


def about_validation(n: int, failed: list[str], alpha: float, tolerance: float | None) -> Report:
    """Return which of n columns a validator passed."""
    what = "the test" if tolerance is None else f"as within {tolerance:g} of exponential"
    verdict = f"{n - len(failed):,} of {counted(n, 'column')} passed {what}, at level {alpha:g}."
    return Report(verdict, [f"Not passed: {some_of(failed)}; `test_` says why."] if failed else [])
