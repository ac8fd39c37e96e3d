"""From fitted models to a forecast: the error of the fit and of the choice, and its checks."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import stats

from expgof._inference.null.sequential import Bootstrap, Failure, check_failures
from expgof._registry import resolve_test
from expgof._reporting.forecasts import assumption, failed_check, stand_in
from expgof._reporting.formatter import Formatter
from expgof._utils.checks import check_confidence, check_number
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array
from expgof.process._log.events import Events
from expgof.process._models.forecast import Forecast
from expgof.process._models.predictive import Predictive
from expgof.process._models.simulation import with_fixed_windows
from expgof.process._models.unit_rates import UnitRates
from expgof.process._models.view import ModelView
from expgof.process._models.wandering import drifting_means, local_dispersion
from expgof.process._statistics.joint import JointTest

# The refits for the error of a stated model, of each of several, and of the check on the log.
_REFITS, _REFITS_IN_MIXTURE, _REFITS_IN_CHECK = 200, 24, 16
_TEST_RESAMPLES = 99
# A trend is doubted beyond this share of the observed span.
_FAR = 0.5
# The check forecasts at most this share of the log, at a level that a true model seldom fails.
_HELD_OUT, _CHECK_LEVEL = 0.25, 0.99
# Of a forecast that allows for the choice of its model, this share is that of a drifting rate.
_DRIFT_WEIGHT = 0.5
# However regular the events, the edges of short cells make their counts vary. That is no drift.
_LEAST_DISPERSION = 0.2
# The models whose forecast rests on the time since the last event.
_OF_GAPS = ("renewal", "dead_time")
# A silence is doubted if the model gives it a smaller chance than this.
_OVERDUE = 0.002


def forecast_of(
    model: ModelView,
    horizon: float,
    confidence_level: float,
    seed: int,
    pvalue: float | None = None,
    rivals: Sequence[ModelView] | None = None,
    is_stand_in: bool = False,
) -> Forecast:
    """Return a model's forecast, with the error of its fit from a parametric bootstrap.

    `pvalue` is the model's, if it has been tested. `rivals`, which may be empty, says that the
    data chose the model; the interval then allows for them, and for a drift of the rate.
    `is_stand_in` says that the model is only the nearest to a log that none explains.
    """
    check_number("horizon", horizon, above=0)
    check_confidence(confidence_level)
    events, facts = model.events, model.facts()
    fleet, is_chosen = fleet_of(events), rivals is not None or model.chooses_trend
    own = _predictive(model, horizon, _REFITS_IN_MIXTURE if is_chosen else _REFITS, seed)
    whole = _with_choice(model, own, rivals or (), horizon, seed) if is_chosen else own
    pvalue = _pvalue(model, seed) if pvalue is None else pvalue
    doubts = ["the log rejects this model, so do not rely on its forecast"][: int(pvalue <= 0.05)]
    doubts = [stand_in(facts)] if is_stand_in else doubts
    doubts += [*_doubts_on_model(model, horizon, is_chosen), *_check(model, horizon, seed)]
    return Forecast(
        mean := float(own.means[0]),
        whole.spread_about(mean),
        horizon=float(horizon),
        confidence_level=confidence_level,
        pvalue=pvalue,
        warnings=tuple(doubts),
        unit=events.scale.name,
    ).__expgof_details__(
        fleet, whole, model.chance_of_event(events, horizon), assumption(facts, is_chosen)
    )


def at_constant_rate(
    n_events: float, exposure: float, horizon: float, confidence_level: float, is_rejected: bool
) -> Forecast:
    """Return the forecast from a count and an exposure alone, as `Constant` makes it."""
    if not n_events:
        raise SampleSizeError(
            "A forecast needs at least one event; use the bound on the rate instead."
        )
    mean = n_events / exposure * horizon
    doubts = ("the data reject a constant rate, so do not rely on this forecast",)
    # The count is Poisson about a mean whose estimate has a relative variance of 1 / n.
    variance = mean + mean**2 / n_events
    found = Forecast(
        mean,
        variance,
        horizon=horizon,
        confidence_level=confidence_level,
        warnings=doubts if is_rejected else (),
    )
    return found.__expgof_details__(
        (1, 1), Predictive.of(mean, variance), None, assumption({"kind": "constant"}, False)
    )


def fleet_of(events: Events) -> tuple[int, int]:
    """Return the number of units that a forecast is for, and that of all units."""
    if not len(events.in_service):
        raise SampleSizeError(
            "No unit is in service when the log ends, so there is nothing to forecast. Leave the "
            "end of a unit blank if it still runs."
        )
    return len(events.in_service), len(events.starts)


def _predictive(model: ModelView, horizon: float, n_refits: int, seed: int) -> Predictive:
    mean, variance = model.future(model.events, horizon)
    if not 0 <= mean < 1e15:
        raise ValueError("This model gives no usable rate so far ahead; use a shorter horizon.")
    if model.facts()["kind"] == "constant" or not mean:
        # A rate from n events has the relative variance 1 / n.
        return Predictive.of(mean, variance + mean**2 / model.events.counted.sum())
    sampler = model.sampler(with_fixed_windows(model.events))

    def replicate(rng: np.random.Generator) -> float:
        return model.refit(sampler(rng)).future(model.events, horizon)[0]

    drawn = Bootstrap(n_refits, seed).replicates(replicate, range(n_refits))
    means = [each for each in drawn if not isinstance(each, Failure)]
    # Short logs often draw too few events to refit.
    if len(means) < n_refits / 2:
        check_failures([each for each in drawn if isinstance(each, Failure)], len(means))
    # By quantiles, since one wild refit would swamp a variance.
    logs = np.log(np.maximum(means, 1e-3 * mean))
    low, high = np.quantile(logs, [0.05, 0.95], method="normal_unbiased")
    # A lognormal factor whose logarithm has the variance s^2 has the relative variance e^(s^2) - 1.
    relative = np.expm1(((high - low) / (2 * stats.norm.ppf(0.95))) ** 2)
    return Predictive.of(mean, variance + mean**2 * float(relative))


def _with_choice(
    model: ModelView, own: Predictive, rivals: Sequence[ModelView], horizon: float, seed: int
) -> Predictive:
    """Mix a model's forecast with its rivals', and with that of a rate that drifts.

    The drift stands for a trend too weak to name, and for further steps. It gets a fixed share, as
    the past of a log cannot rule those out.
    """
    parts = [own]
    for rival in rivals:
        with suppress(ValueError):  # A rival that cannot look so far ahead has no say.
            parts.append(_predictive(rival, horizon, _REFITS_IN_MIXTURE, seed))
    named = Predictive.mixed(parts, np.full(len(parts), 1 / len(parts)))
    return Predictive.mixed(
        [named, _drifting(model, horizon, seed)], [1 - _DRIFT_WEIGHT, _DRIFT_WEIGHT]
    )


def _drifting(model: ModelView, horizon: float, seed: int) -> Predictive:
    """Return the distribution of the count if the rate drifts about what is steady in a model."""
    facts, (mean, variance) = model.facts(), model.future(model.events, horizon)
    if facts.get("begins_new"):
        # Units that were new together fail in waves, which is no drift. About the model's own
        # compensator, counts vary as Poisson's do.
        base, scale = model, 1.0
    else:
        base = UnitRates.of(steady := model.steady()).applied_to(steady)
        # Batches are no drift, but slow clusters may be. So an excess over Poisson's variance is
        # taken out only as far as it shows from one cell to the next.
        most = max(local_dispersion(base), 1.0)
        scale = float(np.clip(model.dispersion(), _LEAST_DISPERSION, most))
    # For gaps, the drift multiplies what is due given the time since the last event.
    means = drifting_means(base, horizon, scale, seed, mean if facts["kind"] in _OF_GAPS else None)
    return Predictive.of_draws(means, min(variance / mean if mean else 1.0, max(scale, 1.0)))


def _doubts_on_model(model: ModelView, horizon: float, is_chosen: bool) -> Iterator[str]:
    events, facts = model.events, model.facts()
    if facts.get("branching_ratio", (0,))[-1] >= 1:
        yield "the branching ratio may be 1 or more, so the process may not be stationary"
    if facts["kind"] in _OF_GAPS:
        yield from _doubts_on_last_gap(model, facts["kind"])
    baseline = facts.get("baseline", facts)
    has_trend = baseline.get("degree", baseline["kind"] not in ("constant", "periodic"))
    if has_trend and horizon > _FAR * np.max(_lengths(events)):
        yield "the forecast carries a trend beyond half of the observed span"
    elif is_chosen and horizon > np.max(_lengths(events)) * (1 + 1e-9):
        yield "the horizon is longer than the log, which cannot show that the rate holds so long"
    elif has_trend and is_chosen:
        yield "the rate has changed within the log, and may not go on as it did at the end"
    if (
        len(events.in_service) < len(events.starts)
        and "baseline" not in facts
        and UnitRates.of(model).factors
    ):
        yield "the units differ in their rates, and those in service were given the fleet's"


def _doubts_on_last_gap(model: ModelView, kind: str) -> Iterator[str]:
    events = model.events
    if kind == "renewal" and _has_recent_outage(events):
        yield (
            "the time since the last event leaves out an outage; if events could come unseen "
            "there, do not rely on a short forecast"
        )
    strata, compensator = events.in_service, model.compensator(events)
    last = np.fmax(events.extremes()[1][strata], events.starts[strata])
    hazards = compensator(strata, events.ends[strata]) - compensator(strata, last)
    # A silence has the chance exp(-hazard), and any of the units could have had it.
    if np.exp(-hazards.max()) * len(strata) < _OVERDUE:
        yield "the last event is far too long ago for this model; the events may have stopped"


def _has_recent_outage(events: Events) -> bool:
    """Tell whether a unit in service had one after its last event, other than that one's repair."""
    codes, lower, _ = events.outages
    is_after = (events.extremes()[1][codes] < lower) & (lower < events.ends[codes])
    return bool(np.any(is_after & np.isin(codes, events.in_service)))


def _check(model: ModelView, horizon: float, seed: int) -> Iterator[str]:
    """Forecast the log's last part from the rest, and say so if that fails."""
    events = model.events
    length = min(horizon, _HELD_OUT * float(np.max(_lengths(events)[events.in_service])))
    earlier, length = _without_last(events, length)
    strata, steady = earlier.in_service, model.steady().compensator(events)
    # Of what the steady model expects in the last part, the share in the time that was observed.
    seen = events.rescale(steady).spans - earlier.rescale(model.steady().compensator(earlier)).spans
    whole = steady(strata, events.ends[strata]) - steady(strata, earlier.ends[strata])
    try:
        share = min(seen[strata].sum() / max(whole.sum(), 1e-300), 1.0)
        _, [mean], [variance] = _predictive(model.refit(earlier), length, _REFITS_IN_CHECK, seed)
    except ValueError:  # The rest of the log is too short to fit.
        return
    # Thinning a count by a share s leaves the variance s^2 variance + s (1 - s) mean.
    thinned = Predictive.of(share * mean, share**2 * variance + share * (1 - share) * mean)
    # An event that ends a window was bound to come.
    count, tail = (
        int((events.counted - events.closes - earlier.counted)[strata].sum()),
        (1 - _CHECK_LEVEL) / 2,
    )
    low, high = thinned.quantile(np.array([tail, 1 - tail]))
    if not low <= count <= high:
        yield failed_check(length, share * mean, count, Formatter(unit=events.scale.name))


def _without_last(events: Events, length: float) -> tuple[Events, float]:
    """Return the log without the last part of each unit in service, and the length of that."""
    lower, upper = events.edges
    # A table is cut between its rows.
    if events.is_binned:
        edges = events.ends.max() - np.unique(lower)
        length = float(edges[np.abs(edges - length).argmin()])
    is_cut = np.isin(np.arange(len(events.ends)), events.in_service) & (_lengths(events) > length)
    ends = np.where(is_cut, events.ends - length, events.ends)
    is_kept = ~is_cut[events.codes] | ((lower + upper) / 2 <= ends[events.codes])
    closes, source = events.closes & ~is_cut, events.source._replace(is_retired=~is_cut)
    return replace(events.take(is_kept, ends=ends, closes=closes), source=source), length


def _lengths(events: Events) -> Array:
    """Return the length of each unit's window, from when the log's observation began."""
    return events.ends - np.maximum(events.starts, events.first_observed)


def _pvalue(model: ModelView, seed: int) -> float:
    joint = JointTest(resolve_test(None))
    try:
        return float(model.test(joint, Bootstrap(_TEST_RESAMPLES, seed)).pvalue)
    except SampleSizeError:
        return np.nan
