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
from expgof._fitted import adopt, result_of, warn_about
from expgof._inference.bootstrap import ParametricBootstrap, bootstrap, run_test
from expgof._inference.columns import FitResult
from expgof._inference.null.selection import check_settings
from expgof._inference.statistic import statistic_of
from expgof._registry import resolve_test
from expgof._reporting.lifetimes import about_residuals, formatter_for
from expgof._reporting.report import Report, SummaryMixin
from expgof._tools.model_check.adapters import adapter_of, predicts_means
from expgof._tools.model_check.notes import as_text, is_warning
from expgof._tools.model_check.residuals import predictor_of, residuals_of
from expgof._tools.model_check.response import response_for
from expgof._tools.model_check.rounding import step_of
from expgof._tools.model_check.rows import Shuffle
from expgof._tools.model_check.visits import visits_of
from expgof._tools.model_check.wrappers import name_of
from expgof._tools.models import RefitMeans, is_frozen
from expgof._tools.response import input_tags_of
from expgof._utils.estimators import forget_fit, record_features
from expgof._utils.notes import Note
from expgof._utils.sampling import resolve_seed
from expgof._utils.types import RandomState


class ResidualTest(SummaryMixin, Storable, MetaEstimatorMixin, BaseEstimator):
    """Test that y is exponential given X, as a fitted model says, allowing for the fit.

    The residuals are y over the predicted mean or, for a survival model, the cumulative hazard
    (Cox-Snell). Their p-value is calibrated by simulating from the fitted model and refitting.

    Parameters
    ----------
    estimator : estimator
        A scikit-learn regressor or pipeline that predicts the mean, a fitted GLM of statsmodels,
        or a parametric regression fitter of lifelines; with ``refit=False``, any model that
        :class:`ModelCheck` takes. It is copied, and any `random_state` of None in it, or in its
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
    missing term, an interaction, or a segment that is off. Rounded times are drawn at random
    within their steps, as in :class:`ModelCheck`.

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

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        event: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> "ResidualTest":
        """Fit the model, unless `refit` is false, and test its residuals.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The covariates.
        y : array-like of shape (n_samples,)
            The times.
        event : array-like of shape (n_samples,), default=None
            True or 1 for an observed failure, False or 0 for a right-censored time. By default
            the column of X that a fitted model of lifelines has as its `event_col`.
        entry : array-like of shape (n_samples,), default=None
            The time at which each row came under observation, if later than 0.

        Returns
        -------
        self
            The fitted estimator.
        """
        forget_fit(self)
        test, seed = resolve_test(self.test), resolve_seed(self.random_state)
        check_settings(test)
        outcome, has_durations, notes = response_for(
            self.estimator, X, y, event, entry, "ResidualTest"
        )
        adapter, outcome = adapter_of(self.estimator, X, outcome, seed)
        refit = self.refit and not (adapter.is_fixed or is_frozen(self.estimator))
        # Only tied times are drawn at random, and sorting the rows would cost more than the test.
        has_ties = adapter.is_stepwise or step_of(outcome) > 0 or len(visits_of(outcome)) > 0
        uniforms = Shuffle.of_features(outcome, X, seed).uniforms if has_ties else None
        predictor = predictor_of(adapter, "refit" if refit else "given")
        residuals = residuals_of(predictor, outcome, np.arange(len(outcome.times)), uniforms)
        fitted, values, flags = (
            residuals.folds[0].fitted,
            residuals.fit.residuals,
            residuals.fit.outcome.event,
        )
        if refit:
            simulate = adapter.simulator(fitted, residuals.outcome)
            data = Dataset(values, test, event=flags)
            result, refits = self._calibrate(test, data, simulate, seed)
        else:
            data = Dataset(values, test.set_params(rate=test.rate or 1.0), event=flags)
            result, refits = run_test(statistic_of(test), data), (0, 0)
        for each in (*notes, *residuals.notes, *adapter.notes(outcome, refit)):
            result = _with_note(result, each, has_durations)
        warn_about(result)
        self.estimator_, self.residuals_ = fitted, residuals.in_order_of_x()
        self.test_ = adopt(test, result, data)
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
        formatter = formatter_for(result)
        report = about_residuals(result, name_of(self.estimator_), formatter)
        # Only for an exponential model is a wrong rate a ratio of times.
        if self.pvalue_ <= formatter.alpha and not predicts_means(self.estimator_):
            report.lines = ["Use ModelCheck to see where the model is wrong, and by how much."]
        return report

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


def _with_note(result: FitResult, each: Note, has_durations: bool) -> FitResult:
    method = "with_warning" if is_warning(each) else "with_note"
    return result.with_provenance(methodcaller(method, "text", text=as_text(each, has_durations)))
