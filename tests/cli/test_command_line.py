import json
import os
import shutil
import subprocess
import sys
import sysconfig
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from support import ALL, exponential

import expgof
from expgof._cli.main import main

COMMAND = shutil.which("expgof", path=sysconfig.get_path("scripts"))
X = np.round(900 * exponential(60), 2)
EVENT = np.arange(60) % 4 > 0
DATES = [datetime(2021, 1, 1) + timedelta(days=int(d)) for d in np.cumsum(np.ceil(X / 100))]


def table(header, row, end="\n"):
    lines = [row.format(x=x, i=i, comma=f"{x:.2f}".replace(".", ",")) for i, x in enumerate(X)]
    return end.join([*([header] if header else []), *lines, ""])


def flags(yes, no):
    return "time,status\n" + "".join(
        f"{x},{yes if e else no}\n" for x, e in zip(X, EVENT, strict=True)
    )


def dates(form):
    return "when\n" + "".join(f"{day:{form}}\n" for day in reversed(DATES))


def european(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


PLAIN = expgof.OmnibusTest().fit(X)
CENSORED = expgof.OmnibusTest().fit(X, event=EVENT)
GAPS = expgof.OmnibusTest().fit(expgof.interarrival_times(DATES, "days"))
# The gaps between rounded dates have the right sum, whichever way the dates were rounded.
GAPS.rate_ = 1 / expgof.interarrival_times(DATES, "days").mean()
HOURS = ["--column", "hours"]
FORMS = {
    "bare list": (table("", "{x}"), [], PLAIN),
    "one line": (" ".join(map(str, X)), [], PLAIN),
    "csv": (table("id,hours", "u{i},{x}"), [], PLAIN),
    "tsv": (table("id\thours", "{i}\t{x}"), HOURS, PLAIN),
    "spaces": (table("id  hours", " {i}   {x}"), HOURS, PLAIN),
    "byte-order mark": (table("hours,id", "{x},{i}").encode("utf-8-sig"), HOURS, PLAIN),
    "utf-16": (table("hours\tid", "{x}\t{i}").encode("utf-16"), HOURS, PLAIN),
    "utf-16, unmarked": (table("hours", "{x}").encode("utf-16-be"), [], PLAIN),
    "cp1252": (table("durée;id", "{x};{i}").encode("cp1252"), ["--column", "Durée"], PLAIN),
    "cp1251": (table("срок;id", "{x};{i}").encode("cp1251"), ["--column", "срок"], PLAIN),
    "semicolons": (table("id;hours", "{i};{comma}"), HOURS, PLAIN),
    "decimal commas": (table("hours", "{comma}"), [], PLAIN),
    "decimal commas, no header": (table("", "{comma}"), [], PLAIN),
    "thousands": (table("id,hours", 'u{i},"{x:,.2f}"'), [], PLAIN),
    "thousands, points": ("\n".join(["hours", *map(european, X)]), [], PLAIN),
    "title": (table("Failure log, 2021\n\nid,hours", "u{i},{x}"), [], PLAIN),
    "title, one column": (table("Failure log\nhours", "{x}"), [], PLAIN),
    "preamble": (table("Exported,2024-01-31\n\nid,hours", "u{i},{x}"), [], PLAIN),
    "empty rows": (table("id,hours\n,", "u{i},{x}\n"), [], PLAIN),
    "no header": (table("", "{i},{x}"), ["--column", "2"], PLAIN),
    "row numbers": (table(",hours", "{i},{x}"), [], PLAIN),
    "old line ends": (table("hours", "{x}", "\r"), [], PLAIN),
    "windows line ends": (table("hours", "{x}", "\r\n"), [], PLAIN),
    "other case": (table("id, HOURS ", "{i}, {x} "), HOURS, PLAIN),
    "yes/no": (flags("Yes", "no"), ["--event", "status"], CENSORED),
    "TRUE/FALSE": (flags("TRUE", "FALSE"), ["--event", "status"], CENSORED),
    "1/2": (flags(2, 1), ["--event", "status", "--failure", "2"], CENSORED),
    **{
        form: (dates(form), ["--times"], GAPS)
        for form in (
            "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y 1:30 PM", "%d-%b-%y", "%B %d, %Y", "%Y%m%d",
            "%Y-%m-%dT12:00:00.5+02:00",
        )
    },
}  # fmt: skip


@pytest.fixture
def run(tmp_path, capsys):
    def call(content, *arguments):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        status = main([str(path), *arguments])
        return status, *capsys.readouterr()

    return call


def assert_same(output, expected):
    [row] = json.loads(output)
    assert (row["test"], row["n"], row["method"]) == (
        "omnibus",
        expected.n_samples_,
        expected.method_,
    )
    assert (row["pvalue"], row["rate"]) == pytest.approx((expected.pvalue_, expected.rate_))


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(form, run):
    content, arguments, expected = FORMS[form]
    status, output, errors = run(content, "--json", *arguments)
    assert status == 0, errors
    assert_same(output, expected)


@pytest.mark.slow
def test_installed_command_reads_a_workbook_and_standard_input(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Failure log"],
        [],
        ["when", "hours", "failed"],
        *zip(DATES, X, EVENT.tolist(), strict=True),
    ]:
        book.active.append(list(row))
    book.save(tmp_path / "log.xlsx")
    for arguments, expected in ((["--event", "failed"], CENSORED), (["--times"], GAPS)):
        assert_same(
            subprocess.check_output([COMMAND, tmp_path / "log.xlsx", "--json", *arguments]),
            expected,
        )
    assert_same(
        subprocess.check_output([COMMAND, "-", "--json"], input=table("", "{x}").encode()), PLAIN
    )


@pytest.mark.slow
def test_example_prints_every_test():
    output = subprocess.check_output(
        [sys.executable, "-m", "expgof", "--example", "coal", "--all", "--details"], text=True
    )
    assert [name for name in ALL if f"\n{name} " not in output] == []
    for part in ("Not exponential", "0.00469 a day", "Distance", "hazard is falling"):
        assert part in output


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_does_not_import_the_heavy_libraries(option):
    command = [sys.executable, "-X", "importtime", "-m", "expgof", option]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "expgof" in done.stdout
    assert "sklearn" not in done.stderr
    assert "numpy" not in done.stderr


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("a,b\n1,2.5\n3,4.5\n", [], "--column"),
        ('x\n"1,234"\n"2,500"\n', [], "--decimal"),
        ("x;y\n1.234;a\n987;b\n", [], "--decimal"),
        ("450,1\n460,0\n1150,1\n", [], "--delimiter"),
        ("d\n01/02/2024\n03/04/2024\n05/06/2024\n", ["--times"], "--date-order"),
        ("d\n13/02/30\n14/04/75\n15/06/99\n", ["--times"], "century"),
        ("d\n2024-01-31\n2024-02-30\n2024-03-01\n", ["--times"], "line 3"),
        ("d\n2024-01-31\n2024-02-03\n2024-03-01\n", [], "--times"),
        ("x\n1\n\n2\nabc\n4\n", [], "line 5: 'abc'"),
        ("x\nabc\n1\n2\n4\n", [], "line 2"),
        ("x\n<0.5\n1\n2\n4\n", [], "line 2"),
        ("12x\n1\n2\n4\n", [], "line 1"),
        ("x\n1.5\n2,5\n3.5\n", [], "line 3"),
        ("x\n1\n-2\n3\n", [], "line 3"),
        ("x\n1\ninf\n3\n", [], "line 3"),
        ("id,x\na,1\nb,1,234\nc,5\nd,6\n", [], "line 3 has 3"),
        ("id,x\na,1\nb,2\nTotal,3\n", [], "line 4"),
        ('id,x\na,1\n"b,2\nc,3\n', [], "line 3"),
        ("t,s\n1.5,1\n2.5,2\n", ["--event", "s"], "--failure"),
        ("x\n1\n2\n", ["--column", "y"], "columns are 'x'"),
        ("x\n1\n", [], "at least 2"),
        ("x\n1\n2\n", ["--test", "gnii"], "gini"),
        ("x\n1\n2\n", ["--alpha", "5"], "--alpha"),
        ("x\n1\n2\n", ["--loc", "low"], "--loc"),
        ("x\n1\n2\n", ["--frobnicate"], "--frobnicate"),
        ("", [], "empty"),
        ("x\n", [], "no numbers"),
        (b"\x00\x01\x02\x00\x00\xff" * 9, [], "not text"),
        (b"PK\x03\x04broken", [], "workbook"),
    ],
)
def test_bad_input_gets_one_line(run, content, arguments, message):
    status, output, errors = run(content, *arguments)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_options_settle_ambiguity(run):
    def rate(*arguments):
        return json.loads(run(*arguments, "--json", "--resolution", "none")[1])[0]["rate"]

    assert rate('x\n"1,234"\n"2,766"\n', "--decimal", ",") == pytest.approx(1 / 2)
    assert rate('x\n"1,234"\n"2,766"\n', "--decimal", ".") == pytest.approx(1 / 2000)
    days = "d\n01/01/2024\n01/02/2024\n01/05/2024\n"
    assert rate(days, "--times", "--date-order", "mdy") == pytest.approx(2 / 4)
    assert rate(days, "--times", "--date-order", "dmy", "--unit", "hours") == pytest.approx(
        2 / 121 / 24
    )


def test_missing_cells_are_counted(run):
    content = table("id,hours\nv,NA\nw,", "u{i},{x}")
    assert "Omitted 2 rows" in run(content)[1]
    assert json.loads(run(content, "--json")[1])[0]["n_missing"] == 2


def test_groups_are_adjusted_and_small_ones_listed(run):
    content = table("site,hours\nlone,5", "\x1b[31mred,{x}") + "".join(
        f"far,{x + 900}\n" for x in X
    )
    status, output, _ = run(content, "--by", "site", "--json", "--check")
    lone, red, far = json.loads(output, parse_constant=pytest.fail)
    assert status == 1
    assert (lone["group"], lone["pvalue"]) == ("lone", None)
    assert red["pvalue"] == pytest.approx(PLAIN.pvalue_)
    assert far["adjusted_pvalue"] == 2 * far["pvalue"]
    text = run(content, "--by", "site")[1]
    assert "\x1b" not in text
    assert "at least 2" in text


def test_check_sets_the_status(run):
    shifted = "\n".join(map(str, X + 900))
    assert run(shifted)[0] == 0
    assert run(shifted, "--check")[0] == 1
    assert run(shifted, "--check", "--loc", "900")[0] == 0
    assert run(shifted, "--check", "--test", "ks", "--alpha", "1e-9")[0] == 2
    assert (
        run("\n".join(map(str, [0, *exponential(30)])), "--check", "--resolution", "none")[0] == 2
    )


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "status"), [(0, 0), (900, 1)])
def test_a_closed_pipe_leaves_the_status_alone(shift, status):
    reader, writer = os.pipe()
    os.close(reader)
    content = "\n".join(map(str, X + shift)).encode()
    with open(writer, "wb") as pipe:
        done = subprocess.run(
            [COMMAND, "-", "--check"], input=content, stdout=pipe, stderr=subprocess.PIPE
        )
    assert (done.returncode, done.stderr) == (status, b"")


def test_options_reach_the_tests(run):
    content = "t,from\n" + "".join(f"{np.ceil(x) + 5},{i % 5}\n" for i, x in enumerate(X))
    options = {"null": "asymptotic", "rate": 0.001, "resolution": 1, "rounding": "up"}
    arguments = [text for name, value in options.items() for text in (f"--{name}", str(value))]
    rows = json.loads(
        run(content, "--entry", "from", "--test", "ep", "--test", "ad", "--json", *arguments)[1]
    )
    for row, name in zip(rows, ("ep", "ad"), strict=True):
        assert (
            row["pvalue"]
            == expgof.get_test(name, **options).fit(np.ceil(X) + 5, entry=np.arange(60) % 5).pvalue_
        )
    assert len(json.loads(run(table("", "{x}"), "--all", "--json")[1])) == len(ALL)


@pytest.mark.slow
def test_plot_takes_names_as_text(run, tmp_path):
    assert run(table(r"$\bad$", "{x}"), "--plot", str(tmp_path / "page.png"))[0] == 0
    assert (tmp_path / "page.png").read_bytes().startswith(b"\x89PNG")


def test_list_and_missing_file(capsys, tmp_path):
    assert main(["--list"]) == 0
    assert capsys.readouterr().out.count("\n") == len(ALL) + 1
    assert main([str(tmp_path / "absent.csv")]) == 2
    assert "cannot read" in capsys.readouterr().err
