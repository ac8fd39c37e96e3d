"""A model's rate against time or phase, beside the log's own."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from expgof._data.time.cycle import cycle_of
from expgof._reporting.formatter import Formatter
from expgof._utils.checks import check_confidence
from expgof._utils.sampling import stream
from expgof._utils.types import Array
from expgof.plot._common import BAND, DATA, MODEL, axes_or_new, finish
from expgof.plot._time_axis import axis_for
from expgof.process import EventLog
from expgof.process._log.binning import tabulated
from expgof.process._log.events import Events
from expgof.process._log.log import events_of
from expgof.process._models.base import fit_model, view_of
from expgof.process._models.dependence import Dependence
from expgof.process._models.names import resolve_model
from expgof.process._models.simulation import with_fixed_windows
from expgof.process._models.view import ModelView

_N_SIMULATED, _N_POINTS, _MOST_BINS = 200, 600, 48
_MOST_TURNS = 40
# The length of a cycle on its axis, and what that is called.
_PHASES = {
    "day": (24, "Hour of the day"),
    "week": (7, "Days from Monday"),
    "year": (12, "Months from January"),
}


def intensity(
    log: EventLog,
    intensity: Any = "steps",
    *,
    confidence_level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Plot a model's rate against time, or against phase for a cycle, over the observed rates.

    The band is pointwise: under the model, each observed rate lies in it with the given chance.
    For a model of dependence, the curve is the mean rate, and the band allows for the dependence.

    Parameters
    ----------
    log : EventLog
        The events.
    intensity : str or model, default="steps"
        The model to fit, as for :class:`expgof.process.PoissonProcessTest`.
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
    cumulative_count : Draws the integral of the rate.

    Examples
    --------
    >>> from expgof import datasets, plot
    >>> from expgof.process import EventLog
    >>> ax = plot.intensity(EventLog(datasets.load_coal_dates()), "steps")
    """
    check_confidence(confidence_level)
    fitted = fit_model(resolve_model(intensity), events_of(log))
    events = tabulated(fitted.events) if fitted.events.is_binned else fitted.events
    ax, is_cycle = axes_or_new(ax), hasattr(fitted.estimator, "phases_")
    is_dependence = isinstance(fitted.estimator, Dependence)
    mean = view_of(fitted.estimator.baseline_) if is_dependence else fitted
    view = _ByPhase(events, fitted) if is_cycle else _ByTime(events, mean, ax)
    simulate, rng = fitted.sampler(with_fixed_windows(events)), stream(0)
    drawn = [view.observed(simulate(rng))[1] for _ in range(_N_SIMULATED)]
    tail = (1 - confidence_level) / 2
    low, high = np.quantile(drawn, [tail, 1 - tail], axis=0)
    rates = view.rates()
    places, observed = view.observed(events)
    order = np.argsort(places)
    formatter = Formatter(unit=events.scale.name)
    factor, per = formatter.unit_of_rate(log.rate)

    # The first and the last bin reach to the ends of the curve.
    padded = np.r_[order[0], order, order[-1]]
    ax.fill_between(
        np.concatenate([view.x[:1], places[order], view.x[-1:]]),
        factor * low[padded],
        factor * high[padded],
        step="mid",
        color=BAND,
        label=f"{100 * confidence_level:g}% band, pointwise",
    )
    ax.plot(view.x, factor * rates, color=MODEL, label=view.curve_label)
    ax.plot(places, factor * observed, "o", color=DATA, markersize=3, label="observed")
    if isinstance(view, _ByTime):
        view.axis.shade_outages()
    # A power law's rate is infinite at age 0.
    ax.set_ylim(0, 1.3 * factor * np.nanmax([*high, *observed, np.quantile(rates, 0.97)]))
    return finish(ax, view.label, f"Events{per}" if per else "Rate", loc="upper right", ncols=2)


def _n_bins(events: Events) -> int:
    return int(np.clip(np.sqrt(events.n_events), 2, min(_MOST_BINS, max(len(events.times), 2))))


class _ByTime:
    """The rate of the unit that starts first, and the pooled rate in equal bins."""

    curve_label = "fitted rate"

    def __init__(self, events: Events, fitted: ModelView, ax: Axes) -> None:
        self.axis = axis_for(events, compensator := fitted.compensator(events), ax)
        self._compensator = self.axis.along(compensator)
        self._events = events = self.axis.aligned(events)
        self._edges = np.linspace(events.first_observed, events.last_observed, _N_POINTS + 1)
        self.x, self.label = self.axis(self._edges[:-1] + np.diff(self._edges) / 2), self.axis.label

    def rates(self) -> Array:
        rates = self._mean_rates(self._edges)
        slopes = np.sign(np.round(np.diff(rates) / rates.max(), 6))
        if np.count_nonzero(slopes[1:] * slopes[:-1] < 0) <= _MOST_TURNS:
            return rates
        # So many cycles would hide the points, which are means over bins.
        edges, self.curve_label = self._bin_edges(), "fitted mean of each bin"
        return self._mean_rates(edges)[edges[1:-1].searchsorted(self._edges[:-1], "right")]

    def _mean_rates(self, edges: Array) -> Array:
        codes = np.full(len(edges), self._events.starts.argmin())
        compensator = self._compensator
        scale = self._events.counted.sum() / self._events.rescale(compensator).spans.sum()
        return scale * np.diff(compensator(codes, edges)) / np.diff(edges)

    def _bin_edges(self) -> Array:
        events = self._events
        edges = np.linspace(self._edges[0], self._edges[-1], _n_bins(events) + 1)
        if events.is_binned:
            ends = np.unique(np.append(edges[0], events.edges[1]))
            edges = np.unique(ends[np.minimum(ends.searchsorted(edges), len(ends) - 1)])
        return edges

    def observed(self, drawn: Events) -> tuple[Array, Array]:
        events, edges, drawn = self._events, self._bin_edges(), self.axis.aligned(drawn)
        exposure = np.diff(events.observed.pooled(edges))
        counts = np.histogram(drawn.times, edges, weights=drawn.counts)[0]
        return self.axis(edges[:-1] + np.diff(edges) / 2), counts / np.where(
            exposure > 0, exposure, np.nan
        )


class _ByPhase:
    """The rate in each cell of a cycle, and the observed rate in runs of cells."""

    curve_label = "fitted rate"

    def __init__(self, events: Events, fitted: ModelView) -> None:
        self._events, model = events, fitted.estimator
        self._model = model
        length = cycle_of(model.period, events.scale, 0.0, 0.0).length
        self._length: float
        self._length, self.label = _PHASES.get(model.period, (length, "Time into the cycle"))
        self._phases = (np.arange(2 * _N_POINTS) + 0.5) / (2 * _N_POINTS)
        self.x = self._length * self._phases

    def rates(self) -> Array:
        edges = self._model.phases_
        return self._model.rates_[
            edges[1:-1].searchsorted((self._phases - edges[0]) % 1 + edges[0])
        ]

    def observed(self, drawn: Events) -> tuple[Array, Array]:
        model, middles = self._model, np.add(*drawn.edges) / 2
        cycle = cycle_of(model.period, drawn.scale, drawn.starts.min(), drawn.ends.max())
        phases = (cycle.position(middles) - model.phases_[0]) % 1 + model.phases_[0]
        by_cell = np.histogram(phases, model.phases_, weights=drawn.counts)[0]
        size = -(-len(model.rates_) // _n_bins(self._events))
        starts = np.arange(0, len(model.rates_), size)
        counts, exposure = (np.add.reduceat(each, starts) for each in (by_cell, model.exposure_))
        edges = model.phases_[np.append(starts, -1)]
        return self._length * ((edges[:-1] + edges[1:]) / 2 % 1), counts / np.where(
            exposure > 0, exposure, np.nan
        )
