"""What was dropped, assumed or doubted, as data. The reporting layer has the words."""

from typing import Any, NamedTuple

from expgof._compat.records import stored_as


@stored_as("note")
class Note(NamedTuple):
    """A code, which is part of the stored format, and the facts that go with it."""

    code: str
    fields: dict[str, Any]


def note(code: str, /, **fields: Any) -> Note:
    """Return a note."""
    return Note(code, fields)
