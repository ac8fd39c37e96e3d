"""Units of a fleet whose rates differ by a gamma factor each (a frailty)."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from expgof._utils.types import Array
from expgof.process._log.events import Compensator, Events
from expgof.process._models.view import ModelView

CV_BOUNDS = (1e-3, 30.0)


class UnitRates(NamedTuple):
    """Each unit's factor by its label, and what the factors gain, less Schwarz's penalty."""

    factors: dict[object, float]
    gain: float

    @classmethod
    def of(cls, model: ModelView) -> "UnitRates":
        """Return the factors on a model's rate, shrunk towards 1; none if they do not pay."""
        events = model.events
        if np.count_nonzero(events.spans) < 2:
            return SHARED
        counts, expected = events.counted, model.exposures()
        expected = np.maximum(expected, 1e-9 * (counts > 0))
        cv = likeliest_cv(counts, expected)
        gain = gamma_gain(counts, expected, cv) - np.log(counts.sum()) / 2
        # The mean of a gamma factor, given its unit's count.
        factors = (cv**-2 + counts) / (cv**-2 + expected)
        labels = events.labels or range(len(factors))
        return cls(dict(zip(labels, factors.tolist(), strict=True)), gain) if gain > 0 else SHARED

    def of_strata(self, events: Events) -> Array:
        """Return the factors of a log's units. A unit that the fit did not see has 1."""
        if not self.factors:
            return np.ones(len(events.starts))
        return np.array(
            [self.factors.get(k, 1.0) for k in events.labels or range(len(events.starts))]
        )

    def applied_to(self, model: ModelView) -> ModelView:
        """Return the view of a Poisson model in which each unit has its factor."""
        if not self.factors:
            return model

        def compensator(events: Events) -> Compensator:
            shared, factors = model.compensator(events), self.of_strata(events)
            return lambda codes, times: factors[codes] * shared(codes, times)

        def log_likelihood(events: Events) -> float:
            own = compensator(events)
            return float(events.log_likelihood(own).sum() - events.rescale(own).spans.sum())

        def future(events: Events, horizon: float) -> tuple[float, float]:
            strata, own = events.in_service, compensator(events)
            ends = events.ends[strata]
            return (float(np.sum(own(strata, ends + horizon) - own(strata, ends))),) * 2

        return model._replace(compensator=compensator, log_likelihood=log_likelihood, future=future)


SHARED = UnitRates({}, 0.0)


def gamma_gain(counts: Array, expected: Array, cv: float) -> float:
    """Return the negative binomial log-likelihood, less Poisson's with the same means.

    With a = 1 / cv^2, a count n of mean m has the chance Gamma(a + n) / (Gamma(a) n!) (m / a)^n
    (1 + m / a)^-(a + n). Poisson's is m^n exp(-m) / n!.
    """
    shape = cv**-2
    terms = special.gammaln(shape + counts) - special.gammaln(shape) - counts * np.log(shape)
    return float(np.sum(terms - (shape + counts) * np.log1p(expected / shape) + expected))


def likeliest_cv(counts: Array, expected: Array) -> float:
    """Return the coefficient of variation of the gamma factor that suits some counts best."""
    found = optimize.minimize_scalar(
        lambda log_cv: -gamma_gain(counts, expected, np.exp(log_cv)), bounds=np.log(CV_BOUNDS)
    )
    return float(np.exp(found.x))
