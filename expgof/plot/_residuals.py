"""The findings of a model check."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from expgof._reporting.report import report_of
from expgof._tools.model_check.estimator import ModelCheck
from expgof._tools.model_check.features import PREDICTION
from expgof._tools.model_check.report import Profile
from expgof._utils.text import printable
from expgof.plot._common import BAND, DATA, MODEL, PlotData, finish
from expgof.plot._page import PAGE_SIZE
from expgof.plot._probability import draw_qq


def residuals(check: ModelCheck, *, ax: Any = None) -> Any:
    """Draw a model's residuals, and observed over predicted time along the worst features.

    Parameters
    ----------
    check : ModelCheck
        A fitted check.
    ax : array-like of four matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib.figure.Figure
        The quantile plot, and a panel each for the prediction and the two worst features. Under a
        model that has not seen the rows, all points of a panel lie in its band with chance 0.95.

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
        _draw_profile(profile, panel)
    for panel in others[len(facts.profiles) :]:
        panel.set_axis_off()
    first.figure.suptitle(printable(report_of(check).verdict), parse_math=False, usetex=False)
    return first.figure


def _draw_profile(profile: Profile, ax: Axes) -> None:
    positions, counts = np.arange(len(profile.labels)), np.maximum(profile.observed, 0.5)
    tail = (1 - 0.95 ** (1 / len(positions))) / 2
    low, high = stats.gamma.ppf([[tail], [1 - tail]], counts) / counts
    ratios = profile.expected / counts
    ax.bar(positions, high - low, 1.0, low, color=BAND, label="95% band")
    ax.axhline(1, color="0.4", linewidth=1)
    ax.plot(positions, ratios, "o-" if profile.is_ordered else "o", color=DATA, label="observed")
    if profile.is_marked.any():
        marked = positions[profile.is_marked]
        ax.plot(marked, ratios[marked], "D", color=MODEL, markersize=8, label="finding")
    labels = [printable(label)[:20] for label in profile.labels]
    ax.set_xticks(positions, labels, rotation=60, ha="right", fontsize="small", parse_math=False)
    name = "percentile of the prediction" if profile.name == PREDICTION else profile.name
    finish(ax, printable(name), "observed / predicted time").xaxis.label.set_parse_math(False)
