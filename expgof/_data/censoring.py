"""Censoring and late entry: from time on test to scaled order statistics."""

from dataclasses import replace
from typing import Any

import numpy as np

from expgof._data.samples import Provenance, Sample, nothing_to_test
from expgof._utils.multiplicity import fisher
from expgof._utils.notes import note
from expgof._utils.rows import countdown, gaps, mean
from expgof._utils.types import Array


def scaled_order_statistics(
    times: Array, failed: Array | None, entry: Array | None, unit: float, provenance: Provenance
) -> Sample:
    """Return the sample that has the same total time on test between its failures.

    `times` and `entry` count from the threshold, in multiples of `unit`.
    """
    if (failed is None and entry is None) or not len(times):
        y, after_last = np.sort(times), 0.0
    else:
        [y], [after_last] = complete_rows(times[None], failed, entry)
    total = y.sum()
    if total == 0:
        return nothing_to_test(len(y), provenance, note("no time"))
    provenance = with_time_after_last(provenance, np.array([after_last / total]), len(y))
    per_failure = np.array([(total + after_last) / len(y) * unit])
    return Sample((y * (1 / mean(y)))[None], 1 / per_failure, provenance)


def with_time_after_last(provenance: Provenance, ratios: Array, n_failures: Any) -> Provenance:
    """Check the time after each stratum's last failure, given its ratio to the time before."""
    is_open = 1 + ratios > 1
    if not is_open.any():
        return provenance
    # Each (1 + ratio)^-n is a p-value; Fisher's method joins them.
    pvalue, _ = fisher(-(n_failures * np.log1p(ratios)).sum(), is_open.sum())
    departure = "the time on test after the last failure is too long"
    return replace(provenance, open_ended=True).with_side_check(departure, pvalue)


def complete_rows(times: Array, failed: Array | None, entry: Array | None) -> tuple[Array, Array]:
    """Return each row's complete sample, and its time on test after the last failure.

    The rows share their entry times, and must have equally many failures.
    """
    n = times.shape[1]
    is_failure = np.broadcast_to(True if failed is None else failed, times.shape)
    is_late = entry is not None and entry.any()
    if is_late:
        times = np.column_stack([times, np.broadcast_to(entry, times.shape)])  # type: ignore[arg-type]
        is_failure = np.column_stack([is_failure, np.zeros_like(is_failure)])
    order = np.argsort(times, axis=1)
    at_risk = countdown(n)
    if is_late:
        changes = np.where(order < n, -1.0, 1.0)
        at_risk = np.cumsum(changes, axis=1) - changes
    order += times.shape[1] * np.arange(len(times))[:, None]
    # Summing each run of pieces by itself keeps short gaps accurate and ties at exactly 0.
    pieces = np.zeros((len(times), times.shape[1] + 1))
    starts = np.ones(pieces.shape, dtype=bool)
    pieces[:, :-1], starts[:, 1:] = at_risk * gaps(times.take(order)), is_failure.take(order)
    sums = np.add.reduceat(pieces.ravel(), np.flatnonzero(starts)).reshape(len(times), -1)
    return np.cumsum(sums[:, :-1] / countdown(sums.shape[1] - 1), axis=1), sums[:, -1]
