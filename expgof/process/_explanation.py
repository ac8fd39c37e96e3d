"""The simplest combination of a baseline and a dependence that a log allows."""

from collections.abc import Sequence
from typing import Any, ClassVar

from scipy import stats

from expgof._fitted import result_of
from expgof._reporting.events import kinds_of_departure, suited_to_log, within_units
from expgof._reporting.explanations import OTHER_CYCLE, lookalike_name, lookalikes_of
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import model_lines, model_name
from expgof._utils.types import RandomState
from expgof.process._candidates import all_candidates, rate_candidates
from expgof.process._comparison import IntensityComparison
from expgof.process._log.binning import tabulated
from expgof.process._log.counts import Counts
from expgof.process._log.log import EventLog, events_of
from expgof.process._models.base import view_of, warned_forecast
from expgof.process._models.forecast import Forecast
from expgof.process._models.hawkes import Hawkes
from expgof.process._models.simulation import exact_times_of
from expgof.process._models.view import ModelView
from expgof.process._poisson import PoissonProcessTest
from expgof.process._selection import STRONG_BIC, allowed, check_level, is_lookalike, rank, tested


class Explanation(IntensityComparison):
    """A row for each model that :func:`explain` fitted, in order of BIC.

    Attributes
    ----------
    best : str or None
        The name of the model that explains the log; None if the data reject all, or if a rate that
        is none of the models fits far better.
    model : Intensity
        That model, fitted; or the nearest, if there is none or it is "smooth".
    rivals : list of str
        The other models that the data allow, with nearly as good a BIC.
    tests : dict
        By name, the fitted :class:`PoissonProcessTest` of each model that was tested.

    See Also
    --------
    explain : Returns this table.

    Examples
    --------
    >>> from expgof import datasets
    >>> from expgof.process import EventLog, explain
    >>> found = explain(EventLog(datasets.load_coal_dates()))
    >>> found.best, found.rivals
    ('steps', [])
    """

    _stored_names: ClassVar = {"_misfits": "misfits", "_nearest": "nearest"}

    def __init__(
        self,
        rows: Sequence[dict[str, Any]],
        tests: dict[str, Any],
        alpha: float,
        misfits: tuple[str, float, float] | None = None,
    ) -> None:
        super().__init__(rows, tests, alpha)
        names = allowed(rows, alpha)
        self.rivals = [] if self.best == "constant" else names[1:]
        # "smooth" fits no curve, so the nearest model stands for it.
        self._nearest = next(name for name in (*names, *tests) if name != "smooth")
        self._misfits, self.model = misfits, tests[self._nearest].intensity_

    def forecast(
        self, horizon: Any, confidence_level: float = 0.95, *, random_state: RandomState = 0
    ) -> Forecast:
        """Predict the number of events after the end of the log, allowing for the choice of model.

        Parameters
        ----------
        horizon : float or timedelta
            How far ahead, in the log's unit. Each unit in service goes on from its own end and age.
        confidence_level : float, default=0.95
            The chance that the count lies in the prediction interval.
        random_state : int, Generator, RandomState or None, default=0
            The seed of the refits that give the error of the fit.

        Returns
        -------
        Forecast
            Its mean is that of `model`. Its interval allows for the rivals too, and for a trend or
            a drift of the rate that is too weak to name.
        """
        model, choice = self.__expgof_choice__()
        return warned_forecast(model, horizon, confidence_level, random_state, **choice)

    def __expgof_choice__(self) -> tuple[ModelView, dict[str, Any]]:
        others = (name for name in self.rivals if name not in ("smooth", self._nearest))
        rivals = [view_of(self.tests[name].intensity_) for name in others]
        choice = {"rivals": rivals, "pvalue": self.tests[self._nearest].pvalue_}
        is_allowed = self._nearest in (self.best, *self.rivals)
        return view_of(self.model), choice | {"is_stand_in": not is_allowed}

    def __expgof_lines__(self, formatter: Formatter) -> list[str]:
        found = result_of(self.tests[self.best or self._nearest])[0]
        formatter = suited_to_log(found, formatter)
        evidence = formatter.pvalue(found.pvalue, found.is_bound)
        if self.best == "constant":
            own = within_units(found)
            return [f"A constant rate fits{own} ({evidence}); no other model is needed."]
        lines = (
            self._explained(evidence, formatter)
            if self.best
            else self._unexplained(evidence, formatter)
        )
        return [" ".join([*lines, *self._untested(self.best)])]

    def _explained(self, evidence: str, formatter: Formatter) -> list[str]:
        facts = self._facts(str(self.best))
        name = lookalike_name("smooth") if self.best == "smooth" else model_name(facts)
        lines = [f"The explanation is {name} ({evidence}).", *model_lines(facts, formatter)]
        rivals = [model_name(self._facts(name)) for name in self.rivals if name != "smooth"]
        rivals += [lookalike_name(name) for name in self._lookalikes() if name != self.best][:2]
        if rivals := rivals + lookalikes_of(facts):
            lines.append(f"The data cannot tell that from {', or from '.join(rivals)}.")
        return lines

    def _unexplained(self, evidence: str, formatter: Formatter) -> list[str]:
        found, facts = result_of(self.tests[self._nearest])[0], self._facts(self._nearest)
        ranks = {row["intensity"]: rank(row) for row in self}
        if better := [name for name in self._lookalikes() if ranks[name] < ranks[self._nearest]]:
            lines = [f"No model explains it: {lookalike_name(better[0])} fits better than any."]
            if OTHER_CYCLE in better[0]:
                lines.append(
                    f"To test it, give its period in {formatter.pick('`periods`', '--period')}."
                )
            if "+" in better[0]:
                lines += model_lines(view_of(self.model).steady().facts(), formatter)
            return lines
        if self._nearest == "constant":
            return ["No model explains it, or comes clearly nearer than a constant rate."]
        lines = [f"No model explains it. The nearest is {model_name(facts)} ({evidence})."]
        if (baseline := facts.get("baseline", facts))["kind"] in ("power_law", "log_linear"):
            lines += model_lines(baseline | {"is_part": True}, formatter)
        if self._misfits and self._misfits[2] < self._misfits[1]:
            lines.append("It brings {} from {:.3g} to {:.3g}.".format(*self._misfits))
        # The residuals of a count model are neither gaps nor counts.
        if "groups" not in found.findings and (left := kinds_of_departure(found.findings)):
            lines.append(f"Beyond it, {left}.")
        if "mean_rate" in facts:
            rate = formatter.rate(*facts["mean_rate"])
            lines.append(f"The mean rate is {rate} under that model; the true error may be larger.")
        return lines

    def _facts(self, name: str) -> dict[str, Any]:
        model = self.tests[name].intensity_
        return {"kind": "smooth"} if model is None else view_of(model).facts()

    def _lookalikes(self) -> list[str]:
        """Return the rows that are no models, as far as they rival the best, or the nearest."""
        [own] = (row["bic"] for row in self if row["intensity"] == (self.best or self._nearest))
        rows = filter(is_lookalike, self)
        return [row["intensity"] for row in rows if not row["bic"] > own + STRONG_BIC]

    def _verdict(self) -> list[str]:
        unit = result_of(self.tests[self._nearest]).unit
        return self.__expgof_lines__(Formatter(self._alpha, unit))


def explain(
    log: EventLog,
    *,
    periods: Sequence[Any] | None = None,
    alpha: float = 0.05,
    n_resamples: int = 199,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> Explanation:
    """Find the simplest model of a log that the data allow.

    The candidates are a constant rate, a power law, steps, and cycles with a trend; those with
    self-excitation, a dead time or overdispersion; a renewal process; and any slow change. They are
    ranked by BIC, and those within 6 of the best are tested, allowing for their fit. A part of a
    model is named only if the data need it, given the other parts.

    Parameters
    ----------
    log : EventLog
        The events.
    periods : sequence, default=None
        The cycles to try, as for :class:`Periodic`. None is a day, a week and a year, for dates.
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
    Explanation
        An :class:`IntensityComparison` with the attributes `best`, `model` and `rivals`.

    See Also
    --------
    compare_intensities : Tests every model of a list.

    Notes
    -----
    A model that is not rejected may still be wrong, and a long log rejects every model. Slow
    clusters and a wandering rate cannot always be told apart; both are then named.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof.process import EventLog, explain
    >>> gaps = 0.3 + np.random.default_rng(0).exponential(size=300)
    >>> explain(EventLog(np.cumsum(gaps))).best
    'dead_time'
    """
    events = events_of(log)
    check_level(alpha, n_resamples)
    candidates = all_candidates(rate_candidates(events, periods, alpha), periods, alpha)
    template = PoissonProcessTest(
        n_resamples=n_resamples, random_state=random_state, n_jobs=n_jobs, progress=progress
    )
    tests = tested(candidates, log, template, alpha, tests_all=False)
    fits = {each.name: each.fitted for each in candidates}
    nearest = next(name for name in tests if name != "smooth")
    misfits = _misfits(fits["constant"], fits[nearest])  # type: ignore[arg-type]
    return Explanation([each.row for each in candidates], tests, alpha, misfits)


def _misfits(constant: ModelView, nearest: ModelView) -> tuple[str, float, float] | None:
    """Return the name of a measure of misfit, and its values under two models."""
    events, values = nearest.events, []
    if getattr(nearest.estimator, "by", "") is None:
        return None
    is_counts = events.is_binned and not isinstance(nearest.estimator, Hawkes)
    for model in (constant, nearest):
        if is_counts:
            counts = Counts.in_rows(tabulated(events).rescale(model.compensator(events)))
            values.append(float(counts.dispersion(counts.counts) / counts.freedom))
        else:
            gaps = exact_times_of(events).rescale(model.compensator(events)).gap_series().gaps
            values.append(
                float(stats.ks_1samp(gaps / gaps.mean(), stats.expon.cdf, method="asymp").statistic)
            )
    name = "the variance over Poisson's" if is_counts else "the gaps' Kolmogorov-Smirnov distance"
    return name, values[0], values[1]
