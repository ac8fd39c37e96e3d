"""The number of events to come."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from expgof._compat.storable import Storable
from expgof._reporting.forecasts import about_forecast
from expgof._reporting.formatter import Formatter
from expgof._reporting.report import Report, SummaryMixin
from expgof._utils.types import Floats
from expgof.process._models.predictive import Predictive


class Forecast(SummaryMixin, Storable):
    """The distribution of the number of events over a horizon, from :meth:`Intensity.forecast`.

    Attributes
    ----------
    mean, variance : float
        The expected count under the fitted model, and the variance of the count about it, which
        includes the error of the fit, and that of the choice if the data chose the model.
    low, high : int
        The prediction interval.
    probability : float
        The chance of at least one event, under the fitted model.
    horizon, confidence_level : float
        What was asked for; the horizon is in the log's unit.
    pvalue : float
        That of the model on the log; NaN if the log is too short to test.
    warnings : list of str
        Any reasons to doubt the forecast.

    See Also
    --------
    Intensity.forecast : Returns this result.

    Notes
    -----
    The count is taken as negative binomial with that mean and variance, or as binomial if its
    variance is the smaller. If the data chose the model, half of the distribution is that of the
    model and its rivals, and half that of a rate with a slope and a random walk.

    Examples
    --------
    How many spares cover the next 500 hours, with 95% certainty?

    >>> from expgof.process import Constant, EventLog
    >>> log = EventLog([120, 310, 380, 640, 700, 910], start=0, end=1000)
    >>> forecast = Constant().fit(log).forecast(500)
    >>> forecast.mean, forecast.quantile(0.95)
    (3.0, 7.0)
    """

    _stored_names: ClassVar = {
        f"_{name}": name for name in ("unit", "fleet", "mixture", "chance", "assumed")
    }
    #: The number of units in service, and of all units.
    _fleet = (1, 1)
    _mixture: Predictive | None = None
    #: That of at least one event, where the model gives it exactly.
    _chance: float | None = None
    _assumed = ""

    def __init__(
        self,
        mean: float,
        variance: float,
        *,
        horizon: float,
        confidence_level: float = 0.95,
        pvalue: float = np.nan,
        warnings: tuple[str, ...] = (),
        unit: str | None = None,
    ) -> None:
        self.mean, self.variance, self.horizon = mean, variance, horizon
        self.confidence_level, self.pvalue = confidence_level, pvalue
        self.warnings, self._unit = list(warnings), unit
        self.low, self.high = self._interval()

    @property
    def probability(self) -> float:
        """The chance of at least one event, under the fitted model."""
        if self._chance is not None:
            return self._chance
        own = Predictive.of(self._distribution.means[0], self._distribution.variances[0])
        return float(1 - own.cdf(np.zeros(1))[0])

    def quantile(self, q: ArrayLike) -> Floats:
        """Return the count that is not exceeded with some chance, such as the spares to stock.

        Parameters
        ----------
        q : float or array-like
            The chance, between 0 and 1.

        Returns
        -------
        float or ndarray
            The least count with at least that chance.
        """
        chances = np.asarray(q, dtype=float)
        if not ((chances > 0) & (chances < 1)).all():
            raise ValueError(f"q must lie between 0 and 1, such as 0.95; got {q!r}.")
        found = self._distribution.quantile(chances)
        return found if chances.ndim else float(found)

    def __repr__(self) -> str:
        return f"Forecast(mean={self.mean:.4g}, low={self.low}, high={self.high})"

    def __expgof_report__(self) -> Report:
        return self.__expgof_words__(Formatter(unit=self._unit))

    def __expgof_words__(self, formatter: Formatter) -> Report:
        return about_forecast(self, *self._fleet, self._assumed, formatter)

    @property
    def _distribution(self) -> Predictive:
        return self._mixture or Predictive.of(self.mean, self.variance)

    def _interval(self) -> tuple[int, int]:
        tail = (1 - self.confidence_level) / 2
        low, high = self._distribution.quantile(np.array([tail, 1 - tail]))
        return int(low), int(high)

    def __expgof_details__(
        self, fleet: tuple[int, int], mixture: Predictive, chance: float | None, assumed: str
    ) -> "Forecast":
        self._fleet, self._mixture, self._chance, self._assumed = fleet, mixture, chance, assumed
        self.low, self.high = self._interval()
        return self
