"""What to read from a file, and how."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Condition(NamedTuple):
    """One filter on rows: a column, one of = != < <= > >=, and a value as the user typed it."""

    column: str
    operator: str
    value: str


@dataclass(frozen=True)
class ReadOptions:
    """The options of reading. None leaves a choice to the reader."""

    file: str
    #: The column for each role, by name or by position: "column", "event", "strata" and so on.
    roles: dict[str, str] = field(default_factory=dict)
    #: For the roles "start" and "end": a text that may name a column, or else be a time.
    bounds: dict[str, str] = field(default_factory=dict)
    where: tuple[Condition, ...] = ()
    #: Whether the values are times of events, rather than lengths of time.
    times: bool = False
    #: Whether they are the gaps of a log.
    gaps: bool = False
    #: Whether a column of dates makes them so.
    dates_are_times: bool = False
    #: Whether the reader may suggest a column of censoring flags.
    takes_flags: bool = True
    #: Whether more rows may come.
    is_stream: bool = False
    #: Whether --by or --where names a kind of failure; None leaves that to the rows.
    share_exposure: bool | None = None
    failure: str | None = None
    loc: Any = 0.0
    unit: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_format: str | None = None
    year: int | None = None
    skip: int = 0
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    @property
    def column(self) -> str | None:
        """The column to test, if it was named."""
        return self.roles.get("column")

    @property
    def names_other_columns(self) -> bool:
        """Whether a column beside the one to test is named."""
        return bool(self.roles.keys() - {"column"} or self.where)
