"""The estimator that checks a model against its features."""

import warnings
from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.model_selection import KFold, check_cv
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from expgof._base import ExponentialityTest
from expgof._compat.storable import Storable
from expgof._data.frames import column_names
from expgof._inference.null.selection import check_settings
from expgof._inference.null.sequential import Bootstrap
from expgof._registry import resolve_test
from expgof._reporting.report import Report, SummaryMixin
from expgof._reporting.result_table import ResultTable
from expgof._tools.model_check import steps
from expgof._tools.model_check.adapters import is_cox, is_distribution
from expgof._tools.model_check.calibration import CalibrationCurve, calibration_slope
from expgof._tools.model_check.design import Design
from expgof._tools.model_check.findings import COLUMNS, LEVEL, Search
from expgof._tools.model_check.probes import Scores
from expgof._tools.model_check.report import Facts, about_check, warnings_of
from expgof._tools.model_check.residuals import (
    Predictor,
    Residuals,
    as_given,
    out_of_fold,
    refitted,
    residuals_of,
)
from expgof._tools.models import is_frozen
from expgof._tools.response import input_tags_of, read_response
from expgof._utils.checks import check_confidence, check_count
from expgof._utils.estimators import fitting, record_features, unfitted
from expgof._utils.exceptions import ExponentialityWarning, SampleSizeError
from expgof._utils.notes import note
from expgof._utils.sampling import stream
from expgof._utils.types import Array, RandomState

_FEWEST_FAILURES, _FEWEST_RESAMPLES = 10, 19
#: The stream of random numbers that spreads rounded times and breaks ties.
PREPARATION_STREAM = 30


class ModelCheck(SummaryMixin, Storable, MetaEstimatorMixin, BaseEstimator):
    """Check a model of times against its features: is it wrong, where, and by how much.

    The null hypothesis is that the residuals ``-log S(y | x)`` are Exp(1) whatever the features.
    The alternatives are a wrong distribution, and a mean or a shape that is wrong along a
    feature, a pair of features, the prediction, or time. One p-value covers the whole search.

    Parameters
    ----------
    estimator : object, default=None
        A scikit-learn regressor of the mean, which then claims exponential times; a parametric
        regression fitter of lifelines; a Cox model of lifelines or scikit-survival; a function
        from X to a frozen SciPy distribution; or None, if y are residuals already.
    test : str or ExponentialityTest, default=None
        The test of the pooled residuals. None is the omnibus test.
    refit : bool, default=True
        Fit a copy of the model to these rows, and allow for that by refitting it to simulated
        times. With False the model is taken as it is, so the rows must be new to it.
    cv : int or splitter, default=None
        Check out-of-fold predictions instead; `refit` is then not used. A number gives that many
        shuffled folds. Use this for Cox models and for flexible ones, such as boosted trees.
    n_resamples : int, default=999
        The most replicates. The run stops early once the p-value is clearly large.
    random_state : int, Generator or None, default=0
        The seed of the replicates, the folds and the model.
    n_jobs : int, default=None
        The number of workers for the refits.

    Attributes
    ----------
    pvalue_ : float
        The p-value of the whole search.
    pvalue_is_bound_ : bool
        Whether no replicate was as extreme as the data.
    marginal_pvalue_ : float
        The p-value of the pooled residuals alone.
    findings_ : ResultTable
        The causes with an adjusted `pvalue` of at most 0.05, strongest first: their `features`,
        `kind` and `where`, and there the `ratio` of observed to predicted time, with a 95%
        interval from `low` to `high` that allows for the search.
    residuals_ : ndarray of shape (n_samples,)
        The residuals; NaN in rows that no split holds out.
    calibration_slope_ : float
        The coefficient of the log prediction. On new rows, less than 1 shows overfitting.
    calibration_error_ : float
        The largest gap between a predicted probability and the observed share.
    estimator_ : object
        The fitted model; with `cv`, the list of those of the folds.

    See Also
    --------
    ResidualTest : Tests the pooled residuals alone.
    make_residual_scorer : The same check as a score for model selection.
    expgof.plot.residuals : Draws the findings.

    Notes
    -----
    Without a refit the hypothesis is that the predictions are right, so a model of the right form
    fails if it was fitted on too few rows. Columns that are in neither X nor `by` are seen only
    through the pooled residuals. For a model that is not exponential, the ratio is that of
    expected to observed failures.

    References
    ----------
    Cox, D. R. and Snell, E. J. (1968). A general definition of residuals. Journal of the Royal
    Statistical Society B, 30, 248-275.

    Examples
    --------
    The true log mean has a square term that the model lacks:

    >>> import numpy as np
    >>> from sklearn.linear_model import GammaRegressor
    >>> from expgof import ModelCheck
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(500, 3))
    >>> y = np.exp(0.5 * X[:, 0] + 0.3 * X[:, 1] ** 2) * rng.exponential(size=500)
    >>> check = ModelCheck(GammaRegressor(alpha=0), n_resamples=99).fit(X, y)
    >>> check.pvalue_, check.findings_["features"][0]
    (0.01, ('x1',))
    """

    _stored_names: ClassVar = {"_facts_": "facts"}

    def __init__(
        self,
        estimator: Any = None,
        *,
        test: str | ExponentialityTest | None = None,
        refit: bool = True,
        cv: Any = None,
        n_resamples: int = 999,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.test = test
        self.refit = refit
        self.cv = cv
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        *,
        event: ArrayLike | None = None,
        by: Any = None,
        order: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> "ModelCheck":
        """Check the model.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The features: numbers, dates, categories or text. Missing is a level of its own.
        y : array-like of shape (n_samples,)
            The times, or scikit-survival's pairs of event and time.
        event : array-like of shape (n_samples,), default=None
            True or 1 for an observed failure, False or 0 for a right-censored time.
        by : array-like, data frame or dict of columns, default=None
            Further columns to check against, which the model does not get.
        order : array-like of shape (n_samples,), default=None
            The time of each row, to check for drift and for dependence between neighbours.
        groups : array-like of shape (n_samples,), default=None
            The groups for a splitter that needs them.

        Returns
        -------
        ModelCheck
            The fitted check.
        """
        with fitting(self):
            check_count("n_resamples", self.n_resamples, _FEWEST_RESAMPLES)
            settings, mode = Bootstrap.of(self), self._mode()
            check_settings(test := resolve_test(self.test))
            times, failed = read_response(X, y, event, "ModelCheck")
            _check_size(len(times) if failed is None else int(failed.sum()))
            rng = stream(settings.seed, PREPARATION_STREAM)
            predict = self._predictor(mode, X, times, groups, settings.seed)
            residuals = residuals_of(predict, times, failed, rng)
            design = Design({"X": X, "by": by, "order": order}, y, residuals, rng)
            self._check(mode, test, residuals, design, settings)
            if len(shape := list(getattr(X, "shape", ()))) == 2:
                record_features(self, shape[1], column_names(X))
        for message in warnings_of(self._facts_.notes):
            warnings.warn(message, ExponentialityWarning, stacklevel=2)
        return self

    def calibration_error_interval(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """Return a confidence interval for the calibration error.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The least chance that the interval holds the true error, on rows new to the model.

        Returns
        -------
        tuple of float
            The lower and the upper limit.
        """
        check_is_fitted(self)
        check_confidence(confidence_level)
        values = self.residuals_[~np.isnan(self.residuals_)]
        return CalibrationCurve(values, self._facts_.failed).interval(confidence_level)

    def __expgof_report__(self) -> Report:
        check_is_fitted(self)
        return about_check(self, self._facts_)

    def __expgof_check__(self) -> Facts:
        check_is_fitted(self)
        return self._facts_

    def _repr_html_(self) -> str:
        if not len(getattr(self, "findings_", ())):
            return super()._repr_html_()
        return replace(self.__expgof_report__(), table=self.findings_).html()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.positive_only = True
        tags.input_tags = input_tags_of(self.estimator, tags.input_tags)
        return tags

    def _mode(self) -> str:
        is_fixed = is_distribution(self.estimator) or is_frozen(self.estimator)
        if self.cv is not None:
            if is_fixed:
                raise ValueError("cv needs a model that can be fitted; leave it out for this one.")
            return "cv"
        if is_fixed or not self.refit:
            return "given"
        if is_cox(self.estimator):
            raise ValueError(
                "A Cox model's baseline follows the rows that it was fitted to, so they cannot "
                "check it. Give cv=5, or a fitted model, new rows and refit=False."
            )
        return "refit"

    def _predictor(self, mode: str, X: Any, times: Array, groups: Any, seed: int) -> Predictor:
        if mode != "cv":
            return (refitted if mode == "refit" else as_given)(self.estimator, X, seed)
        splitter = self.cv
        if isinstance(splitter, Integral):
            # Exports are often sorted, even by the outcome.
            splitter = KFold(splitter, shuffle=True, random_state=seed % 2**32)
        splits = check_cv(splitter).split(np.empty((len(times), 1)), times, groups)
        return out_of_fold(self.estimator, X, seed, list(splits))

    def _check(
        self, mode: str, test: Any, residuals: Residuals, design: Design, settings: Bootstrap
    ) -> None:
        values, failed, folds = residuals.values, residuals.failed, residuals.predictions.folds
        test = unfitted(test, rate=None if mode == "refit" else 1.0)
        statistics = design.probes.statistics(Scores.of(values[:, None], failed[:, None]))[:, 0]
        observed = statistics, steps.pooled_pvalue(test, values, failed)
        calibrate = steps.by_refitting if mode == "refit" else steps.by_drawing
        reference, doubts = calibrate(observed, test, residuals, design, settings)
        findings = []
        if reference.pvalue <= LEVEL:
            search = Search(design.probes, reference, values, failed)
            findings = steps.all_findings(search, observed, test, residuals, design)
        self.pvalue_, self.pvalue_is_bound_ = reference.pvalue, reference.n_extreme == 0
        self.marginal_pvalue_ = reference.pooled_pvalue if mode == "refit" else observed[1]
        self.findings_ = ResultTable([each.row for each in findings], COLUMNS)
        self.residuals_ = np.full(residuals.predictions.n, np.nan)
        self.residuals_[residuals.rows] = values
        self.estimator_ = [fold.fitted for fold in folds] if mode == "cv" else folds[0].fitted
        slope = calibration_slope(values, failed, residuals.log_prediction)
        self.calibration_slope_ = slope.value
        self.calibration_error_ = CalibrationCurve(values, failed).error
        self._facts_ = Facts(
            "the model" if is_distribution(self.estimator) else type(self.estimator).__name__,
            mode,
            failed,
            slope,
            len(design.probes.all),
            reference.n_replicates,
            steps.profiles(design, reference.evidence(statistics), findings, residuals),
            [*residuals.notes, *design.notes, *map(note, folds[0].adapter.notes), *doubts],
        )


def _check_size(n_failures: int) -> None:
    if n_failures < _FEWEST_FAILURES:
        raise SampleSizeError(
            f"ModelCheck needs at least {_FEWEST_FAILURES} uncensored rows; got {n_failures} "
            "sample(s). Give more rows, or use ResidualTest."
        )
