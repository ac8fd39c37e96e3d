"""What a test finds on one log, and the result that it becomes beside the log's rate."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from expgof._engine.evidence import to_batch
from expgof._engine.result import Batch
from expgof._laws.base import Law, pvalues
from expgof._laws.rate import RateLikelihood
from expgof._preparation.samples import Provenance, Sample
from expgof._preparation.strata import equal_rates_pvalue
from expgof._statistic.statistic import Evaluation
from expgof._utils.types import Array
from expgof.process._count_laws import pearson_d_law
from expgof.process._counts import Counts
from expgof.process._events import Events
from expgof.process._sequence import Sequence


@dataclass(frozen=True)
class Verdict:
    """A p-value of the events' pattern, whatever their rate."""

    statistic: float
    pvalue: float
    stderr: float
    is_bound: bool
    n: int
    method: str
    law: Law | None = None
    #: By name: the p-value of a part, and whether it is a bound.
    parts: dict[str, tuple[float, bool]] = field(default_factory=dict)
    #: What the test did to the events.
    provenance: Provenance = field(default_factory=Provenance)
    #: What was tested, and the fitted test of shape, for a diagnosis.
    tested: Sequence | Counts | None = None
    shape_test: Any = None
    #: The verdict before a bootstrap, whose parts tell strong departures apart.
    nominal: "Verdict | None" = None

    def with_method(self, code: str, **fields: Any) -> "Verdict":
        """Return a copy with one more sentence on the method."""
        return replace(self, provenance=self.provenance.with_method(code, **fields))


def batch_of(
    verdict: Verdict,
    events: Events,
    known_rate: float | None,
    labels: tuple[str, ...] = (),
    exposures: Array | None = None,
) -> Batch:
    """Return the result for a log: the verdict with the rate, and the parts that `labels` name.

    Strata are compared by their `exposures`, if a model of the rate weights those.
    """
    n, exposure = int(events.counted.sum()), float(events.spans.sum())
    is_open = not events.closes[events.spans > 0].all()
    own, log = verdict.provenance, events.provenance
    provenance = replace(
        log,
        n_set_aside=own.n_set_aside,
        why_undefined=own.why_undefined,
        resolution=log.resolution or own.resolution,
        notes=(*log.notes, *(each for each in own.notes if each not in log.notes)),
        methods=own.methods,
        warnings=log.warnings + own.warnings,
        n_events=events.n_events,
        exposure=exposure,
        open_ended=is_open,
        likelihood=RateLikelihood(n, exposure)
        if is_open or (known_rate and n != verdict.n)
        else None,
        findings=own.findings,
        **_rates_by_stratum(events, is_open, events.spans if exposures is None else exposures),
    )
    numbers = (verdict.statistic, verdict.pvalue, verdict.stderr)
    parts = [verdict.parts.get(label, (np.nan, False)) for label in labels]
    members = np.transpose(parts)[..., None] if labels else None
    statistic, pvalue, stderr = np.array(numbers, dtype=float)[:, None]
    found = Evaluation(statistic, pvalue, stderr, np.array([verdict.is_bound]), members)
    sample = Sample(np.broadcast_to(0.0, (1, verdict.n)), np.array([n / exposure]), provenance)
    return to_batch(sample, found, verdict.method, verdict.law, known_rate)


def _rates_by_stratum(events: Events, is_open: bool, exposures: Array) -> dict[str, Any]:
    if events.labels is None:
        return {}
    counts, spans = events.counted, events.spans
    rates = np.divide(counts, spans, out=np.full(len(spans), np.nan), where=spans > 0)
    pvalue = _equal_rates(counts[exposures > 0], exposures[exposures > 0], is_open)
    return {
        "stratum_rates": events.by_label(rates.tolist()),
        "equal_rates_pvalue": pvalue,
    }


def _equal_rates(counts: Array, spans: Array, is_open: bool) -> float:
    """Windows that end at an event have Gamma lengths; others have Poisson counts."""
    if len(counts) < 2 or counts.sum() < 2:
        return np.nan
    if not is_open:
        return equal_rates_pvalue(counts, spans, is_complete=True)
    table = Counts.of(np.zeros(len(counts), dtype=int), counts, spans)
    return pvalues(pearson_d_law(table)[1], table.dispersion(table.counts[None]), "greater")[
        0
    ].item()
