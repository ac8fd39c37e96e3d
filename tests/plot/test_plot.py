import io
from itertools import pairwise

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats
from support import ALL, assert_rate, exponential

import expgof
from expgof import datasets, plot
from expgof.plot._probability import qq_band
from expgof.process import EventLog, LogLinear, PowerLaw

DATA_PLOTS = [plot.qq, plot.total_time_on_test, plot.survival, plot.mean_residual_life]
X = exponential(200)
EVENT = np.arange(200) % 3 > 0
CASES = {
    "plain": (X, {}),
    "tiny": ([1.0, 2.7], {}),
    "coarse": (np.floor(3 * X) + 5, {"loc": 5}),
    "everything": (
        np.ceil(20 * X) + 9,
        {"event": EVENT, "entry": np.arange(200) % 9, "loc": "estimate"},
    ),
    "million": (exponential(1_000_000), {"rate": 1}),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().startswith(label)).get_xydata()


@pytest.mark.parametrize("function", DATA_PLOTS)
@pytest.mark.parametrize("case", CASES)
def test_plots_are_labelled_and_light(function, case):
    x, options = CASES[case]
    ax = pyplot.subplots()[1]
    assert function(x, ax=ax, **options) is ax
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert 1 <= max(len(each.get_xdata()) for each in ax.lines) < 1000


@pytest.mark.parametrize("n", [5, 40, 600])
def test_band_holds_whole_samples_at_its_level(n):
    x = np.sort(exponential(10_000, n))
    y, (low, high) = x / x.mean(axis=1, keepdims=True), qq_band(n, 0.9)
    assert_rate(((low <= y) & (y <= high)).all(axis=1), 0.9)


def test_qq_shows_the_data_in_their_own_units():
    assert_allclose(line(plot.qq(7 + 3 * X, loc=7), "data")[:, 1], np.sort(7 + 3 * X))


def test_survival_is_kaplan_meier():
    times, heights = line(plot.survival(X, event=EVENT), "Kaplan")[1:-2].T
    estimate = stats.ecdf(stats.CensoredData.right_censored(X, ~EVENT)).sf
    assert_allclose(heights, estimate.evaluate(times))


def test_mean_residual_life_is_the_mean_excess():
    thresholds, means = line(plot.mean_residual_life(X), "data").T
    assert_allclose(means, [np.mean(X[t < X] - t) for t in thresholds])
    coarse = line(plot.mean_residual_life(np.floor(exponential(100_000))), "data")
    assert coarse[0, 1] == pytest.approx(1, abs=4 / 33_000**0.5)


def test_rising_hazard_lies_above_the_diagonal():
    shares, curve = line(plot.total_time_on_test(X**0.4), "data")[1:-1].T
    assert (curve > shares).all()


@pytest.mark.parametrize("name", ALL)
def test_null_law_marks_the_statistic(name):
    fitted = expgof.get_test(name).fit(X[:30])
    assert line(plot.null_distribution(fitted), "observed")[0, 0] == fitted.statistic_


def test_scan_and_power_plots():
    scan = expgof.threshold_scan(X)
    assert line(plot.threshold_scan(scan), "exponential from")[0, 0] == scan.threshold
    laws = {r"$\bad$": stats.gamma(2), "_b": stats.gamma(3)}
    for n, entries in ((10, 2), ([10, 20], 4)):
        ax = plot.power_curves(expgof.power_study(["ks", "ep"], laws, n, n_repeats=50))
        ax.figure.savefig(io.BytesIO())
        assert len(ax.get_legend().get_texts()) == entries


@pytest.mark.slow
def test_page_keeps_its_title_as_text():
    figure = plot.diagnostics(X, title=r"$\bad$")
    figure.savefig(io.BytesIO())
    assert len(figure.axes) == 4
    assert figure.texts[0].get_text().startswith(r"$\bad$: omnibus test, n = 200")


def test_several_columns_are_refused():
    with pytest.raises(ValueError, match="one sample"):
        plot.qq(exponential(9, 2))


def test_a_fleet_gets_its_mean_function_and_outages_are_shaded():
    log = EventLog(
        [1, 2.5, 6.2], strata=list("aab"), start=0, end={"a": 5, "b": 8}, outages=[(3, 4)]
    )
    ax = plot.cumulative_count(log)
    assert ax.lines[1].get_ydata() == pytest.approx([0, 0.5, 1, 2, 2])
    assert ax.collections[-1].get_paths()[0].get_extents().intervalx == pytest.approx([3, 4])
    assert (
        len(plot.successive_gaps(EventLog(np.cumsum(exponential(30)))).lines[0].get_xdata()) == 28
    )


def test_dates_do_not_overlap():
    stamps = np.datetime64("2024-03-01") + (2e4 * np.cumsum(exponential(80))).astype("m8[s]")
    ax = plot.cumulative_count(stamps, ax=pyplot.subplots(figsize=(4, 3))[1])
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert not any(first.overlaps(second) for first, second in pairwise(boxes))


def test_a_fitted_rate_lies_in_its_band_and_over_the_count():
    log = EventLog(np.cumsum(exponential(60)) ** 2, start=0)
    model = PowerLaw().fit(log)
    times, counts = plot.cumulative_count(log, intensity=model).lines[0].get_data()
    assert counts == pytest.approx(model.cumulative(times))
    ax = plot.intensity(log, "power_law")
    times, rates = (each[30:] for each in ax.lines[0].get_data())
    assert rates == pytest.approx(model.rate(times), rel=1e-3)
    middles = ax.lines[1].get_xdata()[1:-1]
    assert (
        ax.collections[0].get_paths()[0].contains_points(np.c_[middles, model.rate(middles)]).all()
    )


def test_a_monitors_plot_marks_its_alarms():
    ax = plot.monitor(datasets.load_coal())
    (gaps, evidence), limit = ax.lines[0].get_data(), ax.lines[1].get_ydata()[0]
    assert gaps[evidence >= limit].tolist() == ax.lines[2].get_xdata().tolist() == [134]


def test_a_fleet_that_starts_apart_is_drawn_by_age_unless_the_model_follows_the_calendar():
    starts = {"a": 0, "b": 100}
    log = EventLog(
        [10.37, 30.11, 45.93, 111.53, 120.29, 140.71],
        strata=[*"aaabbb"],
        start=starts,
        end={"a": 50, "b": 150},
    )
    for model in (None, "power_law"):
        ax = plot.cumulative_count(log, intensity=model)
        ages, means = ax.lines[1].get_data()
        assert ax.get_xlabel() == "Age"
        assert ages == pytest.approx([0, 10.37, 11.53, 20.29, 30.11, 40.71, 45.93, 50])
        assert means == pytest.approx([0, 0.5, 1, 1.5, 2, 2.5, 3, 3])
    assert plot.intensity(log, "power_law").get_xlabel() == "Age"
    times = np.sort(150 * np.random.default_rng(0).random(60))
    log = EventLog(
        times, strata=np.where(times > 100, "b", "a"), start=starts, end={"a": 100, "b": 150}
    )
    assert plot.cumulative_count(log, intensity=LogLinear(trend=1)).get_xlabel() == "Time"
