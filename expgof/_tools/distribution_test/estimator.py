"""The estimator that tests a family of lifetime distributions."""

import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from expgof._base import ExponentialityTest
from expgof._compat.storable import Storable
from expgof._data.dataset import Dataset
from expgof._data.inputs import read_columns
from expgof._data.options import PreparationParameters, require_default_preparation
from expgof._distributions.families.choice import family_of
from expgof._distributions.families.frozen import scipy_family
from expgof._inference.bootstrap import ParametricBootstrap
from expgof._inference.null.selection import check_settings
from expgof._inference.null.sequential import Bootstrap
from expgof._inference.statistic import Statistic, statistic_of
from expgof._registry import resolve_test
from expgof._reporting.distributions import about_columns, about_fit, notes_on, warnings_of
from expgof._reporting.formatter import Formatter
from expgof._reporting.report import Report, SummaryMixin
from expgof._reporting.result_table import ResultTable
from expgof._tools.distribution_test.findings import DistributionFindings, residuals_by_row
from expgof._tools.distribution_test.sample import LifetimeSample
from expgof._utils.checks import check_confidence
from expgof._utils.estimators import fitting, record_features
from expgof._utils.exceptions import ExponentialityWarning
from expgof._utils.types import Array, Floats, RandomState

_PREPARATION = ("loc", "resolution", "rounding", "cutoff", "nan_policy")


class DistributionTest(SummaryMixin, Storable, BaseEstimator):
    """Test whether a sample is from a family of distributions, allowing for the fit.

    The family is fitted by maximum likelihood. If it is right, the cumulative hazards are Exp(1),
    so those are tested. The p-value is calibrated on samples that are drawn from the fit, are
    censored, truncated and rounded as the data were, and are fitted again.

    After a fit on 2-D data, each column has been tested by itself: numbers are then arrays, and
    `parameters_` and `distribution_` are lists.

    Parameters
    ----------
    distribution : str, PiecewiseExponential, ExponentialMixture or rv_continuous, default="weibull"
        The name of a row of :func:`compare_distributions`, one of those two objects, or a
        continuous family of SciPy or its name. A SciPy family starts at `loc` if its support has a
        fixed lower end. Any other has its location fitted, and is truncated at `loc`.
    test : str or ExponentialityTest, default=None
        The test of the residuals. None is the omnibus test.
    loc : float or "estimate", default=0.0
        The threshold that the distribution starts from.
    resolution : float, "auto" or None, default="auto"
        The step that values were recorded with. "auto" looks for one, and takes many ties at
        irregular times as intervals between those times. None takes the values as exact.
    rounding : {"unknown", "down", "nearest", "up"}, default="unknown"
        How values were rounded. "unknown" is "nearest", unless another direction is clearly
        likelier under the family. The summary says which was taken, and a warning
        tells if another is possible too and would move the fit.
    cutoff : float, default=None
        Values above it could not be observed (right truncation).
    nan_policy : {"raise", "omit"}, default="raise"
        What to do with NaN and masked values.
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
    distribution_ : frozen distribution
        The fit, with SciPy's methods, such as ``sf``, ``ppf`` and ``rvs``. It goes on beyond a
        cut-off, unless it has a background.
    parameters_ : ResultTable
        The columns ``parameter``, ``estimate``, and the ``low`` and ``high`` end of its 95%
        interval.
    log_likelihood_ : float
        The maximum, with densities for exact times and chances for intervals and rounded values.
    residuals_ : ndarray of the shape of X
        Each row's cumulative hazard since its entry: Exp(1) under the true model, and censored
        where the row is. An interval of `upper` has its expected value, and an omitted row NaN.
    calibration_error_ : float
        The largest gap between the fitted survival and the Kaplan-Meier estimate, as far as a
        tenth of the units are still at risk. With late entry, survival counts from each entry.
        NaN, like the p-value, if there are too few bins to leave a degree of freedom.
    notes_ : list of str
        What was assumed, and what the data cannot identify.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of str
        Their names, if `X` has names that are all strings.

    See Also
    --------
    compare_distributions : Ranks families, and tests the best.
    expgof.plot.hazard : Draws the fit over the hazard of the data.

    Notes
    -----
    Intervals are those of the profile likelihood, and assume that the family is right. Where
    breaks were found, they come from the normalised likelihood, and allow for the breaks' places
    but not for their number.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof import DistributionTest
    >>> x = 100 * np.random.default_rng(0).weibull(2, 200)
    >>> test = DistributionTest("weibull").fit(np.minimum(x, 150), event=x <= 150)
    >>> test.pvalue_ > 0.05
    True
    >>> low, high = test.quantile_interval(0.1)
    >>> bool(low < 100 * (-np.log(0.9)) ** 0.5 < high)
    True
    """

    _stored_names: ClassVar = {"_found_": "findings", "_layout_": "layout"}
    # Pickles of `distribution_` name this.
    __expgof_scipy_family__ = staticmethod(scipy_family)

    def __init__(
        self,
        distribution: Any = "weibull",
        *,
        test: str | ExponentialityTest | None = None,
        loc: Any = 0.0,
        resolution: Any = "auto",
        rounding: str = "unknown",
        cutoff: Any = None,
        nan_policy: str = "raise",
        n_resamples: int = 999,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.distribution = distribution
        self.test = test
        self.loc = loc
        self.resolution = resolution
        self.rounding = rounding
        self.cutoff = cutoff
        self.nan_policy = nan_policy
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(
        self,
        X: ArrayLike,
        y: object = None,
        *,
        event: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        counts: ArrayLike | None = None,
    ) -> "DistributionTest":
        """Fit the family, and test it.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            Numbers or durations. Durations, and all times that follow from them, are in seconds.
        y : ignored
            Present for pipelines. Pass censoring flags by name, as `event`.
        event, entry, upper, counts : array-like, default=None
            As for :meth:`ExponentialityTest.fit`.

        Returns
        -------
        self
            The fitted estimator.
        """
        with fitting(self):
            family, settings = family_of(self.distribution), Bootstrap.of(self)
            statistic = _statistic(self.test)
            auxiliary = {"event": event, "entry": entry, "upper": upper, "counts": counts}
            data = Dataset(X, self._preparation(), ignored=y, **auxiliary)
            samples = [LifetimeSample(data, j) for j in range(len(data))]
            self._found_ = [
                DistributionFindings.of(s, family, statistic, settings) for s in samples
            ]
            self._layout_: dict[str, Any] = {
                "labels": None
                if data.columns.one_dimensional
                else [s.column.label for s in samples],
                "unit": "seconds" if data.columns.durations else None,
                "test": statistic.label,
            }
            self._set_attributes(samples)
            record_features(self, len(data), data.columns.names)
        for sample, found in zip(samples, self._found_, strict=True):
            for text in warnings_of(found):
                message = f"DistributionTest on {sample.column.label}: {text}."
                warnings.warn(message, ExponentialityWarning, stacklevel=2)
        return self

    def survival_interval(
        self, t: ArrayLike, confidence_level: float = 0.95
    ) -> tuple[Floats, Floats]:
        """Return the confidence interval of the share that outlives a time.

        The estimate is ``distribution_.sf(t)``.

        Parameters
        ----------
        t : float or array-like
            Times on the clock of the data.
        confidence_level : float, default=0.95
            The chance that each interval holds the true value.

        Returns
        -------
        tuple of float or ndarray
            The low and the high end, in the shape of `t`; after a fit on 2-D data, with a first
            axis for the columns.
        """
        [times] = read_columns(np.ravel(t), "t").values
        if not np.isfinite(times).all():
            raise ValueError(f"t must be finite; got {t!r:.80}.")
        low, high = self._intervals(
            lambda fit: fit.cumulative_hazard(times - fit.loc), np.shape(t), confidence_level
        )
        return _plain(np.exp(-high)), _plain(np.exp(-low))

    def quantile_interval(
        self, q: ArrayLike, confidence_level: float = 0.95
    ) -> tuple[Floats, Floats]:
        """Return the confidence interval of the time by which a share has failed.

        The estimate is ``distribution_.ppf(q)``. An end is infinite if that share may never fail.

        Parameters
        ----------
        q : float or array-like
            Shares: 0.5 for the median, and 0.1 for the B10 life.
        confidence_level : float, default=0.95
            The chance that each interval holds the true value.

        Returns
        -------
        tuple of float or ndarray
            The low and the high end, shaped as by :meth:`survival_interval`.
        """
        [shares] = read_columns(np.ravel(q), "q").values
        if not ((shares > 0) & (shares < 1)).all():
            raise ValueError(f"q must be strictly between 0 and 1, as 0.1 for B10; got {q!r:.80}.")
        low, high = self._intervals(
            lambda fit: fit.inverse(-np.log1p(-shares)), np.shape(q), confidence_level
        )
        loc = np.reshape(
            self._each(lambda found: found.fit.loc),
            low.shape[: low.ndim - np.ndim(q)] + (1,) * np.ndim(q),
        )
        return _plain(loc + low), _plain(loc + high)

    def calibration_error_interval(self, confidence_level: float = 0.95) -> tuple[Floats, Floats]:
        """Return a confidence interval of the largest gap between the fitted and the true survival.

        A high end below what matters to you shows that the fit is close enough, whatever the
        p-value. It comes from Hall and Wellner's band, and errs on the wide side.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The least chance that the interval holds the true value.

        Returns
        -------
        tuple of float or ndarray
            The low and the high end; arrays after a fit on 2-D data.
        """
        check_is_fitted(self)
        check_confidence(confidence_level)
        _, low, high = np.transpose(self._each(lambda f: f.calibration_error(confidence_level)))
        return _plain(low), _plain(high)

    def __expgof_findings__(self) -> list[DistributionFindings]:
        check_is_fitted(self)
        return self._found_

    def __expgof_report__(self, formatter: Formatter | None = None) -> Report:
        check_is_fitted(self)
        formatter, labels = (
            formatter or Formatter(unit=self._layout_["unit"]),
            self._layout_["labels"],
        )
        tables = self.parameters_ if labels else [self.parameters_]
        reports = [
            about_fit(found, table, self._layout_["test"], formatter)
            for found, table in zip(self._found_, tables, strict=True)
        ]
        return about_columns(labels, reports) if labels else reports[0]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = self._preparation().__sklearn_tags__().input_tags
        return tags

    def __getstate__(self) -> dict[str, Any]:
        # SciPy's frozen distributions are large, and their pickles are not stable.
        state = super().__getstate__()
        state["attributes"].pop("distribution_", None)
        return state

    def _restore(self) -> None:
        if hasattr(self, "_found_"):
            self.distribution_ = self._listed([found.fit.frozen() for found in self._found_])

    def _preparation(self) -> PreparationParameters:
        return PreparationParameters(**{name: getattr(self, name) for name in _PREPARATION})

    def _set_attributes(self, samples: list[LifetimeSample]) -> None:
        self.pvalue_ = self._each(lambda found: found.result.pvalue)
        self.pvalue_stderr_ = self._each(lambda found: found.result.stderr)
        self.pvalue_is_bound_ = self._each(lambda found: found.result.is_bound)
        self.statistic_ = self._each(lambda found: found.result.statistic)
        self.log_likelihood_ = self._each(lambda found: found.fit.log_likelihood)
        self.calibration_error_ = self._each(lambda found: found.calibration_error()[0])
        self.parameters_ = self._listed([ResultTable(f.parameter_rows()) for f in self._found_])
        self.notes_ = self._listed(
            [notes_on(f, Formatter(unit=self._layout_["unit"])) for f in self._found_]
        )
        residuals = [residuals_by_row(s, f.fit) for s, f in zip(samples, self._found_, strict=True)]
        self.residuals_ = np.transpose(self._listed(residuals))
        self._restore()

    def _intervals(self, quantities: Any, shape: tuple[int, ...], level: float) -> Array:
        check_is_fitted(self)
        check_confidence(level)
        ends = self._each(lambda found: found.intervals(quantities, level).reshape(2, *shape))
        return np.moveaxis(ends, -1 - len(shape), 0)

    def _each(self, read: Callable[[DistributionFindings], Any]) -> Any:
        """Return something of the one sample, or an array of it over the columns."""
        values = [read(found) for found in self._found_]
        return np.array(values) if self._layout_["labels"] else values[0]

    def _listed(self, values: list[Any]) -> Any:
        return values if self._layout_["labels"] else values[0]


def _statistic(test: str | ExponentialityTest | None) -> Statistic:
    resolved = resolve_test(test)
    require_default_preparation(resolved, "DistributionTest")
    check_settings(resolved)
    if isinstance(resolved.null, ParametricBootstrap):
        raise ValueError(
            "DistributionTest runs its own bootstrap; leave the test's null as 'auto'."
        )
    return statistic_of(resolved)


def _plain(values: Array) -> Floats:
    return values if np.ndim(values) else float(values)
