"""Which columns are probed, and which rows stand for all in a simulation."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from expgof._data.inputs import check_same_order
from expgof._tools.model_check.features import (
    Feature,
    columns_of,
    feature_of,
    is_row_number,
    prediction_feature,
)
from expgof._tools.model_check.probes import Probes
from expgof._tools.model_check.residuals import Residuals
from expgof._utils.notes import Note, note
from expgof._utils.types import Array

_MOST_PAIRED = 30
# Beyond this many rows the statistics are near their limits, so more would only cost time.
_SIMULATED_ROWS = 4000
_SIMULATED_ROWS_PER_BIN = 30


class Design:
    """The features of the rows that have a residual."""

    def __init__(
        self, tables: dict[str, Any], y: Any, residuals: Residuals, rng: np.random.Generator
    ) -> None:
        """`tables` holds the arguments X, by and order."""
        self._tables, self._y, self._residuals, self._rng = tables, y, residuals, rng
        self.notes: list[Note] = []
        features = self._features()
        paired = self._paired(features)
        #: The positions of two features, where they exist.
        self.order: int | None = None
        self.prediction: int | None = None
        rank = None
        if tables["order"] is not None:
            rank, feature = self._in_time()
            self.order, features = len(features), [*features, feature]
        if found := prediction_feature(residuals.log_prediction):
            self.prediction, features = len(features), [*features, found]
        if not features:
            raise ValueError(
                "No column varies enough to check the model against. Give features in X or by, or "
                "test the residuals alone with OmnibusTest(rate=1)."
            )
        self.probes = Probes(features, paired, rank)

    def simulated_rows(self) -> Array:
        """Return all rows, or a random sample in which rare bins keep theirs."""
        n = len(self._residuals.values)
        if n <= _SIMULATED_ROWS:
            return np.arange(n)
        is_chosen = np.zeros(n, dtype=bool)
        is_chosen[self._rng.choice(n, _SIMULATED_ROWS, replace=False)] = True
        for feature in self.probes.features:
            chosen = np.bincount(feature.bins[is_chosen], minlength=len(feature.labels))
            others = np.bincount(feature.bins, minlength=len(feature.labels)) - chosen
            chances = (_SIMULATED_ROWS_PER_BIN - chosen) / np.maximum(others, 1)
            if chances[others > 0].max(initial=0) > 0:
                is_chosen |= self._rng.random(n) < chances[feature.bins]
        return np.flatnonzero(is_chosen)

    def _columns(self, name: str) -> Iterator[tuple[Any, Array]]:
        if (table := self._tables[name]) is None:
            return
        for index, (label, values) in enumerate(columns_of(table, name.lower())):
            if len(values) != (n := self._residuals.predictions.n):
                raise ValueError(
                    f"{name} has {len(values)} rows, but y has {n}; give one for each time."
                )
            if not index and hasattr(table, "iloc"):
                other = self._y if hasattr(self._y, "iloc") else self._tables["X"]
                check_same_order(table, name, other)
            yield label, values[self._residuals.rows]

    def _features(self) -> list[Feature]:
        found = [
            (str(name), None if is_row_number(values) else feature_of(name, values))
            for name, values in chain(self._columns("X"), self._columns("by"))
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
        relations = [abs(z @ self._residuals.log_prediction) for z in columns]
        return sorted(np.argsort(relations, kind="stable")[-_MOST_PAIRED:].tolist())

    def _in_time(self) -> tuple[Array, Feature]:
        columns = list(self._columns("order"))
        name, values = columns[0]
        is_valid = len(columns) == 1 and values.dtype.kind != "O" and not np.isnan(values).any()
        if not is_valid or (feature := feature_of(name, values)) is None:
            raise ValueError("order must be one column of varying numbers or dates, none missing.")
        # Rows with one time may have been sorted by their outcome.
        return np.argsort(np.lexsort((self._rng.random(len(values)), values))), feature
