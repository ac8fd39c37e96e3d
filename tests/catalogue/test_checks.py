import subprocess
import sys
from dataclasses import dataclass
from itertools import count

import numpy as np
import pytest
from hypothesis import given
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from support import ALL

from expgof import ExponentialityTest, GiniTest, MeanResidualLifeTest, NullStrategy
from expgof.testing import (
    assert_scale_invariant,
    check_exponentiality_test,
    parametrize_with_checks,
    strategies,
)


@pytest.mark.slow
@parametrize_with_checks([*ALL, MeanResidualLifeTest(a="auto")])
def test_every_test_passes_the_checks(test, check):
    check(test)


class Root(ExponentialityTest):
    default_alternative = "two-sided"

    def compute_statistic(self, y):
        return np.sqrt(y).mean(axis=1)


class UsesTheScale(Root):
    def statistic(self, X):
        return np.sqrt(X).mean()


class Overflows(Root):
    def statistic(self, X):
        with np.errstate(all="ignore"):
            return np.mean(X**2) / np.mean(X) ** 2


class UsesTheOrder(Root):
    def statistic(self, X):
        return X[0] / np.mean(X)


class MixesRows(Root):
    def compute_statistic(self, y):
        return y[:, -1] / y.std()


class Drifts(Root):
    calls = count()

    def compute_statistic(self, y):
        return y[:, -1] + 1e-3 * next(self.calls)


class IsUndefined(Root):
    def compute_statistic(self, y):
        return np.log(y - 1).mean(axis=1)


class RefusesTies(Root):
    def compute_statistic(self, y):
        return np.array([y.shape[1] / float(np.diff(row).min()) for row in y])


@dataclass(kw_only=True, repr=False, eq=False)
class AltersItsParameter(Root):
    power: float = 0.25

    def __post_init__(self):
        self.power = 2 * self.power


class HoldsAFunction(Root):
    def fit(self, X, y=None):
        super().fit(X).function_ = lambda: None
        return self


class WrongExactDistribution(GiniTest):
    def exact_law(self, n):
        return super().exact_law(n + n // 2)


class WrongLimit(Root):
    def asymptotic_law(self, n):
        return stats.norm(np.pi**0.5 / 2, (1 - np.pi / 4) ** 0.5 / n**0.5)  # As if of known mean.


class LargerSample(NullStrategy):
    def null_distribution(self, test, n):
        return test.exact_law(n + n // 2)


@pytest.mark.parametrize(
    ("test", "message"),
    [
        (UsesTheScale, r"check_scale_invariance.*Example: x=\["),
        (Overflows, "check_scale_invariance"),
        (UsesTheOrder, "check_order_invariance"),
        (MixesRows, "check_independent_rows"),
        (Drifts, "check_repeatability: A second call"),
        (IsUndefined, "check_repeatability.* is nan"),
        (RefusesTies, "check_ties"),
        (AltersItsParameter, "check_"),
        (HoldsAFunction, "check_cloning_and_pickling"),
        (WrongExactDistribution, "check_exact_distribution"),
        (WrongLimit, "check_limit_distribution"),
        (GiniTest(null=LargerSample()), "check_level"),
    ],
)
def test_a_faulty_plugin_fails_the_check_of_its_fault(test, message):
    with pytest.raises(AssertionError, match=message):
        check_exponentiality_test(test)


def test_scale_invariance_of_functions_and_pipelines():
    assert_scale_invariant(make_pipeline(FunctionTransformer(np.sqrt), GiniTest()))
    for faulty in (np.std, make_pipeline(FunctionTransformer(np.log1p), GiniTest())):
        with pytest.raises(AssertionError, match="Scale invariance fails"):
            assert_scale_invariant(faulty)


@given(strategies.censored_samples(), strategies.logs(), strategies.scales())
def test_strategies_draw_what_the_library_takes(censored, log, scale):
    times, event = censored
    fitted = GiniTest(resolution=None).fit(scale * times, event=event)
    assert fitted.n_censored_ == np.sum(~event) > 0
    assert 10 <= log.n_events <= 50


@pytest.mark.slow
def test_the_missing_extra_is_named():
    program = "import sys; sys.modules['hypothesis'] = None; import expgof.testing"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "expgof[testing]" in run.stderr
