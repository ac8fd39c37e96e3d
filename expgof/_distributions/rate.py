"""The exponential likelihood of a rate, for data recorded in any of the supported ways."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import optimize, special

from expgof._compat.records import stored_as
from expgof._utils.types import Array

# Rates are sought within this many e-folds of one failure per total time.
_REACH = 40.0


@stored_as("rate likelihood")
@dataclass(frozen=True)
class RateLikelihood:
    """``n_exact log r - r exposure + sum counts log(1 - exp(-r widths))``.

    A failure in an interval adds 1 to the count of its width. A cut-off takes 1 from the count of
    the window that a unit was seen in.
    """

    n_exact: float
    exposure: float
    widths: Array = field(default_factory=lambda: np.empty(0))
    counts: Array = field(default_factory=lambda: np.empty(0))

    def __add__(self, other: "RateLikelihood") -> "RateLikelihood":
        return RateLikelihood(
            self.n_exact + other.n_exact,
            self.exposure + other.exposure,
            *tally(np.append(self.widths, other.widths), np.append(self.counts, other.counts)),
        )

    @property
    def n_failures(self) -> float:
        """The number of failures, exact or in intervals."""
        return self.n_exact + self.counts[self.counts > 0].sum()

    def log_likelihood(self, rate: float) -> float:
        """Return the log-likelihood."""
        in_cells = self.counts @ np.log(np.maximum(-np.expm1(-rate * self.widths), 1e-320))
        return float(self.n_exact * np.log(rate) - rate * self.exposure + in_cells)

    @cached_property
    def estimate(self) -> float:
        """The maximum-likelihood rate; the end of the search where the data have none."""
        if not len(self.widths):
            return self.n_exact / self.exposure
        if len(self.widths) == 1 and not self.n_exact and self.exposure:
            return float(np.log1p(self.counts[0] * self._ratio) / self.widths[0])
        guess = self.n_failures / (self.exposure + np.maximum(self.counts, 0) @ self.widths / 2)

        def score(log_ratio: float) -> float:
            rate = guess * np.exp(log_ratio)
            in_cells = self.counts @ (1 / special.exprel(np.minimum(rate * self.widths, 700)))
            return self.n_exact + in_cells - rate * self.exposure

        for reach in (0.1, 2.0, _REACH / 2):
            if score(-reach) > 0 > score(reach):
                return guess * float(np.exp(optimize.brentq(score, -reach, reach, xtol=1e-13)))
        return guess * float(np.exp(np.copysign(_REACH / 2, score(0.0))))

    def deviance(self, rate: float) -> float:
        """Return twice the log-likelihood ratio against `rate`."""
        return max(2 * (self.log_likelihood(self.estimate) - self.log_likelihood(rate)), 0.0)

    def interval(self, confidence_level: float) -> tuple[float, float]:
        """Return the rates whose deviance is within the chi-square quantile."""
        limit = special.chdtri(1, 1 - confidence_level)

        def excess(log_ratio: float) -> float:
            return self.deviance(self.estimate * np.exp(log_ratio)) - limit

        low, high = (
            np.exp(optimize.brentq(excess, 0, end)) if excess(end) > 0 else beyond
            for end, beyond in ((-_REACH, 0.0), (_REACH, np.inf))
        )
        return float(self.estimate * low), float(self.estimate * high)

    @property
    def _ratio(self) -> float:
        return self.widths[0] / self.exposure


def drift_interval(mean_place: float, n: int) -> tuple[float, float]:
    """Return the 95% interval of a log-linear rate's end over its start, from n events' places."""

    def log_likelihood(slope: float) -> float:
        return n * (slope * mean_place - np.log(special.exprel(slope)))

    best = optimize.minimize_scalar(
        lambda b: -log_likelihood(b), bounds=(-30, 30), method="bounded"
    )

    def excess(slope: float) -> float:
        return 2 * (-best.fun - log_likelihood(slope)) - special.chdtri(1, 0.05)

    low, high = (
        optimize.brentq(excess, best.x, far) if excess(far) > 0 else far for far in (-60, 60)
    )
    return float(np.exp(low)), float(np.exp(high))


def tally(widths: Array, counts: Array) -> tuple[Array, Array]:
    """Return the distinct widths and their total counts."""
    ordered = np.sort(widths)
    distinct = np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])
    return distinct, np.bincount(distinct.searchsorted(widths), counts, len(distinct)).astype(float)


def exact_rate_interval(n: int, rate: float, confidence_level: float) -> tuple[float, float]:
    """Return the interval for n complete values, whose total has a gamma distribution."""
    tail = (1 - confidence_level) / 2
    low, high = special.gammaincinv(n, tail), special.gammainccinv(n, tail)
    return float(rate * low / n), float(rate * high / n)
