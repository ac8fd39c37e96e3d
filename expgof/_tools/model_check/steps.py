"""The steps of a check that join its parts: calibration, the list of findings, and profiles."""

from typing import Any

import numpy as np

from expgof._inference.bootstrap import nominal_pvalues
from expgof._inference.null.sequential import Bootstrap
from expgof._tools.model_check.design import Design
from expgof._tools.model_check.features import Feature
from expgof._tools.model_check.findings import LEVEL, Finding, Search
from expgof._tools.model_check.reference import Reference, Replicates
from expgof._tools.model_check.report import Profile
from expgof._tools.model_check.residuals import Residuals
from expgof._utils.estimators import unfitted
from expgof._utils.notes import Note, note
from expgof._utils.types import Array

_PROFILES, _MOST_PROFILED_BINS = 3, 20
#: The statistic of each probe, and the p-value of the pooled residuals.
Observed = tuple[Array, float]


def pooled_pvalue(test: Any, residuals: Array, failed: Array) -> float:
    """Return the test's own p-value, which does not allow for a fit."""
    return float(nominal_pvalues(test, [(residuals, None if failed.all() else failed)])[0])


def by_refitting(
    observed: Observed, test: Any, residuals: Residuals, design: Design, settings: Bootstrap
) -> tuple[Reference, list[Note]]:
    """Calibrate by fitting the model to simulated times; return any reasons for doubt too."""
    [fold] = residuals.predictions.folds
    failed = None if residuals.failed.all() else residuals.failed
    simulate = fold.adapter.simulator(fold.fitted, residuals.times, failed)
    own = None if design.prediction is None else (design.prediction, residuals.log_prediction)
    replicates = Replicates(design.probes, test, own)
    reference = replicates.calibrate(observed, simulate, settings)
    doubts = simulate.overfitting(replicates.leverages) if replicates.leverages else []
    if failures := replicates.failures:
        doubts.append(note("refits failed", count=len(failures), reason=failures[0].reason))
    return reference, doubts


def by_drawing(
    observed: Observed, test: Any, residuals: Residuals, design: Design, settings: Bootstrap
) -> tuple[Reference, list[Note]]:
    """Calibrate by plain exponential draws, for a model that has not seen these rows."""
    rows = design.simulated_rows()
    replicates = Replicates(design.probes.of_rows(rows), test, None)
    draw = residuals.null_sampler(rows)
    return replicates.calibrate(observed, draw, settings._replace(n_jobs=1)), []


def all_findings(
    search: Search, observed: Observed, test: Any, residuals: Residuals, design: Design
) -> list[Finding]:
    """Return the findings in the features, and what they leave in the pooled residuals."""
    (statistics, pooled), failed = observed, residuals.failed
    findings = list(search.of_features(statistics, design.prediction))
    for row, probe in findings:
        if probe and probe.features == (design.order,) and probe.kind != "shape":
            row["kind"] = "drift"
    if search.adjusted is not residuals.values:
        pooled = max(pooled, pooled_pvalue(test, search.adjusted, failed))
    shape = pooled_pvalue(unfitted(test, rate=None), search.adjusted, failed)
    # A shape that varies also distorts the pooled residuals.
    if all(each.row["kind"] != "shape" for each in findings):
        findings += search.of_all_rows(
            pooled, "level" if test.rate and shape > LEVEL else "distribution"
        )
    # Evidence beyond the replicates gives one p-value, and the order of discovery then holds.
    return sorted(findings, key=lambda each: each.row["pvalue"])


def profiles(
    design: Design, evidence: Array, findings: list[Finding], residuals: Residuals
) -> list[Profile]:
    """Return the totals by bin of the prediction and of the worst features."""
    probes = design.probes
    found = [each.probe for each in findings if each.probe]
    ranked = [*found, *(probes.all[k] for k in np.argsort(-evidence))]
    positions = [design.prediction, *(j for probe in ranked for j in probe.features)]
    worst = [j for j in dict.fromkeys(positions) if j is not None][:_PROFILES]
    wheres = {each.row["where"] for each in findings}
    return [_profile(probes.features[j], wheres, residuals) for j in worst]


def _profile(feature: Feature, wheres: set[str], residuals: Residuals) -> Profile:
    observed, expected = (
        np.bincount(feature.bins, weights, len(feature.labels))
        for weights in (residuals.failed, residuals.values)
    )
    is_marked = np.zeros(len(observed), dtype=bool)
    for segment in feature.segments:
        is_marked[segment.first : segment.last] |= segment.where in wheres
    kept = np.sort(np.lexsort((-expected, ~is_marked))[:_MOST_PROFILED_BINS])
    kept = kept[expected[kept] > 0]
    labels = [feature.labels[k] for k in kept]
    return Profile(
        feature.name, labels, observed[kept], expected[kept], is_marked[kept], feature.is_ordered
    )
