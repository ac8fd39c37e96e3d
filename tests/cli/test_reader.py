"""The reader takes a cell whole or refuses it."""

import bz2
import gzip
import json
import lzma
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import programs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, exponential

from expgof._cli import lifetimes as running
from expgof._cli.arguments import parse, read_options
from expgof._cli.main import main
from expgof._io import bulk, columns, source


@pytest.fixture
def command(capsys):
    def call(text):
        name, *arguments = text.split()
        status = main([str(CASES / name), *arguments])
        output, errors = capsys.readouterr()
        return status, output, " ".join((output + errors).split())

    return call


@pytest.mark.parametrize(
    ("arguments", "n", "mean"),
    [
        ("timedelta_gamma.csv --unit days", 60, 1.99964),
        ("remark_two_lines.csv", 30, 127.694),
        ("two_parts_padded.csv.xz", 60, 90.7193),
        ("mixed_units.csv", 40, 59.175),
        *(
            (f"{name} --times", 39, 0.23947)
            for name in ("zone_name.csv", "syslog.txt", "narrow_space.csv", "compact_iso.csv")
        ),
        ("year_first.csv --times --date-order ymd", None, 3.9912),
        ("hhmm.csv --times --time-format %H%M", None, 23.077),
        ("ditto_marks.tsv", 40, 114.206),
        ("durations.xlsx --unit hours", 40, 114.206),
        ("censored_column.csv --censored censored", 53, None),
        ("hms_durations.csv", 25, 113.0),
        ("clock_past_midnight.csv --times", 59, 1768.08),
        ("date_and_time.csv --column date+time --times", 99, None),
        ("date_and_time.csv --column date+time --times --strata date --unit seconds", 96, 113.0),
        ("date_and_time.csv --column time --times --strata date", 96, 113.0),
        *(
            (name, 25, 113.0)
            for name in (
                "prose_header.dat --column 2",
                "aligned_text.dat --column hours",
                "aligned_text.dat",
                "comment_inside.txt",
                "plain.csv.gz",
            )
        ),
        ("dashed_rule_two.dat --column hours --event failed", 18, 25 * 113 / 18),
        ("below_threshold.csv --loc 1.3 --drop-below", 21, None),
        ("inspections.csv --column from --upper to --count count", 100, None),
    ],
)
def test_files_are_read_whole(command, arguments, n, mean):
    status, output, text = command(f"{arguments} --json --resolution none")
    assert status == 0, text
    [row] = json.loads(output)
    assert n in (None, row["n"])
    assert mean is None or row["mean"] == pytest.approx(mean, rel=5e-5)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("year_first.csv --times", 2, "or ymd"),
        ("day_32.csv --times", 2, "line 22"),
        ("stray_quotes.csv", 2, "line 7"),
        (
            "second_part_damaged.csv.bz2",
            2,
            "second_part_damaged.csv.bz2: the packed file is damaged",
        ),
        ("formulas.xlsx", 2, "no stored value"),
        ("censored_column.csv --event censored", 2, "--censored"),
        ("date_and_time.csv --times", 2, "date+time"),
        ("below_threshold.csv --loc 1.3", 2, "--drop-below"),
        ("upper_cutoff.csv --cutoff 2", 2, "line "),
        ("hhmm.csv --times", 0, "look like clock times"),
        ("clock_past_midnight.csv --times", 0, "pass midnight 1 time"),
        ("pandas_series_noindex.csv", 0, "may be the header"),
        ("count_column.csv --column hours --event state", 0, "give it as --count"),
        (
            "count_column.csv --column hours --event state --count count --check",
            1,
            "Not exponential",
        ),
        ("censored_column.csv --censored censored", 0, "53 failures ('no')"),
        ("cp1250.csv --by 2", 0, "Plzeň"),
        ("hidden_and_merged.xlsx --by pump", 0, "With --strata pump"),
        ("below_threshold.csv --loc 1.3 --drop-below", 0, "Dropped 19 rows"),
        ("timedelta_gamma.csv --check --compare", 1, "log-likelihood"),
        ("unlucky_draw.csv --check", 0, "Consistent"),
        ("decimal_year.csv --times --check --process", 0, "Consistent"),
        ("frames_2dp.csv --check --resolution 0.0333333", 0, "steps of 0.0333"),
        ("dead_time_ticks.csv --times --loc estimate --check --details", 0, "Order"),
        ("upper_cutoff.csv --cutoff 2.5 --check", 0, "Consistent"),
        ("upper_cutoff.csv --scan", 0, "The data look exponential from"),
    ],
)
def test_what_the_command_says(command, arguments, status, words):
    found, _, text = command(arguments)
    assert (found, words in text) == (status, True), text


def read(tmp_path, content, *arguments):
    path = tmp_path / "data"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return columns.read_file(read_options(parse([str(path), *arguments])), [])


START = datetime(2023, 10, 13, 8)
BERLIN = ZoneInfo("Europe/Berlin")


def stamp(form, zone=None):
    def write(seconds):
        moment = START + timedelta(seconds=seconds)
        return format(
            moment.replace(tzinfo=ZoneInfo("UTC")).astimezone(zone) if zone else moment, form
        )

    return write, ["--times"]


WRITERS = {
    "number": (str, []),
    "clock": (lambda s: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}", []),
    "python": (lambda s: str(timedelta(seconds=s)), []),
    "pandas": (lambda s: f"{s // 86400} days {timedelta(seconds=s % 86400)}", []),
    "iso duration": (lambda s: f"PT{s // 60}M{s % 60}S", []),
    "terms": (lambda s: f"{s // 60} min {s % 60} s", ["--unit", "seconds"]),
    "iso": stamp("%Y-%m-%d %H:%M:%S"),
    "american": stamp("%b %d, %Y %I:%M:%S %p"),
    "syslog": stamp("%b %d %H:%M:%S"),
    "apache": stamp("[%d/%b/%Y:%H:%M:%S %z]", BERLIN),
    "zone names": stamp("%a %b %d %H:%M:%S %Z %Y", BERLIN),
    "region": stamp("%d.%m.%Y %H:%M:%S%z[Europe/Berlin]", BERLIN),
}
LAYOUTS = {
    "csv": lambda rows: [f'{a},"{b}",{c}' for a, b, c in rows],
    "semicolons": lambda rows: [";".join(row) for row in rows],
    "tabs": lambda rows: ["\t".join(row) for row in rows],
    "spaces": lambda rows: [" ".join(row) for row in rows],
    "aligned": lambda rows: [
        f"{a:>4}  {b:>45}   {c + ' x' * (len(a) % 2):<9}".replace("note x", "note")
        for a, b, c in rows
    ],
    "markdown": lambda rows: [
        f"| {' | '.join(row)} |" for row in [rows[0], ["---"] * 3, *rows[1:]]
    ],
    "one column": lambda rows: [b for _, b, _ in rows],
}


@pytest.mark.slow
@settings(max_examples=250)
@given(
    seed=st.integers(0, 1000),
    writer=st.sampled_from(list(WRITERS)),
    layout=st.sampled_from(list(LAYOUTS)),
    preamble=st.sampled_from(
        [[], ["# run 2"], ["Survey of 25 pumps, over 2 years at one site.", ""]]
    ),
    pack=st.sampled_from([bytes, gzip.compress, bz2.compress, lzma.compress]),
    encoding=st.sampled_from(["utf-8", "utf-16", "utf-8-sig"]),
)
def test_a_table_in_any_form_reads_back_the_same(
    tmp_path_factory, seed, writer, layout, preamble, pack, encoding
):
    seconds = np.cumsum(np.ceil(2e5 * exponential(14, seed=seed))).astype(int).tolist()
    write, arguments = WRITERS[writer]
    rows = [["id", "value", "note"], *([str(i), write(s), "ok"] for i, s in enumerate(seconds))]
    content = pack("\r\n".join(preamble + LAYOUTS[layout](rows)).encode(encoding))
    values = read(tmp_path_factory.getbasetemp(), content, *arguments).values
    gaps = np.diff(values) / (np.timedelta64(1, "s") if values.dtype.kind == "M" else 1)
    assert gaps == pytest.approx(np.diff(seconds))


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("t\n1:20\n3:45\n0:07\n", [], "%H:%M.*%M:%S"),
        ("t\n00:01:20\n45\n00:03:10\n", [], "line 3"),
        ("t\n3 km\n4 mi\n5 km\n", [], "line 3"),
        ("t,unit\n3,s\n4,min\n9,s\n", [], r"--column 1\+2"),
        ("t\n2024-01-31\n13/02/2024\n2024-03-01\n", ["--times"], "line 3"),
        ("t\n2024-01-31 10:00 IST\n2024-02-01 10:00 GMT\n", ["--times"], "zone"),
        ("size,t\n3.5,<5\n4.5,>9\n2.5,~7\n", [], "--column"),
        ("id,name\n1,a\n2,b\n3,c\n", [], "line 2"),
        ("x\n1.5\n" + "1," * 50_000 + "x\n2.5\n3.5\n4\n5\n", [], "line 3"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_doubt_is_refused(tmp_path, content, arguments, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content, *arguments)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Łódź Kraków", "cp1250"),
        ("Győr Gödöllő", "cp1250"),
        ("Москва Казань", "cp1251"),
        ("İzmir Muğla", "cp1254"),
        ("Søren José", "cp1252"),
    ],
)
def test_code_pages(tmp_path, names, encoding):
    content = "t,site\n" + "".join(f"{k}.5,{name}\n" for k, name in enumerate(names.split() * 3))
    assert (
        read(tmp_path, content.encode(encoding), "--by", "site").labels["by"].distinct()
        == names.split()
    )


FLAWS = [
    "", "7,NA,u", "7,1,234,u", "7,abc,u", "# note", "// 7,2.5,u", '7,2.5,"u', "7,2.000,u", "7,,u",
    "7,2,min", "---", "Total,5,u", "7,2023-02-30 00:00:00,u", "7,2023-10-13 25:00:00,u",
    "7,1e999,u",
]  # fmt: skip


@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize("write", [str, lambda s: s / 7, WRITERS["iso"][0]], ids=range(3))
def test_the_same_rows_give_the_same_values_at_any_length(tmp_path, monkeypatch, flaw, write):
    lines = ["id,t,unit", *(f"{i},{write(977 * i % 9973)},s" for i in range(3200))]
    content = "\n".join(filter(None, [*lines[:3100], flaw, *lines[3100:]]))

    def outcome():
        try:
            found = read(tmp_path, content, *["--times"] * (write is WRITERS["iso"][0]))
        except ValueError as error:
            return str(error)
        return str(found.values.tolist()), list(found.lines), isinstance(found.lines, range)

    quick = outcome()
    monkeypatch.setattr(bulk, "_MOST_SHAPES", 0)
    assert quick[:2] == outcome()[:2]
    assert flaw or quick[2]


@pytest.mark.parametrize("has_pyarrow", [False, True])
def test_both_parsers_read_every_digit(tmp_path, monkeypatch, has_pyarrow):
    if not has_pyarrow:
        monkeypatch.setattr(bulk, "_arrow_csv", lambda: None)
    x = exponential(60_000) ** 3
    found = read(tmp_path, "".join(f'"{i}",{value}\n' for i, value in enumerate(x)))
    assert (found.values.tolist(), found.lines) == (x.tolist(), range(1, 60_001))


def test_long_files_keep_their_zone_and_name_an_impossible_date(tmp_path):
    moments = [
        START.replace(tzinfo=BERLIN) + timedelta(hours=k, milliseconds=7) for k in range(5000)
    ]
    rows = [moment.isoformat() for moment in moments]
    found = read(tmp_path, "\n".join(rows), "--times")
    assert found.values.astype(int).tolist() == [round(1e6 * m.timestamp()) for m in moments]
    assert (found.column.zone[1].tolist(), type(found.lines)) == ([7200, 3600, 7200], range)
    rows[4000] = "2024-02-30" + rows[4000][10:]
    with pytest.raises(ValueError, match="data: line 4001"):
        read(tmp_path, "\n".join(rows), "--times")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_archives_are_read_whole_or_not_at_all(tmp_path, pack):
    first, second = pack(b"1.5\n" * 5), pack(b"2.5\n" * 5)
    assert len(read(tmp_path, first + bytes(4) + second + bytes(8)).values) == 10
    for damaged in (second[:-5], b"x" + second[1:], second[:12] + b"xx" + second[14:]):
        with pytest.raises(ValueError, match="damaged in its part 2"):
            read(tmp_path, first + damaged)


@pytest.mark.parametrize("remark", ["a\n# b", "a\n\n---\nb", "1, 2, 3\nand 4", 'a ""b""\n5,x,y'])
def test_quoted_cells_may_span_lines(tmp_path, remark):
    content = "unit,remark,hours\n" + "".join(f'A,"{remark}",{k}.5\n' for k in range(6))
    assert read(tmp_path, content).values.tolist() == [k + 0.5 for k in range(6)]


def test_a_column_may_say_that_equal_edges_are_censored(tmp_path):
    content = "from,to,status\n5,5,Left\n6,9,Interval\n7,7,Failed\n8,8,Right\n"
    found = read(tmp_path, content, "--column", "from", "--upper", "to")
    assert found.values.tolist() == [0, 6, 7, 8]
    assert found.auxiliary["upper"].tolist() == [5, 9, 7, np.inf]
    with pytest.raises(ValueError, match=r"line 2.*left-censored"):
        read(tmp_path, content, "--column", "from")


def test_where_picks_rows(tmp_path):
    content = "t,site,size\n1.5,A,1\n2.5,b,1.0\n3.5,c,1\n4.5,a,2\n"
    picks = ["--column", "t", "--where", "site=a", "--where", "site=B", "--where", "size=1"]
    assert read(tmp_path, content, *picks).values.tolist() == [1.5, 2.5]
    with pytest.raises(ValueError, match="no row with 'd' in column 'site', which holds 'A'"):
        read(tmp_path, content, "--column", "t", "--where", "site=d")


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    with pytest.raises(ValueError, match="limit of 1 MB"):
        read(tmp_path, gzip.compress(b"1.5\n" * 2**20))
    monkeypatch.setattr(source, "MAX_LINE", 1000)
    with pytest.raises(ValueError, match="line is longer"):
        read(tmp_path, "1\n" + "2 " * 1000 + "\n3\n")
    assert len(read(tmp_path, "t,note\n1.5,a\n2.5,b\n").values) == 2


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("two\nlines")])
def test_any_failure_is_one_line_and_status_2(monkeypatch, capsys, error):
    def fail(args):
        raise error

    monkeypatch.setattr(running, "run", fail)
    assert main(["--example", "coal", "--check"]) == 2
    assert capsys.readouterr().err.count("\n") == 1


@pytest.mark.slow
def test_order_is_reported_and_decides_only_under_process(tmp_path, capsys):
    path, gaps = tmp_path / "times", programs.values(39)
    path.write_text("\n".join(map(str, np.cumsum(np.r_[np.sort(gaps[:30]), gaps[30:]]))))
    assert main([str(path), "--times", "--check", "--json", "--start", "0"]) == 0
    [row] = json.loads(capsys.readouterr().out)
    assert (row["test"], row["n"], row["order_pvalue"] < 1e-3) == ("omnibus", 39, True)
    assert (
        main([str(path), "--times", "--check", "--process", "--plot", str(tmp_path / "p.png")]) == 1
    )
    assert "Not a Poisson process" in capsys.readouterr().out


def test_times_of_day_out_of_order_are_refused(tmp_path, capsys):
    (tmp_path / "times").write_text("t\n10:00:00\n12:00:00\n11:00:00\n13:00:00\n")
    assert main([str(tmp_path / "times"), "--times"]) == 2
    assert "line 4: '11:00:00' in column 't' is out of order" in capsys.readouterr().err
