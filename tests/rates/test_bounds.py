import pickle
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats
from support import case, exponential

from expgof import GiniTest, RateEstimate, demonstration_time, estimate_rate
from expgof.process import EventLog


@pytest.mark.parametrize(
    ("estimate", "level", "alternative", "bounds"),
    [
        (RateEstimate(0, 1000), 0.9, "greater", (434.294, np.inf)),
        (RateEstimate(1, 800), 0.9, "two-sided", (168.639, 15_596.6)),
        (RateEstimate(2, 800), 0.9, "two-sided", (127.069, 2251.23)),
        (RateEstimate(2, 800), 0.95, "less", (0, 2251.23)),
        (RateEstimate(2, 800, stopped_at="failure"), 0.9, "two-sided", (168.639, 2251.23)),
        (RateEstimate(7, 19_520), 0.8, "two-sided", (1658.32, 5011.85)),
    ],
)
def test_the_handbooks_bounds(estimate, level, alternative, bounds):
    assert estimate.mtbf_interval(level, alternative=alternative) == pytest.approx(bounds, rel=5e-6)


def test_demonstration_times():
    assert demonstration_time(200) == pytest.approx(460.517, abs=5e-4)
    assert demonstration_time(200, 0.9, 4) == pytest.approx(1598.72, abs=5e-3)
    assert demonstration_time(timedelta(hours=200)) / timedelta(hours=1) == pytest.approx(460.517)
    assert demonstration_time(np.timedelta64(2, "h")) / np.timedelta64(1, "h") == pytest.approx(
        4.60517
    )


def test_two_rates_compare_as_in_r():
    found = RateEstimate(11, 800).compare(RateEstimate(21, 3011))
    expected = (1.971488, 0.858426, 4.277266, 0.079669)
    assert (found.ratio, found.low, found.high, found.pvalue) == pytest.approx(expected, abs=1e-6)
    assert pickle.loads(pickle.dumps(found)) == found
    nothing = RateEstimate(0, 5).compare(RateEstimate(0, 9))
    assert (nothing.low, nothing.high, nothing.pvalue) == (0, np.inf, 1)
    assert RateEstimate(3, 5).compare(RateEstimate(0, 9)).ratio == np.inf


def test_units_are_converted_or_refused():
    hours = RateEstimate(5, 48, unit="hours")
    assert hours.compare(RateEstimate(5, timedelta(days=2))).ratio == pytest.approx(1)
    for other in (RateEstimate(5, 48), RateEstimate(5, 48, unit="miles")):
        with pytest.raises(ValueError, match="one unit"):
            hours.compare(other)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("level", [0.6, 0.9, 0.99])
def test_coverage_is_never_below_the_level(level, alternative):
    counts, means = np.arange(320), np.geomspace(0.1, 200, 500)[:, None]
    bounds = [RateEstimate(k, 1).rate_interval(level, alternative=alternative) for k in counts]
    low, high = np.transpose(bounds)
    coverage = (stats.poisson.pmf(counts, means) * ((low <= means) & (means <= high))).sum(axis=1)
    assert level - 1e-12 <= coverage.min() < level + 0.05


def test_no_failures():
    table = case("no_failures")
    estimate = estimate_rate(table["hours"], event=table["failed"])
    assert estimate.mtbf_interval(0.9, alternative="greater")[0] == pytest.approx(1000 / np.log(10))
    assert str(pickle.loads(pickle.dumps(estimate))).startswith("The MTBF is at least 334")
    for x, beside in ((table["hours"], {"event": table["failed"]}), ([5.0], {})):
        with pytest.raises(ValueError, match="estimate_rate"):
            GiniTest().fit(x, **beside)


def test_lifetimes_give_their_failures_their_exposure_and_how_they_stopped():
    def facts(x, **beside):
        found = estimate_rate(x, **beside)
        return found.n_failures, found.exposure, found.stopped_at

    assert facts([3, 5]) == (2, 8, "failure")
    assert facts([3, 5, 5], event=[1, 1, 0], counts=[1, 1, 10**9]) == (2, 8 + 5e9, "failure")
    assert facts([3, 5, 4], event=[1, 1, 0], entry=[1, 0, 2]) == (2, 9, "time")
    assert facts([3, 5], stopped_at="time") == (2, 8, "time")
    assert facts(EventLog([3, 5], start=0)) == (2, 5, "failure")
    assert facts(EventLog([], start=0, end={"a": 4, "b": 5}, outages=[(1, 2)])) == (0, 7, "time")
    x = exponential(20)
    assert estimate_rate(x).rate_interval() == pytest.approx(GiniTest().fit(x).rate_interval())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RateEstimate(-1, 5), "whole numbers from 0 up"),
        (lambda: RateEstimate(1.5, 5), "whole numbers from 0 up"),
        (lambda: RateEstimate(1, 0), "greater than 0"),
        (lambda: RateEstimate(0, 5, stopped_at="failure"), "stopped_at='time'"),
        (lambda: RateEstimate(1, 5).mtbf_interval(90), "write 0.9 for 90%"),
        (lambda: demonstration_time(200, 90), "write 0.9 for 90%"),
        (lambda: estimate_rate([1, -2]), "Negative"),
        (lambda: estimate_rate([1, np.nan]), r"Remove them\.$"),
    ],
)
def test_bad_input_names_the_fix(call, message):
    with pytest.raises(ValueError, match=message):
        call()
