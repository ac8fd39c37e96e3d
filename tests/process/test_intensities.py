import pickle
from datetime import timedelta
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from support import assert_rate, case, exponential, words

from expgof import datasets
from expgof._distributions import partition
from expgof._distributions.growth import factors_at_failure
from expgof.process import (
    EventLog,
    Periodic,
    PoissonProcessTest,
    PowerLaw,
    Steps,
    compare_intensities,
)
from expgof.process._log.log import events_of
from expgof.process._models.base import fit_model
from expgof.process._models.simulation import PoissonSampler

MIL = EventLog(case("mil189_single")["hours"], end=300)
DAILY = EventLog(case("daily_cycle", parse_dates=["arrival"])["arrival"])
CHANGES = EventLog(case("three_changes")["hours"], start=0)


def given(intensity, log, **options):
    return PoissonProcessTest(intensity=intensity, **{"n_resamples": 39} | options).fit(log)


def thinned(rate, length, rng):
    """Return the events of a rate that is at most 1."""
    times = rng.uniform(0, length, rng.poisson(length))
    return np.sort(times[rng.random(len(times)) < rate(times)])


def test_the_handbooks_single_system():
    model = PowerLaw().fit(MIL)
    assert (model.shape_, model.scale_) == pytest.approx((0.716339, 0.453842), abs=1e-6)
    assert (model.mtbf_, *model.mtbf_interval(0.9)) == pytest.approx(
        (15.511, 9.867, 26.086), abs=1e-3
    )
    assert (model.cumulative(300), model.rate(300)) == pytest.approx((27, 1 / model.mtbf_))


def test_the_handbooks_grouped_counts():
    table = case("mil189_grouped")
    model = PowerLaw().fit(EventLog.from_counts(table["failures"], exposure=20))
    assert (model.shape_, model.scale_) == pytest.approx((0.752851, 1.529306), abs=2e-6)

    def deviance(shape):
        expected = 49 * np.diff((np.arange(6) / 5) ** shape)
        return stats.power_divergence(table["failures"], expected, lambda_=0).statistic

    for end in model.shape_interval():
        assert deviance(end) - deviance(model.shape_) == pytest.approx(3.841, abs=0.01)
    stamped = PowerLaw().fit(EventLog(table["start"], counts=table["failures"]))
    assert stamped.shape_ == pytest.approx(model.shape_)


def test_crows_three_systems_and_nists_growth():
    table = case("crow_three_systems")
    log = EventLog(table["hours"], start=0, end=200, strata=table["system"])
    model = PowerLaw().fit(log)
    found = (model.shape_, model.scale_, *model.shape_interval(0.9))
    # Crow's published bounds, 0.459 and 0.793, are from a normal approximation.
    exact = stats.chi2(72).ppf([0.05, 0.95]) * model.shape_ / 72
    assert found == pytest.approx((0.615, 0.461, *exact), abs=5e-4)
    assert exact == pytest.approx([0.459, 0.793], abs=0.003)
    assert PoissonProcessTest().fit(log).pvalue_ < 0.05 < given("power_law", log).pvalue_
    nist = PowerLaw().fit(EventLog(case("nist_growth")["hours"], end=1500))
    assert nist.shape_ * 9 / 10 == pytest.approx(0.48351, abs=5e-6)


def test_bounds_after_a_failure_cover_as_stated():
    times = np.cumsum(exponential(20_000, 8), axis=1) ** 2
    estimate = times[:, -1] * np.log(times[:, -1:] / times).sum(axis=1) / 64
    ratio, (low, high) = 2 * np.sqrt(times[:, -1]) / estimate, factors_at_failure(8, 0.1)
    assert_rate(ratio < low, 0.1)
    assert_rate(ratio > high, 0.1)
    model = PowerLaw().fit(EventLog(times[0]))
    assert model.mtbf_interval(0.8) == pytest.approx(estimate[0] * np.array([low, high]))


def test_likelihood_bounds_approach_the_exact_ones():
    times = np.cumsum(exponential(2000)) ** 1.5
    exact = PowerLaw().fit(EventLog(times, end=times[-1] + 5))
    cut = PowerLaw().fit(EventLog(times, end=times[-1] + 5, outages=[times[-1] + [1, 2]]))
    # They differ by terms of order 1 / n.
    assert cut.mtbf_interval() == pytest.approx(exact.mtbf_interval(), rel=3 / 2000)
    assert cut.shape_interval() == pytest.approx(exact.shape_interval(), rel=1 / 2000)


def test_a_power_law_is_tested_on_its_exact_spacings():
    times = np.cumsum(exponential(50)) ** 2
    logs = np.log(3000 / times[times < 3000])[::-1]
    spacings = np.arange(len(logs), 0, -1) * np.diff(logs, prepend=0)
    fitted = given("power_law", EventLog(times[times < 3000], end=3000))
    assert fitted.pvalue_ == pytest.approx(PoissonProcessTest().fit(spacings).pvalue_)


def test_units_age_from_their_own_starts():
    ages, units = np.cumsum(exponential(40)) ** 1.5, np.arange(40) % 2
    births = np.array(["2020-01-01", "2023-06-01"], dtype="M8[us]")
    stamps = births[units] + (8.64e10 * ages).astype("m8[us]")
    ends = dict(enumerate(births + np.timedelta64(400, "D")))
    by_date = EventLog(stamps, start=dict(enumerate(births)), end=ends, strata=units, unit="days")
    by_age = EventLog(ages, start=0, end=400, strata=units)
    assert PowerLaw().fit(by_date).rate(50) == pytest.approx(PowerLaw().fit(by_age).rate(50))


def test_steps_on_the_cases():
    assert Steps().fit(EventLog(datasets.load_coal_dates())).change_points_.tolist() == [124]
    fitted = given("steps", CHANGES)
    model = fitted.intensity_
    assert model.change_points_ == pytest.approx([70, 140, 210], abs=3)
    assert fitted.pvalue_ > 0.05
    # A change lies at the end of its event's tick, which is 0.01.
    assert model.cumulative(model.change_times_ + 0.01) == pytest.approx(model.change_points_)
    assert model.rate(0.0) == pytest.approx(
        model.change_points_[0] / (model.change_times_[0] + 0.01)
    )


def score(edges, cuts, penalty):
    return (edges.fit(np.array(cuts[:-1]), np.array(cuts[1:])) - penalty).sum()


@pytest.mark.parametrize("seed", range(5))
def test_the_partition_is_the_best_of_all(seed, monkeypatch):
    edges = partition.Edges(np.arange(13.0), np.r_[0, np.cumsum(exponential(12, seed=seed) ** 3)])
    every = ([0, *cuts, 12] for k in range(4) for cuts in combinations(range(1, 12), k))
    best = max(score(edges, cuts, 1.0) for cuts in every)
    assert score(edges, partition.best_partition(edges, 1.0), 1.0) == pytest.approx(best)
    means = np.repeat([1, 4, 1, 0.1, 1, 2], [500, 40, 500, 15, 400, 500])
    gaps = means * exponential(len(means), seed=seed)
    edges = partition.Edges(np.arange(len(gaps) + 1.0), np.r_[0, np.cumsum(gaps)])
    quick = partition.best_partition(edges, 6.5)
    monkeypatch.setattr(partition, "_MOST_SEARCHED", 10**6)
    assert quick.tolist() == partition.best_partition(edges, 6.5).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_false_changes_come_as_stated(alpha):
    logs = (EventLog(np.cumsum(gaps), start=0) for gaps in exponential(400, 100))
    assert_rate([len(Steps(alpha).fit(log).rates_) > 1 for log in logs], alpha, at_most=True)


@pytest.mark.slow
def test_a_daily_cycle_explains_its_case():
    assert PoissonProcessTest().fit(DAILY).pvalue_ < 1e-6
    table = compare_intensities(DAILY, n_resamples=39)
    assert (table.best, "daily cycle explains it" in str(table)) == ("periodic(day)", True)
    assert pickle.loads(pickle.dumps(table)).tests[table.best].intensity_.period == "day"


@pytest.mark.parametrize("period", ["day", timedelta(days=1), "week"])
def test_closed_hours_follow_the_local_clock_across_daylight_saving(period):
    rng, first = np.random.default_rng(0), pd.Timestamp("2024-03-04", tz="Europe/Paris")
    stamps = first + pd.to_timedelta(np.sort(rng.uniform(0, 56 * 24, 40_000)), "h")
    stamps = stamps[(stamps.hour >= 9) & (stamps.hour < 17)]
    log = EventLog(stamps, start=first, end="2024-04-29", unit="hours")
    model = Periodic(period).fit(log)
    for day in ("2024-03-12", "2024-04-16", "2031-07-01"):
        hours = [f"{day} {hour}" for hour in ("08:45", "09:15", "16:45", "17:15")]
        assert (model.rate(hours) > 0).tolist() == [False, True, True, False]
    assert model.exposure_.sum() == pytest.approx(56 * 24 - 1)
    assert model.cumulative("2024-04-29") == pytest.approx(len(stamps))
    assert model.rate(stamps).mean() == pytest.approx(len(stamps) / 448, rel=0.01)


def test_years_keep_their_dates_through_leap_days():
    months = np.arange("2019-01", "2027-01", dtype="M8[M]")
    days = np.diff(np.append(months, months[-1] + 1).astype("M8[D]")).astype(int)
    counts = days * np.where(months.astype(int) % 12 == 2, 50, 10)
    model = Periodic("year").fit(EventLog(months, counts=counts, unit="days"))
    dates = ["2023-02-28", "2023-03-01", "2024-02-29", "2024-03-31", "2025-04-01"]
    assert model.rate(dates) == pytest.approx([10, 50, 10, 50, 10])
    assert model.cumulative("2027-01-01") == pytest.approx(counts.sum())


def test_simulated_logs_follow_the_model():
    events = events_of(EventLog(np.cumsum(exponential(30)) ** 2, start=0, end=2000))
    fitted, rng = fit_model(PowerLaw(), events), np.random.default_rng(0)
    simulate = fitted.null_sampler(fitted.events)
    times = np.concatenate([simulate(rng).times for _ in range(200)])
    assert stats.kstest((times / 2000) ** fitted.estimator.shape_, "uniform").pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("tick", [0, 4])
def test_any_slow_change_holds_the_level(tick):
    rng, found = np.random.default_rng(0), []
    for _ in range(400):
        times = thinned(lambda t: 0.55 + 0.45 * np.sin(t / 150), 2000, rng)
        log = EventLog(tick * (times // tick) if tick else times, start=0, end=2000)
        found.append(given("smooth", log).pvalue_ <= 0.1)
    assert_rate(found, 0.1)


def test_smooth_tests_the_pivots_of_blocks_of_five():
    gaps = exponential(100) ** 0.8
    rests = np.cumsum(gaps.reshape(-1, 5)[:, ::-1], axis=1)[:, ::-1]
    pivots = np.arange(4, 0, -1) * np.log(rests[:, :-1] / rests[:, 1:])
    expected = PoissonProcessTest().fit(pivots.ravel()).shape_pvalue_
    assert given("smooth", gaps).pvalue_ == pytest.approx(expected)


class LogLinear:
    def fit(self, log):
        self.slope = 12 * (np.mean(log.times) / log.end - 0.5) / log.end

    def cumulative(self, t):
        return np.expm1(self.slope * t) / self.slope


@pytest.mark.slow
def test_a_users_model_holds_the_level_through_the_bootstrap():
    rng, mine = np.random.default_rng(0), LogLinear()
    logs = [
        EventLog(thinned(lambda t: np.exp(-t / 60), 60, rng), start=0, end=60) for _ in range(60)
    ]
    fits = [given(mine, log, n_resamples=7, random_state=k) for k, log in enumerate(logs)]
    assert_rate([fit.pvalue_ <= 0.25 for fit in fits], 0.25)
    assert hasattr(fits[0].intensity_, "slope")
    assert not hasattr(mine, "slope")


@pytest.mark.slow
@pytest.mark.parametrize("intensity", ["power_law", "steps", "smooth", Periodic(50)])
@pytest.mark.parametrize("tick", [1e-7, 0.02, 3])
def test_every_model_with_clocks_outages_and_strata(intensity, tick):
    rng = np.random.default_rng(0)
    times = np.concatenate([np.cumsum(rng.gamma(4, 0.25, 400)) for _ in range(2)])
    seen = (times < 300) & (np.abs(times - 105) > 15)
    options = {
        "start": 0,
        "end": 300,
        "outages": [(90, 120)],
        "strata": (np.arange(800) // 400)[seen],
    }
    fitted = given(intensity, EventLog(tick * (times[seen] // tick), **options), n_resamples=19)
    assert fitted.pvalue_ <= 0.05
    assert "too regular" in words(fitted) or "underdispersed" in words(fitted)
    assert pickle.loads(pickle.dumps(fitted)).summary() == fitted.summary()
    assert b"expgof.process._" not in pickle.dumps(fitted)


def test_workers_and_clones_change_nothing():
    test = PoissonProcessTest(intensity=Steps(), n_resamples=30)
    assert clone(test).set_params(n_jobs=2).fit(CHANGES).pvalue_ == test.fit(CHANGES).pvalue_


@pytest.mark.slow
def test_the_simplest_model_is_named_or_none():
    rng = np.random.default_rng(0)
    parents = rng.uniform(0, 200, 100)
    clusters = np.repeat(parents, 3) + rng.exponential(0.1, 300)
    logs = {
        "constant": EventLog(np.cumsum(exponential(200)), start=0),
        "power_law": EventLog(np.cumsum(exponential(200)) ** 2, start=0),
        "steps": CHANGES,
        None: EventLog(clusters, start=0),
    }
    for name, log in logs.items():
        assert compare_intensities(log, n_resamples=19).best == name
    table = compare_intensities(logs["constant"], n_resamples=19)
    assert table["log_likelihood"][0] == pytest.approx(-200 * np.log(logs["constant"].end))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PowerLaw().fit(DAILY), "time zero: give `start`"),
        (lambda: PowerLaw().fit(EventLog([3.0])), "at least 2 events"),
        (lambda: Steps().fit(EventLog([1, 2.5, 7])), "at least 6 events"),
        (lambda: given("power_law", EventLog([1, 2.5, 7])), "at least 6 events"),
        (lambda: given("smooth", EventLog([1, 2.5, 7])), "at least 10 events"),
        (lambda: Periodic("year").fit(DAILY), "at least 2 cycles"),
        (lambda: Periodic("month").fit(DAILY), "'day', 'week' or 'year'"),
        (lambda: Periodic("day").fit(CHANGES), "needs time stamps"),
        (lambda: Periodic(1).fit(EventLog.from_counts([5] * 9)), "at least 2 ticks"),
        (
            lambda: Steps().fit(
                EventLog(exponential(9), start=0, end={0: 9, 1: 8}, strata=[0] * 9)
            ),
            "strata",
        ),
        (lambda: given("steps", CHANGES, rate=1), "`rate` cannot be combined"),
        (lambda: given("steps", np.ceil(3 * exponential(50))), "rounded gaps"),
        (lambda: given("linear", CHANGES), "intensity must be"),
        (lambda: Steps().fit([1, 2, 3]), "EventLog"),
    ],
)
def test_refusals_name_what_is_needed(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.slow
def test_counts_in_a_cycle_hold_the_level_for_any_profile():
    rng = np.random.default_rng(0)
    means = np.tile(rng.gamma(4, 1, 12), 3)
    logs = (EventLog.from_counts(rng.poisson(means)) for _ in range(60))
    test = PoissonProcessTest(intensity=Periodic(12), n_resamples=9, random_state=rng)
    assert_rate([test.fit(log).pvalue_ <= 0.5 for log in logs], 0.5)
    assert "the same total at each phase" in words(test, details=True)


def test_drawn_counts_keep_the_total_of_each_group():
    events = events_of(EventLog.from_counts([5, 0, 7, 1, 9, 2, 30]))
    groups = np.array([0, 1, 2, 0, 1, 2, 0])
    simulate, rng = (
        PoissonSampler(events, lambda codes, t: t, groups).given_totals,
        np.random.default_rng(0),
    )
    drawn = np.array([simulate(rng).counts for _ in range(200)])
    assert (drawn @ np.eye(3)[groups] == [36, 9, 9]).all()
    # A count of 12 in 36 has a variance of 8, the largest here.
    assert drawn.mean(axis=0) == pytest.approx([12, 4.5, 4.5] * 2 + [12], abs=4 * (8 / 200) ** 0.5)
