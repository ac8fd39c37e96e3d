"""A rate that is multiplied by a random factor in each interval, period or stratum."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import optimize, stats
from sklearn.utils.validation import check_is_fitted

from expgof._data.time.cycle import cycle_of
from expgof._inference.result import Result
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import describes
from expgof._utils.checks import check_confidence
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.multiplicity import sidak
from expgof._utils.types import Array
from expgof.process._log.binning import tabulated
from expgof.process._log.events import Compensator, Events
from expgof.process._log.series import GapSeries
from expgof.process._models.base import Intensity
from expgof.process._models.dependence import Dependence, in_full, with_baseline
from expgof.process._models.simulation import (
    PoissonSampler,
    check_simulated_size,
    generator_of,
    has_fixed_rows,
)
from expgof.process._models.unit_rates import CV_BOUNDS, gamma_gain, likeliest_cv
from expgof.process._models.view import Sampler
from expgof.process._statistics.joint import JointTest

_LEAST_GROUPS, _LEAST_TESTED_GROUPS, _MOST_GROUPS = 3, 10, 5_000_000
_N_DRAWS = 3


class Overdispersed(Dependence):
    """The baseline's rate times a gamma variable of mean 1, drawn anew for each group.

    The count of a group is then negative binomial. Within a group, events follow the baseline.

    Parameters
    ----------
    baseline : Intensity, default=None
        The mean rate. None is constant.
    by : None, "stratum" or period, default=None
        What shares a factor: each interval of a table, each stratum, or each period of a stratum,
        given as for :class:`Periodic`.

    Attributes
    ----------
    cv_ : float
        The coefficient of variation of the factor.
    baseline_ : Intensity
        The fitted baseline.

    See Also
    --------
    DispersionTest : Tests counts for overdispersion.
    Hawkes : Clusters that run across intervals.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof.process import EventLog, Overdispersed
    >>> rng = np.random.default_rng(0)
    >>> counts = rng.poisson(30 * rng.gamma(4, 1 / 4, 500))
    >>> round(Overdispersed().fit(EventLog.from_counts(counts)).cv_, 1)
    0.5
    """

    _stored_names: ClassVar = {}

    def __init__(self, baseline: Intensity | None = None, by: Any = None) -> None:
        self.baseline = baseline
        self.by = by

    def cv_interval(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """Return a confidence interval for the coefficient of variation.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance, with many groups, that it holds the true value.

        Returns
        -------
        tuple of float
            The likelihood-ratio interval, given the baseline.
        """
        check_is_fitted(self)
        check_confidence(confidence_level)
        gain = partial(gamma_gain, *self._totals(self._events))
        # The profile likelihood interval: all values within half a chi-square quantile of the best.
        least = gain(self.cv_) - stats.chi2.ppf(confidence_level, 1) / 2
        low, high = (
            beyond
            if gain(bound) > least
            else optimize.brentq(lambda cv: gain(cv) - least, self.cv_, bound)
            for bound, beyond in zip(CV_BOUNDS, (0.0, np.inf), strict=True)
        )
        return float(low), float(high)

    @property
    def _resembles_unequal_units(self) -> bool:  # type: ignore[override]
        return not (isinstance(self.by, str) and self.by == "stratum")

    def _prepare(self, events: Events) -> Events:
        if events.is_binned or has_fixed_rows(events):
            return tabulated(events)
        if self.by is None:
            raise ValueError(
                "Overdispersed draws a factor for each interval, and this log has exact times. "
                "Give by='stratum', or a period such as by='day'."
            )
        return events

    def _fit_given(self, events: Events) -> int:
        counts, expected = self._totals(events)
        if (size := np.count_nonzero(expected)) < _LEAST_GROUPS:
            raise SampleSizeError(
                f"Overdispersed needs at least {_LEAST_GROUPS} groups, and by={self.by!r} gives "
                f"{size}. Choose a shorter period."
            )
        self.cv_ = likeliest_cv(counts, expected)
        return 1

    def _edges(self, events: Events) -> Array:
        """Return the times between which a stratum's factor is constant."""
        first, last = events.starts.min(), events.ends.max()
        if self.by == "stratum":
            return np.array([first, last])
        cycle = cycle_of(self.by, events.scale, first, last)
        if (last - first) / cycle.length * len(events.starts) > _MOST_GROUPS:
            raise SampleSizeError(f"by={self.by!r} gives too many groups; choose a longer period.")
        start, end = cycle.position(np.array([first, last]))
        positions = np.arange(np.floor(start) + 1, end - 1e-9)
        after = cycle.leaps[1].searchsorted(positions, "right")
        inner = np.clip(positions * cycle.length - cycle.offsets[after], first, last)
        return np.unique(np.r_[first, inner, last])

    def _groups(self, events: Events) -> Array:
        if self.by is None:
            return np.arange(len(events.codes))
        edges = self._edges(events)
        return events.codes * (len(edges) - 1) + edges[1:-1].searchsorted(np.add(*events.edges) / 2)

    def _elapsed(self, events: Events) -> Array:
        """Return the baseline's expected count by each edge, in a row for each stratum."""
        edges, baseline = self._edges(events), self._base.compensator(events)
        codes = np.repeat(np.arange(len(events.starts)), len(edges))
        values = baseline(codes, np.tile(edges, len(events.starts)))
        return events.rescale(baseline).observed.elapsed(codes, values).reshape(-1, len(edges))

    def _totals(self, events: Events) -> tuple[Array, Array]:
        """Return each group's count, and the count that the baseline expects."""
        groups = self._groups(events)
        if has_fixed_rows(events):
            lower, upper = events.rescale(self._base.compensator(events)).bounds
            expected = np.bincount(groups, upper - lower)
        else:
            expected = np.diff(self._elapsed(events)).ravel()
        counts = np.bincount(groups, events.counted_by_row, len(expected))
        return counts, np.maximum(expected, 1e-9 * (counts > 0))

    def _factors(self, events: Events) -> Array:
        """Return the mean of each group's factor, given its count."""
        (counts, expected), shape = self._totals(events), self.cv_**-2
        # A Gamma(a, rate a) factor, given a count n where m were due, is Gamma(a + n, rate a + m).
        return (shape + counts) / (shape + expected)

    def _compensator(self, events: Events) -> Compensator:
        baseline = self._base.compensator(events)
        if self.by is None:
            return baseline
        edges, elapsed = self._edges(events), self._elapsed(events)
        known = self._factors(events)
        padding = (0, elapsed.size - len(elapsed) - len(known))
        factors = np.pad(known, padding, constant_values=1).reshape(len(elapsed), -1)
        before = np.cumsum(factors * np.diff(elapsed), axis=1) - factors * np.diff(elapsed)
        observed = events.rescale(baseline).observed

        def compensator(codes: Array, times: Array) -> Array:
            at = codes, edges[1:-1].searchsorted(times)
            return before[at] + factors[at] * (
                observed.elapsed(codes, baseline(codes, times)) - elapsed[at]
            )

        return compensator

    def _log_likelihood(self, events: Events) -> float:
        return self._base.log_likelihood(events) + gamma_gain(*self._totals(events), self.cv_)

    def _nominal_test(self, events: Events, joint: JointTest) -> Result:
        """Test the groups' counts by their quantile residuals, and the events within groups."""
        counts, expected = self._totals(events)
        counts, expected, shape = counts[expected > 0], expected[expected > 0], self.cv_**-2
        chance = shape / (shape + expected)
        above, at = stats.nbinom.sf(counts, shape, chance), stats.nbinom.pmf(counts, shape, chance)
        # P(N > n) + U P(N = n) is exactly uniform, for a uniform U, so minus its logarithm is
        # Exp(1). These are randomised quantile residuals.
        tails = above + generator_of(counts).random((_N_DRAWS, len(counts))) * at
        residuals = -np.log(np.clip(tails, 1e-300, 1 - 1e-16))
        if self.by is None:
            return self._between_groups(residuals, joint).with_findings(groups=True)
        within = super()._nominal_test(events, joint)
        if len(counts) < _LEAST_TESTED_GROUPS:
            return within
        between = self._between_groups(residuals, joint)
        return within._replace(pvalue=sidak(min(within.pvalue, between.pvalue), 2))

    def _between_groups(self, residuals: Array, joint: JointTest) -> Result:
        """Return the median result over rows of randomised residuals. Strata have no order."""
        results = [
            joint.on_shape(row)[0] if self.by == "stratum" else joint.on_gaps(GapSeries.plain(row))
            for row in residuals
        ]
        return sorted(results, key=lambda each: each.pvalue)[len(results) // 2]

    def _sampler(self, like: Events) -> Sampler:
        return partial(self._draw_counts if has_fixed_rows(like) else self._draw_times, like)

    def _random_factors(self, size: int, rng: np.random.Generator) -> Array:
        return rng.gamma(self.cv_**-2, self.cv_**2, size)

    def _draw_counts(self, like: Events, rng: np.random.Generator) -> Events:
        groups, (lower, upper) = (
            self._groups(like),
            like.rescale(self._base.compensator(like)).bounds,
        )
        factors = self._random_factors(groups.max() + 1, rng)[groups]
        return replace(like, counts=rng.poisson(factors * np.maximum(upper - lower, 0)))

    def _draw_times(self, like: Events, rng: np.random.Generator) -> Events:
        baseline, elapsed = self._base.compensator(like), self._elapsed(like)
        expected = np.maximum(np.diff(elapsed).ravel(), 0)
        means = expected * self._random_factors(len(expected), rng)
        check_simulated_size(means.sum())
        groups = np.repeat(np.arange(len(means)), rng.poisson(means))
        codes = groups // (elapsed.shape[1] - 1)
        places = elapsed[:, :-1].ravel()[groups] + rng.random(len(groups)) * expected[groups]
        values = like.rescale(baseline).observed.at(codes, places)
        return like.recording(codes, PoissonSampler(like, baseline).inverse(codes, values))

    def _future(self, events: Events, horizon: float) -> tuple[float, float]:
        strata, baseline = events.in_service, self._base.compensator(events)
        ends = events.ends[strata]
        if self.by == "stratum":
            due = baseline(strata, ends + horizon) - baseline(strata, ends)
            # A unit keeps its factor, which is gamma with this shape given its count. Its future
            # count is then negative binomial, with the variance mean + mean^2 / shape.
            shapes = self.cv_**-2 + events.counted[strata]
            means = due * shapes / (self.cv_**-2 + self._elapsed(events)[strata, -1])
            return float(means.sum()), float(means.sum() + np.sum(means**2 / shapes))
        length = self._group_length(events)
        size = int(np.ceil(horizon / length - 1e-9))
        # Far horizons are cut into fewer steps, each of several groups.
        steps = min(size, 1 + 100_000 // len(strata))
        # A group of mean m adds cv^2 m^2 to Poisson's variance. A step of mean M that holds k
        # groups adds k (M / k)^2 cv^2, where k is size / steps.
        edges = ends[:, None] + np.minimum(np.linspace(0, size * length, steps + 1), horizon)
        means = np.diff(baseline(np.repeat(strata, steps + 1), edges.ravel()).reshape(edges.shape))
        return float(means.sum()), float(
            means.sum() + self.cv_**2 * np.sum(means**2) * steps / size
        )

    def _group_length(self, events: Events) -> float:
        if self.by is None:
            return float(np.median(-np.subtract(*events.edges)))
        return cycle_of(self.by, events.scale, 0.0, 0.0).length

    def _dispersion(self) -> float:
        expected = self._totals(self._events)[1]
        # Each group has the variance m + cv^2 m^2; this is their sum over the sum of the means.
        return float(1 + self.cv_**2 * (expected @ expected) / expected.sum())

    def _facts(self) -> dict[str, Any]:
        by = self.by if isinstance(self.by, str | None) else self._group_length(self._events)
        cv = self.cv_, *self.cv_interval()
        facts = self._common_facts() | {"kind": "overdispersed", "cv": cv, "by": by}
        return facts if cv[1] else facts | {"objection": "its overdispersion may be 0"}


@describes("overdispersed", with_baseline("overdispersion"))
def _describe(model: dict[str, Any], formatter: Formatter) -> str:
    by = model["by"]
    group = {None: "interval", "stratum": "unit"}.get(by, by if isinstance(by, str) else "period")
    if "objection" in model:
        return in_full(f"No variation from {group} to {group} was found.", model, formatter)
    cv = "{:.1%} (95% interval {:.1%} to {:.1%})".format(*model["cv"])
    return in_full(f"From {group} to {group} the rate varies at random by {cv}.", model, formatter)
