"""Columns as bins and normal scores."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from expgof._tools.model_check.columns import categories_of
from expgof._utils.types import Array

# A segment, and what lies outside it, each need this many rows.
_FEWEST_ROWS = 5
_QUANTILES = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
_BAND_SHARES = (0.2, 0.4)
_MOST_SCORED_LEVELS = 8
# Numbers with this few values may be codes, so each value is a segment too.
_MOST_CODES = 24
PREDICTION = "prediction"


class Segment(NamedTuple):
    """Adjacent bins of a feature, from `first` up to but not including `last`."""

    first: int
    last: int
    where: str
    #: The words for all other rows.
    elsewhere: str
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
    levels, bins = categories_of(values)
    words = [f"{title} is missing" if each is None else f"{title} = {each}" for each in levels]
    others = [f"{title} is known" if each is None else f"{title} is not {each}" for each in levels]
    counts = np.bincount(bins)
    scored = np.argsort(-counts, kind="stable")[:_MOST_SCORED_LEVELS]
    if len(levels) == 2:
        others, scored = words[::-1], np.array([1])
    segments = [Segment(k, k + 1, *pair) for k, pair in enumerate(zip(words, others, strict=True))]
    scores = [
        (_standardised(bins == k), others[k], words[k])
        for k in scored
        if _FEWEST_ROWS <= counts[k] < len(bins)
    ]
    labels = ["missing" if each is None else each for each in levels]
    return Feature(name, bins, labels, segments, scores, False)


def _ordered(name: Any, values: Array, title: str) -> Feature:
    is_known = ~np.isnan(values)
    distinct, codes, counts = np.unique(values[is_known], return_inverse=True, return_counts=True)
    if len(distinct) <= 2:
        shown = np.full(len(values), None)
        shown[is_known] = np.array(_shown(distinct), dtype=object)[codes]
        return _categories(name, shown, title)
    shares = np.cumsum(counts) / len(codes)
    cuts = np.unique(np.minimum(shares.searchsorted(_QUANTILES), len(distinct) - 2))
    if may_be_codes := len(distinct) <= _MOST_CODES and name != PREDICTION:
        cuts = np.arange(len(distinct) - 1)
    edges = _shown(distinct[cuts])
    bins = np.full(len(values), len(cuts) + 1, dtype=np.int32)
    bins[is_known] = cuts.searchsorted(np.arange(len(distinct)))[codes]
    # Normal scores of the midranks, which no outlier can dominate. Missing values sit at 0.
    normal = np.zeros(len(values))
    normal[is_known] = special.ndtri(shares - counts / (2 * len(codes)))[codes]
    labels = [*(f"<= {edge}" for edge in edges), f"> {edges[-1]}"]
    segments = _segments(title, edges, shares[cuts], "" if is_known.all() else " or is missing")
    if may_be_codes:
        labels = _shown(distinct)
        singles = [
            Segment(k, k + 1, f"{title} = {label}", f"{title} is not {label}")
            for k, label in enumerate(labels)
        ]
        segments = [*singles, *(s for s in segments if s.last - s.first > 1 or s.first > len(cuts))]
    scores = [(_standardised(normal), f"{title} is low", f"{title} is high")]
    return Feature(name, bins, [*labels, "missing"], segments, scores, True)


def _segments(title: str, edges: list[str], shares: Array, or_missing: str) -> list[Segment]:
    """Return the smaller side of each edge, the bands between edges, and the missing values."""
    end = len(edges) + 1
    sides = [
        Segment(0, k + 1, f"{title} <= {edge}", f"{title} > {edge}{or_missing}")
        if shares[k] < 0.5
        else Segment(k + 1, end, f"{title} > {edge}", f"{title} <= {edge}{or_missing}")
        for k, edge in enumerate(edges)
    ]
    bands = [
        Segment(
            i + 1,
            j + 1,
            f"{edges[i]} < {title} <= {edges[j]}",
            f"{title} <= {edges[i]} or {title} > {edges[j]}{or_missing}",
            is_band=True,
        )
        for i, j in combinations(range(len(edges)), 2)
        if any(abs(shares[j] - shares[i] - share) < 0.035 for share in _BAND_SHARES)
    ]
    return [*sides, *bands, Segment(end, end + 1, f"{title} is missing", f"{title} is known")]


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
