"""From event times and their window to gaps in time order."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from expgof._preparation.inputs import check_same_order
from expgof._preparation.records import read_strata
from expgof._times.moments import (
    Moments,
    convert_ticks,
    differences,
    on_one_clock,
    read_like,
    read_moments,
)
from expgof._utils.exceptions import RowError, SampleSizeError
from expgof._utils.types import Array


class Timeline(NamedTuple):
    """The gaps of each stratum in turn, with the arguments of `fit` that go with them."""

    #: Numbers, or seconds for dates and durations.
    gaps: Array
    event: Array | None
    strata: Array | None
    #: The time at which each gap ends, and the one at which the first begins.
    ends: Array
    origin: Any
    in_seconds: bool


def read_timeline(times: Any, start: Any, end: Any, strata: Any) -> Timeline:
    """Sort the times of each stratum, and take the gaps from `start` through them to `end`."""
    moments = read_moments(times)
    if not len(moments.ticks):
        raise SampleSizeError("times is empty; give at least a few events.")
    codes, labels = np.zeros(len(moments.ticks), dtype=np.intp), [None]
    if strata is not None:
        check_same_order(strata, "strata", times)
        codes, labels = read_strata(strata, len(codes))
    bounds = {
        name: _read_bound(value, name, labels, moments)
        for name, value in (("start", start), ("end", end))
        if value is not None
    }
    (ticks, *limits), unit = on_one_clock([moments, *bounds.values()])
    window = dict(zip(bounds, limits, strict=True))
    for name, limit in window.items():
        outside = ticks < limit[codes] if name == "start" else ticks > limit[codes]
        if outside.any():
            side = "before start" if name == "start" else "after end"
            problem = (
                f"{outside.sum()} time(s) lie {side}, outside the window. Remove them, or widen it."
            )
            raise RowError(problem, int(outside.argmax()))

    ticks = np.sort(ticks) if strata is None else _by_stratum(ticks, codes)
    pieces = []
    for code, own in enumerate(np.split(ticks, np.cumsum(np.bincount(codes))[:-1])):
        # A bound on an event says only that observation began or ended with it.
        before = (
            window["start"][[code]]
            if "start" in window and window["start"][code] < own[0]
            else own[:0]
        )
        after = (
            window["end"][[code]] if "end" in window and window["end"][code] > own[-1] else own[:0]
        )
        points = np.concatenate([before, own, after])
        event = np.arange(len(points) - 1) < len(points) - 1 - len(after)
        pieces.append(
            (differences(points), event, np.full(len(event), code), points[1:], points[:1])
        )
    gaps, event, members, ends, origins = map(np.concatenate, zip(*pieces, strict=True))
    if not event.any():
        raise SampleSizeError("times holds too few events to give a gap; give at least a few.")
    return Timeline(
        gaps.astype(float) if unit is None else convert_ticks(gaps, unit, "s"),
        None if event.all() else event,
        None if strata is None else np.fromiter(labels, object)[members],
        _as_given(ends, unit, moments.are_dates),
        _as_given(origins, unit, moments.are_dates)[0],
        unit is not None,
    )


def _by_stratum(ticks: Array, codes: Array) -> Array:
    order = np.argsort(ticks)
    return ticks[order[np.argsort(codes[order], kind="stable")]]


def _read_bound(value: Any, name: str, labels: list[Any], times: Moments) -> Moments:
    """Return one bound for each stratum, from one for all or a mapping by label."""
    if isinstance(value, Mapping) or hasattr(value, "iloc"):
        if absent := [label for label in labels if label not in value]:
            raise ValueError(
                f"{name} has no entry for the stratum {absent[0]!r}; give one for each."
            )
        values = [value[label] for label in labels]
    elif np.ndim(value):
        raise ValueError(f"{name} must be one time, or a dict with one for each stratum.")
    else:
        values = [value] * len(labels)
    return read_like(values, name, times)


def _as_given(ticks: Array, unit: str | None, are_dates: bool) -> Array:
    if unit is None or ticks.dtype == object:
        return ticks
    return ticks.view(f"{'M' if are_dates else 'm'}8[{unit}]")
