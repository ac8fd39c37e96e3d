"""The true size of every test under "auto" and "asymptotic".

Samples come from another generator than the tables' and are sorted, not built from spacings; the
p-values come from `fit`. The exit status is 1 if a size is out of bounds.
"""

import sys
import warnings
from typing import Any

import numpy as np
from common import COUNTING, DISCRETE, LEVELS, ROOT, all_tests, allowance, publish, run_cells
from matplotlib.figure import Figure

import expgof

# 3, 7 and 24 have their own simulated distributions, 100 was simulated for the smooth model, and
# the other sizes were not.
SAMPLES = {
    3: 400_000, 7: 400_000, 24: 400_000, 37: 400_000, 100: 400_000, 333: 150_000,
    2_500: 30_000, 40_000: 3_000,
}  # fmt: skip
COUNTING_SAMPLES = {3: 400_000, 7: 400_000, 24: 400_000, 37: 400_000, 100: 150_000, 333: 20_000}
COUNTING_SAMPLES |= {2_500: 600}
# These have no limit distribution to lean on, so they get more samples at large n.
DRIFTING = ("hegazy_green_2", "kimber_michael", "omnibus")
DRIFTING_SAMPLES = SAMPLES | {2_500: 100_000, 40_000: 20_000, 1_000_000: 2_000}


def has_atoms(name: str, n: int) -> bool:
    """Tell where a test cannot reach every level, and so may be conservative."""
    # In floating point, this statistic is at its lower limit in one sample of three values in 40.
    return name in DISCRETE or (name, n) == ("villasenor_gonzalez_estrada", 3)


def plan(name: str) -> dict[int, int]:
    """Return the number of samples at each size."""
    return (
        COUNTING_SAMPLES if name in COUNTING else DRIFTING_SAMPLES if name in DRIFTING else SAMPLES
    )


def sizes(name: str, n: int) -> dict[str, object]:
    """Return the share of p-values at or below each level."""
    rng, total = np.random.default_rng([2024, n]), plan(name)[n]
    test, pvalues, statistics = expgof.get_test(name), [], []
    per_block = max(1, 10_000_000 // n)
    for start in range(0, total, per_block):
        test.fit(rng.exponential(3.0, (min(per_block, total - start), n)).T)
        pvalues.append(test.pvalue_)
        statistics.append(test.statistic_)
    result = {"method": test.method_, "asymptotic": None}
    result["auto"] = [np.mean(np.concatenate(pvalues) <= level) for level in LEVELS]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", expgof.ExponentialityWarning)
        law = test.asymptotic_law(n)
    if law is not None:
        t = np.concatenate(statistics)
        two_sided = test.default_alternative == "two-sided"
        outside = (t < law.ppf(0.025)) | (t > law.ppf(0.975)) if two_sided else t > law.ppf(0.95)
        result["asymptotic"] = outside.mean()
    return result


def draw(results: dict[tuple[str, int], dict[str, Any]]) -> None:
    """Plot every size, with each test at its own place beside each n."""
    figure = Figure(figsize=(9, 8), layout="constrained")
    names, ns = all_tests(), list(DRIFTING_SAMPLES)
    for index, (ax, level) in enumerate(zip(figure.subplots(3, sharex=True), LEVELS, strict=True)):
        for discrete, marker, colour in ((False, "o", "#0072B2"), (True, "x", "#D55E00")):
            cells = [cell for cell in results if has_atoms(*cell) == discrete]
            x = [ns.index(n) + 0.7 * (names.index(name) / len(names) - 0.5) for name, n in cells]
            y = np.array([results[cell]["auto"][index] for cell in cells])
            error = [2 * np.sqrt(level * (1 - level) / plan(name)[n]) for name, n in cells]
            label = "tests with few possible values" if discrete else "continuous tests"
            ax.errorbar(
                x,
                100 * y,
                100 * np.array(error),
                ls="",
                marker=marker,
                ms=2.5,
                lw=0.4,
                color=colour,
                label=label,
            )
        ax.axhline(100 * level, color="black", lw=0.8)
        ax.set(
            ylabel=f"Rejected at a nominal {100 * level:g}% (%)",
            ylim=(-5 * level, (150, 200, 350)[index] * level),
        )
        ax.set_xticks(range(len(ns)), [f"{n:,}" for n in ns])
        ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel("Sample size")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    figure.savefig(ROOT / "docs" / "figures" / "calibration.png", dpi=150)


def main() -> int:
    """Draw the figure, and list the cells that are out of bounds."""
    cells = [(name, n) for n in DRIFTING_SAMPLES for name in all_tests() if n in plan(name)]
    results = dict(zip(cells, run_cells(sizes, cells, "calibration"), strict=True))
    misses = []
    for (name, n), result in results.items():
        for (level, bound), size in zip(LEVELS.items(), result["auto"], strict=True):
            error = size - level if has_atoms(name, n) else abs(size - level)
            if error > bound + allowance(level, plan(name)[n], 3 * len(cells)):
                misses.append(f"{name} at n = {n}: {size:.5f} for {level}")
        if result["method"] == "monte_carlo":
            misses.append(f"{name} at n = {n} used {result['method']}")

    draw(results)
    small = [
        r["auto"][0] for (name, n), r in results.items() if n <= 100 and not has_atoms(name, n)
    ]
    limits = [
        r["asymptotic"] for (_, n), r in results.items() if n == 24 and r["asymptotic"] is not None
    ]
    publish(
        "calibration",
        f"Up to n = 100, the continuous tests reject {min(small):.2%} to {max(small):.2%} of "
        "samples at a "
        f'nominal 5%.\nWith `null="asymptotic"` at n = 24 they reject '
        f"{min(limits):.1%} to {max(limits):.1%}.\n"
        f"Out of bounds: {'; '.join(misses) or f'none of {3 * len(cells):,} estimates'}.\n",
    )
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
