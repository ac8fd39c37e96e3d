"""The null limit of the mean residual life statistic: cumulants, eigenvalues, eigenfunctions."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from expgof._distributions.quadratic import N_EIGENVALUES, QuadraticLaw
from expgof._utils.checks import check_count, check_number
from expgof._utils.types import Array


def mrl_cumulants(a: float) -> Array:
    """Return the first four cumulants of the null limit distribution.

    Parameters
    ----------
    a : float
        The decay of the weight, greater than -1.

    Returns
    -------
    ndarray of shape (4,)
        The mean, the variance, and the third and fourth cumulants.

    See Also
    --------
    mrl_eigenvalues : The weights that they come from.

    Examples
    --------
    >>> from expgof.theory import mrl_cumulants
    >>> mrl_cumulants(1).round(4)
    array([0.1667, 0.0222, 0.0085, 0.0051])
    """
    check_number("a", a, above=-1)
    first = 1 / ((a + 1) * (a + 2))
    second = first * 2 / ((a + 2) * (2 * a + 3))
    third = second * 8 / ((a + 2) * (3 * a + 4))
    fourth = third * 3 * (11 * a + 16) / ((a + 2) * (2 * a + 3) * (4 * a + 5))
    return np.array([first, second, third, fourth])


def mrl_eigenvalues(a: float, k: int) -> Array:
    """Return the `k` largest eigenvalues of the null covariance operator.

    They are (2 nu / j)^2, for nu = 1/(a+1) and the positive zeros j of the Bessel function J_nu.

    Parameters
    ----------
    a : float
        The decay of the weight, greater than -1.
    k : int
        How many to return.

    Returns
    -------
    ndarray of shape (k,)
        The eigenvalues, largest first.

    See Also
    --------
    eigenvalues : The same for any test with a quadratic limit.

    Examples
    --------
    >>> from expgof.theory import mrl_eigenvalues
    >>> mrl_eigenvalues(0, 3).round(4)
    array([0.2724, 0.0813, 0.0386])
    """
    order, zeros = _bessel_zeros(a, k)
    return (2 * order / zeros) ** 2


def mrl_eigenfunction(a: float, k: int) -> Callable[[ArrayLike], Any]:
    """Return the eigenfunction of the `k`-th eigenvalue, of norm 1 under the weight exp(-at).

    Parameters
    ----------
    a : float
        The decay of the weight, greater than -1.
    k : int
        The rank of the eigenvalue, counted from 1.

    Returns
    -------
    callable
        The function of t, for numbers or arrays.

    See Also
    --------
    mrl_eigenvalues : The matching eigenvalues.

    Examples
    --------
    >>> from expgof.theory import mrl_eigenfunction
    >>> round(abs(float(mrl_eigenfunction(1, 1)(1.0))), 3)
    1.294
    """
    order, zeros = _bessel_zeros(a, k)
    norm = np.sqrt(order) * special.jv(order - 1, zeros[-1])

    def eigenfunction(t: ArrayLike) -> Any:
        half = -np.asarray(t, dtype=float) / 2
        return np.exp(half) * special.jv(order, zeros[-1] * np.exp(half / order)) / norm

    return eigenfunction


@lru_cache(maxsize=64)
def limit_law(a: float) -> QuadraticLaw:
    """Return the null limit distribution of the statistic."""
    mean, variance, *_ = mrl_cumulants(a)
    return QuadraticLaw(mrl_eigenvalues(a, N_EIGENVALUES), mean, variance)


def _bessel_zeros(a: float, k: int) -> tuple[float, Array]:
    """Return nu = 1/(a+1) and the first k positive zeros of J_nu; SciPy has whole orders only."""
    check_number("a", a, above=-1)
    check_count("k", k)
    order = 1 / (a + 1)
    zeros: list[float] = []
    start = order
    while len(zeros) < k:
        # The zeros lie above the order and more than 3 apart, so this grid separates them.
        grid = start + 2.0 * np.arange(2 * k + 16)
        crossings = np.flatnonzero(np.diff(np.signbit(special.jv(order, grid))))
        zeros += [
            optimize.brentq(lambda x: special.jv(order, x), grid[i], grid[i + 1], xtol=1e-14)
            for i in crossings[: k - len(zeros)]
        ]
        start = grid[-1]
    return order, np.array(zeros)
