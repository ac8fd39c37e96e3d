"""Runs any subcommand, and prints or saves what it found."""

import importlib
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from expgof._cli.output import Row, as_json
from expgof._cli.terminal import remark, width, write
from expgof._reporting.file_notes import for_the_command
from expgof._reporting.formatter import Formatter
from expgof._reporting.report import Report
from expgof._utils.notes import Note


class Outcome(NamedTuple):
    """What a subcommand found."""

    report: Report
    #: The same for programs.
    rows: list[Row]
    #: Whether --check is to fail.
    fails: bool = False
    #: Given the module `figures`, which needs matplotlib, it returns the figure.
    figure: Callable[[Any], Any] | None = None
    formatter: Formatter = Formatter()


def finish(outcome: Outcome, notes: list[Note], args: Namespace) -> None:
    """Save the figure, and print the rows or the report, with what was dropped or assumed."""
    worded = [for_the_command(each, outcome.formatter) for each in notes]
    report = replace(outcome.report, notes=[*outcome.report.notes, *worded])
    if args.plot and outcome.figure:
        figures = importlib.import_module("expgof._cli.figures")
        figures.save(outcome.figure(figures), args.plot)
    if not args.json:
        write(report.text(args.details, width()))
        return
    # A stream's alarms come a line each.
    for text in (
        map(as_json, outcome.rows) if args.command == "monitor" else [as_json(outcome.rows, 2)]
    ):
        write(text)
    for text in dict.fromkeys(report.notes):
        remark(text)
