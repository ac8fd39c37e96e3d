"""The result of a test, for lifetimes and logs alike."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from expgof._compat.records import stored_as
from expgof._data.samples import Provenance
from expgof._distributions.base import Law
from expgof._distributions.rate import RateLikelihood, exact_rate_interval

_PER_SAMPLE = (
    "statistic", "pvalue", "stderr", "is_bound", "rate", "shape_pvalue", "rate_pvalue", "smallest",
)  # fmt: skip


@stored_as("part")
class Part(NamedTuple):
    """The unadjusted p-value of one part of a combined test."""

    pvalue: Any
    is_bound: Any = False


@stored_as("test result")
class Result(NamedTuple):
    """What a test found on one sample, or on several that were prepared alike.

    For several, a number that differs between them is an array with one entry for each.
    """

    statistic: Any
    pvalue: Any
    stderr: Any = 0.0
    is_bound: Any = False
    parts: dict[str, Part] = {}  # noqa: RUF012  (never changed in place)
    method: str = "none"
    law: Law | None = None
    n: int = 0
    provenance: Provenance = Provenance()
    rate: Any = np.nan
    #: The two parts of the p-value, if the hypothesis fixes the rate.
    shape_pvalue: Any = np.nan
    rate_pvalue: Any = np.nan
    #: The smallest value, in means.
    smallest: Any = np.nan
    #: The side check that set the p-value, if one did.
    decided_by: str | None = None
    #: The data as they were tested, kept only until a rejection has been diagnosed.
    tested: Any = None

    @classmethod
    def joined(cls, results: Sequence["Result"]) -> "Result":
        """Return the results of several calls of one statistic, one after another."""
        first = results[0]
        if len(results) == 1:
            return first
        numbers = {k: np.hstack([getattr(each, k) for each in results]) for k in _PER_SAMPLE[:4]}
        parts = {
            label: Part(*map(np.hstack, zip(*(each.parts[label] for each in results), strict=True)))
            for label in first.parts
        }
        return first._replace(**numbers, parts=parts)  # type: ignore[arg-type]

    def take(self, rows: Any) -> "Result":
        """Return the results of some of the samples."""
        return self._mapped(lambda values: values[rows])

    def one(self, row: int = 0) -> "Result":
        """Return the result of one sample, in plain numbers."""
        return self._mapped(lambda values: values.item(row))

    def with_method(self, code: str, **fields: Any) -> "Result":
        """Return a copy with one more note on the method."""
        return self._replace(provenance=self.provenance.with_method(code, **fields))

    def with_rate_of(self, other: "Result") -> "Result":
        """Return a copy with the rate, and the interval of it, that another result has."""
        names = (
            "likelihood",
            "exposure",
            "stratum_rates",
            "equal_rates_pvalue",
            "strata_pvalue_is_bound",
        )
        facts = {name: getattr(other.provenance, name) for name in names}
        return self._replace(rate=other.rate, provenance=replace(self.provenance, **facts))

    def with_findings(self, **findings: Any) -> "Result":
        """Return a copy with more facts on how the data depart."""
        return self._replace(provenance=self.provenance.with_findings(findings))

    @property
    def findings(self) -> dict[str, Any]:
        """The facts on how the data depart, by kind."""
        return self.provenance.findings or {}

    @property
    def has_exact_interval(self) -> bool:
        """Whether the total time has a gamma distribution, so that the rate's interval is exact."""
        return self.provenance.is_complete and self.provenance.likelihood is None

    def rate_interval(self, confidence_level: float) -> tuple[float, float]:
        """Return the confidence interval of one sample's rate."""
        if not 0 < self.rate < np.inf:
            return np.nan, np.nan
        if self.has_exact_interval:
            n = round(self.rate * self.provenance.exposure) or self.n
            return exact_rate_interval(n, self.rate, confidence_level)
        likelihood = self.provenance.likelihood or RateLikelihood(self.n, self.n / self.rate)
        return likelihood.interval(confidence_level)

    def _mapped(self, function: Callable[[Any], Any]) -> "Result":
        def apply(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                return function(value)
            return value.item() if isinstance(value, np.generic) else value

        parts = {label: Part(apply(p), apply(bound)) for label, (p, bound) in self.parts.items()}
        return self._replace(parts=parts, **{k: apply(getattr(self, k)) for k in _PER_SAMPLE})
