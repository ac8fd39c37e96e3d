"""An order of strata that follows from their data alone.

Random draws are dealt to the strata in turn. In this order, neither the order of the rows nor the
labels, nor the unit or origin of time, can change a simulated p-value.
"""

from collections.abc import Iterable

import numpy as np

from expgof._utils.types import Array

# The constants of the SplitMix64 hash (Steele, Lea & Flood 2014).
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))


def canonical_codes(n_strata: int, tables: Iterable[tuple[Array, ...]]) -> Array:
    """Return a new code for each stratum.

    Each table is the stratum of each of its rows, and then columns of numbers. Only their ranks
    count. Strata that tie hold the same data, so their order is of no account.
    """
    signatures = np.zeros(n_strata, dtype=np.uint64)
    for index, (codes, *columns) in enumerate(tables):
        hashes = np.full(len(codes), index, dtype=np.uint64)
        for column in columns:
            ranks = np.unique(column, return_inverse=True)[1].astype(np.uint64)
            hashes = _mixed(_mixed(hashes) + ranks)
        np.add.at(signatures, codes, hashes)
    return np.argsort(np.argsort(signatures, kind="stable"))


def _mixed(values: Array) -> Array:
    values = values + _INCREMENT
    for shift, factor in _ROUNDS:
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(factor)
    return values
