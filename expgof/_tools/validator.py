"""A pipeline step that checks columns for exponentiality and passes them on."""

import copy
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from expgof._catalogue.mean_residual_life.estimator import MeanResidualLifeTest
from expgof._compat.storable import Storable
from expgof._data.frames import column_names
from expgof._data.inputs import column_label, read_columns
from expgof._data.options import PreparationParameters
from expgof._registry import resolve_test
from expgof._reporting.groups import about_validation
from expgof._reporting.report import Report, SummaryMixin, report_of
from expgof._utils.checks import check_choice, check_number
from expgof._utils.estimators import forget_fit, given
from expgof._utils.exceptions import ExponentialityWarning, NotExponentialError, SampleSizeError
from expgof._utils.multiplicity import CORRECTIONS, adjust_pvalues
from expgof._utils.text import format_pvalue, printable
from expgof._utils.types import Array

_MAX_NAMED = 20


class ExponentialityValidator(
    SummaryMixin, Storable, OneToOneFeatureMixin, TransformerMixin, BaseEstimator
):
    """Test each column for exponentiality, and pass the data through unchanged.

    Parameters
    ----------
    test : str or ExponentialityTest, default=None
        The test, which also carries `loc`, `nan_policy` and the like. None is the omnibus test,
        or the mean residual life test if `tolerance` is given. A test of :mod:`expgof.process`
        takes each column as gaps in time order.
    alpha : float, default=0.05
        The significance level.
    on_reject : {"warn", "raise", "ignore"}, default="warn"
        What to do about columns that do not pass. A NaN p-value never passes.
    correction : {"holm", "bh"} or None, default="holm"
        The adjustment for testing several columns.
    tolerance : float, default=None
        If given, a column passes only if it is shown to lie within this distance of the
        exponential distribution; see :meth:`MeanResidualLifeTest.validate_neighbourhood`.
    check_on_transform : bool, default=False
        Whether to test each new batch too. A batch too small to test does not pass.

    Attributes
    ----------
    test_ : ExponentialityTest
        The test, fitted on the training data.
    pvalues_, adjusted_pvalues_ : ndarray of shape (n_features,)
        The p-values before and after the correction. With `tolerance`, small ones pass.
    passed_ : ndarray of shape (n_features,)
        Which columns passed.

    See Also
    --------
    ModelCheck : Checks a model's residuals against its features.
    NotExponentialError : What it raises.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof import ExponentialityValidator
    >>> rng = np.random.default_rng(0)
    >>> X = np.column_stack([rng.exponential(size=200), rng.uniform(size=200)])
    >>> ExponentialityValidator(on_reject="ignore").fit(X).passed_
    array([ True, False])
    """

    def __init__(
        self,
        test: str | PreparationParameters | None = None,
        alpha: float = 0.05,
        on_reject: str = "warn",
        correction: str | None = "holm",
        tolerance: float | None = None,
        check_on_transform: bool = False,
    ) -> None:
        self.test = test
        self.alpha = alpha
        self.on_reject = on_reject
        self.correction = correction
        self.tolerance = tolerance
        self.check_on_transform = check_on_transform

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
    ) -> "ExponentialityValidator":
        """Test the columns.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data, whose columns are tested one by one.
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
        check_number("alpha", self.alpha, above=0, below=1)
        check_choice("on_reject", self.on_reject, ("warn", "raise", "ignore"))
        check_choice("correction", self.correction, CORRECTIONS)
        auxiliary = given(event=event, entry=entry, upper=upper, counts=counts, strata=strata)
        if self.check_on_transform and auxiliary:
            raise ValueError(
                "check_on_transform cannot be used with event, entry, upper, counts or strata, as "
                "new batches come without them. Fit a validator on each batch instead."
            )
        try:
            self._check_input(X, reset=True)
            self.test_ = self._new_test().fit(X, **auxiliary)
            self.pvalues_, self.adjusted_pvalues_, self.passed_ = self._check(
                self.test_, column_names(X)
            )
        except NotExponentialError:
            raise  # `test_` stays, for a look at why.
        except BaseException:
            forget_fit(self)
            raise
        return self

    def transform(self, X: ArrayLike) -> Any:
        """Return `X` unchanged, after testing it if `check_on_transform` is set.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data, whose columns are tested one by one.

        Returns
        -------
        array-like
            `X` itself.
        """
        check_is_fitted(self, "passed_")
        self._check_input(X, reset=False)
        if self.check_on_transform:
            try:
                self._check(self._new_test().fit(X), column_names(X))
            except SampleSizeError as error:
                self._react(f"The batch cannot be tested: {error}")
        return self._passed_on(X)

    def fit_transform(self, X: ArrayLike, y: object = None, **fit_params: Any) -> Any:
        """Test `X` once, and return it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data, whose columns are tested one by one.
        y : ignored
            Present for pipelines.
        **fit_params : dict
            Further arguments of :meth:`fit`.

        Returns
        -------
        array-like
            `X` itself.
        """
        self.fit(X, y, **fit_params)
        return self._passed_on(X)

    def __expgof_report__(self) -> Report:
        check_is_fitted(self)
        n, names = len(self.passed_), getattr(self, "feature_names_in_", None)
        failed = [column_label(names, False, j) for j in np.flatnonzero(~self.passed_).tolist()]
        details = report_of(self.test_).details if self.tolerance is None else []
        return replace(about_validation(n, failed, self.alpha, self.tolerance), details=details)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "passed_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        if isinstance(self.test, PreparationParameters):
            tags.input_tags = get_tags(self.test).input_tags
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _passed_on(self, X: Any) -> Any:
        if not hasattr(X, "shape"):
            return np.asarray(X)
        # Under set_output, scikit-learn renames the columns of the frame it is handed, in place.
        if hasattr(X, "columns") and not hasattr(self, "feature_names_in_"):
            return copy.copy(X)
        return X

    def _new_test(self) -> Any:
        if self.tolerance is None:
            return _fresh(self.test)
        test = MeanResidualLifeTest() if self.test is None else _fresh(self.test)
        if not isinstance(test, MeanResidualLifeTest) or test.rate is not None:
            raise ValueError(
                "tolerance is a distance of the mean residual life test, with a free rate; leave "
                f"test at None, or pass such a MeanResidualLifeTest. Got {test!r}."
            )
        return test

    def _check_input(self, X: ArrayLike, reset: bool) -> None:
        columns = read_columns(X)
        if columns.one_dimensional:
            raise ValueError(
                "X must be 2-D, with one sample in each column. Reshape your data with "
                "X.reshape(-1, 1), or select the column with a list."
            )
        validate_data(self, X, reset=reset, skip_check_array=True)
        if not reset:
            bad = np.isinf(columns.values)
            bad |= np.isnan(columns.values) & (self.test_.nan_policy == "raise")
            if bad.any():
                raise ValueError(
                    f"{columns.label(int(np.argmax(bad.any(axis=1))))} holds NaN or infinite "
                    "values. Remove them; a test with nan_policy='omit' allows NaN."
                )

    def _check(self, fitted: Any, names: list[Any] | None) -> tuple[Array, Array, Array]:
        if self.tolerance is None:
            pvalues, bounds = fitted.pvalue_, fitted.pvalue_is_bound_
            adjusted = adjust_pvalues(pvalues, self.correction)
            passed, problem = adjusted > self.alpha, "Not exponential"
            if (passed & bounds).any():
                warnings.warn(
                    f"Some columns, {np.sum(passed & bounds)} in all, pass only because their "
                    f"p-values stop at {pvalues[passed & bounds].max():.2g}, too large for "
                    f"{len(pvalues)} columns. Use a test with an exact distribution, or more "
                    "resamples.",
                    ExponentialityWarning,
                    stacklevel=3,
                )
        else:
            pvalues = fitted.validate_neighbourhood(self.tolerance, self.alpha).pvalue
            adjusted, bounds = (
                adjust_pvalues(pvalues, self.correction),
                np.zeros(len(pvalues), bool),
            )
            passed = adjusted <= self.alpha
            problem = f"Not shown to be within {self.tolerance:g} of exponential"
        failed = np.flatnonzero(~passed).tolist()
        if failed:
            listed = [
                f"{printable(column_label(names, False, j))} "
                f"({format_pvalue(pvalues[j], bounds[j], prefix=True)}, adjusted {adjusted[j]:.3g})"
                for j in failed[:_MAX_NAMED]
            ]
            more = f" and {len(failed) - _MAX_NAMED} more" if len(failed) > _MAX_NAMED else ""
            self._react(f"{problem} at level {self.alpha:g}: {', '.join(listed)}{more}.")
        return pvalues, adjusted, passed

    def _react(self, message: str) -> None:
        if self.on_reject == "raise":
            raise NotExponentialError(message)
        if self.on_reject == "warn":
            warnings.warn(message, ExponentialityWarning, stacklevel=4)


def _fresh(test: str | PreparationParameters | None) -> Any:
    # A test of a process is no ExponentialityTest, but has the same options and results.
    return clone(test) if isinstance(test, PreparationParameters) else resolve_test(test)
