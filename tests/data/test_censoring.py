import numpy as np
import pytest
from scipy import stats
from support import assert_rate, exponential

from expgof import EppsPulleyTest, ExponentialityWarning, GiniTest, OmnibusTest

X = exponential(30)


def test_time_on_test_by_hand():
    # Between the failures at 2, 5 and 9 the units spend 7, 7 and 5 on test, and 1 afterwards.
    x, event, entry = [2, 3, 5, 9, 10], [1, 0, 1, 1, 0], [0, 0, 1, 0, 8]
    fitted = GiniTest(resolution=None).fit(x, event=event, entry=entry)
    assert fitted.statistic_ == pytest.approx(GiniTest().statistic(np.cumsum([7 / 3, 7 / 2, 5])))
    assert (fitted.n_samples_, fitted.n_censored_) == (3, 2)
    assert fitted.rate_ == pytest.approx(3 / 20)


@pytest.mark.slow
@pytest.mark.parametrize("step", [None, 0.1])
@pytest.mark.parametrize("scheme", ["random", "time", "count", "late"])
def test_size_under_censoring(scheme, step):
    rng, shape = np.random.default_rng(2), (80, 400 if step else 1000)
    entry = rng.uniform(0, 1, shape) * (scheme == "late")
    x = entry + rng.exponential(1, shape)
    limit = {"time": 0.83, "count": np.sort(x, axis=0)[40]}.get(
        scheme, entry + rng.exponential(1, shape)
    )
    observed = np.minimum(x, limit)
    if step:
        observed, entry = np.ceil(observed / step), np.ceil(entry / step)
    fitted = OmnibusTest(rounding="up" if step else "unknown").fit(
        observed, event=x <= limit, entry=entry
    )
    assert_rate(fitted.pvalue_ <= 0.05)


def test_cox_snell_residuals_of_the_true_model():
    rng, shape = np.random.default_rng(3), (150, 1000)
    hazard = np.exp(rng.normal(0, 0.5, shape))
    life, limit = np.sqrt(rng.exponential(1, shape) / hazard), rng.uniform(0, 2.3, shape)
    residuals, event = hazard * np.minimum(life, limit) ** 2, life <= limit
    assert np.mean(~event) == pytest.approx(0.4, abs=0.02)
    for rate in (None, 1):
        assert_rate(OmnibusTest(rate=rate).fit(residuals, event=event).pvalue_ <= 0.05)


def test_long_wait_after_the_last_failure_is_evidence():
    x, event = np.r_[X, np.full(30, 50.0)], np.arange(60) < 30
    fitted = OmnibusTest().fit(x, event=event)
    assert fitted.pvalue_ < 1e-6
    assert "after the last failure" in " ".join(fitted.summary().split())


def test_batch_removal_in_a_coarse_step_is_reported():
    x = np.ceil(2 * exponential(3000))
    removed = (np.arange(3000) % 3 > 0) & (x > 1)
    with pytest.warns(ExponentialityWarning, match="censored within one coarse step"):
        EppsPulleyTest().fit(np.where(removed, 1, x), event=~removed)


@pytest.mark.parametrize(
    ("auxiliary", "message"),
    [
        ({"event": np.arange(30) % 2 + 1}, "1/2 coding"),
        ({"event": ["yes"] * 30}, "booleans or 0/1"),
        ({"event": np.ones(29)}, "length"),
        ({"event": np.zeros(30)}, "censored"),
        ({"event": np.arange(30) == 0}, "1 failure.*at least 2"),
        ({"event": np.r_[np.nan, np.ones(29)]}, "event.*NaN"),
        ({"entry": X + 1}, "entry is after"),
        ({"entry": -X}, "negative"),
        ({"entry": np.zeros(30, "m8[s]")}, "durations"),
    ],
)
def test_bad_event_or_entry(auxiliary, message):
    with pytest.raises((ValueError, TypeError), match=message):
        EppsPulleyTest().fit(X, **auxiliary)


def test_flags_passed_by_position_are_not_ignored_silently():
    with pytest.warns(ExponentialityWarning, match="event="):
        EppsPulleyTest().fit(X, X < 1)


def test_known_threshold_is_subtracted_and_enforced():
    assert EppsPulleyTest(loc=-5).fit(X - 5).pvalue_ == pytest.approx(
        EppsPulleyTest().fit(X).pvalue_
    )
    with pytest.raises(ValueError, match="below loc=1"):
        EppsPulleyTest(loc=1).fit(X)
    assert EppsPulleyTest(loc=0.1 * 3).fit(np.r_[0.3, 0.3 + X]).n_samples_ == 31


def test_estimated_threshold_drops_the_minimum():
    fitted = EppsPulleyTest(loc="estimate").fit(X + 7)
    assert fitted.pvalue_ == pytest.approx(EppsPulleyTest().fit(np.sort(X)[1:] - X.min()).pvalue_)
    assert (fitted.loc_, fitted.n_samples_, fitted.n_set_aside_) == (X.min() + 7, 29, 1)


@pytest.mark.parametrize("x", [[3.0], [3.0, 4.1]])
def test_estimated_threshold_needs_one_more_value(x):
    with pytest.raises(ValueError, match=r"set aside.*at least 2"):
        EppsPulleyTest(loc="estimate").fit(x)


def test_forgotten_threshold_is_rejected_with_a_hint():
    fitted = OmnibusTest().fit(2500 + 1000 * exponential(150))
    assert fitted.pvalue_ < 1e-4
    assert "start further from 0" in fitted.summary()
    assert "loc" in fitted.summary()
    assert "start further" not in OmnibusTest().fit(X).summary()


def test_known_rate():
    x = 1.5 * exponential(200)
    assert OmnibusTest().fit(x).pvalue_ > 0.05
    assert OmnibusTest(rate=1).fit(x).pvalue_ < 1e-4
    fitted = GiniTest(rate=0.6).fit(x)
    total = stats.gamma(200, scale=1 / 0.6)
    assert fitted.rate_pvalue_ == pytest.approx(2 * min(total.cdf(x.sum()), total.sf(x.sum())))
    assert fitted.shape_pvalue_ == GiniTest().fit(x).pvalue_
    combined = stats.combine_pvalues([fitted.shape_pvalue_, fitted.rate_pvalue_]).pvalue
    assert fitted.pvalue_ == pytest.approx(combined)
    assert_rate(GiniTest(rate=1).fit(exponential(10, 5000)).pvalue_ <= 0.05)


@pytest.mark.parametrize("rate", [None, 1.0])
def test_censored_columns_together_equal_single_fits(rate):
    rng = np.random.default_rng(0)
    x, limit = rng.exponential(size=(30, 60)), rng.exponential(2, size=(30, 60))
    times, event = np.minimum(x, limit), x <= limit
    times[:, 0], times[0, 1], event[0, 1], event[:, 2] = np.ceil(5 * times[:, 0]), 40, False, True
    together = OmnibusTest(rate=rate).fit(times, event=event)
    singles = [
        OmnibusTest(rate=rate).fit(t, event=e) for t, e in zip(times.T, event.T, strict=True)
    ]
    for name in ("pvalue_", "rate_", "n_censored_", "resolution_"):
        assert getattr(together, name) == pytest.approx([getattr(fit, name) for fit in singles])


def test_rounding_of_censored_times_is_stated_and_intervals_avoid_it():
    rng = np.random.default_rng(0)
    lives, ages = rng.exponential(10, 5_000), rng.integers(1, 13, 5_000)
    failed, months = lives <= ages, np.minimum(np.ceil(lives), ages)
    rounded = GiniTest(rounding="up").fit(months, event=failed)
    assert "Censored times were taken as rounded too" in " ".join(rounded.summary().split())
    exact = GiniTest().fit(months - failed, upper=np.where(failed, months, np.inf))
    assert exact.rate_ == pytest.approx(0.1, rel=4 / np.sqrt(failed.sum()))
