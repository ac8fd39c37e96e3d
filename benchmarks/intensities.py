"""Size and power of the test given a model of the rate, and how often the model is named."""

import warnings
from collections.abc import Callable
from itertools import product
from typing import Any
from unittest import mock

import numpy as np
from common import generator, markdown, publish, run_cells
from process import hawkes_times

from expgof._inference.null import sequential
from expgof.process import EventLog, Periodic, PoissonProcessTest, Steps, compare_intensities

# A cell is run in parts, so that a run resumes soon and both workers have work.
PART, N_FOR_POWER, N_FOR_NAMING = 200, 600, 200
SAMPLES = {30: 1600, 300: 1600, 10_000: 600}
CLOCKS = {"exact": 0.0, "1 event a tick": 1.0}
T = np.linspace(0, 1, 200_001)
Curve = Callable[[np.ndarray], np.ndarray]
Rng = np.random.Generator


def integral(rate: Curve) -> np.ndarray:
    """Return the share of events by each time of T."""
    total = np.append(0, np.cumsum(rate((T[1:] + T[:-1]) / 2)))
    return total / total[-1]


def shares_for(model: str, n: int) -> np.ndarray:
    """Return the true model. Thirty events get one change, and a wave has 300 events at least."""
    if model == "power_law":
        return T**0.6
    if model == "steps":
        ends, rates = (
            ([0.25], [3, 0.6]) if n < 100 else ([3 / 16, 4 / 16, 7 / 16], [1, 3, 1, 1 / 3])
        )
        return integral(lambda t: np.take(rates, np.searchsorted(ends, t)))
    waves = {"constant": 0, "periodic": 5, "smooth": min(n / 300, 10)}[model]
    return integral(lambda t: 1 + 0.8 * np.sin(2 * np.pi * waves * t))


def log_of(shares: np.ndarray, n: int, tick: float, rng: Rng, gaps: Any = None) -> EventLog:
    """Return n events in a time of n. `gaps` draws those of a renewal process, if any."""
    sums = np.cumsum(rng.exponential(size=n + 1) if gaps is None else gaps(rng, n + 1))
    times = n * np.interp(sums[:-1] / sums[-1], shares, T)
    return EventLog(tick * np.floor(times / tick) if tick else times, start=0, end=n)


def rejects(model: str, n: int, log: EventLog, rng: Rng) -> bool:
    """Tell whether the test rejects or has no p-value. The level is 5% with 39 refits too."""
    intensity = Periodic(n / 5) if model == "periodic" else model
    # The second extreme refit settles the verdict, so the rest need not be run.
    with warnings.catch_warnings(), mock.patch.object(sequential, "_ENOUGH_EXTREMES", 2):
        warnings.simplefilter("ignore")
        test = PoissonProcessTest(intensity=intensity, n_resamples=39, random_state=rng)
        return not test.fit(log).pvalue_ > 0.05


def size(model: str, n: int, clock: str, part: int) -> float:
    """Return the size in one part of a cell."""
    rng, shares = generator(model, n, clock, part), shares_for(model, n)
    logs = (log_of(shares, n, CLOCKS[clock], rng) for _ in range(PART))
    return float(np.mean([rejects(model, n, log, rng) for log in logs]))


def wave(events: int) -> np.ndarray:
    """Return a rate that swings by 80%, with so many of 600 events in a cycle."""
    return integral(lambda t: 1 + 0.8 * np.sin(2 * np.pi * 600 / events * t))


def gamma(shape: float) -> Callable[[Rng, int], np.ndarray]:
    """Return a sampler of Gamma gaps."""
    return lambda rng, n: rng.gamma(shape, size=n)


#: The model, the events, their true course, and their gaps.
POWERS: dict[str, tuple[str, int, np.ndarray, Any]] = {
    "power law, Weibull(1.5) gaps": ("power_law", 60, T**0.6, lambda r, n: r.weibull(1.5, n)),
    "power law, Gamma(0.6) gaps": ("power_law", 60, T**0.6, gamma(0.6)),
    "power law, a fall to a quarter": (
        "power_law",
        60,
        integral(lambda t: 4 - 3.0 * (t > 0.5)),
        None,
    ),
    "power law, a bathtub": ("power_law", 60, np.arcsin(np.sqrt(T)) * 2 / np.pi, None),
}
POWERS |= {
    f"smooth, waves of {size}, Gamma({k}) gaps": ("smooth", 600, wave(size), gamma(k))
    for size in (300, 100, 40)
    for k in (1.25, 0.8)
}


def power(label: str) -> float:
    """Return the power against one alternative."""
    (model, n, shares, gaps), rng = POWERS[label], generator(label)
    logs = (log_of(shares, n, 0, rng, gaps) for _ in range(N_FOR_POWER))
    return float(np.mean([rejects(model, n, log, rng) for log in logs]))


def naming(model: str) -> float:
    """Return how often the true model of 300 events is named; for clusters, none."""
    rng, found = generator("naming", model), []
    for _ in range(N_FOR_NAMING):
        if model == "clusters":
            log = EventLog(hawkes_times(0.5, 5, 300, rng), start=0)
        else:
            log = log_of(shares_for(model, 300), 300, 0, rng)
        best = compare_intensities(log, periods=[60], n_resamples=39, random_state=rng).best
        found.append((best or "clusters").startswith(model))
    return float(np.mean(found))


def false_changes(n: int, tick: float, alpha: float) -> float:
    """Return how often Steps finds a change in a constant rate."""
    rng = generator("false", n, tick, alpha)
    logs = (log_of(T, n, tick, rng) for _ in range(1000))
    return float(np.mean([len(Steps(alpha).fit(log).change_times_) > 0 for log in logs]))


def three_changes() -> list[float]:
    """Return how often just the three changes are found, and how often all within 15 gaps."""
    rng, found = generator("three"), []
    for _ in range(1000):
        times = np.cumsum(rng.exponential(np.repeat([1, 1 / 3, 1, 3], 75)))
        points = Steps().fit(EventLog(times, start=0)).change_points_
        found.append(
            [len(points) == 3, len(points) == 3 and np.abs(points - [75, 150, 225]).max() <= 15]
        )
    return np.mean(found, axis=0).tolist()


def main() -> None:
    """Write the tables."""
    models, rows = ("power_law", "steps", "periodic", "smooth"), []
    for model, clock in product(models, CLOCKS):
        cells = [(model, n, clock, k) for n, total in SAMPLES.items() for k in range(total // PART)]
        found = dict(zip(cells, run_cells(size, cells, "intensities"), strict=True))
        sizes = (np.mean([s for cell, s in found.items() if cell[1] == n]) for n in SAMPLES)
        rows.append([f"{model}, {clock}", *(f"{s:.3f}" for s in sizes)])
    text = markdown(
        ["size", *(f"n = {n:,} ({total:,} logs)" for n, total in SAMPLES.items())], rows
    )
    found = run_cells(power, [(label,) for label in POWERS], "intensities")
    rows = [[k, f"{p:.2f}"] for k, p in zip(POWERS, found, strict=True)]
    text += "\n" + markdown(["model, and the truth", "power"], rows)
    names = ("constant", *models[:3], "clusters")
    named = run_cells(naming, [(name,) for name in names], "intensities")
    text += "\n" + markdown(
        ["the truth", *names], [["named", *(f"{share:.2f}" for share in named)]]
    )
    cells = list(product((30, 300, 10_000), (0.0, 1.0), (0.01, 0.05)))
    rates = np.reshape(run_cells(false_changes, cells, "intensities"), (-1, 2))
    [(exact, near)] = run_cells(three_changes, [()], "intensities")
    text += (
        f"\nAt those sizes and clocks, `Steps` finds a false change in {rates[:, 1].min():.3f} to "
        f"{rates[:, 1].max():.3f} of 1,000 logs, and with `alpha=0.01` in {rates[:, 0].min():.3f} "
        f"to {rates[:, 0].max():.3f}. Where the mean goes from 1 to 1/3, 1 and 3, with 75 gaps "
        f"each, it finds just three changes in {exact:.2f}, and all within 15 gaps in {near:.2f}.\n"
    )
    publish("intensities", text)


if __name__ == "__main__":
    main()
