"""From the statistic's p-value to the one that is reported: side checks and a known rate."""

from dataclasses import replace

import numpy as np
from scipy import special

from expgof._engine.result import Batch
from expgof._laws.base import SMALLEST_PVALUE, Law
from expgof._preparation.samples import Sample
from expgof._statistic.statistic import Evaluation
from expgof._utils.multiplicity import fisher_combination
from expgof._utils.types import Array

# The share of the level that a side check may use. It adds at most 0.001 to a size of 0.05.
_SIDE_CHECK_SHARE = 0.02
# With no statistic to go by, only evidence at this level is worth more than NaN.
_CLEAR_EVIDENCE = 0.01


def to_batch(
    sample: Sample, found: Evaluation, method: str, law: Law | None, known_rate: float | None
) -> Batch:
    """Return the results of a sample, given the p-values of its statistic."""
    batch = Batch(
        n=sample.y.shape[1],
        provenance=sample.provenance,
        method=method,
        law=law,
        rate=sample.rate,
        statistic=found.statistic,
        shape_pvalue=found.pvalue,
        rate_pvalue=np.full(len(found.pvalue), np.nan),
        pvalue=found.pvalue,
        stderr=found.stderr,
        is_bound=found.is_bound,
        smallest=sample.y[:, 0].copy() if sample.y.size else np.full(1, np.nan),
        members=found.members,
    )
    batch = _with_side_checks(batch)
    return batch if known_rate is None else _with_known_rate(batch, known_rate)


def undefined_batch(sample: Sample) -> Batch:
    """Return the result for a column that leaves nothing to test."""
    nan = np.full(1, np.nan)
    return to_batch(sample, Evaluation(nan, nan, nan, np.zeros(1, dtype=bool)), "none", None, None)


def _with_side_checks(batch: Batch) -> Batch:
    """Let evidence that preparation took out of the sample lower the p-value."""
    checks = batch.provenance.side_checks
    if not checks:
        return batch
    departure = min(checks, key=checks.__getitem__)
    pvalue = np.array([max(checks[departure] / _SIDE_CHECK_SHARE, SMALLEST_PVALUE)])
    if not pvalue < (_CLEAR_EVIDENCE if batch.law is None else batch.pvalue):
        return batch
    return replace(
        batch,
        pvalue=pvalue,
        shape_pvalue=pvalue,
        stderr=np.zeros(1),
        is_bound=pvalue <= SMALLEST_PVALUE,
        decided_by=departure,
    )


def _with_known_rate(batch: Batch, rate: float) -> Batch:
    rate_pvalue = known_rate_pvalue(batch, rate)
    pvalue, slope = fisher_combination(batch.shape_pvalue, rate_pvalue)
    return replace(
        batch,
        rate_pvalue=rate_pvalue,
        pvalue=pvalue,
        stderr=batch.stderr * rate_pvalue * slope,
        is_bound=batch.is_bound | (batch.shape_pvalue * rate_pvalue <= SMALLEST_PVALUE),
    )


def known_rate_pvalue(batch: Batch, rate: float) -> Array:
    """Return the p-value of a given rate by itself."""
    return np.clip(2 * _rate_tail(batch, rate), SMALLEST_PVALUE, 1.0)


def _rate_tail(batch: Batch, rate: float) -> Array:
    """Return the smaller tail of the total time, whose law is Gamma."""
    # Observation that ends between two failures has seen half of one more, on average.
    unseen = 0.5 * batch.provenance.open_ended
    likelihood = batch.provenance.likelihood
    if likelihood is None:
        shape, total = batch.n + unseen, rate / batch.rate * batch.n
        return np.minimum(special.gammainc(shape, total), special.gammaincc(shape, total))
    # The signed root of the deviance, less the mean that it has under that Gamma law.
    root = np.copysign(np.sqrt(likelihood.deviance(rate)), likelihood.estimate - rate)
    bias = (1 / 3 - unseen) / np.sqrt(likelihood.n_failures)
    return special.ndtr(-np.abs([root - bias]))
