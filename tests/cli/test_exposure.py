"""Groups and filters on a kind of event keep the fleet's exposure."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import case

ORDERS = "work_orders.csv --column failed_at --strata asset"
WINDOW = "--start 2019-01-01 --end 2025-12-31"
FLEET_DAYS = 40 * 2556


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rate", "events"])
def test_modes_share_the_exposure_of_all_assets(command, name):
    rows = command.rows(f"{name} {ORDERS} {WINDOW} --by mode")
    assert [row["exposure"] for row in rows] == pytest.approx([FLEET_DAYS] * 3)
    [kept] = command.rows(f"{name} {ORDERS} {WINDOW} --where mode=electrical")
    assert kept["rate"] == pytest.approx(38 / FLEET_DAYS)


def test_the_output_says_whether_exposure_is_shared(command):
    frame = case("work_orders")
    frame.assign(site=np.where(frame["asset"] < "P-111", "north", "south")).to_csv(
        "f.csv", index=False
    )
    line = f"rate f.csv --column failed_at --strata asset {WINDOW}"
    assert "share the exposure of all the units studied" in command.says(f"{line} --by mode")
    assert "exposure of its own units" in command.says(f"{line} --by site")
    sites = {row["group"]: row["exposure"] for row in command.rows(f"{line} --by site")}
    assert sites == pytest.approx({"north": 10 * 2556, "south": 30 * 2556})
    both = command.rows(f"{line} --where site=north --by mode")
    both += command.rows(f"{line} --where site=north --where mode=electrical")
    both += command.rows(f"{line} --where mode=electrical --by site --where site=north")
    assert [row["exposure"] for row in both] == pytest.approx([10 * 2556] * 5)


def test_time_down_and_first_events_of_every_mode_count_for_each(command):
    line = f"rate {ORDERS} --until restored_at --end 2025-12-31"
    [whole], modes = command.rows(line), command.rows(f"{line} --by mode")
    assert [row["exposure"] for row in modes] == pytest.approx([whole["exposure"]] * 3)
    assert sum(row["n_failures"] for row in modes) == whole["n_failures"]


def test_rows_that_end_observation_serve_every_group(command, tmp_path):
    rows = ["A,10.5,1,leak", "A,30.1,1,wear", "A,100,0,", "B,20.7,1,leak", "B,50,0,", "C,70,0,"]
    (tmp_path / "f.csv").write_text("\n".join(["unit,hours,failed,mode", *rows]))
    line = "rate f.csv --column hours --strata unit --event failed"
    found = command.rows(f"{line} --by mode") + command.rows(f"{line} --where mode=wear")
    assert [(row["n_failures"], row["exposure"]) for row in found] == [(2, 220), (1, 220), (1, 220)]
    assert "Omitted" not in command.says(f"{line} --by mode")


def test_a_stretch_of_time_does_not_take_the_exposure_of_all_time(command):
    frame = case("work_orders")
    frame.assign(year=frame["failed_at"].str[:4]).to_csv("f.csv", index=False)
    line = "rate f.csv --column failed_at --strata asset --where year=2024"
    assert command.rows(line)[0]["exposure"] < 40 * 366
    [row] = command.rows(f"{line} --start 2024-01-01 --end 2025-01-01")
    assert row["exposure"] == pytest.approx(40 * 366)


def test_unreadable_rows_that_a_filter_leaves_out_give_a_note(command):
    frame = case("work_orders")
    junk = pd.DataFrame([{"asset": "P-101", "mode": "note", "failed_at": "see above"}])
    pd.concat([frame[:100], junk, frame[100:]]).to_csv("f.csv", index=False)
    line = f"rate f.csv --column failed_at --strata asset {WINDOW} --where mode=seal"
    assert "Ignored 1 row that --where left out and that could not be read" in command.says(line)
    assert command.rows(line)[0]["exposure"] == pytest.approx(FLEET_DAYS)
    assert "line 102" in command.refuses(line.replace("=seal", "!=seal"))


def test_a_table_of_zeros_keeps_its_exposure(command):
    _, site = command.rows("rate zero_site.csv --times --column date --count n --by site")
    assert (site["n_failures"], site["exposure"]) == (0, 3)
    assert site["mtbf_low"] == pytest.approx(3 / -np.log(0.05))


def test_events_that_only_open_a_window_are_counted(command):
    assert "leaves out 40 events that only opened" in command.says(
        f"rate {ORDERS} --end 2025-12-31"
    )


def test_sparse_counts_name_the_flag_that_shares_their_exposure(command):
    rows = ["A,02,yaw,2", "A,03,pitch,1", "A,05,yaw,3", "B,01,yaw,1", "B,02,pitch,2", "B,06,yaw,1"]
    Path("f.csv").write_text(
        "unit,month,mode,n\n" + "".join(f"{row[:2]}2024-{row[2:]}\n" for row in rows)
    )
    line = "rate f.csv --column month --count n --strata unit --start 2024-01-01 --end 2025-01-01"
    assert "--share-exposure" in command.says(f"{line} --by mode")
    shared = command.rows(f"{line} --by mode --share-exposure yes")
    assert [row["exposure"] for row in shared] == pytest.approx([2 * 366] * 2)


def test_a_single_group_is_named(command):
    Path("f.csv").write_text("hours,mode\n10,yaw\n25,yaw\n70,yaw\n")
    assert "one group only, 'yaw'" in command.says("rate f.csv --column hours --by mode")


def test_a_count_that_is_each_groups_own_says_so(command):
    rows = [f"{depot},2024-0{k},{k},100\n" for depot in "AB" for k in (1, 1, 2, 3)]
    Path("f.csv").write_text("depot,month,n,km\n" + "".join(rows))
    line = "rate f.csv --column month --count n --exposure km --strata depot"
    assert "exposure of 2 rows" in command.says(line)
    assert "In each group: Warning: the exposure of 1 row" in command.says(f"{line} --by depot")


def test_groups_of_one_unit_say_where_observation_ends(command):
    Path("f.csv").write_text("bus,hours\nA,10\nA,45\nB,30\nB,80\n")
    text = command.says("rate f.csv --column hours --strata bus --by bus --start 0")
    assert "taken to be the last event" in text


def test_a_bound_on_the_pvalue_of_unequal_units_is_printed_as_one(command):
    units = np.repeat(list("ABCD"), [10, 15, 60, 120])
    hours = np.random.default_rng(0).uniform(0, 1000, len(units))
    pd.DataFrame({"unit": units, "hours": hours}).to_csv("f.csv", index=False)
    text = command.says("events f.csv --column hours --strata unit --start 0 --end 1000")
    assert "The units differ (p < " in text
