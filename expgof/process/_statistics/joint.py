"""The joint verdict on a constant rate: from gaps, from a fleet's pivots, or from counts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from expgof._base import ExponentialityTest
from expgof._data.dataset import Dataset
from expgof._data.samples import Provenance
from expgof._distributions.base import SMALLEST_PVALUE, pvalues
from expgof._fitted import adopt
from expgof._inference.evaluation import evaluate
from expgof._inference.null.monte_carlo import MonteCarlo
from expgof._inference.null.selection import design_law
from expgof._inference.result import Part, Result
from expgof._inference.statistic import statistic_of
from expgof._utils.arguments import argument
from expgof._utils.estimators import unfitted
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.multiplicity import fisher, sidak
from expgof._utils.text import counted
from expgof._utils.types import Array
from expgof.process._log.binning import tabulated
from expgof.process._log.counts import Counts
from expgof.process._log.events import Events
from expgof.process._log.series import GapSeries
from expgof.process._statistics.base import TOO_FEW, order_result, stratum_labels
from expgof.process._statistics.counts import counts_result
from expgof.process._statistics.draws import over_draws
from expgof.process._statistics.fleet import dependence_within_units
from expgof.process._statistics.ranks import RankOrder, SerialDependenceTest
from expgof.process._statistics.result import Tested

PARTS = ("shape", "order", "trend", "dependence")
# Ranks within a unit need this many gaps, and more where its window shows a trend by itself.
_RANKED_FROM, _RANKED_FROM_IF_OPEN, _MOST_SIMULATED = 4, 30, 10_000
# A replicate's p-value is only compared with the log's own. Steps of 1 / 500 in it move the
# bootstrap's p-value by about 0.002, which is far below its simulation error.
_ROUGH = MonteCarlo(499, progress=False)


@dataclass(frozen=True)
class JointTest:
    """Gives verdicts with one test of shape, which is unfitted and has its options."""

    test: ExponentialityTest
    #: Whether the p-value is only to be compared with those of simulated logs.
    is_nominal: bool = False
    #: Whether the units' counts differ from log to log, so that no simulation serves two logs.
    has_new_sizes: bool = False

    def __call__(self, events: Events) -> Result:
        """Return the verdict on a log."""
        if events.is_binned:
            return self.on_counts(Counts.in_rows(tabulated(events)))
        return self.on_times(events, lambda joint, sequence: joint.on_gaps(sequence, events))

    def on_times(self, events: Events, decide: "Decide") -> Result:
        """Return a verdict on the gaps, with the times drawn within their ticks if those matter."""
        n_gaps = events.counted.sum() + np.count_nonzero(~events.closes & (events.totals > 0))
        if events.may_pass_as_exact(statistic_of(self.test).harmless_step(max(n_gaps, 2))):
            return decide(self, events.gap_series())
        exact = unfitted(self.test, resolution=None, rounding="unknown", loc=0.0)
        on_exact = partial(decide, replace(self, test=exact))
        return over_draws(events, on_exact, 3) if self.is_nominal else over_draws(events, on_exact)

    def on_counts(self, counts: Counts, only_dispersion: bool = False) -> Result:
        """Return the verdict on counts."""
        if (n := int(counts.totals.sum())) < RankOrder.min_samples - 1:
            raise SampleSizeError(
                f"{TOO_FEW} to test; {argument('estimate_rate')} bounds the rate without a test."
            )
        found = counts_result(counts, not self.is_nominal, only_dispersion)
        parts = dict(found.parts)
        if not only_dispersion:
            smallest, is_bound = min(parts["trend"], parts["dependence"])
            parts["order"] = Part(sidak(smallest, 2), is_bound)
        value = float(counts.dispersion(counts.counts))
        provenance = Provenance(findings={"counts": (value, counts.freedom)}).with_method(
            "counted", count=len(counts.counts)
        )
        return found._replace(
            statistic=value, n=n, parts=parts, provenance=provenance, tested=Tested(counts)
        )

    def on_gaps(self, sequence: GapSeries, events: Events | None = None) -> Result:
        """Return the verdict on exact gaps."""
        if is_fleet(sequence):
            return self._on_fleet(sequence)
        labels = None if events is None else stratum_labels(sequence, events)
        joint, ranks = self, RankOrder()
        if self.has_new_sizes and len(sequence.sizes) > 1:
            joint = replace(self, test=unfitted(self.test, null=_ROUGH))
            ranks = unfitted(ranks, null=_ROUGH)
        order = on_order(sequence, ranks)
        shape, fitted = joint.on_shape(sequence.gaps, labels)
        return joined(shape, order, fitted)

    def on_shape(
        self, gaps: Array, strata: Array | None = None
    ) -> tuple[Result, ExponentialityTest]:
        """Return what the test of shape finds, and that test fitted."""
        data = Dataset(gaps, self.test, strata=strata)
        result = evaluate(statistic_of(self.test), data)
        return result[0], adopt(unfitted(self.test), result, data)

    def _on_fleet(self, sequence: GapSeries) -> Result:
        """The pivots' sum is the handbook's statistic of trend, and their shares are free of it."""
        values = pivots(sequence.gaps, sequence.sizes)
        is_finite = np.isfinite(values)
        finite, codes = values[is_finite], np.repeat(sequence.codes, sequence.sizes - 1)[is_finite]
        order, alternates = _order_in_fleet(finite, codes)
        shape, fitted = self.on_shape(finite)
        verdict = joined(shape, order, fitted)
        total, n = finite.sum(), len(finite)
        tail = min(special.gammainc(n, total), special.gammaincc(n, total))
        trend = max(2 * tail, SMALLEST_PVALUE)
        is_own = verdict.pvalue < trend
        provenance = verdict.provenance.with_set_aside(
            len(values) - n, "tied with start"
        ).with_method("fleet trend")
        return verdict._replace(
            pvalue=sidak(min(verdict.pvalue, trend), 2),
            stderr=2 * verdict.stderr * is_own,
            is_bound=verdict.is_bound and is_own,
            parts=verdict.parts | {"trend": Part(trend)},
            provenance=replace(
                provenance, findings={"ageing": 1 if total < n else -1, "alternates": alternates}
            ),
        )


Decide = Callable[[JointTest, GapSeries], Result]


def is_fleet(sequence: GapSeries) -> bool:
    """Tell strata that are too short for ranks within each, or too many to simulate."""
    least = _RANKED_FROM_IF_OPEN if sequence.is_open.any() else _RANKED_FROM
    sizes = sequence.sizes
    return len(sizes) > 1 and (sizes.min() < least or sizes.sum() > _MOST_SIMULATED)


def pivots(gaps: Array, sizes: Array) -> Array:
    """Return (j - 1) log(S_j / S_(j-1)) of each stratum's running sums S; Exp(1) at any rate."""
    first = np.repeat(np.cumsum(sizes) - sizes, sizes)
    # In each stratum's own means, so that a slow one leaves a fast one its precision.
    with np.errstate(all="ignore"):
        means = np.add.reduceat(gaps, np.cumsum(sizes) - sizes) / sizes
        scaled = np.nan_to_num(gaps / np.repeat(means, sizes))
        before, ranks = np.cumsum(scaled) - scaled, np.arange(len(gaps)) - first
        sums = np.where(ranks == 1, scaled[first], before - before[first])
        return (ranks * np.log1p(scaled / sums))[ranks > 0]


def on_order(sequence: GapSeries, ranks: RankOrder | None = None) -> Result:
    """Return the verdict of the ranks. Equal gaps get their permutation p-value, 1."""
    order = order_result(ranks or RankOrder(), sequence)
    if not np.isnan(order.pvalue):
        return order
    parts = dict.fromkeys(order.parts, Part(1.0))
    provenance = replace(order.provenance, why_undefined=None)
    return order._replace(
        pvalue=1.0, stderr=0.0, is_bound=False, parts=parts, provenance=provenance
    )


def _order_in_fleet(values: Array, codes: Array) -> tuple[Result, bool]:
    """Return the verdict on the order of a fleet's pivots, and whether neighbours are unlike."""
    n = len(values)
    statistic_of(RankOrder()).check_size(n, lambda: f"{TOO_FEW}: {counted(n, 'gap')}")
    tests = dependence_within_units(values, codes)
    parts = {name: Part(each.pvalue, each.is_bound) for name, each in tests.items()}
    smallest, is_bound = min(parts.values())
    pvalue = sidak(smallest, len(parts))
    parts["dependence"] = Part(pvalue, is_bound)
    found = Result(
        smallest, pvalue, 0.0, is_bound, parts, n=n, tested=Tested(GapSeries.plain(values))
    )
    return found, tests["neighbours"].is_negative


def joined(shape: Result, order: Result, shape_test: Any = None) -> Result:
    """Join shape and order by Fisher's method."""
    log_product = np.log(shape.shape_pvalue) + np.log(order.pvalue)
    relative = np.hypot(shape.stderr / shape.shape_pvalue, order.stderr / order.pvalue)
    pvalue, stderr = fisher(log_product, 2, relative)
    parts = order.parts | {
        "shape": Part(shape.shape_pvalue, shape.is_bound),
        "order": Part(order.pvalue, order.is_bound),
    }
    own, other = shape.provenance, order.provenance
    provenance = replace(
        other,
        resolution=own.resolution,
        why_undefined=own.why_undefined,
        notes=own.notes + other.notes,
        methods=own.methods + other.methods,
        warnings=own.warnings,
    )
    return order._replace(
        statistic=-2 * log_product,
        pvalue=float(pvalue),
        stderr=float(stderr),
        tested=Tested(order.tested.data, shape_test),
        is_bound=shape.is_bound or order.is_bound,
        method="fisher",
        law=None,
        parts=parts,
        provenance=provenance,
    )


def with_dependence(verdict: Result) -> Result:
    """Calibrate the smaller p-value of neighbours and clustering, as SerialDependenceTest does."""
    if "dependence" in verdict.parts or not isinstance(verdict.tested.data, GapSeries):
        return verdict
    smallest = min(verdict.parts["neighbours"], verdict.parts["clustering"])[0]
    statistic, layout = SerialDependenceTest().arrange(verdict.tested.data)
    law = design_law(statistic, len(verdict.tested.data.gaps), layout)[1]
    [pvalue], _, [is_bound] = pvalues(law, np.array([smallest]), "less")
    pvalue = min(pvalue, 2 * smallest) if is_bound else pvalue
    return verdict._replace(parts=verdict.parts | {"dependence": Part(pvalue, is_bound)})
