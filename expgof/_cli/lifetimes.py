"""`expgof FILE`: tests of the shape of lifetimes, or of the gaps between events."""

import math
import re
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from expgof._base import ExponentialityTest, fit_prepared
from expgof._catalogue.mean_residual_life.estimator import MeanResidualLifeTest
from expgof._cli.events import LogFindings, about_groups
from expgof._cli.groups import Group, load_groups
from expgof._cli.output import Row, adjust, decide, row_of, show, table_of
from expgof._cli.terminal import write
from expgof._data.dataset import Dataset
from expgof._data.lookalikes import looks_like
from expgof._data.options import preparation_of
from expgof._fitted import result_of
from expgof._inference.statistic import statistic_of
from expgof._registry import available_tests, get_test
from expgof._reporting.lifetimes import about_lifetimes
from expgof._reporting.report import Report, report_of
from expgof._reporting.result_table import ResultTable
from expgof._tools.comparison import compare_distributions
from expgof._tools.departures import describe_departures
from expgof._tools.scan import threshold_scan
from expgof._utils.estimators import given, unfitted
from expgof._utils.exceptions import SampleSizeError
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


def run(args: Namespace) -> bool:
    """Print the verdict, and tell whether it is a rejection."""
    if args.list:
        write(_test_list())
        return False
    (deciding, further), notes = _choose_tests(args), list[str]()
    groups = load_groups(args, notes)
    if args.scan:
        return _scan(groups[0], deciding[0], notes, args)
    findings = [
        Findings(group, deciding, further, args, notes)
        for group in with_progress(groups, len(groups), "auto", "groups", "group")
    ]
    rows, first = [row for each in findings for row in each.rows], findings[0]
    adjust([row for each in findings for row in each.rows[len(deciding) :]])
    pvalue = decide([row for each in findings for row in each.rows[: len(deciding)]], args)
    report = about_groups(rows, pvalue, groups[0], args) if args.by else first.report(len(deciding))
    if not args.by and len(rows) > 1:
        report.table = table_of(rows, _SHOWN)
    comparison = None
    if args.compare:
        options = first.auxiliary | preparation_of(deciding[0])
        report.table = comparison = compare_distributions(first.values, **options)
        rows[0]["comparison"] = [
            {k: v for k, v in row.items() if k != "distribution"} for row in comparison
        ]
    if args.plot:
        from expgof._cli import figures

        if comparison is None:
            log = first.order.log if first.order else None
            data = first.values, first.auxiliary, first.group.read.label
            figures.save_page(*data, deciding[0], log, args.plot)
        else:
            figures.save_one("fitted_distributions", comparison, args.plot)
    show(report, rows, notes, args)
    return pvalue <= args.alpha


class Findings:
    """Runs the tests on a group. `rows` has the deciding ones first."""

    def __init__(
        self,
        group: Group,
        deciding: list[ExponentialityTest],
        further: list[ExponentialityTest],
        args: Namespace,
        notes: list[str],
    ) -> None:
        self.group, self._args, self.order = group, args, None
        self.values, self.auxiliary, lines = group.values, group.auxiliary, group.lines
        if args.times:
            # The test of shape keeps its own parameters, and hands over those of preparation.
            bare = unfitted(deciding[0]).set_params(**preparation_of(PoissonProcessTest()))
            joint = PoissonProcessTest(bare, **preparation_of(deciding[0]))
            self.order = LogFindings(group, [joint], args, notes)
            (self.values, self.auxiliary), lines = self.order.gaps(), ()
        self._lines, self._fits = lines, dict[int, ExponentialityTest]()
        with group.naming_lines(lines):
            self._data = (
                Dataset(self.values, deciding[0], **self.auxiliary) if len(self.values) else None
            )
            tests = enumerate((*deciding, *further))
            self.rows = [self._run(test, k, k < len(deciding)) for k, test in tests]
        self._distance = self._measure_distance() if args.json or args.details else None
        for row in self.rows:
            row["distance"] = getattr(self._distance, "distance_", math.nan)
            row |= self.order.order_keys if self.order else {}
        if self.order and args.process:
            own = {key: self.rows[0][key] for key in ("n", "distance", "n_censored", "resolution")}
            self.rows[0] = self.order.rows[0] = self.rows[0] | self.order.rows[0] | given(**own)

    def report(self, n_deciding: int) -> Report:
        """Return the words for the deciding test that has the smallest p-value."""
        args, data = self._args, self._data
        if self.order and args.process:
            return self.order.report()
        k = int(np.nan_to_num([row["pvalue"] for row in self.rows[:n_deciding]], nan=2).argmin())
        if data is None or k not in self._fits:
            return Report(f"No verdict: {self.rows[k]['note']}")
        result, formatter = (
            result_of(self._fits[k]),
            self.group.formatter(args)._replace(lines=self._lines),
        )
        adjusted = self.rows[k]["adjusted_pvalue"]
        is_bare = not (self.auxiliary or args.times or args.example)
        hint = (
            looks_like(self.values, self.group.read.label, adjusted <= args.alpha)
            if is_bare
            else None
        )
        shown = result[0]._replace(pvalue=adjusted)
        if shown.shape_pvalue <= args.alpha < adjusted and n_deciding > 1:
            shown = shown._replace(shape_pvalue=adjusted)
        influential = None if args.times else result.influential
        result = replace(result.with_first(shown), looks_like=hint, influential=influential)
        report = about_lifetimes(result, 0, formatter)
        if n_deciding > 1:
            report.notes.append(f"The p-value allows for {n_deciding} tests (Holm).")
        report.details.insert(0, ("Data", "gaps from " * args.times + self.group.read.label))
        if args.details:
            [reading] = describe_departures(statistic_of(self._fits[k]), result, data, args.alpha)
            rows = report_of(self._distance).details if self._distance else []
            report.details += [row for row in rows if row[0] == "Distance"]
            report.details += [("Departure", reading)] * bool(reading)
        return self.order.beside_shape(report) if self.order else report

    def _run(self, test: ExponentialityTest, index: int, is_deciding: bool) -> Row:
        found, reason = None, "there are no values to test"
        try:
            if self._data is not None:
                self._fits[index] = fit_prepared(unfitted(test), self._data)
                found = result_of(self._fits[index])[0]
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


def _scan(group: Group, test: ExponentialityTest, notes: list[str], args: Namespace) -> bool:
    scan = threshold_scan(group.values, test=test, alpha=args.alpha)
    if args.plot:
        from expgof._cli import figures

        figures.save_one("threshold_scan", scan, args.plot)
    rows = [row | {"chosen": row["threshold"] == scan.threshold} for row in scan]
    show(Report("", table=scan), rows, notes, args)
    return scan.threshold is None


def _choose_tests(args: Namespace) -> tuple[list[ExponentialityTest], list[ExponentialityTest]]:
    """Return the tests that decide the verdict, and those that are only listed."""
    if (args.process or args.scan) and len(args.test or ()) > 1:
        raise ValueError(f"{'--scan' if args.scan else '--process'} takes one --test.")
    options: dict[str, Any] = {
        k: getattr(args, k) for k in ("loc", "rate", "resolution", "rounding")
    }
    options |= given(cutoff=args.cutoff)
    # Programs read an example's JSON, which has always listed every test.
    is_sample = (
        args.example and args.json and not (args.test or args.times or args.scan or args.compare)
    )
    if args.all or is_sample:
        names = [name for name in available_tests() if name != "omnibus"]
        further = [get_test(name, null=args.null, **options) for name in names]
        # The omnibus has no exact or limit law, so only a simulation can be asked of it too.
        null = args.null if args.null == "monte_carlo" else "auto"
        return [get_test("omnibus", null=null, **options)], further
    null = "auto" if args.example and not args.test and args.null != "monte_carlo" else args.null
    tests = [get_test(name, null=null, **options) for name in args.test or ["omnibus"]]
    return list({statistic_of(test).label: test for test in tests}.values()), []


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
