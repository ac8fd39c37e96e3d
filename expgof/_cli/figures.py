"""The figures that --plot saves. A bare Figure needs no display."""

import textwrap
import warnings
from pathlib import Path
from typing import Any

from expgof._reporting.formatter import Formatter

from expgof import plot  # isort: skip
from matplotlib.figure import Figure

from expgof._base import ExponentialityTest
from expgof._utils.exceptions import ExponentialityWarning
from expgof._utils.types import Array
from expgof.plot._page import PAGE_SIZE
from expgof.process import EventLog


def save_page(
    values: Array,
    auxiliary: dict[str, Any],
    title: str,
    test: ExponentialityTest,
    log: EventLog | None,
    path: str,
) -> None:
    """Save the diagnostic page, with a row for the order of events."""
    figure, axes = _page(2 + (log is not None))
    if log is not None:
        plot.cumulative_count(log, ax=axes[0, 0]).set_title("Events in time")
        plot.successive_gaps(values, ax=axes[0, 1]).set_title("Each gap against the next")
    title = textwrap.shorten(title, 60, placeholder="...")
    plot.diagnostics(values, **auxiliary, test=test, title=title, ax=axes[-2:])
    _save(figure, path)


def save_log(log: EventLog, model: Any, path: str, formatter: Formatter) -> None:
    """Save the events in time, and their rate under a model."""
    figure, [axes] = _page(1)
    plot.cumulative_count(log, intensity=model, ax=axes[0]).set_title("Events in time")
    plot.intensity(log, model or "constant", ax=axes[1]).set_title("Their rate")
    for ax in axes:
        ax.xaxis.get_offset_text().set_visible(formatter.has_year)
    _save(figure, path)


def save_one(name: str, result: Any, path: str, **options: Any) -> None:
    """Save the plot of one result."""
    figure = Figure(layout="constrained")
    getattr(plot, name)(result, ax=figure.subplots(), **options)
    _save(figure, path)


def _page(n_rows: int) -> tuple[Figure, Any]:
    # The report gives any warning itself.
    warnings.simplefilter("ignore", ExponentialityWarning)
    figure = Figure(figsize=(PAGE_SIZE[0], PAGE_SIZE[1] * n_rows / 2), layout="constrained")
    return figure, figure.subplots(n_rows, 2, squeeze=False)


def _save(figure: Figure, path: str) -> None:
    figure.savefig(path, dpi=150, format=Path(path).suffix[1:].lower() or "png")
