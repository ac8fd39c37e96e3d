"""Sums over risk sets, and the baseline of a Cox model, in time proportional to the rows."""

from typing import NamedTuple

import numpy as np

from expgof._tools.response import Outcome
from expgof._utils.types import Array

# Each round cuts the error in a tied step by 3 or more, unless nearly all at risk fail in it.
_ROUNDS_FOR_TIES = 5
# Running sums of relative hazards lose the small ones if they span much more than this.
_LARGEST_LOG_RATIO = 20.0


class Baseline(NamedTuple):
    """The baseline that goes with some relative hazards."""

    relative: Array
    #: The rise of the cumulative baseline hazard at each step.
    steps: Array
    #: The share of its last step for which each failed row was at risk.
    shares: Array


class RiskSets:
    """Which rows are at risk at each step, that is, at each distinct time of failure."""

    def __init__(self, entry: Array, times: Array, failed: Array) -> None:
        self.failed = failed
        self.times, self.counts = np.unique(times[failed], return_counts=True)
        #: A row is at risk in the steps from `first` up to but not including `last`.
        self.first, self.last = (self.times.searchsorted(t, "right") for t in (entry, times))
        #: The step of each failed row.
        self.own = self.last[failed] - 1

    def totals(self, values: Array) -> Array:
        """Return the sum of the values over each risk set."""
        size = len(self.times) + 1
        changes = np.bincount(self.first, values, size) - np.bincount(self.last, values, size)
        return np.cumsum(changes)[:-1]

    def baseline(self, linear_predictor: Array) -> Baseline:
        """Return the steps as failures over relative hazard at risk; without ties, Breslow's."""
        relative = relative_hazards(linear_predictor)
        own = relative[self.failed]
        failing = np.bincount(self.own, own)
        surviving = np.maximum(self.totals(relative) - failing, 0)
        steps, shares = self.counts / (surviving + failing), np.ones(len(own))
        # Tied rows failed somewhere within their step. With x = w dL, the share of the step that
        # a row outlasted is a truncated exponential, of mean m = 1/x - 1/(exp(x) - 1). Putting m
        # for the share gives the score of proportional hazards for grouped times, which is
        # unbiased however coarse they are. A step ends with the last of its d failures, so the
        # share is m + (1 - m)/d: 1 for a single failure, and (d + 1)/(2 d) for small x, which is
        # the mean of Efron's weights.
        tied = np.flatnonzero(self.counts[self.own] > 1)
        for _ in range(_ROUNDS_FOR_TIES if len(tied) else 0):
            x = np.clip(own[tied] * steps[self.own[tied]], 1e-6, 700)
            mean = 1 / x - 1 / np.expm1(x)
            shares[tied] = mean + (1 - mean) / self.counts[self.own[tied]]
            steps = self.counts / (surviving + np.bincount(self.own, own * shares))
        return Baseline(relative, steps, shares)

    def integrals(self, baseline: Baseline, g: Array | float = 1.0) -> Array:
        """Return w times the integral of g dL over each row's time at risk; g is given by step."""
        rises = baseline.steps * g
        running = np.append(0.0, np.cumsum(rises))
        integrals = running[self.last] - running[self.first]
        integrals[self.failed] -= (1 - baseline.shares) * rises[self.own]
        return baseline.relative * integrals

    def scores(self, baseline: Baseline, g: Array) -> Array:
        """Return each row's integral of g over its martingale: d g(t) - w * integral of g dL."""
        scores = -self.integrals(baseline, g)
        scores[self.failed] += g[self.own]
        return scores

    def means(self, baseline: Baseline, values: Array) -> Array:
        """Return the mean of the values over each risk set, weighted by the hazard."""
        weighted = baseline.relative * values
        missed = np.bincount(self.own, weighted[self.failed] * (1 - baseline.shares))
        return (self.totals(weighted) - missed) * baseline.steps / self.counts


class StratifiedRiskSets(RiskSets):
    """Risk sets whose strata lie end to end on one axis, so that none meets another."""

    def __init__(self, outcome: Outcome, strata: Array) -> None:
        self._scale = np.unique(outcome.times[outcome.failed])
        self._origins = strata * (len(self._scale) + 1)
        # A row that enters at 0 is at risk of a failure at 0.
        entry = np.where(outcome.entry > 0, self.on_axis(outcome.entry), self._origins)
        super().__init__(entry, self.on_axis(outcome.times), outcome.failed)
        #: The stratum of each step, and its time as it was recorded.
        self.step_strata, ranks = np.divmod(self.times, len(self._scale) + 1)
        self.step_times = self._scale[ranks - 1]

    def on_axis(self, times: Array) -> Array:
        """Return a time for each row as a place on the common axis."""
        return self._origins + count_until(self._scale, times)


def count_until(ordered: Array, values: Array) -> Array:
    """Return how many of the ordered values are at most each value."""
    # Searching in rising order is so much faster that it repays the sort.
    order, counts = np.argsort(values), np.empty(len(values), dtype=np.intp)
    counts[order] = ordered.searchsorted(values[order], "right")
    return counts


def relative_hazards(linear_predictor: Array) -> Array:
    """Return the exponential of a linear predictor that is centred near 0."""
    return np.exp(np.clip(linear_predictor, -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO))
