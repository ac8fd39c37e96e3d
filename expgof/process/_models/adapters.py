"""Models that are no `Intensity` to fit: plain objects with the two methods, and frozen ones."""

from typing import Any

import numpy as np
from sklearn.base import clone

from expgof._utils.types import Floats
from expgof.process._log.events import Compensator, Events
from expgof.process._log.log import EventLog
from expgof.process._models.base import Intensity, view_of
from expgof.process._models.view import Sampler


class DuckTyped(Intensity):
    """Any object with ``fit(log)`` and ``cumulative(t)``."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def __sklearn_clone__(self) -> "DuckTyped":
        return type(self)(self.model)

    def fit(self, log: EventLog, y: object = None) -> "DuckTyped":
        self.model_ = self._fitted(log)
        self.n_parameters_ = getattr(self.model_, "n_parameters_", np.nan)
        return self

    def cumulative(self, t: Any) -> Floats:
        return self.model_.cumulative(t)

    def _fitted(self, log: EventLog) -> Any:
        (model := clone(self.model, safe=False)).fit(log)
        return model

    @property
    def _shown(self) -> Any:
        return self.model_


class Frozen(DuckTyped):
    """A model that was fitted elsewhere, and stays as it is."""

    def _fitted(self, log: EventLog) -> Any:
        return self.model


class FrozenIntensity(Frozen):
    """The same for an `Intensity`, which may count age, or depend on past events."""

    def _compensator(self, events: Events) -> Compensator:
        return view_of(self.model).compensator(events)

    def _sampler(self, like: Events) -> Sampler:
        return view_of(self.model).sampler(like)

    def _null_sampler(self, like: Events) -> Sampler:
        return view_of(self.model).null_sampler(like)

    def _nominal_test(self, events: Events, joint: Any) -> Any:
        return view_of(self.model).nominal_test(events, joint)

    def _log_likelihood(self, events: Events) -> float:
        return view_of(self.model).log_likelihood(events)

    def _facts(self) -> dict[str, Any]:
        return view_of(self.model).facts()
