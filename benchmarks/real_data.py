"""Size and power of every test on rounded, censored and shifted data.

The exit status is 1 if a size is outside 0.04 to 0.06, allowing for simulation error.
"""

import sys
import warnings
import zlib
from typing import Any

import numpy as np
from common import COUNTING, DISCRETE, LEVELS, all_tests, allowance, markdown, publish, run_cells
from scipy import special

import expgof

SAMPLES = {50: 6_000, 500: 4_000}
COUNTING_SAMPLES = {50: 6_000, 500: 1_000}
OMNIBUS_SAMPLES = 60_000
POWER_SAMPLES = 1_000
WEIBULL_SHAPES = {50: 1.4, 500: 1.1}
ROUNDINGS = {"down": np.floor, "nearest": np.rint, "up": np.ceil}

# Each condition is a dict of the keyword arguments of `observe`.
CONDITIONS: dict[str, dict[str, Any]] = {"exact": {}}
for step in (0.01, 0.1, 0.25, 1):
    for rounding in ROUNDINGS:
        for stated in (False, True):
            label = f"step {step}, {rounding}, {'stated' if stated else 'not stated'}"
            CONDITIONS[label] = {"step": step, "rounding": rounding, "stated": stated}
for censoring in ("random", "fixed time", "fixed count"):
    for share in (0.25, 0.5, 0.75):
        CONDITIONS[f"{share:.0%} censored, {censoring}"] = {"censoring": censoring, "share": share}
CONDITIONS |= {
    "late entry": {"late": True},
    "estimated location": {"loc": "estimate"},
    "known rate": {"rate": 1.0},
    "known rate, 50% censored, fixed time": {"rate": 1.0, "censoring": "fixed time"},
    "gaps of time stamps, step 0.33": {"step": 1 / 3, "rounding": "stamps"},
    "step 0.1, estimated location": {"step": 0.1, "loc": "estimate"},
    "step 0.1, 50% censored, random": {"step": 0.1, "censoring": "random"},
    "step 0.1, 50% censored, fixed time": {"step": 0.1, "censoring": "fixed time"},
    "step 0.25, stated, 25% censored, random": {
        "step": 0.25, "stated": True, "censoring": "random", "share": 0.25,
    },
    "step 0.1, 50% censored, late entry": {"step": 0.1, "censoring": "random", "late": True},
}  # fmt: skip
OMNIBUS_CONDITIONS = (
    "step 0.01, nearest, not stated", "step 0.25, down, not stated", "step 1, up, stated",
    "50% censored, random", "step 0.1, 50% censored, random",
)  # fmt: skip


def observe(
    rng: np.random.Generator,
    size: tuple[int, int],
    shape: float,
    step: float | None = None,
    rounding: str = "nearest",
    stated: bool = False,
    censoring: str | None = None,
    share: float = 0.5,
    late: bool = False,
    **options: Any,
) -> tuple[np.ndarray, dict[str, Any], dict[str, Any]]:
    """Return Weibull data of mean 1 as recorded, the arguments of `fit`, and those of the test."""
    scale = 1 / special.gamma(1 + 1 / shape)
    entry = rng.uniform(0, 1, size) * (rng.random(size) < 0.5) if late else 0.0
    x = scale * ((entry / scale) ** shape + rng.standard_exponential(size)) ** (1 / shape)
    beside = {"entry": entry} if late else {}
    if censoring is not None:
        limit = {
            "random": entry + rng.exponential((1 - share) / share, size),
            "fixed time": -np.log(share),
            "fixed count": np.sort(x, axis=0)[round(size[0] * (1 - share)) - 1],
        }[censoring]
        x, beside["event"] = np.minimum(x, limit), x <= limit
    if options.get("loc") == "estimate":
        x += 7.03
    if rounding == "stamps":
        x = np.diff(np.floor(np.cumsum(x, axis=0) / step), axis=0, prepend=0) * step
    elif step is not None:
        x = ROUNDINGS[rounding](x / step) * step
        if late:
            beside["entry"] = ROUNDINGS[rounding](entry / step) * step
        if stated:
            options |= {"resolution": step, "rounding": rounding}
    return x, beside, options


def pvalues(
    names: list[str], label: str, n: int, total: int, shape: float
) -> dict[str, np.ndarray]:
    """Return the p-values of some tests, which share the samples and their preparation."""
    rng = np.random.default_rng([zlib.crc32(label.encode()), n, total, round(10 * shape)])
    parts: dict[str, list[np.ndarray]] = {name: [] for name in names}
    for start in range(0, total, 1000):
        x, beside, options = observe(rng, (n, 1000), shape, **CONDITIONS[label])
        running = [name for name in names if name not in COUNTING or start < COUNTING_SAMPLES[n]]
        # A sample with fewer than three failures cannot be tested at all.
        enough = beside.get("event", np.ones_like(x)).sum(axis=0) >= 3
        beside = {key: value[:, enough] for key, value in beside.items()}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", expgof.ExponentialityWarning)
            suite = expgof.ExponentialitySuite(running, **options).fit(x[:, enough], **beside)
        for name in running:
            parts[name].append(suite.tests_[name].pvalue_)
    return {name: np.concatenate(part) for name, part in parts.items()}


def measure(label: str, n: int) -> dict[str, Any]:
    """Return each test's size and count of samples, and the omnibus test's power."""
    null = pvalues(all_tests(), label, n, SAMPLES[n], 1.0)
    power = pvalues(["omnibus", "anderson_darling"], label, n, POWER_SAMPLES, WEIBULL_SHAPES[n])
    return {
        "sizes": {name: (np.mean(p <= 0.05), len(p)) for name, p in null.items()},
        "undefined": max(np.isnan(p).mean() for p in null.values()),
        "power": [np.mean(p <= 0.05) for p in power.values()],
    }


def share_warned(label: str, n: int) -> float:
    """Return the share of 200 exponential samples on which the omnibus test warns."""
    x, beside, options = observe(np.random.default_rng(0), (n, 200), 1.0, **CONDITIONS[label])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        expgof.OmnibusTest(**options).fit(x, **beside)
    return len({str(warning.message).partition(":")[0] for warning in caught}) / 200


def measure_omnibus(label: str) -> list[float]:
    """Return the omnibus test's size at three levels, at n = 50."""
    p = pvalues(["omnibus"], label, 50, OMNIBUS_SAMPLES, 1.0)["omnibus"]
    return [np.mean(p <= level) for level in LEVELS]


def size_table() -> tuple[str, list[str]]:
    """Return the table of all tests, and the sizes that are out of bounds with no warning."""
    cells = [(label, n) for n in SAMPLES for label in CONDITIONS]
    results = dict(zip(cells, run_cells(measure, cells, "real_data"), strict=True))
    misses, rows, outside = [], [], 0
    for label in CONDITIONS:
        row = [label]
        for n in SAMPLES:
            result, warned = results[label, n], share_warned(label, n)
            for name, (size, count) in result["sizes"].items():
                error = size - 0.05 if name in DISCRETE else abs(size - 0.05)
                outside += error > 0.01 + 1e-9
                if error > 0.01 + allowance(0.05, count, 1) and warned < 0.5:
                    misses.append(f"{name}, {label}, n = {n}: {size:.3f}")
            smooth = [size for name, (size, _) in result["sizes"].items() if name not in DISCRETE]
            row.append(f"{min(smooth):.3f} to {max(smooth):.3f}{remark(warned)}")
            row.append(f"{max(result['sizes'][name][0] for name in DISCRETE):.3f}")
            row.append(" / ".join(f"{power:.2f}" for power in result["power"]))
        rows.append(row)
    columns = ("size", "discrete, at most", "power")
    text = (
        f"Of {len(cells) * len(all_tests()):,} estimates, {outside} lie outside 0.04 to 0.06. "
        f"The largest share of NaN p-values is {max(r['undefined'] for r in results.values()):.4f}."
    )
    header = ["data", *(f"n = {n}: {column}" for n in SAMPLES for column in columns)]
    return f"{text}\n\n{markdown(header, rows)}", misses


def omnibus_table() -> tuple[str, list[str]]:
    """Return the closer check of the omnibus test, and its misses with no warning."""
    cells = [(label,) for label in OMNIBUS_CONDITIONS]
    misses, rows = [], []
    for (label,), sizes in zip(cells, run_cells(measure_omnibus, cells, "real_data"), strict=True):
        warned = share_warned(label, 50)
        rows.append([label + remark(warned), *(f"{size:.4f}" for size in sizes)])
        for (level, bound), size in zip(LEVELS.items(), sizes, strict=True):
            if abs(size - level) > bound + allowance(level, OMNIBUS_SAMPLES, 1) and warned < 0.5:
                misses.append(f"omnibus, {label}: {size:.4f} for {level}")
    table = markdown(["data", *(f"at {level}" for level in LEVELS)], rows)
    return (
        f"The omnibus test's size at n = 50, from {OMNIBUS_SAMPLES:,} samples:\n\n{table}",
        misses,
    )


def remark(warned: float) -> str:
    """Mark a cell in which the test warns."""
    return f" (warns on {warned:.0%})" if warned >= 0.01 else ""


def main() -> int:
    """Write the tables, and list the cells that are out of bounds."""
    (sizes, first), (omnibus, second) = size_table(), omnibus_table()
    misses = "; ".join(first + second) or "none"
    verdict = f"Out of bounds by twice the simulation error, with no warning: {misses}."
    publish("real_data", f"{verdict}\n{sizes}\n{omnibus}")
    return bool(first or second)


if __name__ == "__main__":
    sys.exit(main())
