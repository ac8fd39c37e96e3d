"""The public base of every model of the rate, and the view of a model that other modules get."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from typing import Any, ClassVar, TypeVar

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from expgof._compat.storable import Storable
from expgof._data.frames import only_column
from expgof._data.samples import Provenance
from expgof._data.time.scale import Timescale
from expgof._inference.null.sequential import Bootstrap, calibrate
from expgof._inference.result import Part, Result
from expgof._inference.statistic import statistic_of
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import about_model
from expgof._reporting.report import Report, SummaryMixin
from expgof._utils.estimators import fitting
from expgof._utils.exceptions import ExponentialityWarning, SampleSizeError
from expgof._utils.sampling import resolve_seed, stream
from expgof._utils.text import counted
from expgof._utils.types import Array, Floats, RandomState
from expgof.process._log.binning import tabulated
from expgof.process._log.counts import Counts
from expgof.process._log.events import Compensator, Events, IntervalTimes
from expgof.process._log.log import EventLog, events_of, log_of
from expgof.process._models.forecast import Forecast
from expgof.process._models.forecasting import forecast_of
from expgof.process._models.simulation import PoissonSampler, has_fixed_rows, with_fixed_windows
from expgof.process._models.view import ModelView, Sampler
from expgof.process._statistics.joint import PARTS, JointTest

_Self = TypeVar("_Self", bound="Intensity")
_LEAST_TESTED_EVENTS = 6
_SIMULATION_STREAM = 7
# A numerical derivative takes steps of this share of the observed span.
_RATE_STEP = 1e-6


class Intensity(SummaryMixin, Storable, BaseEstimator):
    """A model of the rate of events.

    A subclass defines :meth:`fit` and :meth:`cumulative`, and sets `n_parameters_`. It can then be
    tested, compared, plotted, simulated, pickled and used for forecasts. The other methods have
    defaults, which a subclass may replace.

    Attributes
    ----------
    n_parameters_ : float
        The number of parameters that were fitted, the overall level of the rate included.

    See Also
    --------
    PoissonProcessTest : Tests a log given a model.
    compare_intensities : Ranks several models on one log.

    Examples
    --------
    A rate that grows in proportion to time:

    >>> import numpy as np
    >>> from expgof.process import EventLog, Intensity
    >>> class Proportional(Intensity):
    ...     def fit(self, log):
    ...         self.slope_, self.n_parameters_ = 2 * log.n_events / log.end**2, 1
    ...         return self
    ...     def cumulative(self, t):
    ...         return self.slope_ * np.square(t) / 2
    >>> model = Proportional().fit(EventLog([3.1, 5.8, 7.4, 8.5, 9.6], start=0, end=10))
    >>> round(model.rate(10.0), 3)
    1.0
    """

    _stored_names: ClassVar = {"_log_": "log", "_scale_": "scale", "_n_events_": "n_events"}
    n_parameters_: float

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "fit" not in cls.__dict__:
            return
        own_fit = cls.fit

        @wraps(own_fit)
        def fit(self: Intensity, log: EventLog, *arguments: Any, **keywords: Any) -> Intensity:
            # The defaults of the other methods need the log, and a subclass need not know that.
            with fitting(self):
                events = events_of(log)
                self._log_, self._scale_, self._n_events_ = log, events.scale, events.n_events
                own_fit(self, log, *arguments, **keywords)
            return self

        cls.fit = fit  # type: ignore[method-assign, assignment]

    def fit(self: _Self, log: EventLog, y: object = None) -> _Self:
        """Fit the model to a log.

        Parameters
        ----------
        log : EventLog
            The events. The units of a fleet share the model.
        y : ignored
            Present for pipelines.

        Returns
        -------
        self
            The fitted model.
        """
        raise NotImplementedError(f"{type(self).__name__} must define fit(log).")

    def cumulative(self, t: Any) -> Floats:
        """Return the number of events that one unit is expected to have by some times.

        Parameters
        ----------
        t : time or array-like
            Times of the kind that the log's were.

        Returns
        -------
        float or ndarray
            The integral of the rate, from any fixed time. It must be finite, and never fall.
        """
        raise NotImplementedError(f"{type(self).__name__} must define cumulative(t).")

    def rate(self, t: Any) -> Floats:
        """Return one unit's rate at some times.

        Parameters
        ----------
        t : time or array-like
            Times of the kind that the log's were.

        Returns
        -------
        float or ndarray
            Events per unit of the log's time. By default it is the slope of :meth:`cumulative`.
        """
        return self._at(t, self._rate)

    def log_likelihood(self, log: EventLog) -> float:
        """Return the log-likelihood of a log under the fitted model.

        Parameters
        ----------
        log : EventLog
            The log that the model was fitted to, or another.

        Returns
        -------
        float
            The log density of the event times, in the log's unit. An event that is known by an
            interval has the mean rate over it.
        """
        check_is_fitted(self)
        return self._log_likelihood(self._prepare(events_of(log)))

    def simulate(self, like: EventLog, random_state: RandomState = None) -> EventLog:
        """Draw a log from the fitted model.

        Parameters
        ----------
        like : EventLog
            Gives the strata, the windows, the outages and the clock.
        random_state : int, Generator, RandomState or None, default=None
            The seed.

        Returns
        -------
        EventLog
            The simulated events, whose number is random too.
        """
        check_is_fitted(self)
        windows = with_fixed_windows(self._prepare(events_of(like)))
        drawn = self._sampler(windows)(stream(resolve_seed(random_state), _SIMULATION_STREAM))
        return log_of(drawn.changed(provenance=Provenance()))

    def forecast(
        self, horizon: Any, confidence_level: float = 0.95, *, random_state: RandomState = 0
    ) -> Forecast:
        """Predict the number of events after the end of the log.

        Parameters
        ----------
        horizon : float or timedelta
            How far ahead, in the log's unit. Each unit in service goes on from its own end and age.
        confidence_level : float, default=0.95
            The chance that the count lies in the prediction interval.
        random_state : int, Generator, RandomState or None, default=0
            The seed of the refits that give the error of the fit, and of the model's test.

        Returns
        -------
        Forecast
            The total over those units, with `mean`, `low`, `high` and `quantile`. It comes with a
            warning if the log rejects the model, if the model fails to forecast the log's own last
            part, or if a trend is carried far.
        """
        return warned_forecast(view_of(self), horizon, confidence_level, random_state)

    def __expgof_model__(self) -> ModelView:
        check_is_fitted(self)
        return ModelView(
            self._shown,
            self._events,
            getattr(self, "n_parameters_", np.nan),
            self._compensator,
            self._log_likelihood,
            self._sampler,
            self._null_sampler,
            self._nominal_test,
            self._test,
            self._refit,
            self._facts,
            self._exposures,
            self._future,
            self._chance_of_event,
            self._dispersion,
            self._steady,
            self._baseline,
            self._gain,
            self._chooses_trend,
        )

    def __expgof_report__(self) -> Report:
        check_is_fitted(self)
        return about_model(self._facts(), self._n_events_, Formatter(unit=self._scale_.name))

    # The hooks below have defaults for a Poisson process. The library's own models replace some.

    @property
    def _shown(self) -> Any:
        return self

    @property
    def _events(self) -> Events:
        if not hasattr(self, "_log_"):
            # This is an AttributeError too, so that `dir` and a notebook's display pass it by.
            raise NotFittedError("This model was stored without its log; fit it again for that.")
        return events_of(self._log_)

    def _prepare(self, events: Events) -> Events:
        """Return the events as the model takes them."""
        return events

    def _at(self, t: Any, function: Callable[[Array], Array]) -> Floats:
        check_is_fitted(self)
        shape, t = np.shape(t), only_column(t)
        if np.ndim(t) != 1 or isinstance(t, tuple):
            t = list(np.ravel(t)) if shape else [t]
        found = function(self._numbers(t))
        return found.reshape(shape) if shape else found.item()

    def _numbers(self, t: Any) -> Array:
        return self._scale_.numbers(t)

    def _rate(self, times: Array) -> Array:
        events, codes = self._events, np.zeros(len(times), dtype=np.intp)
        step = _RATE_STEP * (events.ends.max() - events.starts.min())
        before = np.where(times - step < events.starts.min(), times, times - step)
        compensator = self._compensator(events)
        rises = compensator(codes, times + step) - compensator(codes, before)
        return rises / (times + step - before)

    def _compensator(self, events: Events) -> Compensator:
        return partial(self._checked_cumulative, events.scale)

    def _checked_cumulative(self, scale: Timescale, codes: Array, times: Array) -> Array:
        if not len(times):
            return times
        found = np.asarray(self.cumulative(scale.times(times)), dtype=float)
        name = f"{type(self._shown).__name__}.cumulative"
        if found.shape != times.shape or not np.isfinite(found).all():
            raise ValueError(f"{name} must give a finite number for each time; correct it.")
        if (np.diff(found[np.argsort(times)]) < -1e-9 * np.ptp(found)).any():
            raise ValueError(
                f"{name} falls, but must never fall: it is the integral of the rate, not the rate "
                "itself."
            )
        return found

    def _log_likelihood(self, events: Events) -> float:
        compensator = self._compensator(events)
        expected = events.rescale(compensator).spans.sum()
        return float(events.log_likelihood(compensator).sum() - expected)

    def _sampler(self, like: Events) -> Sampler:
        return PoissonSampler(like, self._compensator(like))

    def _null_sampler(self, like: Events) -> Sampler:
        return PoissonSampler(like, self._compensator(like)).given_totals

    def _refit(self, events: Events) -> ModelView:
        return fit_model(self, events)

    def _future(self, events: Events, horizon: float) -> tuple[float, float]:
        strata, compensator = events.in_service, self._compensator(events)
        ends = events.ends[strata]
        mean = np.sum(compensator(strata, ends + horizon) - compensator(strata, ends))
        return float(mean), float(mean)

    def _chance_of_event(self, events: Events, horizon: float) -> float | None:
        return None

    def _dispersion(self) -> float:
        return 1.0

    def _steady(self) -> ModelView:
        return view_of(self)

    def _baseline(self) -> ModelView | None:
        return None

    def _gain(self) -> float:
        return 0.0

    @property
    def _chooses_trend(self) -> bool:
        return False

    def _exposures(self) -> Array:
        return self._events.rescale(self._compensator(self._events)).spans

    def _nominal_test(self, events: Events, joint: JointTest) -> Result:
        rescaled = events.rescale(self._compensator(events))
        if events.is_binned:
            return joint.on_counts(Counts.in_rows(rescaled))
        return joint.on_times(rescaled, lambda test, series: test.on_gaps(series, rescaled))

    def _test(self, joint: JointTest, settings: Bootstrap) -> Result:
        events, joint = self._as_tested(joint), replace(joint, is_nominal=True)
        replicate = partial(self._replicate, self._null_sampler(events), joint)
        return calibrated(self._nominal_test(events, joint), replicate, settings, "logs refitted")

    def _replicate(self, sampler: Sampler, joint: JointTest, rng: np.random.Generator) -> Array:
        events = sampler(rng)
        return pvalues_of(self._refit(events).nominal_test(events, joint))

    def _as_tested(self, joint: JointTest) -> Events:
        """Return counts as a table, and times as exact if their clock is harmless."""
        events = self._events
        require_events(f"A test of {type(self._shown).__name__}", events, _LEAST_TESTED_EVENTS)
        if events.is_binned:
            return tabulated(events)
        if not isinstance(events, IntervalTimes) or has_fixed_rows(events):
            return events
        per_bin = events.rescale(self._compensator(events)).events_per_bin * len(events.starts)
        has_ties = not np.diff(np.sort(events.one_by_one().times)).all()
        matters = has_ties or per_bin > statistic_of(joint.test).harmless_step(events.n_events)
        return events if matters else events.as_exact()

    def _facts(self) -> dict[str, Any]:
        events = self._events
        edges = np.linspace(events.starts.min(), events.ends.max(), 101)
        rates = np.diff(self._compensator(events)(np.zeros(101, np.intp), edges)) / np.diff(edges)
        return {"kind": type(self._shown).__name__, "range": (rates.min(), rates.max())}


class BuiltInIntensity(Intensity):
    """A model that works in the plain numbers of the log that it was fitted to."""

    def fit(self: _Self, log: EventLog, y: object = None) -> _Self:
        assert isinstance(self, BuiltInIntensity)
        events = self._prepare(given := events_of(log))
        self._log_ = log if events is given else log_of(events)
        self._fit(events)
        return self

    def cumulative(self, t: Any) -> Floats:
        return self._at(t, self._cumulative)

    def _fit(self, events: Events) -> None:
        raise NotImplementedError

    def _cumulative(self, times: Array) -> Array:
        raise NotImplementedError

    def _compensator(self, events: Events) -> Compensator:
        return partial(self._cumulative_on, events.scale)

    def _cumulative_on(self, scale: Timescale, codes: Array, times: Array) -> Array:
        # With no times, nothing shows that they are dates.
        is_own = scale is self._scale_ or not len(times)
        return self._cumulative(times if is_own else self._scale_.numbers(scale.times(times)))


BuiltInIntensity.fit.__doc__ = Intensity.fit.__doc__
BuiltInIntensity.cumulative.__doc__ = Intensity.cumulative.__doc__


def view_of(model: Intensity) -> ModelView:
    """Return the view of a fitted model."""
    return model.__expgof_model__()


def warned_forecast(
    model: ModelView, horizon: Any, level: float, random_state: RandomState, **choice: Any
) -> Forecast:
    """Return the forecast that a user asks for, and give its warnings. See `forecast_of`."""
    events = model.events
    length = events.scale.length(horizon, "horizon")
    found = forecast_of(model, length, level, resolve_seed(random_state), **choice)
    # Dates that were given no unit count in seconds, which a summary may never have shown.
    # It speaks of minutes from a mean gap of two; a horizon of days' worth of seconds is no slip.
    mean_gap = events.spans.sum() / max(events.n_events, 1)
    if length is horizon and events.scale.unit == "s" and length < 86_400 and mean_gap > 120:
        found.warnings.append(
            f"the horizon was taken as {length:g} seconds, the unit of this log. Give a timedelta, "
            "or make the log with another `unit`"
        )
    for message in found.warnings:
        warnings.warn(message, ExponentialityWarning, stacklevel=3)
    return found


def fit_model(model: Intensity, events: Events) -> ModelView:
    """Return the view of a fitted copy of a model."""
    return view_of(clone(model).fit(log_of(events)))


def require_events(what: str, events: Events, least: int) -> None:
    """Raise unless a log has enough events, in some observed time."""
    if (n := events.counted.sum()) < least or not events.spans.any():
        raise SampleSizeError(
            f"{what} needs at least {least} events in some observed time, and the log has "
            f"{counted(n, 'event')}."
        )


def calibrated(
    nominal: Result, replicate: Callable[..., Array], settings: Bootstrap, method: str
) -> Result:
    """Return a joint result whose p-values are those of a bootstrap. `method` is a note's code."""
    if np.isnan(nominal.pvalue):
        return nominal
    found = calibrate(
        nominal.pvalue, replicate, lambda rows: np.array([r[0] for r in rows]), settings
    )
    drawn = np.array(found.replicates)
    extremes = (drawn <= pvalues_of(nominal) * (1 + 1e-9)).sum(axis=0)[1:]
    parts = {
        k: Part((e + 1) / (len(drawn) + 1), not e) for k, e in zip(PARTS, extremes, strict=True)
    }
    # The nominal parts tell strong departures apart, where the calibrated ones are all at a bound.
    result = found.applied_to(nominal, method).with_findings(nominal=nominal.parts)
    return result._replace(parts=parts)


def pvalues_of(result: Result) -> Array:
    """Return a joint p-value, and those of its parts."""
    parts = {name: part.pvalue for name, part in result.parts.items()}
    parts.setdefault("dependence", min(parts.get("neighbours", 1), parts.get("clustering", 1)))
    return np.array([result.pvalue, *(parts[name] for name in PARTS)])
