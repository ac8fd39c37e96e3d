"""Size and power of ModelCheck for Cox models and predicted curves, on the trial of the tests."""

import sys
import warnings
from functools import partial
from typing import Any

import numpy as np
from common import ROOT, generator, markdown, publish, run_cells
from lifelines import CoxPHFitter
from lifelines.statistics import proportional_hazard_test

from expgof import ModelCheck, SurvivalCurves

sys.path.insert(0, str(ROOT / "tests" / "worlds"))
import trial

# The world, the arguments of CoxPHFitter or None for the true curves, and the samples.
TRUE: dict[str, tuple[Any, Any, int]] = {
    "137 rows, 8 features": (trial.small, {}, 1000),
    "432 rows, whole weeks, all stopped at 52": (trial.whole_weeks, {}, 1000),
    "a skewed feature, and a flag on 5%": (trial.skewed, {}, 1000),
    "censoring that depends on the features": (trial.dropout_by_features, {}, 1000),
    "late entry that depends on a feature": (trial.late_entry, {}, 1000),
    "4 strata": (trial.centres, {"strata": "centre"}, 1000),
    "failures found at 6 visits": (trial.visits, {}, 1000),
    "the true curves, at 10 times": (trial.plain, None, 1000),
    "150 matched pairs": (trial.matched_pairs, {"strata": "centre"}, 1000),
    "20,000 rows, at 6 visits": (partial(trial.visits, n=20_000), {}, 100),
}
FALSE = {
    "400 rows; one arm's hazard halves at month 6": trial.delayed_effect,
    "a log mean of 0.5 x0 + 0.25 x0^2": partial(
        trial.with_log_mean, log_mean=lambda X: 0.5 * X.x0 + 0.25 * X.x0**2
    ),
    "a log mean of 0.5 x0 + 0.35 x0 x1": partial(
        trial.with_log_mean, log_mean=lambda X: 0.5 * X.x0 + 0.35 * X.x0 * X.x1
    ),
}
N_POWER = 400
TIMES = np.linspace(0, 45, 10)


class FittedOnce(CoxPHFitter):
    """Keeps its first fit, since lifelines' fits would take most of the time.

    The check solves the score equations itself, so its p-values do not depend on where it starts.
    """

    def fit(self, *arguments: Any, **options: Any) -> Any:
        """Fit, unless that was done."""
        return self if hasattr(self, "params_") else super().fit(*arguments, **options)


def checked(model: Any, found: trial.Trial, n_resamples: int, rng: Any) -> ModelCheck:
    """Return the check of a model on a trial."""
    check = ModelCheck(model, n_resamples=n_resamples, random_state=rng)
    return check.fit(found.features, found.time, event=found.event, entry=found.entry)


def size(design: str) -> list[float]:
    """Return the share of true models that are rejected, and by proportional hazards alone."""
    warnings.simplefilter("ignore")
    (world, arguments, n_samples), rng, pvalues = TRUE[design], generator(design), []
    model: Any = FittedOnce(**arguments or {})
    for _ in range(n_samples):
        found = world(rng)
        if arguments is None:
            model = SurvivalCurves(TIMES, trial.true_curves(found, TIMES))
        check = checked(model, found, 99, rng)
        model = check.estimator_
        pvalues.append([check.pvalue_, check.proportional_hazards_pvalue_])
    return np.mean(np.less_equal(pvalues, 0.05), axis=0).tolist()


def power(design: str) -> list[float]:
    """Return the shares rejected: in all, by proportional hazards, and by Schoenfeld's tests."""
    warnings.simplefilter("ignore")
    rng, pvalues = generator(design), []
    for _ in range(N_POWER):
        found = FALSE[design](rng)
        check = checked(CoxPHFitter(), found, 199, rng)
        frame = found.features.assign(expgof_duration=found.time, expgof_event=found.event)
        each = proportional_hazard_test(check.estimator_, frame, "rank").p_value
        pvalues.append([check.pvalue_, check.proportional_hazards_pvalue_, len(each) * min(each)])
    return np.mean(np.less_equal(pvalues, 0.05), axis=0).tolist()


def main() -> None:
    """Write the tables."""
    powers = run_cells(power, [(design,) for design in FALSE], "cox_check")
    sizes = run_cells(size, [(design,) for design in TRUE], "cox_check")
    size_rows = [
        [design, f"{n:,}", f"{whole:.3f}", "" if arguments is None else f"{alone:.3f}"]
        for (design, (_, arguments, n)), (whole, alone) in zip(TRUE.items(), sizes, strict=True)
    ]
    power_rows = [[d, *(f"{x:.2f}" for x in row)] for d, row in zip(FALSE, powers, strict=True)]
    alone = "proportional hazards alone"
    tables = [
        markdown(["a true model", "samples", "size", alone], size_rows),
        markdown(["the truth", "power", alone, "Schoenfeld's tests"], power_rows),
    ]
    publish("cox_check", "\n".join(tables))


if __name__ == "__main__":
    main()
