"""The number of events to come."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from expgof._compat.storable import Storable
from expgof._inference.null.sequential import Bootstrap, Failure, check_failures
from expgof._registry import resolve_test
from expgof._reporting.forecasts import about_forecast
from expgof._reporting.formatter import Formatter
from expgof._reporting.report import Report, SummaryMixin
from expgof._utils.checks import check_confidence, check_number
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Floats
from expgof.process._log.events import Events
from expgof.process._models.simulation import with_fixed_windows
from expgof.process._models.view import ModelView
from expgof.process._statistics.joint import JointTest

_REFITS, _TEST_RESAMPLES = 200, 99
# A trend is doubted beyond this share of the observed span.
_FAR = 0.5


class Forecast(SummaryMixin, Storable):
    """The distribution of the number of events over a horizon, from :meth:`Intensity.forecast`.

    Attributes
    ----------
    mean, variance : float
        The expected count under the fitted model, and the variance of the count about it, which
        includes the error of the fit.
    low, high : int
        The prediction interval.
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
    variance is the smaller.

    Examples
    --------
    How many spares cover the next 500 hours, with 95% certainty?

    >>> from expgof.process import Constant, EventLog
    >>> log = EventLog([120, 310, 380, 640, 700, 910], start=0, end=1000)
    >>> forecast = Constant().fit(log).forecast(500)
    >>> forecast.mean, forecast.quantile(0.95)
    (3.0, 7.0)
    """

    _stored_names: ClassVar = {"_unit": "unit", "_fleet": "fleet"}
    #: The number of units in service, and of all units.
    _fleet = (1, 1)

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
        fleet: tuple[int, int] = (1, 1),
    ) -> None:
        self.mean, self.variance, self.horizon = mean, variance, horizon
        self.confidence_level, self.pvalue = confidence_level, pvalue
        self.warnings, self._unit, self._fleet = list(warnings), unit, fleet
        tail = (1 - confidence_level) / 2
        self.low, self.high = (int(each) for each in self._distribution().ppf([tail, 1 - tail]))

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
        found = self._distribution().ppf(chances)
        return found if chances.ndim else float(found)

    def __repr__(self) -> str:
        return f"Forecast(mean={self.mean:.4g}, low={self.low}, high={self.high})"

    def __expgof_report__(self) -> Report:
        return self.__expgof_words__(Formatter(unit=self._unit))

    def __expgof_words__(self, formatter: Formatter) -> Report:
        return about_forecast(self, *self._fleet, formatter)

    def _distribution(self) -> Any:
        mean, excess = self.mean, self.variance - self.mean
        if abs(excess) <= 1e-9 * mean or not mean:
            return stats.poisson(mean)
        if excess > 0:
            return stats.nbinom(mean**2 / excess, mean / self.variance)
        trials = np.ceil(mean**2 / -excess)
        return stats.binom(trials, mean / trials)


def forecast_of(model: ModelView, horizon: float, confidence_level: float, seed: int) -> Forecast:
    """Return a model's forecast, with the error of its fit from a parametric bootstrap."""
    check_number("horizon", horizon, above=0)
    check_confidence(confidence_level)
    events = model.events
    fleet = fleet_of(events)
    mean, variance = model.future(events, horizon)
    if not 0 <= mean < 1e15:
        raise ValueError("This model gives no usable rate so far ahead; use a shorter horizon.")
    variance += mean**2 * _relative_variance(model, horizon, mean, seed)
    pvalue, doubts = _pvalue(model, seed), []
    if pvalue <= 0.05:
        doubts.append("the log rejects this model, so do not rely on its forecast")
    facts = model.facts()
    facts = facts.get("baseline", facts)
    has_trend = facts.get("degree", facts["kind"] not in ("constant", "periodic"))
    if has_trend and horizon > _FAR * np.max(events.ends - events.starts):
        doubts.append("the forecast carries a trend beyond half of the observed span")
    return Forecast(
        mean,
        variance,
        horizon=float(horizon),
        confidence_level=confidence_level,
        pvalue=pvalue,
        warnings=tuple(doubts),
        unit=events.scale.name,
        fleet=fleet,
    )


def at_constant_rate(
    n_events: float,
    exposure: float,
    horizon: float,
    confidence_level: float,
    fleet: tuple[int, int] = (1, 1),
    is_rejected: bool = False,
) -> Forecast:
    """Return the forecast from a count and an exposure alone, as `Constant` makes it."""
    if not n_events:
        raise SampleSizeError(
            "A forecast needs at least one event; use the bound on the rate instead."
        )
    mean = n_events / exposure * horizon * fleet[0]
    doubts = ("the data reject a constant rate, so do not rely on this forecast",)
    return Forecast(
        mean,
        # The count is Poisson about a mean whose estimate has a relative variance of 1 / n.
        mean + mean**2 / n_events,
        horizon=horizon,
        confidence_level=confidence_level,
        warnings=doubts if is_rejected else (),
        fleet=fleet,
    )


def fleet_of(events: Events) -> tuple[int, int]:
    """Return the number of units that a forecast is for, and that of all units."""
    if not len(events.in_service):
        raise SampleSizeError(
            "No unit is in service when the log ends, so there is nothing to forecast. Leave the "
            "end of a unit blank if it still runs."
        )
    return len(events.in_service), len(events.starts)


def _relative_variance(model: ModelView, horizon: float, mean: float, seed: int) -> float:
    """Return the variance of the true mean over the fitted one."""
    if model.facts()["kind"] == "constant" or not mean:
        return 1 / model.events.counted.sum()
    sampler = model.sampler(with_fixed_windows(model.events))

    def replicate(rng: np.random.Generator) -> float:
        return model.refit(sampler(rng)).future(model.events, horizon)[0]

    drawn = Bootstrap(_REFITS, seed).replicates(replicate, range(_REFITS))
    means = [each for each in drawn if not isinstance(each, Failure)]
    # Short logs often draw too few events to refit.
    if len(means) < _REFITS / 2:
        check_failures([each for each in drawn if isinstance(each, Failure)], len(means))
    # By quantiles, since one wild refit would swamp a variance.
    low, high = np.log(np.quantile(np.maximum(means, 1e-3 * mean), [0.05, 0.95]))
    return float(np.expm1(((high - low) / (2 * stats.norm.ppf(0.95))) ** 2))


def _pvalue(model: ModelView, seed: int) -> float:
    joint = JointTest(resolve_test(None))
    try:
        return float(model.test(joint, Bootstrap(_TEST_RESAMPLES, seed)).pvalue)
    except SampleSizeError:
        return np.nan
