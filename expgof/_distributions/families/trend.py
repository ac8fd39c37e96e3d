"""Which way a hazard goes. A Weibull shape alone would call any early step a steady rise."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from expgof._distributions.families.base import Family, Fit, Lifetimes
from expgof._distributions.families.classical import Gamma, GeneralisedPareto, Lognormal, Weibull
from expgof._distributions.families.mixture import Mixture
from expgof._distributions.families.piecewise import Piecewise
from expgof._distributions.lifetimes import Observations
from expgof._utils.types import Array


@dataclass(frozen=True)
class _Gompertz(Family):
    """The hazard exp(level + slope t), which may rise or fall."""

    def log_survival(self, t: Array, *theta: Any) -> Array:
        return -np.exp(theta[0]) * t * special.exprel(theta[1] * t)

    def log_density(self, t: Array, *theta: Any) -> Array:
        return theta[0] + theta[1] * t + self.log_survival(t, *theta)

    def search(self, data: Lifetimes) -> Fit:
        [theta], [height], _ = self.likelihood(self, data.terms).maximise((0.0, 0.0))
        return data.fit_at(self, theta, height)


# In log-likelihood: what makes one description clearly better, and what a further step costs.
_CLEARLY, _FURTHER_STEP = 2.0, 5.0
# The hazard of each of these only rises or only falls.
_MONOTONE = (Weibull(), Gamma(), GeneralisedPareto(), Mixture(2), _Gompertz())
# A hazard has a hump if it ends, and starts, below this share of its peak.
_HUMP = 0.8


def hazard_trend(observations: Observations) -> str:
    """Return "steady", "unclear", "bunches", or a word for the shape of the hazard.

    "steady" means only that nothing speaks against one smooth direction throughout. The shapes are
    "step up", "step down", "steps up", "hump", "bathtub" and "uneven".
    """
    data = Lifetimes(observations)
    steps = Piecewise().fit(data)
    if not steps.exists:
        return "unclear"
    if steps.note and steps.note.code == "bunches":
        return "bunches"
    n_steps = len(steps.theta) // 2
    rises = np.diff(steps.theta[: n_steps + 1]) > 0
    if n_turns := np.count_nonzero(np.diff(rises)):
        return "uneven" if n_turns > 1 else "hump" if rises[0] else "bathtub"
    smooth = np.nanmax([-np.inf, *(each.fit(data).log_likelihood for each in _MONOTONE)])
    gain = steps.log_likelihood - smooth - _FURTHER_STEP * (n_steps - 1)
    if gain > _CLEARLY and n_steps == 1:
        return "step up" if rises[0] else "step down"
    # Several steps down are what a mixture of many rates looks like.
    if gain > _CLEARLY and rises.any():
        return "steps up"
    lognormal = Lognormal().fit(data)
    is_humped = lognormal.log_likelihood > smooth and _has_hump(lognormal, observations)
    return "unclear" if is_humped else "steady"


def _has_hump(fit: Fit, observations: Observations) -> bool:
    """Tell whether a fit's hazard rises and then falls among the central 90% of the failures."""
    failed = np.isfinite(observations.upper)
    order = np.argsort(observations.upper[failed])
    shares = np.cumsum(observations.counts[failed][order]) / observations.n_failures
    ends = observations.upper[failed][order][shares.searchsorted([0.05, 0.95])]
    hazard = fit.hazard(np.geomspace(*ends))
    return bool(max(hazard[0], hazard[-1]) < _HUMP * hazard.max())
