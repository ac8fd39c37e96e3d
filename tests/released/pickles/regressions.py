"""Checks of regression models, under each option."""

import numpy as np
import pandas as pd
from programs import values

from pickles import plugins
from pickles.calls import Call

N = 120
ROWS = np.arange(N)
X = pd.DataFrame({"a": np.exp(-values(N, root=3)) - 0.5, "b": np.exp(-values(N, root=5))})
Y = np.exp(X["a"].to_numpy()) * values(N)
SITES = np.array(["north", "south", "east"])[ROWS % 3]
CENSORED, EVENT = np.minimum(Y, 2), Y < 2
OWN = Call("pickles.plugins.LogMean")
STEPS = Call("pickles.plugins.StepHazard")
COX, AFT = Call("lifelines.CoxPHFitter"), Call("lifelines.WeibullAFTFitter")
GAMMA = Call("sklearn.linear_model.GammaRegressor", alpha=0)
HELD_OUT = {"estimator": OWN.fit(X, Y), "refit": False}

#: The options, and the arguments of `fit` beyond X and Y.
SHARED = {
    "plain": ({"estimator": OWN}, {}),
    "array": ({"estimator": OWN, "test": "gini"}, {"X": X.to_numpy()}),
    "as given": (HELD_OUT, {}),
    "event": (HELD_OUT, {"y": CENSORED, "event": EVENT}),
    "rounded": (HELD_OUT, {"y": np.ceil(10 * Y) / 10}),
    "wrong shape": ({"estimator": OWN, "random_state": 3, "n_jobs": 1}, {"y": Y**0.4}),
    "scikit-learn": ({"estimator": GAMMA}, {}),
    "lifelines": ({"estimator": AFT}, {"y": CENSORED, "event": EVENT}),
}
CHECKS = {
    "residuals": ({}, {"y": values(N)}),
    "distribution": ({"estimator": plugins.distribution}, {}),
    "pairs": (HELD_OUT, {"y": np.rec.fromarrays([EVENT, CENSORED], names="event,time")}),
    "cv": ({"estimator": OWN, "cv": 3}, {}),
    "groups": ({"estimator": OWN, "cv": Call("pickles.plugins.ByGroup")}, {"groups": ROWS % 3}),
    "step hazard": ({"estimator": STEPS, "cv": 3}, {"event": ROWS % 5 > 0}),
    "by": (HELD_OUT, {"y": Y * 6 ** (SITES == "east"), "by": {"site": SITES}}),
    "text and missing": (HELD_OUT, {"X": X.assign(b=X["b"].where(ROWS % 7 > 0), site=SITES)}),
    "order": (HELD_OUT, {"y": Y * np.exp(ROWS / 40 - 1.5), "order": ROWS}),
    "dates": (HELD_OUT, {"y": Y * 5 ** (ROWS > 80), "order": np.datetime64("2024-01-01") + ROWS}),
    "step": ({"estimator": OWN}, {"y": Y * 8 ** (X["b"].to_numpy() > 0.7)}),
    "interaction": (HELD_OUT, {"y": Y * 3.0 ** np.sign(X["a"] * (X["b"] - 0.5)).to_numpy()}),
    "wrong level": (HELD_OUT, {"y": 2 * Y}),
    "scikit-learn, cv": ({"estimator": GAMMA, "cv": Call("sklearn.model_selection.KFold", 3)}, {}),
    "Cox, cv": ({"estimator": COX, "cv": 3}, {"y": CENSORED, "event": EVENT}),
    "Cox, as given": ({"estimator": Call("pickles.plugins.fitted_cox", X, Y), "refit": False}, {}),
    "scikit-survival, cv": (
        {"estimator": Call("sksurv.linear_model.CoxPHSurvivalAnalysis"), "cv": 3},
        {"y": CENSORED, "event": EVENT},
    ),
}  # fmt: skip


def cases():
    for name, table in {"ResidualTest": SHARED, "ModelCheck": SHARED | CHECKS}.items():
        yield "unfitted", Call(f"expgof.{name}", OWN)
        for label, (options, arguments) in table.items():
            check = Call(f"expgof.{name}", **options, n_resamples=39)
            yield label, check.fit(**{"X": X, "y": Y} | arguments)
    for metric in ("calibration_error", "pvalue"):
        yield metric, Call("expgof.make_residual_scorer", metric)
