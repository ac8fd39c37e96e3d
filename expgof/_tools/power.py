"""Power studies: how often tests reject samples from other distributions."""

import warnings
from collections.abc import Iterable, Mapping
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
from scipy import optimize

from expgof._data.dataset import Dataset
from expgof._data.options import preparation_of
from expgof._inference.evaluation import evaluate
from expgof._inference.statistic import Statistic, statistic_of
from expgof._registry import resolve_tests
from expgof._reporting.result_table import ResultTable
from expgof._utils.checks import check_count, check_number
from expgof._utils.exceptions import ExponentialityWarning
from expgof._utils.parallel import check_parallel_options, run_chunks
from expgof._utils.sampling import resolve_seed, stream
from expgof._utils.types import Array, RandomState

_COST_PER_CHUNK = 2**23
_MAX_VALUES_PER_CHUNK = 2**19
_STUDY_STREAM = 3


def power_study(
    tests: Any,
    alternatives: Any,
    n: int | Iterable[int],
    alpha: float = 0.05,
    n_repeats: int = 10_000,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    *,
    censoring: float = 0.0,
    progress: bool | str = "auto",
) -> ResultTable:
    """Estimate the power of tests by simulation, all on the same samples.

    Parameters
    ----------
    tests : str, ExponentialityTest, or a list of them
        The tests, with any parameters.
    alternatives : distribution, sampler, or a list or dict of them
        Frozen SciPy distributions, or callables ``sampler(rng, size)`` that return an array of
        shape `size`, one sample in each row, from the NumPy generator `rng`. The keys of a dict
        name them.
    n : int or list of int
        The sample sizes.
    alpha : float, default=0.05
        The significance level.
    n_repeats : int, default=10000
        The number of samples for each alternative and size.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the samples.
    n_jobs : int, default=None
        The number of workers, -1 for all cores. The result does not depend on it.
    censoring : float, default=0.0
        The expected share of values that are right-censored, by independent exponential times.
    progress : bool or "auto", default="auto"
        Whether to show a progress bar; "auto" shows one for long runs.

    Returns
    -------
    ResultTable
        Columns ``alternative``, ``n``, ``test``, ``power`` and ``stderr``. A NaN p-value counts as
        no rejection, with a warning.

    See Also
    --------
    standard_alternatives : The alternatives of published studies.
    critical_value_table : The matching critical values.
    expgof.plot.power_curves : Draws the result.

    Examples
    --------
    >>> from scipy import stats
    >>> from expgof import power_study
    >>> table = power_study(["moran", "ks"], stats.gamma(2), n=30, n_repeats=2000)
    >>> table["power"].round(1)
    array([0.8, 0.6])
    """
    check_number("alpha", alpha, above=0, below=1)
    if not (isinstance(censoring, Real) and 0 <= float(censoring) < 1):
        raise ValueError(f"censoring is a share, at least 0 and below 1; got {censoring!r}.")
    check_count("n_repeats", n_repeats)
    check_parallel_options(n_jobs, progress)
    labelled, laws, seed = resolve_tests(tests), _label(alternatives), resolve_seed(random_state)
    sizes = _checked_sizes(n, labelled.values())
    statistics = [statistic_of(test) for test in labelled.values()]
    cases = [(index, name, int(size)) for index, name in enumerate(laws) for size in sizes]
    rates = {name: _censoring_rate(law, censoring, seed) for name, law in laws.items()}
    chunks, owners = [], []
    for case, (index, name, size) in enumerate(cases):
        cost = max(statistic.cost(size) for statistic in statistics)
        per_chunk = max(1, min(_COST_PER_CHUNK // cost, _MAX_VALUES_PER_CHUNK // size))
        for start in range(0, n_repeats, per_chunk):
            shape, key = (min(per_chunk, n_repeats - start), size), (seed, index, size, start)
            chunks.append((statistics, name, laws[name], shape, key, alpha, rates[name]))
            owners.append(case)
    counts = np.zeros((len(cases), len(labelled), 2))
    np.add.at(counts, owners, run_chunks(_count_rejections, chunks, n_jobs, progress, "power"))

    return ResultTable(
        [
            _row(name, size, label, rejected, undefined, n_repeats)
            for (_, name, size), results in zip(cases, counts.tolist(), strict=True)
            for label, (rejected, undefined) in zip(labelled, results, strict=True)
        ]
    )


def _checked_sizes(n: int | Iterable[int], tests: Iterable[Any]) -> list[int]:
    sizes = list(n) if isinstance(n, Iterable) else [n]
    if not sizes:
        raise ValueError("n is empty; give at least one sample size.")
    for size, test in product(sizes, tests):
        check_count("n", size)
        # Fails early on a bad size, and fills the cache before threads race to do so.
        test.null_distribution(size)
    return sizes


def _row(
    name: str, size: int, label: str, rejected: float, undefined: float, n_repeats: int
) -> dict[str, Any]:
    if undefined:
        warnings.warn(
            f"{label} is undefined on {undefined:.0f} samples of {name} at n = {size}, which count "
            "as not rejected. Zeros, ties or too few failures are the usual cause.",
            ExponentialityWarning,
            stacklevel=4,
        )
    power = rejected / n_repeats
    stderr = (power * (1 - power) / n_repeats) ** 0.5
    return {"alternative": name, "n": size, "test": label, "power": power, "stderr": stderr}


def _label(alternatives: Any) -> dict[str, Any]:
    if isinstance(alternatives, Mapping):
        labelled = {str(name): law for name, law in alternatives.items()}
    else:
        labelled = {}
        for law in alternatives if isinstance(alternatives, (list, tuple)) else [alternatives]:
            name = _name(law)
            labelled[f"{name} #{len(labelled) + 1}" if name in labelled else name] = law
    if not labelled:
        raise ValueError("alternatives is empty; give at least one distribution or sampler.")
    for name, law in labelled.items():
        if not (hasattr(law, "rvs") or hasattr(law, "sample") or callable(law)):
            raise TypeError(
                f"Alternative {name} must be a SciPy distribution or a sampler(rng, size)."
            )
    return labelled


def _name(law: Any) -> str:
    if not hasattr(law, "dist"):
        return getattr(law, "__name__", None) or str(law)
    arguments = [*map(str, law.args), *(f"{key}={value}" for key, value in law.kwds.items())]
    return f"{law.dist.name}({', '.join(arguments)})"


def _count_rejections(
    statistics: list[Statistic],
    name: str,
    law: Any,
    shape: tuple[int, int],
    key: tuple[int, ...],
    alpha: float,
    censoring_rate: float,
) -> list[tuple[int, int]]:
    """Return how many p-values of each test are at most alpha, and how many are NaN."""
    samples = _draw(law, rng := stream(key[0], _STUDY_STREAM, *key[1:]), shape)
    if samples.shape != shape:
        raise ValueError(f"Alternative {name} gave shape {samples.shape} when asked for {shape}.")
    event = None
    if censoring_rate:
        limits = rng.exponential(1 / censoring_rate, shape)
        # A sample with too few failures to test counts as undefined.
        is_testable = (samples <= limits).sum(axis=1) >= max(s.test.min_samples for s in statistics)
        samples, limits = samples[is_testable], limits[is_testable]
        samples, event = np.minimum(samples, limits), (samples <= limits).T
        if not len(samples):
            return [(0, shape[0])] * len(statistics)
    prepared: dict[str, Dataset] = {}
    counts = []
    for statistic in statistics:
        test: Any = statistic.test
        options = repr(preparation_of(test))
        try:
            if options not in prepared:
                prepared[options] = Dataset(samples.T, test, event=event)
            pvalues = evaluate(statistic, prepared[options]).gather(lambda batch: batch.pvalue)
        except ValueError as error:
            raise ValueError(f"A sample of alternative {name} cannot be tested: {error}") from error
        counts.append((int(np.sum(pvalues <= alpha)), shape[0] - int(np.sum(~np.isnan(pvalues)))))
    return counts


def _censoring_rate(law: Any, share: float, seed: int) -> float:
    """Return the rate of the exponential times that censor a share of an alternative's values."""
    if not share:
        return 0.0
    values = _draw(law, stream(seed, _STUDY_STREAM), (1000, 100))
    typical = float(np.median(values))

    def excess(log_rate: float) -> float:
        return float(np.mean(-np.expm1(-np.exp(log_rate) * values / typical))) - share

    return float(np.exp(optimize.brentq(excess, -60, 60))) / typical


def _draw(law: Any, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    if hasattr(law, "rvs"):
        return np.asarray(law.rvs(size=shape, random_state=rng))
    return np.asarray(law.sample(shape, rng=rng) if hasattr(law, "sample") else law(rng, shape))
