"""The words for a test of shape, and the parts that every test's words share."""

from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from expgof._distributions.families.trend import hazard_trend
from expgof._distributions.lifetimes import weibull_shape_interval
from expgof._inference.columns import FitResult
from expgof._inference.result import Result
from expgof._reporting.formatter import Formatter, listed
from expgof._reporting.notes import notes_of, why_undefined, worded
from expgof._reporting.report import Report, Row
from expgof._utils.arguments import argument
from expgof._utils.multiplicity import adjust_pvalues
from expgof._utils.text import counted, format_pvalue, printable

_MAX_COLUMNS = 20
_TAILS = {"two-sided": "large or small", "less": "small", "greater": "large"}
# By whether the hazard rises, and whether the events are failures.
_HAZARDS = {
    (True, True): ("rises", "wear"),
    (True, False): ("rises", "regular events"),
    (False, True): ("falls", "early failures or mixed rates"),
    (False, False): ("falls", "clusters or mixed rates"),
}
_TRENDS = {
    "step up": (
        "The hazard is lower at first than later; a step fits that better than a steady rise."
    ),
    "step down": (
        "The hazard is higher at first than later; a step fits that better than a steady fall."
    ),
    "steps up": "The hazard rises with time, at least at first.",
    "hump": "The hazard first rises and then falls.",
    "bathtub": "The hazard first falls and then rises.",
    "uneven": "The hazard goes up and down, with no steady trend.",
    "bunches": "The values bunch at a few times, as if failures were found at visits.",
    "unclear": "",
}
_NOTES_ON_TIES = ("unexplained ties", "irregular ties")
_HINTS = {
    "times": (
        "The values only rise. If they are the times of events, use "
        "`PoissonProcessTest().fit_times`.",
        "The values only rise. If they are the times of events, use `expgof events FILE`.",
    ),
    "counts": (
        "These look like counts. If they are events in successive intervals, use "
        "`EventLog.from_counts`.",
        "These look like counts. If they are events in successive intervals, use "
        "`expgof events FILE --count COL`.",
    ),
}


def formatter_for(result: FitResult) -> Formatter:
    """Return the formatter for a user of Python."""
    return Formatter(unit=result.unit or ("seconds" if result.durations else None))


def about_lifetimes(
    result: FitResult, column: int, formatter: Formatter, given: Collection[str] = ()
) -> Report:
    """Return what a test of shape found in one column. No option in `given` is advised."""
    found = result[column]
    provenance, is_rejected = found.provenance, found.pvalue <= formatter.alpha
    formatter, size = formatter.suited_to(mean_interval(found)[0]), counted(found.n, "value")
    if provenance.n_censored:
        formatter = formatter._replace(are_failures=True)
        size = f"{counted(found.n, 'failure')}, {provenance.n_censored:,} censored"
    rate = f" with rate {result.known_rate:g}" if result.known_rate else ""
    claims = f"Not exponential{rate}", f"Consistent with an exponential distribution{rate}"
    lines = [_mean(result, found, formatter), strata_line(found, formatter, "strata")]
    if is_rejected:
        lines += _why_rejected(result, column, formatter, given)
    elif not np.isnan(found.pvalue):
        lines.append(_what_else_fits(result, found))
    lines.append(hint(result, formatter))
    details = [("Test", f"{result.label}; {_TAILS[result.tail]} values of its statistic reject")]
    details += [("Null hypothesis", _hypothesis(result)), *method_rows(result, found, formatter)]
    return Report(
        verdict(found, claims, size, formatter),
        lines,
        notes_of(found.provenance, formatter),
        details,
    )


def hint(result: FitResult, formatter: Formatter) -> str:
    """Return which call suits values that look like something other than waiting times."""
    return formatter.pick(*_HINTS[result.looks_like]) if result.looks_like else ""


def about_residuals(result: FitResult, model: str, formatter: Formatter) -> Report:
    """Return what the test of a model's residuals found."""
    found = result[0]
    where = "fitted on these data" if found.method == "parametric_bootstrap" else "as given"
    claims = f"The times do not follow {model}, {where}", f"Consistent with {model}, {where}"
    if found.pvalue > formatter.alpha:
        line = "Pooled residuals often miss a wrong mean; ModelCheck tests for that."
    elif found.rate_pvalue <= formatter.alpha < found.shape_pvalue:
        line = f"The times are {1 / found.rate:.3g} times as long as predicted; refit the model."
    else:
        line = "Use ModelCheck to see where the model is wrong, and whether it overfits."
    details = [("Test", result.label), *method_rows(result, found, formatter)]
    first = verdict(found, claims, counted(found.n, "residual"), formatter)
    return Report(first, [line], notes_of(found.provenance, formatter), details)


def by_column(result: FitResult, about: Callable[[int], Report]) -> Report:
    """Return the one report for 1-D data, and else a verdict on all and a line for each."""
    if result.one_dimensional:
        return about(0)
    adjusted = adjust_pvalues(result.gather(lambda batch: batch.pvalue))
    rejected, undefined = np.count_nonzero(adjusted <= 0.05), np.count_nonzero(np.isnan(adjusted))
    no_verdict = f"; no verdict on {undefined}" if undefined else ""
    whole = Report(
        f"{rejected or 'None'} of {counted(len(result), 'column')} "
        f"{'is' if rejected < 2 else 'are'} rejected, allowing for their number (Holm){no_verdict}."
    )
    for column in np.sort(np.argsort(adjusted, kind="stable")[:_MAX_COLUMNS]).tolist():
        own, label = about(column), printable(result.column_label(column))
        whole.lines.append(f"In {label}: {' '.join(filter(None, [own.verdict, *own.lines[:1]]))}")
        if own.notes:
            whole.notes.append(f"In {label}: {' '.join(own.notes)}")
        whole.details += [("Column", label), *own.details]
    if len(result) > _MAX_COLUMNS:
        whole.lines.append(f"Those have the smallest of the {len(result):,} p-values in `pvalue_`.")
    return whole


def verdict(found: Result, claims: tuple[str, str], size: str, formatter: Formatter) -> str:
    """Return the first line, given what to claim on a rejection and otherwise."""
    if np.isnan(found.pvalue):
        return f"No verdict ({size}): {why_undefined(found.provenance)}."
    level = f" at the {100 * formatter.alpha:g}% level" if formatter.alpha != 0.05 else ""
    claim = claims[found.pvalue > formatter.alpha]
    return f"{claim}{level} ({formatter.pvalue(found.pvalue, found.is_bound)}; {size})."


def strata_line(found: Result, formatter: Formatter, noun: str) -> str:
    """Return whether the strata differ in their rates, if there are several."""
    rates, pvalue = found.provenance.stratum_rates, found.provenance.equal_rates_pvalue
    if not rates or np.isnan(pvalue):
        return ""
    is_bound = found.provenance.strata_pvalue_is_bound
    # This is a second look at the counts, so it is held to a stricter level.
    if (evenness := found.provenance.even_counts_pvalue) <= formatter.alpha / 5:
        return (
            f"But the counts of the {noun} are too even for a Poisson process "
            f"({formatter.pvalue(evenness, is_bound)}), as if an event made the next less likely."
        )
    if pvalue > formatter.alpha:
        return f"The {noun} do not clearly differ in their rates ({formatter.pvalue(pvalue)})."
    known = [rate for rate in rates.values() if np.isfinite(rate)]
    (high, low), per = formatter.rates(max(known), min(known))
    evidence = formatter.pvalue(pvalue, is_bound)
    text = f"The {noun} differ ({evidence}), with rates from {low} to {high}{per}"
    has_interval = found.shape_pvalue > formatter.alpha
    return f"{text}, so the interval above is too narrow." if has_interval else f"{text}."


def method_rows(result: FitResult, found: Result, formatter: Formatter) -> list[Row]:
    """Return the numbers behind a verdict, and how they were reached."""
    rows = [
        ("Statistic", statistic_text(found.statistic)),
        ("P-value", _pvalue_text(found)),
        ("Null distribution", found.method),
    ]
    parts = [(label, *part) for label, part in found.parts.items()]
    if result.known_rate is not None:
        parts += [
            ("all but the rate", found.shape_pvalue, False),
            ("rate", found.rate_pvalue, False),
        ]
    if shown := [f"{k} {format_pvalue(p, bound)}" for k, p, bound in parts if not np.isnan(p)]:
        rows.append(("Components", ", ".join(shown)))
    if not np.isnan((interval := found.rate_interval(0.95))[0]):
        kind = "exact" if found.has_exact_interval else "by likelihood"
        if found.shape_pvalue <= formatter.alpha:
            kind = "valid only under the hypothesis that was rejected"
        rows.append(("Rate", f"{formatter.rate(found.rate, *interval)} ({kind})"))
    if methods := found.provenance.methods:
        rows.append(("Method", " ".join(worded(each, formatter) for each in methods)))
    return rows


def _pvalue_text(found: Result) -> str:
    if np.isnan(found.pvalue):
        return "undefined"
    text = format_pvalue(found.pvalue, found.is_bound, prefix=True)
    if found.stderr and not found.is_bound:
        text += f" (simulation error {found.stderr:.1g})"
    return text


def statistic_text(statistic: float) -> str:
    """Return the value of a statistic, or that it has none."""
    return "undefined" if np.isnan(statistic) else f"{statistic:.6g}"


def mean_interval(found: Result) -> list[float]:
    """Return the mean time, and the ends of its 95% interval."""
    low, high = found.rate_interval(0.95)
    with np.errstate(divide="ignore"):
        return (1 / np.array([found.rate, high, low])).tolist()


def warning_messages(result: FitResult) -> Iterator[str]:
    """Yield the warnings that a result calls for."""
    for columns, batch in result.batches:
        for warning in batch.provenance.warnings:
            yield f"{result.label} on {result.column_label(int(columns[0]))}: {worded(warning)}."
        if len(undefined := columns[np.isnan(np.atleast_1d(batch.pvalue))]):
            others = f" and {len(undefined) - 1} more" if len(undefined) > 1 else ""
            yield (
                f"{result.label} is undefined on {result.column_label(int(undefined[0]))}{others}, "
                f"so the p-value is NaN: {why_undefined(batch.provenance)}."
            )


def _mean(result: FitResult, found: Result, formatter: Formatter) -> str:
    mean, *interval = mean_interval(found)
    if np.isnan(interval[0]):
        return ""
    name = "mean life (MTBF)" if found.provenance.n_censored else "mean"
    if found.provenance.loc:
        name += f" above {found.provenance.loc:g}"
    if found.shape_pvalue <= formatter.alpha:
        return f"An exponential fit gives a {name} of {formatter.time(mean)}; do not rely on it."
    return f"The {name} is {formatter.time(mean, *interval)}."


def _what_else_fits(result: FitResult, found: Result) -> str:
    if (shapes := _shapes(result)) is None:
        return "A departure too small for this sample to show is still possible."
    low, high = shapes
    if not low <= 1 <= high:
        return f"A Weibull fit hints at a departure, though: its shape is {_span(*shapes)}, not 1."
    if low > 0.9 and high < 1.1:
        return f"Any departure is small: Weibull shapes fit only from {_span(*shapes)}."
    lead = "The sample is small" if found.n < 50 else "This is not proof"
    return f"{lead}: any Weibull shape from {_span(*shapes)} also fits (1 is exponential)."


def _why_rejected(
    result: FitResult, column: int, formatter: Formatter, given: Collection[str]
) -> list[str]:
    found = result[column]
    if influential := (result.influential or {}).get(column):
        return [_about_culprits(*influential, formatter)]
    if found.decided_by:
        return [f"The reason is that {found.decided_by}."]
    if found.shape_pvalue > formatter.alpha:
        return [f"The rate is {formatter.rate(found.rate)}, not the given one; the shape fits."]
    compare = formatter.pick("`compare_distributions`", "--compare") * ("compare" not in given)
    # Ties look like a threshold, or like steps in the hazard, and have a note of their own.
    if any(each.code in _NOTES_ON_TIES for each in found.provenance.notes):
        return [compare and f"Use {compare} to rank distributions."]
    if "loc" not in given and _starts_late(result, found):
        otherwise = compare and f"; if not, {compare} fits other distributions"
        advice = (
            f"The values start further from {found.provenance.loc:g} than an exponential's would. "
            f"If they were recorded only above a threshold, set {argument('loc')} to it"
            f"{otherwise}."
        )
    elif found.provenance.stratum_rates:
        advice = f"Next, test each stratum by itself{formatter.pick('', ' with --by')}."
    else:
        draw = formatter.pick("`plot.diagnostics`", "--plot") * ("plot" not in given)
        uses = (
            compare and f"{compare} to fit other distributions",
            draw and f"{draw} to see the departure",
        )
        advice = f"Use {', and '.join(filter(None, uses))}." * any(uses)
    return [hazard_sentence(result, formatter.are_failures), advice]


def _about_culprits(rows: Sequence[int], pvalue: float, formatter: Formatter) -> str:
    what, verb, them = ("value", "causes", "it") if len(rows) == 1 else ("values", "cause", "them")
    return (
        f"The {what} at {formatter.rows(rows)} alone {verb} this: without {them}, "
        f"{formatter.pvalue(pvalue)}. Check {them} for an error or a missing-value code."
    )


def _starts_late(result: FitResult, found: Result) -> bool:
    """Tell whether all values, censored ones too, lie further from the threshold than by chance."""
    smallest, seen = min(found.smallest, 1.0), result.quantile_summary
    if result.loc is None or not (smallest > 0.01 and (1 - smallest) ** (found.n - 1) < 1e-3):
        return False
    if seen is None or not found.provenance.n_censored:
        return True
    exposure = seen.counts @ np.maximum(seen.lower.min() - seen.entry, 0.0)
    return bool(np.exp(-seen.rate_likelihood().estimate * exposure) < 1e-3)


def hazard_sentence(result: FitResult, are_failures: bool = False) -> str:
    """Return which way a rejected sample departs, if the data can tell."""
    trend = "unclear" if result.quantile_summary is None else hazard_trend(result.quantile_summary)
    if trend != "steady":
        return _TRENDS[trend]
    shapes = _shapes(result)
    if shapes is None or shapes[0] <= 1 <= shapes[1]:
        return ""
    way, cause = _HAZARDS[shapes[0] > 1, are_failures]
    return f"The hazard {way} with time, as with {cause} (Weibull shape {_span(*shapes)})."


def _shapes(result: FitResult) -> tuple[float, float] | None:
    return (
        None if result.quantile_summary is None else weibull_shape_interval(result.quantile_summary)
    )


def _span(low: float, high: float) -> str:
    decimals = 3 if high - low < 0.03 else 2
    return f"{low:.{decimals}f} " + (f"to {high:.{decimals}f}" if high < np.inf else "upwards")


def _hypothesis(result: FitResult) -> str:
    rate = "an unknown rate" if result.known_rate is None else f"rate {result.known_rate:g}"
    if any(batch.provenance.stratum_rates is not None for _, batch in result.batches):
        rate += " in each stratum"
    limits = [
        "above an unknown threshold" if result.loc is None else f"above {result.loc:g}",
        f"seen only up to {result.cutoff or 0:g}",
    ]
    limits = [
        text for text, used in zip(limits, (result.loc != 0, result.cutoff), strict=True) if used
    ]
    return f"the data are exponential {listed(limits)}".rstrip() + f", with {rate}"
