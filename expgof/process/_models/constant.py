"""A rate that does not vary."""

from typing import Any

from expgof._inference.null.sequential import Bootstrap
from expgof._inference.result import Result
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import describes
from expgof._utils.types import Array
from expgof.process._log.events import Events
from expgof.process._models.base import BuiltInIntensity, require_events
from expgof.process._statistics.joint import JointTest, with_dependence


class Constant(BuiltInIntensity):
    """A constant rate: the homogeneous Poisson process.

    Attributes
    ----------
    rate_ : float
        The number of events over the time observed.

    See Also
    --------
    expgof.estimate_rate : Exact bounds on a constant rate.

    Examples
    --------
    >>> from expgof.process import Constant, EventLog
    >>> Constant().fit(EventLog([3.1, 5.8, 7.4, 9.6], start=0, end=10)).rate_
    0.4
    """

    def _fit(self, events: Events) -> None:
        require_events("Constant", events, 1)
        self.rate_, self.n_parameters_ = float(events.counted.sum() / events.spans.sum()), 1

    def _cumulative(self, times: Array) -> Array:
        return self.rate_ * (times - self._events.starts.min())

    def _rate(self, times: Array) -> Array:
        return self.rate_ + 0 * times

    def _test(self, joint: JointTest, settings: Bootstrap) -> Result:
        return with_dependence(joint(self._events))

    def _facts(self) -> dict[str, Any]:
        return {"kind": "constant", "rate": self.rate_}


@describes("constant", "a constant rate")
def _describe(facts: dict[str, Any], formatter: Formatter) -> str:
    return f"The rate is {formatter.rate(facts['rate'])}."
