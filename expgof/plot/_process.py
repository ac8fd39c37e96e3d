"""Plots of events in time order."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import special, stats

from expgof._data.inputs import read_columns
from expgof._utils.checks import check_confidence
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array
from expgof.plot._common import BAND, DATA, MODEL, PALETTE, axes_or_new, finish, thin
from expgof.plot._time_axis import TimeAxis, axis_for
from expgof.process import ChangePointTest, EventLog
from expgof.process._log.events import Compensator, Events
from expgof.process._log.log import events_of
from expgof.process._log.mean_function import mean_function
from expgof.process._models.base import fit_model
from expgof.process._models.names import resolve_model
from expgof.process._statistics.base import fit_quietly, gaps_of
from expgof.process._statistics.classical import change_row

_MAX_PAIRS, _N_POINTS, _MOST_TESTED = 5000, 600, 100_000


def cumulative_count(
    times: ArrayLike | EventLog,
    *,
    start: Any = None,
    end: Any = None,
    intensity: Any = None,
    confidence_level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Plot the number of events against time, which is straight for a constant rate.

    The band holds the whole curve of a Poisson process, and outages are shaded. For a constant
    rate, the likeliest change is marked if :class:`expgof.process.ChangePointTest` rejects. A fleet
    gets Nelson's mean cumulative function, with the pointwise band of Lawless & Nadeau 1995. It
    is drawn by age if the units start apart, unless the model follows the calendar.

    Parameters
    ----------
    times : EventLog or array-like
        A log, or the times of the events.
    start, end : time, default=None
        The window of observation, for times; None is the first or the last event.
    intensity : str or model, default=None
        The model to fit and draw, as for :class:`expgof.process.PoissonProcessTest`. The band takes
        it for known, and so is wide.
    confidence_level : float, default=0.95
        That of the band.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    intensity : Draws the rate itself.

    Examples
    --------
    >>> from expgof import datasets, plot
    >>> ax = plot.cumulative_count(datasets.load_coal_dates())
    """
    check_confidence(confidence_level)
    log = _log_to_plot(times, start, end)
    fitted = fit_model(resolve_model(intensity or "constant"), events_of(log))
    is_constant, ax = fitted.facts()["kind"] == "constant", axes_or_new(ax)
    axis = axis_for(fitted.events, expected := fitted.compensator(fitted.events), ax)
    events, expected = axis.aligned(fitted.events), axis.along(expected)
    n = int(events.counted.sum())
    window = np.linspace(events.first_observed, events.last_observed, _N_POINTS)
    stamps = np.unique(events.edges[1] if events.is_binned else events.times)
    at = np.unique(np.clip(np.r_[window[[0, -1]], stamps[thin(len(stamps))]], *window[[0, -1]]))
    window = np.union1d(window, at)
    curve, (counts, errors) = (
        _curve(events, expected, window),
        mean_function(events, at - events.is_binned * 1e-9 * np.ptp(at)),
    )
    level, is_fleet = f"{100 * confidence_level:g}% band", len(events.starts) > 1
    if is_fleet:
        reach = special.ndtri((1 + confidence_level) / 2) * errors
        band: dict[str, Any] = {"step": "post", "label": f"{level}, pointwise"}
        ax.fill_between(axis(at), counts - reach, counts + reach, color=BAND, **band)
    else:
        reach = n * stats.kstwo.ppf(confidence_level, n)
        label = f"{level}, whole curve"
        ax.fill_between(axis(window), curve - reach, curve + reach, color=BAND, label=label)
    ax.plot(
        axis(window),
        curve,
        "--",
        color=MODEL,
        label="constant rate" if is_constant else "fitted model",
    )
    ax.step(axis(at), counts, where="post", color=DATA, label="events")
    axis.shade_outages()
    if is_constant and not is_fleet and 2 < n <= _MOST_TESTED:
        _mark_change(log, 1 - confidence_level, axis, ax)
    ax.set_ylim(0, 1.05 * max((counts + reach).max(), curve[-1]))
    # The corner that the curve leaves free.
    corner = (
        "lower right"
        if np.interp(at[[0, -1]].mean(), at, counts) > counts[-1] / 2
        else "upper left"
    )
    return finish(
        ax, axis.label, "Mean events per unit" if is_fleet else "Events so far", loc=corner
    )


def _log_to_plot(times: ArrayLike | EventLog, start: Any, end: Any) -> EventLog:
    if isinstance(times, EventLog) and not (start is None and end is None):
        raise ValueError("A log has its own window; leave start and end out.")
    log = times if isinstance(times, EventLog) else EventLog(times, start=start, end=end)
    if not (events_of(log).counted.any() and events_of(log).spans.any()):
        raise SampleSizeError("There is nothing to plot: the log has too few events.")
    return log


def _curve(events: Events, expected: Compensator, times: Array) -> Array:
    """Return one unit's expected count, which rests while no unit is observed."""
    rescaled = events.rescale(expected)
    if len(events.starts) == 1:
        codes = np.zeros(len(times), dtype=np.intp)
        rises = np.diff(rescaled.observed.elapsed(codes, expected(codes, times)))
    else:
        # The mean rise of the units that have started, of which a hundred stand for all.
        middles, units = (times[1:] + times[:-1]) / 2, np.argsort(events.starts)
        units = units[:: 1 + len(units) // 100]
        own = np.diff([expected(np.full(len(times), unit), times) for unit in units])
        has_started = middles > events.starts[units, None]
        rises = (own * has_started).sum(axis=0) / np.maximum(has_started.sum(axis=0), 1)
        rises *= events.observed.n_observed(middles) > 0
    return np.append(0, np.cumsum(rises)) * events.counted.sum() / rescaled.spans.sum()


def _mark_change(log: EventLog, alpha: float, axis: TimeAxis, ax: Axes) -> None:
    test, events = ChangePointTest(), events_of(log)
    if fit_quietly(test, log)[0].pvalue <= alpha:
        [time], label = (
            axis(events.times[[change_row(events)]]),
            f"likeliest change, after gap {test.change_point_}",
        )
        ax.axvline(time, color=PALETTE[2], linestyle=":", label=label)


def successive_gaps(gaps: ArrayLike | EventLog, *, ax: Axes | None = None) -> Axes:
    """Plot each gap against the next, by rank, so that independent gaps fill the square evenly.

    Clustering gathers the points along the rising diagonal, and alternation along the other.

    Parameters
    ----------
    gaps : array-like of shape (n_gaps,), or EventLog
        Gaps in time order. Those of a fleet are paired within each unit.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    expgof.process.SerialDependenceTest : Tests for such dependence.

    Examples
    --------
    >>> from expgof import datasets, plot
    >>> ax = plot.successive_gaps(datasets.load_coal())
    """
    is_paired: Any = slice(None)
    if isinstance(gaps, EventLog):
        lengths, auxiliary = gaps_of(gaps)
        is_whole = auxiliary.get("event", slice(None))
        units, gaps = auxiliary.get("strata", 0 * lengths)[is_whole], lengths[is_whole]
        is_paired = units[1:] == units[:-1]
    values = read_columns(gaps, "gaps").values
    if len(values) != 1 or np.isnan(values).any():
        raise ValueError("gaps must be one column with no missing value.")
    ranks = stats.rankdata(values[0]) / (values.size + 1)
    first, second = ranks[:-1][is_paired], ranks[1:][is_paired]
    if len(first) < 2 or not np.ptp(values):
        raise SampleSizeError("There is nothing to plot: it takes at least 3 gaps that differ.")
    correlation = ((first - 0.5) @ (second - 0.5)) / (ranks.var() * (len(first) + 1))
    stride = 1 + len(first) // _MAX_PAIRS
    label = f"rank correlation {correlation:.2f}"
    if stride > 1:
        label += f", one pair in {stride}"

    ax = axes_or_new(ax)
    ax.plot(first[::stride], second[::stride], "o", color=DATA, markersize=2.5, label=label)
    ax.set(xlim=(0, 1), ylim=(0, 1.15), yticks=np.linspace(0, 1, 6))
    return finish(ax, "Rank of a gap, from short to long", "Rank of the next gap", loc="upper left")
