"""How coarse a grid each test can ignore."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from expgof._base import ExponentialityTest

# A step of up to c / n^power means moves the size at the 5% level by less than about 0.005.
# benchmarks/rounding_sensitivity.py measures (c, power) for each test.
_LIMITS = {
    "ahsanullah": (0.015, 0.5),
    "anderson_darling": (0.021, 0.5),
    "atkinson": (0.081, 0.5),
    "baringhaus_henze": (0.067, 0.5),
    "cox_oakes": (0.016, 0.5),
    "cramer_von_mises": (0.12, 0.5),
    "deshpande": (0.029, 0.5),
    "epps_pulley": (0.1, 0.5),
    "epstein": (0.01, 0.5),
    "frozini": (0.12, 0.5),
    "gini": (0.093, 0.5),
    "gnedenko": (0.089, 0.5),
    "harris": (0.08, 0.5),
    "hegazy_green_1": (0.053, 0.5),
    "hegazy_green_2": (0.08, 0.5),
    "henze": (0.078, 0.5),
    "henze_meintanis": (0.18, 0.5),
    "hollander_proschan": (0.033, 0.5),
    "jackson": (0.18, 0.5),
    "kimber_michael": (0.064, 0.8),
    "klar": (0.14, 0.5),
    "kochar": (0.15, 0.5),
    "kolmogorov_smirnov": (0.18, 0.6),
    "kuiper": (0.14, 0.6),
    "lorenz": (0.058, 0.5),
    "mean_residual_life": (0.13, 0.5),
    "mean_residual_life_ks": (0.13, 0.6),
    "moran": (0.012, 0.5),
    "pietra": (0.12, 0.5),
    "rossberg": (0.012, 0.5),
    "shapiro_wilk": (0.42, 0.5),
    "watson": (0.12, 0.5),
    "we": (0.35, 0.6),
    "weibull_likelihood_ratio": (0.2, 0.7),
    "wong_wong": (0.023, 0.8),
}
_UNMEASURED = (0.02, 0.8)


def harmless_step(test: ExponentialityTest, n: int) -> float:
    """Return the largest recording step, in means, that `test` can ignore at size n."""
    strict = _UNMEASURED[0] / n ** _UNMEASURED[1]
    if not test._is_built_in() or test.name not in _LIMITS:
        return strict
    constant, power = _LIMITS[test.name]
    step = constant / n**power
    if test.alternative not in (None, test.default_alternative):
        # A small shift of the statistic moves one tail's size far more than that of both.
        step /= 4
    for value, default in test._changed_parameters().values():
        # Parameters set the scale that a statistic looks at, so a change shrinks the limit.
        try:
            step *= min(value / default, default / value) if value > 0 else 0.25
        except TypeError:
            return strict
    return max(step, strict)
