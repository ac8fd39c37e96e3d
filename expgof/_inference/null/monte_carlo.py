"""The null distribution by simulation at the sample's own size."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import partial
from numbers import Integral, Number
from typing import Any, NamedTuple

import numpy as np

from expgof._data.samples import Design
from expgof._distributions.simulated import EmpiricalLaw
from expgof._inference.definition import StatisticDefinition
from expgof._inference.null.strategies import NullStrategy
from expgof._inference.statistic import Statistic, statistic_of
from expgof._utils.checks import check_count
from expgof._utils.estimators import unfitted
from expgof._utils.parallel import check_parallel_options, run_chunks
from expgof._utils.rows import row_blocks
from expgof._utils.sampling import resolve_seed, sorted_samples, stream, unsorted_samples
from expgof._utils.types import Array, RandomState

# From a few milliseconds of work, which repays handing it out, to a tenth of a second.
_COST_PER_CHUNK = (2**19, 2**22)
# 64 MB, and a few times that where the distributions of members come with them.
_MAX_CACHED_VALUES = 8_000_000
_MAX_CACHED_LAWS = 512
# The error of a sum in single precision grows with n, and passes 2e-5 of its spread beyond this.
_LAST_SINGLE_SIZE = 1000

Draw = Callable[[np.random.Generator, int], Array]
_cache: OrderedDict[Hashable, EmpiricalLaw] = OrderedDict()
_cache_lock = threading.Lock()


class MonteCarlo(NullStrategy):
    """The null distribution by simulation, with p-values (r + 1) / (B + 1).

    The result is the same for any `n_jobs` and any joblib backend. Distributions from a
    whole-number seed are kept in a bounded cache, which columns and later fits share, unless a
    parameter of the test is a function or another object whose behaviour could change.

    Parameters
    ----------
    n_resamples : int, default=9999
        The number of samples to simulate, B.
    random_state : int, Generator, RandomState or None, default=0
        The seed. None gives a new simulation on each fit.
    n_jobs : int, default=None
        The number of threads, -1 for all cores. None is one, unless ``joblib.parallel_config``
        says otherwise.
    progress : bool or "auto", default="auto"
        Whether to show a progress bar; "auto" shows one for long runs in a terminal or notebook.

    See Also
    --------
    Tabulated : Needs no simulation at fit time.
    ParametricBootstrap : For the residuals of a fitted model.

    Examples
    --------
    >>> from expgof import GiniTest, MonteCarlo, datasets
    >>> test = GiniTest(null=MonteCarlo(n_resamples=99_999)).fit(datasets.load_aircondit())
    >>> f"{test.pvalue_:.2f} +- {test.pvalue_stderr_:.3f}"
    '0.18 +- 0.002'
    """

    name = "monte_carlo"

    def __init__(
        self,
        n_resamples: int = 9999,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        progress: bool | str = "auto",
    ) -> None:
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def null_distribution(self, test: Any, n: int) -> EmpiricalLaw:
        """Return the simulated distribution of `test`'s statistic at size `n`.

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
        return simulated_law(self, statistic_of(test), n)


def simulated_law(
    settings: MonteCarlo, statistic: Statistic, n: int, design: Design | None = None
) -> EmpiricalLaw:
    """Return the distribution of a statistic under a design, from the cache if it is there."""
    check_count("n_resamples", settings.n_resamples)
    check_parallel_options(settings.n_jobs, settings.progress)
    key = _cache_key(settings, statistic, n if design is None else design.key)
    with _cache_lock:
        if key in _cache:
            _cache.move_to_end(key)
            return _cache[key]
    measured = _simulate(settings, statistic, n, design)
    if np.isnan(measured).any():
        raise ValueError(
            f"The statistic of {statistic.label} is NaN on {np.isnan(measured).sum()} "
            f"exponential samples of size {n}. Repair compute_statistic, or raise min_samples."
        )
    if design is None:
        law = EmpiricalLaw(statistic.combine(measured, n))
    else:
        law = statistic.law_under_design(measured)
    if key is not None:
        _remember(key, law)
    return law


def _cache_key(settings: MonteCarlo, statistic: Statistic, design: Hashable) -> Hashable | None:
    if isinstance(settings.random_state, bool) or not isinstance(settings.random_state, Integral):
        return None
    try:
        parameters = _frozen(statistic.parameters)
    except TypeError:
        return None
    return type(statistic.test), parameters, design, settings.n_resamples, settings.random_state


def _frozen(value: Any) -> Hashable:
    """Return plain data as a key. What a function does can change, so it raises TypeError."""
    if value is None or isinstance(value, (str, bytes, Number, np.generic)):
        return type(value), value  # type: ignore[return-value]
    if isinstance(value, np.ndarray):
        return value.dtype, _frozen(value.tolist())
    if isinstance(value, (list, tuple, dict)):
        return tuple(map(_frozen, value.items() if isinstance(value, dict) else value))
    if isinstance(value, (StatisticDefinition, NullStrategy)):
        return type(value), _frozen(vars(unfitted(value)))
    raise TypeError


def _simulate(settings: MonteCarlo, statistic: Statistic, n: int, design: Design | None) -> Array:
    is_single = statistic.traits.single_precision and n <= _LAST_SINGLE_SIZE
    draw: Draw = partial(sorted_samples, n=n, single=is_single)
    if design is not None or statistic.in_time_order:
        draw = partial(unsorted_samples, n=n) if design is None else design.draw
    work = Simulation(draw, statistic.measure, n, statistic.cost(n), statistic.stream)
    return work.run(settings, statistic.label)


class Simulation(NamedTuple):
    """Draws null data in rows of n values, and measures each row."""

    draw: Draw
    measure: Callable[[Array], Array]
    n: int
    #: The work for one row, in passes over one value.
    cost: int
    stream: int = 0

    def run(self, settings: MonteCarlo, label: str) -> Array:
        """Return what was measured on all the resamples."""
        check_count("n_resamples", total := settings.n_resamples)
        seed = resolve_seed(settings.random_state)
        # Long jobs take larger chunks, which cost less to hand out, yet end soon after Ctrl-C.
        per_chunk = max(2, int(np.clip(total * self.cost // 64, *_COST_PER_CHUNK)) // self.cost)
        sizes = [min(per_chunk, total - start) for start in range(0, total, per_chunk)]
        # The larger blocks of long jobs let threads run longer between turns at the interpreter.
        chunks = [(size, seed, (self.n, k), max(2, size // 8)) for k, size in enumerate(sizes)]
        parts = run_chunks(self.chunk, chunks, settings.n_jobs, settings.progress, label)
        return np.concatenate(parts)

    def chunk(self, n_rows: int, seed: int, key: tuple[int, ...] = (), block: int = 1) -> Array:
        """Return what was measured on rows from one stream, at least `block` of them at a time."""
        rng, blocks = stream(seed, self.stream, *key), row_blocks(n_rows, self.n, block)
        return np.concatenate([self.measure(self.draw(rng, b.stop - b.start)) for b in blocks])


def _remember(key: Hashable, law: EmpiricalLaw) -> None:
    with _cache_lock:
        _cache[key] = law
        while len(_cache) > _MAX_CACHED_LAWS or (
            sum(len(kept.values) for kept in _cache.values()) > _MAX_CACHED_VALUES
        ):
            _cache.popitem(last=False)
