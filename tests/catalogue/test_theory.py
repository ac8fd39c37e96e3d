import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import reference

from expgof import theory


def integral(function, *points):
    return integrate.quad(function, 0, 60, points=points or (1, 5), limit=300)[0]


def test_eigenvalues_match_the_paper():
    for row in reference("mrl_eigenvalues"):
        digits = len(row["eigenvalue"].partition(".")[2])
        actual = theory.mrl_eigenvalues(float(row["a"]), int(row["k"]))[-1]
        assert actual == pytest.approx(float(row["eigenvalue"]), abs=10**-digits)


@pytest.mark.parametrize("a", [-0.99, -0.5, 0, 1, 7, 50])
def test_cumulants_are_sums_of_eigenvalues(a):
    k, order = 3000, 1 / (a + 1)
    eigenvalues = theory.mrl_eigenvalues(a, k)
    # Far out the Bessel zeros are pi apart, which gives the rest of each sum as an integral.
    edge = 2 * order / np.sqrt(eigenvalues[-1]) + np.pi / 2
    for j, cumulant in enumerate(theory.mrl_cumulants(a), start=1):
        rest = (2 * order) ** (2 * j) / ((2 * j - 1) * np.pi * edge ** (2 * j - 1))
        total = 2 ** (j - 1) * math.factorial(j - 1) * (np.sum(eigenvalues**j) + rest)
        assert total == pytest.approx(cumulant, rel=1e-5)


@pytest.mark.parametrize("a", [-0.5, 0, 3])
def test_eigenfunctions_are_orthonormal_and_solve_the_integral_equation(a):
    functions = [theory.mrl_eigenfunction(a, k) for k in (1, 2, 3)]
    gram = [
        [integral(lambda t, f=f, g=g: f(t) * g(t) * np.exp(-a * t)) for f in functions]
        for g in functions
    ]
    assert_allclose(gram, np.eye(3), atol=1e-7)
    for f, eigenvalue in zip(functions, theory.mrl_eigenvalues(a, 3), strict=True):
        for s in (0.2, 1.7):
            image = integral(
                lambda t, f=f, s=s: (np.exp(-max(s, t)) - np.exp(-s - t)) * f(t) * np.exp(-a * t), s
            )
            assert image == pytest.approx(eigenvalue * f(s), abs=1e-8)


def test_gamma_distances_and_variances_match_reference():
    for row in reference("mrl_gamma_distance"):
        a, law = float(row["a"]), stats.gamma(float(row["beta"]), scale=7)
        actual = [
            theory.mrl_distance(law, a),
            theory.mrl_variance(law, a, True),
            theory.mrl_variance(law, a),
        ]
        assert_allclose(actual, [float(value) for value in list(row.values())[2:]], rtol=1e-3)


@pytest.mark.parametrize("a", [-0.9, 0, 1, 40])
def test_gamma_distances_match_closed_forms(a):
    expected = [
        2 / (a + 4) ** 3,
        2 * (a**2 + 30 * a + 252) / (a + 6) ** 5,
        2 * (a**4 + 56 * a**3 + 1344 * a**2 + 16640 * a + 94720) / (a + 8) ** 7,
    ]
    assert_allclose(
        [theory.mrl_distance(stats.gamma(k), a) for k in (2, 3, 4)], expected, rtol=1e-9
    )


def test_distances_of_bounded_heavy_and_exponential_laws():
    assert theory.mrl_distance(stats.uniform(0, 1e-9), 0) == pytest.approx(1 / 15)
    assert theory.mrl_distance(stats.lomax(3), 0) == pytest.approx(1 / 15)
    assert theory.mrl_distance(stats.expon(scale=1e9), -0.5) < 1e-20


@pytest.mark.parametrize(
    ("function", "law", "a", "message"),
    [
        (theory.mrl_distance, stats.lomax(1), 1, "mean"),
        (theory.mrl_distance, stats.lomax(1.2), 0, "variance"),
        (theory.mrl_variance, stats.lomax(2), 1, "variance"),
        (theory.mrl_distance, stats.lognorm(1), -0.1, "exponential moments"),
        (theory.mrl_variance, stats.gamma(0.3), -0.5, "exponential moments"),
        (theory.mrl_distance, stats.norm(5), 1, "positive axis"),
        (theory.mrl_distance, stats.poisson(3), 1, "continuous"),
        (theory.mrl_distance, stats.gamma(2), -1, "greater than -1"),
    ],
)
def test_unsuitable_laws_are_refused(function, law, a, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(law, a)


def test_efficiencies_match_the_paper():
    for row in reference("mrl_bahadur"):
        actual = theory.mrl_bahadur_efficiency(row["alternative"], float(row["a"]))
        assert actual == pytest.approx(float(row["efficiency"]), abs=0.002)


def test_efficiency_of_a_users_family():
    expected = theory.mrl_bahadur_efficiency("gamma", 2)
    actual = theory.mrl_bahadur_efficiency(
        lambda theta: stats.gamma(1 + 3 * theta, scale=5 + theta), 2
    )
    assert actual == pytest.approx(expected, rel=1e-4)
    # By the definition: the distance near theta = 0, over the eigenvalue and pi^2/6 - 1.
    ratio = theory.mrl_distance(stats.gamma(1.0001), 2) / 1e-8 / theory.mrl_eigenvalues(2, 1)[0]
    assert expected == pytest.approx(ratio / (np.pi**2 / 6 - 1), rel=1e-3)
    for family, message in [
        (lambda x, theta: np.exp(-(x ** (2 + theta))), "exponential distribution at theta = 0"),
        (lambda x, theta: np.exp(-(1 + theta) * x), "does not leave"),
        ("pareto", "one of"),
    ]:
        with pytest.raises(ValueError, match=message):
            theory.mrl_bahadur_efficiency(family, 1)
