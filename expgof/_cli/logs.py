"""From the flags and the columns of a file to the arguments of `EventLog.from_frame`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from operator import itemgetter
from typing import Any

import numpy as np

from expgof._cli.arguments import read_options
from expgof._data.labels import BLANK, factorised, members
from expgof._data.lookalikes import doubts_on_log
from expgof._data.time.clocks import pass_midnight
from expgof._data.time.moments import Zoned
from expgof._io.columns import FileColumns
from expgof._io.values import ValueReader
from expgof._io.windows import SideTable
from expgof._utils.cells import Cells
from expgof._utils.exceptions import RowError, SampleSizeError
from expgof._utils.notes import Note, note
from expgof._utils.types import Array
from expgof.process import EventLog
from expgof.process._log.frames.groups import parts_of
from expgof.process._log.frames.meaning import Exclusive, Meaning
from expgof.process._log.log import log_of_table

_ROLES = ("event", "counts", "exposure", "until", "entry")


def logs_of(
    read: FileColumns, windows: SideTable | None, args: Namespace, notes: list[Note]
) -> Iterator[tuple[Any, Array, int, EventLog | None]]:
    """Yield each group's name, its rows, the number of those with an empty cell, and its log."""
    frame = _frame(read, notes)
    meaning = _meaning(frame, read, windows, args, notes)
    try:
        for name, table in parts_of(frame, meaning):
            rows = table.rows[table.is_counted(meaning) & ~np.isnan(table.times)]
            notes += _hints(read, rows, args)
            log = None
            with suppress(SampleSizeError):  # It has neither an event nor a window.
                log = log_of_table(table, meaning)
            yield name, rows, int(table.is_missed(meaning).sum()), log
    except RowError as error:
        file, lines = (
            (f"{windows.file}: ", windows.table.lines)
            if windows and error.table
            else ("", read.lines)
        )
        where = f"line {lines[error.row]}: " if len(lines) else ""
        raise ValueError(f"{file}{where}{error.problem}") from None


def _frame(read: FileColumns, notes: list[Note]) -> dict[Any, Any]:
    """Return the columns of labels by their headings, and the others by their roles."""
    times = {role: found.values for role, found in read.times.items()} | {"time": read.values}
    if read.column.are_clocks:
        times["time"] = _past_midnights(read, notes)
        if "until" in times:
            times["until"] = times["time"] + (times["until"] - times["time"]) % np.timedelta64(
                1, "D"
            )
    zones = {role: found.zone for role, found in (read.times | {"time": read.column}).items()}
    columns: dict[str, Any] = {
        f"--{role}": Zoned(values, zones[role]) for role, values in times.items()
    }
    columns |= {f"--{role}": values for role, values in read.auxiliary.items()}
    return {"rows": read.values} | columns | dict(read.choice.labels)


def _meaning(
    frame: dict[Any, Any],
    read: FileColumns,
    windows: SideTable | None,
    args: Namespace,
    notes: list[Note],
) -> Meaning:
    options, times = read_options(args), read.column._replace(values=frame["--time"].stamps)

    def time_of(flag: str, text: str, side: str) -> Any:
        return ValueReader(options, True, []).read_bound(Cells(flag, [text], ()), times, side)

    def bound(side: str) -> Any:
        if (text := getattr(args, side)) is None:
            return None
        if windows and (named := windows.table.named(text)):
            return windows.table.name(named[0])
        return f"--{side}" if side in read.times else time_of(f"--{side}", text, side)

    limits = [(time_of("--where", text, "end"), sign) for _, sign, text in read.choice.limits]
    roles: dict[str, Any] = {role: f"--{role}" for role in _ROLES if f"--{role}" in frame}
    return Meaning(
        "--time" if read.has_column else None,
        read.choice.strata,
        **roles,
        start=bound("start"),
        end=bound("end"),
        label=args.label,
        unit=read.unit if read.values.dtype.kind == "M" and not args.exposure else None,
        windows=windows and windows.windows(read),
        outages=args.outages and SideTable(args.outages, options, notes).outages(read, windows),
        gaps=args.gaps,
        distinct=args.distinct,
        between=(_narrowest(limits, ">"), _narrowest(limits, "<")),
        where=read.choice.where,
        share_exposure=options.share_exposure,
        n_units=args.units,
        nan_policy="omit",
        by=read.choice.by,
    )


def _narrowest(limits: list[tuple[Any, str]], side: str) -> Any:
    """Return the limit that leaves out the most. Of two at one time, the strict one comes first."""
    own = sorted((each for each in limits if side in each[1]), key=itemgetter(1))
    time, sign = (max if side == ">" else min)(own, key=itemgetter(0), default=(None, "="))
    return time if "=" in sign else Exclusive(time)


def _past_midnights(read: FileColumns, notes: list[Note]) -> Array:
    """Return times of day on one clock. They pass midnight where they run back in a unit."""
    times, codes, choice = read.values.copy(), np.zeros(len(read.values), dtype=int), read.choice
    if key := choice.strata or choice.by:
        codes = factorised(choice.labels[key], "--strata").codes
    if not choice.strata:  # The rows that are left out may be of any number of logs.
        times[~choice.is_kept] = np.datetime64("NaT")
    count = 0
    for rows in members(np.where(np.isnat(times), BLANK, codes), codes.max() + 1):
        times[rows], passed = pass_midnight(times[rows], read.cells, rows)
        count += passed
    if count:
        notes.append(note("midnights", count=count))
    return times


def _hints(read: FileColumns, rows: Array, args: Namespace) -> list[Note]:
    """Return notes on what else the rows may be."""
    counts = read.auxiliary.get("counts")
    if counts is None and (args.gaps or not args.command or not len(rows)):
        return []
    signs = doubts_on_log(
        read.values[rows],
        None if counts is None else counts[rows],
        are_alone=not (read.auxiliary or read.times or args.strata),
        may_begin_at_zero=not (
            args.start or args.intensity or "event" in read.auxiliary or args.windows
        ),
    )
    signs["rows as intervals"] = not (read.has_column or args.exposure)
    return [note(code, label=read.label) for code, is_shown in signs.items() if is_shown]
