"""Size, power, naming and coverage of ModelCheck.

A run of 39 replicates has the same exact size at 5% as a longer one, so sizes use that. Powers
use the default.
"""

import warnings
from typing import Any

import numpy as np
from common import generator, markdown, publish, run_cells
from lifelines import WeibullAFTFitter
from scipy import special, stats
from sklearn.base import BaseEstimator, RegressorMixin

from expgof import ModelCheck

# How the model is used, the rows, the features, how they and the times are made, and the samples.
SIZES = [
    ("refitted", 50, 2, "normal", 600),
    ("refitted", 300, 20, "skewed and correlated", 600),
    ("refitted", 300, 5, "whole days", 600),
    ("refitted", 100, 2, "censored", 100),
    ("held out", 50, 200, "normal", 600),
    ("held out", 300, 5, "skewed and correlated", 2400),
    ("held out", 300, 5, "censored", 2400),
    ("held out", 1000, 5, "whole days", 2400),
    ("held out", 10_000, 2, "normal", 2400),
]
CAUSES = {
    "0.2 x0^2": {"x0"},
    "2.5 times the mean where x2 > 1.28": {"x2"},
    "0.3 x0 x1": {"x0", "x1"},
    "a Weibull shape of exp(0.2 x3)": {"x3"},
    "a Weibull shape of 1.2": set(),
    "0.4 times the mean where x2 > 1.28": {"x2"},
}
N_POWER = 150


class ExponentialRegressor(RegressorMixin, BaseEstimator):
    """The fit of GammaRegressor(alpha=0), without the checks that take most of its time."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> "ExponentialRegressor":
        """Maximise the likelihood by Fisher scoring."""
        design = np.column_stack([np.ones(len(X)), X])
        solver = np.linalg.pinv(design)
        self.coef_ = solver @ (np.log(y) + np.euler_gamma)
        for _ in range(200):
            step = solver @ (y * np.exp(-design @ self.coef_) - 1)
            self.coef_ += 0.7 * step / max(np.abs(design @ step).max(), 1)
            if np.abs(step).max() < 1e-6:
                break
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Return the means."""
        return np.exp(self.coef_[0] + np.asarray(X) @ self.coef_[1:])


def mean(X: np.ndarray) -> np.ndarray:
    """Return the true mean, which is typically 10."""
    return 10 * np.exp(0.5 * X[:, 0] - 0.3 * X[:, 1])


def size(use: str, n: int, p: int, kind: str, n_samples: int) -> float:
    """Return the share of true models that are rejected."""
    warnings.simplefilter("ignore")
    rng, rejected = generator(use, n, p, kind), 0
    model: Any = ExponentialRegressor() if use == "refitted" else lambda X: stats.expon(0, mean(X))
    if use == "refitted" and kind == "censored":
        model = WeibullAFTFitter()
    for _ in range(n_samples):
        X, event = rng.normal(size=(n, p)), None
        if kind == "skewed and correlated":
            X = np.exp((X + rng.normal(size=(n, 1))) / 2)
        y = mean(X) * rng.exponential(size=n)
        if kind == "censored":
            limit = rng.uniform(0, 30, n)
            y, event = np.minimum(y, limit), y <= limit
        y = np.ceil(y) if kind == "whole days" else y
        check = ModelCheck(model, n_resamples=39, random_state=rng).fit(X, y, event=event)
        rejected += check.pvalue_ <= 0.05
    return rejected / n_samples


def power(cause: str, p: int) -> list[float]:
    """Return the share rejected, and of those the share whose first finding is the cause."""
    rng, named = generator(cause, p), []
    for _ in range(N_POWER):
        X, position = rng.normal(size=(300, p)), list(CAUSES).index(cause)
        factor = [
            np.exp(0.2 * X[:, 0] ** 2),
            1 + 1.5 * (X[:, 2] > 1.28),
            np.exp(0.3 * X[:, 0] * X[:, 1]),
            1,
            1,
            1 - 0.6 * (X[:, 2] > 1.28),
        ]
        shape = [1, 1, 1, np.exp(0.2 * X[:, 3]), 1.2, 1][position]
        noise = rng.weibull(shape, 300) / special.gamma(1 + 1 / shape)
        check = ModelCheck(ExponentialRegressor(), random_state=rng)
        if check.fit(X, mean(X) * factor[position] * noise).pvalue_ <= 0.05:
            named.append([set(each) for each in check.findings_["features"][:1]] == [CAUSES[cause]])
    return [len(named) / N_POWER, float(np.mean(named))]


def coverage(n_samples: int) -> list[float]:
    """Return the share of findings whose interval holds the true ratio, and their number."""
    rng, covered = generator("coverage"), []
    for _ in range(n_samples):
        site = rng.integers(10, size=300)
        y = (1 + 1.5 * (site == 0)) * rng.exponential(size=300)
        check = ModelCheck(n_resamples=39, random_state=rng).fit(site.astype(str)[:, None], y)
        for row in check.findings_:
            if row["kind"] == "segment":
                covered.append(
                    row["low"] <= (2.5 if row["where"] == "x0 = 0" else 1) <= row["high"]
                )
    return [float(np.mean(covered)), len(covered)]


def main() -> None:
    """Write the tables."""
    cells = [(cause, p) for cause in CAUSES for p in (5, 20)]
    powers = np.reshape(run_cells(power, cells, "model_check"), (len(CAUSES), 4))
    sizes = run_cells(size, SIZES, "model_check")
    [(share, count)] = run_cells(coverage, [(500,)], "model_check")
    tables = [
        markdown(
            ["model", "rows", "features", "data", "samples", "size"],
            [[*cell, f"{found:.3f}"] for cell, found in zip(SIZES, sizes, strict=True)],
        ),
        markdown(
            ["the truth adds", "power, 5 features", "named", "power, 20 features", "named"],
            [
                [cause, *(f"{x:.2f}" for x in row)]
                for cause, row in zip(CAUSES, powers, strict=True)
            ],
        ),
        f"Of {count} findings in one of ten categories, {share:.3f} held the true ratio.\n",
    ]
    publish("model_check", "\n".join(tables))


if __name__ == "__main__":
    main()
