"""The power of every test against 15 alternatives: the table behind "Which test?"."""

from itertools import combinations

import numpy as np
from common import COUNTING, all_tests, markdown, publish, run_cells
from scipy import stats

import expgof

SIZES = (20, 50, 100)
N_REPEATS = 10_000
ALTERNATIVES = {
    "Weibull 0.8": stats.weibull_min(0.8),
    "Weibull 1.4": stats.weibull_min(1.4),
    "Gamma 0.6": stats.gamma(0.6),
    "Gamma 2": stats.gamma(2),
    "lognormal 0.8": stats.lognorm(0.8),
    "lognormal 1": stats.lognorm(1),
    "lognormal 1.5": stats.lognorm(1.5),
    "half-normal": stats.halfnorm(),
    "uniform": stats.uniform(),
    "hazard 1 + 2x": lambda rng, size: np.sqrt(0.25 + rng.exponential(size=size)) - 0.5,
    "log(1 + E/2)^2": lambda rng, size: np.log1p(rng.exponential(size=size) / 2) ** 2,
    "Lomax 3": stats.lomax(3),
    "10% of mean 5": lambda rng, size: rng.exponential(np.where(rng.random(size) < 0.1, 5, 1)),
    "0.15 + E": stats.expon(0.15),
    "Beta(0.5, 1)": stats.beta(0.5, 1),
}


def powers(n: int) -> list[list[float]]:
    """Return the power of each test (columns) against each alternative (rows)."""
    study = expgof.power_study(all_tests(), ALTERNATIVES, n, n_repeats=N_REPEATS)
    return study["power"].reshape(len(ALTERNATIVES), -1).tolist()


def best_triples(n: int, n_repeats: int) -> list[tuple[str, float, float]]:
    """Rank all sets of three tests by mean power, on samples other than the study's."""
    rng = np.random.default_rng(n)
    names = [name for name in all_tests() if name not in ("omnibus", *COUNTING)]

    def pvalues(x: np.ndarray) -> np.ndarray:
        return np.array([expgof.get_test(name).fit(x).pvalue_ for name in names], dtype=np.float32)

    null = pvalues(rng.exponential(size=(n, 10 * n_repeats)))
    size = (n, n_repeats)
    samples = [
        law(rng, size) if not hasattr(law, "rvs") else law.rvs(size, rng)
        for law in ALTERNATIVES.values()
    ]
    others = np.stack([pvalues(x) for x in samples], axis=1)
    best_single = (others <= 0.05).mean(axis=2).max(axis=0)
    ranked = []
    for members in map(list, combinations(range(len(names)), 3)):
        critical = np.quantile(null[members].min(axis=0), 0.05)
        power = (others[members].min(axis=0) < critical).mean(axis=1)
        label = ", ".join(names[i] for i in members)
        ranked.append((label, float(power.mean()), float((best_single - power).max())))
    return sorted(ranked, key=lambda entry: -entry[1])[:8]


def main() -> None:
    """Write the tables."""
    names = all_tests()
    power = np.array(run_cells(powers, [(n,) for n in SIZES], "power"))
    omnibus = names.index("omnibus")
    singles = np.delete(power[1], omnibus, axis=1)
    shortfall = (singles.max(axis=1, keepdims=True) - power[1]).max(axis=0)
    ranking = [
        [names[j], *(f"{p:.3f}" for p in power[:, :, j].mean(axis=1)), f"{shortfall[j]:.3f}"]
        for j in np.argsort(-power.mean(axis=(0, 1)))
    ]
    text = "Mean power, and the most by which a test trails the best single test at n = 50:\n\n"
    text += markdown(["test", *(f"n = {n}" for n in SIZES), "largest shortfall"], ranking)
    shown = ("omnibus", "anderson_darling", "epps_pulley", "kolmogorov_smirnov")
    rows = []
    for law, row in zip(ALTERNATIVES, power[1], strict=True):
        best = max((j for j in range(len(names)) if j != omnibus), key=row.__getitem__)
        rows.append(
            [law, *(f"{row[names.index(s)]:.2f}" for s in shown), f"{row[best]:.2f} {names[best]}"]
        )
    text += "\nPower at n = 50:\n\n" + markdown(["alternative", *shown, "best single test"], rows)
    [triples] = run_cells(best_triples, [(50, 5_000)], "power")
    text += "\nThe best sets of three members at n = 50, from 5,000 other samples of each law:\n\n"
    text += markdown(
        ["members", "mean power", "largest shortfall"],
        [[label, f"{mean:.3f}", f"{short:.3f}"] for label, mean, short in triples],
    )
    publish("power", text)


if __name__ == "__main__":
    main()
