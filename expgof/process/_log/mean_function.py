"""Nelson's mean cumulative function of a fleet, and its variance (Lawless & Nadeau 1995)."""

from typing import NamedTuple

import numpy as np

from expgof._utils.rows import row_blocks
from expgof._utils.types import Array
from expgof.process._log.events import Events, IntervalTimes
from expgof.process._log.windows import keys


class MeanFunction(NamedTuple):
    """The mean count of a unit by some times, and its standard error."""

    means: Array
    stderrs: Array


def mean_function(events: Events, at: Array) -> MeanFunction:
    """Return the estimate at some sorted times. Its error holds for any process."""
    observed, used = events.observed, events.counts > 0
    codes, times = events.codes[used], events.times[used]
    # A stamp on a coarse clock may lie just outside its window.
    times = (
        observed.at(codes, events.operational_time[used])
        if isinstance(events, IntervalTimes)
        else times
    )
    counts = events.counted_by_row[used]
    at_risk, order = np.maximum(observed.n_observed(times), 1), np.argsort(times, kind="stable")
    rises, ordered = counts / at_risk, times[order]
    means, shared = (np.append(0, np.cumsum(each[order])) for each in (rises, rises / at_risk))
    own, own_keys = np.append(0, np.cumsum(rises)), keys(codes, times)
    strata, is_real = np.arange(len(events.starts))[:, None], observed.upper > observed.lower
    first = ordered.searchsorted(observed.lower[is_real])[:, None]
    last = ordered.searchsorted(observed.upper[is_real], "right")[:, None]
    so_far, variances = ordered.searchsorted(at, "right"), np.empty(len(at))
    for block in row_blocks(len(at), len(observed.codes)):
        # Each unit's own rises, less its share of all rises while it was observed.
        excess = (
            own[own_keys.searchsorted(keys(strata, at[block]), "right")]
            - own[codes.searchsorted(strata)]
        )
        shares = shared[np.clip(so_far[block], first, last)] - shared[first]
        np.subtract.at(excess, observed.codes[is_real], shares)
        variances[block] = (excess**2).sum(axis=0)
    # A unit that is observed alone has no other to differ from, so Poisson's variance stands in.
    alone = np.append(0, np.cumsum((counts * (at_risk == 1))[order])) * (len(events.starts) > 1)
    return MeanFunction(means[so_far], np.sqrt(variances + alone[so_far]))
