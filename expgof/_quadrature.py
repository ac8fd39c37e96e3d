"""Quadrature rules and elementary integrals."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from expgof._types import Array

_SERIES_RADIUS = 0.25
_SERIES = [(-1) ** k / (math.factorial(k) * (k + 3)) for k in range(11)]


@lru_cache(maxsize=64)
def gauss_legendre(n_nodes: int) -> tuple[Array, Array]:
    """Return Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = special.roots_legendre(n_nodes)
    return (nodes + 1) / 2, weights / 2


def damped_moments(x: Array) -> tuple[Array, Array, Array]:
    """Return the integrals of v^k exp(-xv) over [0, 1] for k = 0, 1, 2, accurate near x = 0."""
    decay = np.exp(-x)
    near = np.clip(x, -_SERIES_RADIUS, _SERIES_RADIUS)
    second = np.full(x.shape, _SERIES[-1])
    for coefficient in _SERIES[-2::-1]:
        second *= near
        second += coefficient
    far = near != x
    u = x[far]
    second[far] = (2 - decay[far] * (2 + u * (2 + u))) / (u * u * u)
    # The downward recurrence is stable, unlike the upward one.
    first = (x * second + decay) / 2
    return x * first + decay, first, second
