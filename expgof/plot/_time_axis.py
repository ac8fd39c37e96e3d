"""The axis of a log's times, and its outages."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from expgof._utils.types import Array
from expgof.plot._common import PALETTE
from expgof.process._log.events import Events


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

    def shade_outages(self) -> None:
        """Shade the times at which nothing was observed."""
        times, exposure = self._events.observed.pooled_curve
        idle = np.flatnonzero((np.diff(exposure) == 0) & (np.diff(times) > 0))
        if len(idle):
            spans = np.column_stack([times[idle], times[idle + 1], times[idle + 1]]).ravel()
            where, transform = np.arange(len(spans)) % 3 < 2, self._ax.get_xaxis_transform()
            style: dict[str, Any] = {"color": PALETTE[4], "alpha": 0.25, "linewidth": 0}
            self._ax.fill_between(
                self(spans), 0, 1, where=where, transform=transform, label="outage", **style
            )
