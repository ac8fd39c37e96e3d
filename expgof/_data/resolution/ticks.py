"""The ticks of a clock."""

from dataclasses import dataclass

import numpy as np

from expgof._compat.records import stored_as
from expgof._utils.types import Array


@stored_as("ticks")
@dataclass(frozen=True)
class Ticks:
    """The edges origin + k step of a clock's ticks; or, for months and years, each of them."""

    step: float
    origin: float
    edges: Array | None = None

    def index(self, times: Array) -> Array:
        """Return k of the tick that holds each time."""
        if self.edges is None:
            return np.floor((times - self.origin) / self.step + 1e-6).astype(np.int64)
        return self.edges.searchsorted(times + 1e-6 * self.step, "right") - 1

    def nearest(self, times: Array) -> Array:
        """Return the nearest edges of even ticks."""
        return self.origin + self.step * np.rint((times - self.origin) / self.step)

    def edge(self, index: Array) -> Array:
        """Return where some ticks begin."""
        return self.origin + self.step * index if self.edges is None else self.edges[index]
