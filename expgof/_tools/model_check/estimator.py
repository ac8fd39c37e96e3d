"""The estimator that checks a model against its features."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin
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
from expgof._tools.model_check.calibration import CalibrationCurve
from expgof._tools.model_check.facts import Facts
from expgof._tools.model_check.findings import COLUMNS
from expgof._tools.model_check.notes import warn_of
from expgof._tools.model_check.report import about_check
from expgof._tools.model_check.response import response_for
from expgof._tools.model_check.risk_groups import risk_groups
from expgof._tools.model_check.study import Study
from expgof._tools.model_check.verdict import verdict_of
from expgof._tools.response import input_tags_of
from expgof._utils.checks import check_confidence, check_count
from expgof._utils.estimators import fitting, record_features
from expgof._utils.types import RandomState

_FEWEST_RESAMPLES = 19


class ModelCheck(SummaryMixin, Storable, MetaEstimatorMixin, BaseEstimator):
    """Check a model of times against its features: is it wrong, where, and by how much.

    The null hypothesis is that the residuals ``-log S(y | x)`` are Exp(1) whatever the features.
    The alternatives are a wrong distribution, and a mean or a shape that is wrong along a
    feature, a pair of features, the prediction, or time. A Cox model is tested for proportional
    hazards in place of a distribution. One p-value covers the whole search.

    Parameters
    ----------
    estimator : object, default=None
        A scikit-learn regressor of the mean or a fitted GLM of statsmodels, which then claim
        exponential times; a regression model of lifelines or scikit-survival, or a fitted PHReg;
        :class:`SurvivalCurves`; a function from X to a frozen SciPy distribution; or None, if y
        are residuals already. A model may sit in a pipeline, a search or a ``FrozenEstimator``.
    test : str or ExponentialityTest, default=None
        The test of the pooled residuals. None is the omnibus test.
    refit : bool, default=True
        Fit a copy of the model to these rows, and test its form, allowing for the fit. That takes
        one fit of a Cox model, and refits of any other to simulated times. With False the model
        is taken as it is, so the rows must be new to it.
    cv : int or splitter, default=None
        Check out-of-fold predictions instead; `refit` is then not used. A number gives that many
        random folds, the same in any order of the rows. Use this for flexible models, such as
        boosted trees.
    n_resamples : int, default=999
        The most replicates. The run stops early once the p-value is clearly large.
    random_state : int, Generator or None, default=0
        The seed of the replicates, the folds and the model.
    n_jobs : int, default=None
        The number of workers for the refits.
    progress : bool or "auto", default="auto"
        Whether to show a progress bar; "auto" shows one for long runs.

    Attributes
    ----------
    pvalue_ : float
        The p-value of the whole search.
    pvalue_is_bound_ : bool
        Whether no replicate was as extreme as the data.
    marginal_pvalue_ : float
        The p-value of the pooled residuals alone; NaN for a Cox model's form.
    proportional_hazards_pvalue_ : float
        The p-value of proportional hazards alone, over all features; NaN unless the model is a
        linear Cox model.
    findings_ : ResultTable
        The causes with an adjusted `pvalue` of at most 0.05, strongest first: their `features`,
        `kind` and `where`, and there the `ratio` of predicted to observed failures, with a 95%
        interval from `low` to `high` that allows for the search. For an exponential model that is
        the ratio of observed to predicted time.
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
    expgof.plot.calibration : Draws predicted against observed risk.

    Notes
    -----
    Without a refit the hypothesis is that the predictions are right, so a model of the right form
    fails if it was fitted on too few rows. For a linear model the summary then says whether its
    form passes. Columns that are in neither X nor `by` are seen only through the pooled residuals.

    References
    ----------
    Cox, D. R. and Snell, E. J. (1968). A general definition of residuals. Journal of the Royal
    Statistical Society B, 30, 248-275.

    Lin, D. Y., Wei, L. J. and Ying, Z. (1993). Checking the Cox model with cumulative sums of
    martingale-based residuals. Biometrika, 80, 557-572.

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
        progress: bool | str = "auto",
    ) -> None:
        self.estimator = estimator
        self.test = test
        self.refit = refit
        self.cv = cv
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        *,
        event: ArrayLike | None = None,
        by: Any = None,
        order: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> "ModelCheck":
        """Check the model.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The features: numbers, dates, categories or text. Missing is a level of its own.
        y : array-like of shape (n_samples,)
            The times, or scikit-survival's pairs of event and time.
        event : array-like of shape (n_samples,), default=None
            True or 1 for an observed failure, False or 0 for a right-censored time. By default
            the column of X that a fitted model of lifelines has as its `event_col`.
        by : array-like, data frame or dict of columns, default=None
            Further columns to check against, which the model does not get.
        order : array-like of shape (n_samples,), default=None
            The time of each row, to check for drift and for dependence between neighbours.
        groups : array-like of shape (n_samples,), default=None
            With `cv`, labels of rows that must share a fold.
        entry : array-like of shape (n_samples,), default=None
            The time at which each row came under observation, if later than 0. By default that
            of a fitted model.

        Returns
        -------
        ModelCheck
            The fitted check.
        """
        with fitting(self):
            check_count("n_resamples", self.n_resamples, _FEWEST_RESAMPLES)
            settings = Bootstrap.of(self)
            check_settings(test := resolve_test(self.test))
            response = response_for(self.estimator, X, y, event, entry, "ModelCheck")
            tables = {"X": X, "by": by, "order": order}
            study = Study(
                self.estimator, tables, y, response, settings, self.refit, self.cv, groups
            )
            found = verdict_of(study, test)
            self.pvalue_, self.pvalue_is_bound_ = found.pvalue, found.is_bound
            self.marginal_pvalue_ = found.pooled_pvalue
            self.proportional_hazards_pvalue_ = found.proportional_pvalue
            rows = [{name: each[name] for name in COLUMNS} for each in found.facts.findings]
            self.findings_, self._facts_ = ResultTable(rows, COLUMNS), found.facts
            self.residuals_ = study.residuals.in_order_of_x()
            fitted = [fold.fitted for fold in study.residuals.folds]
            self.estimator_ = fitted if study.mode == "cv" else fitted[0]
            self.calibration_slope_ = found.facts.slope.value
            self.calibration_error_ = self._calibration_curve().error
            if len(shape := list(getattr(X, "shape", ()))) == 2:
                record_features(self, shape[1], column_names(X))
        warn_of(self._facts_.notes)
        return self

    def calibration_at(
        self, t: Any, confidence_level: float = 0.95, *, since: Any = None
    ) -> ResultTable:
        """Return the predicted and the observed risk of failure by a time, in groups of rows.

        Parameters
        ----------
        t : float or timedelta
            The time, in the unit of y; a timedelta if y holds durations.
        confidence_level : float, default=0.95
            The chance that each interval holds its group's true risk.
        since : float or timedelta, default=None
            The risks are those of a row that has lasted until this time. By default it is 0, or
            with late entry the first time by which each group has had 10 rows at risk at once.

        Returns
        -------
        ResultTable
            A row for each of up to ten groups of equal size, by rising risk: its mean `predicted`
            risk, and the `observed` one, by Kaplan and Meier, with an interval from `low` to
            `high`. If at some time up to `t` a group has no row at risk, its observed risk is NaN.
            Risks that do not run from 0 have a further column, `since`.

        See Also
        --------
        expgof.plot.calibration : Draws this table.
        """
        check_is_fitted(self)
        check_confidence(confidence_level)
        facts = self._facts_
        if facts.predictions is None or facts.outcome is None:
            raise ValueError("This check was stored without its predictions; fit it again.")
        return risk_groups(
            facts.predictions, facts.outcome, (since, t), confidence_level, facts.has_durations
        )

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
        return self._calibration_curve().interval(confidence_level)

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

    def _calibration_curve(self) -> CalibrationCurve:
        return CalibrationCurve(self.residuals_[~np.isnan(self.residuals_)], self._facts_.failed)

    def _restore(self) -> None:
        # Earlier releases had neither.
        self.progress = getattr(self, "progress", "auto")
        if hasattr(self, "pvalue_") and not hasattr(self, "proportional_hazards_pvalue_"):
            self.proportional_hazards_pvalue_ = np.nan
