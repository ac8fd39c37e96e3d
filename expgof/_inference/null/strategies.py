"""The strategies that take a null distribution from theory or from a table."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from expgof._compat.storable import Storable
from expgof._distributions.base import Law
from expgof._distributions.pearson import pearson_law
from expgof._inference.statistic import statistic_of


class NullStrategy(Storable, BaseEstimator, ABC):
    """A way to get the null distribution of a test's statistic.

    A subclass defines :meth:`null_distribution`, and may set `name`.

    Attributes
    ----------
    name : str
        What a fitted test reports as ``method_``.

    See Also
    --------
    MonteCarlo : The strategy that serves every test.
    Law : What a strategy returns.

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
        """Return the distribution of a test's statistic at size `n`.

        Parameters
        ----------
        test : ExponentialityTest
            The test whose statistic is wanted.
        n : int
            The sample size.

        Returns
        -------
        Law
            An object with ``sf``, ``cdf`` and ``ppf``.
        """


class _KnownLaw(NullStrategy):
    """A strategy that serves only the tests whose distribution it knows."""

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
    """The finite-sample distribution, for the tests that have a known one.

    See Also
    --------
    Tabulated : For the tests that have no exact distribution.

    Examples
    --------
    >>> from expgof import Exact, GiniTest, datasets
    >>> test = GiniTest(null=Exact()).fit(datasets.load_aircondit())
    >>> test.method_, round(test.pvalue_, 2)
    ('exact', 0.18)
    """

    name = "exact"

    def _find(self, test: Any, n: int) -> Law | None:
        return statistic_of(test).exact_law(n)


class Tabulated(_KnownLaw):
    """Quantiles simulated ahead of time, for tests that ship a table, at default parameters.

    See Also
    --------
    MonteCarlo : Simulates at any parameters.
    expgof.tablegen.make_tables : Makes a table.

    Examples
    --------
    >>> from expgof import EppsPulleyTest, Tabulated, datasets
    >>> test = EppsPulleyTest(null=Tabulated()).fit(datasets.load_aircondit())
    >>> test.method_, round(test.pvalue_, 2)
    ('tabulated', 0.2)
    """

    name = "tabulated"

    def _find(self, test: Any, n: int) -> Law | None:
        return statistic_of(test).table_law(n)


class Asymptotic(_KnownLaw):
    """The limit distribution, or the classical approximation; it can be far off in small samples.

    See Also
    --------
    Exact : Right at every size.
    Pearson : Approximates the limit by its moments.

    Examples
    --------
    >>> from expgof import Asymptotic, EppsPulleyTest, datasets
    >>> test = EppsPulleyTest(null=Asymptotic()).fit(datasets.load_aircondit())
    >>> test.method_, round(test.pvalue_, 2)
    ('asymptotic', 0.32)
    """

    name = "asymptotic"

    def _find(self, test: Any, n: int) -> Law | None:
        return test.asymptotic_law(n)


class Pearson(_KnownLaw):
    """The Pearson curve with the first four cumulants of the limit distribution.

    See Also
    --------
    Asymptotic : The limit itself.

    Examples
    --------
    >>> from expgof import MeanResidualLifeTest, Pearson, datasets
    >>> test = MeanResidualLifeTest(null=Pearson()).fit(datasets.load_aircondit())
    >>> test.method_, round(test.pvalue_, 2)
    ('pearson', 0.4)
    """

    name = "pearson"

    def _find(self, test: Any, n: int) -> Law | None:
        cumulants = test.limit_cumulants(n)
        if cumulants is None or not np.isfinite(cumulants).all():
            return None
        return pearson_law(cumulants)
