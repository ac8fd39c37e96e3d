import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ALL, DISCRETE, EXACT, STATISTICS, assert_rate, exponential

import expgof
from expgof import get_test
from expgof._distributions.table import load_table

TABULATED = [name for name in ALL if name not in EXACT]


@pytest.mark.parametrize("name", TABULATED)
def test_table_belongs_to_the_statistic(name):
    message = f"The statistic changed; run: python -m expgof.tablegen {name}"
    actual = STATISTICS[name].fingerprint()
    assert_allclose(
        actual,
        load_table(STATISTICS[name].table_path).fingerprint,
        rtol=1e-6,
        atol=1e-12,
        err_msg=message,
    )


def test_tables_are_small():
    files = set(Path(expgof.__file__).parent.glob("_catalogue/**/*.npz"))
    tuned = {f"mean_residual_life_{a}" for a in (2, 3, "auto")}
    assert {file.stem for file in files} == {*TABULATED, *tuned}
    assert max(file.stat().st_size for file in files) < 1e5


@pytest.mark.parametrize("name", TABULATED)
def test_table_covers_every_size_in_both_tails(name):
    test = get_test(name, null="tabulated")
    largest = min(test.traits.table.last_size or 10**6, 10**6)
    for n in (*range(test.min_samples, 30), 101, 9999, largest):
        law = test.null_distribution(n)
        quantiles = law.ppf([1e-4, 0.01, 0.5, 0.99, 1 - 1e-4])
        assert np.isfinite(quantiles).all()
        assert (np.diff(quantiles) >= 0).all()
        assert 0 < law.sf(np.inf) <= 1e-4
        assert 0 < law.cdf(-np.inf) <= 1e-4


@pytest.mark.parametrize(
    "name", [n for n in TABULATED if get_test(n).asymptotic_law(9) is not None]
)
def test_table_joins_the_limit_law(name):
    n = min(get_test(name).traits.table.last_size or 10**9, 10**9)
    quantile = get_test(name, null="asymptotic").null_distribution(n).ppf(0.95)
    assert get_test(name).null_distribution(n).sf(quantile) == pytest.approx(0.05, abs=0.003)


@pytest.mark.parametrize("name", DISCRETE)
@pytest.mark.parametrize("n", [3, 4, 6])
@pytest.mark.parametrize("alternative", ["less", "greater"])
def test_atoms_count_in_full(name, n, alternative):
    fitted = get_test(name, alternative=alternative, resolution=None).fit(exponential(n, 20_000))
    for pvalue in np.unique(fitted.pvalue_):
        if 0.01 < pvalue < 0.99:
            assert_rate(fitted.pvalue_ <= pvalue * (1 + 1e-9), pvalue)


def test_shapiro_wilk_table_agrees_with_that_of_we():
    levels = np.array([0.01, 0.5, 0.99])
    for n in (10, 60, 5000):
        we = get_test("we").null_distribution(n - 1).ppf(levels)
        tails = (
            get_test("shapiro_wilk")
            .null_distribution(n)
            .sf(1 / ((n - 1) * (n * (we + 1 / (n - 1)) - 1)))
        )
        assert_allclose(tails, levels, atol=4 * np.sqrt(2 * 0.25 / 4e6))


def test_beyond_the_table_the_pvalue_is_a_bound():
    fitted = get_test("ks").fit(1 + exponential(200))
    assert (fitted.pvalue_, fitted.pvalue_is_bound_) == (1e-5, True)
    assert "p < 1e-05" in fitted.summary()


def test_the_function_tells_a_bound_and_still_gives_a_pair():
    result = expgof.exponentiality_test(1 + exponential(200), "ks")
    assert (len(result), result[1], result.pvalue_is_bound) == (2, 1e-5, True)
    assert "pvalue_is_bound=True" in repr(pickle.loads(pickle.dumps(result)))
    assert expgof.exponentiality_test(exponential(200), "ks").pvalue_is_bound is False
