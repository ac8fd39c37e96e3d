"""One verdict on whether events are a Poisson process."""

from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from expgof._base import ExponentialityTest
from expgof._data.dataset import Dataset
from expgof._data.options import preparation_of, require_default_preparation
from expgof._fitted import adopt, rate_intervals, result_of, set_attributes
from expgof._inference.bootstrap import ParametricBootstrap
from expgof._inference.columns import FitResult
from expgof._inference.evaluation import evaluate
from expgof._inference.null.selection import check_settings
from expgof._inference.null.sequential import Bootstrap
from expgof._inference.result import Part, Result
from expgof._inference.statistic import statistic_of
from expgof._registry import resolve_test
from expgof._reporting.events import about_process
from expgof._reporting.lifetimes import by_column, formatter_for
from expgof._reporting.report import Report, SummaryMixin
from expgof._utils.arguments import argument
from expgof._utils.estimators import unfitted
from expgof._utils.multiplicity import fisher
from expgof._utils.types import Array, Flags, Floats, RandomState
from expgof._utils.types import Counts as Sizes
from expgof.process._log.clock import with_inferred_clock
from expgof.process._log.counts import Counts
from expgof.process._log.events import Events, RoundedGaps
from expgof.process._models.base import Intensity, fit_model
from expgof.process._models.constant import Constant
from expgof.process._models.names import resolve_model
from expgof.process._statistics.base import EventsInOrder, result_for
from expgof.process._statistics.classical import change_points
from expgof.process._statistics.diagnosis import DIAGNOSED, departures, drift, explanation
from expgof.process._statistics.dispersion import DispersionTest
from expgof.process._statistics.draws import over_draws
from expgof.process._statistics.joint import (
    PARTS,
    JointTest,
    is_fleet,
    joined,
    on_order,
    with_dependence,
)
from expgof.process._statistics.result import result_of_log

# Gaps that are mostly 0 are differences of stamps, whatever else rounding could have made them.
_MOSTLY_TIED = 2.0


_READERS: dict[str, Any] = {
    "pvalue_": attrgetter("pvalue"),
    "statistic_": attrgetter("statistic"),
    "pvalue_stderr_": attrgetter("stderr"),
    "pvalue_is_bound_": attrgetter("is_bound"),
    "rate_pvalue_": attrgetter("rate_pvalue"),
    "rate_": attrgetter("rate"),
    "n_samples_": attrgetter("n"),
    "n_missing_": attrgetter("provenance.n_missing"),
    **{f"{part}_pvalue_": lambda found, part=part: found.parts[part].pvalue for part in PARTS},
}


class _Outcome(NamedTuple):
    """What the joint test found on one log."""

    found: Result
    events: Events
    #: The result of the test of shape on gaps as the user gave them.
    shape: Result | None = None
    model: Any = None
    #: Each stratum's exposure, if a model weights it.
    exposures: Array | None = None

    def reported(self, known_rate: float | None) -> Result:
        """Return the result with the log's rate, and with the parts that are public."""
        parts = {name: self.found.parts.get(name, Part(np.nan)) for name in PARTS}
        result = result_of_log(
            self.found._replace(parts=parts), self.events, known_rate, self.exposures
        )
        return _with_rate(result, self.shape, self.events)

    def shape_test(self) -> Any:
        """Return the test of shape, fitted; for counts, that of their dispersion."""
        return self.found.tested.shape_test or _dispersion_test(self.found, self.events)


class _JointAttributes:
    pvalue_: Floats
    statistic_: Floats
    pvalue_stderr_: Floats
    pvalue_is_bound_: Flags
    shape_pvalue_: Floats
    order_pvalue_: Floats
    trend_pvalue_: Floats
    dependence_pvalue_: Floats
    rate_pvalue_: Floats
    rate_: Floats
    n_samples_: Sizes
    n_missing_: Sizes
    stratum_rates_: dict[Any, Floats]
    equal_rates_pvalue_: Floats


@dataclass(kw_only=True, repr=False, eq=False)
class PoissonProcessTest(SummaryMixin, EventsInOrder, _JointAttributes):
    """Test that events come from a Poisson process, of constant rate or given a model of it.

    A test of the gaps' shape is joined by Fisher's method to a rank test of their order, which is
    independent of it. The rank test takes the smallest p-value of three statistics, for a trend or
    change, for neighbouring gaps, and for clustering, and is calibrated on their joint
    distribution. A fleet adds each event's place in its window. Counts, and stamps on a coarse
    clock, take the smallest p-value of dispersion, trend and runs.

    Parameters
    ----------
    test : str or ExponentialityTest, default=None
        The test of shape. None is the omnibus test.
    intensity : {"constant", "power_law", "steps", "smooth"} or model, default="constant"
        The rate under the hypothesis. "smooth" is any slow change. A model is an
        :class:`Intensity`, such as ``Periodic("day")``, or any object with ``fit(log)`` and
        ``cumulative(t)``. A copy of it is fitted, unless it is a ``FrozenEstimator``.
    n_resamples : int, default=999
        The most logs to simulate and refit, where no exact transform allows for the fit.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the simulations.
    n_jobs : int, default=None
        The number of workers, -1 for all cores. The result does not depend on it.
    progress : bool or "auto", default="auto"
        Whether to show a progress bar; "auto" shows one for long runs.
    nan_policy, loc, rate, resolution, rounding : optional
        As for :class:`expgof.ExponentialityTest`. Use ``rate=1`` for rescaled gaps.
    cutoff : None
        A log cannot be truncated, so any other value is refused.

    Attributes
    ----------
    pvalue_, pvalue_stderr_, pvalue_is_bound_
        The joint p-value, its simulation error, and whether it is only a bound.
    statistic_ : float
        Fisher's statistic, -2 times the sum of the logarithms of its parts; for counts, Pearson's.
    shape_pvalue_, order_pvalue_, rate_pvalue_ : float
        Those parts; the last is NaN unless `rate` is given. For counts, shape is dispersion.
    trend_pvalue_, dependence_pvalue_ : float
        The p-values of a trend or change alone, and of dependence between gaps alone.
    change_point_ : int or None
        The number of gaps before the likeliest change of rate; None with strata.
    rate_ : float
        The number of events over the time observed.
    stratum_rates_, equal_rates_pvalue_
        With strata: the rate of each, and the p-value of the hypothesis that they do not differ.
    intensity_ : model or None
        The fitted model, or for 2-D gaps a list of them; None for "constant" and "smooth".
    n_samples_, n_missing_ : int
        How many gaps were tested for order, and how many were omitted.
    test_ : estimator
        The test of shape, fitted. An unfinished gap counts as whole in it, which is exact.

    See Also
    --------
    explain : Finds a model after a rejection.
    LaplaceTest : Tests for a trend alone.
    expgof.OmnibusTest : Tests the shape of the gaps alone.

    Notes
    -----
    The test sees gaps that are not exponential, a trend, a change, and dependence between gaps. It
    is not aimed at cycles, and can miss a weak one. Small p-values reject; `summary` says in which
    way. With a fitted `intensity`, the p-value allows for the fit, by an exact transform or by a
    parametric bootstrap.

    Examples
    --------
    >>> from expgof import datasets
    >>> from expgof.process import PoissonProcessTest
    >>> test = PoissonProcessTest().fit_times(datasets.load_coal_dates())
    >>> test.pvalue_ < 1e-6, test.change_point_
    (True, 124)
    """

    _stored_names: ClassVar = {"_result_": "result"}

    test: str | ExponentialityTest | None = field(default=None, kw_only=False)
    intensity: Any = "constant"
    n_resamples: int = 999
    random_state: RandomState = 0
    n_jobs: int | None = None
    progress: bool | str = "auto"

    def rate_interval(self, confidence_level: float = 0.95) -> tuple[Floats, Floats]:
        """Return the confidence interval (low, high) of the rate, assuming a Poisson process.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance that the interval holds the true value.

        Returns
        -------
        tuple of float or ndarray
            The low and the high end; arrays after a fit on 2-D data.
        """
        return rate_intervals(result_of(self), confidence_level)

    def __expgof_result__(self) -> FitResult:
        check_is_fitted(self)
        return self._result_

    def __expgof_fit__(self, logs: list[Events], data: Dataset | None) -> FitResult:
        test, model, settings = self._shape_test(), self._model(logs), Bootstrap.of(self)
        # Within a log, the clock has been dealt with, and times are in the log's unit.
        resolution = None if self.resolution is None else "auto"
        joint = JointTest(unfitted(test, resolution=resolution, rate=self.rate))
        if type(model) is Constant:
            test, outcomes = self._test_constant_rate(logs, data, test, joint)
        else:
            outcomes = [_test_given(model, events, joint, settings) for events in logs]
        batches = [each.reported(self.rate) for each in outcomes]
        result = result_for("PoissonProcessTest", self, batches, logs, data)
        first, models = outcomes[0], [each.model for each in outcomes]
        self.test_ = first.shape_test() if len(logs) == 1 and first.shape is None else test
        self.intensity_ = first.model if result.one_dimensional or first.model is None else models
        self._adopt(result)
        self.change_point_: Sizes | None = change_points(logs, result)
        return result

    def _test_constant_rate(
        self, logs: list[Events], data: Dataset | None, test: ExponentialityTest, joint: JointTest
    ) -> tuple[ExponentialityTest, list[_Outcome]]:
        """Gaps that the user gave are tested for shape as lifetimes are, all columns at once."""
        shapes: list[Result | None] = [None] * len(logs)
        are_fleets = [data is None or is_fleet(events.gap_series()) for events in logs]
        if data is not None and are_fleets != [True]:
            whole, test = data.without_censoring(), unfitted(test, **preparation_of(self))
            adopt(test, found := evaluate(statistic_of(test), whole), whole)
            shapes = [None if is_one else found[j] for j, is_one in enumerate(are_fleets)]
        outcomes = []
        for events, shape in zip(logs, shapes, strict=True):
            if self._is_counts(events, shape):
                events, shape = _as_stamps(events), None
            # The name has always left `intensity_` at None.
            model = (
                None if self.intensity == "constant" else fit_model(Constant(), events).estimator
            )
            outcomes.append(_Outcome(_diagnosed(events, joint, shape), events, shape, model))
        return test, outcomes

    def _model(self, logs: list[Events]) -> Intensity:
        if type(model := resolve_model(self.intensity)) is Constant:
            return model
        if self.rate is not None or any(events.provenance.loc for events in logs):
            name = "loc" if self.rate is None else "rate"
            raise ValueError(
                f"{argument(name)} cannot be combined with {argument('intensity')}; leave one out."
            )
        if any(isinstance(events, RoundedGaps) for events in logs):
            raise ValueError(
                "Coarsely rounded gaps, or times up, cannot be combined with "
                f"{argument('intensity')}. Give the times of the events themselves, or record "
                "them more finely."
            )
        return model

    def _shape_test(self) -> ExponentialityTest:
        test = resolve_test(self.test)
        require_default_preparation(test, "PoissonProcessTest")
        check_settings(test)
        if isinstance(test.null, ParametricBootstrap):
            raise ValueError(
                "ParametricBootstrap would calibrate the shape alone, and not the order. Give it "
                "to a test of shape by itself."
            )
        return test

    def _is_counts(self, events: Events, shape: Result | None) -> bool:
        if not isinstance(events, RoundedGaps) or events.gaps is None or events.provenance.loc:
            return False
        per_step = events.gap_step * events.n_events / events.spans.sum()
        is_undefined = shape is not None and np.isnan(shape.pvalue)
        return is_undefined or (per_step >= _MOSTLY_TIED and self.rounding == "unknown")

    def _adopt(self, result: FitResult) -> None:
        self._result_ = result
        set_attributes(self, result, _READERS)
        for name in ("stratum_rates_", "equal_rates_pvalue_"):
            if hasattr(self, name) and not hasattr(self.test_, name):
                setattr(self.test_, name, getattr(self, name))

    def __expgof_report__(self) -> Report:
        result = result_of(self)
        return by_column(result, lambda j: about_process(result, j, formatter_for(result)))


def _diagnosed(events: Events, joint: JointTest, shape: Result | None) -> Result:
    """Return the result under a constant rate, with the facts on how the log departs."""
    if shape is None:
        found = joint(events)
    else:
        order = over_draws(events, on_order) if events.step else on_order(events.gap_series())
        found = joined(shape, order)
    found = with_dependence(found).with_findings(**drift(events))
    if min(found.pvalue, 2 * found.parts["order"].pvalue) <= DIAGNOSED:
        free = replace(joint, test=unfitted(joint.test, rate=None))
        return found.with_findings(**departures(found) | explanation(found, events, free))
    return found


def _test_given(
    model: Intensity, events: Events, joint: JointTest, settings: Bootstrap
) -> _Outcome:
    """Return the outcome under a model, with what that model leaves unexplained."""
    fitted = fit_model(model, events)
    found = fitted.test(joint, settings).with_findings(model=fitted.facts())
    if found.pvalue <= DIAGNOSED:
        left = departures(found._replace(parts=found.findings.get("nominal", found.parts)))
        # What a model leaves has no direction in time.
        found = found.with_findings(**left | ({"trend": 0} if "trend" in left else {}))
    return _Outcome(found, fitted.events, None, fitted.estimator, fitted.exposures())


def _as_stamps(events: Events) -> Events:
    """Return the log of the stamps whose differences some whole gaps are."""
    strata, nowhere = np.arange(len(events.starts)), np.full(len(events.starts), np.nan)
    rows = np.insert(np.arange(len(events.codes)), events.codes.searchsorted(strata), -1)
    codes = np.repeat(strata, events.totals + 1)
    times, ends = np.append(events.times, 0.0)[rows], np.where(events.closes, np.nan, events.ends)
    raw = events.take(rows, codes=codes, times=times, starts=nowhere, ends=ends)
    return with_inferred_clock(raw.as_exact(), events.step)


def _dispersion_test(verdict: Result, events: Events) -> DispersionTest:
    assert isinstance(verdict.tested.data, Counts)
    test = DispersionTest(null="pearson" if verdict.method == "pearson" else "auto")
    batch = result_of_log(
        test.judge_counts(verdict.tested.data),
        replace(events, source=events.source._replace(labels=None)),
        None,
    )
    result = result_for("DispersionTest", test, [batch], [events], None)
    return adopt(test, replace(result, tail="two-sided"), None)


def _with_rate(found: Result, shape: Result | None, events: Events) -> Result:
    """With a known rate, Fisher's method takes it as a third part beside shape and order."""
    if found.method != "fisher" or np.isnan(found.rate_pvalue):
        return found
    # The test of shape knows how gaps were rounded, but takes an unfinished one for an event.
    rate_pvalue = shape.rate_pvalue if shape and events.closes.all() else found.rate_pvalue
    log_product = np.log(rate_pvalue) - found.statistic / 2
    pvalue, stderr = fisher(log_product, 3, found.stderr / found.pvalue)
    return found._replace(
        statistic=-2 * log_product, pvalue=pvalue, rate_pvalue=rate_pvalue, stderr=stderr
    )
