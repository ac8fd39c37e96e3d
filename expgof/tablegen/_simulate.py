"""The costly half of the generator: simulate quantiles, and keep them so that a run can resume."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import special
from tqdm import tqdm

from expgof._distributions.table import normal_scores
from expgof._inference.statistic import Statistic
from expgof._utils.rows import countdown, mean, row_blocks
from expgof._utils.sampling import stream
from expgof._utils.types import Array
from expgof.tablegen._plan import planned_samples, planned_sizes, recipe_of, simulation_path

_SEED = 1986


def simulate_missing(statistics: Sequence[Statistic], directory: Path, n_jobs: int | None) -> None:
    """Simulate every size that `directory` lacks, or holds for an older statistic."""
    directory.mkdir(parents=True, exist_ok=True)
    # Tests that need the same samples share them.
    jobs = defaultdict(list)
    for statistic in statistics:
        current = statistic.fingerprint()
        for n in planned_sizes(statistic):
            path = simulation_path(directory, statistic, n)
            if not _is_current(path, current):
                key = n, planned_samples(recipe_of(statistic), n), statistic.in_time_order
                jobs[key].append((statistic, path))
    results = Parallel(n_jobs=n_jobs, return_as="generator_unordered", batch_size=1)(
        delayed(_simulate)(jobs[key], *key) for key in sorted(jobs)
    )
    for _ in tqdm(results, total=len(jobs), unit="job", disable=None):
        pass


def _is_current(path: Path, current: Array) -> bool:
    if not path.exists():
        return False
    with np.load(path) as stored:
        return np.allclose(stored["fingerprint"], current, rtol=1e-6, atol=1e-12)


def _simulate(
    targets: Sequence[tuple[Statistic, Path]], n: int, n_samples: int, in_time_order: bool
) -> None:
    rng = stream(_SEED, n)
    measured: list[list[Array]] = [[] for _ in targets]
    for block in row_blocks(n_samples, n):
        # Another route than MonteCarlo's, so that each checks the other.
        draws = rng.standard_exponential((block.stop - block.start, n))
        y = draws if in_time_order else np.cumsum(draws / countdown(n), axis=1)
        y = y * (1 / mean(draws))[:, None]
        for parts, (statistic, _) in zip(measured, targets, strict=True):
            parts.append(statistic.measure(y))
    for parts, (statistic, path) in zip(measured, targets, strict=True):
        values = statistic.combine(np.concatenate(parts), n)
        partial = path.with_suffix(".partial.npz")
        summary = _summarise(values, statistic.lattice_step(n), recipe_of(statistic).floor, n)
        np.savez(partial, fingerprint=statistic.fingerprint(), **summary)  # type: ignore[arg-type]
        os.replace(partial, path)


def _summarise(values: Array, step: float, floor: float, n: int) -> dict[str, Array]:
    """Return quantiles on the grid of scores, and the knots of the empirical distribution."""
    scores = normal_scores(floor)
    levels = special.ndtr(scores)
    spread_out = values + step * stream(_SEED, n, 1).uniform(-0.5, 0.5, len(values))
    quantiles = np.quantile(np.sort(spread_out), levels, method="weibull")
    if not step:
        return {"quantiles": quantiles, "knots": quantiles, "scores": scores}
    # Each atom gets a knot at both edges of its cell, so that its whole mass is kept.
    values = np.sort(values)
    atoms = np.quantile(values, levels, method="inverted_cdf")
    knots = (atoms[:, None] + step * np.array([-0.5, 0.5])).ravel()
    knots = np.sort(knots)
    shares = np.searchsorted(values, knots) / len(values)
    return {
        "quantiles": quantiles,
        "knots": knots,
        "scores": special.ndtri(np.clip(shares, floor / 2, 1 - floor / 2)),
    }
