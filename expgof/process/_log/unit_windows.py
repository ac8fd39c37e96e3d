"""The time in which each unit of a table was observed, from all the ways in which tables say it."""

from typing import Any

import numpy as np

from expgof._data.records import read_strata
from expgof._data.samples import Provenance
from expgof._utils.arguments import argument
from expgof._utils.types import Array
from expgof.process._log.arguments import is_by_stratum, read_bound
from expgof.process._log.intervals import previous_edges
from expgof.process._log.table import Columns, EventTable
from expgof.process._log.windows import NO_INTERVALS, Intervals, merged

_SIDES = ("start", "end")


def units_of(windows: Columns, strata: Any) -> tuple[Array, list[Any]]:
    """Return the unit of each row of a table of windows, and their labels."""
    if strata is None:
        raise ValueError(f"{argument('windows')} needs {argument('strata')}, the column of units.")
    labels = windows.get(strata, "strata")
    return read_strata(labels, len(labels))


class UnitWindows:
    """Collects each unit's start, end and outages. A bound that is NaN follows from the events."""

    def __init__(self, table: EventTable) -> None:
        self._table = table
        self.bounds = {side: np.full(table.n_units, np.nan) for side in _SIDES}
        self.outages, self.provenance = NO_INTERVALS, Provenance()
        #: The rows that are events, and those of them that may lie outside the windows.
        self.is_event = np.ones(len(table.times), dtype=bool)
        self.may_be_outside = ~self.is_event
        #: The length of each row's repair, if it has one that has ended.
        self.repairs = np.full(len(table.times), np.nan)

    def state(self, side: str, codes: Array, times: Array) -> None:
        """Set the starts or the ends of some units, which must agree with all that is known."""
        earliest, latest = self.bounds[side].copy(), self.bounds[side].copy()
        np.fmin.at(earliest, codes, times)
        np.fmax.at(latest, codes, times)
        if (disagree := earliest < latest).any():
            problem = f"has two windows, which disagree on its {side}; correct one"
            self._table.refuse_unit(int(disagree.argmax()), problem)
        self.bounds[side] = earliest

    def take_bound(self, side: str, value: Any) -> None:
        """Take a column, or a dict by unit. A single time serves the units that have no other."""
        table = self._table
        if value in table.columns:
            self.state(side, table.codes, table.columns.times(value, side, table.scale))
            self._require(side, f"has no {side} in the column {value!r}; fill it in")
        elif is_by_stratum(value) and np.isnan(self.bounds[side]).all():
            self.bounds[side] = read_bound(value, side, table.labels, table.scale)
        elif value is not None:
            given = read_bound(value, side, table.labels, table.scale)
            self.bounds[side] = np.where(np.isnan(self.bounds[side]), given, self.bounds[side])

    def take_table(self, windows: Columns, strata: Any, keys: dict[str, Any]) -> None:
        """Take a table of units. `keys` name its columns, which else are the start and the end."""
        rows, labels = units_of(windows, strata)
        codes = self._table.codes_of(labels)[rows]
        if len(absent := np.setdiff1d(np.arange(self._table.n_units), codes)):
            problem = f"has no window; add it to {argument('windows')}"
            self._table.refuse_unit(int(absent[0]), problem)
        for side, key in _columns_of_bounds(windows, strata, keys).items():
            self.state(side, codes, windows.times(key, side, self._table.scale))

    def require_both(self) -> None:
        """Refuse a unit whose window is not stated in full."""
        for side in _SIDES:
            self._require(side, f"has no {side}; fill it in, or give {argument(side)}")

    def take_end_rows(self, is_event: Array) -> None:
        """Take each row that is no event as the end of its unit's observation."""
        table, rows = self._table, np.flatnonzero(~is_event)
        is_second = ~is_event
        is_second[rows[np.unique(table.codes[rows], return_index=True)[1]]] = False
        advice = "" if table.labels else f". Name each row's unit with {argument('strata')}"
        table.refuse(
            is_second,
            f"is a second end of observation{advice}. For start and stop rows give "
            f"{argument('entry')}, and for lifetimes use {argument('OmnibusTest')}",
        )
        self.state("end", table.codes[rows], table.times[rows])
        self.is_event &= is_event

    def require_ends(self) -> None:
        """Refuse a unit with no row for its end, where others have one."""
        if not np.isnan(self.bounds["end"]).all():
            problem = (
                f"has no row for the end of its observation; add one, or give {argument('end')}"
            )
            self._require("end", problem)

    def begin_at_zero(self) -> None:
        """Start the units that have no start at 0, unless the times are dates."""
        if np.isnan(self.bounds["start"]).all() and not self._table.scale.are_dates:
            self.bounds["start"][:] = -float(self._table.scale.origin)
            self.provenance = self.provenance.with_note("begins at zero")

    def take_start_stop_rows(self, entries: Array, is_event: Array) -> None:
        """Take each row as observed from its entry to its time. Between rows, a unit is not."""
        table, order = self._table, np.lexsort((self._table.times, entries, self._table.codes))
        table.refuse(~(entries <= table.times), "has no start, or stops before it; correct it")
        codes, lower, upper = table.codes[order], entries[order], table.times[order]
        first, last = np.full((2, table.n_units), np.nan)
        np.fmin.at(first, codes, lower)
        np.fmax.at(last, codes, upper)
        starts = self.bounds["start"] = np.where(
            np.isnan(self.bounds["start"]), first, self.bounds["start"]
        )
        before = previous_edges(codes, upper, starts)
        table.refuse(
            (lower < before)[np.argsort(order)],
            "overlaps the row before it, or the start; correct it",
        )
        self.state("end", codes, last[codes])
        self.cut(Intervals(*(each[lower > before] for each in (codes, before, lower))))
        self.is_event &= is_event

    def end_with_last_events(self) -> None:
        """Take a unit whose end is the time of an event as observed until that event."""
        table, ends = self._table, self.bounds["end"]
        ends[table.codes[self.is_event & (table.times == ends[table.codes])]] = np.nan

    def take_repairs(self, ups: Array) -> None:
        """Take each event as the start of an outage. One inside another's is no event."""
        table, rows = self._table, np.flatnonzero(self.is_event)
        table.refuse(ups < table.times, "has a repair that ends before it starts; correct it")
        is_open, latest = np.isnan(ups) & self.is_event, np.full(table.n_units, -np.inf)
        np.maximum.at(latest, table.codes[rows], table.times[rows])
        problem = "has a repair with no end, yet a later one follows; fill it in"
        table.refuse(is_open & (table.times < latest[table.codes]), problem)
        ups = np.where(is_open, np.inf, ups)
        first, last = (rows[k] for k in merged(table.codes[rows], table.times[rows], ups[rows]))
        self.cut(Intervals(table.codes[first], table.times[first], ups[last]))
        self.repairs[first] = np.where(is_open[last], np.nan, ups[last] - table.times[first])
        self.is_event = np.isin(np.arange(len(ups)), first)
        start = self.bounds["start"][table.codes[first]]
        straddling = first[(table.times[first] < start) & (ups[last] >= start)]
        self.is_event[straddling] = False
        counts = {"merged repairs": len(rows) - len(first), "open repairs": is_open.sum()}
        self.note(counts | {"down at start": len(straddling)})

    def restrict(self, side: str, limit: float, infers_bounds: bool = True) -> None:
        """Cut every window at a time. Age still counts from each unit's own start."""
        times, bounds = self._table.times, self.bounds[side]
        is_beyond = times < limit if side == "start" else times > limit
        self.may_be_outside |= is_beyond
        # A limit beyond all rows does not show that anything was observed so far.
        if is_beyond.any() and infers_bounds:
            bounds[np.isnan(bounds)] = limit
        if side == "start":
            n = len(bounds)
            self.cut(Intervals(np.arange(n), np.full(n, -np.inf), np.full(n, limit)))
        else:
            self.bounds[side] = np.where(
                bounds > limit, np.fmax(limit, self.bounds["start"]), bounds
            )

    def cut(self, outages: Intervals) -> None:
        """Add some outages."""
        self.outages = self.outages.joined(outages)

    def note(self, counts: dict[str, Any]) -> None:
        """Add a note for each count that is not 0, by its code."""
        for code, count in counts.items():
            if count:
                self.provenance = self.provenance.with_note(code, count=int(count))

    def _require(self, side: str, problem: str) -> None:
        if (is_missing := np.isnan(self.bounds[side])).any():
            self._table.refuse_unit(int(is_missing.argmax()), problem)


def _columns_of_bounds(windows: Columns, strata: Any, keys: dict[str, Any]) -> dict[str, Any]:
    named = {side: key for side, key in keys.items() if key in windows}
    others = [name for name in windows.names if name not in (strata, *named.values())]
    wanted = [side for side in _SIDES if side not in named]
    if len(others) != len(wanted):
        wanted = [side for side in wanted if keys[side] is None]
    if wanted and len(others) != len(wanted):
        raise ValueError(
            f"{argument('windows')} must have a column of starts and one of ends beside the units; "
            f"it has {others}. Name them with {argument('start')} and {argument('end')}."
        )
    return named | dict(zip(wanted, others, strict=False))
