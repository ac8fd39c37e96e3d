"""Running a statistic on prepared samples. Those of one size share a null law and one pass."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from expgof._engine.evidence import to_batch, undefined_batch
from expgof._engine.intervals import evaluate_intervals, needs_likelihood
from expgof._engine.recorded import Finding, evaluate_recorded
from expgof._engine.result import Batch, FitResult
from expgof._null.selection import design_law
from expgof._preparation.dataset import Dataset
from expgof._preparation.samples import Sample, Tolerance
from expgof._statistic.statistic import Statistic
from expgof._utils.notes import Note, note
from expgof._utils.parallel import with_progress
from expgof._utils.types import Array

# Columns that were prepared one by one are evaluated together, so many at a time.
_AT_ONCE = 200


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
    statistic: Statistic, data: Dataset, batches: list[tuple[Array, Batch]]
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
        member_labels=statistic.member_labels,
        cutoff=data.options.cutoff,
    )


def _batches(
    statistic: Statistic, prepared: list[tuple[Array, Sample]], data: Dataset
) -> dict[int, Batch]:
    batches, alike = {}, defaultdict(list)
    least = statistic.test.min_samples
    for index, (_, sample) in enumerate(prepared):
        n, n_set_aside = sample.y.shape[1], sample.provenance.n_set_aside
        # Enough data that our own setting aside made too few are no fault of the caller's.
        if sample.provenance.resolution and n < least <= n + n_set_aside:
            sample = sample.undefined(note("few left", n=n))
        if sample.provenance.why_undefined and n + n_set_aside >= least:
            batches[index] = undefined_batch(sample)
        elif needs_likelihood(statistic, sample):
            batches[index] = _batch_of(
                sample, evaluate_intervals(statistic, sample), data.options.rate
            )
        else:
            alike[n, sample.design, len(sample.placements), index // _AT_ONCE].append(index)
    groups = (
        alike.items()
        if len(alike) < 20
        else with_progress(alike.items(), len(alike), "auto", "columns", "set")
    )
    for (n, *_), indices in groups:
        statistic.check_size(n, partial(data.describe, *prepared[indices[0]]))
        samples = [prepared[index][1] for index in indices]
        found = _evaluate_alike(statistic, samples, data.options.rate)
        for index, sample, batch in zip(indices, samples, found, strict=True):
            if (undefined := np.isnan(batch.pvalue)).any():
                reason = _why_undefined(sample.y[undefined.argmax()], data.options.detect_grid)
                batch = replace(batch, provenance=sample.undefined(reason).provenance)
            batches[index] = batch
    return batches


def _evaluate_alike(
    statistic: Statistic, samples: list[Sample], known_rate: float | None
) -> list[Batch]:
    if samples[0].placements:
        findings = evaluate_recorded(statistic, samples)
        return [_batch_of(*each, known_rate) for each in zip(samples, findings, strict=True)]
    y = samples[0].y if len(samples) == 1 else np.concatenate([sample.y for sample in samples])
    method, law = design_law(statistic, y.shape[1], samples[0].design)
    evaluation, batches, start = statistic.evaluate(y, law), [], 0
    for sample in samples:
        rows = slice(start, start := start + len(sample.y))
        batches.append(to_batch(sample, evaluation.take(rows), method, law, known_rate))
    return batches


def _batch_of(sample: Sample, finding: Finding, known_rate: float | None) -> Batch:
    noted = sample._replace(
        provenance=sample.provenance.with_method(finding.note.code, **finding.note.fields)
    )
    return to_batch(noted, finding.evaluation, finding.method, finding.law, known_rate)


def _why_undefined(y: Array, grid_was_sought: bool) -> Note:
    if y[0] == y[-1]:
        return note("constant")
    counts = {"zero": np.count_nonzero(y == 0), "tie": np.count_nonzero(np.diff(y) == 0)}
    if not any(counts.values()):
        return note("not finite")
    return note("ties with no step" if grid_was_sought else "ties", found=counts)
