"""Failures that were found at uneven visits, and came at some time since the visit before."""

import numpy as np

from expgof._tools.model_check.rounding import Hazards, share_outlasted, step_of
from expgof._tools.response import Outcome
from expgof._utils.types import Array

_MOST_VISITS, _FAILURES_PER_VISIT = 60, 3
# The chance with which times in even steps may be taken for visits.
_FALSE_ALARM = 1e-3
_BISECTIONS = 8


def visits_of(outcome: Outcome) -> Array:
    """Return the few times on which failures are heavily tied, unless even steps explain them."""
    times, counts = np.unique(outcome.times[outcome.failed], return_counts=True)
    is_few = 0 < len(times) <= min(_MOST_VISITS, counts.sum() / _FAILURES_PER_VISIT)
    # No visit finds a failure at time 0.
    if not is_few or times[0] == 0:
        return np.empty(0)
    # A time that one row has to itself was no visit for the others.
    is_shared = (counts > 1) | np.isin(times, outcome.times[~outcome.failed])
    if step := step_of(outcome):
        # Were the times in even steps, the failures at both ends of a gap with k empty steps would
        # each have had a chance of about 2/(k + 2) to miss those. One at each end makes the gap,
        # and the smaller count stands for both, since the density may rise or fall.
        empty = np.maximum(np.rint(np.diff(times) / step) - 1, 0)
        chances = (2 / (empty + 2)) ** (2 * np.minimum(counts[1:], counts[:-1]) - 2)
        if chances.min(initial=1) * len(times) > _FALSE_ALARM:
            return np.empty(0)
    return times[is_shared]


def visit_before(times: Array, visits: Array, inclusive: bool = False) -> Array:
    """Return the last visit before each time, or 0."""
    return np.append(0.0, visits)[visits.searchsorted(times, "right" if inclusive else "left")]


def between_visits(outcome: Outcome, visits: Array, hazards: Hazards, uniforms: Array) -> Outcome:
    """Draw each failure from the model, given that it came since the visit before."""
    y, failed, entry = outcome
    low, high = np.maximum(visit_before(y, visits), entry), y
    at_low, at_high = np.where(low > 0, hazards(low), 0.0), hazards(high)
    target = at_low + share_outlasted(at_high - at_low, uniforms) * (at_high - at_low)
    # Where the model predicts nothing, any time is as likely as another.
    is_flat, flat = ~(at_high > at_low), low + uniforms * (high - low)
    # Visits are too far apart for the hazard to be taken as constant between them.
    for _ in range(_BISECTIONS):
        at_middle = hazards(middle := (low + high) / 2)
        is_later = at_middle < target
        low, at_low = np.where(is_later, [middle, at_middle], [low, at_low])
        high, at_high = np.where(is_later, [high, at_high], [middle, at_middle])
    drawn = low + (high - low) * (target - at_low) / np.maximum(at_high - at_low, 1e-300)
    return outcome._replace(times=np.where(failed, np.where(is_flat, flat, drawn), y))
