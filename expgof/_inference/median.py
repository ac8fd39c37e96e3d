"""The median p-value over repeatable draws of coarse values, so that no single draw decides."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from expgof._utils.types import Array

#: The levels that people act on. Draws go on while the median may lie on either side of one.
LEVELS = np.array([0.1, 0.05, 0.01, 0.001])
# In normal scores of the p-value: an error too small to matter, and how many errors leave doubt.
_NEGLIGIBLE_ERROR, _DOUBTFUL_ERRORS = 0.01, 3


class Median(NamedTuple):
    """For each sample: which draw is the median, and the error of its p-value."""

    draw: Array
    stderr: Array
    #: Whether more draws are affordable, and could carry the median across a level.
    is_in_doubt: Array
    n_draws: int


def median_over_draws(
    draw: Callable[[int], Array], first: int, most: Array | int, refine: bool = True
) -> Median:
    """Return the median draws. To `refine` is to triple their number while any is in doubt.

    ``draw(count)`` gives the p-values of so many more draws, with one row for each sample.
    """
    pvalues = draw(first)
    while True:
        count = pvalues.shape[1]
        middle, stderr, is_in_doubt = _median(pvalues)
        is_in_doubt &= 3 * count <= most
        if not (refine and is_in_doubt.any()):
            return Median(middle, stderr, is_in_doubt, count)
        pvalues = np.hstack([pvalues, draw(2 * count)])


def _median(pvalues: Array) -> tuple[Array, Array, Array]:
    scores, count = special.ndtri(np.clip(pvalues, 1e-300, 1 - 1e-3)), pvalues.shape[1]
    middle = np.argsort(scores)[:, count // 2]
    median = scores[np.arange(len(scores)), middle]
    # The median of k normal values has sqrt(pi / 2) times the error of their mean.
    error = np.sqrt(np.pi / 2 * scores.var(axis=1) / max(count - 1, 1))
    density = np.maximum(np.exp(-(median**2) / 2) / np.sqrt(2 * np.pi), 1e-300)
    distance = np.abs(median[:, None] - special.ndtri(LEVELS)).min(axis=1)
    is_in_doubt = (error > _NEGLIGIBLE_ERROR) & (distance < _DOUBTFUL_ERRORS * error)
    return middle, density * error, is_in_doubt
