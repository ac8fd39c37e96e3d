"""Gaps in time order, as the log that they stand for."""

from dataclasses import replace

import numpy as np

from expgof._data.dataset import Dataset
from expgof._data.samples import Provenance
from expgof._data.time.scale import Timescale
from expgof._utils.exceptions import RowError
from expgof._utils.types import Array
from expgof.process._log.events import BINNED_FROM, Events, ExactTimes, Source

# Fewer distinct gaps fall in order by chance more than once in 2,500.
_MIN_SORTED = 7


def events_of_gaps(data: Dataset, index: int) -> Events:
    """Return the log that a column of gaps in time order stands for, checked."""
    if data.options.cutoff is not None:
        raise ValueError(
            "cutoff cannot be used with gaps in time order: a gap that was not seen breaks the "
            "order."
        )
    column, labels = data.column(index), None
    records, codes = column.records, np.zeros(len(column.records.values), dtype=np.intp)
    if records.strata is not None and data.auxiliary.strata:
        order = np.argsort(records.strata, kind="stable")
        codes, records = records.strata[order], records.take(order)
        labels = data.auxiliary.strata.labels
    sizes = np.bincount(codes, minlength=len(labels or [0]))
    gaps = np.maximum(records.values - column.loc, 0.0)
    failed = np.ones(len(gaps), dtype=bool) if records.failed is None else records.failed
    last = np.cumsum(sizes) - 1
    if len(early := np.setdiff1d(np.flatnonzero(~failed), last)):
        raise RowError(
            "this gap is censored, but only the last gap of a stratum can be unfinished. Start a "
            "new stratum after it.",
            int(records.rows[early[0]]),
        )
    spans, step = np.bincount(codes, gaps, len(sizes)), column.coarse_step(BINNED_FROM)
    times = np.cumsum(gaps) - (np.cumsum(spans) - spans)[codes]
    events = ExactTimes(
        codes[failed],
        times[failed],
        np.ones(np.count_nonzero(failed), dtype=np.int64),
        records.rows[failed],
        starts=np.zeros(len(sizes)),
        ends=spans,
        opens=np.zeros(len(sizes), dtype=bool),
        closes=failed[last] | (sizes == 0),
        source=Source(
            labels, scale=Timescale(0, "s", "s") if data.columns.durations else Timescale()
        ),
        provenance=_with_warnings(replace(column.provenance, resolution=step), gaps),
        gaps=gaps,
    ).in_canonical_order()
    return events.with_rounded_gaps(step) if step else events


def _with_warnings(provenance: Provenance, gaps: Array) -> Provenance:
    if provenance.n_missing:
        provenance = provenance.with_warning("missing gaps", count=provenance.n_missing)
    return provenance.with_warning("sorted gaps") if _is_sorted(gaps) else provenance


def _is_sorted(gaps: Array) -> bool:
    for part in (gaps[:64], gaps):
        steps = np.diff(part)
        if (steps < 0).any() and (steps > 0).any():
            return False
    return bool(np.count_nonzero(steps) >= _MIN_SORTED - 1)
