"""The limit distribution of a quadratic statistic: a weighted sum of squared normal variables."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import linalg

from expgof._compat.records import stored_as
from expgof._distributions.inversion import InvertedLaw, gamma_sum_cgf, positive_tail
from expgof._utils.quadrature import gauss_legendre
from expgof._utils.types import Array

N_EIGENVALUES = 80
_N_NODES = 600


@stored_as("quadratic law", private="scales shapes")
class QuadraticLaw(InvertedLaw):
    """The distribution of sum lambda_k N_k^2, from its leading eigenvalues, mean and variance."""

    support = (0.0, np.inf)

    def __init__(self, eigenvalues: Array, mean: float, variance: float) -> None:
        self._scales, self._shapes = 2 * eigenvalues, np.full(len(eigenvalues), 0.5)
        # One gamma variable stands in for all the eigenvalues that are left out.
        rest_mean = mean - eigenvalues.sum()
        rest_variance = variance - 2 * (eigenvalues**2).sum()
        if rest_mean > 1e-12 * mean:
            scale = np.clip(rest_variance / rest_mean, rest_mean / 1e4, self._scales.min())
            self._scales = np.append(self._scales, scale)
            self._shapes = np.append(self._shapes, rest_mean / scale)
        self.centre, self.spread = float(mean), float(np.sqrt(variance))

    @property
    def eigenvalues(self) -> Array:
        """The leading eigenvalues, largest first."""
        return np.sort(self._scales[self._shapes == 0.5])[::-1] / 2

    def cumulants(self) -> tuple[float, ...]:
        """Return the first four cumulants."""
        return tuple(
            float(factor * self._shapes @ self._scales**order)
            for order, factor in enumerate([1, 1, 2, 6], start=1)
        )

    def _outer_tail(self, t: Array) -> Array:
        return positive_tail(
            lambda s: gamma_sum_cgf(s, self._scales, self._shapes),
            t,
            self.centre,
            pole=1 / self._scales.max(),
            decay=self._shapes.sum(),
        )


@cache
def uniform_anderson_darling_law() -> QuadraticLaw:
    """Return the limit distribution of the Anderson-Darling statistic when nothing is estimated."""
    orders = np.arange(1.0, N_EIGENVALUES + 1)
    return QuadraticLaw(1 / (orders * (orders + 1)), 1.0, 2 * (np.pi**2 / 3 - 3))


def law_from_kernel(
    kernel: Callable[[Array, Array], Array],
    weight: Callable[[Array], Array],
    decay: float,
    centred: bool = False,
) -> QuadraticLaw | None:
    """Return the distribution of the integral of Z(t)^2 weight(t) over t > 0, by Nystrom's method.

    Z is Gaussian with covariance `kernel`, less its weighted mean if `centred`, and the integrand
    falls like exp(-decay t). The result is None if the eigenvalues do not converge.
    """

    def eigenvalues(n_nodes: int) -> Array:
        # Squaring crowds the nodes near 0, where the kernels vary fastest.
        v, dv = gauss_legendre(n_nodes)
        t = 40 / decay * v**2
        root = np.sqrt(weight(t) * 80 / decay * v * dv)
        matrix = root[:, None] * kernel(t[:, None], t) * root
        if centred:
            projection = np.eye(n_nodes) - np.outer(root, root) / (root @ root)
            matrix = projection @ matrix @ projection
        return linalg.eigvalsh(matrix)[::-1]

    fine, coarse = eigenvalues(_N_NODES), eigenvalues(_N_NODES // 2)
    if not abs(fine[0] - coarse[0]) < 5e-3 * fine[0]:
        return None
    # A kink on the kernel's diagonal leaves an error of second order in the spacing.
    leading = (4 * fine[:N_EIGENVALUES] - coarse[:N_EIGENVALUES]) / 3
    variance = 2 * (4 * fine @ fine - coarse @ coarse) / 3
    return QuadraticLaw(leading[leading > 1e-13 * leading[0]], fine.sum(), variance)
