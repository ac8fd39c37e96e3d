import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_rate, case, exponential, words

from expgof import ExponentialityWarning, OmnibusTest, process
from expgof.process import DispersionTest, EventLog, PoissonProcessTest
from expgof.process._log.log import events_of
from expgof.process._log.mean_function import mean_function

TIMES = np.cumsum(exponential(60))
TESTS = [getattr(process, name) for name in process.__all__ if name.endswith("Test")]


def fleet(name="fleet"):
    unit, time, failed = (column for _, column in case(name).items())
    ends = dict(zip(unit[failed == 0], time[failed == 0], strict=True))
    return EventLog(time[failed == 1], start=0, end=ends, strata=unit[failed == 1])


def test_units_without_events_are_exposure():
    log = fleet()
    assert (log.n_events, log.exposure, len(log.end)) == (17, 8937, 12)
    assert 1 / PoissonProcessTest().fit(log).rate_ == pytest.approx(525.71, abs=0.005)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(-5, 25), st.integers(0, 10)), max_size=5))
def test_overlapping_outages_are_cut_out_once(outages):
    pairs = [(start, start + length) for start, length in outages]
    seen = [t for t in np.arange(0.5, 20) if not any(a < t < b for a, b in pairs)]
    assert EventLog([], start=0, end=20, outages=pairs).exposure == len(seen)


@pytest.mark.parametrize("cls", TESTS)
def test_a_log_gaps_and_times_take_one_path(cls):
    expected = cls().fit(np.diff(TIMES, prepend=0)).pvalue_
    assert cls().fit(EventLog(TIMES[::-1], start=0)).pvalue_ == pytest.approx(expected)
    assert cls().fit_times(TIMES, start=0).pvalue_ == pytest.approx(expected)
    # An outage that is cut out leaves the same log.
    cut = EventLog(TIMES + 9 * (TIMES > 20), start=0, outages=[(20, 26), (24, 29)])
    assert cls().fit(cut).pvalue_ == pytest.approx(expected)


@pytest.mark.parametrize("cls", TESTS)
def test_every_test_takes_counts_and_fleets(cls):
    counts = EventLog.from_counts(np.random.default_rng(0).poisson(2, 30))
    for log in (counts, fleet("fleet_ageing")):
        assert 0 < cls().fit(log).pvalue_ <= 1


@pytest.mark.parametrize("wrap", [np.asarray, list, pd.Series, pl.Series, pa.array])
def test_stamps_in_any_container(wrap):
    stamps = np.datetime64("2024-01-01") + (3.6e6 * TIMES).astype("m8[ms]")
    log = EventLog(wrap(stamps), start="2024-01-01", end="2024-01-05", unit="hours")
    assert (log.n_events, log.exposure) == (60, 96)
    assert np.array_equal(log.times, stamps)
    again = pickle.loads(pickle.dumps(log))
    assert PoissonProcessTest().fit(again).pvalue_ == PoissonProcessTest().fit(log).pvalue_
    assert b"expgof.process._" not in pickle.dumps(log)


def test_stamps_on_a_coarse_clock_are_counts_in_ticks():
    dates = case("dates_only", parse_dates=["date"])["date"]
    counts = dates.value_counts().reindex(pd.date_range(dates.min(), dates.max()), fill_value=0)
    logs = [
        EventLog(dates, unit="days"),
        EventLog(counts.index, counts=counts, unit="days"),
        EventLog.from_counts(counts),
    ]
    assert {(log.n_events, log.exposure) for log in logs} == {(616, 120)}
    assert len({round(PoissonProcessTest().fit(log).pvalue_, 9) for log in logs}) == 1
    assert PoissonProcessTest().fit(pickle.loads(pickle.dumps(logs[1]))).rate_ == 616 / 120


@pytest.mark.parametrize(
    ("counts", "exposure", "said"),
    [
        ([3, 1, 2, 4], 6, "2 intervals with no row as counts of zero"),
        ([3, 0, 2, 4], 4, "2 intervals with no row as unobserved"),
        ([3, np.nan, 2, 4], 5, "1 interval with no count as unobserved"),
    ],
)
def test_dates_that_a_table_lacks(counts, exposure, said):
    days = np.datetime64("2024-01-01") + np.array([0, 1, 4, 5])
    log = EventLog(days, counts=counts, unit="days")
    assert log.exposure == exposure
    assert said in words(log)


def test_months_have_their_own_lengths():
    log = EventLog(np.arange("2024-01", "2025-01", dtype="M8[M]"), counts=[5] * 12, unit="days")
    assert log.exposure == 366


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: EventLog([1, 9.5], end={"a": 5, "b": 6}, strata=["a", "b"]), "Row 1 .*'b'.*after"),
        (lambda: EventLog([1, 3.3, 9], outages=[(3, 4)]), "Row 1 .*inside an outage"),
        (lambda: EventLog([1, 2], start=5, end=3), "end is before start"),
        (lambda: EventLog([1, 2], outages=[(4, 3)]), "ends before it starts"),
        (lambda: EventLog([1, 2], counts=[1, -1], strata=["a", "b"]), "Row 1 .*'b'.*whole"),
        (lambda: EventLog.from_counts([1, 2.5]), "Row 1 .*whole"),
        (lambda: EventLog.from_counts([1, 2], exposure=[1, 0]), "Row 1 .*no exposure"),
        (lambda: EventLog([1, 2], end={"a": 5}, strata=["a", "b"]), "no entry for the stratum 'b'"),
        (lambda: PoissonProcessTest().fit(EventLog([], start=0, end=5)), "estimate_rate"),
    ],
)
def test_bad_input_names_the_row_and_the_unit(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_doubtful_windows_warn():
    with pytest.warns(ExponentialityWarning, match="rate is too high"):
        PoissonProcessTest().fit(EventLog(TIMES, start=0, strata=np.arange(60) % 3))
    k = np.diff(TIMES).argmax()
    with pytest.warns(ExponentialityWarning, match="p-value is invalid"):
        PoissonProcessTest().fit(EventLog(TIMES, outages=[TIMES[k : k + 2]]))


def test_the_mean_function_and_its_error_follow_their_definitions():
    rng = np.random.default_rng(0)
    starts, ends = rng.uniform(0, 2, 8), rng.uniform(5, 10, 8)
    units = rng.integers(7, size=40)
    times = rng.uniform(starts[units], ends[units])
    units, times = (each[(units != 0) | (np.abs(times - 3.5) > 0.5)] for each in (units, times))
    window = {"start": dict(enumerate(starts)), "end": dict(enumerate(ends))}
    log = EventLog(times, strata=units, outages={0: [(3, 4)]}, **window)
    watched = (starts[:, None] <= times) & (times <= ends[:, None])
    watched[0] &= np.abs(times - 3.5) > 0.5
    own, total = np.arange(8)[:, None] == units, watched.sum(axis=0)
    so_far = times[:, None] <= (at := np.array([2.0, 4.5, 9.0]))
    means, errors = mean_function(events_of(log), at)
    assert means == pytest.approx((1 / total) @ so_far)
    assert errors == pytest.approx(
        np.linalg.norm(watched * (own - 1 / total) / total @ so_far, axis=0)
    )


@pytest.mark.slow
@pytest.mark.parametrize("mean", [1.5, 5])
def test_times_down_and_up_on_a_coarse_clock_hold_the_level(mean):
    rng, found = np.random.default_rng(0), []
    for _ in range(25):
        repairs = rng.gamma(3, 0.5, 600)
        ups = np.cumsum(rng.exponential(mean, 600) + repairs)
        pairs = np.floor(np.c_[ups - repairs, ups])
        found.append(PoissonProcessTest().fit(EventLog(pairs[:, 0], outages=pairs)).pvalue_ <= 0.05)
    assert_rate(found, at_most=True)


def test_counts_that_are_given_as_gaps_get_a_warning():
    counts = np.random.default_rng(0).poisson(5, 100)
    with pytest.warns(ExponentialityWarning, match="from_counts"):
        DispersionTest().fit(counts)
    assert "from_counts" in DispersionTest(resolution=1).fit(counts).summary()
    assert "from_counts" in PoissonProcessTest().fit(counts).summary()


def test_times_that_are_given_as_gaps_get_a_hint():
    gaps = np.random.default_rng(0).gamma(5, size=100)
    with pytest.warns(ExponentialityWarning, match="sorted by size"):
        assert "fit_times" in PoissonProcessTest().fit(np.cumsum(gaps)).summary()
    assert "fit_times" not in PoissonProcessTest().fit(gaps).summary()


def test_a_test_of_lifetimes_points_a_log_to_its_own():
    with pytest.raises(ValueError, match="PoissonProcessTest"):
        OmnibusTest().fit(EventLog([1.0, 2.5, 7.0]))


def test_an_open_outage_gets_its_own_advice():
    with pytest.raises(ValueError, match="ends with the observation"):
        EventLog([1.0, 2.5], end=9, outages=[(3, np.inf)])
