"""A trial whose every hazard is known, as its owner would export it. It imports no expgof."""

from typing import NamedTuple

import numpy as np
import pandas as pd

VISITS = np.array([3.0, 6, 12, 18, 24, 36])


class Trial(NamedTuple):
    features: pd.DataFrame
    time: np.ndarray
    event: np.ndarray
    #: Each patient's hazard, as a multiple of the baseline's.
    relative: np.ndarray
    entry: np.ndarray | None = None

    def frame(self):
        entry = {} if self.entry is None else {"entry": self.entry}
        return self.features.assign(time=self.time, event=self.event, **entry)


def patients(rng, n, p):
    return pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")


def risk(X):
    return np.exp(0.5 * X["x0"] - 0.3 * X["x1"]).to_numpy()


def lifetimes(rng, relative, scale=20.0, shape=1.0):
    """The cumulative hazard is `relative * (t / scale) ** shape`."""
    return scale * (rng.exponential(size=len(relative)) / relative) ** (1 / shape)


def followed(X, life, end, relative, entry=None):
    return Trial(X, np.minimum(life, end), life <= end, relative, entry)


def plain(rng, n=300, p=3, factor=lambda X: 1.0, shape=1.0, end=60.0):
    """`factor` multiplies the hazard, and is what a linear model lacks."""
    X = patients(rng, n, p)
    relative = risk(X) * np.asarray(factor(X))
    life = lifetimes(rng, relative, shape=shape)
    return followed(X, life, end * rng.uniform(0.2, 1, n), relative)


def small(rng):
    return plain(rng, 137, 8, shape=1.3, end=120.0)


def whole_weeks(rng, n=432):
    X = patients(rng, n, 4)
    return followed(X, np.ceil(lifetimes(rng, risk(X), 140.0, 1.3)), 52.0, risk(X))


def skewed(rng, n=300):
    X = patients(rng, n, 3)
    X = X.assign(x0=np.exp(X["x0"]), flag=1.0 * (rng.permutation(n) < 0.05 * n))
    relative = np.exp(0.25 * X["x0"] - 0.3 * X["x1"] + 0.7 * X["flag"]).to_numpy()
    return followed(X, lifetimes(rng, relative, 30.0), rng.uniform(10, 60, n), relative)


def dropout_by_features(rng, n=300):
    X = patients(rng, n, 3)
    end = lifetimes(rng, np.exp(0.8 * X["x0"] + 0.5 * X["x2"]).to_numpy(), 30.0)
    return followed(X, lifetimes(rng, risk(X), shape=1.5), end, risk(X))


def late_entry(rng, n=300, shape=1.5):
    """Patients at higher risk are enrolled later, and only if they are still alive."""
    X = patients(rng, 8 * n, 3)
    entry = rng.uniform(0, 12, 8 * n) * np.where(X["x0"] > 0, 1.5, 1)
    life = lifetimes(rng, risk(X), shape=shape)
    rows = np.flatnonzero(life > entry)[:n]
    X, end = X.iloc[rows].reset_index(drop=True), entry[rows] + rng.uniform(5, 40, n)
    return followed(X, life[rows], end, risk(X), entry[rows])


def centres(rng, n=300, count=4):
    """Each centre has a baseline of its own shape, and its own kind of patient."""
    X, centre = patients(rng, n, 3), np.arange(n) % count
    X = X.assign(x0=X["x0"] + 0.3 * (centre % 4), centre=centre)
    life = lifetimes(rng, risk(X), 15.0 + 5 * (centre % 4), 0.7 + 0.4 * (centre % 4))
    return followed(X, life, rng.uniform(10, 60, n), risk(X))


def matched_pairs(rng, n=300):
    return centres(rng, n, n // 2)


def visits(rng, n=300):
    """A failure is recorded at the next visit, and a dropout at the last one attended."""
    X = patients(rng, n, 3)
    found = np.append(VISITS, np.inf)[VISITS.searchsorted(lifetimes(rng, risk(X), 25.0, 1.2))]
    return followed(X, found, rng.choice(VISITS, n, p=[0.04, 0.04, 0.06, 0.06, 0.1, 0.7]), risk(X))


def delayed_effect(rng, n=400):
    """The hazard is 0.08 a month, and halves at month 6 in the treated arm."""
    X = patients(rng, n, 2).assign(arm=np.arange(n) % 2)
    life = rng.exponential(1 / 0.08, n)
    life = np.where((X["arm"] == 1) & (life > 6), 6 + 2 * (life - 6), life)
    return followed(X, life, rng.uniform(12, 36, n), np.ones(n))


def with_log_mean(rng, log_mean, n=300, p=5):
    """Exponential times, none censored."""
    X = patients(rng, n, p)
    relative = np.exp(-np.asarray(log_mean(X)))
    return followed(X, lifetimes(rng, relative, 1.0), np.inf, relative)


def true_curves(trial, times, scale=20.0, shape=1.0):
    return np.exp(-np.outer(trial.relative, (np.asarray(times) / scale) ** shape))
