"""A table of predicted survival curves, from a model of any kind."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from expgof._compat.storable import Storable
from expgof._data.inputs import read_columns, to_seconds
from expgof._utils.text import counted
from expgof._utils.types import Array

# Neural models predict in single precision, whose sums may rise or pass 1 by about this.
_ROUNDING_ERROR = 1e-6


class SurvivalCurves(Storable):
    """Predicted survival curves, for :class:`ModelCheck` to check a model of any kind.

    The curves must come from a model that has not seen these rows: held out, or out of fold.

    Parameters
    ----------
    times : array-like of shape (n_times,)
        Rising times, in the unit of y.
    survival : array-like of shape (n_samples, n_times)
        The chance that each row of X outlasts each time. The row labels of a data frame must be
        in the order of those of X.

    Attributes
    ----------
    times : ndarray of shape (n_times,)
        The times; durations become seconds.
    survival : ndarray of shape (n_samples, n_times)
        The curves.
    index : pandas.Index or None
        Their row labels, if they had any.
    has_durations : bool
        Whether the times were durations, as y then must be.

    See Also
    --------
    ModelCheck : Checks the curves against the observed times.

    Notes
    -----
    The hazard is constant between the times, and from a survival of 1 at time 0 to the first.
    Observed times beyond the last are censored there.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof import ModelCheck, SurvivalCurves
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 1))
    >>> y = rng.exponential(np.exp(X[:, 0]))
    >>> times = np.linspace(0, 5, 11)
    >>> curves = SurvivalCurves(times, np.exp(-times / np.exp(X)))
    >>> ModelCheck(curves).fit(X, y).pvalue_ > 0.05
    True
    """

    def __init__(self, times: ArrayLike, survival: ArrayLike) -> None:
        self.times = _checked_times(times)
        self.survival = _checked_curves(_numbers(survival, "survival"), len(self.times))
        self.index = getattr(survival, "index", None) if hasattr(survival, "iloc") else None
        self.has_durations = read_columns(times, "times").durations

    def __repr__(self) -> str:
        rows, times = self.survival.shape
        return f"SurvivalCurves({counted(rows, 'row')}, {counted(times, 'time')})"


def _numbers(values: Any, name: str) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be an array of numbers. Evaluate step functions at the times first, as "
            "scikit-survival's predict_survival_function does with return_array=True."
        ) from None


def _checked_times(values: Any) -> Array:
    if np.ndim(values) == 1:
        values = [to_seconds(each) for each in values]
    times = _numbers(values, "times")
    is_list = times.ndim == 1 and len(times) > 0 and np.isfinite(times).all()
    if not is_list or times[0] < 0 or times[-1] == 0 or (np.diff(times) <= 0).any():
        raise ValueError(
            "times must be one list of finite times that rise, from 0 or later. Sort the times "
            "together with the columns of survival, and give them as the first argument."
        )
    return times


def _checked_curves(survival: Array, n_times: int) -> Array:
    if survival.ndim != 2 or survival.shape[1] != n_times:
        fix = "One risk score for each row is not enough: predict the survival function."
        if survival.ndim == 2 and len(survival) == n_times:
            fix = "Transpose it with .T, as the tables of lifelines and pycox need."
        elif survival.shape[1:] not in ((), (1,)):
            fix = "Give the times at which the curves were predicted."
        raise ValueError(
            f"survival must have a row for each row of X and a column for each of the {n_times} "
            f"times; its shape is {survival.shape}. {fix}"
        )
    if not ((survival >= -_ROUNDING_ERROR) & (survival <= 1 + _ROUNDING_ERROR)).all():
        raise ValueError(
            "survival must hold probabilities from 0 to 1, none missing. For cumulative hazards H, "
            "give np.exp(-H); risk scores cannot be checked."
        )
    lowest = np.minimum.accumulate(survival, axis=1)
    if (rises := (survival - lowest > _ROUNDING_ERROR).any(1)).any():
        raise ValueError(
            f"survival rises in {counted(rises.sum(), 'row')}, first in row {rises.argmax()}. For "
            "chances of failure F, give 1 - F; for noisy curves, "
            "np.minimum.accumulate(survival, axis=1)."
        )
    return np.clip(lowest, 0, 1)
