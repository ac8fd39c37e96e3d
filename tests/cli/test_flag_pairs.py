"""A flag that cannot apply is an error, and is never ignored."""

import functools
import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from expgof._cli.arguments import parse
from expgof._cli.groups import load_groups
from expgof._cli.main import main

# Each of these changes the log of the file below, whichever other it comes with.
OF_A_LOG = [
    "--strata unit", "--event failed", "--censored alive", "--failure 0", "--count n",
    "--entry from", "--until up", "--start 0.25", "--end 18.5", "--label end", "--exposure hours",
    "--gaps", "--windows w.csv", "--outages o.csv", "--distinct", "--where mode=x", "--where t>6",
    "--by mode", "--units 5", "--unit days",
]  # fmt: skip


def flags_of(command, capsys):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    return re.findall(r"^  (--[a-z-]+) ([A-Z{]\S*)", capsys.readouterr().out, re.MULTILINE)


@pytest.mark.parametrize("name", ["", "events", "rate", "monitor"])
def test_a_flag_that_is_given_twice(command, capsys, name):
    values = {"--loc": "1 2", "--year": "2020 2021", "--unit": "days hours", "--decimal": ". ,"}
    n_checked = 0
    for flag, shown in flags_of(name, capsys):
        choices = shown.strip("{}").split(",") if "{" in shown else values.get(flag, "1 2").split()
        if flag not in ("--where", "--test") and len(choices) > 1:
            line = f"{name} f.csv {flag} {choices[0]} {flag} {choices[1]}"
            assert f"{flag} is given twice" in command.refuses(line)
            n_checked += 1
    assert n_checked >= 7


def test_the_same_value_twice_is_no_error(command):
    assert command.rows("wide.csv --column a --column a") == command.rows("wide.csv --column a")


@pytest.mark.slow
@pytest.mark.parametrize("base", ["", "--strata unit", "--count n"])
def test_no_flag_of_a_log_is_ignored_beside_another(command, base):
    times = np.array([1.0, 2, 4, 5, 7, 8, 9, 11, 12, 14, 17, 19, 22, 24, 25])
    rows = pd.DataFrame({"t": times, "unit": list("AB" * 8)[:15], "n": np.arange(15) % 4 + 1})
    rows = rows.assign(up=times + 0.5, hours=times / 10, failed=times < 24, alive=times >= 24)
    rows = rows.assign(mode=list("xxyyx" * 3), **{"from": times - 0.5})
    rows.to_csv("f.csv", index=False)
    pd.concat([rows, rows[5:7]]).to_csv("repeats.csv", index=False)
    Path("w.csv").write_text("unit,start,end\nA,0,30\nB,0,28.5\nC,0,29\n")
    Path("o.csv").write_text("from,to\n7.6,7.7\n")

    @functools.cache
    def outcome(file, *flags):
        try:
            groups = load_groups(
                parse(f"events {file} --column t {base} {' '.join(flags)}".split()), []
            )
        except ValueError:
            return None
        return [
            (g.name, g.log and (g.log.summary(), repr(g.log.windows), repr(g.log.start)))
            for g in groups
        ]

    ignored, overriding = [], "--share-exposure " + ("no" if "strata" in base else "yes")
    for pair in itertools.permutations({*OF_A_LOG, overriding} - {base}, 2):
        file = "repeats.csv" if "--distinct" in pair else "f.csv"
        if (both := outcome(file, *pair)) is not None and both == outcome(file, pair[0]):
            ignored.append(pair)
    assert sorted(ignored) == []


def test_without_a_file_every_flag_of_a_file_is_refused(command, capsys):
    usable = "failures exposure stopped-at confidence demonstrate forecast unit report"
    flags = {
        flag: shown for flag, shown in flags_of("rate", capsys) if flag[2:] not in usable.split()
    }
    words = [
        f"{k} {v.strip('{}').split(',')[0] if '{' in v else 'a=1' if '=' in v else 1}"
        for k, v in flags.items()
    ]
    assert len(words) > 12
    for flag in [*words, "--times", "--distinct", "--sheet a", "--skip 1"]:
        command.refuses(f"rate --failures 2 --exposure 10 {flag}")
    for flag in ("--forecast 10", "--stopped-at time"):
        assert "needs --failures and --exposure" in command.refuses(f"rate --demonstrate 5 {flag}")
