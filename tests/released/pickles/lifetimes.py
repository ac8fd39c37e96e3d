"""Tests of shape, and the tools for lifetimes, under each option."""

import inspect

import numpy as np
import pandas as pd
from programs import values

import expgof
from pickles import plugins
from pickles.calls import Call

X, LIMITS, LABELS = values(30, 1.2), 2 * values(30, root=3), np.arange(30) % 3
EDGES = np.array([0, 0.5, 1, 2, 3, np.inf])
FEW = Call("expgof.MonteCarlo", 39)
HEAPED = np.where(np.arange(200) % 2, *(np.round(40 * values(200), k) for k in (0, -1)))
GAPPY = np.r_[X, np.nan]

#: The arguments of `fit`, for every test.
FITS = {
    "plain": (X, {}),
    "event": (np.minimum(X, LIMITS), {"event": X <= LIMITS}),
    "entry": (X + 0.3 * LIMITS, {"entry": 0.3 * LIMITS}),
    "counts": (X, {"counts": 1 + LABELS // 2}),
    "bins": (EDGES[:-1], {"upper": EDGES[1:], "counts": [15, 7, 6, 4, 2]}),
    "inspections": (0.8 * X, {"upper": 1.1 * X}),
    "strata": (X * 3**LABELS, {"strata": LABELS}),
    "frame": (pd.DataFrame({"a": X, "b": LIMITS**3}), {}),
}
#: The options of the constructor and the data that change what is stored, for a few tests.
OPTIONS = {
    "loc": ({"loc": 0.5}, X + 0.5, {}),
    "estimated loc": ({"loc": "estimate"}, X + 0.5, {}),
    "rate": ({"rate": 1.2}, X, {}),
    "wrong rate": ({"rate": 9.0}, X, {}),
    "cutoff": ({"cutoff": 2.0}, X[X < 2], {}),
    "no resolution": ({"resolution": None}, np.r_[0, X.round(1)], {}),
    **{
        f"rounding {way}": ({"resolution": 0.25, "rounding": way}, rounded(4 * X) / 4, {})
        for way, rounded in {"down": np.floor, "nearest": np.round, "up": np.ceil}.items()
    },
    "omit": ({"nan_policy": "omit"}, GAPPY, {}),
    "omit in columns": ({"nan_policy": "omit"}, np.c_[GAPPY, np.r_[LIMITS, 1]], {}),
    "grid": ({}, values(120).round(1), {}),
    "rejected grid": ({}, np.ceil(6 * values(120, 0.5)), {}),
    "heaps": ({}, HEAPED, {}),
    "two digits": ({}, np.array([float(f"{each:.2g}") for each in 100 * values(200)]), {}),
    "zeros": ({}, np.r_[0, 0, X], {}),
    "constant": ({}, np.full(12, 1.234567), {}),
    "outlier": ({}, np.r_[X, 90], {}),
    "rejected": ({}, values(60, 0.4), {}),
    "tiny": ({}, X[:5], {}),
    "durations": ({}, (3.6e6 * X).astype("m8[ms]"), {}),
    "rounded column": ({}, pd.DataFrame({"a": values(120), "b": values(120, root=3).round(1)}), {}),
    "series": ({}, pd.Series(X, name="hours"), {}),
    "fixed end": ({}, np.minimum(X, 1.5), {"event": X <= 1.5}),
    "rejected, censored": ({}, np.minimum(X, 1.5) ** 0.3, {"event": X <= 1.5}),
    "censored grid": ({}, np.minimum(values(90), 2).round(1), {"event": values(90) < 2}),
    "censored, late": ({}, X + 0.3 * LIMITS, {"entry": 0.3 * LIMITS, "event": LABELS > 0}),
    "censored strata": ({}, X, {"event": X < 2, "strata": np.array(list("abc"))[LABELS]}),
    "rejected bins": ({}, EDGES[:-1], {"upper": EDGES[1:], "counts": [1, 7, 26, 4, 0]}),
}  # fmt: skip
NULLS = {
    **{name: name for name in ("exact", "tabulated", "asymptotic", "pearson")},
    "simulated": FEW,
}
#: A value other than the default, for the parameters of single tests.
OWN = {"a": 2.0, "b": 0.5, "k": 3, "p": 0.4, "r": 8, "tail": "heavy", "tests": ["gini", "ks"]}
TYPICAL = ("GiniTest", "MeanResidualLifeTest", "OmnibusTest")


def _null(options, arguments):
    """Return few resamples where the null distribution is simulated, since it is stored."""
    given = {*options, *arguments}
    is_simulated = given & {"strata", "cutoff", "rounding"} or given >= {"upper", "counts"}
    return {"null": FEW} if is_simulated else {}


def _of_every_test(name):
    path = f"expgof.{name}"
    yield "unfitted", Call(path)
    for label, (x, arguments) in FITS.items():
        yield label, Call(path, **_null({}, arguments)).fit(x, None, **arguments)
    for label, null in NULLS.items():
        yield f"null {label}", Call(path, null=null).fit(X)
    for key in sorted(OWN.keys() & inspect.signature(getattr(expgof, name)).parameters.keys()):
        yield f"own {key}", Call(path, **{key: OWN[key]}, null=FEW).fit(X)


def _of_typical_test(name):
    path = f"expgof.{name}"
    for label, (options, x, arguments) in OPTIONS.items():
        yield label, Call(path, **options, **_null(options, arguments)).fit(x, **arguments)
    bootstrap = Call("expgof.ParametricBootstrap", plugins.residuals, n_resamples=39)
    yield "bootstrap", Call(path, null=bootstrap).fit(X)
    yield "less", Call(path, alternative="less").fit(X)
    yield "large", Call(path).fit(values(1200))


def _tools():
    tests = ["gini", Call("expgof.MoranTest")]
    fits = {label: ({}, *fit) for label, fit in FITS.items()}
    for label, (options, x, arguments) in (fits | OPTIONS).items():
        yield label, Call("expgof.compare_distributions", x, **arguments, **options)
        # A suite's null distributions cannot be made small, and this one would take a megabyte.
        if label in FITS or (options and label != "rounding nearest"):
            suite = Call("expgof.ExponentialitySuite", tests, **options)
            yield label, suite.fit(x, None, **arguments)
    for label, (x, arguments) in FITS.items():
        columns = x if x.ndim == 2 else x[:, None]
        test = Call("expgof.OmnibusTest", **_null({}, arguments))
        validator = Call("expgof.ExponentialityValidator", test, on_reject="ignore")
        yield label, validator.fit(columns, None, **arguments)
        yield label, Call("expgof.exponentiality_test", x, test, **arguments)
    for label, options in {
        "default": {},
        "tolerance": {"tolerance": 0.2},
        "order": {"test": Call("expgof.process.PoissonProcessTest")},
        "others": {"alpha": 0.1, "correction": "bh", "check_on_transform": True},
    }.items():
        yield label, Call("expgof.ExponentialityValidator", **options).fit(FITS["frame"][0])
    yield "unfitted", Call("expgof.ExponentialityValidator")
    yield "unfitted", Call("expgof.ExponentialitySuite")
    yield "every test", Call("expgof.ExponentialitySuite").fit(X)


def _rates():
    estimate = Call("expgof.RateEstimate", 2, 800, unit="hours")
    yield "time", estimate
    yield "failure", Call("expgof.RateEstimate", 3, 80.0, stopped_at="failure")
    yield "no failure", Call("expgof.RateEstimate", 0, 80.0)
    yield "compared", estimate.then("compare", Call("expgof.RateEstimate", 9, 900, unit="hours"))
    for label in ("plain", "event", "entry", "counts"):
        yield label, Call("expgof.estimate_rate", FITS[label][0], **FITS[label][1])


def _others():
    for label in ("bins", "strata"):
        yield f"default {label}", Call("expgof.OmnibusTest").fit(FITS[label][0], **FITS[label][1])
    yield "tuned", Call("expgof.MeanResidualLifeTest", a="auto").fit(X)
    yield "tuned frame", Call("expgof.MeanResidualLifeTest", a="auto").fit(FITS["frame"][0])
    yield "result", Call("expgof.MeanResidualLifeTest").fit(X).then("validate_neighbourhood", 0.1)
    yield "plugin", Call("programs.TopShareTest", k=2, null=FEW).fit(X)
    yield "plugin's null", Call("expgof.EppsPulleyTest", null=Call("programs.Student")).fit(X)
    for name in ("Asymptotic", "Exact", "MonteCarlo", "Pearson", "Tabulated"):
        yield "default", Call(f"expgof.{name}")
    yield "default", Call("expgof.ParametricBootstrap", plugins.residuals)
    for name in ("ExponentialityWarning", "NotExponentialError"):
        yield "default", Call(f"expgof.{name}", "stored")
    recipe = Call("expgof.TableRecipe", Call("expgof.Scaling", True, power=0.5), degree=3)
    yield "logarithmic", Call("expgof.Scaling", True, power=0.5)
    yield "cubic", recipe
    yield "table", Call("expgof.Traits", table=recipe, single_precision=True)
    yield "all", Call("expgof.standard_alternatives")
    yield "rows", Call("expgof.ResultTable", [{"test": "gini", "n": 20}])
    yield "empty", Call("expgof.ResultTable", [], ["test"])
    yield "default", Call("expgof.threshold_scan", values(150))
    yield "grid", Call("expgof.threshold_scan", values(150).round(1), [0, 0.5], test="gini")
    gamma = Call("scipy.stats.gamma", 2)
    yield "default", Call("expgof.power_study", "gini", gamma, [10, 20], n_repeats=100)
    yield "censored", Call("expgof.power_study", "gini", gamma, 20, n_repeats=20, censoring=0.2)
    yield "default", Call("expgof.critical_value_table", "gini", [10, 20])


def cases():
    for name in sorted(type(expgof.get_test(each)).__name__ for each in expgof.available_tests()):
        yield from _of_every_test(name)
    for name in TYPICAL:
        yield from _of_typical_test(name)
    yield from (*_tools(), *_rates(), *_others())
