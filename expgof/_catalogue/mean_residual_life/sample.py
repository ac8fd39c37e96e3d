"""The distance from exponentiality of a sorted sample with mean 1, and its standard error.

Between order statistics z_n(t) = mean (Y - t - 1) 1{Y > t} is linear, so every integral is a sum
over n pieces.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from expgof._utils.quadrature import damped_moments
from expgof._utils.rows import countdown, dot, gaps, mean, reverse_cumsum
from expgof._utils.types import Array

_PIECES_PER_BLOCK = 2**15


class _Pieces(NamedTuple):
    """On each piece t = left + v width and z_n = start - v drop, for v in [0, 1]."""

    columns: slice
    left: Array
    width: Array
    start: Array
    drop: Array
    survival: Array
    mass: Array  # the weight at the left end, times the width
    moments: tuple[Array, Array, Array]


def _pieces(y: Array, a: float) -> Iterator[_Pieces]:
    """Yield the pieces in blocks that fit the processor's cache."""
    n = y.shape[1]
    width, survival = gaps(y), countdown(n) / n
    drop = width * survival
    start = reverse_cumsum(drop) - survival
    for first in range(0, n, _PIECES_PER_BLOCK):
        part = slice(first, first + _PIECES_PER_BLOCK)
        w = width[:, part]
        left = y[:, part] - w
        mass = np.exp(-a * left) * w
        yield _Pieces(
            part,
            left,
            w,
            start[:, part],
            drop[:, part],
            survival[part],
            mass,
            damped_moments(a * w),
        )


def _integral_of_square(pieces: _Pieces) -> Array:
    z, drop, (m0, m1, m2) = pieces.start, pieces.drop, pieces.moments
    return dot(pieces.mass, z * (z * m0 - 2 * drop * m1) + drop * drop * m2)


def distance(y: Array, a: float) -> Array:
    """Return the integral of z_n(t)^2 exp(-at) for each row."""
    return sum(map(_integral_of_square, _pieces(y, a)), np.zeros(len(y)))


def distance_and_stderr(y: Array, a: float, published: bool = False) -> tuple[Array, Array]:
    """Return the distance of each row and its standard error, from the influence function."""
    estimate, with_survival, boundary = np.zeros((3, len(y)))
    plain, with_t = np.empty_like(y), np.empty_like(y)
    for pieces in _pieces(y, a):
        z, drop, (m0, m1, m2) = pieces.start, pieces.drop, pieces.moments
        estimate += _integral_of_square(pieces)
        # The integrals of z w and of t z w over each piece.
        plain[:, pieces.columns] = of_z = pieces.mass * (z * m0 - drop * m1)
        with_t[:, pieces.columns] = of_tz = pieces.left * of_z + (
            pieces.mass * pieces.width * (z * m1 - drop * m2)
        )
        with_survival += dot(of_z, pieces.survival)
        # By parts, a int t z^2 w = int z^2 w + 2 int t z z' w + the jumps of t z^2 w.
        right, end = y[:, pieces.columns], z - drop
        jumps = (2 * end + 1 / y.shape[1]) / y.shape[1]
        boundary += dot(right * np.exp(-a * right), jumps) - 2 * dot(of_tz, pieces.survival)
    slope = -2 * with_survival + (0 if published else boundary - 2 * estimate)
    influence = (y - 1) * (2 * np.cumsum(plain, axis=1) + slope[:, None])
    influence -= 2 * np.cumsum(with_t, axis=1)
    influence -= mean(influence)[:, None]
    return estimate, np.sqrt(dot(influence, influence)) / y.shape[1]
