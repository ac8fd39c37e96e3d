"""Which tick a stamp stands for, and where in its tick a window begins and ends."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from expgof._data.resolution.ticks import Ticks
from expgof._utils.types import Array
from expgof.process._log.events import BINNED_FROM, Events, IntervalTimes

# How many ticks before its stamp an event's tick begins.
_SHIFTS = {"down": 0.0, "up": 1.0, "nearest": 0.5}
# The log-likelihood by which a less plain convention must win.
_CLEARLY, _VERY_CLEARLY = 2.0, 5.0


class _Convention(NamedTuple):
    """The shift, and how many ticks after their own stamps the start and the end truly lie."""

    shift: float
    start_lag: float = 0.0
    end_lag: float = 0.0


def on_ticks(
    events: Events, ticks: Ticks, rounding: str, events_per_bin: float, inferred: Any
) -> IntervalTimes:
    """Return the events in their ticks, by the plainest convention that is not clearly unlikely.

    `inferred` flags, in two rows, the starts and ends that were put at the edge of an event's tick.
    """
    is_calendar = events.scale.are_dates and ticks.step >= 86_400 * events.scale.second
    shifts = [_SHIFTS[rounding]] if rounding in _SHIFTS else list(_SHIFTS.values())
    shifts = [0.0] if is_calendar or ticks.edges is not None else shifts
    costs = _costs(shifts, events_per_bin > BINNED_FROM, len(events.starts) > 1)
    apply = partial(_apply, events, ticks, inferred)
    # The convention matters only where ticks may straddle many edges of the observed time.
    if len(costs) == 1 or events_per_bin * (len(events.starts) + len(events.outages.codes)) < 0.01:
        return apply(next(iter(costs)))
    best = max(costs, key=lambda each: _log_likelihood(apply(each)) - costs[each])
    found = apply(best)
    change = found.spans.sum() - apply(_Convention(best.shift)).spans.sum()
    if abs(change) < 1e-6 * ticks.step:
        return found
    code = "longer windows" if change > 0 else "shorter windows"
    return replace(found, provenance=found.provenance.with_note(code, change=abs(float(change))))


def _costs(shifts: list[float], is_binned: bool, is_fleet: bool) -> dict[_Convention, float]:
    """Return the conventions to try, the plainest first, each with the lead that it needs."""
    costs = {_Convention(shift): _CLEARLY * (k > 0) for k, shift in enumerate(shifts)}
    if shifts[0] == 0 and (is_binned or is_fleet):
        # An end may name the last tick that was observed.
        costs[_Convention(0.0, 0.0, 1.0)] = _CLEARLY if is_binned else _VERY_CLEARLY
    if is_fleet:
        # Windows that were rounded like the events are half a tick off on average.
        for shift in shifts:
            for lags in product((0.0, 0.5 - shift), repeat=2):
                costs.setdefault(_Convention(shift, *lags), _VERY_CLEARLY)
    return costs


def _apply(events: Events, ticks: Ticks, inferred: Any, convention: _Convention) -> IntervalTimes:
    index, back = ticks.index(events.times), convention.shift * ticks.step

    def moved(bounds: Array, lag: float, is_event: Array, is_inferred: Array) -> Array:
        own = ticks.index(bounds)
        lower, width = ticks.edge(own), ticks.edge(own + 1) - ticks.edge(own)
        is_stamp = ~(is_event | is_inferred) & (np.abs(bounds - lower) < 1e-6 * width)
        # Windows that follow from the events move with their ticks.
        return bounds - back * is_inferred + lag * width * is_stamp

    starts = moved(events.starts, convention.start_lag, events.opens, inferred[0])
    ends = moved(events.ends, convention.end_lag, events.closes, inferred[1])
    return replace(events, starts=starts, ends=np.maximum(ends, starts)).in_intervals(
        ticks.edge(index) - back,
        ticks.edge(index + 1) - back,
        ticks=replace(ticks, origin=ticks.origin - back),
        inferred_bounds=inferred,
    )


def _log_likelihood(events: Events) -> float:
    (lower, upper), codes = events.bounds, events.codes
    # An event that bounds its window says nothing of where its tick lies.
    is_free = ~(events.closes[codes] & (events.times >= events.ends[codes]))
    shares = (upper - lower) / np.maximum(events.spans[codes], 1e-300)
    return float((events.counted_by_row * is_free) @ np.log(np.maximum(shares, 1e-30)))
