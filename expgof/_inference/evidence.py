"""From the statistic's p-value to the one that is reported: side checks and a known rate."""

import numpy as np
from scipy import special

from expgof._data.samples import Sample
from expgof._distributions.base import SMALLEST_PVALUE
from expgof._inference.result import Result
from expgof._utils.multiplicity import fisher
from expgof._utils.types import Floats

# The share of the level that a side check may use. It adds at most 0.001 to a size of 0.05.
_SIDE_CHECK_SHARE = 0.02
# With no statistic to go by, only evidence at this level is worth more than NaN.
_CLEAR_EVIDENCE = 0.01


def reported(found: Result, sample: Sample, known_rate: float | None) -> Result:
    """Return the result of a sample, given that of its statistic."""
    provenance = sample.provenance
    for method in found.provenance.methods:
        provenance = provenance.with_method(method.code, **method.fields)
    result = found._replace(
        n=sample.y.shape[1],
        provenance=provenance,
        rate=sample.rate,
        shape_pvalue=found.pvalue,
        smallest=sample.y[:, 0].copy() if sample.y.size else np.nan,
    )
    result = _with_side_checks(result)
    return result if known_rate is None else with_known_rate(result, known_rate)


def undefined(sample: Sample) -> Result:
    """Return the result for a column that leaves nothing to test."""
    return reported(Result(np.nan, np.nan, np.nan), sample, None)


def _with_side_checks(result: Result) -> Result:
    """Let evidence that preparation took out of the sample lower the p-value."""
    checks = result.provenance.side_checks
    if not checks:
        return result
    departure = min(checks, key=checks.__getitem__)
    pvalue = max(checks[departure] / _SIDE_CHECK_SHARE, SMALLEST_PVALUE)
    if not pvalue < (_CLEAR_EVIDENCE if result.law is None else result.pvalue):
        return result
    return result._replace(
        pvalue=pvalue,
        shape_pvalue=pvalue,
        stderr=0.0,
        is_bound=pvalue <= SMALLEST_PVALUE,
        decided_by=departure,
    )


def with_known_rate(result: Result, rate: float) -> Result:
    """Join the p-value of a given rate to that of the shape."""
    rate_pvalue = np.clip(2 * _rate_tail(result, rate), SMALLEST_PVALUE, 1.0)
    product = np.maximum(result.shape_pvalue * rate_pvalue, SMALLEST_PVALUE)
    pvalue, stderr = fisher(np.log(product), 2, result.stderr / result.shape_pvalue)
    is_bound = result.is_bound | (product <= SMALLEST_PVALUE)
    return result._replace(rate_pvalue=rate_pvalue, pvalue=pvalue, stderr=stderr, is_bound=is_bound)


def _rate_tail(result: Result, rate: float) -> Floats:
    """Return the smaller tail of the total time, which has a gamma distribution."""
    # Observation that ends between two failures has seen half of one more, on average.
    unseen = 0.5 if result.provenance.open_ended else 0.0
    likelihood = result.provenance.likelihood
    if likelihood is None:
        shape, total = result.n + unseen, rate / result.rate * result.n
        return np.minimum(special.gammainc(shape, total), special.gammaincc(shape, total))
    # The signed root of the deviance, less the mean that it has under that distribution.
    root = np.copysign(np.sqrt(likelihood.deviance(rate)), likelihood.estimate - rate)
    bias = (1 / 3 - unseen) / np.sqrt(likelihood.n_failures)
    return special.ndtr(-np.abs(root - bias))
