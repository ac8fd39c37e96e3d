"""Models of cycles with a trend and of dependence, `explain`, and forecasts."""

import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import integrate, optimize, stats
from sklearn.linear_model import PoissonRegressor
from support import case

from expgof import ExponentialityWarning, plot
from expgof.process import (
    Constant,
    DeadTime,
    EventLog,
    Hawkes,
    LogLinear,
    Overdispersed,
    Periodic,
    PoissonProcessTest,
    PowerLaw,
    Steps,
    explain,
)

pytestmark = pytest.mark.filterwarnings("ignore:the log rejects this model")


def excited():
    return EventLog(case("self_exciting").iloc[:, 0], start=0, end=500)


def fleet(**options):
    rng = np.random.default_rng(0)
    times = np.cumsum(0.2 + rng.exponential(size=(5, 40)), axis=1)
    is_seen = (times < 40) & ((times < 10) | (times > 12))
    strata = np.nonzero(is_seen)[0]
    return EventLog(times[is_seen], strata=strata, start=0, end=40, outages=[(10, 12)], **options)


def test_hawkes_gives_the_reference_fit():
    model = Hawkes(n_decays=1).fit(log := excited())
    found = model.background_rate_, model.branching_ratio_, model.decays_[0]
    assert found == pytest.approx((0.5224, 0.6154, 0.1771), rel=3e-3)
    assert model.log_likelihood(log) == pytest.approx(-448.532, abs=2e-3)


def test_hawkes_likelihood_of_a_fleet_with_an_outage_by_its_definition():
    rng = np.random.default_rng(1)
    first = rng.uniform(0, 9, (2, 12))
    units = [
        np.sort(t[(t < 4) | (t > 5)])
        for t in np.hstack([first, first + rng.uniform(0, 0.1, (2, 12))])
    ]
    strata = np.repeat([0, 1], [len(t) for t in units])
    log = EventLog(np.concatenate(units), strata=strata, start=0, end=10, outages=[(4, 5)])
    model = Hawkes(n_decays=1).fit(log)
    [decay], total = model.decays_, 0.0
    for t in units:

        def rate(at, t=t):
            excess = np.exp(-decay * (at - t[t < at])).sum()
            return model.background_rate_ + model.branching_ratio_ * decay * excess

        total += sum(np.log(rate(at)) for at in t)
        for a, b in ((0, 4), (5, 10)):
            total -= integrate.quad(rate, a, b, points=t[(t > a) & (t < b)], limit=500)[0]
    assert model.log_likelihood(log) == pytest.approx(total, abs=1e-4)


@pytest.mark.slow
def test_the_hawkes_forecast_agrees_with_simulation():
    model = Hawkes(n_decays=1).fit(excited())
    past, rng, counts = np.asarray(case("self_exciting").iloc[:, 0]), np.random.default_rng(0), []
    [decay], ratio = model.decays_, model.branching_ratio_
    for _ in range(2000):
        n_left = rng.poisson(ratio * np.exp(-decay * (500 - past)).sum())
        born = np.r_[
            rng.uniform(0, 20, rng.poisson(20 * model.background_rate_)),
            rng.exponential(1 / decay, n_left),
        ]
        counts.append(0)
        while len(born := born[born < 20]):
            counts[-1] += len(born)
            born = np.repeat(born, rng.poisson(ratio, len(born)))
            born = born + rng.exponential(1 / decay, len(born))
    forecast = model.forecast(20)
    assert abs(forecast.mean - np.mean(counts)) < 4 * stats.sem(counts)
    # The error of the fit adds a little. A variance of 2,000 has a relative error near 0.04.
    assert 0.84 < forecast.variance / np.var(counts) < 1.4


def test_log_linear_is_a_poisson_regression():
    t = np.arange(240) + 0.5
    waves = np.c_[np.cos(np.pi * t / 6), np.sin(np.pi * t / 6)]
    counts = np.random.default_rng(0).poisson(30 * np.exp(t / 300 + waves[:, 0] / 2))
    model = LogLinear([12], trend=1).fit(EventLog.from_counts(counts))
    peer = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-10).fit(
        np.c_[t, waves], counts
    )
    assert model.n_parameters_ == 4
    assert model.growth_rate_ == pytest.approx(peer.coef_[0], rel=1e-3)
    assert model.forecast(12).mean == pytest.approx(
        peer.predict(np.c_[t + 240, waves][:12]).sum(), rel=1e-3
    )


def test_closed_hours_hide_no_overdispersion():
    hours = pd.date_range("2024-01-01", periods=24 * 40, freq="h")
    rng = np.random.default_rng(0)
    counts = rng.poisson(200 * rng.gamma(200, 1 / 200, len(hours))) * (hours.hour >= 14)
    log = EventLog.from_frame({"t": hours, "n": counts}, time="t", counts="n")
    test = PoissonProcessTest(intensity=Overdispersed(LogLinear(), "day"), n_resamples=39)
    assert test.fit(log).pvalue_ == 1 / 40


def test_overdispersed_is_the_negative_binomial_fit():
    counts = case("overdispersed")["n"].to_numpy()

    def loss(cv):
        return -stats.nbinom.logpmf(counts, cv**-2, 1 / (1 + counts.mean() * cv**2)).sum()

    model = Overdispersed().fit(EventLog.from_counts(counts))
    assert model.cv_ == pytest.approx(optimize.minimize_scalar(loss, bounds=(0.1, 2)).x, rel=1e-3)
    assert [loss(cv) - loss(model.cv_) for cv in model.cv_interval()] == pytest.approx(
        [1.9207] * 2, abs=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "name", "words"),
    [
        (
            "requests_hourly.csv --count n",
            "log_linear",
            "a daily cycle, a weekly cycle and a trend",
        ),
        ("dead_time.csv", "dead_time", "0.121 seconds"),
        ("self_exciting.csv --start 0 --end 500", "hawkes", "triggers 0.62 more"),
    ],
)
def test_explanations(command, line, name, words):
    assert words in command.says(f"events {line}")
    assert command.rows(f"events {line}")[0]["explanation"] == name


def test_overdispersed_counts_get_no_pattern_in_time():
    found = explain(EventLog.from_counts(case("overdispersed")["n"]), n_resamples=39)
    assert isinstance(found.model, Overdispersed)
    assert isinstance(found.model.baseline_, Constant)


@pytest.mark.slow
def test_the_live_rate_after_a_dead_time(command):
    [row] = command.rows("events dead_time.csv --intensity dead_time")
    assert row["intensity"]["live_rate"] == pytest.approx(0.860, abs=5e-4)


@pytest.mark.slow
def test_forecasts_of_a_fleet_go_on_from_each_age(command):
    flags = "work_orders.csv --column failed_at --strata asset --windows assets.csv --forecast 365d"
    [row] = command.rows(f"events {flags} --where mode=bearing --intensity power_law")
    assert row["forecast_mean"] == pytest.approx(43.05, abs=0.02)
    [row] = command.rows(f"rate {flags}")
    assert row["forecast_mean"] == pytest.approx(40 * 365 * 217 / 58_463)


def test_a_constant_rate_forecasts_a_negative_binomial():
    forecast = Constant().fit(EventLog([1.2, 3.3, 4.1, 8.7], start=0, end=10)).forecast(5)
    chances = [0.025, 0.9, 0.975]
    assert forecast.quantile(chances).tolist() == stats.nbinom.ppf(chances, 4, 10 / 15).tolist()


@pytest.mark.filterwarnings("always")
def test_doubtful_forecasts_warn():
    with pytest.warns(ExponentialityWarning, match="rejects this model"):
        Constant().fit(excited()).forecast(10)
    with pytest.warns(ExponentialityWarning, match="beyond half"):
        PowerLaw().fit(EventLog([1.2, 3.3, 4.1, 8.7], start=0, end=10)).forecast(20)


MODELS = [
    LogLinear([5], trend=1),
    Hawkes(PowerLaw()),
    DeadTime(),
    DeadTime(PowerLaw()),
    Overdispersed(by="stratum"),
    Overdispersed(Steps(), by=5),
    Steps(),
    Periodic(5),
]


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_each_model_serves_a_fleet_with_an_outage(model):
    log = fleet()
    test = PoissonProcessTest(intensity=model, n_resamples=19).fit(log)
    stored = pickle.dumps(test.intensity_)
    assert b"expgof._" not in stored
    assert b"process._" not in stored
    again = pickle.loads(stored)
    assert again.summary() == test.intensity_.summary()
    totals = [again.simulate(log, seed).n_events for seed in range(30)]
    assert abs(np.mean(totals) - log.n_events) < 4 * stats.sem(totals) + 1
    forecast = pickle.loads(pickle.dumps(again.forecast(5)))
    assert forecast.low < 5 * 5 / 1.2 < forecast.high


@pytest.mark.parametrize("draw", [plot.intensity, plot.dispersion])
def test_bands_hold_the_observed_points_of_the_right_model(draw):
    ax = draw(excited(), Hawkes())
    [points] = [line.get_xydata() for line in ax.lines if line.get_label() == "observed"]
    # Each point is outside with chance 0.05.
    n_outside = np.sum(~ax.collections[0].get_paths()[0].contains_points(points[1:-1]))
    assert n_outside <= stats.binom.ppf(0.999, len(points), 0.05)
    pyplot.close(ax.figure)


@pytest.mark.slow
def test_hawkes_takes_whole_days():
    days = np.datetime64("2020-01-01") + case("self_exciting").iloc[:, 0].to_numpy().astype(int)
    model = Hawkes().fit(EventLog(days, unit="days"))
    low, high = model.branching_ratio_interval()
    assert low < 0.6154 < high
    assert model.decays_.max() <= 1
    assert model.forecast(timedelta(weeks=1)).horizon == 7


@pytest.mark.parametrize(
    ("model", "log", "message"),
    [
        (Hawkes(), EventLog.from_counts([5, 9, 4, 7]), "table of counts"),
        (DeadTime(), EventLog.from_counts([5, 9, 4, 7]), "show no dead time"),
        (Overdispersed(), fleet(), "by='stratum'"),
        (LogLinear([30]), fleet(), "must fit 2"),
        (Hawkes(), EventLog([1.5, 2.7, 4.1]), "at least 10"),
        (Hawkes(Hawkes()), fleet(), "baseline must be"),
    ],
)
def test_refusals_name_the_fix(model, log, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(log)


def test_an_explosive_process_is_not_simulated():
    log = EventLog(np.log1p(np.cumsum(np.random.default_rng(0).exponential(size=400))), start=0)
    with pytest.raises(ValueError, match="multiply without end"):
        Hawkes().fit(log).simulate(log)


@pytest.mark.parametrize("horizon", [0, -1, np.inf])
def test_a_horizon_is_positive(horizon):
    with pytest.raises(ValueError, match="horizon"):
        Constant().fit(excited()).forecast(horizon)
