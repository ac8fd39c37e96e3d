"""Events, exposure, ages and the counts in notes equal a plain tally, in every layout.

EXPGOF_PLANTS sets the number of plants of each layout, for a longer run.
"""

import json
import os
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from support import warnings_allowed
from worlds.plant import DAY, LAYOUTS, MODES, ORIGIN, Plant, Question, year_of

from expgof.process import Constant, EventLog

SETTINGS = settings(
    max_examples=int(os.environ.get("EXPGOF_PLANTS", "6")),
    suppress_health_check=list(HealthCheck),
)
# What the columns of each layout mean. The command's flags have the same names, but for --count.
MEANINGS = {
    "orders": {},
    "left join": {"start": "installed", "end": "seen"},
    "end rows": {"start": "installed", "event": "failed"},
    "start and stop": {"entry": "from", "event": "failed"},
    "down and up": {"until": "up"},
    "counts": {"counts": "n"},
    "gaps": {"gaps": True, "event": "failed"},
}


@st.composite
def cases(draw, layout):
    """A plant, and a question about it by mode, site, year and limits on time, or by several."""
    has_dates = layout != "gaps" and draw(st.booleans())
    plant = Plant(draw(st.integers(0, 2**32 - 1)), layout, has_dates)
    rng, n_days = plant.rng, (plant.end - plant.begin) // DAY
    modes = [{mode for *_, mode in unit.failures} for unit in plant.units]
    assume(any(modes))
    first, last = plant.begin + DAY * np.sort(rng.choice(np.arange(1, n_days), 2, replace=False))
    options = {
        "mode": str(rng.choice(sorted(set().union(*modes)))),
        "site": plant.units[rng.integers(len(plant.units))].site,
        "year": year_of(rng.choice([t for u in plant.units for t, *_ in u.failures]).item()),
        "first": int(first),
        "last": int(last),
    }
    # By the rule, a mode divides the fleet if every unit happens to have just one.
    usable = {
        "mode": any(len(own) != 1 for own in modes),
        "site": True,
        "year": has_dates,
        **dict.fromkeys(("first", "last"), layout != "gaps"),
    }
    asked = Question(**{k: v for k, v in options.items() if usable[k] and rng.random() < 0.4})
    by = rng.choice([None, *(k for k in ("mode", "site", "year") if usable[k])])
    return plant, asked, by


def arguments(plant, asked):
    """Return the meaning of the columns, and the first and the last time of interest."""
    meaning, first = dict(MEANINGS[plant.layout]), asked.first
    if plant.layout in ("orders", "down and up"):
        meaning |= {"start": plant.written(plant.begin), "end": plant.written(plant.end)}
    if plant.layout in ("left join", "end rows"):  # `start` is taken, and the export begins late.
        first = first or plant.begin
    return meaning, plant.written(first), asked.last


def conditions(asked):
    return {k: v for k in ("mode", "site", "year") if (v := getattr(asked, k)) is not None}


def in_seconds(times, plant):
    if plant.has_dates:
        return (np.asarray(times, "M8[us]") - np.datetime64(ORIGIN)) / np.timedelta64(1, "s")
    return np.asarray(times, float) * DAY


def n_outside(text):
    found = re.search(r"which leaves out ([\d,]+) (?:row|event)", " ".join(text.split()))
    return int(found[1].replace(",", "")) if found else 0


@pytest.mark.parametrize("layout", LAYOUTS)
@SETTINGS
@given(data=st.data())
def test_from_frame_gives_the_tally(layout, data):
    plant, asked, _ = data.draw(cases(layout))
    meaning, first, last = arguments(plant, asked)
    if layout in ("orders", "down and up"):
        meaning["windows"] = plant.assets()
    # A row of counts is kept if its date is one of the limits.
    between = first, plant.written(last and last - DAY * (layout == "counts"))
    log = EventLog.from_frame(
        plant.export(), time="at", strata="unit", where=conditions(asked), between=between,
        unit="days" if plant.has_dates else None, **meaning,
    )  # fmt: skip
    truth = plant.tally(asked)
    assert (log.n_events, log.exposure * DAY) == pytest.approx(truth.totals, abs=0.01)
    assert log.windows.keys() == truth.exposure.keys()
    for unit, windows in log.windows.items():
        origin = truth.origins[unit] * (layout == "gaps")
        exposure = np.diff(in_seconds(windows, plant)).sum()
        assert exposure == pytest.approx(truth.exposure[unit], abs=0.01)
        assert np.sum(log.strata == unit) == len(truth.events[unit])
        if truth.exposure[unit]:
            start = in_seconds(log.start[unit], plant) + origin
            assert start == pytest.approx(truth.origins[unit], abs=0.01)
    if layout != "counts":
        assert n_outside(log.summary()) == truth.n_outside
    # With plain numbers, only an end that several units share shows that it is a calendar's.
    is_known = plant.has_dates or "windows" in meaning
    if (
        is_known
        and log.n_events > 1
        and truth.n_in_service
        and any(not u.retired for u in plant.units)
        and layout != "counts"
    ):
        with warnings_allowed():
            forecast = Constant().fit(log).forecast(30)
        assert forecast.mean == pytest.approx(log.rate * 30 * truth.n_in_service)


@pytest.mark.parametrize("layout", LAYOUTS)
@SETTINGS
@given(data=st.data())
def test_the_command_gives_the_tally(command, layout, data):
    plant, asked, by = data.draw(cases(layout))
    meaning, first, last = arguments(plant, asked)
    plant.export().to_csv("log.csv", index=False)
    plant.assets().to_csv("units.csv", index=False)
    flags = [
        f"--{k.removesuffix('s' * (k == 'counts'))} '{v}'"
        for k, v in meaning.items()
        if k != "gaps"
    ]
    flags += ["--windows units.csv"] * (layout in ("orders", "down and up"))
    flags += [f"--where {column}={value}" for column, value in conditions(asked).items()]
    flags += [f"--where 'at>={first}'"] * (first is not None)
    flags += [f"--where 'at<{plant.written(last)}'"] * (last is not None)
    flags += [f"--by {by}"] * (by is not None)
    name = "events --gaps --test laplace" if layout == "gaps" else "rate --times"
    status, output, errors = command(
        f"{name} log.csv --column at --strata unit --json {' '.join(flags)}"
    )
    values = {"mode": MODES, "site": {u.site for u in plant.units}, "year": range(2020, 2024)}
    questions = {None: asked}
    if by is not None:
        kept = [v for v in values[by] if getattr(asked, by) in (None, v)]
        questions = {str(value): replace(asked, **{by: value}) for value in kept}
    tallies = {name: plant.tally(each) for name, each in questions.items()}
    # A group needs some exposure, and a kind of event some row.
    due = {k: t for k, t in tallies.items() if t.totals[0 if by == "mode" else 1]}
    if not due or (layout == "gaps" and "no verdict" in errors):
        assert status == 2
        return
    assert status == 0, errors
    rows = pd.DataFrame(json.loads(output)).rename(columns={"n_events": "n_failures"})
    found = {
        row.group and row.group.removesuffix(".0"): (row.n_failures, row.exposure * DAY)
        for row in rows.itertuples()
    }
    assert found == {name: pytest.approx(each.totals, abs=0.01) for name, each in due.items()}
    if layout != "counts":
        assert n_outside(errors) == sum(each.n_outside for each in due.values())
