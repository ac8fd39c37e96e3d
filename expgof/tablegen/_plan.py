"""Which sizes a recipe simulates, how often, and where the results are kept."""

from pathlib import Path

import numpy as np

from expgof._inference.statistic import Statistic
from expgof._inference.traits import TableRecipe

#: Every size up to this one has its own simulated distribution. Above it a smooth model takes over.
LAST_DIRECT_SIZE = 24
_LARGER_SIZES = (
    28, 34, 42, 52, 65, 80, 100, 140, 200, 300, 500, 1_000, 2_000, 4_000,
    10_000, 30_000, 100_000, 300_000, 1_000_000,
)  # fmt: skip


def recipe_of(statistic: Statistic) -> TableRecipe:
    """Return the recipe that a test declares."""
    if statistic.traits.table is None:
        raise ValueError(
            f"{statistic.label} declares no table; give it traits = Traits(table=TableRecipe(...))."
        )
    return statistic.traits.table


def planned_sizes(statistic: Statistic) -> list[int]:
    """Return the sizes to simulate."""
    recipe, smallest = recipe_of(statistic), statistic.test.min_samples
    if smallest > LAST_DIRECT_SIZE or recipe.largest_simulated < 100:
        raise ValueError(
            f"A table needs min_samples of at most {LAST_DIRECT_SIZE}, and largest_simulated of at "
            "least 100."
        )
    larger = sorted({*_LARGER_SIZES, *recipe.extra_sizes})
    larger = [n for n in larger if LAST_DIRECT_SIZE < n <= recipe.largest_simulated]
    return [*range(smallest, LAST_DIRECT_SIZE + 1), *larger]


def planned_samples(recipe: TableRecipe, n: int) -> int:
    """Return the number of samples to simulate at size n."""
    affordable = recipe.budget / (n * n if recipe.quadratic_cost else n)
    return int(np.clip(affordable, 25_000, recipe.max_samples))


def simulation_path(directory: Path, statistic: Statistic, n: int) -> Path:
    """Return where the simulated quantiles of one test at one size are kept."""
    count = planned_samples(recipe_of(statistic), n)
    return directory / f"{statistic.table_path.stem}-{n}-{count}.npz"
