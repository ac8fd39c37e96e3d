"""The arguments of `EventLog.from_frame`: each applies, or is refused."""

import contextlib
import itertools

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import case

from expgof.process import Constant, EventLog

FRAMES = [pd.DataFrame, pl.DataFrame, pa.table, dict]
WINDOWS = {"site": ["N", "S"], "end": [20, 40], "unit": ["A", "B"], "cost": [3, 4], "start": [0, 0]}


def totals(frame, **meaning):
    log = EventLog.from_frame(frame, **meaning)
    return log.n_events, pytest.approx(log.exposure)


@pytest.mark.parametrize("frame_type", FRAMES)
def test_conditions_on_either_table(frame_type):
    rows = {"unit": list("AAAB"), "t": [1.5, 2.25, 7, 9], "mode": ["x", "y", None, "x"]}
    rows["size"] = [1.0, 5.0, None, 7.0]
    meaning = {"time": "t", "strata": "unit", "windows": frame_type(WINDOWS)}
    for where, due in [
        ({"mode": "x"}, (2, 60)),
        ({"mode": ["y", None]}, (2, 60)),
        ({"mode": lambda modes: modes != "x"}, (2, 60)),
        ({"size": lambda sizes: sizes > 2}, (2, 60)),
        ({"site": "N", "mode": "x"}, (1, 20)),
        ({"cost": lambda costs: costs > 3}, (1, 40)),
        ({"unit": {"B"}, "mode": "y"}, (0, 40)),
    ]:
        assert totals(frame_type(rows), **meaning, where=where) == due


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ({"where": {"mode": "z"}}, "no 'z' in 'mode', which holds 'x', 'y'"),
        ({"where": {"kind": "x"}}, "'kind' is not a column"),
        ({"where": {"t": lambda t: t > 2}}, "a limit on time is a window"),
        ({"where": {"mode": lambda modes: True}}, "one flag for each value"),
        ({"between": (5, 2)}, "end is before start"),
        ({"share_exposure": True}, "needs a column"),
        ({"n_units": 1, "start": 0, "end": 9}, "the table names 2"),
        ({"end": {"A": 21, "B": 40}, "windows": WINDOWS}, "disagree on its end"),
    ],
)
def test_errors_name_their_cause(arguments, problem):
    rows = {"unit": list("AAB"), "t": [1.5, 2.25, 7], "mode": ["x", "y", "x"]}
    with pytest.raises(ValueError, match=problem):
        EventLog.from_frame(rows, time="t", strata="unit", **arguments)


@pytest.mark.parametrize(
    ("meaning", "exposure"),
    [({}, 11), ({"label": "end"}, 11 * 86_400), ({"exposure": "h"}, 88), ({"until": "to"}, 11)],
)
def test_between_keeps_the_counts_between(meaning, exposure):
    frame = case("daily_tickets").assign(
        h=8, to=lambda d: pd.to_datetime(d["date"]) + pd.Timedelta("1D")
    )
    between = "2025-03-10", "2025-03-20"
    unit = {} if meaning.keys() & {"label", "exposure"} else {"unit": "days"}
    found = totals(frame, time="date", counts="tickets", between=between, **meaning, **unit)
    assert found == (frame["tickets"][frame["date"].between(*between)].sum(), exposure)


def test_between_on_a_table_that_lists_no_zeros():
    rows = {"day": [1, 2, 5, 9, 10, 14, 20], "n": [1, 2, 1, 3, 1, 1, 2]}
    assert totals(rows, time="day", counts="n", between=(4, 12)) == (5, 9)


def test_counts_that_select_leaves_out_are_unobserved():
    frame = case("daily_tickets").assign(open=lambda d: ~d["day"].str.startswith("S"))
    assert totals(frame, time="date", counts="tickets", select="open", unit="days") == (166, 20)


@pytest.mark.parametrize("frame_type", FRAMES)
@pytest.mark.parametrize("edges", [(0, 10), ("2024-01-01", "2024-01-11")])
def test_an_empty_frame_has_the_whole_exposure(frame_type, edges):
    windows = {"unit": ["A", "B"], "start": [edges[0]] * 2, "end": [edges[1]] * 2}
    empty = frame_type({"unit": [], "down": [], "up": []})
    meaning = {"time": "down", "until": "up", "strata": "unit", "windows": frame_type(windows)}
    assert totals(empty, **meaning, unit="days" if edges[0] else None) == (0, 20)


def test_it_reads_what_the_command_reads():
    rows = {"unit": list("AAAB"), "t": [1.5, None, 20, 30], "failed": ["Yes", "yes", "no", "no"]}
    meaning = {"time": "t", "strata": "unit", "event": "failed"}
    with pytest.raises(ValueError, match=r"Row 1 .*nan_policy='omit'"):
        EventLog.from_frame(rows, **meaning)
    meaning["nan_policy"] = "omit"
    assert "Omitted 1 row" in EventLog.from_frame(rows, **meaning).summary()
    outages = pd.DataFrame({"unit": ["B", "A", "B"], "from": [1, 5, 7], "to": [2, 9, 9]})
    assert totals(rows, **meaning, outages=outages) == (1, 43)
    assert totals(rows, **meaning, start=0, end=25, n_units=4) == (1, 95)


@pytest.mark.parametrize(
    ("starts", "ends", "n_in_service"),
    [
        ([0] * 5, [9, 9, 8, 7, 6], 5),
        ([0] * 4, [9, 9, 8, 7], 2),
        ([0, 1, 0, 0, 0], [9, 9, 8, 7, 6], 2),
    ],
)
def test_ends_in_numbers_may_be_the_units_own_ages(starts, ends, n_in_service):
    windows = {"unit": range(len(ends)), "start": starts, "end": ends}
    rows = {"unit": [0, 2], "t": [2.5, 4.25]}
    log = EventLog.from_frame(rows, time="t", strata="unit", windows=windows)
    assert Constant().fit(log).forecast(3).mean == pytest.approx(3 * n_in_service * log.rate)


def test_only_units_that_were_observed_are_counted_in_words():
    rows = {"unit": list("BB"), "t": [25.5, 31.25]}
    log = EventLog.from_frame(rows, time="t", strata="unit", windows=WINDOWS, start=22)
    assert log.summary().startswith("2 events in a time of 18.")


def test_durations_as_exposure_take_the_unit():
    rows = {"n": [3, 1], "time": np.array([12, 36], dtype="m8[h]")}
    assert totals(rows, time=None, counts="n", exposure="time", unit="days") == (4, 2)


def test_a_coarse_clock_that_moves_the_windows_says_so():
    days = np.random.default_rng(0).integers(0, 31, 60)
    rows = {"unit": np.arange(60) % 3, "day": np.r_[days, 30][1:]}
    log = EventLog.from_frame(rows, time="day", strata="unit", start=0, end=30)
    assert f"adds {log.exposure - 90:g} to the exposure" in " ".join(log.summary().split())


# Each of these changes the log of the table below, whichever other it comes with.
ARGUMENTS = {
    "strata": "unit", "event": "failed", "counts": "n", "entry": "from", "until": "up",
    "start": 0.25, "end": 18.5, "label": "end", "exposure": "hours", "gaps": True,
    "windows": {"unit": ["A", "B", "C"], "start": [0.0] * 3, "end": [30.0, 28.5, 29.0]},
    "outages": [(7.6, 7.7)], "distinct": True, "select": "is_x", "between": (6, 20),
    "where": {"mode": "x"}, "share_exposure": True, "n_units": 5, "unit": "days",
}  # fmt: skip


@pytest.mark.parametrize("base", [{}, {"strata": "unit"}, {"counts": "n"}])
@pytest.mark.slow
def test_no_argument_is_ignored_beside_another(base):
    times = np.array([1.0, 2, 4, 5, 7, 8, 9, 11, 12, 14, 17, 19, 22, 24, 25])
    rows = pd.DataFrame({"t": times, "unit": list("AB" * 8)[:15], "n": np.arange(15) % 4 + 1})
    rows = rows.assign(up=times + 0.5, hours=times / 10, failed=times < 24)
    rows = rows.assign(mode=list("xxyyx" * 3), is_x=list(map(bool, [1, 0, 1] * 5)))
    rows["from"] = times - 0.5
    ignored, values = [], ARGUMENTS | {"share_exposure": "strata" not in base}

    def outcome(*names):
        # Only `distinct` needs a repeated row, which most other layouts refuse.
        frame = pd.concat([rows, rows[5:7]]) if "distinct" in pair else rows
        with contextlib.suppress(ValueError):
            log = EventLog.from_frame(frame, time="t", **base | {k: values[k] for k in names})
            return log.summary(), repr(log.windows), repr(log.start)
        return None

    for pair in itertools.permutations(ARGUMENTS.keys() - base, 2):
        if (both := outcome(*pair)) is not None and both == outcome(pair[0]):
            ignored.append(pair)
    assert sorted(ignored) == []
