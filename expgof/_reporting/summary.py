"""The text of a test's summary, and of its warnings."""

import textwrap
from collections.abc import Callable, Iterator

import numpy as np

from expgof._engine.result import ColumnResult, FitResult
from expgof._utils.text import WIDTH, format_pvalue, labelled_rows, printable

Row = tuple[str, str]
_MAX_COLUMNS = 20
_TAILS = {"two-sided": "large or small", "less": "small", "greater": "large"}


def summarise(result: FitResult, further_rows: Callable[[int], list[Row]]) -> str:
    """Return the summary of a fit."""
    rate = "an unknown rate" if result.known_rate is None else f"rate {result.known_rate:g}"
    start = {None: " above an unknown threshold", 0.0: ""}.get(result.loc)
    start = f" above {result.loc:g}" if start is None else start
    if result.cutoff is not None:
        start += f" and seen only up to {result.cutoff:g}"
    if any(batch.provenance.stratum_rates for _, batch in result.batches):
        rate += " in each stratum"
    hypotheses = [
        ("Null hypothesis", f"the data are exponential{start}, with {rate}"),
        ("Alternative", f"they are not; {_TAILS[result.tail]} values of the statistic reject"),
    ]
    head = f"Exponentiality test: {result.label}\n{labelled_rows(hypotheses)}"
    return by_column(head, result, lambda j: _describe_column(result, j, further_rows(j)))


def by_column(head: str, result: FitResult, describe: Callable[[int], str]) -> str:
    """Return a heading and a block of text for each of the first columns."""
    blocks = [head]
    for column in range(min(len(result), _MAX_COLUMNS)):
        title = "" if result.one_dimensional else f"\n{printable(result.column_label(column))}\n"
        blocks.append(title + describe(column))
    if len(result) > _MAX_COLUMNS:
        blocks.append(f"\n... and {len(result) - _MAX_COLUMNS} more columns; see pvalue_.")
    return "\n".join(blocks)


def warning_messages(result: FitResult) -> Iterator[str]:
    """Yield the warnings that a result calls for."""
    for columns, batch in result.batches:
        for warning in batch.provenance.warnings:
            yield f"{result.label} on {result.column_label(int(columns[0]))}: {warning}."
        if len(undefined := columns[np.isnan(batch.pvalue)]):
            others = f" and {len(undefined) - 1} more" if len(undefined) > 1 else ""
            yield (
                f"{result.label} is undefined on {result.column_label(int(undefined[0]))}{others}, "
                f"so the p-value is NaN: {batch.provenance.why_undefined}."
            )


def verdict(pvalue: float, alpha: float = 0.05) -> str:
    """Return what a p-value says, in plain words."""
    if np.isnan(pvalue):
        return "No verdict: the test is undefined on these data."
    if pvalue <= alpha:
        return f"Exponentiality is rejected at the {100 * alpha:g}% level."
    return (
        f"Exponentiality is not rejected at the {100 * alpha:g}% level. That does not prove it: "
        "small samples hide large departures."
    )


def remarks(result: FitResult, column: int) -> list[str]:
    """Return what was done to a column, and what the user should know of its result."""
    found, notes = result[column], []
    provenance = found.provenance
    if provenance.n_missing:
        notes.append(f"{provenance.n_missing} missing value(s) were omitted.")
    if not provenance.is_complete:
        notes.append(
            f"{provenance.n_censored} value(s) are censored and {provenance.n_late} entered late."
        )
    notes += provenance.notes
    if culprits := (result.culprits or {}).get(column):
        notes.append(f"The rejection rests on position {', '.join(map(str, culprits[0]))}.")
    if found.decided_by:
        notes.append(f"The p-value comes not from the statistic but from this: {found.decided_by}.")
    if result.loc is not None and _starts_late(found):
        notes.append(
            f"The values start far from {provenance.loc:g}. If they were recorded only above a "
            "threshold, set loc to it, or to 'estimate'."
        )
    reasons = (*provenance.warnings, provenance.why_undefined)
    return notes + [f"Warning: {text}." for text in reasons if text]


def member_rows(found: ColumnResult) -> list[Row]:
    """Return the row that lists the members of a combination, the smallest p-value first."""
    members = sorted(found.members, key=lambda member: member.pvalue)
    listed = ", ".join(f"{m.label} {format_pvalue(m.pvalue, m.is_bound)}" for m in members)
    return [("Member p-values", listed)] if members else []


def rate_rows(found: ColumnResult, unit: str = "") -> list[Row]:
    """Return the rows that give the rate and the mean, each with its 95% interval."""
    low, high = found.rate_interval(0.95)
    if np.isnan(low):
        return []
    with np.errstate(divide="ignore"):
        mean, shortest, longest = 1 / np.array([found.rate, high, low])
    kind = "exact" if found.has_exact_interval else "by likelihood"
    per, units = (f" per {unit}", f" {unit}s") if unit else ("", "")
    rows = [
        ("Rate", f"{found.rate:.4g}{per}, 95% interval {low:.4g} to {high:.4g} ({kind})"),
        ("Mean", f"{mean:.4g}{units}, 95% interval {shortest:.4g} to {longest:.4g}"),
        ("", "(both assume the exponential law)"),
    ]
    if rates := found.provenance.stratum_rates:
        equal = format_pvalue(found.provenance.equal_rates_pvalue, prefix=True)
        spread = f"rates from {min(rates.values()):.4g} to {max(rates.values()):.4g}"
        rows.append(("Strata", f"{len(rates)}, with {spread}; that they are equal has {equal}"))
    return rows


def pvalue_text(pvalue: float, stderr: float, is_bound: bool) -> str:
    """Return a p-value with its simulation error."""
    error = f" (simulation error {stderr:.1g})" if stderr > 0 and not is_bound else ""
    return format_pvalue(pvalue, is_bound, prefix=True) + error


def report(rows: list[Row], paragraphs: list[str]) -> str:
    """Return labelled rows, with paragraphs under them."""
    return "\n".join([labelled_rows(rows), *(textwrap.fill(text, WIDTH) for text in paragraphs)])


def _describe_column(result: FitResult, column: int, further_rows: list[Row]) -> str:
    found = result[column]
    rows = [
        ("Sample", f"n = {found.n}"),
        *rate_rows(found, "second" * result.durations),
        ("Statistic", f"{found.statistic:.6g}"),
        ("P-value", pvalue_text(found.pvalue, found.stderr, found.is_bound)),
    ]
    if result.known_rate is not None:
        rows.append(("Its parts", f"shape {found.shape_pvalue:.3g}, rate {found.rate_pvalue:.3g}"))
    rows += [("Method", found.method), *member_rows(found), *further_rows]
    return report(rows, [verdict(found.pvalue), *remarks(result, column)])


def _starts_late(found: ColumnResult) -> bool:
    smallest = min(found.smallest, 1.0)
    return bool(smallest > 0.01 and (1 - smallest) ** (found.n - 1) < 1e-3)
