"""From the `null` parameter to a law: strategies by name, and the rule of "auto"."""

from __future__ import annotations

from typing import TYPE_CHECKING

from expgof._laws.base import Law
from expgof._null.monte_carlo import MonteCarlo
from expgof._null.strategies import Asymptotic, Exact, NullStrategy, Pearson, Tabulated

if TYPE_CHECKING:
    from expgof._base import ExponentialityTest

_BY_NAME = {s.name: s for s in (Exact(), Tabulated(), MonteCarlo(), Asymptotic(), Pearson())}
_WITHOUT_SIMULATION = (Exact(), Tabulated())
# The cost of one sample at which 9,999 take a few seconds.
_SLOW_COST = 20_000


def null_law(test: ExponentialityTest, n: int) -> tuple[str, Law]:
    """Return the name of the strategy that `test` asks for, and its law at size n."""
    strategy = test.null
    if isinstance(strategy, str):
        if strategy == "auto":
            return _choose(test, n)
        strategy = _BY_NAME[strategy]
    return strategy.name, strategy.null_distribution(test, n)


def check_strategy(null: object) -> None:
    """Require a strategy or the name of one."""
    if isinstance(null, NullStrategy) or (
        isinstance(null, str) and (null == "auto" or null in _BY_NAME)
    ):
        return
    raise (ValueError if isinstance(null, str) else TypeError)(
        f"null must be a NullStrategy instance or one of "
        f"{', '.join(map(repr, ['auto', *_BY_NAME]))}; got {null!r}."
    )


def _choose(test: ExponentialityTest, n: int) -> tuple[str, Law]:
    """Exact, else tabulated, else simulated, unless that is slow and the limit is accurate."""
    for strategy in _WITHOUT_SIMULATION:
        if (law := strategy._find(test, n)) is not None:
            return strategy.name, law
    prefer_limit = test._cost(n) > _SLOW_COST and test._limit_is_accurate(n)
    if prefer_limit and (law := test.asymptotic_law(n)) is not None:
        return Asymptotic.name, law
    return MonteCarlo.name, MonteCarlo().null_distribution(test, n)
