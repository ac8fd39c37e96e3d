"""`expgof FILE --distribution NAME`: the test of one family of lifetime distributions."""

import math
import warnings
from argparse import Namespace
from operator import methodcaller

from expgof._cli.groups import Group
from expgof._cli.output import Row, decide, table_of
from expgof._cli.runner import Outcome
from expgof._reporting.distributions import (
    about_groups,
    fit_row,
    notes_by_group,
    notes_on,
    unit_of_table,
)
from expgof._tools.distribution_test.estimator import DistributionTest
from expgof._utils.exceptions import ExponentialityWarning, SampleSizeError

_OPTIONS = ("loc", "resolution", "rounding", "cutoff")
_SHOWN = ["group", "n", "estimates", "pvalue", "adjusted_pvalue", "pvalue_is_bound", "note"]


def run(groups: list[Group], args: Namespace) -> Outcome:
    """Test the family on each group."""
    tests, rows = zip(*(_test(group, args) for group in groups), strict=True)
    fails, formatter = decide(rows, args) <= args.alpha, groups[0].formatter(args)
    if args.by:
        report = about_groups(rows, args.distribution, formatter)
        notes = {
            str(group.name): notes_on(test.__expgof_findings__()[0], formatter)
            for group, test in zip(groups, tests, strict=True)
            if test
        }
        report.notes += filter(None, [*notes_by_group(notes), unit_of_table(formatter.unit)])
        # The notes above the table say all else.
        shown = [row | {"note": row["note"] * math.isnan(row["pvalue"])} for row in rows]
        report.table = table_of(shown, _SHOWN)
    else:
        report = tests[0].__expgof_report__(formatter)
    panels = [
        (
            group.name or group.read.label,
            test and group.values,
            group.auxiliary | {"distribution": test},
        )
        for group, test in zip(groups, tests, strict=True)
    ]
    return Outcome(report, list(rows), fails, methodcaller("panels", "hazard", panels), formatter)


def _test(group: Group, args: Namespace) -> tuple[DistributionTest | None, Row]:
    """Return the fitted test and its row; or None, and a row with the reason."""
    [name, *others] = args.test or [None]
    if others:
        raise ValueError("--distribution takes one --test.")
    test = DistributionTest(args.distribution, test=name, **{k: getattr(args, k) for k in _OPTIONS})
    row = {"group": group.name, "distribution": args.distribution, "unit": group.read.unit}
    row["n_missing"], label = group.n_missing, name or "omnibus"
    try:
        with group.naming_lines(), warnings.catch_warnings():
            # The report gives any warning itself.
            warnings.simplefilter("ignore", ExponentialityWarning)
            test.fit(group.values, **group.auxiliary)
    except SampleSizeError as error:
        return None, row | fit_row(label, None, (), str(error))
    return test, row | fit_row(label, test.__expgof_findings__()[0], test.parameters_)
