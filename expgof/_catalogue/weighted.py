"""The common part of statistics that integrate a square under the weight exp(-at)."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from expgof._base import ExponentialityTest
from expgof._distributions.base import Law
from expgof._distributions.quadratic import law_from_kernel
from expgof._inference.traits import Traits
from expgof._utils.checks import check_number
from expgof._utils.types import Array


@dataclass(kw_only=True, repr=False, eq=False)
class WeightedIntegralTest(ExponentialityTest):
    """T = n int (mean g_t(Y))^2 w(t) dt, with a quadratic limit distribution."""

    a: float = 1.0

    traits = Traits(
        cost=lambda n: 4 * n,
        # At either extreme of a, only a small share of the sample carries weight.
        limit_is_accurate=lambda test, n: n * min(test.a, 1 / test.a) > 1000,
    )
    #: How fast the kernel's diagonal falls, as the rate of an exponential.
    _kernel_decay: ClassVar[float] = 0.0

    @staticmethod
    @abstractmethod
    def _kernel(s: Array, t: Array) -> Array:
        """Return Cov(g_s, g_t) - Cov(g_s, X) Cov(g_t, X), for X ~ Exp(1)."""

    @staticmethod
    def _weight(t: Array, a: float) -> Array:
        return np.exp(-a * t)

    @classmethod
    def _decay(cls, a: float) -> float:
        """Return the rate of an exponential that dies out where the integrand does."""
        return a + cls._kernel_decay

    def check_parameters(self, n: int) -> None:
        check_number("a", self.a, above=0)

    def asymptotic_law(self, n: int) -> Law | None:
        return self._limit(float(self.a))

    @classmethod
    @lru_cache(maxsize=64)
    def _limit(cls, a: float) -> Law | None:
        return law_from_kernel(cls._kernel, lambda t: cls._weight(t, a), cls._decay(a))
