"""The events of a log in cells of time, beside the numbers that a model expects there."""

from typing import NamedTuple

import numpy as np

from expgof._utils.types import Array
from expgof.process._log.events import Compensator, Events
from expgof.process._models.cells import Cells
from expgof.process._models.view import ModelView

_MOST_EVALUATED = 2_000_000


class Tally(NamedTuple):
    """The events of all units in cells of time, and the numbers that a model expects there."""

    edges: Array
    counts: Array
    expected: Array

    @classmethod
    def of(cls, model: ModelView, n_cells: int) -> "Tally":
        """Return about so many cells, or the rows of a table if it has fewer."""
        events = model.events
        n_cells = min(n_cells, max(_MOST_EVALUATED // len(events.starts), 8))
        cells = Cells.of(events, (events.last_observed - events.first_observed) / n_cells)
        firsts = np.arange(0, len(cells.counts), max(round(len(cells.counts) / n_cells), 1))
        edges, counts = (
            np.append(cells.edges[firsts], cells.edges[-1]),
            np.add.reduceat(cells.counts, firsts),
        )
        expected = _expected(events, model.compensator(events), edges).sum(axis=0)
        return cls(edges, counts, np.maximum(expected, 1e-3 * (counts > 0)))

    @classmethod
    def by_unit(cls, model: ModelView, n_cells: int, most: int) -> list["Tally"]:
        """Return the tallies of the units whose counts vary most, each about its own level."""
        events, edges = model.events, cls.of(model, n_cells).edges
        expected = _expected(events, model.compensator(events), edges)
        cells = edges[1:-1].searchsorted(np.add(*events.edges) / 2)
        counts = np.zeros_like(expected)
        np.add.at(counts, (events.codes, cells), events.counted_by_row)
        expected = np.maximum(expected, 1e-3 * (counts > 0))
        expected *= (counts.sum(axis=1) / np.maximum(expected.sum(axis=1), 1e-300))[:, None]
        # Pearson's statistic, less its mean. The 1 keeps nearly empty cells from ruling it.
        excess = (((counts - expected) ** 2 - counts) / (expected + 1)).sum(axis=1)
        return [cls(edges, counts[k], expected[k]) for k in np.argsort(-excess)[:most]]

    def places(self, times: Array) -> Array:
        """Return times on the scale on which the log runs from 0 to 1."""
        return (times - self.edges[0]) / np.ptp(self.edges)

    @property
    def middles(self) -> Array:
        return self.places((self.edges[:-1] + self.edges[1:]) / 2)


def _expected(events: Events, compensator: Compensator, edges: Array) -> Array:
    """Return the number of events expected of each unit in each cell, while it was observed."""
    n = len(events.starts)
    codes = np.repeat(np.arange(n), len(edges))
    times = np.clip(np.tile(edges, n), events.starts[codes], events.ends[codes])
    elapsed = events.rescale(compensator).observed.elapsed(codes, compensator(codes, times))
    return np.maximum(np.diff(elapsed.reshape(n, -1)), 0)
