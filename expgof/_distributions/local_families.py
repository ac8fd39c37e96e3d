"""Families that are exponential at theta = 0, and their information there."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from expgof._utils.quadrature import Panels
from expgof._utils.types import Array

_Survival = Callable[[Array, float], Array]

_FAMILIES: dict[str, _Survival] = {
    "weibull": lambda x, theta: np.exp(-(x ** (1 + theta))),
    "gamma": lambda x, theta: special.gammaincc(1 + theta, x),
    "lfr": lambda x, theta: np.exp(-x - theta * x**2 / 2),
    "emnw": lambda x, theta: (1 + theta) * np.exp(-x) - theta * np.exp(-3 * x),
    "makeham": lambda x, theta: np.exp(-x - theta * (x + np.expm1(-x))),
}
_STEP = 1e-4
#: One-sided differences over four steps of 1, as many families exist for theta >= 0 only.
FIRST_DIFFERENCE, SECOND_DIFFERENCE = np.array([-11, 18, -9, 2]) / 6, np.array([2, -5, 4, -1])


class LocalFamily(NamedTuple):
    """A family near theta = 0, in units of its mean there."""

    survival: _Survival
    mean: float
    panels: Panels
    #: At the panels' nodes, the derivative of the cumulative hazard in theta.
    change: Array
    #: The part of the hazard's derivative that only rescales.
    rescaling: float
    #: Fisher's information, when the scale is unknown.
    information: float


def local_family(family: str | Callable[..., Any]) -> LocalFamily:
    """Return a family that is given by name, by frozen distributions, or by its survival."""
    survival = _survival_function(family)
    panels = Panels(np.geomspace(1e-8, 32, 90))
    t, density = panels.t, np.exp(-panels.t)
    with np.errstate(all="ignore"):
        x = t * (mean := _null_mean(survival))
        cumulative_hazards = np.array([-np.log(survival(x, k * _STEP)) for k in range(4)])
    if not np.allclose(cumulative_hazards[0][t < 15], t[t < 15], rtol=1e-6, atol=1e-9):
        raise ValueError(
            "family must be an exponential distribution at theta = 0; shift its parameter."
        )
    change = np.tensordot(FIRST_DIFFERENCE / _STEP, cumulative_hazards, 1)

    # Less its mean, which only rescales, the change of the hazard is the efficient score.
    hazard_change = panels.derivative(change)
    rescaling = panels.integral(hazard_change * density)
    information = panels.integral((hazard_change - rescaling) ** 2 * density)
    if not information > 1e-7:
        raise ValueError("family does not leave the exponential family smoothly as theta leaves 0.")
    return LocalFamily(survival, mean, panels, change, rescaling, information)


def _survival_function(family: str | Callable[..., Any]) -> _Survival:
    if not callable(family):
        if family not in _FAMILIES:
            raise ValueError(f"family must be a callable or one of {[*_FAMILIES]}; got {family!r}.")
        return _FAMILIES[family]
    try:
        inspect.signature(family).bind(0.0)
    except TypeError:
        return family
    return lambda x, theta: family(theta).sf(x)


def _null_mean(survival: _Survival) -> float:
    """Return the mean at theta = 0, read off near the median."""
    x = np.geomspace(1e-12, 1e12, 49)
    tail = survival(x, 0.0)
    middle = np.nanargmin(np.abs(tail - 0.5))
    return -x[middle] / np.log(tail[middle])
