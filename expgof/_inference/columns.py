"""The results of all the columns of one fit, of one size however many the rows are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from expgof._compat.records import stored_as
from expgof._data.inputs import column_label
from expgof._data.samples import Provenance
from expgof._distributions.lifetimes import Observations
from expgof._inference.result import Result
from expgof._utils.types import Alternative, Array

_NUMPY = (np.ndarray, np.generic)


def part_pvalue(label: str, batch: Result) -> Any:
    """Return the p-value of one part of a combined test; NaN if the test did not run."""
    return batch.parts[label].pvalue if label in batch.parts else np.nan


@stored_as("columns")
@dataclass(frozen=True)
class FitResult:
    """All that a fit found. ``result[j]`` is the result for column j."""

    label: str
    tail: Alternative
    #: The hypothesis; None where the threshold or the rate is free.
    loc: float | None
    known_rate: float | None
    names: Sequence[Any] | None
    one_dimensional: bool
    durations: bool
    #: Each batch, after the indices of its columns.
    batches: Sequence[tuple[Array, Result]]
    cutoff: float | None = None
    #: By column: the rows that cause a rejection by themselves, and the p-value without them.
    influential: dict[int, tuple[tuple[int, ...], float]] | None = None
    #: For one sample: rows that stand for it in a likelihood, and what else it may be.
    quantile_summary: Observations | None = None
    looks_like: str | None = None
    #: The unit of time of a log, in the plural.
    unit: str | None = None

    def __len__(self) -> int:
        return sum(len(columns) for columns, _ in self.batches)

    def __getitem__(self, column: int) -> Result:
        if len(self.batches) == 1:
            return self.batches[0][1].one(column)
        index, row = self._places[:, column]
        return self.batches[index][1].one(row)

    @property
    def method(self) -> str:
        """The strategy that gave the p-values, or "mixed"."""
        methods = {batch.method for _, batch in self.batches} - {"none"} or {"none"}
        return methods.pop() if len(methods) == 1 else "mixed"

    def column_label(self, column: int) -> str:
        """Return what to call a column in a message."""
        return column_label(self.names, self.one_dimensional, column)

    def gather(self, read: Callable[[Result], Any]) -> Array:
        """Return an array with what `read` finds for each column."""
        found = [read(batch) for _, batch in self.batches]
        values = np.empty(len(self), np.result_type(np.asarray(found[0])))
        for (columns, _), part in zip(self.batches, found, strict=True):
            values[columns] = part
        return values

    def with_provenance(self, change: Callable[[Provenance], Provenance]) -> "FitResult":
        """Return a copy with a change to the provenance of every column."""
        batches = [(c, b._replace(provenance=change(b.provenance))) for c, b in self.batches]
        return replace(self, batches=batches)

    def with_first(self, result: Result) -> "FitResult":
        """Return the result of 1-D data with another for its one column."""
        return replace(self, batches=[(self.batches[0][0], result)])

    def read(self, read: Callable[[Result], Any]) -> Any:
        """Return what `read` finds: one value for 1-D data, and an array for 2-D data."""
        if not self.one_dimensional:
            return self.gather(read)
        value = read(self.batches[0][1])
        return value.item() if isinstance(value, _NUMPY) else value

    def part_pvalues(self, label: str) -> Array:
        """Return the p-value of one part of a combined test, for each column."""
        return self.gather(partial(part_pvalue, label))

    def stratum_rate(self, label: Any) -> Any:
        """Return one stratum's rate, or NaN for a column that has none of its values."""
        return self.read(lambda batch: (batch.provenance.stratum_rates or {}).get(label, np.nan))

    def per_column(self, values: Array) -> Any:
        """Return the one value for 1-D data, and the array for 2-D data."""
        return values.item() if self.one_dimensional else values

    @cached_property
    def _places(self) -> Array:
        """For each column, its batch and its row there."""
        places = np.empty((2, len(self)), dtype=int)
        for index, (columns, _) in enumerate(self.batches):
            places[0, columns], places[1, columns] = index, np.arange(len(columns))
        return places
