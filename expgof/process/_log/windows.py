"""The time under observation: each stratum's window, less its outages."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from expgof._compat.records import stored_as
from expgof._utils.types import Array


@stored_as("intervals")
class Intervals(NamedTuple):
    """Intervals of time, each in one stratum."""

    codes: Array
    lower: Array
    upper: Array

    def joined(self, *others: "Intervals") -> "Intervals":
        """Return these and some more."""
        return Intervals(*map(np.concatenate, zip(self, *others, strict=True)))


NO_INTERVALS = Intervals(np.empty(0, dtype=np.intp), np.empty(0), np.empty(0))


def keys(codes: Array, times: Array) -> Array:
    """Return values that sort by stratum and then by time, as complex numbers do."""
    found = np.empty(np.broadcast(codes, times).shape, dtype=complex)
    found.real, found.imag = codes, times
    return found


@dataclass(frozen=True)
class ObservationWindows:
    """The observation windows in order. Every stratum has one at least, which may be empty."""

    codes: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, starts: Array, ends: Array, outages: Intervals) -> "ObservationWindows":
        """Return the windows with the outages cut out. Those may overlap, or lie outside."""
        strata = np.arange(len(starts))
        if not len(outages.codes):
            return cls(strata, starts, ends)
        window = starts[outages.codes], ends[outages.codes]
        inside = Intervals(outages.codes, *(np.clip(each, *window) for each in outages[1:]))
        cuts = Intervals(strata, starts, starts).joined(inside, Intervals(strata, ends, ends))
        order = np.argsort(keys(cuts.codes, cuts.lower), kind="stable")
        codes, down = cuts.codes[order], cuts.lower[order]
        up = np.maximum.accumulate(keys(codes, cuts.upper[order])).imag
        within = codes[1:] == codes[:-1]
        return cls(codes[1:][within], up[:-1][within], np.maximum(down[1:], up[:-1])[within])

    @cached_property
    def spans(self) -> Array:
        """The exposure of each stratum."""
        return np.bincount(self.codes, self.upper - self.lower)

    def elapsed(self, codes: Array, times: Array) -> Array:
        """Return the time observed in each stratum up to some times."""
        if len(self.codes) == 1:
            return np.minimum(np.maximum(times, self.lower[0]), self.upper[0]) - self.lower[0]
        index = self._find(self.lower, codes, times)
        lower = self.lower[index]
        return self._before[index] + (np.clip(times, lower, self.upper[index]) - lower)

    def at(self, codes: Array, elapsed: Array) -> Array:
        """Undo `elapsed`."""
        index = self._find(self._before, codes, elapsed)
        return np.minimum(self.lower[index] + (elapsed - self._before[index]), self.upper[index])

    def depth(self, codes: Array, times: Array) -> Array:
        """Return how far each time lies from the nearest observed one of its stratum."""
        index = self._find(self.lower, codes, times)
        after = np.minimum(index + 1, np.append(self._first[1:], len(self.codes))[codes] - 1)
        return np.minimum(
            *(np.abs(times - np.clip(times, self.lower[i], self.upper[i])) for i in (index, after))
        )

    def pooled(self, times: Array) -> Array:
        """Return the time observed in all strata together up to some times."""
        return np.interp(times, *self.pooled_curve)

    @cached_property
    def pooled_curve(self) -> tuple[Array, Array]:
        """The times at which the number of observed strata changes, and the exposure by then."""
        edges = np.append(self.lower, self.upper)
        order = np.argsort(edges, kind="stable")
        observed = np.cumsum(np.where(order < len(self.lower), 1, -1))
        return edges[order], np.append(0, np.cumsum(observed[:-1] * np.diff(edges[order])))

    def n_observed(self, times: Array) -> Array:
        """Return how many strata are under observation at some times, their edges included."""
        real = self.upper > self.lower
        lower, upper = np.sort(self.lower[real]), np.sort(self.upper[real])
        return lower.searchsorted(times, "right") - upper.searchsorted(times, "left")

    def _find(self, edges: Array, codes: Array, values: Array) -> Array:
        if len(self._first) == len(self.codes):
            return codes
        found = keys(self.codes, edges).searchsorted(keys(codes, values), "right") - 1
        return np.maximum(found, self._first[codes])

    @cached_property
    def _first(self) -> Array:
        return np.flatnonzero(np.diff(self.codes, prepend=-1))

    @cached_property
    def _before(self) -> Array:
        total = np.append(0, np.cumsum(self.upper - self.lower)[:-1])
        return total - total[self._first][self.codes]


def merged(codes: Array, lower: Array, upper: Array, is_first: Array) -> tuple[Array, Array]:
    """Return which interval begins, and which ends, each run of those that overlap.

    Of those that begin together, one that `is_first` flags begins the run.
    """
    order = np.lexsort((~is_first, upper > lower, lower, codes))
    ends = keys(codes, upper)[order]
    reach = np.maximum.accumulate(ends)
    begins = keys(codes, lower)[order] >= np.append(-1, reach)[:-1]
    longest = np.maximum.accumulate(np.where(ends == reach, np.arange(len(order)), 0))
    return order[begins], order[longest[np.roll(begins, -1)]]


def time_order(codes: Array, times: Array) -> Array:
    """Return the order by stratum and then by time."""
    order = np.argsort(times)
    if not codes.any():
        return order
    # A stable sort of short integers takes linear time.
    short = codes.astype(np.min_scalar_type(codes.max()))
    return order[np.argsort(short[order], kind="stable")]
