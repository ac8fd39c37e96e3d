"""Runs any subcommand, and prints or saves what it found."""

import importlib
import shlex
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from expgof import __version__
from expgof._cli.output import Row, are_censored, as_json
from expgof._cli.terminal import remark, width, write
from expgof._reporting.file_notes import for_the_command
from expgof._reporting.formatter import Formatter
from expgof._reporting.page import page_of
from expgof._reporting.readable import Reader
from expgof._reporting.report import Report
from expgof._utils.notes import Note

_TITLES = {
    "": "Test of exponentiality",
    "events": "Test of a Poisson process",
    "rate": "Bounds on a rate",
}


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
    """Save any figure and page, and print the rows or the report, with what was assumed."""
    worded = [for_the_command(each, outcome.formatter) for each in notes]
    report = replace(outcome.report, notes=[*outcome.report.notes, *worded])
    if report.table is not None:
        reader = Reader(outcome.formatter, by=args.by, is_censored=are_censored(outcome.rows))
        report.table = report.table.__expgof_for__(reader)
    if args.plot:
        _save_figure(outcome, args.plot)
    if args.report:
        _save_page(outcome, report, args)
    if args.json:
        _write_rows(outcome.rows, args)
        for text in dict.fromkeys(report.notes):
            remark(text)
    else:
        write(report.text(args.details, width()))


def _write_rows(rows: list[Row], args: Namespace) -> None:
    if args.command != "monitor":
        write(as_json(rows, 2))
        return
    # A stream's alarms come a line each.
    for row in rows:
        write(as_json(row))


def _save_figure(outcome: Outcome, target: str | BytesIO) -> list[str]:
    """Return the kinds of plot that the figure has."""
    if not outcome.figure:
        return []
    figures = importlib.import_module("expgof._cli.figures")
    figures.save(figure := outcome.figure(figures), target)
    return list(dict.fromkeys(filter(None, (ax.get_label() for ax in figure.axes))))


def _save_page(outcome: Outcome, report: Report, args: Namespace) -> None:
    figure: tuple[bytes, list[str]] | str
    try:
        kinds = _save_figure(outcome, image := BytesIO())
        figure = (image.getvalue(), kinds) if image.getvalue() else "There are no data to plot."
    except (ImportError, ValueError) as error:
        remark(figure := f"The report has no figures: {error}")
    source = {None: args.example or "the numbers given", "-": "standard input"}.get(args.file)
    subject = "Test of a distribution" if args.distribution else _TITLES[args.command]
    title = f"{subject}: {source or Path(args.file).name}"
    page = page_of(report, title, figure, shlex.join(["expgof", *args.words]), __version__)
    Path(args.report).write_text(page, encoding="utf-8")
