"""Local approximate Bahadur efficiency of any test, from its statistic and its limit."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import interpolate

from expgof._distributions.local_families import (
    FIRST_DIFFERENCE,
    SECOND_DIFFERENCE,
    LocalFamily,
    local_family,
)
from expgof._distributions.quadratic import QuadraticLaw
from expgof._inference.statistic import Statistic, statistic_of
from expgof._registry import resolve_test
from expgof._utils.checks import check_count
from expgof._utils.exceptions import ExponentialityWarning
from expgof._utils.rows import expected_order_statistics
from expgof._utils.types import Array

_SIZE, _MOST_WORK, _SMALLEST_SIZE = 200_000, 3e8, 4000
# The step in theta, as a multiple of one over the root of the information.
_STEP = 0.002
# The statistic at the expected order statistics may lie so many null deviations from its centre.
_SMOOTH_WITHIN = 5.0
# An F distribution whose degrees of freedom grow with n is normal in the limit.
_NORMAL = ("norm", "f")


def bahadur_efficiency(test: Any, family: str | Callable[..., Any]) -> float:
    """Return a test's local efficiency against a family, relative to the likelihood ratio.

    The statistic is taken on the quantiles of the family, which gives its limit there. Its
    approximate Bahadur slope is then extrapolated to theta = 0.

    Parameters
    ----------
    test : str or ExponentialityTest
        A test whose `asymptotic_law` is normal, chi-square, or a weighted sum of chi-squares.
    family : str or callable
        As for :func:`mrl_bahadur_efficiency`.

    Returns
    -------
    float
        A number from 0 to 1. For a normal limit it is that of the two-sided test.

    Raises
    ------
    ValueError
        If the test has no such limit, or its statistic is no smooth function of the distribution,
        as those of single spacings and of extremes are not.

    See Also
    --------
    eigenvalues : The weights of a quadratic limit.

    References
    ----------
    Bahadur, R. R. (1960). Stochastic comparison of tests. Annals of Mathematical Statistics, 31,
    276-295.

    Examples
    --------
    >>> from expgof.theory import bahadur_efficiency
    >>> round(bahadur_efficiency("epps_pulley", "weibull"), 2)
    0.88
    """
    statistic, local = statistic_of(resolve_test(test)), local_family(family)
    n = _largest_size(statistic)
    law, step = _limit(statistic, n), _STEP / np.sqrt(local.information)
    expected = expected_order_statistics(n)
    samples = np.array([_quantiles(local, k * step, expected) for k in range(4)])
    values = statistic.compute(samples / samples.mean(axis=1, keepdims=True))
    _require_smooth(statistic, law, values)
    if _name(law) in _NORMAL:
        slope = (FIRST_DIFFERENCE @ values / (step * law.std())) ** 2
    elif _name(law) == "halfnorm":
        slope = SECOND_DIFFERENCE @ values**2 / (2 * step**2 * law.moment(2))
    else:
        slope = SECOND_DIFFERENCE @ values / (2 * step**2 * _weights(law, statistic)[0])
    efficiency = float(slope / (n * local.information))
    if not -0.01 < efficiency < 1.01:
        raise ValueError(
            f"The slope of {statistic.label} has no limit by this method: it comes to "
            f"{efficiency:.3g}. Check its asymptotic_law, or use power_study."
        )
    return min(max(efficiency, 0.0), 1.0)


def eigenvalues(test: Any, k: int = 10) -> Array:
    """Return the largest weights of a test's limit, a weighted sum of squared normal variables.

    Parameters
    ----------
    test : str or ExponentialityTest
        A test with a quadratic limit.
    k : int, default=10
        How many to return. A limit of low rank has fewer, and the rest are 0.

    Returns
    -------
    ndarray of shape (k,)
        The eigenvalues, largest first.

    See Also
    --------
    bahadur_efficiency : Uses the first of them.

    Examples
    --------
    >>> from expgof.theory import eigenvalues
    >>> eigenvalues("cramer_von_mises", 2).round(3)
    array([0.042, 0.017])
    """
    check_count("k", k)
    statistic = statistic_of(resolve_test(test))
    law = _limit(statistic, _largest_size(statistic))
    weights = _weights(law, statistic)
    if isinstance(law, QuadraticLaw) and k > len(weights):
        raise ValueError(
            f"Only {len(weights)} eigenvalues of {statistic.label} are known; lower k."
        )
    return np.pad(weights[:k], (0, max(k - len(weights), 0)))


def _limit(statistic: Statistic, n: int) -> Any:
    """Return the limit on the statistic's scale at size n."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExponentialityWarning)
        law: Any = statistic.test.asymptotic_law(n)
        smaller: Any = statistic.test.asymptotic_law(n // 2)
    if law is None:
        raise ValueError(f"{statistic.label} has no asymptotic_law; use power_study.")
    if _name(law) == "chi2" and law.args != smaller.args:
        raise ValueError(
            f"The chi-square distribution of {statistic.label} gains degrees of freedom with n, so "
            "it is not a limit; use power_study."
        )
    return law


def _name(law: Any) -> str | None:
    return getattr(getattr(law, "dist", None), "name", None)


def _weights(law: Any, statistic: Statistic) -> Array:
    if isinstance(law, QuadraticLaw):
        return law.eigenvalues
    if _name(law) == "chi2":
        weight = law.var() / (2 * law.mean())
        return np.full(round(law.mean() / weight), weight)
    raise ValueError(
        f"{statistic.label} has a limit that is not quadratic, so this is not defined for it; use "
        "power_study."
    )


def _largest_size(statistic: Statistic) -> int:
    n = min(_SIZE, statistic.test.max_samples or _SIZE)
    while statistic.cost(n) > _MOST_WORK and n > _SMALLEST_SIZE:
        n //= 2
    statistic.check_size(n)
    return n


def _quantiles(family: LocalFamily, theta: float, hazards: Array) -> Array:
    """Return the times at which the family's cumulative hazard takes some values."""
    times = np.geomspace(hazards[0] / 4, 1.6 * hazards[-1], 4000)
    with np.errstate(all="ignore"):
        own = np.log(-np.log(family.survival(times * family.mean, theta)))
    is_known = np.isfinite(own)
    return np.exp(interpolate.CubicSpline(own[is_known], np.log(times[is_known]))(np.log(hazards)))


def _require_smooth(statistic: Statistic, law: Any, values: Array) -> None:
    """Refuse a statistic that sees the noise of a sample, or whose limit has the wrong rate."""
    centre = law.mean() if _name(law) in _NORMAL else 0.0
    spread = law.spread if isinstance(law, QuadraticLaw) else law.std()
    if not np.isfinite(values).all() or abs(values[0] - centre) > _SMOOTH_WITHIN * spread:
        raise ValueError(
            f"{statistic.label} is no smooth function of the distribution, so its slope cannot be "
            "found from quantiles; use power_study."
        )
