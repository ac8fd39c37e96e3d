from pathlib import Path

import pytest
from support import exponential


def test_no_failures_give_a_one_sided_bound(command):
    line = "rate no_failures.csv --event failed --confidence 0.9"
    [row] = command.rows(line)
    assert (row["mtbf"], row["mtbf_low"], row["mtbf_high"]) == (None, pytest.approx(434.2945), None)
    assert command.says(line).startswith("The MTBF is at least 434 hours, with 90% confidence")
    assert "one-sided" in command.says(line)


def test_two_numbers(command):
    [row] = command.rows("rate --failures 2 --exposure 800 --confidence 0.9 --stopped-at failure")
    assert (row["mtbf_low"], row["mtbf_high"]) == pytest.approx((168.639, 2251.23), rel=5e-6)
    [row] = command.rows("rate --failures 2 --exposure 800 --one-sided")
    assert row["mtbf_low"] == pytest.approx(127.069, rel=5e-6)


def test_a_demonstration(command):
    assert "test for 1,598.72 in all" in command.says("rate --demonstrate 200 --failures 4")
    statuses = [
        command(f"rate --demonstrate 200 --failures 0 --exposure {t} --check")[0]
        for t in (460, 461)
    ]
    assert statuses == [1, 0]


def test_groups_are_compared(command):
    Path("t").write_text("make,failures,hours\nold,21,3011\nnew,11,800\n")
    line = "rate t --failures failures --exposure hours --by make"
    row = command.rows(line)[1]
    assert (row["ratio"], row["pvalue"]) == pytest.approx((1.971488, 0.079669), abs=1e-6)
    assert "that of make new is 1.97 times that of make old" in command.says(line)


def test_the_constant_rate_is_checked(command):
    for power, said in ((1, "have an exponential shape"), (0.3, "do not quote")):
        Path("t").write_text("\n".join(map(str, exponential(40) ** power)))
        assert said in command.says("rate t")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--failures 2 --exposure 800 --confidence 90", "--confidence is a share"),
        ("--failures 2 --exposure 800 --confidence 90%", "as 0.9 for 90%"),
        ("--failures 2.5 --exposure 800", "--failures is 2.5"),
        ("--failures 2 --exposure 0", "--exposure"),
        ("--failures 0 --exposure 5 --stopped-at failure", "--stopped-at time"),
        ("--failures 2", "--exposure"),
        ("--failures 2 --exposure 5 --by k", "needs a FILE"),
    ],
)
def test_bad_input(command, flags, message):
    assert message in command.refuses(f"rate {flags}")
