"""A plant whose every failure and every hour is known, and the tables that its owner might keep.

Times are seconds from the first day of 2020. Nothing here uses the library.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

DAY, ORIGIN = 86_400, datetime(2020, 1, 1)
MODES = {"bearing": 0.65, "leak": 0.3, "seal": 0.05}
LAYOUTS = ("orders", "left join", "end rows", "start and stop", "down and up", "counts", "gaps")


@dataclass
class Unit:
    name: str
    site: str
    installed: int
    retired: int | None
    #: The time down, the time up again and the mode of each.
    failures: list[tuple[int, int, str]]


@dataclass
class Question:
    """None asks for all. `first` and `last` limit the time."""

    mode: str | None = None
    site: str | None = None
    year: int | None = None
    first: int | None = None
    last: int | None = None


@dataclass
class Tally:
    #: For each unit: the times of its events, its exposure, and the origin of its age.
    events: dict[str, list[int]]
    exposure: dict[str, int]
    origins: dict[str, int]
    #: The rows of the right kind that the limits on time leave out.
    n_outside: int
    n_in_service: int

    @property
    def totals(self):
        return sum(map(len, self.events.values())), sum(self.exposure.values())


def seconds(year):
    return int((datetime(year, 1, 1) - ORIGIN).total_seconds())


def year_of(time):
    return (ORIGIN + timedelta(seconds=time)).year


class Plant:
    """Its export covers the time from `begin` to `end`, which is later than some installations."""

    def __init__(self, seed, layout, has_dates):
        rng = self.rng = np.random.default_rng(seed)
        self.layout, self.has_dates = layout, has_dates
        # Daily counts make long tables.
        self.begin = int(rng.integers(300, 350)) * DAY
        self.end = (
            self.begin + int(rng.integers(*(70, 110) if layout == "counts" else (500, 900))) * DAY
        )
        sites = ["north", "south", "east"][: rng.integers(2, 4)]
        self.units = [self._unit(f"P{k}", sites[k % len(sites)]) for k in range(rng.integers(3, 9))]

    def _unit(self, name, site):
        rng, n_days = self.rng, (self.end - self.begin) // DAY
        installed = (
            self.begin
            + int(rng.integers(-290, 0) if rng.random() < 0.6 else rng.integers(n_days // 2)) * DAY
        )
        first = max(installed, self.begin)
        retired = first + int(rng.integers(10, n_days // 2)) * DAY if rng.random() < 0.3 else None
        mean_gap = n_days * DAY / rng.choice([0.1, 2, 6])
        failures, time = [], first
        while (down := time + 1 + int(rng.exponential(mean_gap))) < (retired or self.end) - DAY:
            time = down + (int(rng.uniform(600, DAY)) if self.layout == "down and up" else 0)
            failures.append((down, time, str(rng.choice(list(MODES), p=list(MODES.values())))))
        return Unit(name, site, installed, retired, failures)

    def span(self, unit):
        return max(unit.installed, self.begin), unit.retired or self.end

    def tally(self, asked):
        """Count the events and the seconds, one unit at a time."""
        first, last = asked.first or -np.inf, asked.last or np.inf
        years = (seconds(asked.year), seconds(asked.year + 1)) if asked.year else (-np.inf, np.inf)
        found = Tally({}, {}, {}, 0, 0)
        for unit in self.units:
            if asked.site not in (None, unit.site):
                continue
            start, end = self.span(unit)
            low, high = max(start, first, years[0]), min(end, last, years[1])
            downs = [
                t
                for t, _, m in unit.failures
                if asked.mode in (None, m) and years[0] <= t < years[1]
            ]
            idle = sum(max(min(up, high) - max(down, low), 0) for down, up, _ in unit.failures)
            found.events[unit.name] = [t for t in downs if low <= t < high]
            found.exposure[unit.name] = max(high - low, 0) - idle
            # Some layouts do not say when a unit was installed.
            knows_age = self.layout in ("orders", "left join", "end rows", "down and up")
            found.origins[unit.name] = unit.installed if knows_age else start
            found.n_outside += len(downs) - len(found.events[unit.name])
            found.n_in_service += start <= min(self.end, last, years[1]) <= end
        return found

    def written(self, time):
        """Return a time as the export has it: a date and time, or a number of days."""
        if time is None:
            return None
        return (
            f"{ORIGIN + timedelta(seconds=time):%Y-%m-%d %H:%M:%S}"
            if self.has_dates
            else time / DAY
        )

    def assets(self):
        rows = [
            {
                "unit": u.name,
                "retired": self.written(u.retired),
                "site": u.site,
                "installed": self.written(u.installed),
                "power": 7.5 + k % 3,
            }
            for k, u in enumerate(self.units)
        ]
        return self._shuffled(rows, rows[0])

    def export(self):
        """Return the rows, which are in any order unless they are gaps."""
        make = getattr(self, "_" + self.layout.replace(" ", "_"))
        rows = [{"unit": unit.name} | row for unit in self.units for row in make(unit)]
        if self.layout == "gaps":
            return pd.DataFrame(sorted(rows, key=lambda row: row.pop("time")))
        return self._shuffled(rows, {k: 0 for row in rows for k in row})

    def _shuffled(self, rows, columns):
        return pd.DataFrame(
            [rows[k] for k in self.rng.permutation(len(rows))], columns=list(columns)
        )

    def _event(self, time, mode):
        return {"at": self.written(time), "mode": mode, "year": time and year_of(time)}

    def _orders(self, unit):
        return [self._event(down, mode) for down, _, mode in unit.failures]

    def _down_and_up(self, unit):
        return [self._event(t, mode) | {"up": self.written(up)} for t, up, mode in unit.failures]

    def _left_join(self, unit):
        own = {"site": unit.site, "installed": self.written(unit.installed)}
        own["seen"] = self.written(self.span(unit)[1])
        return [own | row for row in self._orders(unit) or [self._event(None, None)]]

    def _end_rows(self, unit):
        own = {"site": unit.site, "installed": self.written(unit.installed)}
        rows = [row | {"failed": 1} for row in self._orders(unit)]
        return [own | row for row in [*rows, self._event(self.span(unit)[1], None) | {"failed": 0}]]

    def _spells(self, unit):
        start, end = self.span(unit)
        stops = [(down, mode) for down, _, mode in unit.failures] + [(end, None)]
        return zip([start] + [stop for stop, _ in stops], stops, strict=False)

    def _start_and_stop(self, unit):
        return [
            self._event(stop, mode)
            | {"site": unit.site, "from": self.written(start), "failed": int(bool(mode))}
            for start, (stop, mode) in self._spells(unit)
        ]

    def _gaps(self, unit):
        return [
            {
                "at": (stop - start) / DAY,
                "mode": mode,
                "site": unit.site,
                "failed": int(bool(mode)),
                "time": stop,
            }
            for start, (stop, mode) in self._spells(unit)
        ]

    def _counts(self, unit):
        """A row for each mode that occurred on a day, and a row of zero if none did."""
        rows = []
        for day in range(*self.span(unit), DAY):
            modes = [mode for down, _, mode in unit.failures if day <= down < day + DAY]
            for mode in dict.fromkeys(modes or [None]):
                rows.append(self._event(day, mode) | {"site": unit.site, "n": modes.count(mode)})
        return rows
