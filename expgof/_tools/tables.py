"""The tables of a paper about a test: critical values, and the usual alternatives."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from expgof._data.options import preparation_of
from expgof._distributions.base import critical_values
from expgof._inference.statistic import statistic_of
from expgof._registry import resolve_tests
from expgof._reporting.result_table import ResultTable
from expgof._utils.checks import check_count, check_number
from expgof._utils.types import Array


def critical_value_table(
    tests: Any, n: int | Iterable[int], alpha: float | Iterable[float] = (0.1, 0.05, 0.01)
) -> ResultTable:
    """Tabulate the critical values of tests, with no data.

    Parameters
    ----------
    tests : str, ExponentialityTest, or a list of them
        The tests. Each uses its own `null`, `alternative` and `loc`.
    n : int or list of int
        The sample sizes.
    alpha : float or list of float, default=(0.1, 0.05, 0.01)
        The levels.

    Returns
    -------
    ResultTable
        Columns ``test``, ``n``, ``alpha``, ``lower`` and ``upper``. A test rejects below `lower`
        and above `upper`; a side that never rejects is infinite.

    See Also
    --------
    power_study : The matching table of powers.

    Examples
    --------
    >>> from expgof import critical_value_table
    >>> critical_value_table("anderson_darling", 100, 0.05)["upper"].round(2)
    array([1.32])
    """
    sizes = list(n) if isinstance(n, Iterable) else [n]
    levels = list(alpha) if isinstance(alpha, Iterable) else [alpha]
    if not sizes or not levels:
        raise ValueError("n and alpha must each hold at least one value.")
    for level in levels:
        check_number("alpha", level, above=0, below=1)
    rows = []
    for label, test in resolve_tests(tests).items():
        for size in sizes:
            law, tail = test.null_distribution(_n_tested(test, size)), statistic_of(test).tail
            if min(levels) < getattr(law, "floor", 0) * (2 if tail == "two-sided" else 1):
                raise ValueError(
                    f"alpha={min(levels):g} lies beyond the simulated distribution of {label}. "
                    "Raise it, or give the test null=MonteCarlo(...) with more resamples."
                )
            for level in levels:
                lower, upper = map(float, critical_values(law, level, tail))
                rows.append(
                    {"test": label, "n": size, "alpha": level, "lower": lower, "upper": upper}
                )
    return ResultTable(rows)


def _n_tested(test: Any, n: int) -> int:
    """Return how many of n values a test's null distribution is for."""
    options = preparation_of(test)
    is_rounded = options.get("resolution") not in ("auto", None)
    if is_rounded or options.get("cutoff") is not None:
        raise ValueError(
            "With a cutoff or a resolution, critical values depend on the data. Fit the test and "
            "call its critical_values, or leave that option out."
        )
    check_count("n", n, at_least=0)
    # The least value estimates the threshold, and the others' excesses over it are exponential.
    return n - (isinstance(options.get("loc"), str) and n > 0)


def standard_alternatives() -> dict[str, Any]:
    """Return the alternatives that power studies of exponentiality tests usually take.

    Returns
    -------
    dict
        By name, a frozen SciPy distribution or a sampler, as :func:`power_study` takes them. With
        E exponential, Chen(t) is ``log(1 + E / 2) ** (1 / t)``, LF(t) has the hazard ``1 + t x``,
        EV(t) is ``log(1 + t E)``, and DL(t) is ``exp(E ** (1 / (t + 1))) - 1``.

    See Also
    --------
    power_study : Estimates the power against them.

    References
    ----------
    Henze, N. and Meintanis, S. G. (2005). Recent and classical tests for exponentiality: a partial
    review with comparisons. Metrika, 61, 29-45.

    Examples
    --------
    >>> from expgof import standard_alternatives
    >>> list(standard_alternatives())[:3]
    ['Weibull(0.8)', 'Weibull(1.4)', 'Gamma(0.4)']
    """
    return {
        **{f"Weibull({t})": stats.weibull_min(t) for t in (0.8, 1.4)},
        **{f"Gamma({t})": stats.gamma(t) for t in (0.4, 2)},
        **{f"Lognormal({t})": stats.lognorm(t) for t in (0.8, 1.5)},
        "Half-normal": stats.halfnorm(),
        "Uniform": stats.uniform(),
        **{f"Chen({t})": partial(_chen, t) for t in (0.5, 1, 1.5)},
        **{f"LF({t})": partial(_linear_failure_rate, t) for t in (2, 4)},
        **{f"EV({t})": stats.gompertz(1 / t) for t in (0.5, 1.5)},
        **{f"DL({t})": partial(_dhillon, t) for t in (1, 1.5)},
    }


def _chen(theta: float, rng: np.random.Generator, size: Any) -> Array:
    return np.log1p(rng.standard_exponential(size) / 2) ** (1 / theta)


def _linear_failure_rate(theta: float, rng: np.random.Generator, size: Any) -> Array:
    return (np.sqrt(1 + 2 * theta * rng.standard_exponential(size)) - 1) / theta


def _dhillon(theta: float, rng: np.random.Generator, size: Any) -> Array:
    return np.expm1(rng.standard_exponential(size) ** (1 / (theta + 1)))
