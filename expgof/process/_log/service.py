"""Which units of a fleet are still in service when its log ends."""

import numpy as np

from expgof._utils.types import Array


def retired_units(ends: Array, are_dates: bool, stated_end: float = np.nan) -> Array:
    """Flag the units whose observation ended before the log's did. An end of NaN is not known.

    Plain numbers may be the units' own ages, which differ although all are in service. They are
    taken as one calendar only if the log has a stated end, or if several units share the last.
    """
    last = np.fmax.reduce(ends, initial=stated_end)
    is_calendar = are_dates or not np.isnan(stated_end) or np.count_nonzero(ends == last) > 1
    return (ends < last) & is_calendar
