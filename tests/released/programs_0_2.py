"""Programs written against release 0.2.0, and a recorder of what that release made of them.

To record it, run this file with that release on the path: python programs_0_2.py DIRECTORY
"""

import json
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import programs
from programs import values
from sklearn.linear_model import GammaRegressor

import expgof
from expgof import process

CASES = Path(__file__).parents[1] / "cases"
ORDER_TESTS = [
    "AndersonDarlingTrendTest", "ChangePointTest", "ConditionalUniformTest", "LaplaceTest",
    "LewisRobinsonTest", "MilHandbookTest", "PoissonProcessTest", "ReverseArrangementsTest",
    "SerialDependenceTest",
]  # fmt: skip
COMMANDS = [
    "--example aircondit7 --test gini --resolution none",
    "--example aircondit --compare --resolution none",
    "--example coal --times --process",
    "censored_column.csv --censored censored",
    "date_and_time.csv --column date+time --times --resolution none",
    "date_and_time.csv --column date+time --times --process --resolution none",
    "date_and_time.csv --column time --times --strata date --resolution none",
    "hidden_and_merged.xlsx --by pump",
    "inspections.csv --column from --upper to --count count",
    "upper_cutoff.csv --cutoff 2.5 --check",
    "upper_cutoff.csv --check",
    "upper_cutoff.csv --scan",
    "day_32.csv --times",
]


def fits():
    """Return the ways of fitting that this release added, each as a function."""
    x, labels = values(90, 1.15), np.arange(90) % 3
    times, edges = np.cumsum(x), np.array([0, 0.5, 1, 2, 3, np.inf])
    origin = np.datetime64("2024-01-01T00:00:00.000")
    stamps = origin + (3.6e6 * times).astype("m8[ms]")
    omnibus, joint = expgof.OmnibusTest, process.PoissonProcessTest
    found = {
        "strata": lambda: omnibus().fit(x * 3**labels, strata=labels),
        "censored strata": lambda: omnibus().fit(np.minimum(x, 2), event=x < 2, strata=labels),
        "counts": lambda: omnibus().fit(x, counts=1 + labels // 2),
        "bins": lambda: omnibus().fit(edges[:-1], upper=edges[1:], counts=[45, 20, 18, 12, 5]),
        "inspections": lambda: omnibus().fit(x * 0.8, upper=x * 1.1),
        "cutoff": lambda: omnibus(cutoff=2.0).fit(x[x < 2]),
        "fine grid": lambda: omnibus().fit(values(200).round(2)),
        "coarse grid": lambda: omnibus(rounding="down").fit(np.floor(3 * values(120, 1.2))),
        "any rounding": lambda: omnibus().fit(values(100, 1.3).round(1)),
        "censored grid": lambda: omnibus().fit(np.minimum(x, 2).round(1), event=x < 2),
        "known process rate": lambda: joint("gini", rate=1.2).fit(x),
        "dead time": lambda: joint(loc=0.5).fit(x + 0.5),
        "process columns": lambda: joint().fit(programs.frame()),
        "rounded gaps": lambda: joint().fit(np.ceil(5 * x)),
        "residuals": lambda: expgof.ResidualTest(GammaRegressor()).fit(labels[:, None], x),
    }
    for name in ORDER_TESTS:
        cls = getattr(process, name)
        found |= {
            f"{name} gaps": lambda c=cls: c().fit(x),
            f"{name} unfinished": lambda c=cls: c().fit(x, event=np.arange(90) < 89),
            f"{name} strata": lambda c=cls: c().fit(x * 3**labels, strata=labels),
            f"{name} times": lambda c=cls: c().fit_times(times),
            f"{name} window": lambda c=cls: c().fit_times(times, start=0, end=times[-1] + 2),
            f"{name} stamps": lambda c=cls: c().fit_times(stamps, start=origin),
        }
    return found


def fit_facts(fitted):
    names = ("pvalue_", "pvalue_stderr_", "rate_", "n_samples_", "change_point_")
    found = {name: getattr(fitted, name) for name in names if hasattr(fitted, name)}
    if hasattr(fitted, "rate_interval"):
        found["interval"] = fitted.rate_interval()
    attributes = sorted(name for name in vars(fitted) if re.fullmatch("[a-z].*_", name))
    return {name: np.asarray(v).tolist() for name, v in found.items()} | {"attributes": attributes}


def stored_objects():
    return programs.stored_objects() | {
        "added": [fit() for fit in fits().values()],
        "comparison": [expgof.compare_distributions(values(60, 1.3))],
        "unfitted process": [getattr(process, name)() for name in ORDER_TESTS],
    }


def run_command(text):
    """Return the exit status and the rows."""
    arguments = [str(CASES / word) if (CASES / word).exists() else word for word in text.split()]
    status, output = programs.status_and_output(*arguments, "--json")
    return status, json.loads(output or "[]")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    programs.write_records(
        Path(sys.argv[1]),
        stored_objects(),
        fits={name: fit_facts(fit()) for name, fit in fits().items()},
        commands={text: run_command(text) for text in COMMANDS},
    )
