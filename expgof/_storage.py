"""Pickles that name classes by their public path. They also name this module, so it stays here."""

import pkgutil
from typing import Any, SupportsIndex

FORMAT_VERSION = 3
_VERSION_KEY = "_format_version"


class Storable:
    """Mixin for exported classes whose pickles must open in every later release."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        package, _, name = (path := public_path(type(self))).partition(":")
        if getattr(pkgutil.resolve_name(package), name, None) is not type(self):
            return super().__reduce_ex__(protocol)
        return blank, (path,), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return self._pack(dict(vars(self))) | {_VERSION_KEY: FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop(_VERSION_KEY, 1)
        if version > FORMAT_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was stored in format {version}, and this release "
                f"reads up to {FORMAT_VERSION}; upgrade expgof."
            )
        vars(self).update(self._unpack(state, version))

    def _pack(self, state: dict[str, Any]) -> dict[str, Any]:
        """Return the attributes with no private class among them."""
        return state

    def _unpack(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        """Return the attributes that a stored state stands for."""
        return state


def public_path(cls: type) -> str:
    """Return where users import one of our classes from."""
    package = "expgof.process" if cls.__module__.startswith("expgof.process.") else "expgof"
    return f"{package}:{cls.__name__}"


def blank(path: str) -> Any:
    """Return an instance with no attributes yet."""
    return object.__new__(pkgutil.resolve_name(path))


def construct(path: str, *arguments: Any) -> Any:
    """Return an instance made by its constructor."""
    return pkgutil.resolve_name(path)(*arguments)
