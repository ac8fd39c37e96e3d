"""The Pearson system: the curve with four given cumulants."""

from collections.abc import Sequence

import numpy as np
from scipy import integrate, special, stats

from expgof._compat.records import stored_as
from expgof._distributions.base import BaseLaw, Law
from expgof._utils.types import Array

# Moments this close to a boundary between types are taken to lie on it.
_BOUNDARY = 1e-9


def pearson_law(cumulants: Sequence[float]) -> Law:
    """Return the Pearson curve with these first four cumulants."""
    if len(cumulants) != 4 or not np.isfinite(cumulants).all() or cumulants[1] <= 0:
        raise ValueError(
            f"A Pearson curve needs four finite cumulants, the second positive; got {cumulants}."
        )
    mean, sd = cumulants[0], np.sqrt(cumulants[1])
    skewness, kurtosis = cumulants[2] / sd**3, cumulants[3] / sd**4 + 3
    if kurtosis <= skewness**2 + 1:
        raise ValueError(
            f"No distribution has these cumulants: kurtosis <= skewness^2 + 1 in {cumulants}."
        )
    shape = _standard_curve(abs(skewness), kurtosis)
    return Rescaled(shape, mean, sd if skewness >= 0 else -sd)


def _standard_curve(skewness: float, kurtosis: float) -> Law:
    """Return the curve of mean 0 and variance 1, for a skewness that is not negative."""
    # The density solves f'/f = -(d x + c1) / (c0 + c1 x + c2 x^2).
    c0 = 4 * kurtosis - 3 * skewness**2
    c1 = skewness * (kurtosis + 3)
    c2 = 2 * kurtosis - 3 * skewness**2 - 6
    d = 10 * kurtosis - 12 * skewness**2 - 18
    discriminant = c1**2 - 4 * c0 * c2

    if abs(c2) < _BOUNDARY:
        if skewness < np.sqrt(_BOUNDARY):
            return stats.norm()
        return stats.gamma(4 / skewness**2, loc=-2 / skewness, scale=skewness / 2)  # III
    vertex = -c1 / (2 * c2)
    if abs(discriminant) < _BOUNDARY * c1**2:
        return stats.invgamma(d / c2 - 1, loc=vertex, scale=-(d * vertex + c1) / c2)  # V
    half_width = np.sqrt(abs(discriminant)) / (2 * abs(c2))
    if discriminant < 0:
        if skewness == 0:
            return stats.t(d / c2 - 1, scale=half_width / np.sqrt(d / c2 - 1))  # VII
        return TypeIV(d / (2 * c2), (d * vertex + c1) / (c2 * half_width), vertex, half_width)
    low, high = vertex - half_width, vertex + half_width
    low_power = (d * low + c1) / (c2 * (high - low))
    high_power = -(d * high + c1) / (c2 * (high - low))
    if c2 < 0:
        return stats.beta(low_power + 1, high_power + 1, loc=low, scale=high - low)  # I, II
    return stats.betaprime(high_power + 1, d / c2 - 1, loc=high, scale=high - low)  # VI


@stored_as("rescaled law", private="law scale")
class Rescaled(BaseLaw):
    """The distribution of loc + scale X, for a scale of either sign."""

    def __init__(self, law: Law, loc: float, scale: float) -> None:
        self._law, self.centre, self._scale, self.spread = law, loc, scale, abs(scale)
        low, high = sorted(loc + scale * law.ppf(np.array([0.0, 1.0])))
        self.support = (low, high)

    def tails(self, t: Array) -> tuple[Array, Array]:
        x = (t - self.centre) / self._scale
        lower, upper = self._law.cdf(x), self._law.sf(x)
        return (lower, upper) if self._scale > 0 else (upper, lower)


@stored_as("Pearson IV law", private="m nu loc scale total")
class TypeIV(BaseLaw):
    """The density proportional to (1 + u^2)^-m exp(-nu atan u), for u = (x - loc) / scale."""

    def __init__(self, m: float, nu: float, loc: float, scale: float) -> None:
        self._m, self._nu, self._loc, self._scale = m, nu, loc, scale
        self._total = self._mass(-np.inf, 0.0) + self._mass(0.0, np.inf)

    def _mass(self, low: float, high: float) -> float:
        u0 = -self._loc / self._scale

        def density(x: float) -> float:
            # Relative to the density at the mean, which keeps large m and nu in range.
            du = x / self._scale
            log_ratio = np.log1p(du * (2 * u0 + du) / (1 + u0 * u0))
            return np.exp(-self._m * log_ratio - self._nu * np.arctan2(du, 1 + u0 * (u0 + du)))

        return integrate.quad(density, low, high, epsabs=0, epsrel=1e-10, limit=200)[0]

    def tails(self, t: Array) -> tuple[Array, Array]:
        outer = np.zeros(len(t))
        for i in np.flatnonzero(np.abs(t) < 1e100):
            outer[i] = self._mass(t[i], np.inf) if t[i] > 0 else self._mass(-np.inf, t[i])
        outer /= self._total
        return np.where(t > 0, 1 - outer, outer), np.where(t > 0, outer, 1 - outer)


# The names that pickles of release 0.1.0 carry.
_Rescaled, _TypeIV = Rescaled, TypeIV


@stored_as("moment law", private="shape step")
class MomentLaw(BaseLaw):
    """The gamma distribution with given first three cumulants (Pearson's type III)."""

    # Three moments do not fix a tail beyond this.
    floor = 1e-5

    def __init__(self, mean: float, variance: float, third: float, step: float = 0.0) -> None:
        self.centre, self.spread = float(mean), float(np.sqrt(max(variance, 1e-300)))
        self._shape, self._step = 4 / max(third / max(variance, 1e-100) ** 1.5, 1e-3) ** 2, step

    def tails(self, t: Array) -> tuple[Array, Array]:
        # Half a step outwards takes in the whole atom of a statistic on a lattice.
        shifted = np.add.outer([self._step / 2, -self._step / 2], t - self.centre) / self.spread
        low, high = np.maximum(self._shape + shifted * np.sqrt(self._shape), 0.0)
        return special.gammainc(self._shape, low), special.gammaincc(self._shape, high)
