"""A result depends on the data alone: not on the order of rows, labels, units or containers."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sklearn.linear_model import GammaRegressor
from support import warnings_allowed

import expgof
from expgof import process

seeds = st.integers(0, 2**32 - 1)
few = settings(max_examples=4, suppress_health_check=list(HealthCheck))
CONTAINERS = (list, pd.Series, pl.Series, pa.array)
ORDER_TESTS = [getattr(process, name) for name in process.__all__ if name.endswith("Test")]
SPAN = 400


def fleet(rng, is_coarse):
    """Return the times and units of a Poisson fleet, listed unit by unit."""
    n_units, mean = [(12, 4), (3, 45)][rng.integers(2)]
    units = np.repeat(np.arange(n_units), 1 + rng.poisson(mean, n_units))
    times = SPAN * rng.random(len(units))
    return np.floor(times) if is_coarse else times, units


def exports(times, units, rng):
    """Yield the rows as they are, by time, newest first and shuffled, each with other labels."""
    yield times, units
    for order in (np.argsort(times), np.argsort(-times), rng.permutation(len(times))):
        # Serial numbers that follow the first row of each unit.
        yield times[order], np.char.add("SN", pd.factorize(units[order])[0].astype(str))


def assert_all_alike(results):
    first, *rest = results
    assert np.isfinite(np.ravel(first)[0])
    for other in rest:
        np.testing.assert_allclose(other, first, rtol=1e-5)


def logs_of_one_fleet(seed, is_coarse):
    """Return one history written in many ways, each with the length of its unit of time."""
    rng = np.random.default_rng(seed)
    times, units = fleet(rng, is_coarse)
    logs = [
        (process.EventLog(t, strata=u, start=0, end=SPAN), 1) for t, u in exports(times, units, rng)
    ]
    for factor, origin in ((24, 0), (1, 5000)):
        window = {"start": origin, "end": origin + factor * SPAN}
        logs.append((process.EventLog(origin + factor * times, strata=units, **window), factor))
    kind = CONTAINERS[rng.integers(len(CONTAINERS))]
    return [*logs, (process.EventLog(kind(times), strata=kind(units), start=0, end=SPAN), 1)]


@pytest.mark.slow
@pytest.mark.parametrize("is_coarse", [False, True])
@pytest.mark.parametrize("cls", ORDER_TESTS)
@settings(few, max_examples=2)
@given(seed=seeds)
def test_tests_of_a_log(cls, is_coarse, seed):
    fits = [(cls().fit(log), factor) for log, factor in logs_of_one_fleet(seed, is_coarse)]
    assert_all_alike([(each.pvalue_, each.rate_ * factor) for each, factor in fits])


@pytest.mark.slow
@pytest.mark.parametrize("model", ["power_law", "steps", "smooth", "periodic"])
@settings(few, max_examples=2)
@given(seed=seeds)
def test_tests_given_a_model(model, seed):
    def fit(log, factor):
        own = process.Periodic(50 * factor) if model == "periodic" else model
        return process.PoissonProcessTest(intensity=own, n_resamples=12).fit(log)

    fits = [fit(*each) for each in logs_of_one_fleet(seed, False)]
    assert_all_alike([(each.pvalue_, each.statistic_) for each in fits])


@few
@given(seed=seeds, is_coarse=st.booleans())
def test_rates_and_power_laws(seed, is_coarse):
    def numbers(log, factor):
        model = process.PowerLaw().fit(log)
        bounds = np.divide(expgof.estimate_rate(log).mtbf_interval(), factor)
        return model.shape_, model.fleet_mtbf_ / factor, *bounds

    assert_all_alike([numbers(*each) for each in logs_of_one_fleet(seed, is_coarse)])


@pytest.mark.slow
@few
@given(seed=seeds)
def test_counts_and_gaps_by_unit(seed):
    """Their order within a unit is what is tested; that of the units is not."""
    rng = np.random.default_rng(seed)
    units = np.repeat(np.arange(5), 12)
    counts, gaps = rng.poisson(2, 60), np.ceil(rng.exponential(4, 60))
    interleaved = np.argsort(np.tile(np.arange(12), 5), kind="stable")
    orders = np.arange(60), interleaved, np.argsort(-units, kind="stable")
    test = process.PoissonProcessTest()
    logs = [process.EventLog.from_counts(counts[rows], strata=units[rows]) for rows in orders]
    assert_all_alike([test.fit(log).pvalue_ for log in logs])
    assert_all_alike([test.fit(gaps[rows], strata=units[rows]).pvalue_ for rows in orders])


def test_results_list_the_units_as_the_user_did():
    log = process.EventLog([5.5, 1.1, 7.7, 2.2, 3.3, 9.9], strata=list("cabcab"), start=0, end=10)
    assert (
        list(log.start) == list(process.PoissonProcessTest().fit(log).stratum_rates_) == list("cab")
    )
    assert log.times.tolist() == [2.2, 5.5, 1.1, 3.3, 7.7, 9.9]


@pytest.mark.parametrize(
    "estimator",
    [
        expgof.OmnibusTest(),
        expgof.MeanResidualLifeTest(),
        expgof.ExponentialitySuite(["gini"]),
    ],
    ids=lambda each: type(each).__name__,
)
@few
@given(seed=seeds, decimals=st.sampled_from([1, 12]), is_censored=st.booleans())
def test_lifetimes(estimator, seed, decimals, is_censored):
    rng = np.random.default_rng(seed)
    x, units = rng.exponential(size=45).round(decimals), np.arange(45) % 3
    event = rng.random(45) < (0.8 if is_censored else 1)
    rows, kind = rng.permutation(45), CONTAINERS[rng.integers(len(CONTAINERS))]
    versions = [
        (x, event, units),
        (x[rows], event[rows], 7 - units[rows]),
        (60 * x, event, units.astype(str)),
        (kind(x), kind(event), kind(units)),
    ]
    with warnings_allowed():
        assert_all_alike([estimator.fit(v, event=e, strata=u).pvalue_ for v, e, u in versions])
        assert_all_alike([estimator.fit(v, event=e).pvalue_ for v, e, _ in versions])


@pytest.mark.slow
@few
@given(seed=seeds)
def test_other_tools_on_lifetimes(seed):
    rng = np.random.default_rng(seed)
    x, X, rows = rng.exponential(size=80), rng.normal(size=(80, 2)), rng.permutation(80)
    held_out = expgof.ResidualTest(GammaRegressor().fit(X, x), refit=False)
    assert_all_alike([held_out.fit(X[r], x[r]).pvalue_ for r in (rows, np.arange(80))])
    for numbers in (
        lambda v: expgof.ExponentialityValidator(on_reject="ignore").fit(np.c_[v]).pvalues_,
        lambda v: expgof.threshold_scan(v).pvalues[:5],
        lambda v: np.diff(expgof.compare_distributions(v)["bic"][:3]),
    ):
        assert_all_alike([numbers(v) for v in (x, x[rows], 60 * x, pd.Series(x))])


@few
@given(seed=seeds, is_coarse=st.booleans())
def test_monitor(seed, is_coarse):
    times = np.cumsum(np.random.default_rng(seed).exponential(np.repeat([9, 1], 80)))
    times = np.floor(times) if is_coarse else times
    logs = [process.EventLog(t) for t in (times, times[::-1], 24 * times, 5000 + times)]
    alarms = [process.PoissonProcessMonitor().fit(log).alarms_ for log in logs]
    assert alarms[0]
    assert all(each == alarms[0] for each in alarms)


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("events f.csv --strata unit --start 0 --end 400", ["pvalue", "exposure"]),
        ("rate f.csv --strata unit --start 0 --end 400", ["constant_rate_pvalue", "mtbf_low"]),
        ("f.csv --times --strata unit --start 0 --end 400", ["pvalue", "order_pvalue"]),
        ("f.csv --strata unit", ["pvalue", "rate"]),
    ],
)
@settings(few, max_examples=2)
@given(seed=seeds, is_coarse=st.booleans())
def test_subcommands(command, line, keys, seed, is_coarse):
    rng, results = np.random.default_rng(seed), []
    for times, units in exports(*fleet(rng, is_coarse), rng):
        pd.DataFrame({"t": times, "unit": units}).to_csv("f.csv", index=False)
        [row] = command.rows(f"{line} --column t")
        results.append([row[key] for key in keys])
    assert_all_alike(results)


@few
@given(seed=seeds)
def test_monitor_command(command, seed):
    gaps = np.random.default_rng(seed).exponential(np.repeat([[9], [1]], 80, axis=0), (160, 2))
    frame = pd.DataFrame({"t": np.cumsum(gaps, axis=0).T.ravel(), "g": np.repeat(["a", "b"], 160)})
    found = []
    for version in (frame, frame.sort_values("t"), frame.assign(t=5000 + 24 * frame["t"])):
        version.to_csv("f.csv", index=False)
        lines = command("monitor f.csv --column t --times --by g --json")[1].splitlines()
        found.append(sorted((a["group"], a["gap"], a["kind"]) for a in map(json.loads, lines)))
    assert found[0] == found[1] == found[2] != []
