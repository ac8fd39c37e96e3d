"""Tables as people keep them give the same numbers in Python and on the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import case

from expgof.process import EventLog, LaplaceTest, PoissonProcessTest, PowerLaw

ORDERS = "work_orders.csv --column failed_at --strata asset"
FRAMES = [pd.DataFrame, pl.DataFrame, pa.table]


def dated(name, *columns):
    frame = case(name)
    return frame.assign(**{column: pd.to_datetime(frame[column]) for column in columns})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["events", "rate"])
@pytest.mark.parametrize("windows", ["--windows assets.csv", "--start installed --end 2025-12-31"])
def test_each_asset_is_observed_from_its_installation(command, name, windows):
    [row] = command.rows(f"{name} {ORDERS} {windows}")
    assert (1 / row["rate"], row["exposure"]) == pytest.approx((58_463 / 217, 58_463))
    modes = command.rows(f"{name} {ORDERS} {windows} --by mode")
    means = {row["group"]: 1 / row["rate"] for row in modes}
    assert means == pytest.approx({"seal": 526.7, "bearing": 859.8, "electrical": 1538.5}, abs=0.06)


def test_windows_from_a_column_in_python():
    log = EventLog.from_frame(
        dated("work_orders", "failed_at", "installed"),
        time="failed_at", strata="asset", start="installed", end=np.datetime64("2025-12-31"),
        unit="days",
    )  # fmt: skip
    assert log.exposure / log.n_events == pytest.approx(269.41, abs=0.005)


@pytest.mark.parametrize("frame_type", FRAMES)
def test_start_and_stop_rows(command, frame_type):
    flags = "--column stop --entry start --strata id --event event"
    [row] = command.rows(f"events start_stop_rows.csv {flags}")
    frame = frame_type(case("start_stop_rows").to_dict("list"))
    log = EventLog.from_frame(frame, time="stop", entry="start", strata="id", event="event")
    assert (log.n_events, log.exposure) == (row["n_events"], row["exposure"]) == (7, 391)
    assert PoissonProcessTest().fit(log).pvalue_ == pytest.approx(row["pvalue"])


@pytest.mark.parametrize(
    ("name", "time", "counts", "shape", "mtbf"),
    [
        ("interval_ends", "hours", "faults", 0.5680, 15.52),
        ("week_numbers", "week", "faults", 0.7255, 0.1239),
        ("mil189_interval_ends", "hours", "failures", 0.5950, 109.6),
    ],
)
def test_counts_labelled_by_the_end_of_their_interval(name, time, counts, shape, mtbf):
    log = EventLog.from_frame(case(name), time=time, counts=counts, label="end", start=0)
    model = PowerLaw().fit(log)
    assert (model.shape_, model.mtbf_) == pytest.approx((shape, mtbf), rel=5e-4)


@pytest.mark.slow
def test_a_power_law_on_counts_says_which_label_it_took(command):
    line = "events week_numbers.csv --column week --count faults --intensity power_law"
    said = command.says(f"{line} --label end")
    assert "shape 0.725" in said
    assert "the end of its interval" in said
    assert "--label end" in command.says(line)


def test_two_units_in_development(command):
    flags = "--column Cum_ETI --by LRU --start 0 --intensity power_law"
    fits = [row["intensity"] for row in command.rows(f"events two_units_growth.csv {flags}")]
    assert [fit["shape"][0] for fit in fits] == pytest.approx([0.4232, 0.6191], abs=5e-5)
    assert [fit["mtbf"][0] for fit in fits] == pytest.approx([394.1, 380.4], abs=0.05)


def test_gaps_in_order(command):
    [row] = command.rows("events gaps_in_order.csv --gaps --test laplace")
    log = EventLog.from_frame(case("gaps_in_order"), time="hours_between", gaps=True)
    assert row["statistic"] == pytest.approx(2.891, abs=5e-4)
    assert LaplaceTest().fit(log).statistic_ == pytest.approx(row["statistic"])


def test_a_repair_that_straddles_the_start_is_cut(command):
    flags = "--column down --until up --start 2025-03-03 --end 2025-03-10"
    assert "2 failures in 5.75 days" in command.says(f"rate down_at_start.csv {flags}")
    start, end = np.array(["2025-03-03", "2025-03-10"], dtype="M8[s]")
    frame = dated("down_at_start", "down", "up")
    log = EventLog.from_frame(frame, time="down", until="up", start=start, end=end, unit="days")
    assert (log.n_events, log.exposure) == (2, pytest.approx(5.75))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("events unix_milliseconds.csv --time-format unix-ms", "10.5 minutes"),
        ("events year_month_day.csv --column year+month+day", "90.4 days"),
        ("events year_month_day.csv --column year+month+day --where 'mag>=6.5'", "kept 29 of 80"),
        ("events global_quakes.csv --column year+month+day --where 'mag>=7'", "451 events"),
        ("events polled_arrivals.csv --distinct", "60 events"),
        ("events polled_arrivals.csv", "give --distinct"),
        ("events counts_times_60.csv --count cpm", "every count is a multiple of 60"),
        ("row_of_units.xlsx --column downtime", "71.3 minutes"),
    ],
)
def test_forms_of_time(command, line, expected):
    assert expected in command.says(line)


@pytest.mark.slow
def test_lower_case_iso_stamps(command):
    stamps = [f"2024-03-{day:02d}T0{day % 7}:1{day % 9}:07Z" for day in range(1, 25)]
    Path("upper.csv").write_text("\n".join(stamps))
    Path("lower.csv").write_text("\n".join(stamps).lower())
    assert command.rows("events lower.csv") == command.rows("events upper.csv")


def test_a_filter_on_time_is_a_window(command):
    line = f"rate {ORDERS} --start 2019-01-01 --end 2025-12-31 --where 'failed_at>=2025-01-01'"
    [row] = command.rows(line)
    assert row["exposure"] == pytest.approx(40 * 364)
    assert "window" in command.says(line)


def test_a_unit_that_never_failed_adds_its_exposure(command):
    Path("log.csv").write_text("id,t\na,3.5\na,7.25\nb,12.5\n")
    Path("units.csv").write_text("id,start,end\na,0,10\nb,10,30\nc,5,45\n")
    [row] = command.rows("rate log.csv --column t --strata id --windows units.csv")
    assert (row["rate"], row["exposure"]) == pytest.approx((3 / 70, 70))


@pytest.mark.parametrize(
    ("table", "flags", "named"),
    [
        ("id,t\na,3.5\nz,4.5\n", "--strata id --windows units.csv", "'z'"),
        ("id,t,s\na,3.5,0\na,4.5,1\n", "--strata id --start s --end 9", "'a'"),
        ("id,s,t,e\na,0,5,1\na,4,9,1\n", "--strata id --entry s --event e", "line 3"),
        ("id,t\na,3.5\na,4.5\n", "--entry began", "began"),
        ("id,t\na,3.5\nb,4.5\n", "--where 'id>a'", "id"),
    ],
)
def test_errors_name_the_unit_or_the_line(command, table, flags, named):
    Path("log.csv").write_text(table)
    Path("units.csv").write_text("id,start,end\na,0,10\n")
    assert named in command.refuses(f"events log.csv --column t {flags}")


@pytest.mark.slow
@pytest.mark.parametrize(
    "line", [f"events {ORDERS} --windows assets.csv", "f.csv --column x --compare"]
)
def test_groups_are_drawn_as_panels(command, line):
    x = np.random.default_rng(0).exponential(size=60)
    pd.DataFrame({"mode": ["a", "b"] * 30, "x": x}).to_csv("f.csv", index=False)
    command.says(f"{line} --by mode --plot out.svg")
    assert Path("out.svg").read_text().count('id="axes_') >= 2


@settings(max_examples=10)
@given(st.integers(0, 2**32 - 1))
def test_one_history_in_each_form_gives_one_result(seed):
    rng = np.random.default_rng(seed)
    starts = dict(zip("abc", rng.uniform(0, 50, 3), strict=True))
    units = pd.DataFrame({"id": list(starts), "start": list(starts.values())})
    units["end"] = units["start"] + 20
    edges = {u: s + np.r_[0, np.sort(rng.uniform(0, 20, 8)), 20] for u, s in starts.items()}
    spells = pd.concat(
        pd.DataFrame({"id": u, "from": e[:-1], "to": e[1:], "failed": np.arange(9) < 8})
        for u, e in edges.items()
    ).sample(frac=1, random_state=seed)
    failures = spells[spells["failed"]]
    logs = [
        EventLog.from_frame(spells, time="to", entry="from", strata="id", event="failed"),
        EventLog.from_frame(failures, time="to", strata="id", windows=units),
        EventLog.from_frame(
            failures.merge(units), time="to", strata="id", start="start", end="end"
        ),
    ]
    found = [
        (log.exposure, LaplaceTest().fit(log).statistic_, PowerLaw().fit(log).shape_)
        for log in logs
    ]
    assert found[1] == pytest.approx(found[0], rel=1e-5)
    assert found[2] == pytest.approx(found[0], rel=1e-5)


@pytest.mark.slow
def test_groups_name_their_explanations_and_doubt_their_forecasts(command):
    line = "events work_orders.csv --column failed_at --strata asset --windows assets.csv --by mode"
    text = command.says(f"{line} --forecast 3000d")
    assert "power law" in text
    assert "Warning: in bearing, the forecast carries a trend" in text
    assert "in seal, the forecast carries a trend" not in text
    assert "in seal, the horizon is longer than the log" in text
