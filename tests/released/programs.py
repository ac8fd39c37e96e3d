"""Programs written against release 0.1.0, and a recorder of what that release made of them.

To record a release, run this file with that release on the path: python programs.py DIRECTORY
"""

import contextlib
import gzip
import inspect
import io
import json
import pickle
import re
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import expgof
from expgof._cli.main import main


@dataclass(kw_only=True, repr=False, eq=False)
class TopShareTest(expgof.ExponentialityTest):
    k: int = 3

    def compute_statistic(self, y):
        return y[:, -self.k :].sum(axis=1) / y.shape[1]


class Student(expgof.NullStrategy):
    name = "student"

    def null_distribution(self, test, n):
        return stats.t(n - 1, scale=1 + 0 * test.compute_statistic(np.ones((1, n)))[0])


def values(n, power=1.0, root=2):
    """Return irregular Weibull values that no random generator defines."""
    return (-np.log((np.arange(1, n + 1) ** 2 * np.sqrt(root)) % 1)) ** power


def fit_arguments():
    x, censoring = values(80), 2 * values(80, root=3)
    return {
        "small": (values(9), {}),
        "clean": (values(60, 1.3), {}),
        "large": (values(700, 0.95, root=5), {}),
        "censored": (np.minimum(x, censoring), {"event": x <= censoring}),
        "fixed_end": (np.minimum(x, 1.5), {"event": x <= 1.5}),
        "late": (x + 0.3 * censoring, {"entry": 0.3 * censoring}),
    }


def variants():
    return {
        "plugin": TopShareTest(k=2),
        "strategy": expgof.EppsPulleyTest(null=Student()),
        "simulated": expgof.KolmogorovSmirnovTest(null="monte_carlo"),
        "simulated_ad": expgof.AndersonDarlingTest(null=expgof.MonteCarlo(1999, 7)),
        "simulated_omnibus": expgof.OmnibusTest(null="monte_carlo"),
        "own_members": expgof.OmnibusTest(["gini", expgof.AtkinsonTest(p=0.5)]),
        "known_rate": expgof.OmnibusTest(rate=1.2),
        "threshold": expgof.GiniTest(loc="estimate", alternative="less"),
        "asymptotic": expgof.CramerVonMisesTest(null="asymptotic"),
        "pearson": expgof.MeanResidualLifeTest(a=2, null="pearson"),
    }


def outcome(test):
    """Return the statistic, p-value, rate, size and method on each set of data."""
    fits = {name: test.fit(x, **extra) and vars(test).copy()
            for name, (x, extra) in fit_arguments().items()}  # fmt: skip
    fields = ("statistic_", "pvalue_", "rate_", "n_samples_", "method_")
    return {name: [state[field] for field in fields] for name, state in fits.items()}


def frame():
    return pd.DataFrame({"a": values(50), "b": values(50, 0.5, root=3)})


def stored_objects():
    x, censored = values(60, 1.3), fit_arguments()["censored"]
    validator = expgof.ExponentialityValidator(expgof.GiniTest(), on_reject="ignore")
    mixed = frame().assign(c=values(50, root=7).round(1))
    return {
        "unfitted": [expgof.get_test(name) for name in expgof.available_tests()],
        "fitted": [expgof.get_test(name).fit(x) for name in expgof.available_tests()],
        "variants": [test.fit(x) for test in variants().values()],
        "censored": [expgof.OmnibusTest().fit(censored[0], **censored[1])],
        "rounded": [expgof.OmnibusTest().fit(values(200).round(1))],
        "columns": [expgof.OmnibusTest().fit(mixed), expgof.MeanResidualLifeTest().fit(mixed)],
        "undefined": [expgof.MoranTest(resolution=None).fit(np.r_[0, x])],
        "suite": [expgof.ExponentialitySuite().fit(x), expgof.ExponentialitySuite(["gini"])],
        "pipeline": [make_pipeline(validator, LinearRegression()).fit(frame(), values(50))],
        "tables": [
            expgof.ExponentialitySuite(["gini", "ks"]).fit(frame()).table_,
            expgof.threshold_scan(values(300)),
            expgof.power_study("gini", stats.gamma(2), 20, n_repeats=200),
        ],
        "results": [
            expgof.exponentiality_test(x),
            expgof.MeanResidualLifeTest().fit(x).validate_neighbourhood(0.1),
            expgof.NotExponentialError("stored"),
        ],
    }


def facts(stored):
    """Return what a user can read from a stored object, as JSON."""
    if hasattr(stored, "steps"):
        return facts(stored[0]) | {"predicted": stored.predict(frame()).tolist()}
    if not hasattr(stored, "get_params"):
        return {"text": str(stored)}
    found = {name: value for name, value in vars(stored).items() if re.fullmatch("[a-z].*_", name)}
    if isinstance(stored, expgof.ExponentialityTest) and found:
        found["critical_values"] = stored.critical_values()
    if hasattr(stored, "distance_"):
        found["distance_stderr_"] = stored.distance_stderr_
    return {name: _plain(value) for name, value in found.items()}


def _plain(value):
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "get_params") or hasattr(value, "to_frame"):
        return facts(value)
    return np.asarray(value).tolist()


def public_callables():
    found = {}
    modules = ("datasets", "plot", "process", "theory")
    for module in (expgof, *(getattr(expgof, name) for name in modules if hasattr(expgof, name))):
        for name in module.__all__:
            item = found[f"{module.__name__}.{name}"] = getattr(module, name)
            for method, function in inspect.getmembers(item, inspect.isfunction):
                if method[0] != "_" and function.__module__.startswith("expgof"):
                    found[f"{module.__name__}.{name}.{method}"] = function
    return found


def signature(function):
    if isinstance(function, type) and issubclass(function, Exception):
        return []
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters]


def status_and_output(*arguments):
    status = 0
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        status = main(arguments)
    return status, output.getvalue()


def command(*arguments):
    return status_and_output(*arguments)[1]


def write_records(directory, objects, **more):
    tests = {name: expgof.get_test(name) for name in expgof.available_tests()}
    records = {
        "signatures": {name: signature(item) for name, item in public_callables().items()},
        "aliases": {name: test.aliases for name, test in tests.items()},
        "outcomes": {name: outcome(test) for name, test in (tests | variants()).items()},
        "stored": {kind: [facts(item) for item in items] for kind, items in objects.items()},
        "command": {
            "flags": sorted(set(re.findall(r"--[a-z-]+", command("--help")))),
            "keys": list(json.loads(command("--example", "aircondit", "--json"))[0]),
        },
    }
    for name, record in (records | more).items():
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
        (directory / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for kind, items in objects.items():
        packed = gzip.compress(pickle.dumps(items, protocol=4), mtime=0)
        (directory / f"{kind}.pickle.gz").write_bytes(packed)


if __name__ == "__main__":
    import programs  # So that the plugin is pickled under an importable name.

    warnings.simplefilter("ignore")
    programs.write_records(Path(sys.argv[1]), programs.stored_objects())
