import pickle

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from lifelines import CoxPHFitter, LogNormalAFTFitter, WeibullAFTFitter
from lifelines import GeneralizedGammaRegressionFitter as GeneralizedGamma
from sklearn import config_context
from sklearn.cluster import KMeans
from sklearn.ensemble import IsolationForest, RandomForestRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import GammaRegressor, LinearRegression
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.tree import DecisionTreeRegressor
from support import assert_rate, assert_uniform, exponential, warnings_allowed

from expgof import ExponentialityWarning, OmnibusTest, ResidualTest
from expgof._tools.models import MeanModel
from expgof._tools.survival_models import SurvivalModel

GLM = GammaRegressor(alpha=0)


def regression(n, p, seed=0, power=1.0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, np.exp(0.5 * X[:, 0]) * rng.exponential(size=n) ** power


@pytest.mark.slow
def test_size_where_the_plain_test_rejects_far_too_often():
    fits = [
        ResidualTest(GLM, n_resamples=9, random_state=i).fit(*regression(40, 12, i))
        for i in range(300)
    ]
    assert_uniform([fit.pvalue_ for fit in fits], mean=0.55)  # They are 0.1, 0.2, ..., 1.
    assert np.mean([OmnibusTest().fit(fit.residuals_).pvalue_ <= 0.1 for fit in fits]) > 0.3


def test_a_pipeline_is_cloned_and_a_wrong_law_is_rejected():
    X, y = regression(200, 3, power=0.6)
    pipeline = make_pipeline(StandardScaler(), GLM)
    fitted = ResidualTest(pipeline, "gini", n_resamples=99).fit(X, y)
    assert (fitted.pvalue_, fitted.n_refits_, fitted.pvalue_is_bound_) == (0.01, 99, True)
    assert fitted.residuals_ == pytest.approx(y / fitted.estimator_.predict(X))
    assert not hasattr(pipeline[-1], "coef_")
    assert pickle.loads(pickle.dumps(fitted)).summary() == fitted.summary()


def test_held_out_data_test_the_rate_too():
    model, (X, y) = GLM.fit(*regression(20_000, 2)), regression(300, 2, seed=1)
    fitted = ResidualTest(model, refit=False).fit(X, y)
    assert fitted.pvalue_ == pytest.approx(OmnibusTest(rate=1).fit(y / model.predict(X)).pvalue_)
    assert fitted.fit(X, 1.5 * y).pvalue_ < 1e-4


def test_overfitting_is_warned_of():
    X, y = regression(300, 3)
    ResidualTest(DecisionTreeRegressor(min_samples_leaf=60), n_resamples=49).fit(X, y)
    with pytest.warns(ExponentialityWarning, match="overfits.*refit=False"):
        ResidualTest(DecisionTreeRegressor(min_samples_leaf=10), n_resamples=49).fit(X, y)


@pytest.mark.slow
def test_an_unseeded_estimator_gives_the_same_numbers_on_processes():
    test = ResidualTest(RandomForestRegressor(3, min_samples_leaf=30), n_resamples=30)
    expected = test.fit(*regression(150, 2)).pvalue_
    with parallel_config("loky", n_jobs=2):
        assert test.fit(*regression(150, 2)).pvalue_ == expected


def test_coarse_times_are_warned_of():
    X, y = regression(200, 2)
    with pytest.warns(ExponentialityWarning, match="tenth of the mean"):
        ResidualTest(GLM, n_resamples=9).fit(X, np.ceil(5 * y))


def test_bad_input():
    X, y = regression(60, 1)
    shuffled = pd.Series(y)[::-1]
    for estimator, arguments, extra, message in [
        (LinearRegression(), (X, y * np.exp(2 * X[:, 0])), {}, "not positive and finite"),
        (GLM, (X, y), {"event": y < 2}, "lifelines"),
        (GLM, (X, y[1:]), {}, "one time for each"),
        (GLM, (X, -y), {}, "negative"),
        (GLM, (pd.DataFrame(X), shuffled), {}, "another order"),
        (CoxPHFitter(), (X, y), {}, "ParametricBootstrap"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            ResidualTest(estimator).fit(*arguments, **extra)


def survival(n):
    X, y = regression(n, 2, power=0.5)
    limit = 3 * exponential(n, seed=5)
    return X, np.minimum(y, limit), y <= limit


@pytest.mark.slow
def test_cox_snell_residuals_of_lifelines():
    X, y, event = survival(120)
    with warnings_allowed():
        fitted = ResidualTest(WeibullAFTFitter(), n_resamples=9).fit(X, y, event=event)
    p = fitted.estimator_.params_
    scale = np.exp(p["lambda_", "Intercept"] + X @ p["lambda_"][["x0", "x1"]])
    assert fitted.residuals_ == pytest.approx((y / scale) ** np.exp(p["rho_", "Intercept"]))
    assert fitted.test_.n_censored_ == np.sum(~event)


@pytest.mark.parametrize("fitter", [WeibullAFTFitter(), LogNormalAFTFitter()])
def test_simulated_survival_data_follow_the_model_and_the_censoring(fitter):
    X, y, event = survival(1500)
    model = SurvivalModel(fitter, X)
    fitted = model.fit(y, event)
    simulate, rng = model.simulator(fitted, y, event), np.random.default_rng(0)
    assert_rate(model.residuals(fitted, simulate._lifetimes(rng)) > 1, np.exp(-1))
    limits = simulate._censoring.draw(rng)
    assert (limits >= y).all()
    assert_rate(limits > 1.5, np.exp(-0.5))


def study(n=150):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a b": rng.normal(size=n), "g": rng.choice(list("xyz"), n)})
    frame["a"], frame["w"], frame["from"] = rng.normal(size=n), *rng.uniform(0.5, 2, (2, n))
    frame["t"] = frame["from"] + np.exp(1 + frame["a"] / 2) * rng.exponential(size=n)
    return frame


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("fitter", "arguments"),
    [
        (WeibullAFTFitter, {"formula": "I(a**2) + C(g) + `a b`:a", "ancillary": "a"}),
        (WeibullAFTFitter, {"formula": "a", "entry_col": "from", "weights_col": "w"}),
        (GeneralizedGamma, {"regressors": {"mu_": "a", "sigma_": "1", "lambda_": "1"}}),
    ],
)
def test_a_fitted_lifelines_model_is_refitted_as_it_was(fitter, arguments):
    frame = study()
    own = fitter().fit(frame, "t", **arguments)
    refitted = ResidualTest(own, n_resamples=1).fit(frame, frame["t"]).estimator_
    assert refitted.params_.to_dict() == pytest.approx(own.params_.to_dict(), abs=1e-3)


@pytest.mark.filterwarnings("ignore")
def test_the_generalised_gamma_gets_an_intercept():
    frame = study()
    fitted = SurvivalModel(GeneralizedGamma(), frame[["a"]]).fit(frame["t"].to_numpy(), None)
    assert fitted.params_["mu_", "Intercept"] > 1


def test_late_entry_counts_in_residuals_and_in_simulations():
    frame = study(1000)
    y = frame["t"].to_numpy()
    own = WeibullAFTFitter().fit(frame, "t", formula="a", entry_col="from")
    model, p = SurvivalModel(own, frame, frame["from"].to_numpy()), own.params_
    scale = np.exp(p["lambda_", "Intercept"] + p["lambda_", "a"] * frame["a"])
    hazards = (frame[["t", "from"]].to_numpy().T / scale.to_numpy()) ** np.exp(p["rho_"].item())
    assert model.residuals(own, y) == pytest.approx(hazards[0] - hazards[1])
    drawn = model.simulator(own, y, None)._lifetimes(np.random.default_rng(0))
    assert_rate(model.residuals(own, drawn) > 1, np.exp(-1))


def test_a_frozen_estimator_is_tested_as_given():
    model, (X, y) = GLM.fit(*regression(2000, 2)), regression(100, 2, seed=1)
    frozen = ResidualTest(FrozenEstimator(model)).fit(X, y)
    assert (frozen.n_refits_, "as given" in frozen.summary()) == (0, True)
    assert frozen.pvalue_ == ResidualTest(model, refit=False).fit(X, y).pvalue_


@pytest.mark.parametrize("estimator", [KMeans(2), IsolationForest(), GaussianMixture()])
def test_only_regressors_are_accepted(estimator):
    with pytest.raises(TypeError, match="regressor"):
        ResidualTest(estimator).fit(*regression(30, 1))


def test_a_shuffled_splitter_is_seeded():
    search = GridSearchCV(GLM, {"alpha": [0, 1]}, cv=KFold(2, shuffle=True))
    X, y = regression(40, 2)
    first, second = (MeanModel(search, X, 0).fit(y, None).best_score_ for _ in range(2))
    assert (first, search.cv.random_state) == (second, None)


def test_workers_keep_the_configuration_and_x_is_left_alone():
    X, y = regression(60, 2)
    frame = pd.DataFrame(3 + X, columns=["a", "b"])
    pick = FunctionTransformer(lambda table: table[["a"]])
    pipeline = make_pipeline(StandardScaler(copy=False), pick, GLM)
    with config_context(transform_output="pandas"):
        assert ResidualTest(pipeline, n_resamples=9, n_jobs=2).fit(frame, y).n_failed_refits_ == 0
    shifted = 3 + X
    ResidualTest(make_pipeline(StandardScaler(copy=False), GLM), n_resamples=5).fit(shifted, y)
    assert (shifted == 3 + X).all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["category", "braces", "integers"])
def test_odd_covariates_are_refitted_as_they_were(kind):
    frame = study()[["a", "w", "t"]].assign(dose=pd.Categorical(np.arange(150) % 3))
    formula = "{a + w} + {a**2}" if kind == "braces" else None
    frame = (
        frame.rename(columns={"a": 0, "w": 1, "dose": 2, "t": 3}) if kind == "integers" else frame
    )
    y = frame.iloc[:, 2]
    own = WeibullAFTFitter().fit(frame, y.name, formula=formula)
    refitted = SurvivalModel(own, frame).fit(y.to_numpy(), None)
    assert refitted.params_.to_dict() == pytest.approx(own.params_.to_dict(), abs=1e-3)
