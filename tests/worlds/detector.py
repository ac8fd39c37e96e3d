"""A detector that times dwells or decays, and whose every mean and weight is known.

It is blind for a dead time, may stop looking at the end of a window, and may count in ticks.
Nothing here comes from expgof.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize


class Source(NamedTuple):
    """States with their weights from time 0, and the share of a flat background in the window."""

    weights: tuple
    means: tuple
    family: str
    n: int = 300
    dead_time: float = 0.0
    window: float = np.inf
    background: float = 0.0

    @property
    def parameters(self):
        """The means, and the weights among the values seen and from time 0."""
        shares = self._between(self.dead_time)
        found = {"background": self.background} if self.background else {}
        for j, share in enumerate(shares / shares.sum() * (1 - self.background)):
            found |= {f"weight_{j + 1}": share, f"mean_{j + 1}": self.means[j]}
            if self.dead_time and len(shares) > 1:
                found[f"weight_{j + 1}_from_0"] = self.weights[j]
        return found

    def sf(self, t):
        """Return the share of the values seen that exceed t."""
        flat = 1 - (t - self.dead_time) / (self.window - self.dead_time)
        real = self._between(t).sum() / self._between(self.dead_time).sum()
        return self.background * flat + (1 - self.background) * real

    def ppf(self, q):
        top = min(self.window, 100 * max(self.means))
        return optimize.brentq(lambda t: 1 - self.sf(t) - q, self.dead_time, top)

    def _between(self, t):
        means = np.array(self.means)
        return self.weights * (np.exp(-t / means) - np.exp(-self.window / means))


SOURCES = {
    "means 1 and 20": Source((0.5, 0.5), (1.0, 20.0), "exponential_mixture"),
    "means 1, 15 and 225": Source((1 / 3,) * 3, (1.0, 15.0, 225.0), "exponential_mixture_3", 1000),
    "dead time": Source((0.6, 0.4), (1.0, 20.0), "exponential_mixture", 500, dead_time=0.5),
    "background": Source((1.0,), (2.0,), "background", 1000, 1.0, 21.0, 0.3),
}
EXPORTS = ("complete", "censored", "ticks")
TICK = 0.25


def record(source, export, rng, n=None):
    """Return the values seen, what else was recorded, and the options that describe it."""
    n = n or source.n
    times = rng.exponential(rng.choice(source.means, 10 * n, p=source.weights))
    times = times[(times > source.dead_time) & (times < source.window)][:n]
    options = {"loc": source.dead_time}
    if source.background:
        stray = rng.uniform(source.dead_time, source.window, n)
        times = np.where(rng.random(n) < source.background, stray, times)
        options["cutoff"] = source.window
    if export == "ticks":
        return np.floor(times / TICK) * TICK, {}, options | {"rounding": "down"}
    if export == "censored":
        # The dye bleaches, and ends the record.
        end = source.dead_time + rng.exponential(3 * max(source.means), n)
        return np.minimum(times, end), {"event": times <= end}, options
    return times, {}, options
