import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import EXACT, SINGLE, assert_rate, exponential, reference

from expgof import ExponentialityWarning, get_test
from expgof._distributions.pearson import pearson_law
from expgof._distributions.quadratic import QuadraticLaw

mp.mp.dps = 60
WITH_LIMIT = [n for n in SINGLE if n != "epstein" and get_test(n).asymptotic_law(100) is not None]


@pytest.mark.parametrize("row", reference("pearson_quantiles"), ids=lambda row: row["type"])
def test_pearson_quantiles_match_reference(row):
    mean, variance, skewness, kurtosis = (float(value) for value in list(row.values())[:4])
    law = pearson_law([mean, variance, skewness * variance**1.5, (kurtosis - 3) * variance**2])
    for level in (0.01, 0.5, 0.95, 0.999):
        expected = float(row[f"q{level}"])
        assert law.ppf(level) == pytest.approx(expected, abs=1e-6, rel=1e-6)
        assert law.cdf(expected) + law.sf(expected) == pytest.approx(1)


@pytest.mark.parametrize("cumulants", [[0, 0, 0, 0], [0, 1, 2, 0], [0, 1, np.nan, 0], [0, 1]])
def test_impossible_cumulants_are_refused(cumulants):
    with pytest.raises(ValueError, match="cumulants"):
        pearson_law(cumulants)


def test_mean_residual_life_pearson_quantiles_match_the_paper():
    for row in reference("mrl_pearson_quantiles"):
        law = get_test("mrl", a=float(row["a"]), null="pearson").null_distribution(50)
        assert law.ppf(float(row["q"])) == pytest.approx(float(row["quantile"]), abs=1e-3)


@pytest.mark.parametrize("row", reference("limit_quantiles"), ids=lambda row: row["test"])
def test_limit_quantiles_match_reference(row):
    name, _, a = row["test"].rstrip(")").partition("(a=")
    law = get_test(name, null="asymptotic", **({"a": float(a)} if a else {})).null_distribution(50)
    assert_allclose(
        law.ppf([0.9, 0.95, 0.99]), [float(v) for v in list(row.values())[1:]], rtol=1e-3
    )


def test_quadratic_law_equals_chi_square_far_into_both_tails():
    law, t = QuadraticLaw(np.ones(5), 5, 10), np.array([1e-4, 0.5, 5, 30, 400])
    assert_allclose(law.sf(t), stats.chi2(5).sf(t), rtol=1e-7)
    assert_allclose(law.cdf(t), stats.chi2(5).cdf(t), rtol=1e-7)


@pytest.mark.parametrize("name", WITH_LIMIT)
def test_limit_law_agrees_with_the_statistic_at_moderate_n(name):
    # At n = 200 quartiles are near their limits; a wrong kernel or variance moves them far more.
    t = get_test(name).statistic(exponential(200, 1000))
    law = get_test(name, null="asymptotic").null_distribution(200)
    assert_rate((t > law.ppf(0.25)) & (t < law.ppf(0.75)), 0.5)
    pearson = get_test(name, null="pearson").null_distribution(200)
    assert pearson.sf(law.ppf(0.95)) == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("n", [3, 4, 15, 300])
def test_exact_pvalues_are_uniform(name, n):
    test = get_test(name, null="exact", alternative="greater", resolution=None)
    pvalues = test.fit(exponential(n, 4000, seed=n)).pvalue_
    assert stats.kstest(pvalues, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("n", [3, 40, 1_000_000])
def test_exact_quantiles_invert_the_tails(name, n):
    law = get_test(name, null="exact").null_distribution(n)
    levels = np.array([1e-12, 0.3] if n > 3 else [1e-5, 0.3])
    assert_allclose(law.cdf(law.ppf(levels)), levels, rtol=1e-3)
    assert_allclose(law.sf(law.isf(levels)), levels, rtol=1e-3)


@pytest.mark.parametrize("name", ["gini", "jackson", "kochar"])
@pytest.mark.parametrize("n", [6, 40, 200])
def test_linear_tails_match_divided_differences(name, n):
    test = get_test(name)
    # The statistic at each vertex of the simplex, where one spacing holds everything.
    vertices = np.triu(np.ones((n, n))) * n / np.arange(n, 0, -1)[:, None]
    with mp.workdps(400):
        c = [mp.mpf(value) for value in test.compute_statistic(vertices)]
        weights = [1 / mp.fprod(ci - cj for cj in c if cj != ci) for ci in c]
        law = test.null_distribution(n)
        for t in (*law.ppf([1e-12, 1e-3]), *law.isf([1e-12, 0.4])):
            upper = mp.fsum(
                w * (ci - t) ** (n - 1) for w, ci in zip(weights, c, strict=True) if ci > t
            )
            assert law.sf(t) == pytest.approx(float(upper), rel=1e-3, abs=0)
            assert law.cdf(t) == pytest.approx(float(1 - upper), rel=1e-3, abs=0)


@pytest.mark.parametrize("n", [2, 3, 5])
def test_gini_tails_at_the_ends_of_the_support(n):
    # Below 1, a sum of n - 1 uniforms has the cdf s^(n-1) / (n-1)!.
    t = (1e-12 * math.factorial(n - 1)) ** (1 / (n - 1)) / (n - 1)
    law = get_test("gini").null_distribution(n)
    assert_allclose([law.cdf(t), law.sf(1 - t)], 1e-12, rtol=1e-3)


def test_gini_tails_at_a_million():
    # The first correction to the normal tail comes from the fourth cumulant, -1.2 / n.
    n, z = 1_000_000, 7.0
    expected = stats.norm.sf(z) - stats.norm.pdf(z) * (z**3 - 3 * z) * 1.2 / (24 * n)
    law, t = get_test("gini").null_distribution(n), z / np.sqrt(12 * (n - 1))
    assert_allclose([law.cdf(0.5 - t), law.sf(0.5 + t)], expected, rtol=1e-5)


@pytest.mark.parametrize("n", [2, 10, 1_000_000])
def test_lorenz_tails_for_the_smallest_value(n):
    # n T is the first spacing's share of the total, which is Beta(1, n - 1).
    law, beta = get_test("lorenz", p=1.2 / n).null_distribution(n), stats.beta(1, n - 1)
    assert_allclose([law.cdf(beta.ppf(1e-12) / n), law.sf(beta.isf(1e-12) / n)], 1e-12, rtol=1e-3)


def test_moran_tails_match_closed_form_at_n_2():
    # Y1 Y2 = 1 - V^2 for a uniform V.
    v = np.array([1e-6, 0.3, 0.9, 1 - 1e-12])
    t = np.euler_gamma + np.log((1 - v) * (1 + v)) / 2
    law = get_test("moran").null_distribution(2)
    assert_allclose(law.sf(t), v, rtol=1e-3)
    assert_allclose(law.cdf(t), 1 - v, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("n", [30, 1_000_000])
def test_moran_tails_match_direct_inversion(n):
    law = get_test("moran").null_distribution(n)
    for t, side in ((law.ppf(1e-12), -1), (law.isf(1e-12), 1)):

        def integrand(u, t=t, side=side):
            s = mp.mpc(side * (4.5 if side < 0 else 9) * n**0.5 * (0.8 if n < 99 else 1.4), u)
            log_mgf = (
                s * mp.log(n) + mp.loggamma(n) + n * mp.loggamma(1 + s / n) - mp.loggamma(n + s)
            )
            return (mp.exp(log_mgf - s * (t - mp.euler)) / s).real

        with mp.workdps(30):
            edges = [0, *(n**0.5 * 2.0**k for k in np.arange(-1, 7, 0.5))]
            tail = side * mp.quad(integrand, edges) / mp.pi
        assert float(tail) == pytest.approx(1e-12, rel=1e-3, abs=0)


def test_many_points_give_the_same_tails_as_few():
    law = get_test("jackson").null_distribution(30)
    t = np.linspace(1.2, 3.5, 3000)
    assert_allclose(law.sf(t)[::50], law.sf(t[::50]), rtol=1e-6)


def test_epstein_warns_where_chi_square_fails():
    with pytest.warns(ExponentialityWarning, match="n = 500"):
        get_test("epstein", null="asymptotic").fit(exponential(501))


def test_tiny_pvalues_are_bounds_and_never_zero():
    fitted = get_test("ep", null="asymptotic").fit(100 + exponential(100_000))
    assert fitted.pvalue_ > 0
    assert fitted.pvalue_is_bound_
