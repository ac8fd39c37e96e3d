"""Units whose times are known exactly or by a cell, and the ordinary samples that they give."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from expgof._laws.lifetimes import Observations, run_starts
from expgof._laws.rate import RateLikelihood
from expgof._preparation.censoring import complete_rows, with_time_after_last
from expgof._preparation.designs import (
    Binned,
    Stratified,
    Truncated,
    at_quantiles,
    fit_rates,
    fitted_window,
    on_log_grid,
    pool_strata,
    undo_truncation,
    within_cells,
)
from expgof._preparation.samples import Design, Placement, Provenance, Sample
from expgof._utils.rows import mean
from expgof._utils.types import Array

# Hardly a value in a simulation lies beyond this many means.
_REACH = 25.0
_MAX_SIMULATED_CELLS = 50_000
_PER_UNIT = ("lower", "width", "failed", "entry", "strata")


@dataclass(frozen=True)
class Units:
    """Each unit leaves observation in [lower, lower + width), in multiples of `scale`.

    Times count from the threshold, and a width of 0 is an exact time. The order is by stratum and
    then by time; `sorted` makes it so.
    """

    lower: Array
    width: Array
    failed: Array
    entry: Array
    strata: Array
    scale: float
    cutoff: float = np.inf
    #: The edges that all cells come from, if they are shared; a grid goes on in steps of 1.
    edges: Array | None = None
    is_grid: bool = False

    def take(self, selection: Any) -> "Units":
        """Return some of the units."""
        return replace(self, **{name: getattr(self, name)[selection] for name in _PER_UNIT})

    def sorted(self) -> "Units":
        """Return the units in an order that the order of the rows does not affect."""
        keys = [getattr(self, name) for name in ("entry", "failed", "width", "lower", "strata")]
        return self.take(np.lexsort([key for key in keys[:-2] if key.any()] + keys[-2:]))

    def observations(self) -> Observations:
        """Return the units for a likelihood. Censoring within a cell is taken at its mean."""
        starts, sizes = self._runs
        lower, width, failed = self.lower[starts], self.width[starts], self.failed[starts]
        if not failed.all():
            hazard = np.maximum(self._hazards * width, 1e-6)
            lower = lower + np.where(failed, 0.0, width * (1 / hazard - 1 / np.expm1(hazard)))
        upper = np.where(failed, lower + width, np.inf)
        found = Observations(lower, upper, self.entry[starts], sizes.astype(float), self.cutoff)
        return found.scaled(self.scale)

    def rate_likelihood(self) -> RateLikelihood:
        """Return the likelihood of one rate for all units."""
        if not self.is_grid or not self.width[~self.failed].any():
            return self.observations().rate_likelihood()
        if self.strata.any():
            return replace(self, strata=np.zeros_like(self.strata)).rate_likelihood()
        # Censoring competes with failure within a step, which this estimate allows for.
        count, rate = np.count_nonzero(self.failed), self._rates[0]
        exposure = count * self.scale / np.expm1(rate)
        return RateLikelihood(0, exposure, np.array([self.scale]), np.array([float(count)]))

    def stratum_totals(self) -> tuple[Array, Array]:
        """Return each stratum's failures, and its time on test in the data's units."""
        exposure = np.bincount(self.strata, self.placed - self.entry) * self.scale
        return np.bincount(self.strata, self.failed), exposure

    def sample(self, provenance: Provenance) -> Sample:
        """Return the ordinary sample with the values at quantiles, and its design."""
        y, after_last = self._reduce(self.placed[None])
        provenance = with_time_after_last(provenance, after_last[0], self._failures_by_stratum)
        if self.cutoff < np.inf:
            # No positive rate gives a mean above that of the uniform law.
            score = (self.placed.mean() / self.cutoff - 0.5) * np.sqrt(12 * y.size)
            provenance = provenance.with_side_check(
                "the density rises towards the cut-off", special.ndtr(-score)
            )
        return Sample(y, np.full(1, np.nan), provenance, self._design())

    def placement(self) -> Placement:
        """Return the ways to place the values within their cells."""
        return Placement(self._reduce(self.placed[None])[0], self._dither, self._recording())

    @cached_property
    def placed(self) -> Array:
        """The times, with each cell's values at quantiles of the fitted law."""
        if not self.width.any():
            return self.lower
        starts, sizes = self._runs
        return at_quantiles(self.lower[starts], self.width[starts], sizes, self._hazards)

    def _dither(self, batch: int, n_draws: int) -> Array:
        rng = np.random.default_rng([batch, self._seed])
        # Drawing the rate too passes its uncertainty on; coarse grids would be conservative else.
        half = np.clip(self._rates * self.is_grid / 2, 1e-9, 10.0)
        counts = np.maximum(np.bincount(self.strata, self.failed), 1)
        stderr = np.minimum(np.sinh(half) / half / np.sqrt(counts), 1.0)
        rates = self._rates * np.exp(stderr * rng.standard_normal((n_draws, len(stderr))))
        hazard = (rates[:, self.strata] if len(stderr) > 1 else rates) + self._censoring_hazard
        # Keeps each value off both edges of its cell.
        shares = rng.random((n_draws, len(self.lower))) * (1 - 2.0**-52) + 2.0**-54
        return self._reduce(self.lower + within_cells(shares, self.width, hazard))[0]

    def _reduce(self, times: Array) -> tuple[Array, Array]:
        """Return ordinary samples, and the ratio of time after each stratum's last failure."""
        sizes = self._failures_by_stratum
        ratios = np.zeros((len(times), len(sizes)))
        if not self.failed.all() or self.entry.any():
            bounds = [*run_starts(self.strata).tolist(), len(self.strata)]
            parts = [
                complete_rows(times[:, part], self.failed[part], self.entry[part])
                for part in (slice(*pair) for pair in pairwise(bounds))
            ]
            times = np.column_stack([complete for complete, _ in parts])
            ratios = np.column_stack([after / complete.sum(axis=1) for complete, after in parts])
        if len(sizes) > 1:
            return pool_strata(times, sizes), ratios
        y = np.sort(times, axis=1)
        if self.cutoff < np.inf:
            return undo_truncation(y / self.cutoff), ratios
        y *= (1 / mean(y))[:, None]
        return y, ratios

    def _design(self) -> Design | None:
        sizes = self._failures_by_stratum
        if len(sizes) > 1:
            return Stratified(tuple(sorted(sizes.tolist())))
        if self.cutoff == np.inf:
            return None
        window = fitted_window(self.placed[None] / self.cutoff)[0]
        # A cut-off that would take a value from one sample in a thousand changes no law.
        if sizes[0] * np.exp(-window) < 1e-3:
            return None
        return Truncated(int(sizes[0]), on_log_grid(max(window, 0.05), 0.03))

    def _recording(self) -> Design | None:
        is_plain = self.failed.all() and not self.entry.any() and not self.strata.any()
        if self.edges is None or not is_plain or self.cutoff < np.inf:
            return None
        rate, edges = on_log_grid(self._rates[0], 0.1), self.edges
        if self.is_grid:
            if _REACH / rate > _MAX_SIMULATED_CELLS:
                return None
            edges = np.append(0.0, edges[1] + np.arange(_REACH / rate))
        return Binned(len(self.lower), edges * rate)

    @cached_property
    def _failures_by_stratum(self) -> Array:
        counts = np.bincount(self.strata, self.failed).astype(np.intp)
        return counts[counts > 0]

    @cached_property
    def _runs(self) -> tuple[Array, Array]:
        """Where each set of like units starts, and its size."""
        starts = run_starts(*(getattr(self, name) for name in _PER_UNIT))
        return starts, np.diff(starts, append=len(self.lower))

    @cached_property
    def _rates(self) -> Array:
        """Each stratum's rate per `scale`, with censoring within cells at a constant hazard."""
        starts, sizes = self._runs
        lower, width, failed, entry, strata = (getattr(self, name)[starts] for name in _PER_UNIT)
        if self.cutoff < np.inf:
            rate = self.observations().rate_likelihood().estimate * self.scale
            return np.array([max(rate, 1e-3 / self.cutoff)])
        leaving = sizes * (np.isfinite(width) & (failed | (width > 0)))
        share = np.maximum(np.bincount(strata, leaving * failed), 0.5) / np.maximum(
            np.bincount(strata, leaving), 0.5
        )
        return fit_rates(strata, lower - entry, width, sizes, leaving) * share

    @cached_property
    def _hazards(self) -> Array:
        """The hazard of leaving, for each set of like units."""
        starts = self._runs[0]
        censoring = self._censoring_hazard
        return self._rates[self.strata[starts]] + (censoring[starts] if np.ndim(censoring) else 0.0)

    @cached_property
    def _censoring_hazard(self) -> Any:
        """The hazard of censoring in each unit's cell, which competes with failure."""
        if not self.is_grid or self.failed.all():
            return 0.0
        positions, at_risk, leaving, censored = life_table(self.lower, self.failed, self.entry)
        return (-np.log1p(-leaving / (at_risk + 0.5)) * censored / leaving)[positions]

    @cached_property
    def _seed(self) -> int:
        """The cells alone decide the draws, so that units and row order cannot."""
        starts, sizes = self._runs
        digest = hashlib.sha256()
        for numbers in (
            np.minimum(self.lower[starts], 1e15) * 100 + 0.37,
            self.failed[starts],
            sizes,
        ):
            digest.update(numbers.astype("<i8").tobytes())
        return int.from_bytes(digest.digest()[:16], "little")


def life_table(leave: Array, failed: Array, enter: Array) -> tuple[Array, ...]:
    """Return each unit's rank of cell, and by cell how many are at risk, leave, are censored."""
    cells, positions, leaving = np.unique(leave, return_inverse=True, return_counts=True)
    at_risk = np.searchsorted(np.sort(enter), cells, side="right") - (np.cumsum(leaving) - leaving)
    return positions, at_risk, leaving, np.bincount(positions, ~failed)


def make_units(
    lower: Array,
    width: Any,
    failed: Array | None,
    entry: Array | None,
    strata: Array | None,
    scale: float,
    **more: Any,
) -> Units:
    """Return units in their order; None stands for all failed, none late, or one stratum."""
    n = len(lower)
    return Units(
        lower,
        np.broadcast_to(width, n),
        np.ones(n, dtype=bool) if failed is None else failed,
        np.zeros(n) if entry is None else entry,
        np.zeros(n, dtype=np.intp) if strata is None else strata,
        scale,
        **more,
    ).sorted()
