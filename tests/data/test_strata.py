import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_rate, exponential

from expgof import GiniTest, MonteCarlo, OmnibusTest, exponentiality_test, get_test
from expgof._fitted import result_of

LABELS = np.repeat(np.arange(20), 5)
MEANS = np.geomspace(1, 10, 20)[LABELS, None]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["omnibus", "anderson_darling", "gini"])
def test_size_with_small_strata(name):
    fitted = get_test(name).fit(MEANS * exponential(100, 1000), strata=LABELS)
    assert_rate(fitted.pvalue_ <= 0.05)
    assert fitted.method_ == "monte_carlo"


def test_power_with_small_strata():
    x = MEANS * exponential(100, 200) ** (1 / 1.5)
    assert np.mean(OmnibusTest().fit(x, strata=LABELS).pvalue_ <= 0.05) > 0.8


@pytest.mark.slow
def test_size_with_censoring_and_with_rounding():
    x, limit = MEANS * exponential(100, 300), 3 * MEANS * exponential(100, 300, seed=1)
    test = OmnibusTest(null=MonteCarlo(199))
    assert_rate(test.fit(np.minimum(x, limit), event=x < limit, strata=LABELS).pvalue_ <= 0.05)
    assert_rate(test.fit(np.rint(4 * x), strata=LABELS).pvalue_ <= 0.05, at_most=True)


@pytest.mark.slow
def test_rates_and_their_equality():
    x, labels = exponential(30), ["a"] * 10 + ["b"] * 20
    fitted = GiniTest().fit(x, strata=labels)
    assert fitted.stratum_rates_ == pytest.approx({"a": 1 / x[:10].mean(), "b": 1 / x[10:].mean()})
    tail = stats.f(20, 40).cdf(x[:10].mean() / x[10:].mean())
    assert fitted.equal_rates_pvalue_ == pytest.approx(2 * min(tail, 1 - tail), abs=0.04)
    assert_rate(GiniTest().fit(exponential(100, 1500), strata=LABELS).equal_rates_pvalue_ <= 0.05)
    assert not hasattr(fitted.fit(x), "stratum_rates_")


def test_result_is_free_of_each_stratums_units_and_of_row_order():
    x, order = exponential(100), np.random.default_rng(0).permutation(100)
    moved = exponentiality_test(
        (x * MEANS[:, 0])[order], strata=pd.Series(LABELS[order]).astype(str)
    )
    assert moved == pytest.approx(exponentiality_test(x, strata=LABELS))


def test_single_values_are_set_aside_and_counted():
    x = exponential(23)
    fitted = GiniTest().fit(x, strata=[0] * 20 + [1, 2, 3])
    assert (fitted.n_set_aside_, len(fitted.stratum_rates_)) == (3, 4)
    assert fitted.pvalue_ == pytest.approx(GiniTest().fit(x[:20]).pvalue_)


@pytest.mark.parametrize(
    ("strata", "message"),
    [
        ([1, 2], "one label for each row"),
        *(([1, 1, absent, 2], "Row 2 .*missing label") for absent in (None, np.nan, pd.NA)),
        ([1, 2, 3, 4], "No stratum has"),
    ],
)
def test_bad_strata(strata, message):
    with pytest.raises(ValueError, match=message):
        GiniTest().fit(exponential(4), strata=strata)


@pytest.mark.parametrize("null", ["exact", "asymptotic", "pearson"])
def test_a_strategy_that_cannot_serve_strata_says_so(null):
    with pytest.raises(ValueError, match="cannot serve strata"):
        GiniTest(null=null).fit(exponential(100), strata=LABELS)


@pytest.mark.slow
def test_the_omnibus_holds_the_level_with_a_short_simulation():
    fits = [
        OmnibusTest(null=MonteCarlo(19, seed)).fit(x, strata=LABELS[:20])
        for seed, x in enumerate(exponential(500, 20))
    ]
    assert_rate([fit.pvalue_ <= 0.2 for fit in fits], 0.2, at_most=True)
    # The most extreme of 19 simulated samples ranks as a real one beyond them all would.
    assert result_of(fits[0])[0].law.values[0] == pytest.approx(1 / 20)


def test_zeros_are_judged_within_their_stratum():
    labels = np.arange(120) % 3
    x = np.rint(exponential(120, 100) * np.array([2, 20, 200])[labels, None])
    assert_rate(OmnibusTest().fit(x, strata=labels).pvalue_ <= 0.05, at_most=True)
    x[labels == 2, 0] *= np.arange(40) >= 12
    assert OmnibusTest().fit(x[:, 0], strata=labels).pvalue_is_bound_
