import pickle

import lifelines
import numpy as np
import pytest
from scipy import optimize, stats
from support import exponential

from expgof import compare_distributions, plot

X = exponential(150) ** 1.4
SCIPY = {
    "exponential": stats.expon,
    "weibull": stats.weibull_min,
    "gamma": stats.gamma,
    "lognormal": stats.lognorm,
    "generalised_pareto": stats.genpareto,
}
LOWER, UPPER = np.floor(2 * X) / 2, np.where(X < 3, np.ceil(2 * X) / 2, np.inf)
DATA = {
    "exact": (X, {}, stats.CensoredData(X)),
    "censored": (
        np.minimum(X, 2),
        {"event": X < 2},
        stats.CensoredData.right_censored(np.minimum(X, 2), X >= 2),
    ),
    "bins": (
        np.minimum(LOWER, 3),
        {"upper": UPPER},
        stats.CensoredData.interval_censored(np.minimum(LOWER, 3), UPPER),
    ),
}


def rows(*arguments, **options):
    return {row["family"]: row for row in compare_distributions(*arguments, **options)}


@pytest.mark.parametrize("kind", DATA)
def test_fits_agree_with_scipy(kind):
    x, auxiliary, data = DATA[kind]
    found, points = rows(x, **auxiliary), [0.1, 1, 2]
    for family, law in SCIPY.items():
        expected = law(*law.fit(data, floc=0)).sf(points)
        assert found[family]["distribution"].sf(points) == pytest.approx(expected, rel=1e-3)


def test_late_entry_agrees_with_lifelines():
    entry = X * np.random.default_rng(1).random(150) * (np.arange(150) % 2)
    found = rows(X, entry=entry, event=X < 4)
    for family, fitter in {
        "weibull": lifelines.WeibullFitter,
        "lognormal": lifelines.LogNormalFitter,
    }.items():
        expected = fitter().fit(X, X < 4, entry=entry).log_likelihood_
        assert found[family]["log_likelihood"] == pytest.approx(expected, abs=1e-5)


def test_criteria_follow_from_each_distribution():
    table = compare_distributions(5 + 100 * X, loc=5)
    assert (np.diff(table["bic"]) >= 0).all()
    for row in pickle.loads(pickle.dumps(table)):
        fit, k = row["distribution"].logpdf(5 + 100 * X).sum(), len(row["parameters"])
        assert row["log_likelihood"] == pytest.approx(fit)
        assert row["bic"] == pytest.approx(k * np.log(150) - 2 * fit)
        assert row["aicc"] == pytest.approx(2 * k + 2 * k * (k + 1) / (149 - k) - 2 * fit)


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("weibull", stats.weibull_min(2.5)),
        ("gamma", stats.gamma(0.4)),
        ("generalised_pareto", stats.genpareto(0.4)),
        ("exponential", stats.expon()),
    ],
)
@pytest.mark.slow
def test_the_true_family_leads_on_rounded_and_truncated_data_too(family, law):
    x = law.rvs(5000, random_state=0)
    assert family in compare_distributions(x).leaders
    assert family in compare_distributions(np.floor(20 * x), rounding="down").leaders
    assert family in compare_distributions(x[x < 4], cutoff=4).leaders


def test_mixture_is_recovered():
    x = exponential(20_000) * np.where(np.arange(20_000) < 6000, 1, 10)
    [best, *_] = compare_distributions(x)
    assert list(best["parameters"].values()) == pytest.approx([0.3, 1, 10], rel=0.1)
    assert best["distribution"].mean() == pytest.approx(x.mean(), rel=1e-4)


def test_close_leaders_and_failed_fits_are_said():
    assert "cannot tell" in repr(compare_distributions(exponential(40) ** 0.6))
    row = rows(np.linspace(0.013, 1, 30) ** 0.5)["generalised_pareto"]
    assert (row["distribution"], row["note"][:10]) == (None, "no maximum")


@pytest.mark.parametrize("overlapping", [False, True])
def test_plot_shows_the_survival_curve(overlapping):
    auxiliary = {"upper": X + 0.05} if overlapping else {}
    data, *fits = plot.fitted_distributions(compare_distributions(X, **auxiliary)).lines
    times, shares = data.get_data()
    assert shares == pytest.approx([np.mean(t < X) for t in times], abs=0.15 * overlapping + 1e-9)
    assert len(fits) == 6


def test_laws_have_their_maximum_under_heavy_censoring():
    failures = exponential(30) ** 6
    end = 3 * failures.max()
    counts, event = np.r_[np.ones(30), 3000], np.arange(31) < 30
    table = compare_distributions(np.r_[failures, end], event=event, counts=counts)
    found = {row["family"]: row for row in table}

    def loss(parameters):
        law = stats.lognorm(np.exp(parameters[0]), scale=np.exp(parameters[1]))
        return -law.logpdf(failures).sum() - 3000 * law.logsf(end)

    best = optimize.minimize(loss, [3, 50], method="Nelder-Mead")
    assert found["lognormal"]["log_likelihood"] == pytest.approx(-best.fun, abs=1e-4)
    assert found["weibull"]["note"] == found["gamma"]["note"] == ""
