"""Counts, intervals and a cut-off."""

import numpy as np
import pytest
from scipy import optimize, stats
from support import ALL, assert_rate, exponential

import expgof
from expgof import GiniTest, MonteCarlo, OmnibusTest, WeibullLikelihoodRatioTest, get_test

# Times between alpha particles (Berkson 1966).
EDGES = np.array([0, 100, 300, 500, 700, 1000, 2000, 4000, np.inf])
BERKSON = {"upper": EDGES[1:], "counts": [1609, 2424, 1770, 1306, 1213, 1528, 354, 16]}


def binned(x, edges=(0, 0.2, 0.5, 1, 2, np.inf)):
    cells = np.searchsorted(edges, x)
    return np.take(edges, cells - 1), np.take(edges, cells)


def inspected(x, seed=1):
    visits = np.cumsum(0.5 * exponential(5, *x.shape, seed=seed), axis=0)
    return np.where(visits < x, visits, 0).max(axis=0), np.where(visits < x, np.inf, visits).min(
        axis=0
    )


def test_berkson_reference_values():
    fitted = WeibullLikelihoodRatioTest().fit(EDGES[:-1], **BERKSON)
    assert 1 / fitted.rate_ == pytest.approx(596.3443, abs=1e-4)
    assert 1 / np.array(fitted.rate_interval()) == pytest.approx([608.426, 584.572], abs=1e-3)
    assert fitted.statistic_ == pytest.approx(0.917314, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"loc": "estimate"}, {"rate": 0.1}, {"resolution": None}])
@pytest.mark.parametrize("extra", ["", "event", "entry", "upper", "strata"])
def test_counts_equal_repeating_the_rows(options, extra):
    x, counts = np.arange(1.0, 21), np.arange(20)[::-1] % 7
    auxiliary = {"event": x % 3 > 0, "entry": x // 4, "upper": x + 1, "strata": x % 2}
    auxiliary = {extra: auxiliary[extra]} if extra else {}
    repeated = {name: np.repeat(values, counts) for name, values in auxiliary.items()}
    test = get_test("cvm", **options)
    if (extra, *options) in {("upper", "loc"), ("strata", "rate")}:
        with pytest.raises(
            ValueError, match=f"{extra} cannot be combined with {next(iter(options))}"
        ):
            test.fit(x, counts=counts, **auxiliary)
        return
    expected = test.fit(np.repeat(x, counts), **repeated).pvalue_, test.rate_
    assert (test.fit(x, counts=counts, **auxiliary).pvalue_, test.rate_) == pytest.approx(expected)


@pytest.mark.parametrize("name", ALL)
def test_every_test_takes_shared_edges(name):
    lower, upper = binned(exponential(40), (0, 0.1, 0.3, 0.6, 1, 2, np.inf))
    assert 0.01 < get_test(name, null=MonteCarlo(199)).fit(lower, upper=upper).pvalue_ <= 1


@pytest.mark.slow
@pytest.mark.parametrize("test", [OmnibusTest(), GiniTest(), WeibullLikelihoodRatioTest(rate=1)])
def test_size_on_bins(test):
    lower, upper = binned(exponential(120, 400))
    assert_rate(test.fit(lower, upper=upper).pvalue_ <= 0.05)


@pytest.mark.slow
def test_own_intervals_are_tested_by_likelihood_and_refused_by_the_rest():
    lower, upper = inspected(exponential(60, 300))
    assert_rate(OmnibusTest().fit(lower, upper=upper).pvalue_ <= 0.05)
    lower, upper = inspected(exponential(200) ** 0.5)
    assert OmnibusTest().fit(lower, upper=upper).pvalue_ < 1e-6
    for test in (GiniTest(), OmnibusTest(null="monte_carlo"), OmnibusTest(["gini", "moran"])):
        with pytest.raises(ValueError, match="'omnibus' or 'weibull_likelihood_ratio'"):
            test.fit(lower, upper=upper)


def test_likelihood_ratio_agrees_with_scipy():
    lower, upper = inspected(exponential(80) ** 0.8)
    data = stats.CensoredData.interval_censored(lower, upper)
    laws = [law(*law.fit(data, floc=0)) for law in (stats.weibull_min, stats.expon)]
    weibull, plain = (np.log(law.sf(lower) - law.sf(upper)).sum() for law in laws)
    fitted = WeibullLikelihoodRatioTest().fit(lower, upper=upper)
    assert fitted.statistic_ == pytest.approx(2 * (weibull - plain), abs=1e-4)


def test_exact_and_open_rows_are_plain_censoring():
    x, event = exponential(50), np.arange(50) % 4 > 0
    expected = GiniTest().fit(x, event=event).pvalue_
    for beyond in (np.inf, np.nan):
        assert GiniTest().fit(x, upper=np.where(event, x, beyond)).pvalue_ == expected


def test_billions_are_answered_or_refused():
    counts = np.rint(1e10 * -np.diff(np.exp(-EDGES / 600)))
    assert OmnibusTest().fit(EDGES[:-1], upper=EDGES[1:], counts=counts).pvalue_ > 0.9
    with pytest.raises(ValueError, match="at most 10,000,000"):
        OmnibusTest().fit(EDGES[:-1], counts=counts)


@pytest.mark.parametrize(
    ("auxiliary", "message"),
    [
        *(({"counts": [3, bad, 1, 1]}, "Row 1 .*whole numbers") for bad in (-1, 0.5, np.nan, None)),
        ({"upper": [2, 3, 2.5, 5]}, "Row 2 .*below the lower edge"),
        ({"upper": [2, 3, 4, 5], "event": [1, 1, 1, 0]}, "Row 3 .*contradicts"),
        ({"upper": [2, 3, 4, 5], "counts": [0, 9, 0, 4]}, r"rows \[1, 3\]"),
    ],
)
def test_bad_rows_are_named(auxiliary, message):
    with pytest.raises(ValueError, match=message):
        OmnibusTest().fit([1, 2, 3, 4], **auxiliary)


def truncated(window, *shape):
    return -np.log1p(np.random.default_rng(0).random(shape) * np.expm1(-window))


@pytest.mark.slow
@pytest.mark.parametrize("window", [1.0, 2.5])
def test_size_under_a_cutoff(window):
    x = truncated(window, 80, 400)
    assert_rate(OmnibusTest(cutoff=window, null=MonteCarlo(999)).fit(x).pvalue_ <= 0.05)
    rounded = GiniTest(cutoff=window).fit(np.floor(10 * x[:, :60]) / 10)
    assert_rate(rounded.pvalue_ <= 0.05, at_most=True)


def test_rate_under_a_cutoff():
    x = 3 + truncated(2.0, 300)
    best = optimize.minimize_scalar(
        lambda rate: -stats.truncexpon(2 * rate, 3, 1 / rate).logpdf(x).sum(),
        bounds=(0.2, 3),
        options={"xatol": 1e-9},
    )
    assert GiniTest(loc=3, cutoff=5).fit(x).rate_ == pytest.approx(best.x, rel=1e-6)
    assert GiniTest(cutoff=2).fit(2 - truncated(2.0, 300)).pvalue_ < 0.001
    with pytest.raises(ValueError, match=r"Row \d+ .*above cutoff"):
        GiniTest(cutoff=4).fit(x)


def test_all_tools_take_the_same_arguments():
    lower, upper = EDGES[:-1], EDGES[1:]
    auxiliary = {"upper": upper, "counts": np.array(BERKSON["counts"]) // 40}
    expected = OmnibusTest().fit(lower, **auxiliary).pvalue_
    assert expgof.exponentiality_test(lower, **auxiliary).pvalue == expected
    assert expgof.ExponentialitySuite(["gini"]).fit(lower, **auxiliary).pvalue_ == expected
    assert expgof.ExponentialityValidator().fit(lower[:, None], **auxiliary).pvalues_ == expected
    for figure in (
        expgof.plot.diagnostics(lower, **auxiliary),
        expgof.plot.diagnostics(truncated(2.0, 99), cutoff=2),
    ):
        assert all(ax.lines for ax in figure.axes)


def test_narrow_intervals_in_a_small_sample_agree_with_the_table():
    x, test = exponential(15) ** 0.45, WeibullLikelihoodRatioTest()
    expected = test.fit(x).pvalue_
    assert test.fit(x, upper=x + 1e-5).pvalue_ == pytest.approx(expected, rel=0.05)


def test_an_empty_interval_at_the_threshold_is_refused():
    with pytest.raises(ValueError, match=r"Row 1 .*left-censored"):
        OmnibusTest().fit([1, 0, 2, 4], upper=[2, 0, 3, 9])
