"""The families that are fitted when data are not exponential, for times in exponential means."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from expgof._distributions.lifetimes import WEIBULL, Family, log_scale
from expgof._utils.types import Array


class Candidate(NamedTuple):
    """A family, where to start its search, and how to report its fit."""

    family: Family
    starts: tuple[tuple[float, ...], ...]
    #: Maps the unit of time and the searched parameters to named ones.
    name_parameters: Callable[..., dict[str, float]]
    #: Maps the threshold and the named parameters to a frozen SciPy distribution.
    freeze: Callable[..., Any]


class _ExponentialMixture(stats.rv_continuous):
    """A share `weight` of mean 1, and the rest of mean `ratio`."""

    def _pdf(self, x: Array, weight: float, ratio: float) -> Array:
        return weight * np.exp(-x) + (1 - weight) * np.exp(-x / ratio) / ratio

    def _sf(self, x: Array, weight: float, ratio: float) -> Array:
        return weight * np.exp(-x) + (1 - weight) * np.exp(-x / ratio)

    def _cdf(self, x: Array, weight: float, ratio: float) -> Array:
        return -weight * np.expm1(-x) - (1 - weight) * np.expm1(-x / ratio)

    def _munp(self, n: int, weight: float, ratio: float) -> float:
        return special.factorial(n) * (weight + (1 - weight) * ratio**n)

    def _rvs(
        self, weight: float, ratio: float, size: Any = None, random_state: Any = None
    ) -> Array:
        means = np.where(random_state.uniform(size=size) < weight, 1.0, ratio)
        return means * random_state.standard_exponential(size)


_exponential_mixture = _ExponentialMixture(a=0.0, name="exponential_mixture")


def _gamma_log_rate(log_shape: Any, place: Any) -> Any:
    return log_shape - log_scale(place, np.exp(-log_shape))


def _gamma_density(t: Array, log_shape: Array, place: Array) -> Array:
    shape, log_rate = np.exp(log_shape), _gamma_log_rate(log_shape, place)
    return (
        shape * log_rate - special.gammaln(shape) + (shape - 1) * np.log(t) - t * np.exp(log_rate)
    )


def _gamma_survival(t: Array, log_shape: Array, place: Array) -> Array:
    scaled = t * np.exp(_gamma_log_rate(log_shape, place))
    return np.log(special.gammaincc(np.exp(log_shape), scaled))


def _normal_score(t: Array, log_sigma: Array, place: Array) -> Array:
    return (np.log(t) - log_scale(place, np.exp(log_sigma))) * np.exp(-log_sigma)


def _lognormal_density(t: Array, log_sigma: Array, place: Array) -> Array:
    z = _normal_score(t, log_sigma, place)
    return -z * z / 2 - (np.log(t * np.sqrt(2 * np.pi)) + log_sigma)


def _pareto_survival(t: Array, log_shape_plus_1: Array, log_size: Array) -> Array:
    shape = np.expm1(log_shape_plus_1 + 1e-13)
    return np.log1p(np.maximum(shape * np.exp(-log_size) * t, -1.0)) / -shape


def _mixture_terms(
    t: Array, logit: Array, first: Array, second: Array, is_density: bool = False
) -> Array:
    return np.logaddexp(
        special.log_expit(logit) - first * is_density - t * np.exp(-first),
        special.log_expit(-logit) - second * is_density - t * np.exp(-second),
    )


def _name_mixture(unit: float, logit: float, first: float, second: float) -> dict[str, float]:
    weight = special.expit(logit if first <= second else -logit)
    short, long = unit * np.exp(sorted((first, second)))
    return {"weight": weight, "short_mean": short, "long_mean": long}


CANDIDATES = {
    "exponential": Candidate(
        Family(
            lambda t, log_mean: -t * np.exp(-log_mean),
            lambda t, log_mean: -log_mean - t * np.exp(-log_mean),
        ),
        ((0.0,),),
        lambda unit, log_mean: {"scale": unit * np.exp(log_mean)},
        lambda loc, scale: stats.expon(loc, scale),
    ),
    "weibull": Candidate(
        WEIBULL,
        ((0.0, 0.0),),
        lambda unit, log_shape, place: {
            "shape": np.exp(log_shape),
            "scale": unit * np.exp(log_scale(place, np.exp(-log_shape))),
        },
        lambda loc, shape, scale: stats.weibull_min(shape, loc, scale),
    ),
    "gamma": Candidate(
        Family(_gamma_survival, _gamma_density),
        ((0.0, 0.0),),
        lambda unit, log_shape, place: {
            "shape": np.exp(log_shape),
            "scale": unit * np.exp(-_gamma_log_rate(log_shape, place)),
        },
        lambda loc, shape, scale: stats.gamma(shape, loc, scale),
    ),
    "lognormal": Candidate(
        Family(
            lambda t, log_sigma, place: special.log_ndtr(-_normal_score(t, log_sigma, place)),
            _lognormal_density,
        ),
        ((0.2, -0.2),),
        lambda unit, log_sigma, place: {
            "sigma": np.exp(log_sigma),
            "median": unit * np.exp(log_scale(place, np.exp(log_sigma))),
        },
        lambda loc, sigma, median: stats.lognorm(sigma, loc, median),
    ),
    # Below a shape of -1 the likelihood is unbounded.
    "generalised_pareto": Candidate(
        Family(
            _pareto_survival,
            lambda t, s, log_size: np.exp(s) * _pareto_survival(t, s, log_size) - log_size,
        ),
        ((0.05, 0.0),),
        lambda unit, s, log_size: {"shape": np.expm1(s), "scale": unit * np.exp(log_size)},
        lambda loc, shape, scale: stats.genpareto(shape, loc, scale),
    ),
    # Its likelihood can have a peak for a few short times, and another for a few long ones.
    "exponential_mixture": Candidate(
        Family(_mixture_terms, partial(_mixture_terms, is_density=True)),
        ((-2.0, -2.5, 0.1), (1.5, -0.4, 1.0)),
        _name_mixture,
        lambda loc, weight, short_mean, long_mean: _exponential_mixture(
            weight, long_mean / short_mean, loc, short_mean
        ),
    ),
}
