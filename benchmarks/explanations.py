"""How often `explain` names the truth, and the size and forecasts of each model under itself.

Logs span 28 days and have about 500 events. A test of 19 refits has the same exact size at 5% as
a longer one.
"""

import warnings
from typing import Any

import numpy as np
from common import generator, markdown, publish, run_cells
from sklearn.base import clone

from expgof.process import (
    Constant,
    DeadTime,
    EventLog,
    Hawkes,
    LogLinear,
    Overdispersed,
    PoissonProcessTest,
    PowerLaw,
    Steps,
    explain,
)

SPAN, AHEAD, RATE = 28, 4, 18
N_NAMED, N_SIZED, N_FORECAST = 40, 300, 50
DAILY = LogLinear(["day"])
# The name that `explain` should give, and the model.
TRUTHS = {
    "constant": ("constant", Constant()),
    "power law": ("power_law", PowerLaw()),
    "one step": ("steps", Steps()),
    "cycle": ("periodic(day)", DAILY),
    "cycle and trend": ("log_linear", DAILY),
    "fast clusters": ("hawkes", Hawkes()),
    "slow clusters": ("hawkes", Hawkes()),
    "cycle and clusters": ("log_linear+hawkes", Hawkes(DAILY)),
    "dead time": ("dead_time", DeadTime()),
    "overdispersed": ("overdispersed", Overdispersed()),
    "cycle, overdispersed": ("log_linear+overdispersed", Overdispersed(DAILY)),
}


def draw(truth: str, rng: np.random.Generator) -> tuple[EventLog, int]:
    """Return a log, and the number of events in the days after it."""
    end = SPAN + AHEAD
    t = rng.uniform(0, end, rng.poisson(10 * RATE * end))
    level = {
        "power law": 1.6 * (t / SPAN) ** 0.6,
        "one step": np.where(t < 12, 0.6, 1.3),
        "cycle and trend": np.exp((t - SPAN / 2) / SPAN),
    }.get(truth, 1.0) * (np.exp(0.8 * np.cos(2 * np.pi * t)) / 1.17 if "cycle" in truth else 1)
    if "overdispersed" in truth:
        level = level * rng.gamma(2.5, 1 / 2.5, 6 * end)[(6 * t).astype(int)]
    ratio, decay = (0.6, RATE / 5) if "slow" in truth else (0.4 * ("clusters" in truth), RATE * 10)
    born = t = t[10 * rng.random(len(t)) < level * (1 - ratio)]
    while len(born):
        born = np.repeat(born, rng.poisson(ratio, len(born)))
        t = np.append(t, born := born + rng.exponential(1 / decay, len(born)))
    t = np.sort(t[t < end])
    if truth == "dead time":
        t = np.cumsum(0.2 + rng.exponential(0.8, 2 * RATE * end)) / RATE
    later, first = int(np.sum((t >= SPAN) & (t < end))), np.datetime64("2024-01-01", "ms")
    if "overdispersed" in truth:
        counts = np.histogram(t, np.arange(6 * SPAN + 1) / 6)[0]
        frame = {"t": first + np.arange(6 * SPAN) * np.timedelta64(4, "h"), "n": counts}
        return EventLog.from_frame(frame, time="t", counts="n", unit="days"), later
    stamps = first + (t[t < SPAN] * 86_400_000).astype("m8[ms]")
    return EventLog(stamps, start=first, end=first + np.timedelta64(SPAN, "D"), unit="days"), later


def share(truth: str, question: str, count: int) -> Any:
    """Return the share of logs with the answer yes."""
    warnings.simplefilter("ignore")
    rng, (name, model), answers = generator(truth, question), TRUTHS[truth], []
    for _ in range(count):
        log, later = draw(truth, rng)
        if question == "named":
            found = explain(log, n_resamples=19, random_state=rng)
            answers.append([found.best == name, name in (found.best, *found.rivals)])
        elif question == "size":
            test = PoissonProcessTest(intensity=model, n_resamples=19, random_state=rng)
            answers.append([test.fit(log).pvalue_ <= 0.05])
        else:
            forecast = clone(model).fit(log).forecast(AHEAD)
            answers.append([forecast.low <= later <= forecast.high])
    return np.mean(answers, axis=0).tolist()


def main() -> None:
    """Write the table."""
    questions = {"named": N_NAMED, "covered": N_FORECAST, "size": N_SIZED}
    cells = [(truth, *question) for question in questions.items() for truth in TRUTHS]
    found = dict(zip(cells, run_cells(share, cells, "explanations"), strict=True))
    rows = [
        [truth, *(f"{x:.3f}" for question in questions.items() for x in found[(truth, *question)])]
        for truth in TRUTHS
    ]
    header = ["truth", f"named, of {N_NAMED}", "or a rival", f"forecast covers, of {N_FORECAST}"]
    means = np.array([row[1:] for row in rows], dtype=float).mean(axis=0)
    rows.append(["mean", *(f"{x:.3f}" for x in means)])
    publish("explanations", markdown([*header, f"size, of {N_SIZED}"], rows))


if __name__ == "__main__":
    main()
