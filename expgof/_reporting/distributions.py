"""The words for a fitted family of lifetime distributions, and for a comparison of several."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from expgof._distributions.families.base import Fit
from expgof._distributions.families.choice import FAMILIES
from expgof._distributions.families.from_scipy import FromScipy
from expgof._distributions.families.mixture import Mixture
from expgof._distributions.families.piecewise import Piecewise
from expgof._reporting.formatter import Formatter, listed, numbers, some_of
from expgof._reporting.lifetimes import statistic_text, verdict
from expgof._reporting.notes import notes_of, why_undefined, worded
from expgof._reporting.readable import in_words
from expgof._reporting.report import Report
from expgof._reporting.result_table import ResultTable, result_row
from expgof._utils.notes import Note
from expgof._utils.text import capitalised, counted, printable
from expgof._utils.types import Array

# Why there is no fit, or what the data cannot identify. Each is a clause.
_LIMITS = {
    "zero": "a time of exactly 0 makes the likelihood unbounded; state resolution",
    "no maximum": "no maximum: the likelihood rises towards the edge of the family",
    "only background": "the values are as good as flat, so no mean can be told from the background",
    "equal means": "two means come out equal, so the fit reduces to {count:n exponential}",
    "infinite mean": "the longest mean is infinite, so it is a share that never fails",
    "flat component": "the longest mean is infinite, so it is a flat background",
    "background needs cut-off": (
        "a flat background needs an end, so none was fitted; state {arg[cutoff]}"
    ),
    "cure under cut-off": (
        "units that never fail cannot be seen under a cut-off, so no cured share was fitted"
    ),
    "no cured share": (
        "the survival curve has no plateau, so the cured share is 0, with only an upper bound"
    ),
    "no background": "the background comes out as 0, with only an upper bound",
    "no plateau": (
        "the survival curve has no plateau yet, with {share:.0%} of the fitted failures still to "
        "come when observation ends, so the cured share rests on the model alone"
    ),
    "mean within first step": (
        "the shortest component ends within the first step, so its mean has only an upper bound"
    ),
    "mostly within first step": (
        "{share:.0%} of the shortest component lies within one step of the start, so its mean "
        "rests on the little that is left beyond. Record the values more finely"
    ),
    "piece within interval": (
        "the intervals are too wide to tell the rates on both sides of the break at {time:g}, so "
        "that break was left out"
    ),
    "unidentified": (
        "the bins are too few, by {count}, to determine the parameters, so other values fit "
        "equally well"
    ),
    "rounding matters": (
        "the values may also have been rounded {ways}, which would move the estimates by more "
        "than their intervals allow for. State {arg[rounding]}"
    ),
    "unseen start": (
        "no unit was observed before {time:time}, so quantiles, survival and shares extrapolate "
        "the fit to that time; only the hazard after it rests on data"
    ),
    "bunches": (
        "the failures bunch at {count} times, as if found at visits, so no break was fitted. "
        "If so, give each failure's interval with {arg[upper]}"
    ),
    "empty piece": "piece {number} has no failure, so its rate is 0, with only an upper bound",
    "unobserved piece": (
        "no unit was at risk on one side of the break at {time:g}, so that break was left out"
    ),
    "truncated": (
        "the family puts {share:.1%} below the threshold, so it was truncated there; the "
        "parameters are those before truncation"
    ),
}
NO_FREEDOM = "the family has as many parameters as the bins can tell, so none is left to test it"
_TITLES = {
    "exponential": "an exponential distribution",
    "weibull": "a Weibull distribution",
    "gamma": "a gamma distribution",
    "lognormal": "a lognormal distribution",
    "generalised_pareto": "a generalised Pareto distribution",
}
_COUNTS = {1: "one", 2: "two", 3: "three", 4: "four"}
_MOST_LISTED = 4
_FIT_KEYS = (
    "n", "n_censored", "resolution", "log_likelihood",
    "calibration_error", "calibration_error_low", "calibration_error_high",
    "median", "median_low", "median_high", "b10", "b10_low", "b10_high",
)  # fmt: skip


def why_no_fit(fit: Fit) -> str:
    """Return a fit's note as a clause; "" if it has none."""
    return worded(fit.note, templates=_LIMITS) if fit.note else ""


def title_of(fit: Fit) -> str:
    """Return what to call a fit, as in "a hazard with one step"."""
    family = fit.family
    if isinstance(family, Piecewise):
        steps = len(fit.theta) // 2
        words = f"{_COUNTS.get(steps, steps)} step{'s' * (steps > 1)}"
        return f"a hazard with {words}" if steps else "a constant hazard"
    if isinstance(family, Mixture):
        count = family.n_components
        title = f"a mixture of {_COUNTS[count]} exponentials" if count > 1 else "an exponential"
        if family.cure or family.background:
            return f"{title} with a {'cured share' if family.cure else 'flat background'}"
        return title if count > 1 else _TITLES["exponential"]
    if isinstance(family, FromScipy):
        return f"the {family.scipy.name} family"
    return next(title for name, title in _TITLES.items() if FAMILIES[name] == family)


def doubts_about(doubts: Sequence[Note | None], formatter: Formatter) -> list[str]:
    """Return a warning for each note on a fit."""
    return [f"Warning: {worded(each, formatter, _LIMITS)}." for each in doubts if each]


def warnings_of(found: Any) -> list[str]:
    """Return the clauses that a fit and its test call for as warnings."""
    provenance = found.result.provenance
    clauses = [why_no_fit(found.fit), *(worded(each, templates=_LIMITS) for each in found.doubts)]
    clauses += map(worded, provenance.warnings)
    if np.isnan(found.result.pvalue):
        clauses.append(f"the p-value is NaN: {why_undefined(provenance)}")
    return list(filter(None, clauses))


def notes_on(found: Any, formatter: Formatter) -> list[str]:
    """Return what the data cannot identify, and what was dropped or assumed."""
    own = doubts_about([found.fit.note, *found.doubts], formatter)
    return [*own, *notes_of(found.result.provenance, formatter)]


def notes_by_group(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Return each note once, with its groups unless it holds for all."""
    names = defaultdict(list)
    for name, texts in notes.items():
        for text in texts:
            names[text].append(name)
    return [
        text if len(own) == len(notes) else f"In {some_of(own)}: {text}"
        for text, own in names.items()
    ]


def unit_of_table(unit: str | None) -> str:
    """Return the unit of a table of parameters, which may not be that of the words above it."""
    return f"The parameters take {unit} as the unit of time." if unit else ""


def weights_from_zero(fit: Fit) -> str:
    """Return a mixture's weights among the values seen and from time 0, if they differ."""
    named = fit.parameters
    later = [name.removesuffix("_from_0") for name in named if name.endswith("_from_0")]
    if not later:
        return ""
    seen, whole = (listed([f"{named[k + end]:.3g}" for k in later]) for end in ("", "_from_0"))
    return f"the weights are {seen} among the values seen, and {whole} from time 0"


def about_fit(found: Any, parameters: ResultTable, label: str, formatter: Formatter) -> Report:
    """Return what the test of one family found in one sample."""
    fit, result = found.fit, found.result
    title, size = capitalised(title_of(fit)), counted(found.n_failures, "value")
    if censored := result.provenance.n_censored:
        size = f"{counted(found.n_failures, 'failure')}, {censored:,} censored"
    formatter = formatter.suited_to(float(fit.inverse(0.1)) * 10)
    first = verdict(result, (f"{title} does not fit", f"{title} fits"), size, formatter)
    error, low, high = found.calibration_error()
    gap = (
        f"Its survival is within {error:.3f} of the data's; the true gap may be from "
        f"{low:.3f} to {high:.3f}."
    ) * (not np.isnan(error))
    if result.pvalue <= formatter.alpha:
        compare = formatter.pick("`compare_distributions`", "--compare instead")
        lines = [gap, f"The intervals below assume that it fits. Use {compare} to rank others."]
    else:
        lines = [_steps(fit, formatter), _quantiles(found, formatter), gap]
    details = [
        ("Test", f"{label}, on the cumulative hazards"),
        ("Statistic", statistic_text(result.statistic)),
        ("Log-likelihood", f"{fit.log_likelihood:.2f}"),
        ("Method", " ".join(worded(each, formatter) for each in result.provenance.methods)),
    ]
    details = [row for row in details if row[1]]
    notes = [*notes_on(found, formatter), unit_of_table(formatter.unit)]
    return Report(first, lines, list(filter(None, notes)), details, parameters)


def fit_row(label: str, found: Any, parameters: Any, reason: str = "") -> dict[str, Any]:
    """Return the test of one family on one sample for programs, or the reason why there is none."""
    row: dict[str, Any] = result_row(label, found and found.result, reason) | {
        "parameters": list(parameters),
        "estimates": {each["parameter"]: each["estimate"] for each in parameters},
    }
    if found is None:
        return row | dict.fromkeys(_FIT_KEYS)
    provenance = found.result.provenance
    values = (
        found.n_failures, provenance.n_censored, provenance.resolution, found.fit.log_likelihood,
        *found.calibration_error(), *_median_and_b10(found).ravel(),
    )  # fmt: skip
    row["note"] = "; ".join(filter(None, [why_no_fit(found.fit), row["note"]]))
    return row | dict(zip(_FIT_KEYS, values, strict=True))


def about_columns(labels: Sequence[str], reports: Sequence[Report]) -> Report:
    """Return a line for each of several samples."""
    whole = Report(f"Each of {counted(len(labels), 'column')} was tested by itself.")
    for label, own in zip(map(printable, labels), reports, strict=True):
        whole.lines.append(f"In {label}: {own.verdict}")
        whole.notes += [f"In {label}: {' '.join(own.notes)}"] * bool(own.notes)
        whole.details += [("Column", label), *own.details]
    return whole


def about_groups(rows: Sequence[dict[str, Any]], name: str, formatter: Formatter) -> Report:
    """Return the verdict on a family in several groups, whose p-values have been adjusted."""
    rejected = [row["group"] for row in rows if row["adjusted_pvalue"] <= formatter.alpha]
    untested = [row["group"] for row in rows if np.isnan(row["pvalue"])]
    if len(untested) == len(rows):
        return Report("No verdict on any group.")
    level = f" at the {100 * formatter.alpha:g}% level" * (formatter.alpha != 0.05)
    others = f"; no verdict on {some_of(untested)}" * bool(untested)
    return Report(
        f"The {in_words(name)} family is rejected{level} in {some_of(rejected) or 'no group'}, "
        f"allowing for {counted(len(rows) - len(untested), 'group')} (Holm){others}."
    )


def about_leaders(
    leaders: Sequence[str], tested: dict[str, tuple[float, bool]], alpha: float
) -> str:
    """Return the verdict of a comparison, given the p-values of its leaders."""
    level = f" at the {100 * alpha:g}% level"
    unusual = level * (alpha != 0.05)
    pvalues = {name: Formatter(alpha).pvalue(*found) for name, found in tested.items()}
    passing = [f"{name} ({pvalues[name]})" for name in tested if tested[name][0] > alpha]
    failing = [f"{name} ({pvalues[name]})" for name in tested if tested[name][0] <= alpha]
    best = f"The best of these is {', '.join(leaders) or 'none'}"
    tie = f"The data cannot tell {' and '.join(leaders)} apart: their BIC differs by under 2."
    if not tested or len(tested) < len(leaders):
        return tie if len(leaders) > 1 else f"{best}; that does not show that it fits."
    if not passing:
        verb = "are" if len(leaders) > 1 else "is"
        return f"Nothing here fits: the best, {listed(failing)}, {verb} rejected{level}."
    if len(leaders) == 1:
        return f"{best}, and it fits{unusual} ({pvalues[leaders[0]]})."
    if failing:
        fitting = f"{listed(passing)} fit{'s' * (len(passing) == 1)}{unusual}"
        return f"Of the best by BIC, {fitting}, but not {listed(failing)}."
    each = f"each fits{unusual}, and their BIC is within 2"
    return f"The data cannot tell {listed(passing)} apart: {each}."


def _steps(fit: Fit, formatter: Formatter) -> str:
    """Return the rates of a few pieces in words."""
    n_breaks, values = len(fit.theta) // 2, list(fit.parameters.values())
    if not isinstance(fit.family, Piecewise) or not 0 < n_breaks < _MOST_LISTED:
        return capitalised(f"{text}.") if (text := weights_from_zero(fit)) else ""
    factor, per = formatter.unit_of_rate(max(values[n_breaks:]))
    *rates, last = (numbers([rate * factor])[0] for rate in values[n_breaks:])
    pieces = [
        f"{rate}{per * (not k)} up to {formatter.time(end)}"
        for k, (rate, end) in enumerate(zip(rates, values, strict=False))
    ]
    return f"The hazard is {', '.join(pieces)}, and {last} after."


def _median_and_b10(found: Any) -> Array:
    """Return a row for each, with its estimate and the ends of its 95% interval."""
    fit, hazards = found.fit, -np.log1p(-np.array([0.5, 0.1]))
    ends = found.intervals(lambda each: each.inverse(hazards), 0.95)
    return fit.loc + np.column_stack([fit.inverse(hazards), *ends])


def _quantiles(found: Any, formatter: Formatter) -> str:
    """Return the median and the B10 life, and of which values they are."""
    fit, (median, tenth) = found.fit, _median_and_b10(found)
    among = f" above {formatter.time(fit.loc, digits=6)}" if fit.loc else ""
    if fit.cutoff < np.inf:
        is_seen = getattr(fit.family, "background", False)
        among = " seen" if is_seen else f"{among}, those beyond the cut-off included"
    text = f"the median is {formatter.time(*median)}"
    if median[1] == np.inf:
        # With no plateau, only the model says that failures end.
        is_shown = not (fit.note and fit.note.code == "no plateau")
        text = "fewer than half ever fail" if is_shown else "the median was not reached"
    elif median[0] == np.inf:
        low = formatter.time(median[1])
        text = f"the median was not reached, and its 95% interval is {low} upwards"
    if tenth[0] < np.inf:
        text += f"; a tenth are below {formatter.time(*tenth, named=median[0] == np.inf)}"
    return f"Of the values{among}, {text}." if among else capitalised(f"{text}.")
