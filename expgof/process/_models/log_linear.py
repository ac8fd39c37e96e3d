"""Cycles times a trend."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special
from sklearn.utils.validation import check_is_fitted

from expgof._compat.records import stored_as
from expgof._data.time.cycle import cycle_of
from expgof._reporting.cycles import about_cycle, cycle_name
from expgof._reporting.formatter import Formatter, listed
from expgof._reporting.intensities import describes
from expgof._utils.checks import check_confidence, check_count
from expgof._utils.estimators import unfitted
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array
from expgof.process._log.events import Events
from expgof.process._log.log import log_of
from expgof.process._models.base import BuiltInIntensity, fit_model, require_events, view_of
from expgof.process._models.cells import MAX_CELLS, Cells
from expgof.process._models.constant import Constant
from expgof.process._models.profiles import closed_cells
from expgof.process._models.regression import Factor, backfit, poisson_fit
from expgof.process._models.view import ModelView

_LEAST_EVENTS, _LEAST_CYCLES, _LEAST_TICKS = 10, 2, 3
_CELLS_PER_CYCLE, _MOST_PHASES, _TREND_LEVELS = 48, 2016, 512
# Closed hours are found to five minutes of a day, or to a quarter of an hour in a long log.
_CELLS_IF_CLOSING, _MOST_FINE_CELLS = (288, 96), 20_000
# So many cells beyond the log are summed one by one. After them the cycles are taken to repeat.
_MOST_SUMMED = 50_000
_MOST_HARMONICS, _HIGHEST_DEGREE = 10, 5
# With fewer events for each term, a curve can spike at single events, and BIC no longer holds.
_EVENTS_PER_TERM = 5
# A run of phases is closed if it has no event where so many were due.
_DUE_IF_CLOSED = 15.0
# A larger ratio of rates rests on a time with no events, and is no estimate.
_LARGEST_FACTOR = 1000


@stored_as("log-linear cycle")
class _CycleTerm(NamedTuple):
    """A period, a row of regressors for each phase, and the phases that are not closed."""

    period: Any
    design: Array
    is_open: Array


class LogLinear(BuiltInIntensity):
    """A rate that is a product of cycles and a trend.

    The log of the rate is a sum of harmonics for each period, and a polynomial in time. A week
    may have a weekend too, and closed hours have rate 0. Terms are chosen by BIC.

    Parameters
    ----------
    periods : "auto" or sequence, default="auto"
        The cycles, each as for :class:`Periodic`. "auto" tries a day, a week and a year, if the
        times are dates.
    trend : "auto", bool or int, default="auto"
        The degree of the polynomial. True is 1, for steady growth, and False is none.

    Attributes
    ----------
    periods_ : list
        The cycles that were kept.
    degree_ : int
        The degree of the trend.
    growth_rate_ : float
        The slope of the log rate, per unit of time; for a curved trend, that of its linear part.

    See Also
    --------
    Periodic : One cycle, which may have steps.
    explain : Chooses among all models.

    Notes
    -----
    Beyond the observed span the trend goes on at `growth_rate_`, without its curvature.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof.process import EventLog, LogLinear
    >>> t = np.arange(200)
    >>> counts = np.random.default_rng(0).poisson(20 * np.exp(t / 200 + np.sin(np.pi * t / 5) / 2))
    >>> model = LogLinear(periods=[10]).fit(EventLog.from_counts(counts))
    >>> model.degree_, round(model.growth_rate_, 3)
    (1, 0.005)
    """

    _stored_names: ClassVar = {
        f"_{name}_": name for name in ("terms", "coefficients", "cells", "growth_error", "curve")
    }
    #: The cycles and the degree that a refit keeps.
    _kept: tuple[list[_CycleTerm], int] | None = None

    def __init__(self, periods: Sequence[Any] | str = "auto", trend: int | str = "auto") -> None:
        self.periods = periods
        self.trend = trend

    def growth_rate_interval(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """Return a confidence interval for `growth_rate_`.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance that it holds the true slope.

        Returns
        -------
        tuple of float
            Wald's interval, widened by any overdispersion of counts.
        """
        check_is_fitted(self)
        check_confidence(confidence_level)
        if not self.degree_:
            raise ValueError("The model has no trend; fit it with trend=1 for an interval.")
        reach = float(special.ndtri((1 + confidence_level) / 2)) * self._growth_error_
        return self.growth_rate_ - reach, self.growth_rate_ + reach

    def _fit(self, events: Events) -> None:
        require_events("LogLinear", events, 1 if self._kept else _LEAST_EVENTS)
        lengths = self._lengths(events)
        span = events.last_observed - events.first_observed
        width = min([span / _TREND_LEVELS, *(each / _CELLS_PER_CYCLE for _, each in lengths)])
        self._cells_ = Cells.of(events, width)
        terms, degree = self._kept or self._choose(lengths, events.is_binned)
        if closing := [each.period for each in terms if not each.is_open.all()]:
            self._cells_ = self._cells_for_closing(events, closing[0], width)
            terms, degree = self._kept or self._choose(lengths, events.is_binned)
        cells = self._cells_
        self._terms_, self.degree_ = terms, degree
        self.periods_ = [each.period for each in terms]
        factors = [*map(self._cycle_factor, terms), self._trend_factor(degree)]
        self._coefficients_, expected = backfit(factors, cells.counts, cells.exposure)
        n_edges = sum(np.count_nonzero(t.is_open != np.roll(t.is_open, 1)) for t in terms[:1])
        self.n_parameters_ = 1 + int(n_edges) + sum(each.design.shape[1] - 1 for each in factors)
        self.growth_rate_, self._growth_error_ = 0.0, np.nan
        if degree:
            design, per_time = factors[-1].design, 2 / np.ptp(cells.edges)
            # The information of a Poisson regression is X' diag(mean) X. Legendre's first
            # polynomial is the place itself, which runs over 2 in the log's span.
            covariance = np.linalg.pinv(design.T * factors[-1].totals(expected) @ design)
            dispersion = _dispersion(cells, expected) if events.is_binned else 1.0
            self.growth_rate_ = float(self._coefficients_[-1][1] * per_time)
            self._growth_error_ = float(np.sqrt(dispersion * covariance[1, 1]) * per_time)
        self._curve_ = self._integral(cells.edges)

    def _cells_for_closing(self, events: Events, period: Any, width: float) -> Cells:
        """Return cells that begin where a cycle does, and are short enough to show when it opens.

        A cell that is partly closed has a rate that no event sees. Self-excitation or a dead time
        would then gain on the model by mending its edges.
        """
        first, last = events.first_observed, events.last_observed
        cycle = cycle_of(period, events.scale, first, last)
        length = cycle.length / 7 if period == "week" else cycle.length
        # The events must be many enough to place an edge so finely.
        most = min(_MOST_FINE_CELLS * length / (last - first), events.n_events / 1.5)
        size = next((k for k in _CELLS_IF_CLOSING if k <= most), _CELLS_PER_CYCLE)
        edge = first - cycle.position(np.array([first]))[0] % 1 * cycle.length
        return Cells.of(events, length / max(size, np.ceil(length / width / size) * size), edge)

    def _lengths(self, events: Events) -> list[tuple[Any, float]]:
        """Return the periods to try, with their lengths, shortest first."""
        is_auto = isinstance(self.periods, str) and self.periods == "auto"
        if not is_auto and not isinstance(self.periods, (list, tuple, np.ndarray)):
            raise TypeError(f"periods must be 'auto' or a list, such as [{self.periods!r}].")
        calendar = ["day", "week", "year"] if events.scale.are_dates else []
        first, last = events.first_observed, events.last_observed
        tick, found = np.median(-np.subtract(*events.edges)), []
        for period in calendar if is_auto else self.periods:
            length = cycle_of(period, events.scale, first, last).length
            cycles = (last - first) / length
            is_seen = cycles >= 0.995 * _LEAST_CYCLES and length >= _LEAST_TICKS * tick
            if is_seen and cycles * _CELLS_PER_CYCLE <= MAX_CELLS:
                found.append((period, length))
            elif not is_auto:
                raise SampleSizeError(
                    f"The period {period!r} must fit {_LEAST_CYCLES} to "
                    f"{MAX_CELLS // _CELLS_PER_CYCLE:,} times in the log, and hold {_LEAST_TICKS} "
                    f"ticks of its clock; it fits {cycles:.3g} times. Leave it out."
                )
        return sorted(found, key=lambda each: each[1])

    def _choose(
        self, lengths: list[tuple[Any, float]], is_binned: bool
    ) -> tuple[list[_CycleTerm], int]:
        """Choose each factor given the others, in two rounds; the second knows the dispersion."""
        cells, dispersion = self._cells_, 1.0
        terms: dict[int, _CycleTerm] = {}
        degrees = self._degrees()
        degree = degrees[min(1, len(degrees) - 1)]
        for _ in range(2):
            penalty = dispersion * np.log(cells.counts.sum()) / 2
            for k, (period, length) in enumerate(lengths):
                terms.pop(k, None)
                offset = self._expected(list(terms.values()), degree)
                term = self._best_cycle(period, length, offset, penalty)
                if term.design.shape[1] > 1 or not term.is_open.all():
                    terms[k] = term
            # Cycles and a trend can stand in for each other, so each degree gets a whole fit.
            means = [self._expected(list(terms.values()), each) for each in degrees]
            fits = [special.xlogy(cells.counts, np.maximum(each, 1e-300)).sum() for each in means]
            best = int(np.argmax(fits - penalty * np.array(degrees)))
            degree = degrees[best]
            if is_binned:
                dispersion = _dispersion(cells, means[best])
        return [terms[k] for k in sorted(terms)], degree

    @property
    def _most_terms(self) -> int:
        return int(self._cells_.counts.sum()) // _EVENTS_PER_TERM

    def _degrees(self) -> list[int]:
        if self.trend == "auto":
            return list(
                range(1 + min(_HIGHEST_DEGREE, len(self._cells_.counts) // 4, self._most_terms))
            )
        check_count(
            "trend", degree := int(self.trend) if isinstance(self.trend, bool) else self.trend, 0
        )
        return [int(degree)]

    def _expected(self, terms: list[_CycleTerm], degree: int) -> Array:
        factors = [*map(self._cycle_factor, terms), self._trend_factor(degree)]
        return backfit(factors, self._cells_.counts, self._cells_.exposure)[1]

    def _best_cycle(self, period: Any, length: float, offset: Array, penalty: float) -> _CycleTerm:
        cells = self._cells_
        size = int(np.clip(round(length / cells.width), _LEAST_TICKS, _MOST_PHASES))
        levels = self._phases(period, size, cells.middles)
        counts, due = (np.bincount(levels, each, size) for each in (cells.counts, offset))
        is_unseen = np.bincount(levels, cells.exposure, size) == 0
        # Uneven rows, such as months, leave phases unseen that are not closed.
        is_unseen &= np.ptp(np.diff(cells.edges)[cells.exposure > 0]) < 1e-3 * cells.width
        is_closed = closed_cells(counts, due, _DUE_IF_CLOSED)[0]
        if period == "week":
            # A weekend reaches from one event to the next, and so takes a little of two more days.
            days = np.arange(size) * 7 // size
            is_stub = np.bincount(days, due * is_closed) < _DUE_IF_CLOSED / 2
            is_closed &= ~(is_stub & (np.bincount(days, counts) > 0))[days]
        elif is_closed.any():
            # Harmonics that see only the open hours are hard to tell apart, and BIC would leave
            # too few to place the peak. This is the milder penalty of Hannan & Quinn (1979).
            penalty *= min(2 * np.log(np.log(counts.sum())) / np.log(counts.sum()), 1)
        is_open = ~is_closed & ~is_unseen
        designs = (each for each in _designs(period, size) if each.shape[1] - 1 <= self._most_terms)
        options = [Factor(np.arange(size), each, is_open) for each in designs]
        return _CycleTerm(period, options[_best(options, counts, due, penalty)].design, is_open)

    def _phases(self, period: Any, size: int, times: Array) -> Array:
        cycle = cycle_of(period, self._scale_, times.min(), times.max())
        return np.floor(cycle.position(times) * size + 1e-6).astype(np.int64) % size

    def _cycle_factor(self, term: _CycleTerm) -> Factor:
        levels = self._phases(term.period, len(term.design), self._cells_.middles)
        return Factor(levels, term.design, term.is_open)

    def _trend_factor(self, degree: int) -> Factor:
        places = self._places(self._cells_.middles)
        levels = np.arange(len(places)) * min(_TREND_LEVELS, len(places)) // len(places)
        centres = np.bincount(levels, places) / np.bincount(levels)
        return Factor(levels, legendre.legvander(centres, degree), np.ones(len(centres), bool))

    def _places(self, times: Array) -> Array:
        """Return times on the scale on which the log runs from -1 to 1."""
        first, last = self._cells_.edges[[0, -1]]
        return 2 * (times - first) / (last - first) - 1

    def _rate(self, times: Array) -> Array:
        places = self._places(times)
        within = np.clip(places, -1, 1)
        beyond = self.growth_rate_ * (places - within) * np.ptp(self._cells_.edges[[0, -1]]) / 2
        rates = np.exp(np.minimum(legendre.legval(within, self._coefficients_[-1]) + beyond, 200))
        for term, profile in zip(self._terms_, self._profiles(), strict=True):
            rates = rates * profile[self._phases(term.period, len(profile), times)]
        return rates

    def _profiles(self) -> list[Array]:
        pairs = zip(self._terms_, self._coefficients_, strict=False)
        return [Factor(np.empty(0), *term[1:]).multipliers(each) for term, each in pairs]

    def _integral(self, edges: Array) -> Array:
        return np.append(0, np.cumsum(self._rate((edges[:-1] + edges[1:]) / 2) * np.diff(edges)))

    def _cumulative(self, times: Array) -> Array:
        edges = self._cells_.edges
        found = np.interp(times, edges, self._curve_)
        for edge, sign in ((edges[0], -1), (edges[-1], 1)):
            beyond = np.maximum(sign * (times - edge), 0)
            if beyond.any():
                found = found + self._beyond(edge, sign, beyond)
        return found

    def _beyond(self, edge: float, sign: int, distances: Array) -> Array:
        """Return the integral of the rate from an edge of the log, over some distances outwards."""
        width, reach = self._cells_.width, distances.max()
        longest = max(
            (cycle_of(t.period, self._scale_, 0.0, 0.0).length for t in self._terms_), default=width
        )
        block = longest * np.ceil(_MOST_SUMMED * width / longest)
        steps = width * np.arange(np.ceil(min(reach, block) / width) + 1)
        integral = self._integral(edge + sign * steps)
        if reach <= block:
            return np.interp(distances, steps, integral)
        # Each block of whole cycles is e^g times the one before, so q of them add up to the first
        # times (e^(q g) - 1) / (e^g - 1).
        (blocks, rest), growth = np.divmod(distances, block), sign * self.growth_rate_ * block
        if (blocks * growth).max() > 200:
            raise ValueError("This model gives no usable rate so far ahead; use a shorter horizon.")
        sums = blocks * special.exprel(blocks * growth) / special.exprel(growth)
        whole = np.interp(block, steps, integral)
        return sums * whole + np.exp(blocks * growth) * np.interp(rest, steps, integral)

    def _steady(self) -> ModelView:
        if not self._terms_:
            return fit_model(Constant(), self._events)
        return view_of(unfitted(self, _kept=(self._terms_, 0)).fit(self._log_))

    @property
    def _chooses_trend(self) -> bool:
        return isinstance(self.trend, str)

    def _refit(self, events: Events) -> ModelView:
        return view_of(unfitted(self, _kept=(self._terms_, self.degree_)).fit(log_of(events)))

    def _rates_of(self, term: _CycleTerm, profile: Array) -> dict[str, Any]:
        """Return the mean rates at a cycle's phases, as far as a sentence needs them."""
        cells = self._cells_
        phases, rates = self._cycle_factor(term).levels, self._rate(cells.middles)
        if term.period == "week":
            return {"by_day": _rates_by_day(cells, phases * 7 // len(profile), profile)}
        # A day that is closed altogether has no peak.
        at_peak = (phases == profile.argmax()) & (rates > 0) & (cells.exposure > 0)
        high = float(rates[at_peak].mean() if at_peak.any() else rates.max())
        facts = {"high": high, "low": float(high * profile[term.is_open].min() / profile.max())}
        edges = np.flatnonzero(term.is_open != np.roll(term.is_open, 1))
        if len(edges) == 2:
            facts["open"] = (np.roll(edges, int(~term.is_open[edges[0]])) / len(profile)).tolist()
        return facts | {"closed": float(1 - term.is_open.mean())}

    def _facts(self) -> dict[str, Any]:
        cycles = []
        for term, profile in zip(self._terms_, self._profiles(), strict=True):
            length = cycle_of(term.period, self._scale_, 0.0, 0.0).length
            cycles.append(
                {
                    "period": term.period if isinstance(term.period, str) else length,
                    "length": length,
                    "peak": float((profile.argmax() + 0.5) / len(profile)),
                    "peak_to_mean": float(profile.max() / profile[term.is_open].mean()),
                }
                | self._rates_of(term, profile)
            )
        facts = {"kind": "log_linear", "cycles": cycles, "degree": self.degree_}
        if self.degree_ == 1:
            slopes = self.growth_rate_, *self.growth_rate_interval()
            logs = np.minimum(np.multiply(slopes, np.ptp(self._cells_.edges)), 200)
            facts["growth"] = tuple(np.exp(logs).tolist())
        if self.degree_:
            first, last = legendre.legval([-1, 1], self._coefficients_[-1])
            facts["end_to_start"] = float(np.exp(min(last - first, 200)))
        if self.degree_ > 1:
            curve = legendre.legval(np.linspace(-1, 1, 201), self._coefficients_[-1])
            facts["high_to_low"] = float(np.exp(min(float(np.ptp(curve)), 200)))
        return facts


def _rates_by_day(cells: Cells, days: Array, profile: Array) -> list[float]:
    """Return the rate on each day of the week, pooled over the days that a profile has alike."""
    shares = np.bincount(np.arange(len(profile)) * 7 // len(profile), profile, 7)
    alike = np.unique((shares / shares.max()).round(9), return_inverse=True)[1]
    # Harmonics smooth one day into the next, so these are the observed rates.
    counts, time = (np.bincount(alike[days], each, 7) for each in (cells.counts, cells.exposure))
    return list((counts / np.maximum(time, 1e-300))[alike].tolist())


def _designs(period: Any, size: int) -> list[Array]:
    """Return the regressors of a cycle, with ever more harmonics."""
    phases = (np.arange(size) + 0.5) / size
    angles = 2 * np.pi * phases[:, None] * np.arange(1, min(_MOST_HARMONICS, (size - 1) // 2) + 1)
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(size, -1)
    bases = [np.ones((size, 1))]
    if period == "week":
        days = np.floor(7 * phases)[:, None]
        bases += [np.hstack([bases[0], extra]) for extra in (days >= 5, days == np.arange(1, 7))]
    options = [np.hstack([b, waves[:, :k]]) for b in bases for k in range(0, waves.shape[1] + 1, 2)]
    return [each for each in options if each.shape[1] <= size]


def _best(options: list[Factor], counts: Array, offset: Array, penalty: float) -> int:
    """Return the position of the option with the best penalised likelihood."""
    first = options[0]
    totals = first.totals(counts), first.totals(offset) * first.is_open
    fits = [
        poisson_fit(each.design, *totals)[1] - penalty * each.design.shape[1] for each in options
    ]
    return int(np.argmax(fits))


def _dispersion(cells: Cells, expected: Array) -> float:
    """Return the variance of the counts over Poisson's, and at least 1."""
    # Sums, and not Pearson's ratios cell by cell, which nearly empty cells would rule.
    return max(float(np.sum((cells.counts - expected) ** 2) / expected.sum()), 1.0)


def _name(model: dict[str, Any]) -> str:
    parts = [cycle_name(each["period"]) for each in model["cycles"]]
    parts += ["a trend"] if model["degree"] else []
    return listed(parts) if parts else "a constant rate"


@describes("log_linear", _name)
def _describe(model: dict[str, Any], formatter: Formatter) -> str:
    """Describe each part, the one that changes the rate by the largest factor first."""
    parts = [about_cycle(each, formatter) for each in model["cycles"]]
    if model["degree"]:
        factor = model.get("high_to_low", model["end_to_start"])
        parts.append((max(factor, 1 / max(factor, 1e-300)), _about_trend(model)))
    sentences = [text for _, text in sorted(parts, key=lambda part: -part[0]) if text]
    return " ".join(sentences) or "No cycle or trend was found in the rate."


def _about_trend(model: dict[str, Any]) -> str:
    factor = model["end_to_start"]
    if not 1 / _LARGEST_FACTOR < factor < _LARGEST_FACTOR:
        return f"The rate {'rises from' if factor > 1 else 'falls to'} almost zero."
    text = f"From start to end the rate changes by a factor of {factor:.3g}"
    if "growth" in model and not model.get("is_part"):
        return "{} (95% interval {:.3g} to {:.3g}).".format(text, *model["growth"][1:])
    if "high_to_low" not in model:
        return f"{text}."
    # The ends of a curve may be level, however far it moves between them.
    if (ratio := model["high_to_low"]) > _LARGEST_FACTOR:
        return "The rate follows a curve, whose lowest is almost zero."
    return f"The rate follows a curve, whose highest is {ratio:.3g} times its lowest."
