"""The flag --forecast."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from expgof._cli.output import Row
from expgof._io.durations import SECONDS, duration_of_flag, is_duration
from expgof._reporting.formatter import Formatter
from expgof._reporting.report import Report
from expgof._utils.checks import check_number
from expgof._utils.exceptions import ExponentialityWarning, SampleSizeError
from expgof._utils.notes import Note, note
from expgof.process import Forecast, Intensity
from expgof.process._log.log import events_of


def horizon_of(text: str, unit: str | None) -> float:
    """Return the horizon in the unit of the log's numbers."""
    if is_duration(text):
        if unit is None:
            raise ValueError(f"--forecast {text} needs the unit of the times; give --unit.")
        seconds, _ = duration_of_flag("--forecast", text)
        length = seconds / SECONDS[unit]
    else:
        try:
            length = float(text)
        except ValueError:
            raise ValueError(f"--forecast must be a length, such as 90d; got {text!r}.") from None
    check_number("--forecast", length, above=0)
    return float(length)


def horizon_for(text: str, log: Any, formatter: Formatter) -> float:
    """Return the horizon for a log, whose dates give a bare number no unit."""
    if events_of(log).scale.are_dates and not is_duration(text):
        raise ValueError(f"--forecast needs a unit for dates, such as {text}d or {text}h.")
    return horizon_of(text, formatter.unit)


def quiet_forecast(model: Intensity, horizon: float) -> Forecast:
    """Return a forecast, whose warnings the report gives itself."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExponentialityWarning)
        return model.forecast(horizon)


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
    return {f"forecast_{name}": getattr(forecast, name, None) for name in ("mean", "low", "high")}


def add_to(report: Report, forecast: Forecast | None, formatter: Formatter) -> None:
    """Add a forecast to a report."""
    if forecast is not None:
        words = forecast.__expgof_words__(formatter)
        report.lines.append(words.verdict)
        report.notes += words.notes
