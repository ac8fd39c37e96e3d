"""Size and power of the omnibus test on residuals of fitted models, and on strata.

A bootstrap of 19 refits has the same exact size at 5% as a longer one, so sizes use that. Powers
use 199.
"""

import warnings
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import markdown, publish, run_cells
from scipy import optimize
from sklearn.linear_model import GammaRegressor

from expgof import OmnibusTest, ParametricBootstrap, ResidualTest

Draw = Callable[[np.random.Generator, int], np.ndarray]
Pvalues = tuple[Any, Any]


def regression(n: int, p: int, rng: np.random.Generator, draw: Draw, refits: int) -> Pvalues:
    """Return the calibrated and the plain p-value after a log-linear fit."""
    X = rng.normal(size=(n, p))
    y = np.exp(X[:, 0] / 2) * draw(rng, n)
    test = ResidualTest(GammaRegressor(alpha=0), n_resamples=refits, random_state=rng).fit(X, y)
    return test.pvalue_, OmnibusTest().fit(test.residuals_).pvalue_


def weibull_residuals(x: np.ndarray) -> np.ndarray:
    """Return the cumulative hazards of the maximum-likelihood Weibull distribution, up to scale."""
    logs = np.log(x) - np.log(x).mean()
    return np.exp(logs * optimize.brentq(lambda k: np.exp(k * logs) @ (logs - 1 / k), 0.05, 20))


def weibull(n: int, rng: np.random.Generator, draw: Draw, refits: int) -> Pvalues:
    """Return both p-values after a Weibull fit, whose residuals are free of its parameters."""
    residuals = weibull_residuals(draw(rng, n))
    null = ParametricBootstrap(lambda own: weibull_residuals(own.exponential(size=n)), refits, rng)
    return OmnibusTest(null=null).fit(residuals).pvalue_, OmnibusTest().fit(residuals).pvalue_


def survival(rng: np.random.Generator, draw: Draw, refits: int) -> Pvalues:
    """Return both p-values after a censored fit by lifelines."""
    from lifelines import WeibullAFTFitter

    X = rng.normal(size=(200, 2))
    life, limit = np.exp(X[:, 0] / 2) * draw(rng, 200) ** (1 / 1.5), rng.exponential(2.5, 200)
    test = ResidualTest(WeibullAFTFitter(), n_resamples=refits, random_state=rng)
    test.fit(X, np.minimum(life, limit), event=life <= limit)
    return test.pvalue_, OmnibusTest().fit(test.residuals_, event=life <= limit).pvalue_


def strata(count: int, size: int, rng: np.random.Generator, draw: Draw, refits: int) -> Pvalues:
    """Return the p-value with strata, and that of the values over their strata's means."""
    x = draw(rng, count * size).reshape(count, size) * np.arange(1, count + 1)[:, None]
    own = OmnibusTest().fit(x.ravel(), strata=np.repeat(np.arange(count), size))
    return own.pvalue_, OmnibusTest().fit((x / x.mean(axis=1, keepdims=True)).ravel()).pvalue_


LAWS: dict[str, Draw] = {
    "exponential": lambda rng, n: rng.exponential(size=n),
    "Weibull 1.25": lambda rng, n: rng.weibull(1.25, n),
    "lognormal": lambda rng, n: rng.lognormal(size=n),
    "Gamma 4": lambda rng, n: rng.gamma(4, size=n),
}
# The model, the number of samples for its size, and any alternative with its number.
MODELS: dict[str, tuple[Callable[..., Pvalues], int, str | None, int]] = {
    "log-linear, n = 50, 10 covariates": (partial(regression, 50, 10), 1000, None, 0),
    "log-linear, n = 200, 20 covariates": (partial(regression, 200, 20), 1000, "Weibull 1.25", 150),
    "log-linear, n = 1,000, 50 covariates": (partial(regression, 1000, 50), 1000, None, 0),
    "Weibull fit, n = 50": (partial(weibull, 50), 3000, "lognormal", 1000),
    "Weibull fit, n = 200": (partial(weibull, 200), 3000, "Gamma 4", 1000),
    "40 strata of 5": (partial(strata, 40, 5), 4000, "Weibull 1.25", 2000),
    "13 strata of 16": (partial(strata, 13, 16), 4000, "Weibull 1.25", 2000),
    "`WeibullAFTFitter`, censored, n = 200": (survival, 200, None, 0),
}
PER_CELL = 50


def cell(label: str, law: str, index: int) -> list[float]:
    """Return the calibrated and the plain rejection rate on a few samples."""
    rng = np.random.default_rng([zlib.crc32((label + law).encode()), index])
    refits = 19 if law == "exponential" else 199
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pvalues = [MODELS[label][0](rng, LAWS[law], refits) for _ in range(PER_CELL)]
    return np.mean(np.less_equal(pvalues, 0.05), axis=0).tolist()


def rates(label: str, law: str, count: int) -> tuple[str, str]:
    """Return the calibrated rate with its standard error, and the plain one."""
    cells = [(label, law, index) for index in range(count // PER_CELL)]
    own, plain = np.mean(run_cells(cell, cells, "fitted_models"), axis=0)
    return f"{own:.3f} ± {np.sqrt(own * (1 - own) / count):.3f}", f"{plain:.3f}"


def main() -> None:
    """Write the table."""
    rows = []
    for label, (_, n_null, law, n_other) in MODELS.items():
        power = rates(label, law, n_other) if law else ("", "")
        rows.append([label, *rates(label, "exponential", n_null), law or "", *power])
    header = [
        "residuals of",
        "size",
        "size, uncalibrated",
        "alternative",
        "power",
        "power, uncalibrated",
    ]
    publish("fitted_models", markdown(header, rows))


if __name__ == "__main__":
    main()
