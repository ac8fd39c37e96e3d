"""All checks of one test."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from expgof._base import ExponentialityTest
from expgof._inference.statistic import statistic_of
from expgof._registry import resolve_test
from expgof._utils.exceptions import ExponentialityWarning
from expgof.testing import _properties, _simulation


@dataclass(frozen=True)
class _Check:
    """A check whose failure names the test and the property."""

    run: Callable[[ExponentialityTest], None]

    def __call__(self, test: ExponentialityTest) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ExponentialityWarning)
            try:
                self.run(test)
            except Exception as error:
                raise AssertionError(f"{type(test).__name__} fails {self!r}: {error}") from error

    def __repr__(self) -> str:
        return self.run.__name__


_CHECKS = [
    _Check(each)
    for each in (
        _properties.check_repeatability,
        _properties.check_independent_rows,
        _properties.check_scale_invariance,
        _properties.check_order_invariance,
        _properties.check_ties,
        _properties.check_cloning_and_pickling,
        _simulation.check_exact_distribution,
        _simulation.check_limit_distribution,
        _simulation.check_level,
    )
]


def check_exponentiality_test(test: Any) -> None:
    """Check that a test has the properties that the library relies on.

    These are: a finite and repeatable statistic; rows that do not affect each other; invariance
    to scale and order; no error on ties; cloning and pickling; any declared exact or limit
    distribution; and the level.

    Parameters
    ----------
    test : str, ExponentialityTest or its class
        The test.

    Raises
    ------
    AssertionError
        For the first property that fails, with its name and a shrunk example.

    See Also
    --------
    parametrize_with_checks : One pytest case for each check.

    Notes
    -----
    The checks are seeded. A sound test fails those that simulate with a chance below 0.001. A
    limit is compared at n = 5,000 or less, where its probabilities may be off by up to 0.1, and its
    width by a tenth.

    Examples
    --------
    >>> from expgof.testing import check_exponentiality_test
    >>> check_exponentiality_test("gini")
    """
    for check in _CHECKS:
        check(_instance(test))


def parametrize_with_checks(tests: Iterable[Any]) -> Any:
    """Return a pytest mark that runs a function of `test` and `check` on every pair.

    Parameters
    ----------
    tests : list
        Each as for :func:`check_exponentiality_test`.

    Returns
    -------
    pytest.MarkDecorator
        For a function whose body is ``check(test)``.

    See Also
    --------
    check_exponentiality_test : The same checks without pytest.

    Examples
    --------
    >>> from expgof.testing import parametrize_with_checks
    >>> @parametrize_with_checks(["gini", "moran"])
    ... def test_properties(test, check):
    ...     check(test)
    """
    import pytest

    cases = [
        pytest.param(test, check, id=f"{statistic_of(test).label}-{check!r}")
        for test in map(_instance, tests)
        for check in _CHECKS
    ]
    return pytest.mark.parametrize(("test", "check"), cases)


def _instance(test: Any) -> ExponentialityTest:
    return (
        test() if isinstance(test, type) else test if hasattr(test, "fit") else resolve_test(test)
    )
