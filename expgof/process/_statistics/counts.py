"""Statistics of counts, and their null distributions: from exact moments, or by simulation.

With r = (c - e) / sqrt(e), dispersion and runs are quadratic forms in r. Less their terms in single
events they are U-statistics of pairs of events, whose mean is 0 and whose variance is known.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np
from scipy import signal

from expgof._distributions.base import BaseLaw, pvalues
from expgof._distributions.pearson import MomentLaw
from expgof._distributions.quadratic import uniform_anderson_darling_law
from expgof._distributions.simulated import EmpiricalLaw
from expgof._inference.null.combination import joint_law
from expgof._inference.null.monte_carlo import MonteCarlo, Simulation
from expgof._inference.null.strategies import Pearson
from expgof._inference.result import Part, Result
from expgof._utils.checks import check_count
from expgof._utils.multiplicity import sidak
from expgof._utils.rows import dot
from expgof._utils.sampling import resolve_seed
from expgof._utils.types import Alternative, Array
from expgof.process._log.counts import Counts

# Up to so many intervals the joint distribution is simulated, in about a tenth of a second.
_MOST_SIMULATED, _BUDGET = 2000, 1_000_000
# With this many events and intervals, the moments serve where the verdict is not in doubt.
_ENOUGH, _CLEARLY_LARGE = 50, 0.2
# Beyond so many standard errors, the moments give a smaller bound than a simulation can.
_FAR_OUT = 8
_COUNTS_STREAM = 6


def dispersion_law(counts: Counts) -> MomentLaw:
    """Return the distribution of Pearson's D by its exact moments (Haldane 1937)."""
    k, n = np.bincount(counts.codes).astype(float), counts.totals
    first, second = (counts.by_stratum(counts.shares**-power) for power in (1.0, 2.0))
    variance = 2 * (k - 1) + (first - k * k - 2 * k + 2) / n
    third = 8 * (k - 1) + (22 * first - 18 * k * k - 36 * k + 32) / n
    third += (second - (3 * k + 22) * first + 2 * (k**3 + 9 * k * k + 14 * k - 12)) / n**2
    is_even = np.ptp(counts.expected) < 1e-9 * counts.expected[0]
    return MomentLaw(counts.freedom, variance.sum(), third.sum(), 2 / counts.expected[0] * is_even)


def pearson_d_law(counts: Counts, strategy: MonteCarlo | None = None) -> tuple[str, BaseLaw]:
    """Return the distribution of D and its name: by moments, unless counts are too sparse."""
    size, expected = len(counts.counts), counts.expected
    is_smooth = expected @ expected >= 100 and expected.min() >= 0.5 and counts.freedom >= 5
    if strategy is None and (is_smooth or size > _MOST_SIMULATED):
        return Pearson.name, dispersion_law(counts)
    settings = strategy or MonteCarlo(_affordable(size))
    return settings.name, EmpiricalLaw(_simulate(counts, counts.dispersion, settings))


class _Quadratic:
    """The form with weight `own` at lag 0, and ``first * decay^(lag - 1)`` beyond."""

    side: Alternative = "two-sided"

    def __init__(self, counts: Counts, own: float, first: float, decay: float) -> None:
        self._counts, self._own, self._first, self._decay = counts, own, first, decay
        self._root = root = np.sqrt(counts.shares)
        later = lagged_sums(root[::-1], decay, counts.codes[-1] - counts.codes[::-1])[::-1]
        self._image = own * root + first * (lagged_sums(root, decay, counts.codes) + later)
        self._middle = counts.by_stratum(root * self._image)

    def measure(self, observed: Array) -> Array:
        counts, root = self._counts, self._root
        r = (observed - counts.expected) / np.sqrt(counts.expected)
        alone = (self._own / root - 2 * self._image) / root + self._middle[counts.codes]
        form = self._own * dot(r, r) + 2 * self._first * dot(
            r, lagged_sums(r, self._decay, counts.codes)
        )
        return form - dot(observed.astype(float), alone / counts.totals[counts.codes])

    def law(self) -> MomentLaw:
        counts, a, g, w = self._counts, self._own, self._first, self._decay
        n, k = counts.totals, np.bincount(counts.codes)
        squares = a * a + 2 * g * g * lagged_sums(np.ones(len(counts.codes)), w * w, counts.codes)
        squares = np.maximum(counts.by_stratum(squares - 2 * self._image**2) + self._middle**2, 0)
        # Cubes are those of an endless row, shrunk as the squares are by its ends and its total.
        shrinkage = (squares / (k * (a * a + 2 * g * g / (1 - w * w)))) ** 1.5
        triples = k * (a**3 + 6 * a * g * g / (1 - w * w) + 6 * g**3 * w / (1 - w * w) ** 2)
        pairs = counts.by_stratum(1 / counts.shares) * (a**3 + 2 * g**3 / (1 - w**3))
        third = (n - 1) / n**2 * (8 * (n - 2) * triples + 4 * pairs) @ shrinkage
        return MomentLaw(0.0, 2 * (n - 1) / n @ squares, third)


class _Trend:
    """Anderson and Darling's statistic of the events' places; for a fleet, Laplace's."""

    def __init__(self, counts: Counts) -> None:
        self._counts, self._is_fleet = counts, len(counts.starts) > 1
        self.side: Alternative = "two-sided" if self._is_fleet else "greater"

    def measure(self, observed: Array) -> Array:
        counts = self._counts
        if self._is_fleet:
            return trend_score(counts, observed)
        before = np.cumsum(counts.shares[:-1])
        sums = np.cumsum((observed - counts.expected)[..., :-1], axis=-1)
        spread = counts.totals * np.maximum(before * (1 - before), 1e-15)
        return dot(sums * sums, np.diff(counts.places) / spread)

    def law(self) -> BaseLaw:
        return MomentLaw(0.0, 1.0, 0.0) if self._is_fleet else _anderson_darling()


_Members = dict[str, _Quadratic | _Trend]
_anderson_darling = lru_cache(maxsize=1)(uniform_anderson_darling_law)


def trend_score(counts: Counts, observed: Array) -> Array:
    """Return the normal score of the events' mean place; positive for a rising rate."""
    places = counts.places - 0.5
    return dot(observed - counts.expected, places) / np.sqrt(counts.expected @ places**2)


def order_given_dispersion(counts: Counts, dispersion: float) -> dict[str, float]:
    """Return the p-values of trend and runs, for counts of so many times Poisson's variance."""
    members = _order_members(counts)
    # Shrinking the residuals divides a quadratic form by the dispersion, as in quasi-likelihood.
    shrunk = counts.expected + (counts.counts - counts.expected) / np.sqrt(dispersion)
    laws = [member.law() for member in members.values()]
    return {k: p for k, (p, _) in _parts(members, laws, _measure(members, shrunk[None])).items()}


def counts_result(counts: Counts, simulate: bool, only_dispersion: bool = False) -> Result:
    """Test by the smallest p-value of dispersion (the shape), runs (dependence) and trend."""
    n, size = counts.totals.sum(), len(counts.counts)
    # Where most ticks are empty, neighbours count too: dispersion then looks a quarter of a mean
    # gap around each event, and runs look two.
    near = np.exp(-4 * n / size)
    members: _Members = {"shape": _Quadratic(counts, 1, near, near)}
    if not only_dispersion:
        members |= _order_members(counts)
    observed = _measure(members, counts.counts[None])
    limits = [each.law() for each in members.values()]
    parts = _parts(members, limits, observed)
    smallest, is_bound = min(parts.values())
    by_moments = Result(smallest, sidak(smallest, len(parts)), 0.0, is_bound, parts, Pearson.name)
    is_clear = min(n, size) >= _ENOUGH and by_moments.pvalue > _CLEARLY_LARGE
    if not simulate or size > _MOST_SIMULATED or is_clear:
        return by_moments
    simulated = _by_simulation(counts, members, observed)
    farthest = np.abs(observed / [law.spread for law in limits]).max()
    return by_moments if simulated.is_bound and is_bound and farthest > _FAR_OUT else simulated


def _order_members(counts: Counts) -> _Members:
    decay = np.exp(-0.5 * counts.totals.sum() / len(counts.counts))
    return {"dependence": _Quadratic(counts, 0, 1, decay), "trend": _Trend(counts)}


def _measure(members: _Members, rows: Array) -> Array:
    return np.column_stack([member.measure(rows) for member in members.values()])


def _parts(members: _Members, laws: Sequence[BaseLaw], observed: Array) -> dict[str, Part]:
    parts = {}
    for (name, member), law, value in zip(members.items(), laws, observed.T, strict=True):
        [pvalue], _, [is_bound] = pvalues(law, value, member.side)
        parts[name] = Part(max(pvalue, MomentLaw.floor), is_bound or pvalue < MomentLaw.floor)
    return parts


def _by_simulation(counts: Counts, members: _Members, observed: Array) -> Result:
    settings = MonteCarlo(_affordable(len(counts.counts)))
    measured = _simulate(counts, partial(_measure, members), settings)
    law = joint_law(measured, [member.side for member in members.values()])
    parts = _parts(members, law.member_laws, observed)
    smallest = min(parts.values()).pvalue
    [pvalue], [stderr], _ = pvalues(law, np.array([smallest]), "less")
    # The smallest p-value is itself simulated, and its relative error carries over.
    stderr = float(np.hypot(stderr, pvalue * np.sqrt((1 - smallest) / smallest / law.n_simulated)))
    is_bound = any(part.is_bound for part in parts.values())
    return Result(smallest, pvalue, stderr, is_bound, parts, MonteCarlo.name)


def _simulate(counts: Counts, measure: Callable[[Array], Array], settings: MonteCarlo) -> Array:
    check_count("n_resamples", settings.n_resamples)
    size = len(counts.counts)
    work = Simulation(counts.draw, measure, size, size, _COUNTS_STREAM)
    return work.chunk(settings.n_resamples, resolve_seed(settings.random_state))


def _affordable(size: int) -> int:
    return int(np.clip(_BUDGET // size // 1000, 2, 10)) * 1000 - 1


def lagged_sums(values: Array, decay: float, codes: Array) -> Array:
    """Return the sum of each stratum's earlier values, with weights 1, decay, decay^2, ..."""
    sums = signal.lfilter([0.0, 1.0], [1.0, -decay], values, axis=-1)
    if codes[-1]:
        first = np.flatnonzero(np.diff(codes, prepend=-1))[codes]
        sums -= sums[..., first] * decay ** (np.arange(len(codes)) - first)
    return sums
