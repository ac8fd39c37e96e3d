"""Times that go with a column of times: --start, --end, and a file of outages."""

from argparse import Namespace
from datetime import timezone
from typing import Any

import numpy as np

from expgof._data.time import dates
from expgof._data.time.clocks import is_clock
from expgof._data.time.years import in_nearest_year
from expgof._data.time.zones import Zone
from expgof._io.columns import FileColumns, naming_file, open_table
from expgof._io.durations import SECONDS, is_duration, parse_durations
from expgof._io.numbers import parse_numbers
from expgof._io.values import ValueReader
from expgof._utils.cells import Cells
from expgof._utils.types import Array


def as_given(times: Array, zone: Zone) -> Array:
    """Return stamps that were written with a zone as objects that have one."""
    if zone is None:
        return times
    stamps = times.astype("M8[us]").ravel().tolist()
    return np.array([each.replace(tzinfo=timezone.utc) for each in stamps]).reshape(times.shape)


def require_year(read: FileColumns, reason: str) -> None:
    """Refuse stamps whose year is not known, where it matters."""
    if read.yearless is not None:
        raise ValueError(
            f"the stamps have no year, but {reason}. Give that of the earliest stamp as --year."
        )


def read_bound(name: str, times: Array, read: FileColumns, args: Namespace) -> Any:
    """Read --start or --end as the column was read; an ISO date always serves."""
    if (text := getattr(args, name)) is None:
        return None
    cells = Cells(f"--{name}", [text], ())
    if times.dtype.kind != "M":
        if read.unit and is_duration(text):
            seconds = parse_durations(cells, args.decimal, True, args.time_format)[0][0]
            return seconds / SECONDS[read.unit]
        return parse_numbers(cells, args.decimal or ".", True)[0]
    if read.clocks is None:
        try:
            stamps = dates.parse_dates(dates.spell_out_compact(cells) or cells, args.date_order, [])
        except ValueError:
            if not args.time_format:
                raise
            stamps = dates.parse_with_format(cells, args.time_format, [])
        if stamps.has_year:
            require_year(read, f"--{name} has one")
            return as_given(stamps.values, stamps.zone)[0]
        nearest = np.array([times.min() if name == "start" else times.max()])
        return as_given(in_nearest_year(stamps.values, nearest), stamps.zone)[0]
    if is_clock(text):
        [bound] = dates.parse_clocks(cells).values
    else:
        [bound] = dates.parse_with_format(cells, args.time_format or "%H:%M", []).values
    # A time of day is taken on the day of the first event, or of the last.
    day = (times.min() if name == "start" else times.max()).astype("M8[D]")
    return day + (bound - bound.astype("M8[D]"))


def read_outages(
    args: Namespace, read: FileColumns, units: list[Any], notes: list[str]
) -> dict[Any, Any]:
    """Return the pairs of each unit, from two columns of times and perhaps that of --strata."""
    require_year(read, "--outages needs it")
    own = {"file": args.outages, "skip": 0, "sheet": None, "delimiter": None, "column": None}
    own |= {"unit": read.unit} if read.values.dtype.kind != "M" else {}
    args, said = Namespace(**vars(args) | own), list[str]()
    with naming_file(args):
        table = open_table(args, [], said)
        named = [j for j in range(table.width) if args.strata and table.name(j) == args.strata]
        kinds = ("date",) if read.values.dtype.kind == "M" else ("number", "duration", "clock")
        free = [j for j in range(table.width) if j not in named and not table.is_row_number(j)]
        sides = [j for j in free if table.kinds[j] in kinds]
        if len(sides) != 2:
            raise ValueError(
                "it needs just two columns of times, from and to, written as the events' are. A "
                "column of units must have the heading that --strata gives."
            )
        reader = ValueReader(args, table.delimiter != ";", said)
        lower, upper = (reader.read_times(table.cells(j)) for j in sides)
        if (lower.values >= upper.values).all() and (lower.values > upper.values).any():
            lower, upper = upper, lower
            said.append("the second of the two columns was taken as the start of each outage.")
        for row in np.flatnonzero(~(lower.values <= upper.values))[:1]:
            problem = "this outage lacks a time, or ends before it starts; correct it."
            raise ValueError(f"line {table.lines[row]}: {problem}")
        pairs = np.column_stack([as_given(*lower[:2]), as_given(*upper[:2])])
        notes += [f"In {args.outages}: {note}" for note in said]
        if not named:
            return dict.fromkeys(units, pairs)
        cells = table.cells(*named)
        known = set(read.labels["strata"].texts)
        for row in (row for row, label in enumerate(cells.texts) if label not in known):
            raise cells.error_at(row, "is no unit of the log; correct it.")
        labels = np.array(cells.texts)
        return {unit: pairs[labels == unit] for unit in set(units) & set(cells.texts)}
