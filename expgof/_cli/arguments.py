"""The flags of the command and of its subcommands. Nothing heavy is imported here."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

from expgof import __version__
from expgof._io.options import Condition, ReadOptions

_Add = Callable[..., Any]
_STATUS = "Exit status: 0, 1 for {} under --check, 2 for bad input or any failure."
_OTHERS = """other commands, each with its own --help:
  expgof events FILE   a log of events or counts: is it a Poisson process?
  expgof rate [FILE]   bounds on a rate or an MTBF, even with no failure
  expgof monitor FILE  alarms when a stream of events changes

"""
# What a flag means in a command that lacks it.
_DEFAULTS: dict[str, Any] = {
    "label": "start", "alpha": 0.05, "loc": 0.0,
    "null": "auto", "resolution": "auto", "rounding": "unknown",
    **dict.fromkeys((
        "all", "compare", "distinct", "gaps", "details",
        "drop_below", "list", "process", "scan", "times",
    ), False),
    **dict.fromkeys((
        "censored", "count", "cutoff", "end", "entry", "event", "example", "exposure", "failure",
        "intensity", "outages", "period", "plot", "rate", "start", "strata", "test", "units",
        "until", "upper", "windows", "forecast", "report", "share_exposure", "distribution",
    )),
}  # fmt: skip
_ROLES = (
    "column", "event", "censored", "entry", "upper", "count", "by", "strata", "exposure", "until",
)  # fmt: skip
_READER_FLAGS = (
    "failure", "loc", "unit", "decimal", "date_order", "time_format", "year", "skip", "delimiter",
    "encoding", "sheet",
)  # fmt: skip
# Each flag, and those that it cannot go with.
_CONFLICTS = {
    "": {
        "times": "event censored entry upper count cutoff drop_below scan",
        "scan": "event censored entry upper count strata by cutoff rate compare all loc",
        "compare": "strata rate",
        "distribution": "strata rate compare times scan all null",
        "plot": "strata",
        "all": "test",
        "list": "report",
    },
    "any": {
        "example": "column event censored entry upper count by strata drop_below start end where "
        "exposure until outages units windows entry gaps distinct share_exposure decimal "
        "date_order time_format year delimiter encoding sheet",
        "censored": "event failure",
        "exposure": "event censored until outages start end units entry",
        "until": "event censored entry",
        "windows": "units",
        "gaps": "count entry until distinct windows start units",
    },
}
_UNSET = {"loc": 0, "null": "auto"}
_NEEDS = {
    "": {"failure": "event", "process": "times", "start": "times", "end": "times"},
    "events": {
        "failure": "event",
        "exposure": "count",
        "units": "strata start end",
        "windows": "strata",
    },
    "rate": {"failure": "event", "units": "strata start end", "windows": "strata"},
}


class _Once(argparse.Action):
    """Stores a value. A second, different one would silently replace it, and so is refused."""

    def __call__(self, parser: Any, args: Any, value: Any, name: str | None = None) -> None:
        if name and args.given.setdefault(self.dest, value) != value:
            parser.error(f"{name} is given twice; give it once, and run again for the other")
        setattr(args, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see --help)")


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Return the arguments, checked. A file that is named like a subcommand wins."""
    command = words[0] if words and words[0] in _COMMANDS and not os.path.isfile(words[0]) else ""
    description, add_flags = _COMMANDS[command]
    parser = _Parser(
        prog=f"expgof {command}".strip(),
        usage="%(prog)s " + ("[FILE]" if command == "rate" else "FILE") + " [options]",
        description=description,
        epilog=("" if command else _OTHERS) + _STATUS.format(_CHECKED.get(command, "a rejection")),
        formatter_class=partial(argparse.RawDescriptionHelpFormatter, max_help_position=29),
        allow_abbrev=False,
    )
    parser.register("action", None, _Once)
    parser.set_defaults(command=command, words=list(words), given={}, **_DEFAULTS)
    kinds = "a table, web log, xlsx, gz, bz2 or xz; - is stdin"
    parser.add_argument("file", nargs="?", metavar="FILE", help=kinds)
    add_flags(parser)
    # A subcommand shows one flag of the reader, which needs no heading.
    group = parser if command else parser.add_argument_group("reading the file")
    _add_reader_flags(group.add_argument, bool(command))
    args = parser.parse_args(words[bool(command) :])
    switches = [name for name, value in vars(args).items() if value is True or name == "where"]
    args.given |= {k: v for k in switches if (v := getattr(args, k)) != parser.get_default(k)}
    _check(args)
    return args


def flag(name: str) -> str:
    """Return the flag of an argument."""
    return "--" + name.replace("_", "-")


def _check(args: argparse.Namespace) -> None:
    if not (args.list or args.command == "rate") and _is_set(args, "file") == _is_set(
        args, "example"
    ):
        others = "" if args.command == "monitor" else " or --example"
        raise ValueError(f"give either a FILE, - for standard input{others} (see --help)")
    _check_pairs(args)
    _check_outputs(args)
    if args.drop_below and args.loc == "estimate":
        raise ValueError("--drop-below needs a number as --loc.")
    if args.skip < 0:
        raise ValueError("--skip must not be negative.")
    if not 0 < args.alpha < 1:
        raise ValueError(f"--alpha must be strictly between 0 and 1; got {args.alpha:g}.")


def _check_pairs(args: argparse.Namespace) -> None:
    for name, other in _pairs(_CONFLICTS["any"]) + _pairs(_CONFLICTS.get(args.command, {})):
        if _is_set(args, name) and _is_set(args, other):
            raise ValueError(f"{flag(name)} cannot go with {flag(other)}; leave one out.")
    for name, other in _pairs(_NEEDS.get(args.command, {})):
        if _is_set(args, name) and not _is_set(args, other):
            raise ValueError(f"{flag(name)} needs {flag(other)}.")


def _check_outputs(args: argparse.Namespace) -> None:
    inputs = [path for path in (args.file, args.windows, args.outages) if path]
    for name in ("report", "plot"):
        if (path := getattr(args, name)) and any(_is_same_file(path, each) for each in inputs):
            raise ValueError(f"{flag(name)} would overwrite the input {path}; choose another name.")
    if args.report and args.plot and os.path.realpath(args.report) == os.path.realpath(args.plot):
        raise ValueError("--report and --plot name the same file; choose another name for one.")


def _is_same_file(output: str, source: str) -> bool:
    try:
        found = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(os.stat(output), found)
    except (OSError, ValueError):
        return False


def _pairs(table: dict[str, str]) -> list[tuple[str, str]]:
    return [(name, other) for name, others in table.items() for other in others.split()]


def _is_set(args: argparse.Namespace, name: str) -> bool:
    value = getattr(args, name)
    return value is not None and value is not False and value != _UNSET.get(name)


def read_options(args: argparse.Namespace) -> ReadOptions:
    """Return what the flags ask of the reader."""
    roles, bounds = (
        {k: v for k in names if (v := getattr(args, k)) is not None}
        for names in (_ROLES, ("start", "end"))
    )
    return ReadOptions(
        args.file,
        roles,
        bounds,
        tuple(args.where or ()),
        times=args.times and not args.gaps,
        gaps=args.gaps,
        share_exposure={"yes": True, "no": False}.get(args.share_exposure),
        dates_are_times=bool(args.command),
        takes_flags=args.command != "monitor",
        **{name: getattr(args, name) for name in _READER_FLAGS},
    )


def _lifetimes(parser: _Parser) -> None:
    add = parser.add_argument
    add("--example", choices=("coal", "aircondit", "aircondit7"), help="test sample data")
    add("--list", action="store_true", help="list the tests")
    add("--version", action="version", version=f"expgof {__version__}")

    add = parser.add_argument_group("columns, by name or by position from 1").add_argument
    add("--column", metavar="COL", help="the values to test; date+time joins two")
    _add_event_flags(add, "a censored time")
    add("--upper", metavar="COL", help="the upper edge of each value's interval; empty for none")
    add("--count", metavar="COL", help="how many units each row stands for")
    add("--strata", metavar="COL", help="one verdict over groups that have their own rates")
    add("--entry", metavar="COL", help="when each unit came under observation")
    add("--by", metavar="COL", help="test each group, with Holm-adjusted p-values")

    add = parser.add_argument_group("event times (see also expgof events)").add_argument
    add("--times", action="store_true", help="the column holds event times or dates; test the gaps")
    add("--process", action="store_true", help="with --times: the older spelling of expgof events")
    _add_window_flags(add)

    add = parser.add_argument_group("the test").add_argument
    add("--test", action="append", metavar="NAME", help="repeatable (default: omnibus)")
    families = "such as weibull, lognormal, piecewise_exponential, exponential_mixture or cure"
    add("--distribution", type=_name, metavar="NAME", help=f"test this family instead, {families}")
    add("--all", action="store_true", help="every test; the verdict is still the omnibus test's")
    strategies = ("auto", "exact", "tabulated", "monte_carlo", "asymptotic", "pearson")
    add("--null", choices=strategies, help="where p-values come from")
    add("--loc", type=_loc, help="the threshold that values start from, or 'estimate'")
    add("--drop-below", action="store_true", help="drop and count the rows below --loc")
    add("--scan", action="store_true", help="find the threshold from which values are exponential")
    add("--cutoff", type=float, help="values above it could not be observed")
    add("--rate", type=float, help="the rate, if the hypothesis fixes it")
    add("--resolution", type=_resolution, help="recording step, 'auto' or 'none'")
    add("--rounding", choices=("unknown", "down", "nearest", "up"), help="its direction")

    add = parser.add_argument_group("output").add_argument
    add("--compare", action="store_true", help="rank other distributions too, and test the best")
    _add_verdict_flags(add)


def _events(parser: _Parser) -> None:
    parser.set_defaults(times=True, process=True)
    parser.add_argument("--example", choices=("coal",), help="test sample data")
    add = parser.add_argument_group("the log").add_argument
    add("--column", metavar="COL", help="the times or dates of the events")
    _add_event_flags(add, "a unit's end")
    add("--entry", metavar="COL", help="for start and stop rows: when each row began")
    add("--count", metavar="COL", help="the number of events in each row")
    add("--exposure", metavar="COL", help="the time observed in each row of counts")
    _add_log_flags(add)
    add("--by", metavar="COL", help="a verdict for each group")
    add = parser.add_argument_group("the test").add_argument
    add("--test", action="append", metavar="NAME", help="a classical one, such as laplace")
    models = (
        "constant", "power_law", "steps", "smooth", "periodic",
        "log_linear", "hawkes", "dead_time", "overdispersed", "renewal",
    )  # fmt: skip
    add(
        "--intensity",
        type=_name,
        metavar="NAME",
        help=f"{', '.join(models)}; or two, as steps+hawkes",
    )
    add("--period", metavar="P", help="of a cycle in the rate: day, week, year or a length")
    add("--rate", type=float, help="the rate, if the hypothesis fixes it")
    add("--resolution", type=_resolution, metavar="TICK", help="the clock's tick, 'auto' or 'none'")
    _add_verdict_flags(parser.add_argument_group("output").add_argument)


def _rate(parser: _Parser) -> None:
    add = parser.add_argument
    add("--failures", metavar="N", help="the number of failures; with FILE, their column")
    add(
        "--exposure",
        metavar="T",
        help="the total time observed, such as 800 or 90d; with FILE, its column",
    )
    add("--stopped-at", choices=("time", "failure"), help="what ended the observation")
    add("--confidence", type=_confidence, metavar="C", help="such as 0.9 (default: 0.95)")
    add("--one-sided", action="store_true", help="give only the MTBF's lower bound")
    add("--demonstrate", type=float, metavar="MTBF", help="the test time that shows this MTBF")
    add("--json", action="store_true", help="a list with one object for each group")
    add("--details", action="store_true", help="add the method")
    _add_report_flag(add)
    add("--check", action="store_true", help="exit with 1 unless --demonstrate's MTBF is shown")
    add = parser.add_argument_group("lifetimes in FILE").add_argument
    add("--column", metavar="COL", help="the lifetimes, or the times of events")
    _add_event_flags(add, "a time with none")
    add("--entry", metavar="COL", help="when each unit came under observation")
    add("--count", metavar="COL", help="how many units, or events, each row stands for")
    add("--by", metavar="COL", help="a row for each group, compared with the first")
    add = parser.add_argument_group("a log in FILE, which any of these implies").add_argument
    add("--times", action="store_true", help="the column holds the times of events")
    _add_log_flags(add)


def _monitor(parser: _Parser) -> None:
    add = parser.add_argument
    add("--column", metavar="COL", help="the gaps, or the times of the events")
    add("--times", action="store_true", help="it holds times; dates always are")
    add("--by", metavar="COL", help="a stream for each group")
    gaps = "the mean number of gaps between false alarms (default: 1000)"
    add("--run-length", type=float, default=1000, metavar="N", help=gaps)
    add("--rate", type=float, metavar="R", help="the usual rate, if it is known")
    add("--resolution", type=_resolution, help="the clock's tick, 'auto' or 'none'")
    _add_unit_flag(add)
    add("--json", action="store_true", help="one object for each alarm, a line each")
    add("--plot", metavar="FILE", help="save a figure (png, pdf, svg)")
    add("--check", action="store_true", help="exit with 1 if there was an alarm")


def _add_event_flags(add: _Add, other: str) -> None:
    add("--event", metavar="COL", help=f"1 or yes for a failure, 0 or no for {other}")
    add("--failure", metavar="VALUE", help="the value in --event that marks a failure, if another")
    add("--censored", metavar="COL", help="as --event, the other way round")


def _add_log_flags(add: _Add) -> None:
    add("--gaps", action="store_true", help="the column holds the gaps between events, in order")
    add("--strata", metavar="COL", help="the unit of each row, in a fleet")
    add("--units", type=int, metavar="N", help="the size of the fleet, if some units have no row")
    add("--until", metavar="COL", help="when each repair, or each row of counts, ended")
    add("--windows", metavar="FILE", help="a table of the units, each with its start and end")
    add("--label", choices=("start", "end"), help="which edge of its interval a count's time is")
    add("--distinct", action="store_true", help="rows of one unit and time are one event")
    add("--forecast", metavar="T", help="predict the count over the next time, such as 90d")
    add("--outages", metavar="FILE", help="a table of from and to, when nothing could be seen")
    _add_window_flags(add)


def _add_window_flags(add: _Add) -> None:
    add(
        "--start",
        metavar="TIME",
        help="of observation, or a column (default: first event)",
    )
    add("--end", metavar="TIME", help="of observation, or a column (default: last event)")
    add(
        "--share-exposure",
        choices=("yes", "no"),
        help="whether --by or --where is a kind of event, as a failure mode is",
    )
    _add_unit_flag(add)


def _add_unit_flag(add: _Add) -> None:
    units = ("days", "hours", "minutes", "seconds")
    add("--unit", choices=units, metavar="UNIT", help=f"of dates and durations: {', '.join(units)}")


def _add_report_flag(add: _Add) -> None:
    add("--report", metavar="FILE", help="save one HTML page with the verdict and plots")


def _add_verdict_flags(add: _Add) -> None:
    add("--details", action="store_true", help="add the method and its numbers")
    add("--json", action="store_true", help="a list with one object for each group and test")
    add("--plot", metavar="FILE", help="save a figure (png, pdf, svg)")
    _add_report_flag(add)
    add("--alpha", type=float, help="the significance level (default: 0.05)")
    add("--check", action="store_true", help="exit with 1 on a rejection")


def _add_reader_flags(add: _Add, is_brief: bool) -> None:
    def add_rare(name: str, text: str, **options: Any) -> None:
        add(name, help=argparse.SUPPRESS if is_brief else text, **options)

    more = ". For --delimiter etc., see expgof --help" if is_brief else "; repeatable"
    kept = f"keep rows; also != < <= > >={more}"
    add("--where", action="append", type=_condition, metavar="COL=VALUE", help=kept)
    add_rare("--decimal", "the decimal mark: . or ,", choices=(".", ","), metavar="MARK")
    add_rare("--date-order", "of day, month and year", choices=("dmy", "mdy", "ymd"))
    add_rare(
        "--time-format", "unix, unix-ms, or strptime's codes, such as %%H%%M", metavar="FORMAT"
    )
    add_rare("--year", "of the earliest stamp, if stamps have none", type=_year)
    add_rare("--skip", "leave out the first N lines", type=int, default=0, metavar="N")
    add_rare("--delimiter", "one character, 'tab' or 'space'", metavar="CHAR")
    add_rare("--encoding", "such as cp1252", metavar="NAME")
    add_rare("--sheet", "the sheet of a workbook", metavar="NAME")


_COMMANDS = {
    "": ("Test whether lifetimes or gaps are exponential.", _lifetimes),
    "events": ("Test whether a log of events, or of counts, is a Poisson process.", _events),
    "rate": ("Bound a constant rate and its MTBF, from a file or from two numbers.", _rate),
    "monitor": ("Watch a stream of events, and print an alarm when it changes.", _monitor),
}
_CHECKED = {"rate": "an MTBF that is not shown", "monitor": "an alarm"}


def _condition(text: str) -> Condition:
    found = re.fullmatch(r"(.+?)(!=|<=|>=|=|<|>)(.*)", text, re.DOTALL)
    # A heading such as "age>50" may still be compared with a label.
    if found and found[2] in "<>" and "=" in found[3]:
        found = re.fullmatch(r"(.+?)(=)(.*)", text, re.DOTALL)
    if not found:
        raise argparse.ArgumentTypeError(
            f"expected COL=VALUE, or one of != < <= > >=; not {text!r}"
        )
    return Condition(*found.groups())


def _year(text: str) -> int:
    if not (text.isdecimal() and len(text) == 4):
        raise argparse.ArgumentTypeError(f"expected a year of four digits, not {text!r}")
    return int(text)


def _name(text: str) -> str:
    return text.lower().replace("-", "_")


def _confidence(text: str) -> float:
    return _number(text, "write a share, as 0.9 for 90%")


def _loc(text: str) -> float | str:
    return text if text == "estimate" else _number(text, "expected a number or 'estimate'")


def _resolution(text: str) -> float | str | None:
    words = {"auto": "auto", "none": None}
    if text.lower() in words:
        return words[text.lower()]
    return _number(text, "expected a number or 'auto' or 'none'")


def _number(text: str, advice: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{advice}, not {text!r}") from None
