"""The findings of a model check."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from scipy import stats

from expgof._reporting.report import report_of
from expgof._tools.model_check.estimator import ModelCheck
from expgof._tools.model_check.facts import Estimates, Profile
from expgof._tools.model_check.features import PREDICTION
from expgof._utils.text import printable
from expgof.plot._common import BAND, DATA, MODEL, PlotData, finish
from expgof.plot._page import PAGE_SIZE
from expgof.plot._probability import draw_qq

_RATIOS = {
    "times": "observed / predicted time",
    "residuals": "mean residual",
    "failures": "predicted / observed failures",
}
_LONGEST_LABEL = 22


def residuals(check: ModelCheck, *, ax: Any = None) -> Any:
    """Draw a model's residuals, and what the check found along the worst features.

    Parameters
    ----------
    check : ModelCheck
        A fitted check.
    ax : array-like of four matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib.figure.Figure
        The quantile plot, and a panel each for the prediction and the two strongest findings or
        worst features. A panel shows the `ratio` by bin or in the corners of an interaction, the
        Weibull shape by bin, or a hazard ratio by period. Under a model that has not seen the
        rows, all points of a panel lie in its band with chance 0.95.

    See Also
    --------
    expgof.ModelCheck : Finds what is drawn.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof import ModelCheck, plot
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(500, 2))
    >>> residuals = rng.exponential(np.where(X[:, 0] > 1, 3, 1))
    >>> figure = plot.residuals(ModelCheck().fit(X, residuals))
    """
    if not isinstance(check, ModelCheck):
        raise TypeError(f"check must be a fitted ModelCheck; got {type(check).__name__}.")
    if ax is not None and np.size(ax) != 4:
        raise ValueError("ax must hold four axes, such as those of pyplot.subplots(2, 2).")
    facts = check.__expgof_check__()
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(2, 2, figsize=PAGE_SIZE, layout="constrained")[1]
    first, *others = np.ravel(ax)
    values = check.residuals_[~np.isnan(check.residuals_)]
    draw_qq(PlotData(values, {}, event=facts.failed), 0.95, first).set_title("Pooled residuals")
    for panel, profile in zip(others, facts.profiles, strict=False):
        if isinstance(profile, Estimates):
            _draw_estimates(profile, panel)
        else:
            _draw_ratios(profile, _RATIOS[facts.measure], panel)
    for panel in others[len(facts.profiles) :]:
        panel.set_axis_off()
    first.figure.suptitle(printable(report_of(check).verdict), parse_math=False, usetex=False)
    return first.figure


def _draw_ratios(profile: Profile, quantity: str, ax: Axes) -> None:
    # Half a failure stands in for none, whose ratio has no limit.
    positions, counts = np.arange(len(profile.labels)), np.maximum(profile.observed, 0.5)
    # The sum of d residuals is Gamma(d).
    tail = _tail(len(positions))
    low, high = stats.gamma.ppf([[tail], [1 - tail]], counts) / counts
    ratios = profile.expected / counts
    _draw_points(profile, ratios, (low, 1.0, high), ax)
    if profile.is_marked.any():
        marked = positions[profile.is_marked]
        ax.plot(marked, ratios[marked], "D", color=MODEL, markersize=8, label="finding")
    _label(profile, quantity, ax)


def _draw_estimates(profile: Estimates, ax: Axes) -> None:
    # A period in which one side has no failure has neither an estimate nor a band.
    is_known = profile.errors < 3
    factors = np.exp(
        stats.norm.isf(_tail(len(is_known))) * np.where(is_known, profile.errors, np.nan)
    )
    band = profile.constant / factors, profile.constant, profile.constant * factors
    _draw_points(profile, np.where(is_known, profile.values, np.nan), band, ax)
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    ax.yaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    _label(profile, profile.quantity, ax)


def _tail(n_points: int) -> float:
    """Return the tail on each side that keeps independent points all inside with chance 0.95."""
    return float(1 - 0.95 ** (1 / n_points)) / 2


def _draw_points(
    profile: Profile | Estimates, values: Any, band: tuple[Any, ...], ax: Axes
) -> None:
    positions, (low, centre, high) = np.arange(len(values)), band
    ax.bar(positions, high - low, 1.0, low, color=BAND, label="95% band")
    ax.axhline(centre, color="0.4", linewidth=1)
    ax.plot(positions, values, "o-" if profile.is_ordered else "o", color=DATA, label="observed")
    ax.use_sticky_edges = False


def _label(profile: Profile | Estimates, quantity: str, ax: Axes) -> None:
    labels = [_lines(label, " and ") for label in profile.labels]
    positions = np.arange(len(labels))
    ax.set_xticks(positions, labels, rotation=60, ha="right", fontsize="small", parse_math=False)
    name = "percentile of the prediction" if profile.name == PREDICTION else profile.name
    finish(ax, printable(name), "\n".join(printable(line)[:50] for line in quantity.split("\n")))
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_parse_math(False)


def _lines(label: str, separator: str) -> str:
    return "\n".join(printable(part)[:_LONGEST_LABEL] for part in label.split(separator, 1))
