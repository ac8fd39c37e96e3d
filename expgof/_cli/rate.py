"""`expgof rate`: bounds on a rate, from a file or from two numbers."""

import math
import warnings
from argparse import Namespace
from typing import Any

from expgof._catalogue.omnibus import OmnibusTest
from expgof._cli.groups import Group, load_groups
from expgof._cli.logs import read_log
from expgof._cli.output import Row, adjust, in_suitable_unit, show, table_of
from expgof._rates.estimate import RateEstimate, demonstration_time
from expgof._rates.from_data import estimate_rate
from expgof._reporting.formatter import Formatter, listed
from expgof._reporting.notes import notes_of
from expgof._reporting.rates import (
    ORDER_NOT_TESTED,
    about_demonstration,
    about_rate,
    about_ratio,
    with_check,
)
from expgof._reporting.report import Report
from expgof._utils.exceptions import ExponentialityWarning
from expgof.process import PoissonProcessTest
from expgof.process._log.log import events_of

# With fewer failures, a test of the constant rate would see next to nothing.
_TESTED_FROM = 5
_FOR_LOGS = ("times", "strata", "until", "outages", "start", "end", "exposure")


def run(args: Namespace) -> bool:
    """Print the bounds, and tell whether they fail to show the MTBF of --demonstrate."""
    if args.confidence is None:
        args.confidence = 0.95 if args.demonstrate is None else 0.9
    if args.check and args.demonstrate is None:
        raise ValueError("--check needs --demonstrate, the MTBF that must be shown.")
    notes = list[str]()
    report, rows = _from_numbers(args) if args.file is None else _from_file(args, notes)
    show(report, rows, notes, args)
    return not all(row.get("demonstrated", False) for row in rows)


def _from_numbers(args: Namespace) -> tuple[Report, list[Row]]:
    for name in ("column", "event", "censored", "entry", "count", "by", "where", *_FOR_LOGS[:-1]):
        if getattr(args, name):
            raise ValueError(f"--{name} needs a FILE.")
    n, exposure = (_number(args, name) for name in ("failures", "exposure"))
    formatter = Formatter(unit=args.unit, may_convert=False, lines=())
    if exposure is None and args.demonstrate is not None and not args.check:
        time = demonstration_time(args.demonstrate, args.confidence, n or 0)
        text = about_demonstration(args.demonstrate, time, args.confidence, n or 0, None, formatter)
        row = dict.fromkeys(("mtbf", "mtbf_low", "mtbf_high"), args.demonstrate) | {
            "mtbf_high": None
        }
        row |= {
            "n_failures": int(n or 0),
            "confidence": args.confidence,
            "demonstration_time": time,
        }
        return Report(text), [row]
    if n is None or exposure is None:
        raise ValueError("give a FILE, or --failures and --exposure, or --demonstrate (see --help)")
    estimate = RateEstimate(n, exposure, stopped_at=args.stopped_at or "time", unit=args.unit)
    return _report(estimate, formatter, args), [_row(None, estimate, args)]


def _from_file(args: Namespace, notes: list[str]) -> tuple[Report, list[Row]]:
    if args.failures is not None:
        if args.count or not args.exposure:
            raise ValueError("With a FILE, --failures and --exposure name two of its columns.")
        args.count = args.failures
    if args.exposure and not args.count:
        raise ValueError("With a FILE, --exposure names a column, and needs --failures too.")
    args.times = any(getattr(args, name) for name in _FOR_LOGS)
    groups, estimates, rows = load_groups(args, notes), [], []
    if args.times and args.entry:
        raise ValueError("--entry is for lifetimes; for a log, give --start or --outages.")
    for group in groups:
        try:
            estimate, pvalue, is_bound = _estimate(group, args, notes)
        except ValueError as error:
            raise ValueError(f"in group {group.name!r}: " * bool(args.by) + str(error)) from None
        notes += group.doubts(args, pvalue <= args.alpha)
        estimates.append(estimate)
        rows.append(_row(group.name, estimate, args) | {"constant_rate_pvalue": pvalue})
    formatter = groups[0].formatter(args)
    if len(groups) > 1:
        return _compared(estimates, rows, formatter, args), rows
    return with_check(
        _report(estimate, formatter, args), pvalue, is_bound, args.times, formatter
    ), rows


def _estimate(group: Group, args: Namespace, notes: list[str]) -> tuple[RateEstimate, float, bool]:
    """Return the estimate, and the p-value of a constant rate."""
    if not len(group.values):
        raise ValueError("every row has an empty or NA cell.")
    data: Any = read_log(group, args, notes).log if args.times else group.values
    auxiliary, test = ({}, PoissonProcessTest()) if args.times else (group.auxiliary, OmnibusTest())
    if args.times:
        notes += notes_of(events_of(data).provenance, group.formatter(args))
    with warnings.catch_warnings(), group.naming_lines():
        warnings.simplefilter("ignore", ExponentialityWarning)
        estimate = estimate_rate(data, **auxiliary, stopped_at=args.stopped_at)
        estimate.unit = group.read.unit
        try:
            if estimate.n_failures >= _TESTED_FROM:
                test.fit(data, **auxiliary)
                if getattr(test, "equal_rates_pvalue_", 1) <= args.alpha:
                    where = f" in {group.name}" * bool(args.by)
                    notes.append(f"Warning: the units{where} differ, so the bounds are too narrow.")
                return estimate, float(test.pvalue_), bool(test.pvalue_is_bound_)
        except ValueError as error:
            notes.append(f"The rate's constancy was not tested. {error}")
    return estimate, math.nan, False


def _compared(
    estimates: list[RateEstimate], rows: list[Row], formatter: Formatter, args: Namespace
) -> Report:
    """Compare each group with the first, and return the words."""
    found = [each.compare(estimates[0], args.confidence) for each in estimates[1:]]
    rows[0] |= dict.fromkeys(("ratio", "ratio_low", "ratio_high", "pvalue", "adjusted_pvalue"))
    for row, each in zip(rows[1:], found, strict=True):
        row |= {
            "ratio": each.ratio,
            "ratio_low": each.low,
            "ratio_high": each.high,
            "pvalue": each.pvalue,
        }
    pvalue, level, first = adjust(rows[1:]), 1 - args.confidence, f"{args.by} {rows[0]['group']}"
    names = ["group", "n_failures", "exposure", "mtbf", "mtbf_low", "mtbf_high"]
    names += ["demonstrated"] * (args.demonstrate is not None)
    if len(found) == 1:
        verdict = about_ratio(found[0], f"that of {args.by} {rows[1]['group']}", f"that of {first}")
    else:
        others = [row["group"] for row in rows[1:] if row["adjusted_pvalue"] <= level]
        claim = (
            f"The rate of {args.by} {listed(others)} differs"
            if others
            else "No rate clearly differs"
        )
        verdict = (
            f"{claim} from that of {first} ({formatter.pvalue(pvalue)}, allowing for their number)."
        )
        names += ["ratio", "adjusted_pvalue"]
    sides = "one-sided" if args.one_sided else "two-sided, but one-sided with no failure"
    shown, unit = in_suitable_unit(rows, formatter)
    lines = [f"The bounds are at {100 * args.confidence:g}%{f', in {unit}' * bool(unit)}; {sides}."]
    tested = [row for row in rows if not math.isnan(row["constant_rate_pvalue"])]
    if doubted := [
        row["group"] for row in tested if row["constant_rate_pvalue"] <= args.alpha / len(tested)
    ]:
        lines.append(
            f"The data of {args.by} {listed(doubted)} reject a constant rate; do not quote those."
        )
    elif tested and args.times:
        lines.append(f"A constant rate fits the {len(tested)} with enough failures to test it.")
    elif tested:
        lines.append(
            f"The {len(tested)} with enough failures to test have values of an exponential shape. "
            f"{ORDER_NOT_TESTED}"
        )
    return Report(verdict, lines, table=table_of(shown, names))


def _report(estimate: RateEstimate, formatter: Formatter, args: Namespace) -> Report:
    is_goal = args.demonstrate is not None
    report = about_rate(estimate, args.confidence, args.one_sided or is_goal, formatter)
    if is_goal:
        facts = _needed(estimate, args), args.confidence, estimate.n_failures, estimate.exposure
        report.lines[0] = report.verdict
        report.verdict = about_demonstration(args.demonstrate, *facts, formatter)
    return report


def _row(name: str | None, estimate: RateEstimate, args: Namespace) -> Row:
    is_one_sided = args.one_sided or not estimate.n_failures or args.demonstrate is not None
    side = "greater" if is_one_sided else "two-sided"
    low, high = estimate.mtbf_interval(args.confidence, alternative=side)
    row = {
        "group": name,
        **vars(estimate),
        "confidence": args.confidence,
        "one_sided": is_one_sided,
    }
    row |= {"mtbf": estimate.mtbf, "mtbf_low": low, "mtbf_high": high}
    row |= {"rate": estimate.rate, "rate_low": 1 / high, "rate_high": 1 / low}
    if args.demonstrate is not None:
        row |= {
            "demonstration_time": _needed(estimate, args),
            "demonstrated": low >= args.demonstrate,
        }
    return row


def _needed(estimate: RateEstimate, args: Namespace) -> float:
    """Return the total time that shows the MTBF. To go on after a failure is to stop at a time."""
    n = estimate.n_failures
    if estimate.stopped_at == "failure":
        time = demonstration_time(args.demonstrate, args.confidence, n - 1)
        if time <= estimate.exposure:
            return time
    return demonstration_time(args.demonstrate, args.confidence, n)


def _number(args: Namespace, name: str) -> Any:
    text = getattr(args, name)
    try:
        return None if text is None else float(text)
    except ValueError:
        raise ValueError(
            f"--{name} must be a number, or a column of a FILE; got {text!r}."
        ) from None
