"""The words for a forecast. They take any object with the fields of one."""

from typing import Any

from expgof._reporting.formatter import Formatter, numbers
from expgof._reporting.intensities import model_name
from expgof._reporting.report import Report
from expgof._utils.text import counted

# With a smaller chance of any event, that chance is worth a sentence.
_ALMOST_SURE = 0.95


def about_forecast(
    forecast: Any, n_in_service: int, n_units: int, assumed: str, formatter: Formatter
) -> Report:
    """Return a forecast in words, with the units that it is for and what it assumes."""
    level = f"{100 * forecast.confidence_level:g}%"
    units = f" on all {n_units:,} units" if n_units > 1 else ""
    if n_in_service < n_units:
        units = f" on the {counted(n_in_service, 'unit')} in service at the end, of {n_units:,}"
    verdict = (
        f"Expect {numbers([forecast.mean])[0]} events in the next "
        f"{_span(forecast.horizon, formatter)}{units} ({level} prediction interval "
        f"{forecast.low:,} to {forecast.high:,})."
    )
    if forecast.probability < _ALMOST_SURE:
        verdict += f" The chance of at least one is {numbers([forecast.probability], 2)[0]}."
    return Report(
        f"{verdict} {assumed}".strip(), notes=[f"Warning: {each}." for each in forecast.warnings]
    )


def about_forecasts(forecasts: dict[Any, Any], formatter: Formatter) -> list[str]:
    """Return the horizon of a table of forecasts by group, and then their warnings."""
    notes = [
        f"The forecasts are for the next {_span(each.horizon, formatter)}, on the units in "
        f"service, with {100 * each.confidence_level:g}% prediction intervals."
        for each in list(forecasts.values())[:1]
    ]
    doubts = ((name, text) for name, each in forecasts.items() for text in each.warnings)
    return notes + [f"Warning: in {name}, {text}." for name, text in doubts]


def assumption(model: dict[str, Any], is_chosen: bool) -> str:
    """Return what a forecast from a fitted model rests on."""
    if is_chosen:
        return f"That is for {model_name(model)}; the interval allows for a drift of the rate too."
    further = ", and no further step" if model.get("baseline", model)["kind"] == "steps" else ""
    return f"That assumes {model_name(model)}{further}."


def stand_in(model: dict[str, Any]) -> str:
    """Return the clause on a forecast from the nearest model, where none explains the log."""
    return (
        "no model with a forecast explains the log. This is that of the nearest, "
        f"{model_name(model)}, so do not rely on it"
    )


def failed_check(length: float, expected: float, count: int, formatter: Formatter) -> str:
    """Return the clause on a model that fails to forecast the last part of its own log."""
    return (
        f"fitted without the log's last {_span(length, formatter)}, this model expects "
        f"{numbers([expected])[0]} events there, and {count:,} came"
    )


def _span(length: float, formatter: Formatter) -> str:
    return formatter.time(length) + ("" if formatter.unit else " units of time")
