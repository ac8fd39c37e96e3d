import numpy as np
import pytest
from joblib import parallel_config
from scipy import optimize
from support import assert_rate, exponential

from expgof import ExponentialityWarning, GiniTest, OmnibusTest, ParametricBootstrap


def weibull_residuals(x):
    logs = np.log(x) - np.log(x).mean()
    shape = optimize.brentq(lambda k: np.average(logs, weights=x**k) - 1 / k, 0.1, 10)
    return x**shape


def refit(rng):
    return weibull_residuals(rng.exponential(size=40))


def fitted(simulate, x=None, test=OmnibusTest, **settings):
    x = weibull_residuals(exponential(40)) if x is None else x
    return test(null=ParametricBootstrap(simulate, **settings)).fit(x)


@pytest.mark.slow
def test_size_after_a_fit_that_makes_the_plain_test_too_cautious():
    samples = [weibull_residuals(x) for x in exponential(100, 40)]
    pvalues = np.array(
        [fitted(refit, x, n_resamples=59, random_state=i).pvalue_ for i, x in enumerate(samples)]
    )
    assert_rate(pvalues <= 0.2, 0.2)
    assert np.mean(OmnibusTest().fit(np.transpose(samples)).pvalue_ <= 0.2) < 0.1


def test_it_stops_early_only_when_the_answer_is_plain():
    calls = []

    def counting(rng):
        calls.append(None)
        return rng.exponential(size=40)

    x = exponential(40, seed=2)
    result = fitted(counting, x, GiniTest)
    assert len(calls) < 150
    assert result.pvalue_ == pytest.approx(GiniTest().fit(x).pvalue_, abs=4 * result.pvalue_stderr_)
    result = fitted(counting, x**0.3, GiniTest, n_resamples=199)
    assert (result.pvalue_, result.pvalue_is_bound_) == (1 / 200, True)


@pytest.mark.slow
def test_sets_of_varying_size_with_censoring():
    def simulate(rng):
        x = rng.exponential(size=rng.integers(20, 400))
        return np.minimum(x, 2), x < 2

    x = exponential(100, seed=1) ** 1.15
    result = fitted(simulate, x, GiniTest)
    assert result.pvalue_ == pytest.approx(GiniTest().fit(x).pvalue_, abs=4 * result.pvalue_stderr_)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threading", "loky", "dask"])
def test_same_numbers_on_every_backend(backend):
    expected = fitted(refit).pvalue_
    if backend == "dask":
        distributed = pytest.importorskip("distributed")
        with distributed.Client(processes=False, dashboard_address=None), parallel_config("dask"):
            assert fitted(refit, n_jobs=2).pvalue_ == expected
    else:
        with parallel_config(backend):
            assert fitted(refit, n_jobs=2).pvalue_ == expected


@pytest.mark.parametrize(
    ("simulate", "message"),
    [
        (lambda rng: None, "must return"),
        (lambda rng: rng.exponential(), "must return"),
        (lambda rng: rng.exponential(size=(9, 3)), "must return"),
        (lambda rng: (rng.exponential(size=9), [1, 0]), "must return"),
        (lambda rng: rng.normal(size=40), "simulate returned.*Negative"),
        (lambda rng: exponential(40), "same data each time"),
        (lambda: None, "refits failed.*TypeError"),
        ("model", "must be a function"),
    ],
)
def test_a_faulty_simulate_is_named(simulate, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fitted(simulate)


def test_failed_refits_are_counted_and_too_many_are_an_error():
    def failing(share):
        def simulate(rng):
            if rng.random() < share:
                raise np.linalg.LinAlgError("singular")
            return rng.exponential(size=40)

        return simulate

    with pytest.warns(ExponentialityWarning, match=r"\d+ simulated refit.*singular"):
        fitted(failing(0.015), exponential(40) ** 0.3)
    with pytest.raises(ValueError, match="refits failed"):
        fitted(failing(0.3))


def test_progress_is_shown(capsys):
    fitted(refit, progress=True)
    assert "bootstrap" in capsys.readouterr().err
