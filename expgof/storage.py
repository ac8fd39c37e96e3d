"""The two functions that pickles of this library name. They are not meant to be called."""

import pkgutil
from typing import Any

__all__: list[str] = []


def blank(path: str) -> Any:
    """Return an instance of the class at a public path, with no attributes yet."""
    return object.__new__(pkgutil.resolve_name(path))


def construct(path: str, *arguments: Any) -> Any:
    """Return an instance of the class at a public path, made by its constructor."""
    return pkgutil.resolve_name(path)(*arguments)
