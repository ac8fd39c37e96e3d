"""The words for logs of events, and for their tests."""

from typing import Any

import numpy as np

from expgof._data.samples import Provenance
from expgof._distributions.rate import drift_interval
from expgof._inference.columns import FitResult
from expgof._inference.result import Result
from expgof._reporting.formatter import Formatter, listed, numbers
from expgof._reporting.intensities import model_lines, process_given
from expgof._reporting.lifetimes import (
    hint,
    mean_interval,
    method_rows,
    statistic_text,
    strata_line,
    verdict,
)
from expgof._reporting.notes import notes_of
from expgof._reporting.report import Report, Row
from expgof._utils.arguments import argument
from expgof._utils.text import capitalised, counted

_TRENDS = {1: "the rate rises", -1: "the rate falls", 0: "the rate varies in time"}
# Each kind of departure, as it shows in gaps and in counts.
_DEPARTURES = {
    "clustering": ("events come in clusters", "high and low counts come in runs"),
    "alternation": ("short and long gaps alternate", "high and low counts alternate"),
    "uneven": ("the gaps are too uneven, as with bursts", "the counts are overdispersed"),
    "regular": ("the gaps are too regular", "the counts are underdispersed"),
}


def about_log(
    n_events: int,
    exposure: float,
    rate: float,
    n_units: int,
    facts: Provenance,
    formatter: Formatter,
) -> Report:
    """Return what a log holds."""
    line = ""
    if rate > 0:
        formatter = formatter.suited_to(1 / rate, exposure / n_units)
        line = f"The rate is {formatter.rate(rate)}, and the mean gap {formatter.time(1 / rate)}."
    return Report(
        f"{size_of(n_events, exposure, n_units, formatter)}.", [line], notes_of(facts, formatter)
    )


def size_of(
    n_events: int, exposure: float, n_units: int, formatter: Formatter, noun: str = "event"
) -> str:
    """Return words such as "17 events in 8,937 hours on 8 units"."""
    time = formatter.time(exposure) if formatter.unit else f"a time of {formatter.time(exposure)}"
    size = f"{counted(n_events, noun) if n_events else f'no {noun}'} in {time}"
    return f"{size} on {n_units:,} units" if n_units > 1 else size


def suited_to_log(found: Result, formatter: Formatter) -> Formatter:
    """Return the formatter that has the one unit of time of a log's report."""
    facts = found.provenance
    span = facts.exposure / max(len(facts.stratum_rates or ()), 1)
    return formatter.suited_to(mean_interval(found)[0], span)


def about_process(result: FitResult, column: int, formatter: Formatter) -> Report:
    """Return what the joint test found."""
    found = result[column]
    facts, formatter = found.findings, suited_to_log(found, formatter)
    what = process_given(_process(found), facts.get("model"))
    what += f" of rate {result.known_rate:g}" if result.known_rate else ""
    claims = f"Not {what}", f"Consistent with {what}"
    lines = _rate_lines(found, formatter) if not np.isnan(found.pvalue) else []
    if "model" in facts:
        average = [f"On average, the rate is {formatter.rate(found.rate)}."]
        # What a rejected model says of the rate is no fact.
        is_rejected = found.pvalue <= formatter.alpha
        lines = average if is_rejected else model_lines(facts["model"], formatter) or average
        lines.append(strata_line(found, formatter, "units"))
    if found.pvalue <= formatter.alpha:
        lines += why_not_poisson(result, column, formatter)
    elif not np.isnan(found.pvalue):
        lines.append(_what_may_hide(facts))
    lines.append(hint(result, formatter))
    first = verdict(found, claims, _size(found, formatter), formatter)
    return Report(
        first, lines, notes_of(found.provenance, formatter), _details(result, found, formatter)
    )


def about_order(
    result: FitResult, column: int, meaning: tuple[str, str], formatter: Formatter
) -> Report:
    """Return what one classical test found."""
    found, lines = result[column], []
    formatter = suited_to_log(found, formatter)
    claims = f"Not {_process(found)}", f"Consistent with {_process(found)}"
    if found.shape_pvalue <= formatter.alpha and found.law is not None:
        lines.append(f"This suggests {meaning[bool(found.law.cdf(found.statistic) > 0.5)]}.")
    elif found.pvalue <= formatter.alpha:
        lines.append(f"The rate is not {result.known_rate:g}.")
    elif not np.isnan(found.pvalue):
        joint = formatter.pick("`PoissonProcessTest`", "without --test, the command")
        lines.append(f"This test sees one kind of departure only; {joint} looks for all.")
    size = f"{_size(found, formatter)}; {result.label} statistic {statistic_text(found.statistic)}"
    lines = [*_rate_lines(found, formatter), *lines, hint(result, formatter)]
    first = verdict(found, claims, size, formatter)
    return Report(
        first, lines, notes_of(found.provenance, formatter), _details(result, found, formatter)
    )


def why_not_poisson(result: FitResult, column: int, formatter: Formatter) -> list[str]:
    """Return how the events depart, and what to do next."""
    found = result[column]
    facts, formatter = found.findings, suited_to_log(found, formatter)
    if found.shape_pvalue > formatter.alpha and found.rate_pvalue <= formatter.alpha:
        return [f"The events look random, but their rate is not {result.known_rate:g}."]
    if "text" in facts:
        return facts["text"]
    if causes := [words(facts[name], formatter) for name, words in CAUSES.items() if name in facts]:
        return causes
    kinds = kinds_of_departure(facts)
    if "model" in facts:
        return [f"Beyond that model, {kinds}."] if kinds and "groups" not in facts else []
    advice = "Use `explain` to look for a model that accounts for it."
    return [kinds and f"{capitalised(kinds)}.", formatter.pick(advice, "")]


def kinds_of_departure(facts: dict[str, Any]) -> str:
    kinds = [_TRENDS[facts["trend"]]] if "trend" in facts else []
    kinds += [words["counts" in facts] for kind, words in _DEPARTURES.items() if kind in facts]
    if "counts" in facts and facts.keys() & {"uneven", "regular"}:
        value, freedom = facts["counts"]
        return (
            f"{listed(kinds)}, with {numbers([value / freedom], 2)[0]} times the Poisson variance "
            f"({_pearson(facts)})"
        )
    return listed(kinds)


def within_units(found: Result) -> str:
    """Qualify a fleet's verdict, which is on the pattern within its units, whatever their rates."""
    return " within each unit" if len(found.provenance.stratum_rates or ()) > 1 else ""


def _process(found: Result) -> str:
    return f"a Poisson process{within_units(found)}"


def _size(found: Result, formatter: Formatter) -> str:
    facts = found.provenance
    if not facts.n_events:
        return counted(found.n, "gap")
    n_observed = int(np.isfinite([*(facts.stratum_rates or {}).values()]).sum())
    return size_of(facts.n_events, facts.exposure, n_observed, formatter)


def _rate_lines(found: Result, formatter: Formatter) -> list[str]:
    interval, mean = found.rate_interval(0.95), mean_interval(found)
    name, rest = formatter.mean_name, f"The rate is {formatter.rate(found.rate)}."
    if (repair := found.findings.get("repair")) is not None:
        name, rest = "mean uptime", f"The mean repair time is {formatter.time(repair)}."
    if found.shape_pvalue <= formatter.alpha:
        line = f"Over the whole log, the {name} is {formatter.time(mean[0])}. {rest}"
    elif found.provenance.stratum_rates or repair is not None:
        line = f"The {name} is {formatter.time(*mean)}. {rest}"
    else:
        line = (
            f"The rate is {formatter.rate(found.rate, *interval)}; the {name} is "
            f"{formatter.time(*mean, named=False)}."
        )
    return [line, strata_line(found, formatter, "units")]


def _what_may_hide(facts: dict[str, Any]) -> str:
    if "drift" not in facts:
        return "A departure too small for this log to show is still possible."
    low, high = drift_interval(*facts["drift"])
    if high > 100 or low < 0.01:
        return "So few events cannot rule out even a hundredfold drift of the rate."
    [lowest], [highest] = (numbers([each], 2 + (high / low < 1.3)) for each in (low, high))
    return (
        f"A trend is possible: the final rate may be {lowest} to {highest} times the initial rate."
    )


def _silence(facts: dict[str, Any], formatter: Formatter) -> str:
    return (
        f"One gap of {formatter.time(facts['length'])} explains it, between the events at "
        f"{formatter.rows(facts['rows'])}; it begins {formatter.moment(facts['times'][0])}. If "
        f"records show that nothing could be seen then, give it in {argument('outages')}. "
        "Excluding a gap only because it is long makes the p-value invalid."
    )


def _change(facts: dict[str, Any], formatter: Formatter) -> str:
    (before, after), per = formatter.rates(*facts["rates"])
    way = "fell" if facts["rates"][0] > facts["rates"][1] else "rose"
    when = f"after gap {facts['gap']}" if facts["time"] is None else formatter.moment(facts["time"])
    return (
        f"The rate {way} once, {when}, from {before} to {after}{per}. On each side the events "
        "look random."
    )


def _burst(facts: dict[str, Any], formatter: Formatter) -> str:
    return (
        f"One interval explains it: that of {formatter.rows([facts['row']])} has "
        f"{counted(facts['count'], 'event')}, where {numbers([facts['usual']], 2)[0]} are usual. "
        "Check that record, or what happened then."
    )


def _repeats(facts: dict[str, Any], formatter: Formatter) -> str:
    return (
        f"Repeats explain it: {facts['count']:,} events, such as that at "
        f"{formatter.rows([facts['row']])}, have the very time of another. If they were logged "
        "twice, remove them; if not, events come in batches."
    )


#: The findings that explain a rejection by themselves, and their words.
CAUSES = {"silence": _silence, "burst": _burst, "repeats": _repeats, "change": _change}


def _pearson(facts: dict[str, Any]) -> str:
    return "D = {:.6g} on {:,} df".format(*facts["counts"])


def _details(result: FitResult, found: Result, formatter: Formatter) -> list[Row]:
    facts = found.findings
    rows = [("Test", result.label), *method_rows(result, found, formatter)]
    if "counts" in facts:
        rows.append(("Dispersion", _pearson(facts)))
    if change := facts.get("change"):
        sides = " and ".join(map(formatter.pvalue, change["pvalues"]))
        rows.append(("Change", f"after gap {change['gap']}; its sides have {sides}"))
    return rows
