"""Adjustment of p-values for testing several things at once."""

import numpy as np
from scipy import stats

from expgof._utils.types import Array

CORRECTIONS = ("holm", "bh", None)


def adjust_pvalues(pvalues: Array, correction: str | None = "holm") -> Array:
    """Return Holm's or Benjamini and Hochberg's adjusted p-values; NaN stays out of the count."""
    adjusted = np.array(pvalues, dtype=float)
    order = np.argsort(adjusted)[: np.count_nonzero(~np.isnan(adjusted))]
    if correction == "holm":
        stepped = adjusted[order] * np.arange(len(order), 0, -1)
        adjusted[order] = np.minimum(np.maximum.accumulate(stepped), 1.0)
    elif correction == "bh" and len(order):
        adjusted[order] = stats.false_discovery_control(adjusted[order])
    return adjusted


def fisher_combination(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the joint p-value of two independent ones, and its slope in their product."""
    product = np.maximum(first * second, 1e-300)
    return product * (1 - np.log(product)), -np.log(product)


def sidak(smallest: float, count: int) -> float:
    """Return the p-value of the smallest of several independent ones."""
    return float(-np.expm1(count * np.log1p(-min(smallest, 1 - 1e-16))))
