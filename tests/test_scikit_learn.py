import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.linear_model import GammaRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator
from support import ALL, exponential, warnings_allowed

from expgof import (
    ExponentialitySuite,
    ExponentialityValidator,
    GiniTest,
    ModelCheck,
    MonteCarlo,
    ResidualTest,
    get_test,
)
from expgof.process import PoissonProcessMonitor

# The interface is inherited, so one test of each family stands for it.
ESTIMATORS = dict(
    {type(test).__module__: (test.name, test) for test in map(get_test, ALL)}.values()
)
ESTIMATORS |= {"suite": ExponentialitySuite(["gini"]), "monitor": PoissonProcessMonitor()}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("name", [*ESTIMATORS, "validator"])
def test_estimator_checks(name):
    expected = {"check_fit1d": "one sample may be 1-D"} if name in ESTIMATORS else None
    with warnings_allowed():
        results = check_estimator(
            ESTIMATORS.get(name, ExponentialityValidator()), expected_failed_checks=expected
        )
    assert sum(result["status"] == "passed" for result in results) >= 38


def test_nested_parameters_clone_and_pickle():
    test = GiniTest(null=MonteCarlo()).set_params(null__n_resamples=99)
    assert clone(test).get_params()["null__n_resamples"] == 99
    assert GiniTest().null == "auto"
    fitted = test.fit(np.floor(5 * exponential(40)))
    assert pickle.loads(pickle.dumps(fitted)).summary() == fitted.summary()


def test_event_and_entry_reach_a_test_through_a_pipeline():
    x = pd.DataFrame({"hours": 1 + exponential(50)})
    auxiliary = {"event": np.arange(50) % 3 > 0, "entry": np.ones(50)}
    expected = GiniTest().fit(x, **auxiliary).pvalue_
    prefixed = {f"ginitest__{key}": value for key, value in auxiliary.items()}
    assert (
        make_pipeline(FunctionTransformer(), GiniTest()).fit(x, **prefixed)[-1].pvalue_ == expected
    )
    with sklearn.config_context(enable_metadata_routing=True):
        steps = [ExponentialityValidator("gini"), GiniTest()]
        pipeline = make_pipeline(*(step.set_fit_request(event=True, entry=True) for step in steps))
        pipeline.fit(x, **auxiliary)
    assert pipeline[0].pvalues_ == pipeline[1].pvalue_ == expected


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("cls", [ResidualTest, ModelCheck])
def test_estimator_checks_around_a_model(cls):
    results = check_estimator(cls(GammaRegressor(), n_resamples=19))
    assert sum(result["status"] == "passed" for result in results) >= 38
