"""Predicted over observed failures in some rows, with an interval."""

from typing import Any

import numpy as np
from scipy import stats

from expgof._utils.types import Array


def ratio_in(rows: Any, residuals: Array, failed: Array, alpha: float) -> dict[str, Any]:
    """Return the ratio, an interval that misses it with chance `alpha`, and the two counts.

    If the hazard is the model's over the ratio, the sum of d complete residuals is the ratio times
    a Gamma(d) value. Censored rows leave room for one more failure, as in a Poisson interval.
    """
    values, flags = residuals[rows], failed[rows]
    total, count = float(values.sum()), int(np.count_nonzero(flags))
    if not count:
        # No failure has the chance exp(-total / ratio).
        ratio, low, high = np.inf, total / -np.log(alpha), np.inf
    elif not total:
        # A time of 0 is known only to be below the others.
        smallest = residuals[residuals > 0].min(initial=np.inf)
        ratio, low, high = 0.0, 0.0, count * smallest / stats.gamma.ppf(alpha, count)
    else:
        # Scores that vary more than the model allows make the rows count for fewer, as in a
        # quasi-Poisson model.
        dispersion = max(np.sum((flags - values * count / total) ** 2) / count, 1.0)
        shapes = np.array([count + (not flags.all()), count]) / dispersion
        quantiles = stats.gamma.ppf([1 - alpha / 2, alpha / 2], shapes)
        ratio, (low, high) = total / count, total / dispersion / np.maximum(quantiles, 1e-300)
    limits = {"ratio": float(ratio), "low": float(low), "high": float(high)}
    return limits | {"expected": total, "observed": count}


def excludes_one(found: dict[str, Any]) -> bool:
    """Tell whether the interval of a ratio lies on one side of 1."""
    return bool(found["low"] > 1 or found["high"] < 1)
