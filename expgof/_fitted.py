"""What every fitted test offers, whether it is of shape or of order."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, ClassVar, TypeVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from expgof._data.dataset import Dataset
from expgof._data.options import PreparationParameters
from expgof._distributions.base import Law, critical_values
from expgof._inference.columns import FitResult
from expgof._inference.definition import StatisticDefinition
from expgof._inference.null.selection import check_settings, null_law
from expgof._inference.null.strategies import NullStrategy
from expgof._inference.result import Result
from expgof._inference.statistic import statistic_of
from expgof._reporting.lifetimes import warning_messages
from expgof._reporting.report import SummaryMixin
from expgof._utils.checks import check_count, check_number
from expgof._utils.estimators import record_features
from expgof._utils.exceptions import ExponentialityWarning
from expgof._utils.types import Array, Counts, Flags, Floats

_Self = TypeVar("_Self", bound="FittedTest")
# Where each fitted attribute is found in a batch of results.
_SOURCES = {
    "statistic_": "statistic",
    "pvalue_": "pvalue",
    "pvalue_stderr_": "stderr",
    "pvalue_is_bound_": "is_bound",
    "shape_pvalue_": "shape_pvalue",
    "rate_pvalue_": "rate_pvalue",
    "rate_": "rate",
    "n_samples_": "n",
    "loc_": "provenance.loc",
    "resolution_": "provenance.resolution",
    "n_missing_": "provenance.n_missing",
    "n_censored_": "provenance.n_censored",
    "n_set_aside_": "provenance.n_set_aside",
    "n_off_grid_": "provenance.n_off_grid",
}
_READERS: dict[str, Any] = {name: attrgetter(source) for name, source in _SOURCES.items()}


class _FittedAttributes:
    statistic_: Floats
    pvalue_: Floats
    pvalue_stderr_: Floats
    pvalue_is_bound_: Flags
    shape_pvalue_: Floats
    rate_pvalue_: Floats
    rate_: Floats
    loc_: Floats
    resolution_: Floats
    n_samples_: Counts
    n_missing_: Counts
    n_censored_: Counts
    n_set_aside_: Counts
    n_off_grid_: Counts
    stratum_rates_: dict[Any, Floats]
    equal_rates_pvalue_: Floats
    method_: str
    n_features_in_: int
    feature_names_in_: Array
    _result_: FitResult


@dataclass(kw_only=True, repr=False, eq=False)
class FittedTest(SummaryMixin, StatisticDefinition, PreparationParameters, _FittedAttributes):
    """An estimator that holds a result, and shows it as fitted attributes."""

    _stored_names: ClassVar = {"_result_": "result"}

    null: str | NullStrategy = "auto"

    def null_distribution(self, n: int) -> Law:
        """Return the null distribution at size `n`, with ``sf``, ``cdf`` and ``ppf``.

        Both tails include their point: ``sf(t)`` is P(T >= t).

        Parameters
        ----------
        n : int
            The sample size.

        Returns
        -------
        Law
            The distribution that `null` gives for a complete sample of exact values.
        """
        check_count("n", n, at_least=0)
        check_settings(self)
        statistic = statistic_of(self)
        statistic.check_size(int(n))
        return null_law(statistic, int(n))[1]

    def critical_values(self, alpha: float = 0.05) -> tuple[Floats, Floats]:
        """Return the values of the statistic below and above which it rejects at level `alpha`.

        A side that never rejects is infinite.

        Parameters
        ----------
        alpha : float, default=0.05
            The significance level.

        Returns
        -------
        tuple of float or ndarray
            The lower and upper value for the fitted sample; arrays after a fit on 2-D data.
        """
        check_is_fitted(self)
        check_number("alpha", alpha, above=0, below=1)
        result = self._result_
        bounds = np.full((2, len(result)), np.nan)
        for columns, batch in result.batches:
            if batch.law is not None:
                bounds[:, columns] = np.c_[[*critical_values(batch.law, alpha, result.tail)]]
        return result.per_column(bounds[0]), result.per_column(bounds[1])

    def rate_interval(self, confidence_level: float = 0.95) -> tuple[Floats, Floats]:
        """Return the confidence interval of the rate, assuming that the data are exponential.

        It is exact for complete data, and from the likelihood ratio under censoring, rounding,
        bins, a cut-off or strata, where it is of one common rate. The interval of the mean, or
        MTBF, is ``(1 / high, 1 / low)``.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance that the interval holds the true value.

        Returns
        -------
        tuple of float or ndarray
            The low and the high end; arrays after a fit on 2-D data.
        """
        return rate_intervals(result_of(self), confidence_level)

    def __expgof_adopt__(self, result: FitResult, data: Any) -> None:
        """Set the fitted attributes."""
        set_attributes(self, result, _READERS)
        self._result_, self.method_ = result, result.method

    def __expgof_result__(self) -> FitResult:
        check_is_fitted(self)
        return self._result_

    def _restore(self) -> None:
        # Format 1 stored no label.
        if hasattr(self, "_result_") and not self._result_.label:
            self._result_ = replace(self._result_, label=self._stored_label())

    def _stored_label(self) -> str:
        return statistic_of(self).label


def set_attributes(
    test: Any, result: FitResult, readers: dict[str, Callable[[Result], Any]]
) -> None:
    """Set the attributes that some functions read from a result, and those of any strata."""
    rates = [batch.provenance.stratum_rates or {} for _, batch in result.batches]
    if any(rates):
        readers = readers | {"equal_rates_pvalue_": attrgetter("provenance.equal_rates_pvalue")}
        labels = dict.fromkeys(label for each in rates for label in each)
        test.stratum_rates_ = {label: result.stratum_rate(label) for label in labels}
    for name, read in readers.items():
        setattr(test, name, result.read(read))
    record_features(test, len(result), result.names)


def adopt(test: _Self, result: FitResult, data: Dataset | None) -> _Self:
    """Make a test fitted, with a result that was found for it."""
    test.__expgof_adopt__(result, data)
    return test


def result_of(test: Any) -> FitResult:
    """Return all that a fitted test found."""
    return test.__expgof_result__()


def rate_intervals(result: FitResult, confidence_level: float) -> tuple[Floats, Floats]:
    """Return the low and the high ends of the rate's interval."""
    check_number("confidence_level", confidence_level, above=0, below=1)
    low, high = np.transpose(
        [result[j].rate_interval(confidence_level) for j in range(len(result))]
    )
    return result.per_column(low), result.per_column(high)


def warn_about(result: FitResult) -> None:
    """Give the warnings that a result calls for, on behalf of the caller's caller."""
    for message in warning_messages(result):
        warnings.warn(message, ExponentialityWarning, stacklevel=3)
