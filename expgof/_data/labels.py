"""A column of labels, as its distinct values and each row's position among them."""

from collections.abc import Container
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from expgof._data.frames import only_column
from expgof._data.inputs import decoded, is_missing
from expgof._utils.types import Array

#: The code of a row that has no label. As an index, it picks the last entry of a table.
BLANK = -1


class Labels(NamedTuple):
    """Each row's code, and the labels in order of first appearance."""

    codes: Array
    values: list[Any]


def factorised(
    column: Any, name: str, n_rows: int | None = None, blanks: Container[Any] = ()
) -> Labels:
    """Return the labels of a column of any library. Missing ones and `blanks` get `BLANK`."""
    column = only_column(column)
    labels = np.asarray(decoded(column), object if isinstance(column, (list, tuple)) else None)
    n_rows = len(labels) if n_rows is None else n_rows
    labels = labels[:, 0] if labels.shape == (n_rows, 1) else labels
    if labels.shape != (n_rows,):
        raise ValueError(
            f"{name} has shape {labels.shape}, but the data have {n_rows} rows; give one label for "
            "each row."
        )
    codes, distinct = _factorise(labels)
    is_label = np.array([not (is_missing(v) or v != v or v in blanks) for v in distinct], bool)
    codes = np.where(is_label, np.cumsum(is_label) - 1, BLANK)[codes]
    codes[np.flatnonzero(np.ma.getmask(column))] = BLANK
    return Labels(codes, list(compress(distinct, is_label)))


def members(codes: Array, n_groups: int) -> list[Array]:
    """Return the positions that have each code, in their order. `BLANK` is in no group."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, codes[order].searchsorted(np.arange(n_groups)))[1:]


def _factorise(labels: Array) -> tuple[Array, list[Any]]:
    n = len(labels)
    if labels.dtype.kind in "iu" and n and 0 <= labels.min() <= labels.max() < 4 * n:
        # Small whole numbers index a table, which is many times quicker than a dict.
        first = np.full(int(labels.max()) + 1, n)
        np.minimum.at(first, labels, np.arange(n))
        order = np.argsort(first)
        return np.argsort(order)[labels], order[: np.count_nonzero(first < n)].tolist()
    items = list(labels) if labels.dtype.kind in "Mm" else labels.tolist()
    positions = {label: code for code, label in enumerate(dict.fromkeys(items))}
    return np.fromiter(map(positions.__getitem__, items), np.intp, n), list(positions)
