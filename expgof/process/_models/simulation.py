"""Logs that a model of the rate could have given, in the windows and on the clock of another."""

import zlib
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from expgof._utils.types import Array
from expgof.process._log.binning import tabulated
from expgof.process._log.events import MAX_EVENTS, Compensator, Events, IntervalTimes
from expgof.process._log.windows import keys, time_order

# A time is found to so many halvings of a gap between known times, and then by a straight line.
# The log's own events lie close together; another log's may not.
_HALVINGS_BETWEEN_EVENTS, _HALVINGS_OF_A_WINDOW = 8, 22
# Halving goes on while more events than this are expected between the two bounds.
_FINE_ENOUGH, _MOST_HALVINGS = 0.02, 40


def has_fixed_rows(events: Events) -> bool:
    """Tell a table whose rows are all the intervals there are, so that only its counts vary."""
    return isinstance(events, IntervalTimes) and events.ticks is None


def with_fixed_windows(like: Events) -> Events:
    """Return a log whose windows no longer depend on its events, as a table if it was given so."""
    is_table = like.source.is_table and isinstance(like, IntervalTimes)
    like = tabulated(like) if is_table and like.n_events else like
    none = np.zeros_like(like.opens)
    return replace(like, opens=none, closes=none, source=like.source._replace(has_start=True))


def generator_of(values: Array) -> np.random.Generator:
    """Return a generator that some data seed: one log always gets the same draws."""
    return np.random.default_rng(zlib.crc32(np.ascontiguousarray(values).tobytes()))


def exact_times_of(events: Events) -> Events:
    """Return a row for each event, with its time drawn within its interval if it has one."""
    single = events.one_by_one()
    if not isinstance(single, IntervalTimes):
        return single
    (lower, upper), codes = single.bounds, single.codes
    # Seeded by the ticks, which the unit of time does not affect.
    rng = generator_of(np.rint(lower / np.median(single.upper - single.lower) + 0.123))
    times = single.observed.at(codes, lower + (upper - lower) * rng.random(len(codes)))
    return single.as_exact().recording(codes, times)


def check_simulated_size(expected: float) -> None:
    """Refuse to draw more events one by one than memory holds."""
    if not expected <= MAX_EVENTS:
        raise ValueError(
            f"The model expects {expected:.3g} events in these windows, and at most "
            f"{MAX_EVENTS:,} can be simulated. Use shorter windows."
        )


class PoissonSampler:
    """Draws the logs of a Poisson process with a given compensator. Counts must be tabulated."""

    def __init__(self, like: Events, compensator: Compensator, groups: Array | None = None) -> None:
        self._like, self._compensator = like, compensator
        self._groups = like.codes if groups is None else groups
        self._rescaled = like.rescale(compensator)

    def given_totals(self, rng: np.random.Generator) -> Events:
        """Return a log with the observed total of each stratum, or of each finer group of rows."""
        if has_fixed_rows(self._like):
            return self._counts_given_totals(rng)
        like = self._like.one_by_one()
        codes = like.codes
        times = self._times(codes, rng, _HALVINGS_BETWEEN_EVENTS)
        # Events that bound a window stay where they are, within their tick.
        opens = like.opens[codes] & (np.diff(codes, prepend=-1) > 0)
        closes = like.closes[codes] & (np.diff(codes, append=codes[-1] + 1) > 0)
        return like.recording(codes, np.where(opens | closes, like.edges[0] + like.step / 4, times))

    def __call__(self, rng: np.random.Generator) -> Events:
        """Return a log with any number of events."""
        if has_fixed_rows(self._like):
            return replace(self._like, counts=rng.poisson(self._expected_counts))
        return self._like.recording(*self.exact_times(rng))

    def exact_times(
        self, rng: np.random.Generator, factors: Array | float = 1.0
    ) -> tuple[Array, Array]:
        """Return the strata and the times of events, with each stratum's rate times a factor."""
        means = factors * self._rescaled.spans
        check_simulated_size(means.sum())
        codes = np.repeat(np.arange(len(means)), rng.poisson(means))
        return codes, self._times(codes, rng, _HALVINGS_OF_A_WINDOW)

    def _times(self, codes: Array, rng: np.random.Generator, halvings: int) -> Array:
        elapsed = rng.random(len(codes)) * self._rescaled.spans[codes]
        return self.inverse(codes, self._rescaled.observed.at(codes, elapsed), halvings)

    def inverse(self, codes: Array, values: Array, halvings: int = _HALVINGS_OF_A_WINDOW) -> Array:
        """Return the times at which the compensator reaches some values."""
        # Searches run several times as fast on values that are in order.
        order, times = time_order(codes, values), np.empty(len(values))
        times[order] = self._bisect(codes[order], values[order], halvings)
        return times

    def _bisect(self, codes: Array, values: Array, halvings: int) -> Array:
        times, known = self._known
        after = known.searchsorted(keys(codes, values), "right")
        after = np.minimum(after, known.real.searchsorted(codes, "right") - 1)
        low, high = times[after - 1], times[after]
        below, above = known.imag[after - 1], known.imag[after]
        rows: Any = slice(None)
        for k in range(_MOST_HALVINGS):
            # Across closed hours, a straight line would put events where the rate is 0.
            if k >= halvings and not len(rows := np.flatnonzero(above - below > _FINE_ENOUGH)):
                break
            found = self._compensator(codes[rows], middle := (low[rows] + high[rows]) / 2)
            is_below = found <= values[rows]
            for bounds, new, is_moved in (
                (low, middle, is_below), (below, found, is_below),
                (high, middle, ~is_below), (above, found, ~is_below),
            ):  # fmt: skip
                bounds[rows] = np.where(is_moved, new, bounds[rows])
        shares = (values - below) / np.maximum(above - below, 1e-300)
        return low + (high - low) * np.clip(shares, 0, 1)

    @cached_property
    def _known(self) -> tuple[Array, Array]:
        """The times of the windows and events in order, and the compensator at each."""
        like, strata = self._like, np.arange(len(self._like.starts))
        codes, times = np.r_[strata, like.codes, strata], np.r_[like.starts, like.times, like.ends]
        order = time_order(codes, times)
        return times[order], keys(codes[order], self._compensator(codes[order], times[order]))

    @property
    def _expected_counts(self) -> Array:
        lower, upper = self._rescaled.bounds
        return np.maximum(upper - lower, 1e-300)

    def _counts_given_totals(self, rng: np.random.Generator) -> Events:
        like, weights = self._like, self._expected_counts
        counts = np.empty_like(like.counts)
        for rows in self._rows_by_group:
            shares = weights[rows] / weights[rows].sum(axis=1, keepdims=True)
            counts[rows] = rng.multinomial(like.counts[rows].sum(axis=1), shares)
        return replace(like, counts=counts)

    @cached_property
    def _rows_by_group(self) -> list[Array]:
        """For each size of group, a row of positions for each such group."""
        order = np.argsort(self._groups, kind="stable")
        sizes = np.bincount(self._groups)[self._groups[order]]
        return [order[sizes == size].reshape(-1, size) for size in np.unique(sizes)]
