from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import NotFittedError
from support import ALL, exponential, warnings_allowed

import expgof
from expgof import EppsPulleyTest, ExponentialityWarning, exponentiality_test, get_test

X = exponential(20)
P = EppsPulleyTest().fit(X).pvalue_


@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        pd.Series,
        pl.Series,
        lambda x: pd.Series(x, dtype="Float64"),
        lambda x: [*map(Decimal, x)],
    ],
)
def test_containers_give_floats(convert):
    fitted = EppsPulleyTest().fit(convert(X))
    assert (type(fitted.pvalue_), type(fitted.n_samples_)) == (float, int)
    assert (fitted.pvalue_, fitted.rate_) == pytest.approx((P, 1 / X.mean()))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_keep_names_in_results_and_errors(frame):
    fitted = EppsPulleyTest().fit(frame({"a": X, "b": np.arange(1, 21)}))
    assert list(fitted.feature_names_in_) == ["a", "b"]
    assert fitted.pvalue_[0] == pytest.approx(P)
    assert "column 'b'" in fitted.summary()
    for bad, cause in ((-X, "Negative"), (["x"] * 20, "non-numeric"), (0 * X, "zero")):
        with pytest.raises((ValueError, TypeError), match=cause) as error:
            EppsPulleyTest().fit(frame({"a": X, "b": bad}))
        assert "column 'b'" in str(error.value)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([1, -2, 3], "Negative"),
        ([1, np.inf, 3], "infinite"),
        ([1, -np.inf, 3], "infinite"),
        ([1, np.nan, 3], "NaN.*nan_policy"),
        ([1, None, 3], "missing"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), "missing"),
        ([1j, 2], "Complex"),
        (["1", "2"], "non-numeric"),
        ([True, False, True], "non-numeric"),
        ([], "empty"),
        ([0, 0, 0], "zero"),
        ([1.5], "1 sample.*at least 2"),
        (3.0, "0 dimensions"),
        (np.ones((2, 2, 2)), "3 dimensions"),
        ([[1, 2], [3]], "rectangular"),
        (sparse.eye(3), "sparse"),
        (np.array(["2020-01-01", "2020-02-01"], dtype="M8[D]"), "interarrival_times"),
    ],
)
def test_bad_data_name_the_cause(x, message):
    with pytest.raises((ValueError, TypeError), match=message):
        EppsPulleyTest().fit(x)


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        ("mrl", "a", -1), ("mrl", "a", np.nan), ("klar", "a", 0), ("henze", "a", "1"),
        ("atkinson", "p", 1), ("lorenz", "p", 1), ("lorenz", "p", 0.01), ("deshpande", "b", 1),
        ("gnedenko", "r", 20), ("harris", "r", 10), ("harris", "r", 1.5),
        ("ep", "null", "exakt"), ("ep", "null", expgof.MonteCarlo), ("ep", "alternative", "both"),
        ("ep", "nan_policy", "drop"), ("ep", "loc", "min"), ("ep", "loc", np.inf),
        ("ep", "rate", 0),
        ("ep", "resolution", 0), ("ep", "resolution", "fine"), ("ep", "rounding", "floor"),
        ("omnibus", "alternative", "greater"), ("omnibus", "tests", []),
    ],
)  # fmt: skip
def test_bad_parameters_are_named(name, parameter, value):
    with pytest.raises((ValueError, TypeError), match=rf"\b{parameter}\b"):
        get_test(name, **{parameter: value}).fit(X)


def test_missing_values_are_omitted_by_column_and_counted():
    table = np.ma.array(np.c_[np.r_[X, 5, 6], np.r_[X, np.nan, 7]])
    table[20:, 0] = np.ma.masked
    fitted = EppsPulleyTest(nan_policy="omit").fit(table)
    assert fitted.pvalue_[0] == pytest.approx(P)
    assert_array_equal([fitted.n_samples_, fitted.n_missing_], [[20, 21], [2, 1]])
    assert "2 missing" in fitted.summary()


@pytest.mark.parametrize("options", [{}, {"loc": "estimate"}, {"resolution": 1, "loc": 1}])
def test_callers_array_is_not_changed(options):
    x = np.ceil(9 * X)
    before = x.copy()
    EppsPulleyTest(**options).fit(x)
    assert_array_equal(x, before)
    assert x.flags.writeable


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("x", [[2.5] * 12, [0, *X], [X[0], *X]], ids=["constant", "zero", "tie"])
def test_degenerate_data_give_a_finite_statistic_or_nan(name, x):
    with warnings_allowed():
        fitted = get_test(name).fit(x)
    assert np.isnan(fitted.pvalue_) == (not np.isfinite(fitted.statistic_))
    if np.isnan(fitted.pvalue_):
        with pytest.warns(ExponentialityWarning, match="constant|zero|tie"):
            get_test(name).fit(x)
        assert "No verdict" in fitted.summary()


def test_durations_are_read_in_seconds():
    milliseconds = np.rint(1e6 * X).astype("m8[ms]")
    expected = EppsPulleyTest().fit(np.rint(1e6 * X) / 1000)
    for x in (
        milliseconds,
        pd.Series(milliseconds),
        pl.Series(milliseconds),
        milliseconds.tolist(),
    ):
        fitted = EppsPulleyTest().fit(x)
        assert_allclose([fitted.pvalue_, fitted.rate_], [expected.pvalue_, expected.rate_])
    shifted = EppsPulleyTest(loc=timedelta(hours=1)).fit(milliseconds + np.timedelta64(1, "h"))
    assert shifted.pvalue_ == pytest.approx(expected.pvalue_)
    with pytest.raises(TypeError, match="duration"):
        EppsPulleyTest(loc=timedelta(0)).fit(X)


def test_failed_fit_leaves_no_stale_result():
    test = EppsPulleyTest().fit(X)
    with pytest.raises(ValueError, match="Negative"):
        test.fit(-X)
    assert not hasattr(test, "pvalue_")
    with pytest.raises(NotFittedError):
        test.summary()


def test_function_matches_class_and_unpacks():
    statistic, pvalue = result = exponentiality_test(X, "gini", alternative="less")
    fitted = get_test("gini", alternative="less").fit(X)
    assert (
        (statistic, pvalue)
        == (result.statistic, result.pvalue)
        == (fitted.statistic_, fitted.pvalue_)
    )
    assert exponentiality_test(X).pvalue == expgof.OmnibusTest().fit(X).pvalue_


def test_summary_opens_with_the_verdict_and_keeps_the_method_for_details():
    fitted = EppsPulleyTest().fit(X)
    assert fitted.summary().startswith(
        f"Consistent with an exponential distribution (p = {P:.2g}; "
    )
    for part in ("Null hypothesis", f"p = {P:.3g}", "tabulated"):
        assert part in fitted.summary(details=True)
        assert part not in fitted.summary()


def test_data_sets():
    data = expgof.datasets
    assert [len(data.load_aircondit()), len(data.load_aircondit7())] == [12, 24]
    assert_allclose(data.load_coal(), np.diff(data.load_coal_dates()) * 365.25, atol=1e-6)
