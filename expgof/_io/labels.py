"""Columns of labels."""

import numpy as np

from expgof._data.labels import factorised, members
from expgof._io.kinds import column_kind
from expgof._utils.cells import Cells, is_missing
from expgof._utils.types import Array


def read_labels(cells: Cells) -> Array:
    """Return the labels, "" where missing. Among words, NA is a word: North America, say."""
    are_words = column_kind(cells.distinct()[:200]) == "text"
    labels = {t: str(t) if are_words or not is_missing(t) else "" for t in set(cells.texts)}
    return np.fromiter(map(labels.__getitem__, cells.texts), object, len(cells.texts))


def members_of(cells: Cells) -> dict[str | None, Array]:
    """Return the rows of each group, in order of first appearance."""
    codes, names = factorised(read_labels(cells), cells.label, blanks={""})
    return dict(zip(names, members(codes, len(names)), strict=True))
