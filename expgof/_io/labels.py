"""Columns of labels, and whether one of them divides the units of a fleet."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from expgof._io.kinds import column_kind
from expgof._utils.cells import Cells, is_missing
from expgof._utils.types import Array


def read_labels(cells: Cells) -> Array:
    """Return the labels, "" where missing. Among words, NA is a word: North America, say."""
    distinct = cells.distinct()
    are_words = column_kind(distinct[:200]) == "text"
    texts = map(str, cells.texts)
    return np.array([t if are_words or not is_missing(t) else "" for t in texts], dtype=object)


def divides_units(labels: Sequence[str] | Array, units: Array) -> bool:
    """Tell whether each unit has one label throughout, as a site has and a failure mode has not."""
    pairs = {pair for pair in zip(units, labels, strict=True) if all(pair)}
    return len(pairs) == len({unit for unit, _ in pairs})


def rows_of_units(units: Array, rows: Array) -> Array:
    """Flag all the rows of the units that occur in some rows."""
    chosen = set(units[rows].tolist())
    return np.fromiter(map(chosen.__contains__, units.tolist()), bool, len(units))


def members_of(cells: Cells) -> dict[str | None, Array]:
    """Return the rows of each group, in order of first appearance."""
    rows = defaultdict(list)
    for row, label in enumerate(read_labels(cells).tolist()):
        rows[label].append(row)
    return {name: np.array(found) for name, found in rows.items() if name}
