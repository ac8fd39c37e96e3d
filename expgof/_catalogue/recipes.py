"""Recipes that several tables share, by how the null distribution changes with n."""

from dataclasses import replace

import numpy as np

from expgof._distributions.table import ANY_SIZE, Scaling
from expgof._inference.traits import TableRecipe
from expgof._utils.types import Array

CONVERGING = TableRecipe(Scaling(logarithmic=True), last_size=ANY_SIZE)
SHRINKING = replace(CONVERGING, scaling=Scaling(logarithmic=True, premultiply=0.5))
COSTLY = replace(CONVERGING, max_samples=2_000_000, budget=3e8, largest_simulated=2_000)
SKEWED = TableRecipe(Scaling(logarithmic=True, premultiply=1, power=0.5), budget=1e10, degree=5)
BRISK = replace(CONVERGING, max_samples=1_000_000, budget=1.5e8, largest_simulated=2_000)
LOG_DRIFTING = TableRecipe(max_samples=1_000_000, budget=1e9, last_size=10_000_000, drift=np.log)
DRIFTING = TableRecipe(budget=1e10, largest_simulated=1_000_000, last_size=100_000_000)


def log_log(n: Array) -> Array:
    """Return the drift of a supremum that weighs all scales of a sample alike."""
    return np.log(np.log(n))
