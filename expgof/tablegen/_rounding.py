"""The search for the largest recording step that a test can ignore."""

import numpy as np

from expgof._base import ExponentialityTest
from expgof._inference.statistic import Statistic, statistic_of
from expgof._registry import resolve_test
from expgof._utils.rows import mean
from expgof._utils.types import Array

_ALLOWED_SHIFT = 0.004
# Sizes, with enough samples to see that shift between paired results.
_PLAN = ((12, 60_000), (100, 30_000), (1500, 8_000))
_QUADRATIC_PLAN = ((12, 60_000), (40, 20_000), (120, 6_000))


def measure_rounding_limit(test: str | ExponentialityTest) -> tuple[float, float]:
    """Return the `rounding_limit` for a test's traits.

    The same samples are tested exact and rounded each way, against critical values from the exact
    ones. The step doubles until the size at the 5% level moves by 0.004.

    Parameters
    ----------
    test : str or ExponentialityTest
        The test, at its default parameters.

    Returns
    -------
    tuple of float
        (c, power), such that ``c / n**power`` lies under the measured steps.

    See Also
    --------
    expgof.Traits : Where to declare the limit.

    Examples
    --------
    >>> from expgof import GiniTest
    >>> from expgof.tablegen import measure_rounding_limit
    >>> measure_rounding_limit(GiniTest())  # doctest: +SKIP
    """
    statistic = statistic_of(resolve_test(test))
    plan = _QUADRATIC_PLAN if statistic.cost(1000) >= 1000**2 else _PLAN
    sizes = np.array(plan)[:, 0]
    steps = np.array([_largest_step(statistic, *cell) for cell in plan])
    slope = -np.polyfit(np.log(sizes), np.log(steps), 1)[0]
    power = float(np.clip(np.ceil(10 * slope) / 10, 0.5, 1.0))
    return float(f"{(steps * sizes**power).min():.2g}"), power


def _largest_step(statistic: Statistic, n: int, n_samples: int) -> float:
    def compute(values: Array) -> Array:
        return statistic.compute(values / mean(values)[:, None])

    x = np.sort(np.random.default_rng(n).standard_exponential((n_samples, n)))
    exact = compute(x)
    share = 0.025 if statistic.tail == "two-sided" else 0.05
    low = -np.inf if statistic.tail == "greater" else np.quantile(exact, share)
    high = np.inf if statistic.tail == "less" else np.quantile(exact, 1 - share)
    size = np.mean((exact < low) | (exact > high))

    def shift(step: float) -> float:
        rounded = np.array([compute(way(x / step)) for way in (np.floor, np.rint, np.ceil)])
        # Where the statistic is not finite the grid is applied, which gives the true size.
        rejected = np.where(np.isfinite(rounded), (rounded < low) | (rounded > high), size)
        return np.abs(rejected.mean(axis=1) - size).max()

    step, previous = 0.02 / n, 0.0
    while (current := shift(step)) < _ALLOWED_SHIFT:
        if step > 0.4 / n**0.5:
            return step
        step, previous = 2 * step, current
    return step / 2 * (1 + (_ALLOWED_SHIFT - previous) / (current - previous))
