"""The few extreme values that cause a rejection by themselves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from expgof._data.dataset import Dataset
from expgof._inference.columns import FitResult
from expgof._inference.evaluation import evaluate
from expgof._inference.statistic import Statistic
from expgof._utils.types import Array

_MOST, _LEVEL = 3, 0.05
# Any sample near the level passes once a value goes, so the value must stand out by itself.
_OUTLYING = 1e-3
_FEWEST_VALUES, _MOST_COLUMNS = 8, 20


def with_influential_rows(result: FitResult, statistic: Statistic, data: Dataset) -> FitResult:
    """Return the result, with the rows noted that a rejected column passes without."""
    if len(data) > _MOST_COLUMNS or data.auxiliary.upper is not None:
        return result
    for columns, batch in result.batches:
        for column in columns[np.atleast_1d(batch.shape_pvalue) <= _LEVEL].tolist():
            if found := _influential_rows(statistic, data, column):
                result = replace(result, influential={**(result.influential or {}), column: found})
    return result


def _influential_rows(
    statistic: Statistic, data: Dataset, column: int
) -> tuple[tuple[int, ...], float] | None:
    for rows in _outliers(data, column):
        try:
            pvalue = evaluate(statistic, data.without_rows(column, rows))[0].shape_pvalue
        except ValueError:  # Too little is left to test.
            continue
        if pvalue > _LEVEL:
            return tuple(sorted(rows.tolist())), pvalue
    return None


def _outliers(data: Dataset, column: int) -> Iterator[Array]:
    """Yield the rows of the largest or smallest values that lie far from the next."""
    values = data.columns.values[column]
    rows = np.flatnonzero(~np.isnan(values))
    if (n := len(rows)) < _FEWEST_VALUES:
        return
    values = values[rows] - (values[rows].min() if data.options.loc is None else data.options.loc)
    with np.errstate(all="ignore"):
        if data.auxiliary.strata is not None:
            # A geometric mean is a scale that a few wild values move little.
            codes = data.auxiliary.strata.codes[rows]
            logs = np.log(values, out=np.zeros(n), where=values > 0)
            values = values / np.exp(np.bincount(codes, logs) / np.bincount(codes))[codes]
        order = np.argpartition(values, [*range(_MOST + 1), *range(n - _MOST - 1, n)])
        y = values[order]
        for k in range(1, _MOST + 1):
            rest = y[:-k].sum() + k * y[-k - 1]
            if (1 + k * (y[-k] - y[-k - 1]) / rest) ** (k - n) < _OUTLYING:
                yield rows[order[-k:]]
            if y[0] > 0 and (y[k - 1] / y[k]) ** k < _OUTLYING:
                yield rows[order[:k]]
