"""What `explain` names, and how its forecasts do, where the truth is none of its Poisson models.

The logs come from tests/worlds/office.py. A test of 19 refits has the same size at 5% as a longer.
"""

import sys
import warnings

import numpy as np
from common import ROOT, generator, markdown, publish, run_cells

from expgof.process import Constant, EventLog, Explanation, explain

sys.path.insert(0, str(ROOT / "tests" / "worlds"))
import office

N_LOGS, N_IN_CELL = 200, 25
TRUTHS = office.TRUTHS | {"constant": office.constant}


def parts_of(found: Explanation) -> set[str]:
    """Return the parts of the model that was named. A slow change is a trend of any form."""
    parts = set()
    for name in (found.best or "").split("+"):
        if name == "log_linear":
            baseline = getattr(found.model, "baseline_", found.model)
            parts |= {*baseline.periods_, *["trend"][: baseline.degree_]}
        else:
            parts.add(name.removeprefix("periodic(").removesuffix(")"))
    return {"trend" if part == "power_law" else part for part in parts} - {"", "constant"}


def outcomes(truth: str, cell: int) -> list[list[float]]:
    """Return what happened with each of some logs."""
    warnings.simplefilter("ignore")
    rng, rows = generator(truth, cell), []
    for _ in range(N_IN_CELL):
        history = TRUTHS[truth](rng)
        columns, meaning = history.export()
        log = EventLog.from_frame(columns, **meaning, unit="days")
        found = explain(log, n_resamples=19, random_state=rng)
        forecast, plain = found.forecast(office.AHEAD), Constant().fit(log).forecast(office.AHEAD)
        # A rate that wanders is true wherever the rate changes.
        true = history.parts | ({"smooth"} if history.parts & {"trend", "steps"} else set())
        is_false = bool(parts_of(found) - true)
        is_hedged = "cannot tell that from" in " ".join(repr(found).split())
        misses = not forecast.low <= history.n_later <= forecast.high
        rows.append(
            [
                found.best is not None and not is_false and bool(parts_of(found) or not true),
                is_false,
                is_false and not is_hedged,
                misses,
                bool(forecast.warnings),
                misses and not forecast.warnings,
                (forecast.high - forecast.low) / (plain.high - plain.low),
            ]
        )
    return np.array(rows, dtype=float).tolist()


def main() -> None:
    """Write the table."""
    cells = [(truth, cell) for cell in range(N_LOGS // N_IN_CELL) for truth in TRUTHS]
    found = run_cells(outcomes, cells, "other_truths")
    rows = []
    for k, truth in enumerate(TRUTHS):
        own = np.vstack(found[k :: len(TRUTHS)])
        shares = (f"{share:.3f}" for share in own[:, :-1].mean(axis=0))
        rows.append([truth, *shares, f"{np.median(own[:, -1]):.1f}"])
    header = ["truth", "true parts only", "an absent part", "and no rival", "forecast misses"]
    header += ["warns", "misses with no warning", "width"]
    publish("other_truths", markdown(header, rows))


if __name__ == "__main__":
    main()
