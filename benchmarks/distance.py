"""Coverage of the distance interval, and the error rate of the validation."""

import numpy as np
from common import markdown, publish, run_cells
from scipy import stats

from expgof import MeanResidualLifeTest
from expgof.theory import mrl_distance

LAWS = {f"Gamma {shape:g}": stats.gamma(shape) for shape in (0.5, 2, 5, 10)}
NEAR = {f"Weibull {shape:g}": stats.weibull_min(shape) for shape in (0.8, 0.9, 1.1, 1.25)}
ALL = LAWS | NEAR | {"exponential": stats.expon()}
SAMPLES = {20: 2_000, 50: 3_000, 200: 1_000, 6_000: 2_000}


def errors(name: str, a: float, n: int) -> tuple[float, float]:
    """Return how often the default 90% interval covers, and how often it ends below the truth."""
    truth = 0.0 if name == "exponential" else mrl_distance(ALL[name], a)
    x = ALL[name].rvs((n, SAMPLES[n]), np.random.default_rng([n, round(a), list(ALL).index(name)]))
    low, high = MeanResidualLifeTest(a=a).fit(x).distance_interval(0.9)
    # The upper end is the bound that validate_neighbourhood uses at alpha = 0.05.
    return np.mean((low <= truth) & (truth <= high)), np.mean(high <= truth) if truth else np.nan


def main() -> None:
    """Write the table."""
    cases = [(name, a) for name in LAWS for a in (0, 1, 2)]
    cases += [(name, 1) for name in (*NEAR, "exponential")]
    cells = [(*case, n) for case in cases for n in SAMPLES]
    results = np.reshape(run_cells(errors, cells, "distance"), (len(cases), len(SAMPLES), 2))
    rows = [
        [
            name,
            a,
            *(
                f"{cover:.3f}" + ("" if np.isnan(error) else f" ({error:.3f})")
                for cover, error in row
            ),
        ]
        for (name, a), row in zip(cases, results, strict=True)
    ]
    header = [
        "distribution",
        "a",
        *(f"n = {n:,} ({count:,} samples)" for n, count in SAMPLES.items()),
    ]
    publish("distance", markdown(header, rows))


if __name__ == "__main__":
    main()
