"""Processor time of compare_distributions and of a mixture's fit, as ratios to peers.

It needs lumicks.pylake.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import generator, machine, markdown, peak_memory, publish
from lifetime_models import detector, draw
from lumicks.pylake import DwelltimeModel
from scipy import stats

from expgof import DistributionTest, ExponentialMixture, compare_distributions


def seconds(work: Callable[[], Any]) -> float:
    """Return the least processor time of three runs."""

    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(3))


def speed() -> str:
    """Return ratios of processor time to peers."""
    warnings.simplefilter("ignore")
    rng, rows = generator("speed"), []
    five = stats.expon, stats.weibull_min, stats.gamma, stats.lognorm, stats.genpareto
    for name in ("exponential", "Weibull 0.8", "Weibull 1.5", "30% never fail", "triples at 0.7"):
        totals = np.zeros(2)
        for _ in range(8):
            _, _, x, recorded, _ = draw(name, "censored", rng)
            data = stats.CensoredData.right_censored(x, ~recorded["event"])
            totals[0] += seconds(partial(compare_distributions, x, **recorded))
            totals[1] += seconds(lambda data=data: [each.fit(data, floc=0) for each in five])
        work = f"`compare_distributions` with its tests, censored, n = 300: {name}"
        rows.append([work, "SciPy's five fits", f"{totals[0] / totals[1]:.2f}"])
    source = detector.SOURCES["means 1, 15 and 225"]
    x, more = (detector.record(source, "complete", rng, n)[0] for n in (100_000, 1_000_000))
    peer, test = seconds(partial(DwelltimeModel, x, 3)), DistributionTest(ExponentialMixture(3))
    fit = DistributionTest(ExponentialMixture(3), n_resamples=1).fit
    work = "a mixture of three on 100,000 values"
    rows += [
        [f"{work}, with intervals", "pylake's fit", f"{seconds(partial(fit, x)) / peer:.2f}"],
        [f"{work}, and its test", "pylake's fit", f"{seconds(partial(test.fit, x)) / peer:.2f}"],
    ]
    for what, measure in (("time", seconds), ("memory", peak_memory)):
        ratio = measure(partial(fit, more)) / measure(partial(fit, x))
        rows.append([f"the same fit on 1,000,000 values: {what}", "100,000 values", f"{ratio:.1f}"])
    return f"{markdown(['work', 'against', 'ratio'], rows)}\nMeasured on {machine()}.\n"


if __name__ == "__main__":
    publish("lifetime_speed", speed())
