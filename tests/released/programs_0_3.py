"""Programs written against release 0.3.0, and a recorder of what that release made of them.

To record it, run this file with that release on the path: python programs_0_3.py DIRECTORY
"""

import json
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import programs
import programs_0_2
from programs import values

import expgof
from expgof import process

SUBCOMMANDS = ("events", "rate", "monitor")
COMMANDS = [
    "events --example coal --test laplace --test mil_handbook",
    "events access.log",
    "events counts_with_hours.csv --count 3 --exposure 2",
    "events daily_counts.csv --count 2",
    "events daily_cycle.csv --period day",
    "events dates_only.csv --check",
    "events down_and_up.csv --column 1 --until 2",
    "events gauge.csv --column 1 --outages gauge_outages.csv",
    "events mil189_single.csv --start 0 --end 300 --intensity power_law",
    "events three_changes.csv --intensity steps",
    "events three_changes.csv --check",
    "events day_32.csv",
    "rate --failures 2 --exposure 800 --confidence 0.9",
    "rate --demonstrate 200 --failures 4",
    "rate --failures 1 --exposure 300 --demonstrate 200 --check",
    "rate censored_column.csv --censored censored",
    "rate hidden_and_merged.xlsx --by pump",
    "rate fleet.csv --column 2 --strata 1 --event 3",
    "rate down_and_up.csv --column 1 --until 2",
    "monitor three_changes.csv --times --run-length 200 --check",
]
ORIGIN = np.datetime64("2024-01-01T00:00:00")


class Linear:
    """A user's model of the rate, as that release took them."""

    def fit(self, log):
        self.slope_ = log.rate
        return self

    def cumulative(self, t):
        return self.slope_ * np.asarray(t) * (1 + np.asarray(t) / 1e4)


def stamps(hours, unit="s"):
    return (ORIGIN + (3600 * hours).astype("m8[s]")).astype(f"M8[{unit}]")


def logs():
    """Return a log of each kind, and on each clock that the release found."""
    times, log = np.cumsum(values(300)), process.EventLog
    counts = np.histogram(times, 40)[0]
    zoned = pd.Series(stamps(9 * times)).dt.tz_localize("UTC").dt.tz_convert("Europe/Paris")
    return {
        "exact": log(times, start=0, end=330),
        "outage": log(times[(times < 90) | (times > 99)], outages=[(90, 99)]),
        "whole ticks": log(np.floor(2 * times), start=0),
        "fine ticks": log(np.round(times, 2)),
        "printed minutes": log(np.round(np.floor(3 * times) / 60, 2)),
        "printed days": log(np.round(2000 + np.floor(4 * times) / 365.25, 3)),
        "part coarse": log(np.where(np.arange(300) % 2, np.round(times, 4), np.floor(times))),
        "stamps": log(stamps(times), start=ORIGIN, unit="hours"),
        "dates": log(stamps(20 * times, "D")),
        "months": log(stamps(400 * times, "M").astype("M8[D]")),
        "zoned": log(zoned),
        "durations": log((60 * times).astype("m8[s]")),
        "table": log(np.arange(40), counts=counts),
        "intervals": log.from_counts(counts, exposure=1 + np.arange(40) % 3 / 10),
        "long units": log(times, strata=np.arange(300) % 3, start=0, end=330),
    }


def recordings():
    """Return samples on each kind of grid that the release found."""
    x = values(400)
    return {
        "tenths": x.round(1),
        "quarters": np.ceil(4 * x) / 4,
        "minutes as hours": (np.round(12 * x) / 60).round(2),
        "printed differences": np.diff((np.floor(np.cumsum(3 * x)) / 24).round(2)),
        "months as days": np.diff(stamps(2000 * np.cumsum(x), "M").astype("M8[D]")).astype(float),
        "heaps": np.where(np.arange(400) % 2, np.round(40 * x), np.round(40 * x, -1)),
        "two digits": np.array([float(f"{each:.2g}") for each in 100 * x]),
        "zeros": np.r_[0, 0, x],
        "exact": x,
    }


def fits():
    """Return the ways of fitting that this release added, each as a function."""
    joint, known = process.PoissonProcessTest, logs()
    found = {f"log: {name}": lambda log=log: joint().fit(log) for name, log in known.items()}
    found |= {
        f"grid: {name}": lambda x=x: expgof.OmnibusTest().fit(x) for name, x in recordings().items()
    }
    models = [
        ("exact", "power_law"),
        ("exact", "steps"),
        ("exact", "smooth"),
        ("exact", Linear()),
        ("intervals", "power_law"),
        ("stamps", process.Periodic("day")),
        ("table", process.Periodic(4)),
    ]
    for name, model in models:
        label = model if isinstance(model, str) else type(model).__name__
        found[f"{label}: {name}"] = lambda n=name, m=model: joint(intensity=m).fit(known[n])
    return found | {"dispersion": lambda: process.DispersionTest().fit(known["table"])}


def fit_facts(fitted):
    return programs_0_2.fit_facts(fitted) | {"step": getattr(fitted, "resolution_", None)}


def stored_objects():
    known, gaps = logs(), values(300) * np.repeat([1, 5], 150)
    rising = process.EventLog(np.cumsum(gaps), start=0)
    fleet = process.EventLog([40, 95, 101, 190, 310, 320], strata=list("ABBAAA"), start=0,
                             end={"A": 400, "B": 250, "C": 350})  # fmt: skip
    estimate = expgof.RateEstimate(2, 800, unit="hours")
    return {
        "logs": [*known.values(), fleet],
        "models": [
            process.PowerLaw().fit(rising),
            process.PowerLaw().fit(fleet),
            process.PowerLaw().fit(known["intervals"]),
            process.Steps().fit(rising),
            process.Periodic(7).fit(rising),
            process.Periodic("day").fit(known["zoned"]),
        ],
        "tests": [fit() for fit in fits().values()]
        + [process.PoissonProcessTest().fit(log) for log in (rising, fleet)],
        "lifetimes": [item for kind in ("rounded", "censored", "suite")
                      for item in programs.stored_objects()[kind]],
        "monitors": [
            process.PoissonProcessMonitor(200).fit(gaps[:140]),
            process.PoissonProcessMonitor(200).fit(np.round(gaps, 1)),
            process.PoissonProcessMonitor().fit(programs.frame()),
        ],
        "estimates": [estimate, estimate.compare(expgof.RateEstimate(9, 900, unit="hours"))],
        "comparisons": [process.compare_intensities(rising, n_resamples=19)],
    }  # fmt: skip


def facts(stored):
    """Return the numbers that a user can read from a stored object, as JSON."""
    if isinstance(stored, process.EventLog):
        test = process.LaplaceTest().fit(stored)
        found = {"n": stored.n_events, "exposure": stored.exposure, "rate": stored.rate}
        windows = [str(stored.start), str(stored.end), str(stored.times[-1])]
        return found | {"windows": windows, "laplace": round(test.statistic_, 0)}
    if isinstance(stored, process.IntensityComparison):
        return {"best": stored.best, "bic": stored["bic"].tolist(), "tests": list(stored.tests)}
    if isinstance(stored, process.PoissonProcessMonitor):
        alarms = [list(alarm) for alarm in stored.alarms_]
        return {"alarms": alarms, "silence": np.asarray(stored.max_silence_).tolist()}
    if not hasattr(stored, "get_params"):
        return dict(vars(stored))
    found = {
        name: np.asarray(value).tolist()
        for name, value in vars(stored).items()
        if re.fullmatch("[a-z].*_", name) and np.asarray(value).dtype.kind in "bfi"
    }
    if hasattr(stored, "cumulative"):
        at = "2024-02-01T10:00" if stored.get_params().get("period") == "day" else 200.0
        found |= {"cumulative": stored.cumulative(at), "rate": stored.rate(at)}
    if hasattr(stored, "mtbf_interval"):
        found["mtbf_interval"] = list(stored.mtbf_interval())
    return found


def run_command(text):
    """Return the exit status and the rows."""
    cases = programs_0_2.CASES
    arguments = [str(cases / word) if (cases / word).exists() else word for word in text.split()]
    status, output = programs.status_and_output(*arguments, "--json")
    if text.startswith("monitor"):
        return [status, [json.loads(line) for line in output.splitlines()]]
    return [status, json.loads(output or "[]")]


def flags(name):
    return sorted(set(re.findall(r"--[a-z-]+", programs.command(name, "--help"))))


if __name__ == "__main__":
    import programs_0_3 as this  # So that the model is pickled under an importable name.

    warnings.simplefilter("ignore")
    objects = this.stored_objects()
    programs.write_records(
        Path(sys.argv[1]),
        objects,
        stored={kind: [facts(item) for item in items] for kind, items in objects.items()},
        fits={name: fit_facts(fit()) for name, fit in fits().items()},
        commands={text: run_command(text) for text in COMMANDS},
        flags={name: flags(name) for name in SUBCOMMANDS},
    )
