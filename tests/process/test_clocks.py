"""A log on a disguised clock must give the verdict of its plain counts."""

import numpy as np
import pandas as pd
import pytest
from support import words

from expgof.process import DispersionTest, EventLog, PoissonProcessTest

COUNTS = np.r_[1, np.random.default_rng(0).poisson(1.5, 798), 1]
TICKS = np.repeat(np.arange(800), COUNTS)
DAYS = pd.Timestamp("2019-06-01") + pd.to_timedelta(TICKS, "D")
WITHIN = np.random.default_rng(1).random(len(TICKS))
YEARS = DAYS.year + (DAYS.dayofyear - 1) / (365 + DAYS.is_leap_year)
HOURS = pd.to_timedelta(WITHIN * (WITHIN < 0.8), "D")


def pearson(counts, exposure=1.0):
    expected = np.broadcast_to(exposure, len(counts)) / np.mean(exposure) * counts.mean()
    return np.sum((counts - expected) ** 2 / expected)


def dispersion(*args, **kwargs):
    return DispersionTest(null="asymptotic").fit(EventLog(*args, **kwargs)).statistic_


DISGUISES = {
    "minutes as a spreadsheet's days": np.round(45_000 + TICKS / 1440, 5),
    "seconds as a spreadsheet's days": np.round(45_000 + TICKS / 86_400, 5),
    "milliseconds since 1970": 1.7e9 + TICKS / 1000,
    "minutes as hours": np.round(TICKS / 60, 2),
    "hours as days": np.round(TICKS / 24, 2),
    "months as years": np.round(1950 + TICKS / 12, 2),
    "frames as milliseconds": np.round(TICKS * 1000 / 29.97),
    "days as decimal years": np.round(YEARS, 4),
    "a finer clock in the second half": TICKS + 0.9 * WITHIN * (TICKS > 400),
    "an hour that is often unknown": (DAYS + HOURS).floor("s"),
    "shifts on the local clock": (
        pd.Timestamp("2024-02-01 06:00") + pd.to_timedelta(8 * TICKS, "h")
    ).tz_localize("Europe/Berlin"),
}


@pytest.mark.parametrize("name", DISGUISES)
def test_a_disguised_clock_gives_the_plain_counts(name):
    assert dispersion(DISGUISES[name]) == pytest.approx(pearson(COUNTS), rel=1e-4)


def test_bounds_that_were_printed_like_the_times_move_with_them():
    start, end = np.round(45_000 + np.array([0, 800]) / 1440, 5)
    found = dispersion(DISGUISES["minutes as a spreadsheet's days"], start=start, end=end)
    assert found == pytest.approx(pearson(COUNTS), rel=1e-4)


def test_regrouping_is_said():
    test = PoissonProcessTest().fit(EventLog(DISGUISES["a finer clock in the second half"]))
    assert "The tied times show a coarser clock" in words(test)


def test_true_batches_are_no_coarse_clock():
    times = np.cumsum(np.random.default_rng(0).exponential(1000, 200)).round()
    test = PoissonProcessTest().fit(EventLog(np.repeat(times, [1, 2] * 100)))
    assert (test.pvalue_ < 0.001, "coarser clock" in words(test)) == (True, False)


def test_closed_sundays_are_no_clock():
    counts = COUNTS * (np.arange(800) % 7 < 6)
    assert dispersion(TICKS[TICKS % 7 < 6]) == pytest.approx(pearson(counts))


@pytest.mark.parametrize("resolution", ["auto", 1])
def test_units_may_each_tick_in_their_own_phase(resolution):
    strata, phases = TICKS // 200, np.array([0, 0.25, 0.5, 0.37])
    starts = 200 * np.arange(4) + phases
    windows = {"start": dict(enumerate(starts)), "end": dict(enumerate(starts + 200))}
    log = EventLog(TICKS + phases[strata], strata=strata, **windows)
    found = DispersionTest(resolution=resolution).fit(log).statistic_
    assert found == pytest.approx(sum(map(pearson, COUNTS.reshape(4, -1))))
    assert log.exposure == pytest.approx(800)


@pytest.mark.parametrize(
    ("unit", "place"),
    [("M", "first"), ("M", "last"), ("M", "middle"), ("Q", "last"), ("Y", "last")],
)
def test_a_stamp_may_name_its_month_by_any_day(unit, place):
    periods, counts = pd.period_range("2000-01", periods=40, freq=unit), 100 + COUNTS[:40]
    first, last = periods.start_time, periods.end_time.normalize()
    stamps = {"first": first, "last": last, "middle": first + pd.Timedelta("14D")}[place]
    days = np.asarray((last - first).days + 1)
    assert dispersion(stamps, counts=counts) == pytest.approx(pearson(counts, days))
    assert EventLog(stamps, counts=counts, unit="days").exposure == days.sum()


def test_tiny_times_are_no_whole_numbers():
    times = np.cumsum(WITHIN)
    small, plain = (PoissonProcessTest().fit(EventLog(t)).pvalue_ for t in (times / 1e9, times))
    assert small == pytest.approx(plain)


def test_counts_at_scattered_stamps_are_not_laid_out_by_the_tick():
    stamps = np.datetime64("2024-01-01") + (1e12 * np.cumsum(WITHIN[:50])).astype("m8[us]")
    window = {"start": "2024-01-01", "end": "2025-01-01"}
    found = dispersion(stamps, counts=np.ones(50), **window)
    assert found == pytest.approx(dispersion(stamps, **window))


def test_too_many_ticks_are_refused():
    with pytest.raises(ValueError, match="too many to count"):
        dispersion(TICKS, start=0, end=1e12, outages=[(800, 1e12)])


def test_a_log_that_is_all_one_burst_is_rejected():
    assert PoissonProcessTest().fit(EventLog.from_counts([0] * 9 + [40] + [0] * 9)).pvalue_ < 0.01
