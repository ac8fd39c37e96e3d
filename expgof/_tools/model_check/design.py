"""Which columns are probed, and which rows stand for all in a simulation."""

from typing import Any

import numpy as np

from expgof._data.inputs import check_same_order
from expgof._tools.model_check.columns import columns_of
from expgof._tools.model_check.features import (
    Feature,
    feature_of,
    is_row_number,
    prediction_feature,
)
from expgof._tools.model_check.fits import Fit
from expgof._tools.model_check.probes import Probes
from expgof._tools.response import Outcome
from expgof._utils.notes import Note, note
from expgof._utils.types import Array

_MOST_PAIRED = 30
# Beyond this many rows and failures the statistics are near their limits, so more would only cost
# time.
_SIMULATED_ROWS, _SIMULATED_FAILURES = 4000, 1000
_SIMULATED_ROWS_PER_BIN = 30
# Columns with their names, under each of the arguments X, by and order.
Columns = dict[str, list[tuple[Any, Array]]]


def read_tables(tables: dict[str, Any], y: Any, n: int) -> Columns:
    """Return the columns of the arguments X, by and order."""
    found: Columns = {"X": [], "by": [], "order": []}
    for name, table in tables.items():
        if table is None:
            continue
        found[name] = list(columns_of(table, name.lower()))
        if wrong := [len(values) for _, values in found[name] if len(values) != n]:
            raise ValueError(f"{name} has {wrong[0]} rows, but y has {n}; give one for each time.")
        if hasattr(table, "iloc"):
            check_same_order(table, name, y if hasattr(y, "iloc") else tables["X"])
    return found


def is_outcome(values: Array, outcome: Outcome) -> bool:
    """Tell whether a column is the time, in any unit or scale, or the flag of failure."""
    if values.dtype.kind == "O" and all(isinstance(v, (bool, np.bool_)) for v in values):
        values = values.astype(float)
    if values.dtype.kind != "f":
        return False
    if outcome.event is not None and len(set(values[outcome.failed][:50])) == 1:
        failed, censored = values[outcome.failed], values[~outcome.failed]
        if np.ptp(failed) == np.ptp(censored) == 0 and failed[0] != censored[0]:
            return True
    # A few rows rule out nearly every column, before all are sorted.
    return all(
        _rise_together(values[rows], outcome.times[rows]) for rows in (slice(50), slice(None))
    )


def _rise_together(values: Array, times: Array) -> bool:
    order = np.argsort(times)
    with np.errstate(invalid="ignore"):
        return np.array_equal(np.sign(np.diff(values[order])), np.sign(np.diff(times[order])))


class Design:
    """The features of the rows of a fit."""

    def __init__(self, columns: Columns, fit: Fit, rng: np.random.Generator) -> None:
        self._fit, self._rng = fit, rng
        self.notes: list[Note] = []
        features = self._features([*columns["X"], *columns["by"]])
        paired = self._paired(features)
        #: The positions of two features, where they exist.
        self.order: int | None = None
        self.prediction: int | None = None
        #: The names of the columns that the model does not get.
        self.unused = {name for name, _ in columns["by"]} - {name for name, _ in columns["X"]}
        rank = None
        if columns["order"]:
            rank, feature = self._in_time(columns["order"])
            self.order, features = len(features), [*features, feature]
        if found := prediction_feature(fit.log_prediction):
            self.prediction, features = len(features), [*features, found]
        if not features:
            raise ValueError(
                "No column varies enough to check the model against. Give features in X or by, or "
                "test the residuals alone with OmnibusTest(rate=1)."
            )
        self.probes = Probes(features, paired, rank, fit.has_free_baseline)

    def simulated_rows(self, strata: Array | None) -> Array:
        """Return all rows, or a random sample in which rare bins keep theirs."""
        n = len(self._fit.rows)
        size = max(_SIMULATED_ROWS, int(_SIMULATED_FAILURES / self._fit.outcome.failed.mean()))
        if n <= size:
            return np.arange(n)
        is_chosen = np.zeros(n, dtype=bool)
        is_chosen[self._rng.choice(n, size, replace=False)] = True
        # Small strata, such as matched pairs, are taken whole, or no row would have a rival.
        units = np.arange(n)
        if strata is not None and (strata.max() + 1) * _SIMULATED_ROWS_PER_BIN > size:
            units = strata
            is_chosen = (self._rng.permutation(units.max() + 1) < size / n * (units.max() + 1))[
                units
            ]
        for feature in self.probes.features:
            chosen = np.bincount(feature.bins[is_chosen], minlength=len(feature.labels))
            others = np.bincount(feature.bins, minlength=len(feature.labels)) - chosen
            chances = (_SIMULATED_ROWS_PER_BIN - chosen) / np.maximum(others, 1)
            if chances[others > 0].max(initial=0) > 0:
                is_chosen |= self._rng.random(n) < chances[feature.bins]
        return np.flatnonzero(np.bincount(units, is_chosen)[units])

    def _features(self, columns: list[tuple[Any, Array]]) -> list[Feature]:
        found = [
            (str(name), None if is_row_number(values) else feature_of(name, values[self._fit.rows]))
            for name, values in columns
        ]
        if skipped := [name for name, feature in found if feature is None]:
            names = ", ".join(skipped if len(skipped) <= 6 else [*skipped[:5], "and others"])
            self.notes.append(note("skipped", count=len(skipped), names=names))
        return [feature for _, feature in found if feature is not None]

    def _paired(self, features: list[Feature]) -> list[int]:
        columns = [score[0] for feature in features for score in feature.scores]
        if len(columns) <= _MOST_PAIRED:
            return list(range(len(columns)))
        self.notes.append(note("pairs limited", kept=_MOST_PAIRED, count=len(columns)))
        relations = [abs(z @ self._fit.log_prediction) for z in columns]
        return sorted(np.argsort(relations, kind="stable")[-_MOST_PAIRED:].tolist())

    def _in_time(self, columns: list[tuple[Any, Array]]) -> tuple[Array, Feature]:
        name, values = columns[0][0], columns[0][1][self._fit.rows]
        is_valid = len(columns) == 1 and values.dtype.kind != "O" and not np.isnan(values).any()
        if not is_valid or (feature := feature_of(name, values)) is None:
            raise ValueError("order must be one column of varying numbers or dates, none missing.")
        # Rows with one time may have been sorted by their outcome.
        return np.argsort(np.lexsort((self._rng.random(len(values)), values))), feature
