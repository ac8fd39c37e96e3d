"""How a sample departs from exponentiality, in plain words.

The mean of a run of normalised spacings is one over the hazard there, and two runs compare by an
exact F test. A departure is named only if its own test is clearly significant.
"""

from itertools import combinations

import numpy as np
from scipy import special

from expgof._catalogue.spacings import GiniTest
from expgof._data.dataset import Dataset
from expgof._inference.columns import FitResult
from expgof._inference.evaluation import tolerance_of
from expgof._inference.statistic import Statistic
from expgof._utils.rows import normalised_spacings
from expgof._utils.types import Array

# With some twenty comparisons, about one false finding in twenty samples.
_LEVEL = 0.005
# The shares of a sample that part its short, middle and long values.
_CUTS = np.array([0.1, 0.3, 0.6, 0.9])


def describe_departures(
    statistic: Statistic, result: FitResult, data: Dataset, alpha: float
) -> list[str]:
    """Return a sentence for each column, empty where the test does not reject."""
    sentences = [""] * len(data)
    rejected = result.gather(lambda batch: batch.shape_pvalue) <= alpha
    if rejected.any():
        for columns, sample in data.samples(tolerance_of(statistic)):
            for column, y in zip(columns, sample.y, strict=True):
                # Without a plain design, the spacings do not have the distribution that the
                # findings assume.
                if rejected[column] and sample.design is None and not np.isnan(y[0]):
                    sentences[column] = _sentence(y, result[column].decided_by)
    return sentences


def _sentence(y: Array, side_check: str | None) -> str:
    found = [side_check] if side_check else _departures(y)
    if not found:
        return "No simple pattern accounts for the departure; a plot may show it."
    return f"How the data depart: {'; '.join(found)}."


def _departures(y: Array) -> list[str]:
    n, spacings = len(y), normalised_spacings(y)
    runs = np.split(spacings, np.unique(np.clip(np.rint(n * _CUTS).astype(int), 1, n - 1)))
    rises = any(_is_longer(early, late) for early, late in combinations(runs, 2))
    falls = any(_is_longer(late, early) for early, late in combinations(runs, 2))
    gini = GiniTest()
    law, statistic = gini.exact_law(n), gini.compute_statistic(y[None])[0]
    rises = rises or law.cdf(statistic) < 2 * _LEVEL
    falls = falls or law.sf(statistic) < 2 * _LEVEL
    first, last = runs[0], runs[-1]
    findings = {
        "the hazard is neither steadily rising nor steadily falling": rises and falls,
        "the hazard is rising on the whole, as with regular events": rises and not falls,
        "the hazard is falling on the whole, as with mixed rates or clusters": falls and not rises,
        "there is a heavy tail, with the largest values too large": _is_longer(
            last, spacings[: -len(last)]
        ),
        "there are too few short gaps": _is_longer(first, spacings[len(first) :]),
        "there are too many short gaps": _is_longer(spacings[len(first) :], first),
    }
    return [text for text, holds in findings.items() if holds]


def _is_longer(these: Array, those: Array) -> bool:
    """Tell whether one run of spacings has a significantly larger mean than another."""
    total = these.sum() + those.sum()
    return total > 0 and special.betainc(len(those), len(these), those.sum() / total) < _LEVEL
