"""The base of the models that say how events depart from the rate of a baseline."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import model_lines, model_name
from expgof._utils.estimators import unfitted
from expgof._utils.types import Array
from expgof.process._log.events import Events
from expgof.process._log.log import log_of
from expgof.process._models.base import (
    BuiltInIntensity,
    Intensity,
    fit_model,
    require_events,
    view_of,
)
from expgof.process._models.constant import Constant
from expgof.process._models.simulation import with_fixed_windows
from expgof.process._models.unit_rates import UnitRates
from expgof.process._models.view import ModelView, Sampler
from expgof.process._statistics.joint import JointTest

_LEAST_EVENTS, _MOST_REDRAWS = 10, 100


class Dependence(BuiltInIntensity):
    """A model with a `baseline`. Its rate and its cumulative rate depend on the events before."""

    baseline: Intensity | None
    #: Fits the terms that the baseline of an earlier fit chose, and `_kept` holds that fit's own.
    _refit_baseline: Callable[[Events], ModelView] | None = None
    _kept: Any = None
    _stored_names: ClassVar = {"_unit_factors_": "unit factors", "_units_gain_": "units' gain"}
    #: The factors on the baseline, by unit, and what they gain by themselves.
    _unit_factors_: dict[Any, float] = {}  # noqa: RUF012  (never changed in place)
    _units_gain_ = 0.0
    #: False for a dependence that a difference between units cannot pass for.
    _resembles_unequal_units = True

    def _fit(self, events: Events) -> None:
        require_events(type(self).__name__, events, 2 if self._refit_baseline else _LEAST_EVENTS)
        if not isinstance(self.baseline, Intensity | None) or isinstance(self.baseline, Dependence):
            raise TypeError(
                "baseline must be None or a model of the rate, such as LogLinear() or PowerLaw(); "
                f"got {self.baseline!r:.60}."
            )
        base = self._fit_baseline(events)
        self.baseline_, self._log_ = base.estimator, log_of(base.events)
        self._unit_factors_, self._units_gain_ = {}, 0.0
        self.n_parameters_ = base.n_parameters + self._fit_given(base.events)
        if self._resembles_unequal_units and (rates := UnitRates.of(base)).factors:
            self._allow_for(rates, base)

    def _allow_for(self, rates: UnitRates, base: ModelView) -> None:
        """Give the units their own rates, unless the dependence accounts for their counts better.

        Either way, the dependence gains only what those rates alone would not.
        """
        self._units_gain_ = rates.gain
        shared, fitted_so = self._gain(), dict(vars(self))
        self._unit_factors_, self._units_gain_ = rates.factors, 0.0
        self.n_parameters_ = base.n_parameters + self._fit_given(base.events)
        if shared > self._gain():
            self.__dict__.update(fitted_so)

    def _fit_baseline(self, events: Events) -> ModelView:
        if self._refit_baseline is not None:
            return self._refit_baseline(events)
        return fit_model(self.baseline or Constant(), events)

    def _fit_given(self, events: Events) -> int:
        """Fit the dependence, given the baseline, and return its number of parameters."""
        raise NotImplementedError

    def _dispersion(self) -> float:
        """Return the variance of the log's total count, over its mean."""
        raise NotImplementedError

    def _terms(self) -> Any:
        """Return what a refit keeps."""
        return None

    @property
    def _unit_rates(self) -> UnitRates:
        return UnitRates(self._unit_factors_, self._units_gain_)

    @property
    def _base(self) -> ModelView:
        return self._unit_rates.applied_to(view_of(self.baseline_))

    def _baseline(self) -> ModelView:
        return view_of(self.baseline_)

    def _steady(self) -> ModelView:
        return self._baseline().steady()

    @property
    def _chooses_trend(self) -> bool:
        return hasattr(self, "_log_") and self._baseline().chooses_trend

    def _gain(self) -> float:
        events = self._events
        return self._log_likelihood(events) - self._base.log_likelihood(events) - self._units_gain_

    def _cumulative(self, times: Array) -> Array:
        if len(self._events.starts) > 1:
            raise ValueError("Each unit has its own history; `baseline_` has the rate they share.")
        return self._compensator(self._events)(np.zeros(len(times), dtype=np.intp), times)

    def _null_sampler(self, like: Events) -> Sampler:
        return partial(_with_enough_events, self._sampler(with_fixed_windows(like)))

    def _replicate(self, sampler: Sampler, joint: JointTest, rng: np.random.Generator) -> Array:
        return super()._replicate(sampler, replace(joint, has_new_sizes=True), rng)

    def _refit(self, events: Events) -> ModelView:
        again = unfitted(self, _refit_baseline=self._base.refit, _kept=self._terms())
        return view_of(again.fit(log_of(events)))

    def _as_tested(self, joint: JointTest) -> Events:
        return self._events

    def _exposures(self) -> Array:
        return self._base.exposures()

    def _common_facts(self) -> dict[str, Any]:
        events, dispersion = self._events, self._dispersion()
        count, exposure = events.counted.sum(), events.spans.sum()
        # A count whose variance is d times its mean is about d times a Poisson count of count / d.
        # The limits are Jeffreys's for that.
        limits = stats.gamma.ppf([0.025, 0.975], count / dispersion + 0.5) * dispersion / exposure
        base = self._baseline()
        # The log-likelihood of a constant rate.
        flat = special.xlogy(count, count / exposure) - count
        return {
            "baseline": base.facts(),
            "baseline_leads": bool(base.log_likelihood(events) - flat > self._gain()),
            "units_differ": bool(self._unit_factors_),
            "mean_rate": (count / exposure, *map(float, limits)),
        }


def _with_enough_events(sampler: Sampler, rng: np.random.Generator) -> Events:
    """Draw a log that is long enough to fit, as the observed one was."""
    for _ in range(_MOST_REDRAWS):
        if (events := sampler(rng)).counted.sum() >= _LEAST_EVENTS:
            break
    return events


def with_own_times(model: str, events: Events) -> Events:
    """Return a log, unless it is a table of counts, which a model of the gaps cannot use."""
    if events.source.is_table and events.edges[0] is not events.edges[1]:
        raise ValueError(
            f"{model} needs the time of each event, and this log is a table of counts. Use "
            "Overdispersed, or give the stamps."
        )
    return events


def with_baseline(name: str) -> Callable[[dict[str, Any]], str]:
    """Return the function that names a model, as in "a daily cycle, with self-excitation"."""

    def words(model: dict[str, Any]) -> str:
        is_constant = model["baseline"]["kind"] == "constant"
        return name if is_constant else f"{model_name(model['baseline'])}, with {name}"

    return words


def in_full(own: str, model: dict[str, Any], formatter: Formatter) -> str:
    """Return a model's own words and its baseline's, the larger part first; then the mean rate."""
    baseline = model["baseline"]
    # Intervals of the baseline would take no account of the dependence.
    is_constant = baseline["kind"] == "constant"
    parts = [own, *([] if is_constant else model_lines(baseline | {"is_part": True}, formatter))]
    mean = f"Allowing for that, the mean rate is {formatter.rate(*model['mean_rate'])}."
    if model.get("units_differ"):
        mean = "The units differ in their rates too."
    return " ".join([*(parts[::-1] if model.get("baseline_leads") else parts), mean])
