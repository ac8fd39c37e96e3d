import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_rate, exponential

import expgof
from expgof import ExponentialityValidator, ExponentialityWarning, datasets, process
from expgof.process import PoissonProcessTest, rescale, rescale_binned

CLASSICAL = [getattr(process, name) for name in process.__all__ if name.endswith("Test")]
CLASSICAL = [cls for cls in CLASSICAL if cls not in (PoissonProcessTest, process.DispersionTest)]
# From the NIST/SEMATECH e-Handbook, Kvaloy & Lindqvist (2020), and AMSAA report 138.
NIST = [5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478]
LHD = np.array(
    "16 39 71 95 98 110 114 226 294 344 555 599 757 822 963 1077 1167 1202 1257 1317 1345 1372 "  # noqa: SIM905
    "1402 1536 1625 1643 1675 1726 1736 1772 1796 1799 1814 1868 1894 1970".split(),
    dtype=int,
)
AMSAA = [
    [4.3, 4.4, 10.2, 23.5, 23.8, 26.4, 74, 77.1, 92.1, 197.2],
    [0.1, 5.6, 18.6, 19.5, 24.2, 26.7, 45.1, 45.8, 75.7, 79.7, 98.6, 120.1, 161.8, 180.6, 190.8],
    [8.4, 32.5, 44.7, 48.4, 50.6, 73.6, 98.7, 112.2, 129.8, 136, 195.8],
]


@pytest.mark.parametrize(
    ("cls", "nist", "lhd", "pooled"),
    [
        (process.LaplaceTest, -1.326949183, 0.6050630821, -3.012036354),
        (process.MilHandbookTest, 37.22808148, 80.50287024, 117.0091957),
        (process.LewisRobinsonTest, -1.201139875, 0.6811330229, None),
        (process.AndersonDarlingTrendTest, 2.155077194, 1.6220519, None),
        (process.ConditionalUniformTest, 0.2833333333, 0.1458333333, None),
        (process.ReverseArrangementsTest, 33, 301, None),
    ],
)
def test_reference_values(cls, nist, lhd, pooled):
    assert cls().fit_times(NIST, start=0, end=1500).statistic_ == pytest.approx(nist)
    assert cls().fit_times(LHD[::-1], start=0, end=2000).statistic_ == pytest.approx(lhd)
    systems = np.repeat(list("abc"), list(map(len, AMSAA)))
    fitted = cls().fit_times(np.concatenate(AMSAA), start=0, end=200, strata=systems)
    assert pooled is None or fitted.statistic_ == pytest.approx(pooled)


def test_exact_pvalues():
    fitted = process.MilHandbookTest().fit_times(NIST, start=0, end=1500)
    assert fitted.pvalue_ == pytest.approx(0.02197, abs=1e-5)
    gaps = exponential(30)
    assert process.ReverseArrangementsTest().fit(gaps).pvalue_ == pytest.approx(
        stats.kendalltau(range(30), gaps, method="exact").pvalue
    )
    # Two uniform values sum to less than s with chance s^2 / 2.
    assert process.LaplaceTest().fit_times([0.11, 0.237], start=0, end=1).pvalue_ == pytest.approx(
        0.347**2, rel=1e-4
    )


def test_laplace_weights_systems_by_their_ends():
    times, ends = np.array([1.1, 2.3, 7.9, 0.4, 30.2]), {"a": 10, "b": 50}
    expected = (times.sum() - 3 * 5 - 2 * 25) / np.sqrt((3 * 100 + 2 * 2500) / 12)
    fitted = process.LaplaceTest().fit_times(times, start=0, end=ends, strata=list("aaabb"))
    assert fitted.statistic_ == pytest.approx(expected)


def test_the_coal_story():
    change = process.ChangePointTest().fit(datasets.load_coal())
    assert (change.statistic_, change.change_point_) == (pytest.approx(71.21945), 124)
    fitted = PoissonProcessTest().fit_times(datasets.load_coal_dates())
    summary = " ".join(pickle.loads(pickle.dumps(fitted)).summary().split())
    assert "The rate fell once, at 1890.19, from 3.18 to 0.92." in summary


@pytest.mark.slow
@pytest.mark.parametrize("cls", [*CLASSICAL, PoissonProcessTest])
@pytest.mark.parametrize("design", ["plain", "end", "strata", "stamps"])
def test_size(cls, design):
    n, count = (30, 400) if design != "stamps" else (60, 50)
    gaps, auxiliary = exponential(n, count), {}
    if design == "end":
        auxiliary["event"] = np.arange(n) < n - 1
    if design == "strata":
        auxiliary["strata"] = np.arange(n) % 3
        gaps = gaps / [gaps[k::3].sum(axis=0) / (k + 1) for k in auxiliary["strata"]]
    if design == "stamps":
        gaps = np.diff(np.floor(np.cumsum(gaps, axis=0)), axis=0)
    fitted = cls().fit(gaps, **auxiliary)
    assert (
        design == "strata" or cls is PoissonProcessTest or fitted.method_ in ("exact", "tabulated")
    )
    assert_rate(~(fitted.pvalue_ > 0.05), at_most=design == "stamps")


def test_order_pvalues_hold_the_level_over_all_orders():
    gaps = np.transpose(list(permutations(exponential(6))))
    fitted = PoissonProcessTest().fit(gaps)
    for pvalues in (fitted.order_pvalue_, fitted.trend_pvalue_, fitted.dependence_pvalue_):
        assert 0.04 <= np.mean(pvalues <= 0.05) <= 0.053


def correlated(rho, n=300):
    normal = np.random.default_rng(0).normal(size=n)
    for i in range(1, n):
        normal[i] = rho * normal[i - 1] + np.sqrt(1 - rho**2) * normal[i]
    return -stats.norm.logsf(normal)


@pytest.mark.parametrize(
    ("gaps", "words"),
    [
        (exponential(300) / np.geomspace(1, 60, 300), "The rate rises"),
        (exponential(300) * np.repeat([1, 4], 150), "The rate fell once, after gap 150"),
        (correlated(0.5), "come in clusters"),
        (correlated(-0.5), "gaps alternate"),
        (exponential(300) ** 0.6, "too regular"),
    ],
)
def test_summary_names_the_departure(gaps, words):
    assert words in " ".join(PoissonProcessTest().fit(gaps).summary().split())


def test_parts_and_options():
    gaps = exponential(80)
    fitted = PoissonProcessTest("gini", rate=1.2).fit(gaps)
    shape = expgof.GiniTest(rate=1.2).fit(gaps)
    parts = [shape.shape_pvalue_, fitted.order_pvalue_, shape.rate_pvalue_]
    assert fitted.pvalue_ == pytest.approx(stats.combine_pvalues(parts).pvalue)
    assert fitted.dependence_pvalue_ == pytest.approx(
        process.SerialDependenceTest().fit(gaps).pvalue_
    )
    assert not {cls.__name__ for cls in CLASSICAL} & {
        type(expgof.get_test(n)).__name__ for n in expgof.available_tests()
    }


def test_time_stamps_with_a_window():
    seconds = np.cumsum(100 * exponential(40)).round(3)
    origin = pd.Timestamp("2024-03-31", tz="Europe/Berlin")
    stamps = pd.Series(origin + pd.to_timedelta(seconds, "s")).sample(frac=1, random_state=0)
    fitted = PoissonProcessTest().fit_times(stamps, start=origin, end=origin + pd.Timedelta("2h"))
    assert fitted.rate_ == pytest.approx(40 / 7200)
    assert fitted.pvalue_ == pytest.approx(
        PoissonProcessTest().fit_times(seconds, start=0, end=7200).pvalue_
    )


def test_it_is_the_validators_test():
    X = np.column_stack([exponential(200), correlated(0.6, 200)])
    assert ExponentialityValidator(PoissonProcessTest(), on_reject="ignore").fit(
        X
    ).passed_.tolist() == [True, False]


def test_bad_input():
    test = PoissonProcessTest()
    for call, message in [
        (lambda: test.fit_times(NIST, end=1400), "Row 9 .*after end"),
        (lambda: test.fit_times(NIST, start=6), "before start"),
        (lambda: test.fit(exponential(9), event=np.arange(9) != 3), "Row 3 .*only the last gap"),
        (lambda: test.fit_times([1, 2.5, 7]), "too few events"),
        (lambda: test.fit_times([1]), "too few events"),
        (lambda: PoissonProcessTest(cutoff=9).fit(exponential(9)), "cutoff"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(ExponentialityWarning, match="order in time was probably lost"):
        test.fit(datasets.load_aircondit())
    with pytest.warns(ExponentialityWarning, match="1 missing gap"):
        PoissonProcessTest(nan_policy="omit").fit(np.r_[exponential(20), np.nan, 1])


def test_rescaling_gives_unit_exponentials():
    gaps = exponential(50)
    times = np.sqrt(np.cumsum(gaps))
    assert rescale(times[::-1], lambda t: t**2, start=0) == pytest.approx(gaps)
    assert rescale(times, times**2) == pytest.approx(gaps[1:])
    with pytest.raises(ValueError, match="not the intensity itself"):
        rescale(times, np.cos)

    rng, chances = np.random.default_rng(0), 0.3 + 0.25 * np.sin(np.arange(400))
    trains = [rescale_binned(rng.random(400) < chances, chances, seed)[:80] for seed in range(300)]
    assert_rate(expgof.OmnibusTest(rate=1).fit(np.transpose(trains)).pvalue_ <= 0.05)
    with pytest.raises(ValueError, match="narrower bins"):
        rescale_binned([0, 2], [0.5, 0.5])


def test_plots_mark_the_change_and_the_dependence():
    ax = expgof.plot.cumulative_count(datasets.load_coal_dates())
    assert ax.lines[-1].get_xdata()[0] == pytest.approx(1890.19, abs=0.01)
    steady = expgof.plot.cumulative_count(
        np.datetime64("2024") + (1e5 * np.cumsum(exponential(50))).astype("m8[s]")
    )
    assert len(steady.lines) == 2
    assert (
        np.corrcoef(expgof.plot.successive_gaps(correlated(-0.6)).lines[0].get_data())[0, 1] < -0.4
    )


@pytest.mark.slow
def test_coarse_stamps_do_not_pass_for_alternation():
    gaps = np.diff(np.floor(np.cumsum(exponential(3000, 30), axis=0)), axis=0)
    assert_rate(process.SerialDependenceTest().fit(gaps).pvalue_ <= 0.05, at_most=True)


def test_events_at_a_fixed_interval_are_rejected_by_their_shape():
    test = PoissonProcessTest().fit_times(np.arange(50.0))
    assert test.order_pvalue_ == 1
    assert test.pvalue_stderr_ <= test.pvalue_ < 1e-10
    assert "NaN" not in test.summary()
