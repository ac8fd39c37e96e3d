"""Plots of results: a fitted test, a threshold scan, a power study."""

from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from sklearn.utils.validation import check_is_fitted

from expgof._base import ExponentialityTest
from expgof._fitted import result_of
from expgof._reporting.result_table import ResultTable
from expgof._tools.comparison import DistributionComparison
from expgof._tools.scan import ThresholdScan
from expgof._utils.text import format_pvalue, printable
from expgof.plot._common import BAND, DATA, MODEL, PALETTE, axes_or_new, finish

_SMALLEST_SHOWN = 1e-6


def null_distribution(
    test: ExponentialityTest, *, alpha: float = 0.05, column: int = 0, ax: Axes | None = None
) -> Axes:
    """Plot a fitted test's null distribution, its rejection region and the observed statistic.

    Parameters
    ----------
    test : ExponentialityTest
        A fitted test.
    alpha : float, default=0.05
        The level of the rejection region.
    column : int, default=0
        Which column to show, after a fit on 2-D data.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    expgof.critical_value_table : Tabulates the critical values.

    Examples
    --------
    >>> from expgof import GiniTest, datasets, plot
    >>> ax = plot.null_distribution(GiniTest().fit(datasets.load_aircondit()))
    """
    check_is_fitted(test)
    if column not in range(test.n_features_in_):
        raise ValueError(f"column must be from 0 to {test.n_features_in_ - 1}; got {column!r}.")
    outcome = result_of(test)[column]
    observed = outcome.statistic
    if outcome.law is None or not np.isfinite(observed):
        raise ValueError("The statistic is undefined on these data; summary() says why.")
    first, middle, last = outcome.law.ppf(np.array([0.001, 0.5, 0.999]))
    logarithmic = first > 0 and (last > 30 * middle or middle > 30 * first)
    forth, back = (np.log10, lambda u: 10**u) if logarithmic else (np.asarray, np.asarray)
    low, high = forth(first), forth(last)
    edges = np.linspace(low, high, 51)
    density = np.diff(outcome.law.cdf(back(edges))) / np.diff(edges)
    # A far-off statistic is drawn at the margin, or it would squeeze the distribution into a line.
    limits = back(np.array([2 * low - high, 2 * high - low]))
    position = np.clip(observed, *limits)

    ax = axes_or_new(ax)
    ax.set_xscale("log" if logarithmic else "linear")
    ax.stairs(density, back(edges), fill=True, color=DATA, alpha=0.6, label="null distribution")
    result = format_pvalue(outcome.pvalue, outcome.is_bound, prefix=True)
    beyond = "" if position == observed else ", off the scale"
    ax.axvline(position, ymax=0.65, color=MODEL, label=f"observed {observed:.3g}{beyond}\n{result}")
    left, right = ax.get_xlim()
    lower, upper = (np.atleast_1d(value)[column] for value in test.critical_values(alpha))
    spans = [span for span in ((left, lower), (upper, right)) if span[0] < span[1]]
    for span, label in zip(spans, (f"rejects at {100 * alpha:g}%", None), strict=False):
        ax.axvspan(*span, color=BAND, zorder=0, label=label)
    ax.set(xlim=(left, right), ylim=(0, 1.6 * density.max()))
    finish(ax, f"Statistic of {printable(result_of(test).label)}", "Density", loc="upper center")
    ax.xaxis.label.set_parse_math(False)
    return ax


def threshold_scan(scan: ThresholdScan, *, ax: Axes | None = None) -> Axes:
    """Plot the p-value at each threshold, from the result of :func:`expgof.threshold_scan`.

    Parameters
    ----------
    scan : ThresholdScan
        The p-values.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    mean_residual_life : Is flat above a good threshold.

    Examples
    --------
    >>> from expgof import datasets, plot, threshold_scan
    >>> ax = plot.threshold_scan(threshold_scan(datasets.load_coal()))
    """
    if not isinstance(scan, ThresholdScan):
        raise TypeError("scan must be the result of expgof.threshold_scan(x).")
    ax = axes_or_new(ax)
    shown = np.maximum(scan.pvalues, _SMALLEST_SHOWN)
    less = (scan.pvalues < _SMALLEST_SHOWN) | scan["pvalue_is_bound"]
    ax.plot(scan.thresholds, shown, color=DATA, linewidth=1)
    ax.plot(scan.thresholds[~less], shown[~less], "o", color=DATA, markersize=4, label="p-value")
    if less.any():
        ax.plot(scan.thresholds[less], shown[less], "v", color=DATA, label="this or less")
    ax.axhline(scan.alpha, color="0.3", linestyle=":", label=f"level {scan.alpha:g}")
    if scan.threshold is not None:
        label = f"exponential from {scan.threshold:.6g}"
        ax.axvline(scan.threshold, color=MODEL, linestyle="--", label=label)
    ax.set(yscale="log", ylim=(None, 1.5))
    return finish(ax, "Threshold", "P-value of the excesses")


_MOST_CURVES, _MOST_NUMBERED_CELLS = 8, 400


def _power_grid(study: ResultTable, tests: list[str], ax: Axes) -> Axes:
    cases = list(dict.fromkeys((row["alternative"], row["n"]) for row in study))
    power = 100 * study["power"].reshape(len(cases), len(tests))
    ax.figure.colorbar(ax.imshow(power, vmin=0, vmax=100, aspect="auto"), ax=ax, label="Power (%)")
    style: dict[str, Any] = {"fontsize": "x-small", "parse_math": False}
    ax.set_xticks(range(len(tests)), map(printable, tests), rotation=60, ha="right", **style)
    ax.set_yticks(range(len(cases)), [printable(f"{a}, n = {n}") for a, n in cases], **style)
    if power.size <= _MOST_NUMBERED_CELLS:
        for (row, column), value in np.ndenumerate(power):
            colour = "black" if value > 55 else "white"
            ax.text(column, row, f"{value:.0f}", ha="center", va="center", color=colour, **style)
    return ax


def power_curves(study: ResultTable, *, ax: Axes | None = None) -> Axes:
    """Plot the result of :func:`expgof.power_study`, with bars of two standard errors.

    Power is drawn against n, or against the alternatives if the study has a single size.
    More than 8 curves would hide each other, so they become a grid of shaded percentages.

    Parameters
    ----------
    study : ResultTable
        The powers.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    expgof.standard_alternatives : The usual alternatives.

    Examples
    --------
    >>> from scipy import stats
    >>> from expgof import plot, power_study
    >>> study = power_study(["gini", "moran"], stats.gamma(2), [10, 20], n_repeats=500)
    >>> ax = plot.power_curves(study)
    """
    if not isinstance(study, ResultTable) or "power" not in study.columns:
        raise TypeError("study must be the result of expgof.power_study(...).")
    tests, laws = (list(dict.fromkeys(study[name].tolist())) for name in ("test", "alternative"))
    by_size = len(set(study["n"].tolist())) > 1
    ax = axes_or_new(ax)
    if len(tests) * (len(laws) if by_size else 1) > _MOST_CURVES:
        return _power_grid(study, tests, ax)
    return _power_lines(study, tests, laws, by_size, ax)


def _power_lines(
    study: ResultTable, tests: list[str], laws: list[str], by_size: bool, ax: Axes
) -> Axes:
    handles, labels = [], []
    styles = zip(cycle(PALETTE), cycle("os^Dv"), tests, strict=False)
    dashes = zip(cycle(("-", "--", ":", "-.")), laws if by_size else [None], strict=False)
    for (colour, marker, test), (dash, law) in product(styles, dashes):
        rows = np.flatnonzero(
            (study["test"] == test) & ((study["alternative"] == law) | (not by_size))
        )
        rows = rows[np.argsort(study["n"][rows], kind="stable")]
        horizontal = study["n"][rows] if by_size else np.arange(len(rows))
        power, error = study["power"][rows], 2 * study["stderr"][rows]
        handles.append(
            ax.errorbar(horizontal, power, error, color=colour, marker=marker, ls=dash, ms=4)
        )
        labels.append(printable(f"{test}, {law}" if by_size and len(laws) > 1 else test))
    if not by_size:
        names = [printable(law) for law in laws]
        ax.set_xticks(range(len(laws)), names, rotation=40, ha="right", parse_math=False)
    ax.set_ylim(0, 1.02)
    outside = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(labels) > 4 else {}
    xlabel = "Sample size" if by_size else "Alternative"
    return finish(ax, xlabel, "Power", handles=handles, labels=labels, **outside)


def fitted_distributions(comparison: DistributionComparison, *, ax: Axes | None = None) -> Axes:
    """Lay the fits of :func:`expgof.compare_distributions` over the data's survival curve.

    Parameters
    ----------
    comparison : DistributionComparison
        The fits.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    survival : The data's curve by itself.

    Examples
    --------
    >>> from expgof import compare_distributions, datasets, plot
    >>> ax = plot.fitted_distributions(compare_distributions(datasets.load_coal()))
    """
    if not isinstance(comparison, DistributionComparison):
        raise TypeError("comparison must be the result of expgof.compare_distributions(x).")
    times, shares, loc, cutoff = comparison.__expgof_curve__()
    ax = axes_or_new(ax)
    ax.plot(times[shares > 0], shares[shares > 0], "o", color="0.35", markersize=3, label="data")
    grid = np.linspace(loc, times[-1], 300)
    for row, colour, dash in zip(comparison, cycle(PALETTE), cycle(("-", "--", "-."))):
        if (law := row["distribution"]) is not None:
            label = f"{row['family'].replace('_', ' ')}, BIC {row['bic']:.1f}"
            ax.plot(grid, 1 - law.cdf(grid) / law.cdf(cutoff), dash, color=colour, label=label)
    lowest = shares[shares > 0].min(initial=0.5)
    ax.set(yscale="log", ylim=(lowest**1.2, lowest**-0.05))
    # The curves cross the whole plot, so the legend goes below its axis.
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 5.5, "ncols": 2}
    compact = {"fontsize": "x-small", "columnspacing": 0.8, "handletextpad": 0.4}
    return finish(ax, "Value", "Share that exceeds the value", **below | compact)
