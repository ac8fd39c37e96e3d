"""From the arguments to the rows of each group."""

import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from expgof import datasets
from expgof._cli.arguments import read_options
from expgof._cli.logs import logs_of
from expgof._data.lookalikes import looks_like
from expgof._io.columns import FileColumns, read_file
from expgof._io.labels import members_of, read_labels
from expgof._io.values import Values
from expgof._io.windows import SideTable
from expgof._reporting.formatter import Formatter
from expgof._reporting.notes import notes_of_groups
from expgof._utils.cells import Cells
from expgof._utils.exceptions import RowError
from expgof._utils.notes import Note, note
from expgof._utils.types import Array
from expgof.process import EventLog
from expgof.process._log.log import events_of

_EXAMPLES = {
    "coal": "days between British coal-mine disasters (Jarrett 1979)",
    "aircondit": "hours between air-conditioner failures (Proschan 1963)",
    "aircondit7": "hours between failures, second aircraft (Proschan 1963)",
}
_FLAGS_OF_FAILURES = ("event", "censored", "failures", "demonstrate", "units", "windows")
_FIRST_DISASTER = np.datetime64("1851-03-15")
_UNIT_NAME = re.compile(r"(?<![a-z])(second|minute|hour|day|week|month|year|cycle|mile)s?(?![a-z])")


class Group(NamedTuple):
    """The rows that have one value of ``--by``."""

    name: str | None
    #: The whole file, and the positions of the rows in it.
    read: FileColumns
    rows: Any
    n_missing: int = 0
    #: For events in time. It is None too if a group has neither an event nor a window.
    log: EventLog | None = None

    @property
    def values(self) -> Array:
        """The chosen column."""
        return self.read.values[self.rows]

    @property
    def positions(self) -> Array:
        """The positions of the rows in the file's columns."""
        return np.arange(len(self.read.values)) if isinstance(self.rows, slice) else self.rows

    @property
    def lines(self) -> Sequence[int]:
        """The line that each row came from. A log numbers its rows as the file does."""
        lines = self.read.lines
        return lines if isinstance(self.rows, slice) or self.log else np.asarray(lines)[self.rows]

    @property
    def auxiliary(self) -> dict[str, Array]:
        """The other columns, by the name of their argument."""
        found = {name: values[self.rows] for name, values in self.read.auxiliary.items()}
        if cells := self.read.labels.get("strata"):
            found["strata"] = np.array([str(cells.texts[k]) for k in self.positions], dtype=object)
        return found

    def formatter(self, args: Namespace) -> Formatter:
        """Return how to speak of these rows. A heading such as "hours" names the unit."""
        named = _UNIT_NAME.search(self.read.unit_label.lower())
        unit = self.read.unit or (named[1] + "s" if named else None)
        may_convert = bool(self.read.unit) and not args.unit
        has_year, are_failures = self.read.column.has_year, self._are_failures(args)
        return Formatter(args.alpha, unit, may_convert, self.lines, has_year, are_failures)

    def _are_failures(self, args: Namespace) -> bool:
        """Tell whether a flag, or a heading such as "failed_at", calls the events failures."""
        if args.command == "rate" and not args.times:
            return True
        headings = f"{self.read.label} {args.count}".lower()
        has_repairs = bool(args.until) and not args.count
        is_flagged = any(getattr(args, name, None) for name in _FLAGS_OF_FAILURES)
        return "fail" in headings or has_repairs or is_flagged

    def doubts(self, is_rejected: bool) -> list[Note]:
        """Return a warning if values that were taken for gaps look like the times of events."""
        if self.read.are_times or looks_like(self.values, self.read.label, is_rejected) != "times":
            return []
        return [note("rising values")]

    @contextmanager
    def naming_lines(self, lines: Any = None) -> Iterator[None]:
        """Turn an error about a row into one about a line of the file."""
        try:
            yield
        except RowError as error:
            lines = self.lines if lines is None else lines
            where = f"line {lines[error.row]}: " if len(lines) else ""
            raise ValueError(where + error.problem) from None


def load_groups(args: Namespace, notes: list[Note]) -> list[Group]:
    """Return the data that the arguments name, without the rows that cannot be used."""
    options = read_options(args)
    windows = SideTable(args.windows, options, notes) if args.windows else None
    listed = windows.table if windows else None
    read = _example(args) if args.example else read_file(options, notes, windows=listed)
    # Dates make a log, whatever the flags say.
    args.times = args.times or read.are_times
    if args.times:
        return _groups_of_log(read, windows, args, notes)
    missing, dropped = _missing_rows(read), _below_threshold(read, args, notes)
    groups = _groups(read, ~missing & ~dropped, missing)
    used = np.zeros(len(missing), dtype=bool)
    for group in groups:
        used[group.rows] = True
    if not used.any():
        reason = "is below --loc" if dropped.any() else "has an empty or NA cell"
        raise ValueError(f"{read.label} has no usable row: every one {reason}.")
    _check_labels(read, used)
    if omitted := np.count_nonzero(~used & ~dropped):
        notes.append(note("omitted", count=omitted))
    return groups


def notes_on_logs(groups: list[Group], args: Namespace) -> list[str]:
    """Return what was assumed in making the log of each group."""
    found = {str(g.name): events_of(g.log).provenance for g in groups if g.log is not None}
    return notes_of_groups(found, groups[0].formatter(args))


def _groups(read: FileColumns, usable: Array, missing: Array) -> list[Group]:
    if "by" not in read.labels:
        rows = slice(None) if usable.all() else np.flatnonzero(usable)
        return [Group(None, read, rows, int(missing.sum()))]
    read = read._replace(lines=np.asarray(read.lines))  # type: ignore[arg-type]
    if read.groups_are_kinds:
        event, rows = read.auxiliary["event"], np.flatnonzero(usable)
        own = {
            k: event * np.isin(np.arange(len(event)), v)
            for k, v in members_of(read.labels["by"]).items()
        }
        return [
            Group(
                name,
                read._replace(auxiliary=read.auxiliary | {"event": flags}),
                rows,
                int(missing.sum()),
            )
            for name, flags in own.items()
            if (flags == 1).any()
        ]
    return [
        Group(name, read, rows[usable[rows]], int(missing[rows].sum()))
        for name, rows in members_of(read.labels["by"]).items()
    ]


def _groups_of_log(
    read: FileColumns, windows: SideTable | None, args: Namespace, notes: list[Note]
) -> list[Group]:
    is_blank = np.isnan(read.values) | np.isnan(read.auxiliary.get("event", 0))
    if is_blank.all() and not (args.end or windows):
        raise ValueError(f"{read.label} has no usable row: every one has an empty or NA cell.")
    groups = [Group(each[0], read, *each[1:]) for each in logs_of(read, windows, args, notes)]
    observed = [g for g in groups if g.log is None or g.log.exposure or g.log.n_events]
    if not observed or (not args.by and groups[0].log is None):
        raise ValueError(_why_nothing_is_left(groups, args))
    if count := len(groups) - len(observed):
        notes.append(note("no exposure", count=count))
    return observed


def _why_nothing_is_left(groups: list[Group], args: Namespace) -> str:
    if not args.where or any(len(group.rows) for group in groups):
        return "the log holds no observed time; correct --start and --end."
    # A kind of event makes a group only if it occurs.
    advice = " For the bound from no event, leave out --by." if args.by and args.windows else ""
    return f"--where finds no row that meets all its conditions.{advice}"


def _example(args: Namespace) -> FileColumns:
    values, label = getattr(datasets, f"load_{args.example}")(), _EXAMPLES[args.example]
    if not args.times:
        return FileColumns(Values(values), Cells(label, (), ()), (), False, {}, {}, {}, label)
    if args.example != "coal":
        raise ValueError("--times needs events in time order, which only --example coal has.")
    dates = _FIRST_DISASTER + np.append(0, np.cumsum(values)).astype("m8[D]")
    return FileColumns(Values(dates, unit="days"), Cells(label, (), ()), (), True, {}, {}, {})


def _missing_rows(read: FileColumns) -> Array:
    missing, auxiliary = np.isnan(read.values), read.auxiliary
    problems = {
        "the lower edge is empty; write 0 if the value is below the upper.": (
            missing & ~np.isnan(auxiliary.get("upper", np.nan))
        ),
        "the entry time is after the time itself.": (
            auxiliary["entry"] > read.values if "entry" in auxiliary else np.False_
        ),
    }
    for problem, rows in problems.items():
        if rows.any():
            raise ValueError(f"line {read.lines[int(rows.argmax())]}: {problem}")
    for name in auxiliary.keys() & {"event", "entry"}:
        missing |= np.isnan(auxiliary[name])
    return missing


def _below_threshold(read: FileColumns, args: Namespace, notes: list[Note]) -> Array:
    """Flag the rows that --drop-below drops; without it they are an error."""
    if args.example or args.scan or args.loc == "estimate":
        return np.zeros(len(read.values), dtype=bool)
    below = read.values < args.loc - 1e-14 * abs(args.loc)
    if args.drop_below:
        notes.append(note("dropped below", count=below.sum(), loc=args.loc))
    elif below.any():
        problem = "is negative" if args.loc == 0 else f"is below --loc {args.loc:g}"
        fix = "correct it" if args.command else "give a lower --loc, or --drop-below"
        row = int(below.argmax())
        raise ValueError(
            f"line {read.lines[row]}: {read.values[row]:g} in {read.label} {problem}; {fix}."
        )
    return below


def _check_labels(read: FileColumns, is_used: Array) -> None:
    cells = read.labels.get("strata")
    if cells and (is_unlabelled := is_used & (read_labels(cells) == "")).any():
        problem = "is no label of a stratum; fill it in, or remove the row."
        raise cells.error_at(int(is_unlabelled.argmax()), problem)
