"""The figures that --plot saves. A bare Figure needs no display."""

import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from expgof.process import Periodic

from expgof import plot  # isort: skip
from matplotlib.figure import Figure

from expgof._base import ExponentialityTest
from expgof._reporting.formatter import Formatter
from expgof._utils.exceptions import ExponentialityWarning, SampleSizeError
from expgof._utils.text import printable
from expgof._utils.types import Array
from expgof.plot._page import PAGE_SIZE
from expgof.process import EventLog

_MOST_PANELS, _PANELS_IN_A_ROW, _PANEL_SIZE = 24, 3, (4.2, 3.3)


def page(
    values: Array,
    auxiliary: dict[str, Any],
    title: str,
    test: ExponentialityTest,
    log: EventLog | None,
) -> Figure:
    """Return the diagnostic page, with a row for the order of events."""
    figure, axes = _grid(2 + (log is not None), 2)
    if log is not None:
        plot.cumulative_count(log, ax=axes[0, 0]).set_title("Events in time")
        plot.successive_gaps(values, ax=axes[0, 1]).set_title("Each gap against the next")
    title = textwrap.shorten(title, 60, placeholder="...")
    plot.diagnostics(values, **auxiliary, test=test, title=title, ax=axes[-2:])
    return figure


def of_log(log: EventLog, model: Any, formatter: Formatter) -> Figure:
    """Return the events in time, and their rate, dispersion and cycles under a model."""
    periods = getattr(getattr(model, "baseline_", model), "periods_", [])
    figure, grid = _grid(2 + (len(periods) > 1), 2)
    in_time, rate, variance, *rest = grid.flat
    plot.cumulative_count(log, intensity=model, ax=in_time).set_title("Events in time")
    plot.intensity(log, model or "constant", ax=rate).set_title("Their rate")
    _draw_or_say_why_not(plot.dispersion, log, variance, {"intensity": model or "constant"})
    variance.set_title("The variance of counts")
    for ax, period in zip(rest, periods, strict=False):
        _draw_or_say_why_not(plot.intensity, log, ax, {"intensity": Periodic(period)})
        ax.set_title("One cycle by itself")
    for ax in rest[len(periods) :]:
        ax.remove()
    for ax in (in_time, rate):
        ax.xaxis.get_offset_text().set_visible(formatter.has_year)
    return figure


def single(name: str, result: Any, **options: Any) -> Figure:
    """Return one plot of one result."""
    figure = Figure(layout="constrained")
    getattr(plot, name)(result, ax=figure.subplots(), **options)
    return figure


def panels(name: str, groups: Sequence[tuple[Any, Any, dict[str, Any]]]) -> Figure:
    """Return one plot for each group, given as its label, its data and the plot's options."""
    if len(groups) > _MOST_PANELS:
        raise ValueError(
            f"a figure holds {_MOST_PANELS} groups at most, and there are {len(groups):,}; choose "
            "some with --where."
        )
    n_columns = min(len(groups), _PANELS_IN_A_ROW)
    figure, axes = _grid(-(-len(groups) // n_columns), n_columns, _PANEL_SIZE)
    for ax, (label, data, options) in zip(axes.flat, groups, strict=False):
        _draw_or_say_why_not(getattr(plot, name), data, ax, options)
        ax.set_title(textwrap.shorten(printable(label), 40, placeholder="..."), parse_math=False)
    for ax in axes.flat[len(groups) :]:
        ax.remove()
    return figure


def save(figure: Figure, path: str) -> None:
    """Save a figure in the format that its name ends with."""
    figure.savefig(path, dpi=150, format=Path(path).suffix[1:].lower() or "png")


def _draw_or_say_why_not(
    draw: Callable[..., Any], data: Any, ax: Any, options: dict[str, Any]
) -> None:
    try:
        if data is None:
            raise SampleSizeError
        draw(data, ax=ax, **options)
    except SampleSizeError:
        ax.text(0.5, 0.5, "too few to plot", ha="center", transform=ax.transAxes)
        ax.set_axis_off()


def _grid(
    n_rows: int, n_columns: int, size: tuple[float, float] = (PAGE_SIZE[0] / 2, PAGE_SIZE[1] / 2)
) -> tuple[Figure, Any]:
    # The report gives any warning itself.
    warnings.simplefilter("ignore", ExponentialityWarning)
    figure = Figure(figsize=(size[0] * n_columns, size[1] * n_rows), layout="constrained")
    return figure, figure.subplots(n_rows, n_columns, squeeze=False)
