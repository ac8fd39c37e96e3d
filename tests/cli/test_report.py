import base64
import html
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import CASES, exponential

FLEET = "fleet.csv --column hours --event failed"


def page():
    return Path("out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "line",
    [
        "--example aircondit",
        "--example aircondit --compare",
        f"{FLEET} --by pump",
        "events gauge.csv --forecast 30d",
        f"events {FLEET} --strata pump",
        "rate gauge.csv",
        f"rate {FLEET} --by pump",
        "rate --failures 0 --exposure 800",
    ],
)
@pytest.mark.slow
def test_the_page_holds_what_is_printed_a_figure_and_the_command(command, line):
    printed = command(f"{line} --report out.html")[1]
    assert printed == command(line)[1]
    shown = " ".join(html.unescape(re.sub("<[^>]*>", " ", re.sub("</?span>", "", page()))).split())
    for sentence in " ".join(printed.partition("\n\n")[0].split()).split(". "):
        assert sentence in shown
    assert re.search("expgof .*--report out.html", shown)
    [image] = re.findall('src="data:image/png;base64,(.*?)"', page())
    assert base64.b64decode(image).startswith(b"\x89PNG")
    assert not re.search(r"https?://|<script|<link|url\(", page())


def test_labels_and_file_names_stay_text(command):
    labels = ["<script>a</script>", "$\\x$<img src=x>"]
    rows = "".join(f"{labels[i % 2]},{x}\n" for i, x in enumerate(exponential(60)))
    Path("a&b.csv").write_text("k,<i>t\n" + rows)
    command.says("a&b.csv --by k --report out.html")
    assert "&lt;script&gt;" in page()
    assert not re.search("<script|<img src=x|<i>|a&b", page())


@pytest.mark.parametrize("flag", ["--report", "--plot"])
def test_no_input_is_overwritten(command, flag):
    Path("data").write_text(text := (CASES / "gauge.csv").read_text())
    os.link("data", "same")
    for line in (
        "events data {} ./data",
        "events data {} same",
        "events gauge.csv --outages data {} data",
    ):
        assert "would overwrite the input" in command.refuses(line.format(flag))
    assert Path("data").read_text() == text


def test_a_figure_that_cannot_be_drawn_is_explained(command):
    rows = "".join(f"{i % 30},{x}\n" for i, x in enumerate(exponential(300)))
    Path("data").write_text("k,t\n" + rows)
    assert "24 groups at most" in command("data --by k --report out.html")[2]
    assert "24 groups at most" in page()


@pytest.mark.slow
def test_without_matplotlib_the_page_says_so(command):
    program = (
        "import sys; sys.modules['matplotlib'] = None; from expgof._cli.main import main;"
        "sys.exit(main(['--example', 'coal', '--report', 'out.html']))"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
    assert "no figures" in page()
    assert "expgof[plot]" in page()
    assert "Not exponential" in page()


@pytest.mark.parametrize(
    ("line", "are_failures"),
    [
        ("events access.log", False),
        ("rate access.log", False),
        ("events gauge.csv --intensity power_law --start 1990-01-01", False),
        ("--example coal", False),
        (f"events {FLEET} --strata pump", True),
        ("events work_orders.csv --column failed_at --strata asset", True),
        ("rate --failures 3 --exposure 800", True),
    ],
)
def test_only_failures_have_an_mtbf(command, line, are_failures):
    assert bool(re.search("MTBF|wear|failure", command.says(line))) == are_failures


@pytest.mark.slow
@pytest.mark.parametrize(
    "line", ["events access.log", "rate access.log", "events gauge.csv", "events --example coal"]
)
def test_a_report_has_one_unit_of_time(command, line):
    text = command.says(line).replace("Over whole days", "")
    units = re.findall(r"\b(millisecond|second|minute|hour|day|year)s?\b", text)
    assert len(set(units)) == 1


@pytest.mark.parametrize(
    ("line", "titles"),
    [
        ("--example aircondit", ["Q-Q plot", "Survival", "Mean residual life"]),
        (f"rate {FLEET} --by pump", ["Estimate and bounds"]),
    ],
)
def test_each_plot_has_its_caption(command, line, titles):
    command(f"{line} --report r.html")
    [captions] = re.findall("<figcaption>.*</figcaption>", Path("r.html").read_text())
    assert all(f"<b>{title}.</b>" in captions for title in titles)


def test_a_table_of_groups_has_words_for_headings(command):
    command(f"rate {FLEET} --by pump --report r.html")
    headings = re.findall("<th>(.*?)</th>", Path("r.html").read_text())
    assert headings[:4] == ["pump", "failures", "time observed (hours)", "MTBF (hours)"]
    assert not any("_" in each for each in headings)


def write_lifetimes():
    rng = np.random.default_rng(1)
    hours, ends = np.ceil(200 * rng.weibull(1.6, 150)), rng.integers(100, 600, 150)
    sites = np.resize(["northern depot", "southern depot", "harbour"], 150)
    rows = zip(np.minimum(hours, ends), 1 * (hours <= ends), sites, strict=True)
    Path("life.csv").write_text(
        "hours,failed,site\n" + "".join("{:g},{},{}\n".format(*r) for r in rows)
    )
    return "life.csv --column hours --event failed"


def test_a_comparison_says_each_note_once_and_names_in_words(command):
    text = command.says(f"{write_lifetimes()} --compare")
    assert text.count("Rounding to steps") == text.count("steps of 1 hour") == 1
    assert "generalised Pareto" in text
    assert "_" not in text


def test_a_table_explains_only_what_it_shows(command):
    text = command.says(f"{write_lifetimes()} --by site")
    assert "site failures mean" in text
    assert "In brackets" not in text


def test_a_wide_table_goes_on_below_with_every_cell(command):
    line = f"rate {write_lifetimes()} --by site --demonstrate 100 --forecast 1000"
    lines = command(line)[1].splitlines()
    assert max(map(len, lines)) <= 100
    cells = " ".join(each for each in lines if each.startswith("harbour"))
    row = next(row for row in command.rows(line) if row["group"] == "harbour")
    assert cells.count("harbour") == 2
    assert f"({row['forecast_low']} to {row['forecast_high']})" in cells
    assert f"{row['ratio']:.2g}" in cells


@pytest.mark.parametrize("flags", ["--plot p.png", "--compare", "--report r.html", "--loc 0.5"])
def test_advice_that_was_followed_is_not_given_again(command, flags):
    np.savetxt("x.txt", np.random.default_rng(0).lognormal(0, 2, 100) + 5 * ("loc" in flags))
    flag = "--plot" if "report" in flags else flags.split()[0]
    assert flag in command.says("x.txt")
    assert flag not in command.says(f"x.txt {flags}")


def test_a_verdict_on_groups_is_a_bound_if_its_row_is(command):
    np.savetxt(
        "x.csv",
        np.c_[np.linspace(5, 6, 100) ** 1.01, np.arange(100) % 2],
        "%.6f",
        ",",
        header="x,g",
        comments="",
    )
    assert "(p < " in command.says("x.csv --column x --by g --test ks").split("allowing")[0]


def test_warnings_and_the_horizon_stand_above_the_table(command):
    command.says(f"rate {write_lifetimes()} --by site --forecast 1000 --report r.html")
    above = Path("r.html").read_text().split("<table>")[0]
    assert "for the next 1,000 hours" in above
    assert "Warning: in harbour" in above
