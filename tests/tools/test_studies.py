import os
from functools import partial

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from support import assert_rate, exponential

from expgof import (
    ExponentialityWarning,
    GiniTest,
    MonteCarlo,
    get_test,
    power_study,
    threshold_scan,
)


def catalogue(seed, n=6000):
    rng = np.random.default_rng(seed)
    magnitudes = -0.55 + rng.exponential(1 / np.log(10), n)
    return magnitudes[(magnitudes > -0.05) | (rng.random(n) < 0.3)]


@pytest.mark.slow
def test_scan_finds_the_cut_off_on_a_grid():
    found = [threshold_scan(catalogue(seed).round(1), test="ad").threshold for seed in range(8)]
    assert min(value for value in found if value is not None) == 0
    # It misses when the test rejects there (5%), or clearly higher up (at most 2.5%).
    assert_rate([value != 0 for value in found], 0.075, at_most=True)


def test_scan_rows_equal_direct_fits():
    x = catalogue(0)
    scan = threshold_scan(x, [0.5, -0.3, 9], test="gini")
    direct = GiniTest(loc=0.5).fit(x[x > 0.5])
    assert (scan.pvalues[1], scan.rates[1]) == pytest.approx((direct.pvalue_, direct.rate_))
    assert_array_equal(scan.counts, [np.sum(x > -0.3), direct.n_samples_, 0])
    assert "fewer than 30" in str(scan)
    assert list(scan.to_frame()["threshold"]) == [-0.3, 0.5, 9]
    assert abs(threshold_scan(x).threshold + 0.05) < 0.1


def test_scan_between_grid_points_starts_at_the_next():
    scan = threshold_scan(catalogue(1).round(1), [0.25, 0.3])
    assert scan.pvalues[0] == scan.pvalues[1]
    assert scan.resolution == pytest.approx(0.1)


def test_scan_may_find_nothing():
    scan = threshold_scan(np.random.default_rng(0).random(5000), min_count=200)
    assert scan.threshold is None
    assert "none of these" in str(scan)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": exponential(10)}, "min_count"),
        ({"x": exponential(50, 2)}, "one sample"),
        ({"thresholds": [np.nan]}, "NaN"),
        ({"test": GiniTest(loc=1)}, "loc"),
    ],
)
def test_scan_refuses_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        threshold_scan(**{"x": exponential(100)} | arguments)


def test_power_matches_a_known_value():
    # Spacings twice as long in the first half scale Gnedenko's F statistic by 2.
    def sampler(rng, size):
        spacings = rng.exponential(np.repeat([2.0, 1.0], 10), size)
        return np.cumsum(spacings / np.arange(20, 0, -1), axis=1)

    test = get_test("gnedenko", alternative="greater")
    [row] = power_study(test, {"two rates": sampler}, 20)
    expected = stats.f(20, 20).sf(stats.f(20, 20).isf(0.05) / 2)
    assert abs(row["power"] - expected) < 4 * row["stderr"]
    assert row["stderr"] == pytest.approx((expected * (1 - expected) / 10_000) ** 0.5, rel=0.02)


def test_tests_share_samples_and_workers_change_nothing():
    study = partial(
        power_study, alternatives=[stats.expon(), stats.gamma(2)], n=[10, 30], n_repeats=500
    )
    table = study(["ks", "gini"], n_jobs=2).to_frame()
    assert list(table["alternative"].unique()) == ["expon()", "gamma(2)"]
    assert_array_equal(table["power"][1::2], study("gini")["power"])


def test_study_reports_what_it_cannot_test():
    with pytest.raises(ValueError, match=r"norm.*Negative"):
        power_study("ks", stats.norm(), 10, n_repeats=10)
    with pytest.raises(ValueError, match="shape"):
        power_study("ks", lambda rng, size: rng.random(5), 10)
    with pytest.warns(ExponentialityWarning, match="undefined on 10 samples"):
        power_study("shapiro", lambda rng, size: np.ones(size), 10, n_repeats=10)


@pytest.mark.slow
def test_a_dask_cluster_does_the_work_and_gives_the_local_numbers(tmp_path):
    distributed = pytest.importorskip("distributed")

    def sampler(rng, size):
        (tmp_path / str(os.getpid())).touch()
        return rng.weibull(1.2, size)

    class Traced(GiniTest):
        def compute_statistic(self, y):
            (tmp_path / f"{os.getpid()}-simulated").touch()
            return super().compute_statistic(y)

    def work():
        null = MonteCarlo(20_000, random_state=np.random.default_rng(0))
        powers = power_study(["ks", "gini"], sampler, [20, 30, 40], n_repeats=300)["power"]
        return [*powers, *Traced(null=null).null_distribution(100).values]

    with (
        distributed.LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        remote = work()
        workers = set(map(str, client.run(os.getpid).values()))
    traces = [path.name.partition("-") for path in tmp_path.iterdir()]
    assert {kind for _, _, kind in traces} == {"", "simulated"}
    assert {pid for pid, _, _ in traces} <= workers
    assert remote == work()
