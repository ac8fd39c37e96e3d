"""What a message calls an argument: its name in Python, or its flag on the command line."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

#: Maps the name of an argument, and optionally its value, to words.
Naming = Callable[..., str]


def _in_python(name: str, *value: Any) -> str:
    if not value:
        return f"`{name}`"
    return f"{name}={value[0]:g}" if isinstance(value[0], float) else f"{name}={value[0]!r}"


_naming: ContextVar[Naming] = ContextVar("naming", default=_in_python)


def argument(name: str, *value: Any) -> str:
    """Return what the reader calls an argument or a function, with its value if one is given."""
    return _naming.get()(name, *value)


@contextmanager
def naming_arguments(naming: Naming) -> Iterator[None]:
    """Have the messages that are made within the block name arguments in another way."""
    token = _naming.set(naming)
    try:
        yield
    finally:
        _naming.reset(token)
