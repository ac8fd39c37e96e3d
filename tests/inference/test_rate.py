import numpy as np
import pytest
from scipy import stats
from support import assert_rate, exponential

from expgof import GiniTest, datasets

X = exponential(40, 500)
DESIGNS = {
    "complete": ({}, X, {}),
    "threshold": ({"loc": "estimate"}, X + 3, {}),
    "censored": ({}, np.minimum(X, 1), {"event": X < 1}),
    "rounded": ({"null": "exact"}, np.floor(2 * X) / 2, {}),
    "bins": (
        {"null": "exact"},
        np.minimum(np.floor(2 * X), 4) / 2,
        {"upper": np.where(X < 2, np.ceil(2 * X) / 2, np.inf)},
    ),
    "cutoff": ({"cutoff": 4}, X % 4, {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_intervals_cover(design):
    options, x, auxiliary = DESIGNS[design]
    low, high = GiniTest(**options).fit(x, **auxiliary).rate_interval(0.9)
    assert_rate((low < 1) & (high > 1), 0.9)


def test_exact_interval_matches_the_reference():
    fitted = GiniTest(resolution=None).fit(datasets.load_aircondit7())
    assert fitted.rate_interval() == pytest.approx((0.00999172, 0.02242449), abs=1e-8)
    assert "95% interval 44.6 to 100.1" in fitted.summary()
    with pytest.raises(ValueError, match="confidence_level"):
        fitted.rate_interval(95)


def test_a_known_rate_allows_for_half_a_failure_after_the_last():
    # With few failures among many units their count is Poisson, and the mid-p value is the match.
    x = exponential(2000)
    failures, exposure = np.sum(x < 0.005), np.minimum(x, 0.005).sum()
    law = stats.poisson(1.3 * exposure)
    tail = law.cdf(failures) - law.pmf(failures) / 2
    fitted = GiniTest(rate=1.3).fit(np.minimum(x, 0.005), event=x < 0.005)
    assert fitted.rate_pvalue_ == pytest.approx(2 * min(tail, 1 - tail), rel=0.05)


@pytest.mark.parametrize("rate", [0.4, 1.2])
def test_a_known_rate_on_a_fine_grid_agrees_with_the_gamma_law(rate):
    x = exponential(10).round(5)
    expected = GiniTest(rate=rate, resolution=None).fit(x).rate_pvalue_
    assert GiniTest(rate=rate, resolution=1e-5).fit(x).rate_pvalue_ == pytest.approx(
        expected, rel=0.03
    )
