"""An order of the rows, random draws and folds that do not depend on how the rows were sorted."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import GroupKFold, KFold, check_cv

from expgof._tools.model_check.columns import categories_of, columns_of
from expgof._tools.response import Outcome
from expgof._utils.sampling import stream
from expgof._utils.types import Array

_PREPARATION_STREAM = 30


class Shuffle(NamedTuple):
    """The rows in a random order that follows from their content and the seed alone."""

    order: Array
    #: One for each row of X, to place a rounded time within its step.
    uniforms: Array
    rng: np.random.Generator

    @classmethod
    def of(cls, outcome: Outcome, columns: Iterable[Array], seed: int) -> "Shuffle":
        """Sort the rows by their time, and tied ones by all else; then shuffle them."""
        order, rng = np.argsort(outcome.times), stream(seed, _PREPARATION_STREAM)
        is_tie = np.diff(outcome.times[order]) == 0
        is_tied = np.append(is_tie, False) | np.append(False, is_tie)
        if len(tied := order[is_tied]):
            keys = [_sortable(values[tied]) for values in (*outcome, *columns)]
            order[is_tied] = tied[np.lexsort(keys[::-1])]
        order, uniforms = rng.permutation(order), np.empty(len(order))
        uniforms[order] = rng.random(len(order))
        return cls(order, uniforms, rng)

    @classmethod
    def of_features(cls, outcome: Outcome, X: Any, seed: int) -> "Shuffle":
        """Return the shuffle for features that only the model needs to understand."""
        try:
            return cls.of(outcome, (values for _, values in columns_of(X, "x")), seed)
        except (TypeError, ValueError):  # Images or ragged lists have no columns to sort by.
            return cls.of(outcome, (), seed)

    def splits(self, cv: Any, times: Array, groups: Any) -> list[tuple[Array, Array]]:
        """Return the training and test rows. A splitter gets the rows as they were given."""
        placeholder = np.empty((len(times), 1))
        if not isinstance(cv, Integral):
            return list(check_cv(cv).split(placeholder, times, groups))
        if groups is None:
            found = KFold(cv).split(placeholder)
        else:
            labels = next(columns_of(groups, "groups"))[1]
            if len(labels) != len(times):
                raise ValueError(f"groups has {len(labels)} rows, but y has {len(times)}.")
            found = GroupKFold(cv).split(placeholder, groups=categories_of(labels[self.order])[1])
        return [(self.order[train], self.order[test]) for train, test in found]


def _sortable(values: Array) -> Array:
    return categories_of(values)[1] if values.dtype.kind == "O" else values
