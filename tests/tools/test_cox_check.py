"""The form of a Cox model: its sums against naive loops and peers, its replicates, its verdicts."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import trial
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.datasets import load_gbsg2, load_rossi
from matplotlib import pyplot
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis
from sksurv.util import Surv
from support import assert_rate, assert_uniform, case, words

from expgof import ExponentialityWarning, ModelCheck, plot
from expgof._tools.model_check.cox import CoxFit, Terms
from expgof._tools.model_check.risk_sets import StratifiedRiskSets
from expgof._tools.response import Outcome

NAMES = ["x0", "x1", "x2"]


def rng(seed=0):
    return np.random.default_rng(seed)


def checked(model, found, **options):
    check = ModelCheck(model, **{"n_resamples": 99} | options)
    return check.fit(found.features, found.time, event=found.event, entry=found.entry)


def cox_fit(found, names=NAMES):
    n = len(found.time)
    outcome = Outcome(found.time, found.event, np.zeros(n) if found.entry is None else found.entry)
    strata = np.asarray(found.features.get("centre", np.zeros(n, int)))
    return CoxFit(
        np.arange(n), outcome, Terms(found.features[names].to_numpy(), np.zeros(n), strata)
    )


def entering_centres(n=120):
    found = trial.late_entry(rng(), n)
    return found._replace(features=found.features.assign(centre=np.arange(n) % 3))


def naive_scores(time, event, entry, strata, w, g):
    """Sum over each failure, with its own risk set."""
    scores = np.zeros(len(time))
    for i in np.flatnonzero(event):
        at_risk = (entry < time[i]) & (time >= time[i]) & (strata == strata[i])
        scores[i] += g(time[i])
        scores -= g(time[i]) * w * at_risk / w[at_risk].sum()
    return scores


def test_scores_with_entry_and_strata_agree_with_lifelines_and_a_loop():
    found = entering_centres()
    peer = CoxPHFitter(strata="centre").fit(found.frame(), "time", "event", entry_col="entry")
    fit, w = cox_fit(found), peer.predict_partial_hazard(found.features).to_numpy()
    assert np.ptp(fit.log_prediction + np.log(w)) < 1e-3
    failures = found.time[found.event]

    def u(t):
        return (np.sum(failures < t) + 0.5) / len(failures) - 0.5

    scores = fit.scores()
    functions = (lambda t: 1, u, lambda t: u(t) ** 2 - 1 / 12)
    for own, g in zip((scores.mean, *scores.in_time), functions, strict=True):
        arguments = found.time, found.event, found.entry, found.features["centre"].to_numpy()
        assert own[:, 0] == pytest.approx(naive_scores(*arguments, w, g), abs=1e-3)


def test_tied_steps_are_those_of_the_grouped_likelihood():
    found = trial.visits(rng(), 4000)
    # One row for each patient and visit, in a binomial regression with the cloglog link.
    row, visit = np.nonzero(found.time[:, None] >= trial.VISITS)
    failed = found.event[row] & (found.time[row] == trial.VISITS[visit])
    design = np.column_stack([np.eye(6)[visit], found.features.to_numpy()[row]])
    family = sm.families.Binomial(sm.families.links.CLogLog())
    peer, fit = sm.GLM(failed, design, family).fit(), cox_fit(found)
    # The two differ by terms of one over the 300 or more failures at a visit.
    predictor = found.features.to_numpy() @ peer.params[6:]
    assert np.std(fit.log_prediction + predictor) < 0.003 * predictor.std()
    steps = StratifiedRiskSets(fit.outcome, fit.terms.strata).baseline(predictor).steps
    assert steps == pytest.approx(np.exp(peer.params[:6]), rel=0.003)
    assert fit.residuals.sum() == pytest.approx(found.event.sum())


def test_a_pair_of_tied_failures_has_efrons_mean_weight():
    n = 1000
    outcome = Outcome(np.r_[1.0, 1, np.full(n - 2, 2)], np.arange(n) < 2, np.zeros(n))
    baseline = StratifiedRiskSets(outcome, np.zeros(n, int)).baseline(np.zeros(n))
    assert baseline.shares == pytest.approx([0.75, 0.75], abs=1e-3)
    assert baseline.steps == pytest.approx([1 / n + 1 / (n - 1)], rel=1e-5)


def test_a_failure_at_time_0_has_all_rows_at_risk():
    outcome = Outcome(np.array([0.0, 0, 1, 2]), np.array([1, 0, 1, 1], bool), np.zeros(4))
    sets = StratifiedRiskSets(outcome, np.zeros(4, int))
    assert sets.baseline(np.zeros(4)).steps == pytest.approx([1 / 4, 1 / 2, 1])


@pytest.mark.parametrize("found", [entering_centres(300), trial.visits(rng())])
def test_a_replicate_is_scored_as_a_full_refit_would_be(found):
    fit, draws = cox_fit(found), rng(1)
    replicates = [fit.draw(draws) for _ in range(3)]
    scores = fit.scores_of(replicates)
    assert abs(fit.terms.columns.T @ scores.mean).max() < 1e-5
    for k, (times, failed) in enumerate(replicates):
        outcome = Outcome(times, failed, fit._sets.first.astype(float))
        refit = CoxFit(fit.rows, outcome, fit.terms._replace(strata=np.zeros(len(times), int)))
        # With no refit the error would be about 0.15. Each of two steps cuts it by a factor of 3 or
        # more, if the replicate's information is within a third of the data's.
        assert np.std(scores.residuals[:, k] - refit.residuals) < 0.15 / 9
        for degree, g in enumerate(fit._functions_of_time):
            own = g[np.ceil(refit._sets.step_times).astype(int) - 1]
            expected = refit._sets.scores(refit._baseline, own)
            assert np.std(scores.in_time[degree][:, k] - expected) < 0.15 / 9 / 3


def test_replicates_fail_as_the_model_says_and_keep_ties_and_censoring():
    found = trial.visits(rng(), 20_000)
    times, failed = cox_fit(found).draw(rng(1))
    assert set(times) == set(range(1, 7))
    for visit in range(6):
        expected = np.mean(found.event & (found.time == trial.VISITS[visit]))
        assert_rate(failed & (times == visit + 1), expected)
    high = found.relative > 1.5
    assert_rate(failed[high], found.event[high].mean())
    assert (trial.VISITS[times.astype(int) - 1] <= found.time)[~found.event].all()
    fit = cox_fit(late := trial.late_entry(rng(), 3000))
    times, failed = fit.draw(rng(1))
    assert len(set(times[failed])) == failed.sum()
    assert (times[failed] > fit._sets.first[failed]).all()
    assert_rate(failed, late.event.mean())


def test_the_slope_is_a_cox_regression_on_the_linear_predictor():
    found = trial.plain(rng(), 400)
    check = checked(CoxPHFitter(penalizer=1), found)
    frame = found.frame()[["time", "event"]]
    frame["risk"] = check.estimator_.predict_log_partial_hazard(found.features)
    peer = CoxPHFitter().fit(frame, "time", "event")
    expected = peer.params_.item(), peer.standard_errors_.item()
    assert check._facts_.slope == pytest.approx(expected, rel=1e-3)
    assert check.pvalue_ == pytest.approx(checked(CoxPHFitter(), found).pvalue_, abs=0.021)
    assert "but see below. The predictions vary too little" in words(check)
    assert "Next: weaken the penalty." in words(check)


@pytest.mark.slow
def test_every_library_gives_the_same_form_and_cox_snell_residuals():
    found = trial.plain(rng(3), 200)
    X, pairs, frame = found.features, Surv.from_arrays(found.event, found.time), found.frame()
    own = CoxPHFitter().fit(frame, "time", "event")
    expected = checked(CoxPHFitter(), found)
    martingale = own.compute_residuals(frame, "martingale")["martingale"].sort_index()
    assert expected.residuals_ == pytest.approx(found.event - martingale.to_numpy(), abs=1e-6)
    assert np.isnan(expected.marginal_pvalue_)
    assert "nan" not in words(expected, details=True).lower()
    pipeline = make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis())
    for model in (
        own,
        CoxPHFitter().fit(frame, "time", "event", formula="x0 + I(2 * x1) + x2"),
        pipeline,
        GridSearchCV(pipeline, {"coxphsurvivalanalysis__alpha": [0.1]}, cv=2),
        CoxnetSurvivalAnalysis(alphas=[0.01]),
        sm.PHReg(found.time, X, found.event).fit(),
        smf.phreg("time ~ x0 + x1 + x2", frame, status="event").fit(),
    ):
        check = ModelCheck(model, n_resamples=99).fit(X, pairs)
        assert check.proportional_hazards_pvalue_ == expected.proportional_hazards_pvalue_


def test_a_fitted_model_keeps_its_entry_and_strata():
    found = entering_centres(200)
    frame, X = found.frame(), found.features
    expected = checked(CoxPHFitter(strata="centre"), found)
    own = CoxPHFitter().fit(frame, "time", "event", entry_col="entry", strata="centre")
    check = ModelCheck(own, n_resamples=99).fit(frame, found.time, event=found.event)
    assert check.estimator_.params_.to_numpy() == pytest.approx(own.params_.to_numpy())
    assert check.residuals_ == pytest.approx(expected.residuals_)
    assert check.residuals_.sum() == pytest.approx(found.event.sum())
    assert "lifelines' baseline ignores late entry" in words(check)
    peer = sm.PHReg(found.time, X[NAMES], found.event, found.entry, X["centre"]).fit()
    check = ModelCheck(peer, n_resamples=99).fit(X[NAMES], found.time, event=found.event)
    assert check.residuals_ == pytest.approx(expected.residuals_, abs=1e-3)
    with pytest.raises(ValueError, match="same order"):
        ModelCheck(peer).fit(X[NAMES][::-1].to_numpy(), found.time)
    with pytest.raises(ValueError, match="entry differs"):
        ModelCheck(own).fit(frame, found.time, entry=found.entry / 2)


def test_a_model_as_given_predicts_with_its_own_baseline():
    old, new = trial.centres(rng(), 600), trial.centres(rng(1), 100)
    # At the time of a step, there is nothing to interpolate.
    steps = old.frame().query("event").groupby("centre")["time"].agg(list)
    time = np.array([steps[centre][k] for k, centre in enumerate(new.features["centre"])])
    own = CoxPHFitter(strata="centre").fit(old.frame(), "time", "event")
    table = own.predict_cumulative_hazard(new.features, times=np.sort(time))
    expected = [table.loc[t, row] for row, t in enumerate(time)]
    found = ModelCheck(FrozenEstimator(own), n_resamples=19)
    found = found.fit(new.features, time, event=np.ones(len(time))).residuals_
    assert found == pytest.approx(expected)
    X, pairs = new.features[NAMES], Surv.from_arrays(old.event, old.time)
    other = CoxPHSurvivalAnalysis().fit(old.features[NAMES], pairs)
    expected = [
        f(t) for f, t in zip(other.predict_cumulative_hazard_function(X), time, strict=True)
    ]
    for model in (other, sm.PHReg(old.time, old.features[NAMES], old.event).fit()):
        check = ModelCheck(model, refit=False, n_resamples=19)
        found = check.fit(X, time, event=np.ones(len(time))).residuals_
        assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
def test_weights_are_refused_and_clusters_warned_of():
    frame = trial.plain(rng(), 100).frame().assign(w=np.arange(100) % 3 + 1)
    weighted = CoxPHFitter().fit(frame, "time", "event", weights_col="w")
    for cv in (None, 3):
        with pytest.raises(ValueError, match="repeat the rows"):
            ModelCheck(weighted, cv=cv).fit(frame, frame["time"], event=frame["event"])
    clustered = CoxPHFitter().fit(frame, "time", "event", cluster_col="w")
    with pytest.warns(ExponentialityWarning, match="takes the rows as independent"):
        ModelCheck(clustered).fit(frame, frame["time"], event=frame["event"])


def test_bad_input():
    found = trial.plain(rng(), 24, 9)
    for model, changed, message in [
        (CoxPHFitter(penalizer=1), {}, "too many columns"),
        (CoxPHFitter(strata="site"), {}, "add those columns"),
        (CoxPHFitter(), {"features": found.features.assign(x0="a")}, "could not fit"),
        (CoxPHFitter(), {"entry": found.time}, "not before the row's time"),
        (CoxPHFitter(), {"entry": found.time[1:]}, "one time for each"),
    ]:
        with pytest.raises(ValueError, match=message):
            checked(model, found._replace(**changed))


@pytest.mark.slow
def test_a_delayed_effect_is_named_measured_drawn_and_cured():
    found = trial.delayed_effect(rng(), 3000)
    check = checked(CoxPHFitter(), found)
    [row] = check.findings_
    assert (row["features"], row["kind"]) == (("arm",), "proportional hazards")
    assert check.proportional_hazards_pvalue_ == 0.01
    assert "the hazard ratio of the rows where arm = 1 falls with time" in words(check)
    assert "Next: stratify by arm." in words(check)
    cut = np.quantile(found.time[found.event], 0.5, method="lower")
    frame = found.frame()
    early = frame.assign(time=np.minimum(found.time, cut), event=found.event & (found.time <= cut))
    for (when, ratio), part in zip(
        check._facts_.findings[0]["periods"], (early, frame[found.time > cut]), strict=True
    ):
        peer = CoxPHFitter().fit(part, "time", "event")
        # The peer also refits the other two coefficients, which are independent of the arm.
        assert ratio == pytest.approx(peer.hazard_ratios_["arm"], rel=0.01)
        assert f"{ratio:.2g} {when}" in words(check)
        assert when.endswith(f"{cut:.4g}")
    w = check.estimator_.predict_partial_hazard(early).to_numpy()
    zeros, treated = np.zeros(len(early)), early["arm"] == 1
    scores = naive_scores(early["time"].to_numpy(), early["event"], zeros, zeros, w, lambda t: 1)
    assert row["where"] == f"arm = 1, up to time {cut:.4g}"
    expected = 1 - scores[treated].sum() / early["event"][treated].sum()
    assert row["ratio"] == pytest.approx(expected, rel=1e-3)
    figure = plot.residuals(pickle.loads(pickle.dumps(check)))
    [ax] = [ax for ax in figure.axes if ax.get_ylabel() == "hazard ratio of arm = 1"]
    drawn = ax.lines[1].get_ydata()
    # Each period has 380 failures, for a standard error of 0.11 in the logarithm.
    assert np.log(drawn[[0, 1, -2, -1]]) == pytest.approx(np.log([1, 1, 0.5, 0.5]), abs=0.44)
    assert ax.lines[0].get_ydata()[0] == pytest.approx(check.estimator_.hazard_ratios_["arm"], 1e-3)
    pyplot.close(figure)
    assert checked(CoxPHFitter(strata="arm"), found).pvalue_ > 0.01


@pytest.mark.slow
def test_a_changing_effect_is_not_blamed_on_a_correlated_feature_too():
    found = trial.delayed_effect(rng(), 4000)
    X = found.features.assign(x1=found.features["x1"] + 3 * found.features["arm"])
    check = checked(CoxPHFitter(), found._replace(features=X))
    assert [row["features"] for row in check.findings_ if row["pvalue"] <= 0.01] == [("arm",)]


@pytest.mark.parametrize(
    ("factor", "features", "advice"),
    [
        (lambda X: np.exp(0.4 * X.x2**2), ("x2",), "a spline in x2"),
        (lambda X: np.exp(0.6 * X.x0 * X.x2), ("x0", "x2"), "an interaction of x0 and x2"),
    ],
)
@pytest.mark.parametrize("cv", [None, 3])
def test_a_missing_term_is_named(factor, features, advice, cv):
    check = checked(CoxPHFitter(), trial.plain(rng(), 600, factor=factor, shape=2), cv=cv)
    assert check.findings_["features"][0] == features
    assert f"Next: give the model {advice}." in words(check)
    assert ("form is at fault" in words(check)) == bool(cv)
    assert "times as frequent as predicted" in words(check)


@pytest.mark.slow
def test_whole_weeks_and_few_rows_are_no_fault_of_the_form():
    weeks, small = case("cox_whole_weeks"), case("cox_small")
    for cv in (None, 5):
        check = ModelCheck(CoxPHFitter(), cv=cv).fit(weeks[["a"]], weeks.week, event=weeks.event)
        assert check.pvalue_ > 0.05
        assert check.calibration_error_interval()[0] == 0
    check = ModelCheck(CoxPHFitter(), cv=5).fit(small, small.t, event=small.e)
    assert check.pvalue_ <= 0.05
    assert "form passes" in words(check)
    assert "noise of the fit" in words(check)
    assert "Next" not in words(check)


def test_rossi_is_calibrated():
    rossi = load_rossi()
    check = ModelCheck(CoxPHFitter(), cv=5).fit(rossi, rossi.week, event=rossi.arrest)
    assert check.pvalue_ > 0.05
    assert check.calibration_error_interval()[0] == 0
    assert "Left out the outcome, which was among the features: week, arrest." in words(check)
    observed = 1 - KaplanMeierFitter().fit(rossi.week, rossi.arrest).predict(52)
    assert check.calibration_at(52)["predicted"].mean() == pytest.approx(observed, abs=0.01)


@pytest.mark.parametrize("cv", [None, pytest.param(3, marks=pytest.mark.slow)])
def test_one_result_in_every_order_of_rows(cv):
    data = load_gbsg2()
    data = data.assign(pnodes=np.log(data.pnodes), progrec=np.log1p(data.progrec))
    found = []
    for rows in (data, data.sort_values(["cens", "time"]), data.sample(frac=1, random_state=0)):
        X = rows[["age", "tsize", "pnodes", "progrec"]].assign(young=rows.age < 36)
        check = ModelCheck(CoxPHFitter(), cv=cv, n_resamples=99).fit(X, rows.time, event=rows.cens)
        found.append((check.summary(True), pd.Series(check.residuals_, rows.index).sort_index()))
    for summary, residuals in found:
        assert summary == found[0][0]
        assert residuals.to_numpy() == pytest.approx(found[0][1].to_numpy())
    assert check.proportional_hazards_pvalue_ <= 0.05
    assert "Hazards are not proportional in age" in words(check)


def test_an_interval_that_covers_1_is_not_led_with():
    data = load_gbsg2()
    X = data[["age", "tsize", "pnodes", "progrec"]]
    check = ModelCheck(CoxPHFitter(), n_resamples=99).fit(X, data.time, event=data.cens)
    assert check.findings_["low"][0] < 1 < check.findings_["high"][0]
    assert "The model misses a curve in pnodes. Next:" in words(check)


@pytest.mark.slow
def test_a_spline_baseline():
    found = trial.plain(rng(), 150)
    model = CoxPHFitter("spline", n_baseline_knots=2).fit(found.frame(), "time", "event")
    assert checked(model, found, cv=2).pvalue_ > 0.01
    assert "baseline was not tested" in words(checked(model, found))


def test_a_spline_in_a_formula_must_reach_the_held_out_rows():
    found = trial.plain(rng(), 150)
    bounded, extended = (
        CoxPHFitter().fit(found.frame(), "time", "event", formula=f"x1 + bs(x0, df=4{more})")
        for more in ("", ", extrapolation='extend'")
    )
    with pytest.raises(ValueError, match="extrapolation='extend'"):
        checked(bounded, found, cv=2)
    assert [len(each.params_) for each in checked(extended, found, cv=2).estimator_] == [5, 5]


def test_heavy_ties_are_noted_and_do_not_reject_many_rows():
    found = trial.visits(rng(), 12_000)
    check = checked(CoxPHFitter(), found)
    assert check.pvalue_ > 0.01
    assert "heavily tied" in words(check)
    assert "heavily tied" not in words(checked(CoxPHFitter(), trial.whole_weeks(rng())))
    # The residuals are continuous and Exp(1), although there are six times.
    assert check.calibration_error_interval(0.999)[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize("world", [trial.late_entry, trial.visits])
def test_pvalues_are_uniform(world):
    draws = rng()
    checks = [
        checked(CoxPHFitter(), world(draws, 80), n_resamples=19, random_state=draws)
        for _ in range(120)
    ]
    for name in ("pvalue_", "proportional_hazards_pvalue_"):
        assert_uniform([getattr(check, name) for check in checks], mean=0.525)
