"""Time and memory of ModelCheck for a Cox model, in process time against lifelines' own fits."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from common import ROOT, generator, machine, markdown, peak_memory, publish
from lifelines import CoxPHFitter

from expgof import ModelCheck

sys.path.insert(0, str(ROOT / "tests" / "worlds"))
import trial


class TimedCox(CoxPHFitter):
    """Records how long each of its fits takes, so that both sides come from one run."""

    def fit(self, *arguments: Any, **options: Any) -> Any:
        """Fit as lifelines does."""
        start = time.process_time()
        super().fit(*arguments, **options)
        self.seconds = time.process_time() - start
        return self


def check_of(n: int, cv: int | None = None, longest: int = 1) -> Callable[[], ModelCheck]:
    """Return the check of a model that lacks a curve, and so takes every replicate."""
    rng = generator("cox speed", n)
    found = trial.plain(rng, n, 10, lambda X: np.exp(0.2 * X.x2**2))
    text = np.array(["c" * longest, *rng.choice(["a", "b"], n - 1)], dtype=object)
    check = ModelCheck(TimedCox(), cv=cv)
    return lambda: check.fit(found.features, found.time, event=found.event, by={"text": text})


def seconds(work: Callable[[], ModelCheck]) -> tuple[float, float]:
    """Return the time of the check, and that of the fits within it."""
    start = time.process_time()
    fits = np.atleast_1d(work().estimator_)
    return time.process_time() - start, sum(each.seconds for each in fits)


def main() -> None:
    """Write the table."""
    check_of(500)()
    small, large = (seconds(check_of(n, longest=2000)) for n in (10_000, 100_000))
    folds = [seconds(check_of(n, cv=5)) for n in (20_000, 100_000)]
    peaks = [peak_memory(check_of(n, longest=2000)) for n in (10_000, 100_000)]
    rows = [
        ("the form, 100,000 rows", "the time of lifelines' one fit", large[0] / large[1]),
        ("`cv=5`, 20,000 rows", "the time of the five fits", folds[0][0] / folds[0][1]),
        ("`cv=5`, 100,000 rows", "the time of the five fits", folds[1][0] / folds[1][1]),
        ("the form, 100,000 rows", "its time on 10,000", large[0] / small[0]),
        ("the form, 100,000 rows", "its memory on 10,000", peaks[1] / peaks[0]),
    ]
    table = markdown(["the check", "against", "ratio"], [(a, b, f"{x:.1f}") for a, b, x in rows])
    publish("cox_speed", f"{table}\nMeasured on {machine()}.\n")


if __name__ == "__main__":
    main()
