"""A rate that is constant between changes."""

from typing import Any, ClassVar

import numpy as np

from expgof._distributions.partition import LEAST_EVENTS, Edges, best_partition, penalty_for
from expgof._reporting.formatter import Formatter, listed
from expgof._reporting.intensities import describes
from expgof._utils.arguments import argument
from expgof._utils.checks import check_number
from expgof._utils.text import counted
from expgof._utils.types import Array
from expgof.process._log.binning import tabulated
from expgof.process._log.events import Events
from expgof.process._models.base import BuiltInIntensity, fit_model, require_events
from expgof.process._models.constant import Constant
from expgof.process._models.view import ModelView

_MOST_LISTED = 5
# More than a few steps, of fewer events each than this, describe clusters and do not explain them.
_FEW_CHANGES, _SHORTEST_STEPS = 3, 30


class Steps(BuiltInIntensity):
    """A rate that changes in steps, at any number of times (Bayesian blocks; Scargle et al. 2013).

    Parameters
    ----------
    alpha : float, default=0.05
        The most that the chance may be of finding a change where the rate is constant.

    Attributes
    ----------
    change_times_ : ndarray of shape (n_changes,)
        The last event before each change, or for counts the end of an interval.
    change_points_ : ndarray of shape (n_changes,)
        The number of gaps before each change.
    rates_ : ndarray of shape (n_changes + 1,)
        The rate of each piece.

    See Also
    --------
    ChangePointTest : Tests for one change.
    Hawkes : Clusters, which can look like many steps.

    Examples
    --------
    >>> from expgof import datasets
    >>> from expgof.process import EventLog, Steps
    >>> model = Steps().fit(EventLog(datasets.load_coal_dates()))
    >>> model.change_points_, model.rates_.round(1)
    (array([124]), array([3.2, 0.9]))
    """

    _stored_names: ClassVar = {"_knots_": "knots", "_stamps_": "stamps"}

    def __init__(self, alpha: float = 0.05) -> None:
        self.alpha = alpha

    def _fit(self, events: Events) -> None:
        check_number("alpha", self.alpha, above=0, below=1)
        require_events(type(self).__name__, events, 2 * LEAST_EVENTS)
        spans, length = events.spans, events.ends.max() - events.first_observed
        starts = np.maximum(events.starts, events.first_observed)
        if max(np.ptp(starts), np.ptp(events.ends), np.ptp(spans)) > 1e-9 * length:
            raise ValueError(
                "Steps needs strata that were all observed at the same times, or units that "
                f"differ would pass for a change. Give one {argument('start')} and "
                f"{argument('end')}, or fit each by itself."
            )
        times, stamps, edges = _edges(tabulated(events) if events.is_binned else events)
        n_places = int(np.count_nonzero(np.diff(edges.counts)))
        cuts = best_partition(edges, penalty_for(n_places, self.alpha))
        self._knots_ = times[cuts]
        self.change_times_ = events.scale.times(stamps[cuts[1:-1]])
        self.change_points_ = edges.counts[cuts[1:-1]].astype(int)
        self.rates_ = np.diff(edges.counts[cuts]) / np.diff(edges.exposure[cuts])
        self._stamps_, self.n_parameters_ = stamps[cuts[1:-1]], 2 * len(cuts) - 3

    def _steady(self) -> ModelView:
        return fit_model(Constant(), self._events)

    def _piece(self, times: Array) -> Array:
        return self._knots_[1:-1].searchsorted(times)

    def _cumulative(self, times: Array) -> Array:
        piece, before = (
            self._piece(times),
            np.append(0, np.cumsum(self.rates_ * np.diff(self._knots_))),
        )
        return before[piece] + self.rates_[piece] * (times - self._knots_[piece])

    def _rate(self, times: Array) -> Array:
        return self.rates_[self._piece(times)]

    def _facts(self) -> dict[str, Any]:
        n_changes = len(self.change_points_)
        are_short = n_changes > _FEW_CHANGES and self._n_events_ < _SHORTEST_STEPS * (n_changes + 1)
        return {
            "kind": "steps",
            "times": list(self._scale_.times(self._stamps_, local=True)),
            "events": self.change_points_.tolist(),
            "rates": self.rates_.tolist(),
        } | ({"objection": "steps this short only describe clusters"} if are_short else {})


def _edges(events: Events) -> tuple[Array, Array, Edges]:
    """Return where a change may lie: after each event, or after its tick; and what to call that."""
    counts, start, end = events.counted_by_row, events.first_observed, events.ends.max()
    after = np.minimum(events.edges[1], end)
    order = np.argsort(after, kind="stable")
    is_last = np.diff(after[order], append=end) > 0
    places, totals = after[order][is_last], np.cumsum(counts[order])[is_last]
    stamps = places if events.is_binned else events.times[order][is_last]
    times = np.r_[start, places, end]
    exposure = events.observed.pooled(times)
    edges = Edges(np.r_[0.0, totals, counts.sum()], exposure)
    if events.is_binned:
        edges = edges._replace(long_enough=LEAST_EVENTS * exposure[-1] / counts.sum())
    return times, np.r_[start, stamps, end], edges


@describes("steps", "steps in the rate")
def _describe(model: dict[str, Any], formatter: Formatter) -> str:
    times, rates = model["times"], model["rates"]
    if not len(times):
        return f"No change was found; the rate is {formatter.rate(rates[0])}."
    signs = np.sign(np.diff(rates))
    doubt = " Steps in one direction may stand for a smooth change." * bool(
        any(signs[1:] == signs[:-1])
    )
    (_, *shown), per = formatter.rates(max(rates), *rates)
    if len(times) > _MOST_LISTED:
        (high, low), per = formatter.rates(max(rates), min(rates))
        return f"The rate changed {len(times):,} times, between {low} and {high}{per}.{doubt}"
    steps = [
        f"{rate} {formatter.moment(time)} (event {event:,})"
        for rate, time, event in zip(shown[1:], times, model["events"], strict=True)
    ]
    count = "once" if len(times) == 1 else counted(len(times), "time")
    return f"The rate changed {count}: from {shown[0]}{per} to {listed(steps)}.{doubt}"
