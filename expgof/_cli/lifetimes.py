"""`expgof FILE`: tests of the shape of lifetimes, or of the gaps between events."""

import math
import re
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np

from expgof._base import ExponentialityTest, fit_prepared
from expgof._catalogue.mean_residual_life.estimator import MeanResidualLifeTest
from expgof._cli import distribution
from expgof._cli.events import LogFindings, about_groups
from expgof._cli.groups import Group, load_groups
from expgof._cli.output import Row, adjust, decide, row_of, table_of
from expgof._cli.runner import Outcome
from expgof._cli.terminal import write
from expgof._data.dataset import Dataset
from expgof._data.lookalikes import looks_like
from expgof._data.options import preparation_of
from expgof._fitted import result_of
from expgof._inference.columns import FitResult
from expgof._inference.statistic import statistic_of
from expgof._registry import available_tests, get_test
from expgof._reporting.distributions import notes_by_group
from expgof._reporting.lifetimes import about_lifetimes
from expgof._reporting.report import Report, report_of
from expgof._reporting.result_table import ResultTable
from expgof._tools.comparison import DistributionComparison, comparison_of
from expgof._tools.departures import describe_departures
from expgof._tools.scan import threshold_scan
from expgof._utils.estimators import given, unfitted
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.notes import Note
from expgof._utils.parallel import with_progress
from expgof.process import PoissonProcessTest

_SHOWN = [
    "test",
    "n",
    "statistic",
    "pvalue",
    "adjusted_pvalue",
    "pvalue_is_bound",
    "method",
    "note",
]


def run(args: Namespace, notes: list[Note]) -> Outcome | None:
    """Test the values of each group."""
    if args.list:
        write(_test_list())
        return None
    (deciding, further), groups = _choose_tests(args), load_groups(args, notes)
    if args.distribution:
        return distribution.run(groups, args)
    if args.scan:
        return _scan(groups[0], deciding[0], args)
    findings = [
        Findings(group, deciding, further, args)
        for group in with_progress(groups, len(groups), "auto", "groups", "group")
    ]
    pvalue = _decide(findings, len(deciding), args)
    rows = [row for each in findings for row in each.rows]
    outcome = (_of_groups if args.by else _of_one)(findings, rows, pvalue, args)
    return outcome._replace(fails=pvalue <= args.alpha, formatter=groups[0].formatter(args))


def _decide(findings: list["Findings"], n_deciding: int, args: Namespace) -> float:
    adjust([row for each in findings for row in each.rows[n_deciding:]])
    return decide([row for each in findings for row in each.rows[:n_deciding]], args)


def _of_one(findings: list["Findings"], rows: list[Row], pvalue: float, args: Namespace) -> Outcome:
    [found] = findings
    report = found.report()
    if len(rows) > 1:
        report.table = table_of(rows, _SHOWN)
    if args.compare:
        report.table = found.compare()
        report.notes += report.table.__expgof_notes__()
        return Outcome(
            report, rows, figure=methodcaller("single", "fitted_distributions", report.table)
        )
    if "strata" in found.auxiliary:
        return Outcome(
            report,
            rows,
            figure=methodcaller(
                "strata", found.values, found.auxiliary | preparation_of(found.deciding[0])
            ),
        )
    data = found.values, found.auxiliary, found.group.read.label, found.deciding[0]
    return Outcome(
        report, rows, figure=methodcaller("page", *data, found.order and found.order.log)
    )


def _of_groups(
    findings: list["Findings"], rows: list[Row], pvalue: float, args: Namespace
) -> Outcome:
    options = preparation_of(findings[0].deciding[0])
    panels: list[tuple[str | None, Any, dict[str, Any]]]
    if args.compare:
        plot = "fitted_distributions"
        panels = [(f.group.name, f.try_to_compare(), {}) for f in findings]
    else:
        plot = "qq"
        panels = [
            (f.group.name, f.values if len(f.values) else None, f.auxiliary | options)
            for f in findings
        ]
    report = about_groups(rows, pvalue, [each.group for each in findings], args)
    if args.compare:
        tables = {str(name): table for name, table, _ in panels if table is not None}
        report.notes += notes_by_group({k: table.__expgof_notes__() for k, table in tables.items()})
    return Outcome(report, rows, figure=methodcaller("panels", plot, panels))


class Findings:
    """Runs the tests on a group. `rows` has the deciding ones first."""

    def __init__(
        self,
        group: Group,
        deciding: list[ExponentialityTest],
        further: list[ExponentialityTest],
        args: Namespace,
    ) -> None:
        self.deciding = deciding
        self.group, self._args, self.order = group, args, None
        self.values, self.auxiliary, lines = group.values, group.auxiliary, group.lines
        if args.times:
            # The test of shape keeps its own parameters, and hands over those of preparation.
            bare = unfitted(deciding[0]).set_params(**preparation_of(PoissonProcessTest()))
            joint = PoissonProcessTest(bare, **preparation_of(deciding[0]))
            self.order = LogFindings(group, [joint], args)
            (self.values, self.auxiliary), lines = self.order.gaps(), ()
        self._lines, self._fits = lines, dict[int, ExponentialityTest]()
        with group.naming_lines(lines):
            self._data = (
                Dataset(self.values, deciding[0], **self.auxiliary) if len(self.values) else None
            )
            tests = enumerate((*deciding, *further))
            self.rows = [self._run(test, k, k < len(deciding)) for k, test in tests]
        self._distance = self._measure_distance() if args.json or args.details else None
        self._complete_rows()

    def compare(self) -> DistributionComparison:
        """Fit other distributions, and add them to the first row."""
        assert self._data is not None
        found = comparison_of(self._data, None, self._args.alpha, self.group.formatter(self._args))
        self.rows[0]["comparison"] = [
            {k: v for k, v in row.items() if k != "distribution"}
            | {"pvalue": found.pvalues.get(row["family"])}
            for row in found
        ]
        return found

    def try_to_compare(self) -> DistributionComparison | None:
        """Do the same for one group of several, which may be too small."""
        self.rows[0] |= {"comparison": [], "best": "", "best_pvalue": math.nan}
        with suppress(SampleSizeError):
            if self._data is not None:
                self.rows[0]["best"] = " or ".join((found := self.compare()).leaders)
                self.rows[0]["best_pvalue"] = max(found.pvalues.values(), default=math.nan)
                return found
        return None

    def _complete_rows(self) -> None:
        for row in self.rows:
            row["distance"] = getattr(self._distance, "distance_", math.nan)
            row |= self.order.order_keys if self.order else {}
        if self.order and self._args.process:
            own = {key: self.rows[0][key] for key in ("n", "distance", "n_censored", "resolution")}
            self.rows[0] = self.order.rows[0] = self.rows[0] | self.order.rows[0] | given(**own)

    def report(self) -> Report:
        """Return the words for the deciding test that has the smallest p-value."""
        args, n_deciding = self._args, len(self.deciding)
        if self.order and args.process:
            return self.order.report()
        k = int(np.nan_to_num([row["pvalue"] for row in self.rows[:n_deciding]], nan=2).argmin())
        if k not in self._fits:
            return Report(f"No verdict: {self.rows[k]['note']}")
        result = self._as_adjusted(self._result(k), self.rows[k]["adjusted_pvalue"])
        formatter = self.group.formatter(args)._replace(lines=self._lines)
        # A report has the plots.
        flags = {"compare": args.compare, "plot": args.plot or args.report, "loc": args.loc}
        report = about_lifetimes(result, 0, formatter, list(filter(flags.get, flags)))
        if n_deciding > 1:
            report.notes.append(f"The p-value allows for {n_deciding} tests (Holm).")
        label = self.group.read.label
        report.details.insert(0, ("Data", f"gaps from {label}" if args.times else label))
        if args.details:
            report.details += self._details(self._fits[k], result)
        return self.order.beside_shape(report) if self.order else report

    def _result(self, index: int) -> FitResult:
        result = result_of(self._fits[index])
        # Rounding the stamps leaves the sum of the gaps as it is, which rounding each would not.
        if self.order and result[0].provenance.resolution and not self._args.loc:
            return result.with_first(self.order.with_own_rate(result[0]))
        return result

    def _as_adjusted(self, result: FitResult, pvalue: float) -> FitResult:
        """Return a result with the p-value that allows for several tests, and the file's hints."""
        args, shown = self._args, result[0]._replace(pvalue=pvalue)
        if shown.shape_pvalue <= args.alpha < pvalue and len(self.deciding) > 1:
            shown = shown._replace(shape_pvalue=pvalue)
        is_bare = not (self.auxiliary or args.times or args.example)
        hint = (
            looks_like(self.values, self.group.read.label, pvalue <= args.alpha)
            if is_bare
            else None
        )
        influential = None if args.times else result.influential
        return replace(result.with_first(shown), looks_like=hint, influential=influential)

    def _details(self, test: ExponentialityTest, result: FitResult) -> list[tuple[str, str]]:
        assert self._data is not None
        [departure] = describe_departures(statistic_of(test), result, self._data, self._args.alpha)
        distance = dict(report_of(self._distance).details).get("Distance") if self._distance else ""
        return [(k, text) for k, text in (("Distance", distance), ("Departure", departure)) if text]

    def _run(self, test: ExponentialityTest, index: int, is_deciding: bool) -> Row:
        found, reason = None, "there are no values to test"
        try:
            if self._data is not None:
                self._fits[index] = fit_prepared(unfitted(test), self._data)
                found = self._result(index)[0]
        except ValueError as error:
            if is_deciding and not isinstance(error, SampleSizeError):
                raise
            reason = re.sub(r"\bX\b", "the sample", re.sub(r"(?<=\d )sample", "value", str(error)))
        return row_of(statistic_of(test).label, found, reason, self.group)

    def _measure_distance(self) -> MeanResidualLifeTest | None:
        data = self._data
        if data is None or not any(result_of(fit)[0].n > 1 for fit in self._fits.values()):
            return None
        if (
            data.options.cutoff is None
            and data.auxiliary.strata is None
            and data.auxiliary.upper is None
        ):
            return fit_prepared(MeanResidualLifeTest(), data)
        return None


def _scan(group: Group, test: ExponentialityTest, args: Namespace) -> Outcome:
    scan = threshold_scan(group.values, test=test, alpha=args.alpha)
    rows = [row | {"chosen": row["threshold"] == scan.threshold} for row in scan]
    figure = methodcaller("single", "threshold_scan", scan)
    return Outcome(Report("", table=scan), rows, scan.threshold is None, figure)


def _choose_tests(args: Namespace) -> tuple[list[ExponentialityTest], list[ExponentialityTest]]:
    """Return the tests that decide the verdict, and those that are only listed."""
    if (args.process or args.scan) and len(args.test or ()) > 1:
        raise ValueError(f"{'--scan' if args.scan else '--process'} takes one --test.")
    options = {
        name: getattr(args, name) for name in ("loc", "rate", "resolution", "rounding", "null")
    }
    make = partial(get_test, **options, **given(cutoff=args.cutoff))
    if args.test:
        tests = list(map(make, args.test))
        return list({statistic_of(test).label: test for test in tests}.values()), []
    return _default_tests(make, args)


def _default_tests(
    make: Callable[..., ExponentialityTest], args: Namespace
) -> tuple[list[ExponentialityTest], list[ExponentialityTest]]:
    # Programs read an example's JSON, which has always listed every test.
    lists_all = args.all or (
        args.example and args.json and not (args.times or args.scan or args.compare)
    )
    # The omnibus has no exact or limit distribution, so only a simulation can be asked of it too.
    takes_null = args.null == "monte_carlo" or not (args.all or args.example)
    others = sorted(set(available_tests()) - {"omnibus"}) if lists_all else []
    return [make("omnibus", null=args.null if takes_null else "auto")], list(map(make, others))


def _test_list() -> str:
    rows = [
        {
            "test": test.name,
            "alias": ", ".join(test.aliases),
            "description": (test.__doc__ or "").strip().partition("\n")[0],
        }
        for test in map(get_test, available_tests())
    ]
    return repr(ResultTable(rows))
