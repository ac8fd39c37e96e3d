"""Columns that are often mistaken for waiting times."""

import re

import numpy as np

from expgof._utils.types import Array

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
