"""Tabulated critical values are those of the test as it is set."""

import numpy as np
import pytest

from expgof import KolmogorovSmirnovTest, critical_value_table


@pytest.mark.slow
def test_an_estimated_threshold_takes_one_value():
    test, n_samples = KolmogorovSmirnovTest(loc="estimate"), 20_000
    samples = 3 + np.random.default_rng(0).exponential(size=(6, n_samples))
    [row] = critical_value_table(test, 6, 0.05)
    size = np.mean(test.fit(samples).statistic_ > row["upper"])
    assert size == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / n_samples))


@pytest.mark.parametrize("option", [{"cutoff": 3.0}, {"resolution": 0.5}])
def test_options_whose_null_distribution_depends_on_the_data(option):
    with pytest.raises(ValueError, match="depend on the data"):
        critical_value_table(KolmogorovSmirnovTest(**option), 20)
