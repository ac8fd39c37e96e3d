"""What a summary says of a log needs the same evidence as its verdict."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from support import assert_rate, case, words

from expgof.process import (
    EventLog,
    Periodic,
    PoissonProcessMonitor,
    PoissonProcessTest,
    PowerLaw,
    Steps,
)
from expgof.process._statistics.fleet import dependence_within_units

ORDER_WORDS = ("rate rises", "rate falls", "rate varies", "in runs", "alternate", "once")


@pytest.mark.slow
@pytest.mark.parametrize(("n_units", "mean"), [(12, 3), (300, 2)])
def test_a_fleet_in_date_order_holds_the_level(n_units, mean):
    rng, rejected = np.random.default_rng(0), []
    for _ in range(300):
        times = np.sort(rng.random(n_units * mean))
        log = EventLog(times, strata=rng.integers(n_units, size=len(times)), start=0, end=1)
        rejected.append(PoissonProcessTest().fit(log).pvalue_ <= 0.05)
    assert_rate(rejected)


@pytest.mark.slow
def test_dependence_within_units_is_uniform_over_permutations_and_sees_runs():
    rng, codes = np.random.default_rng(0), np.repeat(np.arange(30), np.arange(30) % 7 + 1)
    found = [dependence_within_units(rng.random(len(codes)), codes) for _ in range(1500)]
    for name in ("neighbours", "clustering"):
        assert stats.kstest([each[name].pvalue for each in found], "uniform").pvalue > 1e-4
    alike = dependence_within_units(codes + rng.random(len(codes)), codes)
    assert max(each.pvalue for each in alike.values()) < 1e-4


@pytest.mark.slow
def test_overdispersed_counts_rarely_get_a_pattern_in_time():
    rng = np.random.default_rng(0)
    logs = (EventLog.from_counts(rng.negative_binomial(2, 1 / 6, 90)) for _ in range(100))
    texts = [words(PoissonProcessTest().fit(log)) for log in logs]
    assert all("overdispersed" in text for text in texts)
    assert np.mean([any(claim in text for claim in ORDER_WORDS) for text in texts]) <= 0.1


@pytest.mark.slow
def test_a_true_trend_in_overdispersed_counts_is_named():
    counts = np.random.default_rng(0).negative_binomial(np.linspace(1, 6, 90), 1 / 6)
    text = words(PoissonProcessTest().fit(EventLog.from_counts(counts)))
    assert "rate rises" in text
    assert "overdispersed" in text


@pytest.mark.slow
def test_smooth_does_not_take_a_bend_for_overdispersion():
    rng, rejected = np.random.default_rng(0), []
    means, test = (
        1000 + 600 * np.sin(np.arange(1008) * np.pi / 12),
        PoissonProcessTest(intensity="smooth"),
    )
    for _ in range(40):
        try:
            rejected.append(test.fit(EventLog.from_counts(rng.poisson(means))).pvalue_ <= 0.05)
        except ValueError as error:
            rejected.append("daily cycle" not in str(error))
    assert not any(rejected)
    assert test.fit(EventLog.from_counts(rng.negative_binomial(500, 1 / 3, 1008))).pvalue_ < 0.001


def test_the_mtbf_of_a_fleet_is_that_of_all_its_units():
    orders, assets = (
        case("work_orders", parse_dates=["failed_at"]),
        case("assets", index_col="asset"),
    )
    bearings = orders[orders["mode"] == "bearing"]
    start = pd.to_datetime(assets["installed"])
    log = EventLog(
        bearings["failed_at"], strata=bearings["asset"], start=start, end="2025-12-31", unit="D"
    )
    model = PowerLaw().fit(log)
    assert (model.shape_, model.mtbf_, model.fleet_mtbf_) == pytest.approx(
        (2.7075, 175.1, 406.6), 1e-3
    )
    assert "over the fleet is now 407 days" in words(model)


@pytest.mark.slow
def test_intervals_of_a_fleet_of_many_ages_cover():
    rng, ends, covered = np.random.default_rng(0), np.linspace(0.2, 1, 20), []
    truth = 1 / np.mean(2 * 8 * ends)
    for _ in range(400):
        units = np.repeat(np.arange(20), rng.poisson(8 * ends**2))
        times = ends[units] * np.sqrt(rng.random(len(units)))
        log = EventLog(times, strata=units, start=0, end=dict(enumerate(ends)))
        facts = PowerLaw().fit(log)._facts()
        covered.append(
            [facts[k][1] < v < facts[k][2] for k, v in (("shape", 2), ("fleet_mtbf", truth))]
        )
    for each in np.transpose(covered):
        assert_rate(each, 0.95)


def test_steps_give_a_verdict_whatever_the_ties_on_the_last_day():
    rng = np.random.default_rng(0)
    for n_tied in (1, 2, 3):
        days = np.floor(np.cumsum(rng.exponential(np.repeat([150, 2], 25))))
        log = EventLog(np.append(days, [days[-1]] * n_tied))
        assert PoissonProcessTest(intensity="steps", n_resamples=9).fit(log).pvalue_ > 0


def test_the_parts_under_a_fitted_model_count_replicates():
    """Each is (r + 1) / (B + 1), for the r of B replicates that are as extreme."""
    times = np.cumsum(np.random.default_rng(0).gamma(30, size=60))
    test = PoissonProcessTest(intensity="steps", n_resamples=19).fit(EventLog(times))
    assert test.shape_pvalue_ == pytest.approx(1 / 20)
    for part in (test.order_pvalue_, test.trend_pvalue_, test.dependence_pvalue_):
        assert 20 * part == pytest.approx(round(20 * part))


def test_units_are_compared_by_what_the_model_expects_of_them():
    rng, ends = np.random.default_rng(0), np.linspace(0.3, 1, 12)
    units = np.repeat(np.arange(12), rng.poisson(80 * ends**3))
    times = ends[units] * rng.random(len(units)) ** (1 / 3)
    log = EventLog(times, strata=units, start=0, end=dict(enumerate(ends)))
    assert PoissonProcessTest().fit(log).equal_rates_pvalue_ < 1e-4
    assert PoissonProcessTest(intensity="power_law").fit(log).equal_rates_pvalue_ > 0.01


def test_a_model_whose_fit_failed_is_not_fitted():
    good, bad = EventLog(np.arange(1.0, 40) ** 1.5, start=0), EventLog([1.0], start=0, end=2)
    for model in (PowerLaw(), Steps(), Periodic(9)):
        with pytest.raises(ValueError, match="needs at least"):
            model.fit(good).fit(bad)
        with pytest.raises(NotFittedError):
            model.rate(1.0)


def test_set_params_leaves_a_fitted_cycle_as_it_is():
    model = Periodic(7).fit(EventLog.from_counts([20, 22, 19, 21, 18, 0, 0] * 4))
    before = model.cumulative(20.0), model.summary()
    assert (model.set_params(period=3).cumulative(20.0), model.summary()) == before


def test_a_frozen_model_is_not_fitted_again():
    rng = np.random.default_rng(0)
    rising, steady = (EventLog(rng.random(200) ** power, start=0, end=1) for power in (0.4, 1))
    frozen = FrozenEstimator(PowerLaw().fit(rising))
    test = PoissonProcessTest(intensity=frozen, n_resamples=99)
    assert test.fit(steady).pvalue_ == 0.01 < test.fit(rising).pvalue_
    assert test.intensity_.shape_ == frozen.shape_


def test_the_monitor_takes_a_logs_tick_and_unit():
    minutes = np.floor(np.cumsum(np.random.default_rng(0).exponential(1.0, 200_000)))
    n_alarms = len(PoissonProcessMonitor().fit(EventLog((minutes / 60).round(2))).alarms_)
    assert n_alarms <= 200 + 4 * np.sqrt(200)
    stamps = np.datetime64("2024-01-01") + minutes[:300].astype("m8[h]")
    monitor = PoissonProcessMonitor().fit(EventLog(stamps, unit="hours"))
    assert "hours now would raise" in words(monitor)
    assert not monitor.partial_fit(np.array([60], "m8[m]")).alarms_


@pytest.mark.parametrize("counts", [[1, 2.0**53], [2.0**52] * 3])
def test_a_count_past_the_limit_names_it(counts):
    with pytest.raises(ValueError, match="limit of 9,007,199,254,740,991"):
        EventLog.from_counts(counts)
