"""Which model of the rate, if any, makes a log a Poisson process."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from scipy import special

from expgof._fitted import result_of
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import explanation_lines
from expgof._reporting.result_table import ResultTable
from expgof._utils.checks import check_number
from expgof._utils.estimators import unfitted
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.parallel import with_progress
from expgof._utils.types import RandomState
from expgof.process._log.binning import tabulated
from expgof.process._log.log import EventLog, events_of
from expgof.process._models.base import fit_model
from expgof.process._models.names import default_candidates, resolve_model
from expgof.process._models.view import ModelView
from expgof.process._poisson import PoissonProcessTest
from expgof.process._statistics.base import fit_quietly

# A BIC so much above the best is strong evidence against a model (Kass & Raftery 1995).
STRONG_BIC = 6.0


class IntensityComparison(ResultTable):
    """A row for each model of the rate, from :func:`compare_intensities`.

    Attributes
    ----------
    best : str or None
        The name of the simplest model that the data allow; None if there is none.
    tests : dict
        By name, each fitted :class:`PoissonProcessTest`; its `intensity_` is the model.

    See Also
    --------
    compare_intensities : Returns this table.

    Examples
    --------
    >>> from expgof import datasets
    >>> from expgof.process import EventLog, compare_intensities
    >>> models = {"constant": "constant", "steps": "steps"}
    >>> found = compare_intensities(EventLog(datasets.load_coal_dates()), models)
    >>> found.tests[found.best].intensity_.change_points_
    array([124])
    """

    _stored_names: ClassVar = {"_alpha": "alpha"}

    def __init__(self, rows: Sequence[dict[str, Any]], tests: dict[str, Any], alpha: float) -> None:
        super().__init__(rows)
        self.tests, self._alpha = tests, alpha
        allowed = [row for row in rows if row["pvalue"] > alpha and not row["note"]]
        # A week that fits no better than a day is a daily cycle.
        cycles = [row for row in allowed if row["intensity"].startswith("periodic")]
        allowed = [row for row in allowed if row not in cycles[1:]]
        order = [(np.nan_to_num(row["n_parameters"], nan=np.inf), row["bic"]) for row in allowed]
        self.best: str | None = allowed[order.index(min(order))]["intensity"] if allowed else None

    def _verdict(self) -> list[str]:
        formatter = Formatter(self._alpha, result_of(next(iter(self.tests.values()))).unit)
        if self.best == "constant" and facts_of_best(self)["kind"] == "constant":
            return ["A constant rate fits; no other model is needed."]
        return explanation_lines(facts_of_best(self), formatter)


def facts_of_best(table: IntensityComparison) -> dict[str, Any]:
    """Return what the words need of the best model, or of the one that is clearly nearest."""
    bics = {r["intensity"]: r["bic"] for r in table if not (r["note"] or np.isnan(r["bic"]))}
    nearest = min(
        bics,
        key=lambda name: bics[name] - 2 * (name == "constant"),
        default=next(iter(table.tests)),
    )
    found = result_of(table.tests[table.best or nearest])[0]
    facts = (found.findings).get("model", {"kind": "constant"})
    return facts | {
        "pvalue": found.pvalue,
        "is_bound": found.is_bound,
        "n_others": len(table.tests) - 1,
    }


def compare_intensities(
    log: EventLog,
    models: Mapping[str, Any] | None = None,
    *,
    periods: Sequence[Any] | None = None,
    alpha: float = 0.05,
    n_resamples: int = 199,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> IntensityComparison:
    """Test a log under each model of its rate, and name the simplest that the data allow.

    A model is allowed if its test does not reject, and no other has a far better BIC. "smooth"
    comes last, since it says least.

    Parameters
    ----------
    log : EventLog
        The events.
    models : dict, default=None
        The models by name, each as for `intensity` of :class:`PoissonProcessTest`. None is a
        constant rate, a power law, steps, each of `periods`, and "smooth".
    periods : sequence, default=None
        The cycles to try, shortest first, as for :class:`Periodic`. None is day, week and year,
        for stamps.
    alpha : float, default=0.05
        The level of the tests.
    n_resamples : int, default=199
        The most logs to simulate and refit for each model.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the simulations.
    n_jobs : int, default=None
        The number of workers, -1 for all cores. The result does not depend on it.
    progress : bool or "auto", default="auto"
        Whether to show a progress bar; "auto" shows one for long runs.

    Returns
    -------
    IntensityComparison
        With the columns intensity, n_parameters, log_likelihood, bic, pvalue, pvalue_is_bound and
        note. The likelihood is that of the times, given each stratum's number of events. The note
        says why a model was not fitted or cannot be the best.

    See Also
    --------
    explain : Also tries self-excitation, a dead time and overdispersion.

    Examples
    --------
    >>> from expgof import datasets
    >>> from expgof.process import EventLog, compare_intensities
    >>> compare_intensities(EventLog(datasets.load_coal_dates())).best
    'steps'
    """
    events = events_of(log)
    check_level(alpha, n_resamples)
    if models is not None and (
        periods is not None or not isinstance(models, Mapping) or not models
    ):
        raise ValueError("models must be a dict of models by name, and cannot go with periods.")
    models = default_candidates(events, periods) if models is None else models
    for model in models.values():
        resolve_model(model)
    template = PoissonProcessTest(
        n_resamples=n_resamples, random_state=random_state, n_jobs=n_jobs, progress=progress
    )
    tests = {str(name): unfitted(template, intensity=model) for name, model in models.items()}
    named = with_progress(tests.items(), len(tests), progress, "models", "model")
    rows = [_row(name, test, log) for name, test in named]
    tests = {name: test for name, test in tests.items() if hasattr(test, "pvalue_")}
    if not tests:
        raise SampleSizeError(rows[0]["note"])
    return IntensityComparison(_with_far_worse_noted(rows, alpha), tests, alpha)


def check_level(alpha: float, n_resamples: int) -> None:
    """Refuse a level that a bootstrap of this size cannot reach."""
    check_number("alpha", alpha, above=0, below=1)
    if alpha * (n_resamples + 1) < 1:
        raise ValueError(f"{n_resamples} resamples can never reject at {alpha}; raise n_resamples.")


def _row(name: str, test: PoissonProcessTest, log: EventLog) -> dict[str, Any]:
    """Fit a test, and return its row; a model that the log does not suit gets the reason."""
    row = empty_row(name)
    try:
        found = fit_quietly(test, log)[0]
    except ValueError as error:
        return row | {"note": str(error)}
    fitted = fit_model(resolve_model(test.intensity), events_of(log))
    return row | fit_of(fitted) | {"pvalue": found.pvalue, "pvalue_is_bound": found.is_bound}


def empty_row(name: str) -> dict[str, Any]:
    """Return the row of a model that has no numbers yet."""
    numbers = dict.fromkeys(("n_parameters", "log_likelihood", "bic", "pvalue"), np.nan)
    return {"intensity": name, **numbers, "pvalue_is_bound": False, "note": ""}


def _with_far_worse_noted(rows: list[dict[str, Any]], alpha: float) -> list[dict[str, Any]]:
    least = np.fmin.reduce([row["bic"] for row in rows if not row["note"]], initial=np.inf)
    for row in rows:
        if row["bic"] > least + STRONG_BIC and row["pvalue"] > alpha:
            row["note"] = row["note"] or "another model fits far better"
    return rows


def fit_of(fitted: ModelView) -> dict[str, Any]:
    events, k, facts = fitted.events, float(fitted.n_parameters), fitted.facts()
    events = tabulated(events) if events.is_binned else events
    if np.isnan(fit := fitted.log_likelihood(events)):
        return {}
    # Given each stratum's number of events, whose rate the test leaves free.
    expected = np.maximum(events.rescale(fitted.compensator(events)).spans, 1e-300)
    fit += float(expected.sum() - special.xlogy(events.counted, expected).sum())
    is_flat = k == 1 and "range" not in facts and facts["kind"] != "constant"
    return {
        "n_parameters": k,
        "log_likelihood": fit,
        "bic": k * np.log(events.counted.sum()) - 2 * fit,
        "note": "it finds the rate constant" if is_flat else facts.get("objection", ""),
    }
