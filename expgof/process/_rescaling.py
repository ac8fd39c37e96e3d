"""Time rescaling: under a true model of the intensity, the rescaled gaps are Exp(1)."""

from collections.abc import Callable
from datetime import timedelta, timezone
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from expgof._data.inputs import check_same_order, read_columns
from expgof._data.time.moments import Moments, read_like, read_moments
from expgof._utils.sampling import resolve_seed, stream
from expgof._utils.types import Array, RandomState

_RESCALING_STREAM = 5


def rescale(
    times: ArrayLike, cumulative_intensity: Callable[[Any], Any] | ArrayLike, *, start: Any = None
) -> Array:
    """Return the gaps of the integrated intensity between successive events.

    Parameters
    ----------
    times : array-like of shape (n_events,)
        The times of the events, in any order.
    cumulative_intensity : callable or array-like of shape (n_events,)
        The integral of the model's intensity, as a function of an array of times in rising order,
        or as its value at each of `times`.
    start : time, default=None
        When observation began, to get the gap before the first event too. It needs a function.

    Returns
    -------
    ndarray of shape (n_events - 1,), or (n_events,) with `start`
        Gaps in time order, for ``PoissonProcessTest(rate=1)``. If the model was fitted on these
        events, calibrate with :class:`expgof.ParametricBootstrap`.

    See Also
    --------
    rescale_binned : For a model in time bins.
    PoissonProcessTest : Tests the result, with ``rate=1``.

    Examples
    --------
    >>> from expgof.process import rescale
    >>> rescale([1.0, 3.0, 2.0], lambda t: t**2)
    array([3., 5.])
    """
    moments = read_moments(times)
    order = np.argsort(moments.ticks, kind="stable")
    if callable(cumulative_intensity):
        points = np.asarray(times)[order]
        if start is not None:
            points = _with_start(points, read_like([start], "start", moments))
        integral = _one_column(cumulative_intensity(points), "cumulative_intensity", len(points))
    elif start is not None:
        raise ValueError("start needs cumulative_intensity as a function; or add it to times.")
    else:
        check_same_order(cumulative_intensity, "cumulative_intensity", times)
        integral = _one_column(cumulative_intensity, "cumulative_intensity", len(order))[order]
    gaps = np.diff(integral)
    if (gaps < 0).any():
        raise ValueError(
            f"cumulative_intensity falls between {np.sum(gaps < 0)} pair(s) of successive times. "
            "Give the integral of the intensity, not the intensity itself."
        )
    return gaps


def rescale_binned(
    events: ArrayLike, probabilities: ArrayLike, random_state: RandomState = 0
) -> Array:
    """Return the rescaled gaps for a model in time bins (Haslinger, Pipa & Brown 2010).

    Each empty bin adds ``-log(1 - p)``, and an event's bin adds ``-log(1 - r p)`` with r uniform.
    Adding up p itself would reject true models.

    Parameters
    ----------
    events : array-like of shape (n_bins,)
        1 or True for each bin with an event, and 0 or False for the rest.
    probabilities : array-like of shape (n_bins,)
        The model's chance of an event in each bin, given the past.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the draws r.

    Returns
    -------
    ndarray of shape (n_events,)
        Gaps in time order, the first from the first bin.

    See Also
    --------
    rescale : For a model in continuous time.

    Examples
    --------
    A true model gives gaps of mean 1:

    >>> import numpy as np
    >>> from expgof.process import rescale_binned
    >>> chances = np.tile([0.1, 0.6], 5000)
    >>> events = np.random.default_rng(0).random(10_000) < chances
    >>> round(float(rescale_binned(events, chances).mean()), 1)
    1.0
    """
    flags = _one_column(events, "events", np.size(events), allow_flags=True)
    check_same_order(probabilities, "probabilities", events)
    chances = _one_column(probabilities, "probabilities", len(flags))
    if not np.isin(flags, (0, 1)).all():
        raise ValueError(
            "events must hold 0 or 1 for each bin; use narrower bins if some hold more."
        )
    if ((chances < 0) | (chances > 1)).any():
        raise ValueError(
            "probabilities must lie from 0 to 1; for an intensity, give 1 - exp(-intensity * "
            "width)."
        )
    if (impossible := chances == 1 - flags).any():
        raise ValueError(
            f"The model gives what happened in bin {impossible.argmax()} no chance at all, so it "
            "is wrong."
        )
    bins = np.flatnonzero(flags)
    if not len(bins):
        raise ValueError("events holds no event, so there is no gap.")
    shares = np.ones(bins[-1] + 1)
    shares[bins] = stream(resolve_seed(random_state), _RESCALING_STREAM).random(len(bins))
    return np.add.reduceat(-np.log1p(-shares * chances[: len(shares)]), np.append(0, bins[:-1] + 1))


def _with_start(times: Array, start: Moments) -> Array:
    """Return the times after the start, which takes their type."""
    first = start.ticks
    if start.unit is not None:
        first = first.astype(np.int64).view(f"{'M' if start.are_dates else 'm'}8[{start.unit}]")
    if start.unit is not None and times.dtype.kind == "O":
        shift = first[0] - _as_numpy(times[0])
        first = np.array([_shifted(times[0], shift.astype("m8[us]").item())])
    if first[0] > times[0]:
        raise ValueError("start is after the first event; give an earlier one.")
    return np.concatenate([first, times])


def _as_numpy(time: Any) -> Any:
    found = read_moments([time])
    return (np.datetime64 if found.are_dates else np.timedelta64)(found.ticks[0], found.unit)  # type: ignore[call-overload]


def _shifted(time: Any, shift: timedelta) -> Any:
    # Python adds on the wall clock, which daylight saving upsets.
    zone = getattr(time, "tzinfo", None)
    return (
        time + shift if zone is None else (time.astimezone(timezone.utc) + shift).astimezone(zone)
    )


def _one_column(values: Any, name: str, length: int, allow_flags: bool = False) -> Array:
    column = read_columns(values, name, allow_flags).values
    if column.shape != (1, length) or not np.isfinite(column).all():
        raise ValueError(
            f"{name} must give {length} finite numbers in one dimension; got shape "
            f"{np.shape(values)}."
        )
    return column[0]
