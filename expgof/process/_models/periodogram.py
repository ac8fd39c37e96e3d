"""The strongest cycle, of any period, that a model leaves in a log."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from expgof.process._models.tally import Tally
from expgof.process._models.view import ModelView

_MOST_CELLS, _CELLS_PER_EVENT = 8192, 4
# Cells of unequal width are placed on a grid that is so much finer. Padding that with zeros gives
# so many frequencies from one whole number of cycles to the next.
_FINER, _PADDING = 4, 8
# Fewer cycles than this cannot be told from a slow change.
_FEWEST_CYCLES = 4


class Peak(NamedTuple):
    """A period, and the log-likelihood that a sine wave of that period adds to a model."""

    period: float
    gain: float


def strongest_cycle(model: ModelView) -> Peak:
    """Return the highest peak of the periodogram of the residual counts.

    Multiply the rate by 1 + a cos(wt) + b sin(wt). The scores of a and b are the real and imaginary
    parts of F = sum (count - mean) exp(iwt), and each has the information n / 2. The gain, which is
    half the score statistic, is thus |F|^2 / n.
    """
    n = model.events.counted.sum()
    tally = Tally.of(model, min(_MOST_CELLS, _CELLS_PER_EVENT * int(n)))
    residuals, n_cells = tally.counts - tally.expected * n / tally.expected.sum(), len(tally.counts)
    on_grid = np.bincount(np.rint(_FINER * n_cells * tally.middles).astype(int), residuals)
    gains = np.abs(fft.rfft(on_grid, _PADDING * _FINER * n_cells)) ** 2 / n
    n_cycles = np.arange(len(gains)) / _PADDING
    # A cycle needs more than two cells.
    gains[(n_cycles < _FEWEST_CYCLES) | (n_cycles > n_cells / 2 - 1)] = 0.0
    best = gains.argmax()
    return Peak(float(np.ptp(tally.edges) / max(n_cycles[best], 1)), float(gains[best]))
