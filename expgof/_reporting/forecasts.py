"""The words for a forecast. They take any object with the fields of one."""

from typing import Any

from expgof._reporting.formatter import Formatter, numbers
from expgof._reporting.report import Report
from expgof._utils.text import counted


def about_forecast(forecast: Any, n_in_service: int, n_units: int, formatter: Formatter) -> Report:
    """Return a forecast in words, with the units that it is for."""
    level = f"{100 * forecast.confidence_level:g}%"
    span = formatter.time(forecast.horizon) + ("" if formatter.unit else " units of time")
    units = f" on all {n_units:,} units" if n_units > 1 else ""
    if n_in_service < n_units:
        units = f" on the {counted(n_in_service, 'unit')} in service at the end, of {n_units:,}"
    verdict = (
        f"Expect {numbers([forecast.mean])[0]} events in the next {span}{units} "
        f"({level} prediction interval {forecast.low:,} to {forecast.high:,})."
    )
    return Report(verdict, notes=[f"Warning: {each}." for each in forecast.warnings])
