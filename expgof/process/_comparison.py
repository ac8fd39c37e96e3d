"""Which model of the rate, if any, makes a log a Poisson process."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy import special

from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import explanation_lines
from expgof._reporting.result_table import ResultTable
from expgof._utils.checks import check_number
from expgof._utils.parallel import with_progress
from expgof._utils.types import RandomState
from expgof.process._log.counts import tabulated
from expgof.process._log.events import Events
from expgof.process._log.log import EventLog, events_of
from expgof.process._models.base import Compensator, fit_model
from expgof.process._models.periodic import Periodic
from expgof.process._poisson import PoissonProcessTest, joint_result
from expgof.process._statistics.base import fit_quietly

# A BIC so much above the best is strong evidence against a model (Kass & Raftery 1995).
_STRONG = 6.0
# Steps that last for fewer events describe clusters, and do not explain them.
_SHORTEST_STEPS = 30


class IntensityComparison(ResultTable):
    """A row for each model of the rate, from :func:`compare_intensities`.

    Attributes
    ----------
    best : str or None
        The name of the simplest model that the data allow; None if there is none.
    tests : dict
        By name, each fitted :class:`PoissonProcessTest`; its `intensity_` is the model.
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
        formatter = Formatter(self._alpha, joint_result(self.tests["constant"]).unit)
        if self.best == "constant":
            return ["A constant rate fits; no other model is needed."]
        return explanation_lines(facts_of_best(self), formatter)


def facts_of_best(table: IntensityComparison) -> dict[str, Any]:
    """Return what the words need of the best model, or of the one that is clearly nearest."""
    bics = {r["intensity"]: r["bic"] for r in table if not (r["note"] or np.isnan(r["bic"]))}
    nearest = min(bics, key=lambda name: bics[name] - 2 * (name == "constant"), default="constant")
    found = joint_result(table.tests[table.best or nearest])[0]
    facts = (found.findings).get("model", {"kind": "constant"})
    return facts | {
        "pvalue": found.pvalue,
        "is_bound": found.is_bound,
        "n_others": len(table.tests) - 1,
    }


def compare_intensities(
    log: EventLog,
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
    periods : sequence, default=None
        The cycles to try, shortest first, as for :class:`Periodic`. None is day, week and year,
        for stamps.
    alpha : float, default=0.05
        The level of the tests.
    n_resamples, random_state, n_jobs, progress
        As for :class:`PoissonProcessTest`.

    Returns
    -------
    IntensityComparison
        With the columns intensity, n_parameters, log_likelihood, bic, pvalue, pvalue_is_bound and
        note. The likelihood is that of the times, given each stratum's number of events. The note
        says why a model was not fitted or cannot be the best.

    Examples
    --------
    >>> from expgof import datasets
    >>> from expgof.process import EventLog, compare_intensities
    >>> compare_intensities(EventLog(datasets.load_coal_dates())).best
    'steps'
    """
    events = events_of(log)
    check_number("alpha", alpha, above=0, below=1)
    if alpha * (n_resamples + 1) < 1:
        raise ValueError(f"{n_resamples} resamples can never reject at {alpha}; raise n_resamples.")
    settings = {"n_resamples": n_resamples, "random_state": random_state, "n_jobs": n_jobs}
    models, rows, tests = dict(_models(events, periods)), list[dict[str, Any]](), {}
    for name, model in with_progress(models.items(), len(models), progress, "models", "model"):
        row: dict[str, Any] = dict.fromkeys(
            ("n_parameters", "log_likelihood", "bic", "pvalue"), np.nan
        )
        row = {"intensity": name, **row, "pvalue_is_bound": False, "note": ""}
        test = PoissonProcessTest(intensity=model, progress=progress, **settings)  # type: ignore[arg-type]
        try:
            found = fit_quietly(test, log)[0]
        except ValueError as error:
            if name == "constant":
                raise
            rows.append(row | {"note": str(error)})
            continue
        tests[name] = test
        rows.append(
            row
            | _fit_of(test, events)
            | {"pvalue": found.pvalue, "pvalue_is_bound": found.is_bound}
        )
    least = np.nanmin([row["bic"] for row in rows if not row["note"]])
    for row in (row for row in rows if row["bic"] > least + _STRONG and row["pvalue"] > alpha):
        row["note"] = row["note"] or "another model fits far better"
    return IntensityComparison(rows, tests, alpha)


def _models(events: Events, periods: Sequence[Any] | None) -> Iterator[tuple[str, Any]]:
    yield from ((name, name) for name in ("constant", "power_law", "steps"))
    if isinstance(periods, str) or (periods is not None and not np.ndim(periods)):
        raise TypeError(f"periods must be a list, such as [{periods!r}].")
    for period in (
        periods if periods is not None else ("day", "week", "year") * events.scale.are_dates
    ):
        yield f"periodic({period})", Periodic(period)
    yield "smooth", "smooth"


def _fit_of(test: PoissonProcessTest, events: Events) -> dict[str, Any]:
    if test.intensity == "smooth":
        return {}
    k, note, n = 1.0, "", events.counted.sum()
    if test.intensity_ is None:
        fit = _log_likelihood(events, lambda codes, times: times)
    else:
        fitted = fit_model(test.intensity_, events)
        k, fit = float(fitted.n_parameters), _log_likelihood(events, fitted.compensator)
        if k == 1:
            note = "it finds the rate constant"
        elif test.intensity == "steps" and k > 7 and n / (k + 1) * 2 < _SHORTEST_STEPS:
            note = "steps this short only describe clusters"
    return {"n_parameters": k, "log_likelihood": fit, "bic": k * np.log(n) - 2 * fit, "note": note}


def _log_likelihood(events: Events, expected: Compensator) -> float:
    """Return the log-likelihood of the events' places, given each stratum's number of them."""
    events = tabulated(events) if events.is_binned else events
    if events.lower is None:
        # Narrow cells give the density. They end at their event, as a step does.
        width = 1e-4 * events.spans.sum() / events.n_events / len(events.starts)
        events = replace(events, lower=events.times - width, upper=events.times)
    rescaled, counts, codes = events.rescale(expected), events.counted_by_row, events.codes
    assert rescaled.lower is not None
    assert events.lower is not None
    density = (rescaled.upper - rescaled.lower) / np.maximum(events.upper - events.lower, 1e-300)
    shares = density / np.maximum(rescaled.spans[codes], 1e-300)
    return float(special.xlogy(counts, np.maximum(shares, 1e-300)).sum())
