"""Logs of 28 days whose mechanism is known, and what came next. Nothing here uses the library.

Times are in days from a Monday. Most logs have about 500 events.
"""

from dataclasses import dataclass, field

import numpy as np

SPAN, AHEAD, RATE = 28, 7, 18
END, FIRST = SPAN + AHEAD, np.datetime64("2025-03-03", "ms")


@dataclass
class History:
    times: np.ndarray
    #: What an explanation may name without being wrong.
    parts: set
    #: For a fleet: the unit of each event, and the day on which each unit was installed.
    units: np.ndarray | None = None
    installed: dict = field(default_factory=dict)
    #: Whether the owner keeps counts by the hour, and not the times.
    is_counted: bool = False

    @property
    def n_later(self):
        return int(np.sum((self.times >= SPAN) & (self.times < END)))

    def export(self):
        """Return the columns of the log, and what they mean."""
        seen, day = self.times < SPAN, np.timedelta64(1, "D")
        if self.is_counted:
            counts = np.histogram(self.times[seen], np.arange(24 * SPAN + 1) / 24)[0]
            rows = {"at": FIRST + np.arange(24 * SPAN) * np.timedelta64(1, "h"), "n": counts}
            return rows, {"time": "at", "counts": "n"}
        rows = {"at": FIRST + (self.times[seen] * 86_400_000).astype("m8[ms]")}
        meaning = {"time": "at", "start": FIRST, "end": FIRST + SPAN * day}
        if self.units is None:
            return rows, meaning
        starts = [FIRST + int(each) * day for each in self.installed.values()]
        windows = {"unit": list(self.installed), "installed": starts}
        return rows | {"unit": self.units[seen]}, meaning | {"strata": "unit", "windows": windows}


def thinned(rng, rate, highest):
    """Return a Poisson process whose rate is a function of time, of at most `highest`."""
    times = np.sort(rng.uniform(0, END, rng.poisson(highest * END)))
    return times[rng.random(len(times)) * highest < rate(times)]


def office_rate(t, opens=9.0, closes=17.0):
    """Return the calls a day: on weekdays, with a peak of 120 at half past ten."""
    hour = 24 * (t % 1)
    is_open = (t % 7 < 5) & (hour >= opens) & (hour < closes)
    return is_open * (60 + 60 * np.exp(-(((hour - 10.5) / 1.5) ** 2)))


def office(rng):
    hours = rng.choice([7, 8, 8.5, 9]), rng.choice([16, 17, 17.5, 20])
    return History(thinned(rng, lambda t: office_rate(t, *hours), 120), {"day", "week"})


def office_counts(rng):
    return History(thinned(rng, office_rate, 120), {"day", "week"}, is_counted=True)


def walk(rng, spread):
    """Return a factor whose logarithm has this standard deviation after the observed days."""
    logs = np.cumsum(rng.normal(0, spread / np.sqrt(24 * SPAN), 24 * END))
    factors = np.exp(logs - logs[: 24 * SPAN].mean())
    return (lambda t: factors[(24 * t).astype(int)]), factors.max()


def drifting_office(rng):
    factor, highest = walk(rng, 0.6)
    times = thinned(rng, lambda t: office_rate(t) * factor(t), 120 * highest)
    return History(times, {"day", "week", "trend"})


def random_walk(rng):
    factor, highest = walk(rng, 1.0)
    return History(thinned(rng, lambda t: RATE * factor(t), RATE * highest), {"trend"})


def two_states(rng):
    """The rate is four times as high in one state, and each lasts three days on average."""
    switches, first = np.cumsum(rng.exponential(3, 200)), rng.integers(2)
    levels = RATE * np.array([0.4, 1.6])
    times = thinned(rng, lambda t: levels[(switches.searchsorted(t) + first) % 2], levels[1])
    return History(times, {"steps"})


def batches(rng):
    """Orders come at random, and each has a few items, which are logged within ten minutes."""
    orders = thinned(rng, lambda t: RATE / 2, RATE / 2)
    items = np.repeat(orders, 1 + rng.poisson(1, len(orders)))
    return History(np.sort(items + rng.uniform(0, 10 / 1440, len(items))), set())


def undeclared_outage(rng):
    down = rng.uniform(3, 22)
    return History(thinned(rng, lambda t: RATE * ((t < down) | (t > down + 2.5)), RATE), {"steps"})


def constant(rng):
    return History(thinned(rng, lambda t: RATE, RATE), set())


def weak_trend(rng):
    return History(thinned(rng, lambda t: RATE * 1.25 ** (t / SPAN - 0.5), 2 * RATE), {"trend"})


def _renewal(gaps):
    # The first gaps only bring the process to its steady state.
    times = np.cumsum(gaps / gaps.mean() / RATE) - 10
    return History(times[(times > 0) & (times < END)], {"renewal"})


def weibull_gaps(rng):
    return _renewal(rng.weibull(0.7, 20_000))


def gamma_gaps(rng):
    return _renewal(rng.gamma(0.5, size=20_000))


def lognormal_gaps(rng):
    return _renewal(rng.lognormal(0, 1, 20_000))


def _fleet(histories, parts, installed):
    units = np.repeat(np.arange(len(histories)), list(map(len, histories)))
    return History(np.concatenate(histories), parts, units, dict(enumerate(installed)))


def unequal_units(rng):
    """One of ten units fails three times as often as the others."""
    rates = RATE / 12 * np.r_[3, np.ones(9)]
    return _fleet([thinned(rng, lambda t, r=r: r, r) for r in rates], set(), np.zeros(10))


def ageing_plant(rng):
    """Pumps wear out, and were installed long before the export begins."""
    installed = -rng.integers(1, 100, 40)
    wear = [lambda t, day=day: 0.45 * ((t - day) / 60) ** 1.5 for day in installed]
    return _fleet([thinned(rng, each, each(END)) for each in wear], {"trend"}, installed)


TRUTHS = {
    each.__name__.replace("_", " "): each
    for each in (
        office, office_counts, drifting_office, ageing_plant, unequal_units, weak_trend, batches,
        two_states, random_walk, undeclared_outage, weibull_gaps, gamma_gaps, lognormal_gaps,
    )
}  # fmt: skip
