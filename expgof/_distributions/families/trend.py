"""Which way a hazard goes. A Weibull shape alone would call any early step a steady rise."""

import numpy as np

from expgof._distributions.families.base import Fit, Lifetimes
from expgof._distributions.families.classical import Gamma, GeneralisedPareto, Lognormal, Weibull
from expgof._distributions.families.mixture import Mixture
from expgof._distributions.families.piecewise import Piecewise
from expgof._distributions.lifetimes import Observations

# In log-likelihood: what makes one description clearly better, and what a further step costs.
_CLEARLY, _FURTHER_STEP = 2.0, 5.0
# The hazard of each of these only rises or only falls.
_MONOTONE = (Weibull(), Gamma(), GeneralisedPareto(), Mixture(2))
# A hazard has a hump if it ends, and starts, below this share of its peak.
_HUMP = 0.8


def hazard_trend(observations: Observations) -> str:
    """Return "steady", "step up", "step down", "hump", "bathtub", "uneven", "bunches" or "unclear".

    "steady" means only that nothing speaks against one direction throughout.
    """
    data = Lifetimes(observations)
    steps = Piecewise().fit(data)
    if not steps.exists:
        return "unclear"
    if steps.note:
        return "bunches"
    n_steps = len(steps.theta) // 2
    rises = np.diff(steps.theta[: n_steps + 1]) > 0
    if n_turns := np.count_nonzero(np.diff(rises)):
        return "uneven" if n_turns > 1 else "hump" if rises[0] else "bathtub"
    smooth = np.nanmax([-np.inf, *(each.fit(data).log_likelihood for each in _MONOTONE)])
    gain = steps.log_likelihood - smooth - _FURTHER_STEP * (n_steps - 1)
    # Several steps down are what a mixture of many rates looks like.
    if gain > _CLEARLY and (n_steps == 1 or rises.any()):
        return "step up" if rises[0] else "step down"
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
