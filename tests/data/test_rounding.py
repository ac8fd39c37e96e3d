import naive
import numpy as np
import pytest
from support import ALL, assert_rate, exponential

from expgof import (
    AndersonDarlingTest,
    EppsPulleyTest,
    ExponentialityWarning,
    OmnibusTest,
    datasets,
    get_test,
)

ROUND = {"down": np.floor, "nearest": np.rint, "up": np.ceil}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["omnibus", "ks", "ad", "epstein"])
def test_magnitudes_on_a_grid_with_only_loc_stated(name):
    magnitudes = np.round(1.95 + exponential(300, 250) / np.log(10), 1)
    fitted = get_test(name, loc=2.0).fit(magnitudes)
    assert_rate(fitted.pvalue_ <= 0.05, at_most=True)
    assert fitted.resolution_ == pytest.approx(0.1)
    assert fitted.rate_.mean() == pytest.approx(
        np.log(10), abs=4 * fitted.rate_.std() / 250**0.5 + 0.006
    )


@pytest.mark.slow
def test_gaps_between_whole_seconds():
    gaps = np.diff(np.floor(np.cumsum(3 * exponential(201, 400), axis=0)), axis=0)
    fitted = OmnibusTest().fit(gaps)
    assert_rate(fitted.pvalue_ <= 0.05, at_most=True)
    assert (fitted.n_samples_ == 200).all()


@pytest.mark.parametrize("name", ["anderson_darling", "moran"])
@pytest.mark.parametrize("gaps", [datasets.load_coal(), np.diff(datasets.load_coal_dates())])
def test_coal_gaps_with_one_zero(name, gaps):
    fitted = get_test(name).fit(gaps)
    assert np.isfinite(fitted.statistic_)
    assert 0 < fitted.pvalue_ < 0.001
    assert fitted.pvalue_ == pytest.approx(get_test(name).fit(datasets.load_coal()).pvalue_)
    for part in ("steps of", "state `rounding`"):
        assert part in " ".join(fitted.summary(details=True).split())


def test_zero_taken_as_exact_gives_nan_and_the_remedy():
    with pytest.warns(ExponentialityWarning, match="1 zero.*resolution"):
        assert np.isnan(AndersonDarlingTest(resolution=None).fit(datasets.load_coal()).pvalue_)


@pytest.mark.parametrize("x", [exponential(50), np.arange(50) + 0.3, np.r_[np.arange(50), 0.4]])
def test_data_off_a_stated_grid_are_an_error(x):
    with pytest.raises(ValueError, match="off the grid"):
        EppsPulleyTest(resolution=1).fit(x)


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL)
def test_extra_zeros_are_rejected(name):
    x = np.rint(10 * exponential(200))
    x[:60] = 0
    fitted = get_test(name).fit(x)
    assert fitted.pvalue_ < 1e-3
    assert "than rounding can explain" in " ".join(fitted.summary().split())


@pytest.mark.slow
@pytest.mark.parametrize("rounding", ROUND)
@pytest.mark.parametrize("step", [0.1, 1.0])
@pytest.mark.parametrize("stated", [False, True])
def test_size_under_each_rounding(rounding, step, stated):
    x = ROUND[rounding](exponential(200, 300) / step) * step
    options = {"resolution": step, "rounding": rounding} if stated else {}
    fitted = AndersonDarlingTest(**options).fit(x)
    # The largest p-value over several conventions is cautious by design.
    assert_rate(fitted.pvalue_ <= 0.05, at_most=not stated)
    assert (fitted.n_samples_ == 200).all()


@pytest.mark.parametrize("rounding", ROUND)
def test_rate_is_unbiased_by_rounding(rounding):
    x = ROUND[rounding](exponential(100_000))
    # One step to the mean leaves 92% of the information.
    assert EppsPulleyTest(rounding=rounding).fit(x).rate_ == pytest.approx(1, abs=4 / 92_000**0.5)


def test_harmless_grid_leaves_the_textbook_statistic():
    fitted = EppsPulleyTest().fit(datasets.load_coal())
    assert fitted.resolution_ == 0
    assert fitted.statistic_ == pytest.approx(naive.statistic("epps_pulley", datasets.load_coal()))


@pytest.mark.parametrize(
    "blur",
    [
        lambda k: (k / 10).astype(np.float32),
        lambda k: 100 * np.diff(1.7e9 + np.cumsum(np.r_[0, k]) / 1000),
        lambda k: np.round(k / 365.25, 6) * 36.525,
        lambda k: k / 10 + 0.05,
        lambda k: np.r_[k[9:] / 10, exponential(9)],
        lambda k: np.r_[k[9:] / 10, np.round(exponential(9), 2)],
    ],
    ids=["float32", "epoch", "printed", "midpoints", "strays", "finer"],
)
def test_detection_sees_through_noise_and_strays(blur):
    fitted = AndersonDarlingTest().fit(blur(np.floor(10 * exponential(400))))
    assert fitted.resolution_ == pytest.approx(0.1, rel=1e-3)
    assert fitted.n_off_grid_ <= 9


@pytest.mark.parametrize("n", [2, 3, 5, 12, 100])
def test_continuous_data_are_left_alone(n):
    assert_rate(OmnibusTest().fit(exponential(n, 3000)).resolution_ > 0, 1e-3, at_most=True)


@pytest.mark.parametrize("huge", [1e4, 1e9, 1e15])
@pytest.mark.parametrize("n", [3, 50])
def test_one_huge_value_is_no_grid(huge, n):
    fitted = get_test("ad").fit(np.append(exponential(n), huge))
    assert fitted.resolution_ == 0
    assert fitted.pvalue_ < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("fine", [np.ceil, lambda x: x], ids=["finer", "continuous"])
def test_heaps_on_round_values_are_allowed_for(fine):
    x = fine(300 * exponential(400, 60))
    x[:200] = 100 * np.floor(x[:200] / 100)
    fitted = OmnibusTest().fit(x)
    assert fitted.resolution_ == pytest.approx(100)
    assert_rate(fitted.pvalue_ <= 0.05, at_most=True)


def test_heaps_warn_under_a_stated_step_and_the_advice_works():
    x = np.ceil(1000 * exponential(150))
    x = np.where(x < 1500, 100 * np.ceil(x / 100), x)
    with pytest.warns(ExponentialityWarning, match="multiples of 100.*resolution='auto'"):
        OmnibusTest(resolution=1).fit(x)
    assert "pile up on multiples of 100" in OmnibusTest().fit(x).summary()


@pytest.mark.parametrize("loc", range(10))
def test_a_steep_law_is_not_taken_for_heaps(loc):
    assert (
        "pile up" not in EppsPulleyTest(loc=loc).fit(loc + np.floor(exponential(20_000))).summary()
    )


def test_ties_without_a_grid_are_noted():
    summary = EppsPulleyTest().fit(np.log1p(np.ceil(5 * exponential(200)))).summary()
    assert "no recording step was found" in " ".join(summary.split())


def test_too_coarse_a_grid_gives_nan_and_says_why():
    with pytest.warns(ExponentialityWarning, match="coarse"):
        assert np.isnan(EppsPulleyTest().fit([0] * 20 + [1] * 5).pvalue_)


def test_contradictory_options_are_errors():
    with pytest.raises(ValueError, match="rounding='up' cannot"):
        EppsPulleyTest(rounding="up").fit(np.floor(5 * exponential(50)))
    with pytest.raises(ValueError, match="contradicts"):
        EppsPulleyTest(rounding="down", resolution=None).fit([1, 2, 3])


@pytest.mark.parametrize("rounding", ROUND)
def test_a_very_large_sample_takes_the_convention_that_it_shows(rounding):
    x = ROUND[rounding](5 * exponential(250_000))
    unknown, stated = OmnibusTest().fit(x), OmnibusTest(rounding=rounding).fit(x)
    assert (unknown.pvalue_, unknown.n_samples_) == (pytest.approx(stated.pvalue_), 250_000)


@pytest.mark.parametrize("months", [1, 3])
def test_days_between_whole_months_are_on_a_grid_of_months(months):
    ticks = np.floor(np.cumsum(4 * exponential(200))).astype(int)
    days = np.diff((np.datetime64("1950-01") + months * ticks).astype("M8[D]")).astype(float)
    found, plain = (OmnibusTest().fit(gaps) for gaps in (days, np.diff(ticks)))
    assert np.array_equal(np.rint(days / found.resolution_), np.diff(ticks))
    assert found.rate_ * found.resolution_ == pytest.approx(plain.rate_)
