"""A rate that repeats."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from expgof._data.time.cycle import Cycle, cycle_of
from expgof._inference.null.sequential import Bootstrap
from expgof._inference.result import Result
from expgof._reporting.cycles import cycle_name, peak_in_words
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import describes
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array
from expgof.process._log.binning import tabulated
from expgof.process._log.events import MAX_TICKS, Events, IntervalTimes
from expgof.process._models.base import BuiltInIntensity, calibrated, pvalues_of, require_events
from expgof.process._models.profiles import best_profile, busy_times
from expgof.process._models.simulation import PoissonSampler
from expgof.process._statistics.joint import JointTest

# Cells of five minutes, of half an hour, and of a day.
_N_CELLS, _CALENDAR_CELLS, _MOST_CELLS = 288, {"week": 336, "year": 366}, 2016
_LEAST_EVENTS, _LEAST_CYCLES = 10, 2
# Phases closer than this are one.
_DIGITS = 6
_MOST_PHASES_PER_ROW = 0.55


class Periodic(BuiltInIntensity):
    """A rate that follows a cycle, with closed hours where the log shows them.

    The rate is constant in narrow cells of the cycle. It follows a few harmonics, or steps,
    whichever has the better penalised likelihood.

    Parameters
    ----------
    period : {"day", "week", "year"}, float or timedelta
        The cycle. Days, weeks and years are those of the stamps' local calendar, with its daylight
        saving and leap days. A number is in the log's unit.

    Attributes
    ----------
    phases_ : ndarray of shape (n_cells + 1,)
        The edges of the cells, in cycles from midnight, Monday, 1 January, or time 0.
    rates_ : ndarray of shape (n_cells,)
        The rate in each.
    counts_, exposure_ : ndarray of shape (n_cells,)
        The events, and the time observed, in each.

    See Also
    --------
    LogLinear : Several cycles, and a trend.
    expgof.plot.intensity : Draws the rate by phase.

    Examples
    --------
    >>> from expgof.process import EventLog, Periodic
    >>> week = Periodic(7).fit(EventLog.from_counts([20, 22, 19, 21, 18, 0, 0] * 4))
    >>> week.rate([1.5, 5.5]).round()
    array([20.,  0.])
    """

    _stored_names: ClassVar = {"_period_": "period", "_span_": "span"}

    def __init__(self, period: Any) -> None:
        self.period = period

    def _fit(self, events: Events) -> None:
        # Later calls must describe this fit, whatever set_params does meanwhile.
        self._period_ = self.period
        self._span_ = float(events.starts.min()), float(events.ends.max())
        cycle = self._cycle(np.empty(0))
        require_events(type(self).__name__, events, _LEAST_EVENTS)
        if (cycles := (events.ends - events.starts).sum() / cycle.length) < 0.995 * _LEAST_CYCLES:
            raise SampleSizeError(
                f"Periodic needs at least {_LEAST_CYCLES} cycles, and the log spans {cycles:.2g}."
            )
        tick = np.median(-np.subtract(*events.edges)) / cycle.length
        if tick > 0.5 + 1e-9:
            raise SampleSizeError(
                f"Periodic needs at least 2 ticks of the clock a cycle; it has {1 / tick:.2g}."
            )
        n_cells = _CALENDAR_CELLS.get(self._period_, _N_CELLS)
        self.phases_ = np.linspace(0, 1, n_cells + 1)
        is_table = events.is_binned or (
            tick * n_cells > 0.2 and getattr(events, "n_ticks", 0) <= MAX_TICKS
        )
        counts, exposure = (
            self._fold_table(tabulated(events), cycle) if is_table else self._fold(events, cycle)
        )
        self.counts_, self.exposure_ = counts, exposure
        self.rates_, self.n_parameters_, _ = best_profile(self.phases_, counts, exposure)

    def _fold(self, events: Events, cycle: Cycle) -> tuple[Array, Array]:
        """Return the events and the exposure in each cell."""
        observed, size = events.observed, len(self.phases_) - 1
        times = (
            events.times
            if not isinstance(events, IntervalTimes)
            else events.observed.at(events.codes, np.add(*events.bounds) / 2)
        )
        counts = np.bincount(self._cell(cycle.position(times)), events.counts, size)
        # Each window adds the time up to its end, less that up to its start and what was skipped.
        n_observed = np.sort(observed.lower).searchsorted(cycle.jumps)
        n_observed -= np.sort(observed.upper).searchsorted(cycle.jumps)
        points = np.r_[
            cycle.position(observed.upper),
            cycle.position(observed.lower),
            np.concatenate(cycle.leaps),
        ]
        signs = np.r_[np.repeat([1, -1], len(observed.codes)), n_observed, -n_observed]
        cells, widths = self._cell(points), np.diff(self.phases_)
        within = points - self.phases_[cells]
        # The time in a cell up to a position is the number of whole passes through it, times its
        # width, and a part of the cell that the position lies in. All three are linear in the
        # signs.
        passes = signs @ np.rint(within) - np.cumsum(np.bincount(cells, signs, size))
        exposure = passes * widths + np.bincount(cells, signs * (within - np.rint(within)), size)
        return counts, cycle.length * np.maximum(
            exposure * (exposure > 1e-9), 1e-3 * widths * (counts > 0)
        )

    def _fold_table(self, table: IntervalTimes, cycle: Cycle) -> tuple[Array, Array]:
        """Do the same for counts, whose own edges become the cells' if they recur."""
        edges = np.unique(
            cycle.position(np.append(table.lower, table.upper)).round(_DIGITS + 2) % 1
        )
        edges = edges[np.diff(edges, append=edges[0] + 1) > 10.0**-_DIGITS]
        if len(edges) <= _MOST_CELLS:
            self.phases_ = np.append(edges, edges[0] + 1)
        cells, size = self._cells_of(table, cycle), len(self.phases_) - 1
        lower, upper = table.bounds
        return np.bincount(cells, table.counts, size), np.bincount(cells, upper - lower, size)

    def _test(self, joint: JointTest, settings: Bootstrap) -> Result:
        """Given the total at each phase, the test of counts is exact and needs no refit."""
        table = self._as_tested(joint)
        cells = self._cells_of(table, self._cycle(np.empty(0)))
        phases, groups = np.unique(table.codes * len(self.phases_) + cells, return_inverse=True)
        # Units that were observed less than two cycles would leave little to draw.
        if not table.is_binned or len(phases) > _MOST_PHASES_PER_ROW * len(groups):
            return super()._test(joint, settings)
        test = partial(self._nominal_test, joint=replace(joint, is_nominal=True))
        draw = PoissonSampler(table, self._compensator(table), groups).given_totals
        return calibrated(
            test(table), partial(_replicate, test, draw), settings, "logs given totals"
        )

    def _cycle(self, times: Array) -> Cycle:
        first, last = self._span_
        return cycle_of(
            self._period_, self._scale_, times.min(initial=first), times.max(initial=last)
        )

    def _cell(self, positions: Array) -> Array:
        phases = (positions - self.phases_[0] + 1e-8) % 1 + self.phases_[0]
        return self.phases_[1:-1].searchsorted(phases, "right")

    def _cells_of(self, table: Events, cycle: Cycle) -> Array:
        return self._cell(cycle.position(np.add(*table.edges) / 2))

    def _cumulative(self, times: Array) -> Array:
        cycle, times = self._cycle(times), np.append(times, self._span_[0])
        by_phase = np.append(0, np.cumsum(self.rates_ * np.diff(self.phases_))) * cycle.length

        def integral(positions: Array) -> Array:
            whole = np.floor(positions - self.phases_[0])
            return whole * by_phase[-1] + np.interp(positions - whole, self.phases_, by_phase)

        before, after = cycle.leaps
        skipped = np.append(0, np.cumsum(integral(after) - integral(before)))
        found = integral(cycle.position(times)) - skipped[cycle.jumps.searchsorted(times, "right")]
        return found[:-1] - found[-1]

    def _rate(self, times: Array) -> Array:
        return self.rates_[self._cell(self._cycle(times).position(times))]

    def _facts(self) -> dict[str, Any]:
        rates, widths = self.rates_, np.diff(self.phases_)
        highest = (self.phases_[:-1] + widths / 2)[rates == rates.max()]
        length = self._cycle(np.empty(0)).length
        facts = {
            "kind": "periodic",
            "period": self._period_ if isinstance(self._period_, str) else length,
            "length": length,
            "high": float(rates.max()),
            "low": float(rates[rates > 0].min()),
            "closed": float(widths[rates == 0].sum()),
            "peak": float(np.median(highest) % 1),
        }
        facts |= busy_times(rates, self.counts_, self.exposure_)
        # Many units that saw one stretch of the calendar together do not show that it recurs.
        if self._scale_.are_dates and hasattr(self, "_log_"):
            span = self._events.last_observed - self._events.first_observed
            if span < 0.995 * _LEAST_CYCLES * length:
                facts["objection"] = f"the log spans fewer than {_LEAST_CYCLES} cycles"
        return facts


def _replicate(test: Any, draw: Any, rng: np.random.Generator) -> Array:
    return pvalues_of(test(draw(rng)))


@describes("periodic", lambda model: cycle_name(model["period"]))
def _describe(model: dict[str, Any], formatter: Formatter) -> str:
    rates, spoken = np.array(model.get("busy_rates", [model["high"], model["low"]])), formatter
    if model["period"] == "day" and formatter.unit == "days" and formatter.may_convert:
        rates, spoken = rates / 24, formatter._replace(unit="hours")
    (high, low), per = spoken.rates(*rates)
    closed = f", and is 0 for {model['closed']:.0%} of the cycle" if model["closed"] else ""
    if np.isclose(model["high"], model["low"], atol=0):
        rate = spoken.rate(rates[0])
        return (
            f"The rate is {rate}{closed}."
            if closed
            else f"No cycle was found in the rate of {rate}."
        )
    if "busy_rates" in model:
        busy = f"{high}{per} in several spells, which take {model['busy']:.0%} of the cycle"
        return f"The rate averages {busy}, and {low} in the rest."
    is_dated = formatter.has_year or model["period"] != "week"
    peak = f", with its peak {peak_in_words(model, formatter)}" if is_dated else ""
    return f"The rate swings from {low} to {high}{per}{peak}{closed}."
