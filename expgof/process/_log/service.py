"""Which units of a fleet are still in service when its log ends."""

import numpy as np

from expgof._utils.types import Array


def end_of_fleet(ends: Array, are_dates: bool, stated_end: float = np.nan) -> float:
    """Return when a fleet's log ends. A unit whose own end is earlier is out of service.

    Plain numbers may be the units' own ages, which differ although all are in service. The result
    is then NaN, unless the log has a stated end, or several units share the last.
    """
    last = np.fmax.reduce(ends, initial=np.nan)
    is_calendar = are_dates or np.count_nonzero(ends == last) > 1
    return float(last) if np.isnan(stated_end) and is_calendar else stated_end
