from itertools import product

import numpy as np
import pytest
from scipy import stats
from support import assert_rate, assert_uniform, case, words

from expgof._distributions.pearson import MomentLaw
from expgof.process import DispersionTest, EventLog, LaplaceTest, PoissonProcessTest
from expgof.process._log.counts import Counts
from expgof.process._statistics.counts import _Quadratic, dispersion_law


def exact_moments(measure, counts):
    n = int(counts.totals[0])
    tables = np.array([c for c in product(range(n + 1), repeat=len(counts.counts)) if sum(c) == n])
    chances, values = stats.multinomial(n, counts.shares).pmf(tables), measure(tables)
    mean = chances @ values
    return mean, chances @ (values - mean) ** 2, chances @ (values - mean) ** 3


def test_moments_agree_with_enumeration():
    counts = Counts.of(np.zeros(4, dtype=int), np.array([1, 2, 0, 3]), np.array([1, 2, 0.5, 3]))
    expected = MomentLaw(*exact_moments(counts.dispersion, counts))
    assert vars(dispersion_law(counts)) == pytest.approx(vars(expected))
    for weights in ((1, 0.3, 0.3), (0, 1, 0.6)):
        form = _Quadratic(counts, *weights)
        mean, variance, _ = exact_moments(form.measure, counts)
        assert (0, form.law().spread ** 2) == pytest.approx((mean, variance))


def test_pearsons_statistic_on_the_cases():
    table = case("counts_with_hours")
    log = EventLog.from_counts(table["faults"], exposure=table["flight_hours"])
    fitted = DispersionTest(null="asymptotic", alternative="greater").fit(log)
    textbook = stats.chisquare(table["faults"], table["flight_hours"] * 314 / 47_237)
    assert (fitted.statistic_, fitted.pvalue_) == pytest.approx(tuple(textbook))
    assert fitted.statistic_ == pytest.approx(23.764, abs=5e-4)
    tickets = DispersionTest().fit(EventLog.from_counts(case("daily_counts")["tickets"]))
    assert tickets.statistic_ == pytest.approx(168.818, abs=5e-4)
    assert "overdispersion" in tickets.summary()


@pytest.mark.slow
@pytest.mark.parametrize("tick", [0.2, 3, 100])
def test_level_and_coverage_on_a_coarse_clock(tick):
    rng = np.random.default_rng(0)
    # Beyond 2,000 ticks the laws come from moments, which is quick.
    fits = [
        PoissonProcessTest().fit(EventLog.from_counts(rng.poisson(tick, 2100))) for _ in range(200)
    ]
    assert_rate([fit.pvalue_ <= 0.1 for fit in fits], 0.1)
    assert_rate([np.subtract(fit.rate_interval(), tick).prod() < 0 for fit in fits], 0.95)


def test_the_simulated_law_agrees_with_the_moments_on_full_counts():
    counts = np.random.default_rng(0).poisson(np.linspace(44, 56, 40))
    log = EventLog.from_counts(counts)
    simulated, smooth = (DispersionTest(null=null).fit(log) for null in ("monte_carlo", "pearson"))
    assert smooth.pvalue_ == pytest.approx(simulated.pvalue_, abs=4 * simulated.pvalue_stderr_)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("draw", "said"),
    [
        (lambda rng: rng.negative_binomial(3, 0.3, 100), "overdispersed"),
        (lambda rng: rng.binomial(10, 0.7, 100), "underdispersed"),
        (lambda rng: rng.poisson(np.geomspace(2, 60, 100)), "rate rises"),
        (lambda rng: rng.poisson(10 + 3 * np.sin(np.arange(200) / 2)), "in runs"),
    ],
)
def test_the_departure_of_counts_is_named(draw, said):
    log = EventLog.from_counts(draw(np.random.default_rng(0)))
    assert said in words(PoissonProcessTest().fit(log))


def test_counts_in_the_billions_are_not_unrolled():
    log = EventLog.from_counts(np.random.default_rng(0).poisson(1e9, 100))
    assert PoissonProcessTest().fit(log).rate_ == pytest.approx(1e9, rel=4 / 1e11**0.5)


def small_units(rng, shape=1.0, spread=1.0):
    ends = rng.uniform(500, 1000, 40)
    means = 2.5 * (ends / 750) ** shape * spread ** (np.arange(40) % 2)
    strata = np.repeat(np.arange(40), rng.poisson(means))
    times = ends[strata] * rng.random(len(strata)) ** (1 / shape)
    return EventLog(times, start=0, end=dict(enumerate(ends)), strata=strata)


@pytest.mark.slow
def test_a_fleet_holds_the_level_though_its_units_differ_and_shows_ageing():
    rng = np.random.default_rng(0)
    unlike = [PoissonProcessTest().fit(small_units(rng, spread=4)) for _ in range(600)]
    assert_uniform([fit.pvalue_ for fit in unlike])
    assert np.median([fit.equal_rates_pvalue_ for fit in unlike]) < 1e-4
    ageing = [PoissonProcessTest().fit(small_units(rng, 1.5)).pvalue_ > 0.05 for _ in range(60)]
    assert_rate(ageing, 0.15, at_most=True)


def test_a_fleets_trend_is_the_handbooks_and_its_units_compare_by_dispersion():
    log = small_units(np.random.default_rng(0), 1.3)
    fitted, ends = PoissonProcessTest().fit(log), np.array(list(log.end.values()))
    counts = np.rint(np.array(list(fitted.stratum_rates_.values())) * ends).astype(int)
    tail = stats.chi2(2 * counts.sum()).cdf(2 * np.log(np.repeat(ends, counts) / log.times).sum())
    assert fitted.trend_pvalue_ == pytest.approx(2 * min(tail, 1 - tail))
    table = EventLog.from_counts(counts, exposure=ends)
    expected = DispersionTest(alternative="greater").fit(table).pvalue_
    assert fitted.equal_rates_pvalue_ == pytest.approx(expected)


def test_a_large_fleet_takes_limit_laws():
    rng = np.random.default_rng(0)
    ends, strata = rng.uniform(1, 2, 3000), rng.integers(3000, size=30_000)
    log = EventLog(
        ends[strata] * rng.random(30_000), start=0, end=dict(enumerate(ends)), strata=strata
    )
    laplace = LaplaceTest().fit(log)
    assert laplace.pvalue_ == pytest.approx(2 * stats.norm.sf(abs(laplace.statistic_)))
    assert PoissonProcessTest().fit(log).test_.method_ == "tabulated"


@pytest.mark.parametrize("rounded", [np.floor, np.rint, np.ceil])
def test_ends_that_were_rounded_like_the_events(rounded):
    rng = np.random.default_rng(0)
    ends = rng.uniform(2, 6, 3000)
    strata = np.repeat(np.arange(3000), rng.poisson(ends))
    times = rounded(ends[strata] * rng.random(len(strata)))
    log = EventLog(times, start=0, end=dict(enumerate(rounded(ends))), strata=strata)
    assert log.exposure == pytest.approx(ends.sum(), abs=4 * np.sqrt(3000 / 12))
    assert PoissonProcessTest().fit(log).pvalue_ > 1e-4
