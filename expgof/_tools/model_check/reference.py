"""One p-value for the whole search, and an adjusted one for each part, from the same replicates."""

from typing import Any

import numpy as np
from scipy import stats

from expgof._inference.null.sequential import Bootstrap, Failure, check_failures
from expgof._tools.model_check.fits import Fit
from expgof._tools.model_check.probes import KINDS, PROPORTIONAL, Probes, Scores
from expgof._tools.models import Refitted
from expgof._utils.parallel import progress_bar
from expgof._utils.types import Array

POOLED = len(KINDS)
# A model is tested for one of these two: its pooled distribution, or proportional hazards.
_WEIGHTS = np.array([2.0 if kind == PROPORTIONAL else 1.0 for kind in KINDS] + [2.0])
# A fit absorbs a probe that keeps less than this share of its standard deviation.
_ABSORBED = 0.2
# The run stops at one of these sizes if enough replicates are as extreme as the data. That takes
# a p-value above 0.08, so smaller ones rest on all replicates.
_STAGES, _ENOUGH_EXTREMES = (99, 299), 25
_LARGEST_BATCH, _CELLS_PER_BATCH = 100, 2**20


class Reference:
    """The null distribution of the strongest evidence of each kind.

    Evidence is half a squared statistic less its penalty, or minus the log p-value of the pooled
    residuals.
    """

    def __init__(self, probes: Probes, statistics: Array, pooled: Array) -> None:
        """The first column of `statistics` and the first of `pooled` are those of the data."""
        self.kinds = np.array([KINDS.index(probe.kind) for probe in probes.all])
        self.n_replicates = statistics.shape[1] - 1
        self._centre, self._spread = statistics[:, 1:].mean(1), statistics[:, 1:].std(1, ddof=1)
        self._spread[self._spread < _ABSORBED] = np.inf
        self._penalties = np.array([probe.penalty for probe in probes.all])
        evidence = np.isfinite(self._spread)[:, None] * _leave_one_out(statistics) ** 2 / 2
        evidence -= self._penalties[:, None]
        strongest = [evidence[self.kinds == kind].max(0, initial=0.0) for kind in range(POOLED)]
        table = np.array([*strongest, -np.log(np.maximum(pooled, 1e-300))])
        self._strongest = np.sort(table[:, 1:], axis=1)
        # Westfall and Young's method: each set's smallest weighted p-value is its statistic.
        pvalues = np.array([_smooth_ranks(row, np.sort(row)) for row in table]) / table.shape[1]
        smallest = np.min(pvalues / _WEIGHTS[:, None], axis=0)
        self._smallest = np.sort(smallest[1:]) * (1 - 1e-9)
        self.n_extreme = int(np.count_nonzero(self._smallest <= smallest[0]))
        self.pvalue = (self.n_extreme + 1) / table.shape[1]
        self.pooled_pvalue = float(np.mean(pooled <= pooled[0]))
        in_time = table[KINDS.index(PROPORTIONAL)]
        self.proportional_pvalue = float(np.mean(in_time >= in_time[0]))

    def evidence(self, statistics: Array, is_adjusted: bool = False) -> Array:
        """Return the evidence of each probe in one set of residuals.

        The replicates of a penalised model share its bias. Residuals that were adjusted may have
        lost it, so they must stand out from 0 as well.
        """
        gaps = abs(statistics - self._centre)
        gaps = np.minimum(gaps, abs(statistics)) if is_adjusted else gaps
        return np.maximum((gaps / self._spread) ** 2 / 2 - self._penalties, 0)

    def adjusted(self, evidence: float, kind: int) -> float:
        """Return the chance that the whole search finds anything as strong under the model."""
        own, size = self._strongest[kind], self.n_replicates + 1
        pvalue = _smooth_ranks(np.array([evidence]), np.sort(np.append(own, evidence)))[0] / size
        return (1 + int(self._smallest.searchsorted(pvalue / _WEIGHTS[kind], "right"))) / size


def _smooth_ranks(values: Array, ordered: Array) -> Array:
    """Return ranks from the top, each less a part that grows with its lead over the next value.

    Whole ranks would tie between the kinds, which makes the test conservative. Evidence has
    about an exponential tail, in which the lead of rank k is Exp(1) / k (Renyi's representation).
    So exp(-k lead) is about uniform, and fills the gap between two ranks evenly.
    """
    first, after = ordered.searchsorted(values), ordered.searchsorted(values, "right")
    ranks = len(ordered) - first
    leads = np.where(after - first > 1, 0, values - ordered[np.maximum(first - 1, 0)])
    return ranks - 1 + np.exp(-np.minimum(ranks * leads, 700))


def _leave_one_out(statistics: Array) -> Array:
    """Standardise each column by the others, which treats the data and the replicates alike."""
    size = statistics.shape[1]
    # Leaving out a value that lies g from the mean of all puts it g n/(n - 1) from the mean of the
    # others, and takes g^2 n/(n - 1) from the sum of squares.
    gaps = statistics - statistics.mean(1, keepdims=True)
    others = (np.sum(gaps**2, 1, keepdims=True) - gaps**2 * size / (size - 1)) / (size - 2)
    return gaps * size / (size - 1) / np.sqrt(np.maximum(others, 1e-12))


class Replicates:
    """Draws residuals under the model, and keeps their statistics."""

    def __init__(self, fit: Fit, probes: Probes, test: Any, prediction: int | None) -> None:
        """`prediction` is the position of that feature."""
        self._fit, self._probes, self._test, self._prediction = fit, probes, test, prediction
        self.failures: list[Failure] = []
        self.leverages: list[float] = []

    def calibrate(self, observed: tuple[Array, float], settings: Bootstrap) -> Reference:
        """Return the reference for the data's statistics and pooled p-value."""
        statistics, pooled = [observed[0][:, None]], [np.array([observed[1]])]
        total, drawn = settings.n_resamples, 0
        size = int(np.clip(_CELLS_PER_BATCH // len(self._fit.rows), 8, _LARGEST_BATCH))
        settings = settings if self._fit.is_costly else settings._replace(n_jobs=1)
        with progress_bar(total, settings.progress, "model check", "replicate") as advance:
            for stop in [*(each for each in _STAGES if each < total), total]:
                while drawn < stop:
                    indices = range(drawn, drawn := min(drawn + size, stop))
                    batch = settings.replicates(self._fit.draw, indices)
                    self.failures += [each for each in batch if isinstance(each, Failure)]
                    check_failures(self.failures, drawn - len(self.failures))
                    if sets := [each for each in batch if not isinstance(each, Failure)]:
                        statistics.append(self._statistics(sets))
                        pooled.append(self._fit.pooled_pvalues(self._test, sets))
                    advance(len(batch))
                pvalues = np.nan_to_num(np.concatenate(pooled), nan=1.0)
                reference = Reference(self._probes, np.hstack(statistics), pvalues)
                if reference.n_extreme >= _ENOUGH_EXTREMES:
                    break
        return reference

    def _statistics(self, sets: list[Any]) -> Array:
        scores = self._fit.scores_of(sets)
        statistics = self._probes.statistics(scores)
        if isinstance(sets[0], Refitted):
            self.leverages += [each.leverage for each in sets]
            self._use_own_predictions(statistics, scores.residuals, [each.means for each in sets])
        return statistics

    def _use_own_predictions(self, statistics: Array, residuals: Array, means: list[Array]) -> None:
        """Probe each refit along its own prediction, which has seen its noise."""
        if (position := self._prediction) is None:
            return
        ranks = stats.rankdata(self._fit.log_prediction, "ordinal").astype(int) - 1
        # Equal predictions must not be ordered by their rounding errors, which follow the noise.
        order = np.argsort(np.column_stack(means).astype(np.float32), axis=0)[ranks]
        aligned = Scores.of(np.take_along_axis(residuals, order, 0), np.ones(order.shape))
        alone = Probes([self._probes.features[position]], [], None)
        rows = [k for k, probe in enumerate(self._probes.all) if probe.features == (position,)]
        statistics[rows] = alone.statistics(aligned)
