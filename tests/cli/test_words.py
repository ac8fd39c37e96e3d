import io
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ALL, CASES, exponential

from expgof._cli.main import main

LINES = [
    "--example aircondit",
    "--example coal --times",
    "one_huge_value.csv",
    "censored_column.csv --censored censored",
    "date_and_time.csv --column date+time --times",
    "hidden_and_merged.xlsx --by pump",
    "events fleet.csv --column hours --strata pump --event failed",
    "events gauge.csv",
    "rate no_failures.csv --event failed",
    "monitor gauge.csv",
]


@pytest.mark.parametrize("line", LINES)
def test_output_is_short_plain_and_fits_a_narrow_terminal(command, monkeypatch, line):
    text = command(line)[1]
    assert len(text.partition("\n\n")[0].splitlines()) <= 9
    assert not re.search(r"\(s\)|\de-0[1-4]\b|member|draws|`(?!expgof|\s|$)\w+`|\bnan\b", text)
    monkeypatch.setenv("COLUMNS", "40")
    assert max(map(len, command(line)[1].splitlines())) <= 40


def test_an_example_prints_what_its_file_would(command):
    Path("data").write_text("hours\n3\n5\n7\n18\n43\n85\n91\n98\n100\n130\n230\n487\n")
    assert command("--example aircondit") == command("data")
    assert len(command.rows("--example aircondit")) == len(ALL)


def test_several_tests_give_the_adjusted_verdict(command):
    line = "--example aircondit7 --test gini --test ks"
    smallest = min(row["adjusted_pvalue"] for row in command.rows(line))
    assert f"(p = {smallest:.2g};" in command.says(line)


@pytest.mark.parametrize(
    ("heading", "values", "hint"),
    [
        ("t", np.cumsum(exponential(60)), "expgof events FILE`"),
        ("hours", np.cumsum(exponential(60) * np.repeat([1, 2], 30)), "expgof events FILE`"),
        ("tickets", np.random.default_rng(0).poisson(6, 60), "--count COL"),
        ("hours", np.sort(exponential(60)), None),
        ("hours", np.ceil(8 * exponential(60)), None),
    ],
)
def test_the_usual_mix_ups_get_a_hint(command, heading, values, hint):
    Path("data").write_text("\n".join(map(str, [heading, *values])))
    text = command.says("data")
    assert hint in text if hint else "expgof events" not in text


@pytest.mark.parametrize("subcommand", ["rate", "monitor"])
def test_times_that_are_taken_for_gaps_get_a_warning(command, subcommand):
    assert "add --times" in command.says(f"{subcommand} three_changes.csv")
    assert "add --times" not in command.says(f"{subcommand} three_changes.csv --times")


def test_sorted_lifetimes_get_no_such_warning(command):
    np.savetxt("data", np.sort(exponential(12)))
    assert "--times" not in command.says("rate data")


def test_numbers_beside_dates_are_never_chosen_in_silence(command):
    days = np.datetime64("2024-01-01") + np.cumsum(exponential(30) * 50).astype(int)
    rows = "".join(f"{day},{size}\n" for day, size in zip(days, exponential(30), strict=True))
    Path("data").write_text("day,size\n" + rows)
    assert "Tested column 'size', and not the dates" in command.says("data")
    assert "not the dates" not in command.says("data --column size")
    for subcommand in ("rate", "monitor"):
        status, _, errors = command(f"{subcommand} data")
        assert (status, "column 'day', column 'size'" in errors) == (2, True)


def test_every_subcommand_takes_a_web_log_as_events(command):
    assert "rate is 4 a second" in command.says("rate access.log")
    assert "in 239 gaps" in command.says("monitor access.log")
    assert "expgof events FILE" in command("access.log")[2]


@pytest.mark.parametrize(
    ("line", "is_warned"),
    [
        ("fleet.csv --column hours", True),
        ("rate fleet.csv --column hours", True),
        ("events fleet.csv --column hours --strata pump", True),
        ("fleet.csv --column hours --event failed", False),
        ("fleet.csv --column hours --where failed=1", False),
        ("events access.log", False),
    ],
)
def test_flags_that_were_not_used_get_a_warning(command, line, is_warned):
    assert ("give it as --event" in command.says(line)) == is_warned


def test_counts_that_are_taken_for_events_get_a_warning(command):
    assert "give it as --count" in command.says("events daily_counts.csv --test laplace")
    assert "--count" not in command.says("events gauge.csv --test laplace")


def test_a_table_of_groups_has_a_unit_that_suits(command):
    assert "status events time observed (milliseconds) mean" in (
        text := command.says("events access.log --by status")
    )
    assert "200 240 60,000 250 (221 to 284)" in text
    Path("data").write_text(
        "k,t\n" + "".join(f"{'ab'[i % 2]},2024-01-01 00:00:{i:02}\n" for i in range(60))
    )
    assert "time observed (seconds)" in command.says("rate data --by k")


def test_too_small_a_group_names_no_inner_class(command):
    text = command.says("events fleet.csv --column hours --by pump --event failed")
    assert "3 gaps, but the test needs at least 5" in text


def test_culprits_are_lines(command):
    line = 2 + np.loadtxt(CASES / "one_huge_value.csv", skiprows=1).argmax()
    assert f"The value at line {line} alone" in command.says("one_huge_value.csv")


def test_an_ascii_terminal_and_hostile_labels(tmp_path, monkeypatch):
    labels = ["ø", "é\x1b[31m<b>"]
    rows = "".join(f"{labels[i % 2]},{x}\n" for i, x in enumerate(exponential(60) + 3))
    (tmp_path / "data").write_text("k,t\n" + rows, encoding="utf-8")
    for words in (["--by", "k"], ["--strata", "k", "--details"]):
        monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "ascii"))
        assert main([str(tmp_path / "data"), *words]) == 0
        assert b"\x1b" not in stream.buffer.getvalue()


@pytest.mark.parametrize("name", ["events", "rate", "monitor"])
def test_help_pages_are_short(capsys, name):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    assert len(capsys.readouterr().out.splitlines()) <= 52


@pytest.mark.parametrize(
    ("heading", "other", "flags"),
    [
        ("status", "running", ""),
        ("result", "suspended", ""),
        ("state", "in use", "--failure failed"),
    ],
)
def test_units_still_running_are_never_taken_for_failures_in_silence(
    command, heading, other, flags
):
    rows = (f"{x},{'failed' if k % 4 else other}\n" for k, x in enumerate(exponential(40)))
    Path("f.csv").write_text(f"hours,{heading}\n" + "".join(rows))
    assert f"Warning: column '{heading}' was not used" in command.says("f.csv")
    assert "30 failures, 10 censored" in command.says(f"f.csv --event {heading} {flags}")


def test_a_pile_at_the_end_of_a_test_is_no_rounding(command):
    hours = np.minimum(np.ceil(1000 * np.random.default_rng(0).weibull(2.5, 60)), 1100)
    np.savetxt("f.txt", hours, "%d")
    assert "pile up" not in command.says("f.txt")
