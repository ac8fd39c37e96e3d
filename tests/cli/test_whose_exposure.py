"""Each way in which a column divides a log, against a count by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import case

RARE = "rate rare_mode.csv --column hours --strata unit --event failed"
AGED = "events aged_orders.csv --strata pump --windows aged_assets.csv --end 2025-01-01"
RETIRED = "retired_orders.csv --strata pump --windows retired_assets.csv --end 2025-01-01"
TICKETS = "rate daily_tickets.csv --times --column date --count tickets"


def totals(command, line):
    rows = command.rows(line)
    found = {r["group"]: (r.get("n_failures", r.get("n_events")), r["exposure"]) for r in rows}
    return found.get(None, found)


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n")


def test_a_rare_mode_has_the_exposure_of_all_units(command):
    assert totals(command, f"{RARE} --where mode=seal") == (4, 100_000)
    assert totals(command, f"{RARE} --by mode") == {"seal": (4, 100_000), "bearing": (4, 100_000)}
    assert "--share-exposure no" in command.says(f"{RARE} --by mode")
    assert totals(command, f"{RARE} --where mode=seal --share-exposure no") == (4, 4000)
    assert "92 units with no value" in command.says(f"{RARE} --by mode --share-exposure no")


def test_the_flag_is_named_where_no_unit_has_two_events(command):
    write("f.csv", "unit,t,mode", "A,10.5,seal", "B,20.25,leak", "C,31,leak")
    line = "rate f.csv --column t --strata unit --start 0 --end 100 --where mode=seal"
    assert totals(command, line) == (1, 100)
    assert "--share-exposure yes" in command.says(line)
    assert totals(command, f"{line} --share-exposure yes") == (1, 300)


def test_the_flag_applies_to_the_column_in_doubt(command):
    write("f.csv", "unit,t,site,mode", "A,1.5,N,x", "A,2.25,N,y", "A,4,N,x", "B,3,S,x", "B,7,S,y")
    write("w.csv", "unit,start,end", "A,0,10", "B,0,20", "C,0,40")
    line = "rate f.csv --column t --strata unit --windows w.csv --where site=N --by mode"
    assert totals(command, line) == {"x": (2, 70), "y": (1, 70)}
    assert totals(command, f"{line} --share-exposure no") == {"x": (2, 10), "y": (1, 10)}


def test_a_unit_of_the_windows_always_counts(command):
    line = "rate blank_row.csv --column hours --strata unit --windows two_units.csv"
    assert totals(command, line) == (2, 2000)
    write("f.csv", "unit,t", "A,1.5", "A,2.25")
    write("w.csv", "site,unit,start,end", "N,A,0,10", "S,B,0,20", "S,C,0,40", "E,D,50,60")
    line = "rate f.csv --strata unit --windows w.csv"
    assert totals(command, f"{line} --by site") == {"N": (2, 10), "S": (0, 60), "E": (0, 10)}
    assert totals(command, f"{line} --where unit=C") == (0, 40)
    assert totals(command, f"{line} --where 'start>=50'") == (0, 10)
    assert "1 group that had no time" in command.says(f"{line} --by site --end 30")


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("more", ["", "--distinct"])
def test_a_stop_with_two_modes_is_a_failure_of_each(command, step, more):
    case("two_modes_one_stop")[::step].to_csv("f.csv", index=False)
    line = f"rate f.csv --column down --until up --strata unit --windows two_units.csv {more}"
    assert totals(command, f"{line} --by mode") == {"seal": (1, 1995), "bearing": (1, 1995)}
    assert totals(command, line) == (1, 1995)


def test_the_asset_list_names_the_sites(command):
    line = "rate site_orders.csv --strata asset --windows site_assets.csv --end 2025-01-01"
    mtbfs = {row["group"]: row["mtbf"] for row in command.rows(f"{line} --by site")}
    assert mtbfs == pytest.approx({"N": 50 * 366 / 45, "S": 50 * 366 / 8})
    orders = case("site_orders")
    orders.loc[0, "site"] = "N"
    orders.to_csv("f.csv", index=False)
    assert "'P1' has several" in command.refuses(f"{line.replace('site_orders', 'f')} --by site")


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["--start 2022-01-01", "--where 'failed>=2022-01-01'"])
def test_a_limit_on_time_keeps_the_ages(command, limit):
    text = command.says(f"{AGED} {limit} --intensity power_law")
    assert "shape 2.44" in text
    assert "on 80 units" in text


@pytest.mark.parametrize("name", ["rate", "events"])
def test_only_units_in_service_are_forecast(command, name):
    [row] = command.rows(f"{name} {RETIRED} --forecast 365d")
    assert row["forecast_mean"] == pytest.approx(46 / 5121 * 365)


@pytest.mark.slow
def test_a_group_with_no_unit_in_service_has_no_forecast(command):
    line = f"rate {RETIRED} --forecast 365d --by pump --where pump=P0 --where pump=P9"
    assert [row["forecast_mean"] is None for row in command.rows(line)] == [True, False]
    assert "In P0: No unit is in service" in command.says(line)


def test_counts_that_are_left_out_are_unobserved(command):
    assert totals(command, f"{TICKETS} --where day!=Saturday --where day!=Sunday") == (166, 20)
    sums = case("daily_tickets").groupby("day")["tickets"].sum()
    assert totals(command, f"{TICKETS} --by day") == {k: (n, 4) for k, n in sums.items()}


@pytest.mark.parametrize("with_zeros", [True, False])
def test_counts_of_several_kinds_on_each_day(command, with_zeros):
    rng = np.random.default_rng(0)
    days = pd.date_range("2025-01-01", periods=30)
    rows = pd.MultiIndex.from_product([list("AB"), days, list("xy")], names=["u", "day", "mode"])
    frame = rows.to_frame(index=False).assign(n=rng.poisson([4, 0.3] * 60) + [1, 0] * 60)
    frame[(frame["n"] > 0) | with_zeros].to_csv("f.csv", index=False)
    sums = frame.groupby("mode")["n"].sum()
    line = "rate f.csv --column day --count n --strata u --by mode"
    assert totals(command, line) == {k: (n, 60) for k, n in sums.items()}


def test_a_fleet_of_counts_with_no_zeros_needs_its_windows(command):
    write("f.csv", "u,day,n", "A,3,1", "A,4,2", "A,9,1", "B,2,1", "B,6,1", "B,7,3")
    line = "rate f.csv --column day --count n --strata u"
    assert "the rate is too high" in command.says(line)
    assert "too high" not in command.says(f"{line} --start 0 --end 12")


def test_gaps_that_were_taken_for_times(command):
    write("f.csv", "u,t,failed", "A,30.5,1", "A,4.25,0", "B,7,0")
    line = "rate f.csv --column t --event failed --strata u"
    assert "give --gaps" in command.refuses(line)
    assert totals(command, f"{line} --gaps") == (1, 41.75)


def test_gaps_that_are_left_out_elapse(command):
    line = "events gaps_with_modes.csv --column gap --gaps --test laplace"
    frame = case("gaps_with_modes")
    assert totals(command, f"{line} --where mode=x") == (26, pytest.approx(frame["gap"].sum()))
    own = {k: (len(g), pytest.approx(g.sum())) for k, g in frame.groupby("unit")["gap"]}
    assert totals(command, f"{line} --by unit --share-exposure no") == own
    frame.sort_values("unit", kind="stable").to_csv("f.csv", index=False)
    assert totals(command, "events f.csv --column gap --gaps --test laplace --by unit") == own


def test_among_lifetimes_another_kind_of_failure_is_censored(command):
    rows = ["10,1,seal,N", "20,1,leak,N", "40,0,,N", "80,1,leak,S", "160,0,,S"]
    write("f.csv", "hours,failed,mode,site", *rows)
    line = "rate f.csv --column hours --event failed"
    assert totals(command, f"{line} --by mode") == {"seal": (1, 310), "leak": (2, 310)}
    assert totals(command, f"{line} --where mode=leak --by site") == {"N": (1, 70), "S": (1, 240)}
    assert totals(command, f"{line} --where mode=leak --where site=N") == (1, 70)
    assert totals(command, f"{line} --where mode=leak --share-exposure no") == (2, 100)
    assert totals(command, f"{line} --by site --share-exposure yes")["S"] == (1, 310)
    assert "needs --by or --where" in command.refuses(f"{line} --share-exposure yes")


def test_records_with_their_own_ends(command):
    line = "rate two_chromosomes.csv --column cM --strata mouse --event crossover"
    assert totals(command, f"{line} --where chr=1") == (7, 800)
    assert totals(command, f"{line} --by chr")["1"] == (7, 800)


def test_a_treatment_that_changes_in_time(command):
    rows = ["A,0,10,0,no", "A,10,15.5,1,yes", "A,15.5,30,0,yes", "B,0,7.25,1,no", "B,7.25,20,0,no"]
    write("f.csv", "id,from,to,failed,treated", *rows)
    line = "rate f.csv --column to --entry from --strata id --event failed --by treated"
    assert "--share-exposure no" in command.says(line)
    assert totals(command, f"{line} --share-exposure no") == {"no": (1, 30), "yes": (1, 20)}


@pytest.mark.parametrize("form", ["%Y", "%Y-%m", "%b %Y", "%Y-%m-01", "%G-W%V"])
def test_periods_have_their_own_time(command, form):
    times = pd.to_datetime(["2021-02-03 04:05", "2021-02-04 11:07", "2023-07-09 01:02"])
    frame = pd.DataFrame({"at": times, "unit": list("AAB"), "period": times.strftime(form)})
    frame.to_csv("f.csv", index=False)
    line = "rate f.csv --column at --strata unit --start 2021-01-01 --end 2024-01-01"
    days = pd.date_range("2021-01-01", "2023-12-31").strftime(form).value_counts()
    counts = frame["period"].value_counts()
    due = {name: (counts.get(name, 0), pytest.approx(2 * n)) for name, n in days.items()}
    assert totals(command, f"{line} --by period") == due
    first = frame["period"][0]
    assert totals(command, f"{line} --where 'period!={first}'") == (1, 2 * (1095 - days[first]))


@pytest.mark.parametrize("form", ["%b", "%B", "%m", "%A", "Q%q"])
def test_periods_that_recur(command, form):
    def labels(times):
        return times.to_period("D").strftime(form)

    hours = np.random.default_rng(0).integers(0, 730 * 24, 12)
    times = pd.Timestamp("2021-01-01 00:07") + pd.to_timedelta(hours, "h")
    pd.DataFrame({"at": times, "period": labels(times)}).to_csv("f.csv", index=False)
    line = "rate f.csv --column at --start 2021-01-01 --end 2023-01-01"
    days = labels(pd.date_range("2021-01-01", "2022-12-31")).value_counts()
    counts = labels(times).value_counts()
    due = {name: (counts.get(name, 0), pytest.approx(n)) for name, n in days.items()}
    assert totals(command, f"{line} --by period") == due
    assert not {"outages", "Left"} & set(command.says(f"{line} --by period").split())


def test_a_month_as_a_limit_or_with_no_event(command):
    write("f.csv", "at,month", "2024-01-03 04:05,2024-01", "2024-03-30 11:07,2024-03")
    line = "rate f.csv --column at --start 2024-01-01 --end 2025-01-01"
    assert totals(command, f"{line} --where 'at<=2024-03'") == (2, 91)
    assert totals(command, f"{line} --where 'at>2024-Q1'") == (0, 275)
    assert totals(command, f"{line} --where 'month<=2024-02'") == (1, 60)
    assert totals(command, f"{line} --where month=2024-08") == (0, 31)


def test_periods_with_no_stated_window_span_their_own_events(command):
    write("f.csv", "unit,t,phase", "A,1.5,a", "A,4,a", "A,6,a", "A,10.25,b", "A,12,b", "A,20,b")
    line = "rate f.csv --column t --strata unit --by phase"
    assert totals(command, line) == {"a": (2, 4.5), "b": (2, 9.75)}
    assert "follow one another in time" in command.says(f"{line} --start 0 --end 30")


@pytest.mark.parametrize(
    "fault",
    ["A,50,40,leak", "A,2000,2001,leak", "A,20,,leak", "Z,5,6,leak", ",5,6,leak", "A,soon,6,leak"],
)
def test_a_row_that_is_left_out_never_raises(command, fault):
    write("f.csv", "unit,down,up,mode", "A,100,105,seal", "B,200,210,leak", "A,300,301,leak", fault)
    line = "rate f.csv --column down --until up --strata unit --windows two_units.csv"
    assert totals(command, f"{line} --where mode=seal") == (1, 1984)
    assert "line 5" in command.refuses(f"{line} --where mode=leak")


@pytest.mark.parametrize(
    "table",
    [
        ["asset,end,start", "P,2025-01-01,2024-01-01"],
        ["RetiredOn,cost,asset,in_service,Install Date", "2025-01-01,12,P,no,2024-01-01"],
        ["asset,first,second", "P,2024-01-01,2025-01-01"],
    ],
)
def test_windows_are_read_by_their_headings(command, table):
    write("f.csv", "asset,failed", "P,2024-03-01 10:11", "P,2024-05-02 03:04")
    write("w.csv", *table)
    assert totals(command, "rate f.csv --strata asset --windows w.csv") == (2, 366)
    said = command.says("rate f.csv --strata asset --windows w.csv")
    assert ("'second' of --windows was taken as each unit's end" in said) == ("first" in table[0])


@pytest.mark.parametrize(
    ("window", "limit"),
    [
        ("2024-01-01,9999-12-31", "--end 2025-01-01"),
        ("2024-01-01,2199-01-01", "--end 2025-01-01"),
        ("1900-01-01,2025-01-01", "--start 2024-01-01"),
    ],
)
def test_a_date_that_stands_for_none(command, window, limit):
    write("f.csv", "asset,failed", "P,2024-03-01 10:11", "P,2024-05-02 03:04")
    write("w.csv", "asset,start,end", "P,2024-01-01,2025-01-01", f"Q,{window}")
    line = "rate f.csv --strata asset --windows w.csv"
    assert "w.csv: line 3" in command.refuses(line)
    assert totals(command, f"{line} {limit}") == (2, 732)


def test_the_mean_gap_of_whole_years_is_their_span_over_their_number(command):
    years = np.sort(np.random.default_rng(1).choice(np.arange(1701, 1935), 19, replace=False))
    write("f.csv", "year", *map(str, [1700, *years, 1935]))
    [row], [of_log] = command.rows("f.csv --times"), command.rows("events f.csv")
    assert row["mean"] == pytest.approx(235 / 20)
    assert (row["mean_low"], row["mean_high"]) == (of_log["mean_low"], of_log["mean_high"])
    assert "The mean is 11.8 years" in command.says("f.csv --times")


MONTHLY = "rate f.csv --column month --count n --exposure days"


def write_monthly(days_in_south):
    """Write two years of two depots, with a row for each month and mode. The north has 30 days."""
    rows = [
        f"{year}-{month:02}-01,{year},{depot},{mode},{days},{(month + len(mode)) % 3}"
        for year in (2023, 2024)
        for month in range(1, 13)
        for depot, days in (("north", 30), ("south", days_in_south))
        for mode in ("seal", "motor")
    ]
    np.random.default_rng(0).shuffle(rows)
    write("f.csv", "month,year,depot,mode,days,n", *rows)


@pytest.mark.slow
def test_kinds_that_list_their_zeros_need_no_shared_exposure(command):
    write_monthly(20)
    expected = {"seal": (48, 1200), "motor": (48, 1200)}
    assert totals(command, f"{MONTHLY} --by mode") == expected
    assert "--share-exposure" not in command.says(f"{MONTHLY} --by mode")
    shared = f"{MONTHLY} --by mode --share-exposure yes"
    assert "--strata" in command.refuses(shared)
    assert totals(command, f"{shared} --strata depot") == expected
    assert "Warning" not in command.says(f"{shared} --strata depot")
    both = f"{MONTHLY} --where mode=seal --where mode=motor --share-exposure yes --strata depot"
    assert totals(command, both) == (96, 1200)
    assert "--strata" not in command.says(both)


@pytest.mark.parametrize(
    ("line", "exposure", "warning"),
    [
        (f"{MONTHLY} --where depot=north", 1440, "24 rows with the time of another was added"),
        (f"{MONTHLY} --where mode=seal --share-exposure yes", 720, "was not added"),
        (f"{MONTHLY} --strata depot --where year=2024", 1440, "24 rows with the unit and the"),
        (
            "rate f.csv --failures n --exposure days --where mode=seal --share-exposure yes",
            2880,
            "the exposure of all 96 rows",
        ),
    ],
)
def test_rows_that_may_be_one_interval_or_several_are_warned_of(command, line, exposure, warning):
    write_monthly(30)
    assert totals(command, line)[1] == exposure
    assert warning in command.says(line)


def test_a_row_of_no_unit_is_counted_once_and_not_for_each_group(command):
    write("f.csv", "unit,t,mode", "a,1,x", "a,5,y", "b,3,x", "b,7,y", ",,x")
    line = "rate f.csv --column t --strata unit --by mode --start 0 --end 10"
    assert "Omitted 1 row with" in command.says(line)


def test_a_refusal_of_all_groups_names_the_largest(command):
    write("f.csv", "t,mode", "1,a", "2.5,b", "4,b", "9,b")
    assert "any group. In 'b': There are too few" in command.refuses("events f.csv --by mode")


def test_an_empty_column_of_flags_is_named_as_the_cause(command):
    write("f.csv", "unit,t,failed", "a,1,", "a,5,", "b,3,")
    assert "empty or NA" in command.refuses("rate f.csv --column t --strata unit --event failed")


@pytest.mark.parametrize(("least", "is_warned"), [(1, True), (20, False)])
def test_counts_with_too_few_zeros_are_warned_of(command, least, is_warned):
    write("f.csv", "n,hours", *(f"{least + (k % 7 == 0)},{700 + k}" for k in range(30)))
    said = command.says("rate f.csv --failures n --exposure hours")
    assert ("no row has a count of 0" in said) == is_warned


def two_farms():
    write("f.csv", "unit,failed", "A,2024-03-01 10:11", "B,2024-05-02 03:04")
    write("w.csv", "unit,farm,start,end", "A,Ash,2024-01-01,", "B,Elm,2024-01-01,2024-07-01")
    return "rate f.csv --strata unit --windows w.csv"


def test_a_limit_on_time_fills_the_blank_ends_of_windows(command):
    assert totals(command, f"{two_farms()} --where failed<2025-01-01") == (2, 366 + 182)


@pytest.mark.parametrize(("heading", "cell"), [("farm", "Elm"), ("machine", "B")])
def test_outages_that_name_their_owner_otherwise_are_refused(command, heading, cell):
    write("o.csv", f"{heading},from,to", f"{cell},2024-02-01,2024-02-11")
    line = f"{two_farms()} --end 2025-01-01 --outages o.csv"
    assert f"column {heading!r} seems to say whose" in command.refuses(line)


def test_other_columns_of_outages_are_noted_as_unused(command):
    write("o.csv", "reason,from,to", "storm,2024-02-01,2024-02-11")
    line = f"{two_farms()} --end 2025-01-01 --outages o.csv"
    assert totals(command, line) == (2, 366 + 182 - 20)
    assert "column 'reason' was not used" in command.says(line)


def test_rate_does_not_advise_itself(command):
    write("f.csv", "unit,t", "A,1.5", "A,4.1", "B,2.2", "C,3.3", "D,7.9")
    said = command.says("rate f.csv --column t --strata unit --end 10")
    assert "too few events to check" in said
    assert "expgof rate" not in said


def test_the_events_of_a_unit_that_is_not_listed_are_counted_in_a_warning(command):
    line = f"{two_farms()} --end 2025-01-01"
    write("f.csv", "unit,failed", "A,2024-03-01 10:11", "Z,2024-05-02 03:04", "Z,2024-06-02 13:04")
    for flags in ("--by farm", "--where farm=Ash"):
        assert "have 2 rows with events, which no rate counts" in command.says(f"{line} {flags}")


def test_windows_that_disagree_are_found_in_their_own_table(command):
    line = f"{two_farms()} --end 2025-01-01"
    write("w.csv", "unit,start,end", "A,2024-01-01,", "B,2024-01-01,", "A,2024-02-01,")
    assert "w.csv: line 4: this unit has two windows" in command.refuses(line)


def test_a_kind_that_a_filter_leaves_no_row_of_is_named(command):
    line = f"{two_farms()} --end 2025-01-01 --by mode --where farm=Ash"
    rows = ["A,2024-03-01 10:11,x", "A,2024-04-01 09:00,y", "B,2024-05-02 03:04,z"]
    write("f.csv", "unit,failed,mode", *rows)
    assert "has no group for z, of which" in command.says(line)


def test_periods_are_no_longer_doubted_once_the_times_are_limited(command):
    write("f.csv", "unit,t,phase", "A,1.5,early", "A,3.1,early", "A,6.5,late", "A,8.2,late")
    line = "rate f.csv --column t --strata unit --start 0 --end 10 --where phase=late"
    assert "If they are periods" in command.says(line)
    assert "If they are periods" not in command.says(f"{line} --where t>=5")
    assert totals(command, f"{line} --where t>=5") == (2, 5)


def test_a_ratio_to_no_event_keeps_its_two_sided_interval(command):
    write("f.csv", "site,n,hours", "a,0,100", "b,6,100", "c,3,100")
    line = "rate f.csv --failures n --exposure hours --by site"
    low = 0.025 ** (1 / 6) / (1 - 0.025 ** (1 / 6))
    assert f"infinity ({low:.3g} upwards)" in command.says(line)
    assert "Each row was taken to add its own exposure" in command.says(line)


def test_a_kind_with_no_failure_among_some_lifetimes_has_a_bound_or_a_note(command):
    rows = ["n,100,1,motor", "n,50,1,seal", "s,70,1,seal", "s,30,1,belt", "s,200,0,", "n,10,0,"]
    write("f.csv", "site,hours,failed,mode", *rows)
    line = "rate f.csv --column hours --event failed --where site=s"
    assert totals(command, f"{line} --where mode=motor") == (0, 300)
    assert "has no group for motor" in command.says(f"{line} --by mode")


def test_the_intervals_that_a_whole_table_lacks_are_not_those_of_each_year(command):
    months = [
        f"{year}-{month:02},{year},1" for year in (2022, 2023) for month in (1, 2, 3, 6, 7, 12)
    ]
    write("f.csv", "month,year,n", *months)
    said = command.says("rate f.csv --column month --count n --by year")
    assert "Took 12 intervals with no row" in said
    assert "In each group: Took" not in said
