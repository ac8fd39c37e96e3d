"""Samples from a fitted distribution that are observed as the real one was, and their residuals.

Each unit keeps its entry. A censored unit keeps its time of censoring, and a failed one draws a
later one from the Kaplan-Meier estimate of those times (Davison & Hinkley 1997).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from expgof._distributions.families.base import Fit
from expgof._distributions.lifetimes import Observations
from expgof._utils.rows import countdown, gaps, reverse_cumsum
from expgof._utils.types import Array

# Its multiples fill the unit interval more evenly than those of any other number.
_GOLDEN = (5**0.5 - 1) / 2
# A cumulative hazard that one unit in a billion reaches.
_SURELY_FAILED = 21.0


class Resampler:
    """Called with a generator, it returns a new sample."""

    def __init__(self, observations: Observations, fit: Fit) -> None:
        self._fit, self._cutoff = fit, observations.cutoff
        self._failures, self._censored = failures, censored = _by_outcome(observations)
        self._entry = np.append(failures.entry, censored.entry)
        self._entry_hazard = fit.cumulative_hazard(self._entry)
        self._table = None
        if fit.family.has_slow_inverse:
            self._table = _inverse_table(fit, self._entry_hazard.max() + _SURELY_FAILED)
        self._counts = np.append(failures.counts, censored.counts).astype(np.int64)
        self._cells = None
        if observations.has_intervals:
            distinct = np.unique(np.column_stack([failures.upper, failures.lower]), axis=0)
            self._cells = distinct[:, 1], distinct[:, 0]
        self._has_own_visits = self._cells is not None and bool(
            (self._cells[0][1:] < self._cells[1][:-1] * (1 - 1e-9)).any()
        )
        ends, self._end_hazard = _censoring_distribution(failures, censored)
        # Beyond the last time of censoring, a unit is seen until it fails. If some never do, it is
        # seen for as long as any was.
        never_ends = len(ends) and np.isinf(fit.inverse(_SURELY_FAILED))
        self._ends = np.append(ends, observations.lower.max() if never_ends else self._cutoff)
        self._hazard_at_ends = self._hazard_at(self._ends)
        self._own_ends = ends.searchsorted(censored.lower)
        known = failures.upper if self._has_own_visits else (failures.lower + failures.upper) / 2
        self._passed = np.append(0.0, self._end_hazard)[ends.searchsorted(known * (1 - 1e-9))]

    def __call__(self, rng: np.random.Generator) -> Observations:
        (limits, limit_hazard), visits = self._limits(rng), None
        if self._has_own_visits:
            limits, visits = self._own_visits(limits, rng)
            limit_hazard = self._hazard_at(limits)
        chances = -np.expm1(np.minimum(self._entry_hazard - limit_hazard, 0.0))
        n_failing = self._counts if self._cutoff < np.inf else rng.binomial(self._counts, chances)
        rows, n_left = np.arange(len(limits)).repeat(n_failing), self._counts - n_failing
        shares = (rng.random(len(rows)) + 2.0**-54) * chances[rows]
        times = self._inverse(self._entry_hazard[rows] - np.log1p(-shares))
        lower, upper = self._recorded(np.minimum(times, limits[rows]), rows, visits)
        [left] = n_left.nonzero()
        entry = self._entry[np.concatenate([rows, left])]
        found = Observations(
            np.maximum(np.concatenate([lower, limits[left]]), entry),
            np.concatenate([np.minimum(upper, self._cutoff), limits[left] + np.inf]),
            entry,
            np.concatenate([np.ones(len(rows)), n_left[left]]),
            self._cutoff,
        )
        return found if self._cells is None else found.tallied()

    def _inverse(self, hazard: Array) -> Array:
        if self._table is None:
            return self._fit.inverse(hazard)
        return np.exp(np.interp(np.log(hazard), *self._table))

    def _hazard_at(self, limits: Array) -> Array:
        found = np.full(len(limits), np.inf)
        found[limits < np.inf] = self._fit.cumulative_hazard(limits[limits < np.inf])
        return found

    def _limits(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return the time up to which each row is observed, and the cumulative hazard there."""
        drawn = self._end_hazard.searchsorted(
            self._passed + rng.standard_exponential(len(self._passed))
        )
        ends = np.concatenate([drawn, self._own_ends])
        return self._ends[ends], self._hazard_at_ends[ends]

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


def _inverse_table(fit: Fit, largest: float) -> tuple[Array, Array]:
    """Return logarithms of cumulative hazards and of their times, to interpolate to about 1e-4."""
    hazard = np.geomspace(1e-12, largest, 600)
    times = fit.inverse(hazard)
    is_usable = (times > 0) & (times < np.inf)
    return np.log(hazard[is_usable]), np.log(times[is_usable])


def _on_grid(times: Array, anchors: Array, widths: Array) -> tuple[Array, Array]:
    """Return the cell of a grid that holds each time. A width of 0 leaves it exact."""
    n_steps = np.ceil((times - anchors) / np.where(widths > 0, widths, np.inf) - 1e-12) - 1
    lower = np.where(widths > 0, anchors + n_steps * widths, times)
    return lower, lower + widths


def _by_outcome(observations: Observations) -> tuple[Observations, Observations]:
    """Return the failures, with a row for each unit, and the censored rows."""
    failed = np.isfinite(observations.upper)
    rows = np.flatnonzero(failed).repeat(observations.counts[failed].astype(np.int64))
    return replace(observations.take(rows), counts=np.ones(len(rows))), observations.take(~failed)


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
    return replace(observations, counts=counts.astype(float)).take(counts > 0)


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
        rows = failed.nonzero()[0].repeat(sizes[failed].astype(np.int64))
        hazard = start[rows]
        if observations.has_intervals:
            ranks = np.arange(len(rows)) - rows.searchsorted(rows)
            shares = (ranks + (0.5 + _GOLDEN * (np.cumsum(failed) - 1)[rows]) % 1) / sizes[rows]
            end = np.full(len(start), np.inf)
            end[failed] = seen_hazard(fit, observations.upper[failed])
            with np.errstate(invalid="ignore"):
                hazard = hazard - np.log1p(shares * np.expm1(hazard - end[rows]))
        # A value at the very end of the support gets half the chance beyond the largest of n.
        if not (is_finite := np.isfinite(hazard)).all():
            hazard[~is_finite] = hazard[is_finite].max(initial=np.log(2 * len(rows) + 1))
        hazard = np.maximum(hazard, 1e-300)
        [left] = (~failed).nonzero()
        lower = np.concatenate([hazard, np.minimum(start[left], 1e3)])
        upper = np.concatenate([hazard, observations.upper[left]])
        entry = np.minimum(entry[np.concatenate([rows, left])], lower)
        counts = np.concatenate([np.ones(len(rows)), sizes[left]])
        return cls(Observations(lower, upper, entry, counts), len(rows))

    def scaled_order_statistics(self) -> tuple[Array, float]:
        """Return the complete sample of mean 1 that has the same time on test between failures.

        The second value is the ratio of the time on test after the last failure to that before.
        """
        found, n = self.observations, self.n_failures
        late = found.entry > 0
        times = np.concatenate([found.lower, found.entry[late]])
        order = times.argsort()
        at_risk = reverse_cumsum(np.concatenate([found.counts, -found.counts[late]])[order])
        on_test = (at_risk * gaps(times[order])).cumsum()
        at_failures = on_test[order < n]
        total = max(at_failures[-1], 1e-300)
        return (gaps(at_failures) * (n / total) / countdown(n)).cumsum(), on_test[-1] / total - 1
