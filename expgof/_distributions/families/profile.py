"""Profile-likelihood intervals of any function of the parameters.

The ends are the least and the greatest value that the function takes where the log-likelihood is
within half a chi-square quantile of its maximum (Meeker & Escobar 1995).
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy import optimize, special

from expgof._distributions.likelihood import Likelihood
from expgof._utils.types import Array

# Where the likelihood is flat, the search counts this much of a log-parameter as a standard error,
# and goes so many of those. A quantity that has by then moved by the last factor has no limit.
_FLAT_STDERR, _REACH, _UNBOUNDED = 2.0, 15.0, 30.0
_STEP = 1e-5
# Below this, some log-parameter has a standard error above a third.
_FLAT_CURVATURE = 9.0


def profile_intervals(
    likelihood: Likelihood, theta: Array, quantities: Callable[[Array], Array], level: float
) -> Array:
    """Return the low ends and the high ends of some quantities.

    `quantities` takes parameters of shape (parameters, points, 1), and returns an array of shape
    (points, quantities).
    """
    region = _Region(likelihood, theta, level)
    with np.errstate(all="ignore"):
        size = quantities(theta[:, None, None]).shape[1]
        return np.array(
            [[region.extreme(quantities, j, sign) for j in range(size)] for sign in (-1, 1)]
        )


class _Region:
    """The likely parameters, in coordinates z that make the region about a ball."""

    def __init__(self, likelihood: Likelihood, theta: Array, level: float) -> None:
        self._likelihood, self._centre = likelihood, theta
        [height], _, [hessian] = likelihood.derivatives(theta[None])
        curvatures, axes = np.linalg.eigh(np.nan_to_num(-hessian, posinf=0, neginf=0))
        self._size, self._radius = len(curvatures), special.ndtri((1 + level) / 2)
        self._axes = np.zeros((self._size, len(theta)))
        self._axes[:, : self._size] = (axes / np.sqrt(np.maximum(curvatures, _FLAT_STDERR**-2))).T
        self._floor = height - self._radius**2 / 2
        self._offsets = _STEP * np.eye(self._size + 1, self._size, -1)
        # Where the likelihood is flat, its slope at the maximum is no guide to the far ends of the
        # region. So the ends of each parameter are found first, as further places to start from.
        self._landmarks = np.zeros((1, self._size))
        if curvatures.min() < _FLAT_CURVATURE:
            axes = np.hstack([self._axes[:, : self._size], -self._axes[:, : self._size]]).T
            ends = [self._climb(partial(np.inner, axis), self._landmarks[0]) for axis in axes]
            self._landmarks = np.vstack([self._landmarks, *ends])

    def extreme(self, quantities: Callable[[Array], Array], column: int, sign: int) -> float:
        """Return the least value of one quantity, or for a positive sign the greatest."""

        def values(z: Array) -> Array:
            return quantities(self._theta(z).T[..., None])[:, column]

        # On the log scale a positive quantity is nearly linear in the parameters.
        around = np.vstack([np.eye(self._size), -np.eye(self._size)])
        is_positive = (values(np.vstack([4 * around, self._landmarks])) > 0).all()

        def rising(z: Array) -> Array:
            found = np.log(values(z)) if is_positive else values(z)
            return sign * np.nan_to_num(found, nan=-sign * 1e3, posinf=1e3, neginf=-1e3)

        starts = self._landmarks
        if np.isinf(estimate := values(starts[0])[0]):
            # An infinite quantile may be finite elsewhere in the region.
            starts = np.vstack([starts, *map(self._pulled_in, self._radius * around)])
        ends = np.array([self._climb(rising, starts[k]) for k in {0, int(rising(starts).argmax())}])
        best = ends[rising(ends).argmax()]
        end = float(values(best)[0])
        has_run_off = is_positive and sign * np.log(end / estimate) > np.log(_UNBOUNDED)
        if has_run_off and estimate < np.inf and self._is_far(best):
            return np.inf if sign > 0 else 0.0
        return end

    def _climb(self, rising: Callable[[Array], Array], start: Array) -> Array:
        """Return the point of the region where a function is greatest."""
        heights = rising(start + self._offsets)
        slope = (heights[1:] - heights[0]) / _STEP
        if not (norm := np.linalg.norm(slope)):
            return start

        def loss(z: Array) -> tuple[float, Array]:
            found = (heights[0] - rising(z + self._offsets)) / norm
            return found[0], (found[1:] - found[0]) / _STEP

        @lru_cache(maxsize=1)
        def room(z: tuple[float, ...]) -> tuple[float, Array]:
            found = np.maximum(self._room(np.array(z) + self._offsets), -1e6)
            return found[0], (found[1:] - found[0]) / _STEP

        # From the maximum, the first guess is the end of Wald's interval.
        guess = start if start.any() else self._pulled_in(self._radius * slope / norm)
        found = optimize.minimize(
            loss,
            guess,
            jac=True,
            method="SLSQP",
            bounds=[(-_REACH, _REACH)] * self._size,
            constraints={
                "type": "ineq",
                "fun": lambda z: room(tuple(z))[0],
                "jac": lambda z: room(tuple(z))[1],
            },
            options={"ftol": 1e-5, "maxiter": 60},
        )
        points = np.array([self._pulled_in(np.nan_to_num(found.x)), guess, start])
        return points[rising(points).argmax()]

    def _pulled_in(self, z: Array) -> Array:
        """Return a point, or if it is outside the region, the edge on the way to it."""
        if self._room(z)[0] > -1e-3:
            return z
        return z * optimize.brentq(lambda k: max(self._room(k * z)[0], -1e6), 0, 1, xtol=1e-6)

    def _is_far(self, z: Array) -> bool:
        """Tell whether the likelihood is still flat at a point, so that the region goes on."""
        return bool(np.abs(z).max() > 0.99 * _REACH or self._room(z)[0] > 0.01)

    def _room(self, z: Array) -> Array:
        return self._likelihood.at(self._theta(z)[None])[0] - self._floor

    def _theta(self, z: Array) -> Array:
        return self._centre + np.atleast_2d(z) @ self._axes
