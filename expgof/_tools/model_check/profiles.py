"""The numbers that the plot of a check draws, for each kind of finding."""

import numpy as np

from expgof._tools.model_check.facts import Estimates, Profile
from expgof._tools.model_check.features import Feature
from expgof._tools.model_check.fits import Fit
from expgof._utils.types import Array

_MOST_BINS, _FEWEST_FAILURES = 20, 3
_SHAPE_STEPS = 30


def along(feature: Feature, fit: Fit, marked: Array | None = None) -> Profile:
    """Return the failures by bin of a feature; `marked` are the rows of a finding."""
    size = len(feature.labels)
    observed, expected = (
        np.bincount(feature.bins, weights, size) for weights in (fit.outcome.failed, fit.residuals)
    )
    is_marked = (
        np.zeros(size, bool) if marked is None else np.bincount(feature.bins, marked, size) > 0
    )
    kept = np.sort(np.lexsort((-expected, ~is_marked))[:_MOST_BINS])
    kept = kept[(expected + observed)[kept] > 0]
    labels = [feature.labels[k] for k in kept]
    return Profile(
        feature.name, labels, observed[kept], expected[kept], is_marked[kept], feature.is_ordered
    )


def by_region(name: str, regions: list[tuple[str, Array]], fit: Fit, marked: str) -> Profile:
    """Return the failures in some regions, such as the four corners of an interaction."""
    labels, masks = zip(*(each for each in regions if each[1].any()), strict=True)
    observed, expected = (
        np.array([values[rows].sum() for rows in masks], dtype=float)
        for values in (fit.outcome.failed, fit.residuals)
    )
    is_marked = np.array([label == marked for label in labels])
    return Profile(name, list(labels), observed, expected, is_marked, False)


def shapes_along(feature: Feature, fit: Fit) -> Estimates:
    """Return the Weibull shape of the residuals in each bin of a feature."""
    counts = np.bincount(feature.bins, fit.outcome.failed)
    kept = np.sort(np.argsort(-counts, kind="stable")[:_MOST_BINS])
    kept = kept[counts[kept] >= _FEWEST_FAILURES]
    masks = (feature.bins == k for k in kept)
    found = [weibull_shape(fit.residuals[rows], fit.outcome.failed[rows]) for rows in masks]
    values, errors = np.reshape(found, (-1, 2)).T
    labels, quantity = [feature.labels[k] for k in kept], "Weibull shape of the residuals"
    return Estimates(feature.name, labels, quantity, values, errors, 1.0, feature.is_ordered)


def weibull_shape(values: Array, failed: Array) -> tuple[float, float]:
    """Return the maximum-likelihood shape k, and the standard error of its logarithm.

    With the scale at its best, the score per failure is 1/k + (mean log of the failures) - m, and
    the information 1/k^2 + v, where m and v are the mean and variance of the logs weighted by x^k.
    """
    logs, shape = np.log(np.maximum(values, 1e-6)), 1.0
    for _ in range(_SHAPE_STEPS):
        # With the scale fitted, the log likelihood for each failure is log k + k mean(log r of
        # failures) - log sum(r^k). Its derivatives are moments of log r under the weights r^k.
        weights = np.exp(shape * (logs - logs.max()))
        mean = np.average(logs, weights=weights)
        information = 1 / shape**2 + np.average((logs - mean) ** 2, weights=weights)
        step = (1 / shape + logs[failed].mean() - mean) / information
        shape = float(np.clip(shape + step, shape / 2, min(2 * shape, 100)))
        if abs(step) < 1e-6:
            break
    return shape, float(1 / (shape * np.sqrt(failed.sum() * information)))
