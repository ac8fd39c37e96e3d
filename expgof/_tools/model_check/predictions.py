"""The distribution that a fitted model gives each row. A stored check keeps these records."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from expgof._compat.records import stored_as
from expgof._data.frames import take_rows
from expgof._tools.survival_models import cumulative_hazards
from expgof._utils.types import Array

#: A time beyond the support is as far out as a double can say.
LARGEST_HAZARD = float(-np.log(np.finfo(float).tiny))
_ROWS_PER_BLOCK = 500
#: The times at which a cumulative hazard rises and its values there, each after a first 0.
Steps = tuple[Array, Array]


class Prediction(Protocol):
    """The cumulative hazards of some rows."""

    def hazards(self, times: Array, interpolate: bool = True) -> Array:
        """Return each row's cumulative hazard at its own time.

        Steps would make the residuals discrete, so a step function is interpolated by default.
        """

    def last_times(self) -> Array | float:
        """Return the time after which nothing is predicted."""


@stored_as("exponential prediction")
class Exponential(NamedTuple):
    """Constant hazards."""

    rates: Array

    def hazards(self, times: Array, interpolate: bool = True) -> Array:
        return self.rates * times

    def last_times(self) -> float:
        return np.inf


@stored_as("scipy prediction")
class Frozen(NamedTuple):
    """A SciPy distribution with parameters for each row."""

    distribution: Any

    def hazards(self, times: Array, interpolate: bool = True) -> Array:
        log_survival = getattr(self.distribution, "logsf", None) or self.distribution.logccdf
        return np.minimum(-log_survival(times), LARGEST_HAZARD)

    def last_times(self) -> float:
        return np.inf


@stored_as("lifelines prediction")
class Parametric(NamedTuple):
    """A parametric model of lifelines, and the rows' features."""

    fitted: Any
    frame: Any

    def hazards(self, times: Array, interpolate: bool = True) -> Array:
        return cumulative_hazards(self.fitted, self.frame, times)

    def last_times(self) -> float:
        return np.inf


@stored_as("tabulated prediction")
class Tabulated(NamedTuple):
    """A survival curve for each row, with a constant hazard between the times."""

    times: Array
    survival: Array

    def hazards(self, times: Array, interpolate: bool = True) -> Array:
        # The first interval runs from a survival of 1 at time 0.
        edges, rows = np.append(0.0, self.times), np.arange(len(times))
        k = np.minimum(self.times.searchsorted(times, "right"), len(self.times) - 1)
        before, after = np.where(k > 0, self.survival[rows, k - 1], 1.0), self.survival[rows, k]
        share = np.clip((times - edges[k]) / np.maximum(edges[k + 1] - edges[k], 1e-300), 0, 1)
        # No constant hazard reaches a survival of 0, so there the survival itself falls linearly.
        survival = np.where(after > 0, before ** (1 - share) * after**share, before * (1 - share))
        return -np.log(np.clip(survival, np.finfo(float).tiny, 1.0))

    def last_times(self) -> float:
        return float(self.times[-1])


@stored_as("proportional prediction")
class Proportional(NamedTuple):
    """Each row's relative hazard times the baseline of its stratum."""

    relative: Array
    strata: Array
    baselines: list[Steps]

    def hazards(self, times: Array, interpolate: bool = True) -> Array:
        baseline = np.empty(len(times))
        for stratum, rows in groups_of(self.strata):
            baseline[rows] = _height(self.baselines[stratum], times[rows], interpolate)
        return self.relative * baseline

    def last_times(self) -> Array:
        return np.array([times[-1] for times, _ in self.baselines])[self.strata]


@stored_as("step prediction")
class StepFunctions(NamedTuple):
    """A model of scikit-survival and the rows' features, as all curves may not fit in memory."""

    fitted: Any
    features: Any

    def hazards(self, times: Array, interpolate: bool = True) -> Array:
        curves = zip(self._curves(), times, strict=True)
        return np.array([_height(steps, time, interpolate) for steps, time in curves])

    def last_times(self) -> Array:
        return np.array([times[-1] for times, _ in self._curves()])

    def _curves(self) -> Iterator[Steps]:
        n = np.shape(self.features)[0]
        for start in range(0, n, _ROWS_PER_BLOCK):
            block = take_rows(self.features, np.arange(start, min(start + _ROWS_PER_BLOCK, n)))
            for each in self.fitted.predict_cumulative_hazard_function(block):
                yield steps_of(each.x, each.a * each.y + each.b)


def steps_of(times: Array, hazards: Array) -> Steps:
    """Return the points at which a cumulative hazard rises."""
    rises = np.diff(hazards, prepend=0) > 0
    return np.append(0.0, times[rises]), np.append(0.0, hazards[rises])


def groups_of(codes: Array) -> Iterator[tuple[int, Array]]:
    """Yield each code that occurs, with its positions in rising order."""
    order = np.argsort(codes, kind="stable")
    distinct, starts = np.unique(codes[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)


def _height(steps: Steps, times: Any, interpolate: bool) -> Any:
    if interpolate:
        return np.interp(times, *steps)
    return steps[1][steps[0][1:].searchsorted(times, "right")]
