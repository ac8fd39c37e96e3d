import numpy as np
import pytest
from support import ALL, COUNTING, DISCRETE, EXACT, assert_rate, exponential

from expgof import get_test


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("n", [5, 31, 150])
def test_size_under_auto(name, n):
    fitted = get_test(name).fit(
        exponential(n, 1500 if name in COUNTING and n > 99 else 8000, seed=n)
    )
    assert fitted.method_ == ("exact" if name in EXACT else "tabulated")
    for level in (0.05, 0.01):
        assert_rate(fitted.pvalue_ <= level, level, at_most=name in DISCRETE and n < 9)


@pytest.mark.parametrize("name", ALL)
def test_power_against_a_suitable_law(name):
    rng = np.random.default_rng(1)
    # Harris's test cancels a monotone hazard, and needs one that rises and falls.
    x = rng.lognormal(0, 0.6, (60, 200)) if name == "harris" else rng.weibull(2.5, (60, 200))
    assert np.mean(get_test(name).fit(x).pvalue_ <= 0.05) > 0.7
