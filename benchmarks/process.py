"""Size and power of PoissonProcessTest, and the size of the classical tests."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from common import generator, markdown, publish, run_cells
from scipy import signal, stats

from expgof import OmnibusTest, process

N, N_SAMPLES = 100, 2_000
SIZES = {10: 20_000, 30: 20_000, 100: 20_000, 1_000: 10_000, 10_000: 6_000, 100_000: 8_000}
Sampler = Callable[[np.random.Generator], np.ndarray]
CLASSICAL = [name for name in process.__all__ if name.endswith("Test")]
CLASSICAL = [name for name in CLASSICAL if name not in ("PoissonProcessTest", "DispersionTest")]


def varying(rate: Callable[[np.ndarray], np.ndarray]) -> Sampler:
    """Return a sampler of events on (0, 1) with the given relative rate."""
    t = np.linspace(0, 1, 20_001)
    integral = np.append(0, np.cumsum(rate((t[1:] + t[:-1]) / 2)))
    return lambda rng: np.diff(
        np.interp(np.sort(rng.random(N)) * integral[-1], integral, t), prepend=0
    )


def copula(rho: float) -> Sampler:
    """Return a sampler of exponential gaps with a Gaussian AR(1) copula."""
    return lambda rng: (
        -stats.norm.logsf(
            signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=N + 20))[20:]
        )
    )


def switching(rng: np.random.Generator) -> np.ndarray:
    """Draw gaps whose mean switches between 1 and 3."""
    states = (rng.integers(2) + np.cumsum(rng.random(N) < 0.1)) % 2
    return rng.exponential(1 + 2 * states)


def hawkes_times(branching: float, decay: float, n: int, rng: np.random.Generator) -> np.ndarray:
    """Return n events of a Hawkes process of mean rate 1, after it has settled."""
    generation = rng.uniform(-20, 4 * n, rng.poisson((1 - branching) * (4 * n + 20)))
    times = [generation]
    while len(generation := np.repeat(generation, rng.poisson(branching, len(generation)))):
        generation = generation + rng.exponential(1 / decay, len(generation))
        times.append(generation)
    events = np.sort(np.concatenate(times))
    return events[events > 0][:n]


def hawkes(branching: float, decay: float) -> Sampler:
    """Return a sampler of its gaps."""
    return lambda rng: np.diff(hawkes_times(branching, decay, N + 1, rng))


ALTERNATIVES: dict[str, Sampler] = {
    "rate 1 + 2t": varying(lambda t: 1 + 2 * t),
    "rate t^-0.25": varying(lambda t: t**-0.25),
    "rate doubles at t = 1/2": varying(lambda t: 1 + (t > 0.5)),
    "rate 1 + 12 (t - 1/2)^2": varying(lambda t: 1 + 12 * (t - 0.5) ** 2),
    "rate 1 + 0.7 sin(6 pi t)": varying(lambda t: 1 + 0.7 * np.sin(6 * np.pi * t)),
    "AR(1) copula, 0.3": copula(0.3),
    "AR(1) copula, -0.3": copula(-0.3),
    "means 1 and 3, switching": switching,
    "Hawkes, branching 0.5, decay 1": hawkes(0.5, 1),
    "Hawkes, branching 0.2, decay 10": hawkes(0.2, 10),
    "renewal, Weibull 1.3": lambda rng: rng.weibull(1.3, N),
    "renewal, Gamma 0.7": lambda rng: rng.gamma(0.7, size=N),
    "renewal, 0.1 + 0.9 Exp(1)": lambda rng: 0.1 + 0.9 * rng.exponential(size=N),
}
RIVALS = {
    "omnibus": OmnibusTest(),
    "Laplace": process.LaplaceTest(),
    "conditional uniform": process.ConditionalUniformTest(),
    "serial dependence": process.SerialDependenceTest(),
    "`PoissonProcessTest`": process.PoissonProcessTest(),
}


def rejections(test: Any, gaps: np.ndarray, **auxiliary: Any) -> float:
    """Return the share of columns that are rejected, or get no p-value."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return float(np.mean(~(test.fit(gaps, **auxiliary).pvalue_ > 0.05)))


def power(label: str) -> list[float]:
    """Return each test's power against one alternative."""
    rng = generator(label)
    gaps = np.column_stack([ALTERNATIVES[label](rng) for _ in range(N_SAMPLES)])
    return [rejections(test, gaps) for test in RIVALS.values()]


def size(name: str, n: int, total: int) -> float:
    """Return a test's size on plain gaps."""
    rng, per_block = generator(name, n), min(total, max(10_000_000 // n, 1), 2000)
    blocks = (rng.exponential(size=(per_block, n)).T for _ in range(total // per_block))
    return float(np.mean([rejections(getattr(process, name)(), block) for block in blocks]))


def main() -> None:
    """Write the tables."""
    found = np.array(run_cells(power, [(label,) for label in ALTERNATIVES], "process"))
    shortfall = (found.max(axis=1, keepdims=True) - found).max(axis=0)
    labels = [*ALTERNATIVES, "**mean**", "**largest shortfall**"]
    rows = [
        [k, *(f"{p:.2f}" for p in row)]
        for k, row in zip(labels, [*found, found.mean(axis=0), shortfall], strict=True)
    ]
    powers = markdown([f"power at n = {N}", *RIVALS], rows)
    joint = run_cells(size, [("PoissonProcessTest", *cell) for cell in SIZES.items()], "process")
    cells = [(name, n, 4_000) for name in CLASSICAL for n in (10, 100, 1000)]
    classical = run_cells(size, cells, "process")
    text = markdown(
        ["gaps", *(f"{n:,}" for n in SIZES)],
        [
            ["samples", *(f"{count:,}" for count in SIZES.values())],
            ["size", *(f"{s:.4f}" for s in joint)],
        ],
    )
    text += (
        f"\nThe eight classical tests have sizes from {min(classical):.3f} to {max(classical):.3f} "
        "at "
        "10, 100 and 1,000 gaps, from 4,000 samples each.\n\n"
    )
    publish("process", text + powers)


if __name__ == "__main__":
    main()
