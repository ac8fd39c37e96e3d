"""From the arguments to the rows of each group."""

import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from expgof import datasets
from expgof._cli.readers.columns import FileColumns, read_file
from expgof._preparation.lookalikes import looks_like
from expgof._reporting.voice import Voice
from expgof._utils.cells import Cells, is_missing
from expgof._utils.exceptions import RowError
from expgof._utils.text import counted
from expgof._utils.types import Array

_EXAMPLES = {
    "coal": "days between British coal-mine disasters (Jarrett 1979)",
    "aircondit": "hours between air-conditioner failures (Proschan 1963)",
    "aircondit7": "hours between failures, second aircraft (Proschan 1963)",
}
_FIRST_DISASTER = np.datetime64("1851-03-15")
_UNIT_NAME = re.compile(r"(?<![a-z])(second|minute|hour|day|week|month|year|cycle|mile)s?(?![a-z])")


class Group(NamedTuple):
    """The rows that have one value of ``--by``."""

    name: str | None
    #: The whole file, and the positions of the rows in it.
    read: FileColumns
    rows: Any
    n_missing: int = 0

    @property
    def values(self) -> Array:
        """The chosen column."""
        return self.read.values[self.rows]

    @property
    def lines(self) -> Sequence[int]:
        """The line that each row came from."""
        lines = self.read.lines
        return lines if isinstance(self.rows, slice) else np.asarray(lines)[self.rows]

    @property
    def beside(self) -> dict[str, Array]:
        """The other columns, by the name of their argument."""
        found = {name: values[self.rows] for name, values in self.read.beside.items()}
        if cells := self.read.labels.get("strata"):
            found["strata"] = np.array(list(map(str, cells.texts)), dtype=object)[self.rows]
        return found

    def voice(self, args: Namespace) -> Voice:
        """Return how to speak of these rows. A heading such as "hours" names the unit."""
        named = _UNIT_NAME.search(self.read.unit_label.lower())
        unit = self.read.unit or (named[1] + "s" if named else None)
        may_convert = bool(self.read.unit) and not args.unit
        return Voice(args.alpha, unit, may_convert, self.lines, self.read.yearless is None)

    def doubts(self, args: Namespace, is_rejected: bool) -> list[str]:
        """Return a warning if values that were taken for gaps look like the times of events."""
        if args.times or looks_like(self.values, self.read.label, is_rejected) != "times":
            return []
        return ["Warning: the values only rise. If they are the times of events, add --times."]

    @contextmanager
    def naming_lines(self, lines: Any = None) -> Iterator[None]:
        """Turn an error about a row into one about a line of the file."""
        try:
            yield
        except RowError as error:
            lines = self.lines if lines is None else lines
            where = f"line {lines[error.row]}: " if len(lines) else ""
            raise ValueError(where + error.problem) from None


def load_groups(args: Namespace, notes: list[str]) -> list[Group]:
    """Return the data that the arguments name, without the rows that cannot be used."""
    if args.example:
        return [Group(None, _example(args), slice(None))]
    read = read_file(args, notes)
    missing, dropped = _missing_rows(read), _below_threshold(read, args, notes)
    members: dict[str | None, Any] = (
        members_of(read.labels["by"]) if args.by else {None: slice(None)}
    )
    groups, used = [], 0
    for name, rows in members.items():
        n_missing = int(missing[rows].sum())
        if args.by or missing.any() or dropped.any():
            rows = np.arange(len(missing))[rows]
            rows = rows[~(missing | dropped)[rows]]
        groups.append(Group(name, read, rows, n_missing))
        used += len(groups[-1].lines)
        if strata := read.labels.get("strata"):
            _check_labels(strata, np.arange(len(missing))[rows])
    if omitted := len(missing) - used - int(dropped.sum()):
        bias = " If events were lost so, the rate is too low." * args.times
        notes.append(f"Omitted {counted(omitted, 'row')} with an empty or NA cell.{bias}")
    if not used:
        reason = "is below --loc" if dropped.any() else "has an empty or NA cell"
        raise ValueError(f"{read.label} has no usable row: every one {reason}.")
    return groups


def _example(args: Namespace) -> FileColumns:
    values, label = getattr(datasets, f"load_{args.example}")(), _EXAMPLES[args.example]
    if not args.times:
        return FileColumns(label, values, (), None, {}, {}, unit_label=label)
    if args.example != "coal":
        raise ValueError("--times needs events in time order, which only --example coal has.")
    dates = _FIRST_DISASTER + np.append(0, np.cumsum(values)).astype("m8[D]")
    return FileColumns(label, dates, (), "days", {}, {})


def _missing_rows(read: FileColumns) -> Array:
    missing = np.isnan(read.values)
    if "upper" in read.beside:
        for row in np.flatnonzero(missing & ~np.isnan(read.beside["upper"]))[:1]:
            raise ValueError(
                f"line {read.lines[row]}: the lower edge is empty; write 0 if the value is below "
                "the upper."
            )
    if "entry" in read.beside:
        for row in np.flatnonzero(read.beside["entry"] > read.values)[:1]:
            raise ValueError(f"line {read.lines[row]}: the entry time is after the time itself.")
    for name in read.beside.keys() & {"event", "entry"}:
        missing |= np.isnan(read.beside[name])
    return missing


def _below_threshold(read: FileColumns, args: Namespace, notes: list[str]) -> Array:
    """Flag the rows that --drop-below drops; without it they are an error."""
    if args.times or args.scan or args.loc == "estimate":
        return np.zeros(len(read.values), dtype=bool)
    below = read.values < args.loc - 1e-14 * abs(args.loc)
    if args.drop_below:
        notes.append(f"Dropped {counted(below.sum(), 'row')} below --loc {args.loc:g}.")
    elif below.any():
        problem = "is negative" if args.loc == 0 else f"is below --loc {args.loc:g}"
        fix = "correct it" if args.command else "give a lower --loc, or --drop-below"
        row = int(below.argmax())
        raise ValueError(
            f"line {read.lines[row]}: {read.values[row]:g} in {read.label} {problem}; {fix}."
        )
    return below


def members_of(cells: Cells) -> dict[str | None, Array]:
    """Return the rows of each group, in order of first appearance."""
    rows = defaultdict(list)
    for row, text in enumerate(cells.texts):
        rows[str(text)].append(row)
    return {name: np.array(found) for name, found in rows.items() if not is_missing(name)}


def _check_labels(cells: Cells, rows: Array) -> None:
    for row in (row for row in rows.tolist() if is_missing(str(cells.texts[row]))):
        raise cells.error_at(row, "is no label of a stratum; fill it in, or remove the row.")
