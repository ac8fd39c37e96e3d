"""Property checks for tests of exponentiality. They need the ``testing`` extra."""

try:
    import hypothesis  # noqa: F401
except ImportError as error:
    raise ImportError(
        "expgof.testing needs Hypothesis, from the `testing` extra: pip install 'expgof[testing]'"
    ) from error

from expgof.testing import strategies
from expgof.testing._checks import check_exponentiality_test, parametrize_with_checks
from expgof.testing._properties import assert_scale_invariant

__all__ = [
    "assert_scale_invariant",
    "check_exponentiality_test",
    "parametrize_with_checks",
    "strategies",
]
