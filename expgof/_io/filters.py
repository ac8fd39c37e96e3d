"""Which cells meet the conditions of --where."""

import operator
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from expgof._data.time.moments import read_moments
from expgof._data.time.periods import day_after, is_period
from expgof._data.time.scale import Timescale
from expgof._io.options import Condition, ReadOptions
from expgof._io.table import Table
from expgof._io.values import ValueReader
from expgof._utils.cells import Cells, is_missing
from expgof._utils.exceptions import NoRowsError
from expgof._utils.types import Array

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FROM_NEXT = {"<=": "<", ">": ">="}
_MOST_LISTED = 8


class Filter(NamedTuple):
    """The conditions on one column. Values after = are alternatives; all else must hold at once."""

    conditions: list[Condition]
    reader: ValueReader

    @classmethod
    def on(
        cls, table: Table, columns: list[int], conditions: list[Condition], options: ReadOptions
    ) -> "Filter":
        """Return the filter on a column, or on several that are joined."""
        reader, kind = ValueReader(options, table.delimiter != ";", []), table.kinds[columns[0]]
        if len(columns) > 1:
            return cls(conditions, reader)
        for each in conditions:
            if each.operator in COMPARISONS and kind == "text" and table.sample(*columns):
                cells = table.cells(*columns)
                problem = f"is text, which {each.operator} cannot compare; use = or !=."
                raise cells.error_at([*map(is_missing, cells.texts)].index(False), problem)
        if kind == "date":
            conditions = list(map(_through_whole_period, conditions))
        is_time = options.column is not None and table.named(options.column) == columns
        is_time |= options.column == str(columns[0] + 1)
        return cls(
            conditions, reader if is_time or kind != "number" else reader.for_plain_numbers()
        )

    @property
    def comparisons(self) -> list[Condition]:
        """The conditions that read the cells as numbers or times."""
        return [each for each in self.conditions if each.operator in COMPARISONS]

    def matches(self, cells: Cells) -> Array:
        """Flag the cells that meet the conditions."""
        wanted, unwanted = self._labels("="), self._labels("!=")
        found = np.ones(len(cells.texts), dtype=bool)
        if wanted or unwanted:
            labels = {text: _as_label(text) for text in dict.fromkeys(cells.texts)}
            kept = (wanted or set(labels.values())) - unwanted
            flags = {text: label in kept for text, label in labels.items()}
            found &= np.fromiter(map(flags.__getitem__, cells.texts), bool, len(found))
        if self.comparisons:
            found &= bool(cells.distinct()) and self._compared(cells)
        return found

    def require_values(self, label: str, texts: Iterable[str], is_log: bool) -> None:
        """Refuse a value after = that no row has. That is a slip, unless more rows may come."""
        wanted, texts = self._labels("="), list(dict.fromkeys(texts))
        if is_log and all(map(is_period, [*wanted, *texts[:1]])):  # A month may have no event.
            return
        absent = sorted(wanted.difference(map(_as_label, texts))) if wanted else []
        if absent and (not self.reader.options.is_stream or len(absent) == len(wanted)):
            known = ", ".join(repr(str(text[:20])) for text in texts[:_MOST_LISTED])
            raise NoRowsError(
                f"--where finds no row with {absent[0]!r} in {label}, which holds {known}"
                + (", ..." if len(texts) > _MOST_LISTED else ".")
            )

    def __call__(self, values: Sequence[object]) -> Array:
        """Flag labels, of which NaN is a blank, as `EventLog.from_frame` asks of a function."""
        texts = [each if isinstance(each, str) else "" for each in values]
        return self.matches(Cells("--where", texts, ()))

    def _labels(self, sign: str) -> set[str]:
        return {_as_label(each.value) for each in self.conditions if each.operator == sign}

    def _compared(self, cells: Cells) -> Array:
        column = self.reader.read_times(cells)
        is_known = ~np.isnan(column.values)
        moments = read_moments(column.values[is_known])._replace(zone=column.zone)
        scale = Timescale.of(moments, None)
        numbers = np.full(len(is_known), np.nan)
        numbers[is_known] = scale.numbers(moments)
        for each in self.comparisons:
            limit = self.reader.read_bound(Cells("--where", [each.value], ()), column, "end")
            is_known &= COMPARISONS[each.operator](numbers, scale.numbers([limit]))
        return is_known


def _through_whole_period(condition: Condition) -> Condition:
    """Up to a month is up to its end, and after it is from the next."""
    after = day_after(condition.value) if condition.operator in _FROM_NEXT else None
    return (
        Condition(condition.column, _FROM_NEXT[condition.operator], str(after))
        if after
        else condition
    )


def _as_label(text: str) -> str:
    return re.sub(r"(?<=\d)\.0*$", "", str(text).strip().casefold())
