"""Size, power and luck of the omnibus test on rounded, binned and truncated data.

"Luck" is the share of samples whose verdict at the 5% level changes with other seeds.
"""

import zlib
from collections.abc import Callable
from itertools import product
from typing import Any
from unittest import mock

import numpy as np
from common import markdown, publish, run_cells
from scipy import special, stats

from expgof import MonteCarlo, OmnibusTest
from expgof._data.units import Units
from expgof._inference import recorded

N_SAMPLES = 2_000
ROUND = {"down": np.floor, "nearest": np.rint}
GRIDS = list(product((50, 100), (0.1, 0.23, 0.5), ROUND))
EDGES = np.array([0, 0.2, 0.5, 0.9, 1.4, 2.2, np.inf])
Recorded = tuple[np.ndarray, dict[str, Any], dict[str, Any]]


def weibull(shape: float, size: tuple[int, int], *key: object) -> np.ndarray:
    """Return Weibull values of mean 1."""
    rng = np.random.default_rng(zlib.crc32(repr((shape, size, key)).encode()))
    return rng.weibull(shape, size) / special.gamma(1 + 1 / shape)


def rejects(x: np.ndarray, beside: dict[str, Any] | None = None, **options: Any) -> np.ndarray:
    """Flag the columns that are rejected, or get no p-value."""
    return ~(OmnibusTest(**options).fit(x, **(beside or {})).pvalue_ > 0.05)


def on_grid(n: int, step: float, rounding: str, shape: float) -> dict[str, float]:
    """Return the rejection rates of each way to test one design."""
    x = ROUND[rounding](weibull(shape, (n, N_SAMPLES), step, rounding) / step)
    stated = {"resolution": 1, "rounding": rounding}
    unknown = rejects(x)
    with (
        mock.patch.object(Units, "_seed", 1),
        mock.patch.object(recorded, "MonteCarlo", lambda count: MonteCarlo(count, 1)),
    ):
        luck = np.mean(rejects(x) != unknown)
    found = {"unknown": unknown.mean(), "stated": rejects(x, **stated).mean(), "luck": luck}
    if shape == 1:
        found["simulated"] = rejects(x, null="monte_carlo", **stated).mean()
    return found


def _digits(x: np.ndarray, count: int) -> np.ndarray:
    place = 10 ** (np.floor(np.log10(x)) - count + 1)
    return np.rint(x / place) * place


def _stamps(gaps: np.ndarray) -> np.ndarray:
    return np.floor(np.cumsum(gaps, axis=0))


def _bins(x: np.ndarray) -> Recorded:
    cells = EDGES.searchsorted(x)
    return EDGES[cells - 1], {"upper": EDGES[cells]}, {}


def _inspections(x: np.ndarray) -> Recorded:
    visits = np.cumsum(np.random.default_rng(0).exponential(0.5, (4, *x.shape)), axis=0)
    upper = np.where(visits < x, np.inf, visits).min(axis=0)
    return np.where(visits < x, visits, 0).max(axis=0), {"upper": upper}, {}


def _half_coarse(x: np.ndarray) -> np.ndarray:
    return np.where(np.arange(len(x))[:, None] % 2, np.rint(30 * x), np.round(30 * x, 2))


RECORDINGS: dict[str, tuple[int, Callable[[np.ndarray], Recorded]]] = {
    "whole minutes as hours to 2 decimals": (
        300,
        lambda x: (np.round(np.rint(20 * x) / 60, 2), {}, {}),
    ),
    "frames as seconds to 2 decimals": (100, lambda x: (np.round(np.floor(6 * x) / 30, 2), {}, {})),
    "days as years to 3 decimals, differenced": (
        150,
        lambda x: (np.diff(np.round(2001 + _stamps(5 * x) / 365.25, 3), axis=0), {}, {}),
    ),
    "half to whole units, half to 0.01": (300, lambda x: (_half_coarse(x), {}, {})),
    "2 significant digits": (5000, lambda x: (_digits(x, 2), {}, {})),
    "3 significant digits": (5000, lambda x: (_digits(x, 3), {}, {})),
    "dead time of 1.9 ticks": (
        5000,
        lambda x: (np.diff(_stamps(1.9 + 5 * x), axis=0), {}, {"loc": "estimate"}),
    ),
    "gaps of stamps, step of 1 mean": (1000, lambda x: (np.diff(_stamps(x), axis=0), {}, {})),
    "one exact zero": (100, lambda x: (np.where(x == x.min(axis=0), 0, x), {}, {})),
    "six bins": (100, _bins),
    "own inspections": (100, _inspections),
    "cut-off at 2.5 means": (150, lambda x: (x % 2.5, {}, {"cutoff": 2.5})),
}


def size_on_record(label: str) -> float:
    """Return the size on one kind of record."""
    n, record = RECORDINGS[label]
    x, beside, options = record(weibull(1, (n, N_SAMPLES), label))
    return float(rejects(x, beside, **options).mean())


BIN_ALTERNATIVES = {
    "Weibull 0.8": stats.weibull_min(0.8, scale=0.88),
    "Weibull 1.3": stats.weibull_min(1.3, scale=1.08),
    "Gamma 1.5": stats.gamma(1.5, scale=1 / 1.5),
    "lognormal 1": stats.lognorm(1, scale=0.61),
    "Lomax 3": stats.lomax(3, scale=2),
    "half-normal": stats.halfnorm(scale=1.25),
}


def power_on_bins(label: str) -> list[float]:
    """Return the power of the omnibus test and of Pearson's chi-square, at n = 100."""
    lower, beside, _ = _bins(BIN_ALTERNATIVES[label].rvs((100, N_SAMPLES), random_state=0))
    fitted = OmnibusTest().fit(lower, **beside)
    expected = -100 * np.diff(np.exp(-np.outer(EDGES, fitted.rate_)), axis=0)
    observed = (lower[:, None] == EDGES[:-1, None]).sum(axis=0)
    pearson = stats.chisquare(observed, expected, ddof=1).pvalue
    return [np.mean(fitted.pvalue_ <= 0.05), np.mean(pearson <= 0.05)]


def coverage(design: str) -> float:
    """Return how often the 95% interval covers the rate, with about 20 failures."""
    x = weibull(1, (40 if design == "censored" else 20, 10_000), design)
    data, beside, options = {
        "complete": (x, {}, {}),
        "censored": (np.minimum(x, 0.7), {"event": x < 0.7}, {}),
        "rounded": (np.rint(4 * x) / 4, {}, {"resolution": 0.25}),
        "bins": _bins(x),
        "cut-off": (x % 2.5, {}, {"cutoff": 2.5}),
    }[design]
    null = "auto" if design == "cut-off" else "tabulated"
    low, high = OmnibusTest(null=null, **options).fit(data, **beside).rate_interval()
    return float(np.mean((low < 1) & (high > 1)))


def main() -> None:
    """Write the tables."""
    cells = [(*grid, shape) for grid in GRIDS for shape in (1, 1.3, 0.8)]
    found = dict(zip(cells, run_cells(on_grid, cells, "recording"), strict=True))
    null = [found[(*grid, 1)] for grid in GRIDS]
    others = [result for cell, result in found.items() if cell[-1] != 1]
    ways = {"unknown": "not stated", "stated": "stated", "simulated": "stated, `monte_carlo`"}
    rows = [
        [
            label,
            f"{min(r[way] for r in null):.3f} to {max(r[way] for r in null):.3f}",
            f"{np.mean([r[way] for r in others]):.3f}" if way in others[0] else "",
        ]
        for way, label in ways.items()
    ]
    text = markdown(["rounding", "size over the 12 designs", "mean power"], rows)
    luck = max(result["luck"] for result in found.values())
    text += (
        f"\nOther seeds change the verdict on at most {luck:.1%} of the samples of a design.\n\n"
    )
    sizes = run_cells(size_on_record, [(label,) for label in RECORDINGS], "recording")
    rows = [
        [k, f"{n:,}", f"{s:.3f}"] for (k, (n, _)), s in zip(RECORDINGS.items(), sizes, strict=True)
    ]
    text += markdown(["record", "n", "size"], rows) + "\n"
    power = run_cells(power_on_bins, [(label,) for label in BIN_ALTERNATIVES], "recording")
    power.append(np.mean(power, axis=0))
    rows = [
        [k, *(f"{p:.2f}" for p in pair)]
        for k, pair in zip([*BIN_ALTERNATIVES, "mean"], power, strict=True)
    ]
    text += markdown(["six bins, n = 100", "omnibus", "Pearson's chi-square"], rows) + "\n"
    designs = ("complete", "censored", "rounded", "bins", "cut-off")
    covered = run_cells(coverage, [(design,) for design in designs], "coverage")
    text += markdown(
        ["", *designs], [["coverage of the rate's 95% interval", *(f"{c:.3f}" for c in covered)]]
    )
    publish("recording", text)


if __name__ == "__main__":
    main()
