"""Which units of a fleet are still in service when its log ends."""

import numpy as np

from expgof._utils.types import Array


def end_of_fleet(starts: Array, ends: Array, are_dates: bool, stated_end: float = np.nan) -> float:
    """Return when a fleet's log ends. A unit whose own end is earlier is out of service.

    Plain numbers may be the units' own ages, which differ although all are in service. The result
    is then NaN, unless the log has a stated end, or several units share the last one: half of all,
    or any that began apart.
    """
    last = np.fmax.reduce(ends, initial=np.nan)
    own = starts[ends == last]
    is_shared = len(own) > 1 and (2 * len(own) >= len(ends) or np.ptp(own) > 0)
    return float(last) if np.isnan(stated_end) and (are_dates or is_shared) else stated_end
