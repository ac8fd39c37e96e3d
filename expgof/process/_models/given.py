"""The verdict on a log, given a model of its rate that is fitted to it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from expgof._inference.null.sequential import Bootstrap, calibrate
from expgof._inference.result import Part, Result
from expgof._inference.statistic import statistic_of
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.text import counted
from expgof._utils.types import Array
from expgof.process._log.counts import Counts, tabulated
from expgof.process._log.events import Events
from expgof.process._log.series import GapSeries
from expgof.process._models.base import Compensator, Fitted, fit_model
from expgof.process._models.power_law import PowerLaw, has_exact_transform, spacings
from expgof.process._models.simulation import Simulator
from expgof.process._models.smooth import judge_smooth
from expgof.process._models.steps import Steps
from expgof.process._statistics.diagnosis import DIAGNOSED, departures
from expgof.process._statistics.joint import PARTS, JointTest, with_dependence

_NAMED: dict[str, Callable[[], Any]] = {"power_law": PowerLaw, "steps": Steps}
_LEAST_EVENTS = 6


def resolve_model(intensity: Any) -> Any:
    """Return the model that a parameter stands for. "constant" and "smooth" need none."""
    if isinstance(intensity, str) and intensity in ("constant", "smooth", *_NAMED):
        return _NAMED[intensity]() if intensity in _NAMED else intensity
    is_model = all(callable(getattr(intensity, name, None)) for name in ("fit", "cumulative"))
    if isinstance(intensity, type) or not is_model:
        raise ValueError(
            "intensity must be 'constant', 'power_law', 'steps', 'smooth', or an object with fit "
            f"and cumulative, such as Periodic('day'); got {intensity!r:.60}."
        )
    return intensity


class Given(NamedTuple):
    """The verdict, the events as the model takes them, each stratum's exposure, and the model."""

    verdict: Result
    events: Events
    exposures: Array
    model: Any


def judge_given(model: Any, events: Events, judge: JointTest, settings: Bootstrap) -> Given:
    """Return the verdict under a model or "smooth", with what that model leaves unexplained."""
    facts: dict[str, Any] = {"kind": "smooth"}
    if model == "smooth":
        # With the rate unknown, only strata that were watched together compare.
        are_alike = not np.ptp([events.starts, events.ends, events.spans], axis=1).any()
        verdict, exposures, model = judge_smooth(events, judge), events.spans * are_alike, None
    else:
        verdict, fitted = _judge_fitted(model, events, judge, settings)
        model, events, facts = fitted.model, fitted.events, fitted.facts()
        exposures = events.rescale(fitted.compensator).spans
    verdict = verdict.with_findings(model=facts)
    if verdict.pvalue <= DIAGNOSED:
        left = departures(verdict._replace(parts=verdict.findings.get("nominal", verdict.parts)))
        # What a model leaves has no direction in time.
        verdict = verdict.with_findings(**left | ({"trend": 0} if "trend" in left else {}))
    return Given(verdict, events, exposures, model)


def _judge_fitted(
    model: Any, events: Events, judge: JointTest, settings: Bootstrap
) -> tuple[Result, Fitted]:
    """Return the verdict, which allows for the fit; and the fitted model."""
    fitted = fit_model(model, events)
    if (n := fitted.events.counted.sum()) < _LEAST_EVENTS:
        raise SampleSizeError(
            f"A test of {type(model).__name__} needs at least {_LEAST_EVENTS} events, and the log "
            f"has {counted(n, 'event')}."
        )
    events = as_simulated(fitted, judge)
    if type(model) is PowerLaw and has_exact_transform(events):
        verdict = judge.on_times(events.rescale(fitted.compensator), _on_spacings)
        return with_dependence(verdict).with_method("log spacings"), fitted
    judge = replace(judge, is_nominal=True)
    observed = _nominal(events, fitted.compensator, judge)
    if np.isnan(observed.pvalue):
        return observed, fitted
    # Given the totals that settle the fit, the law is exact and every refit would be the same.
    groups = fitted.sufficient(events) if events.is_binned and events.ticks is None else None
    settled = None if groups is None else fitted.compensator
    simulate = Simulator(events, fitted.compensator, groups)
    replicate = partial(_replicate, simulate, model, settled, judge)
    found = calibrate(
        observed.pvalue, replicate, lambda rows: np.array([r[0] for r in rows]), settings
    )
    own, drawn = _pvalues(observed), np.array(found.replicates)
    extremes = (drawn <= own * (1 + 1e-9)).sum(axis=0)[1:]
    parts = {
        k: Part((e + 1) / (len(drawn) + 1), not e) for k, e in zip(PARTS, extremes, strict=True)
    }
    method = "logs refitted" if groups is None else "logs given totals"
    # The nominal parts tell strong departures apart, where the calibrated ones are all at a bound.
    calibrated = found.applied_to(observed, method).with_findings(nominal=observed.parts)
    return calibrated._replace(parts=parts), fitted


def as_simulated(fitted: Fitted, judge: JointTest | None = None) -> Events:
    """Return the events as a table if they are counts, and with no clock if it is harmless."""
    events = fitted.events
    if events.is_binned:
        return tabulated(events)
    if events.ticks is None:
        return events
    harmless = np.inf if judge is None else statistic_of(judge.test).harmless_step(events.n_events)
    pooled = np.sort(events.one_by_one().times)
    events_per_bin = events.rescale(fitted.compensator).events_per_bin * len(events.starts)
    if events_per_bin > harmless or not np.diff(pooled).all():
        return events
    return replace(events, lower=None, upper=None, ticks=None)


def _on_spacings(judge: JointTest, sequence: GapSeries) -> Result:
    return judge.on_gaps(spacings(sequence))


def _nominal(events: Events, expected: Compensator, judge: JointTest) -> Result:
    """Return the verdict that takes the model for known."""
    rescaled = events.rescale(expected)
    if events.is_binned and events.ticks is None:
        return judge.on_counts(Counts.in_rows(rescaled))
    return judge.on_times(rescaled, lambda judge, sequence: judge.on_gaps(sequence, rescaled))


def _replicate(
    simulate: Simulator,
    model: Any,
    settled: Compensator | None,
    judge: JointTest,
    rng: np.random.Generator,
) -> Any:
    events = simulate(rng)
    return _pvalues(_nominal(events, settled or fit_model(model, events).compensator, judge))


def _pvalues(verdict: Result) -> Any:
    parts = {name: pvalue for name, (pvalue, _) in verdict.parts.items()}
    parts.setdefault("dependence", min(parts.get("neighbours", 1), parts.get("clustering", 1)))
    return np.array([verdict.pvalue, *(parts[name] for name in PARTS)])
