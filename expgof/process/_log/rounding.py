"""Which tick a stamp stands for, and where in its tick a window begins and ends."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from expgof._utils.types import Array
from expgof.process._log.events import COUNTED, Events, Ticks

# How many ticks before its stamp an event's tick begins.
_SHIFTS = {"down": 0.0, "up": 1.0, "nearest": 0.5}
# The log-likelihood by which a less plain reading must win.
_CLEARLY = 2.0


class _Reading(NamedTuple):
    """The shift, and how many ticks after their own stamps the start and the end truly lie."""

    shift: float
    start_lag: float = 0.0
    end_lag: float = 0.0


def on_ticks(events: Events, ticks: Ticks, rounding: str, events_per_bin: float) -> Events:
    """Return the events in their ticks, by the plainest reading that is not clearly unlikely."""
    is_calendar = events.scale.are_dates and ticks.step >= 86_400 * events.scale.second
    shifts = [_SHIFTS[rounding]] if rounding in _SHIFTS else list(_SHIFTS.values())
    shifts = [0.0] if is_calendar or ticks.edges is not None else shifts
    costs = {_Reading(shift): _CLEARLY * (k > 0) for k, shift in enumerate(shifts)}
    if shifts[0] == 0 and (events_per_bin > COUNTED or len(events.starts) > 1):
        # An end may name the last tick that was watched.
        costs[_Reading(0.0, 0.0, 1.0)] = _CLEARLY * (1 if events_per_bin > COUNTED else 2.5)
    for shift in shifts * (len(events.starts) > 1):
        # Windows that were rounded like the events are half a tick off on average.
        for lags in product((0.0, 0.5 - shift), repeat=2):
            costs.setdefault(_Reading(shift, *lags), 2.5 * _CLEARLY)
    # The reading matters only where ticks may straddle many edges of the observed time.
    if len(costs) == 1 or events_per_bin * (len(events.starts) + len(events.outages.codes)) < 0.01:
        return _read(events, ticks, next(iter(costs)))
    fits = {
        each: _log_likelihood(_read(events, ticks, each)) - cost for each, cost in costs.items()
    }
    return _read(events, ticks, max(fits, key=fits.__getitem__))


def _read(events: Events, ticks: Ticks, reading: _Reading) -> Events:
    index, back = ticks.index(events.times), reading.shift * ticks.step

    def moved(bounds: Array, lag: float, is_event: Array, is_guessed: Array) -> Array:
        own = ticks.index(bounds)
        lower, width = ticks.edge(own), ticks.edge(own + 1) - ticks.edge(own)
        is_stamp = ~(is_event | is_guessed) & (np.abs(bounds - lower) < 1e-6 * width)
        # Windows that follow from the events move with their ticks.
        return bounds - back * is_guessed + lag * width * is_stamp

    starts = moved(events.starts, reading.start_lag, events.opens, events.guessed[0])
    ends = moved(events.ends, reading.end_lag, events.closes, events.guessed[1])
    return replace(
        events,
        lower=ticks.edge(index) - back,
        upper=ticks.edge(index + 1) - back,
        starts=starts,
        ends=np.maximum(ends, starts),
        ticks=replace(ticks, origin=ticks.origin - back),
    )


def _log_likelihood(events: Events) -> float:
    (lower, upper), codes = events.bounds, events.codes
    # An event that bounds its window says nothing of where its tick lies.
    is_free = ~(events.closes[codes] & (events.times >= events.ends[codes]))
    shares = (upper - lower) / np.maximum(events.spans[codes], 1e-300)
    return float((events.counted_by_row * is_free) @ np.log(np.maximum(shares, 1e-30)))
