"""Running a statistic on prepared samples. Those of one size are evaluated together."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from expgof._data.dataset import Dataset
from expgof._data.options import Options
from expgof._data.samples import Sample, Tolerance
from expgof._inference.columns import FitResult
from expgof._inference.evidence import reported, undefined
from expgof._inference.intervals import evaluate_intervals, needs_likelihood
from expgof._inference.null.selection import design_law
from expgof._inference.recorded import evaluate_recorded
from expgof._inference.result import Result
from expgof._inference.statistic import Statistic
from expgof._utils.notes import Note, note
from expgof._utils.parallel import with_progress
from expgof._utils.types import Array

# Columns that were prepared one by one are evaluated together, so many at a time.
_AT_ONCE = 200
# Fewer sets of columns than this are over before a progress bar would help.
_SHOWN_FROM = 20


def tolerance_of(statistic: Statistic) -> Tolerance:
    """Return how much rounding a statistic can bear."""
    return Tolerance(statistic.harmless_step, statistic.is_defined)


def evaluate(statistic: Statistic, data: Dataset) -> FitResult:
    """Test each column of the data."""
    prepared = data.samples(tolerance_of(statistic))
    batches = _batches(statistic, prepared, data)
    return fit_result(
        statistic, data, [(columns, batches[i]) for i, (columns, _) in enumerate(prepared)]
    )


def fit_result(
    statistic: Statistic, data: Dataset, batches: list[tuple[Array, Result]]
) -> FitResult:
    """Return the result that holds the batches, each after the indices of its columns."""
    return FitResult(
        label=statistic.label,
        tail=statistic.tail,
        loc=data.options.loc,
        known_rate=data.options.rate,
        names=data.columns.names,
        one_dimensional=data.columns.one_dimensional,
        durations=data.columns.durations,
        batches=batches,
        cutoff=data.options.cutoff,
    )


def _batches(
    statistic: Statistic, prepared: list[tuple[Array, Sample]], data: Dataset
) -> dict[int, Result]:
    batches, alike = {}, defaultdict(list)
    for index, (_, sample) in enumerate(prepared):
        if (untestable := _untestable(sample, statistic.test.min_samples)) is not None:
            batches[index] = undefined(untestable)
        elif needs_likelihood(statistic, sample):
            found = evaluate_intervals(statistic, sample)
            batches[index] = reported(found, sample, data.options.rate)
        else:
            key = sample.y.shape[1], sample.design, len(sample.placements), index // _AT_ONCE
            alike[key].append(index)
    sets: Iterable[Any] = alike.items()
    if len(alike) >= _SHOWN_FROM:
        sets = with_progress(sets, len(alike), "auto", "columns", "set")
    for (n, *_), indices in sets:
        statistic.check_size(n, partial(data.describe, *prepared[indices[0]]))
        samples = [prepared[index][1] for index in indices]
        for index, found in zip(indices, _evaluate_alike(statistic, samples), strict=True):
            batches[index] = _reported_with_reason(found, prepared[index][1], data.options)
    return batches


def _untestable(sample: Sample, least: int) -> Sample | None:
    """Return the sample with its reason, if preparation and not the caller left too little."""
    n, provenance = sample.y.shape[1], sample.provenance
    if n + provenance.n_set_aside < least:
        return None
    if provenance.resolution and n < least:
        return sample.undefined(note("few left", n=n))
    return sample if provenance.why_undefined else None


def _reported_with_reason(found: Result, sample: Sample, options: Options) -> Result:
    result = reported(found, sample, options.rate)
    if np.count_nonzero(is_nan := np.isnan(result.pvalue)):
        reason = _why_undefined(sample.y[is_nan.argmax()], options.detect_grid)
        return result._replace(provenance=sample.undefined(reason).provenance)
    return result


def _evaluate_alike(statistic: Statistic, samples: list[Sample]) -> list[Result]:
    if samples[0].placements:
        return evaluate_recorded(statistic, samples)
    y = samples[0].y if len(samples) == 1 else np.concatenate([sample.y for sample in samples])
    method, law = design_law(statistic, y.shape[1], samples[0].design)
    found = statistic.evaluate(y, law)._replace(method=method, law=law)
    if len(samples) == 1:
        return [found]
    ends = np.cumsum([len(sample.y) for sample in samples]).tolist()
    return [found.take(slice(*rows)) for rows in pairwise([0, *ends])]


def _why_undefined(y: Array, grid_was_sought: bool) -> Note:
    if y[0] == y[-1]:
        return note("constant")
    counts = {"zero": np.count_nonzero(y == 0), "tie": np.count_nonzero(np.diff(y) == 0)}
    if not any(counts.values()):
        return note("not finite")
    return note("ties with no step" if grid_was_sought else "ties", found=counts)
