"""Plots of the scaled order statistics, with bands that hold all points at once."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from expgof._catalogue.extremes import KimberMichaelTest, plotting_angles
from expgof._catalogue.residual_life import MeanResidualLifeKSTest
from expgof._utils.checks import check_number
from expgof._utils.rows import midpoints, normalised_spacings
from expgof._utils.types import Array
from expgof.plot._common import BAND, DATA, MODEL, PlotData, axes_or_new, finish, thin


def qq(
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
    """Plot the data against exponential quantiles, with a simultaneous band.

    The band is the acceptance region of the Kimber-Michael test, so it allows for the estimated
    rate. Censored data are shown as the complete sample with the same time on test.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The data.
    event, entry, upper, counts : array-like, default=None
        As for :meth:`expgof.ExponentialityTest.fit`.
    confidence_level : float, default=0.95
        The chance that exponential data lie wholly inside the band.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.
    **options
        `loc`, `rate`, `resolution`, `rounding`, `cutoff` and `nan_policy`, as for the tests.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    diagnostics : This plot beside three others.

    Examples
    --------
    >>> from expgof import datasets, plot
    >>> ax = plot.qq(datasets.load_aircondit7())
    """
    return draw_qq(
        PlotData(x, options, event=event, entry=entry, upper=upper, counts=counts),
        confidence_level,
        ax,
    )


def total_time_on_test(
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
    """Plot the share of the total time on test against the share of failures.

    A curve above the diagonal shows a rising hazard, and one below it a falling hazard. The band
    is simultaneous. The arguments are those of :func:`qq`.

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
    expgof.GiniTest : Tests the area under the curve.

    Examples
    --------
    >>> from expgof import datasets, plot
    >>> ax = plot.total_time_on_test(datasets.load_aircondit7())
    """
    return draw_total_time(
        PlotData(x, options, event=event, entry=entry, upper=upper, counts=counts),
        confidence_level,
        ax,
    )


def qq_band(n: int, confidence_level: float) -> tuple[Array, Array]:
    """Return the limits for each order statistic of a sample of mean 1."""
    check_number("confidence_level", confidence_level, above=0, below=1)
    reach = np.pi / 2 * KimberMichaelTest().null_distribution(n).ppf(confidence_level)
    angles = plotting_angles(n)
    with np.errstate(divide="ignore"):
        low, high = -2 * np.log(np.sin(np.clip(angles + np.c_[[reach, -reach]], 0, np.pi / 2)))
    return low, high


def draw_qq(data: PlotData, confidence_level: float, ax: Axes | None) -> Axes:
    """Draw the Q-Q plot of prepared data."""
    n, ranks = len(data.y), thin(len(data.y))
    low, high = (limit[ranks] for limit in qq_band(n, confidence_level))
    start, mean = data.provenance.loc, 1 / data.sample.rate[0]
    expected, observed = -np.log1p(-midpoints(n)[ranks]), data.y[ranks]
    top = 1.08 * max(expected[-1], observed[-1])
    horizontal = start + mean * expected

    ax = axes_or_new(ax)
    band = start + mean * np.minimum([low, high], 2 * top)
    ax.fill_between(
        horizontal, *band, color=BAND, label=f"{100 * confidence_level:g}% band, all points"
    )
    line = start + expected / data.rate
    ax.plot(horizontal, line, "--", color=MODEL, label=data.law_label)
    ax.plot(horizontal, start + mean * observed, "o", color=DATA, markersize=3, label="data")
    ax.set_ylim(start - 0.02 * mean * top, start + mean * top)
    is_plain = data.provenance.is_complete and data.cutoff == np.inf
    what = "Ordered value" if is_plain else "Equivalent complete value"
    return finish(
        ax, f"Exponential quantile{data.unit}", what + data.unit, title=data.legend_title()
    )


def draw_total_time(data: PlotData, confidence_level: float, ax: Axes | None) -> Axes:
    """Draw the total-time-on-test plot of prepared data."""
    check_number("confidence_level", confidence_level, above=0, below=1)
    n, ranks = len(data.y), thin(len(data.y))
    shares = np.append(0, (ranks + 1) / n)
    curve = np.append(0, np.cumsum(normalised_spacings(data.y))[ranks] / n)
    reach = MeanResidualLifeKSTest().null_distribution(n).ppf(confidence_level) / np.sqrt(n)

    ax = axes_or_new(ax)
    band = np.clip([shares - reach, shares + reach - 1 / n], 0, 1)
    ax.fill_between(
        shares, *band, color=BAND, label=f"{100 * confidence_level:g}% band, all points"
    )
    ax.plot([0, 1], [0, 1], "--", color=MODEL, label="exponential")
    ax.plot(shares, curve, color=DATA, marker="o" if n < 50 else "", markersize=3, label="data")
    return finish(ax, "Share of failures", "Share of total time on test", title=data.legend_title())
