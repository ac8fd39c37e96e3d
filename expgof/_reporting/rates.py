"""The words for bounds on a rate. They take any object with the fields of an estimate."""

import math
from typing import Any

import numpy as np

from expgof._reporting.events import size_of
from expgof._reporting.formatter import Formatter, listed, numbers
from expgof._reporting.report import Report
from expgof._utils.text import counted

_ASSUMPTION = "That holds if the rate is constant"
ORDER_NOT_TESTED = (
    "Their order was not tested; if they are successive gaps, `expgof events` can show a trend."
)


def about_rate(
    estimate: Any, confidence: float, is_one_sided: bool, formatter: Formatter
) -> Report:
    """Return the bounds on the MTBF and the rate; with no failure they are one-sided."""
    n, level = estimate.n_failures, f"{100 * confidence:g}%"
    name, noun = formatter.mean_name, "failure" if formatter.are_failures else "event"
    formatter = formatter.suited_to(estimate.exposure / max(n, 1))._replace(level=confidence)
    size = size_of(n, estimate.exposure, 1, formatter, noun)
    is_one_sided = is_one_sided or not n
    low, high = estimate.mtbf_interval(
        confidence, alternative="greater" if is_one_sided else "two-sided"
    )
    if is_one_sided:
        verdict = f"The {name} is at least {formatter.time(low)}, with {level} confidence ({size})."
        lead = (
            f"The best estimate is {formatter.time(estimate.mtbf)}"
            if n
            else f"With no {noun}, the bound is one-sided"
        )
        line = f"{lead}; the rate is at most {formatter.rate(1 / low)}."
    else:
        verdict = f"The {name} is {formatter.time(estimate.mtbf, low, high)} ({size})."
        line = f"The rate is {formatter.rate(estimate.rate, 1 / high, 1 / low)}."
    freedom = 2 * n + 2 * (estimate.stopped_at == "time")
    details = [
        ("Bounds", f"{low:.6g} to {high:.6g} {estimate.unit or ''}".rstrip()),
        ("Method", f"exact, from the chi-square distribution on {freedom} df for the lower bound"),
    ]
    ending = "at a set time" if estimate.stopped_at == "time" else f"with the last {noun}"
    return Report(verdict, [line, f"{_ASSUMPTION}, and observation ended {ending}."], [], details)


def with_check(
    report: Report, pvalue: float, is_bound: bool, is_log: bool, formatter: Formatter
) -> Report:
    """Add what a test says of the constant rate. Only in a log was the order of events tested."""
    evidence = formatter.pvalue(pvalue, is_bound)
    if math.isnan(pvalue):
        text = "There are too few events to check that the rate is constant."
    elif pvalue > formatter.alpha and not is_log:
        text = f"The values have an exponential shape ({evidence}). {ORDER_NOT_TESTED}"
    elif pvalue > formatter.alpha:
        text = f"The data are consistent with a constant rate ({evidence})."
    else:
        text = f"But the data reject a constant rate ({evidence}), so do not quote these bounds."
    report.lines.append(text)
    return report


def about_ratio(found: Any, first: str, second: str) -> str:
    """Return how two rates compare."""
    if math.isnan(found.ratio):
        return f"With no failure, {first} and {second} cannot be told apart."
    is_clear = found.pvalue <= 1 - found.confidence_level
    ratio, low, high = numbers([found.ratio, found.low, found.high])
    return (
        f"The rates {'differ' if is_clear else 'do not clearly differ'} "
        f"({Formatter().pvalue(found.pvalue)}): {first} is {ratio} times {second}, "
        f"{100 * found.confidence_level:g}% interval {low} to {high}."
    )


def about_demonstration(
    mtbf: float,
    time: float,
    confidence: float,
    n_failures: int,
    exposure: float | None,
    formatter: Formatter,
) -> str:
    """Return the test time that shows an MTBF, and whether the exposure so far reaches it."""
    goal = f"an MTBF of {formatter.time(mtbf, digits=6)} with {100 * confidence:g}% confidence"
    needed = formatter.time(time, digits=6)
    if exposure is None:
        allowed = f"at most {counted(n_failures, 'failure')}" if n_failures else "no failure"
        return f"To show {goal}, test for {needed} in all, with {allowed}."
    if exposure >= time:
        return f"The test has shown {goal}; that took {needed}."
    more = formatter.time(time - exposure, digits=6)
    return f"The test has not shown {goal}; that takes {more} more, with no further failure."


def about_ratios(
    rows: list[dict[str, Any]], ratios: list[Any], by: str, level: float, formatter: Formatter
) -> str:
    """Return the verdict on groups that were each compared with the first."""
    first, *others = (f"that of {by} {row['group']}" for row in rows[:2])
    if len(ratios) == 1:
        return about_ratio(ratios[0], others[0], first)
    pvalues = {row["group"]: row["adjusted_pvalue"] for row in rows[1:]}
    differing = [name for name, pvalue in pvalues.items() if pvalue <= level]
    which = (
        f"The rate of {by} {listed(differing)} differs" if differing else "No rate clearly differs"
    )
    evidence = formatter.pvalue(float(np.fmin.reduce(list(pvalues.values()))))
    return f"{which} from {first} ({evidence}, allowing for their number)."


def about_constancy(doubted: list[Any], n_tested: int, by: str, is_log: bool) -> str:
    """Return what the tests of each group say of a constant rate."""
    if doubted:
        return f"The data of {by} {listed(doubted)} reject a constant rate; do not quote those."
    if not n_tested:
        return ""
    if is_log:
        return f"A constant rate fits the {n_tested} with enough events to test it."
    return (
        f"The {n_tested} with enough events to test have values of an exponential shape. "
        f"{ORDER_NOT_TESTED}"
    )
