"""What the rows of a table show about the labels that they have."""

import numpy as np

from expgof._data.labels import BLANK
from expgof._utils.types import Array
from expgof.process._log.frames.table import EventTable
from expgof.process._log.windows import time_order

# Months differ in length by a tenth.
_EVEN = 1.15


def are_runs(codes: Array, times: Array) -> bool:
    """Tell whether each value has a stretch of time to itself. Two must have several rows."""
    codes, times = codes[codes != BLANK], times[codes != BLANK]
    sizes = np.bincount(codes)
    first, last = np.full((2, len(sizes)), np.nan)
    np.fmin.at(first, codes, times)
    np.fmax.at(last, codes, times)
    order = np.lexsort((last, first))
    return bool((sizes > 1).sum() > 1 and not (last[order][:-1] > first[order][1:]).any())


def has_conflicts(table: EventTable, owners: Array) -> Array:
    """Flag the owners of rows, such as units, whose rows state more than one window."""
    n = max(owners.max(initial=0) + 1, table.n_units)
    if "entry" in table.columns:
        order = time_order(owners, table.times)
        overlaps = table.columns["entry"][order][1:] < table.times[order][:-1]
        found = np.bincount(owners[order][1:], overlaps & (np.diff(owners[order]) == 0), n) > 0
    else:
        found = np.bincount(owners, table.is_end, n) > 1
    for side in table.columns.keys() & {"start", "end"}:
        earliest, latest = np.full((2, n), np.nan)
        np.fmin.at(earliest, owners, table.columns[side])
        np.fmax.at(latest, owners, table.columns[side])
        found |= earliest < latest
    return found


def shares_times(table: EventTable, codes: Array) -> bool:
    """Tell whether two rows of one unit and time have different values."""
    order = time_order(table.codes, table.times)
    return bool((np.diff(codes[order])[_steps(table, order) == 0] != 0).any())


def has_even_steps(table: EventTable) -> bool:
    """Tell whether most rows come one step after the row before them, as in a daily table."""
    steps = _steps(table, time_order(table.codes, table.times))
    steps = np.sort(steps[steps > 0])
    return bool(len(steps) and steps[(len(steps) - 1) // 2] < _EVEN * steps[0])


def has_holes(table: EventTable) -> bool:
    """Tell whether some row comes more than one step after the row before it."""
    steps = _steps(table, time_order(table.codes, table.times))
    steps = steps[steps > 0]
    return bool(len(steps) and steps.max() > _EVEN * steps.min())


def _steps(table: EventTable, order: Array) -> Array:
    """Return the time from each row to the next; NaN where that is of another unit."""
    return np.where(np.diff(table.codes[order]) == 0, np.diff(table.times[order]), np.nan)
