"""A fitted model of the rate, as other modules see it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from expgof._inference.null.sequential import Bootstrap
from expgof._inference.result import Result
from expgof._utils.types import Array
from expgof.process._log.events import Compensator, Events
from expgof.process._statistics.joint import JointTest

#: Draws a log.
Sampler = Callable[[np.random.Generator], Events]


class ModelView(NamedTuple):
    """A fitted model as tests, plots and other models see it: in the plain numbers of a log."""

    #: What the user gets as the fitted model.
    estimator: Any
    #: The log that it was fitted to, as the model takes it.
    events: Events
    n_parameters: float
    compensator: Callable[[Events], Compensator]
    log_likelihood: Callable[[Events], float]
    #: For some windows: the sampler of any logs, and that of logs to compare the data with.
    sampler: Callable[[Events], Sampler]
    null_sampler: Callable[[Events], Sampler]
    #: The test that takes the model for known, and the one that allows for its fit.
    nominal_test: Callable[[Events, JointTest], Result]
    test: Callable[[JointTest, Bootstrap], Result]
    #: Returns the fit of the same terms to other events.
    refit: Callable[[Events], "ModelView"]
    #: What a report needs, as plain data.
    facts: Callable[[], dict[str, Any]]
    #: Each stratum's exposure, weighted by the rate.
    exposures: Callable[[], Array]
    #: The mean and the variance of the count over a horizon after some events, given the fit.
    future: Callable[[Events, float], tuple[float, float]]
    #: The chance of at least one event then; None leaves it to the distribution of the count.
    chance_of_event: Callable[[Events, float], float | None]
    #: The variance of a long count over its mean.
    dispersion: Callable[[], float]
    #: The Poisson model of what recurs or follows from age: no trend in time, step or dependence.
    steady: Callable[[], "ModelView"]
    #: For a model of dependence: its baseline, and the log-likelihood that it gains on that.
    baseline: Callable[[], "ModelView | None"]
    gain: Callable[[], float]
    #: Whether the data decided on a trend, so that a forecast must allow for that choice.
    chooses_trend: bool
