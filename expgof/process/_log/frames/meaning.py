"""What the columns of a table mean, and which such statements go together."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from expgof._utils.arguments import argument
from expgof._utils.checks import check_choice, check_count


class Exclusive(NamedTuple):
    """A limit of `between` that an event at that very time lies beyond."""

    time: Any


class Meaning(NamedTuple):
    """The arguments of `EventLog.from_frame`, and the column by which the command groups."""

    time: Any
    strata: Any = None
    event: Any = None
    counts: Any = None
    entry: Any = None
    until: Any = None
    start: Any = None
    end: Any = None
    label: str = "start"
    unit: str | None = None
    exposure: Any = None
    windows: Any = None
    outages: Any = None
    gaps: bool = False
    distinct: bool = False
    select: Any = None
    between: tuple[Any, Any] = (None, None)
    where: Mapping[Any, Any] | None = None
    share_exposure: bool | None = None
    n_units: int | None = None
    nan_policy: str = "raise"
    by: Any = None

    @property
    def are_intervals(self) -> bool:
        """Whether the rows are counts whose intervals are stated, rather than ticks of a clock."""
        return self.time is None or self.label == "end" or self.has("exposure") or self._has_edges

    @property
    def _has_edges(self) -> bool:
        return self.counts is not None and self.until is not None

    def has(self, *names: str) -> bool:
        """Tell whether any of some arguments is used."""
        return any(map(self._uses, names))

    def _uses(self, name: str) -> bool:
        value = getattr(self, name)
        match name:
            case "label":
                return bool(value == "end")
            case "between":
                return any(limit is not None for limit in value)
            case "gaps" | "distinct" | "where":
                return bool(value)
        return value is not None


_ABOUT_TIMES = ("event", "entry", "end", "windows", "outages", "gaps", "distinct", "n_units")
_CONFLICTS = {
    "gaps": ("counts", "entry", "until", "distinct", "windows", "start", "n_units"),
    "until": ("entry", "exposure", "label"),
    "exposure": ("label", "start"),
    "distinct": ("counts",),
    "windows": ("n_units",),
}
_NEEDS = {
    "label": ("counts", "time"),
    "exposure": ("counts",),
    "until": ("time",),
    "between": ("time",),
    "windows": ("strata",),
    "n_units": ("strata", "start", "end"),
}


def check(meaning: Meaning) -> None:
    """Refuse an argument that cannot apply."""
    _check_values(meaning)
    for table, is_wanted, problem in (
        (_CONFLICTS, False, "{} cannot go with {}; leave one out."),
        (_NEEDS, True, "{} needs {}."),
    ):
        for name in filter(meaning.has, table):
            for other in table[name]:
                if meaning.has(other) != is_wanted:
                    raise ValueError(problem.format(_named(name), _named(other)))
    if not meaning.has("time", "counts"):
        raise ValueError(f"Only {argument('counts')} can go without times.")
    unusable = (*_ABOUT_TIMES, *(() if meaning.has("label") else ("start",)))
    if meaning.are_intervals and (used := next(filter(meaning.has, unusable), None)):
        raise ValueError(
            f"{argument(used)} needs the dates of the counts, and these are intervals."
        )
    if meaning.has("share_exposure") and not meaning.has("where", "by"):
        raise ValueError(
            f"{argument('share_exposure')} needs a column that picks or groups the rows; give "
            f"{argument('where')}, or leave it out."
        )


def _check_values(meaning: Meaning) -> None:
    check_choice(argument("label"), meaning.label, ("start", "end"))
    check_choice("nan_policy", meaning.nan_policy, ("raise", "omit"))
    if meaning.share_exposure not in (None, True, False):
        raise ValueError(
            f"share_exposure must be None, True or False; got {meaning.share_exposure!r}."
        )
    if meaning.n_units is not None:
        check_count(argument("n_units"), meaning.n_units, 1)
    if not isinstance(meaning.between, (tuple, list)) or len(meaning.between) != 2:
        raise ValueError("between must be a pair of times, of which one may be None.")
    if not isinstance(meaning.where, Mapping | None):
        raise TypeError("where must be a dict, as in where={'mode': 'seal'}.")


def _named(name: str) -> str:
    return argument("label", "end") if name == "label" else argument(name)
