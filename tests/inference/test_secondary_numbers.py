"""Each number beside the main p-value, by a second route."""

import numpy as np
import pytest
from scipy import optimize, stats
from support import exponential

from expgof import GiniTest, OmnibusTest
from expgof._data.dataset import Dataset
from expgof._distributions.lifetimes import weibull_shape_interval
from expgof._distributions.rate import drift_interval
from expgof._fitted import result_of
from expgof._inference.influence import _outliers
from expgof._inference.median import median_over_draws
from expgof.process import PoissonProcessTest

X = exponential(30)


def side_checks(x, options=None, **auxiliary):
    return result_of(GiniTest(**options or {}).fit(x, **auxiliary))[0].provenance.side_checks


def likelihood_interval(log_likelihood, best):
    def excess(value):
        return 2 * (log_likelihood(best) - log_likelihood(value)) - stats.chi2(1).ppf(0.95)

    return optimize.brentq(excess, best / 20, best), optimize.brentq(excess, best, 20 * best)


def test_time_after_the_last_failure_has_the_f_law():
    x, event = np.r_[X, X.max() + 9], np.arange(31) < 30
    tail = stats.f(2, 60).sf(9 / ((X.sum() + X.max()) / 30))
    assert list(side_checks(x, event=event).values()) == [pytest.approx(tail)]
    twice = side_checks(np.r_[x, 5 * x], event=np.r_[event, event], strata=np.arange(62) // 31)
    assert list(twice.values()) == [pytest.approx(stats.combine_pvalues([tail, tail]).pvalue)]
    x[-1] += 40
    tail = stats.f(2, 60).sf(49 / ((X.sum() + X.max()) / 30))
    assert GiniTest().fit(x, event=event).pvalue_ == pytest.approx(50 * tail)


def test_excess_zeros_are_judged_by_fishers_exact_test():
    k = np.r_[np.zeros(25), np.ceil(5 * X)]
    table = [[25, 30], [29, k.sum() - 30]]
    expected = stats.fisher_exact(table, alternative="greater").pvalue
    assert list(side_checks(k, {"resolution": 1}).values()) == [pytest.approx(expected)]


def test_excess_zeros_in_strata_are_judged_by_the_binomial_law():
    first, second = np.r_[np.zeros(25), np.ceil(5 * X)], np.r_[np.zeros(9), np.ceil(40 * X)]
    tables = [[[25, 30], [29, first.sum() - 30]], [[9, 30], [29, second.sum() - 30]]]
    expected = sum(stats.contingency.expected_freq(table)[0, 0] for table in tables)
    tail = stats.binomtest(34, 92, expected / 92, alternative="greater").pvalue
    found = side_checks(np.r_[first, second], {"resolution": 1}, strata=np.arange(94) >= 55)
    assert list(found.values()) == [pytest.approx(tail, rel=1e-6, abs=0)]


def test_zeros_among_continuous_values_are_judged_by_the_f_law():
    # The first four failures come by the smallest positive value, and 29 after it.
    early, late = 30 * X.min(), (X - X.min()).sum()
    tail = stats.f(8, 58).cdf((early / 4) / (late / 29))
    found = result_of(OmnibusTest().fit(np.r_[0, 0, 0, X]))[0].provenance.side_checks
    assert list(found.values()) == [pytest.approx(tail, rel=1e-6, abs=0)]


@pytest.mark.parametrize(("tail", "is_outlying"), [(0.9e-3, True), (1.1e-3, False)])
def test_a_value_stands_out_by_the_f_law_of_its_spacing(tail, is_outlying):
    top = X.max() + stats.f(2, 60).isf(tail) * (X.sum() + X.max()) / 30
    found = [rows.tolist() for rows in _outliers(Dataset(np.r_[X, top], GiniTest()), 0)]
    assert ([30] in found) == is_outlying


def test_the_median_draw_has_the_error_that_repeats_show():
    pvalues = stats.norm.cdf(np.random.default_rng(0).normal(-1, 0.2, (2000, 81)))
    middle = median_over_draws(lambda count: pvalues, 81, 81)
    medians = pvalues[np.arange(2000), middle.draw]
    assert medians == pytest.approx(np.median(pvalues, axis=1))
    # A standard deviation of k values has a relative error of 1 / sqrt(2 k).
    assert middle.stderr.mean() == pytest.approx(medians.std(), rel=4 / np.sqrt(4000))


@pytest.mark.slow
def test_a_close_call_on_a_grid_gets_at_least_twice_the_simulation():
    x = np.floor(4 * np.random.default_rng(0).weibull(1.3, (50, 150)))
    found = GiniTest(resolution=1, rounding="down").fit(x)
    is_close = abs(found.pvalue_ - 0.05) < 0.005
    usual = np.sqrt(found.pvalue_ * (1 - found.pvalue_) / 4999)
    assert is_close.any()
    assert (found.pvalue_stderr_ < usual / np.sqrt(2))[is_close].all()


def test_a_density_that_rises_to_the_cutoff_is_judged_by_its_mean():
    x = 1 - np.exp(-2 * X)
    expected = stats.norm(0.5, (12 * 30) ** -0.5).sf(x.mean())
    assert list(side_checks(x, {"cutoff": 1}).values()) == [pytest.approx(expected)]


@pytest.mark.parametrize("is_censored", [False, True])
def test_equal_rates_use_the_moments_of_the_deviance(is_censored):
    labels = np.repeat([0, 1, 2], [6, 10, 14])
    x = X * np.take([4, 1, 0.3], labels)
    event = np.arange(30) % 3 > 0 if is_censored else np.ones(30, dtype=bool)
    failures, exposure = np.bincount(labels, event), np.bincount(labels, x)
    expected = exposure * failures.sum() / exposure.sum()
    deviance = stats.power_divergence(failures, expected, lambda_="log-likelihood").statistic

    def moments(k):
        # Of the deviance of a Gamma total about its true mean, by quadrature.
        first, second = (
            stats.gamma(k).expect(lambda g, p=p: (2 * (g - k - k * np.log(g / k))) ** p)
            for p in (1, 2)
        )
        return np.array([first, second - first**2])

    sizes = expected if is_censored else failures
    mean, variance = sum(map(moments, sizes)) - moments(sizes.sum())
    tail = stats.gamma(mean**2 / variance, scale=variance / mean).sf(deviance)
    fitted = GiniTest().fit(x, event=event, strata=labels)
    assert fitted.equal_rates_pvalue_ == pytest.approx(tail, rel=1e-5)


def test_an_unfinished_gap_is_exposure_and_no_event():
    fitted = PoissonProcessTest().fit(X, event=np.arange(30) < 29)
    expected = likelihood_interval(lambda r: stats.poisson(r * X.sum()).logpmf(29), 29 / X.sum())
    assert fitted.rate_ == pytest.approx(29 / X.sum())
    assert fitted.rate_interval() == pytest.approx(expected)


def test_late_entry_is_no_exposure():
    entry, event = X[::-1], np.arange(30) % 4 > 0
    fitted, n = GiniTest().fit(entry + X, entry=entry, event=event), event.sum()
    expected = likelihood_interval(lambda r: n * np.log(r) - r * X.sum(), n / X.sum())
    assert (fitted.rate_, *fitted.rate_interval()) == pytest.approx((n / X.sum(), *expected))


@pytest.mark.parametrize(("rounding", "shift"), [("down", 0), ("nearest", 0.5), ("up", 1)])
def test_the_rate_of_rounded_values_maximises_their_cells(rounding, shift):
    k = np.floor(2 * X + shift)

    def log_likelihood(rate):
        law = stats.expon(scale=1 / rate)
        return np.log(law.sf(k - shift) - law.sf(k - shift + 1)).sum()

    fitted = GiniTest(resolution=1, rounding=rounding).fit(k)
    best = optimize.minimize_scalar(lambda r: -log_likelihood(r), bounds=(0.05, 5)).x
    assert fitted.rate_ == pytest.approx(best, rel=1e-4)
    assert fitted.rate_interval() == pytest.approx(likelihood_interval(log_likelihood, best))


def test_a_known_rate_joins_by_fishers_method():
    fitted, tail = GiniTest(rate=0.6).fit(X), stats.chi2(60).cdf(2 * 0.6 * X.sum())
    assert fitted.rate_pvalue_ == pytest.approx(2 * min(tail, 1 - tail))
    parts = [GiniTest().fit(X).pvalue_, fitted.rate_pvalue_]
    assert fitted.pvalue_ == pytest.approx(stats.combine_pvalues(parts).pvalue)


@pytest.mark.parametrize("n", [30, 5000])
def test_the_shapes_that_also_fit_are_the_profile_interval(n):
    x = exponential(n)

    def profile(shape):
        return stats.weibull_min(shape, scale=np.mean(x**shape) ** (1 / shape)).logpdf(x).sum()

    expected = likelihood_interval(profile, stats.weibull_min.fit(x, floc=0)[0])
    found = weibull_shape_interval(result_of(OmnibusTest().fit(x)).quantile_summary)
    # The summary prints two decimals.
    assert found == pytest.approx(expected, abs=0.002)


def test_the_drift_that_may_hide_is_the_likelihood_interval():
    places = 1 - np.exp(-1.3 * X)

    def log_likelihood(ratio):
        return np.log(np.log(ratio) * ratio**places / (ratio - 1)).sum()

    best = optimize.minimize_scalar(lambda r: -log_likelihood(r), bounds=(1.01, 50)).x
    expected = likelihood_interval(log_likelihood, best)
    assert drift_interval(places.mean(), 30) == pytest.approx(expected, rel=1e-4)


def test_columns_of_rounded_values_have_the_error_of_their_own_draws():
    x = exponential(150, 3).round(2)
    options = {"resolution": 0.01, "rounding": "nearest"}
    together = GiniTest(**options).fit(x).pvalue_stderr_
    assert together == pytest.approx([GiniTest(**options).fit(c).pvalue_stderr_ for c in x.T])
    assert (together > 0).all()
