import gzip
import io
import json
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import CASES

from expgof import datasets

COAL = "days\n" + "".join(f"{gap:g}\n" for gap in datasets.load_coal())
DATES = np.datetime64("1851-03-15") + np.append(0, np.cumsum(datasets.load_coal())).astype(int)
STREAMS = "site;date\n" + "".join(f"a;{day}\nb;{day + 1}\n" for day in DATES)


def feed(monkeypatch, content, size):
    source = io.BytesIO(content)
    buffer = SimpleNamespace(read1=lambda limit: source.read(size))
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=buffer))


def alarms(command, line):
    return [json.loads(text) for text in command(f"monitor {line} --json")[1].splitlines()]


def test_a_file_of_gaps(command):
    Path("coal").write_text(COAL)
    status, output, _ = command("monitor coal --check --plot m.png")
    assert (status, Path("m.png").exists()) == (1, True)
    assert output.startswith("1 alarm in 190 gaps")
    assert "gap 134 (line 135): events come slower since about gap 124" in output
    assert command("monitor coal --check --run-length 1e30")[0] == 0


@pytest.mark.parametrize("size", [97, 10**6])
@pytest.mark.parametrize(
    ("content", "flags", "count"),
    [
        (COAL, "", 1),
        ("# a note\n" + COAL.replace("\n", "\r\n"), "", 1),
        (STREAMS, "--by site", 2),
        (STREAMS, "--where site=b", 1),
        ((CASES / "gauge.csv").read_text(), "", 1),
    ],
    ids=["gaps", "comment", "streams", "where", "stamps"],
)
def test_a_stream_reads_as_its_file(command, monkeypatch, content, flags, count, size):
    Path("data").write_bytes(content.encode())
    feed(monkeypatch, content.encode(), size)
    found = alarms(command, f"- {flags}")
    assert (found, len(found)) == (alarms(command, f"data {flags}"), count)


def test_a_stream_is_summed_up_in_the_words_of_its_file(command, monkeypatch):
    feed(monkeypatch, (CASES / "access.log").read_bytes(), 1000)
    assert command.says("monitor -") == command.says("monitor access.log")


def test_a_packed_stream(command, monkeypatch):
    feed(monkeypatch, gzip.compress(COAL.encode()), 100)
    assert alarms(command, "-")[0]["gap"] == 134


@pytest.mark.parametrize("size", [97, 10**6])
@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (COAL + "-3\n", "", "line 192: this gap is negative"),
        (COAL + "abc\n5\n", "", "line 192: 'abc'"),
        (STREAMS + "a;1900-01-01\n", "--by site", "line 384: this time is before"),
    ],
    ids=["negative", "text", "backwards"],
)
def test_a_bad_line_is_named_after_the_earlier_alarms(
    command, monkeypatch, content, flags, message, size
):
    feed(monkeypatch, content.encode(), size)
    status, output, errors = command(f"monitor - {flags}")
    assert (status, "gap 134" in output, message in errors) == (2, True, True), errors


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_an_alarm_comes_while_the_pipe_is_open_and_ctrl_c_is_quiet():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        [sys.executable, "-m", "expgof", "monitor", "-"], **pipes, text=True, preexec_fn=heed
    ) as child:
        child.stdin.write("".join(COAL.splitlines(keepends=True)[:135]))
        child.stdin.flush()
        assert child.stdout.readline().startswith("Alarm at gap 134")
        child.send_signal(signal.SIGINT)
        assert (child.wait(), child.stderr.read()) == (130, "")
