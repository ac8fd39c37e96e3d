"""A log as counts and exposures in narrow cells of time."""

from typing import NamedTuple

import numpy as np

from expgof._compat.records import stored_as
from expgof._utils.types import Array
from expgof.process._log.events import Events

MAX_CELLS = 1_000_000


@stored_as("cells")
class Cells(NamedTuple):
    """The cells of all strata together."""

    edges: Array
    counts: Array
    exposure: Array
    #: The usual width.
    width: float

    @classmethod
    def of(cls, events: Events, width: float, edge: float | None = None) -> "Cells":
        """Return the rows of a table, or else cells of about some width, in whole ticks.

        One cell begins at `edge`, or at the nearest tick; by default, with the first event's tick.
        """
        first, last, (lower, upper) = events.first_observed, events.last_observed, events.edges
        tick = float(np.median(upper - lower))
        if events.is_binned and not events.step:
            edges = np.unique(np.r_[lower, upper])
            edges, width = edges[np.append(True, np.diff(edges) > 1e-6 * tick)], tick
        else:
            width = tick * max(round(width / tick), 1) if tick else width
            edge = (lower[0] if tick else first) if edge is None else edge
            edge = lower[0] + tick * np.rint((edge - lower[0]) / tick) if tick else edge
            origin = edge - width * np.ceil((edge - first) / width)
            edges = origin + width * np.arange(np.ceil((last - origin) / width - 1e-9) + 1)
        exposure = np.diff(events.observed.pooled(edges))
        counts = _spread_over(events, edges) if events.is_binned else _counted_in(events, edges)
        return cls(edges, counts, np.maximum(exposure, 1e-6 * width * (counts > 0)), width)

    @property
    def middles(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2


def _counted_in(events: Events, edges: Array) -> Array:
    cells = edges[1:-1].searchsorted(np.add(*events.edges) / 2)
    return np.bincount(cells, events.counted_by_row, len(edges) - 1)


def _spread_over(events: Events, edges: Array) -> Array:
    """Share each row's count among the cells that it covers."""
    lower, upper = events.edges
    middles = (edges[:-1] + edges[1:]) / 2
    first, after = middles.searchsorted(lower), middles.searchsorted(upper)
    if (after - first <= 1).all():
        return _counted_in(events, edges)
    density = events.counted_by_row / (upper - lower)
    changes = np.bincount(first, density, len(edges)) - np.bincount(after, density, len(edges))
    return np.maximum(np.round(np.cumsum(changes)[:-1] * np.diff(edges), 6), 0)
