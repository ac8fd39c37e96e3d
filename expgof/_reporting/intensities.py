"""The words for models of a rate that varies."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from expgof._reporting.formatter import Formatter, listed, numbers
from expgof._reporting.report import Report
from expgof._utils.text import counted

_CYCLES = {"day": "a daily cycle", "week": "a weekly cycle", "year": "a yearly cycle"}
_MODELS = {
    "power_law": "a power law",
    "steps": "steps in the rate",
    "smooth": "a slow change of rate",
}
_MOST_LISTED = 5


def model_name(model: dict[str, Any]) -> str:
    """Return a model in words, as in "a daily cycle"."""
    if model["kind"] == "periodic":
        return _CYCLES.get(model["period"], "a cycle")
    return _MODELS.get(model["kind"], f"the model {model['kind']}")


def given_words(model: dict[str, Any] | None) -> str:
    """Return the words that follow "a Poisson process"."""
    return "" if model is None else f", given {model_name(model)}"


def model_lines(model: dict[str, Any], formatter: Formatter) -> list[str]:
    """Return what a fitted model says of the rate."""
    describe = {"power_law": _power_law, "steps": _steps, "periodic": _periodic}.get(model["kind"])
    return [describe(model, formatter)] if describe else []


def about_model(model: dict[str, Any], n_events: int, formatter: Formatter) -> Report:
    """Return what a model says that was fitted, but not tested."""
    advice = "`PoissonProcessTest(intensity=...)` tests whether it fits."
    lines = [f"That is {model_name(model)}, fitted to {counted(n_events, 'event')}; {advice}"]
    return Report(model_lines(model, formatter)[0], lines)


def explanation_lines(model: dict[str, Any], formatter: Formatter) -> list[str]:
    """Return which model of the rate explains a rejection, or else which comes nearest."""
    name, is_enough = model_name(model), model["pvalue"] > formatter.alpha
    if model["kind"] == "constant":
        return (
            []
            if is_enough or not model["n_others"]
            else ["No model of a varying rate explains it."]
        )
    if np.isnan(model["pvalue"]):
        return []
    how = f"--period {model['period']}" if "period" in model else f"--intensity {model['kind']}"
    claim = ("explain" if model["kind"] == "steps" else "explains") + (
        " it" if is_enough else " only a part"
    )
    evidence = formatter.pvalue(model["pvalue"], model["is_bound"]) + formatter.pick(
        "", f" with {how}"
    )
    first = f"{name[0].upper()}{name[1:]} {claim} ({evidence})"
    return [
        " ".join(
            [
                first + ("." if is_enough else ", and no model does more."),
                *model_lines(model, formatter),
            ]
        )
    ]


def _power_law(model: dict[str, Any], formatter: Formatter) -> str:
    shape, own = model["shape"], model.get("shape_with_own_scales")
    # Where old and young units differ in their rates, one scale for all invents a trend.
    if own and not own[1] <= shape[0] <= own[2]:
        return (
            f"With a scale for each unit, the rate {_trend(*own)}. One scale for all gives a shape "
            f"of {numbers(shape[:1])[0]}, which reflects how the units differ; do not rely on it."
        )
    scope = " over the fleet" if "fleet_mtbf" in model else ""
    mtbf = formatter.time(*model.get("fleet_mtbf", model["mtbf"]), named=False)
    return f"The rate {_trend(*shape)}. The MTBF{scope} is now {mtbf}."


def _trend(shape: float, low: float, high: float) -> str:
    trend = "rises" if low > 1 else "falls" if high < 1 else "has no clear trend"
    return "{} (shape {}, 95% interval {} to {})".format(trend, *numbers([shape, low, high]))


def _steps(model: dict[str, Any], formatter: Formatter) -> str:
    times, rates = model["times"], model["rates"]
    if not len(times):
        return f"No change was found; the rate is {formatter.rate(rates[0])}."
    (_, *shown), per = formatter.rates(max(rates), *rates)
    if len(times) > _MOST_LISTED:
        (high, low), per = formatter.rates(max(rates), min(rates))
        return f"The rate changed {len(times):,} times, between {low} and {high}{per}."
    steps = [
        f"{rate} {formatter.moment(time)} (event {event:,})"
        for rate, time, event in zip(shown[1:], times, model["events"], strict=True)
    ]
    count = "once" if len(times) == 1 else counted(len(times), "time")
    return f"The rate changed {count}: from {shown[0]}{per} to {listed(steps)}."


def _periodic(model: dict[str, Any], formatter: Formatter) -> str:
    rates, spoken = np.array([model["high"], model["low"]]), formatter
    if model["period"] == "day" and formatter.unit == "days" and formatter.may_convert:
        rates, spoken = rates / 24, formatter._replace(unit="hours")
    (high, low), per = spoken.rates(*rates)
    closed = f", and is 0 for {model['closed']:.0%} of the cycle" * bool(model["closed"])
    if np.isclose(model["high"], model["low"], atol=0):
        rate = spoken.rate(rates[0])
        return (
            f"The rate is {rate}{closed}."
            if closed
            else f"No cycle was found in the rate of {rate}."
        )
    is_dated = formatter.has_year or model["period"] != "week"
    peak = f", with its peak {_phase(model, formatter)}" if is_dated else ""
    return f"The rate swings from {low} to {high}{per}{peak}{closed}."


def _phase(model: dict[str, Any], formatter: Formatter) -> str:
    share, period = model["peak"], model["period"]
    if period == "year":
        day = date(2000, 1, 1) + timedelta(days=int(366 * share))
        return f"near {day.day} {day:%B}"
    if period == "week":
        return f"on {date(2024, 1, 1) + timedelta(days=int(7 * share)):%A}"
    if period == "day":
        return f"near {int(24 * share):02}:{int(1440 * share) % 60 // 10 * 10:02}"
    return f"{formatter.time(share * model['length'])} into each cycle"
