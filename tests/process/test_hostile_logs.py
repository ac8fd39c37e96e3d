"""Odd logs, under any test and model, give a p-value or one of our own errors."""

import pickle
import traceback

import numpy as np
import pytest
from support import warnings_allowed

from expgof import estimate_rate, process

TESTS = [getattr(process, name) for name in process.__all__ if name.endswith("Test")]


def odd_log(rng):
    n = rng.choice([1, 4, 9, 25, 80])
    gaps = rng.exponential(size=n) ** rng.choice([1, 1, 0.1, 4])
    gaps[rng.integers(n)] *= rng.choice([1, 1, 0, 1e3])
    times = np.cumsum(gaps) * rng.choice([0.05, 1, 30])
    times, top = times.round(rng.choice([0, 0, 2, 12])), np.ceil(times[-1]) + rng.choice([0, 1, 50])
    strata = rng.integers(rng.choice([2, 9]), size=n) if rng.random() < 0.35 else None
    counts = rng.poisson(rng.choice([0.3, 3, 40]), n) if rng.random() < 0.25 else None
    if counts is not None and rng.random() < 0.5:
        exposure = rng.choice([1, 2.5, 40], n)
        return process.EventLog.from_counts(counts, exposure=exposure, strata=strata), 7
    k, period = rng.integers(n), top / rng.choice([2.5, 7])
    outages = [times[k - 1] + np.array([0.3, 0.7]) * (times[k] - times[k - 1])] if k else None
    options = {"start": 0.0, "end": top, "outages": outages}
    options = {
        name: value for name, value in options.items() if rng.random() < 0.6 and value is not None
    }
    if rng.random() < 0.3:

        def stamp(days):
            return np.datetime64("2024-02-20") + (86_400 * np.asarray(days)).astype("m8[s]")

        times, period = stamp(times), rng.choice(["day", "week", "year"]).item()
        options = {name: stamp(value)[()] for name, value in options.items()}
    return process.EventLog(times, strata=strata, counts=counts, **options), period


def gives_a_pvalue(seed, models):
    rng = np.random.default_rng(seed)
    try:
        with warnings_allowed():
            log, period = odd_log(rng)
            assert pickle.loads(pickle.dumps(log)).exposure == log.exposure
            assert "nan" not in estimate_rate(log).summary()
            model = models(period)[rng.integers(len(models(period)))]
            test = process.PoissonProcessTest(intensity=model, n_resamples=6)
            test = test if rng.random() < 0.7 else TESTS[rng.integers(len(TESTS))]()
            text = test.fit(log).summary(details=True)
    except ValueError as error:
        origin = traceback.extract_tb(error.__traceback__)[-1]
        is_ours = "expgof" in origin.filename and origin.line.startswith("raise")
        if not is_ours or "refits failed" in str(error):
            raise
        return False
    assert np.isnan(test.pvalue_) or (0 < test.pvalue_ <= 1 and "nan" not in text), text
    return not np.isnan(test.pvalue_)


def rates(period):
    return ["constant", "constant", "power_law", "steps", "smooth", process.Periodic(period)]


def further_models(period):
    return ["log_linear", "hawkes", "dead_time", process.Overdispersed(by=period)]


# Three logs in five have fewer than ten events, which many tests and models refuse.
@pytest.mark.slow
@pytest.mark.parametrize(("models", "least"), [(rates, 0.4), (further_models, 0.25)])
def test_many_get_a_pvalue_and_the_rest_our_own_error(models, least):
    assert np.mean([gives_a_pvalue(seed, models) for seed in range(100)]) > least
