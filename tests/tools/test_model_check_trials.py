"""Trials as they are recorded, against a known truth: codings, late entry, visits and units."""

import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, WeibullAFTFitter
from matplotlib import pyplot
from scipy import stats
from sksurv.linear_model import CoxPHSurvivalAnalysis
from support import words

from expgof import ExponentialityWarning, ModelCheck, ResidualTest, SurvivalCurves, plot
from expgof._tools.model_check.visits import visits_of
from expgof._tools.response import Outcome


def truth(X):
    return stats.weibull_min(1.3, scale=40 * np.exp(0.5 * X["arm"] - 0.03 * (X["age"] - 60)))


def patients(n, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"arm": rng.integers(0, 2, n), "age": rng.normal(60, 8, n)})
    return X, truth(X).rvs(random_state=rng), rng


def checked(model, X, y, cv=None, **data):
    return ModelCheck(model, cv=cv, n_resamples=99).fit(X, y, **data)


def delayed(n=1500):
    """The hazard ratio of the arms is 1 up to time 10, and then 0.3."""
    X, _, rng = patients(n)
    life = 25 * rng.exponential(size=n) / np.exp(0.03 * (X["age"] - 60)).to_numpy()
    life = np.where((X["arm"] == 1) & (life > 10), 10 + (life - 10) / 0.3, life)
    return X, np.minimum(life, 52), life <= 52


def at_visits(life, visits):
    found = np.append(visits, np.inf)[np.searchsorted(visits, life)]
    return np.minimum(found, visits[-1]), np.isfinite(found)


@pytest.mark.parametrize(
    "formulas",
    [
        ("arm * age", "arm * I(age - 60)", "arm * bs(age, df=1, degree=1)"),
        (
            "age + site",
            "age + C(site, contr.treatment('b'))",
            "age + C(site, contr.treatment('c'))",
        ),
    ],
)
@pytest.mark.slow
def test_a_changing_ratio_does_not_depend_on_the_coding(formulas):
    X, y, event = delayed()
    if "site" in formulas[0]:
        X = X[["age"]].assign(site=np.where(X["arm"], "c", np.where(X.index % 2, "a", "b")))
    found = []
    for formula in formulas:
        model = CoxPHFitter().fit(X.assign(t=y, e=event), "t", "e", formula=formula)
        check = checked(model, X, y, event=event)
        assert "As a multiple of the model's" in words(check)
        found.append([ratio for _, ratio in check._facts_.findings[0]["periods"]])
    assert np.array(found) == pytest.approx(np.tile(found[0], (3, 1)), rel=1e-3)
    assert found[0][0] > 1 > found[0][1]


@pytest.mark.parametrize("by_arm", [False, True])
def test_both_risks_run_from_one_time_after_late_entry(by_arm):
    X, life, rng = patients(6000)
    entry = rng.uniform(25, 40, 6000) * (X["arm"].to_numpy() if by_arm else 1)
    X, life, entry = (each[life > entry] for each in (X, life, entry))
    check = checked(truth, X, life, entry=entry)
    table = check.calibration_at(45).to_frame()
    [since] = set(table["since"])
    assert 25 < since < 30
    expected = 1 - (truth(X).sf(45) / truth(X).sf(since))[life > since].mean()
    assert table["predicted"].mean() == pytest.approx(expected, abs=0.02)
    error = np.linalg.norm(table["high"] - table["low"]) / 3.92 / len(table)
    assert table["observed"].mean() == pytest.approx(expected, abs=4 * error)
    ax = plot.calibration(check, 45)
    assert ax.get_xlabel().endswith(f"by time 45, having lasted until time {since:.4g}")
    pyplot.close(ax.figure)
    if by_arm:
        # The arm with the lower risk has no row at risk before time 25.
        check = checked(lambda X: stats.expon(scale=40 + X["arm"]), X, life, entry=entry)
        assert np.isnan(check.calibration_at(45, since=0)["observed"]).tolist() == [True, False]


@pytest.mark.parametrize("visits", [[4, 12, 26, 52, 78, 104], [3, 6, 9, 12, 18, 24, 36, 48, 60]])
@pytest.mark.slow
def test_failures_at_uneven_visits_are_drawn_since_the_visit_before(visits):
    X, life, _ = patients(3000)
    y, event = at_visits(life, visits)
    check = checked(truth, X, y, event=event)
    assert f"tied on {len(visits)} times" in words(check)
    # Within its interval, a failure's survival probability is uniform.
    before = np.append(0, visits)[np.searchsorted(visits, y)]
    high, low = truth(X).sf(before), truth(X).sf(y)
    shares = ((np.exp(-check.residuals_) - low) / (high - low))[event]
    assert stats.kstest(shares, "uniform").pvalue > 0.001
    for times in (visits, [*visits[:3], visits[3] - 1]):
        curves = SurvivalCurves(times, np.transpose([truth(X).sf(t) for t in times]))
        assert checked(curves, X, y, event=event).pvalue_ > 0.01
    assert "taken as visits" in words(checked(CoxPHFitter(), X, y, event=event))
    assert "taken as visits" in words(ResidualTest(truth).fit(X, y, event=event))


@pytest.mark.slow
def test_a_model_that_is_fitted_to_visits_finds_the_true_shape():
    X, life, _ = patients(1500)
    y, event = at_visits(life, [4, 12, 26, 52, 78, 104])
    fitted = ResidualTest(WeibullAFTFitter(), n_resamples=2).fit(X, y, event=event).estimator_
    shape = fitted.summary.loc[("rho_", "Intercept")]
    assert shape["coef"] == pytest.approx(np.log(1.3), abs=3 * shape["se(coef)"])


@pytest.mark.parametrize("step", [1, 4, 13])
def test_even_steps_are_not_visits(step):
    for seed in range(30):
        life = np.ceil(40 * np.random.default_rng(seed).weibull(1.3, 300) / step) * step
        assert not len(visits_of(Outcome(np.minimum(life, 52), life <= 52, np.zeros(300))))


def test_curves_in_another_order_are_refused():
    X, life, _ = patients(200)
    model = CoxPHFitter().fit(X.assign(t=life), "t", strata="arm")
    table = model.predict_survival_function(X, times=[10, 20, 40])
    curves = pickle.loads(pickle.dumps(SurvivalCurves(table.index, table.T)))
    for tool in (ModelCheck, ResidualTest):
        for data in ((X, life), (X.to_numpy(), pd.Series(life))):
            with pytest.raises(ValueError, match=r"survival.loc\[X.index\]"):
                tool(curves).fit(*data)
    assert checked(SurvivalCurves(table.index, table.T.loc[X.index]), X, life).pvalue_ > 0.05


@pytest.mark.parametrize("fitter", [CoxPHFitter, WeibullAFTFitter])
@pytest.mark.slow
def test_a_forgotten_event_is_the_models_own_or_warned_of(fitter):
    X, life, rng = patients(200)
    end = rng.uniform(20, 120, 200)
    frame = X.assign(t=np.minimum(life, end), e=life <= end)
    model = fitter().fit(frame, "t", "e")
    for tool in (ModelCheck(model, refit=False, n_resamples=19), ResidualTest(model, refit=False)):
        expected = tool.fit(frame, frame["t"], event=frame["e"]).pvalue_
        assert tool.fit(frame, frame["t"]).pvalue_ == expected
        assert "the model's event column, e." in words(tool)
        with pytest.warns(ExponentialityWarning, match="event was not given"):
            tool.fit(X, frame["t"])


@pytest.mark.slow
def test_a_fitter_that_ignores_entry_is_blamed_and_replaced():
    X, _, rng = patients(1500)
    life = 20 * rng.exponential(size=1500) / np.exp(0.05 * (X["age"] - 60)).to_numpy()
    entry = np.where(X["arm"], rng.uniform(5, 30, 1500), rng.uniform(0, 1, 1500))
    X, life, entry = (each[life > entry] for each in (X, life, entry))
    said = words(checked(CoxPHSurvivalAnalysis(), X, life, 3, entry=entry))
    assert "Next: use a fitter that takes entry" in said
    assert "noise" not in said
    assert checked(CoxPHFitter(), X, life, 3, entry=entry).pvalue_ > 0.01


@pytest.mark.slow
def test_durations_keep_their_unit():
    X, y, event = delayed()
    plain = checked(CoxPHFitter(), X, y, event=event)
    check = checked(CoxPHFitter(), X, pd.to_timedelta(y, "D"), event=event)
    assert f"up to {np.quantile(y[event], 0.5, method='lower'):.3g} days" in words(check)
    month = timedelta(days=30)
    assert check.calibration_at(month)["observed"] == pytest.approx(
        plain.calibration_at(30)["observed"]
    )
    ax = plot.calibration(check, month, since=timedelta(days=5))
    assert ax.get_xlabel() == "predicted risk by 30 days, having lasted until 5 days"
    pyplot.close(ax.figure)
    with pytest.raises(TypeError, match="t must be a timedelta"):
        check.calibration_at(30)
    with pytest.raises(TypeError, match="t must be one number"):
        plain.calibration_at(month)
    with pytest.raises(TypeError, match="same form"):
        checked(SurvivalCurves([9], np.full((1500, 1), 0.5)), X, pd.to_timedelta(y, "D"))
    days = pd.to_timedelta(np.ceil(y), "D")
    in_seconds = lambda X: stats.expon(scale=40 * 86400)  # noqa: E731
    assert "steps of 1 day." in words(checked(in_seconds, X, days, event=event))


def test_strata_that_are_held_out_whole_have_no_baseline():
    X, life, rng = patients(200)
    X["site"] = rng.integers(0, 6, 200)
    with pytest.raises(ValueError, match=r"no baseline unless its stratum.*leave out cv"):
        checked(CoxPHFitter(strata="site"), X, life, 3, groups=X["site"])
