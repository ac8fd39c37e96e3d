"""The public declarations of a test class, built in or plugin."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from expgof._distributions.table import Scaling
from expgof._utils.types import Array

#: Below the measured limit of every built-in test but the ratio of the extremes.
UNMEASURED_ROUNDING_LIMIT = (0.02, 0.8)


@dataclass(frozen=True)
class TableRecipe:
    """How to make a test's table of null quantiles with :mod:`expgof.tablegen`.

    The table is the file ``tables/NAME.npz`` beside the module that defines the test.

    Parameters
    ----------
    scaling : Scaling, default=Scaling()
        A map under which the quantiles settle down as n grows.
    max_samples : int, default=4_000_000
        The number of samples to simulate at each size.
    budget : float, default=1.5e9
        Fewer are simulated, down to 25,000, where n times their number would exceed this.
    quadratic_cost : bool, default=False
        Whether to charge n^2 against the budget instead.
    largest_simulated : int, default=30_000
        The largest size to simulate.
    last_size : int, default=None
        The largest size that the table serves. None is any size if the test has a limit
        distribution, and `largest_simulated` if it has none.
    floor : float, default=1e-5
        The smallest tail probability; smaller ones are reported as this bound.
    drift : callable, default=None
        A function of n along which the quantiles keep moving, for a distribution with no limit.
    degree : int or None, default=4
        The quantiles are smoothed by a polynomial of this degree in ``n^-exponent``. None
        interpolates between the simulated sizes instead, for a distribution with kinks or jumps in
        n.
    exponent : float, default=0.5
        See `degree`.
    extra_sizes : tuple of int, default=()
        Further sizes to simulate, such as those on both sides of a jump.

    See Also
    --------
    Traits : Holds a recipe.
    expgof.tablegen.make_tables : Follows it.

    Examples
    --------
    >>> from expgof import Scaling, TableRecipe, Traits
    >>> traits = Traits(table=TableRecipe(Scaling(centre=0.886, power=0.5), floor=1e-4))
    """

    scaling: Scaling = field(default_factory=Scaling)
    max_samples: int = 4_000_000
    budget: float = 1.5e9
    quadratic_cost: bool = False
    largest_simulated: int = 30_000
    last_size: int | None = None
    floor: float = 1e-5
    drift: Callable[[Array], Array] | None = None
    degree: int | None = 4
    exponent: float = 0.5
    extra_sizes: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a test knows of its statistic beyond the formula; the class attribute ``traits``.

    Parameters
    ----------
    cost : callable, default=None
        ``cost(n)`` is the work for one sample, in passes over one value. None is n.
    lattice_step : callable, default=None
        ``lattice_step(n)`` is the spacing of the values that a discrete statistic takes.
    limit_is_accurate : callable, default=None
        ``limit_is_accurate(test, n)`` tells whether ``null="auto"`` may take the limit distribution
        where a simulation would be slow. None is always.
    rounding_limit : tuple of float, default=(0.02, 0.8)
        The pair (c, power): a recording step of up to ``c / n**power`` means is ignored. The
        default is strict; :func:`expgof.tablegen.measure_rounding_limit` finds a test's own.
    table : TableRecipe, default=None
        The recipe of the table that the test ships, if any.
    single_precision : bool, default=False
        Whether simulations up to n = 1,000 may hand `compute_statistic` ``float32`` rows, which is
        quicker. The statistic must then still be good to about 1e-5 of its spread.
    interval_test : {"own", "fallback"}, default=None
        Whether the Weibull likelihood ratio of interval-censored data is the test's own statistic,
        or stands in for it where the intervals allow no other. None refuses such intervals.

    See Also
    --------
    TableRecipe : How to tabulate a test.
    expgof.tablegen.measure_rounding_limit : Finds `rounding_limit`.

    Examples
    --------
    >>> from expgof import ExponentialityTest, Traits
    >>> class AboveMeanTest(ExponentialityTest):
    ...     traits = Traits(lattice_step=lambda n: 1 / n)
    ...     def compute_statistic(self, y):
    ...         return (y > 1).mean(axis=1)
    """

    cost: Callable[[int], int] | None = None
    lattice_step: Callable[[int], float] | None = None
    limit_is_accurate: Callable[[Any, int], bool] | None = None
    rounding_limit: tuple[float, float] = UNMEASURED_ROUNDING_LIMIT
    table: TableRecipe | None = None
    single_precision: bool = False
    interval_test: str | None = None
