"""Rounded values as cells, under each convention of rounding that the data allow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from expgof._data.options import Options
from expgof._data.records import Records
from expgof._data.resolution.blurred_grids import deblurred
from expgof._data.resolution.grid import TOLERANCE, Grid
from expgof._data.resolution.hidden_grids import digit_steps
from expgof._data.samples import Provenance
from expgof._data.units import Units, life_table, make_units
from expgof._utils.arguments import argument
from expgof._utils.types import Array

EXCESS_ZEROS = "more values lie at the threshold than rounding can explain"
#: The code of the note that says where times count from, if that is not the threshold. It makes no
#: difference to an exponential distribution, but does to any other.
COUNTED_FROM = "counted from"
#: The share of its cell that lies above a recorded value.
SHARE_ABOVE = {"nearest": 0.5, "down": 1.0, "up": 0.0}
# So many values tell the conventions apart wherever those differ enough to matter.
_TELLING_SIZE = 200_000


class RoundingConventions(NamedTuple):
    """The units under each convention, the likeliest first."""

    conventions: list[Units]
    provenance: Provenance
    #: The units that estimate the rate whatever the convention is.
    for_rate: Units


class _Cells(NamedTuple):
    """For each row, the cell that it enters at and the one that it leaves in."""

    enter: Array
    leave: Array
    failed: Array
    strata: Array
    sizes: Array
    #: The first cell that a cut-off hides.
    end: float = np.inf

    def without(
        self, rows: Array, reason: str, provenance: Provenance
    ) -> tuple["_Cells", Provenance]:
        """Set some rows aside, and count them."""
        if not rows.any():
            return self, provenance
        kept = _Cells._make([*(each[~rows] for each in self[:-1]), self.end])
        return kept, provenance.with_set_aside(self.sizes @ rows, reason)

    def units(self, n_skipped: int, step: float) -> Units:
        """Return the units, with their times counted from the first cell that is not skipped."""
        return make_units(
            self.leave - n_skipped,
            1.0,
            self.failed,
            np.maximum(self.enter - n_skipped, 0.0),
            self.strata,
            step,
            self.sizes,
            cutoff=self.end - n_skipped,
            edges=np.array([0.0, 1.0]),
            is_grid=True,
        )


class _FirstCells(NamedTuple):
    """The widths that cell 0 may have; and how many cells are left out, for what reason."""

    widths: list[float]
    n_skipped: int = 0
    reason: str = "censored at threshold"
    #: How many steps above the threshold the cells that are left out end, if it is known.
    start: float = 0.0


def read_grid(
    records: Records, grid: Grid, options: Options, provenance: Provenance, label: str
) -> RoundingConventions:
    """Assign each value to its cell. Cell 0 holds the threshold, and may be narrower."""
    records = deblurred(records, grid) if grid.slack > 0.5 else records
    values, failed = records.values, records.failed
    threshold = options.loc
    if threshold is None:
        threshold = values.min() if failed is None else values[failed].min()
    base = grid.origin + grid.step * grid.first_cell(threshold)
    cells, provenance = _observed_cells(records, grid, base, options, provenance)
    offset = (base - threshold) / grid.step
    first = _first_cells(cells, grid, offset, records.entry is not None, options, label)
    # A cell of no width can hold only units that were censored at once.
    n_empty = max(first.n_skipped, 0.0 in first.widths)
    cells, provenance = cells.without(cells.leave < n_empty, first.reason, provenance)
    whole = cells.units(first.n_skipped, grid.step)
    if first.start:
        provenance = provenance.with_method(COUNTED_FROM, start=first.start * grid.step)
    if not whole.failed.all():
        whole, provenance = _close_before_last_cell(whole, provenance)
    if grid.regrouped and _is_fine_beside_error(records, grid, options):
        # The rate then rests on all values, those in the first step too.
        times, strata = values - threshold, records.strata
        as_read = make_units(times, 0.0, failed, None, strata, 1.0, records.counts)
        return RoundingConventions([whole], provenance, as_read)
    return _conventions(whole, first.widths, provenance)


def _observed_cells(
    records: Records, grid: Grid, base: float, options: Options, provenance: Provenance
) -> tuple[_Cells, Provenance]:
    """Return the rows whose cells were observed in full. Cell 0 is at `base`."""
    values, entry, sizes = records.values, records.entry, records.counts
    assert sizes is not None
    leave = _cell_numbers(values - base, grid, options.rounding)
    cells = _Cells(
        np.zeros_like(leave) if entry is None else _cell_numbers(entry - base, grid, "up") + 1,
        leave,
        np.ones(len(values), dtype=bool) if records.failed is None else records.failed,
        np.zeros(len(values), dtype=np.intp) if records.strata is None else records.strata,
        sizes,
    )
    provenance = _record_grid(int(sizes @ grid.is_off(values)), grid, options, provenance)
    cells, provenance = cells.without(leave < cells.enter, "left at entry", provenance)
    if options.cutoff is not None:
        cells = cells._replace(end=np.floor((options.cutoff - base) / grid.step + TOLERANCE))
        cells, provenance = cells.without(cells.leave >= cells.end, "at cut-off", provenance)
    if entry is None and (options.loc is None or options.rounding == "unknown"):
        provenance = _check_zeros(cells, options.loc is None, provenance)
    return cells, provenance


def _first_cells(
    cells: _Cells, grid: Grid, offset: float, has_entry: bool, options: Options, label: str
) -> _FirstCells:
    if options.loc is None:
        # Gaps between rounded time stamps spread a threshold over two cells.
        return _FirstCells([1.0], 2 if options.rounding == "unknown" else 1, "first steps")
    has_zeros = not grid.regrouped and bool((cells.failed & (cells.leave == 0)).any())
    widths = _first_widths(offset, options.rounding, has_zeros, label)
    if grid.regrouped or has_entry or widths == [0.0]:
        start = widths[0 if has_zeros or grid.regrouped else -1]
        return _FirstCells([1.0], 1, "threshold step", start)
    return _FirstCells(widths)


def _conventions(
    whole: Units, first_widths: list[float], provenance: Provenance
) -> RoundingConventions:
    if len(first_widths) == 1:
        units = _with_first_width(whole, first_widths[0])
        return RoundingConventions([units], provenance, units)
    later = _with_first_width(whole.take(whole.lower > 0), 0.0)
    conventions = _likeliest_first(whole, later, first_widths)
    # The rate's relative standard error is 1 / sqrt(failures), and half a step moves the rate by
    # the share 0.5 / mean, for a mean in steps. Where that is under a tenth of the error, take the
    # values as read.
    is_fine = 5 * np.sqrt(whole.count(whole.failed)) * whole.sizes.sum() < whole.sizes @ whole.lower
    for_rate = _with_first_width(whole, first_widths[0]) if is_fine else later
    return RoundingConventions(conventions, provenance, for_rate)


def _is_fine_beside_error(records: Records, grid: Grid, options: Options) -> bool:
    """Tell whether rounding can move the mean by at most half its standard error."""
    if options.loc is None or options.cutoff is not None or records.entry is not None:
        return False
    assert records.counts is not None
    n = records.counts.sum()
    # Rounding moves the mean by up to step / 2, and its standard error is mean / sqrt(n).
    return bool(grid.step < records.counts @ (records.values - options.loc) / n**1.5)


def read_digits(
    records: Records, digits: int, finest: float, options: Options, provenance: Provenance
) -> RoundingConventions:
    """Give each failure time the cell that its significant digits stand for."""
    values, loc = records.values, provenance.loc
    failed = np.ones(len(values), dtype=bool) if records.failed is None else records.failed
    below, above = (steps * failed for steps in digit_steps(values, digits, finest))
    top = np.inf if options.cutoff is None else options.cutoff
    scale, conventions = float(np.mean(values - loc)), []
    for rounding, share in SHARE_ABOVE.items():
        lower = np.maximum(values - (1 - share) * below, loc)
        width = np.minimum(values + share * above, top) - lower
        if options.rounding in (rounding, "unknown") and (
            rounding == options.rounding or width[failed].all()
        ):
            cells = (lower - loc) / scale, width / scale
            conventions.append(
                make_units(*cells, failed, None, records.strata, scale, cutoff=(top - loc) / scale)
            )

    typical = float(digit_steps(np.array([loc + scale]), digits, finest)[1][0])
    return RoundingConventions(
        conventions,
        replace(provenance, resolution=typical).with_note("digits", digits=digits),
        conventions[0],
    )


def read_zeros(exact: Units, provenance: Provenance) -> RoundingConventions:
    """Give exact zeros among continuous values a cell up to the smallest positive failure time."""
    zeros = exact.failed & (exact.lower == 0)
    count, smallest = exact.count(zeros), exact.lower[exact.failed & ~zeros].min()
    early, total, failures = (
        np.bincount(exact.strata, exact.sizes * each)
        for each in (np.minimum(exact.lower, smallest), exact.lower, exact.failed)
    )
    # On the scale of the total time on test, exponential failures before the last are uniform. Here
    # count + 1 of them, the zeros and the smallest positive one, lie in the first `share` of that
    # time. The chance of so many is the binomial tail, an incomplete beta function.
    share = np.average(early[total > 0] / total[total > 0], weights=failures[total > 0])
    n_later = max(exact.count(exact.failed) - count - 1, 1)
    provenance = provenance.with_side_check(
        EXCESS_ZEROS, special.betainc(count + 1, n_later, share)
    )
    provenance = provenance.with_note("zeros", count=count, next=smallest * exact.scale)
    # In means, so that the draws do not depend on the units.
    mean = np.average(exact.lower, weights=exact.sizes)
    units = replace(
        exact,
        lower=exact.lower / mean,
        width=zeros * (smallest / mean),
        scale=exact.scale * mean,
        cutoff=exact.cutoff / mean,
    )
    return RoundingConventions([units], provenance, units)


def _cell_numbers(offsets: Array, grid: Grid, rounding: str) -> Array:
    """Return the cell that holds each value; those on the grid are their own cell."""
    reach = min(TOLERANCE + grid.slack, 0.5)
    shift = {"down": reach, "up": 1 - reach}.get(rounding, 0.5 + 1e-6)
    return np.maximum(np.floor(offsets / grid.step + shift), 0.0)


def _first_widths(offset: float, rounding: str, has_zeros: bool, label: str) -> list[float]:
    """Return the widths that cell 0 may have, if it is `offset` steps above the threshold."""
    offset = round(offset, 6) if offset > TOLERANCE else 0.0
    shares = SHARE_ABOVE.values() if rounding == "unknown" else [SHARE_ABOVE[rounding]]
    widths = list(dict.fromkeys(min(offset + share, 1.0) for share in shares))
    if widths == [0.0] and has_zeros:
        raise ValueError(
            f"Some values of {label} equal loc, which {argument('rounding', 'up')} cannot "
            f"produce. Use {argument('rounding', 'down')}, 'nearest' or 'unknown', or lower loc "
            "by one step."
        )
    return [width for width in widths if width or not has_zeros]


def _with_first_width(whole: Units, first_width: float) -> Units:
    """Return the units with cell 0 narrowed; at a width of 0 it must be empty."""
    if not (lost := 1 - first_width):
        return whole
    return replace(
        whole,
        lower=np.maximum(whole.lower - lost, 0.0),
        width=whole.width - lost * ((whole.lower == 0) & (whole.width > 0)),
        cutoff=whole.cutoff - lost,
        edges=np.array([0.0, first_width or 1.0]),
    )


def _likeliest_first(whole: Units, later: Units, first_widths: list[float]) -> list[Units]:
    """Order the conventions by how well they explain cell 0, given the rate in the later cells."""
    n = np.bincount(whole.strata, whole.sizes)
    n_later, spent = (np.bincount(later.strata, later.sizes * k, len(n)) for k in (1, later.lower))
    # At a rate r for each step, the whole cells that a unit survives are geometric, with the mean 1
    # / (e^r - 1). This solves that for r.
    rates = np.where(n_later > 0, np.log1p(n_later / np.maximum(spent, 0.5)), 1.0)
    # The gap between two rounded stamps is 0 with the chance 1 - (1 - e^-r) / r. A first cell of
    # width w has 1 - e^-rw, so w = -log((1 - e^-r) / r) / r, or about 1/2 - r/24. The chance thus
    # differs from that for w = 1/2 by r^2 / 24, and the observed share has the variance r / 2n. So
    # the squared z-score is n r^3 / 288, and from z = 0.2 on this is a convention of its own.
    if first_widths[0] == 0.5 and n @ rates**3 / 288 > 0.04:
        rate = np.average(rates, weights=n * rates)
        first_widths = [*first_widths, round(-np.log(special.exprel(-rate)) / rate, 2)]
    # Under each width, a unit fails in cell 0 with the chance 1 - exp(-hazard): a binomial fit.
    hazards = np.outer(first_widths, rates)
    fits = (special.xlogy(n - n_later, -np.expm1(-hazards)) - n_later * hazards).sum(axis=1)
    # Rounding to the nearest step, listed first, stands unless another is clearly likelier.
    fits[0] += 2
    order = np.argsort(-fits, kind="stable")[: 1 if n.sum() > _TELLING_SIZE else None]
    return [_with_first_width(whole, first_widths[i]) for i in order]


def _record_grid(
    n_off_grid: int, grid: Grid, options: Options, provenance: Provenance
) -> Provenance:
    provenance = replace(provenance, resolution=grid.step, n_off_grid=n_off_grid)
    if grid.regrouped:
        code = "nested heaps" if grid.finer_heaps else "heaps"
        return provenance.with_note(code, step=grid.step, finer=grid.finer_heaps)
    source = "step found" if options.detect_grid else "step stated"
    return provenance.with_note(
        "rounded with strays" if n_off_grid else "rounded", step=grid.step, count=n_off_grid
    ).with_method("step behind printing" if grid.slack else source, rounding=options.rounding)


def _check_zeros(cells: _Cells, estimated: bool, provenance: Provenance) -> Provenance:
    """Test the failures in cell 0 against those later in their stratum, by Fisher's exact test.

    Each cell that a unit spends at risk is one trial. Rounding down gives cell 0 the same chance
    of failure as the others, and any other rounding gives it less.
    """
    _, leave, failed, strata, sizes, _ = cells
    at_zero, later = sizes * (failed & (leave == 0)), sizes * (leave > 0)
    if not at_zero.any():
        return provenance
    # The failure that estimates the threshold is no trial.
    at_zero[np.flatnonzero(at_zero)[0]] -= estimated
    zeros, first_trials, later_failures, later_trials = (
        np.bincount(strata, each)
        for each in (at_zero, at_zero + later, failed * later, (leave - ~failed) * later)
    )
    # A stratum's very last trial is bound to be a failure, and tells nothing.
    told = later_failures > 0
    trials, failures = (first_trials + later_trials - 1)[told], (zeros + later_failures - 1)[told]
    count, expected = zeros[told].sum(), failures @ (first_trials[told] / trials)
    if count <= expected:
        return provenance
    if len(trials) == 1 and trials[0] < 1e5:
        tail = stats.hypergeom.sf(count - 1, trials[0], failures[0], first_trials[told][0])
    else:
        # The binomial distribution of the same mean has the longer tail (Hoeffding 1956).
        tail = stats.binom.sf(count - 1, failures.sum(), expected / failures.sum())
    return provenance.with_side_check(EXCESS_ZEROS, tail)


def _close_before_last_cell(units: Units, provenance: Provenance) -> tuple[Units, Provenance]:
    """Deal with censoring at one moment, whose place within its cell is unknown."""
    _, at_risk, leaving, censored = life_table(units)
    failures = leaving - censored
    if len(leaving) > 1:
        # A batch is what a cell has of censored units beyond an even share of those at risk. Moving
        # it across its cell changes the expected failures by rate * batch, which matters beside
        # their standard deviation, sqrt(failures).
        expected = at_risk[:-1] * censored[:-1].sum() / at_risk[:-1].sum()
        batch = censored[:-1] - expected
        rate = failures.sum() / (units.sizes @ (units.lower - units.entry + 0.5))
        doubt = rate * batch[batch > 5 * np.sqrt(expected) + 5]
        if doubt.size and doubt.max() > 0.7 * np.sqrt(failures.sum()):
            provenance = provenance.with_warning("batch censored")
    # Each stratum's observation may end at a time of its own.
    is_last = np.append(units.strata[1:] != units.strata[:-1], True)
    ends = np.zeros(units.strata[-1] + 1)
    ends[units.strata[is_last]] = units.lower[is_last]
    last = units.lower == ends[units.strata]
    last &= np.bincount(units.strata, last & ~units.failed)[units.strata] > 0
    reason = "last step"
    provenance = provenance.with_set_aside(units.count(last & units.failed), reason)
    return replace(units, failed=units.failed & ~last, width=units.width * ~last), provenance
