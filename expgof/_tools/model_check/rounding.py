"""Rounded and tied times, drawn within their intervals so that the residuals are continuous."""

from collections.abc import Callable

import numpy as np

from expgof._data.resolution.grid import detect_grid
from expgof._tools.response import Outcome
from expgof._utils.notes import Note, note
from expgof._utils.types import Array

# How far below a recorded time its interval begins, in steps.
_CONVENTIONS = {"to the nearest": 0.5, "down": 0.0, "up": 1.0}
_COARSEST_STEP = 0.125
#: Returns each row's cumulative hazard at its own time.
Hazards = Callable[[Array], Array]


def step_of(outcome: Outcome) -> float:
    """Return the step to which the failure times were rounded, or 0 if no two are tied."""
    failures = np.sort(outcome.times[outcome.failed])
    grid = None if np.diff(failures).all() else detect_grid(failures, 0.0)
    return 0.0 if grid is None else grid.step


def unrounded(
    outcome: Outcome, step: float, hazards: Hazards, uniforms: Array
) -> tuple[Outcome, list[Note]]:
    """Draw each time within its interval, under the rounding that the model makes likeliest."""
    (y, failed, entry), candidates = outcome, {}
    at_entry = hazards(entry) if entry.any() else 0.0
    for name, below in _CONVENTIONS.items():
        # Where no time is 0, the first interval reaches down to 0. Rounding up gives no zeros.
        low = np.where(y <= min(y.min(), step), 0.0, y - below * step)
        low, high = np.maximum(low, entry), y + (1 - below) * step
        if high.min() > 0:
            at_low = hazards(np.maximum(low, 1e-9 * step))
            candidates[name] = low, high, at_low - at_entry, hazards(high) - at_low
    name = max(candidates, key=lambda name: _log_likelihood(*candidates[name][2:], failed))
    low, high, _, rise = candidates[name]
    times = low + share_outlasted(rise, uniforms) * (high - low)
    # Those still running at the last time were stopped then, and not rounded to it. They outlasted
    # any failure that was recorded at that time.
    is_last = y == y.max()
    times = np.where(is_last & ~failed, high if failed[is_last].any() else y, times)
    notes = [note("drawn within steps", step=step, convention=name)]
    if step > _COARSEST_STEP * np.sum(y - entry) / failed.sum():
        notes.append(note("coarse steps"))
    return outcome._replace(times=times), notes


def within_ties(
    outcome: Outcome, step: float, hazards: Hazards, at_times: Array, uniforms: Array
) -> Array:
    """Return cumulative hazards under a step function, with each failure drawn within its step.

    Such a model learnt the times as they were recorded, so however they were rounded, a failure
    lies in the rise of the hazard that ends at its time, and a censored row outlasted that rise.
    """
    y, failed, entry = outcome
    distinct, codes, counts = np.unique(y[failed], return_inverse=True, return_counts=True)
    if (counts == 1).all():
        return at_times
    # Tied failures may have been found at a visit, and then came at any time since the last one.
    low = y.copy()
    low[failed] = np.where(counts > 1, np.append(-1.0, distinct[:-1]), distinct - step)[codes]
    at_low = hazards(np.where(entry > 0, np.maximum(low, entry), low))
    return at_low + share_outlasted(at_times - at_low, uniforms) * (at_times - at_low)


def share_outlasted(rise: Array, uniforms: Array) -> Array:
    """Draw where in its interval a failure lies, given the rise of the cumulative hazard over it.

    The share s has the distribution function (1 - exp(-rise s)) / (1 - exp(-rise)); this is its
    inverse.
    """
    rise = np.maximum(np.nan_to_num(rise), 1e-9)
    return -np.log1p(uniforms * np.expm1(-rise)) / rise


def _log_likelihood(at_low: Array, rise: Array, failed: Array) -> float:
    """Return that of the intervals, with the level fitted, since rounding biases a model's.

    A row outlasts the start of its interval with the chance exp(-at_low). It then fails within it
    with the chance 1 - exp(-rise), or is censored half way through.
    """
    is_known = ~np.isnan(rise)
    at_low, rise, failed = at_low[is_known], rise[is_known], failed[is_known]
    level = failed.sum() / np.sum(at_low + rise / 2)
    within = np.log(np.maximum(-np.expm1(-level * rise), 1e-300))
    return float(np.sum(np.where(failed, within, -level * rise / 2) - level * at_low))
