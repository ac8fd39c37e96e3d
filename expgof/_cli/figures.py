"""The figures that --plot saves. A bare Figure needs no display."""

import textwrap
import warnings
from collections.abc import Callable, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from expgof import plot  # isort: skip
from matplotlib.figure import Figure

from expgof._base import ExponentialityTest
from expgof._reporting.captions import CAPTIONS
from expgof._reporting.formatter import Formatter
from expgof._reporting.page import DPI
from expgof._utils.exceptions import ExponentialityWarning, SampleSizeError
from expgof._utils.text import printable
from expgof._utils.types import Array
from expgof.plot._common import DATA, in_plain_numbers
from expgof.plot._page import PAGE_SIZE
from expgof.process import EventLog, Periodic

_DIAGNOSTICS = ("qq", "total_time_on_test", "survival", "mean_residual_life")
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
        _titled(plot.cumulative_count(log, ax=axes[0, 0]), "cumulative_count")
        _titled(plot.successive_gaps(values, ax=axes[0, 1]), "successive_gaps")
    title = textwrap.shorten(title, 60, placeholder="...")
    plot.diagnostics(values, **auxiliary, test=test, title=title, ax=axes[-2:])
    for ax, kind in zip(axes[-2:].flat, _DIAGNOSTICS, strict=True):
        _titled(ax, kind)
    return figure


def of_log(log: EventLog, model: Any, formatter: Formatter) -> Figure:
    """Return the events in time, and their rate, dispersion and cycles under a model."""
    periods = getattr(getattr(model, "baseline_", model), "periods_", [])
    figure, grid = _grid(2 + (len(periods) > 1), 2)
    in_time, rate, variance, *rest = grid.flat
    _titled(plot.cumulative_count(log, intensity=model, ax=in_time), "cumulative_count")
    _titled(plot.intensity(log, model or "constant", ax=rate), "intensity")
    _draw_or_say_why_not(plot.dispersion, log, variance, {"intensity": model or "constant"})
    _titled(variance, "dispersion")
    for ax, period in zip(rest, periods, strict=False):
        _draw_or_say_why_not(plot.intensity, log, ax, {"intensity": Periodic(period)})
        _titled(ax, "cycle")
    for ax in rest[len(periods) :]:
        ax.remove()
    for ax in (in_time, rate):
        ax.xaxis.get_offset_text().set_visible(formatter.has_year)
    return figure


def single(name: str, result: Any, **options: Any) -> Figure:
    """Return one plot of one result."""
    figure = Figure(layout="constrained")
    getattr(plot, name)(result, ax=(ax := figure.subplots()), **options)
    ax.set_label(name)
    return figure


def panels(name: str, groups: Sequence[tuple[Any, Any, dict[str, Any]]]) -> Figure:
    """Return one plot for each group, given as its label, its data and the plot's options."""
    _require_room(len(groups))
    n_columns = min(len(groups), _PANELS_IN_A_ROW)
    figure, axes = _grid(-(-len(groups) // n_columns), n_columns, _PANEL_SIZE)
    for ax, (label, data, options) in zip(axes.flat, groups, strict=False):
        _draw_or_say_why_not(getattr(plot, name), data, ax, options)
        ax.set_title(textwrap.shorten(printable(label), 40, placeholder="..."), parse_math=False)
        ax.set_label(name)
    for ax in axes.flat[len(groups) :]:
        ax.remove()
    return figure


def strata(values: Array, options: dict[str, Any]) -> Figure:
    """Return a quantile plot of each stratum."""
    others = dict(options)
    labels, codes = np.unique(others.pop("strata"), return_inverse=True)
    _require_room(len(labels))

    def own(rows: Array) -> tuple[Array, dict[str, Any]]:
        return values[rows], {k: v[rows] if np.ndim(v) else v for k, v in others.items()}

    return panels("qq", [(label, *own(codes == k)) for k, label in enumerate(labels)])


def bounds(rows: Sequence[dict[str, Any]], label: str, log: EventLog | None) -> Figure:
    """Return each group's mean time with its bounds, and the events of a single log."""
    _require_room(len(rows))
    figure, [axes] = _grid(1, 1 if log is None else 2)
    ax, ends = axes[0], np.array([[row[k] for row in rows] for k in ("mtbf_low", "mtbf_high")])
    edge = 3 * ends[np.isfinite(ends)].max()
    positions = np.arange(len(rows))
    ax.hlines(positions, ends[0], np.minimum(ends[1], edge), color=DATA)
    ax.plot([row["mtbf"] for row in rows], positions, "o", color=DATA)
    ax.plot(np.where(np.isinf(ends[1]), edge, np.nan), positions, ">", color=DATA)
    names = [printable(row["group"] or "") for row in rows]
    ax.set_yticks(positions, names, parse_math=False)
    ax.set(xscale="log", xlabel=label, ylim=(len(rows) - 0.5, -0.5))
    in_plain_numbers(ax.xaxis)
    ax.set_label("bounds")
    ax.set_title(f"Estimate and {100 * rows[0]['confidence']:g}% bounds")
    if log is not None:
        _draw_or_say_why_not(plot.cumulative_count, log, axes[1], {})
        _titled(axes[1], "cumulative_count")
    return figure


def save(figure: Figure, target: str | BytesIO) -> None:
    """Save a figure in the format that its name ends with, or else as PNG."""
    suffix = Path(target).suffix if isinstance(target, str) else ""
    figure.savefig(target, dpi=DPI, format=suffix[1:].lower() or "png")


def _titled(ax: Any, kind: str) -> None:
    """Give a plot its title, and the name by which a report finds its caption."""
    ax.set_title(CAPTIONS[kind][0])
    ax.set_label(kind)


def _require_room(n_groups: int) -> None:
    if n_groups > _MOST_PANELS:
        raise ValueError(
            f"a figure holds {_MOST_PANELS} groups at most, and there are {n_groups:,}; choose "
            "some with --where."
        )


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
