"""The flag --forecast."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from expgof._cli.output import Row
from expgof._io.durations import duration_of_flag, is_duration, with_calendar_units
from expgof._io.numbers import is_number
from expgof._reporting.forecasts import about_forecasts
from expgof._reporting.formatter import SECONDS, Formatter
from expgof._reporting.report import Report
from expgof._utils.checks import check_number
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.notes import Note, note
from expgof.process import Constant, Explanation, Forecast
from expgof.process._log.log import events_of
from expgof.process._models.base import view_of
from expgof.process._models.forecasting import forecast_of


def horizon_of(text: str, unit: str | None) -> float:
    """Return the horizon in the unit of the log's numbers."""
    if is_duration(duration := with_calendar_units("--forecast", text)):
        if unit not in SECONDS:
            scale = f"in {unit}" if unit else "on their own scale"
            raise ValueError(
                f"--forecast {text} needs times in a unit such as hours or years, from their "
                f"heading or from --unit. For these, give a plain number, {scale}."
            )
        length = duration_of_flag("--forecast", duration)[0] / SECONDS[str(unit)]
    else:
        try:
            length = float(text)
        except ValueError:
            raise ValueError(f"--forecast must be a length, such as 90d; got {text!r}.") from None
    check_number("--forecast", length, above=0)
    return float(length)


def horizon_for(text: str, log: Any, formatter: Formatter) -> float:
    """Return the horizon for a log, whose dates give a bare number no unit."""
    if events_of(log).scale.are_dates and is_number(text):
        raise ValueError(f"--forecast needs a unit for dates, such as {text}d or {text}h.")
    return horizon_of(text, formatter.unit)


def of_log(
    log: Any, model: Any, horizon: float, level: float, pvalue: float, is_stated: bool
) -> Forecast:
    """Return the forecast of an explanation, of a fitted model, or else of a constant rate."""
    if isinstance(model, Explanation):
        view, choice = model.__expgof_choice__()
    else:
        view = view_of(model or Constant().fit(log))
        choice = {"pvalue": pvalue, "rivals": None if is_stated else []}
    return forecast_of(view, horizon, level, 0, **choice)


@contextmanager
def where_possible(group: str | None, notes: list[Note]) -> Iterator[None]:
    """Let one group of several go without a forecast, and say why."""
    try:
        yield
    except SampleSizeError as error:
        if group is None:
            raise
        notes.append(note("no forecast", group=group, error=str(error)))


def keys_of(forecast: Forecast | None) -> Row:
    """Return what a forecast adds to a row."""
    return {
        f"forecast_{name}": getattr(forecast, name, None)
        for name in ("mean", "low", "high", "probability", "horizon")
    }


def add_to(report: Report, forecast: Forecast | None, formatter: Formatter) -> None:
    """Add a forecast to a report."""
    if forecast is not None:
        words = forecast.__expgof_words__(formatter)
        report.lines.append(words.verdict)
        report.notes += words.notes


def add_for_groups(report: Report, found: dict[Any, Forecast | None], formatter: Formatter) -> None:
    """Add what a table of forecasts does not show: their horizon, and their warnings."""
    made = {name: each for name, each in found.items() if each is not None}
    words = about_forecasts(made, formatter)
    report.lines += words[:1]
    report.notes += words[1:]
