"""From a test's recipe to its table on disk."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from expgof._base import ExponentialityTest
from expgof._inference.statistic import forget_tables, statistic_of
from expgof._registry import get_test
from expgof.tablegen._simulate import simulate_missing
from expgof.tablegen._smooth import build_table


def make_tables(
    tests: str | ExponentialityTest | Sequence[str | ExponentialityTest],
    *,
    work: str | Path = "build/tables",
    n_jobs: int | None = None,
) -> dict[Path, float]:
    """Simulate and write the table of each test, as its traits describe it.

    Each goes to ``tables/NAME.npz`` beside the module that defines the test. The simulation is
    seeded, and an interrupted one resumes.

    Parameters
    ----------
    tests : str, ExponentialityTest, or a list of them
        Tests at their default parameters.
    work : str or Path, default="build/tables"
        Where to keep the simulated quantiles.
    n_jobs : int, default=None
        The number of processes, -1 for all cores.

    Returns
    -------
    dict
        For each file, the mean squared standardised residual of the smoothing. About 1 is a good
        fit; much more means that the recipe's `scaling` does not suit the statistic. It is
        NaN where nothing is smoothed.

    See Also
    --------
    expgof.TableRecipe : Says what to simulate.

    Examples
    --------
    >>> from expgof.tablegen import make_tables
    >>> make_tables("epps_pulley", n_jobs=-1)  # doctest: +SKIP
    """
    listed: Sequence[Any] = tests if isinstance(tests, (list, tuple)) else [tests]
    statistics = [
        statistic_of(get_test(test) if isinstance(test, str) else test) for test in listed
    ]
    for statistic in statistics:
        if "(" in statistic.label:
            raise ValueError(f"A table serves default parameters only; got {statistic.label}.")
    misfits = {}
    # A combination's statistic is read from its members' tables, so those come first.
    for combinations in (False, True):
        group = [each for each in statistics if bool(each.member_labels) == combinations]
        simulate_missing(group, Path(work), n_jobs)
        for statistic in group:
            table, misfits[statistic.table_path] = build_table(statistic, Path(work))
            statistic.table_path.parent.mkdir(exist_ok=True)
            table.save(statistic.table_path)
        forget_tables()
    return misfits
