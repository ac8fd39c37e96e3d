"""Tests that count pairs and triples which satisfy an inequality."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from expgof._base import ExponentialityTest
from expgof._catalogue.pair_sums import pairs_below
from expgof._catalogue.recipes import COSTLY
from expgof._distributions.base import Law
from expgof._distributions.table import Scaling
from expgof._inference.traits import TableRecipe, Traits
from expgof._registry import register_test
from expgof._utils.checks import check_number
from expgof._utils.rows import countdown, dot
from expgof._utils.types import Array

# The inequalities are strict. Sides that agree this closely count as equal, or the statistic of
# whole numbers would depend on their units.
_SLACK = 1 + 1e-12
_PAIRS_PER_BLOCK = 2**16
# Here counting takes half a second, and convolving errs by under 1e-5 standard deviations.
_MAX_COUNTED = 5000
_RECIPE = TableRecipe(
    Scaling(power=0.5),
    max_samples=1_000_000,
    budget=2e9,
    quadratic_cost=True,
    largest_simulated=200,
    floor=5e-5,
    last_size=50_000,
)


def _count_above(y: Array, thresholds: Array) -> Array:
    """Return how many values of each row exceed each threshold in the same row."""
    at_most = np.empty(thresholds.shape)
    for row, values in enumerate(y):
        at_most[row] = values.searchsorted(thresholds[row], "right")
    return y.shape[1] - at_most


def _pairs(n: int) -> Iterator[tuple[Array, Array]]:
    """Yield all index pairs i < j, in blocks of bounded size."""
    per_block = max(1, _PAIRS_PER_BLOCK // n)
    for start in range(1, n, per_block):
        upper = np.arange(start, min(start + per_block, n))
        j = np.repeat(upper, upper)
        yield np.arange(len(j)) - np.repeat(np.cumsum(upper) - upper, upper), j


def _count_above_pairs(
    y: Array, threshold: Callable[[Array, Array], Array], weights: Array | None = None
) -> Array:
    """Sum weights[j] times the number of values above threshold(Y_i, Y_j), over i < j."""
    total = np.zeros(len(y))
    for i, j in _pairs(y.shape[1]):
        per_block = max(1, _PAIRS_PER_BLOCK // len(i))
        for start in range(0, len(y), per_block):
            rows = y[start : start + per_block]
            counts = _count_above(rows, threshold(rows.take(i, axis=1), rows.take(j, axis=1)))
            total[start : start + per_block] += (
                counts.sum(axis=1) if weights is None else dot(counts, weights[j])
            )
    return total


def _above_differences(y: Array, weights: Array | None = None) -> Array:
    """Sum weights[j] times the number of values above Y_j - Y_i, over i < j."""
    n = y.shape[1]
    if n <= _MAX_COUNTED:
        return _count_above_pairs(y, lambda smaller, larger: larger * _SLACK - smaller, weights)
    totals, before = [], np.arange(n)
    for row in y:
        zeros = row.searchsorted(0.0, "right")
        at_most = zeros * before + np.minimum(zeros, before) * (
            row.searchsorted(row, "right") - zeros
        )
        counts = (before * n - at_most).astype(float)
        counts[zeros:] -= pairs_below(row[zeros:], inclusive=True)
        totals.append(counts.sum() if weights is None else counts @ weights)
    return np.array(totals)


def _above_sums(y: Array) -> Array:
    """Count the values above Y_i + Y_j, over i < j."""
    if y.shape[1] <= _MAX_COUNTED:
        return _count_above_pairs(y, lambda smaller, larger: (smaller + larger) * _SLACK)
    totals = []
    for row in y:
        positive = row[row > 0][None]
        zeros = len(row) - positive.size
        once, twice = (
            _count_above(positive, factor * _SLACK * positive).sum() for factor in (1, 2)
        )
        among_positive = (pairs_below(positive[0], inclusive=False).sum() - twice) / 2
        totals.append(among_positive + zeros * once + math.comb(zeros, 2) * positive.size)
    return np.array(totals)


class _TripleCountTest(ExponentialityTest):
    """A count over triples, which takes about n^2 steps until convolution takes over."""

    default_alternative = "two-sided"
    traits = Traits(
        cost=lambda n: n * min(n, _MAX_COUNTED), limit_is_accurate=lambda test, n: n > 2000
    )


@register_test("ahsanullah")
class AhsanullahTest(_TripleCountTest):
    r"""Test on Ahsanullah's characterisation (Volkova & Nikitin 2013).

    .. math::
        T = n^{-3} \sum_{i,j,k} \big(1\{|Y_i - Y_j| < Y_k\} - 1\{2 \min(Y_i, Y_j) < Y_k\}\big)

    See Also
    --------
    RossbergTest : Another test built on a characterisation.
    MoranTest : Stronger against gamma distributions, and much quicker.

    Notes
    -----
    For exponential values alone, the distance between two has the distribution of twice their
    minimum. The test compares the two, and sees gamma and lognormal departures well. It is weak
    against a heavy tail or a mixture of rates, and takes time of order n squared up to n = 5,000.

    Large values of T point to a rising hazard, and small ones to a falling hazard.

    Examples
    --------
    The time to the second event of a Poisson process is gamma, not exponential:

    >>> import numpy as np
    >>> from expgof import AhsanullahTest
    >>> x = np.random.default_rng(0).gamma(2, size=60)
    >>> test = AhsanullahTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.251, p = 0.00026

    T is positive, so the hazard rises.
    """

    traits = replace(
        _TripleCountTest.traits,
        rounding_limit=(0.015, 0.5),
        table=_RECIPE,
        lattice_step=lambda n: 1 / n**3,
    )

    def compute_statistic(self, y: Array) -> Array:
        n = y.shape[1]
        differences = 2 * _above_differences(y) + n * (y > 0).sum(axis=1)
        minima = dot(_count_above(y, 2 * _SLACK * y), 2 * countdown(n) - 1)
        return (differences - minima) / n**3

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(scale=np.sqrt(647 / 4725 / n))


@register_test("hollander_proschan", aliases=["hollander"])
class HollanderProschanTest(_TripleCountTest):
    r"""Test against "new better than used" distributions (Hollander & Proschan 1972).

    .. math::
        T = \frac{2}{n(n-1)(n-2)} \sum_{j < k < i} 1\{Y_i > Y_j + Y_k\}

    See Also
    --------
    HollanderProschanDMRLTest : Against a monotone mean residual life.
    DeshpandeTest : Against a monotone average hazard.

    Notes
    -----
    A unit is new better than used (NBU) if a new one outlives a used one in distribution. T counts
    how often one lifetime exceeds the sum of two others, which has the chance 1/4 for exponential
    data. The test sees monotone hazards, but is weak against a heavy tail or a mixture of rates.

    Values below 1/4 point to new better than used, and values above it to new worse than used.

    Examples
    --------
    Would replacing a working part help? Here parts wear out:

    >>> import numpy as np
    >>> from expgof import HollanderProschanTest
    >>> x = np.random.default_rng(0).weibull(2, 40)
    >>> test = HollanderProschanTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p < {test.pvalue_:.2g}")
    T = 0.151, p < 0.0001

    T is far below 1/4, so a new part is better than a used one.
    """

    min_samples = 3
    traits = replace(
        _TripleCountTest.traits,
        rounding_limit=(0.033, 0.5),
        table=replace(_RECIPE, scaling=Scaling(centre=0.25, power=0.5)),
        lattice_step=lambda n: 2 / math.perm(n, 3),
    )

    def compute_statistic(self, y: Array) -> Array:
        count = _above_sums(y)
        return count * (2 / math.perm(y.shape[1], 3))

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(0.25, np.sqrt(5 / 432 / n))


@register_test("rossberg")
class RossbergTest(_TripleCountTest):
    r"""Test on Rossberg's characterisation (Volkova 2010).

    .. math::
        T = \frac1n\sum_i \big(H(Y_i) - G(Y_i)\big)

    H(t) is the share of triples whose median less their minimum is below t, and G(t) the share of
    pairs whose minimum is below t.

    See Also
    --------
    AhsanullahTest : Another test built on a characterisation.
    KimberMichaelTest : Stronger where short values are lacking.

    Notes
    -----
    In an exponential triple, the median less the minimum has the distribution of the minimum of a
    pair. The test looks mostly at short values: it sees too few or too many of them well, and
    hardly sees a heavy tail. It takes time of order n squared up to n = 5,000.

    Large values of T point to too few short values, and small ones to too many.

    Examples
    --------
    A fifth of these units fail almost at once:

    >>> import numpy as np
    >>> from expgof import RossbergTest
    >>> x = np.random.default_rng(0).exponential([1] * 80 + [0.02] * 20)
    >>> test = RossbergTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p < {test.pvalue_:.2g}")
    T = -0.0733, p < 0.0001

    The negative statistic shows the excess of short values.
    """

    min_samples = 3
    traits = replace(
        _TripleCountTest.traits,
        rounding_limit=(0.012, 0.5),
        table=_RECIPE,
        lattice_step=lambda n: 1 / (n * math.comb(n, 3)),
    )

    def compute_statistic(self, y: Array) -> Array:
        n = y.shape[1]
        # Each value is the median or the minimum once for every value of higher rank.
        higher = countdown(n) - 1
        triples = _above_differences(y, higher) / math.comb(n, 3)
        pairs = dot(_count_above(y, _SLACK * y), higher) / math.comb(n, 2)
        return (triples - pairs) / n

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm(scale=np.sqrt(52 / 1125 / n))


@register_test("deshpande")
@dataclass(kw_only=True, repr=False, eq=False)
class DeshpandeTest(ExponentialityTest):
    r"""Deshpande test against a rising average hazard (Deshpande 1983).

    .. math::
        T = \frac{1}{n(n-1)} \sum_{i \ne j} 1\{Y_i > b Y_j\}

    Parameters
    ----------
    b : float, default=0.44
        The factor, strictly between 0 and 1.

    See Also
    --------
    KlefsjoIFRATest : The same alternative, with an exact p-value.
    KocharTest : The same alternative, with more weight on long values.

    Notes
    -----
    T estimates the chance that one lifetime exceeds b times another, which is 1/(1 + b) for
    exponential data. The test sees an increasing or decreasing average hazard (IFRA or DFRA). It
    uses ratios of pairs, so one huge value hardly moves it, and it is weak against a heavy tail.

    Large values of T point to a rising average hazard, and small ones to a falling one.

    Examples
    --------
    Lifetimes with a Weibull shape of 1.8:

    >>> import numpy as np
    >>> from expgof import DeshpandeTest
    >>> x = np.random.default_rng(0).weibull(1.8, 50)
    >>> test = DeshpandeTest().fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.811, p = 2.9e-05

    T exceeds 1/1.44 = 0.694, so the average hazard rises.
    """

    b: float = 0.44

    default_alternative = "two-sided"
    traits = Traits(
        rounding_limit=(0.029, 0.5),
        table=replace(COSTLY, scaling=Scaling(centre=1 / 1.44, power=0.5)),
        lattice_step=lambda n: 1 / (n * (n - 1)),
        # The linear term of the U-statistic vanishes at both ends of the range of b.
        limit_is_accurate=lambda test, n: n * test.b * (1 - test.b) > 1000,
    )

    def check_parameters(self, n: int) -> None:
        check_number("b", self.b, above=0, below=1)

    def compute_statistic(self, y: Array) -> Array:
        thresholds = self.b * _SLACK * y
        count = _count_above(y, thresholds).sum(axis=1) - (y > thresholds).sum(axis=1)
        return count * (1 / math.perm(y.shape[1], 2))

    def asymptotic_law(self, n: int) -> Law:
        b = self.b
        variance = (
            1 + b / (b + 2) + 1 / (2 * b + 1) + 2 * (1 - b) / (b + 1)
            - 2 * b / (b * b + b + 1) - 4 / (b + 1) ** 2
        )  # fmt: skip
        return stats.norm(1 / (b + 1), np.sqrt(variance / n))
