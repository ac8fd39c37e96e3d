"""What several test modules need."""

import csv
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

import expgof
from expgof._inference.statistic import statistic_of

REFERENCE = Path(__file__).parent / "reference"
CASES = Path(__file__).parent / "cases"
ALL = expgof.available_tests()
SINGLE = [name for name in ALL if name != "omnibus"]
STATISTICS = {name: statistic_of(expgof.get_test(name)) for name in ALL}
COUNTING = [name for name in ALL if STATISTICS[name].cost(100) >= 100**2]
DISCRETE = [name for name in ALL if STATISTICS[name].lattice_step(100)]
EXACT = [name for name in ALL if expgof.get_test(name).exact_law(10) is not None]


def reference(name):
    with (REFERENCE / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def exponential(*shape, seed=0):
    return np.random.default_rng(seed).standard_exponential(shape)


def assert_rate(rejected, expected=0.05, at_most=False):
    """Check a simulated rate to four standard errors, which chance exceeds once in 16,000."""
    error = np.mean(rejected) - expected
    allowed = 4 * np.sqrt(expected * (1 - expected) / len(rejected))
    assert (error if at_most else abs(error)) <= allowed, (np.mean(rejected), allowed)


@contextmanager
def warnings_allowed():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", expgof.ExponentialityWarning)
        yield


def case(name, **options):
    return pd.read_csv(CASES / f"{name}.csv", **options)


def words(result, **options):
    """Return a summary on one line."""
    return " ".join(result.summary(**options).split())


def assert_uniform(pvalues, mean=0.5):
    """Check the size at 10%, and the mean of the p-values, which is far more sensitive."""
    assert_rate(np.less_equal(pvalues, 0.1), 0.1)
    assert abs(np.mean(pvalues) - mean) <= 4 * np.sqrt(1 / 12 / len(pvalues)), np.mean(pvalues)
