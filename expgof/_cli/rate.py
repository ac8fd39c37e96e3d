"""`expgof rate`: bounds on a rate, from a file or from two numbers."""

import math
import warnings
from argparse import Namespace
from operator import methodcaller
from typing import Any, NamedTuple

from expgof._catalogue.omnibus import OmnibusTest
from expgof._cli import forecast
from expgof._cli.arguments import flag
from expgof._cli.groups import Group, load_groups, notes_on_logs
from expgof._cli.output import Row, in_suitable_unit, table_of_groups
from expgof._cli.runner import Outcome
from expgof._io.durations import SECONDS, duration_of_flag, is_duration, with_calendar_units
from expgof._rates.estimate import RateEstimate, demonstration_time
from expgof._rates.from_data import estimate_rate
from expgof._rates.groups import compared_with_first, not_constant, row_of_rate, time_needed
from expgof._reporting.formatter import Formatter
from expgof._reporting.rates import (
    about_constancy,
    about_demonstration,
    about_rate,
    about_ratios,
    with_check,
)
from expgof._reporting.report import Report
from expgof._utils.exceptions import ExponentialityWarning, SampleSizeError
from expgof._utils.notes import Note, note
from expgof._utils.parallel import with_progress
from expgof._utils.text import capitalised
from expgof.process import EventLog, Forecast, PoissonProcessTest
from expgof.process._models.forecasting import at_constant_rate

# With fewer failures, a test of the constant rate would see next to nothing.
_TESTED_FROM = 5
_WITHOUT_FILE = (
    "failures", "exposure", "stopped_at", "confidence", "one_sided", "demonstrate", "forecast",
    "unit", "json", "details", "report", "check",
)  # fmt: skip
_FOR_LOGS = (
    "times",
    "gaps",
    "strata",
    "until",
    "outages",
    "start",
    "end",
    "windows",
    "distinct",
    "exposure",
)


def run(args: Namespace, notes: list[Note]) -> Outcome:
    """Bound the rate. The check fails unless the bounds show the MTBF of --demonstrate."""
    if args.confidence is None:
        args.confidence = 0.95 if args.demonstrate is None else 0.9
    if args.check and args.demonstrate is None:
        raise ValueError("--check needs --demonstrate, the MTBF that must be shown.")
    outcome = _from_numbers(args) if args.file is None else _from_file(args, notes)
    return outcome._replace(fails=not all(row.get("demonstrated") for row in outcome.rows))


def _from_numbers(args: Namespace) -> Outcome:
    if unusable := [name for name in args.given if name not in _WITHOUT_FILE]:
        raise ValueError(f"{flag(unusable[0])} needs a FILE.")
    n, (exposure, unit) = _number(args, "failures"), _exposure(args)
    formatter = Formatter(unit=unit, may_convert=False, lines=(), are_failures=True)
    if exposure is None and args.demonstrate is not None and not args.check:
        if unusable := sorted(args.given.keys() & {"forecast", "stopped_at"}):
            raise ValueError(f"{flag(unusable[0])} needs --failures and --exposure.")
        return _plan(n or 0, formatter, args)
    if None in (n, exposure):
        raise ValueError("give a FILE, or --failures and --exposure, or --demonstrate (see --help)")
    estimate = RateEstimate(n, exposure, stopped_at=args.stopped_at or "time", unit=unit)
    report, row = _report(estimate, formatter, args), _row(None, estimate, args)
    if args.forecast is not None:
        horizon = forecast.horizon_of(args.forecast, unit)
        found = at_constant_rate(
            estimate.n_failures, estimate.exposure, horizon, args.confidence, False
        )
        forecast.add_to(report, found, formatter)
        row |= forecast.keys_of(found)
    return Outcome(report, [row], figure=_figure([row], formatter, None), formatter=formatter)


def _exposure(args: Namespace) -> tuple[float | None, str | None]:
    """Return --exposure in the unit of --unit, or else in its own; and that unit."""
    if args.exposure is None or not is_duration(
        text := with_calendar_units("--exposure", args.exposure)
    ):
        return _number(args, "exposure"), args.unit
    seconds, own = duration_of_flag("--exposure", text)
    unit = args.unit or own
    return seconds / SECONDS[unit], unit


def _plan(n_failures: Any, formatter: Formatter, args: Namespace) -> Outcome:
    """Return the test time that would show the MTBF."""
    time = demonstration_time(args.demonstrate, args.confidence, n_failures)
    text = about_demonstration(args.demonstrate, time, args.confidence, n_failures, None, formatter)
    row = {"mtbf": args.demonstrate, "mtbf_low": args.demonstrate, "mtbf_high": None}
    row |= {
        "n_failures": int(n_failures),
        "confidence": args.confidence,
        "demonstration_time": time,
    }
    return Outcome(Report(text), [row])


def _from_file(args: Namespace, notes: list[Note]) -> Outcome:
    _take_columns_of_counts(args)
    args.times = args.label == "end" or any(getattr(args, name) for name in _FOR_LOGS)
    groups = load_groups(args, notes)
    notes += [note("text", text=text) for text in notes_on_logs(groups, args)]
    shown = with_progress(groups, len(groups), "auto", "groups", "group")
    found = [_in_group(group, args, notes) for group in shown]
    rows, formatter = [each.row for each in found], groups[0].formatter(args)
    if len(found) > 1:
        report = _compared([each.estimate for each in found], rows, formatter, args)
        forecast.add_for_groups(
            report, {each.row["group"]: each.forecast for each in found}, formatter
        )
        return Outcome(report, rows, figure=_figure(rows, formatter, None), formatter=formatter)
    if args.by:
        notes.append(note("only group", column=repr(args.by), name=repr(groups[0].name)))
    report, pvalue = _report(found[0].estimate, formatter, args), rows[0]["constant_rate_pvalue"]
    report = with_check(report, pvalue, found[0].is_bound, args.times, formatter)
    forecast.add_to(report, found[0].forecast, formatter)
    return Outcome(report, rows, figure=_figure(rows, formatter, found[0].log), formatter=formatter)


def _figure(rows: list[Row], formatter: Formatter, log: EventLog | None) -> methodcaller:
    shown, unit = in_suitable_unit(rows, formatter)
    name = capitalised(formatter.mean_name)
    return methodcaller("bounds", shown, f"{name} ({unit})" if unit else name, log)


def _take_columns_of_counts(args: Namespace) -> None:
    if args.failures is not None:
        if args.count or not args.exposure:
            raise ValueError("With a FILE, --failures and --exposure name two of its columns.")
        args.count = args.failures
    if args.exposure and not args.count:
        raise ValueError("With a FILE, --exposure names a column, and needs --failures too.")


class _GroupRate(NamedTuple):
    """A group's estimate, its row, and whether the p-value of a constant rate is a bound."""

    estimate: RateEstimate
    row: Row
    is_bound: bool
    forecast: Forecast | None
    log: EventLog | None


def _in_group(group: Group, args: Namespace, notes: list[Note]) -> _GroupRate:
    try:
        if (log := group.log) is None and not len(group.values):
            raise ValueError("every row has an empty or NA cell.")
        estimate, pvalue, is_bound = _estimate(group, log, args, notes)
        found = _forecast(group, log, estimate, pvalue, args, notes)
    except ValueError as error:
        raise ValueError(f"in group {group.name!r}: {error}" if args.by else error) from None
    notes += group.doubts(pvalue <= args.alpha)
    row = _row(group.name, estimate, args) | {"constant_rate_pvalue": pvalue}
    if args.forecast is not None:
        row |= forecast.keys_of(found)
    return _GroupRate(estimate, row, is_bound, found, log)


def _forecast(
    group: Group,
    log: EventLog | None,
    estimate: RateEstimate,
    pvalue: float,
    args: Namespace,
    notes: list[Note],
) -> Forecast | None:
    """For a log, the horizon is that of each unit; for lifetimes, a total operating time."""
    if args.forecast is None:
        return None
    with forecast.where_possible(group.name, notes):
        if log is not None and estimate.n_failures:
            horizon = forecast.horizon_for(args.forecast, log, group.formatter(args))
            return forecast.of_log(log, None, horizon, args.confidence, pvalue, is_stated=True)
        totals = estimate.n_failures, estimate.exposure
        horizon = forecast.horizon_of(args.forecast, group.formatter(args).unit)
        return at_constant_rate(*totals, horizon, args.confidence, pvalue <= args.alpha)
    return None


def _estimate(
    group: Group, log: EventLog | None, args: Namespace, notes: list[Note]
) -> tuple[RateEstimate, float, bool]:
    """Return the estimate, and the p-value of a constant rate."""
    data: Any = group.values if log is None else log
    auxiliary, test = (
        (group.auxiliary, OmnibusTest()) if log is None else ({}, PoissonProcessTest())
    )
    with warnings.catch_warnings(), group.naming_lines():
        warnings.simplefilter("ignore", ExponentialityWarning)
        estimate = estimate_rate(data, **auxiliary, stopped_at=args.stopped_at)
        estimate.unit = group.read.unit
        try:
            if estimate.n_failures >= _TESTED_FROM:
                test.fit(data, **auxiliary)
        except SampleSizeError:
            pass  # Without a p-value, the report says that the events are too few.
        except ValueError as error:
            notes.append(note("not tested", error=str(error)))
    if getattr(test, "equal_rates_pvalue_", 1) <= args.alpha:
        notes.append(note("units differ", where=f" in {group.name}" if args.by else ""))
    return (
        estimate,
        float(getattr(test, "pvalue_", math.nan)),
        getattr(test, "pvalue_is_bound_", False),
    )


def _compared(
    estimates: list[RateEstimate], rows: list[Row], formatter: Formatter, args: Namespace
) -> Report:
    """Compare each group with the first, and return the words."""
    ratios, keys = compared_with_first(estimates, args.confidence)
    for row, more in zip(rows, keys, strict=True):
        row |= more
    names = ["group", "n_failures", "exposure", "mtbf", "mtbf_low", "mtbf_high"]
    names += [
        name
        for name in ("demonstrated", "forecast_mean", "forecast_low", "forecast_high")
        if name in rows[0]
    ]
    if len(rows) > 2:
        names += ["ratio", "ratio_low", "ratio_high", "adjusted_pvalue"]
    verdict = about_ratios(rows, ratios, args.by, 1 - args.confidence, formatter)
    constancy = about_constancy(*not_constant(rows, args.alpha), args.by, args.times)
    table = table_of_groups(rows, names, formatter._replace(level=args.confidence), args)
    return Report(verdict, [constancy], table=table)


def _report(estimate: RateEstimate, formatter: Formatter, args: Namespace) -> Report:
    is_goal = args.demonstrate is not None
    report = about_rate(estimate, args.confidence, args.one_sided or is_goal, formatter)
    if is_goal:
        needed = time_needed(estimate, args.demonstrate, args.confidence)
        facts = needed, args.confidence, estimate.n_failures, estimate.exposure
        report.lines[0] = report.verdict
        report.verdict = about_demonstration(args.demonstrate, *facts, formatter)
    return report


def _row(name: str | None, estimate: RateEstimate, args: Namespace) -> Row:
    return {"group": name} | row_of_rate(
        estimate, args.confidence, args.one_sided, args.demonstrate
    )


def _number(args: Namespace, name: str) -> Any:
    text = getattr(args, name)
    try:
        return None if text is None else float(text)
    except ValueError:
        raise ValueError(
            f"--{name} must be a number, or a column of a FILE; got {text!r}."
        ) from None
