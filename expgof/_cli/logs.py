"""From the flags and the rows of a file to the call of `EventLog.from_frame`."""

from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np

from expgof._cli.arguments import read_options
from expgof._cli.groups import Group
from expgof._data.time.clocks import pass_midnight
from expgof._data.time.moments import read_moments
from expgof._io.columns import FileColumns
from expgof._io.labels import read_labels
from expgof._io.values import ValueReader
from expgof._io.windows import read_outages, read_windows
from expgof._utils.cells import Cells
from expgof._utils.notes import Note, note
from expgof._utils.types import Array
from expgof.process import EventLog

# A first event within so many mean gaps of 0 suggests a clock that started there.
_NEAR_ZERO = 10
# Fewer rows show no pattern that is worth a hint.
_FEWEST_HINTED = 10


class FileLog(NamedTuple):
    """A log, and the line of each row that it was made from."""

    log: EventLog
    lines: Any


class LogReader:
    """Makes the log of each group. The files that go with the log are read once."""

    def __init__(self, read: FileColumns, args: Namespace, notes: list[Note]) -> None:
        self._read, self._args, self._notes = read, args, notes
        self._options = options = read_options(args)
        self._windows = args.windows and read_windows(args.windows, options, read, notes)
        self._outages = args.outages and read_outages(args.outages, options, read, notes)
        if self._outages and self._outages[1]:
            self._check_units_of_outages(self._outages[1])

    def __call__(self, group: Group) -> FileLog:
        """Return the log that a group's rows and the flags describe."""
        args, own_rows = self._args, group.positions
        if group.exposure_rows is not None:
            group = group._replace(rows=group.exposure_rows)
        columns = self._columns(group) | {"select": np.isin(group.positions, own_rows)}
        roles = {role: role for role in columns.keys() - {"time"}}
        self._notes += _hints(columns, self._read, args)
        units = self._units(columns.get("strata"))
        bounds = {
            side: self._bound(side, columns["time"], units)
            for side in {"start", "end"} - set(roles)
        }
        if columns["time"].dtype.kind == "M":
            columns["time"] = read_moments(columns["time"])._replace(zone=self._read.column.zone)
            bounds["unit"] = self._read.unit
        with group.naming_lines():
            log = EventLog.from_frame(
                columns,
                time="time" if self._read.has_column else None,
                **roles | bounds,
                label=args.label,
                windows=self._windows_of(units, group.has_own_units),
                outages=self._outages_of(units),
                gaps=args.gaps,
                distinct=args.distinct,
                between=_period(self._read),
            )
        return FileLog(log, group.lines)

    def _columns(self, group: Group) -> dict[str, Any]:
        """Return a group's columns by their role."""
        columns: dict[str, Any] = {"time": group.values} | group.auxiliary
        for role, found in self._read.times.items():
            columns[role] = found._replace(values=found.values[group.rows]).as_given()
        if self._read.column.are_clocks:
            columns["time"] = times = self._past_midnights(group, columns.get("strata"))
            if "until" in columns:
                columns["until"] = times + (columns["until"] - times) % np.timedelta64(1, "D")
        return columns

    def _past_midnights(self, group: Group, strata: Array | None) -> Array:
        """Return times of day on one clock. They pass midnight where they run back in a unit."""
        times, count = group.values.copy(), 0
        units = np.zeros(len(times)) if strata is None else strata
        for unit in dict.fromkeys(units):
            own = units == unit
            times[own], passed = pass_midnight(times[own], self._read.cells, group.positions[own])
            count += passed
        if count:
            self._notes.append(note("midnights", count=count))
        return times

    def _units(self, strata: Array | None) -> list[Any]:
        """Return the labels of the fleet, with those that --units adds."""
        units, total = [] if strata is None else list(dict.fromkeys(strata)), self._args.units
        if total is not None and total < len(units):
            raise ValueError(f"--units is {total}, but the file names {len(units)}; correct it.")
        return units + [f"unit {k + 1}, with no row" for k in range(len(units), total or 0)]

    def _bound(self, side: str, times: Array, units: list[Any]) -> Any:
        text = getattr(self._args, side)
        if text is None or text in (self._windows or ()):
            return text
        column = self._read.column._replace(values=times)
        bound = ValueReader(self._options, True, []).read_bound(
            Cells(f"--{side}", [text], ()), column, side
        )
        return dict.fromkeys(units, bound) if self._args.units else bound

    def _windows_of(self, units: list[Any], has_own_units: bool) -> dict[str, Array] | None:
        """Return the table of units. Where groups or filters divide those, only the group's own."""
        if not self._windows:
            return None
        labels, named = self._windows["strata"], self._read.all_units
        if not has_own_units and named <= set(units):
            return self._windows
        if unplaced := len(set(labels) - named):
            self._notes.append(note("units in no group", count=unplaced))
        return {name: column[np.isin(labels, units)] for name, column in self._windows.items()}

    def _outages_of(self, units: list[Any]) -> Any:
        pairs, cells = self._outages or (None, None)
        if cells is None:
            return pairs
        labels = read_labels(cells)
        known = set(units) | set(
            self._windows["strata"] if self._windows and self._read.all_units <= set(units) else ()
        )
        return {unit: np.asarray(pairs)[labels == unit] for unit in known & set(labels)}

    def _check_units_of_outages(self, cells: Cells) -> None:
        known = self._read.all_units | set(self._windows["strata"] if self._windows else ())
        if unknown := [row for row, label in enumerate(cells.texts) if label not in known]:
            raise ValueError(
                f"{self._args.outages}: "
                f"{cells.error_at(unknown[0], 'is no unit of the log; correct it.')}"
            )


def _period(read: FileColumns) -> tuple[Any, Any]:
    starts, ends = ([time for own, time in read.period if own == side] for side in ("start", "end"))
    return max(starts, default=None), min(ends, default=None)


def _hints(columns: dict[str, Any], read: FileColumns, args: Namespace) -> list[Note]:
    """Return notes on what else the rows may be."""
    if "counts" in columns:
        signs = {"running totals": _only_rise(columns["counts"])}
        signs["rows as intervals"] = not (read.has_column or args.exposure)
    elif args.command and not args.gaps:
        signs = _signs_in_times(columns["time"], columns.keys() <= {"time", "select"}, args)
    else:
        return []
    return [note(code, label=read.label) for code, is_shown in signs.items() if is_shown]


def _only_rise(counts: Array) -> bool:
    return len(counts) >= _FEWEST_HINTED and bool((np.diff(counts) >= 0).all() and np.ptp(counts))


def _signs_in_times(times: Array, are_alone: bool, args: Namespace) -> dict[str, Any]:
    signs = {"even steps": are_alone and _come_evenly(times)}
    if times.dtype.kind == "M":  # Dates can only be times.
        return signs
    may_begin_at_zero = not (
        args.start or args.intensity or args.event or args.censored or args.windows
    )
    return signs | {
        "no order": are_alone and _are_in_no_order(times),
        "near zero": may_begin_at_zero
        and 0 < times.min() * len(times) < _NEAR_ZERO * np.ptp(times),
    }


def _come_evenly(times: Array) -> bool:
    steps = np.sort(np.diff(np.sort(times[:1000]))).astype(float)
    # Months differ by a tenth, and working days skip weekends.
    return len(steps) >= _FEWEST_HINTED and 0 < steps[len(steps) // 2] < 1.15 * steps[0]


def _are_in_no_order(times: Array) -> bool:
    """A log runs one way, bar a few late rows."""
    steps = np.diff(times)
    against = min((steps > 0).sum(), (steps < 0).sum())
    return len(times) >= _FEWEST_HINTED and against > np.count_nonzero(steps) / 4
