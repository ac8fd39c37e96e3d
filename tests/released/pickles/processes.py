"""Logs of each form, and their tests, models and monitors under each option."""

import importlib.util
import inspect

import numpy as np
import pandas as pd
from programs import values

from pickles import plugins
from pickles.calls import Call

N = 120
GAPS, UNITS = values(N), np.array(list("ABC"))[np.arange(N) % 3]
TIMES, CHANGING = np.cumsum(GAPS), GAPS * np.repeat([1, 6], N // 2)
COUNTS = np.histogram(TIMES, 20)[0]
ORIGIN = np.datetime64("2024-01-01T00:00:00")
END = float(np.ceil(TIMES[-1]) + 2)
DOWN = {"A": [(END, END + 4)]}
FEW = Call("expgof.MonteCarlo", 39)


def _stamps(hours, unit="s"):
    return (ORIGIN + (3600 * hours).astype("m8[s]")).astype(f"M8[{unit}]")


def _call(name, /, *arguments, **keywords):
    return Call(f"expgof.process.{name}", *arguments, **keywords)


def _log(*arguments, **keywords):
    return _call("EventLog", *arguments, **keywords)


ZONED = pd.Series(_stamps(9 * TIMES)).dt.tz_localize("UTC").dt.tz_convert("Europe/Paris")
#: One log of each representation, for every test and model.
LOGS = {
    "exact": _log(TIMES, start=0, end=END),
    "changing": _log(np.cumsum(CHANGING)),
    "outage": _log(TIMES[(TIMES < 40) | (TIMES > 49)], outages=[(40, 49)]),
    "fleet": _log(TIMES, strata=UNITS, start=0, end=dict.fromkeys("ABCD", END)),
    "whole ticks": _log(np.floor(2 * TIMES), start=0),
    "fine ticks": _log(np.round(TIMES, 2)),
    "stamps": _log(_stamps(3 * TIMES), start=ORIGIN, unit="hours"),
    "table": _log(np.arange(20), counts=COUNTS),
    "intervals": _call("EventLog.from_counts", COUNTS, exposure=1 + np.arange(20) % 3 / 10),
}
#: Other clocks and contents, for the joint test.
RARER_LOGS = {
    "printed minutes": _log(np.round(np.floor(3 * TIMES) / 60, 2)),
    "printed days": _log(np.round(2000 + np.floor(4 * TIMES) / 365.25, 3)),
    "part coarse": _log(np.where(np.arange(N) % 2, np.round(TIMES, 4), np.floor(TIMES))),
    "dates": _log(_stamps(20 * TIMES, "D")),
    "months": _log(_stamps(400 * TIMES, "M").astype("M8[D]")),
    "zoned": _log(ZONED),
    "durations": _log((60 * TIMES).astype("m8[s]")),
    "unobserved ticks": _log(np.arange(20), counts=np.where(np.arange(20) == 7, np.nan, COUNTS)),
    "counts by unit": _call("EventLog.from_counts", COUNTS, strata=UNITS[:20]),
    "clustered": _log(np.cumsum(GAPS**2.5), start=0),
    "regular": _log(np.cumsum(GAPS + 0.5), start=0),
    "bursty counts": _call("EventLog.from_counts", COUNTS**2),
    "unit's outage": _log(TIMES, strata=UNITS, start=0, end=END + 9, outages=DOWN),
    "no event": _log([], start=0, end=9),
}  # fmt: skip
ROWS = {
    "at": TIMES[:30], "up": TIMES[:30] + 0.001, "from": TIMES[:30] - GAPS[:30], "gap": GAPS[:30],
    "unit": UNITS[:30], "failed": np.arange(30) < 27, "kind": np.arange(30) % 2,
    "day": np.arange(30),
    "n": np.resize(COUNTS, 30), "hours": 0.5 + np.arange(30) % 2 / 4,
    "date": _stamps(9 * TIMES[:30]).astype(str),
}  # fmt: skip
WINDOWS = {"unit": list("ABCD"), "start": [0, 0, 0, 5], "end": [60, 70, 80, 90]}
#: What the columns of those rows mean.
FRAMES = {
    "times": {"time": "at", "start": 0, "end": 60},
    "text": {"time": "date", "unit": "days"},
    "ends": {"time": "at", "strata": "unit", "event": "failed"},
    "start and stop": {"time": "at", "entry": "from", "strata": "unit", "event": "failed"},
    "repairs": {"time": "at", "until": "up"},
    "windows": {"time": "at", "strata": "unit", "windows": pd.DataFrame(WINDOWS)},
    "outages": {"time": "at", "start": 0, "end": 70, "outages": [(60, 65)]},
    "gaps": {"time": "gap", "gaps": True},
    "counts": {"time": "day", "counts": "n", "label": "end"},
    "exposure": {"time": None, "counts": "n", "exposure": "hours"},
    "distinct": {"time": "at", "distinct": True},
    "select": {"time": "at", "strata": "unit", "select": "kind", "start": 0},
    "between": {"time": "at", "between": (3, 20)},
}
#: Options of the constructor, and the call that fits.
GAP_FITS = {
    "gaps": ({}, "fit", (GAPS[:40], None), {}),
    "event": ({}, "fit", (GAPS[:40],), {"event": np.arange(40) < 39}),
    "strata": ({}, "fit", (GAPS[:40],), {"strata": UNITS[:40]}),
    "frame": ({}, "fit", (pd.DataFrame({"a": GAPS, "b": CHANGING}),), {}),
    "rounded gaps": ({}, "fit", (np.ceil(5 * GAPS[:40]),), {}),
    "times": ({}, "fit_times", (TIMES[:40],), {}),
    "window": ({}, "fit_times", (TIMES,), {"start": 0, "end": END, "strata": UNITS}),
    "dated times": ({}, "fit_times", (_stamps(TIMES[:40]),), {"start": ORIGIN}),
    "loc": ({"loc": 0.5}, "fit", (GAPS[:40] + 0.5,), {}),
    "estimated loc": ({"loc": "estimate"}, "fit", (GAPS[:40] + 0.5,), {}),
    "rate": ({"rate": 1.2}, "fit", (GAPS[:40],), {}),
    "omit": ({"nan_policy": "omit"}, "fit", (np.r_[GAPS[:40], np.nan],), {}),
    "resolution": ({"resolution": 1.0, "rounding": "up"}, "fit", (np.ceil(5 * GAPS[:40]),), {}),
    "simulated": ({"null": FEW, "alternative": "greater"}, "fit", (GAPS[:40],), {}),
}
#: Models that need options, or store more with them, and the log for each.
MODELS = {
    "day": (_call("Periodic", "day"), "stamps"),
    "zoned week": (_call("Periodic", "week"), "zoned"),
    "duration": (_call("Periodic", np.timedelta64(12, "h")), "stamps"),
    "level": (_call("Steps", alpha=0.01), "changing"),
    "cycle and trend": (_call("LogLinear", [7], 1), "changing"),
    "curved": (_call("LogLinear", ["day"], 2), "zoned"),
    "two decays": (_call("Hawkes", n_decays=2), "clustered"),
    "clusters": (_call("Hawkes"), "clustered"),
    "baseline": (_call("Hawkes", _call("LogLinear", trend=1)), "clustered"),
    "dead time": (_call("DeadTime", _call("PowerLaw")), "regular"),
    "by period": (_call("Overdispersed", _call("LogLinear", trend=1), by=9), "clustered"),
    "by stratum": (_call("Overdispersed", by="stratum"), "fleet"),
    "bursts": (_call("Overdispersed"), "bursty counts"),
    "plugin": (Call("pickles.plugins.Ramp"), "exact"),
}


def _classes_with(method):
    module = importlib.import_module("expgof.process")
    found = {name: getattr(module, name) for name in module.__all__}
    return {
        name: inspect.signature(cls).parameters
        for name, cls in found.items()
        if hasattr(cls, method) and name != "Intensity"
    }


def _tests():
    for name, parameters in _classes_with("fit_times").items():
        few = {"n_resamples": 19} if "n_resamples" in parameters else {}
        yield "unfitted", _call(name)
        for label, (options, method, arguments, keywords) in GAP_FITS.items():
            yield label, _call(name, **options, **few).then(method, *arguments, **keywords)
        for label, log in (LOGS | (RARER_LOGS if few else {})).items():
            yield f"log, {label}", _call(name, **few).fit(log)
    yield "own test", _call("PoissonProcessTest", "gini").fit(GAPS)


def _models():
    known = LOGS | RARER_LOGS
    for name, parameters in _classes_with("cumulative").items():
        model = _call(name, **{"period": 4} if "period" in parameters else {})
        yield "unfitted", model
        for label, log in LOGS.items():
            yield label, model.fit(log, None)
        for label in ("changing", "table"):
            test = _call("PoissonProcessTest", intensity=model, n_resamples=19)
            yield f"{name}, {label}", test.fit(LOGS[label])
    for label, (model, log) in MODELS.items():
        if label == "plugin" and plugins.Intensity is object:
            continue
        yield label, model.fit(known[log])
        test = _call("PoissonProcessTest", intensity=model, n_resamples=19)
        yield f"model, {label}", test.fit(known[log])
    for label in ("power_law", "steps", "smooth"):
        test = _call("PoissonProcessTest", intensity=label, n_resamples=19)
        yield f"{label}, fleet", test.fit(LOGS["fleet"])
        yield f"{label}, frame", test.fit(GAP_FITS["frame"][2][0])
    for label in ("exact", "stamps"):
        yield f"forecast, {label}", _call("Constant").fit(LOGS[label]).then("forecast", 10)


def _comparisons():
    known = LOGS | RARER_LOGS
    for name in ("compare_intensities", "explain"):
        for label in (*LOGS, "clustered", "regular", "bursty counts"):
            yield label, _call(name, known[label], n_resamples=19)
        options = {"alpha": 0.1, "n_resamples": 19, "random_state": 3, "n_jobs": 1}
        yield "options", _call(name, LOGS["changing"], periods=[7], progress=False, **options)
    models = {"flat": "constant", "own": Call("programs_0_3.Linear")}
    yield "models", _call("compare_intensities", LOGS["exact"], models=models, n_resamples=19)


def _monitors():
    monitor = _call("PoissonProcessMonitor", 50)
    yield "unfitted", monitor
    yield "gaps", monitor.fit(CHANGING, None)
    yield "in parts", monitor.then("partial_fit", GAPS[:9], None).then("partial_fit", GAPS[9:])
    yield "rounded", monitor.fit(CHANGING.round(1))
    yield "frame", monitor.fit(GAP_FITS["frame"][2][0])
    yield "durations", monitor.fit((6e4 * CHANGING).astype("m8[ms]"))
    yield "options", _call("PoissonProcessMonitor", rate=1.0, resolution=0.1).fit(CHANGING.round(1))
    for label in ("changing", "stamps", "fine ticks"):
        yield f"log, {label}", monitor.fit(LOGS[label])
    yield "default", _call("Alarm", 9, "slower", 5, "a")


def cases():
    if importlib.util.find_spec("expgof.process") is None:
        return
    yield from (LOGS | RARER_LOGS).items()
    for label, meaning in FRAMES.items():
        yield label, _call("EventLog.from_frame", pd.DataFrame(ROWS), **meaning)
    yield "log", Call("expgof.estimate_rate", LOGS["stamps"], stopped_at="time")
    yield from (*_tests(), *_models(), *_comparisons(), *_monitors())
