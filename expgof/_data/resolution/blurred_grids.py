"""Differences of printed stamps, whose step shows only in how often each value occurs.

A gap of k steps of s printed steps is printed as either neighbour of k s, the nearer more often.
With few distinct values, or s under about 2, too few values are impossible to prove the step.
"""

import numpy as np
from scipy import fft, optimize, special

from expgof._data.records import Records
from expgof._data.resolution.grid import Grid
from expgof._utils.types import Array

# In printed steps. A shorter step leaves a pattern like that of mild heaps on fives.
_SHORTEST = 1.3
# Log-likelihood ratios. Against the exponential distribution, chance passes this once in 100,000 or
# less.
_OVER_EXPONENTIAL, _OVER_GAMMA = 11.0, 3.0
_FEWEST_LEVELS, _MOST_CELLS = 3, 256


def blurred_step(cells: Array) -> float:
    """Return the step behind sorted differences, all in printed steps; 0 if they show none."""
    # A coarse clock gives zeros. Their number depends on the rounding, and proves nothing more.
    n_zeros, n_usual = cells.searchsorted([0, cells[-1 - len(cells) // 1000]], "right")
    cells = cells[n_zeros:n_usual]
    # On a finer grid than this, the pattern moves no test.
    if not (n_zeros and len(cells)) or (cells[len(cells) // 2] / cells[0]) ** 2 > len(cells) / 2.5:
        return 0.0
    counts = np.bincount(cells[cells <= _MOST_CELLS].astype(int))[1:]
    if np.count_nonzero(counts) < _FEWEST_LEVELS:
        return 0.0
    levels, mean = np.arange(1.0, len(counts) + 1), cells.mean()
    # With no hidden step, positive exponential values are geometric on the printed cells.
    plain = np.maximum(len(cells) / mean * (1 - 1 / mean) ** (levels - 1), 1e-300)
    # A sum of n cosines has the standard error sqrt(n / 2). Only a wave of about three of those is
    # worth the search.
    if fft.rfft(np.append(0, counts - plain), 8 * len(counts)).real.max() < 2 * np.sqrt(len(cells)):
        return 0.0
    # The shortest gap is one step long, give or take a printed one.
    steps = np.linspace(max(cells[0] - 1, _SHORTEST), cells[0] + 1, 200 + 10 * len(counts))[:, None]
    rates = _rate(mean, steps)
    # Halves that were rounded both ways put a difference a whole printed step off.
    weights = _shares(levels, steps, rates).sum(axis=0) + 0.004
    laws = special.log_softmax(np.log(weights) - rates * levels, axis=1)
    gains = (laws - np.log(plain / plain.sum())) @ counts
    best = gains.argmax()
    is_found = gains[best] > _OVER_EXPONENTIAL and _beats_any_shape(counts, levels, weights[best])
    return steps[best].item() if is_found else 0.0


def _rate(mean: Array, step: Array | float) -> Array:
    """Return the rate per printed step at which the positive gaps have a given mean."""
    # In hidden steps they are geometric on 1, 2, ..., with the mean 1 / (1 - exp(-rate * step)).
    return np.log1p(1 / np.maximum(mean / step - 1, 0.01)) / step


def _shares(cells: Array, step: Array | float, rate: Array) -> Array:
    """Return how much the hidden points below and above add to each cell, over a smooth density."""
    below = cells % step
    offsets = np.array([-below, step - below])
    # The difference of two rounding errors is triangular, so a point at a distance d under 1 gives
    # the share 1 - d. The density there is exp(-rate * offset) times that at the cell.
    return np.maximum(1 - np.abs(offsets), 0) * np.exp(-rate * offsets)


def _beats_any_shape(counts: Array, levels: Array, weights: Array) -> bool:
    """Tell whether a pattern explains the counts, where a change of shape does not."""
    terms, shares = np.array([levels / levels[-1], np.log(levels)]), counts / counts.sum()

    def misfit(offset: Array | float, most_shape: float) -> float:
        """Return half the deviance of the best distribution of Gamma's form."""

        def loss(slopes: Array) -> tuple[float, Array]:
            fitted = special.log_softmax(offset + slopes @ terms)
            return -shares @ fitted, terms @ (np.exp(fitted) - shares)

        bounds = (None, None), (None, most_shape - 1)
        best = optimize.minimize(loss, np.zeros(2), jac=True, bounds=bounds)
        # n times the Kullback-Leibler divergence: the cross-entropy less the entropy.
        return float(counts.sum() * (best.fun - special.entr(shares).sum()))

    # Strata of different rates pool to a shape below 1.
    left, smooth = misfit(np.log(weights), 1), misfit(0, np.inf)
    # A large sample shows that the pattern itself is not exact.
    fits = 2 * left < special.chdtri(len(levels) - 2, 1e-3) or left < smooth / 20
    return bool(fits and smooth - left > _OVER_GAMMA)


def deblurred(records: Records, grid: Grid) -> Records:
    """Share out the counts of each value between the two points that it may have come from."""
    keys = [
        k for k in (records.entry, records.values, records.failed, records.strata) if k is not None
    ]
    records = records.take(np.lexsort(keys))
    values, sizes, printed = records.values, records.counts, grid.slack * grid.step
    assert sizes is not None
    strata = np.zeros(len(values), dtype=np.intp) if records.strata is None else records.strata
    cells = np.rint(values / printed)
    n_positive, total = (np.bincount(strata, sizes * k)[strata] for k in (cells > 0, cells))
    step = 1 / grid.slack
    below, above = _shares(cells, step, _rate(total / np.maximum(n_positive, 1), step))
    share = above / np.maximum(below + above, 1e-300)
    if records.failed is not None:
        # Where observation ends, no failure may be put after the units that outlast it.
        share = np.where(~records.failed & (cells == cells.max()), np.ceil(share), share)
    # Rounding the running total keeps the shares where each row is one unit.
    n_above = np.diff(np.rint(np.cumsum(sizes * share)), prepend=0)
    points = cells // step
    both = records.take(np.tile(np.arange(len(values)), 2))._replace(
        values=grid.step * np.append(points, points + 1),
        counts=np.append(sizes - n_above, n_above).astype(np.intp),
    )
    return both.take(np.append(sizes > n_above, n_above > 0))
