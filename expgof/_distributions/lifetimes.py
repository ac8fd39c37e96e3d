"""Exact, censored, interval and truncated lifetimes, and the Weibull distribution's fit to them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from expgof._compat.records import stored_as
from expgof._distributions.likelihood import Curves, Likelihood, Terms
from expgof._distributions.rate import RateLikelihood, tally
from expgof._utils.types import Array

# Counting failures between so many of their order statistics loses under 0.1% of the information.
_MOST_ROWS, _COARSE_EDGES = 2000, 300


def log_scale(place: Any, spread: Any) -> Any:
    """Return the log scale. Under heavy censoring it grows with the spread; `place` stays."""
    return place * (1 + spread)


def _weibull_log_hazard(t: Array, log_shape: Array, place: Array) -> Array:
    return np.exp(log_shape) * (np.log(t) - log_scale(place, np.exp(-log_shape)))


WEIBULL = Curves(
    lambda t, log_shape, place: -np.exp(_weibull_log_hazard(t, log_shape, place)),
    lambda t, log_shape, place: (
        log_shape - np.log(t) + (z := _weibull_log_hazard(t, log_shape, place)) - np.exp(z)
    ),
)


@stored_as("observations")
@dataclass(frozen=True)
class Observations:
    """Units whose times lie in (lower, upper], counted from the threshold.

    Equal edges mean an exact time, and an infinite upper edge a censored one.
    """

    lower: Array
    upper: Array
    entry: Array
    counts: Array
    cutoff: float = np.inf

    @property
    def n_failures(self) -> int:
        """The number of units that are known to have failed."""
        return int(self.counts[np.isfinite(self.upper)].sum())

    def scaled(self, factor: float) -> "Observations":
        """Return the observations with all times multiplied."""
        lower, upper, entry = self.lower * factor, self.upper * factor, self.entry * factor
        return Observations(lower, upper, entry, self.counts, self.cutoff * factor)

    def condensed(self) -> "Observations":
        """Return the observations with equal neighbours counted together."""
        starts = run_starts(self.lower, self.upper, self.entry)
        counts = np.add.reduceat(self.counts, starts)
        return Observations(
            self.lower[starts], self.upper[starts], self.entry[starts], counts, self.cutoff
        )

    def rate_likelihood(self) -> RateLikelihood:
        """Return the likelihood under the exponential distribution."""
        exact, inside, _, _ = self._kinds
        widths, counts = (self.upper - self.lower)[inside], self.counts[inside]
        if self.cutoff < np.inf:
            widths = np.append(widths, self.cutoff - self.entry)
            counts = np.append(counts, -self.counts)
        exposure = self.counts @ (self.lower - self.entry)
        return RateLikelihood(
            float(self.counts[exact].sum()), float(exposure), *tally(widths, counts)
        )

    def take(self, rows: Any) -> "Observations":
        """Return some of the rows."""
        lower, upper, entry = self.lower[rows], self.upper[rows], self.entry[rows]
        return Observations(lower, upper, entry, self.counts[rows], self.cutoff)

    def tallied(self) -> "Observations":
        """Return the observations in order, with equal rows counted together."""
        return self.take(np.lexsort((self.entry, self.upper, self.lower))).condensed()

    def coarsened(self) -> "Observations":
        """Return a few hundred rows that have nearly the same likelihood under any smooth model."""
        if len(self.lower) <= _MOST_ROWS or (self.cutoff < np.inf and self.entry.any()):
            return self
        failed = np.isfinite(self.upper)
        ordered = np.sort(self.upper[failed])
        ends = special.expit(np.linspace(-1, 1, _COARSE_EDGES) * np.log(2.0 * len(ordered)))
        shares = np.append(ends, np.linspace(0, 1, _COARSE_EDGES))
        ranks = np.rint(shares * (len(ordered) - 1)).astype(int)
        # An exact time on the edge of its cell would count as shorter than it is.
        beyond = ranks if self.has_intervals else np.minimum(ranks + 1, len(ordered) - 1)
        edges = np.unique((ordered[ranks] + ordered[beyond]) / 2)
        cells = edges.searchsorted(self.upper[failed])
        # An interval that holds an edge keeps its row, as do the first and the last failure.
        is_inside = self.lower[failed] >= edges[cells - 1] * (1 - 1e-12)
        is_inside &= (cells > 0) & (cells < len(edges) - 1)
        counts = np.bincount(cells[is_inside], self.counts[failed][is_inside], len(edges))[1:]
        kept = self.take(np.flatnonzero(failed)[~is_inside])
        leave, leaving = _group_means(self.lower[~failed], self.counts[~failed])
        enter, entering = _group_means(self.entry[self.entry > 0], self.counts[self.entry > 0])
        # An entry's term does not depend on its unit, so it becomes a row censored at 0.
        parts = [
            (edges[:-1], edges[1:], 0 * counts, counts),
            (kept.lower, kept.upper, 0 * kept.entry, kept.counts),
            (leave, leave + np.inf, 0 * leave, leaving),
            (0 * enter, enter + np.inf, enter, entering),
        ]
        lower, upper, entry, counts = map(np.concatenate, zip(*parts, strict=True))
        return Observations(lower, upper, entry, counts, self.cutoff).take(counts > 0)

    @property
    def has_intervals(self) -> bool:
        """Whether any failure is known only by an interval."""
        return bool(len(self._kinds[1]))

    def terms(self) -> Terms:
        """Return the terms of the log-likelihood."""
        exact, inside, censored, late = self._kinds
        low, high, counts = self.lower[inside], self.upper[inside], self.counts[inside]
        if self.cutoff < np.inf:
            entries, entering = tally(self.entry, self.counts)
            low, high = np.append(low, entries), np.append(high, np.full(len(entries), self.cutoff))
            counts, late = np.append(counts, -entering), late[:0]
        outlived = np.concatenate([self.lower[censored], self.entry[late]])
        outliving = np.concatenate([self.counts[censored], -self.counts[late]])
        rows = self.lower[exact], self.counts[exact], low, high, counts, outlived, outliving
        return Terms(*(row[None] for row in rows))

    @cached_property
    def _kinds(self) -> tuple[Array, ...]:
        """The positions of exact times, intervals, censored times and late entries."""
        # Across an interval this narrow, the survival function changes by rounding error alone.
        exact, censored = self.lower >= self.upper * (1 - 1e-11), np.isinf(self.upper)
        kinds = exact, ~exact & ~censored, censored & (self.lower > 0), self.entry > 0
        return tuple(each.nonzero()[0] for each in kinds)


def _group_means(times: Array, counts: Array) -> tuple[Array, Array]:
    """Return the mean and the count of each of a few hundred runs of the sorted times."""
    order = np.argsort(times)
    shares = special.expit(np.linspace(-1, 1, 2 * _COARSE_EDGES) * np.log(2.0 * len(times) + 1))
    starts = np.unique((shares * len(times)).astype(int))[: len(times)]
    sizes = np.add.reduceat(counts[order], starts)
    return np.add.reduceat((times * counts)[order], starts) / sizes, sizes


def _weibull_likelihood(observations: Observations) -> Likelihood:
    """Return the likelihood for times in exponential means, so that (0, 0) is that fit."""
    return Likelihood(WEIBULL, observations.scaled(observations.rate_likelihood().estimate).terms())


def weibull_deviance(observations: Observations) -> float:
    """Return twice the log-likelihood ratio of the Weibull distribution to the exponential."""
    likelihood = _weibull_likelihood(observations)
    exponential = likelihood.at(np.zeros((1, 1, 2))).item()
    return max(2 * (likelihood.maximise((0.0, 0.0)).log_likelihood.item() - exponential), 0.0)


def weibull_shape_interval(observations: Observations) -> tuple[float, float] | None:
    """Return the 95% profile-likelihood interval of the Weibull shape, if that has a maximum."""
    likelihood = _weibull_likelihood(observations)
    [(centre, place)], [height], [converged] = likelihood.maximise((0.0, 0.0))
    if not converged:
        return None
    limit = special.chdtri(1, 0.05) / 2

    def excess(log_shape: float) -> float:
        fixed = Curves(*(lambda t, p, f=f: f(t, log_shape, p) for f in WEIBULL))
        [found] = Likelihood(fixed, likelihood.terms).maximise((place,)).log_likelihood
        return min(height - found, 1e6) ** 0.5 - limit**0.5 if found < height else -1

    ends, first = [], 2 / np.sqrt(observations.n_failures)
    for sign in (-1, 1):
        far = next((r for r in (first, 3 * first, 6.0) if excess(centre + sign * r) > 0), None)
        ends.append(
            sign * np.inf
            if far is None
            else optimize.brentq(excess, centre, centre + sign * far, xtol=first / 1e3)
        )
    return float(np.exp(ends[0])), float(np.exp(ends[1]))


def run_starts(*keys: Array) -> Array:
    """Return where each run of equal neighbours begins."""
    changes = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return np.flatnonzero(np.concatenate([[True], changes]))
