from datetime import date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from expgof import interarrival_times
from expgof.process import LaplaceTest, rescale

ZONE = ZoneInfo("Europe/Paris")
STAMPS = [datetime(2024, 3, 31, hour, tzinfo=ZONE) for hour in (6, 4, 1, 0)]


@pytest.mark.parametrize(
    "convert", [list, pd.Series, pd.DatetimeIndex, pl.Series, lambda t: [*pd.Series(t)]]
)
def test_stamps_newest_first_across_daylight_saving(convert):
    assert_allclose(interarrival_times(convert(STAMPS), unit="h"), [1, 2, 2])
    assert (interarrival_times(convert(STAMPS)) == np.array([1, 2, 2], "m8[h]")).all()


def test_other_kinds_of_times():
    assert_allclose(interarrival_times([5, 1, 2.5]), [1.5, 2.5])
    assert_allclose(interarrival_times(np.array([2**62 + 3, 2**62])), [3])
    assert_allclose(interarrival_times([date(2024, 3, 1), date(2024, 2, 1)], "days"), [29])
    assert_allclose(interarrival_times(np.array(["2023-02", "2023-03"], "M8[M]"), "D"), [28])
    assert_allclose(interarrival_times([timedelta(0), timedelta(minutes=2)], "s"), [120])


@pytest.mark.parametrize(
    ("times", "unit", "message"),
    [
        ([1.0], None, "at least 2"),
        ([1.0, np.nan], None, "missing"),
        ([STAMPS[0], None], None, "missing"),
        (pd.Series([STAMPS[0], None]), None, "missing"),
        ([datetime(2024, 1, 1), datetime(2024, 1, 2, tzinfo=timezone.utc)], None, "zone"),
        (["2024-01-01", "2024-01-02"], None, "text"),
        ([1, 2], "h", "numbers"),
        (STAMPS, "fortnights", "unit"),
    ],
)
def test_bad_times(times, unit, message):
    with pytest.raises((ValueError, TypeError), match=message):
        interarrival_times(times, unit)


@pytest.mark.parametrize("box", [list, lambda items: np.array(items, dtype=object), pd.Series])
@pytest.mark.parametrize("make", [pd.Timedelta, pd.Timestamp, lambda k: np.timedelta64(k, "ns")])
def test_nanoseconds_are_kept(box, make):
    times = box([make(10**15 + k) for k in (7, 0, 2)])
    assert interarrival_times(times, "ns").tolist() == [2, 5]


def test_long_gaps_do_not_overflow():
    stamps = np.array(["1700-01-01", "2200-01-01"], dtype="M8[ns]")
    days = np.diff(stamps.astype("M8[D]")).astype(float)
    assert interarrival_times(stamps, "days") == pytest.approx(days)
    assert interarrival_times(stamps) / np.timedelta64(1, "D") == pytest.approx(days)
    assert interarrival_times(stamps.astype("M8[D]"), "ns") == pytest.approx(days * 86_400e9)
    assert interarrival_times([-(2**62) - 5, 2**62]) == pytest.approx(2.0**63)
    mixed = [np.datetime64("1000-01-01"), np.datetime64("2000-01-01T00:00:00.000000001")]
    assert interarrival_times(mixed, "days") == pytest.approx(365_242)
    with pytest.raises(ValueError, match="too long"):
        interarrival_times(mixed)


BERLIN = pd.Series(pd.date_range("2024-03-30 02:10", periods=20, freq="127min", tz="Europe/Berlin"))
BERLIN += pd.to_timedelta(np.random.default_rng(0).integers(3e9, size=20), "us")


@pytest.mark.parametrize(
    "times",
    [
        BERLIN,
        pl.from_pandas(BERLIN),
        pa.array(BERLIN),
        [stamp.to_pydatetime() for stamp in BERLIN],
        [datetime.fromisoformat(stamp.isoformat()) for stamp in BERLIN],
    ],
)
@pytest.mark.parametrize(
    "end", ["20240401", "2024-04", "1 April 2024", datetime(2024, 4, 1), "2024-03-31T22:00Z"]
)
def test_a_bound_without_a_zone_takes_that_of_the_times(times, end):
    fitted = LaplaceTest().fit_times(times, start=np.datetime64("2024-03-30"), end=end)
    assert fitted.rate_ == pytest.approx(20 / (47 * 3600))


@pytest.mark.parametrize("end", ["20240230", "03/04/2024", "soon"])
def test_a_bound_in_doubt_is_refused(end):
    with pytest.raises(ValueError, match=f"end is '{end}'"):
        LaplaceTest().fit_times(BERLIN, end=end)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("start", ["2024-03-30", pd.Timestamp("2024-03-30")])
def test_rescale_takes_any_start(zone, start):
    times = BERLIN if zone else BERLIN.dt.tz_localize(None)

    def hours(t):
        return (pd.Series(t) - times[0]) / pd.Timedelta("1h")

    first = (times[0] - pd.Timestamp(start, tz=zone)) / pd.Timedelta("1h")
    assert rescale(times, hours, start=start)[0] == pytest.approx(first)
