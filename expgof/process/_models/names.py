"""The models by name, and those that a comparison tries by default."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from expgof.process._log.events import Events
from expgof.process._models.adapters import DuckTyped, Frozen, FrozenIntensity
from expgof.process._models.base import Intensity
from expgof.process._models.constant import Constant
from expgof.process._models.periodic import Periodic
from expgof.process._models.power_law import PowerLaw
from expgof.process._models.smooth import Smooth
from expgof.process._models.steps import Steps

NAMED: dict[str, Callable[[], Intensity]] = {
    "constant": Constant,
    "power_law": PowerLaw,
    "steps": Steps,
    "smooth": Smooth,
}


def resolve_model(intensity: Any) -> Intensity:
    """Return the unfitted model that a parameter stands for."""
    if isinstance(intensity, Intensity):
        return intensity
    if isinstance(intensity, str) and intensity in NAMED:
        return NAMED[intensity]()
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
