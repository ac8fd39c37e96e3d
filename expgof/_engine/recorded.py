"""P-values of values that are known only by their cells, such that no single draw decides.

The median p-value over many draws within the cells is valid and keeps the far tails of the null
law, but loses power as cells widen. Simulating the recording itself does not, so it takes over
where the cells are wide and the verdict is open.
"""

import itertools
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import special

from expgof._laws.base import Law
from expgof._null.monte_carlo import MonteCarlo, simulated_law
from expgof._null.selection import design_law, strategy_of
from expgof._preparation.samples import Placement, Sample
from expgof._statistic.statistic import Evaluation, Statistic
from expgof._utils.notes import Note, note
from expgof._utils.rows import row_blocks
from expgof._utils.types import Array

# The levels that people act on. Draws go on while one of them is in doubt.
_LEVELS = np.array([0.1, 0.05, 0.01, 0.001])
_FEWEST_DRAWS, _FIRST_DRAWS, _MAX_DRAWS = 3, 9, 243
# About half a second of work, in passes over one value. Bins have no cheaper way to their p-value.
_BUDGET, _BIN_BUDGET, _CLOSE_CALL_BUDGET = 1.5e7, 1e8, 1.2e7
_N_RESAMPLES, _FEWEST_RESAMPLES = 4999, 999
# In means. Below the first step the median's size stays above 0.04; above the second it is too
# cautious to tell which samples are worth a simulation.
_FINE_STEP, _COARSE_STEP = 0.07, 0.7
# Above this median p-value, a simulation almost never rejects.
_CLEARLY_LARGE = 0.3
_PVALUE = attrgetter("pvalue")


class Finding(NamedTuple):
    """The evaluation of one sample, and the law behind it."""

    evaluation: Evaluation
    method: str
    law: Law
    #: How it was reached, for the summary.
    note: Note
    #: Whether more draws could change a verdict.
    is_in_doubt: bool = False

    @property
    def pvalue(self) -> float:
        return self.evaluation.pvalue.item()

    @property
    def stderr(self) -> float:
        return self.evaluation.stderr.item()


def evaluate_recorded(statistic: Statistic, samples: list[Sample]) -> list[Finding]:
    """Return each sample's largest p-value over its conventions. They share a size and a design."""
    strategy = strategy_of(statistic)
    if type(strategy) is MonteCarlo and all(p.recording for s in samples for p in s.placements):
        found = ([_simulate(statistic, each, strategy) for each in s.placements] for s in samples)
        return [max(each, key=_PVALUE) for each in found]
    firsts = iter(_medians(statistic, [(s, each) for s in samples for each in s.placements], False))
    return [_best(statistic, s, [(next(firsts), each) for each in s.placements]) for s in samples]


def _best(statistic: Statistic, sample: Sample, first: list[tuple[Finding, Placement]]) -> Finding:
    first.sort(key=lambda pair: -pair[0].pvalue)
    best = _refine(statistic, sample, *first[0])
    for finding, placement in first[1:]:
        # Refining moves a p-value by a small factor, which cannot close a wide gap.
        if best.pvalue <= _CLEARLY_LARGE and finding.pvalue >= best.pvalue / 30:
            best = max(best, _refine(statistic, sample, finding, placement), key=_PVALUE)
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


def _refine(statistic: Statistic, sample: Sample, first: Finding, placement: Placement) -> Finding:
    """Simulate the recording where that can tell more than the first draws did."""
    step = np.inf if sample.intervals else sample.provenance.resolution * sample.rate[0]
    is_open = strategy_of(statistic) is None and (
        first.pvalue <= _CLEARLY_LARGE or step > _COARSE_STEP
    )
    count = affordable_resamples(statistic, sample) if is_open else 0
    if not count or first.pvalue < 0.5 / count:
        return _medians(statistic, [(sample, placement)], True)[0] if first.is_in_doubt else first
    simulated = _simulate(statistic, placement, MonteCarlo(count))
    # Near a level, a longer simulation keeps its own noise from deciding.
    longer = min(int(_CLOSE_CALL_BUDGET / statistic.cost(sample.y.shape[1])), 8 * count)
    distance = np.abs(simulated.pvalue - _LEVELS).min()
    if longer >= 2 * count and simulated.pvalue > 0.005 and distance < 3 * simulated.stderr:
        simulated = _simulate(statistic, placement, MonteCarlo(longer))
    is_beyond = simulated.evaluation.is_bound.item() and first.pvalue < simulated.pvalue
    return first if is_beyond else simulated


def _medians(
    statistic: Statistic, jobs: list[tuple[Sample, Placement]], settle: bool
) -> list[Finding]:
    """Return each job's median draw. To settle those, draw on while a level is in doubt."""
    sample, parts = jobs[0][0], list[Evaluation]()
    n = sample.y.shape[1]
    method, law = design_law(statistic, n, sample.design)
    most = np.array(
        [min(_BUDGET / statistic.cost(n) / len(s.placements), _MAX_DRAWS) for s, _ in jobs]
    )
    drawn, count = 0, _FIRST_DRAWS if most.min() >= _FIRST_DRAWS else _FEWEST_DRAWS
    rows, batches = np.empty((len(jobs), 0), dtype=int), itertools.count()
    while True:
        for block in row_blocks(count - drawn, n // 8 + 1):
            size, batch = block.stop - block.start, next(batches)
            for some in row_blocks(len(jobs), n * size):
                y = [placement.dither(batch, size) for _, placement in jobs[some]]
                parts.append(statistic.evaluate(y[0] if len(y) == 1 else np.concatenate(y), law))
            rows = np.hstack([rows, rows.size + np.arange(len(jobs) * size).reshape(-1, size)])
        middle, is_in_doubt = median_draws(Evaluation.join(parts), rows)
        is_in_doubt &= 3 * count <= most
        if not (settle and is_in_doubt.any()):
            how = note("median in cells", count=count)
            return [
                Finding(middle.take(slice(k, k + 1)), method, law, how, is_in_doubt[k])
                for k in range(len(jobs))
            ]
        drawn, count = count, 3 * count


def median_draws(found: Evaluation, rows: Array) -> tuple[Evaluation, Array]:
    """Return the median of each row of draws, and whether others could put it across a level."""
    scores, size = special.ndtri(np.clip(found.pvalue[rows], 1e-300, 1 - 1e-3)), rows.shape[1]
    chosen = np.arange(len(rows)), np.argsort(scores)[:, size // 2]
    # The median of k normal values has sqrt(pi / 2) times the error of their mean.
    error = np.sqrt(np.pi / 2 * scores.var(axis=1, ddof=1) / size)
    density = np.maximum(np.exp(-(scores[chosen] ** 2) / 2) / np.sqrt(2 * np.pi), 1e-300)
    distance = np.abs(scores[chosen][:, None] - special.ndtri(_LEVELS)).min(axis=1)
    middle = found.take(rows[chosen])
    is_in_doubt = (error > 0.01) & (distance < 3 * error)
    return middle._replace(stderr=np.hypot(middle.stderr, density * error)), is_in_doubt


def _simulate(statistic: Statistic, placement: Placement, settings: MonteCarlo) -> Finding:
    law = simulated_law(settings, statistic, placement.y.shape[1], placement.recording)
    how = note("recording simulated", count=settings.n_resamples)
    return Finding(statistic.evaluate(placement.y, law), settings.name, law, how)
