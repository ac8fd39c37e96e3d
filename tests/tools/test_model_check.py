"""ModelCheck finds a planted cause, names it once, and holds its level."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from lifelines import CoxPHFitter, WeibullAFTFitter
from matplotlib import pyplot
from scipy import stats
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import GammaRegressor
from sklearn.model_selection import GridSearchCV, GroupKFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

from expgof import (
    ExponentialityWarning,
    ModelCheck,
    OmnibusTest,
    make_residual_scorer,
    plot,
)

GLM = GammaRegressor(alpha=0)


def mean(X):
    return np.exp(0.5 * X[:, 0] - 0.3 * X[:, 1])


def given(X):
    return stats.expon(scale=mean(X))


def sample(n=1500, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 4))
    return X, mean(X) * rng.exponential(size=n), rng


def checked(estimator, X, y, cv=None, **arguments):
    return ModelCheck(estimator, cv=cv, n_resamples=99).fit(X, y, **arguments)


def strong(check):
    return [(r["features"], r["kind"]) for r in check.findings_ if r["pvalue"] <= 0.01]


@pytest.mark.parametrize(
    ("factor", "features"),
    [
        (lambda X: np.exp(0.3 * X[:, 2] ** 2), ("x2",)),
        (lambda X: np.where(X[:, 3] > 1.28, 3, 1), ("x3",)),
        (lambda X: np.exp(0.4 * X[:, 0] * X[:, 2]), ("x0", "x2")),
    ],
)
def test_one_cause_is_named_once(factor, features):
    X, y, _ = sample()
    assert [each for each, _ in strong(checked(GLM, X, y * factor(X)))] == [features]


def test_a_shape_that_varies():
    X, y, _ = sample()
    assert strong(checked(None, X, (y / mean(X)) ** np.exp(0.25 * X[:, 3])))[0] == (
        ("x3",),
        "shape",
    )


@pytest.mark.parametrize("frame_type", [pd.DataFrame, pl.DataFrame, pa.table])
def test_categories_missing_values_and_useless_columns(frame_type):
    rng, n = np.random.default_rng(1), 900
    site = rng.choice(np.array(["<b>north", "south", None]), n).tolist()
    load = [None if u < 0.2 else u for u in rng.random(n).tolist()]
    useless = {"one": [1] * n, "row": list(range(n)), "id": [f"k{i}" for i in range(n)]}
    factor = np.where(np.equal(site, "<b>north"), 3, 1) * np.where(np.equal(load, None), 0.4, 1)
    check = checked(
        None, frame_type({"site": site, "load": load} | useless), factor * rng.exponential(size=n)
    )
    assert list(check.findings_["where"][:2]) == ["site = <b>north", "load is missing"]
    assert (
        check.findings_["low"][0]
        < factor[np.equal(site, "<b>north")].mean()
        < check.findings_["high"][0]
    )
    assert "one, row, id" in " ".join(check.summary().split())
    assert "<b>north" not in check._repr_html_()


def test_columns_that_the_model_lacks_drift_and_dependence():
    X, y, rng = sample()
    shift, days = rng.choice(["day", "night"], len(y)), rng.permutation(len(y))
    assert strong(checked(given, X, y * (1 + (shift == "day")), by={"shift": shift}))[0][0] == (
        "shift",
    )
    dates = np.datetime64("2020-01-01") + days
    assert strong(checked(given, X, y * np.exp(days / 1500 - 0.5), order=dates))[0] == (
        ("order",),
        "drift",
    )
    noise = rng.normal(size=len(y) + 1)
    linked = -stats.norm.logsf((noise[1:] + noise[:-1]) / np.sqrt(2))
    assert strong(checked(None, X, linked[days], order=days))[0] == ((), "dependence")


def test_an_error_in_all_rows_is_not_blamed_on_a_feature():
    X, y, _ = sample()
    check = checked(given, X, 2 * y)
    assert strong(check) == [((), "level")]
    [row] = check.findings_
    exact = 4 * np.sum(y / mean(X)) / stats.chi2.ppf([0.975, 0.025], 2 * len(y))
    assert row["ratio"] == pytest.approx(2 * np.mean(y / mean(X)))
    # The estimated dispersion, of standard error 0.05, may widen the interval.
    assert 1 - 1e-9 <= (row["high"] - row["low"]) / np.ptp(exact) < np.sqrt(1.2)
    low, high = check.calibration_error_interval()
    assert low < 0.25 < high
    assert check.calibration_error_ == pytest.approx(
        stats.kstest(2 * y / mean(X), "expon").statistic
    )


def test_held_out_numbers_agree_with_other_routes():
    X, y, _ = sample()
    check = checked(given, X, y)
    assert check.marginal_pvalue_ == pytest.approx(OmnibusTest(rate=1).fit(y / mean(X)).pvalue_)
    regression = GammaRegressor(alpha=0, tol=1e-10).fit(np.log(mean(X))[:, None], y)
    assert check.calibration_slope_ == pytest.approx(regression.coef_[0], rel=1e-4)


def test_overfitting_is_told_from_a_missing_term():
    X, y, _ = sample(600)
    check = checked(HistGradientBoostingRegressor(loss="gamma", max_iter=60), X, y, cv=3)
    assert check.calibration_slope_ < 0.8
    assert "regularise" in check.summary()


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [CoxPHFitter(), make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis())]
)
def test_cox_models_out_of_fold(model):
    X, y, rng = sample(900)
    y, limit = np.sqrt(y * np.exp(0.5 * X[:, 2] ** 2)), rng.exponential(3, len(y))
    pairs = Surv.from_arrays(y <= limit, np.minimum(y, limit))
    assert strong(checked(model, X, pairs, cv=3))[0][0] == ("x2",)
    assert strong(checked(model, X, pairs))[0][0] == ("x2",)


@pytest.mark.slow
def test_a_parametric_fitter_is_refitted_under_censoring():
    X, y, rng = sample(400)
    y, limit = y * np.exp(0.6 * X[:, 2] ** 2), rng.exponential(6, len(y))
    check = ModelCheck(WeibullAFTFitter(), n_resamples=39)
    assert check.fit(X, np.minimum(y, limit), event=y <= limit).findings_["features"][0] == ("x2",)


def test_any_splitter():
    X, y, _ = sample(400)
    assert np.isnan(checked(GLM, X, y, cv=TimeSeriesSplit(3)).residuals_).sum() == 100
    assert len(checked(GLM, X, y, cv=GroupKFold(4), groups=np.arange(400) % 8).estimator_) == 4


@pytest.mark.parametrize(
    ("record", "word"), [(np.floor, "down"), (np.ceil, "up"), (np.rint, "to the nearest")]
)
def test_the_rounding_convention_is_found(record, word):
    X, y, _ = sample(6000)
    check = checked(lambda X: stats.expon(scale=10 * mean(X)), X, record(10 * y))
    assert f"rounded {word}," in " ".join(check.summary().split())
    # Rounding moves each residual by about 0.03, so 4 standard errors of their mean are 0.003.
    assert check.residuals_.mean() == pytest.approx(np.mean(y / mean(X)), abs=0.003)


def test_coarse_times_get_a_warning():
    X, y, _ = sample(300)
    with pytest.warns(ExponentialityWarning, match="tenth of the mean"):
        checked(given, X, np.ceil(y))


@pytest.mark.slow
def test_held_out_pvalues_are_uniform():
    pvalues = [
        ModelCheck(given, n_resamples=39, random_state=seed).fit(*sample(80, seed)[:2]).pvalue_
        for seed in range(400)
    ]
    for level in (0.05, 0.5):
        assert (
            stats.binomtest(int(np.sum(np.less_equal(pvalues, level))), 400, level).pvalue > 0.001
        )


@pytest.mark.parametrize(
    ("estimator", "arguments", "error", "message"),
    [
        (lambda X: mean(X), {}, TypeError, "frozen continuous"),
        (lambda X: stats.expon(scale=X[:, 0]), {}, ValueError, "define no distribution"),
        (lambda X: stats.expon(scale=X[:, :1] ** 2), {}, ValueError, "one value for each"),
        (given, {"by": np.arange(5.0)}, ValueError, "by has 5 rows"),
        (given, {"order": ["a"] * 50}, ValueError, "numbers or dates"),
        (given, {"event": np.arange(50) < 5}, ValueError, "at least 10"),
        (given, {"cv": 3}, ValueError, "can be fitted"),
        (GLM, {"event": np.arange(50) < 45}, ValueError, "would take as failures"),
    ],
)
def test_bad_input(estimator, arguments, error, message):
    with pytest.raises(error, match=message):
        checked(estimator, *sample(50)[:2], **arguments)


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["calibration_error", "pvalue"])
def test_the_scorer_prefers_the_model_that_is_not_shrunk(metric):
    X, y, _ = sample(3000)
    search = GridSearchCV(GLM, {"alpha": [100, 0]}, scoring=make_residual_scorer(metric), cv=2)
    stored = pickle.dumps(search.fit(X, y * mean(X) ** 2))
    assert pickle.loads(stored).best_params_ == {"alpha": 0}
    assert b"expgof._" not in stored


def test_a_stored_check_is_drawn_with_its_finding():
    X, y, _ = sample()
    check = checked(None, X, y / mean(X) * np.where(X[:, 3] > 1.28, 3, 1))
    stored = pickle.dumps(check)
    assert b"expgof._" not in stored
    figure = plot.residuals(pickle.loads(stored))
    [marked] = [line for line in figure.axes[1].lines if line.get_label() == "finding"]
    assert figure.axes[1].get_xlabel() == "x3"
    assert marked.get_ydata().min() > 2
    pyplot.close(figure)
