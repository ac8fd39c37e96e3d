"""Plots of data and results. They need matplotlib, which comes with the ``plot`` extra."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "Plots need matplotlib, from the `plot` extra: pip install 'expgof[plot]'"
    ) from error

from expgof.plot._calibration import calibration
from expgof.plot._dispersion import dispersion
from expgof.plot._hazard import hazard
from expgof.plot._intensity import intensity
from expgof.plot._monitor import monitor
from expgof.plot._page import diagnostics
from expgof.plot._probability import qq, total_time_on_test
from expgof.plot._process import cumulative_count, successive_gaps
from expgof.plot._residuals import residuals
from expgof.plot._results import (
    fitted_distributions,
    null_distribution,
    power_curves,
    threshold_scan,
)
from expgof.plot._survival import mean_residual_life, survival

__all__ = [
    "calibration",
    "cumulative_count",
    "diagnostics",
    "dispersion",
    "fitted_distributions",
    "hazard",
    "intensity",
    "mean_residual_life",
    "monitor",
    "null_distribution",
    "power_curves",
    "qq",
    "residuals",
    "successive_gaps",
    "survival",
    "threshold_scan",
    "total_time_on_test",
]
