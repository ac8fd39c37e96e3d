"""Exact bounds on the current MTBF of a power-law process, as factors of its estimate."""

from collections.abc import Callable

import numpy as np
from scipy import integrate, optimize, special


def factors_at_fixed_end(n: int, tail: float) -> tuple[float, float]:
    """Return the factors of Crow 1982, from the distribution of n given a sufficient statistic."""

    def chance(log_x: float, k: int) -> float:
        x = 2 * n * np.exp(log_x)
        if x > 100 * n + 1000:
            return 0.0
        j = np.arange(max(1, int(min(k, x / 2) - 20 * np.sqrt(x) - 20)), k + 1.0)
        terms = (2 * j - 1) * np.log(x / 2) - special.gammaln(j) - special.gammaln(j + 1)
        return float(np.exp(terms - x).sum() / special.ive(1, x))

    low = _root(lambda log_x: chance(log_x, n) - tail, n)
    high = _root(lambda log_x: chance(log_x, n - 1) - (1 - tail), n)
    return float(np.exp(-2 * low)), float(np.exp(-2 * high))


def factors_at_failure(n: int, tail: float) -> tuple[float, float]:
    """Return those of a test that ends at failure n: n^2 over Gamma(n) times Gamma(n - 1)."""

    def chance(log_factor: float) -> float:
        def given(score: float) -> float:
            other = special.gammaincinv(n - 1, special.ndtr(score))
            return special.gammainc(n, n * n * np.exp(-log_factor) / other) * np.exp(
                -(score**2) / 2
            )

        return integrate.quad(given, -8, 8)[0] / np.sqrt(2 * np.pi)

    low, high = (np.exp(_root(lambda f, p=p: chance(f) - p, n)) for p in (1 - tail, tail))  # type: ignore[misc]
    return float(low), float(high)


def _root(falling: Callable[[float], float], n: int) -> float:
    reach = 1 / np.sqrt(n)
    while not falling(-reach) > 0 > falling(reach) and reach < 100:
        reach *= 2
    return optimize.brentq(falling, -reach, reach)
