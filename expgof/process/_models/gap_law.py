"""The distribution of a renewal process's gaps, and the counts that follow from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import integrate, signal

from expgof._distributions.families.base import Fit
from expgof._utils.types import Array

# The cumulative hazards at which the distribution is tabulated.
_HAZARDS = np.geomspace(1e-14, 600, 4000)
# The renewal equation is solved in so many steps, for at most so many mean gaps.
_STEPS, _MOST_GAPS = 1024, 50
# Gauss and Legendre's nodes and weights, on the interval from -1 to 1.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True)
class GapLaw:
    """A fitted distribution of gaps.

    A unit's first gap has the same one if the unit is new. Otherwise observation began at a random
    time, and the wait for the first event has the density S(t) / mean (Cox 1962, section 5.2).
    """

    fit: Fit
    begins_new: bool

    @cached_property
    def mean(self) -> float:
        return float(self._tails[0] + self._times[0])

    @cached_property
    def variance(self) -> float:
        """The second moment is twice the integral of t S(t)."""
        second = 2 * integrate.trapezoid(self._times * np.exp(-_HAZARDS), self._times)
        return float(second + self._times[0] ** 2 - self.mean**2)

    def cumulative_hazard(self, ages: Array, is_first: Array) -> Array:
        """Return the cumulative hazard of gaps that have reached some ages."""
        found = np.minimum(self.fit.cumulative_hazard(ages), _HAZARDS[-1] * 1e6)
        if self.begins_new:
            return found
        return np.where(is_first, np.interp(ages, *self._first_gap), found)

    def log_hazard(self, ages: Array, is_first: Array) -> Array:
        """Return the logarithm of the hazard. That of a first gap is S(t) over its integral."""
        with np.errstate(divide="ignore", invalid="ignore"):
            found = np.log(self.fit.hazard(ages))
        if self.begins_new:
            return found
        # The first gap's hazard is its density S(t) / mean over its own survival.
        ratio = self.cumulative_hazard(ages, is_first) - self.fit.cumulative_hazard(ages)
        return np.where(is_first, ratio - np.log(self.mean), found)

    def inverse(self, hazards: Array, is_first: Array) -> Array:
        """Undo `cumulative_hazard`."""
        logs = np.log(np.maximum(hazards, _HAZARDS[0]))
        found = np.exp(np.interp(logs, np.log(_HAZARDS), np.log(self._times)))
        if self.begins_new:
            return found
        return np.where(is_first, np.interp(hazards, *self._first_gap[::-1]), found)

    def future(self, ages: Array, is_first: Array, horizons: Array) -> tuple[float, float]:
        """Return the mean and the variance of the total count of units, each from its own age."""
        ages, is_first, horizons = (each[:, None] for each in (ages, is_first, horizons))
        spent = self.cumulative_hazard(ages, is_first)
        # 1 - S(age + horizon) / S(age) is the chance of an event within the horizon.
        chances = -np.expm1(spent - self.cumulative_hazard(ages + horizons, is_first))
        # Given an event within the horizon: its quantiles, and the time that is left after each.
        levels = chances * (1 + _NODES) / 2
        waits = self.inverse(spent - np.log1p(-levels), is_first) - ages
        first, second = (
            (chances * each) @ _WEIGHTS / 2
            for each in self._moments(np.clip(horizons - waits, 0, horizons))
        )
        return float(first.sum()), float(np.maximum(second - first**2, 0).sum())

    def _moments(self, spans: Array) -> tuple[Array, Array]:
        """Return the mean and the mean square of the count in spans that begin with an event."""
        reach = min(max(spans.max(), 1e-9 * self.mean), _MOST_GAPS * self.mean)
        step = reach / _STEPS
        # Each gap is shared between its two neighbours on a grid, which keeps the mean. The masses
        # are then second differences of the integral of S.
        grid = step * np.arange(_STEPS + 2)
        survival = np.exp(
            -self.fit.cumulative_hazard(grid[:-1, None] + step * (np.arange(8) + 0.5) / 8)
        )
        masses = -np.diff(np.append(1.0, survival.mean(axis=1)))
        # The renewal masses u solve u = delta + masses * u. The count N has E N = sum(u), and
        # E N (N + 1) / 2 = sum(u * u), where * is convolution (Cox 1962, section 4.5).
        divisor = np.append(1 - masses[0], -masses[1:])
        once = signal.lfilter([1.0], divisor, np.eye(1, len(masses))[0])
        twice = signal.lfilter([1.0], divisor, once)
        times = np.append(0, grid[:-1] + step / 2)
        mean, pairs = (
            np.interp(np.minimum(spans, reach), times, np.append(1, each.cumsum()))
            for each in (once, twice)
        )
        # Beyond the grid, the mean and the variance grow at the rates of the renewal theorem.
        rest = np.maximum(spans - reach, 0) / self.mean
        variance = 2 * pairs - mean - mean**2 + rest * self.variance / self.mean**2
        return mean + rest, variance + (mean + rest) ** 2

    @cached_property
    def _times(self) -> Array:
        return np.maximum.accumulate(np.clip(self.fit.inverse(_HAZARDS), 1e-300, 1e100))

    @cached_property
    def _tails(self) -> Array:
        """The integral of S from each tabulated time on."""
        pieces = np.diff(self._times) * (np.exp(-_HAZARDS[:-1]) + np.exp(-_HAZARDS[1:])) / 2
        return np.append(np.cumsum(pieces[::-1])[::-1], 0.0)

    @cached_property
    def _first_gap(self) -> tuple[Array, Array]:
        """Times, and the cumulative hazard of the wait for a first event."""
        hazards = -np.log(np.maximum(self._tails, 1e-300) / self.mean)
        return np.append(0, self._times), np.append(0, hazards)
