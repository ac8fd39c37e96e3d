"""The table of windows: a row for each unit, with its start, its end and anything else."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from expgof._data.flags import holds_answers
from expgof._data.headings import side_of_heading
from expgof._data.labels import BLANK
from expgof._data.samples import Provenance
from expgof._data.time.scale import Timescale
from expgof._utils.arguments import argument
from expgof._utils.exceptions import RowError
from expgof._utils.notes import Note, note
from expgof._utils.types import Array
from expgof.process._log.arguments import codes_of
from expgof.process._log.frames.columns import Columns
from expgof.process._log.frames.meaning import Meaning
from expgof.process._log.frames.table import EventTable

SIDES = ("start", "end")


class Listing(Columns):
    """The columns of a table of windows, and the unit of each of its rows."""

    def __init__(self, meaning: Meaning) -> None:
        super().__init__(meaning.windows, "windows")
        self._meaning, self.units = meaning, self.labels(meaning.strata, "strata")
        self.refuse(self.units.codes == BLANK, "this row names no unit; fill it in.")

    def codes_in(self, table: EventTable) -> Array:
        """Return the unit of each row, among all units of a table."""
        return codes_of(self.units.values, table.labels or [])[self.units.codes]

    def bounding(self, table: EventTable) -> EventTable:
        """Return a table of events with the starts and the ends of its units."""
        (keys, notes), units = self._columns_of_bounds(table.scale), self.codes_in(table)
        for side, key in keys.items():
            times, earliest = self.times(key, side, table.scale), np.full(table.n_units, np.nan)
            np.fmin.at(earliest, units, times)
            problem = f"this unit has two windows, which disagree on its {side}; correct one."
            self.refuse(times > earliest[units], problem)
            table = table.bounded(side, units, times)
        return replace(table, provenance=table.provenance.joined(Provenance(notes=tuple(notes))))

    def _columns_of_bounds(self, scale: Timescale) -> tuple[dict[str, Any], list[Note]]:
        """Return the columns by their headings, or else by their order, which a note then says."""
        keys = self.headed()
        others, wanted = self._other_times(keys, scale), [k for k in SIDES if k not in keys]
        if len(others) != len(wanted):
            wanted = [side for side in wanted if getattr(self._meaning, side) is None]
        if wanted and len(others) != len(wanted):
            raise ValueError(
                f"No heading in {argument('windows')} says which column holds the {wanted[0]}s; it "
                f"has {self.names}. Name the column, or give one time, as {argument(wanted[0])}."
            )
        by_position = dict(zip(wanted, others, strict=False))
        notes = [note("bound by position", side=k, column=repr(v)) for k, v in by_position.items()]
        notes += [
            note("times unused", column=repr(v)) for v in others[len(wanted) :] if len(keys) < 2
        ]
        return keys | by_position, notes

    def _other_times(self, keys: dict[str, Any], scale: Timescale) -> list[Any]:
        """Return the columns of times that have no role yet."""
        meaning = self._meaning
        taken = {meaning.strata, meaning.by, *keys.values(), *(meaning.where or ())}
        return [name for name in self.names if name not in taken and self._are_times(name, scale)]

    def headed(self) -> dict[str, Any]:
        """Return the columns that `start` and `end` name, or else whose headings say so."""
        found: dict[str, Any] = {}
        for side in SIDES:
            given = getattr(self._meaning, side)
            names = [name for name in self.names if side_of_heading(name) == side]
            names = [name for name in names if not holds_answers(self.get(name, side))]
            names = [given] if self.has_bound(given) else names
            if len(names) > 1:
                raise ValueError(
                    f"{argument('windows')} has several columns that may hold the {side}s: "
                    f"{names}. Name one as {argument(side)}."
                )
            found |= dict(zip([side], names, strict=False))
        return found

    def refuse(self, is_wrong: Array, problem: str) -> None:
        """Raise an error about the first of some rows, if there is one."""
        if is_wrong.any():
            raise RowError(problem, int(is_wrong.argmax()), table=self.name)

    def _are_times(self, key: Any, scale: Timescale) -> bool:
        with suppress(TypeError, ValueError):
            return not np.isnan(self.times(key, "windows", scale)).all()
        return False
