"""Each number of a forecast by a second route, and each of its warnings."""

import pickle
import re
from datetime import timedelta

import numpy as np
import pytest
from scipy import integrate, linalg, stats
from support import warnings_allowed

from expgof import ExponentialityWarning
from expgof.process import (
    Constant,
    DeadTime,
    EventLog,
    Hawkes,
    LogLinear,
    PoissonProcessTest,
    Renewal,
    Steps,
    explain,
)
from expgof.process._models import wandering
from expgof.process._models.base import view_of
from expgof.process._models.predictive import Predictive

LEVELS = np.array([0.001, 0.025, 0.3, 0.5, 0.975, 0.999])


def poisson_log(rate=1.0, end=200, seed=0):
    rng = np.random.default_rng(seed)
    return EventLog(rng.uniform(0, end, rng.poisson(rate * end)), start=0, end=end)


def future(model, horizon):
    return view_of(model).future(view_of(model).events, horizon)


def test_a_constant_rate_gives_the_negative_binomial(command):
    # Given n events in a time T, the count in a time h has n successes of chance T / (T + h).
    log = poisson_log(end=30)
    forecast, law = Constant().fit(log).forecast(45), stats.nbinom(log.n_events, 30 / 75)
    assert (forecast.mean, forecast.variance) == pytest.approx(law.stats())
    assert forecast.quantile(LEVELS).tolist() == law.ppf(LEVELS).tolist()
    [row] = command.rows("rate --failures 3 --exposure 30 --forecast 20 --confidence 0.8")
    law = stats.nbinom(3, 30 / 50)
    assert (row["forecast_low"], row["forecast_high"]) == law.interval(0.8)
    assert row["forecast_probability"] == pytest.approx(law.sf(0))


def test_the_quantiles_of_a_mixture():
    laws = stats.poisson(4), stats.nbinom(5, 0.2), stats.binom(20, 0.5)
    parts, weights = [Predictive.of(*law.stats()) for law in laws], [0.2, 0.5, 0.3]
    mixed, counts = Predictive.mixed(parts, weights), np.arange(400)
    masses = np.dot(weights, [law.pmf(counts) for law in laws])
    assert mixed.quantile(LEVELS).tolist() == masses.cumsum().searchsorted(LEVELS).tolist()
    assert mixed.spread_about(7) == pytest.approx(masses @ (counts - 7) ** 2)


def test_a_count_about_an_uncertain_mean():
    means = stats.gamma(8, scale=5).ppf((np.arange(4000) + 0.5) / 4000)
    found = Predictive.of_draws(means, 1.0).quantile(LEVELS[1:-1])
    assert found.tolist() == stats.nbinom(8, 1 / 6).ppf(LEVELS[1:-1]).tolist()


def test_a_dead_time_has_the_variance_of_its_gaps():
    rng, n = np.random.default_rng(0), 4000
    model = DeadTime().fit(EventLog(np.cumsum(1 + rng.exponential(size=3000))))
    gaps = model.dead_time_ + rng.exponential(1 / model.baseline_.rate_, (n, 400))
    counts = (np.cumsum(gaps, axis=1) < 600 + rng.uniform(-1, 1, (n, 1))).sum(axis=1)
    mean, variance = future(model, 600)
    # The renewal theorem leaves out a constant, which is under half an event.
    assert mean == pytest.approx(counts.mean(), abs=0.5 + 4 * counts.std() / np.sqrt(n))
    assert variance == pytest.approx(counts.var(), rel=4 * np.sqrt(2 / n))


@pytest.mark.slow
def test_a_dead_time_is_simulated_without_the_bias_of_the_least_gap():
    rng, found = np.random.default_rng(0), []
    for _ in range(150):
        model = DeadTime().fit(EventLog(np.cumsum(1 + rng.exponential(size=11))))
        found.append(np.diff(model.simulate(EventLog([], start=0, end=2000), rng).times).min())
    # The least of ten gaps is too long by 0.1 on average, and varies by as much.
    assert np.mean(found) == pytest.approx(1, abs=4 * 0.105 / np.sqrt(150))


def test_the_chance_of_an_event_after_a_cluster():
    rng = np.random.default_rng(0)
    first = rng.uniform(0, 300, 150)
    times = np.r_[first, first[:80] + rng.exponential(0.1, 80), 300.9, 300.95]
    model = Hawkes(n_decays=1).fit(EventLog(times, start=0, end=301))
    [weight], [decay] = model.weights_, model.decays_

    def rate(t):
        return model.background_rate_ + weight * decay * np.exp(-decay * (t - times)).sum()

    chance = view_of(model).chance_of_event(view_of(model).events, 0.3)
    assert chance == pytest.approx(1 - np.exp(-integrate.quad(rate, 301, 301.3)[0]))


def test_a_stated_trend_has_the_error_of_its_regression():
    counts = np.random.default_rng(0).poisson(60 * np.exp(np.arange(40) / 100))
    model = LogLinear(periods=[], trend=1).fit(EventLog.from_counts(counts))
    forecast, t = model.forecast(10), np.arange(50) + 0.5
    design, means = np.c_[np.ones(50), t], model.rate(t)
    slope = means[40:] @ design[40:]
    error = slope @ np.linalg.inv(design[:40].T * means[:40] @ design[:40]) @ slope
    # From the quantiles of 200 refits, a variance is known to about 13%.
    assert forecast.variance - forecast.mean == pytest.approx(error, rel=4 * 0.13)
    assert forecast.summary().endswith("That assumes a trend.")


@pytest.mark.slow
def test_a_trend_too_weak_to_name_is_allowed_for():
    rng, means, covered = np.random.default_rng(0), 5 * 1.44 ** (np.arange(60) / 40), []
    for counts in rng.poisson(means, (100, 60)):
        with warnings_allowed():
            forecast = LogLinear().fit(EventLog.from_counts(counts[:40])).forecast(20)
        covered.append(forecast.low <= counts[40:].sum() <= forecast.high)
    assert np.mean(covered) > 0.9 - 3 * 0.03


def test_a_chosen_constant_rate_keeps_its_mean_and_widens_its_interval():
    log = poisson_log()
    chosen, stated = explain(log).forecast(50), Constant().fit(log).forecast(50)
    assert chosen.mean == stated.mean
    assert 1 < (chosen.high - chosen.low) / (stated.high - stated.low) < 2
    again = pickle.loads(pickle.dumps(chosen))
    assert (again.summary(), again.quantile(0.9)) == (chosen.summary(), chosen.quantile(0.9))


def test_a_model_that_fails_on_its_own_last_part_is_warned_of():
    times = np.append(poisson_log().times, np.linspace(181, 199, 40))
    with pytest.warns(ExponentialityWarning) as caught:
        Constant().fit(EventLog(times, start=0, end=200)).forecast(20)
    n_before, n_after = np.sum(times <= 180), np.sum(times > 180)
    words = f"expects {n_before / 9:.3g} events there, and {n_after} came"
    assert any(words in str(each.message) for each in caught)


def test_the_check_allows_for_an_outage_in_the_last_part():
    times = poisson_log(rate=5).times
    log = EventLog(times[(times < 160) | (times > 195)], start=0, end=200, outages=[(160, 195)])
    assert Constant().fit(log).forecast(50).warnings == []


@pytest.mark.slow
def test_a_rate_that_changed_is_not_carried_forward_in_silence():
    log = EventLog(np.append(poisson_log().times, poisson_log(2, 60, 1).times), start=0, end=200)
    with pytest.warns(ExponentialityWarning, match="the rate has changed"):
        explain(log, n_resamples=19).forecast(20)
    assert "and no further step" in " ".join(Steps().fit(log).forecast(20).summary().split())


def test_a_far_horizon_sums_whole_cycles():
    t = np.arange(400)
    counts = np.random.default_rng(0).poisson(20 * np.exp(np.sin(np.pi * t / 5) + t / 1e5))
    for trend in (0, 1):
        model = LogLinear(periods=[10], trend=trend).fit(EventLog.from_counts(counts))
        direct = model.rate(400.5 + np.arange(170_003)).sum()
        assert future(model, 170_003)[0] == pytest.approx(direct, rel=1e-6)
    with pytest.raises(ValueError, match="shorter horizon"):
        LogLinear([10], 1).fit(EventLog.from_counts(counts + t // 10)).forecast(1e9)


def test_a_bare_number_on_dates_names_its_unit():
    stamps = np.datetime64("2024-01-01") + (86_400 * poisson_log().times).astype("m8[s]")
    model = Constant().fit(EventLog(stamps))
    with pytest.warns(ExponentialityWarning, match="365 seconds"):
        model.forecast(365)
    assert model.forecast(timedelta(days=30)).warnings == []


def test_horizons_in_years_and_months(command):
    line = "rate --failures 8 --exposure 730.5d --forecast"
    means = [command.rows(f"{line} {text}")[0]["forecast_mean"] for text in ("1y", "3mo", "2years")]
    assert means == pytest.approx([4, 1, 8])
    assert "months or minutes" in command.refuses(f"{line} 12M")
    smooth = "events rising.csv --start 0 --end 1000 --intensity smooth --forecast 50"
    assert "has no forecast" in command.refuses(smooth)


def test_laplaces_approximation_is_near_the_integral():
    counts, expected = np.array([30.0, 55.0]), np.array([40.0, 42.0])
    covariance = np.array([[0.09, 0.03], [0.03, 0.16]])
    found = wandering._posterior(covariance[None], counts, expected)
    logs = np.stack(np.meshgrid(*[np.linspace(-1.5, 1.5, 401)] * 2), axis=-1)
    density = stats.multivariate_normal(cov=covariance).pdf(logs)
    density *= np.exp((counts * logs - expected * np.exp(logs)).sum(axis=-1))
    # Its error is of the order of one over the count.
    assert found.log_likelihood[0] == pytest.approx(np.log(density.sum() * 0.0075**2), abs=1 / 85)
    spread = np.cov(logs.reshape(-1, 2).T, aweights=density.ravel(), ddof=0)
    assert covariance - covariance @ found.precision[0] @ covariance == pytest.approx(
        spread, abs=1e-3
    )


def test_the_forward_algorithm_is_a_product_of_matrices():
    counts, expected = np.array([0.0, 5, 7, 1, 0, 2]), np.full(6, 2.5)
    tally = wandering.Tally(np.arange(7.0), counts, expected)
    share, switches, levels = 0.3, 2.0, np.array([1, 4]) / (0.7 + 0.3 * 4)
    # Half of the switches leave each level.
    leaving = switches / 2 / (6 * np.array([1 - share, share]))
    step, chances = linalg.expm(leaving[:, None] * [[-1, 1], [1, -1]]), np.array([0.7, 0.3])
    for count in counts:
        chances = (
            chances * stats.poisson.pmf(count, 2.5 * levels) / stats.poisson.pmf(count, 2.5) @ step
        )
    parameters = np.log([[4], [0.3 / 0.7], [switches]])
    assert wandering._two_states(tally, *parameters) == pytest.approx(np.log(chances.sum()))


def test_the_drift_of_a_steady_log_has_the_error_of_a_slope():
    model = view_of(Constant().fit(EventLog.from_counts(np.full(56, 10_000))))
    means = wandering.drifting_means(model, 28, 1.0, 0)
    # A line through n events, at 0.75 of their span from their middle.
    error = np.sqrt((1 + 12 * 0.75**2) / 560_000)
    assert np.mean(means) == pytest.approx(280_000, rel=4 * error / np.sqrt(len(means)))
    assert np.std(np.log(means)) == pytest.approx(error, rel=0.02 + 4 / np.sqrt(2 * len(means)))


def test_a_walk_is_likelier_only_where_the_rate_walks():
    rng = np.random.default_rng(0)
    walk = np.exp(np.cumsum(rng.normal(0, 0.1, 112)))
    switching = np.repeat([0.4, 1.6] * 7, 8)
    gains = [
        [gain(view_of(Constant().fit(EventLog.from_counts(rng.poisson(20 * level * np.ones(112))))))
         for gain in (wandering.walk_gain, wandering.switching_gain)]
        for level in (1, walk, switching)
    ]  # fmt: skip
    assert max(gains[0]) < 3
    assert gains[1][0] > gains[1][1] > 10
    assert gains[2][1] > gains[2][0] > 10


@pytest.mark.filterwarnings("error")
def test_a_count_with_no_mean_is_zero():
    assert Predictive.of(0.0, 0.0).quantile(np.array([0.025, 0.975])).tolist() == [0, 0]


def test_a_curve_with_level_ends_is_described_by_its_range():
    # A density of exp(-2 u^2) on (-1, 1) is e^2 times as high in the middle as at the ends.
    u = stats.truncnorm(-2, 2, scale=0.5).rvs(5_000, random_state=0)
    log = EventLog(np.sort(u) + 1, start=0, end=2)
    text = PoissonProcessTest(intensity=LogLinear([], 2)).fit(log).summary()
    ratio = float(re.search(r"highest is ([\d.]+) times", " ".join(text.split()))[1])
    # The standard error of the log of the ratio is about 0.06.
    assert np.log(ratio) == pytest.approx(2, abs=4 * 0.06)


def geyser(since, **windows):
    times = np.cumsum(np.random.default_rng(0).gamma(25, 90 / 25, 200))
    return EventLog(times, start=0, end=times[-1] + since, **windows), times[-1]


@pytest.mark.parametrize(("since", "most"), [(0.1, 0), (80, 1)])
@pytest.mark.slow
def test_a_short_forecast_of_regular_gaps_allows_only_what_can_come(since, most):
    log, _ = geyser(since)
    assert Renewal("gamma").fit(log).forecast(20, random_state=0).quantile(0.975) == most
    with warnings_allowed():
        assert explain(log, n_resamples=39).forecast(20, random_state=0).quantile(0.975) == most


@pytest.mark.slow
def test_a_renewal_forecast_doubts_an_outage_since_the_last_event():
    _, last = geyser(1000)
    log, _ = geyser(1000, outages=[(last + 10, last + 1000)])
    with pytest.warns(ExponentialityWarning, match="leaves out an outage"):
        Renewal("gamma").fit(log).forecast(20, random_state=0)


@pytest.mark.parametrize(
    ("mean", "variance"), [(1.3, 0.6), (6.0001, 0.001), (6.5, 0.25), (23.5, 0.4), (9.0, 3.1)]
)
def test_a_narrow_count_keeps_its_mean_and_variance(mean, variance):
    counts = np.arange(50)
    chances = np.diff(Predictive.of(mean, variance).cdf(counts), prepend=0)
    assert (chances @ counts, chances @ (counts - mean) ** 2) == pytest.approx((mean, variance))


@pytest.mark.slow
def test_clockwork_events_are_forecast_closely():
    times = np.cumsum(np.random.default_rng(0).normal(1, 0.01, 240))
    log = EventLog(times, start=0, end=times[-1])
    with warnings_allowed():
        stated = Renewal("gamma").fit(log).forecast(6.5, random_state=0)
        chosen = explain(log, n_resamples=39).forecast(24.5, random_state=0)
    assert (stated.low, stated.high) == (6, 6)
    assert 12 < chosen.low <= 24 <= chosen.high < 48


def test_batches_show_in_the_local_dispersion_and_a_drift_does_not():
    rng = np.random.default_rng(0)
    found = [
        wandering.local_dispersion(view_of(Constant().fit(EventLog.from_counts(counts))))
        for _ in range(40)
        for counts in (6 * rng.poisson(5, 56), rng.poisson(np.linspace(10, 50, 56)))
    ]
    # A mean of 55 squared differences has a relative variance of about 3 / 55.
    error = np.sqrt(3 / 55 / 40)
    assert np.reshape(found, (-1, 2)).mean(axis=0) == pytest.approx([6, 1], rel=4 * error)


@pytest.mark.parametrize(("since", "horizon"), [(1, 2), (1, 12), (6, 2), (6, 30)])
def test_a_dead_time_is_forecast_from_the_last_event(since, horizon):
    rng = np.random.default_rng(0)
    times = np.cumsum(5 + rng.exponential(2, 3000))
    model = view_of(DeadTime().fit(EventLog(times, start=0, end=times[-1] + since)))
    dead, rate = model.facts()["dead_time"][0], model.facts()["live_rate"]
    gaps = dead + rng.exponential(1 / rate, (20_000, 10))
    counts = (np.cumsum(gaps, axis=1) - min(since, dead) < horizon).sum(axis=1)
    mean, variance = model.future(model.events, horizon)
    error = 4 / np.sqrt(len(counts))
    assert mean == pytest.approx(counts.mean(), abs=error * counts.std() + 1e-12)
    spread = np.std((counts - counts.mean()) ** 2)
    assert variance == pytest.approx(counts.var(), abs=error * spread + 1e-12)
    chance = model.chance_of_event(model.events, horizon)
    assert chance == pytest.approx(np.mean(counts > 0), abs=error / 2)


@pytest.mark.parametrize(("silence", "is_doubted"), [(90, False), (400, True)])
def test_a_silence_that_the_gaps_cannot_have_is_warned_of(silence, is_doubted, recwarn):
    times = np.cumsum(np.random.default_rng(0).gamma(25, 4, 100))
    found = explain(EventLog(times, end=times[-1] + silence), n_resamples=19).forecast(20)
    assert any("may have stopped" in each for each in found.warnings) == is_doubted


def test_a_horizon_in_years_suits_a_column_of_years(command):
    years = 1700 + np.cumsum(np.random.default_rng(0).exponential(9, 30))
    for heading in ("year", "miles"):
        np.savetxt(f"{heading}.csv", years, "%.4f", header=heading, comments="")
    [row] = command.rows("rate year.csv --times --forecast 50y")
    assert row["forecast_horizon"] == pytest.approx(50)
    assert "plain number, in miles" in command.refuses("rate miles.csv --times --forecast 50y")


@pytest.mark.parametrize(("rates", "is_hedged"), [((40, 12, 3), True), ((40, 3, 40), False)])
def test_steps_in_one_direction_may_be_a_smooth_change(rates, is_hedged):
    counts = np.random.default_rng(0).poisson(np.repeat(rates, 20))
    found = explain(EventLog.from_counts(counts), n_resamples=19)
    assert ("a smooth change" in " ".join(repr(found).split())) == is_hedged


def test_the_mean_and_dispersion_of_self_excitation_have_closed_forms():
    rng = np.random.default_rng(0)
    first = rng.uniform(0, 499, 400)
    times = np.sort(np.r_[first, first[:250] + rng.exponential(0.1, 250), 499.9, 499.95])
    model = Hawkes(n_decays=1).fit(EventLog(times, start=0, end=500))
    [b], a, view = model.decays_, model.branching_ratio_, view_of(model)
    steady = model.background_rate_ / (1 - a)
    # The excited part of the rate relaxes towards a times the steady rate, at the pace b (1 - a).
    excess, pace = a * b * np.exp(-b * (500 - times)).sum() - a * steady, b * (1 - a)
    for horizon in (0.1, 5):
        expected = steady * horizon - excess * np.expm1(-pace * horizon) / pace
        assert view.future(view.events, horizon)[0] == pytest.approx(expected)
    mean, variance = view.future(view.events, 10_000)
    # Over a long time, only the last of the 64 steps holds clusters that are cut short.
    assert view.dispersion() == pytest.approx(variance / mean, rel=1 / 64)
