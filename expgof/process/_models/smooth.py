"""Any slow change of the rate: only events that lie close together are compared."""

from typing import Any

import numpy as np

from expgof._inference.null.sequential import Bootstrap
from expgof._inference.result import Part, Result
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import describes
from expgof._utils.arguments import argument
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array
from expgof.process._log.binning import tabulated
from expgof.process._log.counts import Counts
from expgof.process._log.events import Events, IntervalTimes
from expgof.process._log.series import GapSeries
from expgof.process._models.base import BuiltInIntensity, require_events
from expgof.process._statistics.diagnosis import DIAGNOSED
from expgof.process._statistics.joint import JointTest, pivots
from expgof.process._statistics.result import Tested

# Longer blocks have more power, but take a quicker change for a departure (Brown et al. 2005).
_BLOCK = 5
_LEAST_PIVOTS, _LEAST_EVENTS = 8, 10
# For n independent values, the log ratio of the mean squares of second and fourth differences has
# this variance over n. It follows from the autocorrelations of the two filters.
_RATIO_VARIANCE = 0.342
_CURVED_ERRORS = 2.0
# With fewer events in an interval, their noise swamps the bend of even a full daily cycle.
_BENDS_SHOW_FROM = 10
NO_FORECAST = "'smooth' fits no curve, so it has no forecast; use 'log_linear', or another model."


class Smooth(BuiltInIntensity):
    """Any slow change of the rate. It fits no curve, so all it can do is test."""

    def _fit(self, events: Events) -> None:
        require_events("'smooth'", events, _LEAST_EVENTS)
        self.n_parameters_ = np.nan

    @property
    def _shown(self) -> Any:
        return None

    def _cumulative(self, times: Array) -> Array:
        raise ValueError("'smooth' fits no curve to draw; use 'steps', or another model.")

    def _future(self, events: Events, horizon: float) -> tuple[float, float]:
        raise ValueError(NO_FORECAST)

    def _log_likelihood(self, events: Events) -> float:
        return np.nan

    def _exposures(self) -> Array:
        # With the rate unknown, only strata that were observed together compare.
        events = self._events
        return events.spans * (not np.ptp([events.starts, events.ends, events.spans], axis=1).any())

    def _facts(self) -> dict[str, Any]:
        return {"kind": "smooth"}

    def _test(self, joint: JointTest, settings: Bootstrap) -> Result:
        events = self._events
        if events.is_binned:
            table = tabulated(events)
            verdict = joint.on_counts(_neighbours(table), only_dispersion=True)
            if verdict.pvalue <= DIAGNOSED and _shows_curvature(table):
                raise ValueError(
                    "The rate bends too much within three intervals for 'smooth', which would take "
                    "that for overdispersion. Fit a model such as a daily cycle, with "
                    f"{argument('intensity', 'log_linear')}, or count in shorter intervals."
                )
            return verdict.with_method("neighbouring intervals")
        verdict = joint.on_times(events, lambda test, series: _on_blocks(test, series, events))
        return verdict.with_method("blocks of gaps", size=_BLOCK)


@describes("smooth", "a slow change of rate")
def _describe(facts: dict[str, Any], formatter: Formatter) -> str:
    return ""


def _on_blocks(joint: JointTest, sequence: GapSeries, events: Events) -> Result:
    codes, gaps = np.repeat(sequence.codes, sequence.sizes), sequence.gaps
    first = np.repeat(sequence.layout.starts, sequence.sizes)
    starts = np.flatnonzero((np.arange(len(gaps)) - first) % _BLOCK == 0)
    sizes, lengths = np.diff(starts, append=len(gaps)), np.add.reduceat(gaps, starts)
    is_kept = lengths > 0
    if len(events.outages.codes):
        # The rate may move on in a long outage. A block's length tells nothing of its pivots.
        before = np.cumsum(gaps) - gaps
        places = (before - before[first])[starts]
        begin, end = (events.observed.at(codes[starts], places + k * lengths) for k in (0, 0.999))
        is_kept &= end - begin < 3 * lengths
    values = pivots(gaps[np.repeat(is_kept, sizes)][::-1], sizes[is_kept][::-1])[::-1]
    values = values[np.isfinite(values)]
    if len(values) < _LEAST_PIVOTS:
        raise SampleSizeError(
            f"'smooth' needs at least {_LEAST_PIVOTS} gaps with a neighbour in their stratum, and "
            f"the log has {len(values)}."
        )
    shape, fitted = joint.on_shape(values)
    reason = "across outage"
    provenance = shape.provenance.with_set_aside(sizes[~is_kept].sum(), reason)
    parts = {"shape": Part(shape.pvalue, shape.is_bound)}
    tested = Tested(GapSeries.plain(values), fitted)
    return Result(*shape[:4], parts, shape.method, None, shape.n, provenance, tested=tested)


def _neighbours(table: IntervalTimes) -> Counts:
    """Return blocks of intervals as strata, each with about as many events as a block of gaps.

    Fuller intervals would show the slope within a block, so the middle one of three is set against
    its two neighbours together, whose mean a slope does not move.
    """
    (lower, upper), size = table.bounds, max(round(_BLOCK / table.events_per_bin), 3)
    is_apart = table.lower[1:] - table.upper[:-1] > (size - 3 + 1e-6) * np.median(upper - lower)
    begins = np.append(True, is_apart | (np.diff(table.codes) > 0))
    ranks = np.arange(len(begins)) - np.flatnonzero(begins)[np.cumsum(begins) - 1]
    blocks = np.cumsum(ranks % size == 0) - 1
    if size > 3:
        return Counts.of(blocks, table.counts, upper - lower)
    is_whole = np.bincount(blocks)[blocks] == 3
    cells: Array = (2 * blocks + (ranks % 3 == 1))[is_whole]
    counts, exposure = (
        np.bincount(cells, each[is_whole]) for each in (table.counts, upper - lower)
    )
    return Counts.of(np.arange(len(counts)) // 2, counts.astype(np.int64), exposure)


def _shows_curvature(table: IntervalTimes) -> bool:
    """Tell whether second differences vary more than fourth ones, which a bend hardly moves."""
    if table.events_per_bin < _BENDS_SHOW_FROM:
        return False
    exposure = np.maximum(-np.subtract(*table.bounds), 1e-300)
    roots = np.sqrt(table.counts / exposure)
    is_apart = (np.diff(table.codes) > 0) | (
        table.lower[1:] - table.upper[:-1] > 1e-6 * exposure[1:]
    )
    runs = np.append(0, np.cumsum(is_apart))
    is_whole = runs[4:] == runs[:-4]
    if not is_whole.any():
        return False
    # The root of a Poisson count has a steady variance. Differences multiply that by the sum of
    # their squared weights: 6 for (1, -2, 1), and 70 for (1, -4, 6, -4, 1).
    second = np.mean(np.diff(roots, 2)[1:-1][is_whole] ** 2) / 6
    fourth = np.mean(np.diff(roots, 4)[is_whole] ** 2) / 70
    return bool(
        second > fourth * np.exp(_CURVED_ERRORS * np.sqrt(_RATIO_VARIANCE / is_whole.sum()))
    )
