"""From the `null` parameter to a distribution: strategies by name, and the rule of "auto"."""

from expgof._data.samples import Design
from expgof._distributions.base import Law
from expgof._inference.definition import StatisticDefinition
from expgof._inference.null.monte_carlo import MonteCarlo, simulated_law
from expgof._inference.null.strategies import Asymptotic, Exact, NullStrategy, Pearson, Tabulated
from expgof._inference.statistic import Statistic
from expgof._utils.checks import check_choice

_BY_NAME = {s.name: s for s in (Exact(), Tabulated(), MonteCarlo(), Asymptotic(), Pearson())}
# The cost of one sample at which 9,999 take a few seconds.
_SLOW_COST = 20_000


def strategy_of(statistic: Statistic) -> NullStrategy | None:
    """Return the strategy that a test asks for; None for "auto"."""
    null = statistic.test.null
    return _BY_NAME.get(null) if isinstance(null, str) else null


def null_law(statistic: Statistic, n: int) -> tuple[str, Law]:
    """Return the name of the strategy that serves a statistic, and its distribution at size n."""
    strategy = strategy_of(statistic)
    if strategy is None:
        return _choose(statistic, n)
    return strategy.name, strategy.null_distribution(statistic.test, n)


def design_law(statistic: Statistic, n: int, design: Design | None) -> tuple[str, Law]:
    """Return the strategy's name and the distribution under a design, which is simulated."""
    if design is None:
        return null_law(statistic, n)
    strategy = strategy_of(statistic)
    if strategy is None:
        affordable = _SLOW_COST * 10_000 // statistic.cost(n)
        strategy = MonteCarlo(min(max(affordable // 1000, 1), 10) * 1000 - 1)
    if type(strategy) is not MonteCarlo:
        raise ValueError(
            f"The {strategy.name!r} strategy knows the null distribution of a plain sample only, "
            f"and cannot serve {design.key[0]}. Set null to 'auto' or 'monte_carlo'."
        )
    return strategy.name, simulated_law(strategy, statistic, n, design)


def check_settings(test: StatisticDefinition) -> None:
    """Check `null` and `alternative`."""
    null = test.null
    if not (
        isinstance(null, NullStrategy) or (isinstance(null, str) and null in ("auto", *_BY_NAME))
    ):
        raise (ValueError if isinstance(null, str) else TypeError)(
            f"null must be a NullStrategy instance or one of "
            f"{', '.join(map(repr, ['auto', *_BY_NAME]))}; got {null!r}."
        )
    check_choice("alternative", test.alternative, ("two-sided", "less", "greater", None))


def _choose(statistic: Statistic, n: int) -> tuple[str, Law]:
    """Exact, else tabulated, else simulated, unless that is slow and the limit is accurate."""
    if (law := statistic.exact_law(n)) is not None:
        return Exact.name, law
    if (law := statistic.table_law(n)) is not None:
        return Tabulated.name, law
    prefer_limit = statistic.cost(n) > _SLOW_COST and statistic.limit_is_accurate(n)
    if prefer_limit and (law := statistic.test.asymptotic_law(n)) is not None:
        return Asymptotic.name, law
    return MonteCarlo.name, MonteCarlo().null_distribution(statistic.test, n)
