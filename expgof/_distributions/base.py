"""What a null distribution offers, and how p-values and critical values follow from it."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from expgof._utils.types import Alternative, Array

SMALLEST_PVALUE = 1e-300


class Law(Protocol):
    """The part of a frozen SciPy distribution that a null distribution must have.

    See Also
    --------
    NullStrategy : Returns such an object.

    Examples
    --------
    >>> from expgof import GiniTest
    >>> round(float(GiniTest().null_distribution(20).cdf(0.5)), 3)
    0.5
    """

    def sf(self, t: Any, /) -> Any:
        """Return P(T >= t).

        Parameters
        ----------
        t : array-like
            Values of the statistic.

        Returns
        -------
        float or ndarray
            The probabilities.
        """

    def cdf(self, t: Any, /) -> Any:
        """Return P(T <= t).

        Parameters
        ----------
        t : array-like
            Values of the statistic.

        Returns
        -------
        float or ndarray
            The probabilities.
        """

    def ppf(self, q: Any, /) -> Any:
        """Return the quantile at probability q.

        Parameters
        ----------
        q : array-like
            Probabilities.

        Returns
        -------
        float or ndarray
            The values of the statistic.
        """


class BaseLaw(ABC):
    """A distribution defined by its two tails, with quantiles by root finding unless overridden."""

    support = (-np.inf, np.inf)
    #: A point in the bulk of the distribution and a rough spread, to start the search for
    #: quantiles.
    centre, spread = 0.0, 1.0
    #: Tail probabilities stop here; this value stands for "this or less".
    floor = SMALLEST_PVALUE
    #: The number of simulated samples behind the distribution.
    n_simulated = np.inf

    @abstractmethod
    def tails(self, t: Array) -> tuple[Array, Array]:
        """Return P(T <= t) and P(T >= t) for a 1-D array, each accurate when small."""

    def cdf(self, t: ArrayLike) -> Any:
        """Return P(T <= t)."""
        return self._tail(t, upper=False)

    def sf(self, t: ArrayLike) -> Any:
        """Return P(T >= t)."""
        return self._tail(t, upper=True)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the inverse of `cdf`."""
        return self._inverse(q, upper=False)

    def isf(self, q: ArrayLike) -> Any:
        """Return the inverse of `sf`."""
        return self._inverse(q, upper=True)

    def _tail(self, t: ArrayLike, upper: bool) -> Any:
        points = np.asarray(t, dtype=float)
        tail = self.tails(points.ravel())[upper].reshape(points.shape)
        return np.where(np.isnan(points), np.nan, tail)[()]

    def _inverse(self, q: ArrayLike, upper: bool) -> Any:
        levels = np.asarray(q, dtype=float)
        valid = (levels >= 0) & (levels <= 1)
        quantiles = np.full(levels.shape, np.nan)
        quantiles[valid] = self._quantiles(levels[valid], upper)
        return quantiles[()]

    def _quantiles(self, q: Array, upper: bool) -> Array:
        # Solve in the smaller tail, where the probability has full relative accuracy.
        return np.array(
            [self._solve(min(level, 1 - level), upper == (level <= 0.5)) for level in q.tolist()]
        )

    def _solve(self, q: float, upper: bool) -> float:
        if q == 0:
            return self.support[upper]

        def to_support(u: float) -> float:
            return self.centre + self.spread * np.sinh(u)

        def excess(u: float) -> float:
            tail = self.tails(np.array([to_support(u)]))[upper][0]
            return special.ndtri(np.clip(tail, SMALLEST_PVALUE, 1 - 1e-16)) - special.ndtri(q)

        reach = 2.0
        while excess(-reach) * excess(reach) > 0 and reach < 512:
            reach *= 2
        return to_support(optimize.brentq(excess, -reach, reach, xtol=1e-15, maxiter=500))


def pvalues(law: Law, statistic: Array, alternative: Alternative) -> tuple[Array, Array, Array]:
    """Return p-values, their simulation errors, and which of them are only upper bounds."""
    tail, floor, n_simulated = rejecting_tail(law, statistic, alternative)
    sides = 2 if alternative == "two-sided" else 1
    pvalue, is_bound = from_tails(tail, statistic, sides, floor)
    # A two-sided p-value of 1 may hide a tail above a half.
    share = pvalue if sides == 1 else np.minimum(np.maximum(tail, pvalue / 2), 1.0)
    return pvalue, np.sqrt(share * (1 - share) * (sides**2 / n_simulated)), is_bound


def rejecting_tail(
    law: Law, statistic: Array, alternative: Alternative
) -> tuple[Array, float, float]:
    """Return the tail that rejects, the smallest that is known, and the samples behind it."""
    if isinstance(law, BaseLaw):
        (lower, upper), floor, n_simulated = law.tails(statistic), law.floor, law.n_simulated
    else:
        lower, upper = np.asarray(law.cdf(statistic)), np.asarray(law.sf(statistic))
        if hasattr(law, "pmf"):  # SciPy's discrete sf leaves out the point itself.
            upper = upper + law.pmf(statistic)
        floor, n_simulated = SMALLEST_PVALUE, np.inf
    if alternative == "two-sided":
        return np.minimum(lower, upper), floor, n_simulated
    return upper if alternative == "greater" else lower, floor, n_simulated


def from_tails(tail: Array, statistic: Array, sides: Any, floor: Any) -> tuple[Array, Array]:
    """Return the p-values of some tails, and which of them are only upper bounds."""
    # NaN compares false with everything, which would pass for the smallest p-value.
    tail = np.where(np.isfinite(statistic), np.maximum(tail, floor), np.nan)
    return np.minimum(sides * tail, 1.0), tail <= floor


def critical_values(law: Law, alpha: float, alternative: Alternative) -> tuple[float, float]:
    """Return the values beyond which the p-value is at most `alpha`."""
    q = alpha / 2 if alternative == "two-sided" else alpha
    lower, upper = -np.inf, np.inf
    if alternative != "greater":
        lower = float(law.ppf(q))
    if alternative != "less":
        upper = float(law.isf(q) if hasattr(law, "isf") else law.ppf(1 - q))
    return lower, upper


def cumulants(law: Any) -> tuple[float, ...] | None:
    """Return the first four cumulants of one of our distributions or SciPy's, if it has them."""
    if hasattr(law, "cumulants"):
        return law.cumulants()
    if not hasattr(law, "stats"):
        return None
    mean, variance, skewness, excess = map(float, law.stats("mvsk"))
    return mean, variance, skewness * variance**1.5, excess * variance**2
