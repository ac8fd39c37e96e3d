"""The period of study: all time, less the stretches that limits and filters leave out."""

from typing import NamedTuple

import numpy as np

from expgof._utils.types import Array
from expgof.process._log.windows import Intervals


class Period(NamedTuple):
    """The stretches that are left out, which may overlap and may be infinite."""

    #: A row of (from, to) for each.
    cuts: Array = np.empty((0, 2))
    #: For each of those edges, whether an event at that very time lies before it.
    is_after: Array = np.empty((0, 2), dtype=bool)

    def without(self, lower: Array, upper: Array) -> "Period":
        """Return the period less some intervals, each of which holds its lower edge only."""
        return self._joined(np.column_stack([lower, upper]), np.zeros((len(lower), 2), dtype=bool))

    def limited(self, side: str, time: float, is_strict: bool = False) -> "Period":
        """Return the period from a start, or up to an end."""
        if side == "start":
            return self._joined(np.array([[-np.inf, time]]), np.array([[False, is_strict]]))
        return self._joined(np.array([[time, np.inf]]), np.array([[not is_strict, False]]))

    def within(self, other: "Period") -> "Period":
        """Return the time that lies in both."""
        return self._joined(*other)

    @property
    def first(self) -> float:
        """When the period begins; -inf if it has no limit."""
        return float(self.cuts[self.cuts[:, 0] == -np.inf, 1].max(initial=-np.inf))

    @property
    def last(self) -> float:
        """When the period ends; inf if it has no limit."""
        return float(self.cuts[self.cuts[:, 1] == np.inf, 0].min(initial=np.inf))

    def holds(self, times: Array) -> Array:
        """Flag the times that lie in the period. NaN does."""
        edges = np.where(self.is_after, np.nextafter(self.cuts, np.inf), self.cuts)
        n_begun, n_ended = (each.searchsorted(times, "right") for each in np.sort(edges.T))
        return n_begun == n_ended

    def outages(self, n_units: int) -> Intervals:
        """Return what is left out before the end, for every unit."""
        lower, upper = self.cuts[self.cuts[:, 1] < np.inf].T
        codes = np.repeat(np.arange(n_units), len(lower))
        return Intervals(codes, np.tile(lower, n_units), np.tile(upper, n_units))

    def _joined(self, cuts: Array, is_after: Array) -> "Period":
        return Period(np.vstack([self.cuts, cuts]), np.vstack([self.is_after, is_after]))
