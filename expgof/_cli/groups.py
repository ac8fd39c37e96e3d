"""From the arguments to the rows of each group."""

import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from expgof import datasets
from expgof._data.lookalikes import looks_like
from expgof._io.columns import FileColumns, read_file
from expgof._io.labels import divides_units, read_labels
from expgof._reporting.formatter import Formatter
from expgof._utils.cells import Cells
from expgof._utils.exceptions import RowError
from expgof._utils.text import counted
from expgof._utils.types import Array

_EXAMPLES = {
    "coal": "days between British coal-mine disasters (Jarrett 1979)",
    "aircondit": "hours between air-conditioner failures (Proschan 1963)",
    "aircondit7": "hours between failures, second aircraft (Proschan 1963)",
}
_BY_CHANCE = 0.01
_FIRST_DISASTER = np.datetime64("1851-03-15")
_UNIT_NAME = re.compile(r"(?<![a-z])(second|minute|hour|day|week|month|year|cycle|mile)s?(?![a-z])")


class Group(NamedTuple):
    """The rows that have one value of ``--by``."""

    name: str | None
    #: The whole file, and the positions of the rows in it.
    read: FileColumns
    rows: Any
    n_missing: int = 0
    #: In a fleet's log: the rows that give the group its exposure, its own among them.
    fleet_rows: Array | None = None

    @property
    def values(self) -> Array:
        """The chosen column."""
        return self.read.values[self.rows]

    @property
    def positions(self) -> Array:
        """The positions of the rows in the file's columns."""
        return (
            np.arange(len(self.read.values))[self.rows]
            if isinstance(self.rows, slice)
            else self.rows
        )

    @property
    def lines(self) -> Sequence[int]:
        """The line that each row came from."""
        lines = self.read.lines
        return lines if isinstance(self.rows, slice) else np.asarray(lines)[self.rows]

    @property
    def auxiliary(self) -> dict[str, Array]:
        """The other columns, by the name of their argument."""
        found = {name: values[self.rows] for name, values in self.read.auxiliary.items()}
        if cells := self.read.labels.get("strata"):
            found["strata"] = np.array(
                [str(cells.texts[row]) for row in self.positions], dtype=object
            )
        return found

    def formatter(self, args: Namespace) -> Formatter:
        """Return how to speak of these rows. A heading such as "hours" names the unit."""
        named = _UNIT_NAME.search(self.read.unit_label.lower())
        unit = self.read.unit or (named[1] + "s" if named else None)
        may_convert = bool(self.read.unit) and not args.unit
        return Formatter(args.alpha, unit, may_convert, self.lines, self.read.yearless is None)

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
    read = read._replace(lines=np.asarray(read.lines)) if args.by else read  # type: ignore[arg-type]
    missing, dropped = _missing_rows(read), _below_threshold(read, args, notes)
    selected = np.ones(len(missing), dtype=bool) if read.selected is None else read.selected
    usable, groups = selected & ~missing & ~dropped, []
    for name, rows in (members_of(read.labels["by"]) if args.by else {None: slice(None)}).items():
        n_missing = int((missing[rows] & selected[rows]).sum())
        if selected[rows].any():
            own = rows if usable[rows].all() else Group(name, read, rows).positions[usable[rows]]
            groups.append(Group(name, read, own, n_missing))
    used = np.zeros(len(missing), dtype=bool)
    for group in groups:
        used[group.rows] = True
    if not used.any():
        reason = "is below --loc" if dropped.any() else "has an empty or NA cell"
        raise ValueError(f"{read.label} has no usable row: every one {reason}.")
    if "strata" in read.labels:
        units = read_labels(read.labels["strata"])
        _check_labels(read.labels["strata"], used & (units == ""))
        if args.times and (args.by or read.selected is not None):
            groups = _with_fleet_rows(groups, np.where(missing, "", units), args, notes)
            # A row that ends a unit's observation serves every group, and needs no label.
            used |= ~missing & (read.auxiliary.get("event", np.ones(len(used))) == 0)
    if omitted := np.count_nonzero(selected & ~used & ~dropped):
        bias = " If events were lost so, the rate is too low." * args.times
        notes.append(f"Omitted {counted(omitted, 'row')} with an empty or NA cell.{bias}")
    return groups


def _with_fleet_rows(
    groups: list[Group], units: Array, args: Namespace, notes: list[str]
) -> list[Group]:
    """Give each group the rows of all units, or of its own if the groups divide the units."""
    read, is_known = groups[0].read, units != ""
    if "exposure" in read.auxiliary or not read.has_column or (args.until and args.count):
        return groups  # Each row states its own exposure.
    has_ends = "event" in read.auxiliary
    has_start = args.start is not None or (has_ends and read.values.dtype.kind != "M")
    if not (has_start and (has_ends or args.end is not None)) and _are_periods(groups):
        notes.append("The rows are a stretch of time, so only their own span counts as exposure.")
        return groups
    if args.by and divides_units(read_labels(read.labels["by"]), units):
        notes.append("Each unit is in one group, so a group has the exposure of its own units.")
        members, in_group = members_of(read.labels["strata"]), members_of(read.labels["by"])
        own = (
            [members[unit] for unit in set(units[in_group[g.name]]) - {""}] or [g.rows]
            for g in groups
        )
        return [
            group._replace(fleet_rows=(rows := np.sort(np.concatenate(parts)))[is_known[rows]])
            for group, parts in zip(groups, own, strict=True)
        ]
    fleet = counted(len(set(units[is_known])), "unit")
    if args.by:
        notes.append(f"Units occur in several groups, so the groups share the exposure of {fleet}.")
    else:
        notes.append(f"The exposure is that of {fleet}, with or without a row that --where kept.")
    return [group._replace(fleet_rows=np.flatnonzero(is_known)) for group in groups]


def _are_periods(groups: list[Group]) -> bool:
    """Tell groups that each hold all the events of a stretch of time, as years do."""
    read = groups[0].read
    is_event = read.auxiliary.get("event", np.ones(len(read.values))) == 1
    times = np.sort(read.values[is_event])
    owns = [own for g in groups if len(own := g.values[is_event[g.rows]])]
    is_whole = all(
        times.searchsorted(own.max(), "right") - times.searchsorted(own.min()) == len(own)
        for own in owns
    )
    # The chance of that for labels which have nothing to do with time.
    sizes = np.array([len(own) for own in owns])
    orders = special.gammaln([len(times) - sizes.sum() + len(sizes) + 1, *(sizes + 1)]).sum()
    return is_whole and orders - special.gammaln(len(times) + 1) < np.log(_BY_CHANCE)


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
    if "upper" in read.auxiliary:
        for row in np.flatnonzero(missing & ~np.isnan(read.auxiliary["upper"]))[:1]:
            raise ValueError(
                f"line {read.lines[row]}: the lower edge is empty; write 0 if the value is below "
                "the upper."
            )
    if "entry" in read.auxiliary:
        for row in np.flatnonzero(read.auxiliary["entry"] > read.values)[:1]:
            raise ValueError(f"line {read.lines[row]}: the entry time is after the time itself.")
    for name in read.auxiliary.keys() & {"event", "entry"}:
        missing |= np.isnan(read.auxiliary[name])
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
    for row, label in enumerate(read_labels(cells).tolist()):
        rows[label].append(row)
    return {name: np.array(found) for name, found in rows.items() if name}


def _check_labels(cells: Cells, is_unlabelled: Array) -> None:
    if is_unlabelled.any():
        problem = "is no label of a stratum; fill it in, or remove the row."
        raise cells.error_at(int(is_unlabelled.argmax()), problem)
