import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats
from support import assert_rate, exponential, reference

from expgof import (
    ExponentialityTest,
    KlarTest,
    MeanResidualLifeTest,
    ResultTable,
    critical_value_table,
    get_test,
    plot,
    power_study,
    standard_alternatives,
    theory,
)


@pytest.mark.parametrize("row", reference("bahadur"), ids=lambda row: row["test"])
def test_efficiencies_match_those_by_integration(row):
    test = KlarTest(a=1) if "klar" in row["test"] else row["test"]
    for family in list(row)[1:]:
        assert theory.bahadur_efficiency(test, family) == pytest.approx(
            float(row[family]), abs=5e-3
        )


@pytest.mark.slow
def test_the_general_route_gives_ebners_table():
    for row in reference("mrl_bahadur"):
        test = MeanResidualLifeTest(a=float(row["a"]))
        actual = theory.bahadur_efficiency(test, row["alternative"])
        assert actual == pytest.approx(float(row["efficiency"]), abs=5e-3)


def test_efficiencies_under_other_forms_of_a_normal_limit():
    # Under the hazard 1 + theta x, the mean spacings of the two halves differ by 2 theta log 2.
    assert theory.bahadur_efficiency("gnedenko", "lfr") == pytest.approx(np.log(2) ** 2, abs=5e-3)
    # As its power tends to 0, Atkinson's statistic becomes Moran's, the score test for a gamma.
    nearly_moran = get_test("atkinson", p=0.01)
    assert theory.bahadur_efficiency(nearly_moran, "gamma") == pytest.approx(1, abs=5e-3)


def test_a_plugin_gets_its_efficiency():
    class SecondMoment(ExponentialityTest):
        def compute_statistic(self, y):
            return (y**2).mean(axis=1)

        def asymptotic_law(self, n):
            return stats.norm(2, 2 / n**0.5)

    assert theory.bahadur_efficiency(SecondMoment(), "lfr") == pytest.approx(1, abs=5e-3)


@pytest.mark.parametrize(
    ("name", "message"),
    [("omnibus", "no asymptotic_law"), ("epstein", "not a limit"), ("lewis", "not quadratic")],
)
def test_a_test_with_no_usable_limit_is_refused(name, message):
    with pytest.raises(ValueError, match=message):
        theory.bahadur_efficiency(name, "weibull")


def test_eigenvalues():
    assert_allclose(theory.eigenvalues("mrl", 3), theory.mrl_eigenvalues(1, 3))
    assert_allclose(theory.eigenvalues(get_test("neyman_smooth", k=2), 3), [1, 1, 0])
    with pytest.raises(ValueError, match="not quadratic"):
        theory.eigenvalues("gini")


def test_critical_values_are_those_of_a_fit():
    table = critical_value_table(["gini", "ks"], [10, 50], [0.05, 0.01])
    assert len(table) == 8
    for row in table:
        fitted = get_test(row["test"]).fit(exponential(row["n"]))
        assert (row["lower"], row["upper"]) == fitted.critical_values(row["alpha"])
    with pytest.raises(ValueError, match="alpha"):
        critical_value_table("gini", 10, 5)
    with pytest.raises(ValueError, match="beyond the simulated"):
        critical_value_table("ks", 10, 1e-7)


@pytest.mark.parametrize(
    ("name", "survival"),
    [
        ("Chen(1.5)", lambda x: np.exp(2 * (1 - np.exp(x**1.5)))),
        ("LF(2)", lambda x: np.exp(-x - x**2)),
        ("EV(0.5)", lambda x: np.exp((1 - np.exp(x)) / 0.5)),
        ("DL(1)", lambda x: np.exp(-(np.log1p(x) ** 2))),
    ],
)
def test_standard_alternatives_have_their_distributions(name, survival):
    law, rng = standard_alternatives()[name], np.random.default_rng(0)
    x = law(rng, 20_000) if callable(law) else law.rvs(20_000, random_state=rng)
    assert stats.kstest(survival(x), "uniform").pvalue > 1e-4


@pytest.mark.slow
def test_censoring_keeps_the_level_and_costs_power():
    laws = [stats.expon(), stats.weibull_min(1.4)]
    whole, censored = (power_study("gini", laws, 50, n_repeats=2000, censoring=c) for c in (0, 0.4))
    assert censored["power"][0] == pytest.approx(0.05, abs=4 * (0.05 * 0.95 / 2000) ** 0.5)
    # A second route: the censoring rate that leaves 60% of failures, found by integration.
    life = laws[1].rvs((50, 2000), random_state=1)
    rates = np.linspace(0.1, 2, 200)
    rate = np.interp(0.4, [1 - np.exp(-each * life).mean() for each in rates], rates)
    limit = exponential(50, 2000, seed=2) / rate
    power = np.mean(
        get_test("gini").fit(np.minimum(life, limit), event=life < limit).pvalue_ <= 0.05
    )
    assert censored["power"][1] == pytest.approx(power, abs=4 * 2**0.5 * censored["stderr"][1])
    assert censored["power"][1] < whole["power"][1] - 0.1


@pytest.mark.parametrize("share", [-0.1, 1, np.nan])
def test_a_share_of_censoring_is_checked(share):
    with pytest.raises(ValueError, match="censoring"):
        power_study("gini", stats.expon(), 20, censoring=share)


@pytest.mark.slow
@pytest.mark.parametrize("n", [6, 31, 150, 3000])
def test_the_tuned_decay_holds_its_level(n):
    fitted = MeanResidualLifeTest(a="auto").fit(exponential(n, min(20_000, 6_000_000 // n), seed=n))
    assert fitted.method_ == "tabulated"
    for level in (0.05, 0.01):
        assert_rate(fitted.pvalue_ <= level, level)


def test_the_tuned_decay_follows_the_departure():
    tuned, rng = MeanResidualLifeTest(a="auto"), np.random.default_rng(0)
    assert tuned.fit(0.1 + exponential(100)).a_ == 3
    assert tuned.fit(np.r_[exponential(97), 12 + rng.random(3)]).a_ == 1


@pytest.mark.slow
def test_the_tuned_decay_loses_no_power_on_average():
    tests = [MeanResidualLifeTest(a="auto"), MeanResidualLifeTest()]
    study = power_study(tests, standard_alternatives(), 50, n_repeats=1000)
    tuned, fixed = study["power"].reshape(-1, 2).mean(axis=0)
    assert tuned >= fixed
    ax = plot.power_curves(power_study(tests, standard_alternatives(), [10, 20], n_repeats=50))
    assert len(ax.texts) == 2 * 2 * len(standard_alternatives())
    pyplot.close("all")


def test_a_table_in_latex_escapes_its_text():
    lines = ResultTable([{"test": "a_b & 5%", "n": 20}]).to_latex().splitlines()
    assert lines == [
        r"\begin{tabular}{lr}",
        r"\hline",
        r"test & n \\",
        r"\hline",
        r"a\_b \& 5\% & 20 \\",
        r"\hline",
        r"\end{tabular}",
    ]
