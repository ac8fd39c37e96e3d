"""Ways of recording data that change the null distribution."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from expgof._distributions.lifetimes import run_starts
from expgof._utils.rows import mean
from expgof._utils.sampling import sorted_samples
from expgof._utils.types import Array

# A window of x means gives the truncated distribution a mean of this share of the window.
_WINDOWS = np.geomspace(1e-3, 60, 4000)[::-1]
_MEAN_SHARES = 1 / _WINDOWS - 1 / np.expm1(_WINDOWS)


@dataclass(frozen=True)
class Stratified:
    """Strata of given sizes, each divided by its own mean and then pooled."""

    sizes: tuple[int, ...]

    @property
    def n(self) -> int:
        return sum(self.sizes)

    @property
    def key(self) -> tuple[Hashable, ...]:
        return "strata", self.sizes

    def draw(self, rng: np.random.Generator, n_rows: int) -> Array:
        return pool_strata(rng.standard_exponential((n_rows, self.n)), self._sizes)

    @cached_property
    def _sizes(self) -> Array:
        return np.array(self.sizes)


def pool_strata(values: Array, sizes: Array) -> Array:
    """Return rows of consecutive strata as scaled order statistics."""
    totals = np.add.reduceat(values, np.cumsum(sizes) - sizes, axis=1)
    pooled = values * np.repeat(sizes / totals, sizes, axis=1)
    pooled.sort(axis=1)
    return pooled


@dataclass(frozen=True)
class Truncated:
    """Values that were seen only up to a cut-off, `window` means from the threshold."""

    n: int
    window: float

    @property
    def key(self) -> tuple[Hashable, ...]:
        return "cutoff", self.n, self.window

    def draw(self, rng: np.random.Generator, n_rows: int) -> Array:
        sums = np.cumsum(rng.standard_exponential((n_rows, self.n + 1)), axis=1)
        return undo_truncation(
            np.log1p(sums[:, :-1] / sums[:, -1:] * np.expm1(-self.window)) / -self.window
        )


def fitted_window(shares: Array) -> Array:
    """Return the cut-off in fitted means, for rows of values as shares of the cut-off."""
    average = mean(shares)
    # A rising density has no positive rate, and gets the flattest one.
    return np.where(
        average < _MEAN_SHARES[0], 1 / average, np.interp(average, _MEAN_SHARES, _WINDOWS)
    )


def undo_truncation(shares: Array) -> Array:
    """Map sorted shares of the cut-off to scaled order statistics without truncation."""
    window = fitted_window(shares)[:, None]
    # A value on the cut-off itself gets half the probability beyond the largest of n.
    beyond = np.where(
        shares < 1, np.expm1(window * (shares - 1)) / np.expm1(-window), 0.5 / shares.shape[1]
    )
    y = np.maximum.accumulate(window * shares - np.log(beyond), axis=1)
    return y * (1 / mean(y))[:, None]


@dataclass(frozen=True, eq=False)
class Binned:
    """Values counted in cells and placed at quantiles. The edges are in means, from 0."""

    n: int
    edges: Array

    @property
    def key(self) -> tuple[Hashable, ...]:
        return "upper", self.n, self.edges.astype(np.float32).tobytes()

    def draw(self, rng: np.random.Generator, n_rows: int) -> Array:
        # Holding the mean at the fitted one all but conditions on the sufficient statistic.
        cells = self._cells(sorted_samples(rng, n_rows, self.n))
        starts = run_starts((cells + len(self.edges) * np.arange(n_rows)[:, None]).ravel())
        sizes, occupied = np.diff(starts, append=cells.size), cells.ravel()[starts]
        lower, width, rows = self.edges[occupied], self._widths[occupied], starts // self.n
        # The likelihood needs only the totals over neighbouring cells of one width.
        alike = run_starts(rows, width)
        counts, exposed = np.add.reduceat(sizes, alike), np.add.reduceat(sizes * lower, alike)
        events = counts * np.isfinite(width[alike])
        rates = fit_rates(rows[alike], exposed / counts, width[alike], counts, events)
        y = at_quantiles(lower, width, sizes, rates[rows]).reshape(n_rows, -1)
        return y * (1 / mean(y))[:, None]

    @cached_property
    def _widths(self) -> Array:
        """The width of each cell, without the rounding error that would tell equal ones apart."""
        widths = np.diff(self.edges, append=np.inf)
        starts = np.flatnonzero(~np.isclose(widths, np.append(0, widths[:-1]), 1e-9, 0))
        return widths[starts].repeat(np.diff(starts, append=len(widths)))

    def _cells(self, values: Array) -> Array:
        widths = self._widths
        if len(widths) < 3 or (widths[1:-1] != widths[1]).any():
            return self.edges.searchsorted(values, "right") - 1
        # On a grid, division is several times quicker than a search.
        positions = (values - self.edges[1]) / widths[1] + 1
        return np.clip(positions, 0, len(widths) - 1, out=positions).astype(np.intp)


def fit_rates(groups: Array, exposed: Array, width: Array, sizes: Array, events: Array) -> Array:
    """Return each group's maximum-likelihood rate, from cells with their sizes and events."""
    width = np.where(events > 0, width, 0.0)
    exposure, spanned = np.bincount(groups, sizes * exposed), np.bincount(groups, events * width)
    # The score is convex, so Newton's method rises steadily from this start. Where the likelihood
    # has no maximum, the limit on the steps still gives a finite rate.
    rates = np.maximum(np.bincount(groups, events), 0.5) / np.maximum(
        exposure + spanned / 2, 1e-300
    )
    for _ in range(7):
        hazard = np.minimum(rates[groups] * width, 300)
        terms = events / special.exprel(hazard)
        slope = np.bincount(groups, terms * (1 / special.exprel(hazard) + hazard))
        rise = (np.bincount(groups, terms) - rates * exposure) / np.maximum(slope, 1e-300)
        rates = rates * (1 + np.minimum(np.maximum(rise, 0), 1))
        # The error that is left is about the square of the last step.
        if rise.max(initial=0) < 1e-4:
            break
    return rates


def at_quantiles(lower: Array, width: Array, sizes: Array, rate: Array) -> Array:
    """Return the k values of each cell at its exponential quantiles (i - 1/2) / k."""
    times = np.arange(0.5, sizes.sum())
    times -= (sizes.cumsum() - sizes).repeat(sizes)
    times *= (np.expm1(-rate * width) / sizes).repeat(sizes)
    np.log1p(times, out=times)
    times /= (-rate).repeat(sizes)
    times += lower.repeat(sizes)
    return times


def on_log_grid(value: float, spacing: float) -> float:
    """Round a fitted parameter well within its error, so that like data share a simulation."""
    return float(np.exp(spacing * np.rint(np.log(value) / spacing)))
