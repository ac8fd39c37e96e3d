"""Columns of any type, as bins and normal scores."""

from collections.abc import Iterator
from itertools import combinations
from numbers import Real
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
from scipy import sparse, special, stats

from expgof._utils.types import Array

# A segment, and what lies outside it, each need this many rows.
_FEWEST_ROWS = 5
_QUANTILES = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
_BAND_SHARES = (0.2, 0.4)
_MOST_SCORED_LEVELS = 8
PREDICTION = "prediction"


class Segment(NamedTuple):
    """Adjacent bins of a feature, from `first` up to but not including `last`."""

    first: int
    last: int
    where: str
    #: Whether it has an edge on both sides.
    is_band: bool = False


class Feature(NamedTuple):
    """One column."""

    name: Any
    #: The bin of each row. Missing values have their own.
    bins: Array
    labels: list[str]
    segments: list[Segment]
    #: Standardised columns, each with the words for its low and its high values.
    scores: list[tuple[Array, str, str]]
    is_ordered: bool

    def rows_of(self, segment: Segment) -> Array:
        """Return which rows lie in a segment."""
        return (self.bins >= segment.first) & (self.bins < segment.last)


def columns_of(table: Any, prefix: str) -> Iterator[tuple[Any, Array]]:
    """Yield each column with its name: floats or dates if it is ordered, and else objects."""
    # One of SciPy's sparse formats is a dict too.
    table = table.toarray() if sparse.issparse(table) else table
    if isinstance(table, dict):
        for name, column in table.items():
            yield name, next(columns_of(column, prefix))[1]
        return
    found = nw.from_native(table, pass_through=True, eager_only=True, allow_series=True)
    if isinstance(found, (nw.DataFrame, nw.Series)):
        for column in [found] if isinstance(found, nw.Series) else found.iter_columns():
            yield prefix if column.name in (None, "") else column.name, _from_series(column)
        return
    array = np.asarray(table)
    if array.ndim not in (1, 2):
        raise ValueError(f"Features must be a table of rows; got the shape {array.shape}.")
    if array.ndim == 1:
        yield prefix, _from_array(array)
        return
    for index, values in enumerate(array.T):
        yield f"{prefix}{index}", _from_array(values)


def _from_series(column: Any) -> Array:
    if column.dtype.is_numeric():
        return np.asarray(column.cast(nw.Float64).to_numpy(), dtype=float)
    if column.dtype.is_temporal():
        return _from_array(column.to_numpy())
    values = np.array(column.to_list(), dtype=object)
    values[column.is_null().to_numpy()] = None
    return values


def _from_array(values: Array) -> Array:
    if values.dtype.kind == "M":
        return values
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s")
    is_numeric = values.dtype.kind in "fiu" or (
        values.dtype.kind == "O" and all(v is None or isinstance(v, Real) for v in values)
    )
    return values.astype(float if is_numeric else object)


def feature_of(name: Any, values: Array, title: str | None = None) -> Feature | None:
    """Return a column as a feature; None if it has no segment, like a constant or an identifier."""
    build = _categories if values.dtype.kind == "O" else _ordered
    feature = build(name, values, title or str(name))
    counts = np.bincount(feature.bins, minlength=len(feature.labels))
    sizes = ((each, counts[each.first : each.last].sum()) for each in feature.segments)
    usable = [each for each, size in sizes if _FEWEST_ROWS <= size <= len(values) - _FEWEST_ROWS]
    return feature._replace(segments=usable) if usable else None


def prediction_feature(log_prediction: Array) -> Feature | None:
    """Return the prediction as a feature, in percentiles, which suit any kind of model."""
    ranks = stats.rankdata(np.round(log_prediction, 10), "max") * 100 / len(log_prediction)
    return feature_of(PREDICTION, ranks, "prediction percentile")


def is_row_number(values: Array) -> bool:
    """Tell whether a column holds each of a run of whole numbers once."""
    return (
        values.dtype.kind == "f"
        and np.ptp(values) == len(values) - 1
        and len(np.unique(np.floor(values))) == len(values)
    )


def _categories(name: Any, values: Array, title: str) -> Feature:
    words = [f"{title} is missing" if v is None or v != v else f"{title} = {v}" for v in values]
    labels, bins, counts = np.unique(words, return_inverse=True, return_counts=True)
    segments = [Segment(k, k + 1, str(label)) for k, label in enumerate(labels)]
    commonest = np.argsort(-counts, kind="stable")[: 1 if len(labels) == 2 else _MOST_SCORED_LEVELS]
    scores = [
        (_standardised(bins == k), f"not {labels[k]}", str(labels[k]))
        for k in commonest
        if _FEWEST_ROWS <= counts[k] < len(bins)
    ]
    short = [label.removeprefix(title).removeprefix(" = ").removeprefix(" is ") for label in labels]
    return Feature(name, bins, short, segments, scores, False)


def _ordered(name: Any, values: Array, title: str) -> Feature:
    is_known = ~np.isnan(values)
    distinct, codes, counts = np.unique(values[is_known], return_inverse=True, return_counts=True)
    if len(distinct) <= 2:
        shown = np.full(len(values), None)
        shown[is_known] = np.array(_shown(distinct), dtype=object)[codes]
        return _categories(name, shown, title)
    shares = np.cumsum(counts) / len(codes)
    cuts = np.unique(np.minimum(shares.searchsorted(_QUANTILES), len(distinct) - 2))
    edges = _shown(distinct[cuts])
    bins = np.full(len(values), len(cuts) + 1, dtype=np.int32)
    bins[is_known] = cuts.searchsorted(np.arange(len(distinct)))[codes]
    normal = np.zeros(len(values))
    normal[is_known] = special.ndtri(shares - counts / (2 * len(codes)))[codes]
    labels = [*(f"<= {edge}" for edge in edges), f"> {edges[-1]}", "missing"]
    scores = [(_standardised(normal), f"{title} is low", f"{title} is high")]
    return Feature(name, bins, labels, _segments(title, edges, shares[cuts]), scores, True)


def _segments(title: str, edges: list[str], shares: Array) -> list[Segment]:
    """Return the smaller side of each edge, the bands between edges, and the missing values."""
    end = len(edges) + 1
    sides = [
        Segment(0, k + 1, f"{title} <= {edge}")
        if shares[k] < 0.5
        else Segment(k + 1, end, f"{title} > {edge}")
        for k, edge in enumerate(edges)
    ]
    bands = [
        Segment(i + 1, j + 1, f"{edges[i]} < {title} <= {edges[j]}", is_band=True)
        for i, j in combinations(range(len(edges)), 2)
        if any(abs(shares[j] - shares[i] - share) < 0.035 for share in _BAND_SHARES)
    ]
    return [*sides, *bands, Segment(end, end + 1, f"{title} is missing")]


def _shown(values: Array) -> list[str]:
    """Return distinct values with three digits, or as many as tell them apart."""
    if values.dtype.kind == "M":
        return np.datetime_as_string(values, unit="auto").tolist()
    for digits in range(3, 18):
        texts = [f"{float(f'{value:.{digits}g}'):.15g}" for value in values]
        if len(set(texts)) == len(texts):
            break
    return texts


def _standardised(values: Array) -> Array:
    return (values - values.mean()) / values.std()
