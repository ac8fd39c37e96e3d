"""Checks of scalar arguments, with uniform error messages."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from expgof._utils.arguments import argument

#: Floating point holds every whole number up to this one.
MAX_COUNT = 2**53 - 1
COUNT_RANGE = f"whole numbers from 0 up to the limit of {MAX_COUNT:,}"


def is_count(values: Any) -> Any:
    """Flag the values that can be numbers of events."""
    return (values >= 0) & (values <= MAX_COUNT) & (values == np.rint(values))


def check_number(name: str, value: Any, above: float, below: float = math.inf) -> None:
    """Require a real number strictly between `above` and `below`."""
    if not _is_a(value, (float, int, Real)):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    if not above < float(value) < below:
        bounds = (
            f"finite and greater than {above:g}"
            if below == math.inf
            else f"strictly between {above:g} and {below:g}"
        )
        raise ValueError(f"{name} must be {bounds}; got {value!r}.")


def check_confidence(value: Any) -> None:
    """Require a confidence level, and spot one in per cent."""
    if _is_a(value, (Real,)) and 1 < value < 100:
        raise ValueError(
            f"{argument('confidence_level')} is a share: write {value / 100:g} for {value:g}%."
        )
    check_number(argument("confidence_level"), value, above=0, below=1)


def check_count(name: str, value: Any, at_least: int = 1) -> None:
    """Require a whole number no smaller than `at_least`."""
    if not _is_a(value, (int, Integral)):
        raise TypeError(f"{name} must be a whole number; got {value!r}.")
    if value < at_least:
        raise ValueError(f"{name} must be at least {at_least}; got {value!r}.")


def check_choice(name: str, value: Any, choices: Sequence[str | None]) -> None:
    """Require one of a few strings, or None where that is listed."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def _is_a(value: Any, kinds: tuple[type, ...]) -> bool:
    # Flags, and NumPy's durations, pass for whole numbers.
    return isinstance(value, kinds) and not isinstance(value, (bool, np.timedelta64))
