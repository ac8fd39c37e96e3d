"""Events in time order: is it a Poisson process?"""

from expgof._reporting.docstrings import add_references, complete_docstring
from expgof.process._comparison import IntensityComparison, compare_intensities
from expgof.process._explanation import Explanation, explain
from expgof.process._log.log import EventLog
from expgof.process._models.base import Intensity
from expgof.process._models.constant import Constant
from expgof.process._models.dead_time import DeadTime
from expgof.process._models.forecast import Forecast
from expgof.process._models.hawkes import Hawkes
from expgof.process._models.log_linear import LogLinear
from expgof.process._models.overdispersed import Overdispersed
from expgof.process._models.periodic import Periodic
from expgof.process._models.power_law import PowerLaw
from expgof.process._models.renewal import Renewal
from expgof.process._models.steps import Steps
from expgof.process._monitoring.monitor import Alarm, PoissonProcessMonitor
from expgof.process._poisson import PoissonProcessTest
from expgof.process._rescaling import rescale, rescale_binned
from expgof.process._statistics.classical import (
    AndersonDarlingTrendTest,
    ChangePointTest,
    ConditionalUniformTest,
    LaplaceTest,
    LewisRobinsonTest,
    MilHandbookTest,
    ReverseArrangementsTest,
)
from expgof.process._statistics.dispersion import DispersionTest
from expgof.process._statistics.ranks import SerialDependenceTest

__all__ = [
    "Alarm",
    "AndersonDarlingTrendTest",
    "ChangePointTest",
    "ConditionalUniformTest",
    "Constant",
    "DeadTime",
    "DispersionTest",
    "EventLog",
    "Explanation",
    "Forecast",
    "Hawkes",
    "Intensity",
    "IntensityComparison",
    "LaplaceTest",
    "LewisRobinsonTest",
    "LogLinear",
    "MilHandbookTest",
    "Overdispersed",
    "Periodic",
    "PoissonProcessMonitor",
    "PoissonProcessTest",
    "PowerLaw",
    "Renewal",
    "ReverseArrangementsTest",
    "SerialDependenceTest",
    "Steps",
    "compare_intensities",
    "explain",
    "rescale",
    "rescale_binned",
]

for _cls in (globals()[name] for name in __all__):
    if hasattr(_cls, "default_alternative"):
        complete_docstring(_cls)
add_references(Steps)
add_references(rescale_binned)
