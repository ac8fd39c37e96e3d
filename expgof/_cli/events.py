"""`expgof events`: is a log a Poisson process?"""

import re
from argparse import Namespace
from dataclasses import replace
from datetime import timedelta
from operator import methodcaller
from typing import Any

import numpy as np

from expgof import process
from expgof._cli import forecast
from expgof._cli.groups import Group, load_groups, notes_on_logs
from expgof._cli.output import Row, decide, row_of, table_of, table_of_groups
from expgof._cli.runner import Outcome
from expgof._inference.columns import FitResult
from expgof._inference.result import Result
from expgof._io.durations import duration_of_flag, is_duration
from expgof._io.values import require_year
from expgof._reporting.events import (
    CAUSES,
    about_order,
    about_process,
    suited_to_log,
    why_not_poisson,
)
from expgof._reporting.formatter import Formatter
from expgof._reporting.groups import about_many
from expgof._reporting.report import Report
from expgof._reporting.result_table import ResultTable
from expgof._utils.estimators import given, unfitted
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.notes import Note
from expgof._utils.parallel import with_progress
from expgof._utils.types import Array
from expgof.process._log.log import events_of
from expgof.process._models.names import resolve_model
from expgof.process._models.smooth import NO_FORECAST
from expgof.process._statistics.base import EventsInOrder, fit_quietly, gaps_of

_JOINT = "poisson_process"
_CLASSES = {
    re.sub(r"\B(?=[A-Z])", "_", name.removesuffix("Test")).lower(): getattr(process, name)
    for name in process.__all__
    if name.endswith("Test")
}
_NAMES = {cls: name for name, cls in _CLASSES.items()}
_ORDER = ("shape_pvalue", "order_pvalue", "trend_pvalue", "dependence_pvalue", "change_point")


def run(args: Namespace, notes: list[Note]) -> Outcome:
    """Test the log of each group."""
    tests, groups = _choose_tests(args), load_groups(args, notes)
    first, formatter = groups[0], groups[0].formatter(args)
    if (args.period or "").lower() == "week":
        require_year(first.read.column, "the days of the week depend on it")
    findings = [
        LogFindings(group, tests, args)
        for group in with_progress(groups, len(groups), "auto", "groups", "group")
    ]
    rows = [row for each in findings for row in each.rows]
    fails = (pvalue := decide(rows, args)) <= args.alpha
    for each in findings:
        each.complete(notes)
    if args.by:
        panels = [(f.rows[0]["group"], f.log, {"intensity": f.model}) for f in findings]
        figure = methodcaller("panels", "cumulative_count", panels)
        report = about_groups(rows, pvalue, groups, args)
        forecast.add_for_groups(
            report, {f.rows[0]["group"]: f.forecast for f in findings}, formatter
        )
        return Outcome(report, rows, fails, figure, formatter)
    report = findings[0].report()
    if len(rows) > 1:
        report.notes.append(f"The p-value allows for {len(rows)} tests (Holm).")
        names = ["test", "statistic", "pvalue", "adjusted_pvalue", "pvalue_is_bound", "note"]
        report.table = table_of(rows, names)
    figure = methodcaller("of_log", findings[0].log, findings[0].model, formatter)
    return Outcome(report, rows, fails, figure, findings[0].formatter)


class LogFindings:
    """Runs some tests on the log of one group."""

    def __init__(self, group: Group, tests: list[EventsInOrder], args: Namespace) -> None:
        self._group, self._args = group, args
        self.log: Any = group.log
        self._fits: dict[int, tuple[Any, FitResult]] = {}
        self.rows = [self._run(test, k) for k, test in enumerate(tests)]
        self.model = getattr(self._fits.get(0, [None])[0], "intensity_", None)
        self._explanation: process.Explanation | None = None
        self.forecast: process.Forecast | None = None

    def complete(self, notes: list[Note]) -> None:
        """Once the p-values are adjusted, explain a rejection and make any forecast."""
        keys: Row = {"explanation": None}
        if self._needs_explanation():
            self._explanation = process.explain(
                self.log, alpha=self._args.alpha, n_resamples=self._n_resamples
            )
            self.model, keys["explanation"] = self._explanation.model, self._explanation.best
        if self._args.forecast is not None:
            if self.log is not None and self.log.n_events > 1:
                horizon = forecast.horizon_for(self._args.forecast, self.log, self.formatter)
                is_stated = bool(self._args.intensity or self._args.period)
                basis = (
                    self._explanation or self.model,
                    horizon,
                    0.95,
                    self._least_pvalue,
                    is_stated,
                )
                with forecast.where_possible(self._group.name, notes):
                    self.forecast = forecast.of_log(self.log, *basis)
            keys |= forecast.keys_of(self.forecast)
        for row in self.rows:
            row |= keys

    @property
    def _least_pvalue(self) -> float:
        return float(np.fmin.reduce([row["pvalue"] for row in self.rows]))

    def _needs_explanation(self) -> bool:
        """Tell a rejection of a constant rate that no fault of the record accounts for."""
        for k, (test, result) in self._fits.items():
            if isinstance(test, process.PoissonProcessTest):
                pvalue = max(result[0].shape_pvalue, self.rows[k].get("adjusted_pvalue") or 0)
                is_open = not result[0].findings.keys() & {*CAUSES, "model"} - {"change"}
                are_rates = any(each.code == "multiples" for each in result[0].provenance.warnings)
                return pvalue <= self._args.alpha and is_open and not are_rates
        return False

    @property
    def order_keys(self) -> Row:
        """What the first test adds to the row of a test of shape."""
        return {key: self.rows[0][key] for key in (*_ORDER, "process_pvalue")}

    def with_own_rate(self, found: Result) -> Result:
        """Return the result of a test of the gaps, with the log's events over its exposure."""
        return found.with_rate_of(self._fits[0][1][0]) if self._fits else found

    def gaps(self) -> tuple[Array, dict[str, Any]]:
        """Return the gaps, and the arguments of `fit` that go with them."""
        return gaps_of(self.log) if self.log and self.log.n_events else (np.empty(0), {})

    def report(self) -> Report:
        """Return the words for the test that has the smallest p-value, and the forecast."""
        report = self._verdict()
        if self.forecast is not None:
            forecast.add_to(report, self.forecast, self._group.formatter(self._args))
        return report

    def _verdict(self) -> Report:
        k = int(np.nan_to_num([row["pvalue"] for row in self.rows], nan=2).argmin())
        if k not in self._fits:
            return Report(f"No verdict: {self.rows[k]['note']}")
        (test, result), formatter = self._fits[k], self.formatter
        batch = result[0]._replace(pvalue=self.rows[k].get("adjusted_pvalue", np.nan))

        result = result.with_first(batch)
        if not isinstance(test, process.PoissonProcessTest):
            return about_order(result, 0, test.meaning, formatter)
        report = about_process(result, 0, formatter)
        if self._explanation is not None and self._explanation.best != "constant":
            self._add_explanation(report, self._explanation, result)
        return report

    def _add_explanation(
        self, report: Report, explanation: process.Explanation, result: FitResult
    ) -> None:
        if not isinstance(explanation.model, process.Constant | process.Overdispersed):
            # The model now says how the events depart. The dispersion is worth a line still.
            described = why_not_poisson(result, 0, self.formatter)
            report.lines = [line for line in report.lines if line not in described]
        report.lines += explanation.__expgof_lines__(self.formatter)
        report.table = ResultTable(list(explanation)) if self._args.details else None

    def beside_shape(self, report: Report) -> Report:
        """Return the words on the gaps' shape, with what their order adds."""
        if 0 not in self._fits:
            report.details.append(("Order", f"not tested: {self.rows[0]['note']}"))
            return report
        formatter, pvalue = self.formatter, self.rows[0]["order_pvalue"]
        report.details.append(("Order", formatter.pvalue(pvalue)))
        if pvalue <= formatter.alpha:
            report.lines[1:] = [
                "That tests only the shape of the gaps. Their order is not random "
                f"({formatter.pvalue(pvalue)}); `expgof events FILE` tests both.",
                *why_not_poisson(self._fits[0][1], 0, formatter),
            ]
        return report

    @property
    def formatter(self) -> Formatter:
        """How to speak of this log."""
        formatter = self._group.formatter(self._args)
        results = [result[0] for _, result in self._fits.values()]
        return suited_to_log(results[0], formatter) if results else formatter

    @property
    def _n_resamples(self) -> int:
        return max(round(5 / self._args.alpha), 100) - 1

    def _run(self, test: EventsInOrder, index: int) -> Row:
        found, reason, test = None, "there are no events to test", unfitted(test)
        try:
            if self.log is not None and self.log.n_events:
                with self._group.naming_lines(() if self._args.loc else None):
                    self._fits[index] = test, fit_quietly(test, self.log)
                found = self._fits[index][1][0]
        except SampleSizeError as error:
            reason = str(error)
        label = _NAMES[type(test)]
        return row_of(label, found, reason, self._group) | _order_keys(test) | self._log_keys(found)

    def _log_keys(self, found: Result | None) -> Row:
        facts = found.provenance if found else self.log
        row = {name: getattr(facts, name, 0) for name in ("n_events", "exposure")}
        if self._args.until and not self._args.count and self.log:
            row["mean_repair"] = (events_of(self.log).provenance.findings or {}).get("repair")
        return row | given(intensity=found and found.findings.get("model"))


def _order_keys(test: EventsInOrder) -> Row:
    is_joint = isinstance(test, process.PoissonProcessTest)
    row = {name: getattr(test, f"{name}_", None) if is_joint else None for name in _ORDER}
    row["change_point"] = getattr(test, "change_point_", None)
    return row | {"process_pvalue": getattr(test, "pvalue_", None) if is_joint else None}


def about_groups(rows: list[Row], pvalue: float, groups: list[Group], args: Namespace) -> Report:
    """Return the verdict on all groups, above a row for each."""
    is_shown = {
        "group": True,
        "test": len({row["test"] for row in rows}) > 1,
        **dict.fromkeys(("n_events", "exposure"), args.command),
        "n": not args.command,
        **dict.fromkeys(("mean", "mean_low", "mean_high"), True),
        **dict.fromkeys(("pvalue", "adjusted_pvalue", "pvalue_is_bound"), True),
        "order_pvalue": args.times and not args.command,
        **{
            name: name in rows[0]
            for name in ("best", "best_pvalue", "forecast_mean", "forecast_low", "forecast_high")
        },
        "explanation": any(row.get("explanation") for row in rows),
        **dict.fromkeys(("statistic", "method"), args.details),
        "note": True,
    }
    formatter = groups[0].formatter(args)
    report = about_many(rows, pvalue, formatter, args.process, None if args.strata else args.by)
    report.notes += notes_on_logs(groups, args)
    # The interval of a mean holds only where its distribution is not rejected.
    doubted = dict.fromkeys(("mean_low", "mean_high"), np.nan)
    named = [
        row
        | {"explanation": row.get("explanation") or ""}
        | (doubted if row["adjusted_pvalue"] <= args.alpha else {})
        for row in rows
    ]
    names = [*filter(is_shown.get, is_shown)]
    return replace(report, table=table_of_groups(named, names, formatter, args))


def _choose_tests(args: Namespace) -> list[EventsInOrder]:
    if args.forecast is not None and args.intensity == "smooth":
        raise ValueError(NO_FORECAST)
    names = dict.fromkeys(map(_test_name, args.test or [_JOINT]))
    tests = [_CLASSES[name](rate=args.rate, resolution=args.resolution) for name in names]
    if args.intensity or args.period:
        if list(names) != [_JOINT]:
            raise ValueError("--test cannot go with --intensity or --period; leave one out.")
        tests[0].intensity = _model(args.intensity or "periodic", args.period)
    return tests


def _model(name: str, period: str | None) -> Any:
    if name == "periodic" and not period:
        raise ValueError("--intensity periodic needs --period, such as --period day.")
    if name == "periodic" and period:
        return process.Periodic(_period(period))
    model = resolve_model(name)
    regression: Any = getattr(model, "baseline", model)
    if period and not isinstance(regression, process.LogLinear):
        raise ValueError(f"--period cannot go with --intensity {name}; leave one out.")
    if period:
        regression.set_params(periods=[_period(period)])
    return model if period else name


def _test_name(text: str) -> str:
    """Return the test that has this name, or else the only one that begins so."""
    bare = re.sub(r"[^a-z]|test$", "", text.lower())
    found = [name for name in _CLASSES if bare and name.replace("_", "").startswith(bare)]
    if len(found) != 1:
        raise ValueError(f"--test {text} names no one test of events; use {', '.join(_CLASSES)}.")
    return found[0]


def _period(text: str) -> float | str | timedelta:
    if text.lower() in ("day", "week", "year"):
        return text.lower()
    try:
        return float(text)
    except ValueError:
        if not is_duration(text):
            raise ValueError(
                f"--period must be day, week, year, a number, or a length such as 8h; got {text!r}."
            ) from None
    return timedelta(seconds=duration_of_flag("--period", text)[0])
