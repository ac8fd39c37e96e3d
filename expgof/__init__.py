"""Are these data exponential? Goodness-of-fit tests with p-values that can be acted on."""

import importlib
from typing import TYPE_CHECKING, Any

from expgof._compat import moved as _moved

__version__ = "0.5.0"

_moved.install()

_MODULES = ("datasets", "plot", "process", "tablegen", "testing", "theory")

if TYPE_CHECKING:
    from expgof import datasets as datasets
    from expgof import plot as plot
    from expgof import process as process
    from expgof import tablegen as tablegen
    from expgof import testing as testing
    from expgof import theory as theory
    from expgof._api import *  # noqa: F403
else:
    # Names load on first use, so that `expgof --help` need not wait for scikit-learn.
    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return importlib.import_module(f"expgof.{name}")
        if name == "__all__" or not name.startswith("_"):
            api = importlib.import_module("expgof._api")
            if name == "__all__" or name in api.__all__:
                value = globals()[name] = getattr(api, name)
                return value
        raise AttributeError(f"module 'expgof' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*__getattr__("__all__"), *_MODULES, "__version__"])
