"""The strategies that take a null law from theory or from a table."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from expgof._compat.storable import Storable
from expgof._distributions.base import Law
from expgof._distributions.pearson import pearson_law
from expgof._inference.statistic import statistic_of


class NullStrategy(Storable, BaseEstimator, ABC):
    """A way to get the null law of a test's statistic.

    A subclass defines :meth:`null_distribution`, and may set `name`.

    Attributes
    ----------
    name : str
        What a fitted test reports as ``method_``.

    Examples
    --------
    >>> from scipy import stats
    >>> from expgof import EppsPulleyTest, NullStrategy
    >>> class Student(NullStrategy):
    ...     name = "student"
    ...     def null_distribution(self, test, n):
    ...         return stats.t(n - 1)
    >>> EppsPulleyTest(null=Student()).fit([0.31, 1.27, 0.08, 2.93]).method_
    'student'
    """

    name: str = "custom"

    @abstractmethod
    def null_distribution(self, test: Any, n: int) -> Law:
        """Return the law of `test`'s statistic at size `n`: an object with sf, cdf and ppf."""


class _KnownLaw(NullStrategy):
    """A strategy that serves only the tests whose law it knows."""

    @abstractmethod
    def _find(self, test: Any, n: int) -> Law | None: ...

    def _serves(self, test: Any, n: int) -> bool:
        return self._find(test, n) is not None

    def null_distribution(self, test: Any, n: int) -> Law:
        law = self._find(test, n)
        if law is None:
            others = (Exact(), Tabulated(), Asymptotic(), Pearson())
            usable = [other.name for other in others if _KnownLaw._serves(other, test, n)]
            raise ValueError(
                f"The {self.name!r} strategy cannot serve {statistic_of(test).label} at n = {n}. "
                f"Set null to one of {', '.join(map(repr, ['auto', *usable, 'monte_carlo']))}."
            )
        return law


class Exact(_KnownLaw):
    """The finite-sample law, for the tests that have a known one."""

    name = "exact"

    def _find(self, test: Any, n: int) -> Law | None:
        return statistic_of(test).exact_law(n)


class Tabulated(_KnownLaw):
    """Quantiles simulated ahead of time, for tests that ship a table, at default parameters."""

    name = "tabulated"

    def _find(self, test: Any, n: int) -> Law | None:
        return statistic_of(test).table_law(n)


class Asymptotic(_KnownLaw):
    """The limit law, or the classical approximation; it can be far off in small samples."""

    name = "asymptotic"

    def _find(self, test: Any, n: int) -> Law | None:
        return test.asymptotic_law(n)


class Pearson(_KnownLaw):
    """The Pearson curve with the first four cumulants of the limit law."""

    name = "pearson"

    def _find(self, test: Any, n: int) -> Law | None:
        cumulants = test.limit_cumulants(n)
        if cumulants is None or not np.isfinite(cumulants).all():
            return None
        return pearson_law(cumulants)
