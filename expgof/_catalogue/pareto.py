"""The likelihood-ratio test against generalised Pareto distributions.

The profile likelihood is searched over s = log(1 + t Y_n), which takes every real value.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from expgof._base import ExponentialityTest
from expgof._catalogue.recipes import BRISK
from expgof._distributions.base import Law
from expgof._inference.traits import Traits
from expgof._registry import register_replaceable
from expgof._utils.checks import check_choice
from expgof._utils.rows import mean
from expgof._utils.types import Array

# The profile can have several peaks. These shares of its range on each side of 0 tell them apart.
_SHORT_GRID = np.array([1.0, 0.65, 0.42, 0.26, 0.14, 0.05])
_HEAVY_GRID = np.array([0.03, 0.09, 0.18, 0.3, 0.44, 0.58, 0.72, 0.86, 1.0])
_GOLDEN = (np.sqrt(5) - 1) / 2
# Enough to place the peak within 1e-5, and so its height within 1e-10.
_N_SECTIONS = 26


@register_replaceable("gpd_likelihood_ratio")
@dataclass(kw_only=True, repr=False, eq=False)
class GPDLikelihoodRatioTest(ExponentialityTest):
    r"""Likelihood-ratio test against generalised Pareto distributions (Kozubowski et al. 2009).

    .. math::
        T = 2n \max_t \big(\log(t/k) - k\big), \quad k = \frac1n\sum_i \log(1 + tY_i)

    The maximum is over :math:`t > -1/Y_n` with :math:`k \ge -1`.

    Parameters
    ----------
    tail : {"any", "heavy", "short"}, default="any"
        The distributions to test against: "heavy" is the Lomax test, t > 0, and "short" has t < 0.

    See Also
    --------
    threshold_scan : Finds the threshold above which values are exponential.
    JacksonTest : Sees both tails too, with an exact p-value.

    Notes
    -----
    The generalised Pareto family holds heavy tails and bounded ones, and models excesses over a
    high threshold. This is the best test of the catalogue against a short tail or an upper limit,
    and a good one against a heavy tail. It is weak against departures among the short values.

    T grows with the evidence for either tail; `tail` restricts it to one.

    Examples
    --------
    Do these excesses have a heavier tail than the exponential?

    >>> import numpy as np
    >>> from expgof import GPDLikelihoodRatioTest
    >>> x = np.random.default_rng(0).pareto(3, 200)
    >>> test = GPDLikelihoodRatioTest(tail="heavy").fit(x)
    >>> print(f"T = {test.statistic_:.3g}, p = {test.pvalue_:.2g}")
    T = 12.6, p = 0.0002

    A Lomax distribution fits them better.
    """

    tail: str = "any"

    traits = Traits(
        rounding_limit=(0.1, 0.5),
        cost=lambda n: 20 * n,
        limit_is_accurate=lambda test, n: n > 20_000,
        table=replace(BRISK, budget=1e8, largest_simulated=4_000, degree=6),
    )

    def check_parameters(self, n: int) -> None:
        check_choice("tail", self.tail, ("any", "heavy", "short"))

    def compute_statistic(self, y: Array) -> Array:
        n, largest = y.shape[1], y[:, -1]
        shares = y / largest[:, None]
        grid = np.column_stack(
            [
                np.outer(np.full(len(y), self.tail != "heavy"), -(np.log(n) + 5) * _SHORT_GRID),
                np.zeros(len(y)),
                np.outer((2 - np.log(shares[:, 0])) * (self.tail != "short"), _HEAVY_GRID),
            ]
        )
        best = _highest_peak(shares, grid) - np.log(largest)
        # At k = -1 the distribution is uniform, which beats the exponential only if Y_n < e.
        near_uniform = (largest < math.e) & (self.tail != "heavy")
        edge = _at_uniform(shares[near_uniform]) - np.log(largest[near_uniform])
        best[near_uniform] = np.maximum(best[near_uniform], edge)
        # A zero lets the likelihood grow without end.
        return np.where(y[:, 0] > 0, 2 * n * np.maximum(best, 0.0), np.nan)

    def asymptotic_law(self, n: int) -> Law | None:
        return stats.chi2(1) if self.tail == "any" else None


def _profile(shares: Array, s: Array) -> Array:
    """Return the log-likelihood per value, plus 1, of a sample scaled to a largest value of 1."""
    t = np.expm1(np.where(s == 0, 1e-20, s))
    k = mean(np.log1p(shares * t[:, None]))
    return np.where(k >= -1, np.log(t / k) - k, -np.inf)


def _highest_peak(shares: Array, grid: Array) -> Array:
    """Refine the highest local maximum on the grid by golden sections."""
    heights = np.column_stack([_profile(shares, s) for s in grid.T])
    # A rise towards k = -1 is no peak; that edge is dealt with apart.
    is_peak = np.ones(heights.shape, dtype=bool)
    is_peak[:, 1:] = (heights[:, 1:] >= heights[:, :-1]) & np.isfinite(heights[:, :-1])
    is_peak[:, 0] = False
    rows, top = np.arange(len(grid)), np.where(is_peak, heights, -np.inf).argmax(axis=1)
    top = np.where(is_peak[rows, top], top, heights.argmax(axis=1))
    start = grid[rows, np.maximum(top - 1, 0)]
    end = grid[rows, np.minimum(top + 1, grid.shape[1] - 1)]
    inner = start + _GOLDEN * (end - start)
    height = _profile(shares, inner)
    for _ in range(_N_SECTIONS):
        trial = start + _GOLDEN * (inner - start)
        trial_height = _profile(shares, trial)
        better = trial_height > height
        start, end = np.where(better, start, end), np.where(better, inner, trial)
        inner, height = np.where(better, trial, inner), np.maximum(trial_height, height)
    return np.maximum(height, heights.max(axis=1))


def _at_uniform(shares: Array) -> Array:
    """Return the profile where k = -1. As k is convex in s, Newton's method does not overshoot."""
    s = np.zeros(len(shares))
    for _ in range(40):
        scaled = shares * np.exp(s)[:, None]
        terms = 1 - shares + scaled
        # Below -40 the profile no longer changes in double precision.
        previous, s = s, np.maximum(s - (mean(np.log(terms)) + 1) / mean(scaled / terms), -40)
        if not (previous - s > 1e-10).any():
            break
    return 1 + np.log(-np.expm1(s))
