"""Verdicts on a coarse clock: the median over repeatable draws of the times within their ticks."""

from collections.abc import Callable

import numpy as np

from expgof._inference.median import median_over_draws
from expgof._inference.result import Result
from expgof._utils.sampling import stream
from expgof._utils.types import Array
from expgof.process._log.events import Events
from expgof.process._log.series import Draw, GapSeries

# Draws are tripled while a level is in doubt, up to these many, or these many events in all.
_FIRST_DRAWS, _MAX_DRAWS, _BUDGET = 9, 81, 500_000


def over_draws(
    events: Events, test: Callable[[GapSeries], Result], most: int = _MAX_DRAWS
) -> Result:
    """Return the verdict on the median draw, in the way of drawing that is kindest to the data."""
    most = max(min(most, _BUDGET // events.n_events), 1)
    # The order of the gaps decides the draws, so that their unit cannot.
    longer = np.diff(events.times, 2) > 1e-9 * np.ptp(events.times) / events.n_events
    seed = int(np.flatnonzero(longer).sum()) + events.n_events
    found = (_median(way, test, seed, most) for way in events.jitters())
    return max(found, key=lambda verdict: verdict.pvalue)


def _median(way: Draw, test: Callable[[GapSeries], Result], seed: int, most: int) -> Result:
    rng, results = stream(seed), list[Result]()

    def draw(count: int) -> Array:
        results.extend(test(way(rng)) for _ in range(count))
        return np.array([[each.pvalue for each in results[-count:]]])

    median = median_over_draws(draw, min(_FIRST_DRAWS, most - 1 + most % 2), most)
    chosen = results[median.draw[0]]
    chosen = chosen._replace(stderr=float(np.hypot(chosen.stderr, median.stderr[0])))
    return chosen.with_method("median in ticks", count=median.n_draws)
