"""Which rows of a fleet's log give each group its exposure."""

from argparse import Namespace
from collections import defaultdict

import numpy as np
from scipy import special

from expgof._io.columns import FileColumns
from expgof._io.labels import divides_units, members_of, read_labels
from expgof._utils.notes import Note, note
from expgof._utils.types import Array

_BY_CHANCE = 0.01
Rows = dict[str | None, Array]


def rows_for_exposure(
    groups: Rows, read: FileColumns, is_usable: Array, args: Namespace, notes: list[Note]
) -> Rows:
    """Give each group the rows of all units, or of its own if the groups divide the units."""
    units = np.where(is_usable, read_labels(read.labels["strata"]), "")
    if not (_has_windows(read, args) or read.period) and _are_periods(groups, read):
        notes.append(note("own span"))
        return groups
    if args.by and divides_units(read_labels(read.labels["by"]), units):
        notes.append(note("own units"))
        return _of_own_units(groups, read, units)
    code = "shared exposure" if args.by else "filtered fleet"
    notes.append(note(code, count=len(set(units) - {""})))
    return dict.fromkeys(groups, np.flatnonzero(units != ""))


def _has_windows(read: FileColumns, args: Namespace) -> bool:
    has_ends = "event" in read.auxiliary
    has_start = args.start is not None or (has_ends and read.values.dtype.kind != "M")
    return bool(args.windows or args.entry or (has_start and (has_ends or args.end is not None)))


def _of_own_units(groups: Rows, read: FileColumns, units: Array) -> Rows:
    group_of = {
        unit: name for name, rows in members_of(read.labels["by"]).items() for unit in units[rows]
    }
    found = defaultdict(list)
    for row in np.flatnonzero(units != "").tolist():
        found[group_of.get(units[row], "")].append(row)
    return {name: np.array(found[name], dtype=np.intp) for name in groups}


def _are_periods(groups: Rows, read: FileColumns) -> bool:
    """Tell groups that each hold all the events of one period of time, as years do."""
    is_event = read.auxiliary.get("event", np.ones(len(read.values))) == 1
    times = np.sort(read.values[is_event])
    owns = [own for rows in groups.values() if len(own := read.values[rows[is_event[rows]]])]
    is_whole = all(
        times.searchsorted(own.max(), "right") - times.searchsorted(own.min()) == len(own)
        for own in owns
    )
    # The chance of that for labels which have nothing to do with time.
    sizes = np.array([*map(len, owns)], dtype=int)
    orders = special.gammaln([len(times) - sizes.sum() + len(sizes) + 1, *(sizes + 1)]).sum()
    return is_whole and orders - special.gammaln(len(times) + 1) < np.log(_BY_CHANCE)
