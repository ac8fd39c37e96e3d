"""From the arguments to the samples to test."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from expgof import datasets
from expgof._cli.readers.columns import FileColumns, read_file
from expgof._cli.readers.durations import SECONDS, is_duration, parse_durations
from expgof._cli.readers.numbers import parse_numbers
from expgof._times import dates
from expgof._times.clocks import is_clock, pass_midnight
from expgof._utils.cells import Cells, is_missing
from expgof._utils.exceptions import RowError, SampleSizeError
from expgof._utils.types import Array
from expgof.process._times import Timeline, read_timeline

_EXAMPLES = {
    "coal": (datasets.load_coal, "days between British coal-mine disasters (Jarrett 1979)"),
    "aircondit": (
        datasets.load_aircondit,
        "hours between air-conditioner failures (Proschan 1963)",
    ),
    "aircondit7": (
        datasets.load_aircondit7,
        "hours between failures, second aircraft (Proschan 1963)",
    ),
}
_FOR_FILES = (
    "column",
    "event",
    "censored",
    "entry",
    "upper",
    "count",
    "by",
    "strata",
    "drop_below",
    "start",
    "end",
)
# Each option, and those that it cannot go with.
_CONFLICTS = {
    "times": ("event", "censored", "entry", "upper", "count", "cutoff", "drop_below", "scan"),
    "censored": ("event", "failure"),
    "scan": (
        "event",
        "censored",
        "entry",
        "upper",
        "count",
        "strata",
        "by",
        "cutoff",
        "rate",
        "compare",
        "all",
        "loc",
    ),
    "compare": ("strata", "by", "rate"),
    "plot": ("by", "strata"),
    "example": _FOR_FILES,
}
_NEEDS = {"failure": "event", "process": "times", "start": "times", "end": "times"}


class Group(NamedTuple):
    """One sample, under its value of ``--by``."""

    name: str | None
    values: Array
    #: The further arguments of `fit`.
    beside: dict[str, Any]
    #: The line that each row came from, where the values are rows of a file.
    lines: Sequence[int] | Array = ()
    n_missing: int = 0
    #: For event times: their gaps in order, and the times with their window as they were read.
    timeline: Timeline | None = None
    window: dict[str, Any] | None = None


class Source(NamedTuple):
    """A description of the data, their unit if it is known, and their groups."""

    description: str
    unit: str | None
    groups: list[Group]


def load_groups(args: Namespace, notes: list[str]) -> Source:
    """Return the data that the arguments name."""
    _check_options(args)
    if args.example:
        return _example(args)
    read = read_file(args, notes)
    missing = _missing_rows(read)
    dropped = _below_threshold(read, args, notes)
    members: dict[str | None, Any] = {None: slice(None)}
    if args.by:
        members = _members(read.labels["by"])
    groups, used = [], 0
    for name, positions in members.items():
        n_missing = int(missing[positions].sum())
        if args.by or missing.any() or dropped.any():
            positions = np.arange(len(missing))[positions]
            positions = positions[~(missing | dropped)[positions]]
        lines = read.lines if isinstance(positions, slice) else np.asarray(read.lines)[positions]
        beside = {key: values[positions] for key, values in read.beside.items()}
        if args.strata:
            beside["strata"] = _stratum_labels(read.labels["strata"], positions)
        group = Group(name, read.values[positions], beside, lines, n_missing)
        used += len(group.values)
        groups.append(_to_gaps(group, read, positions, args, notes) if args.times else group)
    if omitted := len(missing) - used - int(dropped.sum()):
        notes.append(f"Omitted {omitted} row(s) with an empty or NA cell.")
    if not used:
        reason = "is below --loc" if dropped.any() else "has an empty or NA cell"
        raise ValueError(f"{read.label} has no usable row: every one {reason}.")
    unit = f" in {read.unit}" if read.unit else ""
    description = (
        f"gaps{unit} between the times in {read.label}"
        if args.times
        else read.label + (unit and f",{unit}")
    )
    return Source(description, read.unit, groups)


def at_line(error: RowError, lines: Sequence[int] | Array) -> ValueError:
    """Return an error about a row as one about a line of the file."""
    return ValueError(f"line {lines[error.row]}: {error.problem}" if len(lines) else error.problem)


def _check_options(args: Namespace) -> None:
    def is_set(name: str) -> bool:
        value = getattr(args, name)
        return value is not None and value is not False and (name != "loc" or value != 0)

    def flag(name: str) -> str:
        return "--" + name.replace("_", "-")

    for name, others in _CONFLICTS.items():
        for other in (other for other in others if is_set(name) and is_set(other)):
            raise ValueError(f"{flag(name)} cannot go with {flag(other)}; leave one of them out.")
    for name, needed in _NEEDS.items():
        if is_set(name) and not is_set(needed):
            raise ValueError(f"{flag(name)} needs {flag(needed)}.")
    if args.drop_below and args.loc == "estimate":
        raise ValueError("--drop-below needs a number as --loc.")
    if args.skip < 0:
        raise ValueError("--skip must not be negative.")


def _example(args: Namespace) -> Source:
    load, description = _EXAMPLES[args.example]
    if not args.times:
        return Source(description, None, [Group(None, load(), {})])
    if args.example != "coal":
        raise ValueError("--times needs events in time order, which only --example coal has.")
    years = datasets.load_coal_dates()
    timeline = read_timeline(years, None, None, None)._replace(gaps=load())
    return Source(
        description,
        "days",
        [Group(None, timeline.gaps, {}, timeline=timeline, window={"times": years})],
    )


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
    for name in ("event", "entry"):
        if name in read.beside:
            missing |= np.isnan(read.beside[name])
    return missing


def _below_threshold(read: FileColumns, args: Namespace, notes: list[str]) -> Array:
    """Flag the rows that --drop-below drops; without it they are an error."""
    if args.times or args.scan or args.loc == "estimate":
        return np.zeros(len(read.values), dtype=bool)
    below = read.values < args.loc - 1e-14 * abs(args.loc)
    if args.drop_below:
        notes.append(f"Dropped {below.sum()} row(s) below --loc {args.loc:g}.")
    elif below.any():
        problem = "is negative" if args.loc == 0 else f"is below --loc {args.loc:g}"
        row = int(below.argmax())
        raise ValueError(
            f"line {read.lines[row]}: {read.values[row]:g} in {read.label} {problem}; give a lower "
            "--loc, or --drop-below."
        )
    return below


def _members(cells: Cells) -> dict[str | None, Array]:
    """Return the rows of each group, in order of first appearance."""
    rows = defaultdict(list)
    for row, text in enumerate(cells.texts):
        rows[str(text)].append(row)
    return {name: np.array(found) for name, found in rows.items() if not is_missing(name)}


def _stratum_labels(cells: Cells, positions: Any) -> Array:
    labels = np.array([str(text) for text in cells.texts], dtype=object)[positions]
    for row in (
        row
        for row, label in zip(np.arange(len(cells.texts))[positions], labels, strict=True)
        if is_missing(label)
    ):
        raise cells.error_at(row, "is no label of a stratum; fill it in, or remove the row.")
    return labels


def _to_gaps(
    group: Group, read: FileColumns, positions: Any, args: Namespace, notes: list[str]
) -> Group:
    times, strata = group.values, group.beside.get("strata")
    if read.clocks is not None:
        times, rows, midnights = times.copy(), np.arange(len(read.values))[positions], 0
        for label in dict.fromkeys([None] if strata is None else strata):
            own = slice(None) if strata is None else strata == label
            times[own], passed = (
                pass_midnight(times[own], read.clocks, rows[own]) if len(times) else (times, 0)
            )
            midnights += passed
        if midnights:
            notes.append(
                f"The times have no date, and pass midnight {midnights} time(s); no gap was taken "
                "as a day or more."
            )
    window = {
        name: _bound(text, name, times, read, args)
        for name in ("start", "end")
        if (text := getattr(args, name))
    }
    try:
        timeline = read_timeline(times, window.get("start"), window.get("end"), strata)
    except SampleSizeError:
        return group._replace(values=np.empty(0), beside={})
    except RowError as error:
        raise at_line(error, group.lines) from None
    if timeline.in_seconds:
        timeline = timeline._replace(gaps=timeline.gaps / SECONDS[str(read.unit)], in_seconds=False)
    beside = {"event": timeline.event, "strata": timeline.strata}
    return group._replace(
        values=timeline.gaps,
        beside=beside,
        lines=(),
        timeline=timeline,
        window={"times": times, **window},
    )


def _bound(text: str, name: str, times: Array, read: FileColumns, args: Namespace) -> Any:
    """Read --start or --end as the column was read; an ISO date always serves."""
    cells = Cells(f"--{name}", [text], [0])
    try:
        if times.dtype.kind != "M":
            if read.unit and is_duration(text):
                return (
                    parse_durations(cells, args.decimal, True, args.time_format)[0][0]
                    / SECONDS[read.unit]
                )
            return parse_numbers(cells, args.decimal or ".", True)[0]
        if read.clocks is None:
            try:
                return dates.parse_dates(cells, args.date_order, []).values[0]
            except ValueError:
                if not args.time_format:
                    raise
                return dates.parse_with_format(cells, args.time_format, []).values[0]
        bound = (
            dates.parse_clocks(cells)
            if is_clock(text)
            else dates.parse_with_format(cells, args.time_format or "%H:%M", [])
        ).values[0]
    except ValueError as error:
        raise ValueError(str(error).removeprefix("line 0: ")) from None
    # A time of day is taken on the day of the first event, or of the last.
    day = (times.min() if name == "start" else times.max()).astype("M8[D]")
    return day + (bound - bound.astype("M8[D]"))
