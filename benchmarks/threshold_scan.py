"""How often threshold_scan finds a catalogue's completeness magnitude.

Magnitudes follow Gutenberg and Richter's distribution with b = 1. All events are detected from 2.0
up.
"""

import numpy as np
from common import markdown, publish, run_cells

from expgof import threshold_scan

N_CATALOGUES = 100
DETECTION = {
    "30% detected below 2.0": lambda magnitude: np.where(magnitude > 1.9499, 1, 0.3),
    "detection fades from 2.0 to 1.5": lambda magnitude: (magnitude - 1.45) / 0.5,
}


def estimates(detection: str, n_complete: int, step: float) -> list[float | None]:
    """Return the threshold found in each catalogue."""
    rng, found = np.random.default_rng([n_complete, len(detection)]), []
    for _ in range(N_CATALOGUES):
        magnitudes = 1.45 + rng.exponential(1 / np.log(10), round(n_complete * 10**0.5))
        recorded = magnitudes[rng.random(len(magnitudes)) < DETECTION[detection](magnitudes)]
        found.append(threshold_scan(np.rint(recorded / step) * step).threshold)
    return found


def main() -> None:
    """Write the table."""
    cells = [(name, n, 0.1) for name in DETECTION for n in (200, 1_000, 10_000)]
    rows = []
    for (name, n, _), found in zip(cells, run_cells(estimates, cells, "scan"), strict=True):
        error = np.array(found, dtype=float) - 2.0
        shares = (abs(error) < 0.05, abs(error) < 0.15, error < -0.15, ~(error < 0.15))
        rows.append([name, f"{n:,}", *(f"{share.mean():.2f}" for share in shares)])
    header = [
        "catalogue",
        "events from 2.0",
        "exactly 2.0",
        "within 0.1",
        "lower",
        "higher or none",
    ]
    publish("threshold_scan", markdown(header, rows))


if __name__ == "__main__":
    main()
