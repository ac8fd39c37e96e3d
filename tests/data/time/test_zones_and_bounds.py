"""Zones, the present moment, dates as labels, and long or far times."""

import time
import zoneinfo
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import exponential, words

from expgof import demonstration_time
from expgof.process import EventLog, Periodic, PoissonProcessTest

NEW_YORK = "America/New_York"
STAMPS = pd.Series(pd.date_range("2024-01-01 09:00", periods=40, freq="5h", tz=NEW_YORK))


def test_now_is_on_the_clock_of_the_stamps(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("the local zone cannot be set here")
    monkeypatch.setenv("TZ", "EST5")
    time.tzset()
    try:
        for zone in (None, zoneinfo.ZoneInfo("Asia/Tokyo")):
            log = EventLog([datetime.now(zone) - timedelta(hours=2)], end="now", unit="h")
            assert log.exposure == pytest.approx(2, abs=0.05)
    finally:
        monkeypatch.undo()
        time.tzset()


def test_pytz_gives_no_local_mean_time():
    zone = pytest.importorskip("pytz").timezone(NEW_YORK)
    dates = pd.date_range("2024-01-01", periods=30, freq="9D", tz=zone)
    assert EventLog(dates).times.tolist() == dates.tolist()


@pytest.mark.parametrize(
    "times",
    [
        pa.array(STAMPS).dictionary_encode(),
        pl.DataFrame({"t": pl.from_pandas(STAMPS)}),
        pa.table({"t": STAMPS}),
        STAMPS[:0],
        pl.from_pandas(STAMPS)[:0],
    ],
)
def test_zones_are_kept(times):
    log = EventLog(times, start="2024-01-01", end="2024-02-01")
    assert log.start == pd.Timestamp("2024-01-01", tz=NEW_YORK)


def test_a_model_takes_the_zone_of_a_frame():
    hours = np.random.default_rng(0).normal(15, 2, 300) + 24 * np.arange(300)
    model = Periodic("day").fit(EventLog(STAMPS[0].normalize() + pd.to_timedelta(hours, unit="h")))
    frame = pl.DataFrame({"t": pl.from_pandas(STAMPS)})
    assert model.rate(frame).ravel().tolist() == model.rate(STAMPS).tolist()


def test_zones_need_no_database_of_the_system():
    zoneinfo.reset_tzpath([])
    zoneinfo.ZoneInfo.clear_cache()
    try:
        assert EventLog(pl.from_pandas(STAMPS)).start.utcoffset() == timedelta(hours=-5)
    finally:
        zoneinfo.reset_tzpath()


def test_a_time_in_a_log_of_durations_is_named():
    times = np.cumsum(exponential(160) * np.repeat([600, 60], 80)).astype("m8[s]")
    for model in ("constant", "steps"):
        test = PoissonProcessTest(intensity=model, n_resamples=9).fit(EventLog(times))
        assert " hours" in words(test).partition("once")[2]


def test_an_empty_log_parses_its_window():
    assert EventLog([], start="20 March 2024", end="2024-03-30", unit="D").exposure == 10
    with pytest.raises(ValueError, match="start is 'soon'"):
        EventLog([], start="soon", end="2024-03-30")


@pytest.mark.parametrize(
    "mtbf", [pd.Timedelta(days=100_000), np.timedelta64(100_000, "D").astype("m8[ns]")]
)
def test_a_long_demonstration(mtbf):
    days = demonstration_time(mtbf) / np.timedelta64(1, "D")
    assert days == pytest.approx(-100_000 * np.log(0.1))


@pytest.mark.parametrize("key", [date, datetime, pd.Timestamp])
@pytest.mark.parametrize("unit", ["D", "ns"])
def test_dates_as_strata_match_their_keys(key, unit):
    days = np.array(["2024-01-01", "2024-01-02"] * 3, f"M8[{unit}]")
    ends = {key(2024, 1, 1): 10, key(2024, 1, 2): 20}
    log = EventLog(
        1 + exponential(6), strata=days, start=0, end=ends, outages={key(2024, 1, 2): [(18, 19)]}
    )
    assert (log.exposure, log.end) == (29, ends)


@pytest.mark.parametrize("far", ["9999-12-31", "1900-01-01"])
def test_a_far_date_is_refused_unless_the_window_is_stated(far):
    dates = np.append(np.datetime64("2024-01-01") + np.arange(30) ** 2 // 3, np.datetime64(far))
    with pytest.raises(ValueError, match=f"Row 30 .*{far}"):
        EventLog(dates)
    assert EventLog(dates, start="1900-01-01", end="9999-12-31").n_events == 31
