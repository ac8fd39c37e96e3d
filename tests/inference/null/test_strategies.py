import pickle
import signal
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from support import ALL, exponential

import expgof
from expgof import (
    EppsPulleyTest,
    ExponentialityTest,
    GiniTest,
    KolmogorovSmirnovTest,
    MonteCarlo,
    NullStrategy,
    get_test,
)
from expgof._inference.null import monte_carlo
from expgof._utils.sampling import sorted_samples

X = exponential(40)


class Largest(ExponentialityTest):
    def compute_statistic(self, y):
        return y[:, -1]


def simulated(n=200, **options):
    monte_carlo._cache.clear()
    return KolmogorovSmirnovTest(null=MonteCarlo(**options)).null_distribution(n).values


@pytest.mark.parametrize("name", ALL)
def test_monte_carlo_agrees_with_auto(name):
    fitted = get_test(name, null=MonteCarlo(n_resamples=3999)).fit(X)
    expected = get_test(name).fit(X).pvalue_
    assert fitted.method_ == "monte_carlo"
    assert abs(fitted.pvalue_ - expected) <= 4 * fitted.pvalue_stderr_ + 1 / 4000


def test_pvalue_counts_as_scipy_does():
    test = GiniTest(null=MonteCarlo(n_resamples=99), alternative="greater").fit(X)
    values = test.null_distribution(40).values
    upper = (np.sum(values >= test.statistic_) + 1) / 100
    assert test.pvalue_ == upper
    assert test.set_params(alternative=None).fit(X).pvalue_ == min(2 * upper, 2 * (1.01 - upper), 1)
    assert test.null_distribution(40).sf(values[-1] * (1 + 1e-14)) == 0.02


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
def test_result_is_the_same_on_every_backend(backend):
    expected = simulated()
    with joblib.parallel_config(backend=backend):
        assert_array_equal(simulated(n_jobs=2), expected)


def test_seeds():
    assert_array_equal(simulated(9, random_state=5), simulated(9, random_state=5))
    assert not np.array_equal(simulated(9, random_state=None), simulated(9, random_state=None))
    for make in (np.random.default_rng, np.random.RandomState):
        assert_array_equal(simulated(9, random_state=make(1)), simulated(9, random_state=make(1)))
        shared = make(1)
        assert not np.array_equal(
            simulated(9, random_state=shared), simulated(9, random_state=shared)
        )


def test_default_stream_is_not_the_users():
    theirs = KolmogorovSmirnovTest().compute_statistic(
        sorted_samples(np.random.default_rng(0), 9999, 9)
    )
    assert len(np.intersect1d(simulated(9), theirs)) == 0


def test_cache_is_shared_keyed_by_parameters_and_bounded(monkeypatch):
    law = get_test("mrl", a=2).null_distribution(12)
    assert get_test("mrl", a=2, alternative="less").null_distribution(12) is law
    assert get_test("mrl", a=3).null_distribution(12) is not law
    monkeypatch.setattr(monte_carlo, "_MAX_CACHED_VALUES", 25_000)
    for n in range(3, 8):
        Largest().null_distribution(n)
    assert len(monte_carlo._cache) == 2


def test_memory_is_bounded():
    tracemalloc.start()
    simulated(5000, n_resamples=2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 2000 * 8 / 10


def test_progress_bar_shows_only_when_wanted(capsys):
    simulated()
    assert capsys.readouterr().err == ""
    simulated(progress=True)
    assert "kolmogorov_smirnov" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        {"n_resamples": 0},
        {"n_resamples": 9.5},
        {"n_jobs": 0},
        {"progress": "x"},
        {"random_state": -1},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        simulated(**options)


def test_auto_simulates_other_parameters_until_the_limit_is_good():
    assert get_test("mrl", a=2).fit(X).method_ == "monte_carlo"
    assert get_test("mrl", a=2).fit(exponential(50_000)).method_ == "asymptotic"
    assert get_test("lorenz", p=0.2).fit(X).method_ == "exact"
    assert get_test("mrl", a=1).fit(X).method_ == "tabulated"


def test_unserved_strategy_names_those_that_serve():
    with pytest.raises(ValueError, match="'auto', 'tabulated', 'monte_carlo'"):
        KolmogorovSmirnovTest(null="asymptotic").fit(X)


def test_users_strategy():
    class Wide(NullStrategy):
        def null_distribution(self, test, n):
            return stats.norm(0, 2)

    fitted = EppsPulleyTest(null=Wide()).fit(X)
    assert fitted.pvalue_ == pytest.approx(2 * stats.norm.sf(abs(fitted.statistic_) / 2))
    assert fitted.pvalue_stderr_ == 0
    assert fitted.critical_values() == pytest.approx((-3.92, 3.92), abs=1e-3)


def test_a_replaced_statistic_loses_the_old_laws():
    class Squared(GiniTest):
        def compute_statistic(self, y):
            return super().compute_statistic(y) ** 2

    assert Squared().fit(X).method_ == "monte_carlo"


def test_faulty_statistics_are_caught():
    class Undefined(ExponentialityTest):
        def compute_statistic(self, y):
            return np.log(y[:, -1] - 3)

    class Unreduced(ExponentialityTest):
        def compute_statistic(self, y):
            return y.max()

    with pytest.raises(ValueError, match="NaN"):
        Undefined().fit(X)
    with pytest.raises(ValueError, match="axis=1"):
        Unreduced().fit(X)


@pytest.mark.parametrize("null", ["exact", "monte_carlo", "asymptotic", "pearson"])
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_critical_values_agree_with_pvalues(null, alternative):
    fitted = GiniTest(null=null, alternative=alternative).fit(exponential(12, 400))
    lower, upper = fitted.critical_values(0.1)
    assert_array_equal(
        (fitted.statistic_ < lower) | (fitted.statistic_ > upper), fitted.pvalue_ <= 0.1
    )
    assert np.isinf([lower[0], upper[0]]).sum() == (alternative != "two-sided")
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).critical_values(0.1), (lower, upper))


@pytest.mark.slow
def test_fits_from_many_threads_agree_with_serial_ones():
    jobs = [
        (name, n, null) for name in ALL[5:15] for n in (8, 9) for null in ("auto", "monte_carlo")
    ] * 2

    def pvalue(job):
        return get_test(job[0], null=job[2]).fit(np.ceil(9 * X[: job[1]])).pvalue_

    monte_carlo._cache.clear()
    with ThreadPoolExecutor(8) as pool:
        threaded = list(pool.map(pvalue, jobs))
    monte_carlo._cache.clear()
    assert threaded == list(map(pvalue, jobs))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_interrupt_stops_a_simulation_that_would_take_an_hour(n_jobs):
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from expgof import GiniTest, MonteCarlo; print(flush=True);"
        f"GiniTest(null=MonteCarlo(3 * 10**7, n_jobs={n_jobs})).null_distribution(10_000)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["ks", "ad"])
@pytest.mark.parametrize("n", [3, 100, 1000])
def test_single_precision_does_not_move_pvalues(name, n):
    test = get_test(name)
    double, single = (
        test.compute_statistic(sorted_samples(np.random.default_rng(0), 999, n, single))
        for single in (False, True)
    )
    # A simulated value has to cross the observed one, and 9,999 lie about 3e-4 spreads apart.
    assert np.abs(single - double).mean() < 2e-5 * double.std()


def weight(y):
    return y


@dataclass(kw_only=True, repr=False, eq=False)
class Weighted(expgof.ExponentialityTest):
    function: object = None

    def compute_statistic(self, y):
        return self.function(y)[:, -1]


def test_a_redefined_function_gets_a_law_of_its_own(monkeypatch):
    x = exponential(30)
    first = Weighted(function=weight).fit(x).pvalue_
    monkeypatch.setattr(weight, "__code__", (lambda y: 9 * y).__code__)
    assert Weighted(function=weight).fit(x).pvalue_ == first
