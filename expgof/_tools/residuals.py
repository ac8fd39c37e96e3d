"""The test of a regression model by its residuals."""

from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from expgof._base import ExponentialityTest
from expgof._compat.storable import Storable
from expgof._data.dataset import Dataset
from expgof._data.frames import column_names
from expgof._data.resolution.grid import detect_grid
from expgof._fitted import adopt, result_of, warn_about
from expgof._inference.bootstrap import ParametricBootstrap, bootstrap, run_test
from expgof._inference.columns import FitResult
from expgof._inference.null.selection import check_settings
from expgof._inference.statistic import statistic_of
from expgof._registry import resolve_test
from expgof._reporting.lifetimes import about_residuals, formatter_for
from expgof._reporting.report import Report, SummaryMixin
from expgof._tools.models import RefitMeans, is_frozen, model_of
from expgof._tools.response import input_tags_of, read_response
from expgof._utils.estimators import forget_fit, record_features
from expgof._utils.sampling import resolve_seed
from expgof._utils.types import Array, RandomState


class ResidualTest(SummaryMixin, Storable, MetaEstimatorMixin, BaseEstimator):
    """Test that y is exponential given X, as a fitted model says, allowing for the fit.

    The residuals are y over the predicted mean or, for a survival model, the cumulative hazard
    (Cox-Snell). Their p-value is calibrated by simulating from the fitted model and refitting.

    Parameters
    ----------
    estimator : estimator
        A scikit-learn regressor or pipeline that predicts the mean, or a parametric regression
        fitter of lifelines. It is copied, and any `random_state` of None in it, or in its
        splitters, is seeded. A fitted lifelines model keeps its formulas, `entry_col` and
        `weights_col`. A ``FrozenEstimator`` is tested as with ``refit=False``.
    test : str or ExponentialityTest, default=None
        The test of the residuals. None is the omnibus test.
    refit : bool, default=True
        False takes `estimator` as already fitted, on other data, and tests that each y is
        exponential with exactly the predicted mean. Use it for flexible models.
    n_resamples : int, default=999
        The most refits. The bootstrap stops early once the p-value is clearly large.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the simulations.
    n_jobs : int, default=None
        The number of workers, -1 for all cores. The result does not depend on it.

    Attributes
    ----------
    pvalue_, pvalue_stderr_, pvalue_is_bound_, statistic_
        As for :class:`ExponentialityTest`.
    residuals_ : ndarray of shape (n_samples,)
        Exp(1) values under the true model, censored where y is.
    estimator_ : estimator
        The fitted model.
    test_ : ExponentialityTest
        The test, fitted on the residuals, with the calibrated p-value.
    n_refits_, n_failed_refits_ : int
        How many refits the p-value counts, and how many more failed.

    See Also
    --------
    ModelCheck : Also tests the residuals against the features, and says where they depart.

    Notes
    -----
    The residuals are pooled, so the test sees a wrong distribution, but seldom a wrong mean: a
    missing term, an interaction, or a segment that is off.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import GammaRegressor
    >>> from expgof import ResidualTest
    >>> rng = np.random.default_rng(1)
    >>> X = rng.normal(size=(200, 3))
    >>> y = np.exp(X[:, 0] / 2) * rng.exponential(size=200)
    >>> ResidualTest(GammaRegressor(alpha=0)).fit(X, y).pvalue_ > 0.05
    True
    """

    def __init__(
        self,
        estimator: Any,
        test: str | ExponentialityTest | None = None,
        *,
        refit: bool = True,
        n_resamples: int = 999,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.test = test
        self.refit = refit
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: ArrayLike, *, event: ArrayLike | None = None) -> "ResidualTest":
        """Fit the model, unless `refit` is false, and test its residuals.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The covariates.
        y : array-like of shape (n_samples,)
            The times.
        event : array-like of shape (n_samples,), default=None
            True or 1 for an observed failure, False or 0 for a right-censored time.

        Returns
        -------
        self
            The fitted estimator.
        """
        forget_fit(self)
        test, seed = resolve_test(self.test), resolve_seed(self.random_state)
        check_settings(test)
        model = model_of(self.estimator, X, seed)
        times, failed = read_response(X, y, event, "ResidualTest")
        refit = self.refit and not is_frozen(self.estimator)

        fitted = model.fit(times, failed) if refit else self.estimator
        residuals = model.residuals(fitted, times)
        if refit:
            data = Dataset(residuals, test, event=failed)
            result, refits = self._calibrate(
                test, data, model.simulator(fitted, times, failed), seed
            )
        else:
            data = Dataset(residuals, test.set_params(rate=test.rate or 1.0), event=failed)
            result, refits = run_test(statistic_of(test), data), (0, 0)
        result = _warn_of_rounding(result, times if failed is None else times[failed])
        for code in model.notes:
            result = result.with_provenance(methodcaller("with_note", code))
        warn_about(result)
        self.estimator_, self.residuals_, self.test_ = fitted, residuals, adopt(test, result, data)
        self.n_refits_, self.n_failed_refits_ = refits
        found = result[0]
        self.statistic_, self.pvalue_ = found.statistic, found.pvalue
        self.pvalue_stderr_, self.pvalue_is_bound_ = found.stderr, found.is_bound
        if len(shape := list(getattr(X, "shape", ()))) == 2:
            record_features(self, shape[1], column_names(X))
        return self

    def __expgof_report__(self) -> Report:
        check_is_fitted(self)
        result = result_of(self.test_)
        return about_residuals(result, type(self.estimator_).__name__, formatter_for(result))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.positive_only = True
        tags.input_tags = input_tags_of(self.estimator, tags.input_tags)
        return tags

    def _calibrate(
        self, test: ExponentialityTest, data: Dataset, simulate: Any, seed: int
    ) -> tuple[FitResult, tuple[int, int]]:
        result, found = bootstrap(
            ParametricBootstrap(simulate, self.n_resamples, seed, self.n_jobs), test, data
        )
        if found is None or not isinstance(simulate, RefitMeans):
            return result, (len(found.replicates), len(found.failures)) if found else (0, 0)
        for each in simulate.overfitting([each.leverage for each in found.replicates]):
            result = result.with_provenance(methodcaller("with_warning", each.code, **each.fields))

        return result, (len(found.replicates), len(found.failures))


def _warn_of_rounding(result: FitResult, failures: Array) -> FitResult:
    """Dividing by the means hides a grid from the test, and the simulated y are exact."""
    failures = np.sort(failures)
    if result[0].provenance.resolution or np.diff(failures).all():
        return result
    grid = detect_grid(failures, 0.0)
    step = 0.0 if grid is None else min(grid.step / failures.mean(), 0.3)
    # Rounding moves the mean logarithm by about step log(1 / step) / 2; this is 0.3 of its error.
    if not step or -step * np.log(step) * np.sqrt(len(failures)) < 0.5:
        return result
    return result.with_provenance(lambda provenance: provenance.with_warning("coarse response"))
