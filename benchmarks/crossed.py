"""The size of the default tests under every pair of options, at rates a hundredfold apart."""

import warnings
from itertools import combinations
from typing import Any

import numpy as np
from common import generator, markdown, publish, run_cells

from expgof import OmnibusTest, process

OPTIONS = (
    "rounding", "strata", "censoring", "entry", "threshold", "known rate", "counts", "bins",
    "cut-off", "process",
)  # fmt: skip
MEANS, N, N_SAMPLES, THRESHOLD = (2, 20, 200), 120, 1000, 7
EDGES = np.array([0, 0.2, 0.5, 0.9, 1.4, 2.2, np.inf])
THREE_ERRORS = 3 * (0.05 * 0.95 / N_SAMPLES) ** 0.5


def settings(pair: set[str], mean: float) -> dict[str, Any]:
    """Return the parameters of the test."""
    shift = THRESHOLD * ("threshold" in pair)
    every = {
        "threshold": {"loc": "estimate"},
        "known rate": {"rate": 1 / mean},
        "cut-off": {"cutoff": shift + 3 * mean},
        "rounding": {"rounding": "nearest"} if "bins" in pair else {},
    }
    return {name: value for option in pair for name, value in every.get(option, {}).items()}


def lifetimes(pair: set[str], mean: float, rng: np.random.Generator) -> float:
    """Return the p-value of one exponential sample, recorded as the options say."""
    labels, auxiliary = np.arange(N) % 3, {}
    means = np.take(MEANS, labels) if "strata" in pair else np.full(N, mean)
    entry = rng.choice(EDGES[:4], N) if "bins" in pair else rng.random(N)
    entry *= "entry" in pair
    x = entry + rng.exponential(size=N) % (3 - entry if "cut-off" in pair else np.inf)
    if "censoring" in pair:
        limit = rng.choice(EDGES[3:], N) if "bins" in pair else entry + rng.exponential(2, N)
        x, auxiliary["event"] = np.minimum(x, limit), x < limit
    if "bins" in pair:
        cells = EDGES.searchsorted(x, "right")
        upper = np.minimum(EDGES[cells], 3 if "cut-off" in pair else np.inf)
        x, auxiliary["upper"] = (
            EDGES[cells - 1],
            np.where(auxiliary.pop("event", True), upper, np.inf),
        )
    times = {"X": x, "entry": entry if "entry" in pair else None, "upper": auxiliary.get("upper")}
    for name, values in times.items():
        if values is not None:
            values = means * values + THRESHOLD * ("threshold" in pair)
            auxiliary[name] = np.rint(values) if "rounding" in pair else values
    if "strata" in pair:
        auxiliary["strata"] = labels
    if "counts" in pair:
        rows, counts = np.unique(np.column_stack([*auxiliary.values()]), axis=0, return_counts=True)
        auxiliary = dict(zip(auxiliary, rows.T, strict=True)) | {"counts": counts}
    return OmnibusTest(**settings(pair, mean)).fit(**auxiliary).pvalue_


def events(pair: set[str], mean: float, rng: np.random.Generator) -> float:
    """Return the p-value of one Poisson process, recorded as the options say."""
    test, labels = process.PoissonProcessTest(**settings(pair, mean)), np.arange(N) % 3
    if "strata" in pair:
        return test.fit(rng.exponential(np.take(MEANS, labels)), strata=labels).pvalue_
    if pair & {"counts", "bins"}:
        exposure = rng.uniform(20, 200, 50) if "bins" in pair else np.full(50, 100.0)
        log = process.EventLog.from_counts(rng.poisson(exposure / mean), exposure=exposure)
        return test.fit(log).pvalue_
    times = np.cumsum(THRESHOLD * ("threshold" in pair) + rng.exponential(mean, 3 * N))
    start = N * mean if "entry" in pair else None
    end = N * mean if "censoring" in pair else None
    times = times[(times > (start or 0)) & (times < (end or np.inf))][: None if end else N]
    times = np.rint(times) if "rounding" in pair else times
    return test.fit_times(times, start=start, end=end).pvalue_


def size(first: str, second: str, mean: float) -> float | str:
    """Return the share of samples that are rejected or get no p-value; or why all are refused."""
    pair, rng = {first, second}, generator(first, second, mean)
    draw = events if "process" in pair else lifetimes
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return float(np.mean([not draw(pair, mean, rng) > 0.05 for _ in range(N_SAMPLES)]))
        except ValueError as error:
            if "cannot be" not in str(error):
                raise
            return str(error)


def main() -> None:
    """Write the table."""
    pairs = list(combinations(OPTIONS, 2))
    cells = [(*pair, mean) for pair in pairs for mean in (MEANS[:1] if "strata" in pair else MEANS)]
    found: dict[tuple[str, ...], list[Any]] = {pair: [] for pair in pairs}
    for cell, result in zip(cells, run_cells(size, cells, "crossed"), strict=True):
        found[cell[:2]].append(result)
    refused = [pair for pair in pairs if isinstance(found[pair][0], str)]
    sizes = {pair: found[pair] for pair in pairs if pair not in refused}

    def entry(pair: tuple[str, str]) -> str:
        return f"{max(sizes[pair]):.3f}" if pair in sizes else "refused" * (pair in refused)

    def listed(chosen: list[tuple[str, ...]]) -> str:
        return "; ".join(" with ".join(pair) for pair in chosen) or "none"

    rows = [[a, *(entry((a, b)) for b in OPTIONS[1:])] for a in OPTIONS[:-1]]
    high = [pair for pair in sizes if max(sizes[pair]) > 0.05 + THREE_ERRORS]
    low = [pair for pair in sizes if min(sizes[pair]) < 0.05 - THREE_ERRORS]
    publish(
        "crossed",
        markdown(["", *OPTIONS[1:]], rows)
        + f"\nAbove 0.05 by three standard errors: {listed(high)}.\n"
        + f"\nConservative, as far below at some rate: {listed(low)}.\n",
    )


if __name__ == "__main__":
    main()
