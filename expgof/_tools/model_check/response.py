"""The outcome as the user gave it, read together with what the model knows of it."""

from typing import Any, NamedTuple

import numpy as np

from expgof._data.frames import column_names
from expgof._data.inputs import check_same_order, read_columns
from expgof._tools.model_check.curves import SurvivalCurves
from expgof._tools.model_check.wrappers import core_of
from expgof._tools.models import is_from
from expgof._tools.response import Outcome, is_structured, read_response
from expgof._utils.notes import Note, note


class Response(NamedTuple):
    """An outcome, and how it was read."""

    outcome: Outcome
    #: Whether the times were durations, which are now seconds.
    has_durations: bool
    notes: list[Note]


def response_for(estimator: Any, X: Any, y: Any, event: Any, entry: Any, owner: str) -> Response:
    """Return the checked outcome of the rows of X. By default, event is the model's own column."""
    core = core_of(estimator)
    notes: list[Note] = []
    if event is None and not is_structured(y):
        event, notes = _own_event(core, X)
    outcome = read_response(X, y, event, entry, owner)
    has_durations = not is_structured(y) and read_columns(y, "y").durations
    if isinstance(core, SurvivalCurves):
        check_same_order(core, "survival", X if hasattr(X, "iloc") else y)
        if core.has_durations != has_durations:
            raise TypeError(
                "Only one of y and the curves' times holds durations; give both in the same form."
            )
    return Response(outcome, has_durations, notes)


def _own_event(core: Any, X: Any) -> tuple[Any, list[Note]]:
    """Return the column that a fitted model took as its event flags, if X has it."""
    flags = None
    if is_from("lifelines", core) and hasattr(core, "params_"):
        name, flags = getattr(core, "event_col", None), getattr(core, "event_observed", None)
        if name in (column_names(X) or ()):
            return X[name], [note("own event", name=name)]
    elif is_from("statsmodels", core):
        flags = getattr(getattr(core, "model", None), "status", None)
    return None, [] if flags is None or np.all(flags) else [note("no event")]
