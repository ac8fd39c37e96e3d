"""The words for a cycle in a rate."""

import math
from datetime import date, timedelta
from typing import Any

from expgof._reporting.formatter import Formatter, listed

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def cycle_name(period: Any) -> str:
    """Return a cycle in words."""
    names = {"day": "a daily cycle", "week": "a weekly cycle", "year": "a yearly cycle"}
    return names.get(period, "a cycle")


def about_cycle(cycle: dict[str, Any], formatter: Formatter) -> tuple[float, str]:
    """Return the factor by which a cycle changes the rate, and its rates in words."""
    if "by_day" in cycle:
        return _about_week(cycle["by_day"], formatter)
    if "high" not in cycle:  # Release 0.4.0 stored only this.
        peak = cycle["peak_to_mean"]
        return (
            peak,
            f"The rate peaks {peak_in_words(cycle, formatter)}, at {peak:.3g} times its mean.",
        )
    (high, low), per = formatter.rates(cycle["high"], cycle["low"])
    closed = f" No event came in {cycle['closed']:.0%} of the cycle." if cycle["closed"] else ""
    if "open" in cycle and cycle["period"] == "day":
        closed = " No event came outside {} to {}.".format(*map(_time_of_day, cycle["open"]))
    size = math.inf if closed else cycle["high"] / max(cycle["low"], 1e-300)
    if high == low:
        return size, f"When open, the rate is {high}{per}.{closed}"
    peak = peak_in_words(cycle, formatter)
    return size, f"The rate peaks {peak}, at {high}{per}, and falls to {low}.{closed}"


def peak_in_words(model: dict[str, Any], formatter: Formatter) -> str:
    """Return when in its cycle the rate is highest."""
    share, period = model["peak"], model["period"]
    if period == "year":
        day = date(2000, 1, 1) + timedelta(days=int(366 * share))
        return f"near {day.day} {day:%B}"
    if period == "week":
        return f"on {_DAYS[int(7 * share)]}"
    if period == "day":
        return f"near {_time_of_day(int(144 * share) / 144)}"
    return f"{formatter.time(share * model['length'])} into each cycle"


def _about_week(rates: list[float], formatter: Formatter) -> tuple[float, str]:
    highest, lowest = max(rates), min(rates)
    (high, low), per = formatter.rates(highest, lowest)
    if not formatter.has_year:  # The days of the week are not known.
        return highest / max(lowest, 1e-300), f"Whole days have rates from {low} to {high}{per}."
    top, bottom = (_days_at(rates, level) for level in (highest, lowest))
    text = f"Over whole days the rate is {high}{per} on {top}, and {low} on {bottom}."
    return highest / max(lowest, 1e-300), text


def _days_at(rates: list[float], level: float) -> str:
    days = [day for day, rate in zip(_DAYS, rates, strict=True) if math.isclose(rate, level)]
    return "weekdays" if days == list(_DAYS[:5]) else listed(days)


def _time_of_day(share: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(1440 * share), 60))
