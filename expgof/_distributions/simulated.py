"""Null distributions that come from simulation: a raw sample, or a table of quantiles."""

import numpy as np
from scipy import special

from expgof._compat.records import stored_as
from expgof._distributions.base import BaseLaw
from expgof._utils.types import Array


@stored_as("empirical law", private="spread")
class EmpiricalLaw(BaseLaw):
    """Simulated statistics, with tail probabilities (r + 1) / (B + 1)."""

    def __init__(self, statistics: Array) -> None:
        self.values = np.sort(statistics)
        self.n_simulated = size = len(statistics)
        self.floor = 1 / (size + 1)
        self._spread = self.values[3 * size // 4] - self.values[size // 4]

    def tails(self, t: Array) -> tuple[Array, Array]:
        # Values equal but for rounding error count as extreme in both tails.
        slack = 1e-12 * (np.minimum(np.abs(t), 1e300) + self._spread)
        at_most = np.searchsorted(self.values, t + slack, side="right")
        at_least = len(self.values) - np.searchsorted(self.values, t - slack, side="left")
        return (at_most + 1) / (len(self.values) + 1), (at_least + 1) / (len(self.values) + 1)

    def _quantiles(self, q: Array, upper: bool) -> Array:
        size = len(self.values)
        rank = np.minimum(np.floor(q * (size + 1) + 1e-9).astype(int), size)
        padded = np.concatenate([[-np.inf], self.values, [np.inf]])
        return padded[size + 1 - rank if upper else rank]


@stored_as("interpolated law", private="values scores half_step")
class InterpolatedLaw(BaseLaw):
    """A distribution given by values and their normal scores, and linear between them.

    A statistic on a lattice is described with each atom spread over its cell, so that looking
    half a `step` outwards takes in the whole atom.
    """

    def __init__(
        self, values: Array, scores: Array, step: float, floor: float, n_simulated: float
    ) -> None:
        self._values, self._scores, self._half_step = values, scores, step / 2
        self.floor, self.n_simulated = floor, n_simulated

    def tails(self, t: Array) -> tuple[Array, Array]:
        reach = self._half_step or 1e-11 * abs(self._values[0])
        lower = np.interp(t + reach, self._values, self._scores, left=-np.inf)
        upper = np.interp(t - reach, self._values, self._scores, right=np.inf)
        return (
            np.maximum(special.ndtr(lower), self.floor),
            np.maximum(special.ndtr(-upper), self.floor),
        )

    def _quantiles(self, q: Array, upper: bool) -> Array:
        sign = -1 if upper else 1
        quantiles = np.interp(sign * special.ndtri(q), self._scores, self._values)
        return np.where(q < self.floor, -sign * np.inf, quantiles - sign * self._half_step)


@stored_as("joint law", private="spread")
class JointLaw(EmpiricalLaw):
    """The distribution of the smallest p-value of several statistics, with that of each."""

    def __init__(self, smallest_pvalues: Array, member_laws: list[EmpiricalLaw]) -> None:
        super().__init__(smallest_pvalues)
        self.member_laws = member_laws
