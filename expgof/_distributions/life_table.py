"""Failures and time on test up to each time. Their ratio over any span estimates the hazard."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from expgof._distributions.lifetimes import Observations
from expgof._utils.types import Array


class LifeTable(NamedTuple):
    """Running totals at each time at which something was recorded, from 0."""

    times: Array
    failures: Array
    exposure: Array
    #: Whether a failure, or the interval of one, ends at each time.
    ends_failure: Array
    #: The number at risk just after the time before.
    at_risk: Array

    def totals(self, edges: Array) -> tuple[Array, Array]:
        """Return the failures and the time on test between successive edges."""
        failures = self.failures[self.times.searchsorted(edges, "right") - 1]
        return np.diff(failures), np.diff(np.interp(edges, self.times, self.exposure))


def life_table(
    observations: Observations, cumulative_hazard: Callable[[Array], Array]
) -> LifeTable:
    """Return the totals. What was not seen enters by its expectation under a cumulative hazard.

    That is the E step of the EM algorithm (Turnbull 1976): a failure is shared over its interval,
    and under a cut-off each unit stands for others that outlived it unseen.
    """
    lower, upper, entry, counts = (
        getattr(observations, name) for name in ("lower", "upper", "entry", "counts")
    )
    failed, is_late, cutoff = np.isfinite(upper), entry > 0, observations.cutoff
    inside = failed & (upper > lower)
    edges = [0.0, cutoff if cutoff < np.inf else 0.0], lower, upper[inside], entry[is_late]
    times, positions = np.unique(np.concatenate(edges), return_inverse=True)
    _, first, last, enter = np.split(positions, np.cumsum([len(each) for each in edges[:3]]))
    size, steps = len(times), np.diff(times, prepend=0.0)

    def total(places: Array, weights: Array) -> Array:
        return np.bincount(places, weights, size).astype(float)

    failures = total(first, counts * (failed & ~inside))
    ends_failure, spent = (failures > 0) | (total(last, counts[inside]) > 0), np.zeros(size)
    joining = total(enter, counts[is_late]) - total(first, counts * ~failed)
    joining[0] += counts @ ~is_late
    if inside.any():
        shared, share_lived = _shared(cumulative_hazard(times), first[inside], last, counts[inside])
        failures, spent = failures + shared, shared * share_lived * steps
        # Those who fail within a step are at risk for only a part of it.
        spent -= shared * steps
    if cutoff < np.inf:
        window = cumulative_hazard(np.array([cutoff])) - cumulative_hazard(entry)
        unseen = counts / np.expm1(np.clip(window, 1e-9, 700))
        joining += total(times.searchsorted(entry), unseen)
    at_risk = np.append(0.0, np.cumsum(joining - failures)[:-1])
    exposure = np.cumsum(np.maximum(at_risk * steps + spent, 0.0))
    return LifeTable(times, np.cumsum(failures), exposure, ends_failure, at_risk)


def _shared(hazard: Array, first: Array, last: Array, counts: Array) -> tuple[Array, Array]:
    """Return the failures expected in each step, and the share of it that they live through."""
    # This leaves ordinary values nearly as they are, and keeps the survival from underflowing.
    hazard = 40 * np.arcsinh(np.minimum(hazard, 1e7) / 40) + 1e-12 * np.arange(len(hazard))
    rises, size = np.diff(hazard, prepend=-1.0), len(hazard) + 1
    masses = np.exp(-hazard) * np.expm1(rises)
    is_wide = last > first + 1
    own, start, end = counts[is_wide], first[is_wide], last[is_wide]
    weights = own / (np.exp(-hazard[end]) * np.expm1(hazard[end] - hazard[start]))
    cover = np.cumsum(np.bincount(start + 1, weights, size) - np.bincount(end + 1, weights, size))
    failures = masses * np.maximum(cover[:-1], 0.0)
    failures += np.bincount(last[~is_wide], counts[~is_wide], size - 1)
    # The mean of an exponential time, given that it falls within the step.
    rises = np.maximum(rises, 1e-5)
    return failures, 1 / rises - 1 / np.expm1(rises)
