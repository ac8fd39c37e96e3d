"""Dates such as 9999-12-31, which a database writes for a start or an end that it does not know."""

from dataclasses import replace

import numpy as np

from expgof._utils.arguments import argument
from expgof._utils.types import Array
from expgof.process._log.frames.listing import Listing
from expgof.process._log.frames.table import EventTable

# A placeholder lies so far from every event, and in the future or no later than this day.
_FAR_YEARS, _EARLIEST = 25, "1900-01-01"


def check_placeholders(table: EventTable, listing: Listing | None) -> EventTable:
    """Refuse such a date unless a limit on time cuts it off, and warn of any end in the future."""
    if not table.scale.are_dates:
        return table
    earliest, now = table.scale.numbers([_EARLIEST, "now"])
    far = _FAR_YEARS * 365.25 * 86_400 * table.scale.second
    first = np.fmin.reduce(table.times, initial=now)
    last = np.fmax.reduce(table.times, initial=earliest)
    starts = _of_units(table, "start") + _nan_if(
        table.period.first > -np.inf or "start" in table.stated
    )
    ends = _of_units(table, "end") + _nan_if(table.period.last < np.inf or "end" in table.stated)
    problems = {
        "start": (starts <= earliest) & (starts < first - far),
        "end": (ends > now) & (ends > last + far),
    }
    for side, is_wrong in problems.items():
        problem = (
            f"has its {side} more than {_FAR_YEARS} years from every event. If that date stands "
            f"for none, give the {side} of study as {argument(side if listing else 'between')}"
        )
        if listing is not None:
            listing.refuse(is_wrong[listing.codes_in(table)], f"this unit {problem}.")
        table.refuse_units(is_wrong, problem)
    # Made-up events may lie in the future themselves.
    if last <= now and (count := np.count_nonzero(ends > now + 86_400 * table.scale.second)):
        return replace(table, provenance=table.provenance.with_warning("future ends", count=count))
    return table


def _of_units(table: EventTable, side: str) -> Array:
    bounds = table.bounds[side].copy()
    np.fmax.at(bounds, table.codes, table.columns.get(side, np.nan))
    return bounds


def _nan_if(is_cut: bool) -> float:
    return np.nan if is_cut else 0.0
