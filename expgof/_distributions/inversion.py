"""Tail probabilities from a cumulant generating function, by contour integration.

P(X > x) is the integral of exp(K(s) - sx) / (2 pi i s) along any upward path that crosses the
real axis to the right of 0; a crossing to the left gives -P(X < x). Crossing at the saddle point
leaves nothing to cancel, so the relative accuracy holds however small the tail is. A sinh
substitution makes the trapezoid rule converge geometrically even when K decays slowly.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import interpolate, special

from expgof._distributions.base import SMALLEST_PVALUE, BaseLaw
from expgof._utils.rows import dot
from expgof._utils.types import Array

_STEP = 0.11
_NODES_PER_PASS = 36
_MAX_PASSES = 20
_ZOOM = np.linspace(-1, 1, 13)
_POINTS_PER_BLOCK = 32
_MAX_DIRECT_POINTS = 600
# In normal scores; it keeps p-values within 1e-7 of themselves.
_SERIES_ERROR = 5e-9


def contour_tail(exponent: Callable[[Array], Array], pole: Array, tilt: float) -> Array:
    """Return the tail probability on the side of `pole`, for several points at once.

    `exponent` maps s, with one row for each point, to K(s) - sx. `pole` is where K ends on that
    side, or a huge number of the right sign. `tilt` leans the path to the right, in radians.
    """

    def height(position: Array) -> tuple[Array, Array]:
        s = pole[:, None] * special.expit(position)
        return s, exponent(s) - np.log(np.abs(s))

    # The height is convex in s, so zooming in on the lowest grid point finds the saddle.
    rows = np.arange(len(pole))
    best, reach = np.full(len(pole), -36.0), 54.0
    for _ in range(4):
        grid = best[:, None] + reach * _ZOOM
        best, reach = grid[rows, height(grid)[1].argmin(axis=1)], reach / 6
    s, h = height(best[:, None] + np.array([-0.05, 0.0, 0.05]))
    slopes = np.diff(h) / np.diff(s)
    curvature = 2 * (slopes[:, 1] - slopes[:, 0]) / (s[:, 2] - s[:, 0])
    saddle, peak, width = s[:, 1:2], h[:, 1:2], curvature[:, None] ** -0.5

    total = np.zeros(len(pole))
    for start in range(0, _MAX_PASSES * _NODES_PER_PASS, _NODES_PER_PASS):
        v = _STEP * (start + 0.5 + np.arange(_NODES_PER_PASS)) - 1j * tilt
        s = saddle + width * (1j * np.sinh(v) - np.sin(tilt))
        terms = np.exp(exponent(s) - peak) * (width * np.cosh(v) / s)
        total += terms.real.sum(axis=1)
        if (np.abs(terms[:, -1]) <= 1e-12 * np.abs(total)).all():
            break
    return np.exp(peak[:, 0]) * np.abs(total) * (_STEP / np.pi)


class InvertedLaw(BaseLaw):
    """A continuous distribution whose smaller tail is costly to compute. `centre` is its mean."""

    @abstractmethod
    def _outer_tail(self, t: Array) -> Array:
        """Return the probability beyond t, seen from the mean, for t inside the support."""

    def tails(self, t: Array) -> tuple[Array, Array]:
        middle, radius, coefficients = self._bulk
        x = (t - middle) / radius
        in_bulk = np.abs(x) <= (1 if len(coefficients) else -1)
        angles = np.arccos(x if (everywhere := np.count_nonzero(in_bulk) == len(t)) else x[in_bulk])
        scores = dot(np.cos(angles[:, None] * np.arange(len(coefficients))), coefficients)
        if everywhere:
            return special.ndtr(scores), special.ndtr(-scores)
        both = np.empty((2, len(t)))
        both[:, in_bulk] = special.ndtr(scores), special.ndtr(-scores)
        both[:, ~in_bulk] = self._inverted_tails(t[~in_bulk])
        return both[0], both[1]

    @cached_property
    def _bulk(self) -> tuple[float, float, Array]:
        """The middle and radius of the bulk, and the Chebyshev series of the normal score there.

        The series is empty where it does not converge, as for the kinked distributions of tiny
        samples.
        """
        low = max(self.centre - 3.5 * self.spread, 0.3 * self.centre + 0.7 * self.support[0])
        high = min(self.centre + 4.5 * self.spread, 0.3 * self.centre + 0.7 * self.support[1])
        middle, radius = (low + high) / 2, (high - low) / 2
        if not radius > 0:
            return middle, 1.0, np.empty(0)

        def score(x: Any) -> Any:
            lower, upper = self._inverted_tails(middle + radius * x)
            # Only the smaller tail has its full precision.
            return np.where(lower < upper, special.ndtri(lower), -special.ndtri(upper))

        with np.errstate(all="ignore"):
            series = chebyshev.chebinterpolate(score, _POINTS_PER_BLOCK - 1)
        if not np.abs(series[-4:]).max() < _SERIES_ERROR:
            return middle, radius, np.empty(0)
        return middle, radius, series

    def _inverted_tails(self, t: Array) -> tuple[Array, Array]:
        inside = (t > self.support[0]) & (t < self.support[1])
        outer = np.zeros(len(t))
        if len(t) > _MAX_DIRECT_POINTS:
            for side in (inside & (t > self.centre), inside & (t <= self.centre)):
                points, positions = np.unique(t[side], return_inverse=True)
                outer[side] = self._interpolated_tail(points)[positions]
        else:
            outer[inside] = self._direct_tail(t[inside])
        above = t > self.centre
        return np.where(above, 1 - outer, outer), np.where(above, outer, 1 - outer)

    def _direct_tail(self, t: Array) -> Array:
        tail = np.empty(len(t))
        with np.errstate(all="ignore"):
            for start in range(0, len(t), _POINTS_PER_BLOCK):
                block = slice(start, start + _POINTS_PER_BLOCK)
                tail[block] = self._outer_tail(t[block])
        # The integral fails only where the tail has long since underflowed.
        return np.where(np.isfinite(tail), tail, 0.0)

    def _interpolated_tail(self, t: Array) -> Array:
        """Spline the log tail over many sorted points, and recompute where that is not accurate."""
        if len(t) <= 129:
            return self._direct_tail(t)
        knots = np.linspace(0, len(t) - 1, 65).astype(int)
        logs = np.log(np.maximum(self._direct_tail(t[knots]), SMALLEST_PVALUE))
        spline = interpolate.CubicSpline(t[knots[::2]], logs[::2])
        errors = np.abs(spline(t[knots[1::2]]) - logs[1::2])
        tail = np.exp(np.minimum(spline(t), 0.0))
        for piece in np.flatnonzero(~(errors < 1e-8)):
            span = slice(knots[2 * piece], knots[2 * piece + 2] + 1)
            tail[span] = self._interpolated_tail(t[span])
        return tail


def gamma_sum_cgf(s: Array, scales: Array, shapes: Array) -> Array:
    """Return K(s) of a sum of independent gamma variables; `scales` may differ by row of s."""
    real = 1 - s.real[..., None] * scales
    if not np.iscomplexobj(s):
        return -(np.log(real) @ shapes)
    # Real functions are several times faster than the complex logarithm.
    imaginary = s.imag[..., None] * scales
    modulus = np.log(real * real + imaginary * imaginary) @ shapes
    return -0.5 * modulus + 1j * (np.arctan2(imaginary, real) @ shapes)


def positive_tail(
    cgf: Callable[[Array], Array], x: Array, mean: float, pole: float, decay: float
) -> Array:
    """Return the outer tail of a positive variable whose K(s) falls like -decay log(-s)."""
    # In the lower tail the saddle point lies within (decay + 1) / x of the origin.
    end = np.where(x > mean, pole, -4 * (decay + 1) / x)
    return contour_tail(lambda s: cgf(s) - s * x[:, None], end, tilt=np.pi / 8)
