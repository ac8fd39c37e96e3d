"""The events of a log as they were given, before their clock is known."""

import numpy as np

from expgof._utils.types import Array
from expgof.process._log.checks import check_counts, check_far_dates, check_windows
from expgof.process._log.events import Events, ExactTimes, Source
from expgof.process._log.windows import Intervals, time_order


def raw_events(
    codes: Array,
    times: Array,
    counts: Array | None,
    rows: Array,
    starts: Array,
    ends: Array,
    outages: Intervals,
    source: Source,
) -> Events:
    """Return some of the user's rows, in any order, as checked events. NaN bounds are unknown."""
    sizes = np.ones(len(times)) if counts is None else counts
    is_blank = np.isnan(sizes)
    check_counts(sizes := np.where(is_blank, 0.0, sizes), codes, source.labels, rows)
    order, never = time_order(codes, times), np.zeros(len(starts), dtype=bool)
    blank_rows = rows[is_blank] if is_blank.any() else None
    source = source._replace(is_table=counts is not None, blank_rows=blank_rows)
    own = codes[order], times[order], sizes[order].astype(np.int64), rows[order]
    events = ExactTimes(*own, starts, ends, never, never, outages, source)
    check_windows(events)
    check_far_dates(events)
    return events.in_canonical_order()
