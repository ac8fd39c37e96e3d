"""Statistics of the ranks of the gaps.

For independent gaps of one distribution, the ranks are independent of the sorted values. So these
have null distributions that depend on n alone, and their p-values are independent of that of any
test of shape.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from expgof._distributions.base import Law
from expgof._distributions.lifetimes import run_starts
from expgof._distributions.quadratic import uniform_anderson_darling_law
from expgof._distributions.table import ANY_SIZE, Scaling
from expgof._inference.null.combination import SmallestPvalue
from expgof._inference.statistic import Statistic, statistic_of
from expgof._inference.traits import TableRecipe, Traits
from expgof._utils.rows import dot, expected_order_statistics
from expgof._utils.types import Array
from expgof.process._log.series import Block, GapSeries, Layout
from expgof.process._statistics.base import OrderTest

# Clustering is seen over this many gaps, with weights that fall by this factor a lag.
_N_LAGS, CLUSTERING_DECAY = 20, 0.8
# Fewer gaps have too few orders for a p-value of 0.05.
_MIN_GAPS = 5
_RECIPE = TableRecipe(max_samples=1_000_000, budget=6e7, largest_simulated=2_000, degree=3)
_JOINT_RECIPE = replace(
    _RECIPE,
    scaling=Scaling(logarithmic=True),
    max_samples=500_000,
    budget=1.5e8,
    floor=1e-4,
    degree=2,
    last_size=ANY_SIZE,
)


@lru_cache(maxsize=2)
def _standard_scores(n: int) -> Array:
    """Return Savage's and the normal scores of the ranks, each of mean 0."""
    return np.array(
        [expected_order_statistics(n) - 1, special.ndtri(np.arange(1, n + 1) / (n + 1))]
    )


def rank_scores(y: Array) -> Array:
    """Return the Savage and the normal scores of each row, of variance 1. Ties share theirs."""
    n, order = y.shape[1], np.argsort(y, axis=1)
    order += n * np.arange(len(y))[:, None]
    order = order.ravel()
    ordered, in_rank = y.ravel()[order], np.tile(_standard_scores(n), len(y))
    if (ordered[1:] == ordered[:-1]).any():
        starts = run_starts(ordered, np.arange(y.size) // n)
        sizes = np.diff(starts, append=y.size)
        in_rank = np.repeat(np.add.reduceat(in_rank, starts, axis=1) / sizes, sizes, axis=1)
    scores = np.empty((2, y.size))
    scores[0, order], scores[1, order] = in_rank
    scores = scores.reshape(2, *y.shape)
    squares = dot(scores, scores)
    scores *= np.sqrt(n / np.where(squares > 1e-9, squares, np.nan))[..., None]
    return scores


def signed_statistics(y: Array) -> Array:
    """Return a column each for trend, neighbours and clustering; the second keeps its sign."""
    n, (savage, normal) = y.shape[1], rank_scores(y)
    sums, before = np.cumsum(savage[:, :-1], axis=1), np.arange(1.0, n)
    trend = dot(sums * sums, 1 / (before * before[::-1]))
    lags = range(1, min(_N_LAGS, n - 1) + 1)
    clustering = sum(
        CLUSTERING_DECAY ** (lag - 1) * dot(savage[:, lag:], savage[:, :-lag]) for lag in lags
    )
    # Each autocorrelation has a mean of about -1 / n, which would add up over strata.
    neighbours = dot(normal[:, 1:], normal[:, :-1]) + 1
    return np.column_stack([trend, neighbours / np.sqrt(n), clustering / np.sqrt(n)])


def pooled_statistics(blocks: Iterable[Block]) -> Array:
    """Return the signed statistics of several strata. One of equal gaps adds nothing."""
    total: Any = 0.0
    for gaps, _ in blocks:
        size = gaps.shape[2]
        own = np.nan_to_num(signed_statistics(gaps.reshape(-1, size))).reshape(len(gaps), -1, 3)
        total += own.sum(axis=1) * [1, np.sqrt(size), np.sqrt(size)]
    return total


def _unsigned(statistics: Array) -> Array:
    statistics[:, 1] = np.abs(statistics[:, 1])
    return statistics


class RankTrend(OrderTest):
    """``sum S_k^2 / (k (n-k))``, for the partial sums S of the Savage scores."""

    min_samples = _MIN_GAPS
    traits = Traits(table=replace(_RECIPE, scaling=Scaling(logarithmic=True)))

    def compute_statistic(self, y: Array) -> Array:
        return signed_statistics(y)[:, 0]

    def asymptotic_law(self, n: int) -> Law:
        return uniform_anderson_darling_law()


class RankNeighbours(OrderTest):
    """``sqrt(n) |r_1 + 1/n|``, for the autocorrelation of the normal scores."""

    min_samples = _MIN_GAPS
    traits = Traits(table=_RECIPE)

    def compute_statistic(self, y: Array) -> Array:
        return np.abs(signed_statistics(y)[:, 1])

    def asymptotic_law(self, n: int) -> Law:
        return stats.halfnorm()


class RankClustering(OrderTest):
    """``sqrt(n) sum 0.8^(j-1) r_j``, for the autocorrelations of the Savage scores."""

    min_samples = _MIN_GAPS
    traits = Traits(table=replace(_RECIPE, degree=4))

    def compute_statistic(self, y: Array) -> Array:
        return signed_statistics(y)[:, 2]

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(scale=np.sqrt(np.sum(CLUSTERING_DECAY ** (2 * np.arange(_N_LAGS)))))


class _RankCombination(OrderTest):
    """The smallest p-value of some of the three statistics."""

    default_alternative = "less"
    min_samples = _MIN_GAPS
    #: The columns of `signed_statistics` that take part.
    members: ClassVar[slice]

    def compute_statistic(self, y: Array) -> Array:
        return statistic_of(self).compute(y)

    def arrange(self, sequence: GapSeries) -> tuple[Statistic, Layout | None]:
        # Ranks do not depend on the spans, so sequences of like sizes share a simulation.
        count = len(sequence.sizes)
        layout = (
            Layout(sequence.layout.sizes, (False,) * count, (1 / count,) * count)
            if count > 1
            else None
        )
        return _SmallestRankPvalue(self, layout), layout


class SerialDependenceTest(_RankCombination):
    r"""Test that successive gaps are independent, which holds for any renewal process.

    .. math::
        T = \min(p_1, p_2)

    :math:`p_1` is the p-value of the absolute lag-1 autocorrelation of normal scores, which sees
    alternation too, and :math:`p_2` that of :math:`\sum_j{0.8}^{j-1}r_j` over 20 autocorrelations
    :math:`r_j` of Savage scores, which sees clustering.

    See Also
    --------
    Hawkes : Models events that trigger others.
    expgof.plot.successive_gaps : Draws each gap against the next.

    Notes
    -----
    The test uses only the ranks of the gaps, so their distribution does not matter, and is not
    tested. A trend makes neighbours alike and rejects too. Dependence at long lags alone is missed.
    Cox & Lewis 1966 discuss serial correlations of ranks.

    T is a p-value before calibration, so small values are evidence of dependence.

    Examples
    --------
    Quiet and busy spells of ten gaps each:

    >>> import numpy as np
    >>> from expgof.process import SerialDependenceTest
    >>> gaps = np.random.default_rng(0).exponential(np.repeat([1, 10] * 10, 10))
    >>> test = SerialDependenceTest().fit(gaps)
    >>> print(f"T = {test.statistic_:.3g}, p < {test.pvalue_:.2g}")
    T = 1.75e-05, p < 3.5e-05

    Neighbouring gaps are too alike to be independent.
    """

    meaning = ("clustering or alternation, or a rate that varies", "")
    members = slice(1, 3)
    traits = Traits(table=_JOINT_RECIPE)


class RankOrder(_RankCombination):
    """The smallest p-value of trend, neighbours and clustering."""

    members = slice(0, 3)
    traits = Traits(table=replace(_JOINT_RECIPE))


class _SmallestRankPvalue(SmallestPvalue):
    """Ranks the gaps once for all members."""

    in_time_order = True

    def __init__(self, test: _RankCombination, layout: Layout | None = None) -> None:
        super().__init__(test, dict(_members()[test.members]), type(test).__name__)
        self._columns, self._layout = test.members, layout

    def measure(self, y: Array) -> Array:
        signed = (
            signed_statistics(y)
            if self._layout is None
            else pooled_statistics(self._layout.blocks(y))
        )
        return _unsigned(signed)[:, self._columns]


statistic_of.register(_RankCombination, _SmallestRankPvalue)


@cache
def _members() -> list[tuple[str, Statistic]]:
    tests = {"trend": RankTrend(), "neighbours": RankNeighbours(), "clustering": RankClustering()}
    return [(label, statistic_of(test)) for label, test in tests.items()]
