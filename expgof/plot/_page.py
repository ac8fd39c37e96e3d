"""Four views of the data and the verdict, on one page."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from expgof._base import ExponentialityTest
from expgof._data.options import preparation_of
from expgof._fitted import result_of
from expgof._registry import resolve_test
from expgof._utils.estimators import given
from expgof._utils.text import format_pvalue, printable
from expgof.plot._common import PlotData
from expgof.plot._probability import draw_qq, draw_total_time
from expgof.plot._survival import draw_residual_life, draw_survival

PAGE_SIZE = (9, 7)


def diagnostics(
    x: ArrayLike,
    *,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    test: str | ExponentialityTest | None = None,
    title: str | None = None,
    ax: Any = None,
    **options: Any,
) -> Any:
    """Draw the Q-Q, time-on-test, survival and mean residual life plots under a test's p-value.

    Parameters
    ----------
    x, event, entry, upper, counts : array-like
        As for :func:`qq`.
    test : str or ExponentialityTest, default=None
        The test for the heading. None is the omnibus test.
    title : str, default=None
        Plain text to put before the result.
    ax : array-like of four matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.
    **options : dict
        As for :func:`qq`. Those that are not given are taken from `test`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the four plots.

    See Also
    --------
    qq : The first of the plots by itself.

    Examples
    --------
    >>> from expgof import datasets, plot
    >>> figure = plot.diagnostics(datasets.load_coal())
    """
    if ax is not None and np.size(ax) != 4:
        raise ValueError("ax must hold four axes, such as those of pyplot.subplots(2, 2).")
    fitted = resolve_test(test, **options)
    data = PlotData(x, preparation_of(fitted), event=event, entry=entry, upper=upper, counts=counts)
    fitted.fit(x, **given(event=event, entry=entry, upper=upper, counts=counts))
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(2, 2, figsize=PAGE_SIZE, layout="constrained")[1]
    panels = np.ravel(ax)
    draw_qq(data, 0.95, panels[0]).set_title("Q-Q plot")
    draw_total_time(data, 0.95, panels[1]).set_title("Total time on test")
    draw_survival(data, panels[2]).set_title("Survival")
    draw_residual_life(data, 0.95, panels[3]).set_title("Mean residual life")
    outcome = result_of(fitted)[0]
    result = format_pvalue(outcome.pvalue, outcome.is_bound, prefix=True)
    size = f"{outcome.n} failures" if outcome.provenance.n_censored else f"n = {outcome.n}"
    heading = f"{title + ': ' if title else ''}{result_of(fitted).label} test, {size}, {result}"
    panels[0].figure.suptitle(printable(heading), parse_math=False, usetex=False)
    return panels[0].figure
