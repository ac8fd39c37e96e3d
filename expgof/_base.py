"""The abstract test: an estimator that joins preparation, statistic and null distribution."""

from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from expgof._data.dataset import Dataset
from expgof._data.options import PreparationParameters
from expgof._fitted import FittedTest, adopt, result_of, warn_about
from expgof._inference.bootstrap import run_test
from expgof._inference.evaluation import tolerance_of
from expgof._inference.null.selection import check_settings
from expgof._inference.statistic import statistic_of
from expgof._reporting.lifetimes import about_lifetimes, by_column, formatter_for
from expgof._reporting.report import Report
from expgof._utils.estimators import forget_fit
from expgof._utils.types import Floats

_Self = TypeVar("_Self", bound="ExponentialityTest")


@dataclass(kw_only=True, repr=False, eq=False)
class ExponentialityTest(FittedTest):
    """A test of the hypothesis that data are independent and exponential.

    Every test has these parameters and attributes, beside its own. After a fit on 2-D data each
    attribute but `method_` is an array with one entry for each column.

    Parameters
    ----------
    null : str or NullStrategy, default="auto"
        Where the null distribution comes from: "auto", "exact", "tabulated", "monte_carlo",
        "asymptotic", "pearson", or a strategy object.
    alternative : {"two-sided", "less", "greater"}, default=None
        The tail of the statistic that rejects. None is the test's own.
    nan_policy : {"raise", "omit"}, default="raise"
        What to do with NaN and masked values. "omit" works column by column.
    loc : float or "estimate", default=0.0
        The threshold that the values start from.
    rate : float, default=None
        The rate, if the hypothesis fixes it. None leaves it free.
    resolution : float, "auto" or None, default="auto"
        The step that values were recorded with. "auto" looks for one, and applies it only if it
        matters to this test. None takes the values as exact.
    rounding : {"unknown", "down", "nearest", "up"}, default="unknown"
        How values were rounded to that step. "unknown" takes the largest p-value of those that
        the data allow.
    cutoff : float, default=None
        Values above it could not be observed (right truncation).

    Attributes
    ----------
    statistic_ : float
        The statistic of the prepared sample.
    pvalue_ : float
        The p-value: never 0, and NaN, with a warning, where the statistic is undefined.
    pvalue_stderr_ : float
        Its simulation error; 0 where nothing was simulated.
    pvalue_is_bound_ : bool
        Whether the statistic lies beyond the reach of the null distribution, so that the true
        p-value may be smaller.
    shape_pvalue_, rate_pvalue_ : float
        The two parts of `pvalue_` when `rate` is given; otherwise `pvalue_` and NaN.
    method_ : str
        The strategy that gave the p-value; "mixed" if columns differ in it.
    rate_ : float
        The estimated rate, per second for durations.
    loc_ : float
        The threshold, given or estimated.
    resolution_ : float
        The recording step that was applied, or 0.
    n_samples_ : int
        The size of the sample that was tested.
    n_missing_, n_censored_, n_set_aside_, n_off_grid_ : int
        How many values were omitted, censored, set aside, and off the applied grid.
    stratum_rates_ : dict
        After a fit with `strata`: the rate of each, by label.
    equal_rates_pvalue_ : float
        After a fit with `strata`: the p-value of the hypothesis that those rates are equal.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of str
        Their names, if `X` has names that are all strings.

    See Also
    --------
    OmnibusTest : The test to use when no particular departure is in view.
    register_test : Makes a subclass available by name.
    expgof.testing.check_exponentiality_test : Checks a subclass.

    Notes
    -----
    The null hypothesis is that the values are independent and exponential, with any one rate. The
    alternative is any other distribution, though each test sees some better than others. A large
    p-value is no proof of the hypothesis, above all in a small sample.

    Examples
    --------
    A new test needs one method:

    >>> from expgof import ExponentialityTest, datasets
    >>> class LargestTest(ExponentialityTest):
    ...     def compute_statistic(self, y):
    ...         return y[:, -1]
    >>> LargestTest().fit(datasets.load_coal()).pvalue_ < 0.01
    True
    """

    def fit(
        self: _Self,
        X: ArrayLike,
        y: object = None,
        *,
        event: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> _Self:
        """Test the data.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            Numbers or durations. Each column is tested by itself.
        y : ignored
            Present for pipelines. Pass censoring flags by name, as `event`.
        event : array-like of shape (n_samples,) or that of X, default=None
            True or 1 for an observed failure, False or 0 for a right-censored time.
        entry : array-like of shape (n_samples,) or that of X, default=None
            When each unit came under observation, on the same clock as `X` (left truncation).
        upper : array-like of shape (n_samples,) or that of X, default=None
            The value lies in (X, upper]. Equal to `X` is exact; infinite or NaN is no upper edge.
        counts : array-like of shape (n_samples,) or that of X, default=None
            How many units each row stands for.
        strata : array-like of shape (n_samples,), default=None
            Labels of groups that each have a rate of their own.

        Returns
        -------
        self
            The fitted estimator.
        """
        forget_fit(self)
        data = Dataset(
            X, self, event=event, entry=entry, upper=upper, counts=counts, strata=strata, ignored=y
        )
        fit_prepared(self, data)
        warn_about(self._result_)
        return self

    def statistic(self, X: ArrayLike) -> Floats:
        """Return the textbook statistic of `X`, taken as exact, without fitting.

        Of the common parameters only `loc` and `nan_policy` apply.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            Complete data.

        Returns
        -------
        float or ndarray
            The statistic; for 2-D data, that of each column.
        """
        settings = PreparationParameters(loc=self.loc, nan_policy=self.nan_policy, resolution=None)
        data, statistic = Dataset(X, settings), statistic_of(self)
        values = np.empty(len(data))
        for columns, sample in data.samples(tolerance_of(statistic)):
            statistic.check_size(sample.y.shape[1], partial(data.describe, columns, sample))
            values[columns] = statistic.compute(sample.y)
        return values.item() if data.columns.one_dimensional else values

    def __expgof_report__(self) -> Report:
        result = result_of(self)

        def about(column: int) -> Report:
            report = about_lifetimes(result, column, formatter_for(result))
            report.details += self._summary_rows(column)
            return report

        return by_column(result, about)

    def _summary_rows(self, column: int) -> list[tuple[str, str]]:
        """Return any further details for the summary."""
        return []


def fit_prepared(test: _Self, data: Dataset) -> _Self:
    """Fit a test on data that are already prepared, without warnings."""
    check_settings(test)
    return adopt(test, run_test(statistic_of(test), data), data)
