"""`expgof monitor`: alarms on a file, or on standard input as it arrives."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from expgof._cli.arguments import read_options
from expgof._cli.groups import Group
from expgof._cli.output import Row, as_json
from expgof._cli.runner import Outcome
from expgof._cli.terminal import write
from expgof._data.time.zones import utc_offsets
from expgof._io.columns import FileColumns, read_file
from expgof._io.durations import SECONDS
from expgof._io.following import follow_input
from expgof._io.labels import members_of
from expgof._reporting.alarms import about_alarms, alarm_line
from expgof._reporting.formatter import Formatter
from expgof._reporting.report import Report
from expgof._utils.notes import Note, note
from expgof._utils.text import printable
from expgof._utils.types import Array
from expgof.process import PoissonProcessMonitor

# Of times with no date, a step back by less than this is a slip, and not a new day.
_HALF_A_DAY = np.timedelta64(12, "h")


def run(args: Namespace, notes: list[Note]) -> Outcome:
    """Watch the streams. Alarms on standard input are printed as they come."""
    streams, options, is_live = _Streams(args), read_options(args), args.file == "-"
    batches = (
        follow_input(options, notes) if is_live else [(read_file(options, notes), slice(None))]
    )
    alarms, n_alarms = list[Row](), 0
    for read, rows in batches:
        for alarm in streams.take(read, rows):
            n_alarms += 1
            if not is_live:
                alarms.append(alarm)
            elif not write(as_json(alarm) if args.json else printable(alarm_line(alarm))):
                return Outcome(Report(""), [], fails=True)
    if streams.n_missing:
        notes.append(note("omitted", count=streams.n_missing))
    last = Group(None, read, slice(None))
    notes += last.doubts(n_alarms > 0)
    report = streams.report(n_alarms, alarms, last.formatter(args))
    return Outcome(report, alarms, n_alarms > 0, streams.figure)


class _Streams:
    """A monitor for each group, and its last time."""

    def __init__(self, args: Namespace) -> None:
        self._args, self.n_missing = args, 0
        self.monitors: dict[str | None, PoissonProcessMonitor] = {}
        self._last: dict[str | None, Array] = {}
        self._plotted: dict[str | None, list[Array]] = defaultdict(list)
        self._new().fit([1.0])  # A wrong option is an error before the first line comes.

    def take(self, read: FileColumns, new: slice) -> Iterator[Row]:
        """Yield the alarms of some rows in their order, up to any row that is wrong."""
        rows, lines = np.arange(len(read.values))[new], np.asarray(read.lines)
        members = members_of(read.labels["by"]) if self._args.by else {None: rows}
        is_usable = np.zeros(len(read.values), dtype=bool)
        is_usable[new] = ~np.isnan(read.values[new])
        members = {name: own[is_usable[own]] for name, own in members.items()}
        self.n_missing += len(rows) - sum(map(len, members.values()))
        gaps = {name: self._gaps(name, read, own) for name, own in members.items() if len(own)}
        wrong = min(
            (own[found < 0].min(initial=len(lines)) for found, own in gaps.values()),
            default=len(lines),
        )
        alarms = [
            alarm
            for name, (found, own) in gaps.items()
            for alarm in self._watch(name, found[own < wrong], read, own)
        ]
        yield from sorted(alarms, key=lambda alarm: alarm["line"])
        if wrong < len(lines):
            problem = (
                "this time is before the one above it; sort the rows"
                if read.are_times
                else "this gap is negative; correct it"
            )
            raise ValueError(f"line {lines[wrong]}: {problem}.")

    def report(self, n_alarms: int, alarms: list[Row], formatter: Formatter) -> Report:
        """Return the words for all streams."""
        monitors = list(self.monitors.values())
        silence = float(monitors[0].max_silence_) if len(monitors) == 1 else np.nan
        n_gaps = sum(monitor.n_samples_seen_ for monitor in monitors)
        return about_alarms(n_alarms, alarms, n_gaps, self._args.run_length, silence, formatter)

    def figure(self, figures: Any) -> Any:
        """Return the evidence of each stream."""
        gaps = {name: np.concatenate(parts) for name, parts in self._plotted.items()}
        if not self._args.by:
            return figures.single("monitor", gaps.get(None, np.empty(0)), monitor=self._new())
        return figures.panels(
            "monitor", [(*each, {"monitor": self._new()}) for each in gaps.items()]
        )

    def _new(self) -> PoissonProcessMonitor:
        args = self._args
        return PoissonProcessMonitor(args.run_length, rate=args.rate, resolution=args.resolution)

    def _gaps(self, name: str | None, read: FileColumns, rows: Array) -> tuple[Array, Array]:
        """Return the gaps of one stream, and the row that ends each."""
        values = read.values[rows]
        if not read.are_times:
            return values, rows
        gaps = np.diff(np.append(self._last.get(name, values[:0]), values))
        self._last[name] = values[-1:]
        if read.column.are_clocks:
            gaps = np.where(gaps < -_HALF_A_DAY, gaps + 2 * _HALF_A_DAY, gaps)
        if gaps.dtype.kind == "m":
            gaps = gaps / np.timedelta64(1, "s") / SECONDS[str(read.unit)]
        return gaps, rows[len(rows) - len(gaps) :]

    def _watch(
        self, name: str | None, gaps: Array, read: FileColumns, rows: Array
    ) -> Iterator[Row]:
        if not len(gaps):
            return
        monitor = self.monitors[name] = self.monitors.get(name) or self._new()
        n_before = getattr(monitor, "n_samples_seen_", 0)
        if self._args.plot:
            self._plotted[name].append(gaps)
        for alarm in monitor.partial_fit(gaps).alarms_:
            row = rows[alarm.gap - n_before - 1]
            place = {"line": int(read.lines[row]), "time": self._time(read, row)}
            yield alarm._asdict() | {"column": name or 0, "group": name} | place
        monitor.alarms_.clear()

    def _time(self, read: FileColumns, row: int) -> Any:
        time = read.values[row]
        if not read.are_times or read.column.are_clocks:
            return None
        if not read.column.has_year:
            return str(read.cells.texts[row])
        if read.column.zone is None:
            return time
        return time + utc_offsets(read.column.zone, np.array([time], "M8[s]").astype(np.int64))[
            0
        ].astype("m8[s]")
