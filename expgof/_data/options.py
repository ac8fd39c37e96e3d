"""The options of sample preparation, checked and in the units of the data."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from expgof._compat.storable import Storable
from expgof._data.inputs import to_seconds
from expgof._utils.arguments import argument
from expgof._utils.checks import check_choice, check_number

ROUNDINGS = ("unknown", "down", "nearest", "up")


@dataclass(kw_only=True, repr=False, eq=False)
class PreparationParameters(Storable, BaseEstimator):
    """The parameters of preparation, for the estimators that inherit them."""

    nan_policy: str = "raise"
    loc: Any = 0.0
    rate: float | None = None
    resolution: Any = "auto"
    rounding: str = "unknown"
    cutoff: Any = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        loc = to_seconds(self.loc)
        tags.input_tags.positive_only = isinstance(loc, Real) and float(loc) >= 0
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags


class Options(NamedTuple):
    """Checked options. `loc` is None where it is to be estimated."""

    loc: float | None
    rate: float | None
    #: The stated step, if any.
    step: float | None
    detect_grid: bool
    rounding: str
    omit_nan: bool
    cutoff: float | None = None


def preparation_of(source: PreparationParameters) -> dict[str, Any]:
    """Return an estimator's parameters of preparation."""
    found = {field.name: getattr(source, field.name) for field in fields(PreparationParameters)}
    # Plugins from before `cutoff` may not take it, or may have a parameter of that name.
    if found["cutoff"] is None or has_own_cutoff(type(source)):
        del found["cutoff"]
    return found


_signature: Callable[[type], inspect.Signature] = cache(inspect.signature)


def has_own_cutoff(cls: type) -> bool:
    """Tell a class whose `cutoff` has a default of its own, and so belongs to its statistic."""
    parameter = _signature(cls).parameters.get("cutoff")
    return parameter is not None and parameter.default is not None


def read_options(source: PreparationParameters, durations: bool) -> Options:
    """Check the parameters of an estimator."""
    check_choice("nan_policy", source.nan_policy, ("raise", "omit"))
    check_choice("rounding", source.rounding, ROUNDINGS)
    if source.rate is not None:
        check_number("rate", source.rate, above=0)
    loc = _number_or_word("loc", source.loc, "estimate", -math.inf, durations)
    step = None
    if source.resolution is not None:
        step = _number_or_word("resolution", source.resolution, "auto", 0, durations)
    elif source.rounding != "unknown":
        raise ValueError(
            f"{argument('rounding', source.rounding)} contradicts {argument('resolution', None)}, "
            "which takes the values as exact; give the recording step, or "
            f"{argument('resolution', 'auto')}."
        )
    detect_grid = source.resolution is not None and step is None
    cutoff = None if has_own_cutoff(type(source)) else source.cutoff
    if cutoff is not None:
        cutoff = _number("cutoff", cutoff, -math.inf if loc is None else loc, durations)
    omit_nan = source.nan_policy == "omit"
    return Options(loc, source.rate, step, detect_grid, source.rounding, omit_nan, cutoff)


def require_default_preparation(test: PreparationParameters, owner: str) -> None:
    """Refuse a member whose own options of preparation would be ignored."""
    for name, value in preparation_of(test).items():
        if value != getattr(PreparationParameters, name):
            raise ValueError(
                f"{test!r} sets {name}, but {owner} prepares the data once for all its "
                f"tests. Give {name} to {owner} instead."
            )


def _number_or_word(
    name: str, value: Any, word: str, above: float, durations: bool
) -> float | None:
    if isinstance(value, str):
        if value != word:
            raise ValueError(f"{name} must be a number or {word!r}; got {value!r}.")
        return None
    return _number(name, value, above, durations)


def _number(name: str, value: Any, above: float, durations: bool) -> float:
    number = value if type(value) is float else to_seconds(value)
    if number is not value and not durations:
        raise TypeError(f"{name} is a duration but X is not; give {name} as a number in X's units.")
    check_number(name, number, above)
    return float(number)
