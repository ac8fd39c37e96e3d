"""What ModelCheck takes, and whether what it says is true."""

import pickle
import re
import tracemalloc
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import trial
from lifelines import WeibullAFTFitter
from matplotlib import pyplot
from scipy import stats
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import GammaRegressor, LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.ensemble import GradientBoostingSurvivalAnalysis, RandomSurvivalForest
from sksurv.svm import FastSurvivalSVM
from sksurv.util import Surv
from support import case, words

from expgof import ModelCheck, ResidualTest, SurvivalCurves, make_residual_scorer, plot

GLM, FEW = GammaRegressor(alpha=0), {"n_resamples": 39}


def rng(seed=0):
    return np.random.default_rng(seed)


def linear(n=500, seed=0):
    X = trial.patients(rng(seed), n, 3)
    return X, true_means(X) * rng(seed + 100).exponential(size=n)


def true_means(X):
    return np.exp(0.5 * X["x0"] - 0.3 * X["x1"]).to_numpy()


def given(X):
    return stats.expon(scale=true_means(X))


def checked(model, X, y, options=None, **arguments):
    check = ModelCheck(model, **{"n_resamples": 99} | (options or {})).fit(X, y, **arguments)
    assert not re.search(r"\b(inf|nan)\b", words(check, details=True), re.IGNORECASE)
    return check


def first(check):
    return next(iter(check.findings_))


def test_true_coarse_curves_pass_and_are_stored():
    data, times = case("curves"), np.linspace(0, 120, 10)
    curves = SurvivalCurves(times, np.exp(-times * np.exp(data[["a"]].to_numpy() / 2) / 40))
    check = checked(curves, data[["a"]], data.t, event=data.e)
    assert check.pvalue_ > 0.05
    assert np.isnan(check.proportional_hazards_pvalue_)
    assert check.residuals_ == pytest.approx(data.t * np.exp(data.a / 2) / 40)
    assert b"expgof._" not in (stored := pickle.dumps(check))
    assert list(pickle.loads(stored).calibration_at(30)) == list(check.calibration_at(30))
    short = checked(
        SurvivalCurves(times[:3], curves.survival[:, :3]), data[["a"]], data.t, event=data.e
    )
    assert f"Censored {np.sum(data.t > times[2])} times" in words(short)
    with pytest.raises(ValueError, match="predictions end"):
        short.calibration_at(30)


@pytest.mark.parametrize(
    ("times", "survival", "message"),
    [
        ([1, 2, 3], np.full((3, 50), 0.5), "Transpose"),
        ([1, 2, 3], np.full(50, 0.5), "risk score"),
        ([1, 2, 3], np.full((50, 4), 0.5), "times at which"),
        ([1, 2, 3], np.full((49, 3), 0.5), "49 curves"),
        ([1, 2, 3], np.tile([0.1, 0.2, 0.3], (50, 1)), "give 1 - F"),
        ([1, 2, 3], np.full((50, 3), 1.5), "cumulative hazards"),
        ([1, 2, 3], np.full((50, 3), np.nan), "none missing"),
        ([1, 3, 2], np.full((50, 3), 0.5), "Sort the times"),
        ([1e-4], np.full((50, 1), 0.5), "within the times that the model predicts"),
    ],
)
def test_bad_curves(times, survival, message):
    with pytest.raises(ValueError, match=message):
        checked(SurvivalCurves(times, survival), *linear(50))


class Booster(RegressorMixin, BaseEstimator):
    """Has the parameter by which XGBoost predicts hazard ratios."""

    def __init__(self, objective="survival:cox"):
        self.objective = objective

    def predict(self, X):
        return np.ones(len(X))


@pytest.mark.parametrize(
    "model", [Booster(), FastSurvivalSVM(), GridSearchCV(make_pipeline(Booster()), {})]
)
def test_risk_scores_are_refused_by_all_three_tools(model):
    for use in (ModelCheck(model).fit, ResidualTest(model).fit):
        with pytest.raises(TypeError, match=r"risk scores.*SurvivalCurves"):
            use(*linear(50))
    with pytest.raises(TypeError, match="risk scores"):
        make_residual_scorer()(model, *linear(50))


def test_unknown_risk_scores_are_pointed_out():
    X, y = linear()
    assert "run the wrong way" in words(checked(lambda X: stats.expon(0, 1 / true_means(X)), X, y))


@pytest.mark.parametrize(
    "ensemble",
    [
        RandomSurvivalForest(5, min_samples_leaf=30),
        GradientBoostingSurvivalAnalysis(n_estimators=5),
    ],
)
def test_an_ensemble_is_found_inside_any_wrapper(ensemble):
    old, new = trial.plain(rng(), 200), trial.plain(rng(1), 100)
    search = GridSearchCV(make_pipeline(StandardScaler(), ensemble), {}, cv=2)
    search.fit(old.features, Surv.from_arrays(old.event, old.time))
    X, y, best = new.features, Surv.from_arrays(new.event, new.time), search.best_estimator_
    expected = checked(best, X, y, {"refit": False})
    for found in (
        checked(FrozenEstimator(search), X, y),
        ResidualTest(search, refit=False).fit(X, y),
    ):
        assert found.residuals_ == pytest.approx(expected.residuals_)
    assert make_residual_scorer()(search, X, y) == pytest.approx(-expected.calibration_error_)
    risks = [1 - np.exp(-each(10)) for each in best.predict_cumulative_hazard_function(X)]
    lowest = np.array(risks)[stats.rankdata(risks) - 0.5 < 100 / len(expected.calibration_at(10))]
    assert expected.calibration_at(10)["predicted"][0] == pytest.approx(lowest.mean())
    with pytest.raises(ValueError, match="Give cv=5"):
        checked(search, X, y)
    with pytest.raises(TypeError, match="refit=False"):
        ResidualTest(best).fit(X, y)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")
def test_a_glm_of_statsmodels_is_a_regressor():
    X, y = linear(200)
    family, expected = sm.families.Gamma(sm.families.links.Log()), y / GLM.fit(X, y).predict(X)
    for results, table in [
        (sm.GLM(y, sm.add_constant(X), family).fit(), X[["x2", "x1", "x0"]]),
        (sm.GLM(y, sm.add_constant(X.to_numpy()), family).fit(), X.to_numpy()),
        (smf.glm("y ~ x0 + x1 + I(2 * x2)", X.assign(y=y), family=family).fit(), X),
    ]:
        for refit in (True, False):
            test = ResidualTest(results, refit=refit, n_resamples=3).fit(table, y)
            assert test.residuals_ == pytest.approx(expected, rel=1e-3)
    check = checked(results, X, y * np.where(X["x2"] > 0.5, 0.1, 1), {"cv": 3})
    assert "do not follow GLM" in words(check)
    assert "form is at fault" in words(check)
    with pytest.raises(TypeError, match=r"fit\(\) returns"):
        checked(results.model, X, y)
    with pytest.raises(ValueError, match="an offset"):
        checked(sm.GLM(y, X, family, offset=X["x0"]).fit(), X, y)


@pytest.mark.slow
def test_late_entry_for_regressors_and_parametric_fitters():
    X, y = linear(200)
    entry = rng(1).uniform(0, 3, 200)
    late = checked(GLM, X, entry + y, FEW, entry=entry)
    assert late.residuals_ == pytest.approx(y / GLM.fit(X, y).predict(X), rel=1e-4)
    assert "Late entry was allowed for in 200 rows." in words(late)
    own = WeibullAFTFitter().fit(X.assign(t=entry + y, e=entry), "t", entry_col="e")
    test = ResidualTest(WeibullAFTFitter(), n_resamples=1).fit(X, entry + y, entry=entry)
    assert test.estimator_.params_.to_numpy() == pytest.approx(own.params_.to_numpy(), abs=1e-3)
    kept = ResidualTest(own, refit=False).fit(X.assign(e=entry), entry + y)
    assert kept.residuals_ == pytest.approx(test.residuals_, rel=1e-2)


@pytest.mark.slow
def test_rounded_times_get_one_answer():
    X, y = linear(1000)
    y = np.ceil(10 * y) / 10
    test, check = ResidualTest(GLM, n_resamples=99).fit(X, y), checked(GLM, X, y)
    assert test.residuals_ == pytest.approx(check.residuals_)
    assert min(test.pvalue_, check.pvalue_) > 0.01
    assert "rounded up" in words(test)


def test_only_an_exponential_model_has_a_ratio_of_times():
    site, y = rng().choice(list("abcd"), 2000), rng(1).weibull(3, 2000)
    y = y * np.where(site == "c", 1.5, 1)
    check = checked(lambda X: stats.weibull_min(3), site[:, None], y)
    ratio, low, high = (first(check)[name] for name in ("ratio", "low", "high"))
    assert low < 1.5**3 < high
    expected = f"{1 / ratio:.3g} times as frequent as predicted (95% interval {1 / high:.3g} to"
    assert f"Where x0 = c, failures are {expected} {1 / low:.3g})" in words(check)
    pooled = ResidualTest(lambda X: stats.weibull_min(3, scale=0.8)).fit(
        site[:500, None], rng().weibull(3, 500)
    )
    assert words(pooled).startswith("The times do not follow the model")
    assert "as long" not in words(pooled)
    check = checked(lambda X: stats.expon(), site[:, None], y**3)
    assert f"the times are {ratio:.3g} times as long as predicted" in words(check)


@pytest.mark.parametrize(("share", "factor"), [(0.2, 3), (0.2, 1 / 3), (0.7, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_the_rows_that_are_off_are_named(share, factor, seed):
    flag = 1 * (rng(seed).random(400) < share)
    y = rng(seed + 9).exponential(np.where(flag, factor, 1))
    row = first(checked(None, pd.DataFrame({"flag": flag}), y))
    assert (row["where"], row["ratio"]) == ("flag = 1", pytest.approx(y[flag == 1].mean()))


def test_sites_coded_as_numbers_are_named_alone():
    site = rng().integers(10, size=500)
    y = rng(1).exponential(np.where(site == 4, 2.5, 1))
    for column in (site, site.astype(str)):
        assert first(checked(None, column[:, None], y))["where"] == "x0 = 4"


def test_times_that_are_far_too_short_are_no_shape():
    y, site = rng().exponential(size=400), np.repeat(list("abcdefghij"), 40)
    row = first(checked(None, site[:, None], y * np.where(site == "c", 0.003, 1)))
    assert (row["kind"], row["where"]) == ("segment", "x0 = c")


@pytest.mark.slow
def test_no_failure_and_zeros_get_words_and_a_bound():
    y, site = rng().exponential(size=400), np.repeat(list("abcdefghij"), 40)
    check = checked(None, site[:, None], y, event=site != "c")
    bound = y[site == "c"].sum() / np.log(200)
    assert f"x0 = c, no row failed, so the residuals are at least {bound:.3g} times" in words(check)
    pyplot.close(plot.residuals(check))
    check = checked(lambda X: stats.weibull_min(1), site[:, None], y * (site != "c"))
    assert "x0 = c, every failure came at once, so failures are at least" in words(check)


def test_a_penalty_is_told_from_a_missing_term():
    X, y = linear()
    shrunk = words(checked(GammaRegressor(), X, y, FEW))
    assert "form passes" in shrunk
    assert "misses" not in shrunk
    assert "Next: weaken the penalty." in shrunk
    curved = words(checked(GammaRegressor(), X, y * np.exp(0.3 * X["x2"] ** 2), FEW))
    assert "form is at fault" in curved
    assert "a spline in x2." in curved


def test_a_slope_is_allowed_for_before_a_term_is_advised():
    X, y = linear(1000)
    check = checked(lambda X: stats.expon(scale=true_means(X) ** 0.4), X, y)
    assert "vary too little" in words(check)
    assert "misses" not in words(check)
    assert "Next" not in words(check)
    curved = y * np.exp(0.4 * X["x2"] ** 2)
    assert "a spline in x2" in words(
        checked(lambda X: stats.expon(0, true_means(X) ** 0.6), X, curved)
    )


def test_the_noise_of_a_fit_is_not_blamed_on_the_form():
    X, y = linear()
    check = checked(GLM.fit(*linear(15, 1)), X, y, {"refit": False})
    assert check.pvalue_ <= 0.05
    assert "form passes" in words(check)
    assert "Next: refit it to them." in words(check)


@pytest.mark.slow
def test_the_form_of_a_parametric_fitter_is_refitted_without_its_penalty():
    found = trial.plain(rng(), 200, 2, lambda X: np.exp(0.8 * X.x1**2), shape=1.5)
    options = {"cv": 2, "n_resamples": 19}
    model = WeibullAFTFitter(penalizer=0.01)
    check = checked(model, found.features, found.time, options, event=found.event)
    assert "form is at fault (p < 0.05, fitted on all rows with no penalty)" in words(check)
    assert "a spline in x1" in words(check)
    assert b"expgof._" not in (stored := pickle.dumps(check))
    assert list(pickle.loads(stored).calibration_at(9)) == list(check.calibration_at(9))


def test_trees_are_advised_only_a_column_that_they_lack():
    (X, y), site = linear(600), rng(5).choice(list("ab"), 600)
    model = HistGradientBoostingRegressor(loss="gamma", max_depth=1, max_iter=40)
    check = checked(model, X, y * np.where(site == "a", 3, 1), {"cv": 2}, by={"site": site})
    assert "Next: give the model site as a feature." in words(check)


def test_a_biased_model_is_not_simply_consistent():
    X, y = linear()
    model = TransformedTargetRegressor(LinearRegression(), func=np.log, inverse_func=np.exp)
    check = checked(model, X, y, FEW)
    assert check.pvalue_ > 0.05
    assert check.residuals_.mean() == pytest.approx(np.exp(np.euler_gamma), rel=0.2)
    assert f"biased: over all rows, the times are {check.residuals_.mean():.3g} times" in words(
        check
    )
    assert "biased" not in words(checked(GLM, X, y, FEW))


def test_a_wrong_level_is_given_as_a_factor():
    X, y = linear()
    check = checked(given, X, 2 * y)
    assert f"multiply the predictions by {np.mean(2 * y / true_means(X)):.3g}." in words(check)


def test_plots_show_a_shape_and_an_interaction():
    X, y = linear(4000)
    noise = y / true_means(X)
    figure = plot.residuals(
        checked(None, X.assign(x2=X["x2"] > 0), noise ** np.where(X["x2"] > 0, 0.5, 1))
    )
    ax = figure.axes[1]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x2", "Weibull shape of the residuals")
    # The standard error of a log shape is 0.78 over the root of 2,000.
    assert ax.lines[1].get_ydata() == pytest.approx([1, 2], rel=0.07)
    half = stats.norm.isf((1 - 0.95**0.5) / 2) * 0.78 / np.sqrt(2000)
    assert ax.patches[0].get_height() == pytest.approx(2 * half, rel=0.1)
    pyplot.close(figure)
    y = noise * np.exp(0.3 * X["x0"] * X["x1"])
    figure = plot.residuals(checked(None, X, y))
    ax = figure.axes[1]
    is_low = X.quantile(1 / 3) + 1e-9 > X
    assert (ax.get_xlabel(), ax.get_xticklabels()[0].get_text()) == (
        "x0 and x1",
        "x0 is low\nx1 is low",
    )
    assert ax.lines[1].get_ydata()[0] == pytest.approx(y[is_low["x0"] & is_low["x1"]].mean())
    assert list(ax.lines[1].get_ydata() > 1) == [True, False, False, True]
    pyplot.close(figure)


DAYS = [date(2024, 1, 1) + timedelta(k) for k in range(300)]


@pytest.mark.parametrize(
    ("column", "edge"),
    [
        (pd.Series(pd.to_datetime(DAYS)).dt.tz_localize("Asia/Tokyo"), "2024-08-27"),
        (pl.Series(DAYS).cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo"), "2024-08-27"),
        (pa.chunked_array([pa.array(DAYS, pa.date32())]), "2024-08-27"),
        (pd.Series(pd.period_range("2024-01-01", periods=300)), "2024-08-27"),
        (DAYS, "2024-08-27"),
        (pd.Series([Decimal(k) / 10 for k in range(300)]), "23.9"),
        (pl.Series([Decimal(k).scaleb(-1) for k in range(300)]), "23.9"),
        (pd.Series(pd.to_timedelta(2 * np.arange(300), "s")), "478"),
        ([pd.NA, *range(2, 600, 2)], "480"),
    ],
)
def test_any_kind_of_column(column, edge):
    y, X = rng().exponential(np.where(np.arange(300) < 240, 1, 8)), rng(1).normal(size=(300, 1))
    assert first(checked(None, X, y, by={"when": column}))["where"] == f"when > {edge}"
    if edge != "480":
        assert first(checked(None, X, y, order=column))["kind"] == "drift"


def test_missing_labels_of_pandas():
    X, y = linear(300)
    site = np.array(["a", "b", pd.NA] * 100, dtype=object)
    y = y * np.tile([1, 1, 4], 100)
    for column in (site, list(site), pd.Series(site, dtype="string")):
        assert first(checked(given, X, y, by={"site": column}))["where"] == "site is missing"


def test_a_long_text_cell_costs_no_memory():
    site, y, peaks = ["a", "b"] * 2500, rng().exponential(size=5000), []
    for cell in ("c", "c" * 2000):
        tracemalloc.start()
        ModelCheck(n_resamples=19).fit([[each] for each in [cell, *site[1:]]], y)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


class Spy(RegressorMixin, BaseEstimator):
    def fit(self, X, y):
        self.seen_, self.mean_ = X, y.mean()
        return self

    def predict(self, X):
        return np.full(len(X), self.mean_)


def test_groups_share_a_fold_when_cv_is_a_number():
    X, y = linear(200)
    X["unit"] = np.arange(200) % 20
    check = checked(Spy(), X, y, {"cv": 5}, groups=X["unit"].astype(str))
    assert [each.seen_["unit"].nunique() for each in check.estimator_] == [16] * 5
    assert "groups were not used" in words(checked(given, X, y, groups=X["unit"]))


def test_rounded_boosted_folds_are_the_same_in_any_order():
    X, y = linear(300)
    y, rows = np.ceil(20 * y), rng().permutation(300)
    model = HistGradientBoostingRegressor(loss="gamma", max_iter=5, early_stopping=True)
    one, other = (checked(model, X.iloc[r], y[r], {"cv": 2}) for r in (np.arange(300), rows))
    assert one.summary(True) == other.summary(True)
    assert one.residuals_[rows] == pytest.approx(other.residuals_)


def test_the_outcome_is_left_out_of_the_features():
    X, y = linear(200)
    check = checked(Spy(), X.assign(log_time=np.log(y)), y, {"cv": 2}, by={"months": y / 30})
    assert list(check.estimator_[0].seen_) == list(X)
    assert "among the features: log_time, months." in words(check)
    picks = make_pipeline(make_column_transformer(("passthrough", [1, 2])), GLM)
    check = checked(picks, pd.concat([pd.Series(y, name="y"), X], axis=1), y, {"cv": 2})
    assert check.pvalue_ > 0.01
    assert "the model still gets it" in words(check)


def test_progress(capsys):
    for progress in (False, True):
        checked(GLM, *linear(100), {"cv": 2, "progress": progress})
        shown = capsys.readouterr().err
        assert ("folds" in shown, "model check" in shown) == (progress, progress)
    with pytest.raises(ValueError, match="progress must be"):
        checked(GLM, *linear(100), {"progress": "yes"})
