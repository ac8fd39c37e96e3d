"""The result of a test: frozen numbers and text, of one size however many the data are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from expgof._compat.records import stored_as
from expgof._laws.base import Law
from expgof._laws.lifetimes import Observations
from expgof._laws.rate import RateLikelihood, exact_rate_interval
from expgof._preparation.inputs import column_label
from expgof._preparation.samples import Provenance
from expgof._utils.types import Alternative, Array


@stored_as("batch")
@dataclass(frozen=True)
class Batch:
    """The results of columns that were prepared alike. Arrays have one entry for each."""

    n: int
    provenance: Provenance
    method: str
    law: Law | None
    rate: Array
    statistic: Array
    shape_pvalue: Array
    rate_pvalue: Array
    pvalue: Array
    stderr: Array
    is_bound: Array
    #: The smallest value, in means.
    smallest: Array
    #: For a combination of tests: the members' p-values, and under them which are bounds.
    members: Array | None = None
    #: The side check that set the p-value, if one did.
    decided_by: str | None = None


class Member(NamedTuple):
    """The unadjusted p-value of one member of a combination."""

    label: str
    pvalue: float
    is_bound: bool


class ColumnResult(NamedTuple):
    """The result for one column; the fields are those of `Batch`."""

    n: int
    provenance: Provenance
    method: str
    law: Law | None
    rate: float
    statistic: float
    shape_pvalue: float
    rate_pvalue: float
    pvalue: float
    stderr: float
    is_bound: bool
    smallest: float
    members: tuple[Member, ...]
    decided_by: str | None

    @property
    def has_exact_interval(self) -> bool:
        """Whether the total time has a Gamma law, so that the rate's interval is exact."""
        return self.provenance.is_complete and self.provenance.likelihood is None

    def rate_interval(self, confidence_level: float) -> tuple[float, float]:
        """Return the confidence interval of the rate."""
        if not 0 < self.rate < np.inf:
            return np.nan, np.nan
        if self.has_exact_interval:
            n = round(self.rate * self.provenance.exposure) or self.n
            return exact_rate_interval(n, self.rate, confidence_level)
        likelihood = self.provenance.likelihood or RateLikelihood(self.n, self.n / self.rate)
        return likelihood.interval(confidence_level)


_ARRAYS = ColumnResult._fields[4:12]


@stored_as("result")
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
    batches: Sequence[tuple[Array, Batch]]
    member_labels: tuple[str, ...] = ()
    cutoff: float | None = None
    #: By column: the rows that cause a rejection by themselves, and the p-value without them.
    culprits: dict[int, tuple[tuple[int, ...], float]] | None = None
    #: For one sample: rows that stand for it in a likelihood, and what else it may be.
    sketch: Observations | None = None
    looks_like: str | None = None
    #: The unit of time of a log, in the plural.
    unit: str | None = None

    def __len__(self) -> int:
        return sum(len(columns) for columns, _ in self.batches)

    def __getitem__(self, column: int) -> ColumnResult:
        index, row = self._places[:, column]
        batch = self.batches[index][1]
        members: tuple[Member, ...] = ()
        if batch.members is not None:
            pvalues, bounds = batch.members[..., row].tolist()
            members = tuple(map(Member, self.member_labels, pvalues, map(bool, bounds)))
        numbers = [getattr(batch, name)[row].item() for name in _ARRAYS]
        shared = batch.n, batch.provenance, batch.method, batch.law
        return ColumnResult._make([*shared, *numbers, members, batch.decided_by])

    @property
    def method(self) -> str:
        """The strategy that gave the p-values, or "mixed"."""
        methods = {batch.method for _, batch in self.batches} - {"none"} or {"none"}
        return methods.pop() if len(methods) == 1 else "mixed"

    def column_label(self, column: int) -> str:
        """Return what to call a column in a message."""
        return column_label(self.names, self.one_dimensional, column)

    def gather(self, read: Callable[[Batch], Any]) -> Array:
        """Return an array with what `read` finds for each column."""
        found = [read(batch) for _, batch in self.batches]
        values = np.empty(len(self), np.result_type(found[0]))
        for (columns, _), part in zip(self.batches, found, strict=True):
            values[columns] = part
        return values

    def with_provenance(self, change: Callable[[Provenance], Provenance]) -> "FitResult":
        """Return a copy with a change to the provenance of every column."""
        batches = [(c, replace(b, provenance=change(b.provenance))) for c, b in self.batches]
        return replace(self, batches=batches)

    def stratum_rate(self, label: Any) -> Any:
        """Return one stratum's rate, or NaN for a column that has none of its values."""
        return self.per_column(
            self.gather(lambda batch: (batch.provenance.stratum_rates or {}).get(label, np.nan))
        )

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
