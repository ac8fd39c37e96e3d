"""The function beside the classes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from expgof._base import ExponentialityTest
from expgof._compat.storable import by_constructor
from expgof._registry import resolve_test
from expgof._utils.estimators import given
from expgof._utils.types import Flags, Floats


class _Pair(NamedTuple):
    statistic: Floats
    pvalue: Floats


class ExponentialityResult(_Pair):
    """A statistic and its p-value, as a pair: floats for 1-D data, arrays for 2-D data.

    Parameters
    ----------
    statistic : float or ndarray
        The test's statistic.
    pvalue : float or ndarray
        Its p-value.
    pvalue_is_bound : bool or ndarray, default=None
        See the attribute.

    Attributes
    ----------
    pvalue_is_bound : bool
        Whether the true p-value may be smaller. It is not part of the pair, and is None in a
        result that release 0.1.0 stored.

    See Also
    --------
    exponentiality_test : Returns this result.

    Examples
    --------
    >>> from expgof import datasets, exponentiality_test
    >>> statistic, pvalue = exponentiality_test(datasets.load_aircondit())
    >>> round(pvalue, 2)
    0.29
    """

    pvalue_is_bound: Flags | None = None

    def __new__(
        cls, statistic: Floats, pvalue: Floats, pvalue_is_bound: Flags | None = None
    ) -> "ExponentialityResult":
        result = super().__new__(cls, statistic, pvalue)
        result.pvalue_is_bound = pvalue_is_bound
        return result

    def __repr__(self) -> str:
        pair = super().__repr__()
        bound = self.pvalue_is_bound
        return (
            f"{pair[:-1]}, pvalue_is_bound={bound!r})"
            if bound is not None and np.any(bound)
            else pair
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return by_constructor(ExponentialityResult, *self, self.pvalue_is_bound)

    def _replace(self, **changes: Any) -> "ExponentialityResult":  # type: ignore[misc]
        return ExponentialityResult(**self._asdict() | vars(self) | changes)


def exponentiality_test(
    x: ArrayLike,
    test: str | ExponentialityTest = "omnibus",
    *,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    **params: Any,
) -> ExponentialityResult:
    """Test whether data are exponential.

    Parameters
    ----------
    x : array-like of shape (n_samples,) or (n_samples, n_features)
        The data. Each column is tested by itself.
    test : str or ExponentialityTest, default="omnibus"
        A name from :func:`available_tests`, an alias, or a test, which is left unchanged.
    event, entry, upper, counts, strata : array-like, default=None
        What was recorded beside the values; see :meth:`ExponentialityTest.fit`.
    **params
        Parameters of the test, such as `alternative`, `null` or `loc`.

    Returns
    -------
    ExponentialityResult
        The pair ``(statistic, pvalue)``, also available by those names, and ``pvalue_is_bound``.

    See Also
    --------
    OmnibusTest : The estimator behind the default, with a summary and intervals.

    Examples
    --------
    >>> from expgof import datasets, exponentiality_test
    >>> statistic, pvalue = exponentiality_test(datasets.load_aircondit(), "gini")
    >>> round(pvalue, 3)
    0.184
    """
    fitted = resolve_test(test, **params).fit(
        x, **given(event=event, entry=entry, upper=upper, counts=counts, strata=strata)
    )
    return ExponentialityResult(fitted.statistic_, fitted.pvalue_, fitted.pvalue_is_bound_)
