import json

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import COUNTING, REFERENCE, SINGLE, exponential, reference

from expgof import MeanResidualLifeTest, get_test
from expgof._catalogue import counting

SAMPLES = json.loads((REFERENCE / "samples.json").read_text())


@pytest.mark.parametrize("row", reference("statistics"), ids=lambda r: f"{r['test']}-{r['sample']}")
def test_statistic_and_asymptotic_pvalue_match_reference(row):
    x = SAMPLES[row["sample"]]
    assert get_test(row["test"]).statistic(x) == pytest.approx(float(row["statistic"]), rel=1e-8)
    if row["asymptotic_pvalue"]:
        fitted = get_test(row["test"], null="asymptotic", resolution=None).fit(x)
        assert fitted.pvalue_ == pytest.approx(float(row["asymptotic_pvalue"]), abs=1e-8)


@pytest.mark.parametrize(
    "row", reference("more_statistics"), ids=lambda r: f"{r['test']}-{r['sample']}"
)
def test_further_statistics_match_reference(row):
    actual = get_test(row["test"]).statistic(SAMPLES[row["sample"]])
    assert actual == pytest.approx(float(row["statistic"]), rel=1e-6)


@pytest.mark.parametrize("name", SINGLE)
@settings(max_examples=8)
@given(x=st.lists(st.integers(1, 10**6), min_size=4, max_size=9, unique=True))
def test_statistic_equals_its_definition(name, x):
    assert get_test(name).statistic(x) == pytest.approx(
        naive.statistic(name, x), rel=1e-7, abs=1e-10
    )


@pytest.mark.parametrize("name", naive.COUNTS)
@given(
    x=st.lists(st.integers(0, 25), min_size=3, max_size=12).filter(any), unit=st.floats(1e-3, 1e3)
)
def test_counts_treat_equal_sides_as_equal_in_any_unit(name, x, unit):
    expected = naive.statistic(name, x)
    assert get_test(name).statistic(np.multiply(x, unit)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("atkinson", {"p": -0.4}),
        ("atkinson", {"p": 2.5}),
        ("deshpande", {"b": 0.9}),
        ("gnedenko", {"r": 2}),
        ("gpd_likelihood_ratio", {"tail": "heavy"}),
        ("gpd_likelihood_ratio", {"tail": "short"}),
        ("harris", {"r": 4}),
        ("neyman_smooth", {"k": 7}),
        ("lorenz", {"p": 0.8}),
        *(("mean_residual_life", {"a": a}) for a in (-0.99, -1e-9, 0, 1e-5, 50)),
    ],
)
def test_parameters_follow_the_definition(name, params):
    x = exponential(11)
    expected = naive.statistic(name, x, **params)
    assert get_test(name, **params).statistic(x) == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", naive.INTEGRALS)
@pytest.mark.parametrize("a", [1e-3, 0.3, 1, 200])
@pytest.mark.parametrize("largest", [2.0, 1e9])
def test_integrals_stay_accurate_for_extreme_weights_and_one_huge_value(name, a, largest):
    x = np.append(exponential(14), largest)
    expected = naive.statistic(name, x, a=a)
    assert get_test(name, a=a).statistic(x) == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["henze_meintanis", "baringhaus_henze"])
def test_a_huge_value_in_a_larger_sample(name):
    x = np.append(exponential(119), 500.0)
    assert get_test(name).statistic(x) == pytest.approx(naive.statistic(name, x), rel=1e-8)


@pytest.mark.parametrize("name", naive.INTEGRALS)
def test_integrals_scale_with_repeats_across_blocks(name):
    x = exponential(7)
    repeated = get_test(name).statistic(np.tile(x, 20_000))
    assert repeated == pytest.approx(20_000 * get_test(name).statistic(x), rel=1e-7)


@pytest.mark.parametrize("name", COUNTING)
@pytest.mark.parametrize(
    "record",
    [
        lambda x: x,
        lambda x: np.floor(30 * x),
        lambda x: np.exp(3 * x),
        lambda x: np.r_[x[9:], np.zeros(8), 1e9],
    ],
    ids=["exact", "ties", "heavy", "zeros and an outlier"],
)
def test_convolution_agrees_with_counting(name, record, monkeypatch):
    x, test = record(exponential(2000)), get_test(name)
    expected = test.statistic(x)
    monkeypatch.setattr(counting, "_MAX_COUNTED", 100)
    assert test.statistic(x) == pytest.approx(expected, abs=1e-4 * test.asymptotic_law(2000).std())


@pytest.mark.parametrize("name", COUNTING)
def test_counting_tests_take_any_size(name):
    assert 1e-4 < get_test(name).fit(exponential(200_000)).pvalue_ < 1


def test_statistic_leaves_no_state():
    test = MeanResidualLifeTest()
    before = dict(vars(test))
    test.statistic([1.0, 2.0, 4.0])
    assert vars(test) == before
