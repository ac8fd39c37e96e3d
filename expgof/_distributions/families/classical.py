"""The exponential, Weibull, gamma, lognormal and generalised Pareto families."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from expgof._compat.records import stored_as
from expgof._distributions.families.base import Family, Fit, Lifetimes
from expgof._distributions.lifetimes import WEIBULL, log_scale
from expgof._utils.types import Array


class Classical(Family):
    """A family that SciPy has too. Its named parameters are the shapes and then the scale."""

    scipy: ClassVar[stats.rv_continuous]
    start: ClassVar[tuple[float, ...]] = (0.0, 0.0)

    def starts(self, data: Lifetimes) -> Any:
        return self.start

    def frozen(self, fit: Fit) -> Any:
        return self.from_parameters(fit.parameters, fit.loc)

    def from_parameters(self, parameters: dict[str, float], loc: float) -> Any:
        """Return the frozen SciPy distribution with some named parameters."""
        *shapes, scale = parameters.values()
        return self.scipy(*shapes, loc, scale)


@stored_as("exponential family")
@dataclass(frozen=True)
class Exponential(Classical):
    """Its parameter is the log mean."""

    scipy, start, bears_zeros = stats.expon, (0.0,), True

    def log_survival(self, t: Array, *theta: Any) -> Array:
        return -t * np.exp(-theta[0])

    def log_density(self, t: Array, *theta: Any) -> Array:
        return self.log_survival(t, *theta) - theta[0]

    def inverse(self, hazard: Array, *theta: Any) -> Array:
        return hazard * np.exp(theta[0])

    def named(self, fit: Fit) -> dict[str, Any]:
        return {"scale": fit.unit * np.exp(fit.theta[0])}


@stored_as("weibull family")
@dataclass(frozen=True)
class Weibull(Classical):
    """Its parameters are the log shape, and the place that `log_scale` takes."""

    scipy = stats.weibull_min

    def log_survival(self, t: Array, *theta: Any) -> Array:
        return WEIBULL.log_survival(t, *theta)

    def log_density(self, t: Array, *theta: Any) -> Array:
        return WEIBULL.log_density(t, *theta)

    def inverse(self, hazard: Array, *theta: Any) -> Array:
        spread = np.exp(-theta[0])
        return hazard**spread * np.exp(log_scale(theta[1], spread))

    def named(self, fit: Fit) -> dict[str, Any]:
        return {"shape": np.exp(fit.theta[0]), "scale": fit.inverse(1.0)}


@stored_as("gamma family")
@dataclass(frozen=True)
class Gamma(Classical):
    """Its parameters are the log shape, and the place of the mean."""

    scipy, has_slow_inverse = stats.gamma, True

    def log_survival(self, t: Array, *theta: Any) -> Array:
        shape, scaled = np.broadcast_arrays(np.exp(theta[0]), t * np.exp(self._log_rate(*theta)))
        # The lower tail is several times quicker, and precise enough unless it is nearly 1.
        below = special.gammainc(shape, scaled)
        found, is_far = np.asarray(np.log1p(-below)), below > 0.99
        found[is_far] = np.log(special.gammaincc(shape[is_far], scaled[is_far]))
        return found

    def log_density(self, t: Array, *theta: Any) -> Array:
        shape, log_rate = np.exp(theta[0]), self._log_rate(*theta)
        constant = shape * log_rate - special.gammaln(shape)
        return constant + (shape - 1) * np.log(t) - t * np.exp(log_rate)

    def inverse(self, hazard: Array, *theta: Any) -> Array:
        shape, hazard = np.broadcast_arrays(np.exp(theta[0]), hazard)
        found, is_far = np.asarray(special.gammaincinv(shape, -np.expm1(-hazard))), hazard > 5
        found[is_far] = special.gammainccinv(shape[is_far], np.exp(-hazard[is_far]))
        return found * np.exp(-self._log_rate(*theta))

    def named(self, fit: Fit) -> dict[str, Any]:
        scale = fit.unit * np.exp(-self._log_rate(*fit.theta))
        return {"shape": np.exp(fit.theta[0]), "scale": scale}

    @staticmethod
    def _log_rate(log_shape: Any, place: Any) -> Any:
        return log_shape - log_scale(place, np.exp(-log_shape))


@stored_as("lognormal family")
@dataclass(frozen=True)
class Lognormal(Classical):
    """Its parameters are log sigma, and the place of the median."""

    scipy, start = stats.lognorm, (0.2, -0.2)

    def log_survival(self, t: Array, *theta: Any) -> Array:
        return special.log_ndtr(-self._score(t, *theta))

    def log_density(self, t: Array, *theta: Any) -> Array:
        z = self._score(t, *theta)
        return -z * z / 2 - (np.log(t * np.sqrt(2 * np.pi)) + theta[0])

    def inverse(self, hazard: Array, *theta: Any) -> Array:
        sigma = np.exp(theta[0])
        return np.exp(log_scale(theta[1], sigma) - sigma * special.ndtri_exp(-hazard))

    def named(self, fit: Fit) -> dict[str, Any]:
        return {"sigma": np.exp(fit.theta[0]), "median": fit.inverse(np.log(2))}

    @staticmethod
    def _score(t: Array, log_sigma: Any, place: Any) -> Array:
        return (np.log(t) - log_scale(place, np.exp(log_sigma))) * np.exp(-log_sigma)


@stored_as("generalised pareto family")
@dataclass(frozen=True)
class GeneralisedPareto(Classical):
    """Its parameters are log(1 + shape) and the log scale; below -1 the likelihood is unbounded."""

    scipy, start = stats.genpareto, (0.05, 0.0)

    def log_survival(self, t: Array, *theta: Any) -> Array:
        shape = np.expm1(theta[0] + 1e-13)
        return np.log1p(np.maximum(shape * np.exp(-theta[1]) * t, -1.0)) / -shape

    def log_density(self, t: Array, *theta: Any) -> Array:
        return np.exp(theta[0]) * self.log_survival(t, *theta) - theta[1]

    def inverse(self, hazard: Array, *theta: Any) -> Array:
        shape = np.expm1(theta[0] + 1e-13)
        return np.exp(theta[1]) * np.expm1(shape * hazard) / shape

    def named(self, fit: Fit) -> dict[str, Any]:
        return {"shape": np.expm1(fit.theta[0]), "scale": fit.unit * np.exp(fit.theta[1])}

    def search(self, data: Lifetimes) -> Fit:
        fit = super().search(data)
        return data.no_fit(self, "no maximum") if fit.exists and fit.theta[0] < -5 else fit
