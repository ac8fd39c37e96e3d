"""The axis of a log's times, and its outages."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from expgof._reporting.formatter import Formatter
from expgof._utils.types import Array
from expgof.plot._common import PALETTE
from expgof.process._log.events import Compensator, Events


def axis_for(events: Events, compensator: Compensator, ax: Axes) -> "TimeAxis":
    """Return an axis of age for units that start apart but age alike, and else one of time."""
    starts, strata = events.starts, np.arange(len(events.starts))
    if events.source.has_start and np.ptp(starts) > 0:
        ages = np.min(events.ends - starts) * np.array([0, 0.37, 1])
        rises = np.diff([compensator(strata, starts + age) for age in ages], axis=0)
        if rises.all() and np.allclose(rises, rises[:, :1], rtol=1e-9, atol=0):
            return AgeAxis(events, ax)
    return TimeAxis(events, ax)


class TimeAxis:
    """Turns a log's numbers into what the axis shows: dates on the local clock, or numbers."""

    def __init__(self, events: Events, ax: Axes) -> None:
        self._events, self._ax, scale = events, ax, events.scale
        self.label = f"Time ({scale.name})" if scale.unit and not scale.are_dates else "Time"
        if scale.are_dates:
            locator = dates.AutoDateLocator(minticks=3, maxticks=7)
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))

    def __call__(self, numbers: Any) -> Array:
        scale, numbers = self._events.scale, np.asarray(numbers, dtype=float)
        return numbers if scale.tick and not scale.are_dates else scale.times(numbers, local=True)

    def aligned(self, events: Events) -> Events:
        """Return a log with the numbers that this axis takes."""
        return events

    def along(self, compensator: Compensator) -> Compensator:
        """Return a compensator that takes those numbers."""
        return compensator

    def shade_outages(self) -> None:
        """Shade the times at which nothing was observed."""
        events = self.aligned(self._events)
        times, exposure = events.observed.pooled_curve
        times = np.clip(times, events.first_observed, events.last_observed)
        idle = np.flatnonzero((np.diff(exposure) == 0) & (np.diff(times) > 0))
        if len(idle):
            spans = np.column_stack([times[idle], times[idle + 1], times[idle + 1]]).ravel()
            where, transform = np.arange(len(spans)) % 3 < 2, self._ax.get_xaxis_transform()
            style: dict[str, Any] = {"color": PALETTE[4], "alpha": 0.25, "linewidth": 0}
            self._ax.fill_between(
                self(spans), 0, 1, where=where, transform=transform, label="not observed", **style
            )


class AgeAxis(TimeAxis):
    """The time since each unit's own start."""

    def __init__(self, events: Events, ax: Axes) -> None:
        self._events, self._ax = events, ax
        oldest = np.max(events.ends - events.starts)
        self._size, unit = Formatter(unit=events.scale.name).unit_of_time(oldest)
        self.label = f"Age ({unit})" if unit else "Age"

    def __call__(self, numbers: Any) -> Array:
        return np.asarray(numbers, dtype=float) / self._size

    def aligned(self, events: Events) -> Events:
        return events.rescale(lambda codes, times: times - self._events.starts[codes])

    def along(self, compensator: Compensator) -> Compensator:
        return lambda codes, ages: compensator(codes, ages + self._events.starts[codes])
