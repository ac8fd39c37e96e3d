"""What the plots share: colours, axes, thinning, and the prepared data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter
from scipy import special

from expgof._data.dataset import Dataset
from expgof._data.options import PreparationParameters
from expgof._data.samples import STRICT
from expgof._reporting.notes import worded
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array

# Okabe and Ito's palette, which stays distinct under colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DATA, MODEL, BAND = PALETTE[0], PALETTE[1], "0.88"
_MAX_POINTS = 800
_LEGEND_STYLE: dict[str, Any] = {
    "alignment": "left",
    "edgecolor": "none",
    "fontsize": "small",
    "framealpha": 0.85,
    "title_fontsize": "small",
}


class PlotData:
    """One prepared column, with the exponential distribution to draw beside it."""

    def __init__(self, x: Any, options: dict[str, Any], **auxiliary: Any) -> None:
        data = Dataset(x, PreparationParameters(**options), **auxiliary)
        if len(data) != 1:
            raise ValueError(f"A plot shows one sample, but x has {len(data)} columns; pick one.")
        self.column = data.column(0)
        self.sample = self.column.sample(STRICT)
        self.provenance, self.y = self.sample.provenance, self.sample.y[0]
        if self.sample.intervals is not None and not self.sample.placements:
            raise ValueError(
                "These intervals cannot be plotted: `upper` gives units edges of their own, or the "
                "counts run to millions. Use compare_distributions, which takes them."
            )
        self.cutoff = np.inf if data.options.cutoff is None else data.options.cutoff
        if self.provenance.why_undefined or len(self.y) < 2:
            why = self.provenance.why_undefined
            reason = worded(why) if why else "it takes at least 2 failures"
            raise SampleSizeError(f"There is nothing to plot: {reason}.")
        self.rate = data.options.rate or float(self.sample.rate[0])
        self.law_label = f"exponential, {'given' if data.options.rate else 'fitted'} rate"
        self.unit = " (seconds)" if data.columns.durations else ""

    def legend_title(self) -> str | None:
        """Say what was done to the values before they were plotted."""
        provenance = self.provenance
        done = {
            f"spread over steps of {provenance.resolution:.3g}": provenance.resolution,
            "spread over their bins": self.sample.intervals is not None,
            f"cut off at {self.cutoff:g}": self.cutoff < np.inf,
            f"{provenance.n_set_aside} set aside": provenance.n_set_aside,
            f"{provenance.n_censored} censored": provenance.n_censored,
            f"{provenance.n_missing} missing": provenance.n_missing,
        }
        return "\n".join(text for text, count in done.items() if count) or None


def axes_or_new(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def thin(n: int) -> Array:
    """Return few enough of n ranks to draw quickly, keeping both ends in full."""
    if n <= _MAX_POINTS:
        return np.arange(n)
    reach = np.log(2.0 * n)
    ends = n * special.expit(np.linspace(-reach, reach, _MAX_POINTS // 2))
    return np.unique(np.concatenate([ends, np.linspace(0, n - 1, _MAX_POINTS // 2)]).astype(int))


def finish(ax: Axes, xlabel: str, ylabel: str, **legend: Any) -> Axes:
    """Label the axes and add a legend whose text is never read as mathematics."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    for text in ax.legend(**_LEGEND_STYLE | legend).get_texts():
        text.set_parse_math(False)
    return ax


def in_plain_numbers(axis: Axis) -> None:
    """Label a logarithmic axis with a few plain numbers, which cannot run into each other."""
    low, high = axis.get_view_interval()
    steps = (
        (1.0,) if high > 300 * low else (1.0, 2.0, 5.0) if high > 4 * low else (1, 1.5, 2, 3, 5, 7)
    )
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
