"""One column of data, and the choice between taking it as exact or as rounded."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from expgof._data.bins import interval_sample
from expgof._data.censoring import scaled_order_statistics
from expgof._data.options import Options
from expgof._data.quantile_summary import summary_of
from expgof._data.records import Records
from expgof._data.resolution.grid import TOLERANCE, Grid, detect_grid, may_be_rounded, stated_grid
from expgof._data.resolution.hidden_grids import (
    SignificantDigits,
    digit_steps,
    heaped_grid,
    significant_digits,
    step_behind_printing,
)
from expgof._data.resolution.rounding import (
    EXCESS_ZEROS,
    RoundingConventions,
    read_digits,
    read_grid,
    read_zeros,
)
from expgof._data.samples import Provenance, Sample, Tolerance, nothing_to_test
from expgof._data.strata import describe_strata
from expgof._data.units import Units, make_units
from expgof._distributions.lifetimes import Observations, run_starts
from expgof._utils.arguments import argument
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.notes import note
from expgof._utils.types import Array

# Such a step moves a fitted shape by about a tenth of its standard error.
_FOR_LIKELIHOOD = Tolerance(lambda n: 0.05 / np.sqrt(n), lambda y: bool(y.size and y[0, 0] > 0))
_MOST_PROBES = 20_000


@dataclass(frozen=True)
class ExactZeros:
    """Continuous values, some of which lie exactly at the threshold."""


Recording = Grid | SignificantDigits | ExactZeros


class Column:
    """Checked records, which become scaled order statistics in the way that its user can bear."""

    def __init__(
        self,
        records: Records,
        n_missing: int,
        options: Options,
        label: str,
        stratum_labels: list[Any],
    ) -> None:
        self.options, self.label, self._stratum_labels = options, label, stratum_labels
        if records.failed is not None and not records.failed.any():
            raise SampleSizeError(
                f"{label} has 0 failures to test: every time is censored (event is all 0). "
                f"{argument('estimate_rate')} bounds the rate without any."
            )
        records = records.repeated() if records.upper is None else records
        values, failed, entry = records.values, records.failed, records.entry
        self._failures = np.sort(values if failed is None else values[failed])
        self.loc = float(self._failures[0] if options.loc is None else options.loc)
        n_late = 0 if entry is None else int(np.count_nonzero(entry > self.loc))
        self.records = records._replace(
            entry=np.maximum(entry, self.loc) if entry is not None and n_late else None
        )
        n_censored = len(values) - len(self._failures)
        self.provenance = Provenance(
            self.loc, n_missing=n_missing, n_censored=n_censored, n_late=n_late
        )
        self._samples: dict[Any, Sample] = {}
        self._in_cells: Units | None = None

    def sample(self, tolerance: Tolerance) -> Sample:
        """Return the scaled order statistics, allowing for rounding that is stated or matters."""
        if self.records.upper is not None:
            return self._intervals
        recording = self._recording(tolerance)
        if recording not in self._samples:
            self._samples[recording] = (
                self._exact if recording is None else self._from(self._read(recording))
            )
        sample = self._samples[recording]
        if self.options.step is not None and self._heaps_matter(self._harmless_step(tolerance)):
            assert self.heaps is not None
            warned = sample.provenance.with_warning("unmended heaps", step=self.heaps.step)
            return sample._replace(provenance=warned)
        if recording is None and self.options.detect_grid and self._has_unexplained_ties:
            noted = sample.provenance.with_note("unexplained ties", count=self._n_ties)
            return sample._replace(provenance=noted)
        return sample

    def observations(self) -> tuple[Observations, Provenance]:
        """Return the data for a likelihood, under the likeliest convention of rounding."""
        if self.records.upper is not None:
            assert self._intervals.intervals is not None
            return self._intervals.intervals, self._intervals.provenance
        found = self._read(self._recording(_FOR_LIKELIHOOD))
        return found.conventions[0].observations(), found.provenance

    def quantile_summary(self) -> Observations | None:
        """Return a few rows that stand for the values, as the last sample took them."""
        if self.records.strata is not None:
            return None
        if self.records.upper is not None or self._in_cells is not None:
            found = self._in_cells.observations() if self._in_cells else self._intervals.intervals
            return found and summary_of(found)
        records, scale, _ = self._exact_times(self.records.values)
        times, ones = records.values, np.ones(len(records.values))
        upper = times if records.failed is None else np.where(records.failed, times, np.inf)
        entry = 0 * ones if records.entry is None else records.entry
        cutoff = np.inf if self.options.cutoff is None else (self.options.cutoff - self.loc) / scale
        return summary_of(Observations(times, upper, entry, ones, cutoff))

    @cached_property
    def grid(self) -> Grid | None:
        """The grid that the failure times were recorded on, stated or found."""
        if self.options.step is not None:
            return stated_grid(self._failures, self.options.step, self.options.loc, self.label)
        found = detect_grid(self._probes, self.options.loc) if self.options.detect_grid else None
        if found is None or not self._n_ties:
            return found
        return step_behind_printing(self._probes, found) or found

    def coarse_step(self, harmless: float) -> float:
        """Return the recording step if it is more than `harmless` means, and 0 otherwise."""
        grid = self.grid if self.options.step or self._is_suspect(harmless) else None
        return grid.step if grid is not None and grid.step > harmless * self._mean_time else 0.0

    @cached_property
    def heaps(self) -> Grid | None:
        """The coarser grid that many of the failure times pile up on, if there is one."""
        if self.grid is None and not (self.options.detect_grid and self._has_many_ties):
            return None
        return (
            None
            if self._digits or (self.grid and self.grid.slack)
            else heaped_grid(self._probes, self.grid)
        )

    @property
    def is_continuous(self) -> bool:
        """Whether the failure times have no grid, no few digits, no zeros and few ties."""
        has_zero = self._failures[int(self.options.loc is None)] == self.loc
        return self.grid is None and not (self._has_many_ties or has_zero or self._digits)

    def _recording(self, tolerance: Tolerance) -> Recording | None:
        """Return how the values were recorded, or None if they can be taken as exact."""
        if self.options.step is not None:
            return self.grid
        harmless = self._harmless_step(tolerance)
        if not self._is_suspect(harmless):
            return None
        if self._heaps_matter(harmless):
            return self.heaps
        if self._digits:
            return self._digits if self._digits_matter(harmless, tolerance) else None
        if self.grid is not None:
            is_fine = self.grid.step <= harmless * self._mean_time
            return None if is_fine and self._is_usable_as_exact(tolerance) else self.grid
        return ExactZeros() if self._zeros_matter(tolerance) else None

    def _digits_matter(self, harmless: float, tolerance: Tolerance) -> bool:
        assert self._digits is not None
        times = (self._failures - self.loc) / self._mean_time
        widest = np.max(digit_steps(self._failures, *self._digits)[1] * np.exp(-times))
        return widest > harmless * self._mean_time or not tolerance.bears_ties(self._exact.y)

    def _zeros_matter(self, tolerance: Tolerance) -> bool:
        y = self._exact.y
        has_zeros = self.records.entry is None and y.size > 0 and y[0, 0] == 0 < y[0, -1]
        return has_zeros and not tolerance.bears_ties(y)

    def _read(self, recording: Recording | None) -> RoundingConventions:
        match recording:
            case Grid():
                return read_grid(
                    self._tallied, recording, self.options, self.provenance, self.label
                )
            case SignificantDigits():
                return read_digits(self.records, *recording, self.options, self.provenance)
        exact = self._exact_conventions(self.records.values)
        return exact if recording is None else read_zeros(exact.for_rate, exact.provenance)

    def _from(self, found: RoundingConventions) -> Sample:
        conventions, provenance, for_rate = found
        n_failures = conventions[0].count(conventions[0].failed)
        if not for_rate.failed.any() or (for_rate.lower == for_rate.entry).all():
            step = provenance.resolution
            reason = note("too coarse", step=step) if step else note("no time")
            return nothing_to_test(n_failures, provenance, reason)
        likelihood = for_rate.rate_likelihood()
        has_cells = bool(conventions[0].width.any())
        if has_cells:
            self._in_cells = conventions[0]
        if has_cells or self.options.cutoff is not None or self.records.strata is not None:
            provenance = replace(provenance, likelihood=likelihood)
        if self.records.strata is not None:
            usable, provenance = describe_strata(conventions[0], self._stratum_labels, provenance)
            conventions = [units.take(usable[units.strata]) for units in conventions]
            if has_cells:
                conventions = [units.in_canonical_order() for units in conventions]
        if len(conventions) > 1:
            provenance = provenance.with_method("largest over roundings")
        placements = tuple(conventions) if has_cells else ()
        rate = np.array([likelihood.estimate])
        return conventions[0].sample(provenance)._replace(rate=rate, placements=placements)

    @cached_property
    def _tallied(self) -> Records:
        """The records, with equal values in one row if they differ in nothing else."""
        records = self.records
        if not (records.failed is None and records.entry is None and records.strata is None):
            return records._replace(counts=np.ones(len(records.values), dtype=np.intp))
        counts = np.diff(self._levels, append=len(self._failures))
        return records._replace(
            values=self._failures[self._levels], counts=counts, rows=self._levels
        )

    @cached_property
    def _levels(self) -> Array:
        """Where each distinct failure time first occurs."""
        return run_starts(self._failures)

    @cached_property
    def _probes(self) -> Array:
        """The failure times, with fewer copies of each if a search needs far fewer."""
        stride = len(self._failures) // max(_MOST_PROBES, 20 * len(self._levels))
        if stride < 2:
            return self._failures
        return np.sort(np.append(self._failures[::stride], self._failures[self._levels]))

    @cached_property
    def _intervals(self) -> Sample:
        return interval_sample(self.records, self.loc, self.options.cutoff, self.provenance)

    @cached_property
    def _exact(self) -> Sample:
        return self._as_exact(self.records.values)

    def _as_exact(self, values: Array) -> Sample:
        if self.options.cutoff is not None or self.records.strata is not None:
            return self._from(self._exact_conventions(values))
        records, scale, provenance = self._exact_times(values)
        return scaled_order_statistics(
            records.values, records.failed, records.entry, scale, provenance
        )

    def _exact_conventions(self, values: Array) -> RoundingConventions:
        records, scale, provenance = self._exact_times(values)
        cutoff = np.inf if self.options.cutoff is None else (self.options.cutoff - self.loc) / scale
        units = make_units(
            records.values, 0.0, records.failed, records.entry, records.strata, scale, cutoff=cutoff
        )
        return RoundingConventions([units], provenance, units)

    def _exact_times(self, values: Array) -> tuple[Records, float, Provenance]:
        """Return the records with times from the threshold, and the scale that they are in."""
        records, provenance = self.records._replace(values=values - self.loc), self.provenance
        if self.options.loc is None:
            # The first failure marks the threshold, and what follows it is exponential afresh.
            times, failed = records.values, records.failed
            keep = times >= 0
            keep[np.argmin(times if failed is None else np.where(failed, times, np.inf))] = False
            records = records.take(keep)
            provenance = provenance.with_set_aside(np.sum(~keep), "marks threshold", loc=self.loc)
        # A power of two keeps sums in range and adds no rounding error.
        scale = float(np.ldexp(0.5, np.frexp(records.values.max(initial=0.0))[1]))
        entry = None if records.entry is None else (records.entry - self.loc) / scale
        return records._replace(values=records.values / scale, entry=entry), scale, provenance

    @cached_property
    def _n_ties(self) -> int:
        return len(self._failures) - len(self._levels)

    @property
    def _has_many_ties(self) -> bool:
        return self._n_ties > max(len(self._failures) // 10, 1)

    @property
    def _has_unexplained_ties(self) -> bool:
        return self._has_many_ties and self.grid is None and not self._digits and not self.heaps

    @cached_property
    def _digits(self) -> SignificantDigits | None:
        """How many significant digits the failure times have, and their finest decimal place."""
        options, grid = self.options, self.grid
        if (
            not options.detect_grid
            or options.loc is None
            or self.loc < 0
            or self.records.entry is not None
        ):
            return None
        found = significant_digits(self._failures[self._levels])
        # On a grid of fives or quarters, large values end in 0 too often to prove anything.
        is_decimal = grid is None or abs(np.log10(grid.step) - np.rint(np.log10(grid.step))) < 1e-3
        return found if is_decimal else None

    @cached_property
    def _mean_time(self) -> float:
        records = self.records
        times = np.maximum(
            records.values - (self.loc if records.entry is None else records.entry), 0
        )
        overall = float((times / len(times)).sum())
        if records.strata is None or not overall:
            return overall
        # The strata with the shortest times suffer most from a step.
        sizes = np.bincount(records.strata)
        means = np.bincount(records.strata, times)[records.strata] / sizes[records.strata]
        return min(overall, float(np.quantile(means, 0.1)) or overall)

    def _harmless_step(self, tolerance: Tolerance) -> float:
        # Time on test stretches the late steps.
        return tolerance.harmless_step(len(self._failures)) / (
            1 if self.provenance.is_complete else 2
        )

    def _heaps_matter(self, harmless: float) -> bool:
        return self.heaps is not None and self.heaps.step > harmless * self._mean_time

    def _is_suspect(self, harmless: float) -> bool:
        """Tell cheaply whether rounding that matters is possible."""
        if not self.options.detect_grid or self._mean_time == 0:
            return self.options.detect_grid
        if self._n_ties > 1:
            return True
        failures = (self._failures[self.options.loc is None :] - self.loc) / self._mean_time
        return len(failures) < 3 or bool(may_be_rounded(failures[None], harmless)[0])

    @cached_property
    def _snapped(self) -> Array:
        """The exact sample, with ties and zeros that float noise hid made exact."""
        assert self.grid is not None
        values = self.records.values
        values = np.where(self.grid.is_off(values), values, self.grid.snap(values))
        values[values - self.loc <= TOLERANCE * self.grid.step] = self.loc
        return self._as_exact(np.minimum(values, self.options.cutoff or np.inf)).y

    def _is_usable_as_exact(self, tolerance: Tolerance) -> bool:
        y = self._snapped
        if self._exact.provenance.why_undefined or (y.size and y[0, 0] == 0 and self._zeros_tell()):
            return False
        return bool(y.size and y[0, 0] > 0 and np.diff(y).all()) or tolerance.bears_ties(y)

    def _zeros_tell(self) -> bool:
        """Tell whether the values at the threshold may be more than the grid explains."""
        if self.options.loc is not None and self.options.rounding != "unknown":
            return self.options.rounding == "up"
        return self._excess_zeros_pvalue < 1e-3

    @cached_property
    def _excess_zeros_pvalue(self) -> float:
        assert self.grid is not None
        return self._read(self.grid).provenance.side_checks.get(EXCESS_ZEROS, 1.0)
