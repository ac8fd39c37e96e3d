"""Results as plain data for pickles, and the migration of format 1."""

from dataclasses import fields
from types import SimpleNamespace
from typing import Any

import numpy as np

from expgof._engine.result import Batch, FitResult
from expgof._laws.exact import (
    FLaw,
    InversionLaw,
    KolmogorovLaw,
    LogMeanLaw,
    RangeRatioLaw,
    SimplexLaw,
)
from expgof._laws.lifetimes import Observations
from expgof._laws.pearson import MomentLaw, Rescaled, TypeIV
from expgof._laws.quadratic import QuadraticLaw
from expgof._laws.rate import RateLikelihood
from expgof._laws.simulated import EmpiricalLaw, InterpolatedLaw, JointLaw
from expgof._preparation.samples import Provenance

# The keys and the classes' field names are the stored format. A new field needs a default.
_KINDS: dict[str, type] = {
    "result": FitResult,
    "batch": Batch,
    "provenance": Provenance,
    "observations": Observations,
    "rate likelihood": RateLikelihood,
    "empirical law": EmpiricalLaw,
    "F law": FLaw,
    "interpolated law": InterpolatedLaw,
    "inversion law": InversionLaw,
    "joint law": JointLaw,
    "Kolmogorov law": KolmogorovLaw,
    "log mean law": LogMeanLaw,
    "moment law": MomentLaw,
    "Pearson IV law": TypeIV,
    "quadratic law": QuadraticLaw,
    "range ratio law": RangeRatioLaw,
    "rescaled law": Rescaled,
    "simplex law": SimplexLaw,
}
_NAMES = {cls: name for name, cls in _KINDS.items()}
_KIND = "expgof kind"


def to_plain(value: Any) -> Any:
    """Return a result as dicts, lists and arrays. Laws that are not ours stay as they are."""
    if type(value) in (list, tuple):
        return type(value)(map(to_plain, value))
    if type(value) not in _NAMES:
        return value
    return {_KIND: _NAMES[type(value)]} | {k: to_plain(v) for k, v in vars(value).items()}


def from_plain(value: Any) -> Any:
    """Undo `to_plain`."""
    if type(value) in (list, tuple):
        return type(value)(map(from_plain, value))
    if type(value) is not dict or _KIND not in value:
        return value
    instance: Any = object.__new__(_KINDS[value[_KIND]])
    vars(instance).update({k: from_plain(v) for k, v in value.items() if k != _KIND})
    return instance


class Outcome(SimpleNamespace):
    """Holds the fields of a class of format 1, until they are migrated."""

    def sample(self) -> None:
        """Give pickle the method that format 1 names."""


Account = Cells = Outcome


def result_from_format_1(state: dict[str, Any], label: str) -> FitResult:
    """Take the private parts of a fitted test out of its state, and return them as a result."""
    columns, options = state.pop("_columns"), state.pop("_options")
    indices = np.arange(state.pop("_places").shape[1])
    return FitResult(
        label=label,
        tail=state.pop("_tail"),
        loc=options.loc,
        known_rate=options.rate,
        names=columns.names,
        one_dimensional=columns.one_dimensional,
        durations=columns.durations,
        batches=[(indices[where], _batch(old)) for where, old in state.pop("_outcomes")],
        member_labels=tuple(state.get("member_pvalues_", ())),
    )


def _batch(old: Outcome) -> Batch:
    account = old.account
    renamed = {
        "notes": tuple(account.notes),
        "warnings": tuple(account.cautions),
        "why_undefined": account.obstacle,
    }
    if account.redraw is not None:
        renamed["notes"] += ("This stored p-value rests on one draw; fit again to use many.",)
        # Whole steps are geometric, and the stored rate is their estimate.
        step = account.resolution
        exposure = old.n * step / np.expm1(old.rate[0] * step)
        renamed["likelihood"] = RateLikelihood(0, exposure, np.array([step]), np.array([old.n]))
    provenance = Provenance(**_shared_fields(Provenance, account) | renamed)
    return Batch(**_shared_fields(Batch, old), provenance=provenance, members=old.details)


def _shared_fields(cls: Any, old: Outcome) -> dict[str, Any]:
    return {f.name: getattr(old, f.name) for f in fields(cls) if hasattr(old, f.name)}
