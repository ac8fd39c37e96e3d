"""Find the largest recording step that each test can ignore; prints the table in _sensitivity.py.

The same samples are tested exact and rounded each way, against critical values from the exact
ones. The step doubles until the size at the 5% level moves by 0.004.
"""

import numpy as np
from common import COUNTING, all_tests, run_cells

import expgof

ALLOWED = 0.004
PLAN = ((12, 60_000), (100, 30_000), (1500, 8_000))
COUNTING_PLAN = ((12, 60_000), (40, 20_000), (120, 6_000))


def largest_step(name: str, n: int, n_samples: int) -> float:
    """Return the step, in means, at which the size has moved by the allowed amount."""
    test = expgof.get_test(name)
    x = np.sort(np.random.default_rng(n).standard_exponential((n_samples, n)))
    exact = test.statistic(x.T)
    levels = [0.025, 0.975] if test.default_alternative == "two-sided" else [0, 0.95]
    low, high = np.quantile(exact, levels)
    low = low if levels[0] else -np.inf
    size = np.mean((exact < low) | (exact > high))

    def shift(step: float) -> float:
        shifts = []
        for rounding in (np.floor, np.rint, np.ceil):
            rounded = test.statistic(rounding(x / step).T)
            # Where the statistic is not finite the grid is applied, which gives the true size.
            rejected = np.where(np.isfinite(rounded), (rounded < low) | (rounded > high), size)
            shifts.append(abs(rejected.mean() - size))
        return max(shifts)

    step, previous = 0.04 / n**0.8, 0.0
    while (current := shift(step)) < ALLOWED:
        if step > 0.4 / n**0.5:
            return step
        step, previous = 2 * step, current
    return step / 2 * (1 + (ALLOWED - previous) / (current - previous))


def main() -> None:
    """Fit c n^-power under the measured steps of each test."""
    names = [name for name in all_tests() if name != "omnibus"]
    plans = [COUNTING_PLAN if name in COUNTING else PLAN for name in names]
    cells = [(name, *size) for name, plan in zip(names, plans, strict=True) for size in plan]
    found = np.reshape(run_cells(largest_step, cells, "rounding_sensitivity"), (-1, len(PLAN)))
    for name, plan, steps in zip(names, plans, found, strict=True):
        sizes = np.array(plan)[:, 0]
        slope = -np.polyfit(np.log(sizes), np.log(steps), 1)[0]
        power = np.clip(np.ceil(10 * slope) / 10, 0.5, 1.0)
        print(f'    "{name}": ({(steps * sizes**power).min():.2g}, {power:.1f}),')


if __name__ == "__main__":
    main()
