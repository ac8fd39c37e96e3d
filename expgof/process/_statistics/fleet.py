"""Dependence between successive gaps in a fleet, whose units are too short to test one by one.

Only pairs within a unit are compared, so the order in which the units are listed plays no part.
Each statistic is a weighted sum of products of normal scores (Moran's I). Its mean and variance
over all permutations are exact (Cliff & Ord 1981).
"""

from typing import NamedTuple

import numpy as np

from expgof._distributions.base import pvalues
from expgof._distributions.pearson import MomentLaw
from expgof._utils.rows import dot
from expgof._utils.types import Alternative, Array
from expgof.process._statistics.counts import lagged_sums
from expgof.process._statistics.ranks import CLUSTERING_DECAY, rank_scores

# Fewer values have too few orders for a small p-value.
_MIN_PAIRED = 5


class Autocorrelation(NamedTuple):
    """The test of one weighted sum of autocorrelations."""

    pvalue: float = 1.0
    is_bound: bool = False
    is_negative: bool = False


def dependence_within_units(values: Array, codes: Array) -> dict[str, Autocorrelation]:
    """Return the tests of neighbours and of clustering, for values in order of unit and time."""
    is_paired = np.bincount(codes)[codes] > 1
    values, codes = values[is_paired], codes[is_paired]
    if len(values) < _MIN_PAIRED or not np.ptp(values):
        return {"neighbours": Autocorrelation(), "clustering": Autocorrelation()}
    codes = np.cumsum(np.diff(codes, prepend=-1) > 0) - 1
    scores = rank_scores(values[None])[1, 0]
    return {
        "neighbours": _morans_test(scores, codes, 0.0, "two-sided"),
        "clustering": _morans_test(scores, codes, CLUSTERING_DECAY, "greater"),
    }


def _morans_test(scores: Array, codes: Array, decay: float, tail: Alternative) -> Autocorrelation:
    """Test scores of mean 0 and variance 1, with the weight ``decay^(lag - 1)`` on each pair."""
    n, sizes = len(scores), np.bincount(codes)
    # A value's weights depend only on its position in its unit, so the longest unit gives all.
    ones, one_unit = np.ones(sizes.max()), np.zeros(sizes.max(), dtype=np.intp)
    weights, squares = (lagged_sums(ones, each, one_unit) for each in (decay, decay**2))
    positions = np.arange(n) - (np.cumsum(sizes) - sizes)[codes]
    at_position = np.bincount(positions)
    both_ways = weights[positions] + weights[sizes[codes] - 1 - positions]
    s0, s1 = 2 * float(at_position @ weights), 4 * float(at_position @ squares)
    s2 = 4 * float(dot(both_ways, both_ways))
    kurtosis = np.mean(np.square(scores**2))
    mean = -s0 / (n - 1)
    second_moment = (
        n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
        - kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * s0**2)
    ) / ((n - 1) * (n - 2) * (n - 3))
    variance = second_moment - mean**2
    # The skewness is that of the same form in independent normal values.
    triangles = 6 * decay * at_position @ lagged_sums(squares, decay**2, one_unit)
    skewness = 8 * triangles / s1**1.5
    law = MomentLaw(mean, variance, skewness * variance**1.5)
    statistic = 2 * scores @ lagged_sums(scores, decay, codes)
    [pvalue], _, [is_bound] = pvalues(law, np.array([statistic]), tail)
    return Autocorrelation(float(pvalue), bool(is_bound), bool(statistic < mean))
