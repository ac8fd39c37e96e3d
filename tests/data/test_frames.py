from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import exponential

from expgof import ExponentialitySuite, ExponentialityValidator, ExponentialityWarning, GiniTest

FRAME = pd.DataFrame(1 + exponential(40, 2), columns=["a", "b"])
BESIDE = {"event": FRAME < 2.5, "entry": FRAME / 2}


@pytest.mark.parametrize("name", BESIDE)
@pytest.mark.parametrize(
    "estimator", [GiniTest(), ExponentialitySuite(["gini"]), ExponentialityValidator()]
)
def test_labels_in_another_order_are_refused(estimator, name):
    values = BESIDE[name]
    for reordered in (values[::-1], values["a"][::-1], values[["b", "a"]]):
        with pytest.raises(ValueError, match=r"another order.*to_numpy"):
            estimator.fit(FRAME, **{name: reordered})
    with pytest.raises(ValueError, match="another order"):
        estimator.fit(pl.from_pandas(FRAME), **{name: pl.from_pandas(values[["b", "a"]])})


def test_unrelated_labels_are_matched_by_position():
    event = BESIDE["event"]
    relabelled = event.set_axis(["p", "q"], axis=1).set_axis(range(100, 140))
    expected = GiniTest().fit(FRAME, event=event).pvalue_
    assert (GiniTest().fit(FRAME, event=relabelled).pvalue_ == expected).all()


def test_suite_warns_of_flags_passed_as_y():
    with pytest.warns(ExponentialityWarning, match="y is ignored"):
        ExponentialitySuite(["gini"]).fit(FRAME["a"], BESIDE["event"]["a"])


@pytest.mark.parametrize("make", [pa.table, pa.RecordBatch.from_pydict])
def test_pyarrow_columns_keep_their_names_and_types(make):
    counts = np.ceil(1e6 * exponential(30)).astype(np.int64)
    fitted = GiniTest().fit(make({"count": counts, "wait": counts.astype("m8[ms]")}))
    assert list(fitted.feature_names_in_) == ["count", "wait"]
    assert fitted.rate_ == pytest.approx(np.array([1, 1000]) / counts.mean())


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]"])
def test_single_precision_frames_allow_for_their_rounding(dtype):
    series = pd.Series(np.r_[2.1, 2.1 + exponential(30)]).astype(dtype)
    assert GiniTest(loc=2.1).fit(series.to_frame()).pvalue_ == GiniTest(loc=2.1).fit(series).pvalue_


@pytest.mark.parametrize("loc", [np.timedelta64(2, "s"), timedelta(seconds=2), pd.Timedelta("2s")])
def test_a_duration_as_threshold(loc):
    waits = (1e9 * (2 + exponential(30))).astype("m8[ns]")
    assert "above 2," in GiniTest(loc=loc).fit(waits).summary(details=True)
    with pytest.raises(TypeError, match="rate must be a number"):
        GiniTest(rate=loc).fit(waits)


def test_nulls_in_a_dictionary_column_are_missing():
    labels = pa.chunked_array([pa.array(["a", "b", None, "a"] * 5).dictionary_encode()])
    with pytest.raises(ValueError, match=r"Row 2 .*missing label, in 5 row"):
        GiniTest().fit(exponential(20), strata=labels)
    values = pa.table({"t": pa.array([*exponential(9), None]).dictionary_encode()})
    assert GiniTest(nan_policy="omit").fit(values).n_missing_.tolist() == [1]
