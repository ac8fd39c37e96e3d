"""A monitor's evidence, gap by gap."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from expgof._data.inputs import Columns
from expgof._utils.types import Array
from expgof.plot._common import DATA, MODEL, PALETTE, axes_or_new, finish
from expgof.process import EventLog, PoissonProcessMonitor
from expgof.process._monitoring.evidence import State, follow
from expgof.process._monitoring.monitor import read_gaps

_MOST_POINTS, _MOST_LABELS = 4000, 8


def monitor(
    gaps: ArrayLike | EventLog,
    monitor: PoissonProcessMonitor | None = None,
    *,
    column: Any = 0,
    ax: Axes | None = None,
) -> Axes:
    """Plot the evidence of a change against the number of the gap, with the limit and the alarms.

    Parameters
    ----------
    gaps : array-like or EventLog
        The whole stream, as for :meth:`expgof.process.PoissonProcessMonitor.fit`. A monitor keeps
        no history, so the gaps are followed again.
    monitor : PoissonProcessMonitor, default=None
        Gives the parameters, and is left as it is. None is the default monitor.
    column : int or str, default=0
        Which stream to show, of several.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    expgof.process.PoissonProcessMonitor : Raises the alarms.

    Examples
    --------
    >>> from expgof import datasets, plot
    >>> ax = plot.monitor(datasets.load_coal())
    """
    if isinstance(gaps, PoissonProcessMonitor):
        raise TypeError(
            "A monitor keeps no history, so give the gaps first: monitor(gaps, monitor)."
        )
    columns, settings = read_gaps(monitor or PoissonProcessMonitor(), gaps)
    values = _chosen(columns, column)
    steps = list(follow(values[~np.isnan(values)], State(), settings))
    top = 100 * settings.limit
    evidence = np.clip(np.concatenate([np.empty(0), *(step.evidence for step in steps)]), 0.1, top)
    alarms = [step.alarm for step in steps if step.alarm]
    # Where there are too many gaps to draw, each point is the highest of a run of them.
    starts = np.arange(0, len(evidence), 1 + len(evidence) // _MOST_POINTS)

    ax = axes_or_new(ax)
    ax.semilogy(
        starts + 1, np.maximum.reduceat(evidence, starts), color=DATA, linewidth=1, label="evidence"
    )
    ax.axhline(settings.limit, color=MODEL, linestyle="--", label="limit")
    if alarms:
        at = np.array([alarm[0] for alarm in alarms])
        ax.plot(at, evidence[at - 1], "o", color=PALETTE[-1], markersize=4, label="alarm")
    if len(alarms) <= _MOST_LABELS:
        style: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": "small"}
        for gap, kind, _ in alarms:
            ax.annotate(kind, (gap, evidence[gap - 1]), (0, 5), **style)
    ax.set_ylim(0.1, 5 * top)
    return finish(ax, "Number of the gap", "Evidence of a change", loc="upper left", ncols=3)


def _chosen(columns: Columns, column: Any) -> Array:
    names = columns.names or []
    column = names.index(column) if column in names else column
    if column not in range(len(columns.values)):
        raise ValueError(
            f"column must be a name, or from 0 to {len(columns.values) - 1}; got {column!r}."
        )
    return columns.values[column]
