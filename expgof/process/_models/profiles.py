"""The rate by phase, from the events and the exposure in narrow cells of a cycle.

Three forms compete by penalised likelihood: harmonics of the log-rate, the same outside closed
hours, and steps.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from expgof._distributions.partition import LEAST_EVENTS, Edges, best_partition, penalty_for
from expgof._utils.types import Array

_MOST_HARMONICS, _HIGHEST = 16, 48
# The chance of a false step. A profile that is too plain would make the test reject.
_FALSE_STEP = 0.2
# One busy spell is the peak only if it leads every other by so many standard errors.
_CLEAR_LEAD = 2.5


class Profile(NamedTuple):
    """The rate in each cell, its number of parameters, and what those cost in log-likelihood."""

    rates: Array
    n_parameters: int
    cost: float


def best_profile(edges: Array, counts: Array, exposure: Array) -> Profile:
    """Return the profile on the cells between some phases."""
    phases, is_seen = (edges[:-1] + edges[1:]) / 2, exposure > 0
    penalty = penalty_for(int(np.count_nonzero(counts)), _FALSE_STEP)
    options = [_harmonics(phases, counts, exposure), _steps(counts, exposure, penalty)]
    is_closed, n_runs = closed_cells(counts, exposure, 2 * penalty)
    if n_runs:
        rates, n, cost = _harmonics(phases, counts, exposure * ~is_closed)
        options.append(Profile(rates * ~is_closed, n + 2 * n_runs, cost + 2 * penalty * n_runs))
    return max(options, key=lambda p: special.xlogy(counts, p.rates)[is_seen].sum() - p.cost)


def _harmonics(phases: Array, counts: Array, exposure: Array) -> Profile:
    """Add harmonics one by one. Number j gains Exp(1) by chance, and costs 2 + 2 log j."""
    is_seen = exposure > 0
    orders = np.arange(1, min(_HIGHEST, is_seen.sum() // 2) + 1)
    waves, costs = np.exp(2j * np.pi * orders[:, None] * phases[is_seen]), 2 + 2 * np.log(orders)
    counts, exposure, design = counts[is_seen], exposure[is_seen], np.ones((is_seen.sum(), 1))
    expected, cost = exposure * counts.sum() / exposure.sum(), 0.0
    for _ in range(min(_MOST_HARMONICS, len(orders))):
        # The score statistic of each harmonic, with the earlier ones projected out.
        root = np.sqrt(expected)
        basis, free = np.linalg.qr(design * root[:, None])[0], waves * root
        free -= free @ basis @ basis.T
        scores = np.abs(waves @ (counts - expected)) ** 2 / ((np.abs(free) ** 2).sum(axis=1) + 1e-6)
        j = int((scores - costs).argmax())
        wider = np.column_stack([design, waves[j].real, waves[j].imag])
        better = _poisson_fit(wider, counts, expected)
        if special.xlogy(counts, better / expected).sum() < costs[j]:
            break
        design, expected, cost = wider, better, cost + costs[j]
    rates = np.interp(phases, phases[is_seen], expected / exposure, period=1)
    return Profile(rates, min(design.shape[1], len(counts)), cost)


def _poisson_fit(design: Array, counts: Array, expected: Array) -> Array:
    """Return the expected counts of a log-linear model, by Newton's method from a smaller one."""
    for _ in range(30):
        curvature = design.T * expected @ design + 1e-8 * counts.sum() * np.eye(design.shape[1])
        step = design @ np.linalg.solve(curvature, design.T @ (counts - expected))
        step /= max(step.max() / 2, 1)
        if abs((counts - expected) @ step) < 1e-4:
            break
        expected = np.maximum(expected * np.exp(step), 1e-100)
    return expected * counts.sum() / expected.sum()


def _steps(counts: Array, exposure: Array, penalty: float) -> Profile:
    totals, time = (np.append(0.0, np.cumsum(each)) for each in (counts, exposure))
    cuts = best_partition(Edges(totals, time, LEAST_EVENTS * time[-1] / totals[-1]), penalty)
    rates = np.repeat(np.diff(totals[cuts]) / np.diff(time[cuts]), np.diff(cuts))
    return Profile(rates, 2 * len(cuts) - 3, penalty * (len(cuts) - 2))


def closed_cells(counts: Array, exposure: Array, least: float) -> tuple[Array, int]:
    """Flag the runs with no event where `least` were due, and count them."""
    runs = np.cumsum(counts > 0) % np.count_nonzero(counts)
    due = np.bincount(runs, exposure * (counts == 0)) * counts.sum() / exposure.sum()
    return (due > least)[runs] & (counts == 0), int(np.count_nonzero(due > least))


def busy_times(rates: Array, counts: Array, exposure: Array) -> dict[str, Any]:
    """Describe a cycle with several busy spells, if none of them is clearly its peak.

    Return the share of the time that they take, and the observed rates within and outside them.
    """
    is_busy = rates > counts.sum() / exposure.sum() * (1 + 1e-9)
    begins = is_busy & ~np.roll(is_busy, 1)
    if (n_spells := np.count_nonzero(begins)) < 2:
        return {}
    spells = np.cumsum(begins) % n_spells
    n, time = (np.bincount(spells, each * is_busy) + 1e-300 for each in (counts, exposure))
    # The logarithm of a rate from n events has the variance 1 / n.
    logs, top = np.log(n / time), spells[rates.argmax()]
    leads = np.delete((logs[top] - logs) / np.sqrt(1 / n[top] + 1 / n), top)
    if leads.min() > _CLEAR_LEAD:
        return {}
    observed = [counts @ own / max(exposure @ own, 1e-300) for own in (is_busy, ~is_busy)]
    return {"busy": float(time.sum() / exposure.sum()), "busy_rates": list(map(float, observed))}
