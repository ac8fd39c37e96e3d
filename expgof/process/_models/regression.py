"""Poisson regression on cells of time, in which each factor of the rate has few distinct rows."""

from typing import NamedTuple

import numpy as np
from scipy import special

from expgof._utils.types import Array

_ROUNDS, _NEWTON_STEPS = 30, 40
_TOLERANCE = 1e-3


class Factor(NamedTuple):
    """A cycle or a trend: the level of each cell, and a row of regressors for each level."""

    levels: Array
    design: Array
    #: The levels at which the rate may be above 0.
    is_open: Array

    def totals(self, values: Array) -> Array:
        """Return the sum over the cells of each level."""
        return np.bincount(self.levels, values, len(self.design))

    def multipliers(self, coefficients: Array) -> Array:
        """Return the factor at each level."""
        return np.exp(np.minimum(self.design @ coefficients, 50)) * self.is_open


def poisson_fit(design: Array, counts: Array, exposure: Array) -> tuple[Array, float]:
    """Return the coefficients and the log-likelihood. The first column is the intercept."""
    design, counts, exposure = (each[exposure > 0] for each in (design, counts, exposure))
    coefficients = np.zeros(design.shape[1])
    coefficients[0] = np.log(counts.sum() / exposure.sum())
    ridge = 1e-9 * counts.sum() * np.eye(len(coefficients))
    for _ in range(_NEWTON_STEPS):
        expected = exposure * np.exp(design @ coefficients)
        # The log-likelihood is sum(counts log(mean) - mean), with mean = exposure exp(X b). Its
        # gradient is X'(counts - mean), and its curvature X' diag(mean) X.
        score = design.T @ (counts - expected)
        step = np.linalg.solve(design.T * expected @ design + ridge, score)
        if score @ step < _TOLERANCE**2:
            break
        # Far from the maximum a full step can overflow.
        coefficients += step / max((design @ step).max() / 2, 1)
    return coefficients, float(counts @ (design @ coefficients) - expected.sum())


def backfit(factors: list[Factor], counts: Array, exposure: Array) -> tuple[list[Array], Array]:
    """Fit each factor given the others, until none gains; return coefficients and mean counts."""
    parts = [each.is_open[each.levels] * 1.0 for each in factors]
    coefficients, fit = [np.empty(0)] * len(factors), -np.inf
    for _ in range(_ROUNDS):
        for k, factor in enumerate(factors):
            offset = np.prod([exposure, *parts[:k], *parts[k + 1 :]], axis=0)
            own = factor.totals(offset) * factor.is_open
            coefficients[k] = poisson_fit(factor.design, factor.totals(counts), own)[0]
            parts[k] = factor.multipliers(coefficients[k])[factor.levels]
        expected = offset * parts[-1]
        previous, fit = fit, special.xlogy(counts, np.maximum(expected, 1e-300)).sum()
        if fit - previous < _TOLERANCE or len(factors) == 1:
            break
    return coefficients, expected
