"""Units whose times are known exactly or by a cell, and their scaled order statistics."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from expgof._data.censoring import complete_rows, with_time_after_last
from expgof._data.designs import (
    Binned,
    Stratified,
    Truncated,
    at_quantiles,
    fit_rates,
    fitted_window,
    on_log_grid,
    pool_strata,
    undo_truncation,
)
from expgof._data.samples import Design, Provenance, Sample
from expgof._data.stratum_order import canonical_codes
from expgof._distributions.lifetimes import Observations, run_starts
from expgof._distributions.rate import RateLikelihood, tally
from expgof._utils.rows import mean
from expgof._utils.types import Array

# Hardly a value in a simulation lies beyond this many means.
_REACH = 25.0
_MAX_SIMULATED_CELLS = 50_000
_PER_ROW = ("lower", "width", "failed", "entry", "strata", "sizes")


@dataclass(frozen=True)
class Units:
    """Each row holds `sizes` like units, which leave observation in [lower, lower + width).

    Times count from the threshold, in multiples of `scale`, and a width of 0 is an exact time. The
    order is by stratum and then by time.
    """

    lower: Array
    width: Array
    failed: Array
    entry: Array
    strata: Array
    sizes: Array
    scale: float
    cutoff: float = np.inf
    #: The edges that all cells come from, if they are shared; a grid goes on in steps of 1.
    edges: Array | None = None
    is_grid: bool = False

    def take(self, selection: Any) -> "Units":
        """Return some of the rows."""
        return replace(self, **{name: getattr(self, name)[selection] for name in _PER_ROW})

    def in_canonical_order(self) -> "Units":
        """Return the units with their strata in an order that the labels do not affect."""
        columns = self.lower, self.failed, self.entry, self.sizes
        codes = canonical_codes(self.strata.max() + 1, [(self.strata, *columns)])[self.strata]
        return replace(self, strata=codes).take(np.argsort(codes, kind="stable"))

    def count(self, rows: Array) -> int:
        """Return the units in the rows that some flags mark."""
        return int(self.sizes @ rows)

    def observations(self) -> Observations:
        """Return the units for a likelihood. Censoring within a cell is taken at its mean."""
        lower, width, failed = self.lower, self.width, self.failed
        if not self._all_failed:
            hazard = np.maximum(self._hazards * width, 1e-6)
            lower = lower + np.where(failed, 0.0, width * (1 / hazard - 1 / np.expm1(hazard)))
        upper = np.where(failed, lower + width, np.inf)
        found = Observations(lower, upper, self.entry, self.sizes.astype(float), self.cutoff)
        return found.scaled(self.scale)

    def rate_likelihood(self) -> RateLikelihood:
        """Return the likelihood of one rate for all units."""
        if self.is_grid and self._is_complete and self.cutoff == np.inf:
            # Widths that are taken from the edges would differ by rounding error.
            exposure = float(self.sizes @ self.lower) * self.scale
            return RateLikelihood(0, exposure, *tally(self.width * self.scale, self.sizes))
        if not self.is_grid or not self.width[~self.failed].any():
            return self.observations().rate_likelihood()
        if self.strata.any():
            return replace(self, strata=np.zeros_like(self.strata)).rate_likelihood()
        # Censoring competes with failure within a step, which this estimate allows for.
        count, rate = self.count(self.failed), self._rates[0]
        exposure = count * self.scale / np.expm1(rate)
        return RateLikelihood(0, exposure, np.array([self.scale]), np.array([float(count)]))

    def stratum_totals(self) -> tuple[Array, Array, Array]:
        """Return each stratum's failures, its time on test, and that of its failed units."""
        times = np.add.reduceat(self.placed, np.cumsum(self.sizes) - self.sizes)
        times = (times - self.sizes * self.entry) * self.scale
        return (
            self._failures,
            np.bincount(self.strata, times),
            np.bincount(self.strata, times * self.failed),
        )

    def sample(self, provenance: Provenance) -> Sample:
        """Return the scaled order statistics with the values at quantiles, and its design."""
        y, after_last = self._reduced
        provenance = with_time_after_last(provenance, after_last[0], self._sample_sizes)
        if self.cutoff < np.inf:
            # No positive rate gives a mean above that of the uniform distribution.
            score = (self.placed.mean() / self.cutoff - 0.5) * np.sqrt(12 * y.size)
            provenance = provenance.with_side_check(
                "the density rises towards the cut-off", special.ndtr(-score)
            )
        return Sample(y, np.full(1, np.nan), provenance, self._design())

    @cached_property
    def placed(self) -> Array:
        """The time of each unit, with each cell's values at fitted quantiles."""
        if not self.width.any():
            return self._each(self.lower)
        return at_quantiles(self.lower, self.width, self.sizes, self._hazards)

    @property
    def y(self) -> Array:
        """Those as scaled order statistics."""
        return self._reduced[0]

    def dither(self, batch: int, n_draws: int) -> Array:
        """Return scaled order statistics of values drawn in their cells; `batch` seeds them."""
        rng = np.random.default_rng([batch, self._seed])
        # Drawing the rate too passes its uncertainty on; coarse grids would be conservative else.
        half = np.minimum(np.maximum(self._rates * self.is_grid / 2, 1e-9), 10.0)
        stderr = np.minimum(np.sinh(half) / half / np.sqrt(np.maximum(self._failures, 1)), 1.0)
        rates = self._rates * np.exp(stderr * rng.standard_normal((n_draws, len(stderr))))
        hazard = -(rates[:, self.strata] if len(stderr) > 1 else rates) - self._censoring_hazard
        # The inverse of the distribution within each cell, in place; no value falls on an edge.
        times = rng.random((n_draws, self.sizes.sum()))
        times += 2.0**-54
        times *= self._each(np.expm1(hazard * self.width) * (1 - 2.0**-52))
        np.log1p(times, out=times)
        times /= self._each(hazard) if hazard.shape[1] > 1 else hazard
        times += self._each(self.lower)
        return self._reduce(times)[0]

    @cached_property
    def recording(self) -> Design | None:
        """The design that records data alike and places them at quantiles, if there is one."""
        if self.edges is None or not self._is_complete or self.strata.any() or self.cutoff < np.inf:
            return None
        rate, edges = on_log_grid(self._rates[0], 0.1), self.edges
        if self.is_grid:
            if _REACH / rate > _MAX_SIMULATED_CELLS:
                return None
            edges = np.append(0.0, edges[1] + np.arange(_REACH / rate))
        return Binned(int(self.sizes.sum()), edges * rate)

    def _each(self, values: Array) -> Array:
        return values.repeat(self.sizes, axis=-1)

    @cached_property
    def _reduced(self) -> tuple[Array, Array]:
        if (
            self._is_complete
            and self.is_grid
            and len(self._failures) == 1
            and self.cutoff == np.inf
        ):
            return self.placed[None] * (1 / mean(self.placed)), np.zeros((1, 1))
        return self._reduce(self.placed[None].copy())

    def _reduce(self, times: Array) -> tuple[Array, Array]:
        """Return scaled order statistics, and the ratio of time after each last failure."""
        sizes = self._sample_sizes
        ratios = np.zeros((len(times), len(sizes)))
        if not self._is_complete:
            failed, entry = self._each(self.failed), self._each(self.entry)
            bounds = [*run_starts(self._each(self.strata)).tolist(), len(failed)]
            parts = [
                complete_rows(times[:, part], failed[part], entry[part])
                for part in (slice(*pair) for pair in pairwise(bounds))
            ]
            times = np.column_stack([complete for complete, _ in parts])
            ratios = np.column_stack([after / complete.sum(axis=1) for complete, after in parts])
        if len(sizes) > 1:
            return pool_strata(times, sizes), ratios
        times.sort(axis=1)
        if self.cutoff < np.inf:
            return undo_truncation(times / self.cutoff), ratios
        times *= (1 / mean(times))[:, None]
        return times, ratios

    def _design(self) -> Design | None:
        sizes = self._sample_sizes
        if len(sizes) > 1:
            return Stratified(tuple(sorted(sizes.tolist())))
        if self.cutoff == np.inf:
            return None
        window = fitted_window(self.placed[None] / self.cutoff)[0]
        # A cut-off that would take a value from one sample in a thousand changes no distribution.
        if sizes[0] * np.exp(-window) < 1e-3:
            return None
        return Truncated(int(sizes[0]), on_log_grid(max(window, 0.05), 0.03))

    @cached_property
    def _all_failed(self) -> bool:
        return bool(self.failed.all())

    @cached_property
    def _is_complete(self) -> bool:
        return self._all_failed and not self.entry.any()

    @cached_property
    def _failures(self) -> Array:
        return np.bincount(self.strata, self.sizes * self.failed)

    @cached_property
    def _sample_sizes(self) -> Array:
        return self._failures[self._failures > 0].astype(np.intp)

    @cached_property
    def _rates(self) -> Array:
        """Each stratum's rate per `scale`, with censoring within cells at a constant hazard."""
        width, failed, strata, sizes = self.width, self.failed, self.strata, self.sizes
        if self.cutoff < np.inf:
            rate = self.observations().rate_likelihood().estimate * self.scale
            return np.array([max(rate, 1e-3 / self.cutoff)])
        leaving = sizes * (np.isfinite(width) & (failed | (width > 0)))
        rates = fit_rates(strata, self.lower - self.entry, width, sizes, leaving)
        if self._all_failed:
            return rates
        failures, all_leaving = (np.bincount(strata, each) for each in (leaving * failed, leaving))
        return rates * np.maximum(failures, 0.5) / np.maximum(all_leaving, 0.5)

    @property
    def _hazards(self) -> Array:
        """The hazard of leaving, in each row."""
        return self._rates[self.strata] + self._censoring_hazard

    @cached_property
    def _censoring_hazard(self) -> Any:
        """The hazard of censoring in each row's cell, which competes with failure."""
        if not self.is_grid or self._all_failed:
            return 0.0
        positions, at_risk, leaving, censored = life_table(self)
        return (-np.log1p(-leaving / (at_risk + 0.5)) * censored / leaving)[positions]

    @cached_property
    def _seed(self) -> int:
        """The cells alone decide the draws, so that units and row order cannot."""
        numbers = np.array([np.minimum(self.lower, 1e15) * 100 + 0.37, self.failed, self.sizes])
        return int.from_bytes(
            hashlib.sha256(numbers.astype("<i8").tobytes()).digest()[:16], "little"
        )


def life_table(units: Units) -> tuple[Array, ...]:
    """Return each row's rank of cell, and by cell how many are at risk, leave, are censored."""
    cells, positions = np.unique(units.lower, return_inverse=True)
    leaving, censored = (np.bincount(positions, units.sizes * k) for k in (1, ~units.failed))
    entering = np.bincount(cells.searchsorted(units.entry), units.sizes, len(cells))[: len(cells)]
    return positions, np.cumsum(entering - leaving) + leaving, leaving, censored


def make_units(
    lower: Array,
    width: Any,
    failed: Array | None,
    entry: Array | None,
    strata: Array | None,
    scale: float,
    sizes: Array | None = None,
    **more: Any,
) -> Units:
    """Return like units together, in an order that the order of the rows does not affect.

    None stands for all failed, none late, one stratum, or one unit in each row.
    """
    n = len(lower)
    failed = np.ones(n, dtype=bool) if failed is None else failed
    entry = np.zeros(n) if entry is None else entry
    strata = np.zeros(n, dtype=np.intp) if strata is None else strata
    width, sizes = np.zeros(n) + width, np.ones(n, dtype=np.intp) if sizes is None else sizes
    keys = [key for key in (entry, failed, width) if (key != key[:1]).any()] + [lower, strata]
    order = np.lexsort(keys)
    starts = run_starts(*(key[order] for key in keys))[:n]
    rows, sizes = order[starts], np.add.reduceat(sizes[order], starts).astype(np.intp)
    return Units(
        lower[rows], width[rows], failed[rows], entry[rows], strata[rows], sizes, scale, **more
    )
