"""The check of a declared limit notices one of the wrong width."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from expgof import ExponentialityTest
from expgof.testing._simulation import check_limit_distribution


@dataclass(kw_only=True, repr=False, eq=False)
class MeanSquare(ExponentialityTest):
    """The mean square of the scaled values, whose limit has the mean 2 and the variance 4 / n."""

    width: float = 1.0

    def compute_statistic(self, y):
        return np.mean(y**2, axis=1)

    def asymptotic_law(self, n):
        return stats.norm(2, self.width * 2 / np.sqrt(n))


@pytest.mark.slow
def test_the_right_width_passes():
    assert check_limit_distribution(MeanSquare()) is None


@pytest.mark.parametrize("width", [1.3, 1 / 1.3])
def test_another_width_fails(width):
    with pytest.raises(AssertionError, match="exponential samples"):
        check_limit_distribution(MeanSquare(width=width))
