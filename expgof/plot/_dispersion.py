"""The variance of counts against the width of their bins."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from expgof._utils.checks import check_confidence
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.sampling import stream
from expgof._utils.types import Array
from expgof.plot._common import BAND, DATA, MODEL, axes_or_new, finish, in_plain_numbers
from expgof.process import EventLog
from expgof.process._log.events import Events
from expgof.process._log.log import events_of
from expgof.process._models.base import fit_model
from expgof.process._models.cells import Cells
from expgof.process._models.names import resolve_model
from expgof.process._models.simulation import exact_times_of, with_fixed_windows

_N_SIMULATED, _FEWEST_BINS, _MOST_BINS = 200, 8, 2**14


def dispersion(
    log: EventLog,
    intensity: Any = "constant",
    *,
    confidence_level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Plot the variance of counts over their mean, against the width of the bins.

    A Poisson process of constant rate gives 1 at every width. Clusters raise the curve from their
    own length on, and a dead time lowers it. The units of a fleet are pooled. With repairs,
    the bins are of the time up.

    Parameters
    ----------
    log : EventLog
        The events.
    intensity : str or model, default="constant"
        The model whose simulated logs give the band, as for
        :class:`expgof.process.PoissonProcessTest`.
    confidence_level : float, default=0.95
        The chance that one point lies in the band, under the model.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, both logarithmic.

    See Also
    --------
    expgof.process.DispersionTest : Tests one width.

    Examples
    --------
    >>> from expgof import datasets, plot
    >>> from expgof.process import EventLog
    >>> ax = plot.dispersion(EventLog(datasets.load_coal_dates()))
    """
    check_confidence(confidence_level)
    fitted = fit_model(resolve_model(intensity), events_of(log))
    like = with_fixed_windows(fitted.events)
    # A unit's time down depends on its own events, so bins of the calendar would not be Poisson's.
    has_repairs = "repair" in (like.provenance.findings or ())
    clock = partial(_in_time_up, like) if has_repairs else _as_it_is
    shown = clock(like)
    width = (shown.last_observed - shown.first_observed) / min(4 * like.n_events, _MOST_BINS)
    cells = Cells.of(shown, width)
    if len(cells.counts) < _FEWEST_BINS:
        raise SampleSizeError(f"There is nothing to plot: it takes {_FEWEST_BINS} intervals.")
    sizes = 2 ** np.arange(int(np.log2(len(cells.counts) / _FEWEST_BINS)) + 1)
    simulate, rng, tail = fitted.sampler(like), stream(0), (1 - confidence_level) / 2
    drawn = [_ratios(clock(simulate(rng)), cells, sizes) for _ in range(_N_SIMULATED)]
    low, middle, high = np.quantile(drawn, [tail, 0.5, 1 - tail], axis=0)
    ax, widths = axes_or_new(ax), cells.width * sizes
    ax.fill_between(
        widths, low, high, color=BAND, label=f"{100 * confidence_level:g}% band, pointwise"
    )
    ax.plot(widths, middle, color=MODEL, label="fitted model")
    ax.loglog(widths, _ratios(shown, cells, sizes), "o", color=DATA, label="observed")
    for axis in (ax.xaxis, ax.yaxis):
        in_plain_numbers(axis)
    unit = f" ({like.scale.name})" if like.scale.name else ""
    return finish(
        ax, f"Width of a bin{' of time up' if has_repairs else ''}{unit}", "Variance / mean"
    )


def _as_it_is(events: Events) -> Events:
    return events


def _in_time_up(like: Events, events: Events) -> Events:
    return exact_times_of(events).rescale(like.observed.elapsed)


def _ratios(events: Events, cells: Cells, sizes: Array) -> list[float]:
    """Return Pearson's statistic over its degrees of freedom, for runs of some numbers of cells."""
    counts = np.histogram(np.add(*events.edges) / 2, cells.edges, weights=events.counts)[0]
    expected = cells.exposure * max(counts.sum(), 1) / cells.exposure.sum()
    ratios = []
    for size in sizes:
        seen, due = (
            np.add.reduceat(each, np.arange(0, len(each), size)) for each in (counts, expected)
        )
        ratios.append(
            np.sum((seen - due)[due > 0] ** 2 / due[due > 0]) / max(np.sum(due > 0) - 1, 1)
        )
    return ratios
