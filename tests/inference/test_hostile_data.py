"""Data that are far from exponential give a p-value, or one of our own errors."""

import traceback

import numpy as np
import pytest
from support import CASES, exponential, warnings_allowed

from expgof import OmnibusTest, get_test
from expgof._fitted import result_of


def spoil(x, rng):
    kind, n = rng.integers(6), len(x)
    if kind == 0:
        x[rng.integers(n, size=rng.integers(1, 4))] = rng.choice([9999, 99999999, 1e15, 1e30])
    elif kind == 1:
        x[: n // 2] *= rng.choice([1e-9, 1e-3, 1e6])
    elif kind < 4:
        x[: rng.integers(n)] = x[0] * (kind == 2)
    elif kind == 4:
        x[0] = rng.choice([1e-300, 1e-12])


def gives_a_pvalue(seed, name):
    rng = np.random.default_rng(seed)
    n = rng.choice([3, 8, 20, 60, 150])
    x = rng.exponential(rng.choice([1, 5, 30, 1000]), n) ** rng.choice([1, 1, 0.3, 3])
    x = x.round(rng.choice([0, 0, 2, 15]))
    for _ in range(rng.integers(3)):
        spoil(x, rng)
    options = {
        "loc": "estimate", "rate": 2.0, "rounding": rng.choice(["down", "up", "nearest"]),
        "resolution": rng.choice([None, 1]), "cutoff": 2 * x.max(),
    }  # fmt: skip
    auxiliary = {
        "event": rng.random(n) < 0.6, "entry": np.floor(x * rng.random(n)), "upper": x + 1,
        "strata": rng.integers(3, size=n), "counts": rng.integers(4, size=n),
    }  # fmt: skip
    options, auxiliary = (
        {k: v for k, v in d.items() if rng.random() < 0.15} for d in (options, auxiliary)
    )
    try:
        with warnings_allowed():
            fitted = get_test(name, **options).fit(x, **auxiliary)
    except ValueError as error:
        origin = traceback.extract_tb(error.__traceback__)[-1]
        if not ("expgof" in origin.filename and origin.line.startswith("raise")):
            raise
        return False
    if np.isnan(fitted.pvalue_):
        return False
    assert 0 < fitted.pvalue_ <= 1
    assert "nan" not in fitted.summary()
    return True


@pytest.mark.slow
@pytest.mark.parametrize("name", ["omnibus", "ad", "gini"])
def test_most_get_a_pvalue_and_the_rest_our_own_error(name):
    assert np.mean([gives_a_pvalue(seed, name) for seed in range(50)]) > 0.5


def influential(x, **auxiliary):
    return result_of(OmnibusTest().fit(x, **auxiliary)).influential


def test_one_sentinel_among_whole_numbers_is_named():
    x = np.loadtxt(CASES / "one_huge_value.csv", skiprows=1)
    rest = OmnibusTest().fit(np.delete(x, x.argmax()))
    assert influential(x) == {0: ((x.argmax(),), pytest.approx(rest.pvalue_))}
    assert f"position {x.argmax()}" in " ".join(OmnibusTest().fit(x).summary().split())


@pytest.mark.parametrize(("rows", "value"), [((3, 40, 77), 9999), ((5,), 1e-30)])
@pytest.mark.parametrize("auxiliary", [{}, {"strata": np.arange(100) % 2}])
def test_up_to_three_values_are_named(rows, value, auxiliary):
    x = exponential(100)
    x[list(rows)] = value
    assert influential(x, **auxiliary)[0][0] == rows


def test_a_departure_of_the_whole_sample_names_nobody():
    assert influential(np.r_[exponential(200) ** 0.5, 99]) is None
