"""The sequential Monte Carlo p-value of Besag and Clifford (1991), for costly replicates."""

from collections.abc import Callable
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from expgof._inference.result import Result
from expgof._utils.checks import check_count
from expgof._utils.parallel import check_parallel_options, progress_bar, run_chunks
from expgof._utils.sampling import resolve_seed, stream
from expgof._utils.types import Array

# The p-value's relative error is about one over the root of this. A true model then takes a
# median of twice as many replicates.
_ENOUGH_EXTREMES = 25
# A batch repays the fixed cost of testing it, and keeps a few workers busy.
_SMALLEST_BATCH, _LARGEST_BATCH = 6, 100
_TOLERATED_FAILURES = 0.05
_BOOTSTRAP_STREAM = 4
METHOD = "parametric_bootstrap"


class Failure(NamedTuple):
    """A replicate that could not be made or tested."""

    reason: str


class Calibration(NamedTuple):
    """The p-value, and the replicates that were counted for it."""

    pvalue: float
    stderr: float
    is_bound: bool
    replicates: list[Any]
    failures: list[Failure]

    def applied_to(self, nominal: Result, method: str) -> Result:
        """Return a result with this p-value for its own. `method` is the code of a note."""
        provenance = nominal.provenance.with_method(
            method, nominal=nominal.pvalue, count=len(self.replicates)
        )
        if self.failures:
            provenance = provenance.with_warning(
                "refits failed", count=len(self.failures), reason=self.failures[0].reason
            )
        return nominal._replace(
            pvalue=self.pvalue,
            stderr=self.stderr,
            is_bound=self.is_bound,
            method=METHOD,
            provenance=provenance,
        )


class Bootstrap(NamedTuple):
    """The checked settings of a bootstrap."""

    n_resamples: int
    seed: int
    n_jobs: int | None = None
    progress: bool | str = False

    @classmethod
    def of(cls, owner: Any) -> "Bootstrap":
        """Return the settings that an estimator or a strategy has as parameters."""
        check_count("n_resamples", owner.n_resamples)
        check_parallel_options(owner.n_jobs, progress := getattr(owner, "progress", "auto"))
        return cls(owner.n_resamples, resolve_seed(owner.random_state), owner.n_jobs, progress)

    def replicates(
        self, replicate: Callable[[np.random.Generator], Any], indices: range
    ) -> list[Any]:
        """Return the replicates of some numbers, with a `Failure` for each that raised."""
        chunks = [(replicate, self.seed, index) for index in indices]
        return run_chunks(_attempt, chunks, self.n_jobs, False, "")


def calibrate(
    observed: float,
    replicate: Callable[[np.random.Generator], Any],
    score: Callable[[list[Any]], Array],
    settings: Bootstrap,
) -> Calibration:
    """Draw replicates until enough score at most `observed`, or there are `n_resamples`.

    They count in the order of their seeds, so workers do not change the result. A score of NaN is
    a failure.
    """
    tally, drawn, total = _Tally(observed), 0, settings.n_resamples
    with progress_bar(total, settings.progress, "bootstrap", "refit") as advance:
        while drawn < total and not tally.is_complete:
            indices = range(drawn, drawn := min(drawn + tally.next_batch_size(), total))
            batch = settings.replicates(replicate, indices)
            tally.add(batch, score([each for each in batch if not isinstance(each, Failure)]))
            check_failures(tally.failures, len(tally.counted))
            advance(len(batch))
    extremes, count = tally.n_extreme, len(tally.counted)
    pvalue = extremes / count if tally.is_complete else (extremes + 1) / (count + 1)
    stderr = np.sqrt(pvalue * (1 - pvalue) / count)
    return Calibration(float(pvalue), float(stderr), not extremes, tally.counted, tally.failures)


class _Tally:
    """Counts replicates in their order, until enough are as extreme as the data."""

    def __init__(self, observed: float) -> None:
        self._observed, self.n_extreme = observed, 0
        self.counted: list[Any] = []
        self.failures: list[Failure] = []

    @property
    def is_complete(self) -> bool:
        return self.n_extreme == _ENOUGH_EXTREMES

    def next_batch_size(self) -> int:
        """Return a little less than the number of replicates that are expected to be needed."""
        needed = (
            (_ENOUGH_EXTREMES - self.n_extreme) * (len(self.counted) + 1) / (self.n_extreme + 1)
        )
        return int(
            np.clip(0.8 * needed if self.counted else needed, _SMALLEST_BATCH, _LARGEST_BATCH)
        )

    def add(self, batch: list[Any], scores: Array) -> None:
        remaining = iter(scores)
        for each in takewhile(lambda _: not self.is_complete, batch):
            if isinstance(each, Failure):
                self.failures.append(each)
            elif np.isnan(score := next(remaining)):
                self.failures.append(Failure("the test is undefined on its residuals"))
            else:
                self.counted.append(each)
                self.n_extreme += score <= self._observed * (1 + 1e-9)


def _attempt(replicate: Callable[[np.random.Generator], Any], seed: int, index: int) -> Any:
    try:
        return replicate(stream(seed, _BOOTSTRAP_STREAM, index))
    except Exception as error:  # A fit can fail in any way; too many failures become an error.
        return Failure(f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}")


def check_failures(failures: list[Failure], n_counted: int) -> None:
    """Raise if so many replicates failed that the rest cannot stand for the model."""
    # Two are forgiven, or bad luck would end a short run.
    attempts = len(failures) + n_counted
    if not n_counted or len(failures) > 2 + _TOLERATED_FAILURES * attempts:
        raise ValueError(
            f"{len(failures)} of {attempts} simulated refits failed, so the rest cannot stand for "
            f"the model. Make its fit more robust. The first failure: {failures[0].reason}"
        )
