"""Integrals over the empirical characteristic function, in time linear in n.

The integrand oscillates, and the closed form is a sum over all pairs. But that sum is smooth in
each Y on the scale a, so a few Chebyshev nodes in each occupied cell can stand for the sample.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from expgof._utils.quadrature import gauss_legendre
from expgof._utils.rows import dot
from expgof._utils.types import Array

_ORDER = 14
_NODES = chebyshev.chebpts1(_ORDER)
_MOMENTS_TO_WEIGHTS = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))
_VALUES_PER_BLOCK = 2**16
# Quadrature serves while max(Y) / a stays below this, and pair sums beyond.
_MAX_FREQUENCY = 16
_CUTOFF = 48
# The phase across a cell at the end of the range, where the weight has died out.
_CELL_PHASE = 16


def fourier_integral(y: Array, a: float) -> Array:
    """Return the integral of (mean sin(tY) - t cos(tY))^2 exp(-at) for each sorted row."""
    largest = y[:, -1].max()
    width = min(a, largest) / 2
    if largest <= _MAX_FREQUENCY * a:
        cells = np.arange(np.floor(largest / width) + 1)
        return _by_quadrature(*_condense(y, width, cells), a)
    if len(y) > 1:
        return np.concatenate([fourier_integral(row[None], a) for row in y])
    points, weights = _fewest_points(y, width)
    return np.array([_by_pairs(points, weights[0], a)])


def characteristic_integral(
    y: Array,
    residual: Callable[[Array, Array, Array], Array],
    weight: Callable[[Array], Array],
    reach: float,
) -> Array:
    """Return the integral of residual(t, S, 1 - C)^2 weight(t) up to `reach`, for each sorted row.

    S and C are the means of sin(tY) and cos(tY).
    """
    largest = y[:, -1].max()
    width = min(_CELL_PHASE / reach, largest / 2)
    if largest <= 2 * _MAX_FREQUENCY * width:
        points, weights = _condense(y, width, np.arange(np.floor(largest / width) + 1))
    elif len(y) > 1:
        return np.concatenate(
            [characteristic_integral(r[None], residual, weight, reach) for r in y]
        )
    else:
        points, weights = _fewest_points(y, width)
    # Each panel spans at most 24 radians of the integrand's highest frequency.
    n_panels, (v, dv) = int(4 + reach * largest / 12), gauss_legendre(20)
    total, per_block = np.zeros(len(y)), max(1, _VALUES_PER_BLOCK // (len(v) * len(points)))
    for start in range(0, n_panels, per_block):
        panels = np.arange(start, min(start + per_block, n_panels))
        t = np.add.outer(panels, v).ravel() * (reach / n_panels)
        phase = np.outer(points, t)
        values = residual(t, weights @ np.sin(phase), weights @ (2 * np.sin(phase / 2) ** 2))
        total += dot(values * values, np.tile(dv, len(panels)) * weight(t))
    return total * (reach / n_panels)


def _fewest_points(y: Array, width: float) -> tuple[Array, Array]:
    """Return one row condensed to its occupied cells, or as it is if that is shorter."""
    cells = np.unique(np.floor(y / width))
    if _ORDER * len(cells) < y.size:
        return _condense(y, width, cells)
    return y[0], np.full(y.shape, 1 / y.size)


def _condense(y: Array, width: float, cells: Array) -> tuple[Array, Array]:
    """Return points, and weights for each row, that give the mean of any smooth function."""
    moments = np.zeros((_ORDER, len(y) * len(cells)))
    for first in range(0, y.shape[1], _VALUES_PER_BLOCK):
        position = y[:, first : first + _VALUES_PER_BLOCK] / width
        cell = np.floor(position)
        x = (2 * (position - cell) - 1).ravel()
        # Rows are sorted, so each cell is one run of values.
        is_start = np.ones(cell.shape, dtype=bool)
        is_start[:, 1:] = cell[:, 1:] != cell[:, :-1]
        starts = np.flatnonzero(is_start)
        slots = starts // cell.shape[1] * len(cells) + np.searchsorted(cells, cell.ravel()[starts])
        previous, current, twice = x, np.ones_like(x), 2 * x
        for order in range(_ORDER):
            moments[order, slots] += np.add.reduceat(current, starts)
            previous, current = current, twice * current - previous
    weights = (moments.T @ _MOMENTS_TO_WEIGHTS).reshape(len(y), -1) / y.shape[1]
    return (width * (cells[:, None] + (_NODES + 1) / 2)).ravel(), weights


def _by_quadrature(points: Array, weights: Array, a: float) -> Array:
    v, dv = gauss_legendre(8 * int(4 + _CUTOFF * points[-1] / (16 * a)))
    t = _CUTOFF / a * v
    phase = np.outer(points, t)
    # Less t(Y - 1), which has mean 0 and would swamp the rest when a is large.
    residuals = weights @ (np.sin(phase) - phase + 2 * t * np.sin(phase / 2) ** 2)
    return dot(residuals * residuals, _CUTOFF / a * dv * np.exp(-a * t))


def _by_pairs(points: Array, weights: Array, a: float) -> float:
    total = 0.0
    per_block = max(1, _VALUES_PER_BLOCK // len(points))
    for start in range(0, len(points), per_block):
        block = slice(start, start + per_block)
        sums, differences = points[block, None] + points, points[block, None] - points
        p, m = 1 / (a * a + sums * sums), 1 / (a * a + differences * differences)
        kernel = (m - p) / 2 - 2 * sums * p * p
        kernel += (4 * a * a * m - 3) * m * m + (4 * a * a * p - 3) * p * p
        total += weights[block] @ kernel @ weights
    return a * total
