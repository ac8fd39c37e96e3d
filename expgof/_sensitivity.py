"""How coarse a grid each test can ignore."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from expgof._base import ExponentialityTest

# A step of up to min(a / sqrt(n), b / n) means moves the size at the 5% level by under 0.005.
# benchmarks/rounding_sensitivity.py measures (a, b) for each test.
_LIMITS: dict[str, tuple[float, float]] = {}
_UNMEASURED = (0.005, 0.02)


def harmless_step(test: ExponentialityTest, n: int) -> float:
    """Return the largest recording step, in means, that `test` can ignore at size n."""
    strict = min(_UNMEASURED[0] / n**0.5, _UNMEASURED[1] / n)
    if not test._is_built_in() or test.name not in _LIMITS:
        return strict
    a, b = _LIMITS[test.name]
    step = min(a / n**0.5, b / n)
    if test.alternative not in (None, test.default_alternative):
        # A small shift of the statistic moves one tail's size far more than that of both.
        step /= 4
    for value, default in test._changed_parameters().values():
        # Parameters set the scale that a statistic looks at, so a change shrinks the limit.
        try:
            step *= min(value / default, default / value) if value > 0 else 0.25
        except TypeError:
            return strict
    return max(step, strict)
