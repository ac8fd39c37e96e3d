"""The model check as a score for scikit-learn's model selection."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from expgof._tools.model_check.calibration import CalibrationCurve
from expgof._tools.model_check.estimator import PREPARATION_STREAM, ModelCheck
from expgof._tools.model_check.residuals import as_given, residuals_of
from expgof._tools.response import read_response
from expgof._utils.checks import check_choice
from expgof._utils.sampling import stream
from expgof.storage import construct


def make_residual_scorer(metric: str = "calibration_error") -> Callable[[Any, Any, Any], float]:
    """Return a scorer of held-out residuals, for ``cross_validate`` and ``GridSearchCV``.

    Parameters
    ----------
    metric : {"calibration_error", "pvalue"}, default="calibration_error"
        Minus the calibration error, or the p-value of :class:`ModelCheck`. Greater is better.

    Returns
    -------
    callable
        ``scorer(estimator, X, y)``. For censored times, y holds scikit-survival's pairs.

    See Also
    --------
    ModelCheck : Says where a model is wrong.

    Notes
    -----
    Calibration is not accuracy: a model that ignores its features can be well calibrated. Use
    this score beside a deviance, and not in its place.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import GammaRegressor
    >>> from sklearn.model_selection import cross_val_score
    >>> from expgof import make_residual_scorer
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(3000, 2))
    >>> y = np.exp(X[:, 0]) * rng.exponential(size=3000)
    >>> scores = cross_val_score(GammaRegressor(alpha=0), X, y, scoring=make_residual_scorer())
    >>> bool(scores.mean() > -0.05)
    True
    """
    check_choice("metric", metric, ("calibration_error", "pvalue"))
    return _Scorer(metric)


@dataclass(frozen=True)
class _Scorer:
    metric: str

    def __call__(self, estimator: Any, X: Any, y: Any) -> float:
        if self.metric == "pvalue":
            return ModelCheck(estimator, refit=False).fit(X, y).pvalue_
        times, failed = read_response(X, y, None, "The scorer")
        rng = stream(0, PREPARATION_STREAM)
        found = residuals_of(as_given(estimator, X, 0), times, failed, rng)
        return -CalibrationCurve(found.values, found.failed).error

    def __reduce__(self) -> tuple[Any, ...]:
        # A fitted search holds its scorer, and its pickle must name nothing private.
        return construct, ("expgof:make_residual_scorer", self.metric)
