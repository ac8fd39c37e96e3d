"""Arguments and exit status. Nothing heavy is imported until there is work to do."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn, TextIO

from expgof import __version__
from expgof._utils.text import printable

BAD_INPUT = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = _parser().parse_args(argv)
        if not args.list and (args.file is None) == (args.example is None):
            raise ValueError("give either a FILE, - for standard input, or --example (see --help)")
        from expgof._cli.run import run

        text, notes, rejected = run(args)
        _write(text, sys.stdout)
        for note in notes:
            _write(f"expgof: {printable(note)}", sys.stderr)
        return int(args.check and rejected)
    except (ValueError, TypeError, OSError, ImportError) as error:
        _write(f"expgof: error: {printable(error)}", sys.stderr)
        return BAD_INPUT
    except Exception as error:  # Python's own status, 1, would read as a rejection.
        problem = "there is not enough memory" if isinstance(error, MemoryError) else repr(error)
        _write(f"expgof: error: {printable(problem)}", sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130


def _write(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        # The reader, such as head, has seen enough; keep Python's last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="expgof",
        description="Test whether data are exponential.",
        epilog="Exit status: 0, 1 for a rejection under --check, 2 for bad input or any failure.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="a text table, xlsx, gz, bz2 or xz; - reads stdin")
    add(
        "--example",
        choices=("coal", "aircondit", "aircondit7"),
        help="run all tests on sample data",
    )
    add("--list", action="store_true", help="list the tests")
    add("--version", action="version", version=f"expgof {__version__}")

    add = parser.add_argument_group("columns, by name or by position from 1").add_argument
    add("--column", metavar="COL", help="the values to test; date+time joins two")
    add("--event", metavar="COL", help="1 or yes for a failure, 0 or no for a censored time")
    add("--failure", metavar="VALUE", help="the value in --event that marks a failure, if another")
    add("--censored", metavar="COL", help="1 or yes for a censored time, 0 or no for a failure")
    add("--upper", metavar="COL", help="the upper edge of each value's interval; empty for none")
    add("--count", metavar="COL", help="how many units each row stands for")
    add("--strata", metavar="COL", help="one verdict over groups that have their own rates")
    add("--entry", metavar="COL", help="when each unit came under observation")
    add("--by", metavar="COL", help="test each group, with Holm-adjusted p-values")

    add("--where", action="append", type=lambda text: text.split("=", 1))
    parser.set_defaults(exposure=None, until=None)
    add = parser.add_argument_group("event times").add_argument
    add("--process", action="store_true", help="judge shape and order together: a Poisson process")
    add("--start", metavar="TIME", help="when observation began (default: the first event)")
    add("--end", metavar="TIME", help="when observation ended (default: the last event)")
    add("--times", action="store_true", help="the column holds event times or dates; test the gaps")
    add(
        "--unit",
        choices=("days", "hours", "minutes", "seconds"),
        help="of durations, and of gaps between dates (default for dates: days)",
    )

    add = parser.add_argument_group("the test").add_argument
    add("--test", action="append", metavar="NAME", help="repeatable (default: omnibus)")
    add("--all", action="store_true", help="every test; the verdict is still the omnibus test's")
    strategies = ("auto", "exact", "tabulated", "monte_carlo", "asymptotic", "pearson")
    add("--null", default="auto", choices=strategies, help="where p-values come from")
    add("--alpha", type=float, default=0.05, help="the significance level (default: 0.05)")
    add("--loc", type=_loc, default=0.0, help="the threshold that values start from, or 'estimate'")
    add("--drop-below", action="store_true", help="drop and count the rows below --loc")
    add("--scan", action="store_true", help="find the threshold from which values are exponential")
    add("--cutoff", type=float, help="values above it could not be observed")
    add("--rate", type=float, help="the rate, if the hypothesis fixes it")
    add("--resolution", type=_resolution, default="auto", help="recording step, 'auto' or 'none'")
    add("--rounding", default="unknown", choices=("unknown", "down", "nearest", "up"))

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="a list with one object for each group and test")
    add("--compare", action="store_true", help="fit other lifetime laws too, and rank them")
    add("--plot", metavar="FILE", help="save the diagnostic figure (png, pdf, svg)")
    add("--check", action="store_true", help="exit with 1 if exponentiality is rejected")

    add = parser.add_argument_group("for files that are ambiguous").add_argument
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="the order of day, month and year")
    add("--time-format", metavar="FORMAT", help="in strptime's codes, such as %%H%%M")
    add("--skip", type=int, default=0, metavar="N", help="leave out the first N lines")
    add("--delimiter", metavar="CHAR", help="one character, 'tab' or 'space'")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    return parser


def _loc(text: str) -> float | str:
    return text if text == "estimate" else _number(text, "'estimate'")


def _resolution(text: str) -> float | str | None:
    words = {"auto": "auto", "none": None}
    return words[text.lower()] if text.lower() in words else _number(text, "'auto' or 'none'")


def _number(text: str, words: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or {words}, not {text!r}") from None
