"""Properties that must hold on every sample. Hypothesis shrinks any example that breaks one."""

import io
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sklearn.base import clone

from expgof._base import ExponentialityTest
from expgof._utils.types import Array
from expgof.testing import strategies


def for_all(check: Callable[..., None], max_examples: int = 25, **drawn: Any) -> None:
    """Run a check on drawn arguments, the same in each run."""

    @settings(
        max_examples=max_examples,
        derandomize=True,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    @given(st.fixed_dictionaries(drawn))
    def run(example: dict[str, Any]) -> None:
        try:
            check(**example)
        except Exception as error:
            shown = ", ".join(f"{k}={np.asarray(v).tolist()}" for k, v in example.items())
            raise AssertionError(f"{error} Example: {shown}") from error

    run()


def assert_scale_invariant(function: Any, *, samples: Any = None, rtol: float = 1e-6) -> None:
    """Check that a result does not depend on the unit of time.

    Parameters
    ----------
    function : callable or estimator
        A function from a 1-D sample to numbers; or a test, or a pipeline that ends in one, whose
        p-value is then compared. A pipeline gets the sample as one column.
    samples : hypothesis.strategies.SearchStrategy, default=None
        The samples to try. None is :func:`expgof.testing.strategies.samples`, of 10 to 30 values.
    rtol : float, default=1e-6
        The relative difference that counts as rounding error.

    Raises
    ------
    AssertionError
        With a small sample and a scale on which the results differ.

    See Also
    --------
    check_exponentiality_test : Checks this and more for a test class.

    Examples
    --------
    >>> from expgof.testing import assert_scale_invariant
    >>> assert_scale_invariant(lambda x: x.std() / x.mean())
    """

    def result(x: Array) -> Any:
        if not hasattr(function, "fit"):
            return function(x)
        fitted = clone(function).fit(x[:, None])
        return (fitted[-1] if hasattr(fitted, "steps") else fitted).pvalue_

    def check(x: Array, scale: float) -> None:
        _same(result(x), result(scale * x), "Scale invariance fails", rtol, 0.0)

    for_all(
        check, x=strategies.samples(10) if samples is None else samples, scale=strategies.scales()
    )


def _same(first: Any, second: Any, what: str, rtol: float = 1e-6, atol: float = 1e-7) -> None:
    if not np.allclose(first, second, rtol, atol, equal_nan=True):
        raise AssertionError(f"{what}: {first} becomes {second}.")


def _samples(test: ExponentialityTest, ties: bool = False) -> Any:
    least = max(test.min_samples, 12)
    return strategies.samples(least, min(least + 8, test.max_samples or least + 8), ties)


def _scaled(x: Array) -> Array:
    return np.sort(x) / x.mean()


def check_scale_invariance(test: ExponentialityTest) -> None:
    """The statistic is the same in any unit, however extreme."""

    def check(x: Array, scale: float) -> None:
        _same(test.statistic(x), test.statistic(scale * x), "The statistic depends on the scale")

    for_all(check, x=_samples(test), scale=strategies.scales(1e250))


def check_order_invariance(test: ExponentialityTest) -> None:
    """The statistic is the same in any order of the values."""

    def check(x: Array) -> None:
        _same(test.statistic(x), test.statistic(np.roll(x[::-1], 3)), "The order matters")

    for_all(check, x=_samples(test))


def check_independent_rows(test: ExponentialityTest) -> None:
    """A sample's statistic does not depend on the others that are computed with it."""

    def check(x: Array) -> None:
        rows = np.array([_scaled(each) for each in (x, x**2, np.sqrt(x))])
        alone = [test.compute_statistic(row[None].copy())[0] for row in rows]
        _same(alone, test.compute_statistic(rows), "Rows affect each other")

    for_all(check, x=_samples(test))


def check_repeatability(test: ExponentialityTest) -> None:
    """One sample gives one finite statistic, each time."""

    def check(x: Array) -> None:
        if not np.isfinite(first := test.statistic(x)):
            raise AssertionError(f"The statistic of distinct positive values is {first}.")
        _same(first, test.statistic(x), "A second call differs", 0, 0)

    for_all(check, x=_samples(test))


def check_ties(test: ExponentialityTest) -> None:
    """Ties raise no error. The statistic may be NaN or infinite on them."""

    def check(x: Array) -> None:
        test.compute_statistic(_scaled(x)[None])

    with np.errstate(all="ignore"):
        for_all(check, x=_samples(test, ties=True))


def check_cloning_and_pickling(test: ExponentialityTest) -> None:
    """A clone, and a fitted test that was pickled, give the same results."""

    def check(x: Array) -> None:
        fitted = clone(test).fit(x)
        _same(test.statistic(x), clone(test).statistic(x), "A clone differs")
        restored = _pickled_and_loaded(fitted)
        _same(fitted.pvalue_, restored.pvalue_, "A pickle differs")
        _same(fitted.statistic(x), restored.statistic(x), "A pickle differs")

    size = size_for(test)
    for_all(check, 3, x=strategies.samples(size, size))


def _pickled_and_loaded(test: ExponentialityTest) -> Any:
    """The class itself is passed as it is, since pickle cannot name one made in a function."""
    own = type(test)

    class Writer(pickle.Pickler):
        def persistent_id(self, item: Any) -> str | None:
            return "class" if item is own else None

    class Reader(pickle.Unpickler):
        def persistent_load(self, name: Any) -> type:
            return own

    Writer(stored := io.BytesIO()).dump(test)
    return Reader(io.BytesIO(stored.getvalue())).load()


def size_for(test: ExponentialityTest) -> int:
    """Return the one size at which p-values are checked, since each size may need a simulation."""
    return min(max(test.min_samples, 20), test.max_samples or 20)
