"""How a feature's hazard ratio changes in time, where hazards are not proportional."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from expgof._tools.model_check.cox import CoxFit, Terms, added_term
from expgof._tools.model_check.facts import Estimates
from expgof._tools.model_check.features import Feature
from expgof._tools.model_check.ratios import ratio_in
from expgof._tools.model_check.times import moment_words, time_words
from expgof._tools.response import Outcome
from expgof._utils.types import Array

_MOST_PERIODS, _FAILURES_PER_PERIOD = 6, 25


class ChangingEffect:
    """The hazard of some rows against the others, in periods with equal numbers of failures."""

    def __init__(
        self, fit: CoxFit, feature: Feature, column: Array, words: str, has_durations: bool
    ) -> None:
        """`column` is the probe's, and `words` name its high values."""
        self._fit, self._words, self._rows = fit, words, column > 0
        self._has_durations = has_durations
        if feature.is_ordered:
            self._words, self._rows = _upper_half(feature)
        #: The model's own log hazard ratio, if it has just one for these rows against the others.
        self._constant = None if feature.is_ordered else _coefficient(fit.terms, self._rows)

    def described(self, n_periods: int, alpha: float) -> dict[str, Any]:
        """Return the hazard ratio in each period, and the ratio in the period that is most off."""
        estimates = self._estimates(n_periods)
        cells: list[dict[str, Any]] = []
        for words, kept, outcome, terms in self._periods(n_periods):
            within = CoxFit(kept, outcome, terms._replace(columns=terms.columns[:, :0]))
            found = ratio_in(self._rows[kept], within.residuals, outcome.failed, alpha)
            cells.append(found | {"where": f"{self._words}, {words}"})
        worst = max(cells, key=lambda c: (c["observed"] - c["expected"]) ** 2 / (c["expected"] + 1))
        periods = list(zip(estimates.labels, estimates.values.tolist(), strict=True))
        is_relative = self._constant is None
        return worst | {"contrast": self._words, "periods": periods, "is_relative": is_relative}

    def profile(self) -> Estimates:
        """Return the hazard ratios in as many periods as the failures allow."""
        count = self._fit.outcome.failed.sum() // _FAILURES_PER_PERIOD
        return self._estimates(int(np.clip(count, 3, _MOST_PERIODS)))

    def _estimates(self, n_periods: int) -> Estimates:
        labels, found = [], []
        for words, kept, outcome, terms in self._periods(n_periods):
            labels.append(words)
            found.append(added_term(outcome, terms, self._rows[kept].astype(float)))
        changes, errors = np.transpose(found)
        constant = float(np.exp(self._constant or 0.0))
        quantity = f"hazard ratio of {self._words}"
        quantity += "\nover the model's" if self._constant is None else ""
        return Estimates(
            "time", labels, quantity, constant * np.exp(changes), errors, constant, True
        )

    def _periods(self, count: int) -> Iterator[tuple[str, Array, Outcome, Terms]]:
        """Yield the words for each period, the rows at risk in it, and what they did there."""
        times, failed, entry = self._fit.outcome
        cuts = np.quantile(times[failed], np.arange(1, count) / count, method="lower")
        # Under heavy ties a cut may fall on the last failures, which leaves none after it.
        latest = times[failed & (times < times[failed].max())].max(initial=0.0)
        for start, end in pairwise([-np.inf, *np.unique(np.minimum(cuts, latest)), np.inf]):
            kept = np.flatnonzero((times > start) & ((entry < end) | (entry == 0)))
            within = Outcome(
                np.minimum(times, end), failed & (times <= end), np.maximum(entry, start)
            )
            if within.failed[kept].any():
                words = _words_for(start, end, self._has_durations)
                yield words, kept, within.take(kept), self._fit.terms.take(kept)


def _upper_half(feature: Feature) -> tuple[str, Array]:
    """Return the rows above the edge that is nearest to the median, and the words for them."""
    end = len(feature.labels) - 1
    sides = [each for each in feature.segments if each.first == 0 or each.last == end]
    side = min(sides or feature.segments, key=lambda s: abs(feature.rows_of(s).mean() - 0.5))
    rows = feature.rows_of(side)
    return (side.elsewhere, ~rows) if side.first == 0 else (side.where, rows)


def _coefficient(terms: Terms, rows: Array) -> float | None:
    """Return the model's log hazard ratio of some rows, if one column alone sets them apart."""
    flag = (rows - rows.mean()) / rows.std()
    correlations = flag @ terms.columns / len(rows)
    if not (is_same := abs(correlations) > 1 - 1e-9).any():
        return None
    # With an interaction, or another level of the same feature, the coefficient is the ratio at
    # some origin or against some reference level, which the coding chose. Either shows as a second
    # combination of the columns that is constant on one side, however they are coded.
    if min(_rank(terms.columns[side]) for side in (rows, ~rows)) < _rank(terms.columns) - 1:
        return None
    predictor = terms.linear_predictor - terms.linear_predictor.mean()
    coefficients = np.linalg.lstsq(terms.columns, predictor, rcond=None)[0]
    if np.std(predictor - terms.columns @ coefficients) > 1e-6:  # An offset has no coefficient.
        return None
    return float(coefficients[is_same] @ correlations[is_same] / rows.std())


def _rank(columns: Array) -> int:
    """Return how many combinations of some standardised columns vary."""
    return int(np.linalg.matrix_rank(columns - columns.mean(0), 1e-6 * np.sqrt(len(columns))))


def _words_for(start: float, end: float, has_durations: bool) -> str:
    if np.isinf(start):
        return "at all times" if np.isinf(end) else f"up to {moment_words(end, has_durations)}"
    first = time_words(start, has_durations)
    return (
        f"after {first}" if np.isinf(end) else f"from {first} to {time_words(end, has_durations)}"
    )
