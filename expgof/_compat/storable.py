"""Pickles that name classes by their public path, and hold facts under public names."""

import pkgutil
from functools import cache
from typing import Any, ClassVar, SupportsIndex

from expgof._compat.migrations import present_state, upgraded
from expgof._compat.records import from_plain, to_plain
from expgof.storage import blank, construct


class Storable:
    """Mixin for exported classes whose pickles must open in every later release."""

    #: The name under which each private attribute is stored. A subclass lists only its own.
    _stored_names: ClassVar[dict[str, str]] = {}

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        package, _, name = (path := _public_path(type(self))).partition(":")
        if getattr(pkgutil.resolve_name(package), name, None) is not type(self):
            return super().__reduce_ex__(protocol)
        return blank, (path,), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        names, attributes = self._all_stored_names(), dict(vars(self))
        facts = {names[name]: attributes.pop(name) for name in names if name in attributes}
        return present_state(to_plain(facts), attributes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        names = self._all_stored_names()
        state = upgraded(state, type(self).__name__, names)
        facts = from_plain(state["facts"])
        vars(self).update(state["attributes"])
        vars(self).update({name: facts[key] for name, key in names.items() if key in facts})
        self._restore()

    def _restore(self) -> None:
        """Rebuild what a pickle does not hold."""

    @classmethod
    @cache
    def _all_stored_names(cls) -> dict[str, str]:
        declared = (getattr(base, "_stored_names", {}) for base in reversed(cls.__mro__))
        return {name: key for names in declared for name, key in names.items()}


def by_constructor(cls: type, *arguments: Any) -> tuple[Any, ...]:
    """Return the value of ``__reduce__`` for an exported class that its arguments define."""
    return construct, (_public_path(cls), *arguments)


def _public_path(cls: type) -> str:
    package = "expgof.process" if cls.__module__.startswith("expgof.process.") else "expgof"
    return f"{package}:{cls.__name__}"
