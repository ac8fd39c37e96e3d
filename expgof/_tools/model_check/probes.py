"""Score tests of residuals against functions of the features, many sets at a time."""

from collections.abc import Iterator
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from expgof._tools.model_check.features import Feature, Segment
from expgof._utils.types import Array

PROPORTIONAL = "proportional hazards"
KINDS = ("curve", "segment", "interaction", "shape", "dependence", PROPORTIONAL)
_DEGREES = {"curve": 3, "shape": 2}
_BAND_PENALTY, _POWER_PENALTY = 1.5, 1.0
_CELLS_PER_BLOCK = 2**21
# A failure at time 0 would have an infinite score for the shape.
_SMALLEST_RESIDUAL = 1e-6


class Probe(NamedTuple):
    """What one statistic looks for."""

    kind: str
    features: tuple[int, ...]
    #: For a polynomial or a product, the positions of its factors in `Probes.normal`.
    columns: tuple[int, ...] = ()
    segment: Segment | None = None
    #: For proportional hazards, the degree of the polynomial in time.
    time_degree: int = 0

    @property
    def penalty(self) -> float:
        """Minus its log prior weight: bands and the highest powers are the less likely causes."""
        if self.segment is not None:
            return _BAND_PENALTY if self.segment.is_band else 0.0
        is_highest = len(self.columns) == _DEGREES.get(self.kind) or self.time_degree == 2
        return _POWER_PENALTY if is_highest else 0.0


class Scores(NamedTuple):
    """Sets of residuals in columns, each rescaled to its own level."""

    residuals: Array
    failed: Array
    mean: Array
    #: For a change of the hazard in time: the Weibull shape's, or one for each degree in time.
    in_time: list[Array]
    #: That of the scores for the mean.
    variance: Array

    @classmethod
    def of(cls, residuals: Array, failed: Array) -> "Scores":
        """Return the scores for the log hazard and for the Weibull shape.

        With a cumulative hazard of exp(a) r^k, a row's log likelihood is
        d (a + log k + (k - 1) log r) - exp(a) r^k. At a = 0 and k = 1, its derivatives are d - r
        and d + (d - r) log r.
        """
        failed = failed.astype(float)
        # With the level taken out, an error common to all rows is not blamed on a feature.
        residuals = np.maximum(residuals * (failed.sum(0) / residuals.sum(0)), _SMALLEST_RESIDUAL)
        mean = failed - residuals
        shape, variance = failed + mean * np.log(residuals), np.maximum(mean.var(0), 1e-12)
        # The part of the shape's score that a wrong mean explains is left to the mean's probes.
        shape = shape - shape.mean(0) - mean * (np.mean(shape * mean, 0) / variance)
        return cls(residuals, failed, mean, [shape], variance)

    @classmethod
    def of_martingales(cls, residuals: Array, failed: Array, in_time: list[Array]) -> "Scores":
        """Return the scores of a Cox model, whose baseline has already taken out the level."""
        mean = failed - residuals
        return cls(residuals, failed.astype(float), mean, in_time, np.maximum(mean.var(0), 1e-12))


class Probes:
    """All probes of some features. Each statistic is about standard normal under the model."""

    def __init__(
        self, features: list[Feature], paired: list[int], rank: Array | None, is_cox: bool = False
    ) -> None:
        """Products are taken of the columns in `paired`; `rank` is each row's place in time."""
        self.features, self._paired, self._rank, self._is_cox = features, paired, rank, is_cox
        self._owners = [j for j, each in enumerate(features) for _ in each.scores]
        scores = [score for each in features for score in each.scores]
        self.normal, self.sides = [each[0] for each in scores], [each[1:] for each in scores]
        self._smooth = [*self._polynomials("curve"), *self._products()]
        self._in_time = [list(self._polynomials("shape"))]
        if is_cox:
            self._in_time = [
                [Probe(PROPORTIONAL, (j,), (k,), None, degree) for k, j in enumerate(self._owners)]
                for degree in (1, 2)
            ]
        segments = [
            Probe("segment", (j,), segment=segment)
            for j, each in enumerate(features)
            for segment in each.segments
        ]
        self.all = [*self._smooth, *chain(*self._in_time), *segments]
        if rank is not None:
            self.all.append(Probe("dependence", ()))

    def of_rows(self, rows: Array) -> "Probes":
        """Return the same probes for some of the rows."""
        features = [
            each._replace(bins=each.bins[rows], scores=[(z[rows], a, b) for z, a, b in each.scores])
            for each in self.features
        ]
        rank = None if self._rank is None else self._rank[rows]
        return Probes(features, self._paired, rank, self._is_cox)

    def values(self, probe: Probe, rows: slice = slice(None)) -> Array:
        """Return a probe's function at each row: a Hermite polynomial, a product, or 0 and 1."""
        if probe.segment is not None:
            return self.features[probe.features[0]].rows_of(probe.segment)[rows].astype(float)
        z = self.normal[probe.columns[0]][rows]
        if len(probe.columns) == 3:
            return z * (z * z - 3)
        return z if len(probe.columns) == 1 else z * self.normal[probe.columns[1]][rows]

    def statistics(self, scores: Scores) -> Array:
        """Return a row for each probe, and a column for each set of residuals."""
        parts = [
            self._correlations(self._smooth, scores.mean),
            *map(self._correlations, self._in_time, scores.in_time),
            *(_segment_statistics(feature, scores) for feature in self.features),
        ]
        if self._rank is not None:
            # The correlation of successive scores, times the root of n.
            ordered = scores.mean[np.argsort(self._rank)]
            products = np.sum(ordered[1:] * ordered[:-1], axis=0, keepdims=True)
            parts.append(products / np.sqrt(len(ordered)) / scores.variance)
        return np.concatenate(parts)

    def _polynomials(self, kind: str) -> Iterator[Probe]:
        for column, owner in enumerate(self._owners):
            # The mean of each category is tested as a segment.
            highest = _DEGREES[kind] if self.features[owner].is_ordered else int(kind == "shape")
            for power in range(1, highest + 1):
                yield Probe(kind, (owner,), (column,) * power)

    def _products(self) -> Iterator[Probe]:
        for a, b in combinations(self._paired, 2):
            if self._owners[a] != self._owners[b]:
                yield Probe("interaction", (self._owners[a], self._owners[b]), (a, b))

    def _correlations(self, probes: list[Probe], scores: Array) -> Array:
        """Return each probe's correlation with the centred scores, times the root of n."""
        n, sums = len(scores), np.zeros((len(probes), scores.shape[1]))
        if not probes:
            return sums
        totals, squares = np.zeros((2, len(probes)))
        for start in range(0, n, size := max(_CELLS_PER_BLOCK // len(probes), 256)):
            rows = slice(start, start + size)
            block = np.array([self.values(probe, rows) for probe in probes])
            sums += block @ scores[rows]
            totals += block.sum(1)
            squares += np.einsum("ij,ij->i", block, block)
        # The scores sum to 0, so only the norm needs the probe's mean taken out.
        norms = np.sqrt(np.maximum(squares - totals**2 / n, 1e-3))
        return sums / np.outer(norms, np.maximum(scores.std(0), 1e-12))


def _segment_statistics(feature: Feature, scores: Scores) -> Array:
    """Compare each segment with the rest, by the mean of the score and the likelihood root.

    The score alone is so skewed for few rows that it misses times that are too short. The root
    alone is the weaker where they are too long.
    """
    n = len(feature.bins)
    # The empty first row starts the running totals at 0.
    by_bin = sparse.csc_array(
        (np.ones(n), feature.bins + 1, np.arange(n + 1)), shape=(len(feature.labels) + 1, n)
    )
    first, last = np.array([each[:2] for each in feature.segments]).T
    observed, expected = (np.cumsum(by_bin @ each, 0) for each in (scores.failed, scores.residuals))
    total = observed[-1]
    inside, due = observed[last] - observed[first], expected[last] - expected[first]
    # Poisson's deviance of the failures inside and outside, over the scores' variance per failure,
    # which is 1 under the model. Its signed root is the likelihood root.
    deviance = 2 * (
        special.kl_div(inside, np.maximum(due, 1e-12))
        + special.kl_div(total - inside, np.maximum(total - due, 1e-12))
    )
    dispersion = n * scores.variance / np.maximum(total, 1)
    root = np.sign(inside - due) * np.sqrt(np.maximum(deviance, 0) / dispersion)
    before = np.cumsum(by_bin @ np.ones(n))
    sizes = (before[last] - before[first])[:, None]
    # A sum of m of the n centred scores has the variance m (1 - m/n) times that of one.
    score = (inside - due) / np.sqrt(np.maximum(sizes * (1 - sizes / n), 1) * scores.variance)
    return (score + root) / 2
