"""Plots on the data's own time axis."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import special

from expgof._utils.checks import check_number
from expgof._utils.rows import reverse_cumsum
from expgof._utils.types import Array
from expgof.plot._common import BAND, DATA, MODEL, PlotData, axes_or_new, finish, thin


def survival(
    x: ArrayLike,
    *,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Plot the Kaplan-Meier survival curve on a log scale, which is straight if exponential.

    For coarsely rounded data the curve is shown as points, and the line passes through the first.
    The arguments are those of :func:`qq`.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The values.
    event, entry, upper, counts : array-like of shape (n_samples,), default=None
        As for :meth:`expgof.ExponentialityTest.fit`.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.
    **options : dict
        Parameters such as `loc` and `resolution`, as for :class:`expgof.ExponentialityTest`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    fitted_distributions : Adds the curves of other families.

    Examples
    --------
    >>> from expgof import datasets, plot
    >>> hours = datasets.load_aircondit7()
    >>> ax = plot.survival(hours.clip(max=100), event=hours <= 100)
    """
    return draw_survival(
        PlotData(x, options, event=event, entry=entry, upper=upper, counts=counts), ax
    )


def mean_residual_life(
    x: ArrayLike,
    *,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    confidence_level: float = 0.95,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Plot the mean excess over each threshold, which is constant for exponential data.

    Under censoring it is the time on test per failure beyond the threshold. The band holds for
    each threshold by itself. The arguments are those of :func:`qq`.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The values.
    event, entry, upper, counts : array-like of shape (n_samples,), default=None
        As for :meth:`expgof.ExponentialityTest.fit`.
    confidence_level : float, default=0.95
        That of the band.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.
    **options : dict
        Parameters such as `loc` and `resolution`, as for :class:`expgof.ExponentialityTest`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    expgof.MeanResidualLifeTest : Tests that the curve is flat.

    Examples
    --------
    >>> from expgof import datasets, plot
    >>> ax = plot.mean_residual_life(datasets.load_coal())
    """
    return draw_residual_life(
        PlotData(x, options, event=event, entry=entry, upper=upper, counts=counts),
        confidence_level,
        ax,
    )


def draw_survival(data: PlotData, ax: Axes | None) -> Axes:
    """Draw the survival plot of prepared data."""
    leave, failures, enter = _times(data)
    times, counts = np.unique(failures, return_counts=True)
    at_risk = len(leave) - np.searchsorted(leave, times)
    if enter is not None:
        at_risk = at_risk - (len(enter) - np.searchsorted(enter, times))
    curve = np.cumprod(1 - np.minimum(counts / np.maximum(at_risk, 1), 1))
    ranks = thin(len(times))
    times, curve = times[ranks], np.where(curve[ranks] > 0, curve[ranks], np.nan)

    ax = axes_or_new(ax)
    label = "data" if data.provenance.is_complete else "Kaplan-Meier estimate"
    start, height = data.provenance.loc, 1.0
    if data.sample.intervals is not None:
        ax.plot(times, curve, "o", color=DATA, markersize=3, label=label)
    elif data.provenance.resolution * data.rate > 0.05:
        start, height = times[0], curve[0]
        ax.plot(times, curve, "o", color=DATA, markersize=3, label=label)
    else:
        steps = np.r_[start, times, leave[-1]], np.r_[1, curve, curve[-1]]
        ax.step(*steps, where="post", color=DATA, label=label)
    lowest = np.nanmin(curve, initial=1.0) / 3
    ends = np.linspace(start, min(leave[-1], start + np.log(height / lowest) / data.rate), 100)
    window = -data.rate * (data.cutoff - ends)
    line = height * np.exp(-data.rate * (ends - start)) * np.expm1(window) / np.expm1(window[0])
    ax.plot(ends, line, "--", color=MODEL, label=data.law_label)
    ax.set_yscale("log")
    return finish(ax, f"Value{data.unit}", "Share that exceeds the value")


def draw_residual_life(data: PlotData, confidence_level: float, ax: Axes | None) -> Axes:
    """Draw the mean residual life plot of prepared data."""
    check_number("confidence_level", confidence_level, above=0, below=1)
    leave, failures, enter = _times(data)
    if data.sample.intervals is not None or data.cutoff < np.inf:
        # Neither the edges of bins nor truncated values have a constant mean excess.
        leave = failures = data.provenance.loc + data.y / data.sample.rate[0]
        enter = None
    thresholds = np.unique(np.append(failures[thin(len(failures))], data.provenance.loc))
    counts = len(failures) - np.searchsorted(failures, thresholds, side="right")
    # The mean of a handful of excesses is too erratic to show.
    shown = counts >= min(5, len(failures) // 2)
    thresholds, counts = thresholds[shown], counts[shown]
    excess = _total_excess(leave, thresholds)
    means = (excess if enter is None else excess - _total_excess(enter, thresholds)) / counts
    if data.provenance.resolution and data.column.grid is not None and data.cutoff == np.inf:
        step = data.provenance.resolution
        # Whole steps are geometric, with a mean about half a step too large.
        with np.errstate(divide="ignore"):
            means = -step / np.log1p(-np.minimum(step / means, 1))

    ax = axes_or_new(ax)
    levels = np.c_[[1 - confidence_level, 1 + confidence_level]] / 2
    band = special.gammaincinv(counts, levels) / (counts * data.rate)
    ax.fill_between(
        thresholds, *band, color=BAND, label=f"{100 * confidence_level:g}% band, each point"
    )
    ax.axhline(1 / data.rate, linestyle="--", color=MODEL, label=data.law_label)
    ax.plot(
        thresholds, means, color=DATA, marker="o" if len(means) < 50 else "", ms=3, label="data"
    )
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    what = "Mean residual life" if data.provenance.is_complete else "Time on test per later failure"
    return finish(ax, f"Threshold{data.unit}", what + data.unit)


def _times(data: PlotData) -> tuple[Array, Array, Array | None]:
    """Return the sorted times of leaving, of failure and of entry."""
    column = data.column
    values, failed, entry = column.records[:3]
    if (bins := data.sample.intervals) is not None:
        # A failure is known to have happened by the upper edge of its bin.
        units = np.repeat(np.arange(len(bins.lower)), bins.counts.astype(int))
        failed, loc = np.isfinite(bins.upper[units]), data.provenance.loc
        values = loc + np.where(failed, bins.upper[units], bins.lower[units])
        entry = loc + bins.entry[units] if bins.entry.any() else None
    if data.provenance.resolution and column.grid is not None:
        values = np.maximum(column.grid.snap(values), data.provenance.loc)
        entry = None if entry is None else column.grid.snap(entry)
    failures = values if failed is None else values[failed]
    return np.sort(values), np.sort(failures), None if entry is None else np.sort(entry)


def _total_excess(values: Array, thresholds: Array) -> Array:
    first = np.searchsorted(values, thresholds)
    sums = np.append(reverse_cumsum(values - values[0]), 0.0)[first]
    return sums - (len(values) - first) * (thresholds - values[0])
