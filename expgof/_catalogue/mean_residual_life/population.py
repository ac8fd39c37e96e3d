"""The distance of a distribution from exponentiality, and the variance of its estimate."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from expgof._utils.checks import check_number
from expgof._utils.quadrature import Panels
from expgof._utils.types import Array

_LEVELS = special.expit(np.linspace(-28, 28, 113))
_SCALES = np.geomspace(1e-12, 1e14, 400)


class _Profile(NamedTuple):
    """A distribution of mean 1: its survival function, and z(t) exp(-at/2)."""

    panels: Panels
    survival: Array
    weighted_z: Array


def mrl_distance(law: Any, a: float = 1.0) -> float:
    """Return the distance of a distribution from exponentiality, which ``distance_`` estimates.

    Parameters
    ----------
    law : frozen SciPy distribution
        A continuous distribution on the positive axis; its scale does not matter. It needs a finite
        mean if a > 0, a finite variance if a = 0, and an exponential or lighter tail if a < 0.
    a : float, default=1.0
        The decay of the weight, greater than -1.

    Returns
    -------
    float
        The distance, which is 0 only for an exponential distribution.

    See Also
    --------
    mrl_variance : The variance of its estimate.

    Examples
    --------
    >>> from scipy import stats
    >>> from expgof.theory import mrl_distance
    >>> round(mrl_distance(stats.gamma(2), a=1), 6)
    0.016
    """
    _check_law(law, a, needs_variance=a == 0, least_decay=-a / 2)
    profile = _profile(law, a)
    return _checked_integral(profile.panels, profile.weighted_z**2, a)


def mrl_variance(law: Any, a: float = 1.0, published: bool = False) -> float:
    """Return n times the large-sample variance of ``distance_`` under a distribution.

    Parameters
    ----------
    law : frozen SciPy distribution
        As for :func:`mrl_distance`, but always with a finite variance.
    a : float, default=1.0
        The decay of the weight, greater than -1.
    published : bool, default=False
        Whether to use the formula of Ebner (2023), which omits part of the effect of estimating
        the mean.

    Returns
    -------
    float
        The variance, for values of mean 1.

    See Also
    --------
    mrl_distance : The distance itself.

    Examples
    --------
    >>> from scipy import stats
    >>> from expgof.theory import mrl_variance
    >>> round(mrl_variance(stats.gamma(2), a=1), 5)
    0.0032
    """
    _check_law(law, a, needs_variance=True, least_decay=-2 * a / 3)
    panels, survival, weighted_z = _profile(law, a)
    t = panels.t
    with np.errstate(all="ignore"):
        zw = np.where(weighted_z == 0, 0.0, weighted_z * np.exp(-a * t / 2))
        slope = -2 * panels.integral(zw * survival)
        if not published:
            slope += panels.integral((a * t - 3) * weighted_z**2)
        # E g(X) = g(0) + int g' S needs no density.
        derivative = 2 * panels.from_start(zw) + slope - 2 * zw
        rise = panels.from_start(derivative)
        second_moment = _checked_integral(panels, 2 * rise * (derivative * survival), a)
    return max(second_moment - panels.integral(derivative * survival) ** 2, 0.0)


def weibull_shapes(distance: float, a: float) -> list[float]:
    """Return the Weibull shapes, one on each side of 1 where there is one, at this distance."""

    def excess(side: float, log_shape: float) -> float:
        return mrl_distance(stats.weibull_min(np.exp(side * log_shape)), a) - distance

    # With a rising weight, every shape below 1 is infinitely far.
    reaches = {1.0: 3.0} if a < 0 else {-1.0: 1.6, 1.0: 3.0}
    return [
        float(np.exp(side * optimize.brentq(partial(excess, side), 0, reach, xtol=1e-4)))
        for side, reach in reaches.items()
        if excess(side, 0) < 0 < excess(side, reach)
    ]


def _check_law(law: Any, a: float, needs_variance: bool, least_decay: float) -> None:
    check_number("a", a, above=-1)
    if not (hasattr(law, "dist") and hasattr(law.dist, "pdf")):
        raise TypeError(
            "law must be a frozen continuous SciPy distribution, such as "
            f"stats.gamma(2); got {law!r}."
        )
    if not law.support()[0] >= 0:
        raise ValueError(
            f"law must lie on the positive axis, but it starts at {law.support()[0]:g}."
        )
    if not np.isfinite(law.mean()):
        raise ValueError("law has no finite mean (first moment), so it cannot be scaled to mean 1.")
    if needs_variance and not np.isfinite(law.var()):
        raise ValueError(
            "law has no finite variance (second moment), which is needed here at "
            f"a={a:g}; choose a distribution with a lighter tail."
        )
    if a < 0:
        t = np.geomspace(1e3, 1e100, 30)
        with np.errstate(all="ignore"):
            if (law.logsf(law.mean() * t) > -least_decay * t).any():
                raise _too_heavy(a)


def _profile(law: Any, a: float) -> _Profile:
    mean = law.mean()
    with np.errstate(all="ignore"):
        edges = np.concatenate([[0], law.support(), law.ppf(_LEVELS), mean * _SCALES]) / mean
        edges = np.unique(edges[np.isfinite(edges)])
        # Stop where the tail underflows, or where rounding error keeps it from falling.
        tail = law.sf(mean * edges)
        ended = ~(tail > 1e-280) | ((tail < 1e-14) & (tail > np.roll(tail, 1)))
        panels = Panels(edges[: np.argmax(ended) + 1] if ended.any() else edges)
        survival = np.nan_to_num(law.sf(mean * panels.t))
        beyond = 1 - panels.integral(survival)
        z = panels.to_end(survival) + (beyond if beyond > 1e-9 and a > 0 else 0.0) - survival
        return _Profile(panels, survival, np.sign(z) * np.exp(np.log(abs(z)) - a * panels.t / 2))


def _checked_integral(panels: Panels, integrand: Array, a: float) -> float:
    total = panels.integral(integrand)
    if not np.isfinite(total):
        raise _too_heavy(a)
    return total


def _too_heavy(a: float) -> ValueError:
    return ValueError(
        f"law lacks the exponential moments that the rising weight at a={a:g} needs; use a >= 0."
    )
