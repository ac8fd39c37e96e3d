"""The command claims only what it has tested, and keeps labels and years as they are."""

import builtins
import io
import json

import numpy as np
import pandas as pd
import pytest

from expgof._io import bulk


def test_the_order_of_rows_does_not_change_a_fleets_verdict(command):
    options = "--strata pump --start 2025-01-01 --end 2026-01-01"
    [by_time], [by_unit] = (
        command.rows(f"events fleet_by_{k}.csv {options}") for k in ("time", "unit")
    )
    assert by_time["pvalue"] == by_unit["pvalue"] > 0.05


def test_lifetimes_do_not_vouch_for_a_constant_rate(command):
    text = command.says("rate gaps_in_order.csv")
    assert "order was not tested" in text
    assert "consistent with a constant rate" not in text


def test_a_power_laws_estimate_and_interval_are_of_one_model(command):
    line = "events estimate_outside_interval.csv --column days --strata unit --event failed"
    model = command.rows(f"{line} --intensity power_law")[0]["intensity"]
    for estimate, low, high in (model["shape"], model["shape_with_own_scales"]):
        assert low < estimate < high
    assert model["shape_with_own_scales"] == pytest.approx([1.023, 0.768, 1.313], abs=1e-3)
    assert "no clear trend (shape 1.02" in command.says(f"{line} --intensity power_law")


def test_each_group_has_its_model(command):
    text = command.says("events growth_by_group.csv --column hours --by rig --intensity power_law")
    for part in ("given a power law", "shape 0.464", "shape 0.489", "now 161", "now 235"):
        assert part in text


def test_a_cycle_of_large_counts_is_not_called_overdispersed(command):
    assert "bends too much" in command.refuses(
        "events requests_hourly.csv --count n --intensity smooth"
    )


@pytest.mark.slow
def test_overdispersed_counts_get_no_trend(command):
    text = command.says("events overdispersed.csv --count n")
    assert "6.7 times" in text
    assert "rate falls" not in text


@pytest.mark.slow
def test_steps_with_a_tie_on_the_last_day(command):
    [row] = command.rows("events tie_on_last_day.csv --intensity steps")
    assert row["pvalue"] > 0
    assert [time[:7] for time in row["intensity"]["times"]] == ["2020-01"]


def test_heaps_on_ten_and_sixty(command):
    [row] = command.rows("heaps_on_hours.csv")
    assert (row["resolution"], round(row["mean"])) == (60, 2052)
    assert "multiples of 10 and of 60" in command.says("heaps_on_hours.csv")


def test_a_far_date_is_named(command):
    assert "line 296: the date 9999-12-31" in command.refuses("events date_9999.csv --plot f.png")


@pytest.mark.slow
def test_labels_stay_as_they_are(command):
    assert "Alarm in rate=2" in command.says(
        "monitor label_like_argument.csv --column t --times --by g"
    )
    rows = command.rows("events region_NA.csv --by region")
    assert {row["group"]: row["n_events"] for row in rows} == {"EU": 30, "NA": 30, "APAC": 30}
    assert "NA" in command.rows("events region_NA.csv --strata region")[0]["stratum_rates"]


def test_valid_csv_is_read_as_such(command):
    [row] = command.rows("remark_like_a_row.csv --column hours")
    assert (row["n"], row["mean"]) == (30, pytest.approx(72.479, abs=1e-3))


def test_a_broken_pyarrow_gives_way_to_the_plain_reader(command, monkeypatch):
    def refusing(name, *arguments, real=builtins.__import__, **options):
        if name == "pyarrow":
            raise ImportError("built for another NumPy")
        return real(name, *arguments, **options)

    np.savetxt("f.csv", values := np.random.default_rng(0).exponential(size=40_000))
    monkeypatch.setattr(builtins, "__import__", refusing)
    monkeypatch.setattr(bulk, "_arrow_csv", bulk._arrow_csv.__wrapped__)
    assert command.rows("f.csv")[0]["mean"] == pytest.approx(values.mean())


def syslog(start, gaps_in_hours):
    stamps = pd.Timestamp(start) + pd.to_timedelta(np.cumsum(gaps_in_hours), unit="h")
    return [f"{each:%b %d %H:%M:%S} host sshd: failed\n" for each in stamps]


def test_the_year_is_asked_for_where_it_matters(command):
    line = "rate syslog_march.log --column 1"
    assert "--year" in command.refuses(f"{line} --end 2025-03-31")
    assert "--year" in command.refuses("events syslog_march.log --period week")
    for options in ("--end 2025-03-31 --year 2025", "--end 'Mar 31 00:00'"):
        assert command.rows(f"{line} {options}")[0]["exposure"] == pytest.approx(30, abs=0.01)


def test_the_year_decides_on_a_leap_day(command, tmp_path):
    (tmp_path / "f.log").write_text("Feb 27 10:00:00 a b\nFeb 28 11:00:00 a b\nMar  1 10:00:00 a b")
    days = [command.rows(f"rate f.log --column 1 --year {y}")[0]["exposure"] for y in (2023, 2024)]
    assert days == [2, 3]


@pytest.mark.slow
def test_a_stand_in_year_is_not_printed(command, tmp_path):
    gaps = np.random.default_rng(0).exponential(np.repeat([9, 1], 80))
    (tmp_path / "f.log").write_text("".join(syslog("2025-03-01", gaps)))
    for line in ("events f.log", "events f.log --intensity steps", "monitor f.log --column 1"):
        assert "2001" not in command.says(line)
        assert "2025-0" in command.says(f"{line} --year 2025")


@pytest.mark.parametrize("year", ["", "--year 2023"])
def test_a_live_monitor_passes_new_year_and_a_leap_day(command, tmp_path, monkeypatch, year):
    class Trickle(io.BytesIO):
        def read1(self, size):
            return super().read1(900)

    gaps = np.random.default_rng(0).exponential(np.repeat([12, 2], [900, 100]))
    (tmp_path / "f.log").write_text(text := "".join(syslog("2023-11-01", gaps)))
    assert "Feb 29" in text
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(Trickle(text.encode())))
    live, whole = (command(f"monitor {f} --column 1 --json {year}") for f in ("-", "f.log"))
    assert live[:2] == whole[:2]
    assert json.loads(live[1].splitlines()[-1])["kind"] == "faster"
