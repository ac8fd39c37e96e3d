"""The most mean power that any scale-invariant test can have against the alternatives of power.py.

Mean power is the power against an equal mixture of the alternatives. By the Neyman-Pearson lemma,
the best test rejects where the mean of their likelihood ratios is large. For an invariant test,
each likelihood is integrated over the log of the scale (Lehmann and Romano, Testing Statistical
Hypotheses, chapter 6). With log times in bins, a change of scale is a shift by whole bins, and the
integral is a sum.
"""

from typing import Any

import numpy as np
from common import markdown, publish
from power import ALTERNATIVES, FRESH_ALTERNATIVES, SIZES
from scipy import sparse, special, stats

import expgof

LAWS = list((ALTERNATIVES | FRESH_ALTERNATIVES).values())
PEERS = ("omnibus", "zhang_a")
N_REPEATS, N_NULL, N_FOR_DENSITY = 2_000, 100_000, 4_000_000
ALPHA = 0.05
# Log times are centred on their mean, so that a short range of shifts holds the likelihood.
STEP, N_BINS, SHIFTS = 0.04, 1_500, np.arange(-60, 61)


def draw(law: Any, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """Return samples in rows."""
    return law.rvs(size=shape, random_state=rng) if hasattr(law, "rvs") else law(rng, shape)


def counts_of(samples: np.ndarray) -> sparse.csr_matrix:
    """Return how many of each row's centred log times lie in each bin."""
    logs = np.log(samples)
    bins = np.floor((logs - logs.mean(axis=1, keepdims=True)) / STEP).astype(int) + N_BINS // 2
    rows = np.indices(bins.shape)[0]
    where = rows.ravel(), np.clip(bins, 0, N_BINS - 1).ravel()
    return sparse.csr_matrix((np.ones(bins.size), where), shape=(len(samples), N_BINS))


def log_likelihood(counts: sparse.csr_matrix, law: Any) -> np.ndarray:
    """Return each row's log-likelihood, integrated over the scale."""
    seen = counts_of(draw(law, (1, N_FOR_DENSITY), np.random.default_rng(1))).toarray()[0]
    # A bin that no draw reached is unlikely, but need not be impossible.
    log_chance = np.log((seen + 0.01) / N_FOR_DENSITY)
    shifted = log_chance[np.clip(np.arange(N_BINS)[:, None] + SHIFTS, 0, N_BINS - 1)]
    return special.logsumexp(counts @ shifted, axis=1)


def limit(n: int) -> float:
    """Return the mean power of the best test."""
    rng = np.random.default_rng(0)
    samples = [rng.exponential(size=(N_NULL, n)), *(draw(x, (N_REPEATS, n), rng) for x in LAWS)]
    counts = counts_of(np.vstack(samples))
    mixture = special.logsumexp([log_likelihood(counts, law) for law in LAWS], axis=0)
    ratio = mixture - log_likelihood(counts, stats.expon())
    return float(np.mean(ratio[N_NULL:] > np.quantile(ratio[:N_NULL], 1 - ALPHA)))


def main() -> None:
    """Write the table."""
    rows = []
    for n in SIZES:
        study = expgof.power_study(PEERS, ALTERNATIVES | FRESH_ALTERNATIVES, n, n_repeats=N_REPEATS)
        peers = study["power"].reshape(len(LAWS), -1).mean(axis=0)
        rows.append([str(n), *(f"{power:.3f}" for power in (limit(n), *peers))])
    publish("power_limit", markdown(["n", "the limit", *PEERS], rows))


if __name__ == "__main__":
    main()
