"""A rate that wanders at random about a steady model, as no model of the library does.

Such a rate is never named or tested. Its likelihood shows whether a named mechanism is needed, and
its forecast keeps an interval honest if the rate drifts.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from expgof._utils.types import Array
from expgof.process._log.events import Compensator, Events
from expgof.process._models.tally import Tally
from expgof.process._models.unit_rates import gamma_gain, likeliest_cv
from expgof.process._models.view import ModelView

_WALK_CELLS, _SWITCH_CELLS, _FUTURE_CELLS = 56, 1024, 12
_MOST_UNITS, _SHOCK_CELLS = 8, (256, 2048, 16_384)
# The standard deviations, over the whole log, of the walk of the log rate; and those of the noise
# in each cell. Beforehand all are equally likely.
_WALKS = np.array([0.0, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 1.7, 3.0, 5.0, 9.0])
_NOISES = np.array([0.0, 0.04, 0.1, 0.25, 0.5, 1.0])
# The standard deviations beforehand of the log rate's level, and of its change over the log.
_LEVEL, _SLOPE = 3.0, 1.0
# The drift stops after this share of the log's span; its past says nothing of a later time.
_FARTHEST = 0.5
_NEWTON_STEPS, _N_DRAWS = 40, 4000


def walk_gain(model: ModelView) -> float:
    """Return the log-likelihood that a model gains if its log rate takes a random walk."""
    tally = Tally.of(model, _WALK_CELLS)
    covariances = _LEVEL**2 + _WALKS[:, None, None] ** 2 * _brownian(tally.middles, tally.middles)
    fits = _posterior(covariances, tally.counts, tally.expected).log_likelihood
    return float(fits.max() - fits[0])


def switching_gain(model: ModelView) -> float:
    """Return the log-likelihood that a model gains if its rate switches between two levels."""
    return _best_switching(Tally.of(model, _SWITCH_CELLS))


def switching_gains_of_units(model: ModelView) -> Array:
    """Return the same for some units by themselves, largest first. Pooling hides one's change."""
    tallies = Tally.by_unit(model, _WALK_CELLS, _MOST_UNITS)
    return -np.sort([-_best_switching(tally) for tally in tallies])


def shock_gain(model: ModelView) -> float:
    """Return what a model gains if, in each short time, all units share a random factor."""
    tallies = (Tally.of(model, n_cells) for n_cells in _SHOCK_CELLS)
    return max(gamma_gain(*cells[1:], likeliest_cv(*cells[1:])) for cells in tallies)


def _best_switching(tally: Tally) -> float:
    # The log ratio of the levels, the logit of the share of time at the higher, and the log of the
    # number of switches. Each round searches a finer grid about the best so far.
    best, steps = np.array([2.0, -0.5, 3.0]), np.array([0.8, 1.2, 1.3])
    for reach in (2, 1, 1):
        grid = best + steps * np.array(list(product(range(-reach, reach + 1), repeat=3)))
        gains = _two_states(tally, *grid.T)
        best, steps = grid[gains.argmax()], steps / 2.5
    return float(gains.max())


def local_dispersion(model: ModelView) -> float:
    """Return the variance of counts over Poisson's, from differences, which hide a drift."""
    tally = Tally.of(model, _WALK_CELLS)
    # The difference of two independent residuals has the sum of their variances.
    squares = np.diff(tally.counts - tally.expected) ** 2
    return float(squares.sum() / max((tally.expected[1:] + tally.expected[:-1]).sum(), 1e-300))


def drifting_means(
    model: ModelView, horizon: float, dispersion: float, seed: int, total: float | None = None
) -> Array:
    """Draw the mean count over a horizon, if the model's log rate has a slope and a random walk.

    Counts whose variance is `dispersion` times their mean are scaled to look like Poisson's.
    `total` is the count that is due without any drift, if the compensator does not give it.
    """
    tally, events = Tally.of(model, _WALK_CELLS), model.events
    # A renewal process has no compensator beyond its log. Its count is spread evenly in time.
    compensator = model.compensator(events) if total is None else lambda codes, times: times
    times, due = _due(events, compensator, horizon)
    places, n = (
        np.append(tally.middles, tally.places(times).clip(0, 1 + _FARTHEST)),
        len(tally.counts),
    )
    # Noise that is independent in each cell averages out over a longer time.
    shares = np.r_[
        np.ones(n), np.full(len(due), min(len(due) / n * np.ptp(tally.edges) / horizon, 1))
    ]
    walks, noises = (np.ravel(each)[:, None, None] ** 2 for each in np.meshgrid(_WALKS, _NOISES))
    fixed = _LEVEL**2 + _SLOPE**2 * np.outer(places - 0.5, places - 0.5)
    covariances = fixed + walks * _brownian(places, places) + noises * np.diag(shares)
    fit = _posterior(covariances[:, :n, :n], tally.counts / dispersion, tally.expected / dispersion)
    rng, cross = np.random.default_rng(seed), covariances[:, n:, :n]
    # The Gaussian conditional of the future on the past (Rasmussen & Williams 2006, section 3.4.2).
    means = (cross @ fit.slopes[..., None])[..., 0]
    spreads = covariances[:, n:, n:] - cross @ fit.precision @ cross.transpose(0, 2, 1)
    values, vectors = np.linalg.eigh(spreads)
    roots = vectors * np.sqrt(np.maximum(values, 0))[:, None]
    chosen = rng.choice(len(means), _N_DRAWS, p=special.softmax(fit.log_likelihood))
    logs = means[chosen] + (roots[chosen] @ rng.standard_normal((_N_DRAWS, len(due), 1)))[..., 0]
    due = due if total is None else due * total / max(due.sum(), 1e-300)
    return np.exp(np.minimum(logs, 12)) @ due


class _Posterior(NamedTuple):
    """For each covariance K: the marginal log-likelihood, K^-1 f, and (K + W^-1)^-1."""

    log_likelihood: Array
    slopes: Array
    precision: Array


def _posterior(covariances: Array, counts: Array, expected: Array) -> _Posterior:
    """Find the likeliest log factors f of Poisson counts, given that f is normal beforehand.

    This is Laplace's approximation, by algorithm 3.1 of Rasmussen & Williams (2006). W, the
    curvature of the log-likelihood, is the mean of each count.
    """
    identity = np.eye(len(counts))
    logs = np.tile(np.log((counts + 0.5) / (expected + 0.5)), (len(covariances), 1))
    for _ in range(_NEWTON_STEPS):
        means = expected * np.exp(logs)
        outer = np.sqrt(means[:, :, None] * means[:, None, :])
        inner = identity + outer * covariances
        precision, pulls = outer * np.linalg.inv(inner), (means * logs + counts - means)[..., None]
        slopes = (pulls - precision @ (covariances @ pulls))[..., 0]
        step = (covariances @ slopes[..., None])[..., 0] - logs
        # A long step upwards would overshoot, as the means grow exponentially.
        logs = logs + step / np.maximum(step.max(axis=1, keepdims=True) / 2, 1)
        if np.abs(step).max() < 1e-3:
            break
    # The log-likelihood at the mode, less f' K^-1 f / 2 and half of log det(I + W^1/2 K W^1/2).
    fit = (counts * logs - expected * np.exp(logs) - slopes * logs / 2).sum(axis=1)
    return _Posterior(fit - np.linalg.slogdet(inner)[1] / 2, slopes, precision)


def _brownian(first: Array, second: Array) -> Array:
    """Return the covariance of a walk that has variance 1 over the log, from its middle."""
    return (
        np.abs(first - 0.5)[:, None] + np.abs(second - 0.5) - np.abs(first[:, None] - second)
    ) / 2


def _two_states(tally: Tally, log_ratio: Array, logit: Array, log_switches: Array) -> Array:
    """Return the gains of hidden Markov chains over a factor of 1, by the forward algorithm."""
    # The two levels have this ratio, and the mean 1.
    share, ratio = special.expit(logit), np.exp(np.abs(log_ratio))
    low = 1 / (1 + share * (ratio - 1))
    counts, expected = tally.counts[:, None], tally.expected[:, None]
    gains = [counts * np.log(level) - expected * (level - 1) for level in (low, low * ratio)]
    largest = np.maximum(*gains)
    if_low, if_high = (np.exp(each - largest) + 1e-100 for each in gains)
    # From cell to cell, the chance of the higher level relaxes towards its share by this factor.
    memory = np.exp(-np.exp(log_switches) / (2 * share * (1 - share) * len(counts)))
    chance, totals = share, np.empty_like(largest)
    for k in range(len(counts)):
        high = chance * if_high[k]
        totals[k] = total = high + (1 - chance) * if_low[k]
        chance = share + (high / total - share) * memory
    return (largest + np.log(totals)).sum(axis=0)


def _due(events: Events, compensator: Compensator, horizon: float) -> tuple[Array, Array]:
    """Return the middles of some cells of the future, and the events expected in each."""
    strata = events.in_service
    ends = events.ends[strata, None]
    edges = np.linspace(ends.min(), ends.max() + horizon, _FUTURE_CELLS + 1)
    times = np.clip(edges, ends, ends + horizon)
    totals = compensator(np.repeat(strata, len(edges)), times.ravel()).reshape(times.shape).sum(0)
    return (edges[:-1] + edges[1:]) / 2, np.maximum(np.diff(totals), 0)
