"""Pearson's test that counts vary as much as chance makes them."""

import warnings

import numpy as np
from scipy import stats

from expgof._data.dataset import Dataset
from expgof._data.samples import Provenance
from expgof._distributions.base import Law, pvalues
from expgof._inference.columns import FitResult
from expgof._inference.null.monte_carlo import MonteCarlo
from expgof._inference.null.selection import strategy_of
from expgof._inference.null.strategies import Asymptotic, Pearson
from expgof._inference.result import Result
from expgof._inference.statistic import statistic_of
from expgof._utils.exceptions import ExponentialityWarning
from expgof._utils.types import Array
from expgof.process._log.binning import tabulated
from expgof.process._log.counts import Counts
from expgof.process._log.events import Events, IntervalTimes
from expgof.process._log.series import GapSeries
from expgof.process._statistics.base import OrderTest
from expgof.process._statistics.counts import dispersion_law, pearson_d_law
from expgof.process._statistics.draws import over_draws
from expgof.process._statistics.result import Tested

_EVENTS_PER_BIN, _SPARSEST = 5, 1000


class DispersionTest(OrderTest):
    r"""Pearson's test that counts vary as a Poisson process's do (the index of dispersion).

    .. math::
        T = \sum_k (c_k - e_k)^2 / e_k

    :math:`c_k` are the counts in the intervals or ticks of a log, and :math:`e_k` those that each
    stratum's rate gives. Times on a fine clock are counted in equal bins of about five events. The
    distribution has the exact first three moments (Haldane 1937), or is simulated where counts are
    sparse; ``null="asymptotic"`` is the textbook's chi-square distribution.

    See Also
    --------
    Overdispersed : Models the excess variance.
    PoissonProcessTest : Tests the trend and runs of counts too.

    Notes
    -----
    T over its degrees of freedom is the variance of the counts over their mean, which is 1 for a
    Poisson process. The test ignores the order of the intervals, so it is weak against a slight
    trend, and cannot tell a varying rate from clusters.

    Large values of T point to overdispersion, and small ones to events that are too regular.

    Examples
    --------
    >>> from expgof.process import DispersionTest, EventLog
    >>> test = DispersionTest().fit(EventLog.from_counts([2, 14, 3, 0, 19, 5, 1, 12]))
    >>> round(test.statistic_, 2), test.pvalue_ < 0.001
    (49.71, True)
    """

    default_alternative = "two-sided"
    meaning = (
        "underdispersion: events are too regular",
        "overdispersion: bursts, or a varying rate",
    )
    min_samples = 3

    def compute_statistic(self, y: Array) -> Array:
        tables = (_in_bins(GapSeries.plain(row)) for row in y)
        return np.array([table.dispersion(table.counts) for table in tables])

    def __expgof_fit__(self, logs: list[Events], data: Dataset | None) -> FitResult:
        result = super().__expgof_fit__(logs, data)
        is_unstated = self.resolution == "auto" and not result.durations
        if data and is_unstated and not np.nan_to_num(data.columns.values % 1).any():
            warnings.warn(
                "The whole numbers were taken as gaps between events. If they are counts, fit "
                "EventLog.from_counts(counts); if not, state resolution.",
                ExponentialityWarning,
                stacklevel=4,
            )
        return result

    def judge(self, events: Events) -> Result:
        if events.is_binned or _is_table_of_ticks(events):
            return self.judge_counts(Counts.in_rows(tabulated(events)))
        if events.rounding_matters:
            return over_draws(events, lambda sequence: self.judge_counts(_in_bins(sequence)))
        return self.judge_counts(_in_bins(events.gap_series()))

    def judge_counts(self, counts: Counts) -> Result:
        """Return the verdict on counts."""
        method, law = self._law(counts)
        value = counts.dispersion(counts.counts[None])
        pvalue, stderr, is_bound = (a.item() for a in pvalues(law, value, statistic_of(self).tail))
        facts = Provenance(findings={"counts": (value.item(), counts.freedom)})
        found = Result(value.item(), pvalue, stderr, is_bound, method=method, law=law)
        return found._replace(n=len(counts.counts), provenance=facts, tested=Tested(counts))

    def _law(self, counts: Counts) -> tuple[str, Law]:
        strategy = strategy_of(statistic_of(self))
        if strategy is None or isinstance(strategy, MonteCarlo):
            return pearson_d_law(counts, strategy)
        if isinstance(strategy, Asymptotic):
            return strategy.name, stats.chi2(counts.freedom)
        if isinstance(strategy, Pearson):
            return strategy.name, dispersion_law(counts)
        raise ValueError(
            f"The {strategy.name!r} strategy cannot serve counts. Set null to one of 'auto', "
            "'monte_carlo', 'pearson', 'asymptotic'."
        )


def _is_table_of_ticks(events: Events) -> bool:
    """Rows with counts at scattered times are events, and no table of ticks."""
    if not (isinstance(events, IntervalTimes) and events.source.is_table):
        return False
    return events.n_ticks <= _SPARSEST * len(events.times)


def _in_bins(sequence: GapSeries) -> Counts:
    """Count each stratum's events in equal bins. The end of its last gap is no free event."""
    sizes, gaps = sequence.sizes, sequence.gaps
    codes, last = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - 1
    spans = np.bincount(codes, gaps)
    shares = (np.cumsum(gaps) - (np.cumsum(spans) - spans)[codes]) / np.maximum(spans, 1e-300)[
        codes
    ]
    n_bins = np.maximum((sizes - 1) // _EVENTS_PER_BIN, 2)
    bins = np.minimum(shares * n_bins[codes], n_bins[codes] - 1).astype(int)
    bins = np.delete(bins + (np.cumsum(n_bins) - n_bins)[codes], last)
    counts = np.bincount(bins, minlength=n_bins.sum())
    return Counts.of(np.repeat(np.arange(len(sizes)), n_bins), counts, np.ones(len(counts)))
