"""The likelihood of a mixture of exponentials, with its derivatives in closed form.

Each term is the logarithm of sum_j exp(a_j) g_j, where g_j is component j's density or chance. For
an exponential of mean exp(s) and a term from t to t + w, put x = t exp(-s), y = w exp(-s) and
p = y / (exp(y) - 1), which is 1 for an exact time and 0 for a censored one. Then

    log g = -x + log(1 - exp(-y)),   u = d log g / ds = x - p,   du / ds = -x + p (1 - p - y).

With r_j the share of component j in the term, its score is r_j for a_j and r_j u_j for s_j, and its
Hessian is that of the components, weighted by r, less the square of the score (Louis 1982). The
weights need not add up to 1, as a last term, of minus the number of units, divides by their sum.
"""

from functools import cached_property
from typing import Any

import numpy as np

from expgof._distributions.likelihood import Likelihood
from expgof._utils.types import Array

_TERMS_AT_ONCE = 8192


class MixtureLikelihood(Likelihood):
    """The parameters are the log weights, but for the last, which is 0; then the log means."""

    def derivatives(self, theta: Array) -> tuple[Array, Array, Array]:
        with np.errstate(all="ignore"):
            parts = [self._block(theta, each) for each in self._blocks]
        value, gradient, hessian = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        return np.where(np.isnan(value), -np.inf, value), gradient, hessian

    def gain_of_component(self, theta: Array, log_means: Array, weights: Array) -> Array:
        """Return what a new component gains, with a row for each weight and a column for each mean.

        The weights are relative to all the others together. If a tiny one gains at no mean, no
        further component can raise the likelihood (Lindsay 1983).
        """
        total = np.zeros((len(weights), len(log_means)))
        weights = weights * np.exp(np.append(theta[: -self.family.n_components], 0.0)).sum()
        with np.errstate(all="ignore"):
            for block in self._blocks:
                mixed = self._shares(theta[None], block)[0]
                own = _exponential_terms(log_means[None], *block[:2])[0][0]
                ratios = np.exp(np.minimum(own - mixed, 300))
                total += np.log1p(weights[:, None, None] * ratios) @ block[2][0]
        return total

    def _values(self, theta: Array) -> Array:
        if len(self.terms.exact) > 1:
            return np.column_stack([self._sums(point) for point in theta.transpose(1, 0, 2)])
        return self._sums(theta.reshape(-1, theta.shape[2])).reshape(theta.shape[:2])

    def _sums(self, theta: Array) -> Any:
        return sum((self._shares(theta, each)[0] * each[2]).sum(axis=1) for each in self._blocks)

    @cached_property
    def _blocks(self) -> list[tuple[Array, Array | None, Array]]:
        """The start, width and count of the terms, in blocks that fit the processor's cache.

        A width of None stands for exact times.
        """
        terms = self.terms
        counts = np.hstack([terms.interval_counts, terms.outlived_counts])
        total = counts.sum(axis=1, keepdims=True) + terms.exact_counts.sum(axis=1, keepdims=True)
        start = np.hstack([terms.low, terms.outlived, 0 * total])
        width = np.hstack([terms.high - terms.low, terms.outlived + np.inf, total + np.inf])
        kinds = (terms.exact, None, terms.exact_counts), (start, width, np.hstack([counts, -total]))
        return [
            (times[:, part], None if widths is None else widths[:, part], sizes[:, part])
            for times, widths, sizes in kinds
            for first in range(0, times.shape[1], _TERMS_AT_ONCE)
            for part in [slice(first, first + _TERMS_AT_ONCE)]
        ]

    def _shares(self, theta: Array, block: Any) -> tuple[Array, Array, Array, Array]:
        """Return each term, the components' shares in it, and the exponentials' x and y."""
        (start, width, _), family = block, self.family
        n_others = family.cure + family.background
        logs = np.zeros((len(theta), n_others + family.n_components, start.shape[1]))
        logs[:, n_others:], x, y = _exponential_terms(
            theta[:, -family.n_components :], start, width
        )
        if family.cure:
            logs[:, 0] = -np.inf if width is None else np.log(np.isinf(width))
        if family.background:
            covered = 1.0 if width is None else np.clip(family.window - start, 0, width)
            logs[:, n_others - 1] = np.log(covered / family.window)
        logs[:, :-1] += theta[:, : -family.n_components, None]
        largest = logs.max(axis=1)
        shares = np.exp(logs - largest[:, None])
        total = shares.sum(axis=1)
        return largest + np.log(total), shares / total[:, None], x, y

    def _block(self, theta: Array, block: Any) -> tuple[Array, Array, Array]:
        values, shares, x, y = self._shares(theta, block)
        counts, k = block[2][:, None], self.family.n_components
        if block[1] is None:
            slope, bend = x - 1, -x
        else:
            y = np.minimum(y, 700)
            p = y / np.expm1(y)
            slope, bend = x - p, p * (1 - p - y) - x
        own = shares[:, -k:]
        scores = np.concatenate([shares[:, :-1], own * slope], axis=1)
        weighted = scores * counts
        gradient, hessian = weighted.sum(axis=2), -weighted @ scores.transpose(0, 2, 1)
        weights, means = np.arange(theta.shape[1] - k), np.arange(-k, 0)
        hessian[:, weights, weights] += gradient[:, weights]
        hessian[:, means, means] += (own * (slope * slope + bend) * counts).sum(axis=2)
        paired = weights[len(weights) - k + 1 :]
        hessian[:, paired, means[:-1]] += gradient[:, means[:-1]]
        hessian[:, means[:-1], paired] += gradient[:, means[:-1]]
        return (values * block[2]).sum(axis=1), gradient, hessian


def _exponential_terms(log_means: Array, start: Array, width: Array | None) -> tuple[Any, ...]:
    """Return log g, x and y, with the axes sample, component and term."""
    rates = np.exp(-log_means)[..., None]
    x = start[:, None] * rates
    if width is None:
        return -log_means[..., None] - x, x, None
    y = width[:, None] * rates
    return np.log(-np.expm1(-y)) - x, x, y
