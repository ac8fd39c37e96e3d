"""All that a user can read from an object, by every attribute, method and plot."""

import copy
import functools
import importlib
import inspect

import numpy as np
from matplotlib.figure import Figure
from programs import values

import expgof

#: Stands for words, which may change, and for what was simulated afresh.
WORKS = "works"
_SIMULATED = {"distance_interval", "validate_neighbourhood", "forecast", "simulate", "plot"}
_WORDS = {"note", "where", "skipped_", "warnings"}
_PLOTS = {
    "DistributionComparison": "fitted_distributions",
    "ExponentialityTest": "null_distribution",
    "ModelCheck": "residuals",
    "ThresholdScan": "threshold_scan",
}


def readings(stored, uses=True):
    """Return plain data. With `uses`, call every method too, which fills every cache."""
    if isinstance(stored, dict):
        return {str(key): _reading(key, item, uses) for key, item in stored.items()}
    if _is_ours(stored):
        found = readings(_attributes(stored), uses)
        return found | ({f"{k}()": _used(k, use) for k, use in _uses(stored)} if uses else {})
    if isinstance(stored, (list, tuple)):
        return [readings(item, uses) for item in stored]
    if isinstance(stored, (np.ndarray, np.generic)):
        return _array(stored, uses)
    if hasattr(stored, "dist"):
        return {"median": float(stored.median())}
    return stored if isinstance(stored, (str, int, float, type(None))) else WORKS


def _reading(name, value, uses):
    return WORKS if name in _WORDS else readings(value, uses)


def _array(array, uses):
    if array.dtype.kind in "mM":
        return _array(array.astype(f"{array.dtype.kind}8[ms]").astype(float), uses)
    if array.size <= 12:
        return readings(array.tolist(), uses)
    if array.dtype.kind not in "biuf":
        return readings([array.size, *array.ravel()[[0, -1]].tolist()], uses)
    finite = np.where(np.isfinite(array), array, -1).ravel()
    return {"shape": list(array.shape), "checksum": float(np.abs(finite) @ values(array.size))}


def _is_ours(stored):
    return any(cls.__module__.startswith("expgof") for cls in type(stored).__mro__)


def _attributes(stored):
    found = {k: v for k, v in getattr(stored, "__dict__", {}).items() if not k.startswith("_")}
    if isinstance(stored, tuple):
        found |= stored._asdict()
    if isinstance(stored, BaseException):
        found["args"] = stored.args
    if "ResultTable" in _class_names(stored):
        found["rows"] = list(stored)
    return found


def _class_names(stored):
    return [cls.__name__ for cls in type(stored).__mro__]


def _used(name, use):
    try:
        value = use()
    except Exception as error:
        return {"raised": type(error).__name__, "message": str(error)}
    if name in _SIMULATED or isinstance(value, str):
        return WORKS if value is not None and repr(value) != "''" else None
    return readings(value, uses=False)


def _uses(stored):
    yield "repr", lambda: repr(stored)
    if hasattr(type(stored), "_repr_html_"):
        yield "html", lambda: stored._repr_html_()
    for name, member in _members(type(stored)):
        if not inspect.isfunction(member):
            yield name, functools.partial(getattr, stored, name)
        elif name in _CALLS:
            yield name, functools.partial(_CALLS[name], stored)
        elif all(p.default is not p.empty for p in _parameters(member)):
            yield name, getattr(stored, name)
    for name in _PLOTS.keys() & _class_names(stored):
        yield "plot", functools.partial(_plot, _PLOTS[name], stored)
    if "EventLog" in _class_names(stored):
        yield "laplace", lambda: expgof.process.LaplaceTest().fit(stored).n_samples_


@functools.cache
def _members(cls):
    """Return the public methods and properties that the library defines."""
    members = {name: inspect.getattr_static(cls, name) for name in dir(cls) if name[0] != "_"}
    return [
        (name, member)
        for name, member in members.items()
        if inspect.isfunction(function := getattr(member, "fget", getattr(member, "func", member)))
        and function.__module__.startswith("expgof")
    ]


@functools.cache
def _parameters(method):
    return list(inspect.signature(method).parameters.values())[1:]


@functools.cache
def _axes():
    return Figure().add_subplot()


def _plot(name, stored):
    draw = getattr(importlib.import_module("expgof.plot"), name)
    if name == "residuals":
        importlib.import_module("matplotlib.pyplot").close("all")
        return draw(stored)
    # Removing the artists is far quicker than making new axes.
    for artist in (*_axes().lines, *_axes().patches, *_axes().collections, *_axes().texts):
        artist.remove()
    return draw(stored, ax=_axes())


def _at(hours, use):
    """Use a model at some times, of the kind that its log had."""
    try:
        return use(hours)
    except (TypeError, ValueError) as error:
        if "dates" not in str(error):
            raise
        return use(np.datetime64("2024-01-09T10:00:00.000") + (3.6e6 * hours).astype("m8[ms]"))


def _batch(stored):
    return np.tile(9 * values(20)[:, None], getattr(stored, "n_features_in_", 1))


def _summaries(stored):
    has_details = "details" in inspect.signature(stored.summary).parameters
    return stored.summary() and (stored.summary(True) if has_details else WORKS)


def _log(times):
    return expgof.process.EventLog(times)


_TIMES = np.cumsum(values(4) + 1)
_CALLS = {
    "summary": _summaries,
    "statistic": lambda test: test.statistic(values(30) + 0.5),
    "distance_interval": lambda test: test.distance_interval(n_resamples=99),
    "validate_neighbourhood": lambda test: test.validate_neighbourhood(0.1, n_resamples=99),
    "transform": lambda validator: validator.transform(_batch(validator)),
    "to_frame": lambda table: list(table.to_frame().shape[:1]),
    "compare": lambda estimate: estimate.compare(estimate),
    "cumulative": lambda model: _at(_TIMES, model.cumulative),
    "rate": lambda model: _at(_TIMES, model.rate),
    "log_likelihood": lambda model: _at(_TIMES, lambda t: model.log_likelihood(_log(t))),
    "simulate": lambda model: _at(_TIMES, lambda t: model.simulate(_log(t), 0)),
    "forecast": lambda model: model.forecast(5),
    "quantile": lambda forecast: forecast.quantile(0.9),
    "partial_fit": lambda monitor: copy.deepcopy(monitor).partial_fit(_batch(monitor)),
    "apply": lambda scaling: scaling.apply(values(3), 10),
}
