"""The quick half of the generator: one smooth surface through the simulated quantiles.

The standardised quantile at normal score z and size n is modelled as a sum of splines in z, each
times a negative power of n. The limit distribution, where there is one, is the constant term.
"""

from pathlib import Path

import numpy as np
from scipy import interpolate, special

from expgof._distributions.table import ANY_SIZE, Table, normal_scores
from expgof._inference.definition import StatisticDefinition
from expgof._inference.statistic import Statistic
from expgof._inference.traits import TableRecipe
from expgof._utils.types import Array
from expgof.tablegen._plan import (
    LAST_DIRECT_SIZE,
    planned_samples,
    planned_sizes,
    recipe_of,
    simulation_path,
)

_FIRST_FITTED_SIZE = 14
_N_SPLINES = 24
# A quantile with fewer simulated values beyond it than this is too erratic to use.
_MIN_TAIL_COUNT = 10


def build_table(statistic: Statistic, directory: Path) -> tuple[Table, float]:
    """Return the table of a test, and the mean square of the fit's standardised residuals."""
    test, recipe = statistic.test, recipe_of(statistic)
    sizes = np.array(planned_sizes(statistic))
    stored = [dict(np.load(simulation_path(directory, statistic, n))) for n in sizes.tolist()]
    direct = [arrays for n, arrays in zip(sizes, stored, strict=True) if n <= LAST_DIRECT_SIZE]

    scores = normal_scores(recipe.floor)
    observed = np.array([arrays["quantiles"] for arrays in stored])
    observed = recipe.scaling.apply(observed, sizes[:, None])
    counts = np.array([planned_samples(recipe, n) for n in sizes.tolist()])
    model = _interpolate if recipe.degree is None else _smooth
    grid, quantiles, n_simulated, misfit = model(test, recipe, sizes, observed, counts, scores)
    table = Table(
        direct_sizes=sizes[: len(direct)],
        direct_values=np.array([arrays["knots"] for arrays in direct]),
        direct_scores=np.array([arrays["scores"] for arrays in direct]),
        sizes=grid,
        quantiles=quantiles,
        scores=scores,
        n_simulated=n_simulated,
        scaling=recipe.scaling,
        floor=recipe.floor,
        fingerprint=statistic.fingerprint(),
    )
    return table, misfit


def _interpolate(
    test: StatisticDefinition,
    recipe: TableRecipe,
    sizes: Array,
    observed: Array,
    counts: Array,
    scores: Array,
) -> tuple[Array, Array, Array, float]:
    """Return the simulated rows as they are, and after them the limit if the table reaches it."""
    kept = sizes >= LAST_DIRECT_SIZE
    sizes, observed, counts = sizes[kept], observed[kept], counts[kept]
    limit = _limit_quantiles(test, recipe, scores) if recipe.last_size in (None, ANY_SIZE) else None
    if limit is None:
        return sizes, observed, counts, np.nan
    return np.r_[sizes, ANY_SIZE], np.vstack([observed, limit]), np.r_[counts, counts[-1]], np.nan


def _smooth(
    test: StatisticDefinition,
    recipe: TableRecipe,
    sizes: Array,
    observed: Array,
    counts: Array,
    scores: Array,
) -> tuple[Array, Array, Array, float]:
    """Return a grid of sizes, the fitted quantiles, their worth in samples, and the misfit."""
    fitted = sizes >= _FIRST_FITTED_SIZE
    sizes, observed, counts = sizes[fitted], observed[fitted], counts[fitted]
    weights = _weights(observed, scores, counts)
    limit = _limit_quantiles(test, recipe, scores)
    anchor = np.zeros(len(scores)) if limit is None else limit
    terms = _terms(sizes, recipe, limit is None)
    coefficients = _fit(observed - anchor, weights, terms, scores, recipe)
    misfit = ((observed - anchor - terms @ coefficients) * weights)[weights > 0]

    grid = _size_grid(test, recipe)
    grid_terms = _terms(grid, recipe, limit is None)
    # How many samples at one size would give a quantile as precise as the fit does.
    leverage = np.linalg.solve((terms.T * counts) @ terms, grid_terms.T).T * grid_terms
    n_simulated = np.minimum(1 / leverage.sum(axis=1), 1e9)
    n_simulated[0] = counts[0]
    quantiles = np.sort(anchor + grid_terms @ coefficients, axis=1)
    return grid, quantiles, n_simulated, float(np.mean(misfit**2))


def _limit_quantiles(test: StatisticDefinition, recipe: TableRecipe, scores: Array) -> Array | None:
    law = test.asymptotic_law(ANY_SIZE)
    return None if law is None else recipe.scaling.apply(law.ppf(special.ndtr(scores)), ANY_SIZE)


def _weights(observed: Array, scores: Array, counts: Array) -> Array:
    """Return one over the standard error of each simulated quantile."""
    tail = special.ndtr(-np.abs(scores))
    density = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    # Slopes over half a unit of z, as neighbouring quantiles in the tails are too noisy.
    index = np.arange(len(scores))
    low, high = np.maximum(index - 5, 0), np.minimum(index + 5, index[-1])
    slope = (observed[:, high] - observed[:, low]) / (scores[high] - scores[low])
    # A few statistics have an atom at their least value, which must not get infinite weight.
    slope = np.maximum(slope, 0.3 * np.median(slope, axis=1, keepdims=True))
    stderr = slope * np.sqrt(tail * (1 - tail) / counts[:, None]) / density
    usable = tail * counts[:, None] >= _MIN_TAIL_COUNT
    return usable / stderr


def _terms(sizes: Array, recipe: TableRecipe, with_constant: bool) -> Array:
    """Return the functions of n; the drift, if any, comes last."""
    root = (_FIRST_FITTED_SIZE / sizes) ** recipe.exponent
    terms = [root**power for power in range(0 if with_constant else 1, (recipe.degree or 0) + 1)]
    if recipe.drift is not None:
        terms.append(recipe.drift(sizes) - recipe.drift(np.array(1000)))
    return np.column_stack(terms)


def _fit(
    residuals: Array, weights: Array, terms: Array, scores: Array, recipe: TableRecipe
) -> Array:
    """Return, for each function of n, its coefficient at each score."""
    inner = np.linspace(scores[0], scores[-1], _N_SPLINES - 2)
    splines = interpolate.BSpline.design_matrix(scores, np.pad(inner, 3, "edge"), 3).toarray()
    bases = [splines] * terms.shape[1]
    if recipe.drift is not None:
        # The drift is extrapolated, so it gets little freedom.
        bases[-1] = np.vander(scores, 4)
    design = np.hstack([np.kron(terms[:, [j]], basis) for j, basis in enumerate(bases)])
    solution = np.linalg.lstsq(design * weights.reshape(-1, 1), (residuals * weights).ravel(), None)
    parts = np.split(solution[0], np.cumsum([basis.shape[1] for basis in bases])[:-1])
    return np.array([basis @ part for basis, part in zip(bases, parts, strict=True)])


def _size_grid(test: StatisticDefinition, recipe: TableRecipe) -> Array:
    """Return sizes close enough together for linear interpolation."""
    has_limit = test.asymptotic_law(ANY_SIZE) is not None
    last = recipe.last_size or (ANY_SIZE if has_limit else recipe.largest_simulated)
    last = min(last, test.max_samples or last)
    sizes = [LAST_DIRECT_SIZE]
    while sizes[-1] < last:
        ratio = 1.15 if sizes[-1] < 500 else 1.4 if sizes[-1] < 1e5 or recipe.drift else 10
        sizes.append(min(round(sizes[-1] * ratio), last))
    return np.array(sizes, dtype=np.int64)
