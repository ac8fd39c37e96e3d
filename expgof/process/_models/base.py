"""What the models of a rate share, and the one way in which any model is fitted."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import check_is_fitted

from expgof._compat.storable import Storable
from expgof._data.inputs import only_column
from expgof._data.time.scale import Timescale
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import about_model
from expgof._reporting.report import Report, SummaryMixin
from expgof._utils.estimators import fitting, unfitted
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.text import counted
from expgof._utils.types import Array, Floats
from expgof.process._log.events import Events
from expgof.process._log.log import EventLog, events_of, log_of

_Self = TypeVar("_Self", bound="Intensity")
#: Maps strata and times to the events that are expected by then.
Compensator = Callable[[Array, Array], Array]


class Intensity(SummaryMixin, Storable, BaseEstimator):
    """A model of the rate of one unit. Subclasses work in the plain numbers of a log."""

    _stored_names: ClassVar = {
        "_scale_": "scale",
        "_n_events_": "n_events",
        "_n_parameters_": "n_parameters",
    }

    _n_parameters_: int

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
        """
        with fitting(self):
            self._fit_events(events_of(log))
        return self

    def rate(self, t: Any) -> Floats:
        """Return one unit's rate at some times, which are of the kind that the log's were."""
        return self._at(t, self._rate)

    def cumulative(self, t: Any) -> Floats:
        """Return the events that one unit would have from the start to some times."""
        return self._at(t, lambda times: self._compensator(np.zeros(len(times), np.intp), times))

    def _at(self, t: Any, function: Callable[[Array], Array]) -> Floats:
        check_is_fitted(self)
        shape, t = np.shape(t), only_column(t)
        is_nested = np.ndim(t) > 1 or isinstance(t, tuple)
        found = function(self._numbers(list(np.ravel(t)) if is_nested else t if shape else [t]))
        return found.reshape(shape) if shape else found.item()

    def _numbers(self, t: Any) -> Array:
        return self._scale_.numbers(t)

    def _fit_events(self, events: Events) -> Events:
        """Set the fitted attributes, and return the events as the model takes them."""
        events = self._prepare(events)
        self._scale_: Timescale = events.scale
        self._n_events_ = events.n_events
        self._fit(events)
        return events

    def _prepare(self, events: Events) -> Events:
        return events

    def _require(self, events: Events, least: int) -> None:
        if (n := events.counted.sum()) < least or not events.spans.any():
            raise SampleSizeError(
                f"{type(self).__name__} needs at least {least} events in some observed time, and "
                f"the log has {counted(n, 'event')}."
            )

    def _fit(self, events: Events) -> None:
        raise NotImplementedError

    def _compensator(self, codes: Array, times: Array) -> Array:
        raise NotImplementedError

    def _rate(self, times: Array) -> Array:
        raise NotImplementedError

    def _sufficient(self, table: Events) -> Array | None:
        """Number the groups of a table's rows whose totals settle the fit, if there are such."""
        return None

    def _facts(self) -> dict[str, Any]:
        """Return what the words need, as plain data."""
        raise NotImplementedError

    def __expgof_report__(self) -> Report:
        check_is_fitted(self)
        return about_model(self._facts(), self._n_events_, Formatter(unit=self._scale_.name))


class Fitted(NamedTuple):
    """A fitted model, ours or the user's, and the events as it takes them."""

    model: Any
    events: Events
    compensator: Compensator
    #: NaN where the model does not say.
    n_parameters: float
    facts: Callable[[], dict[str, Any]]
    sufficient: Callable[[Events], Array | None] = lambda table: None


def fit_model(model: Any, events: Events) -> Fitted:
    """Return a fitted copy of a model."""
    if isinstance(model, Intensity):
        own = unfitted(model)
        events = own._fit_events(events)  # noqa: SLF001
        parts = own._compensator, own._n_parameters_, own._facts, own._sufficient  # noqa: SLF001
        return Fitted(own, events, *parts)
    if isinstance(model, FrozenEstimator):
        model = model.estimator
    else:
        (model := clone(model, safe=False)).fit(log_of(events))
    expected = partial(_users_expected, model, events.scale)
    return Fitted(model, events, expected, np.nan, partial(dict, kind=type(model).__name__))


def _users_expected(model: Any, scale: Timescale, codes: Array, times: Array) -> Array:
    if not len(times):
        return times
    found = np.asarray(model.cumulative(scale.times(times)), dtype=float)
    is_valid = found.shape == times.shape and np.isfinite(found).all()
    if not is_valid or (np.diff(found[np.argsort(times)]) < -1e-9 * np.ptp(found)).any():
        raise ValueError(
            f"{type(model).__name__}.cumulative must give a finite number for each time, and never "
            "fall: it is the integral of the rate, not the rate itself."
        )
    return found
