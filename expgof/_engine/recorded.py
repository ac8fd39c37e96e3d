"""P-values of values that are known only by their cells, such that no single draw decides.

The median p-value over many draws within the cells is valid and keeps the far tails of the null
law, but loses power as cells widen. Simulating the recording itself does not, so it takes over
where the cells are wide and the verdict is open.
"""

from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import special

from expgof._laws.base import Law
from expgof._null.monte_carlo import MonteCarlo, simulated_law
from expgof._null.selection import design_law, strategy_of
from expgof._preparation.samples import Placement, Sample
from expgof._statistic.statistic import Evaluation, Statistic
from expgof._utils.rows import row_blocks

# The levels that people act on, as normal scores. Draws go on while one of them is in doubt.
_LEVELS = special.ndtri([0.1, 0.05, 0.01, 0.001])
_FIRST_DRAWS, _MAX_DRAWS = 9, 243
# About half a second of work, in passes over one value. Bins have no cheaper way to their p-value.
_BUDGET, _BIN_BUDGET = 1.5e7, 1e8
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
    note: str = ""
    #: Whether more draws could change a verdict.
    is_in_doubt: bool = False

    @property
    def pvalue(self) -> float:
        return self.evaluation.pvalue.item()


def evaluate_recorded(statistic: Statistic, sample: Sample) -> Finding:
    """Return the largest p-value over the conventions of rounding."""
    strategy, placements = strategy_of(statistic), sample.placements
    if type(strategy) is MonteCarlo and all(each.recording for each in placements):
        return max((_simulate(statistic, each, strategy) for each in placements), key=_PVALUE)
    first = [(_median(statistic, sample, each, settle=False), each) for each in placements]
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
    count = affordable_resamples(statistic, sample) if strategy_of(statistic) is None else 0
    step = np.inf if sample.intervals else sample.provenance.resolution * sample.rate[0]
    is_clear = first.pvalue > _CLEARLY_LARGE and step <= _COARSE_STEP
    if not count or is_clear or first.pvalue < 0.5 / count:
        return _median(statistic, sample, placement, settle=True) if first.is_in_doubt else first
    simulated = _simulate(statistic, placement, MonteCarlo(count))
    is_beyond = simulated.evaluation.is_bound.item() and first.pvalue < simulated.pvalue
    return first if is_beyond else simulated


def _median(statistic: Statistic, sample: Sample, placement: Placement, settle: bool) -> Finding:
    """Return the draw with the median p-value. To settle it, draw on while a level is in doubt."""
    n, parts = sample.y.shape[1], list[Evaluation]()
    method, law = design_law(statistic, n, sample.design)
    most = min(_BUDGET / statistic.cost(n) / len(sample.placements), _MAX_DRAWS)
    drawn, count = 0, _FIRST_DRAWS if most >= _FIRST_DRAWS else 5
    while True:
        for rows in row_blocks(count - drawn, n // 8 + 1):
            y = placement.dither(len(parts), rows.stop - rows.start)
            parts.append(statistic.evaluate(y, law))
        middle, is_in_doubt = median_draw(Evaluation.join(parts))
        if not (settle and is_in_doubt and 3 * count <= most):
            note = f"The p-value is the median over {count} repeatable draws within the cells."
            return Finding(middle, method, law, note, is_in_doubt and 3 * count <= most)
        drawn, count = count, 3 * count


def median_draw(found: Evaluation) -> tuple[Evaluation, bool]:
    """Return the median draw, and whether others could put it across a usual level."""
    scores = special.ndtri(np.clip(found.pvalue, 1e-300, 1 - 1e-3))
    row = np.argsort(scores)[len(scores) // 2]
    # The median of k normal values has sqrt(pi / 2) times the error of their mean.
    error = np.sqrt(np.pi / 2 * scores.var(ddof=1) / len(scores))
    density = max(np.exp(-(scores[row] ** 2) / 2) / np.sqrt(2 * np.pi), 1e-300)
    middle = found.take([row])
    is_in_doubt = error > 0.01 and np.abs(scores[row] - _LEVELS).min() < 3 * error
    return middle._replace(stderr=np.hypot(middle.stderr, density * error)), bool(is_in_doubt)


def _simulate(statistic: Statistic, placement: Placement, settings: MonteCarlo) -> Finding:
    law = simulated_law(settings, statistic, placement.y.shape[1], placement.recording)
    note = (
        "The values were placed at quantiles within their cells, and compared with "
        f"{settings.n_resamples} simulated samples that were recorded alike."
    )
    return Finding(statistic.evaluate(placement.y, law), settings.name, law, note)
