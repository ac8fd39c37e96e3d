"""Columns that are often mistaken for waiting times."""

import re
from typing import Any

import numpy as np

from expgof._utils.types import Array

# A first event within so many mean gaps of 0 suggests a clock that started there.
_NEAR_ZERO = 10
# Fewer rows of a log show no pattern that is worth a hint.
_FEWEST_HINTED = 10
_TIME_NAME = re.compile(r"stamp|date|when|arrival|epoch|clock|cumul|event.?time|^.?time.?$", re.I)
_COUNT_NAME = re.compile(r"count|number|\bnum\b|\bn_|per[ _]|events|tickets|calls|faults", re.I)
_FEWEST, _LARGEST_COUNT = 10, 100


def looks_like(values: Array, name: str, is_rejected: bool) -> str | None:
    """Return "times" or "counts" if the values, with their heading, suggest so."""
    if len(values) < _FEWEST:
        return None
    head = values[:100]
    if (head[1:] >= head[:-1]).all() and (values[1:] >= values[:-1]).all():
        # Sorted lifetimes thin out: the last tenth of exponential ones spans half their range.
        is_even = values[-1] - values[-1 - len(values) // 10] < (values[-1] - values[0]) / 3
        return "times" if _TIME_NAME.search(name) or (is_rejected and is_even) else None
    if head.max() > _LARGEST_COUNT or (head != np.rint(head)).any():
        return None
    # The variance of counts is near their mean, and that of waiting times near its square.
    is_tight = head.var() < 2 * head.mean() < 60
    return "counts" if _COUNT_NAME.search(name) or (is_rejected and is_tight) else None


def doubts_on_log(
    times: Array, counts: Array | None, are_alone: bool, may_begin_at_zero: bool
) -> dict[str, Any]:
    """Return whether the rows of a log look like something else, by the code of each note.

    `are_alone` says that no other column gives the times a meaning.
    """
    if counts is not None:
        only_rise = (
            len(counts) >= _FEWEST_HINTED and (np.diff(counts) >= 0).all() and np.ptp(counts)
        )
        return {"running totals": only_rise}
    signs: dict[str, Any] = {"even steps": are_alone and _come_evenly(times)}
    if times.dtype.kind == "M":  # Dates can only be times.
        return signs
    is_near_zero = 0 < times.min() * len(times) < _NEAR_ZERO * np.ptp(times)
    return signs | {
        "no order": are_alone and _are_in_no_order(times),
        "near zero": may_begin_at_zero and is_near_zero,
    }


def _come_evenly(times: Array) -> bool:
    steps = np.sort(np.diff(np.sort(times[:1000]))).astype(float)
    # Months differ by a tenth, and working days skip weekends.
    return len(steps) >= _FEWEST_HINTED and 0 < steps[len(steps) // 2] < 1.15 * steps[0]


def _are_in_no_order(times: Array) -> bool:
    """A log runs one way, bar a few late rows."""
    steps = np.diff(times)
    against = min((steps > 0).sum(), (steps < 0).sum())
    return len(times) >= _FEWEST_HINTED and against > np.count_nonzero(steps) / 4
