"""Rates that are none of the models, and that a model would be mistaken for.

They get a row only if they rival the best model. If one fits far better, that is not named.
"""

from collections.abc import Iterator

import numpy as np

from expgof._reporting.explanations import other_cycle
from expgof._reporting.formatter import Formatter
from expgof.process._models.periodogram import strongest_cycle
from expgof.process._models.unit_rates import UnitRates
from expgof.process._models.view import ModelView
from expgof.process._models.wandering import (
    shock_gain,
    switching_gain,
    switching_gains_of_units,
    walk_gain,
)
from expgof.process._selection import (
    STRONG_BIC,
    UNTESTABLE,
    Candidate,
    Row,
    rank,
    row_of,
    row_of_fit,
)

# The parameters of a walk: its size. Of a switching rate: its ratio, its share of time and its
# pace. Of a sine wave: its amplitude, phase and frequency. Of shocks: their size and length.
_OF_WALK, _OF_SWITCHING, _OF_CYCLE, _OF_SHOCKS = 1, 3, 3, 2


def lookalikes(constant: Candidate, best: Candidate, smooth: Candidate) -> Iterator[Candidate]:
    """Yield a rate that wanders, by itself or beside cycles, and a cycle that was not tried."""
    if best is constant or constant.fitted is None or best.fitted is None:
        return
    reach = best.row["bic"] + STRONG_BIC
    row = (
        wandering_row("smooth", constant.fitted)
        if np.isnan(smooth.row["bic"])
        else dict(smooth.row)
    )
    if row["bic"] <= reach and smooth.fitted is not None:
        yield smooth._replace(row=row)
    for row in _untestable(best.fitted):
        if row["bic"] <= reach:
            yield Candidate(None, None, row)


def wandering_row(name: str, steady: ModelView) -> Row:
    """Return the row of a steady model with the best of some ways in which its rate may wander."""
    own = UnitRates.of(steady).applied_to(steady)
    options = [(_OF_WALK, walk_gain(own)), (_OF_SWITCHING, switching_gain(own))]
    if (n_units := len(steady.events.starts)) > 1:
        options.append((_OF_SHOCKS, shock_gain(own)))
        # The first k units switch. Choosing each of them costs log(units).
        gains = np.cumsum(switching_gains_of_units(own) - np.log(n_units))
        options += [(_OF_SWITCHING * k, gain) for k, gain in enumerate(gains.tolist(), 1)]
    return _with_best_of(name, steady, options)


def _untestable(best: ModelView) -> Iterator[Row]:
    """Yield what could stand in for a trend, steps or a dependence, beside the cycles."""
    steady = best.steady()
    if steady.n_parameters >= best.n_parameters:
        return
    if steady.n_parameters > 1 and (kind := steady.facts()["kind"]) != "power_law":
        row = wandering_row(f"{kind}+smooth", steady)
        yield row | {"note": f"{UNTESTABLE}no test allows for both cycles and any slow change."}
    row = min(map(_cycle_row, (steady, best.baseline() or steady)), key=rank)
    yield row | {"note": f"{UNTESTABLE}its period was found in the data."}


def _cycle_row(base: ModelView) -> Row:
    period, gain = strongest_cycle(UnitRates.of(base).applied_to(base))
    name = other_cycle(period, Formatter(unit=base.events.scale.name))
    prefix = f"{base.facts()['kind']}+" if base.n_parameters > 1 else ""
    row = _with_best_of(prefix + name, base, [(_OF_CYCLE, gain)])
    # A frequency's error shrinks as n^-3/2, not as n^-1/2, so in BIC it costs 3 log n.
    return row | {"bic": row["bic"] + 2 * np.log(base.events.counted.sum())}


def _with_best_of(name: str, base: ModelView, options: list[tuple[int, float]]) -> Row:
    """Return a model's row with the best of some additions, each as its parameters and its gain."""
    row, n = row_of_fit(name, base), base.events.counted.sum()
    rows = (
        row_of(name, row["n_parameters"] + size, row["log_likelihood"] + gain, n)
        for size, gain in options
    )
    return min(rows, key=rank)
