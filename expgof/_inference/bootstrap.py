"""The null strategy for residuals of a fitted model."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from expgof._data.dataset import Dataset
from expgof._data.lookalikes import looks_like
from expgof._distributions.simulated import EmpiricalLaw
from expgof._inference.columns import FitResult
from expgof._inference.evaluation import evaluate
from expgof._inference.influence import with_influential_rows
from expgof._inference.null.sequential import METHOD, Bootstrap, Calibration, calibrate
from expgof._inference.null.strategies import NullStrategy
from expgof._inference.result import Result
from expgof._inference.statistic import Statistic, statistic_of
from expgof._inference.ties import with_note_on_ties
from expgof._utils.estimators import unfitted
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array, RandomState


class ParametricBootstrap(NullStrategy):
    """The null distribution of a fitted model's residuals, by simulating and refitting it.

    Each simulated set is prepared as the real one, and their nominal p-values are compared, so
    sizes may differ. The run stops once 25 sets are as extreme as the real one (Besag & Clifford
    1991). The result is the same for any `n_jobs` and any joblib backend.

    Parameters
    ----------
    simulate : callable
        ``simulate(rng)`` draws data from the fitted model with the NumPy generator `rng`, refits
        it, and returns the residuals, or the pair (residuals, event flags). If it raises, the refit
        is counted as failed; more than about 5% of failures are an error.
    n_resamples : int, default=999
        The most sets to simulate.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the simulations.
    n_jobs : int, default=None
        The number of workers, -1 for all cores. The result does not depend on it.
    progress : bool or "auto", default="auto"
        Whether to show a progress bar; "auto" shows one for long runs.

    See Also
    --------
    ResidualTest : Builds this for a scikit-learn or lifelines model.
    MonteCarlo : For plain samples.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from expgof import OmnibusTest, ParametricBootstrap
    >>> def residuals(x):
    ...     shape, _, scale = stats.weibull_min.fit(x, floc=0)
    ...     return (x / scale) ** shape
    >>> x = np.random.default_rng(0).weibull(2, 50)
    >>> null = ParametricBootstrap(lambda rng: residuals(rng.weibull(2, 50)))
    >>> OmnibusTest(null=null).fit(residuals(x)).pvalue_ > 0.05
    True
    """

    name = METHOD

    def __init__(
        self,
        simulate: Callable[[np.random.Generator], Any],
        n_resamples: int = 999,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        progress: bool | str = "auto",
    ) -> None:
        self.simulate = simulate
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def null_distribution(self, test: Any, n: int) -> EmpiricalLaw:
        """Return the distribution of the statistic over all sets, which must have size `n`.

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
        scorer = _Scorer(_nominal(test), None)
        law = scorer.law(n, _calibrate(self, -1.0, scorer))
        if law is None:
            raise ValueError(
                f"simulate gives sets of other sizes than {n}, whose statistics have no one "
                "distribution. Give this strategy to the test that is fitted, which compares "
                "p-values instead."
            )
        return law


def run_test(statistic: Statistic, data: Dataset) -> FitResult:
    """Test the data, by any strategy."""
    strategy = statistic.test.null
    if isinstance(strategy, ParametricBootstrap):
        return bootstrap(strategy, statistic.test, data)[0]
    result = evaluate(statistic, data)
    if not result.one_dimensional or result.batches[0][1].law is None:
        return with_influential_rows(result, statistic, data)
    hint = None
    if result.batches[0][1].shape_pvalue <= 0.05:
        result = with_note_on_ties(with_influential_rows(result, statistic, data), data)
        is_bare = all(part is None for part in data.auxiliary)
        hint = looks_like(data.columns.values[0], "", True) if is_bare else None
    return replace(result, quantile_summary=data.quantile_summary(), looks_like=hint)


def bootstrap(
    strategy: ParametricBootstrap, test: Any, data: Dataset
) -> tuple[FitResult, Calibration | None]:
    """Return the result with its p-value calibrated, and the calibration unless there was none."""
    _check_data(data)
    statistic = _nominal(test)
    result = evaluate(statistic, data)
    nominal = result[0]
    if np.isnan(nominal.pvalue):
        return result, None
    scorer = _Scorer(
        statistic, None if data.auxiliary.strata is None else data.auxiliary.strata.codes
    )
    found = _calibrate(strategy, nominal.pvalue, scorer)
    # With a known rate only the whole is calibrated, not its two parts.
    calibrated = found.applied_to(nominal, "sets refitted")._replace(
        law=scorer.law(nominal.n, found),
        shape_pvalue=found.pvalue if data.options.rate is None else np.nan,
        rate_pvalue=np.nan,
    )
    return result.with_first(calibrated), found


def nominal_pvalues(test: Any, sets: list[tuple[Array, Array | None]]) -> Array:
    """Return the test's own p-value for each pair of residuals and event flags; NaN for none."""
    return _Scorer(_nominal(test), None)(sets)


class _Scorer:
    """Gives the nominal p-values of simulated sets. Those of one length are tested together."""

    def __init__(self, statistic: Statistic, strata: Array | None) -> None:
        self._statistic, self._strata = statistic, strata
        self._results: list[Result | None] = []

    def __call__(self, returned: list[Any]) -> Array:
        sets, by_length = [_read_set(each) for each in returned], defaultdict(list)
        if len(sets) > 1 and all(np.array_equal(values, sets[0][0]) for values, _ in sets):
            raise ValueError(
                "simulate returned the same data each time. Draw from the generator that it is "
                "given, and seed no other inside it."
            )
        for index, (values, event) in enumerate(sets):
            by_length[len(values), event is None].append(index)
        results: dict[int, Result | None] = {}
        for indices in by_length.values():
            results.update(zip(indices, self._test([sets[i] for i in indices]), strict=True))
        ordered = [results[index] for index in range(len(sets))]
        self._results += ordered
        return np.array([np.nan if each is None else each.pvalue for each in ordered])

    def law(self, n: int, found: Calibration) -> EmpiricalLaw | None:
        """Return the distribution of the statistic, if all the sets that count have size n."""
        counted = [each for each in self._results if each and not np.isnan(each.pvalue)]
        counted = counted[: len(found.replicates)]
        # The smallest of several p-values is on one scale at any size.
        if any(each.n != n for each in counted) and not self._statistic.member_labels:
            return None
        return EmpiricalLaw(np.array([each.statistic for each in counted]))

    def _test(self, sets: list[tuple[Array, Array | None]]) -> list[Result | None]:
        values, events = zip(*sets, strict=True)
        if not len(values[0]):
            return [None] * len(sets)
        event = None if events[0] is None else np.column_stack(events)
        test: Any = self._statistic.test
        try:
            data = Dataset(np.column_stack(values), test, event=event, strata=self._strata)
            result = evaluate(self._statistic, data)
        except SampleSizeError:
            return [None] if len(sets) == 1 else [self._test([each])[0] for each in sets]
        except (ValueError, TypeError) as error:
            raise ValueError(f"simulate returned a set that cannot be tested: {error}") from error
        return [result[column] for column in range(len(sets))]


def _read_set(returned: Any) -> tuple[Array, Array | None]:
    is_pair = isinstance(returned, tuple) and len(returned) == 2 and np.ndim(returned[0]) > 0
    values, event = returned if is_pair else (returned, None)
    try:
        values, event = np.asarray(values), None if event is None else np.asarray(event)
    except ValueError:
        values = np.empty(())
    values = values[:, 0] if values.ndim == 2 and values.shape[1] == 1 else values
    if (
        values.ndim != 1
        or values.dtype.kind not in "fium"
        or (event is not None and event.shape != values.shape)
    ):
        raise TypeError(
            "simulate must return a 1-D array of residuals, or a tuple of those and their event "
            f"flags; it returned {returned!r:.80}."
        )
    return values, event


def _calibrate(strategy: ParametricBootstrap, observed: float, scorer: _Scorer) -> Calibration:
    if not callable(strategy.simulate):
        raise TypeError(
            f"simulate must be a function of a generator; got {strategy.simulate!r:.80}."
        )
    return calibrate(observed, strategy.simulate, scorer, Bootstrap.of(strategy))


def _nominal(test: Any) -> Statistic:
    plain = unfitted(test)
    if isinstance(plain.null, ParametricBootstrap):
        plain.null = "auto"
    return statistic_of(plain)


def _check_data(data: Dataset) -> None:
    if len(data) != 1:
        raise ValueError(
            f"ParametricBootstrap simulates one column, but X has {len(data)}; fit each by itself."
        )
    for name in ("entry", "upper", "counts"):
        if getattr(data.auxiliary, name) is not None:
            raise ValueError(
                f"ParametricBootstrap cannot serve {name}, as simulate does not return it. Give "
                "one residual for each unit, counted from its entry."
            )
