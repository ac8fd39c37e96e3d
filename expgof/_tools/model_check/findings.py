"""From the strongest probes to causes: which features, where, and by how much."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple, cast

import numpy as np

from expgof._tools.model_check import profiles
from expgof._tools.model_check.changing_effects import ChangingEffect
from expgof._tools.model_check.cox import CoxFit
from expgof._tools.model_check.design import Design
from expgof._tools.model_check.facts import Estimates, Profile
from expgof._tools.model_check.fits import Fit
from expgof._tools.model_check.probes import KINDS, PROPORTIONAL, Probe
from expgof._tools.model_check.ratios import excludes_one, ratio_in
from expgof._tools.model_check.reference import POOLED, Reference
from expgof._utils.estimators import unfitted
from expgof._utils.types import Array

COLUMNS = ("features", "kind", "where", "ratio", "low", "high", "pvalue")
LEVEL = 0.05
_MOST_FINDINGS, _MOST_ADJUSTED_BINS = 8, 20
# The prediction is a function of the features, so one of them that shows nearly as much evidence
# is the better name for a cause.
_PREDICTION_HANDICAP = 2.0
#: The words for some rows, and which they are.
Region = tuple[str, Array]


class Finding(NamedTuple):
    """One cause."""

    #: The columns of `findings_`, and what else its sentence needs.
    row: dict[str, Any]
    profile: Profile | Estimates | None = None


class Search:
    """Takes the strongest probe, allows for what it found, and looks again."""

    def __init__(self, design: Design, reference: Reference, fit: Fit, has_durations: bool) -> None:
        self._has_durations = has_durations
        self._design, self._probes, self._reference = design, design.probes, reference
        self._counts = np.bincount(reference.kinds, minlength=len(KINDS))
        counts = dict(zip(KINDS, self._counts, strict=True))
        # Bonferroni's correction, for any segment and any of an interaction's four corners.
        self._alpha = LEVEL / (counts["segment"] + 4 * counts["interaction"])
        #: The fit, and the same once the findings so far are allowed for.
        self._fit = self._adjusted = fit

    def all_findings(self, statistics: Array, pooled: float, test: Any) -> list[Finding]:
        """Return the findings in the features, and what they leave in the pooled residuals."""
        findings = list(self._of_features(statistics))
        # A shape that varies also distorts the pooled residuals.
        if not np.isnan(pooled) and all(each.row["kind"] != "shape" for each in findings):
            findings += self._of_all_rows(pooled, test)
        # Evidence beyond the replicates gives one p-value, and the order of discovery then holds.
        return sorted(findings, key=lambda each: each.row["pvalue"])

    def _of_features(self, statistics: Array) -> Iterator[Finding]:
        probes = self._probes.all
        is_open = np.ones(len(probes), dtype=bool)
        for _ in range(_MOST_FINDINGS):
            evidence = self._reference.evidence(statistics, self._adjusted is not self._fit)
            if (strongest := self._strongest(evidence * is_open)) is None:
                return
            index, pvalue = strongest
            # A mean that is far off along a feature shows in the shape's score too.
            if probes[index].kind == "shape" and self._vanishes(
                index, self._allowing_for(probes[index])
            ):
                is_open &= [
                    p.kind != "shape" or p.features != probes[index].features for p in probes
                ]
                continue
            yield self._finding(index, pvalue)
            is_open &= [not _repeats(each, probes[index]) for each in probes]
            if probes[index].features and probes[index].kind != "shape":
                self._adjusted = self._allowing_for(probes[index])
                statistics = self._probes.statistics(self._adjusted.scores())[:, 0]

    def _of_all_rows(self, pooled: float, test: Any) -> list[Finding]:
        if self._adjusted is not self._fit:
            pooled = max(pooled, self._adjusted.pooled_pvalues(test)[0])
        pvalue = self._reference.adjusted(-np.log(max(pooled, 1e-300)), POOLED)
        if pvalue > LEVEL:
            return []
        found = ratio_in(slice(None), self._fit.residuals, self._fit.outcome.failed, LEVEL)
        shape = self._adjusted.pooled_pvalues(unfitted(test, rate=None))[0]
        kind = "level" if test.rate and shape > LEVEL else "distribution"
        return [
            Finding(found | {"features": (), "kind": kind, "where": "all rows", "pvalue": pvalue})
        ]

    def _strongest(self, evidence: Array) -> tuple[int, float] | None:
        """Return the position of the best probe that is significant, and its p-value."""
        own = (self._design.prediction,)
        is_prediction, candidates = np.array([p.features == own for p in self._probes.all]), []
        for kind, handicap in product(range(len(KINDS)), (0.0, _PREDICTION_HANDICAP)):
            among = evidence * (self._reference.kinds == kind) * (is_prediction == bool(handicap))
            best = int(among.argmax())
            if among[best] and (pvalue := self._reference.adjusted(among[best], kind)) <= LEVEL:
                # Evidence is a log likelihood ratio, and a kind's probes share its prior weight.
                posterior = among[best] - np.log(self._counts[kind]) - handicap
                candidates.append((posterior, best, pvalue))
        return max(candidates)[1:] if candidates else None

    def _finding(self, index: int, pvalue: float) -> Finding:
        probe = self._probes.all[index]
        features = [self._probes.features[j] for j in probe.features]
        is_drift = probe.features == (self._design.order,) and probe.kind in ("curve", "segment")
        row = {
            "features": tuple(each.name for each in features),
            "kind": "drift" if is_drift else probe.kind,
            "pvalue": pvalue,
            "is_trend": len(probe.columns) == 1,
            "is_ordered": all(each.is_ordered for each in features),
            "is_unused": any(each.name in self._design.unused for each in features),
            "is_slope": self._is_slope(index),
        }
        described = self._located(probe)
        if probe.kind == "shape" and described.row["expected"] == 0:
            row["kind"] = "segment"  # Times of 0 have no shape.
        return described._replace(row=row | described.row)

    def _located(self, probe: Probe) -> Finding:
        """Return where a probe's error shows most, its size there, and its profile."""
        fit, features = self._fit, [self._probes.features[j] for j in probe.features]
        if not features:
            return Finding(self._ratio(slice(None), LEVEL) | {"where": "successive rows"})
        if probe.kind == PROPORTIONAL:
            [column] = probe.columns
            parts = features[0], self._probes.normal[column], self._probes.sides[column][1]
            effect = ChangingEffect(cast(CoxFit, fit), *parts, self._has_durations)
            return Finding(effect.described(probe.time_degree + 1, self._alpha), effect.profile())
        if probe.kind == "interaction":
            corners = product(*(self._sides(column) for column in probe.columns))
            regions = [(f"{a} and {b}", first & second) for (a, first), (b, second) in corners]
            where, rows = regions[self._most_off(regions, probe)]
            name = " and ".join(str(each.name) for each in features)
            profile: Profile | Estimates = profiles.by_region(name, regions, fit, where)
        else:
            segments = features[0].segments if probe.segment is None else [probe.segment]
            regions = [(each.where, features[0].rows_of(each)) for each in segments]
            where, rows = regions[best := self._most_off(regions, probe)]
            if probe.kind == "shape" and fit.residuals[rows].any():
                profile = profiles.shapes_along(features[0], fit)
            else:
                where, rows = self._side_that_is_off(
                    (where, rows), (segments[best].elsewhere, ~rows)
                )
                profile = profiles.along(features[0], fit, rows)
        is_sooner = bool(self._adjusted.scores().mean[rows].sum() > 0)
        return Finding(self._ratio(rows) | {"where": where, "is_sooner": is_sooner}, profile)

    def _most_off(self, regions: list[Region], probe: Probe) -> int:
        """Return the region with the largest score; of those whose ratio is not 1, if any."""
        scores = self._adjusted.scores()
        score = (scores.in_time[0] if probe.kind == "shape" else scores.mean)[:, 0]
        # A sum of m of n centred scores has a variance in proportion to m (1 - m/n).
        sizes = [abs(score @ rows) / np.sqrt(1 + len(rows) * rows.var()) for _, rows in regions]
        ranked = np.argsort(sizes)[::-1].tolist()
        if probe.kind == "shape":
            return int(ranked[0])
        clear = (
            k for k in ranked if regions[k][1].any() and excludes_one(self._ratio(regions[k][1]))
        )
        return int(next(clear, ranked[0]))

    def _side_that_is_off(self, *sides: Region) -> Region:
        """Return the smaller side, unless the other's log ratio is over twice as far from 0.

        A fit spreads the error of a few rows over all, so the larger side is always a little off.
        """
        smaller, larger = sorted(sides, key=lambda side: side[1].sum())
        residuals, failed = self._adjusted.residuals, self._fit.outcome.failed
        near, far = (
            abs(np.log((residuals[rows].sum() + 0.5) / (failed[rows].sum() + 0.5)))
            for _, rows in (smaller, larger)
        )
        return larger if far > 2 * near else smaller

    def _is_slope(self, index: int) -> bool:
        """Tell whether a probe finds nothing once the calibration slope is allowed for."""
        if self._design.prediction is None:
            return False
        centred = self._fit.log_prediction - self._fit.log_prediction.mean()
        return self._vanishes(index, self._adjusted.allowing_for(centred[:, None]))

    def _vanishes(self, index: int, fit: Fit) -> bool:
        """Tell whether a probe finds nothing in a fit with more terms."""
        statistics = self._probes.statistics(fit.scores())[:, 0]
        evidence = self._reference.evidence(statistics, is_adjusted=True)[index]
        return bool(self._reference.adjusted(evidence, self._reference.kinds[index]) > LEVEL)

    def _allowing_for(self, probe: Probe) -> Fit:
        """Return the fit with an error along a probe's features taken out."""
        feature = self._probes.features[probe.features[0]]
        if probe.kind == PROPORTIONAL:
            return self._adjusted.stratified_by(feature, self._probes.normal[probe.columns[0]])
        own = {(j,) for j in probe.features}
        curves = [p for p in self._probes.all if p.kind == "curve" and p.features in own]
        terms = [self._probes.values(each) for each in (probe, *curves)]
        if len(own) == 1:
            commonest = np.argsort(-np.bincount(feature.bins))[:_MOST_ADJUSTED_BINS]
            terms += [(feature.bins == k).astype(float) for k in commonest]
        return self._adjusted.allowing_for(np.column_stack(terms))

    def _sides(self, column: int) -> list[Region]:
        z, (low, high) = self._probes.normal[column], self._probes.sides[column]
        lower, upper = np.quantile(z, [1 / 3, 2 / 3])
        return [(low, z <= min(lower, -1e-9)), (high, z >= max(upper, 1e-9))]

    def _ratio(self, rows: Any, alpha: float | None = None) -> dict[str, Any]:
        return ratio_in(rows, self._fit.residuals, self._fit.outcome.failed, alpha or self._alpha)


def _repeats(probe: Probe, found: Probe) -> bool:
    """Tell whether a probe would only find again what another has found."""
    # A shape that varies also shows along whatever is correlated with its feature.
    if probe.kind == found.kind == "shape":
        return True
    # One feature may both lack a term and have an effect that changes.
    is_same_fault = (probe.kind == PROPORTIONAL) == (found.kind == PROPORTIONAL)
    return probe.features == found.features and is_same_fault
