"""Predicted against observed risk at one time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from expgof._data.inputs import to_seconds
from expgof._tools.model_check.estimator import ModelCheck
from expgof._tools.model_check.times import moment_words
from expgof.plot._common import DATA, MODEL, axes_or_new, finish


def calibration(
    check: ModelCheck,
    t: Any,
    *,
    since: Any = None,
    confidence_level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw the observed against the predicted risk of failure by a time, in groups of rows.

    Parameters
    ----------
    check : ModelCheck
        A fitted check.
    t : float or timedelta
        The time, in the unit of y; a timedelta if y holds durations.
    since : float or timedelta, default=None
        The time from which the risks run, as in :meth:`expgof.ModelCheck.calibration_at`.
    confidence_level : float, default=0.95
        The chance that each interval holds its group's true risk.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. The points of a calibrated model lie along the diagonal.

    See Also
    --------
    expgof.ModelCheck.calibration_at : The table that is drawn.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from expgof import ModelCheck, plot
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(500, 1))
    >>> y = rng.exponential(np.exp(X[:, 0]))
    >>> check = ModelCheck(lambda X: stats.expon(scale=np.exp(X[:, 0]))).fit(X, y)
    >>> ax = plot.calibration(check, 1.0)
    """
    if not isinstance(check, ModelCheck):
        raise TypeError(f"check must be a fitted ModelCheck; got {type(check).__name__}.")
    table, ax = check.calibration_at(t, confidence_level, since=since), axes_or_new(ax)
    predicted, top = table["predicted"], 1.05 * np.max([table["predicted"], table["high"]])
    ax.plot([0, 1], [0, 1], color=MODEL, linewidth=1, label="perfect calibration")
    label = f"{100 * confidence_level:g}% interval"
    ax.vlines(predicted, table["low"], table["high"], color=DATA, alpha=0.5, label=label)
    ax.plot(predicted, table["observed"], "o", color=DATA, label="observed", clip_on=False)
    ax.set(xlim=(0, min(top, 1)), ylim=(0, min(top, 1)))
    has_durations = check.__expgof_check__().has_durations
    when = f"by {moment_words(to_seconds(t), has_durations)}"
    if "since" in table.columns:
        start = moment_words(to_seconds(next(iter(table))["since"]), has_durations)
        when += f", having lasted until {start}"
    return finish(ax, f"predicted risk {when}", "observed risk (Kaplan-Meier)", loc="upper left")
