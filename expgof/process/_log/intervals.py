"""Counts in intervals whose edges, or whose lengths, are given."""

from dataclasses import replace

import numpy as np

from expgof._utils.types import Array
from expgof.process._log.checks import check_counts, refuse_row
from expgof.process._log.events import Events, ExactTimes, Source
from expgof.process._log.windows import Intervals


def counts_in_intervals(
    cells: Intervals, counts: Array, rows: Array, starts: Array, source: Source
) -> Events:
    """Return the log of intervals in order of stratum and time. NaN counts are unobserved.

    So is any time between two intervals, or before a stratum's first. `rows` are the user's.
    """
    (codes, lower, upper), is_blank = cells, np.isnan(counts)
    ends = starts.copy()
    np.maximum.at(ends, codes, upper)
    before = previous_edges(codes, upper, starts)
    outages = Intervals(codes, before, np.where(is_blank, upper, lower))
    is_real, never = (
        outages.upper - before > 1e-9 * (upper - lower),
        np.zeros(len(ends), dtype=bool),
    )
    events = ExactTimes(
        codes,
        (lower + upper) / 2,
        np.nan_to_num(counts).astype(np.int64),
        rows,
        starts,
        ends,
        opens=never,
        closes=never,
        outages=Intervals(*(each[is_real] for each in outages)),
        source=source._replace(is_table=True),
    )
    table = events.in_intervals(lower, upper).take(~is_blank)
    if not table.spans.sum() > 0:
        raise ValueError("No interval has both a count and some exposure; give at least one.")
    if is_blank.any():
        noted = table.provenance.with_note("blank intervals", count=int(is_blank.sum()))
        table = replace(table, provenance=noted)
    return table.in_canonical_order()


def successive_counts(
    codes: Array, counts: Array, lengths: Array, order: Array, source: Source, rows: Array
) -> Events:
    """Return the log whose clock is the exposure so far. `order` sorts by stratum and time."""
    lengths = np.where(np.isnan(counts) & np.isnan(lengths), 0.0, lengths)
    check_intervals(codes, counts, lengths, source, rows)
    codes, lengths = codes[order], lengths[order]
    ends = np.bincount(codes, lengths, len(source.labels or [0]))
    upper = np.cumsum(lengths) - (np.cumsum(ends) - ends)[codes]
    cells = Intervals(codes, np.maximum(upper - lengths, 0.0), upper)
    return counts_in_intervals(cells, counts[order], rows[order], np.zeros(len(ends)), source)


def check_intervals(
    codes: Array, counts: Array, lengths: Array, source: Source, rows: Array
) -> None:
    """Refuse wrong counts and lengths, which are in the order of the user's rows."""
    check_counts(np.where(np.isnan(counts), 0.0, counts), codes, source.labels, rows)
    problems = {
        "has a missing, negative or infinite exposure": ~((lengths >= 0) & (lengths < np.inf)),
        "has events but no exposure": (lengths == 0) & (counts > 0),
    }
    for problem, wrong in problems.items():
        if wrong.any():
            refuse_row(
                source.labels, codes, wrong, f"{problem}. Correct it, or make its count NaN", rows
            )


def previous_edges(codes: Array, upper: Array, starts: Array) -> Array:
    """Return the end of the interval before each, or the stratum's start for its first."""
    return np.where(np.diff(codes, prepend=-1) > 0, starts[codes], np.roll(upper, 1))
