"""Every test on the same data, in one table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from expgof._base import ExponentialityTest, fit_prepared
from expgof._catalogue.omnibus import OmnibusTest
from expgof._data.dataset import Dataset
from expgof._data.options import (
    PreparationParameters,
    preparation_of,
    require_default_preparation,
)
from expgof._fitted import result_of, warn_about
from expgof._inference.null.selection import check_settings
from expgof._inference.statistic import statistic_of
from expgof._registry import available_tests, resolve_tests
from expgof._reporting.report import Report, SummaryMixin, report_of
from expgof._reporting.result_table import ResultTable, result_row
from expgof._tools.departures import describe_departures
from expgof._utils.estimators import forget_fit, record_features
from expgof._utils.multiplicity import adjust_pvalues
from expgof._utils.parallel import with_progress


@dataclass(kw_only=True, repr=False, eq=False)
class ExponentialitySuite(SummaryMixin, PreparationParameters):
    """Many tests on data that are prepared once, with the omnibus test for a verdict.

    Parameters
    ----------
    tests : list of str or ExponentialityTest, default=None
        The rows of the table. None is every registered test but the omnibus.
    nan_policy, loc, rate, resolution, rounding, cutoff : optional
        As for :class:`ExponentialityTest`; they apply to all tests.

    Attributes
    ----------
    pvalue_ : float or ndarray
        The p-value of the default :class:`OmnibusTest`, whatever `tests` is.
    omnibus_ : OmnibusTest
        That test, fitted.
    table_ : ResultTable
        For each test: statistic, p-value, Holm-adjusted p-value, method, and the reason if it
        gave no result. With 2-D data, each column has its own rows and its own adjustment.
    tests_ : dict
        The fitted tests, by label.
    skipped_ : dict
        The reason for each test that could not run, by label.

    See Also
    --------
    OmnibusTest : Gives the verdict.
    available_tests : Lists the tests.

    Examples
    --------
    >>> from expgof import ExponentialitySuite, datasets
    >>> suite = ExponentialitySuite(["gini", "jackson"]).fit(datasets.load_aircondit7())
    >>> suite.table_
    test     statistic  pvalue  adjusted_pvalue  method
    gini      0.523067   0.703                1  exact
    jackson    1.85967   0.857                1  exact
    """

    _stored_names: ClassVar = {"_readings": "departures"}

    tests: Sequence[str | ExponentialityTest] | None = field(default=None, kw_only=False)

    def fit(
        self,
        X: ArrayLike,
        y: object = None,
        *,
        event: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> "ExponentialitySuite":
        """Run the tests.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            Numbers or durations.
        y : ignored
            Present for pipelines.
        event, entry, upper, counts, strata : array-like, default=None
            As for :meth:`ExponentialityTest.fit`.

        Returns
        -------
        self
            The fitted estimator.
        """
        forget_fit(self)
        names = [name for name in available_tests() if name != "omnibus"]
        tests = resolve_tests(names if self.tests is None else self.tests)
        options = preparation_of(self)
        for test in tests.values():
            require_default_preparation(test, "ExponentialitySuite")
            check_settings(test)
        data = Dataset(
            X, self, event=event, entry=entry, upper=upper, counts=counts, strata=strata, ignored=y
        )
        omnibus = fit_prepared(OmnibusTest(**options), data)
        warn_about(result_of(omnibus))
        self.omnibus_, self.pvalue_ = omnibus, omnibus.pvalue_
        self.tests_: dict[str, ExponentialityTest] = {}
        self.skipped_: dict[str, str] = {}
        for label, test in with_progress(tests.items(), len(tests), "auto", "suite", "test"):
            try:
                self.tests_[label] = fit_prepared(test.set_params(**options), data)
            except Exception as error:  # One faulty plugin must not cost the other results.
                expected = isinstance(error, ValueError)
                self.skipped_[label] = str(error) if expected else repr(error)
        self._readings = describe_departures(
            statistic_of(self.omnibus_), result_of(self.omnibus_), data, alpha=0.05
        )
        self.table_ = ResultTable(
            [row for column in range(len(data)) for row in self._rows(list(tests), column, data)]
        )
        record_features(self, len(data), data.columns.names)
        return self

    def to_frame(self) -> Any:
        """Return the table as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each row of the table.
        """
        check_is_fitted(self)
        return self.table_.to_frame()

    def __expgof_report__(self) -> Report:
        check_is_fitted(self)
        report, result = report_of(self.omnibus_), result_of(self.omnibus_)
        report.details += [
            (result.column_label(j), text) for j, text in enumerate(self._readings) if text
        ]
        return replace(report, table=self.table_)

    def _rows(self, labels: list[str], column: int, data: Dataset) -> list[dict[str, Any]]:
        rows = [
            result_row(label, result_of(self.tests_[label])[column])
            if label in self.tests_
            else result_row(label, None, self.skipped_[label])
            for label in labels
        ]
        adjusted = adjust_pvalues(np.array([row["pvalue"] for row in rows])).tolist()
        names = data.columns.names
        place = (
            {} if data.columns.one_dimensional else {"column": names[column] if names else column}
        )
        return [place | row | {"adjusted_pvalue": p} for row, p in zip(rows, adjusted, strict=True)]
