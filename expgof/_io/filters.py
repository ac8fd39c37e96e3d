"""Which rows meet the conditions of --where."""

import operator
import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from expgof._data.time.moments import read_moments
from expgof._data.time.scale import Timescale
from expgof._io.options import Condition, ReadOptions
from expgof._io.table import Table
from expgof._io.values import ValueReader
from expgof._utils.cells import Cells, is_missing
from expgof._utils.exceptions import NoRowsError
from expgof._utils.types import Array

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MOST_LISTED = 8


class Filter(NamedTuple):
    """The rows that meet the conditions on one column."""

    columns: tuple[int, ...]
    matches: Array
    #: For a comparison: "start" or "end", and the value at that side.
    bound: tuple[str, Any] | None = None


def filters_of(table: Table, options: ReadOptions) -> list[Filter]:
    """Return the filters. Values for one column are alternatives; all else must hold at once."""
    found, alternatives = [], defaultdict(set)
    for condition in options.where:
        columns = tuple(table.find(condition.column, "--where"))
        if condition.operator == "=":
            alternatives[columns].add(_as_label(condition.value))
        elif condition.operator == "!=":
            labels = map(_as_label, table.cells(*columns).texts)
            found.append(Filter(columns, np.array(list(labels)) != _as_label(condition.value)))
        else:
            found.append(_comparison(table, columns, condition, options))
    for columns, values in alternatives.items():
        found.append(Filter(columns, _has_value(table.cells(*columns), values, options.is_stream)))
    return found


def _has_value(cells: Cells, values: set[str], may_come_later: bool) -> Array:
    """A value that no row has is a slip, unless more rows may come."""
    labels = {text: _as_label(text) for text in dict.fromkeys(cells.texts)}
    absent = sorted(values - set(labels.values()))
    if absent and (not may_come_later or len(absent) == len(values)):
        known = ", ".join(repr(str(text[:20])) for text in list(labels)[:_MOST_LISTED])
        raise NoRowsError(
            f"--where finds no row with {absent[0]!r} in {cells.label}, which holds {known}"
            + (", ..." if len(labels) > _MOST_LISTED else ".")
        )
    return np.array([labels[text] in values for text in cells.texts])


def _comparison(
    table: Table, columns: tuple[int, ...], condition: Condition, options: ReadOptions
) -> Filter:
    cells, reader = table.cells(*columns), ValueReader(options, table.delimiter != ";", [])
    if len(columns) == 1 and table.kinds[columns[0]] == "text" and cells.distinct():
        row = [*map(is_missing, cells.texts)].index(False)
        raise cells.error_at(
            row, f"is text, which {condition.operator} cannot compare; use = or !=."
        )
    is_time = options.column is not None and list(columns) == table.find(options.column, "--column")
    if not (is_time or len(columns) > 1 or table.kinds[columns[0]] != "number"):
        reader = reader.for_plain_numbers()
    column = reader.read_times(cells)
    limit = reader.read_bound(Cells("--where", [condition.value], ()), column, "end")
    is_known, matches = ~np.isnan(column.values), np.zeros(len(cells.texts), dtype=bool)
    moments = read_moments(column.values[is_known])._replace(zone=column.zone)
    scale = Timescale.of(moments, None)
    matches[is_known] = _COMPARISONS[condition.operator](
        scale.numbers(moments), scale.numbers([limit])
    )
    return Filter(columns, matches, ("start" if ">" in condition.operator else "end", limit))


def _as_label(text: str) -> str:
    return re.sub(r"(?<=\d)\.0*$", "", str(text).strip().casefold())
