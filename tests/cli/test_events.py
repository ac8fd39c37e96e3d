from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import CASES, case, exponential

FLEET = "fleet.csv --column hours --strata pump --event failed"
AGEING = "fleet_ageing.csv --column days --strata truck --event failed"
YEAR = "--start 2025-01-01 --end 2026-01-01"


@pytest.mark.parametrize(
    ("line", "expected", "is_rejected"),
    [
        (FLEET, {"n_events": 17, "exposure": 8937, "mean": 525.71}, False),
        (f"{AGEING} --test laplace", {"statistic": 3.1534}, True),
        ("dates_only.csv", {"n_events": 616, "exposure": 120, "rate": 5.1333}, False),
        ("daily_counts.csv --column date --count tickets", {"statistic": 168.818}, True),
        (
            "counts_with_hours.csv --count faults --exposure flight_hours",
            {"n_events": 314, "exposure": 47_237, "statistic": 23.764},
            False,
        ),
        (
            f"gauge.csv --outages gauge_outages.csv {YEAR}",
            {"n_events": 125, "exposure": 304},
            False,
        ),
        ("down_and_up.csv --column down --until up --unit hours", {"mean": 25.07}, False),
        ("access.log --unit seconds", {"n_events": 240, "rate": 4}, False),
        ("daily_cycle.csv --period day", {"n_events": 587}, False),
        ("three_changes.csv --intensity steps", {"n_events": 280}, False),
        (
            "mil189_grouped.csv --column start --until end --count failures --intensity power-law",
            {"n_events": 49, "exposure": 100},
            False,
        ),
    ],
)
def test_the_cases(command, line, expected, is_rejected):
    [row] = command.rows(f"events {line}")
    assert {key: row[key] for key in expected} == pytest.approx(expected, rel=2e-4)
    assert (row["pvalue"] <= 0.05) == is_rejected


@pytest.mark.parametrize(
    ("line", "parts"),
    [
        (AGEING, ["Not a Poisson process", "a trend", "factor of 3.71"]),
        ("daily_counts.csv --count tickets", ["overdispersed", "D = 168.818 on 89 df"]),
        ("gauge.csv", ["One gap of 63.8 days", "lines 58 and 59", "--outages"]),
        (
            "down_and_up.csv --column down --until up",
            ["uptime is 25.1 hours", "repair time is 9.22 hours"],
        ),
        ("access.log", ["240 events in 60 seconds", "4 a second", "gap is 0.25 seconds"]),
        ("three_changes.csv", ["steps in the rate", "(event 69)", "(event 210)"]),
    ],
)
def test_the_words(command, line, parts):
    text = command.says(f"events {line}")
    assert [part for part in parts if part not in text] == []


def test_the_older_flags_give_the_same_numbers(command):
    [old], [new] = (
        command.rows("dates_only.csv --times --process"),
        command.rows("events dates_only.csv"),
    )
    assert {*old, "explanation"} == {*new}
    assert [old[key] for key in ("pvalue", "rate", "rate_low")] == [
        new[key] for key in ("pvalue", "rate", "rate_low")
    ]


def test_the_printed_pvalue_of_shape_is_the_combined_one(command):
    line = "crow_three_systems.csv --column hours --times --process --strata system --end 200"
    assert f"shape {command.rows(line)[0]['shape_pvalue']:.3g}," in command.says(
        f"{line} --details"
    )


def test_times_down_are_merged_and_units_with_no_row_count(command):
    Path("d").write_text("u,down,up\na,1,3\na,2,5\nb,4,6\na,7,8\nb,9,\n")
    [row] = command.rows("rate d --column down --until up --strata u --start 0 --end 10 --units 5")
    assert (row["n_failures"], row["exposure"]) == (4, 50 - 5 - 3)
    table = case("down_and_up", parse_dates=["down", "up"])
    [row] = command.rows("events down_and_up.csv --column down --until up")
    assert row["mean_repair"] == pytest.approx(
        (table["up"] - table["down"]).mean() / np.timedelta64(1, "D")
    )


def test_outages_by_unit_and_in_the_zone_of_the_events(command):
    Path("e").write_text("u,t\na,2024-01-01T05:00+02:00\nb,2024-01-01T09:30+02:00\n")
    Path("o").write_text("u,from,to\nb,2024-01-01 10:00,2024-01-02 10:00\n")
    line = "rate e --strata u --outages o --start 2024-01-01 --end 2024-01-02 --unit hours"
    assert command.rows(line)[0]["exposure"] == 24 + 10


@pytest.mark.slow
def test_rows_are_picked_and_groups_listed(command):
    times = np.cumsum(exponential(90))
    Path("e").write_text(
        "k,t\n" + "".join(f"{'abc'[i % 3]},{t}\n" for i, t in enumerate(times)) + "d,5\n"
    )
    assert command.rows("events e --where k=a --where K=b")[0]["n_events"] == 60
    assert command.rows("e --where k=a")[0]["n"] == 30
    rows = command.rows("events e --by k")
    assert [(row["n_events"], row["pvalue"] is None) for row in rows] == [(30, False)] * 3 + [
        (1, True)
    ]
    assert "Not a Poisson process in a, b and c" in command.says("events e --by k")


def test_a_file_named_like_a_subcommand_wins(command):
    Path("events").write_text("\n".join(map(str, exponential(30))))
    assert command.rows("events")[0]["test"] == "omnibus"


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("u,t,f\na,5.5,1\na,3,0\n", "--strata u --event f", "line 2: the event of unit 'a' lies"),
        (
            "u,t,f\na,5.5,0\nb,3,1\n",
            "--strata u --event f",
            "line 3: unit 'b' has no row for the end",
        ),
        ("t,f\n5.5,0\n3,0\n", "--event f", "line 3: this row is a second end"),
        ("n,h\n1,5.5\n-2,3\n", "--count n --exposure h", "line 3: this row has a count of -2"),
        ("n,h\n1,5.5\n2,0\n", "--count n --exposure h", "line 3: this row has events but no"),
        (
            "d,u\n1.5,2\n5,3\n",
            "--column d --until u",
            "line 3: this row has a repair that ends before",
        ),
        ("t\n1.5\n2\n", "--start 5 --end 3", "before start"),
        ("t\n1.5\n2\n", "", "expgof rate"),
        ("t\n1.5\n2\n", "--test gini", "laplace"),
        ("t\n1.5\n2\n", "--intensity periodic", "--period"),
        ("t\n1.5\n2\n", "--exposure t", "needs --count"),
        ((CASES / "gauge.csv").read_text(), "--intensity power_law", "give --start"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_input(command, content, flags, message):
    Path("data").write_text(content)
    assert message in command.refuses(f"events data {flags}")


@pytest.mark.slow
@pytest.mark.parametrize("line", [FLEET, "gauge.csv --outages gauge_outages.csv --period week"])
def test_a_figure_is_saved(command, line):
    command.says(f"events {line} --plot log.png")
    assert Path("log.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("frequency", "form", "flags"),
    [
        ("M", "%Y-%m", ""),
        ("M", "%m/%Y", ""),
        ("M", "%b %Y", ""),
        ("M", "%Y%m", "--column period --time-format %Y%m"),
        ("Q", "%YQ%q", ""),
        ("Q", "Q%q %Y", ""),
        ("W", "%G-W%V", ""),
    ],
)
def test_counts_by_named_periods_have_their_true_lengths(command, frequency, form, flags):
    periods = pd.period_range("2019-01-07", periods=30, freq=frequency)
    days = np.asarray((periods.end_time - periods.start_time).days + 1)
    counts = np.random.default_rng(0).poisson(100 * days)
    # Only a period knows its quarter, and from pandas 3.1 only a stamp knows its ISO week.
    named = periods if "%q" in form else periods.end_time
    pd.DataFrame({"period": named.strftime(form), "n": counts})[::-1].to_csv("data", index=False)
    [row] = command.rows(f"events data --count n --test dispersion {flags}")
    expected = days * counts.sum() / days.sum()
    assert row["exposure"] == days.sum()
    assert row["statistic"] == pytest.approx(np.sum((counts - expected) ** 2 / expected))


def test_counts_with_no_dates_are_said_to_be_in_equal_intervals(command):
    Path("data").write_text("month,n\n" + "".join(f"{201901 + k},{3 + k % 4}\n" for k in range(12)))
    assert "intervals of one length" in command.says("events data --count n")
    assert "--time-format %Y%m" in command.says("events data --count n --column month")


@pytest.mark.parametrize("flags", ["", "--strata site"])
def test_one_count_that_explains_a_rejection_is_named(command, flags):
    counts = np.random.default_rng(0).poisson(5, 70)
    counts[30] = 999
    usual = np.delete(counts[::2] if flags else counts, 15 if flags else 30).mean()
    days = pd.date_range("2024-01-01", periods=70)
    days = days[:35].repeat(2) if flags else days
    pd.DataFrame({"day": days, "site": ["a", "b"] * 35, "n": counts}).to_csv("data", index=False)
    text = command.says(f"events data --count n {flags}")
    assert f"that of line 32 has 999 events, where {usual:.2g} are usual" in text


def test_repeated_rows_that_explain_a_rejection_are_named(command):
    times = np.cumsum(exponential(150))
    np.savetxt("data", np.append(times, times[:40]))
    assert "Repeats explain it: 40 events" in command.says("events data")


def test_numbers_in_no_order_get_a_warning(command):
    gaps = np.random.default_rng(0).exponential(size=40)
    times = np.cumsum(gaps)
    for values, is_warned in [(gaps, True), (times, False), (times[::-1], False)]:
        np.savetxt("data", values)
        assert ("is in no order" in command.says("events data --test laplace")) == is_warned


def test_running_totals_get_a_warning(command):
    np.savetxt("data", np.cumsum(np.random.default_rng(0).poisson(5, 20)), fmt="%d")
    assert "running totals" in command.says("events data --count 1 --test dispersion")
