"""The likelihood of a lifetime distribution, and its maximum, for many starts or samples at once.

A unit that fails at t adds log f(t), one that fails in (a, b] adds log(S(a) - S(b)), and one that
is censored at t adds log S(t). Truncation takes away the term of the window that a unit could be
seen in, so it enters as a negative count.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from expgof._utils.types import Array

#: A log-parameter beyond this has run off towards a limit of the family.
RUNAWAY = 25.0
# The step of the finite differences, near the fourth root of the machine's precision.
_STEP = 1e-4
_MAX_ITERATIONS = 60
_SHRINKAGE = 0.3 ** np.arange(1, 8)[:, None]
_VALUES_AT_ONCE = 100_000


class Terms(NamedTuple):
    """The terms of a log-likelihood. Each array has a row for each sample."""

    exact: Array
    exact_counts: Array
    low: Array
    high: Array
    interval_counts: Array
    outlived: Array
    outlived_counts: Array

    @classmethod
    def stacked(cls, samples: Sequence["Terms"]) -> "Terms":
        """Return single samples as one stack. Short rows are filled with terms that count 0."""
        fillers, stacks = cls(*np.array([1.0, 0.0, 1.0, 2.0, 0.0, 1.0, 0.0])), []
        for rows, filler in zip(zip(*samples, strict=True), fillers, strict=True):
            stacks.append(np.full((len(rows), max(row.size for row in rows)), filler))
            for target, row in zip(stacks[-1], rows, strict=True):
                target[: row.size] = row[0]
        return cls(*stacks)

    @property
    def size(self) -> int:
        """The number of terms of each sample."""
        return self.exact.shape[1] + self.low.shape[1] + self.outlived.shape[1]


class Curves(NamedTuple):
    """Functions of times, and of parameters that range over all numbers."""

    log_survival: Callable[..., Array]
    log_density: Callable[..., Array]


class Maxima(NamedTuple):
    """Where each search of the likelihood ended."""

    theta: Array
    log_likelihood: Array
    converged: Array


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood of anything that has the two functions of `Curves`."""

    family: Any
    terms: Terms

    def at(self, theta: Array) -> Array:
        """Return the values at parameters of shape (samples, points, parameters)."""
        n_points = max(_VALUES_AT_ONCE // (len(theta) * self.terms.size), 1)
        with np.errstate(all="ignore"):
            blocks = [
                self._values(theta[:, first : first + n_points])
                for first in range(0, theta.shape[1], n_points)
            ]
        total = np.concatenate(blocks, axis=1)
        return np.where(np.isnan(total), -np.inf, total)

    def derivatives(self, theta: Array) -> tuple[Array, Array, Array]:
        """Return the value, gradient and Hessian at each row, in the parameters that are free."""
        points, to_gradient, to_hessian = _stencil(theta.shape[1])
        heights = self.at(theta[:, None] + points)
        with np.errstate(invalid="ignore"):
            rises = heights - heights[:, :1]
            hessian = (rises @ to_hessian).reshape(len(theta), theta.shape[1], -1)
            return heights[:, 0], rises @ to_gradient, hessian

    def take(self, rows: Array) -> "Likelihood":
        """Return the likelihood of some samples. A single one serves every row of parameters."""
        if len(self.terms.exact) == 1:
            return self
        return replace(self, terms=Terms(*(each[rows] for each in self.terms)))

    def maximise(self, starts: Any, tolerance: float = 1e-10) -> Maxima:
        """Climb from each start by Newton's method, until it promises less than `tolerance`."""
        theta = np.array(starts, dtype=float, ndmin=2)
        heights, gradient, hessian = self.derivatives(theta)
        converged, rows = np.zeros(len(theta), dtype=bool), np.arange(len(theta))
        for _ in range(_MAX_ITERATIONS):
            step, gain = _newton_steps(theta[rows], gradient, hessian)
            converged[rows] = gain < tolerance + 1e-14 * np.abs(heights[rows])
            # Under a loose tolerance the last step is still worth taking, and needs no check.
            last = converged[rows] & (gain > 1e-3)
            theta[rows[last]] += step[last]
            heights[rows[last]] += gain[last] / 2
            is_open = ~converged[rows] & ~np.isnan(gain)
            rows, step, gain = rows[is_open], step[is_open], gain[is_open]
            if not len(rows):
                break
            trial, (found, gradient, hessian) = self.take(rows)._uphill(  # noqa: SLF001
                theta[rows], step, heights[rows]
            )
            rose = found > heights[rows]
            # Where no step helps, rounding error hides the little that is left to gain.
            converged[rows] = ~rose & (gain < 1e-4)
            rows, gradient, hessian = rows[rose], gradient[rose], hessian[rose]
            theta[rows], heights[rows] = trial[rose], found[rose]
        return Maxima(theta, heights, converged)

    def _uphill(
        self, theta: Array, step: Array, heights: Array
    ) -> tuple[Array, tuple[Array, Array, Array]]:
        """Take each step, or the best part of one that overshoots; add the derivatives there."""
        trial = theta + step
        found = self.derivatives(trial)
        if len(rows := np.flatnonzero(~(found[0] > heights))):
            shorter, own = theta[rows, None] + _SHRINKAGE * step[rows, None], self.take(rows)
            trial[rows] = shorter[np.arange(len(rows)), own.at(shorter).argmax(axis=1)]
            for whole, part in zip(found, own.derivatives(trial[rows]), strict=True):
                whole[rows] = part
        return trial, found

    def _values(self, theta: Array) -> Array:
        terms, parameters = self.terms, theta.transpose(2, 0, 1)[..., None]

        def survival(times: Array) -> Array:
            return self.family.log_survival(times[:, None], *parameters)

        total = np.zeros(theta.shape[:2])
        if terms.exact.size:
            densities = self.family.log_density(terms.exact[:, None], *parameters)
            total += _weighted_sum(densities, terms.exact_counts)
        if terms.low.size:
            start = np.where(terms.low[:, None] > 0, survival(terms.low), 0.0)
            chances = start + np.log(-np.expm1(survival(terms.high) - start))
            total += _weighted_sum(chances, terms.interval_counts)
        if terms.outlived.size:
            total += _weighted_sum(survival(terms.outlived), terms.outlived_counts)
        return total


def _weighted_sum(values: Array, counts: Array) -> Array:
    # A filler may lie outside the support, and 0 times infinity is NaN.
    values = values if counts.all() else np.where(counts[:, None] != 0, values, 0.0)
    return (values @ counts[:, :, None])[..., 0]


def _newton_steps(theta: Array, gradient: Array, hessian: Array) -> tuple[Array, Array]:
    """Return each row's step, and twice the gain that it promises; NaN where it cannot go on."""
    n_free = gradient.shape[1]
    is_lost: Any = ~np.isfinite(hessian).all(axis=(1, 2)) | (abs(theta[:, :n_free]) > RUNAWAY).any(
        1
    )
    gradient = np.where(is_lost[:, None], np.nan, gradient)
    curvatures, axes = np.linalg.eigh(np.where(is_lost[:, None, None], 0.0, -hessian))
    # Absolute curvatures make every step go uphill.
    along_axes = (gradient[:, None] @ axes)[:, 0] / np.maximum(np.abs(curvatures), 1e-9)
    step = np.zeros_like(theta)
    step[:, :n_free] = (axes @ along_axes[:, :, None])[..., 0]
    gain = (gradient * step[:, :n_free]).sum(axis=1)
    return step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1.0), gain


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    """Return offsets, and the weights that turn rises there into a gradient and a Hessian.

    The rises at +d and -d add up to d'Hd. Along the axes that gives the diagonal of H, and along
    the sum of two axes H_ii + 2 H_ij + H_jj.
    """
    axes, (first, second) = np.eye(size), np.triu_indices(size, 1)
    directions = np.vstack([axes, axes[first] + axes[second]])
    to_hessian = np.zeros((len(directions), size, size))
    to_hessian[np.diag_indices(size, 3)] = 1.0
    for row, (i, j) in enumerate(zip(first, second, strict=True), size):
        used = np.array([row, i, j])
        to_hessian[used, i, j] = to_hessian[used, j, i] = 0.5, -0.5, -0.5
    to_gradient = np.eye(len(directions), size) / (2 * _STEP)
    to_hessian = to_hessian.reshape(len(directions), -1) / _STEP**2
    return (
        _STEP * np.vstack([np.zeros(size), directions, -directions]),
        np.vstack([np.zeros(size), to_gradient, -to_gradient]),
        np.vstack([np.zeros(size**2), to_hessian, to_hessian]),
    )
