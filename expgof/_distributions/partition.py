"""The best partition into pieces of constant rate (Bayesian blocks; Scargle et al. 2013).

It maximises the sum over pieces of k log(k / length) - penalty. That takes quadratic time, so a
long log is searched only among cuts that linear-time scans propose, until none helps.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from expgof._utils.types import Array

# A piece has this many events, or the time for them. Fewer would be chance bursts.
LEAST_EVENTS = 3
_MOST_SEARCHED, _BLOCK, _MOST_ROUNDS = 400, 64, 30


class Edges(NamedTuple):
    """The places where a cut may lie, with both ends: the events and the exposure up to each."""

    counts: Array
    exposure: Array
    #: The exposure that makes a piece long enough whatever it holds.
    long_enough: float = np.inf

    def fit(self, first: Array, last: Array) -> Array:
        """Return the log-likelihood of some pieces; minus infinity for those not allowed."""
        k, length = (
            self.counts[last] - self.counts[first],
            self.exposure[last] - self.exposure[first],
        )
        is_allowed = (length > 0) & ((k >= LEAST_EVENTS) | (length >= self.long_enough))
        with np.errstate(all="ignore"):
            return np.where(is_allowed, k * np.log((k + 1e-300) / length), -np.inf)


def penalty_for(n: int, alpha: float) -> float:
    """Return the penalty at which a constant rate is cut with a chance of at most `alpha`.

    At 5% it is Scargle's formula for n places, with a margin of 0.2. The terms for few places and
    other levels were fitted to simulations, and ``benchmarks/intensities.py`` checks them.
    """
    slope = 1.0 if alpha < 0.05 else min(1.2 - 0.052 * np.log(n), 1.0)
    return max(2.9 + 0.478 * np.log(n) - 2 / n - slope * np.log(alpha / 0.05), 0.5)


def best_partition(edges: Edges, penalty: float) -> Array:
    """Return the indices of the edges that bound the pieces."""
    size = len(edges.counts)
    if size <= _MOST_SEARCHED:
        return _search(edges, np.arange(size), penalty)
    cuts = np.array([0, size - 1])
    is_settled = False
    for _ in range(_MOST_ROUNDS):
        # Windows cost the most, and are tried once single cuts have nothing left to give.
        bold = np.union1d(cuts, _bursts(edges, cuts, penalty)) if is_settled else cuts
        bases = [cuts, *_halves(cuts), *(_halves(bold) if len(bold) > len(cuts) else ())]
        proposed = np.unique(np.concatenate([bold, *(_splits(edges, each) for each in bases)]))
        better = _search(edges, proposed, penalty)
        if is_settled and len(better) == len(cuts):
            return better
        is_settled, cuts = len(better) == len(cuts), better
    return cuts


def _search(edges: Edges, cuts: Array, penalty: float) -> Array:
    """Dynamic programming over some cuts, with the pruning of Killick et al. (2012)."""
    best, before, alive = (
        np.zeros(len(cuts)),
        np.zeros(len(cuts), dtype=int),
        np.zeros(1, dtype=int),
    )
    for first in range(1, len(cuts), _BLOCK):
        block = np.arange(first, min(first + _BLOCK, len(cuts)))
        alive = np.append(alive, block)
        fits, values = edges.fit(cuts[alive], cuts[block, None]), best[alive]
        for row, position in enumerate(range(len(alive) - len(block), len(alive))):
            totals = values[:position] + fits[row, :position]
            before[first + row] = choice = totals.argmax()
            values[position] = totals[choice] - penalty
        best[alive], before[block] = values, alive[before[block]]
        # Judged from the block's first cut, so that a piece from there is long enough by now.
        is_beaten = np.isfinite(fits[0]) & (values + fits[0] < best[first])
        if np.isfinite(edges.fit(cuts[first], cuts[block[-1]])):
            alive = alive[~is_beaten]
    chosen = [len(cuts) - 1]
    while chosen[-1]:
        chosen.append(before[chosen[-1]])
    return cuts[chosen[::-1]]


def _halves(cuts: Array) -> list[Array]:
    """Return the cuts less every other one, both ways, so that each can be placed anew."""
    return [np.delete(cuts, np.arange(k, len(cuts) - 1, 2)) for k in (1, 2) if len(cuts) > k + 1]


def _splits(edges: Edges, cuts: Array) -> Array:
    """Return the best single cut in each piece."""
    sizes, places = np.diff(cuts), np.arange(cuts[-1])
    fits = edges.fit(np.repeat(cuts[:-1], sizes), places) + edges.fit(
        places, np.repeat(cuts[1:], sizes)
    )
    is_best = fits == np.repeat(np.maximum.reduceat(fits, cuts[:-1]), sizes)
    return np.maximum.reduceat(places * is_best, cuts[:-1])


def _bursts(edges: Edges, cuts: Array, penalty: float) -> Array:
    """Return the ends of windows, of any width, that depart most from the pieces' rates."""
    expected = np.interp(edges.exposure, edges.exposure[cuts], edges.counts[cuts])
    found, size = [cuts], len(expected)
    for width in np.unique(np.geomspace(1, size / 2, int(3 * np.log(size))).astype(int)).tolist():
        stride = max(width // 4, 1)
        k, e = (each[width::stride] - each[:-width:stride] for each in (edges.counts, expected))
        if k.max() < LEAST_EVENTS and edges.long_enough == np.inf:
            continue
        gains = special.kl_div(k, np.maximum(e, 1e-300))
        strong = np.flatnonzero(gains > 1.3 * penalty)
        # Of those that overlap, the strongest.
        strong = strong[np.argsort(-gains[strong])]
        starts = stride * strong[np.unique(strong * stride // (2 * width), return_index=True)[1]]
        found += [starts, starts + width]
    return np.concatenate(found)
