"""The arguments of EventLog, as numbers."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np

from expgof._data.frames import column_names, named_columns
from expgof._data.inputs import check_same_order, read_columns
from expgof._data.labels import members
from expgof._data.records import read_strata
from expgof._data.time.moments import Moments, parse_moment, read_moments
from expgof._data.time.scale import Timescale
from expgof._utils.estimators import given
from expgof._utils.types import Array
from expgof.process._log.windows import NO_INTERVALS, Intervals


def is_by_stratum(value: Any) -> bool:
    """Tell a dict or a pandas Series, which gives a value for each stratum."""
    return isinstance(value, Mapping) or (hasattr(value, "iloc") and value.ndim == 1)


def kind_of_bounds(**bounds: Any) -> Moments | None:
    """Return no times, of the kind of the first bound that is given."""
    for name, bound in given(**bounds).items():
        first = next(iter(dict(bound).values()), 0) if is_by_stratum(bound) else bound
        found = parse_moment(first, name) if isinstance(first, str) else read_moments([first], name)
        return found._replace(ticks=found.ticks[:0])
    return None


def read_labels(strata: Any, times: Any, n: int, *bounds: Any) -> tuple[Array, list[Any] | None]:
    """Return each row's stratum, and the labels of all that the rows or the bounds name."""
    if strata is None:
        if (named := with_named_strata([], *bounds)) and n:
            raise ValueError("start or end is given by stratum, so give each row's in strata.")
        return np.zeros(n, dtype=np.intp), named or None
    check_same_order(strata, "strata", times)
    codes, labels = read_strata(strata, n)
    return codes, with_named_strata(labels, *bounds)


def with_named_strata(labels: list[Any], *bounds: Any) -> list[Any]:
    """Return some labels, and after them the others that bounds by stratum name."""
    named = [label for bound in filter(is_by_stratum, bounds) for label in bound.keys()]  # noqa: SIM118
    # The user's own keys are kept, so that they find their strata in the results too.
    return list({label_key(label): label for label in (*labels, *named)}.values())


def codes_of(some: list[Any], labels: list[Any]) -> Array:
    """Return the position of each of some labels among all."""
    known = {label_key(label): code for code, label in enumerate(labels)}
    return np.array([known[label_key(label)] for label in some], dtype=np.intp)


def label_key(label: Any) -> Any:
    """Return what a stratum is matched by. Equal dates of different types need not hash alike."""
    if not isinstance(label, (date, timedelta, np.datetime64, np.timedelta64)):
        return label
    moment = read_moments([label])
    return moment.are_dates, int(moment.in_unit("ns")[0])


def read_per_row(values: Any, name: str, times: Any, n: int) -> Array:
    """Return one number for each row."""
    check_same_order(values, name, times)
    found = read_columns(values, name).values
    if found.shape != (1, n):
        raise ValueError(f"{name} has shape {np.shape(values)}; give one for each of {n} rows.")
    return found[0]


def read_bound(value: Any, name: str, labels: list[Any] | None, scale: Timescale) -> Array:
    """Return each stratum's start or end; NaN if none is given."""
    if not is_by_stratum(value):
        if np.ndim(value):
            raise ValueError(f"{name} must be one time, or a dict with one for each stratum.")
        return np.full(
            len(labels or [0]), np.nan if value is None else scale.numbers([value], name)[0]
        )
    by_label = {label_key(label): time for label, time in value.items()}
    if absent := [label for label in labels or () if label_key(label) not in by_label]:
        raise ValueError(f"{name} has no entry for the stratum {absent[0]!r}; give one for each.")
    return scale.numbers([by_label[label_key(label)] for label in labels or ()], name)


def read_outages(
    outages: Any, labels: list[Any] | None, scale: Timescale, strata: Any = None
) -> Intervals:
    """Return the outages of every stratum. A frame names their strata in the column `strata`."""
    if outages is None:
        return NO_INTERVALS
    if strata in (column_names(outages) or ()):
        outages = _by_stratum(named_columns(outages), strata)
    if not isinstance(outages, Mapping):
        lower, upper = _read_pairs(outages, "outages", scale)
        n = len(labels or [0])
        return Intervals(np.repeat(np.arange(n), len(lower)), np.tile(lower, n), np.tile(upper, n))
    codes, parts = {label_key(label): code for code, label in enumerate(labels or ())}, []
    for label, pairs in outages.items():
        if label_key(label) not in codes:
            raise ValueError(f"outages names {label!r}, which is no stratum; name it in end too.")
        lower, upper = _read_pairs(pairs, f"outages of {label!r}", scale)
        parts.append(Intervals(np.full(len(lower), codes[label_key(label)]), lower, upper))
    return NO_INTERVALS.joined(*parts)


def _by_stratum(columns: dict[Any, Any], strata: Any) -> dict[Any, Array]:
    codes, labels = read_strata(columns[strata], len(columns.pop(strata)))
    pairs = np.array([list(np.asarray(each, dtype=object)) for each in columns.values()], object).T
    return dict(
        zip(labels, (pairs[rows].tolist() for rows in members(codes, len(labels))), strict=True)
    )


def _read_pairs(pairs: Any, name: str, scale: Timescale) -> tuple[Array, Array]:
    sides = _sides(pairs)
    if len(sides) != 2:
        raise ValueError(f"{name} must be pairs, as in [(from, to), (from, to)].")
    if not len(sides[0]):
        return np.empty(0), np.empty(0)
    lower, upper = (scale.numbers(side, name) for side in sides)
    if (upper < lower).any():
        row = (upper < lower).argmax()
        raise ValueError(f"Row {row} of {name} (counting from 0) ends before it starts; swap them.")
    return lower, upper


def _sides(pairs: Any) -> list[Any]:
    """Return the columns of a frame, an array, or a list of pairs."""
    if column_names(pairs) is not None:
        return list(named_columns(pairs).values())
    if isinstance(pairs, np.ndarray) and pairs.ndim == 2 and pairs.dtype.kind in "iufMm":
        return list(pairs.T)
    rows = list(pairs)
    if any(isinstance(row, str) or np.size(row) != 2 for row in rows):
        return []
    return [[row[side] for row in map(tuple, rows)] for side in (0, 1)]
