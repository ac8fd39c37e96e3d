"""Failures and exposure, from lifetimes or from a log."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from expgof._data.inputs import read_columns
from expgof._data.options import PreparationParameters, read_options
from expgof._data.records import read_all_auxiliary, read_records
from expgof._distributions.lifetimes import Observations
from expgof._rates.estimate import RateEstimate
from expgof._reporting.notes import worded
from expgof._utils.exceptions import ExponentialityWarning
from expgof.process._log.log import EventLog, events_of


def estimate_rate(
    x_or_log: ArrayLike | EventLog,
    *,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    stopped_at: str | None = None,
) -> RateEstimate:
    """Return the rate of some lifetimes, or of a log, with its bounds. It needs no failure.

    Parameters
    ----------
    x_or_log : array-like of shape (n_samples,), or EventLog
        Lifetimes, which are taken as recorded; or a log.
    event, entry, counts : array-like of shape (n_samples,), default=None
        For lifetimes, as in :meth:`ExponentialityTest.fit`.
    stopped_at : {"time", "failure"}, default=None
        None is "failure" if no unit was censored but at the last failure, or if every window of a
        log ends with an event. Otherwise it is "time", whose bound is the safer.

    Returns
    -------
    RateEstimate
        The estimate, whose methods give the bounds.

    See Also
    --------
    RateEstimate : The same from a count and an exposure.
    expgof.process.PoissonProcessTest : Tests that the rate is constant.

    Examples
    --------
    >>> from expgof import estimate_rate
    >>> estimate_rate([150, 250, 200, 400], event=[0, 0, 0, 0])
    The MTBF is at least 334, with 95% confidence (no failure in a time of 1,000).
    """
    auxiliary: dict[str, Any] = {"event": event, "entry": entry, "counts": counts}
    if isinstance(x_or_log, EventLog):
        if any(part is not None for part in auxiliary.values()):
            raise ValueError(
                "A log has its own windows and counts; leave event, entry and counts out."
            )
        events = events_of(x_or_log)
        for warning in events.provenance.warnings:
            warnings.warn(f"In this log, {worded(warning)}.", ExponentialityWarning, stacklevel=2)
        n, exposure, unit = events.counted.sum(), x_or_log.exposure, events.scale.name
        ends_with_failure = bool(events.closes[events.spans > 0].all())
    else:
        n, exposure, unit, ends_with_failure = _of_lifetimes(x_or_log, auxiliary)
    if not exposure > 0:
        raise ValueError("The data hold no observed time; give a window, or later times.")
    stopped_at = stopped_at or ("failure" if ends_with_failure and n else "time")
    return RateEstimate(n, exposure, stopped_at=stopped_at, unit=unit)


def _of_lifetimes(x: Any, auxiliary: dict[str, Any]) -> tuple[Any, float, str | None, bool]:
    columns = read_columns(x)
    if len(columns.values) != 1:
        raise ValueError(f"A rate is of one sample, but X has {len(columns.values)} columns.")
    options = read_options(PreparationParameters(), columns.durations)
    try:
        records = read_records(
            columns, 0, read_all_auxiliary(x, columns, options, **auxiliary), options
        )[0]
    except ValueError as error:  # This function has no option that omits.
        error.args = (
            str(error.args[0]).replace(", or pass nan_policy='omit'", ""),
            *error.args[1:],
        )
        raise
    times, ones = records.values, np.ones(len(records.values))
    failed = ones > 0 if records.failed is None else records.failed
    entry = 0 * ones if records.entry is None else records.entry
    sizes = ones if records.counts is None else records.counts
    likelihood = Observations(
        times, np.where(failed, times, np.inf), entry, sizes
    ).rate_likelihood()
    ends_with_failure = (times[~failed] == times[failed].max(initial=-1)).all()
    unit = "seconds" if columns.durations else None
    return likelihood.n_exact, likelihood.exposure, unit, bool(ends_with_failure)
