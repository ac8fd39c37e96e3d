"""Run lengths, delays and memory of PoissonProcessMonitor."""

import tracemalloc
from collections.abc import Callable
from itertools import product

import numpy as np
from common import generator, markdown, publish, run_cells

from expgof.process import PoissonProcessMonitor

RUN_LENGTHS, N_RUNS, N_STREAMS = (100, 1000, 10_000), 4000, 2000
CLOCKS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "exact gaps": lambda x: x,
    "exact gaps, known rate": lambda x: x,
    "stamps in ticks of 0.1 mean gaps": lambda x: np.diff(np.floor(np.cumsum(10 * x))),
    "stamps in ticks of 1": lambda x: np.diff(np.floor(np.cumsum(x))),
    "stamps in ticks of 5": lambda x: np.diff(np.floor(np.cumsum(x / 5))),
    "gaps rounded down to 0.1": lambda x: np.floor(10 * x),
}
#: The gamma shape and the mean after the change.
CHANGES = {
    "rate x 2": (1, 1 / 2), "x 3": (1, 1 / 3), "/ 2": (1, 2), "/ 3": (1, 3),
    "Gamma(2)": (2, 1), "Gamma(0.5)": (0.5, 1),
}  # fmt: skip


def run_length(clock: str, promised: int) -> float:
    """Return the mean number of gaps between false alarms, over the promised one."""
    rng, total = generator(clock, promised), promised * N_RUNS // (1 if "exact" in clock else 4)
    monitor = PoissonProcessMonitor(promised, rate=1.0 if "known" in clock else None)
    for _ in range(10):
        monitor.partial_fit(CLOCKS[clock](rng.exponential(size=total // 10)))
    return monitor.n_samples_seen_ / max(len(monitor.alarms_), 1) / promised


def delay(label: str, tick: float) -> float:
    """Return the median delay after a change at gap 100, in the streams with no earlier alarm."""
    (shape, mean), rng = CHANGES[label], generator(label, tick)
    after = rng.gamma(shape, mean / shape, (400, N_STREAMS))
    gaps = np.vstack([rng.exponential(size=(100, N_STREAMS)), after])
    if tick:
        gaps = np.diff(np.floor(np.cumsum(gaps, axis=0) / tick), axis=0, prepend=0)
    first = np.full(N_STREAMS, 501)
    for alarm in reversed(PoissonProcessMonitor(750).fit(gaps).alarms_):
        first[alarm.column] = alarm.gap
    return float(np.median(first[first > 100] - 100))


def memory() -> list[int]:
    """Return the bytes that are held after one million gaps, and after ten, and the alarms then."""
    rng, monitor, held = generator("memory"), PoissonProcessMonitor(10**6), []
    monitor.fit([1.0])
    tracemalloc.start()
    for _ in range(10):
        monitor.partial_fit(rng.exponential(size=10**6))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    return [held[0], held[-1], len(monitor.alarms_)]


def main() -> None:
    """Write the tables."""
    found = np.reshape(run_cells(run_length, product(CLOCKS, RUN_LENGTHS), "monitor"), (-1, 3))
    rows = [[k, *(f"{r:.2f}" for r in row)] for k, row in zip(CLOCKS, found, strict=True)]
    text = markdown(["mean run over `run_length`", *(f"{n:,}" for n in RUN_LENGTHS)], rows)
    delays = np.reshape(run_cells(delay, product(CHANGES, (0, 0.1)), "monitor"), (-1, 2)).T
    labels = ("exact gaps", "stamps in ticks of 0.1")

    rows = [[k, *(f"{d:g}" for d in row)] for k, row in zip(labels, delays, strict=True)]
    text += "\n" + markdown(["median delay, in gaps", *CHANGES], rows)
    [(early, late, n_alarms)] = run_cells(memory, [()], "monitor")
    text += (
        f"\nAfter a million gaps the monitor holds {early / 1000:.0f} kB, and after ten million, "
        f"with {n_alarms} alarms, {late / 1000:.0f} kB.\n"
    )
    publish("monitor", text)


if __name__ == "__main__":
    main()
