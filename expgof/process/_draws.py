"""Verdicts on a coarse clock: the median over repeatable draws of the times within their ticks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from expgof._engine.recorded import median_draws
from expgof._statistic.statistic import Evaluation
from expgof._utils.sampling import stream
from expgof.process._events import Events
from expgof.process._sequence import Draw, Sequence, ways_to_draw
from expgof.process._verdict import Verdict

# Draws are tripled while a level is in doubt, up to these many, or these many events in all.
_FIRST_DRAWS, _MAX_DRAWS, _BUDGET = 9, 81, 500_000


def shifts_places(events: Events) -> bool:
    """Tell whether half a tick in every window adds up to a tenth of a standard error of trend."""
    if events.lower is None or events.ticks is None:
        return events.lower is not None
    has_time = events.spans > 0
    moved = events.totals[has_time] @ (events.ticks.step / 2 / events.spans[has_time])
    return bool(moved > 0.1 * np.sqrt(events.n_events / 12))


def over_draws(
    events: Events, judge: Callable[[Sequence], Verdict], most: int = _MAX_DRAWS
) -> Verdict:
    """Return the verdict on the median draw, in the way of drawing that is kindest to the data."""
    most = max(min(most, _BUDGET // events.n_events), 1)
    # The order of the gaps decides the draws, so that their unit cannot.
    longer = np.diff(events.times, 2) > 1e-9 * np.ptp(events.times) / events.n_events
    seed = int(np.flatnonzero(longer).sum()) + events.n_events
    found = (_median(way, judge, seed, most) for way in ways_to_draw(events))
    return max(found, key=lambda verdict: verdict.pvalue)


def _median(way: Draw, judge: Callable[[Sequence], Verdict], seed: int, most: int) -> Verdict:
    rng, verdicts, count = stream(seed), list[Verdict](), min(_FIRST_DRAWS, most - 1 + most % 2)
    while True:
        verdicts += [judge(way(rng)) for _ in range(count - len(verdicts))]
        chosen, is_in_doubt = verdicts[0], False
        if count > 1:
            columns = np.transpose([(v.pvalue, v.stderr, v.is_bound) for v in verdicts])
            rows = np.arange(count)
            middle, [is_in_doubt] = median_draws(Evaluation(rows, *columns), rows[None])
            chosen = replace(verdicts[middle.statistic[0]], stderr=middle.stderr[0])
        if not is_in_doubt or 3 * count > most:
            return chosen.with_method("median in ticks", count=count)
        count *= 3
