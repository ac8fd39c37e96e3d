"""Sizes, coverage and naming of the models of lifetimes, against known truths."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from common import ROOT, generator, markdown, publish, run_cells

from expgof import (
    DistributionTest,
    ExponentialMixture,
    PiecewiseExponential,
    compare_distributions,
)

sys.path.insert(0, str(ROOT / "tests" / "worlds"))
import arms
import detector

BLOCK, N = 100, 300
N_BLOCKS = {"sizes": 5, "naming": 1, "false": 5}
SIZES = [
    ("exponential", "censored"),
    *(("Weibull 1.5", export) for export in arms.EXPORTS),
    ("lognormal 1", "censored"),
    *(("30% never fail", export) for export in ("censored", "months")),
    *(("triples at 0.7", export) for export in ("complete", "censored", "months")),
    *(("falls to a quarter at 0.5", export) for export in ("censored", "weeks")),
    *(("means 1 and 20", export) for export in detector.EXPORTS),
    ("means 1, 15 and 225", "complete"),
    ("dead time", "complete"),
    *(("background", export) for export in ("complete", "ticks")),
]
NAMING = [*arms.TRUTHS, *detector.SOURCES]
FALSE = [(30, "complete"), (300, "censored"), (300, "months"), (300, "visits")]


def draw(name: str, export: str, rng: np.random.Generator, n: int = N) -> tuple[Any, ...]:
    """Return a truth, its distribution, and one export of it."""
    if name in arms.TRUTHS:
        truth = arms.TRUTHS[name]
        return truth, truth.distribution, *arms.follow(truth, n, export, rng)
    source = detector.SOURCES[name]
    return source, source, *detector.record(source, export, rng)


def size_block(block: int, name: str, export: str) -> list[dict[str, bool]]:
    """Return for each sample whether the true family was rejected, and which intervals covered."""
    warnings.simplefilter("ignore")
    rng, found = generator("sizes", block, name, export), []
    for seed in range(block * BLOCK, (block + 1) * BLOCK):
        truth, distribution, x, recorded, options = draw(name, export, rng)
        # With 19 resamples, p is at most 0.05 if the data are more extreme than all of them.
        test = DistributionTest(truth.family, **options, n_resamples=19, random_state=seed)
        rows = {row["parameter"]: row for row in test.fit(x, **recorded).parameters_}
        own = {"rejected": bool(test.pvalue_ <= 0.05)}
        # A fit with another number of breaks has other parameters.
        if "break_2" not in rows and truth.parameters.keys() <= rows.keys():
            for key, value in truth.parameters.items():
                own[key] = bool(rows[key]["low"] <= value <= rows[key]["high"])
        tenth, median = float(distribution.ppf(0.1)), float(distribution.ppf(0.5))
        low, high = test.quantile_interval(0.1)
        own["B10"] = bool(low <= tenth <= high)
        low, high = test.survival_interval(median)
        found.append(own | {"survival": bool(low <= 0.5 <= high)})
    return found


def naming_block(block: int, name: str) -> list[tuple[bool, bool, bool]]:
    """Return whether the truth came first, was a leader, and whether nothing was said to fit."""
    rng, found = generator("naming", block, name), []
    for _ in range(BLOCK):
        truth, _, x, recorded, options = draw(name, "censored" if name in arms.TRUTHS else "", rng)
        table = compare_distributions(x, **recorded, **options)
        leaders, pvalues = table.leaders, table.pvalues.values()
        found.append((leaders[0] == truth.family, truth.family in leaders, max(pvalues) <= 0.05))
    return found


def false_block(block: int, n: int, export: str) -> list[tuple[bool, bool]]:
    """Return whether a break, and a second component, were found in each exponential sample."""
    warnings.simplefilter("ignore")
    rng, found = generator("false", block, n, export), []
    for _ in range(BLOCK):
        _, _, x, recorded, _ = draw("exponential", export, rng, n)
        tests = (
            DistributionTest(d, n_resamples=1)
            for d in (PiecewiseExponential(), ExponentialMixture())
        )
        steps, mixed = (len(test.fit(x, **recorded).parameters_) for test in tests)
        found.append((steps > 1, mixed > 2))
    return found


def pooled(kind: str, function: Callable[..., Any], cells: list[Any]) -> list[list[Any]]:
    """Return all samples of each cell."""
    blocks = [(block, *cell) for block in range(N_BLOCKS[kind]) for cell in cells]
    found = run_cells(function, blocks, f"lifetime_{kind}")
    return [[each for block in found[k :: len(cells)] for each in block] for k in range(len(cells))]


def sizes() -> str:
    """Return the table of sizes and coverage."""
    rows = []
    for cell, samples in zip(SIZES, pooled("sizes", size_block, SIZES), strict=True):
        keys = dict.fromkeys(key for each in samples for key in each)
        rates = {key: np.mean([each[key] for each in samples if key in each]) for key in keys}
        size, tenth, survival = (rates.pop(key) for key in ("rejected", "B10", "survival"))
        place = f"{rates.pop('break_1'):.3f}" if "break_1" in rates else ""
        span = " to ".join(dict.fromkeys(f"{f(rates.values()):.3f}" for f in (min, max)))
        rows.append([*cell, f"{size:.3f}", span, place, f"{tenth:.3f}", f"{survival:.3f}"])
    return markdown(["truth", "record", "size", "parameters", "break", "B10", "survival"], rows)


def naming() -> str:
    """Return how often the truth is named."""
    rows = []
    for name, samples in zip(
        NAMING, pooled("naming", naming_block, [(k,) for k in NAMING]), strict=True
    ):
        shares = [f"{share:.2f}" for share in np.mean(samples, axis=0)]
        is_listed = (arms.TRUTHS | detector.SOURCES)[name].family
        rows.append([name, *(shares[:2] if is_listed else "--"), shares[2]])
    return markdown(["truth", "first", "a leader", '"nothing here fits"'], rows)


def false() -> str:
    """Return how often an exponential sample is given a break or a second component."""
    found = pooled("false", false_block, FALSE)
    rows = [
        [*c, *(f"{s:.3f}" for s in np.mean(f, axis=0))] for c, f in zip(FALSE, found, strict=True)
    ]
    return markdown(["n", "record", "false break", "false component"], rows)


if __name__ == "__main__":
    publish("lifetime_models", "\n".join([sizes(), naming(), false()]))
