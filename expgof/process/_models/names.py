"""The models by name, and those that a comparison tries by default."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from expgof._utils.estimators import given
from expgof.process._log.events import Events
from expgof.process._models.adapters import DuckTyped, Frozen, FrozenIntensity
from expgof.process._models.base import Intensity
from expgof.process._models.constant import Constant
from expgof.process._models.dead_time import DeadTime
from expgof.process._models.hawkes import Hawkes
from expgof.process._models.log_linear import LogLinear
from expgof.process._models.overdispersed import Overdispersed
from expgof.process._models.periodic import Periodic
from expgof.process._models.power_law import PowerLaw
from expgof.process._models.renewal import Renewal
from expgof.process._models.smooth import Smooth
from expgof.process._models.steps import Steps

NAMED: dict[str, Callable[[], Intensity]] = {
    "constant": Constant,
    "power_law": PowerLaw,
    "steps": Steps,
    "smooth": Smooth,
    "log_linear": LogLinear,
    "hawkes": Hawkes,
    "dead_time": DeadTime,
    "overdispersed": Overdispersed,
    "renewal": Renewal,
}


def resolve_model(intensity: Any) -> Intensity:
    """Return the unfitted model that a parameter stands for."""
    if isinstance(intensity, Intensity):
        return intensity
    if isinstance(intensity, str) and (named := _by_name(intensity)) is not None:
        return named
    is_model = all(callable(getattr(intensity, name, None)) for name in ("fit", "cumulative"))
    if isinstance(intensity, type) or not is_model:
        raise ValueError(
            f"intensity must be {', '.join(map(repr, NAMED))}, or an object with fit and "
            f"cumulative, such as Periodic('day'); got {intensity!r:.60}."
        )
    if isinstance(intensity, FrozenEstimator):
        is_ours = isinstance(intensity.estimator, Intensity)
        return (FrozenIntensity if is_ours else Frozen)(intensity.estimator)
    return DuckTyped(intensity)


def _by_name(name: str) -> Intensity | None:
    """Return the model of a name as `explain` gives it, such as "log_linear+overdispersed(day)"."""
    parts = re.fullmatch(r"(?:(.+)\+)?(\w+)(?:\((day|week|year|stratum)\))?", name)
    if parts is None:
        return None
    baseline, kind, period = parts.groups()
    if kind == "periodic" and period and not baseline:
        return Periodic(period)
    if kind not in NAMED or (period and kind != "overdispersed"):
        return None
    model = NAMED[kind]().set_params(**given(by=period))
    if baseline is None:
        return model
    return (
        model.set_params(baseline=resolve_model(baseline))
        if "baseline" in model.get_params()
        else None
    )


def default_candidates(events: Events, periods: Sequence[Any] | None) -> dict[str, Any]:
    """Return a constant rate, growth, steps, each cycle by itself, and any slow change."""
    if periods is None:
        periods = ("day", "week", "year") if events.scale.are_dates else ()
    if isinstance(periods, str) or not np.ndim(periods):
        raise TypeError(f"periods must be a list, such as [{periods!r}].")
    cycles = {f"periodic({period})": Periodic(period) for period in periods}
    return (
        {name: name for name in ("constant", "power_law", "steps")} | cycles | {"smooth": "smooth"}
    )
