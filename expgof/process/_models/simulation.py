"""Logs that a fitted model could have given, in the same windows and on the same clock."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from expgof._utils.types import Array
from expgof.process._log.events import Events, time_order
from expgof.process._log.windows import keys
from expgof.process._models.base import Compensator

# A time is found to this many halvings of an observed gap, and then by a straight line.
_HALVINGS = 8


class Simulator:
    """Draws logs with the observed number of events in each stratum.

    Counts must be tabulated. They may keep the total of each of some finer `groups` of rows.
    """

    def __init__(self, events: Events, expected: Compensator, groups: Array | None = None) -> None:
        self._groups = events.codes if groups is None else groups
        self._events, self._compensator, self._rescaled = events, expected, events.rescale(expected)
        strata = np.arange(len(events.starts))
        codes, times = (
            np.r_[strata, events.codes, strata],
            np.r_[events.starts, events.times, events.ends],
        )
        order = time_order(codes, times)
        self._times = times[order]
        self._keys = keys(codes[order], expected(codes[order], self._times))

    def __call__(self, rng: np.random.Generator) -> Events:
        """Return one log."""
        if self._events.lower is not None and self._events.ticks is None:
            return self._counts(rng)
        events, rescaled = self._events.one_by_one(), self._rescaled
        codes = events.codes
        shares = rng.random(len(codes))
        # Events that bound a window stay where they are.
        opens = events.opens[codes] & (np.diff(codes, prepend=-1) > 0)
        closes = events.closes[codes] & (np.diff(codes, append=codes[-1] + 1) > 0)
        times = self._inverse(codes, rescaled.observed.at(codes, shares * rescaled.spans[codes]))
        if events.ticks is None:
            times = np.where(opens | closes, events.times, times)
            return replace(events, times=times[time_order(codes, times)], gaps=None)
        assert events.lower is not None
        ticks, shift = events.ticks, events.times[0] - events.lower[0]
        times = np.where(opens | closes, events.times - shift + ticks.step / 4, times)
        index = ticks.index(times[time_order(codes, times)])
        lower = ticks.edge(index)
        return replace(events, times=lower + shift, lower=lower, upper=ticks.edge(index + 1))

    def _counts(self, rng: np.random.Generator) -> Events:
        events, (lower, upper) = self._events, self._rescaled.bounds
        weights, counts = np.maximum(upper - lower, 1e-300), np.empty_like(events.counts)
        for rows in self._rows_by_group:
            shares = weights[rows] / weights[rows].sum(axis=1, keepdims=True)
            counts[rows] = rng.multinomial(events.counts[rows].sum(axis=1), shares)
        return replace(events, counts=counts)

    @cached_property
    def _rows_by_group(self) -> list[Array]:
        """For each size of group, a row of positions for each such group."""
        order = np.argsort(self._groups, kind="stable")
        sizes = np.bincount(self._groups)[self._groups[order]]
        return [order[sizes == size].reshape(-1, size) for size in np.unique(sizes)]

    def _inverse(self, codes: Array, values: Array) -> Array:
        after = self._keys.searchsorted(keys(codes, values), "right")
        after = np.minimum(after, self._keys.real.searchsorted(codes, "right") - 1)
        low, high = self._times[after - 1], self._times[after]
        below, above = self._keys.imag[after - 1], self._keys.imag[after]
        for _ in range(_HALVINGS):
            found = self._compensator(codes, middle := (low + high) / 2)
            is_below = found <= values
            low, below = np.where(is_below, middle, low), np.where(is_below, found, below)
            high, above = np.where(is_below, high, middle), np.where(is_below, above, found)
        return low + (high - low) * np.clip(
            (values - below) / np.maximum(above - below, 1e-300), 0, 1
        )
