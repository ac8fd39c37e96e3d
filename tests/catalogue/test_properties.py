import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import ALL, exponential, warnings_allowed

from expgof import get_test
from expgof.testing import strategies

seeds = st.integers(0, 2**32 - 1)
units = strategies.scales()
continuous = strategies.samples(3, 60)
whole = strategies.samples(5, 40, ties=True).map(lambda x: x - 1).filter(np.any)


def result(name, x, beside=None, **params):
    with warnings_allowed():
        fitted = get_test(name, **params).fit(x, **(beside or {}))
    return np.array([fitted.statistic_, fitted.pvalue_])


def assert_same(actual, expected):
    assert_allclose(actual, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL)
@settings(max_examples=5)
@given(x=continuous | whole, unit=units, seed=seeds)
def test_result_is_free_of_units_and_order(name, x, unit, seed):
    expected = result(name, x)
    assert_same(result(name, np.random.default_rng(seed).permutation(x) * unit), expected)
    assert np.isnan(expected[1]) or 0 < expected[1] <= 1


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("unit", [1e-300, 1e300, 1e306])
def test_extreme_units(name, unit):
    for x in (exponential(30), np.floor(5 * exponential(30))):
        assert_same(result(name, x * unit), result(name, x))


@pytest.mark.parametrize("name", ALL)
@settings(max_examples=2)
@given(seed=seeds)
def test_columns_equal_single_fits(name, seed):
    x = exponential(25, 5, seed=seed)
    x[:, 1], x[:3, 2], x[:, 4] = np.ceil(6 * x[:, 1]), np.nan, np.floor(9 * x[:, 4])
    by_column = [result(name, column, nan_policy="omit") for column in x.T]
    assert_same(result(name, x, nan_policy="omit").T, by_column)


@pytest.mark.parametrize("name", ["omnibus", "epstein", "kolmogorov_smirnov", "rossberg"])
@pytest.mark.parametrize("rounding", [None, "unknown", "down", "nearest", "up"])
@given(seed=seeds, unit=units, modes=st.tuples(*[st.booleans()] * 4))
def test_every_mode_is_free_of_units_and_order(name, rounding, seed, unit, modes):
    censored, late, estimated, known = modes
    rng = np.random.default_rng(seed)
    entry = rng.uniform(0, 5, 60) * late
    x = entry + rng.exponential(10, 60)
    if rounding:
        x, entry = np.ceil(x), np.ceil(entry)
    event, order = rng.random(60) < (0.7 if censored else 1), rng.permutation(60)

    def fit(unit, rows):
        auxiliary = {"event": event[rows], "entry": (entry[rows] + 20) * unit}
        options = {
            "loc": "estimate" if estimated else 20 * unit,
            "rate": 0.1 / unit if known else None,
            "rounding": rounding or "unknown",
        }
        return result(name, (x[rows] + 20) * unit, auxiliary, **options)

    assert_same(fit(unit, order), fit(1.0, np.arange(60)))


@pytest.mark.parametrize("name", ALL)
@settings(max_examples=4)
@given(x=continuous | whole)
def test_all_failures_equal_no_event(name, x):
    auxiliary = {"event": np.ones(len(x), dtype=bool), "entry": np.zeros(len(x))}
    assert_same(result(name, x, auxiliary), result(name, x))
