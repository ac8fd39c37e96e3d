"""One arm of a trial, whose hazard is known, and the tables that its owner might keep.

Times are in years. Nothing here comes from expgof.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

WEEK, MONTH = 1 / 52, 1 / 12


class Stepped(NamedTuple):
    """A hazard of `before` up to `time`, and of `after` from then on."""

    before: float
    time: float
    after: float

    def sf(self, t):
        late = np.maximum(np.subtract(t, self.time), 0)
        return np.exp(-self.before * (t - late) - self.after * late)

    def ppf(self, q):
        hazard = -np.log1p(-np.asarray(q))
        late = np.maximum(hazard - self.before * self.time, 0)
        return (hazard - late) / self.before + late / self.after


class Cured(NamedTuple):
    """A share that never fails; the rest are exponential."""

    share: float
    mean: float

    def sf(self, t):
        return self.share + (1 - self.share) * np.exp(-np.divide(t, self.mean))

    def ppf(self, q):
        left = 1 - np.asarray(q) / (1 - self.share)
        return np.where(left > 0, -self.mean * np.log(np.maximum(left, 1e-300)), np.inf)


class Truth(NamedTuple):
    """A distribution; the family that holds it, if any does; and its parameters there."""

    distribution: object
    family: str | None
    parameters: dict
    #: The trial ends this long after it began. Patients join during its first three quarters.
    length: float = 4.0


TRUTHS = {
    "exponential": Truth(stats.expon(), "exponential", {"scale": 1.0}),
    "Weibull 1.5": Truth(stats.weibull_min(1.5), "weibull", {"shape": 1.5, "scale": 1.0}, 3.0),
    "Weibull 0.8": Truth(stats.weibull_min(0.8), "weibull", {"shape": 0.8, "scale": 1.0}),
    "lognormal 1": Truth(stats.lognorm(1.0), "lognormal", {"sigma": 1.0, "median": 1.0}, 6.0),
    "30% never fail": Truth(Cured(0.3, 1.0), "cure", {"cured": 0.3, "mean_1": 1.0}, 10.0),
    "triples at 0.7": Truth(
        Stepped(1.0, 0.7, 3.0),
        "piecewise_exponential",
        {"break_1": 0.7, "rate_1": 1.0, "rate_2": 3.0},
        2.0,
    ),
    "falls to a quarter at 0.5": Truth(
        Stepped(1.0, 0.5, 0.25),
        "piecewise_exponential",
        {"break_1": 0.5, "rate_1": 1.0, "rate_2": 0.25},
        6.0,
    ),
    "bathtub": Truth(stats.beta(0.5, 1.2, scale=2), None, {}),
    "hump": Truth(stats.burr12(4, 0.25, scale=0.5), None, {}, 8.0),
    "nothing before 0.3": Truth(stats.weibull_min(0.6, loc=0.3), None, {}, 6.0),
}
EXPORTS = ("complete", "censored", "weeks", "months", "late entry", "visits", "own visits")


def follow(truth, n, export, rng):
    """Return the times of n patients, what else was recorded, and the options that describe it."""
    life = truth.distribution.ppf(rng.random(20 * n if export == "late entry" else n))
    end = truth.length * rng.uniform(0.25, 1, len(life))
    if export == "complete":
        end = np.full(n, np.inf if np.isfinite(life).all() else truth.length)
    times, event = np.minimum(life, end), life <= end
    if export == "weeks":
        return np.round(times / WEEK) * WEEK, {"event": event}, {}
    if export == "months":
        return np.ceil(times / MONTH) * MONTH, {"event": event}, {"rounding": "up"}
    if export == "late entry":
        entry = rng.uniform(-0.3, 0.5, len(life)).clip(0)
        seen = np.flatnonzero(times > entry)[:n]
        return times[seen], {"event": event[seen], "entry": entry[seen]}, {}
    if export in ("visits", "own visits"):
        return _at_visits(life, end, export == "own visits", rng)
    return times, {"event": event}, {}


def _at_visits(life, end, are_own, rng):
    """Failures are found at the next visit: one every quarter, on the day or give or take."""
    spacings = np.full((len(life), 80), 0.25)
    spacings *= rng.uniform(0.5, 1.5, spacings.shape) if are_own else 1
    visits = np.column_stack([np.zeros(len(life)), np.cumsum(spacings, axis=1)])
    kept = visits <= end[:, None]
    lower = np.where(kept & (visits < life[:, None]), visits, 0).max(axis=1)
    upper = np.where(kept & (visits >= life[:, None]), visits, np.inf).min(axis=1)
    return lower, {"upper": upper}, {}
