"""A renewal process, against SciPy's fits and against gaps that are drawn one by one."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats
from support import case, warnings_allowed

from expgof import ExponentialMixture
from expgof.process import Constant, EventLog, PoissonProcessTest, Renewal, explain
from expgof.process._models.base import view_of

FAMILIES = {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm}


def log_of_gaps(law, n=200, rest=0.5, seed=0):
    times = np.cumsum(law.rvs(n + 1, random_state=seed))
    return EventLog(times, end=times[-1] + rest), np.diff(times)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_fit_takes_the_last_gap_as_censored(name):
    log, gaps = log_of_gaps(FAMILIES[name](0.7), n=60, rest=3.0)
    peer = FAMILIES[name](*FAMILIES[name].fit(stats.CensoredData(gaps, right=[3.0]), floc=0))
    model = Renewal(name).fit(log)
    levels = [0.1, 0.5, 0.9]
    assert model.distribution_.ppf(levels) == pytest.approx(peer.ppf(levels), rel=1e-3)
    assert model.log_likelihood(log) == pytest.approx(peer.logpdf(gaps).sum() + peer.logsf(3.0))
    rises = np.diff(model.cumulative(log.times))
    assert rises == pytest.approx(-model.distribution_.logsf(gaps))
    assert (model.n_parameters_, Renewal().fit(log).n_parameters_) == (2, 3)


def test_the_first_wait_is_that_from_a_random_time():
    opened, _ = log_of_gaps(stats.gamma(4))
    log = EventLog(opened.times, start=opened.times[0] - 2.5, end=opened.end)
    model = Renewal("gamma").fit(log)
    law = model.distribution_
    gained = model.log_likelihood(log) - model.log_likelihood(opened)
    assert gained == pytest.approx(np.log(law.sf(2.5) / law.mean()), abs=1e-3)
    longer = integrate.quad(law.sf, 2.5, np.inf)[0] / law.mean()
    assert model.cumulative(log.times[0]) == pytest.approx(-np.log(longer), abs=1e-3)


@pytest.mark.parametrize("warm_up", [0, 50])
def test_a_fleet_that_began_new_is_told_from_one_that_did_not(warm_up):
    times = np.cumsum(np.random.default_rng(1).gamma(6, 1 / 6, (80, 70)), axis=1) - warm_up
    units, _ = np.nonzero(is_seen := (times > 0) & (times < 4))
    log = EventLog(times[is_seen], strata=units, start=0, end=dict.fromkeys(range(80), 4))
    drawn = Renewal("gamma").fit(log).simulate(log, 0)
    first = [drawn.times[drawn.strata == unit].min() for unit in range(80)]
    # A new unit waits one mean gap, and another (1 + cv^2) / 2 of one. Both vary by about 0.4.
    assert np.mean(first) == pytest.approx(7 / 12 if warm_up else 1, abs=4 * 0.42 / np.sqrt(80))


@pytest.mark.parametrize(("shape", "horizon"), [(5, 2), (5, 31), (0.5, 0.3), (0.5, 4), (3, 400)])
def test_the_forecast_goes_on_from_the_last_event(shape, horizon):
    log, _ = log_of_gaps(stats.gamma(shape), rest=0.8 * shape)
    model, rng = Renewal("gamma").fit(log), np.random.default_rng(0)
    law, age, n = model.distribution_, 0.8 * shape, 20_000
    first = law.isf(law.sf(age) * rng.random(n)) - age
    gaps = law.rvs((n, int(40 + 1.5 * horizon / law.mean())), random_state=rng)
    counts = (np.cumsum(np.c_[first, gaps], axis=1) < horizon).sum(axis=1)
    mean, variance = view_of(model).future(view_of(model).events, horizon)
    assert mean == pytest.approx(counts.mean(), abs=4 * counts.std() / np.sqrt(n))
    squares = (counts - counts.mean()) ** 2
    assert variance == pytest.approx(counts.var(), abs=4 * squares.std() / np.sqrt(n))
    chance = view_of(model).chance_of_event(view_of(model).events, horizon)
    assert chance == pytest.approx(1 - law.sf(age + horizon) / law.sf(age))


def test_exponential_gaps_are_a_constant_rate():
    log, _ = log_of_gaps(stats.expon(scale=3))
    model, constant = Renewal("exponential").fit(log), Constant().fit(log)
    assert model.log_likelihood(log) == pytest.approx(constant.log_likelihood(log))
    future = view_of(model).future(view_of(model).events, 20)
    assert future == pytest.approx([20 * constant.rate_] * 2, rel=1e-3)


def test_drawn_gaps_have_the_fitted_distribution_and_skip_outages():
    log, _ = log_of_gaps(stats.weibull_min(0.7))
    model = Renewal("weibull").fit(log)
    drawn = model.simulate(EventLog([], start=0, end=6000, outages=[(1000, 2000)]), 0).times
    assert not np.any((drawn > 1000) & (drawn < 2000))
    gaps = np.diff(drawn - 1000 * (drawn > 1000))
    assert stats.ks_1samp(gaps, model.distribution_.cdf).pvalue > 0.001


def test_units_of_unequal_rates_share_the_shape():
    rng, scales = np.random.default_rng(0), np.array([1, 1, 4, 0.5])
    times = np.cumsum(rng.gamma(3, scales[:, None] / 3, (4, 500)), axis=1)
    units, _ = np.nonzero(times < 200)
    model = Renewal("gamma").fit(EventLog(times[times < 200], strata=units, start=0, end=200))
    # The relative error of the shape is about sqrt(2 / n).
    assert model.parameters_["shape"] == pytest.approx(3, rel=4 * np.sqrt(2 / len(units)))
    assert "differ in their rates" in " ".join(model.summary().split())


@pytest.mark.slow
def test_a_quasi_periodic_fault(command):
    log = EventLog(case("quasi_periodic")["at"], end=7146)
    model = Renewal("gamma").fit(log)
    assert model.parameters_["shape"] == pytest.approx(9.2, abs=0.1)
    assert model.forecast(50).probability == pytest.approx(0.38, abs=0.01)
    text = command.says("events quasi_periodic.csv --end 7146 --forecast 50")
    assert "renewal process" in text
    assert "gamma distribution" in text
    assert "The chance of at least one is 0.37" in text


def test_it_is_tested_and_stored():
    log, _ = log_of_gaps(stats.lognorm(1.5))
    test = PoissonProcessTest(intensity="renewal", n_resamples=19).fit(log)
    stored = pickle.loads(pickle.dumps(test))
    assert stored.summary() == test.summary()
    assert stored.intensity_.parameters_["sigma"] == pytest.approx(1.5, abs=4 * 1.5 / 20)
    wrong = PoissonProcessTest(intensity=Renewal("gamma"), n_resamples=19).fit(log)
    assert wrong.pvalue_ <= 0.05


def test_one_long_gap_is_no_component_of_a_mixture():
    gaps = np.random.default_rng(0).exponential(size=300)
    gaps[150] = 60
    log = EventLog(np.cumsum(gaps))
    assert "mixture" not in Renewal().fit(log).summary()
    with warnings_allowed():
        assert Renewal(ExponentialMixture(2)).fit(log).parameters_["mean_2"] > 20
    assert explain(log, n_resamples=19).best != "renewal"


@pytest.mark.parametrize(
    ("model", "log", "problem"),
    [
        (Renewal(), EventLog.from_counts([5, 9, 3, 8]), "table of counts"),
        (Renewal("gama"), log_of_gaps(stats.expon())[0], "no distribution 'gama'"),
        (Renewal(), EventLog(np.arange(12) ** 1.1, strata=range(12), start=-1, end=20), "5 gaps"),
        (Renewal("generalised_pareto"), log_of_gaps(stats.pareto(0.5))[0], "no finite mean"),
    ],
)
def test_what_it_refuses(model, log, problem):
    with pytest.raises(ValueError, match=problem):
        model.fit(log)
