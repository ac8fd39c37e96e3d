"""A hazard that is constant between breaks, which are given or found.

On the scale of the total time on test, failures are a Poisson process whose rate is the hazard,
under any independent censoring and late entry. So the search for steps in a rate applies as it is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from expgof._compat.records import stored_as
from expgof._distributions.families.base import REFIT_TOLERANCE, Family, Fit, Lifetimes
from expgof._distributions.families.frozen import Pieces, frozen_pieces
from expgof._distributions.life_table import LifeTable, life_table
from expgof._distributions.likelihood import Likelihood, Maxima
from expgof._distributions.partition import LEAST_EVENTS, Edges, best_partition, penalty_for
from expgof._utils.notes import Note, note
from expgof._utils.sampling import stream
from expgof._utils.types import Array

#: What BIC charges for a break that was found. The search gains more than one parameter would.
BREAK_COST = 1.5
_FALSE_BREAKS = 0.05
# A short piece with this many times the rate of both its neighbours is a bunch of failures.
_BUNCH_RATIO = 3.0
# The log rate that stands for 0.
_ABSENT = -22.0
# A break's likelihood is traced on so many points, as far as it is within this of its maximum.
_GRID, _NEGLIGIBLE, _DRAWS = 80, 9.0, 20_000


class PiecewiseLikelihood(Likelihood):
    """Only the rates are free, as the likelihood is not smooth in the breaks.

    With d failures at exact times and a time on test E in each piece, and x the time that an
    interval spends in each, it is  d . log(rates) - E . rates + sum log(1 - exp(-x . rates)).
    """

    def derivatives(self, theta: Array) -> tuple[Array, Array, Array]:
        terms, size = self.terms, (theta.shape[1] + 1) // 2
        log_rates, rates = theta[:, :size], np.exp(theta[:, :size])
        starts = np.hstack([np.zeros((len(theta), 1)), theta[:, size:]])[..., None]
        widths = np.diff(starts, axis=1, append=np.inf)

        def spent(times: Array) -> Array:
            return np.minimum(np.maximum(times[:, None] - starts, 0), widths)

        def total(values: Array, counts: Array) -> Array:
            return (values @ counts[..., None])[..., 0]

        later = total(terms.exact[:, None] > starts, terms.exact_counts)
        failures, before = -np.diff(later, axis=1, append=0), spent(terms.low)
        expected = rates * (
            total(spent(terms.exact), terms.exact_counts)
            + total(before, terms.interval_counts)
            + total(spent(terms.outlived), terms.outlived_counts)
        )
        hazards = (spent(terms.high) - before) * rates[..., None]
        whole, counts = np.clip(hazards.sum(axis=1), 1e-100, 300), terms.interval_counts
        slopes = counts / np.expm1(whole)
        pull = total(hazards, slopes) - expected
        hessian = (hazards * (slopes / np.expm1(-whole))[:, None]) @ hazards.transpose(0, 2, 1)
        hessian[:, np.arange(size), np.arange(size)] += pull
        value = (failures * log_rates - expected).sum(axis=1)
        return value + (counts * np.log(-np.expm1(-whole))).sum(axis=1), failures + pull, hessian


@stored_as("piecewise family")
@dataclass(frozen=True)
class Piecewise(Family):
    """Its parameters are the log rates, and then the breaks."""

    #: On the clock of the data. None has them found.
    breaks: tuple[float, ...] | None = None

    likelihood = PiecewiseLikelihood

    def log_survival(self, t: Array, *theta: Any) -> Array:
        return _pieces(theta).log_survival(t)

    def log_density(self, t: Array, *theta: Any) -> Array:
        pieces = _pieces(theta)
        return np.log(pieces.hazard(t)) + pieces.log_survival(t)

    def inverse(self, hazard: Array, *theta: Any) -> Array:
        return _with_zeros(theta).inverse(hazard)

    def frozen(self, fit: Fit) -> Any:
        return frozen_pieces(_with_zeros(fit.theta), fit.loc, fit.unit)

    def named(self, fit: Fit) -> dict[str, Any]:
        rates, breaks = (_with_zeros if fit.theta.ndim == 1 else _pieces)(fit.theta)
        named = {f"break_{j}": fit.loc + each * fit.unit for j, each in enumerate(breaks, 1)}
        return named | {f"rate_{j}": rate / fit.unit for j, rate in enumerate(rates, 1)}

    def n_parameters(self, fit: Fit) -> float:
        return len(fit.theta) // 2 * (1 + BREAK_COST * (self.breaks is None)) + 1

    def search(self, data: Lifetimes) -> Fit:
        # In the unit of the search, the exponential fit has the cumulative hazard t.
        table = life_table(data.scaled, lambda t: t)
        if self.breaks is not None:
            return self._with_given_breaks(data, table)
        breaks = _find_breaks(table, not data.scaled.has_intervals)
        if (count := _count_bunches(table, breaks)) > 1:
            # Failures that are found at visits bunch there, and the breaks would trace the visits.
            why = note("bunches", count=count)
            return data.fit_at(self, *self._rates(data, table, breaks[:0]), why)
        breaks = _without_split_cells(table, breaks)
        theta, height = self._rates(data, table, breaks)
        for j in range(len(breaks) * data.scaled.has_intervals):
            theta, height = self._move_within_intervals(data, table, theta, j)
        return data.fit_at(self, theta, height, _empty_piece(theta))

    def refit(self, start: Fit, samples: Sequence[Lifetimes]) -> list[Fit]:
        return [self.search(data) for data in samples]

    def intervals(
        self, fit: Fit, data: Lifetimes, quantities: Callable[[Fit], Array], level: float
    ) -> Array:
        if self.breaks is not None or len(fit.theta) == 1:
            return super().intervals(fit, data, quantities, level)
        values = quantities(fit.at(self._draws(fit, data).T[..., None]))
        ends = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0, method="nearest")
        [estimate] = quantities(fit.at(fit.theta[:, None, None]))
        return np.array([np.minimum(ends[0], estimate), np.maximum(ends[1], estimate)])

    def _with_given_breaks(self, data: Lifetimes, table: LifeTable) -> Fit:
        given = np.array(self.breaks, dtype=float)
        if (given <= data.loc).any():
            raise ValueError(
                f"breaks holds {given.min():g}, but the values start at {data.loc:g}. List only "
                "the times at which the hazard changes after that."
            )
        # Scaled as the times were, so that a failure on a break stays on it.
        breaks = (given - data.loc) * (1 / data.unit)
        is_observed = table.totals(np.r_[0.0, breaks, np.inf])[1] > 0
        # A piece in which no unit was at risk has no rate of its own, and joins its neighbour.
        is_kept = is_observed[1:] & (np.cumsum(is_observed)[:-1] > 0)
        why = None if is_kept.all() else note("unobserved piece", time=float(given[~is_kept][0]))
        given, breaks = given[is_kept], breaks[is_kept]
        if not (is_kept := _are_identified(data, table, breaks)).all():
            why = note("piece within interval", time=float(given[~is_kept][0]))
        theta, height = self._rates(data, table, breaks[is_kept])
        why = why or _empty_piece(theta)
        return data.fit_at(self, theta, height, why)

    def _rates(self, data: Lifetimes, table: LifeTable, breaks: Array) -> tuple[Array, float]:
        """Return the parameters with the best rates for some breaks, and the log-likelihood."""
        failures, exposure = table.totals(np.r_[0.0, breaks, np.inf])
        rates = np.maximum(failures / exposure, np.exp(_ABSENT))
        theta = np.append(np.log(rates), breaks)
        if not data.terms.low.size:
            return theta, failures @ np.log(rates) - exposure @ rates
        [theta], [height], _ = self.likelihood(self, data.terms).maximise(theta)
        return theta, height

    def _profile(
        self, data: Lifetimes, table: LifeTable, theta: Array, j: int, places: Array
    ) -> Maxima:
        """Return the best rates with break j at each of some places."""
        starts, size = np.tile(theta, (len(places), 1)), len(theta) // 2 + 1
        starts[:, size + j] = places
        failures, exposure = _totals(table, starts[:, size:])
        tallied = np.log(np.maximum(failures / exposure, np.exp(_ABSENT)))
        # Newton's method would take long to reach a rate of 0, or to leave it.
        is_far = np.minimum(tallied, theta[:size]) < _ABSENT + 1
        starts[:, :size] = np.where(is_far, tallied, theta[:size])
        return self.likelihood(self, data.coarse_terms).maximise(starts, REFIT_TOLERANCE)

    def _move_within_intervals(
        self, data: Lifetimes, table: LifeTable, theta: Array, j: int
    ) -> tuple[Array, float]:
        """Return the fit with break j at its best place nearby, which need not be an edge."""
        scaled, place = data.scaled, theta[len(theta) // 2 + 1 + j]
        widths = (scaled.upper - scaled.lower)[(scaled.lower <= place) & (place <= scaled.upper)]
        reach, allowed = widths[np.isfinite(widths)].max(initial=0.0), _room(table, theta, j)
        for spacing in (reach / 4, reach / 20):
            places = np.clip(place + spacing * np.arange(-4, 5), allowed[0], allowed[-1])
            found = self._profile(data, table, theta, j, places)
            theta, place = (each[found.log_likelihood.argmax()] for each in (found.theta, places))
        [theta], [height], _ = self.likelihood(self, data.terms).maximise(theta)
        return theta, height

    def _draws(self, fit: Fit, data: Lifetimes) -> Array:
        """Return parameters drawn in proportion to their likelihood.

        A break's likelihood ratio has no chi-square distribution. But in large samples a break is
        a location parameter, and the intervals of its normalised likelihood then have the stated
        coverage (Ibragimov & Has'minskii 1981). Each break is drawn with the others at their
        estimates, and moves the rates as it does along its profile.
        """
        rng, size = stream(0), len(fit.theta) // 2 + 1
        table = life_table(data.scaled, lambda t: fit.cumulative_hazard(t * fit.unit))
        draws = np.tile(fit.theta, (_DRAWS, 1))
        for j in range(size - 1):
            allowed = _room(table, fit.theta, j)
            places = np.quantile(allowed, np.linspace(0, 1, _GRID))
            for _ in range(2):
                places = np.union1d(places, fit.theta[size + j])
                heights = self._profile(data, table, fit.theta, j, places).log_likelihood
                likely = np.flatnonzero(heights > heights.max() - _NEGLIGIBLE)
                ends = places[np.clip(likely[[0, -1]] + (-1, 1), 0, len(places) - 1)]
                places = np.linspace(ends[0], ends[1], 2 * _GRID)
            found = self._profile(data, table, fit.theta, j, places)
            weights = np.exp(found.log_likelihood - found.log_likelihood.max())
            draws += rng.choice(found.theta, _DRAWS, p=weights / weights.sum()) - fit.theta
        hessian = self.likelihood(self, data.coarse_terms).derivatives(fit.theta[None])[2][0]
        curvatures, axes = np.linalg.eigh(-hessian)
        noise = rng.standard_normal((_DRAWS, size)) / np.sqrt(np.maximum(curvatures, 0.25)) @ axes.T
        # The cube root of a rate has a nearly normal likelihood (Sprott 1973).
        draws[:, :size] += 3 * np.log(np.maximum(1 + noise / 3, 1e-3))
        draws[:, size:].sort(axis=1)
        # With few failures it has not, and the gamma distribution that it stands for is drawn.
        failures, exposure = _totals(table, draws[:, size:])
        is_sparse = np.minimum(failures, _totals(table, fit.theta[None, size:])[0]) < LEAST_EVENTS
        rates = rng.standard_gamma(failures + 1 / 3) / exposure
        draws[:, :size] = np.where(is_sparse, np.log(rates), draws[:, :size])
        return draws


def _find_breaks(table: LifeTable, are_exact: bool) -> Array:
    """Return the times after which the hazard changes, with a 5% chance of a false one."""
    is_edge, long_enough = table.ends_failure.copy(), _long_enough(table)
    if not are_exact:
        # A long time with no failure ends where the next interval begins.
        fails = np.diff(table.failures, prepend=0.0) > 0
        idle = table.exposure - np.maximum.accumulate(table.exposure * fails)
        is_edge[:-1] |= fails[1:] & (idle[:-1] >= long_enough)
    rows = np.r_[0, np.flatnonzero(is_edge[1:-1]) + 1, len(table.times) - 1]
    edges = Edges(table.failures[rows], table.exposure[rows], long_enough)
    cuts = best_partition(edges, penalty_for(table.ends_failure.sum(), _FALSE_BREAKS))
    if not are_exact:
        return table.times[rows[cuts[1:-1]]]
    # The search cuts just after a failure. Where the hazard rises, the best cut is just before one.
    counts, times = edges.counts.repeat(2), table.times[rows].repeat(2)
    counts[2::2], times[2::2] = table.failures[rows[1:] - 1], times[2::2] * (1 - 1e-12)
    edges, cuts = Edges(counts, edges.exposure.repeat(2), long_enough), 2 * cuts + 1
    for j in range(1, len(cuts) - 1):
        places = np.arange(cuts[j - 1], cuts[j + 1])
        cuts[j] = places[(edges.fit(cuts[j - 1], places) + edges.fit(places, cuts[j + 1])).argmax()]
    return times[cuts[1:-1]]


def _count_bunches(table: LifeTable, breaks: Array) -> int:
    """Return how many pieces are short, sharp peaks of the hazard."""
    if len(breaks) < 2:
        return 0
    edges = np.r_[0.0, breaks, table.times[-1]]
    rates, lengths = np.divide(*table.totals(edges)), np.diff(edges)
    is_peak = rates[1:-1] > _BUNCH_RATIO * np.maximum(rates[:-2], rates[2:])
    is_peak &= lengths[1:-1] < np.maximum(lengths[:-2], lengths[2:]) / 2
    return int(is_peak.sum())


def _without_split_cells(table: LifeTable, breaks: Array) -> Array:
    """Join the two breaks around a single cell whose rate lies between those of its neighbours.

    One break within the cell fits as well, but the search cuts only at the edges of cells.
    """
    if len(breaks) < 2:
        return breaks
    rises = np.diff(np.divide(*table.totals(np.r_[0.0, breaks, np.inf]))) > 0
    n_cells = np.diff(table.times[table.ends_failure].searchsorted(breaks, "right"))
    is_split = (n_cells == 1) & (rises[1:] == rises[:-1])
    # A run of such cells is a steep slope, and no one step.
    is_split &= ~np.append(is_split[1:], False) & ~np.append(False, is_split[:-1])
    return breaks[np.append(~is_split, True)]


def _long_enough(table: LifeTable) -> float:
    """Return the time on test that makes a piece, even if it holds no failure."""
    return float(LEAST_EVENTS * table.exposure[-1] / table.failures[-1])


def _room(table: LifeTable, theta: Array, j: int) -> Array:
    """Return times at which break j would leave each piece a few failures, or the time for them."""
    edges = np.r_[0.0, theta[len(theta) // 2 + 1 :], np.inf][j : j + 3]
    before, _, after = table.failures[table.times.searchsorted(edges, "right") - 1]
    spent = np.interp(edges[::2], table.times, table.exposure)
    first, last = np.interp(
        spent + _long_enough(table) * np.array([1, -1]), table.exposure, table.times
    )
    times = np.union1d(table.times, [first, last])
    failures = table.failures[table.times.searchsorted(times, "right") - 1]
    has_room = (failures >= before + LEAST_EVENTS) | (times >= first)
    has_room &= (failures <= after - LEAST_EVENTS) | (times <= last)
    return np.union1d(times[has_room & (edges[0] < times) & (times < edges[2])], edges[1])


def _totals(table: LifeTable, breaks: Array) -> tuple[Array, Array]:
    """Return the failures and the time on test in each piece, for each row of breaks."""
    failures, exposure = table.totals(np.pad(breaks, [(0, 0), (1, 1)], constant_values=(0, np.inf)))
    return np.maximum(failures, 0.0), np.maximum(exposure, 1e-12)


def _are_identified(data: Lifetimes, table: LifeTable, breaks: Array) -> Array:
    """Flag as many breaks, from the first on, as leave each piece a rate that the data can tell.

    Intervals tell only the cumulative hazard between their ends, which is linear in the rates.
    """
    is_kept = np.ones(len(breaks), dtype=bool)
    if not data.scaled.has_intervals:
        return is_kept
    starts, is_observed = np.r_[0.0, breaks], np.diff(table.exposure) > 0
    beyond = np.diff(np.maximum(table.times[:, None], starts), axis=0)[is_observed]
    # The triangular factor has the same ranks, in a few rows.
    factor: Any = np.linalg.qr(np.vstack([beyond, data.terms.exact[0, :, None] > starts]), "r")
    for j in range(len(breaks)):
        columns = factor[:, : j + 2][:, np.r_[True, is_kept[: j + 1]]]
        is_kept[j] = np.linalg.matrix_rank(columns, 1e-9) == columns.shape[1]
    return is_kept


def _empty_piece(theta: Array) -> Note | None:
    empty = np.flatnonzero(theta[: len(theta) // 2 + 1] < _ABSENT + 1)
    return note("empty piece", number=int(empty[0]) + 1) if len(empty) else None


def _with_zeros(theta: Any) -> Pieces:
    """Return the pieces, with 0 for each rate that only stands for it."""
    rates, breaks = _pieces(theta)
    return Pieces([rate * (rate > np.exp(_ABSENT + 1)) for rate in rates], breaks)


def _pieces(theta: Any) -> Pieces:
    size = len(theta) // 2 + 1
    return Pieces([np.exp(each) for each in theta[:size]], list(theta[size:]))
