"""The power-law (Crow-AMSAA) process of reliability growth and ageing."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy import optimize, special
from sklearn.utils.validation import check_is_fitted

from expgof._data.time.moments import read_moments
from expgof._distributions.growth import factors_at_failure, factors_at_fixed_end
from expgof._inference.null.sequential import Bootstrap
from expgof._inference.result import Result
from expgof._reporting.formatter import Formatter, numbers
from expgof._reporting.intensities import describes
from expgof._utils.arguments import argument
from expgof._utils.checks import check_number
from expgof._utils.rows import countdown, gaps
from expgof._utils.types import Array
from expgof.process._log.events import Compensator, Events, IntervalTimes
from expgof.process._log.series import GapSeries
from expgof.process._log.windows import Intervals
from expgof.process._models.base import BuiltInIntensity, require_events
from expgof.process._statistics.base import is_shifted
from expgof.process._statistics.joint import JointTest, with_dependence

# Shapes are sought within this many e-folds of 1; the likelihood is kept on so many of them.
_REACH, _N_SHAPES = 7.0, 161


class PowerLaw(BuiltInIntensity):
    """A rate that rises or falls as a power of age (Crow-AMSAA, or Duane's model).

    A unit's expected count is ``scale * age**shape``. Age counts from the log's `start`, or from 0
    for numbers that have none; a unit that was first observed at a later age has an outage until
    then. The estimates are those of maximum likelihood, for times and for grouped counts.

    Attributes
    ----------
    shape_ : float
        Below 1 reliability grows; above 1 the units age.
    scale_ : float
        The expected count at an age of 1, in the log's unit.
    mtbf_ : float
        The current MTBF: one over the rate at the greatest age observed.
    fleet_mtbf_ : float
        One over the mean of the units' rates, each at its own last age. For one system, or units
        of one age, it is `mtbf_`.

    See Also
    --------
    MilHandbookTest : Tests a constant rate against this model.
    LogLinear : A trend in calendar time.

    Examples
    --------
    >>> from expgof.process import EventLog, PowerLaw
    >>> hours = [5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478]
    >>> model = PowerLaw().fit(EventLog(hours, start=0, end=1500))
    >>> round(model.shape_, 3), round(model.mtbf_)
    (0.537, 279)
    """

    _stored_names: ClassVar = {
        "_zeros_": "zeros",
        "_n_": "n",
        "_age_": "age",
        "_count_": "count",
        "_pivot_": "pivot",
        "_own_scales_": "own_scales",
        "_stopped_at_": "stopped_at",
        "_grid_": "grid",
    }

    def shape_interval(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """Return the interval of the shape.

        It is exact for one system, and for a fleet that ends at one age. With counts, outages or
        units of different ages it is by likelihood, under the one scale that `shape_` assumes.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance that the interval holds the true value.

        Returns
        -------
        tuple of float
            The low and the high end.
        """
        tail = self._tail(confidence_level)
        if self._pivot_ is not None:
            return _exact_interval(*self._pivot_, tail)
        log_shapes, fits, exposures = self._grid_[:3]
        return _within(log_shapes, fits - self._n_ * np.log(exposures), tail)

    def mtbf_interval(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """Return the interval of the current MTBF.

        It is exact for one system, and for a fleet that ends at one age (Crow 1982). Otherwise it
        is by likelihood.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance that the interval holds the true value.

        Returns
        -------
        tuple of float
            The low and the high end.
        """
        tail, n = self._tail(confidence_level), self._n_
        if self._stopped_at_ is not None:
            factors = factors_at_fixed_end if self._stopped_at_ == "time" else factors_at_failure
            low, high = factors(n, tail)
            return low * self.mtbf_, high * self.mtbf_
        return self._mtbf_by_likelihood(self.mtbf_, 0.0, tail)

    def _mtbf_by_likelihood(
        self, estimate: float, log_rate_ratios: Array | float, tail: float
    ) -> tuple[float, float]:
        """Return the interval of one over a multiple of the oldest unit's rate."""
        (log_shapes, fits, exposures), n = self._grid_[:3], self._n_
        log_mtbfs = np.log(estimate) + np.sinh(np.linspace(-4.5, 4.5, 801)) / np.sqrt(n)
        # With c events expected by the oldest age T, the rate there is c shape / T. So a given MTBF
        # and shape fix c, and the log-likelihood is fit + n log c - c exposure. The profile is its
        # maximum over the shapes.
        log_counts = np.log(self._age_) - log_mtbfs[:, None] - log_shapes - log_rate_ratios
        surface = fits + n * log_counts - np.exp(np.minimum(log_counts, 500)) * exposures
        return _within(log_mtbfs, surface.max(axis=1), tail)

    def _tail(self, confidence_level: float) -> float:
        check_is_fitted(self)
        check_number("confidence_level", confidence_level, above=0, below=1)
        return (1 - confidence_level) / 2

    def _prepare(self, events: Events) -> Events:
        if (
            events.source.is_table
            and events.step
            and "by starts" not in dict(events.provenance.notes)
        ):
            events = replace(events, provenance=events.provenance.with_note("by starts"))
        if events.source.has_start:
            return events
        zeros = np.full(len(events.starts), -float(events.scale.origin))
        if events.scale.are_dates or (events.times < zeros[0]).any():
            raise ValueError(
                f"A power law needs a time zero: give {argument('start')}, when the age was 0."
            )
        # A table of counts says nothing of the time before its first row.
        unseen = Intervals(np.arange(len(zeros)), zeros, np.maximum(events.starts, zeros))
        changes: dict[str, Any] = (
            {"outages": events.outages.joined(unseen)} if events.source.is_table else {}
        )
        if isinstance(events, IntervalTimes):
            changes["inferred_bounds"] = False, events.inferred_bounds[1]
        return events.changed(
            starts=zeros,
            opens=events.opens & (events.starts == zeros),
            source=events.source._replace(has_start=True),
            provenance=events.provenance.with_note("age from zero"),
            **changes,
        )

    def _fit(self, events: Events) -> None:
        require_events(type(self).__name__, events, 2)
        self._zeros_, self._n_, self.n_parameters_ = events.starts, int(events.counted.sum()), 2
        ages = events.ends - events.starts
        self._age_ = float(ages.max())
        terms = _likelihood(events, self._age_)

        def profile(log_shape: float) -> float:
            fit, exposure = terms(np.exp(log_shape))
            # The log-likelihood fit + n log c - c exposure is largest at c = n / exposure.
            return fit - self._n_ * np.log(exposure)

        bounds, options = (-_REACH, _REACH), {"xatol": 1e-10}
        best = optimize.minimize_scalar(lambda x: -profile(x), bounds=bounds, options=options).x
        if profile(best) < max(profile(-_REACH), profile(_REACH)) + 1e-6:
            raise ValueError("No power law fits: all events lie at one end of the observed time.")
        self.shape_ = float(np.exp(best))
        self._count_ = self._n_ / terms(self.shape_)[1]
        self.scale_ = float(np.exp(np.log(self._count_) - self.shape_ * np.log(self._age_)))
        self.mtbf_ = float(self._age_ / (self._count_ * self.shape_))
        last_ages = ages[ages > 0] / self._age_
        self.fleet_mtbf_ = self.mtbf_ / float(np.exp(_log_rate_ratio(last_ages, self.shape_)))
        self._own_scales_: tuple[int, float] | None = None
        self._pivot_: tuple[int, float] | None = None
        self._stopped_at_: str | None = None
        n_free = int(np.maximum(events.counted - events.closes, 0).sum())
        if has_exact_transform(events) and not is_shifted(events) and n_free:
            # Given a unit's count, (t / T)^shape is uniform, so shape * log(T / t) is Exp(1).
            shares = np.minimum(events.operational_time / np.maximum(ages, 1e-300)[events.codes], 1)
            pivot = n_free, float(-events.counts[shares > 0] @ np.log(shares[shares > 0]))
            # The pivot leaves each unit its own scale. That is the same model only at one age.
            if np.ptp(ages) > 1e-9 * self._age_:
                self._own_scales_ = pivot
            elif not events.closes.any():
                self._pivot_, self._stopped_at_ = pivot, "time"
            else:
                self._pivot_, self._stopped_at_ = pivot, "failure" if len(ages) == 1 else None
        if self._stopped_at_ is None:
            # The grid reaches 16 standard errors each way, by the profile's curvature, and is
            # densest near the estimate.
            step = 0.3 / np.sqrt(self._n_)
            bend = (2 * profile(best) - profile(best - step) - profile(best + step)) / step**2
            reach = np.sinh(np.linspace(-3.5, 3.5, _N_SHAPES)) / np.sqrt(max(bend, 1.0))
            log_shapes = np.unique(np.clip(best + reach, -_REACH, _REACH))
            columns = [(*terms(s), _log_rate_ratio(last_ages, s)) for s in np.exp(log_shapes)]
            self._grid_ = np.vstack([log_shapes, np.transpose(columns)])

    def _numbers(self, t: Any) -> Array:
        """Units that start apart have no common clock but their age."""
        if not np.ptp(self._zeros_):
            return super()._numbers(t)
        ages = read_moments(t, "t")
        if ages.unit is not None:
            raise TypeError("The units have starts of their own, so give t as an age, in numbers.")
        return ages.ticks + self._zeros_[0]

    def _cumulative(self, times: Array) -> Array:
        return self._count_by(times - self._zeros_[0])

    def _compensator(self, events: Events) -> Compensator:
        to_own_unit = self._scale_.second / events.scale.second
        return lambda codes, times: self._count_by((times - events.starts[codes]) * to_own_unit)

    def _count_by(self, ages: Array) -> Array:
        return self._count_ * (np.maximum(ages, 0) / self._age_) ** self.shape_

    def _test(self, joint: JointTest, settings: Bootstrap) -> Result:
        events = self._as_tested(joint)
        if type(self) is not PowerLaw or not has_exact_transform(events):
            return super()._test(joint, settings)
        rescaled = events.rescale(self._compensator(events))
        found = joint.on_times(rescaled, lambda test, series: test.on_gaps(spacings(series)))
        return with_dependence(found).with_method("log spacings")

    def _rate(self, times: Array) -> Array:
        ages = (times - self._zeros_[0]) / self._age_
        with np.errstate(divide="ignore"):
            return np.where(ages < 0, 0, np.abs(ages) ** (self.shape_ - 1) / self.mtbf_)

    def _facts(self) -> dict[str, Any]:
        shape, mtbf = (self.shape_, *self.shape_interval()), (self.mtbf_, *self.mtbf_interval())
        facts = {"kind": "power_law", "shape": shape, "scale": self.scale_, "mtbf": mtbf}
        if not np.isclose(fleet := getattr(self, "fleet_mtbf_", self.mtbf_), self.mtbf_, atol=0):
            facts["fleet_mtbf"] = fleet, *self._mtbf_by_likelihood(fleet, self._grid_[3], 0.025)
        if own_scales := getattr(self, "_own_scales_", None):
            n, total = own_scales
            facts["shape_with_own_scales"] = n / total, *_exact_interval(n, total, 0.025)
        return facts


def _exact_interval(n: int, total: float, tail: float) -> tuple[float, float]:
    """Return the interval of the shape, which times the total of n log(end / time) is Gamma."""
    low, high = special.gammaincinv(n, tail), special.gammainccinv(n, tail)
    return float(low / total), float(high / total)


def _log_rate_ratio(ages: Array, shape: float) -> float:
    """Return the log of the mean rate at some ages over that at age 1."""
    return float(np.logaddexp.reduce((shape - 1) * np.log(ages)) - np.log(len(ages)))


def has_exact_transform(events: Events) -> bool:
    """Tell whether every unit was observed from age 0 on, and its times are known."""
    return not (
        events.is_binned or (events.spans < (1 - 1e-9) * (events.ends - events.starts)).any()
    )


def spacings(sequence: GapSeries) -> GapSeries:
    """Return the normalised spacings of the pooled log(T / t), which are exponential."""
    times = [np.cumsum(block[0], axis=1) for block, _ in sequence.layout.blocks(sequence.y)]
    logs = np.sort(np.concatenate([np.log(t[:, -1:] / t[:, :-1]).ravel() for t in times]))
    return GapSeries.plain(countdown(len(logs)) * gaps(logs[None])[0])


def _likelihood(events: Events, age: float) -> Callable[[float], tuple[float, float]]:
    """Return the map from a shape to the events' log-density and the exposure, at scale 1."""

    def shares(codes: Array, times: Array) -> Array:
        return (
            np.clip(times, events.starts[codes], events.ends[codes]) - events.starts[codes]
        ) / age

    observed, codes = events.observed, events.codes
    begins, ends = (
        shares(observed.codes, observed.lower),
        shares(observed.codes, observed.upper),
    )
    counts = events.counted_by_row
    lower = upper = shares(codes, events.times)
    if isinstance(events, IntervalTimes):
        is_wide = (upper == 0) | events.is_binned | events.rounding_matters
        lower, upper = (
            np.where(is_wide, shares(codes, e), upper) for e in (events.lower, events.upper)
        )
    is_point, is_cell = (
        (counts > 0) & (lower == upper) & (upper > 0),
        (counts > 0) & (lower < upper),
    )
    n_points, sum_of_logs = counts[is_point].sum(), counts[is_point] @ np.log(upper[is_point])
    counts, log_upper = counts[is_cell], np.log(upper[is_cell])
    log_ratios = np.log(np.maximum(lower[is_cell], 1e-300)) - log_upper
    log_ratios[lower[is_cell] == 0] = -np.inf

    def terms(shape: float) -> tuple[float, float]:
        # With the cumulative rate t^shape, an exact time has the density shape t^shape / t, whose 1
        # / t is free of the shape. A cell has upper^shape (1 - (lower / upper)^shape).
        in_cells = counts @ (shape * log_upper + np.log(-np.expm1(shape * log_ratios)))
        fit = n_points * np.log(shape) + shape * sum_of_logs + in_cells
        return fit, max((ends**shape - begins**shape).sum(), 1e-300)

    return terms


def _within(logs: Array, fits: Array, tail: float) -> tuple[float, float]:
    """Return the values whose likelihood ratio passes, from a grid of their logarithms."""
    # The signed root of twice the log ratio is about normal, and near enough to a straight line to
    # interpolate.
    roots = np.sign(np.arange(len(fits)) - fits.argmax()) * np.sqrt(2 * (fits.max() - fits))
    score = special.ndtri(tail)
    low, high = np.exp(np.interp([score, -score], roots, logs, left=-np.inf, right=np.inf))
    return float(low), float(high)


@describes("power_law", "a power law")
def _describe(model: dict[str, Any], formatter: Formatter) -> str:
    shape, own = model["shape"], model.get("shape_with_own_scales")
    if model.get("is_part"):
        way = "rises" if shape[0] > 1 else "falls"
        return f"The rate {way} with age, as a power law of shape {numbers(shape[:1])[0]}."
    # Where old and young units differ in their rates, one scale for all invents a trend.
    if own and not own[1] <= shape[0] <= own[2]:
        return (
            f"With a scale for each unit, the rate {_trend(*own)}. One scale for all gives a shape "
            f"of {numbers(shape[:1])[0]}, which reflects how the units differ; do not rely on it."
        )
    scope = " over the fleet" if "fleet_mtbf" in model else ""
    mtbf = formatter.time(*model.get("fleet_mtbf", model["mtbf"]), named=False)
    return f"The rate {_trend(*shape)}. The {formatter.mean_name}{scope} is now {mtbf}."


def _trend(shape: float, low: float, high: float) -> str:
    trend = "rises" if low > 1 else "falls" if high < 1 else "has no clear trend"
    return "{} (shape {}, 95% interval {} to {})".format(trend, *numbers([shape, low, high]))
