"""From what a test finds in the pattern of events to the result for the log, with its rate."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from expgof._data.strata import equal_rates_pvalue
from expgof._distributions.base import pvalues
from expgof._distributions.rate import RateLikelihood
from expgof._inference.evidence import with_known_rate
from expgof._inference.result import Result
from expgof._utils.types import Array
from expgof.process._log.counts import Counts
from expgof.process._log.events import Events
from expgof.process._log.series import GapSeries
from expgof.process._statistics.counts import pearson_d_law


class Tested(NamedTuple):
    """What a test of a log saw, for the diagnosis of a rejection."""

    data: GapSeries | Counts
    #: The test of shape, fitted.
    shape_test: Any = None


def result_of_log(
    found: Result, events: Events, known_rate: float | None, exposures: Array | None = None
) -> Result:
    """Return the result of a test of the events' pattern, with the log's rate and notes.

    Strata are compared by their `exposures`, if a model of the rate weights those.
    """
    n, exposure = int(events.counted.sum()), float(events.spans.sum())
    is_open = not events.closes[events.spans > 0].all()
    own, log = found.provenance, events.provenance
    needs_likelihood = is_open or (known_rate and n != found.n)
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
        likelihood=RateLikelihood(n, exposure) if needs_likelihood else None,
        findings=(log.findings or {}) | (own.findings or {}),
        **_rates_by_stratum(events, is_open, events.spans if exposures is None else exposures),
    )
    result = found._replace(
        provenance=provenance, rate=n / exposure, shape_pvalue=found.pvalue, tested=None
    )
    return result if known_rate is None else with_known_rate(result, known_rate)


def _rates_by_stratum(events: Events, is_open: bool, exposures: Array) -> dict[str, Any]:
    if events.labels is None:
        return {}
    counts, spans = events.counted, events.spans
    rates = np.divide(counts, spans, out=np.full(len(spans), np.nan), where=spans > 0)
    pvalue, evenness, is_bound = _equal_rates(
        counts[exposures > 0], exposures[exposures > 0], is_open
    )
    return {
        "stratum_rates": events.source.by_label(rates.tolist()),
        "equal_rates_pvalue": pvalue,
        "even_counts_pvalue": evenness,
        "strata_pvalue_is_bound": is_bound,
    }


def _equal_rates(counts: Array, spans: Array, is_open: bool) -> tuple[float, float, bool]:
    """Return the p-values against rates that differ, and against counts that are too even.

    Windows that end at an event have Gamma lengths; others have Poisson counts. The flag says that
    the smaller p-value is only a bound.
    """
    if len(counts) < 2 or counts.sum() < 2:
        return np.nan, np.nan, False
    if not is_open:
        return equal_rates_pvalue(counts, spans, is_complete=True), np.nan, False
    table = Counts.of(np.zeros(len(counts), dtype=int), counts, spans)
    law, found = pearson_d_law(table)[1], table.dispersion(table.counts[None])
    tails = [pvalues(law, found, tail) for tail in ("greater", "less")]
    above, below = (each[0].item() for each in tails)
    if counts.max() == 1:
        return above, _chance_of_no_two(int(counts.sum()), spans), False
    return above, below, any(np.any(each[2]) for each in tails)


def _chance_of_no_two(n_events: int, spans: Array) -> float:
    """Return the chance that no unit gets two of some events, or a bound on it.

    For k equal units it is k (k - 1) ... (k - n + 1) / k^n. Unequal ones make it smaller.
    """
    return float(np.exp(np.log1p(-np.arange(n_events) / len(spans)).sum()))
