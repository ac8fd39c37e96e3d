"""The five tables and the figure of Ebner (2023), recomputed. Exits with 1 on a mismatch."""

import csv
import sys
from collections.abc import Callable

import numpy as np
from common import ROOT, markdown, publish
from matplotlib.figure import Figure
from scipy import stats

from expgof import MeanResidualLifeTest, power_study, theory


def coverage(a: float, beta: float, n: float) -> float:
    """Return how often the published 90% interval covers, in 10,000 samples."""
    law = stats.gamma(beta)
    x = law.rvs((int(n), 10_000), np.random.default_rng([int(a), int(beta), int(n)]))
    # The limit distribution serves here only to keep the fit quick.
    low, high = (
        MeanResidualLifeTest(a=a, null="asymptotic").fit(x).distance_interval(0.9, "published")
    )
    truth = theory.mrl_distance(law, a)
    return np.mean((low <= truth) & (truth <= high))


def compare(
    title: str, file: str, column: str, compute: Callable[..., float], inputs: int, tolerance: float
) -> list[object]:
    """Print one table beside the published one, and return a row of the overview."""
    with (ROOT / "tests" / "reference" / file).open() as source:
        published = list(csv.DictReader(source))
    rows = []
    for row in published:
        arguments = [
            text if text.isalpha() else float(text) for text in list(row.values())[:inputs]
        ]
        rows.append([*arguments, float(row[column]), compute(*arguments)])
    print(title, markdown([*list(published[0])[:inputs], "published", "ours"], rows), sep="\n")
    worst = max(abs(row[-1] - row[-2]) for row in rows)
    return [title, len(rows), f"{worst:.1e}", tolerance, "yes" if worst <= tolerance else "NO"]


def power_figure() -> None:
    """Draw the power against gamma distributions, one curve for each a."""
    shapes, weights = np.arange(0.4, 3.01, 0.1), (-0.9, 0, 1, 2, 5)
    tests = [MeanResidualLifeTest(a=a) for a in weights]
    study = power_study(tests, [stats.gamma(shape) for shape in shapes], n=50, n_repeats=5_000)
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    ax = figure.subplots()
    colours = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000")
    curves = study["power"].reshape(len(shapes), -1).T
    for a, power, colour, marker in zip(weights, curves, colours, "os^Dv", strict=True):
        ax.plot(shapes, power, color=colour, marker=marker, markersize=3, label=f"a = {a:g}")
    ax.set(
        xlabel="Shape of the gamma distribution",
        ylabel="Power at the 5% level, n = 50",
        ylim=(0, 1.02),
    )
    ax.legend(loc="center right")
    figure.savefig(ROOT / "docs" / "figures" / "gamma_power.png", dpi=100)


def main() -> int:
    """Write the overview and the figure."""

    def quantile(a: float, q: float) -> float:
        return MeanResidualLifeTest(a=a, null="pearson").null_distribution(100).ppf(q)

    def eigenvalue(a: float, k: float) -> float:
        return theory.mrl_eigenvalues(a, int(k))[-1]

    def distance(a: float, beta: float) -> float:
        return theory.mrl_distance(stats.gamma(beta), a)

    def variance(a: float, beta: float) -> float:
        return theory.mrl_variance(stats.gamma(beta), a, published=True)

    efficiency, gamma = theory.mrl_bahadur_efficiency, "mrl_gamma_distance.csv"
    rows = [
        compare("1, Pearson quantiles", "mrl_pearson_quantiles.csv", "quantile", quantile, 2, 1e-3),
        compare("2, eigenvalues", "mrl_eigenvalues.csv", "eigenvalue", eigenvalue, 2, 1e-7),
        compare("3, distances", gamma, "distance", distance, 2, 1e-5),
        compare("3, variances", gamma, "variance_published", variance, 2, 1e-5),
        compare("4, coverage", "mrl_coverage_published.csv", "coverage", coverage, 3, 0.025),
        compare("5, efficiencies", "mrl_bahadur.csv", "efficiency", efficiency, 2, 0.002),
    ]
    publish(
        "paper", markdown(["table", "entries", "largest difference", "allowed", "agrees"], rows)
    )
    power_figure()
    return any(row[-1] == "NO" for row in rows)


if __name__ == "__main__":
    sys.exit(main())
