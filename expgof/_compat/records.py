"""Private records as plain dicts, so that a pickle names neither their class nor their module."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple, TypeVar

#: The key under which a dict says which record it stands for.
KIND = "expgof kind"
_Class = TypeVar("_Class", bound=type)


class _Record(NamedTuple):
    cls: Any
    kind: str
    private: tuple[str, ...]


_BY_KIND: dict[str, _Record] = {}
_BY_CLASS: dict[type, _Record] = {}


def stored_as(kind: str, private: str = "") -> Callable[[_Class], _Class]:
    """Declare a record that pickles hold. The kind and the field names are the stored format.

    `private` lists the fields whose attributes have a leading underscore. A new field needs a
    default, and a renamed one a migration.
    """

    def register(cls: _Class) -> _Class:
        _BY_KIND[kind] = _BY_CLASS[cls] = _Record(cls, kind, tuple(private.split()))
        return cls

    return register


def to_plain(value: Any) -> Any:
    """Return a value with each record in it as a dict. All else stays as it is."""
    record = _BY_CLASS.get(type(value))
    if record is None:
        return _mapped(to_plain, value)
    found = {name.lstrip("_"): item for name, item in _fields(value, record).items()}
    return {KIND: record.kind} | to_plain(found)


def from_plain(value: Any) -> Any:
    """Undo `to_plain`."""
    value = _mapped(from_plain, value)
    if type(value) is not dict or KIND not in value:
        return value
    record = _BY_KIND[value.pop(KIND)]
    if is_dataclass(record.cls) or issubclass(record.cls, tuple):
        return record.cls(**value)
    instance = object.__new__(record.cls)
    for name, item in value.items():
        setattr(instance, f"_{name}" if name in record.private else name, item)
    return instance


def _fields(value: Any, record: _Record) -> dict[str, Any]:
    """Return what defines a record, without what it has cached."""
    if isinstance(value, tuple):
        return value._asdict()  # type: ignore[attr-defined]
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return {
        name: item
        for name, item in vars(value).items()
        if not name.startswith("_") or name[1:] in record.private
    }


def _mapped(function: Callable[[Any], Any], value: Any) -> Any:
    if type(value) is dict:
        return {key: function(item) for key, item in value.items()}
    return type(value)(map(function, value)) if type(value) in (list, tuple) else value
