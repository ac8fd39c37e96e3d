"""The true size of every test under "auto" and "asymptotic".

Samples come from another generator than the tables' and are sorted, not built from spacings; the
p-values come from `fit`. The exit status is 1 if a size is out of bounds.
"""

import sys
import warnings

import numpy as np
from common import COUNTING, DISCRETE, LEVELS, all_tests, allowance, markdown, publish, run_cells

import expgof

# 3, 7 and 24 have their own simulated laws, 100 was simulated for the smooth model, and the other
# sizes were not.
SAMPLES = {
    3: 400_000, 7: 400_000, 24: 400_000, 37: 400_000, 100: 400_000, 333: 150_000,
    2_500: 30_000, 40_000: 3_000, 1_000_000: 200,
}  # fmt: skip
COUNTING_SAMPLES = {3: 400_000, 7: 400_000, 24: 400_000, 37: 400_000, 100: 150_000, 333: 20_000}
COUNTING_SAMPLES |= {2_500: 600}
# These have no limit law to lean on, so they get more samples at large n.
DRIFTING = ("hegazy_green_2", "kimber_michael", "omnibus")
DRIFTING_SAMPLES = SAMPLES | {2_500: 100_000, 40_000: 20_000, 1_000_000: 2_000}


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


def main() -> int:
    """Write the tables, and list the cells that are out of bounds."""
    cells = [(name, n) for n in SAMPLES for name in all_tests() if n in plan(name)]
    results = dict(zip(cells, run_cells(sizes, cells, "calibration"), strict=True))
    misses = []
    for (name, n), result in results.items():
        for (level, bound), size in zip(LEVELS.items(), result["auto"], strict=True):
            error = size - level if name in DISCRETE else abs(size - level)
            if error > bound + allowance(level, plan(name)[n], 3 * len(cells)):
                misses.append(f"{name} at n = {n}: {size:.5f} for {level}")
        if result["method"] not in ("exact", "tabulated"):
            misses.append(f"{name} at n = {n} used {result['method']}")

    def cell(name: str, n: int, index: int) -> str:
        if (name, n) not in results:
            return ""
        size, limit = results[name, n]["auto"][index], results[name, n]["asymptotic"]
        beside = f" ({100 * limit:.1f})" if index == 0 and limit is not None else ""
        return f"{100 * size:.{2 + (index == 2)}f}{beside}"

    header = ["test", *(f"n = {n:,}" for n in SAMPLES)]
    plans = {
        "counting tests": COUNTING_SAMPLES,
        ", ".join(DRIFTING): DRIFTING_SAMPLES,
        "others": SAMPLES,
    }
    counts = [
        [who, *(f"{each[n]:,}" if n in each else "" for n in SAMPLES)]
        for who, each in plans.items()
    ]
    text = f"Out of bounds: {'; '.join(misses) or f'none of {3 * len(cells)} cells'}.\n\n"
    text += "Samples drawn:\n\n" + markdown(["tests", *header[1:]], counts)
    for index, level in enumerate(LEVELS):
        beside = ", with `Asymptotic` in brackets" if index == 0 else ""
        rows = [[name, *(cell(name, n, index) for n in SAMPLES)] for name in all_tests()]
        text += f"\nRejections in per cent at a nominal {100 * level:g}%{beside}:\n\n"
        text += markdown(header, rows)
    publish("calibration", text)
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
