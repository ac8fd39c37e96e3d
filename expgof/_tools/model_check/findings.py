"""From the strongest probes to causes: which features, where, and by how much."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from expgof._tools.model_check.calibration import hazard_regression
from expgof._tools.model_check.probes import KINDS, Probe, Probes, Scores
from expgof._tools.model_check.reference import POOLED, Reference
from expgof._utils.types import Array

COLUMNS = ("features", "kind", "where", "ratio", "low", "high", "pvalue")
LEVEL = 0.05
_MOST_FINDINGS, _MOST_ADJUSTED_BINS = 8, 20
# The prediction is a function of the features, so one of them that shows nearly as much evidence
# is the better name for a cause.
_PREDICTION_HANDICAP = 2.0


class Finding(NamedTuple):
    """One cause."""

    row: dict[str, Any]
    probe: Probe | None = None


class Search:
    """Takes the strongest probe, allows for what it found, and looks again."""

    def __init__(
        self, probes: Probes, reference: Reference, residuals: Array, failed: Array
    ) -> None:
        self._probes, self._reference = probes, reference
        self._residuals, self._failed = residuals, failed
        self._counts = np.bincount(reference.kinds, minlength=len(KINDS))
        counts = dict(zip(KINDS, self._counts, strict=True))
        self._n_regions = counts["segment"] + 4 * counts["interaction"]
        #: The residuals, once the findings are allowed for.
        self.adjusted = residuals

    def of_features(self, statistics: Array, prediction: int | None) -> Iterator[Finding]:
        """Yield the findings, given the data's statistics and which feature is the prediction."""
        probes = self._probes.all
        is_open = np.ones(len(probes), dtype=bool)
        is_prediction = np.array([probe.features == (prediction,) for probe in probes])
        columns: list[Array] = []
        for _ in range(_MOST_FINDINGS):
            found = self._strongest(self._reference.evidence(statistics) * is_open, is_prediction)
            if found is None or found.probe is None:
                return
            yield found
            is_open &= [probe.features != found.probe.features for probe in probes]
            if found.probe.kind == "shape":
                # A shape that varies also shows along whatever is correlated with its feature.
                is_open &= [probe.kind != "shape" for probe in probes]
            elif found.probe.features:
                columns += self._terms(found.probe)
                design = np.column_stack(columns)
                self.adjusted = hazard_regression(self._residuals, self._failed, design)[1]
                scores = Scores.of(self.adjusted[:, None], self._failed[:, None])
                statistics = self._probes.statistics(scores)[:, 0]

    def of_all_rows(self, pvalue: float, kind: str) -> list[Finding]:
        """Return the finding in the pooled residuals, if their p-value makes one."""
        adjusted = self._reference.adjusted(-np.log(max(pvalue, 1e-300)), POOLED)
        if np.isnan(pvalue) or adjusted > LEVEL:
            return []
        values = ((), kind, "all rows", *self._ratio(slice(None), 1), adjusted)
        return [Finding(dict(zip(COLUMNS, values, strict=True)))]

    def _strongest(self, evidence: Array, is_prediction: Array) -> Finding | None:
        candidates = []
        for kind, handicap in product(range(len(KINDS)), (0.0, _PREDICTION_HANDICAP)):
            among = evidence * (self._reference.kinds == kind) * (is_prediction == bool(handicap))
            best = int(among.argmax())
            if among[best] and (pvalue := self._reference.adjusted(among[best], kind)) <= LEVEL:
                candidates.append(
                    (among[best] - np.log(self._counts[kind]) - handicap, best, pvalue)
                )
        if not candidates:
            return None
        _, best, pvalue = max(candidates)
        probe = self._probes.all[best]
        names = tuple(self._probes.features[j].name for j in probe.features)
        where, rows = self._region(probe)
        values = (names, probe.kind, where, *self._ratio(rows, self._n_regions), pvalue)
        return Finding(dict(zip(COLUMNS, values, strict=True)), probe)

    def _terms(self, probe: Probe) -> list[Array]:
        """Return the columns that allow for an error in the mean along a probe's features."""
        own = {(j,) for j in probe.features}
        curves = [p for p in self._probes.all if p.kind == "curve" and p.features in own]
        terms = [self._probes.values(each) for each in (probe, *curves)]
        if len(own) == 1:
            bins = self._probes.features[probe.features[0]].bins
            commonest = np.argsort(-np.bincount(bins))[:_MOST_ADJUSTED_BINS]
            terms += [(bins == k).astype(float) for k in commonest]
        return terms

    def _region(self, probe: Probe) -> tuple[str, Any]:
        """Return the rows where a probe's error shows most, and the words for them."""
        if not probe.features:
            return "successive rows", slice(None)
        if probe.kind == "interaction":
            corners = product(*(self._sides(column) for column in probe.columns))
            regions = [(f"{a} and {b}", first & second) for (a, first), (b, second) in corners]
        else:
            feature = self._probes.features[probe.features[0]]
            segments = feature.segments if probe.segment is None else [probe.segment]
            regions = [(segment.where, feature.rows_of(segment)) for segment in segments]
        scores = Scores.of(self.adjusted, self._failed)
        score = scores.shape if probe.kind == "shape" else scores.mean
        sizes = [abs(score @ rows) / np.sqrt(1 + len(rows) * rows.var()) for _, rows in regions]
        return regions[int(np.argmax(sizes))]

    def _sides(self, column: int) -> list[tuple[str, Array]]:
        z, (low, high) = self._probes.normal[column], self._probes.sides[column]
        lower, upper = np.quantile(z, [1 / 3, 2 / 3])
        return [(low, z <= min(lower, -1e-9)), (high, z >= max(upper, 1e-9))]

    def _ratio(self, rows: Any, n_regions: int) -> tuple[float, float, float]:
        return _time_ratio(self._residuals[rows], self._failed[rows], LEVEL / n_regions)


def _time_ratio(residuals: Array, failed: Array, alpha: float) -> tuple[float, float, float]:
    """Return observed over predicted time, and an interval that allows for overdispersion."""
    total, count = residuals.sum(), np.count_nonzero(failed)
    if not count:
        return np.inf, float(total / -np.log(alpha)), np.inf
    dispersion = max(np.sum((failed - residuals * count / total) ** 2) / count, 1.0)
    # Censored rows leave room for one more failure, as in a Poisson interval.
    shapes = np.array([count + (not failed.all()), count]) / dispersion
    low, high = total / dispersion / stats.gamma.ppf([1 - alpha / 2, alpha / 2], shapes)
    return float(total / count), float(low), float(high)
