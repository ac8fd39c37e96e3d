"""Exact bounds on a rate from failures and exposure, and two rates compared."""

import math
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
from scipy import special, stats

from expgof._compat.storable import Storable
from expgof._data.inputs import to_seconds
from expgof._reporting.formatter import SECONDS, Formatter
from expgof._reporting.rates import about_rate, about_ratio
from expgof._reporting.report import Report, SummaryMixin
from expgof._utils.arguments import argument
from expgof._utils.checks import COUNT_RANGE, check_choice, check_confidence, check_number, is_count

# In seconds: 285 years, a little less than 64 bits of nanoseconds hold.
_NANOSECONDS_REACH = 9e9


class RateEstimate(SummaryMixin, Storable):
    """A constant rate of failure, with the chi-square bounds of the reliability standards.

    Parameters
    ----------
    n_failures : int
        The number of failures, which may be 0.
    exposure : float or duration
        The time observed, over all units.
    stopped_at : {"time", "failure"}, default="time"
        Whether observation ended at a set time, or with the last failure.
    unit : str, default=None
        The unit of `exposure`, such as "hours" or "miles". A duration is converted to it, or to
        seconds.

    Attributes
    ----------
    rate, mtbf : float
        Failures over exposure, and its inverse, which is infinite with no failure.

    See Also
    --------
    estimate_rate : Makes one from data.
    demonstration_time : Plans a test.

    Examples
    --------
    >>> from expgof import RateEstimate
    >>> RateEstimate(2, 800, unit="hours")
    The MTBF is 400 hours, 95% interval 111 to 3,303 (2 failures in 800 hours).
    >>> round(RateEstimate(0, 1000).mtbf_interval(0.9, alternative="greater")[0], 1)
    434.3
    """

    def __init__(
        self, n_failures: int, exposure: Any, *, stopped_at: str = "time", unit: str | None = None
    ) -> None:
        check_choice(argument("stopped_at"), stopped_at, ("time", "failure"))
        if unit is not None and f"{unit}s" in SECONDS:
            unit = f"{unit}s"
        if isinstance(exposure, (timedelta, np.timedelta64)):
            check_choice("For a duration, unit", unit := unit or "seconds", list(SECONDS))
            exposure = to_seconds(exposure) / SECONDS[unit]
        check_number(f"{argument('exposure')}, the total time observed,", exposure, above=0)
        self.n_failures, self.exposure = _read_failures(n_failures), float(exposure)
        self.stopped_at, self.unit = stopped_at, unit
        if stopped_at == "failure" and not self.n_failures:
            raise ValueError(
                "With no failure, observation stopped at a time; use "
                f"{argument('stopped_at', 'time')}."
            )

    @property
    def rate(self) -> float:
        """Failures over exposure."""
        return self.n_failures / self.exposure

    @property
    def mtbf(self) -> float:
        """Exposure over failures."""
        return self.exposure / self.n_failures if self.n_failures else math.inf

    def rate_interval(
        self, confidence_level: float = 0.95, *, alternative: str = "two-sided"
    ) -> tuple[float, float]:
        """Return the bounds (low, high) on the rate.

        As in SciPy, `alternative` "greater" gives (low, inf), and "less" gives (0, high).

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance that the interval holds the true value.
        alternative : {"two-sided", "greater", "less"}, default="two-sided"
            "greater" gives only a lower bound, and "less" only an upper bound.

        Returns
        -------
        tuple of float
            The low and the high end.
        """
        check_confidence(confidence_level)
        check_choice("alternative", alternative, ("two-sided", "less", "greater"))
        n, tail = self.n_failures, (1 - confidence_level) / (1 + (alternative == "two-sided"))
        low = special.gammaincinv(n, tail) if n and alternative != "less" else 0.0
        # At a set time, the next failure might have been just about to come.
        high = special.gammainccinv(n + (self.stopped_at == "time"), tail)
        high = math.inf if alternative == "greater" else high
        return float(low / self.exposure), float(high / self.exposure)

    def mtbf_interval(
        self, confidence_level: float = 0.95, *, alternative: str = "two-sided"
    ) -> tuple[float, float]:
        """Return the bounds (low, high) on the MTBF; "greater" gives "at least", as (low, inf).

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance that the interval holds the true value.
        alternative : {"two-sided", "greater", "less"}, default="two-sided"
            "greater" gives only a lower bound, and "less" only an upper bound.

        Returns
        -------
        tuple of float
            The low and the high end.
        """
        check_choice("alternative", alternative, ("two-sided", "less", "greater"))
        opposite = {"less": "greater", "greater": "less"}.get(alternative, alternative)
        low, high = self.rate_interval(confidence_level, alternative=opposite)
        return 1 / high, 1 / low if low else math.inf

    def compare(self, other: "RateEstimate", confidence_level: float = 0.95) -> "RateComparison":
        """Return this rate over another, with the exact interval and p-value of that ratio.

        Given the failures of both, those of one are binomial. Units of time are converted.

        Parameters
        ----------
        other : RateEstimate
            The rate to divide by.
        confidence_level : float, default=0.95
            The chance that the interval holds the true value.

        Returns
        -------
        RateComparison
            The ratio, its interval and its p-value.
        """
        if not isinstance(other, RateEstimate):
            raise TypeError(f"other must be a RateEstimate; got {other!r:.60}.")
        check_confidence(confidence_level)
        odds = self.exposure / other.exposure
        if self.unit != other.unit:
            if not {self.unit, other.unit} <= SECONDS.keys():
                names = [unit or "no stated unit" for unit in (self.unit, other.unit)]
                raise ValueError(
                    f"One exposure is in {names[0]} and the other in {names[1]}, which cannot be "
                    "converted. Give both in one unit, as in RateEstimate(3, 800, unit='hours')."
                )
            odds *= SECONDS[str(self.unit)] / SECONDS[str(other.unit)]
        if not (total := self.n_failures + other.n_failures):
            return RateComparison(math.nan, 0.0, math.inf, 1.0, confidence_level)
        test = stats.binomtest(self.n_failures, total, odds / (1 + odds))
        shares = np.array([self.n_failures / total, *test.proportion_ci(confidence_level)])
        with np.errstate(divide="ignore"):
            ratio, low, high = (shares / (1 - shares) / odds).tolist()
        return RateComparison(ratio, low, high, max(float(test.pvalue), 1e-300), confidence_level)

    def __repr__(self) -> str:
        return self.__expgof_report__().verdict

    def __expgof_report__(self) -> Report:
        return about_rate(
            self,
            0.95,
            False,
            Formatter(unit=self.unit, may_convert=self.unit == "seconds", are_failures=True),
        )


@dataclass(repr=False)
class RateComparison(SummaryMixin, Storable):
    """Two rates compared, from :meth:`RateEstimate.compare`.

    Attributes
    ----------
    ratio, low, high : float
        The first rate over the second, and its interval. The ratio is NaN if neither had a failure.
    pvalue : float
        The two-sided p-value of the hypothesis that the rates are equal.
    confidence_level : float
        That of the interval.

    See Also
    --------
    RateEstimate.compare : Returns this result.

    Examples
    --------
    >>> from expgof import RateEstimate
    >>> found = RateEstimate(20, 1000).compare(RateEstimate(5, 1000))
    >>> found.ratio, round(found.pvalue, 3)
    (4.000000000000001, 0.004)
    """

    ratio: float
    low: float
    high: float
    pvalue: float
    confidence_level: float

    def __repr__(self) -> str:
        return self.__expgof_report__().verdict

    def __expgof_report__(self) -> Report:
        return Report(about_ratio(self, "the first rate", "the second"))


def demonstration_time(mtbf: Any, confidence_level: float = 0.9, n_failures: int = 0) -> Any:
    """Return the total test time that shows an MTBF, if it brings no more than some failures.

    Parameters
    ----------
    mtbf : float or duration
        The MTBF to show. The result is of the same kind.
    confidence_level : float, default=0.9
        That of the one-sided bound.
    n_failures : int, default=0
        The failures allowed.

    Returns
    -------
    float or timedelta
        The total time on test, of the same kind as `mtbf`.

    See Also
    --------
    RateEstimate : The bounds after the test.

    Examples
    --------
    >>> from expgof import demonstration_time
    >>> round(demonstration_time(200)), round(demonstration_time(200, n_failures=4))
    (461, 1599)
    """
    check_number(argument("mtbf"), seconds := to_seconds(mtbf), above=0)
    factor = RateEstimate(n_failures, 1.0).rate_interval(confidence_level, alternative="less")[1]
    if isinstance(mtbf, np.timedelta64):
        # NumPy would cut the product down to whole ticks.
        mtbf = mtbf.astype(np.result_type(mtbf, "m8[ms]"))
    if isinstance(mtbf, (timedelta, np.timedelta64)) and factor * seconds > _NANOSECONDS_REACH:
        mtbf = _in_milliseconds(mtbf)
    return factor * mtbf


def _in_milliseconds(duration: Any) -> Any:
    if isinstance(duration, np.timedelta64):
        return duration.astype("m8[ms]")
    return duration.as_unit("ms") if hasattr(duration, "as_unit") else duration


def _read_failures(count: Any) -> int:
    if not isinstance(count, Real) or isinstance(count, (bool, np.timedelta64)):
        raise TypeError(f"{argument('n_failures')} must be one whole number; got {count!r:.60}.")
    if not is_count(float(count)):
        raise ValueError(
            f"{argument('n_failures')} is {count}; give the count. Counts are {COUNT_RANGE}."
        )
    return int(float(count))
