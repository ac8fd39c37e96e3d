"""From the rows of a file to a log of events."""

from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np

from expgof._cli.groups import Group
from expgof._data.time.clocks import pass_midnight
from expgof._data.time.moments import read_moments
from expgof._data.time.scale import Timescale
from expgof._io.windows import as_given, read_bound, read_outages
from expgof._utils.exceptions import RowError
from expgof._utils.text import counted
from expgof._utils.types import Array
from expgof.process import EventLog
from expgof.process._log.log import select_events
from expgof.process._log.windows import merged

# A first event within so many mean gaps of 0 suggests a clock that started there.
_NEAR_ZERO = 10


class FileLog(NamedTuple):
    """A log, the line of each of its rows, and the mean time of its repairs if it has any."""

    log: EventLog
    lines: Any
    mean_repair: float | None = None


def read_log(group: Group, args: Namespace, notes: list[str]) -> FileLog:
    """Return the log that a group's rows and the flags describe."""
    own_rows = group.positions
    if group.fleet_rows is not None:
        group = group._replace(rows=group.fleet_rows)
    auxiliary, is_own = group.auxiliary, np.isin(group.positions, own_rows)
    counts = auxiliary.get("counts", np.empty(0))
    if len(counts) >= 10 and (np.diff(counts) >= 0).all() and np.ptp(counts) > 0:
        notes.append("Warning: the counts only rise. If they are running totals, give their steps.")
    if "counts" in auxiliary and (args.until or args.exposure or not group.read.has_column):
        if not (args.until or args.exposure):
            notes.append(
                "The rows were taken as successive intervals of one length; if they differ, as "
                "months do, give their dates as --column or their lengths as --exposure."
            )
        return _of_intervals(group, auxiliary, args)
    times, zone, strata = _times(group, auxiliary, notes), group.read.zone, auxiliary.get("strata")
    units = _units(strata, args)
    start, end = (read_bound(name, times, group.read, args) for name in ("start", "end"))
    outages = read_outages(args, group.read, units, notes) if args.outages else {}
    rows, repair = np.arange(len(times)), None
    if args.command and not auxiliary:
        _note_even_steps(times, notes)
        _note_no_order(times, group.read.label, notes)
    is_inside = is_own if is_own.all() else _is_inside(as_given(times, zone), start, end)
    if "event" in auxiliary:
        with group.naming_lines():
            end = _ends(as_given(times, zone), auxiliary["event"], strata, units, end)
        rows = np.flatnonzero(auxiliary["event"])
        if start is None and times.dtype.kind != "M":
            start = 0.0
            notes.append("Observation was taken to begin at 0; --start sets another time.")
    elif args.units or (group.fleet_rows is not None and end is not None):
        end = dict.fromkeys(units, end)
    elif start is None and args.command and not args.intensity:
        _note_zero(times, notes)
    if args.until:
        with group.naming_lines():
            rows, ups = _repairs(times, auxiliary["until"], strata, notes)
        lengths = (ups - times[rows])[is_own[rows] & (ups <= np.nanmax(auxiliary["until"]))]
        repair = lengths.mean() if len(lengths) else np.nan
        pairs = as_given(np.column_stack([times[rows], ups]), zone)
        for unit, own in _by_unit(pairs, None if strata is None else strata[rows]).items():
            outages[unit] = [*own, *outages[unit]] if unit in outages else own
    rows = rows[(is_own | is_inside)[rows]]
    lines = np.asarray(group.lines)[rows] if len(group.lines) else ()
    with group.naming_lines(lines):
        log = EventLog(
            read_moments(times[rows])._replace(zone=zone),  # type: ignore[arg-type]
            start=start,
            end=end[None] if strata is None and isinstance(end, dict) else end,
            strata=None if strata is None else strata[rows],
            counts=auxiliary["counts"][rows] if "counts" in auxiliary else None,
            outages=outages.get(None) if strata is None else outages or None,
            unit=group.read.unit if times.dtype.kind == "M" else None,
        )
    log = log if is_own[rows].all() else select_events(log, is_own[rows])
    return FileLog(log, lines, None if repair is None else float(_in_unit(repair, group)))


def _is_inside(times: Array, start: Any, end: Any) -> Array:
    """Flag the times within the stated window."""
    scale = Timescale.of(moments := read_moments(times), None)
    first, last = (np.nan if t is None else scale.numbers([t])[0] for t in (start, end))
    numbers = scale.numbers(moments)
    return ~((numbers < first) | (numbers > last))


def _of_intervals(group: Group, auxiliary: dict[str, Array], args: Namespace) -> FileLog:
    """Return the log of counts whose rows are successive intervals."""
    for name in ("start", "end", "outages", "event", "units"):
        if getattr(args, name) is not None:
            raise ValueError(f"--{name} needs the dates of the counts, and these are intervals.")
    strata = auxiliary.get("strata")
    codes = np.zeros(len(group.lines), dtype=int) if strata is None else _codes(strata)
    rows = np.lexsort((group.values, codes))
    counts, exposure = (
        auxiliary["counts"][rows],
        auxiliary.get("exposure", np.ones(len(rows)))[rows],
    )
    if args.until:
        # The time before each row, from the one before it or from 0, is an unobserved interval.
        lower, upper = group.values[rows], auxiliary["until"][rows]
        origin = lower.min() if lower.dtype.kind == "M" else min(lower.min(), 0)
        before = np.where(np.diff(codes[rows], prepend=-1) > 0, origin, np.roll(upper, 1))
        exposure = _in_unit(np.column_stack([lower - before, upper - lower]).ravel(), group)
        counts = np.column_stack([np.full(len(rows), np.nan), counts]).ravel()
        used = (exposure != 0) | (np.arange(len(counts)) % 2 == 1)
        rows, counts, exposure = np.repeat(rows, 2)[used], counts[used], exposure[used]
    lines = np.asarray(group.lines)[rows]
    with group.naming_lines(lines):
        labels = None if strata is None else strata[rows]
        return FileLog(EventLog.from_counts(counts, exposure=exposure, strata=labels), lines)


def _times(group: Group, auxiliary: dict[str, Array], notes: list[str]) -> Array:
    """Return the times. Those with no date pass midnight where they run back within a unit."""
    times, clocks = group.values, group.read.clocks
    if clocks is None or not len(times):
        return times
    times, rows, midnights = times.copy(), np.arange(len(group.read.values))[group.rows], 0
    for own in _by_unit(np.arange(len(times)), auxiliary.get("strata")).values():
        times[own], passed = pass_midnight(times[own], clocks, rows[own])
        midnights += passed
    if midnights:
        notes.append(
            f"The times have no date, and pass midnight {counted(midnights, 'time')}; no gap was "
            "taken as a day or more."
        )
    if "until" in auxiliary:
        auxiliary["until"] = times + (auxiliary["until"] - times) % np.timedelta64(1, "D")
    return times


def _units(strata: Array | None, args: Namespace) -> list[Any]:
    """Return the labels of the fleet, with those that --units adds."""
    units = [None] if strata is None else list(dict.fromkeys(strata))
    if args.units is not None and args.units < len(units):
        raise ValueError(f"--units is {args.units}, but the file names {len(units)}; correct it.")
    return units + [f"unit {k + 1}, with no row" for k in range(len(units), args.units or 0)]


def _ends(times: Array, failed: Array, strata: Array | None, units: list[Any], end: Any) -> Any:
    """Return each unit's end: its row that is no failure, or else --end."""
    rows = np.flatnonzero(failed == 0)
    own = _by_unit(rows, None if strata is None else strata[rows])
    for unit, found in own.items():
        if len(found) > 1:
            raise RowError(
                "this is a second end of observation"
                + (". Name each row's unit with --strata" if unit is None else f" for {unit!r}")
                + ". If the rows are lifetimes, use `expgof FILE`.",
                int(found[1]),
            )
    if not len(rows):
        return end if end is None else dict.fromkeys(units, end)
    for unit in (unit for unit in units if end is None and unit not in own):
        raise RowError(
            f"{unit!r} has no row for the end of its observation; add one, or give --end.",
            int(np.flatnonzero(strata == unit)[-1]),
        )
    return {unit: times[own[unit][0]] if unit in own else end for unit in units}


def _repairs(
    downs: Array, ups: Array, strata: Array | None, notes: list[str]
) -> tuple[Array, Array]:
    """Return the rows that begin a time down, and when each ended."""
    for row in np.flatnonzero(ups < downs)[:1]:
        raise RowError("this repair ends before it starts; correct it.", int(row))
    codes, is_open = np.zeros(len(ups), int) if strata is None else _codes(strata), np.isnan(ups)
    span = np.fmax(ups, downs).max() - downs.min()
    ups = np.where(is_open, downs.max() + 100 * span, ups)
    for row in np.flatnonzero(is_open):
        if (downs[codes == codes[row]] > downs[row]).any():
            raise RowError("this repair has no end, yet a later one follows; fill it in.", int(row))
    rows, last = merged(codes, *((each - downs.min()) / span for each in (downs, ups)))
    if joined := len(downs) - len(rows):
        notes.append(f"Merged {counted(joined, 'row')} into the times down that they overlap.")
    if is_open.any():
        notes.append(f"Took {counted(is_open.sum(), 'repair')} with no end as still going on.")
    return rows, ups[last]


def _note_even_steps(times: Array, notes: list[str]) -> None:
    steps = np.sort(np.diff(np.sort(times[:1000]))).astype(float)
    # Months differ by a tenth, and working days skip weekends.
    if len(steps) >= 10 and 0 < steps[len(steps) // 2] < 1.15 * steps[0]:
        notes.append(
            "Warning: the rows come at even steps of time. If a column counts the events of each "
            "step, give it as --count."
        )


def _note_no_order(times: Array, label: str, notes: list[str]) -> None:
    # Dates can only be times. A log of numbers runs one way, bar a few late rows.
    if times.dtype.kind == "M" or len(times) < 10:
        return
    steps = np.diff(times)
    if min((steps > 0).sum(), (steps < 0).sum()) > np.count_nonzero(steps) / 4:
        notes.append(
            f"Warning: {label} is in no order, and was taken for the times of events. For counts "
            "give --count, for a fleet --strata, and for gaps or lifetimes use `expgof FILE`."
        )


def _note_zero(times: Array, notes: list[str]) -> None:
    if times.dtype.kind != "M" and 0 < times.min() * len(times) < _NEAR_ZERO * np.ptp(times):
        notes.append("The log begins at its first event; if it began at 0, give --start 0.")


def _in_unit(lengths: Any, group: Group) -> Any:
    is_duration = np.asarray(lengths).dtype.kind == "m"
    unit = {"days": "D", "hours": "h", "minutes": "m", "seconds": "s"}.get(group.read.unit or "")
    return lengths / np.timedelta64(1, unit) if is_duration else lengths  # type: ignore[call-overload]


def _codes(strata: Array) -> Array:
    return np.unique(strata.astype(str), return_inverse=True)[1]


def _by_unit(items: Array, strata: Array | None) -> dict[Any, Array]:
    if strata is None or not len(strata):
        return {None: items} if len(items) else {}
    order = np.argsort(codes := _codes(strata), kind="stable")
    starts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    return dict(zip(strata[order[starts]], np.split(items[order], starts[1:]), strict=True))
