"""Adjustment of p-values for testing several things at once."""

from typing import Any

import numpy as np
from scipy import special, stats

from expgof._utils.types import Array

_SMALLEST = 1e-300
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


def fisher(log_product: Any, count: int, relative_error: Any = 0.0) -> tuple[Any, Any]:
    """Join `count` independent p-values by Fisher's method, given the log of their product.

    The second value is the simulation error, from the relative error of that product.
    """
    pvalue = np.maximum(special.gammaincc(count, -log_product), _SMALLEST)
    density = np.exp(special.xlogy(count - 1, -log_product) + log_product - special.gammaln(count))
    # A p-value that is only a bound can lie far below its own error.
    return pvalue, density * np.minimum(relative_error, 1.0)


def sidak(smallest: float, count: int) -> float:
    """Return the p-value of the smallest of several independent ones."""
    return float(-np.expm1(count * np.log1p(-min(smallest, 1 - 1e-16))))
