"""Which model of the rate, if any, makes a log a Poisson process."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np

from expgof._fitted import result_of
from expgof._reporting.events import within_units
from expgof._reporting.explanations import about_untested
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import explanation_lines
from expgof._reporting.result_table import ResultTable
from expgof._utils.types import RandomState
from expgof.process._candidates import all_candidates, listed_candidates, rate_candidates
from expgof.process._log.log import EventLog, events_of
from expgof.process._models.names import resolve_model
from expgof.process._poisson import PoissonProcessTest
from expgof.process._selection import (
    UNTESTABLE,
    Candidate,
    allowed,
    check_level,
    is_lookalike,
    rank,
    tested,
)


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

    _stored_names: ClassVar = {"_alpha": "alpha", "_lacks_model": "lacks a model"}
    #: Whether `explain` has a model that fits better than the best here.
    _lacks_model = False

    def __init__(self, rows: Sequence[dict[str, Any]], tests: dict[str, Any], alpha: float) -> None:
        super().__init__(rows)
        self.tests, self._alpha = tests, alpha
        self.best: str | None = next(iter(allowed(rows, alpha)), None)

    def __expgof_lacks__(self, others: Sequence[Candidate]) -> None:
        own = min((rank(row) for row in self if row["intensity"] == self.best), default=np.inf)
        usable = (each for each in others if not each.row["note"] and each.name != self.best)
        names = set(self["intensity"])
        self._lacks_model = any(e.name not in names and rank(e.row) < own for e in usable)

    def _verdict(self) -> list[str]:
        found = result_of(next(iter(self.tests.values())))
        formatter = Formatter(self._alpha, found.unit)
        if self.best == "constant" and facts_of_best(self)["kind"] == "constant":
            return [f"A constant rate fits{within_units(found[0])}; no other model is needed."]
        lines = explanation_lines(facts_of_best(self), formatter, self.best is not None)
        if self.best is None:
            lines.append("`explain` tries more models.")
        elif self._lacks_model:
            lines.append("`explain` has a model that fits better.")
        return [" ".join([*lines, *self._untested(self.best)])]

    def _untested(self, than: str | None) -> list[str]:
        """Return a sentence for each model that fits better than one, but could not be tested."""
        own = min((rank(row) for row in self if row["intensity"] == than), default=np.inf)
        return [
            about_untested(row["intensity"], row["note"].removeprefix(UNTESTABLE))
            for row in self
            if row["note"].startswith(UNTESTABLE)
            and rank(row) < own
            and (row["intensity"] == "smooth" or not is_lookalike(row))
        ]


def facts_of_best(table: IntensityComparison) -> dict[str, Any]:
    """Return what the words need of the best model, or of the one that is clearly nearest."""
    bics = {r["intensity"]: rank(r) for r in table if not (r["note"] or np.isnan(r["bic"]))}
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

    A model is allowed if its test does not reject, no other has a far better BIC, and it gains
    enough on a constant rate. The best is a constant rate if that is allowed, and else the allowed
    model with the least BIC, as in :func:`explain`.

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
    for model in (models or {}).values():
        resolve_model(model)
    template = PoissonProcessTest(
        n_resamples=n_resamples, random_state=random_state, n_jobs=n_jobs, progress=progress
    )
    if models is None:
        candidates = rate_candidates(events, periods, alpha)
    else:
        candidates = listed_candidates(events, models, alpha)
    tests = tested(candidates, log, template, alpha, tests_all=True)
    in_order = {each.name: tests[each.name] for each in candidates if each.name in tests}
    table = IntensityComparison([each.row for each in candidates], in_order, alpha)
    if models is None and table.best not in (None, "constant"):
        # A period that `Periodic` takes may be too fine for the other models.
        with suppress(ValueError):
            table.__expgof_lacks__(all_candidates(candidates, periods, alpha))
    return table
