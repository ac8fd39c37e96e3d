"""The words for models of the rate. Each model has its own, in its own module."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from expgof._reporting.formatter import Formatter
from expgof._reporting.report import Report
from expgof._utils.text import capitalised, counted

Facts = dict[str, Any]
_Describe = TypeVar("_Describe", bound=Callable[[Facts, Formatter], str])


class _Words(NamedTuple):
    name: str | Callable[[Facts], str]
    describe: Callable[[Facts, Formatter], str]


_WORDS: dict[str, _Words] = {}


def describes(kind: str, name: str | Callable[[Facts], str]) -> Callable[[_Describe], _Describe]:
    """Register what a kind of model is called, and the function that words its fitted facts."""

    def register(describe: _Describe) -> _Describe:
        _WORDS[kind] = _Words(name, describe)
        return describe

    return register


def model_name(model: Facts) -> str:
    """Return a model in words, as in "a daily cycle"."""
    name = _words(model).name
    return name if isinstance(name, str) else name(model)


def process_given(poisson: str, model: Facts | None) -> str:
    """Return the hypothesis in words, from those for a Poisson process with no model."""
    if model is None:
        return poisson
    # Its gaps are not exponential, whatever is given.
    if model["kind"] == "renewal":
        return model_name(model)
    return f"{poisson}, given {model_name(model)}"


def model_lines(model: Facts, formatter: Formatter) -> list[str]:
    """Return what a fitted model says of the rate."""
    return [*filter(None, [_words(model).describe(model, formatter)])]


def about_model(model: Facts, n_events: int, formatter: Formatter) -> Report:
    """Return what a model says that was fitted, but not tested."""
    advice = "`PoissonProcessTest(intensity=...)` tests whether it fits."
    lines = [f"That is {model_name(model)}, fitted to {counted(n_events, 'event')}; {advice}"]
    return Report(" ".join(model_lines(model, formatter)), lines)


def explanation_lines(model: dict[str, Any], formatter: Formatter, is_allowed: bool) -> list[str]:
    """Return which model of the rate explains a rejection, or else which comes nearest."""
    if model["kind"] == "constant":
        return (
            []
            if is_allowed or not model["n_others"]
            else ["No model of a varying rate explains it."]
        )
    if np.isnan(model["pvalue"]):
        return []
    name, verb = (
        capitalised(model_name(model)),
        "explain" if model["kind"] == "steps" else "explains",
    )
    evidence = formatter.pvalue(model["pvalue"], model["is_bound"])
    if not is_allowed:
        return [f"No model explains it. The nearest is {model_name(model)} ({evidence})."]
    return [f"{name} {verb} it ({evidence}).", *model_lines(model, formatter)]


def _words(model: Facts) -> _Words:
    return _WORDS.get(model["kind"]) or _Words(f"the model {model['kind']}", _describe_range)


def _describe_range(model: Facts, formatter: Formatter) -> str:
    if "range" not in model:
        return ""
    (high, low), per = formatter.rates(*model["range"][::-1])
    if np.isclose(model["range"][0], model["range"][1], atol=0):
        return f"The rate is {high}{per}."
    return f"The rate lies between {low} and {high}{per}."
