"""The p-value of a fitted family: its residuals are tested, as are those of refitted samples."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from expgof._data.censoring import with_time_after_last
from expgof._data.samples import Provenance, Sample, nothing_to_test
from expgof._distributions.families.base import Family, Fit
from expgof._distributions.families.classical import Exponential
from expgof._distributions.lifetimes import Observations
from expgof._distributions.resampling import Resampler, Residuals, thinned
from expgof._inference.evaluation import evaluate
from expgof._inference.evidence import reported, undefined
from expgof._inference.null.selection import null_law
from expgof._inference.null.sequential import Bootstrap, calibrate
from expgof._inference.result import Result
from expgof._inference.statistic import Statistic
from expgof._reporting.distributions import NO_FREEDOM, why_no_fit
from expgof._tools.distribution_test.sample import LifetimeSample
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.notes import note
from expgof._utils.parallel import run_chunks
from expgof._utils.sampling import stream
from expgof._utils.types import Array

# The effect of a fit on the nominal p-value settles as a sample grows, so replicates of exact
# times need no more failures than this. That of intervals depends on how many each holds, so those
# are simulated in full, and a sample beyond the second size is thinned to it.
_MOST_SIMULATED, _MOST_IN_INTERVALS = 5000, 200_000
# Replicates are refitted together, up to about so many rows in all.
_ROWS_AT_ONCE = 30_000
_THINNING_STREAM = 5
# With fewer failures than this beyond the number of parameters, any family fits.
_FEWEST_SPARE = 3


def goodness_of_fit(
    sample: LifetimeSample, family: Family, statistic: Statistic, settings: Bootstrap
) -> Result:
    """Return the result of the test of a family, or raise if it has no fit."""
    reading, fit = sample.fit(family)
    if not fit.exists:
        raise SampleSizeError(f"There is no fit to {sample.column.label}: {why_no_fit(fit)}.")
    if fit.spare_edges(found := reading.lifetimes.observations) <= 0:
        why = note("text", text=NO_FREEDOM)
        return undefined(nothing_to_test(found.n_failures, Provenance(), why))
    if family == Exponential() and not sample.n_irregular_ties and len(sample.data) == 1:
        # Its null distribution is known, and one question should have one answer.
        return evaluate(statistic, sample.data)[0]
    if not reading.lifetimes.observations.has_intervals:
        # A test can see rounding that is too fine to move a fit.
        finer = sample.fit(family, sample.tolerance(statistic.harmless_step))
        reading, fit = finer if finer[1].exists else (reading, fit)
    tested, rng = reading.lifetimes.observations, stream(settings.seed, _THINNING_STREAM)
    provenance = Provenance()
    if tested.has_intervals and tested.n_failures > _MOST_IN_INTERVALS:
        tested = thinned(tested, _MOST_IN_INTERVALS, rng)
        [fit], provenance = (
            fit.refit([tested]),
            provenance.with_note("subsample", count=_MOST_IN_INTERVALS),
        )
    nominal = _nominal_result(statistic, fit, tested, provenance)
    if np.isnan(nominal.pvalue):
        return nominal
    pattern = tested if tested.has_intervals else thinned(tested, _MOST_SIMULATED, rng)
    score = partial(_nominal_pvalues, statistic, fit, settings.n_jobs)
    calibrated = calibrate(nominal.pvalue, Resampler(pattern, fit), score, settings)
    return calibrated.applied_to(nominal, "sets refitted")._replace(law=None)


def _nominal_result(
    statistic: Statistic, fit: Fit, observations: Observations, provenance: Provenance
) -> Result:
    """Test the residuals as if the fit had been known beforehand."""
    n = observations.n_failures
    if n < max(statistic.test.min_samples, fit.n_parameters + _FEWEST_SPARE):
        return undefined(nothing_to_test(n, provenance, note("few failures to test", n=n)))
    y, ratio = Residuals.of(fit, observations).scaled_order_statistics()
    return _with_side_check(_evaluate(statistic, y[None]), y, ratio, provenance)


def _evaluate(statistic: Statistic, y: Array) -> Result:
    statistic.check_size(y.shape[1])
    law = null_law(statistic, y.shape[1])[1]
    return statistic.evaluate(y, law)._replace(law=law)


def _with_side_check(found: Result, y: Array, ratio: float, provenance: Provenance) -> Result:
    """Let a long time on test after the last failure, such as a plateau, count too."""
    provenance = with_time_after_last(provenance, np.array([ratio]), len(y))
    return reported(found.one(), Sample(y[None], np.ones(1), provenance), None).one()


def _nominal_pvalues(
    statistic: Statistic, fit: Fit, n_jobs: int | None, samples: list[Observations]
) -> Array:
    size = max(_ROWS_AT_ONCE // max((len(each.lower) for each in samples), default=1), 1)
    chunks: list[Any] = [
        (statistic, fit, samples[k : k + size]) for k in range(0, len(samples), size)
    ]
    return np.concatenate([[], *run_chunks(_refit_and_test, chunks, n_jobs, False, "")])


def _refit_and_test(statistic: Statistic, fit: Fit, samples: list[Observations]) -> Array:
    """Return the nominal p-values; NaN where a fit fails. Those of one size come together."""
    sizes = np.array([each.n_failures for each in samples])
    rows, by_size = np.flatnonzero(sizes >= statistic.test.min_samples), defaultdict(list)
    # A sample with too few failures to test shows no misfit.
    pvalues = np.where(sizes >= statistic.test.min_samples, np.nan, 1.0)
    for k, own in zip(
        rows, fit.refit([samples[k] for k in rows]) if len(rows) else (), strict=True
    ):
        if own.exists:
            by_size[sizes[k]].append((k, *Residuals.of(own, samples[k]).scaled_order_statistics()))
    for n, alike in by_size.items():
        rows, y, ratios = map(np.array, zip(*alike, strict=True))
        found = _evaluate(statistic, y)
        pvalues[rows] = found.pvalue
        # The side check has no say unless its own p-value is small.
        for j in np.flatnonzero((1 + ratios) ** -n < 0.05):
            pvalues[rows[j]] = _with_side_check(
                found.take([j]), y[j], ratios[j], Provenance()
            ).pvalue
    return pvalues
