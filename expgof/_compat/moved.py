"""The private modules that pickles of earlier releases name, and that no longer exist."""

import pkgutil
import sys
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FAMILIES = "counting edf extremes likelihood moments residual_life spacings transforms"
_LAWS = "base exact inversion pearson quadratic simulated table"
# Where the classes of each module are found now.
_HOMES = {
    "expgof._exceptions": "expgof._utils.exceptions",
    "expgof._families": "expgof",
    **{f"expgof._families.{name}": "expgof" for name in _FAMILIES.split()},
    "expgof._function": "expgof",
    "expgof._laws": "expgof._distributions",
    **{f"expgof._laws.{name}": f"expgof._distributions.{name}" for name in _LAWS.split()},
    "expgof._null": "expgof",
    "expgof._null.monte_carlo": "expgof",
    "expgof._null.strategies": "expgof",
    "expgof._preparation": "expgof._data",
    "expgof._preparation.inputs": "expgof._data.inputs",
    "expgof._preparation.options": "expgof._data.options",
    "expgof._omnibus": "expgof",
    "expgof._outcome": "expgof._compat.migrations",
    "expgof._preparation.cells": "expgof._compat.migrations",
    "expgof._preparation.sample": "expgof._compat.migrations",
    "expgof._residual_life": "expgof",
    "expgof._residual_life.estimator": "expgof",
    "expgof._residual_life.intervals": "expgof",
    "expgof._result_table": "expgof",
    "expgof._scan": "expgof",
    "expgof._statistic": "expgof",
    "expgof._statistic.traits": "expgof",
    "expgof._storage": "expgof.storage",
    "expgof._suite": "expgof",
    "expgof._validator": "expgof",
}


class _Finder:
    """Serves an old name with a module that forwards to the new home, when it is first asked."""

    def find_spec(self, name: str, *search: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_forward, _HOMES[module.__name__])


def _forward(home: str, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return pkgutil.resolve_name(f"{home}:{name}")


def install() -> None:
    """Let `pickle` import the old names."""
    sys.meta_path.append(_Finder())
