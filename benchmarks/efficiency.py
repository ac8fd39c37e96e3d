"""The local Bahadur efficiency of every test that has one, and the power of a tuned decay."""

from common import all_tests, markdown, publish, run_cells

import expgof
from expgof import MeanResidualLifeTest, theory

FAMILIES = ("weibull", "gamma", "lfr", "emnw", "makeham")


def efficiencies(name: str) -> list[float]:
    """Return a test's efficiency against each family, or nothing if it has none."""
    try:
        return [theory.bahadur_efficiency(name, family) for family in FAMILIES]
    except ValueError:
        return []


def mean_powers(n: int) -> list[float]:
    """Return the mean power of a="auto" and of a = 1 on the standard alternatives."""
    tests = [MeanResidualLifeTest(a="auto"), MeanResidualLifeTest()]
    study = expgof.power_study(tests, expgof.standard_alternatives(), n)
    return study["power"].reshape(-1, 2).mean(axis=0).tolist()


def main() -> None:
    """Write the table."""
    names = all_tests()
    found = dict(zip(names, run_cells(efficiencies, zip(names), "efficiency"), strict=True))
    ranked = sorted(filter(found.get, names), key=lambda name: -sum(found[name]))
    rows = [[name, *(f"{each:.2f}" for each in found[name])] for name in ranked]
    (small, small_fixed), (large, large_fixed) = run_cells(
        mean_powers, [(20,), (50,)], "efficiency"
    )
    text = markdown(["test", *FAMILIES], rows) + (
        f'\nOn the standard alternatives, `MeanResidualLifeTest(a="auto")` has a mean power of '
        f"{small:.3f} at n = 20 and {large:.3f} at n = 50, against {small_fixed:.3f} and "
        f"{large_fixed:.3f} at a = 1, from 10,000 samples of each.\n"
    )
    publish("efficiency", text)


if __name__ == "__main__":
    main()
