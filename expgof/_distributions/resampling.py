"""Samples from a fitted distribution that are observed as the real one was, and their residuals.

Each unit keeps its entry. A censored unit keeps its time of censoring, and a failed one draws a
later one from the Kaplan-Meier estimate of those times (Davison & Hinkley 1997).
"""

from typing import NamedTuple

import numpy as np

from expgof._distributions.families.base import Fit
from expgof._distributions.life_table import life_table
from expgof._distributions.lifetimes import Observations
from expgof._utils.rows import countdown, gaps
from expgof._utils.types import Array

# Its multiples fill the unit interval more evenly than those of any other number.
_GOLDEN = (5**0.5 - 1) / 2


class Resampler:
    """Called with a generator, it returns a new sample."""

    def __init__(self, observations: Observations, fit: Fit) -> None:
        self._fit, self._cutoff = fit, observations.cutoff
        self._failures, self._censored = failures, censored = _by_outcome(observations)
        self._entry = np.append(failures.entry, censored.entry)
        self._entry_hazard = fit.cumulative_hazard(self._entry)
        self._counts = np.append(failures.counts, censored.counts).astype(np.int64)
        self._ends, self._end_hazard = _censoring_distribution(failures, censored)
        self._last = observations.lower.max()
        self._cells = None
        if observations.has_intervals:
            distinct = np.unique(np.column_stack([failures.upper, failures.lower]), axis=0)
            self._cells = distinct[:, 1], distinct[:, 0]
        self._has_own_visits = self._cells is not None and bool(
            (self._cells[0][1:] < self._cells[1][:-1] * (1 - 1e-9)).any()
        )

    def __call__(self, rng: np.random.Generator) -> Observations:
        limits, visits = self._limits(rng), None
        if self._has_own_visits:
            limits, visits = self._own_visits(limits, rng)
        window = np.full(len(limits), np.inf)
        window[limits < np.inf] = self._fit.cumulative_hazard(limits[limits < np.inf])
        chances = -np.expm1(np.minimum(self._entry_hazard - window, 0.0))
        n_failing = self._counts if self._cutoff < np.inf else rng.binomial(self._counts, chances)
        rows = np.arange(len(limits)).repeat(n_failing)
        shares = (rng.random(len(rows)) + 2.0**-54) * chances[rows]
        times = self._fit.inverse(self._entry_hazard[rows] - np.log1p(-shares))
        times = np.clip(times, self._entry[rows] + 1e-300, limits[rows])
        # A unit that never fails, and has no time of censoring, is seen as long as any was.
        never, left = np.isinf(times), np.flatnonzero(n_failing < self._counts)
        left_at = np.append(limits[left], np.full(never.sum(), self._last))
        times, rows, order = times[~never], rows[~never], np.r_[rows[~never], left, rows[never]]
        lower, upper = self._recorded(times, rows, visits)
        counts = np.ones(len(order))
        counts[len(rows) : len(rows) + len(left)] = (self._counts - n_failing)[left]
        entry = self._entry[order]
        found = Observations(
            np.maximum(np.append(lower, left_at), entry),
            np.append(np.minimum(upper, self._cutoff), left_at + np.inf),
            entry,
            counts,
            self._cutoff,
        )
        return found if self._cells is None else found.tallied()

    def _limits(self, rng: np.random.Generator) -> Array:
        """Return the time up to which each row is observed."""
        if not len(self._ends):
            return np.full(len(self._entry), self._cutoff)
        failures = self._failures
        known = failures.upper if self._has_own_visits else (failures.lower + failures.upper) / 2
        passed = np.append(0.0, self._end_hazard)[self._ends.searchsorted(known * (1 - 1e-9))]
        drawn = self._end_hazard.searchsorted(passed + rng.standard_exponential(len(known)))
        return np.append(np.append(self._ends, np.inf)[drawn], self._censored.lower)

    def _own_visits(self, limits: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return each row's last visit; and one of its visits, with the time between two.

        The data show only the two visits around a failure, so the others are taken to be as far
        apart. A censored row borrows that spacing from a failure.
        """
        failures, censored = self._failures, self._censored
        if (failures.lower == failures.entry).all():
            # Each unit was inspected once: current-status data.
            limits = np.append(failures.upper, censored.lower)
            return limits, np.array([self._entry, limits - self._entry])
        widths = failures.upper - failures.lower
        widths = np.append(widths, rng.choice(widths, len(censored.lower)))
        anchors, is_moved = np.append(failures.lower, censored.lower), widths > 0
        is_moved &= (limits < np.inf) & (self._cutoff == np.inf)
        n_steps = np.floor((limits - anchors)[is_moved] / widths[is_moved] + 1e-6)
        limits[is_moved] = anchors[is_moved] + n_steps * widths[is_moved]
        return limits, np.array([anchors, widths])

    def _recorded(self, times: Array, rows: Array, visits: Array | None) -> tuple[Array, Array]:
        """Return the interval that each time would have been recorded as."""
        if self._cells is None:
            return times, times
        if visits is not None:
            return _on_grid(times, *visits[:, rows])
        # A time in a cell that no real failure fell in takes the width of the next that one did.
        lower, upper = self._cells
        later = upper.searchsorted(times)
        cells = np.minimum(later, len(upper) - 1)
        low, high = _on_grid(times, lower[cells], (upper - lower)[cells])
        return np.maximum(low, np.append(0.0, upper)[later]), high


def _on_grid(times: Array, anchors: Array, widths: Array) -> tuple[Array, Array]:
    """Return the cell of a grid that holds each time. A width of 0 leaves it exact."""
    n_steps = np.ceil((times - anchors) / np.where(widths > 0, widths, np.inf) - 1e-12) - 1
    lower = np.where(widths > 0, anchors + n_steps * widths, times)
    return lower, lower + widths


def _by_outcome(observations: Observations) -> tuple[Observations, Observations]:
    """Return the failures, with a row for each unit, and the censored rows."""
    failed = np.isfinite(observations.upper)
    rows = np.flatnonzero(failed).repeat(observations.counts[failed].astype(np.int64))
    edges = (each[rows] for each in (observations.lower, observations.upper, observations.entry))
    failures = Observations(*edges, np.ones(len(rows)), observations.cutoff)  # type: ignore[call-arg]
    return failures, observations.take(~failed)


def _censoring_distribution(failures: Observations, censored: Observations) -> tuple[Array, Array]:
    """Return the times of censoring, and the cumulative hazard of censoring at each."""
    ends, positions = np.unique(censored.lower, return_inverse=True)
    leaving = np.bincount(positions, censored.counts, len(ends))

    def count_after(times: Array, counts: Array, side: str) -> Array:
        places = np.bincount(ends.searchsorted(times, side), counts, len(ends) + 1)  # type: ignore[call-overload]
        return np.cumsum(places[::-1])[-2::-1]

    # A failure comes before a censoring at the same time, and so was not at risk of that.
    at_risk = count_after((failures.lower + failures.upper) / 2, failures.counts, "left")
    at_risk = at_risk + count_after(censored.lower, censored.counts, "right")
    for part in (failures, censored):
        at_risk = at_risk - count_after(part.entry, part.counts, "left")
    return ends, -np.cumsum(np.log1p(-np.minimum(leaving / at_risk, 1 - 1e-12)))


def thinned(observations: Observations, n_failures: int, rng: np.random.Generator) -> Observations:
    """Return a random share of the units that has about so many failures; all, if they are few."""
    if observations.n_failures <= n_failures:
        return observations
    counts = rng.binomial(
        observations.counts.astype(np.int64), n_failures / observations.n_failures
    )
    edges = observations.lower, observations.upper, observations.entry
    return Observations(*edges, counts.astype(float), observations.cutoff).take(counts > 0)


def seen_hazard(fit: Fit, times: Array) -> Array:
    """Return the cumulative hazard of the values that can be seen, which end at any cut-off."""
    hazard = fit.cumulative_hazard(times)
    if fit.cutoff == np.inf:
        return hazard
    # Their survival is (S(t) - S(c)) / (1 - S(c)).
    whole = fit.cumulative_hazard(fit.cutoff)
    with np.errstate(all="ignore"):
        left = np.log(-np.expm1(np.minimum(hazard - whole, 0.0)))
        return np.where(hazard < whole, hazard - left + np.log(-np.expm1(-whole)), np.inf)


class Residuals(NamedTuple):
    """Cumulative hazards, which under the true distribution are a sample from Exp(1)."""

    #: As observations: an exact time for each failure, and the censored rows.
    observations: Observations
    n_failures: int

    @classmethod
    def of(cls, fit: Fit, observations: Observations) -> "Residuals":
        """Return the residuals. The k failures of an interval lie evenly at its quantiles.

        They are at (i + u) / k, where u varies evenly from row to row. So no random draw decides,
        and intervals that each hold one failure still give a uniform spread.
        """
        failed, sizes = np.isfinite(observations.upper), observations.counts
        start, entry = seen_hazard(fit, observations.lower), observations.entry
        entry = seen_hazard(fit, entry) if entry.any() else entry
        rows = np.flatnonzero(failed).repeat(sizes[failed].astype(np.int64))
        hazard = start[rows]
        if observations.has_intervals:
            ranks = np.arange(len(rows)) - rows.searchsorted(rows)
            shares = (ranks + (0.5 + _GOLDEN * (np.cumsum(failed) - 1)[rows]) % 1) / sizes[rows]
            end = np.full(len(start), np.inf)
            end[failed] = seen_hazard(fit, observations.upper[failed])
            with np.errstate(invalid="ignore"):
                hazard = hazard - np.log1p(shares * np.expm1(hazard - end[rows]))
        # A value at the very end of the support gets half the chance beyond the largest of n.
        is_finite = np.isfinite(hazard)
        largest = hazard[is_finite].max(initial=np.log(2 * len(rows) + 1))
        hazard = np.where(is_finite, np.maximum(hazard, 1e-300), largest)
        lower = np.append(hazard, np.minimum(start[~failed], 1e3))
        upper = np.append(hazard, observations.upper[~failed])
        entry = np.minimum(np.append(entry[rows], entry[~failed]), lower)
        counts = np.append(np.ones(len(rows)), sizes[~failed])
        return cls(Observations(lower, upper, entry, counts), len(rows))

    def complete_sample(self) -> tuple[Array, float]:
        """Return the sorted sample with the same time on test between its failures.

        The second value is the time on test after the last failure.
        """
        found, n = self.observations, self.n_failures
        failures = np.sort(found.lower[:n])
        if len(found.lower) == n and not found.entry.any():
            return failures, 0.0
        table = life_table(found, lambda hazard: hazard)
        on_test = table.exposure[table.times.searchsorted(failures)]
        return np.cumsum(gaps(on_test) / countdown(n)), table.exposure[-1] - on_test[-1]
