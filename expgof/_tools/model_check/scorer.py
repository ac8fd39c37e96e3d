"""The model check as a score for scikit-learn's model selection."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from expgof._inference.null.sequential import Bootstrap
from expgof._registry import resolve_test
from expgof._tools.model_check.adapters import adapter_of
from expgof._tools.model_check.calibration import CalibrationCurve
from expgof._tools.model_check.notes import warn_of
from expgof._tools.model_check.residuals import predictor_of, residuals_of
from expgof._tools.model_check.response import response_for
from expgof._tools.model_check.rows import Shuffle
from expgof._tools.model_check.study import Study
from expgof._utils.checks import check_choice
from expgof.storage import construct

# The defaults of ModelCheck.
_SETTINGS = Bootstrap(n_resamples=999, seed=0)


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
        response = response_for(estimator, X, y, None, None, "The scorer")
        if self.metric == "calibration_error":
            warn_of(response.notes)
            adapter, outcome = adapter_of(estimator, X, response.outcome, _SETTINGS.seed)
            order, uniforms, _ = Shuffle.of_features(outcome, X, _SETTINGS.seed)
            fit = residuals_of(predictor_of(adapter, "given"), outcome, order, uniforms).fit
            return -CalibrationCurve(fit.residuals, fit.outcome.failed).error
        study = Study(estimator, {"X": X}, y, response, _SETTINGS, refit=False)
        warn_of(study.notes)
        return study.examine(study.residuals.fit, resolve_test(None)).pvalue

    def __reduce__(self) -> tuple[Any, ...]:
        # A fitted search holds its scorer, and its pickle must name nothing private.
        return construct, ("expgof:make_residual_scorer", self.metric)
