from datetime import date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from expgof import interarrival_times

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
