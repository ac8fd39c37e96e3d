"""Lifetime distributions, and their likelihood on exact, censored, interval and truncated data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from expgof._compat.records import stored_as
from expgof._distributions.rate import RateLikelihood, tally
from expgof._utils.types import Array

# The step of the finite differences, near the fourth root of the machine's precision.
_STEP = 1e-4
_MAX_ITERATIONS = 60
# A log-parameter beyond this has run off towards a limit of the family.
_RUNAWAY = 25.0


class Family(NamedTuple):
    """A lifetime family. Its functions take times, and parameters that range over all numbers."""

    log_survival: Callable[..., Array]
    log_density: Callable[..., Array]


class Maximum(NamedTuple):
    """Where a search of the likelihood ended."""

    parameters: Array
    log_likelihood: float
    converged: bool


def log_scale(place: Any, spread: Any) -> Any:
    """Return the log scale. Under heavy censoring it grows with the spread; `place` stays."""
    return place * (1 + spread)


def _weibull_log_hazard(t: Array, log_shape: Array, place: Array) -> Array:
    return np.exp(log_shape) * (np.log(t) - log_scale(place, np.exp(-log_shape)))


WEIBULL = Family(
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
        times = {
            name: getattr(self, name) * factor for name in ("lower", "upper", "entry", "cutoff")
        }
        return replace(self, **times)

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

    def log_likelihood(self, family: Family, parameters: Array) -> Array:
        """Return the log-likelihood for each row of parameters."""
        exact, inside, censored, late = self._kinds
        theta = parameters.T[:, :, None]

        def survival(times: Array) -> Array:
            return family.log_survival(times, *theta)

        def between(low: Array, high: Array) -> Array:
            start = np.where(low > 0, survival(low), 0.0)
            return start + np.log(-np.expm1(survival(high) - start))

        with np.errstate(all="ignore"):
            total = family.log_density(self.lower[exact], *theta) @ self.counts[exact]
            if len(inside):
                total += between(self.lower[inside], self.upper[inside]) @ self.counts[inside]
            if len(censored):
                total += survival(self.lower[censored]) @ self.counts[censored]
            if self.cutoff < np.inf:
                total -= between(self.entry, np.array([self.cutoff])) @ self.counts
            elif len(late):
                total -= survival(self.entry[late]) @ self.counts[late]
        return np.where(np.isnan(total), -np.inf, total)

    def maximise(self, family: Family, start: Sequence[float]) -> Maximum:
        """Climb the likelihood by Newton's method. One vectorised call gives its derivatives."""
        theta, size = np.array(start, dtype=float), len(start)
        stencil = _STEP * np.array(list(product((-1, 0, 1), repeat=size)))
        shrinkage = 0.3 ** np.arange(8)[:, None]
        for _ in range(_MAX_ITERATIONS):
            heights = self._in_blocks(family, theta + stencil).reshape([3] * size)
            height = float(heights[(1,) * size])
            if not np.isfinite(heights).all() or np.abs(theta).max() > _RUNAWAY:
                return Maximum(theta, height, False)
            gradient, hessian = _derivatives(heights)
            curvatures, axes = np.linalg.eigh(-hessian)
            # Absolute curvatures make every step go uphill.
            step = axes @ (gradient @ axes / np.maximum(np.abs(curvatures), 1e-9))
            if gradient @ step < 1e-10 + 1e-14 * abs(height):
                return Maximum(theta, height, True)
            trials = theta + shrinkage * step / max(np.abs(step).max() / 2, 1.0)
            found = self.log_likelihood(family, trials[:1])
            if not found[0] > height:
                found = self._in_blocks(family, trials)
            if not found.max() > height:
                return Maximum(theta, height, bool(gradient @ step < 1e-4))
            theta = trials[found.argmax()]
        return Maximum(theta, float(found.max()), False)

    def _in_blocks(self, family: Family, parameters: Array) -> Array:
        blocks = np.array_split(parameters, min(1 + len(self.lower) // 5000, len(parameters)))
        return np.concatenate([self.log_likelihood(family, block) for block in blocks])

    @cached_property
    def _kinds(self) -> tuple[Array, ...]:
        """The positions of exact times, intervals, censored times and late entries."""
        # Across an interval this narrow, the survival function changes by rounding error alone.
        exact, censored = self.lower >= self.upper * (1 - 1e-11), np.isinf(self.upper)
        kinds = exact, ~exact & ~censored, censored & (self.lower > 0), self.entry > 0
        return tuple(map(np.flatnonzero, kinds))


def weibull_deviance(observations: Observations) -> float:
    """Return twice the log-likelihood ratio of the Weibull distribution to the exponential."""
    scaled = observations.scaled(observations.rate_likelihood().estimate)
    exponential = scaled.log_likelihood(WEIBULL, np.zeros((1, 2)))[0]
    return max(2 * (scaled.maximise(WEIBULL, (0.0, 0.0)).log_likelihood - exponential), 0.0)


def weibull_shape_interval(observations: Observations) -> tuple[float, float] | None:
    """Return the 95% profile-likelihood interval of the Weibull shape, if that has a maximum."""
    scaled = observations.scaled(observations.rate_likelihood().estimate)
    best = scaled.maximise(WEIBULL, (0.0, 0.0))
    if not best.converged:
        return None
    (centre, place), limit = best.parameters, special.chdtri(1, 0.05) / 2

    def excess(log_shape: float) -> float:
        fixed = Family(*(lambda t, p, f=f: f(t, log_shape, p) for f in WEIBULL))
        found = scaled.maximise(fixed, (place,)).log_likelihood
        return (
            min(best.log_likelihood - found, 1e6) ** 0.5 - limit**0.5
            if found < best.log_likelihood
            else -1
        )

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


def _derivatives(heights: Array) -> tuple[Array, Array]:
    """Return the gradient and the Hessian at the centre of a cube of three points a side."""
    centre = np.ones(heights.ndim, dtype=int)

    def at(offset: Any) -> float:
        return heights[tuple(centre + offset)]

    axes = np.eye(heights.ndim, dtype=int)
    gradient = np.array([at(e) - at(-e) for e in axes]) / (2 * _STEP)
    hessian = np.diag([at(e) - 2 * at(0) + at(-e) for e in axes])
    for i, j in zip(*np.triu_indices(heights.ndim, 1), strict=True):
        e, f = axes[i], axes[j]
        hessian[i, j] = hessian[j, i] = (at(e + f) - at(e - f) - at(f - e) + at(-e - f)) / 4
    return gradient, hessian / _STEP**2
