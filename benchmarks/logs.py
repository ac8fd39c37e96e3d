"""Size, coverage and power of PoissonProcessTest on logs: clocks, fleets, outages and counts."""

import re
import warnings
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from common import ROW_ORDERS, as_exported, generator, markdown, publish, run_cells

from expgof.process import DispersionTest, EventLog, PoissonProcessTest

N_SAMPLES, N_FOR_POWER, N_FOR_PATTERNS, K = 1000, 500, 200, 100
TICKS = (0.01, 0.04, 0.1, 0.5, 2, 10, 100)
DESIGNS = ("one unit", "outages", "fleet", "fleet and outages")
EXPOSURES = ("unequal exposure", "unequal exposure, fleet and outages")
FLEETS = [(12, 3), (40, 3), (200, 2), (1000, 2)]
T = (np.arange(K) + 0.5) / K
Rng = np.random.Generator
#: Each draws K counts of mean m.
COUNTS: dict[str, Callable[[Rng, float], Any]] = {
    "negative binomial, variance 1.5 m": lambda r, m: r.negative_binomial(2 * m, 2 / 3, K),
    "Gamma(2) gaps": lambda r, m: np.histogram(
        np.cumsum(r.gamma(2, 0.5 / m, int(2 * K * m))), 10 + np.arange(K + 1)
    )[0],
    "mean m + sqrt(m) (t - 1/2)": lambda r, m: r.poisson(m + m**0.5 * (T - 0.5)),
    "a step of 0.6 sqrt(m)": lambda r, m: r.poisson(m + 0.3 * m**0.5 * np.sign(T - 0.5)),
    "m + 0.7 sqrt(m) sin(10 pi t)": lambda r, m: r.poisson(
        m + 0.7 * m**0.5 * np.sin(10 * np.pi * T)
    ),
}


def stamped(design: str, tick: float, rng: Rng) -> EventLog:
    """Return a log of rate 1, stamped in whole ticks. Windows and outages end mid-tick."""
    length = max(200, 60 * tick) / tick
    n_units = 12 if "fleet" in design else 1
    ends = length * (rng.uniform(0.5, 1.5, n_units) / 8 if n_units > 1 else np.ones(1))
    strata = np.repeat(np.arange(n_units), rng.poisson(ends * tick))
    times, outages = ends[strata] * rng.random(len(strata)), []
    if "outages" in design:
        outages = ends.mean() * (rng.random((3, 1)) + np.array([0, 0.08]))
        seen = ~((times > outages[:, :1]) & (times < outages[:, 1:])).any(axis=0)
        times, strata = times[seen], strata[seen]
    return as_exported(np.floor(times), strata, ends, rng, outages=outages)


def counted(design: str, mean: float, rng: Rng) -> EventLog:
    """Return counts whose exposure varies tenfold."""
    size = int(max(200 / mean, 60))
    exposure = rng.uniform(0.2, 1.8, size)
    counts = rng.poisson(mean * exposure).astype(float)
    if "fleet" not in design:
        return EventLog.from_counts(counts, exposure=exposure)
    counts[rng.random(size) < 0.1] = np.nan
    return EventLog.from_counts(counts, exposure=exposure, strata=np.arange(size) % 6)


def size(design: str, tick: float) -> list[float]:
    """Return the joint test's size, the coverage of its rate, and the dispersion test's size."""
    rng, found = generator(design, tick), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for sample in range(N_SAMPLES * (2 if design == DESIGNS[0] else 1)):
            log = (stamped if design in DESIGNS else counted)(design, tick, rng)
            test = PoissonProcessTest().fit(log)
            low, high = test.rate_interval()
            alone = not DispersionTest().fit(log).pvalue_ > 0.05 if sample % 10 == 0 else np.nan
            found.append([not test.pvalue_ > 0.05, low < tick < high, alone])
    return np.nanmean(found, axis=0).tolist()


def power(label: str, mean: float) -> float:
    """Return the power on counts."""
    rng = generator(label, mean)
    logs = (EventLog.from_counts(COUNTS[label](rng, mean)) for _ in range(N_FOR_POWER))
    return float(np.mean([PoissonProcessTest().fit(log).pvalue_ <= 0.05 for log in logs]))


def fleet(shape: float) -> float:
    """Return how often 40 units are rejected that expect 2.5 (T / 750)^shape events each."""
    rng, found = generator("fleet", shape), []
    for _ in range(N_SAMPLES):
        ends = rng.uniform(500, 1000, 40)
        strata = np.repeat(np.arange(40), rng.poisson(2.5 * (ends / 750) ** shape))
        times = ends[strata] * rng.random(len(strata)) ** (1 / shape)
        log = as_exported(times, strata, ends, rng)
        found.append(PoissonProcessTest().fit(log).pvalue_ <= 0.05)
    return float(np.mean(found))


def in_every_order(n_units: int, mean: float) -> list[float]:
    """Return the size in each order of rows, and how far their p-values differ at most."""
    rng, found = generator("orders", n_units, mean), []
    for _ in range(2 * N_SAMPLES):
        strata = np.repeat(np.arange(n_units), rng.poisson(mean, n_units))
        times, ends = rng.random(len(strata)), np.ones(n_units)
        logs = (as_exported(times, strata, ends, rng, order) for order in ROW_ORDERS)
        found.append([PoissonProcessTest().fit(log).pvalue_ for log in logs])
    return [*np.mean(np.less_equal(found, 0.05), axis=0).tolist(), np.ptp(found, axis=1).max()]


def false_patterns(variance: float) -> float:
    """Return how often a trend or runs are claimed for independent overdispersed counts."""
    rng, claims = (
        generator("patterns", variance),
        "rate (rises|rose|falls|fell|varies)|runs|alternate",
    )
    draws = rng.negative_binomial(10 / (variance - 1), 1 / variance, (N_FOR_PATTERNS, K))
    texts = (PoissonProcessTest().fit(EventLog.from_counts(each)).summary() for each in draws)
    return float(np.mean([bool(re.search(claims, " ".join(text.split()))) for text in texts]))


def main() -> None:
    """Write the tables."""
    designs = (*DESIGNS, *EXPOSURES)
    found = np.reshape(run_cells(size, product(designs, TICKS), "logs"), (len(designs), -1, 3))
    sizes = np.column_stack([found[..., 0], found[..., 0].mean(axis=1)])
    rows = [[k, *(f"{s:.3f}" for s in row)] for k, row in zip(designs, sizes, strict=True)]
    text = markdown(["size, by events a tick", *TICKS, "mean"], rows)
    steady, ageing = run_cells(fleet, [(1.0,), (1.5,)], "logs")
    coverage, alone = found[..., 1], found[..., 2]
    text += (
        f"\nThe 95% interval covers the rate in {coverage.mean():.3f} of these logs, and in "
        f"{coverage.min():.3f} in the worst cell. `DispersionTest` rejects {alone.mean():.3f} of "
        f"every tenth log. On 40 units with two or three events each, the size is {steady:.3f}, "
        f"and the power against ageing of shape 1.5 is {ageing:.2f}.\n\n"
    )
    sizes = run_cells(in_every_order, FLEETS, "logs")
    rows = [
        [f"{k:,} x {m}", *(f"{s:.3f}" for s in row[:-1]), f"{row[-1]:.1g}"]
        for (k, m), row in zip(FLEETS, sizes, strict=True)
    ]
    text += markdown(["size, units x events", *ROW_ORDERS, "largest difference in p"], rows)
    claimed = run_cells(false_patterns, [(1.5,), (3.0,), (7.0,)], "patterns")
    text += (
        "\nOn independent counts of 1.5, 3 and 7 times Poisson's variance, the summary claims a "
        "trend or runs in {:.3f}, {:.3f} and {:.3f} of {} series.\n\n".format(
            *claimed, N_FOR_PATTERNS
        )
    )
    powers = np.reshape(run_cells(power, product(COUNTS, (1, 10)), "logs"), (-1, 2))
    rows = [[label, *(f"{p:.2f}" for p in own)] for label, own in zip(COUNTS, powers, strict=True)]
    publish("logs", text + markdown([f"power on {K} counts", "m = 1", "m = 10"], rows))


if __name__ == "__main__":
    main()
