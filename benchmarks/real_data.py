"""The size of three tests on rounded, censored and shifted data.

The exit status is 1 if a size is above 0.06, allowing for simulation error.
"""

import sys
import warnings
import zlib
from typing import Any

import numpy as np
from common import allowance, markdown, publish, run_cells
from sklearn.base import clone

import expgof

N_SAMPLES = 500
SIZES = (50, 500)
TESTS = {
    "omnibus": expgof.OmnibusTest(),
    "Anderson-Darling": expgof.AndersonDarlingTest(),
    "omnibus, `monte_carlo`": expgof.OmnibusTest(null=expgof.MonteCarlo(1999)),
}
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


def observe(
    rng: np.random.Generator,
    size: tuple[int, int],
    step: float | None = None,
    rounding: str = "nearest",
    stated: bool = False,
    censoring: str | None = None,
    share: float = 0.5,
    late: bool = False,
    **options: Any,
) -> tuple[np.ndarray, dict[str, Any], dict[str, Any]]:
    """Return exponential data of mean 1 as recorded, and the arguments of `fit` and the test."""
    entry = rng.uniform(0, 1, size) * (rng.random(size) < 0.5) if late else 0.0
    x = entry + rng.standard_exponential(size)
    auxiliary = {"entry": entry} if late else {}
    if censoring is not None:
        limit = {
            "random": entry + rng.exponential((1 - share) / share, size),
            "fixed time": -np.log(share),
            "fixed count": np.sort(x, axis=0)[round(size[0] * (1 - share)) - 1],
        }[censoring]
        x, auxiliary["event"] = np.minimum(x, limit), x <= limit
    if options.get("loc") == "estimate":
        x += 7.03
    if rounding == "stamps":
        x = np.diff(np.floor(np.cumsum(x, axis=0) / step), axis=0, prepend=0) * step
    elif step is not None:
        x = ROUNDINGS[rounding](x / step) * step
        if late:
            auxiliary["entry"] = ROUNDINGS[rounding](entry / step) * step
        if stated:
            options |= {"resolution": step, "rounding": rounding}
    return x, auxiliary, options


def sizes(label: str, n: int) -> list[float]:
    """Return the share of samples that each test rejects."""
    rng = np.random.default_rng([zlib.crc32(label.encode()), n])
    x, auxiliary, options = observe(rng, (n, N_SAMPLES), **CONDITIONS[label])
    # A sample with fewer than three failures cannot be tested at all.
    enough = auxiliary.get("event", np.ones_like(x)).sum(axis=0) >= 3
    auxiliary = {key: value[:, enough] for key, value in auxiliary.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", expgof.ExponentialityWarning)
        fits = [
            clone(test).set_params(**options).fit(x[:, enough], **auxiliary)
            for test in TESTS.values()
        ]
    return [float(np.mean(fit.pvalue_ <= 0.05)) for fit in fits]


def kind(condition: dict[str, Any]) -> str:
    """Return the row of the table that a condition belongs to."""
    if "step" not in condition:
        return "not rounded: censored, late, shifted or of known rate"
    if "censoring" in condition:
        return "rounded and censored"
    return f"rounded, direction {'stated' if condition.get('stated') else 'not stated'}"


def main() -> int:
    """Write the table, and list the cells that are out of bounds."""
    cells = [(label, n) for n in SIZES for label in CONDITIONS]
    found = np.array(run_cells(sizes, cells, "real_data"))
    kinds, rows = np.array([kind(CONDITIONS[label]) for label, _ in cells]), []
    for name in dict.fromkeys(kinds):
        part = found[kinds == name]
        rows.append(
            [name, len(part), *(f"{c.mean():.3f} ({c.min():.3f} to {c.max():.3f})" for c in part.T)]
        )
    bound = 0.06 + allowance(0.05, N_SAMPLES, 1)
    misses = [
        f"{cells[i][0]}, n = {cells[i][1]}: {found[i, j]:.3f}"
        for i, j in np.argwhere(found > bound)
    ]
    verdict = f"Above 0.06 by twice the simulation error: {'; '.join(misses) or 'none'}.\n"
    publish("real_data", markdown(["data", "designs", *TESTS], rows) + "\n" + verdict)
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
