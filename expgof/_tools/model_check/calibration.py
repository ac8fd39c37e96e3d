"""How far predictions are from the data, whether or not that is significant."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from expgof._compat.records import stored_as
from expgof._utils.types import Array

# Under censoring, the Kaplan-Meier estimate is noise once fewer than this share are at risk.
_SMALLEST_RISK_SET = 0.1
_NEWTON_STEPS = 50


class CalibrationCurve:
    """The gap between observed and predicted probabilities, at each residual."""

    def __init__(self, residuals: Array, failed: Array) -> None:
        order = np.lexsort((~failed, residuals))
        residuals, failed, n = residuals[order], failed[order], len(order)
        at_risk = np.arange(n, 0, -1.0)
        after = np.cumprod(1 - failed / at_risk)
        before, predicted = np.append(1, after[:-1]), np.exp(-residuals)
        # Greenwood's sum is the variance of the logarithm of the Kaplan-Meier estimate.
        greenwood = np.cumsum(failed / (at_risk * np.maximum(at_risk - 1, 1)))
        kept = slice(None) if failed.all() else at_risk >= _SMALLEST_RISK_SET * n
        self._gaps = np.maximum(abs(after - predicted), abs(before - predicted))[kept]
        # Hall and Wellner's band is S (1 + n greenwood) / sqrt(n) times a quantile of Kolmogorov's
        # distribution. Without censoring n greenwood = 1/S - 1, which leaves Kolmogorov's own band.
        self._widths = np.maximum(after * (1 + n * greenwood), 1)[kept] / np.sqrt(n)
        self.error = float(self._gaps.max())

    def interval(self, confidence_level: float) -> tuple[float, float]:
        """Return a confidence interval for the largest gap."""
        widths = stats.kstwobign.ppf(confidence_level) * self._widths
        low, high = np.max(self._gaps - widths), np.max(self._gaps + widths)
        return max(float(low), 0.0), min(float(high), 1.0)


@stored_as("calibration slope")
class Slope(NamedTuple):
    """The coefficient of the log prediction, when the times are regressed on it."""

    value: float
    stderr: float

    @property
    def direction(self) -> int:
        """-1 if predictions are clearly too extreme, 1 if they vary too little, and else 0."""
        return int(np.sign(self.value - 1)) if abs(self.value - 1) > 1.96 * self.stderr else 0


def calibration_slope(residuals: Array, failed: Array, log_prediction: Array) -> Slope:
    """Return the slope; NaN if all rows have one prediction.

    The log hazard is minus the log prediction, so if the data add b times the log prediction to
    it, the slope is 1 - b.
    """
    if np.ptp(log_prediction) < 1e-9:
        return Slope(np.nan, np.nan)
    centred = log_prediction - log_prediction.mean()
    coefficients, adjusted = hazard_regression(residuals, failed, centred[:, None])
    centred -= np.average(centred, weights=adjusted)
    # A sandwich estimate, the root of the sum of squared scores over the information, since the
    # model may be wrong in other ways too.
    stderr = np.linalg.norm(centred * (failed - adjusted)) / (adjusted @ centred**2)
    return Slope(float(1 - coefficients[1]), float(stderr))


def hazard_regression(residuals: Array, failed: Array, columns: Array) -> tuple[Array, Array]:
    """Fit a log-linear hazard with an intercept; return its coefficients and its residuals.

    Newton's method maximises the sum of d x'b - r exp(x'b), which is a Poisson regression of the
    failure flags with the residuals as exposure.
    """
    design = np.column_stack([np.ones(len(residuals)), columns])
    coefficients, adjusted = np.zeros(design.shape[1]), residuals
    for _ in range(_NEWTON_STEPS):
        information = design.T @ (design * adjusted[:, None])
        step = np.linalg.lstsq(information, design.T @ (failed - adjusted), rcond=1e-10)[0]
        # No row's hazard moves by more than a factor of e, so the step cannot overshoot far.
        largest = np.abs(design @ step).max()
        coefficients += step / max(largest, 1.0)
        adjusted = residuals * np.exp(design @ coefficients)
        if largest < 1e-4:
            break
    return coefficients, adjusted
