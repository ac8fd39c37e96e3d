"""The models that `explain` and `compare_intensities` choose from, each fitted to a log."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from expgof._utils.estimators import unfitted
from expgof.process._log.events import Events
from expgof.process._lookalikes import lookalikes, wandering_row
from expgof.process._models.base import Intensity, fit_model
from expgof.process._models.constant import Constant
from expgof.process._models.dead_time import DeadTime
from expgof.process._models.hawkes import Hawkes
from expgof.process._models.log_linear import LogLinear
from expgof.process._models.names import default_candidates, resolve_model
from expgof.process._models.overdispersed import Overdispersed
from expgof.process._models.renewal import Renewal
from expgof.process._selection import (
    STRONG_BIC,
    Candidate,
    note_if_needless,
    rank,
    row_of,
    row_of_fit,
)

# With more events in a tick, little is known of their gaps.
_MOST_PER_TICK = 0.5


def listed_candidates(events: Events, models: Mapping[str, Any], alpha: float) -> list[Candidate]:
    """Return each model of a list; one that the log does not suit has the reason as its note."""
    found = []
    for name, model in models.items():
        try:
            found.append(_fitted(str(name), model, events))
        except ValueError as error:
            found.append(Candidate(model, None, row_of(str(name), note=str(error))))
    # A week that fits little better than a day is a daily cycle.
    cycles = [
        each.row for each in found if each.name.startswith("periodic") and not each.row["note"]
    ]
    for k, row in enumerate(cycles):
        if any(
            row["bic"] > shorter["bic"] - STRONG_BIC and shorter["bic"] < row["bic"] + STRONG_BIC
            for shorter in cycles[:k]
        ):
            row["note"] = "a shorter cycle fits as well"
    with suppress(ValueError):
        constant = _fitted("constant", Constant(), events)
        for each in found:
            note_if_needless(each.row, constant.row, "it", alpha)
    return found


def rate_candidates(events: Events, periods: Sequence[Any] | None, alpha: float) -> list[Candidate]:
    """Return a constant rate, growth, steps, each cycle by itself, and last any slow change."""
    *found, smooth = listed_candidates(events, default_candidates(events, periods), alpha)
    best = min(found, key=_rank_if_usable)
    if smooth.fitted is not None and found[0].fitted is not None and best is not found[0]:
        smooth = smooth._replace(row=wandering_row("smooth", found[0].fitted))
    return [*found, smooth]


def all_candidates(
    rates: list[Candidate], periods: Sequence[Any] | None, alpha: float
) -> list[Candidate]:
    """Return those, cycles with a trend, and each dependence on the likeliest baselines; by BIC."""
    *curves, smooth = rates
    constant, *others = (each._replace(model=resolve_model(each.model)) for each in curves)
    if constant.fitted is None:
        return [constant]
    events = constant.fitted.events
    baselines = {each.name: each for each in others if each.fitted and each.row["n_parameters"] > 1}
    regression = _regression(events, periods)
    for each in regression:
        note_if_needless(each.row, constant.row, "it", alpha)
        # Harmonics say more than `Periodic`, which may have steps, unless that fits far better.
        reach = each.row["bic"] - STRONG_BIC
        baselines = {
            name: other
            for name, other in baselines.items()
            if not name.startswith("periodic") or other.row["bic"] < reach
        }
        baselines.setdefault(each.name, each)
    cycles = [each for each in regression if each.fitted and each.fitted.estimator.periods_]
    best = sorted(baselines.values(), key=_rank_if_usable)[:1]
    wrapped = {each.name: each for each in (constant, *best, *cycles)}
    found = [constant, *baselines.values(), *_with_dependence(list(wrapped.values()), alpha)]
    found += lookalikes(constant, min(found, key=_rank_if_usable), smooth)
    return sorted(found, key=lambda each: rank(each.row))


def _fitted(name: str, model: Any, events: Events) -> Candidate:
    fitted = fit_model(resolve_model(model), events)
    return Candidate(model, fitted, row_of_fit(name, fitted))


def _rank_if_usable(candidate: Candidate) -> float:
    return np.inf if candidate.row["note"] else rank(candidate.row)


def _regression(events: Events, periods: Sequence[Any] | None) -> list[Candidate]:
    """Return the cycles and the trend that the log has, if any. One cycle has its own name."""
    try:
        found = _fitted("log_linear", LogLinear("auto" if periods is None else periods), events)
    except ValueError:
        if periods is not None:  # A period that the user named must suit the log.
            raise
        return []
    assert found.fitted is not None
    terms = found.fitted.estimator
    if not terms.degree_ and len(terms.periods_) == 1:
        found.row["intensity"] = f"periodic({terms.periods_[0]})"
    return [found] if found.row["n_parameters"] > 1 else []


def _dependences(events: Events) -> Iterator[tuple[str, Intensity]]:
    yield "hawkes", Hawkes()
    yield "dead_time", DeadTime()
    if events.events_per_bin < _MOST_PER_TICK:
        yield "renewal", Renewal()
    if events.is_binned:
        yield "overdispersed", Overdispersed()
    width = np.median(-np.subtract(*events.edges)) / events.scale.second
    if events.scale.are_dates and width < 86_400 / 2:
        yield "overdispersed(day)", Overdispersed(by="day")


def _with_dependence(baselines: list[Candidate], alpha: float) -> Iterator[Candidate]:
    """Yield each dependence on each baseline, of which the first is the constant one."""
    assert baselines[0].fitted is not None
    for name, plain in _dependences(baselines[0].fitted.events):
        alone = None
        for base in baselines[: 1 if isinstance(plain, Renewal) else None]:
            # Each model refuses the logs that cannot show it.
            with suppress(ValueError):
                found = _on_baseline(name, plain, base)
                note_if_needless(found.row, base.row, "its dependence", alpha)
                if base is baselines[0]:
                    alone = found
                elif alone is not None:
                    note_if_needless(found.row, alone.row, "its baseline", alpha)
                is_likely = not found.row["note"] and found.row["bic"] < base.row["bic"]
                yield _pruned(found, base, name, plain) if is_likely else found


def _on_baseline(name: str, plain: Intensity, base: Candidate) -> Candidate:
    """Return a dependence, whose likelihood is its baseline's and what it gains on that."""
    assert base.fitted is not None
    model, prefix = plain, ""
    if base.name != "constant":
        model = unfitted(plain, baseline=base.model)
        prefix = "log_linear+" if isinstance(base.model, LogLinear) else f"{base.name}+"
    fitted = fit_model(model, base.fitted.events)
    own = fitted.n_parameters - fitted.baseline().n_parameters  # type: ignore[union-attr]
    size, fit = base.row["n_parameters"] + own, base.row["log_likelihood"] + fitted.gain()
    row = row_of(
        prefix + name, size, fit, fitted.events.counted.sum(), fitted.facts().get("objection", "")
    )
    return Candidate(model, fitted, row)


def _pruned(found: Candidate, base: Candidate, name: str, plain: Intensity) -> Candidate:
    """Drop the cycles, or the trend, that only a baseline without the dependence needs."""
    assert base.fitted is not None
    if not isinstance(terms := base.fitted.estimator, LogLinear):
        return found
    periods, degree = terms.periods_, terms.degree_
    smaller = [(periods[:k] + periods[k + 1 :], degree) for k in range(len(periods))]
    smaller += [(periods, lower) for lower in (0, 1) if lower < degree]
    for own, trend in smaller:
        if own or trend:
            simpler = _fitted("log_linear", LogLinear(own, trend), base.fitted.events)
            if (option := _on_baseline(name, plain, simpler)).row["bic"] < found.row["bic"]:
                return _pruned(option, simpler, name, plain)
    return found
