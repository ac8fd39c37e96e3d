"""A column that picks or groups rows, from the log, from the table of windows, or from both."""

from typing import Any, NamedTuple

import numpy as np

from expgof._data.labels import BLANK, Labels
from expgof._utils.arguments import argument
from expgof._utils.types import Array
from expgof.process._log.arguments import codes_of, with_named_strata
from expgof.process._log.frames.columns import Columns
from expgof.process._log.frames.listing import Listing
from expgof.process._log.frames.table import EventTable


class Factor(NamedTuple):
    """The distinct values of a column, and which of them each row and each unit has."""

    key: Any
    values: list[Any]
    of_rows: Array
    #: For each unit: one of its values, and how many it has.
    of_units: Array
    n_values: Array
    #: Whether the table of windows has the column, or it names the units themselves.
    is_listed: bool


def read_factor(
    key: Any, table: EventTable, frame: Columns, listing: Listing | None, strata: Any
) -> Factor:
    """Return a column of either table."""
    if table.labels is not None and key == strata:
        return _of_units(key, table, table.labels, table.units)
    if listing is None or key not in listing:
        codes, values = frame.labels(key, "where")
        return Factor(key, values, codes, *_by_unit(table, table.codes, codes[table.rows]), False)
    (listed, named), units = listing.labels(key, "where"), listing.codes_in(table)
    own = frame.labels(key, "where") if key in frame else Labels(np.full(table.n_rows, BLANK), [])
    values = with_named_strata(own.values, dict.fromkeys(named))
    listed = np.append(codes_of(named, values), BLANK)[listed]
    of_units, n_values = _by_unit(
        table, np.r_[table.codes, units], np.r_[own.codes[table.rows], listed]
    )
    table.refuse_units(
        n_values > 1,
        f"has several values of {key!r}, which is a column of {argument('windows')}. Correct "
        "them, or rename the column in one table if they mean different things",
    )
    return _of_units(key, table, values, of_units)


def _of_units(key: Any, table: EventTable, values: list[Any], of_units: Array) -> Factor:
    of_rows = np.full(table.n_rows, BLANK)
    of_rows[table.rows] = of_units[table.codes]
    return Factor(key, values, of_rows, of_units, (of_units != BLANK).astype(int), True)


def _by_unit(table: EventTable, units: Array, codes: Array) -> tuple[Array, Array]:
    """Return one value of each unit, and the number of its values."""
    size, is_known = codes.max(initial=0) + 1, codes != BLANK
    units, codes = np.divmod(np.unique(units[is_known] * size + codes[is_known]), size)
    of_units = np.full(table.n_units, BLANK)
    of_units[units] = codes
    return of_units, np.bincount(units, minlength=table.n_units)
