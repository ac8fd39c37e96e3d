"""The classical tests of a trend in the rate.

Given their number, the times of a Poisson process are uniform over the window. With n gaps, the
last of which may be unfinished, there are m = n - 1 such shares u of the window.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import stats

from expgof._catalogue.recipes import BRISK, log_log
from expgof._data.dataset import Dataset
from expgof._distributions.base import Law
from expgof._distributions.exact import InversionLaw, KolmogorovLaw, SimplexLaw
from expgof._distributions.quadratic import uniform_anderson_darling_law
from expgof._distributions.table import Scaling
from expgof._inference.columns import FitResult
from expgof._inference.null.strategies import Asymptotic
from expgof._inference.result import Result
from expgof._inference.statistic import Statistic, statistic_of
from expgof._inference.traits import TableRecipe, Traits
from expgof._utils.rows import dot, gaps, mean, reverse_cumsum, uniform_distance
from expgof._utils.types import Array, Counts
from expgof.process._log.events import Events
from expgof.process._log.series import Block, GapSeries, Layout
from expgof.process._statistics.base import OrderTest, Pooled, is_shifted

_RATE_RISES = ("a falling rate", "a rising rate")
_RATE_VARIES = ("", "a rate that varies in time")
# Up to this many gaps, comparing all pairs at once is quicker than sorting.
_MAX_COMPARED = 300
# From this many events of equal weight, the normal distribution of a fleet's statistic errs by
# under 1e-4.
_NORMAL_FROM = 1000


def _shares(y: Array) -> Array:
    return np.cumsum(y[:, :-1], axis=1) / y.shape[1]


def _laplace(blocks: Iterable[Block]) -> Array:
    excess: Any = 0.0
    variance: Any = 0.0
    for block, _ in blocks:
        m = block.shape[2] - 1
        excess += dot(block, m / 2 - np.arange(m + 1.0)).sum(axis=1)
        variance += m * (block.sum(axis=2) ** 2).sum(axis=1) / 12
    return excess / np.sqrt(variance)


def _lewis_robinson(blocks: Iterable[Block]) -> Array:
    blocks, squares, freedom = list(blocks), 0.0, 0
    for block, is_open in blocks:
        whole = block[..., : block.shape[2] - is_open]
        squares += ((whole / mean(whole)[..., None] - 1) ** 2).sum(axis=(1, 2))
        freedom += whole.shape[1] * (whole.shape[2] - 1)
    return _laplace(blocks) / np.sqrt(np.divide(squares, freedom))


class _UniformTimesTest(OrderTest):
    """A statistic of the shares u. Those of several strata pool into one uniform sample."""

    def arrange(self, sequence: GapSeries) -> tuple[Statistic, Layout | None]:
        return (
            (statistic_of(self), None)
            if self._pools(sequence.layout)
            else super().arrange(sequence)
        )

    def joined(self, y: Array, layout: Layout) -> Array:
        if len(layout.sizes) == 1 or not self._pools(layout):
            return y
        times = [np.cumsum(block, axis=2) for block, _ in layout.blocks(y)]
        shares = [(each[..., :-1] / each[..., -1:]).reshape(len(y), -1) for each in times]
        pooled = gaps(np.sort(np.column_stack([*shares, np.ones(len(y))]), axis=1))
        return pooled * pooled.shape[1]

    def _pools(self, layout: Layout) -> bool:
        return True


class LaplaceTest(_UniformTimesTest):
    r"""Laplace's test of a trend, the most powerful against a log-linear rate.

    .. math::
        T = \sqrt{12m} \Big(\frac1m \sum_i u_i - \frac12\Big)

    It is positive for a rising rate, and its distribution is Irwin and Hall's. Strata are weighted
    by their spans, and simulated unless those are equal or the fleet is large.

    See Also
    --------
    LewisRobinsonTest : Holds for any renewal process.
    MilHandbookTest : For a power law.
    PoissonProcessTest : Looks for every kind of departure.

    Notes
    -----
    Given their number, the events of a Poisson process are uniform in the window, and T compares
    their mean time with its middle (Cox & Lewis 1966). The test misses a rate that falls and rises
    again, and a cycle. It takes clusters for a trend too often, since it assumes a Poisson process.

    Positive values of T point to a rising rate, and negative ones to a falling rate.

    Examples
    --------
    >>> from expgof.process import LaplaceTest
    >>> times = [5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478]
    >>> round(LaplaceTest().fit_times(times, start=0, end=1500).statistic_, 3)
    -1.327
    """

    default_alternative, meaning = "two-sided", _RATE_RISES

    def compute_statistic(self, y: Array) -> Array:
        return _laplace([Block(y[:, None], False)])

    def pool(self, blocks: Iterable[Block]) -> Array:
        return _laplace(blocks)

    def exact_law(self, n: int) -> Law:
        return SimplexLaw(np.sqrt(12 * (n - 1)) * np.linspace(-0.5, 0.5, n))

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm()

    def arrange(self, sequence: GapSeries) -> tuple[Statistic, Layout | None]:
        statistic, layout = super().arrange(sequence)
        if layout is None or self.null != "auto":
            return statistic, layout
        # The excess kurtosis of a weighted sum of uniform values tells when it is normal.
        events, spans = np.subtract(layout.sizes, 1), np.array(layout.spans)
        if (events @ spans**2) ** 2 < _NORMAL_FROM * (events @ spans**4):
            return statistic, layout
        return Pooled(LaplaceTest(null=Asymptotic(), alternative=self.alternative), layout), None

    def _pools(self, layout: Layout) -> bool:
        return bool(np.ptp(layout.spans) < 1e-9)


class MilHandbookTest(_UniformTimesTest):
    r"""The test of MIL-HDBK-189, the most powerful against a power-law (Crow-AMSAA) rate.

    .. math::
        T = -2 \sum_i \log u_i

    It is large for a falling rate, and its distribution is chi-square with 2m degrees of freedom.

    See Also
    --------
    PowerLaw : Fits the model that this test is aimed at.
    LaplaceTest : For a log-linear rate.

    Notes
    -----
    T weighs the earliest events most, as suits reliability growth (Crow 1975). So it needs the true
    time zero. It misses a rate that falls and rises again, and takes clusters for a trend too
    often.

    Values above 2m point to a falling rate, and values below it to a rising rate.

    Examples
    --------
    Failures of a prototype that is improved after each one:

    >>> from expgof.process import MilHandbookTest
    >>> hours = [5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478]
    >>> test = MilHandbookTest().fit_times(hours, start=0, end=1500)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 37.2, p = 0.022

    T is well above 2m = 20, so the failures have become rarer.
    """

    default_alternative, meaning = "two-sided", _RATE_RISES[::-1]

    def compute_statistic(self, y: Array) -> Array:
        return -2 * np.log(_shares(y)).sum(axis=1)

    def exact_law(self, n: int) -> Law:
        return stats.chi2(2 * (n - 1))


class AndersonDarlingTrendTest(_UniformTimesTest):
    r"""Anderson-Darling test of the event times, which also finds a bathtub-shaped rate.

    .. math::
        T = -m - \frac1m \sum_i (2i-1) \big(\log u_i + \log(1 - u_{m+1-i})\big)

    See Also
    --------
    ConditionalUniformTest : Looks more at the middle of the window.
    LaplaceTest : For a monotone trend.

    Notes
    -----
    T is the statistic of Stephens 1974 for uniform event times. It detects any smooth change of the
    rate in a long enough log, above all at the ends of the window. It does not test the shape of
    the gaps, and rejects too often if events cluster.

    T is small for a good fit and grows with any departure, so it does not say which way the data
    depart.

    Examples
    --------
    Events crowd at both ends of the window, with no trend overall:

    >>> import numpy as np
    >>> from expgof.process import AndersonDarlingTrendTest
    >>> times = np.random.default_rng(0).beta(0.5, 0.5, 100)
    >>> test = AndersonDarlingTrendTest().fit_times(times, start=0, end=1)
    >>> print(f"T = {test.statistic_:.3g}, p < {test.pvalue_:.2g}")
    T = 10.8, p < 1e-05

    The bathtub-shaped rate is rejected.
    """

    meaning = _RATE_VARIES
    traits = Traits(table=BRISK)

    def compute_statistic(self, y: Array) -> Array:
        m = y.shape[1] - 1
        logs = np.log(_shares(y) * _shares(y[:, ::-1]))
        return -m - dot(logs, np.arange(1.0, 2 * m, 2)) / m

    def asymptotic_law(self, n: int) -> Law:
        return uniform_anderson_darling_law()


class ConditionalUniformTest(_UniformTimesTest):
    r"""Kolmogorov-Smirnov test of the event times.

    .. math::
        T = \max_i \max\Big(\frac im - u_i,\; u_i - \frac{i-1}m\Big)

    See Also
    --------
    AndersonDarlingTrendTest : Gives the ends of the window more weight.
    expgof.plot.cumulative_count : Draws the count with this test's band.

    Notes
    -----
    Given their number, the events of a Poisson process are uniform in the window, and T is their
    largest departure from that (Cox & Lewis 1966). The test sees a slow change of the rate. It has
    little power against short cycles, and does not test the shape of the gaps.

    T is small for a good fit and grows with any departure, so it does not say which way the data
    depart.

    Examples
    --------
    The dates of British coal-mine disasters:

    >>> from expgof import datasets
    >>> from expgof.process import ConditionalUniformTest
    >>> test = ConditionalUniformTest().fit_times(datasets.load_coal_dates())
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 0.305, p = 4.3e-16

    At one time, the count was ahead of a constant rate by the share T of all events.
    """

    meaning = _RATE_VARIES

    def compute_statistic(self, y: Array) -> Array:
        return uniform_distance(_shares(y))

    def exact_law(self, n: int) -> Law:
        return KolmogorovLaw(n - 1)


class LewisRobinsonTest(OrderTest):
    r"""Laplace's test, made to hold for any renewal process.

    .. math::
        T = \frac{\sqrt{12m}}{c} \Big(\frac1m \sum_i u_i - \frac12\Big)

    c is the coefficient of variation of the whole gaps. The table is for exponential gaps; for
    other distributions it holds as the sample grows.

    See Also
    --------
    LaplaceTest : For a Poisson process.
    ReverseArrangementsTest : Uses only the ranks of the gaps.

    Notes
    -----
    Dividing Laplace's statistic (Cox & Lewis 1966) by the coefficient of variation keeps uneven
    gaps from passing for a trend, and regular ones from hiding it. The test misses a rate that
    falls and rises again, and assumes that the gaps are independent.

    Positive values of T point to a rising rate, and negative ones to a falling rate.

    Examples
    --------
    Very uneven gaps, with no trend:

    >>> import numpy as np
    >>> from expgof.process import LewisRobinsonTest
    >>> test = LewisRobinsonTest().fit(np.random.default_rng(0).gamma(0.3, size=100))
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = -0.868, p = 0.39

    They are not exponential, but that is not what this test asks.
    """

    default_alternative, meaning = "two-sided", _RATE_RISES
    min_samples = 4
    traits = Traits(table=replace(BRISK, scaling=Scaling()))

    def compute_statistic(self, y: Array) -> Array:
        return _lewis_robinson([Block(y[:, None], False)])

    def pool(self, blocks: Iterable[Block]) -> Array:
        return _lewis_robinson(blocks)

    def arrange(self, sequence: GapSeries) -> tuple[Statistic, Layout | None]:
        if sequence.is_open.tolist() == [True]:
            return statistic_of(
                OpenLewisRobinson(null=self.null, alternative=self.alternative)
            ), None
        return super().arrange(sequence)

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm()


class OpenLewisRobinson(LewisRobinsonTest):
    """The same with an unfinished last gap, which changes the distribution in small samples."""

    traits = Traits(table=replace(BRISK, scaling=Scaling()))

    def compute_statistic(self, y: Array) -> Array:
        return _lewis_robinson([Block(y[:, None], True)])

    def asymptotic_law(self, n: int) -> Law:
        return stats.norm()


class ReverseArrangementsTest(OrderTest):
    r"""Mann's test of a trend in the gaps, which holds for any renewal process.

    .. math::
        T = \sum_{i < j} 1\{x_i < x_j\}

    It is large for a falling rate, and its distribution is Kendall's. A tie is not counted in
    ``statistic_``, and is half a pair for the p-value.

    See Also
    --------
    LewisRobinsonTest : Uses the lengths of the gaps.
    scipy.stats.kendalltau : The same test, as a correlation.

    Notes
    -----
    T counts the pairs in which the later gap is the longer (Mann 1945). It uses ranks only, so an
    outlier cannot decide it. It misses a trend that is not monotone, and assumes that the gaps are
    independent.

    Values above n(n - 1)/4 point to a falling rate, and values below it to a rising rate.

    Examples
    --------
    Ten gaps that mostly grow:

    >>> from expgof.process import ReverseArrangementsTest
    >>> gaps = [3.1, 8.4, 5.2, 14.9, 11.3, 27.6, 19.8, 45.5, 38.7, 90.2]
    >>> test = ReverseArrangementsTest().fit(gaps)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 41, p = 0.00036

    Of 45 pairs, far more than half are in rising order.
    """

    default_alternative, meaning = "two-sided", _RATE_RISES[::-1]
    uses_unfinished_gap = False
    min_samples = 3

    def compute_statistic(self, y: Array) -> Array:
        n = y.shape[1]
        if n <= _MAX_COMPARED:
            balance = sum(np.sign(y[:, lag:] - y[:, :-lag]).sum(axis=1) for lag in range(1, n))
        else:
            pairs = [np.sqrt(n * (n - 1) / 2 * (n * (n - 1) / 2 - _tied_pairs(row))) for row in y]
            taus = [stats.kendalltau(np.arange(n), row).statistic for row in y]
            balance = np.rint(np.nan_to_num(np.multiply(taus, pairs)))
        return n * (n - 1) / 4 + balance / 2

    def exact_law(self, n: int) -> Law:
        return _inversion_law(n)

    def judge(self, events: Events) -> Result:
        verdict = super().judge(events)
        if is_shifted(events):
            return verdict
        whole = events.gap_series().whole_gaps()
        ties = sum(map(_tied_pairs, np.split(whole.y[0], np.cumsum(whole.sizes)[:-1])))
        return verdict._replace(statistic=verdict.statistic - ties / 2)


_inversion_law = lru_cache(maxsize=32)(InversionLaw)


def _tied_pairs(values: Array) -> float:
    counts = np.unique(values, return_counts=True)[1]
    return float(counts @ (counts - 1.0) / 2)


@dataclass(kw_only=True, repr=False, eq=False)
class ChangePointTest(OrderTest):
    r"""Likelihood-ratio test of one change in the rate, at an unknown place.

    .. math::
        T = 2 \max_k \Big(k \log \frac k{n B_k} + (n-k) \log \frac{n-k}{n (1 - B_k)}\Big)

    :math:`B_k` is the share of the time that the first k of the n whole gaps take.

    Attributes
    ----------
    change_point_ : int or None
        The number of gaps before the likeliest change; None with strata.

    See Also
    --------
    Steps : Finds any number of changes.
    PoissonProcessMonitor : Finds a change as it happens.

    Notes
    -----
    T is the largest likelihood ratio of two exponential samples over all places to split the gaps
    (Cox & Lewis 1966 give the test for a known place). The p-value allows for the search. A gradual
    trend rejects too, so a rejection does not show that the change was sudden. Two changes that
    cancel may be missed.

    Large values of T point to a change in either direction.

    Examples
    --------
    >>> from expgof import datasets
    >>> from expgof.process import ChangePointTest
    >>> ChangePointTest().fit_times(datasets.load_coal_dates()).change_point_
    124
    """

    meaning = ("", "a change in the rate")
    uses_unfinished_gap = False
    traits = Traits(
        table=TableRecipe(
            max_samples=1_000_000, budget=4e8, last_size=100_000_000, drift=log_log, degree=2
        )
    )

    def compute_statistic(self, y: Array) -> Array:
        return change_deviances(y).max(axis=1)

    def __expgof_fit__(self, logs: list[Events], data: Dataset | None) -> FitResult:
        result = super().__expgof_fit__(logs, data)
        self.change_point_: Counts | None = change_points(logs, result)
        return result


def change_deviances(y: Array) -> Array:
    """Return the likelihood-ratio statistic of a change after each gap but the last."""
    before = np.arange(1.0, y.shape[1])
    after = before[::-1]
    early, late = np.cumsum(y[:, :-1], axis=1), reverse_cumsum(y[:, 1:])
    return -2 * (before * np.log(early / before) + after * np.log(late / after))


def change_row(events: Events) -> int:
    """Return the last row before the likeliest change of rate in a log of one stratum."""
    before = np.cumsum(events.counts) - events.opens[0]
    # An unfinished gap is left out, as in the test; a change between counts lies on an edge.
    times = events.bounds[1] if events.is_binned else events.operational_time
    span, n = events.spans[0] if events.is_binned else times[-1], before[-1]
    with np.errstate(all="ignore"):
        fits = before * np.log(before / times) + (n - before) * np.log(
            (n - before) / (span - times)
        )
    # Gaps of 0 at an end would make an infinite rate the likeliest.
    is_allowed = np.isfinite(fits) & (before > 0) & (before < n)
    if events.is_binned:
        is_allowed &= np.diff(times, append=np.inf) > 0
    return int(np.where(is_allowed, fits, -np.inf).argmax())


def change_points(logs: list[Events], result: FitResult) -> Counts | None:
    """Return the number of gaps before each column's likeliest change, unless there are strata."""
    if any(len(events.starts) > 1 for events in logs):
        return None
    found = [e.counts[: change_row(e) + 1].sum() - e.opens[0] for e in logs]
    return result.per_column(np.array(found))
