"""P-values of values that are known only by their cells, such that no single draw decides.

The median p-value over many draws within the cells is valid and keeps the far tails of the null
distribution, but loses power as cells widen. Simulating the recording itself does not, so it takes
over where the cells are wide and the verdict is open.
"""

import itertools
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from expgof._data.samples import Placement, Sample
from expgof._inference.median import LEVELS, median_over_draws
from expgof._inference.null.monte_carlo import MonteCarlo, simulated_law
from expgof._inference.null.selection import design_law, strategy_of
from expgof._inference.result import Result
from expgof._inference.statistic import Statistic
from expgof._utils.rows import row_blocks
from expgof._utils.types import Array

_FEWEST_DRAWS, _FIRST_DRAWS, _MAX_DRAWS = 3, 9, 243
# About half a second of work, in passes over one value. Bins have no cheaper way to their p-value.
_BUDGET, _BIN_BUDGET, _CLOSE_CALL_BUDGET = 1.5e7, 1e8, 1.2e7
_N_RESAMPLES, _FEWEST_RESAMPLES = 4999, 999
# In means. Below the first step the median's size stays above 0.04; above the second it is too
# cautious to tell which samples are worth a simulation.
_FINE_STEP, _COARSE_STEP = 0.07, 0.7
# Above this median p-value, a simulation almost never rejects.
_CLEARLY_LARGE = 0.3
# Refining moves a p-value by less than this factor.
_REFINEMENT_REACH = 30
_PVALUE = attrgetter("pvalue")


class _Drawn(NamedTuple):
    """The result of the first draws under one convention of rounding."""

    result: Result
    is_in_doubt: bool
    placement: Placement


def evaluate_recorded(statistic: Statistic, samples: list[Sample]) -> list[Result]:
    """Return each sample's largest p-value over its conventions. They share a size and a design."""
    strategy = strategy_of(statistic)
    jobs = [(sample, placement) for sample in samples for placement in sample.placements]
    if type(strategy) is MonteCarlo and all(placement.recording for _, placement in jobs):
        found = ([_simulate(statistic, each, strategy) for each in s.placements] for s in samples)
        return [max(each, key=_PVALUE) for each in found]
    drawn = iter(_medians(statistic, jobs, refine=False))
    return [_largest(statistic, s, [*itertools.islice(drawn, len(s.placements))]) for s in samples]


def _largest(statistic: Statistic, sample: Sample, conventions: list[_Drawn]) -> Result:
    first, *others = sorted(conventions, key=lambda each: -each.result.pvalue)
    best = _refine(statistic, sample, first)
    for each in others:
        if best.pvalue <= min(_CLEARLY_LARGE, _REFINEMENT_REACH * each.result.pvalue):
            best = max(best, _refine(statistic, sample, each), key=_PVALUE)
    return best


def affordable_resamples(statistic: Statistic, sample: Sample) -> int:
    """Return how many samples of the recording "auto" would simulate; 0 for none."""
    if not sample.placements or sample.placements[0].recording is None:
        return 0
    cost = statistic.cost(sample.y.shape[1])
    if sample.intervals is None:
        is_coarse = sample.provenance.resolution * sample.rate[0] > _FINE_STEP
        return _N_RESAMPLES if is_coarse and cost * _N_RESAMPLES <= _BUDGET else 0
    count = min(int(_BIN_BUDGET / cost), _N_RESAMPLES)
    return count if count >= _FEWEST_RESAMPLES else 0


def _refine(statistic: Statistic, sample: Sample, drawn: _Drawn) -> Result:
    """Simulate the recording where that can tell more than the first draws did."""
    first = drawn.result
    step = np.inf if sample.intervals else sample.provenance.resolution * sample.rate[0]
    is_open = first.pvalue <= _CLEARLY_LARGE or step > _COARSE_STEP
    count = affordable_resamples(statistic, sample) if is_open and not strategy_of(statistic) else 0
    if count * first.pvalue >= 0.5:
        simulated = _simulate_until_clear(statistic, drawn.placement, count)
        return first if simulated.is_bound and first.pvalue < simulated.pvalue else simulated
    if drawn.is_in_doubt:
        return _medians(statistic, [(sample, drawn.placement)], refine=True)[0].result
    return first


def _simulate_until_clear(statistic: Statistic, placement: Placement, count: int) -> Result:
    """Near a level, a longer simulation keeps its own noise from deciding."""
    found = _simulate(statistic, placement, MonteCarlo(count))
    longer = min(int(_CLOSE_CALL_BUDGET / statistic.cost(placement.y.shape[1])), 8 * count)
    distance = np.abs(found.pvalue - LEVELS).min()
    if longer >= 2 * count and found.pvalue > 0.005 and distance < 3 * found.stderr:
        return _simulate(statistic, placement, MonteCarlo(longer))
    return found


def _medians(
    statistic: Statistic, jobs: list[tuple[Sample, Placement]], refine: bool
) -> list[_Drawn]:
    """Return the median draw of each placement."""
    n, batches = jobs[0][0].y.shape[1], itertools.count()
    method, law = design_law(statistic, n, jobs[0][0].design)
    most = np.minimum(
        [_BUDGET / statistic.cost(n) / len(s.placements) for s, _ in jobs], _MAX_DRAWS
    )
    blocks: list[Result] = []

    def draw(count: int) -> Array:
        start = len(blocks)
        for rows in row_blocks(count, n // 8 + 1):
            size, batch = rows.stop - rows.start, next(batches)
            samples = (
                np.concatenate([placement.dither(batch, size) for _, placement in jobs[some]])
                for some in row_blocks(len(jobs), n * size)
            )
            blocks.append(Result.joined([statistic.evaluate(y, law) for y in samples]))
        return np.hstack([block.pvalue.reshape(len(jobs), -1) for block in blocks[start:]])

    first = _FIRST_DRAWS if most.min() >= _FIRST_DRAWS else _FEWEST_DRAWS
    median = median_over_draws(draw, first, most, refine)
    # Each block lists its draws job by job.
    ends = np.cumsum([len(block.pvalue) for block in blocks])
    rows = np.hstack(
        [each.reshape(len(jobs), -1) for each in np.split(np.arange(ends[-1]), ends[:-1])]
    )
    found = Result.joined(blocks).take(rows[np.arange(len(jobs)), median.draw])
    found = found._replace(stderr=np.hypot(found.stderr, median.stderr), method=method, law=law)
    found = found.with_method("median in cells", count=median.n_draws)
    return [_Drawn(found.one(k), median.is_in_doubt[k], job[1]) for k, job in enumerate(jobs)]


def _simulate(statistic: Statistic, placement: Placement, settings: MonteCarlo) -> Result:
    law = simulated_law(settings, statistic, placement.y.shape[1], placement.recording)
    found = statistic.evaluate(placement.y, law).one()._replace(method=settings.name, law=law)
    return found.with_method("recording simulated", count=settings.n_resamples)
