"""The simplest combination of a baseline and a dependence that a log allows."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import stats

from expgof._fitted import result_of
from expgof._reporting.events import kinds_of_departure, suited_to_log
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import model_lines, model_name
from expgof._utils.estimators import unfitted
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.parallel import with_progress
from expgof._utils.types import RandomState
from expgof.process._comparison import (
    STRONG_BIC,
    IntensityComparison,
    check_level,
    empty_row,
    fit_of,
)
from expgof.process._log.binning import tabulated
from expgof.process._log.counts import Counts
from expgof.process._log.events import Events
from expgof.process._log.log import EventLog, events_of
from expgof.process._models.base import Intensity, fit_model, view_of
from expgof.process._models.constant import Constant
from expgof.process._models.dead_time import DeadTime
from expgof.process._models.hawkes import Hawkes
from expgof.process._models.log_linear import LogLinear
from expgof.process._models.overdispersed import Overdispersed
from expgof.process._models.power_law import PowerLaw
from expgof.process._models.simulation import exact_times_of
from expgof.process._models.steps import Steps
from expgof.process._models.view import ModelView
from expgof.process._poisson import PoissonProcessTest
from expgof.process._statistics.base import fit_quietly

_MOST_TESTED = 4


class Explanation(IntensityComparison):
    """A row for each model that :func:`explain` fitted, in order of BIC.

    Attributes
    ----------
    best : str or None
        The name of the model that explains the log; None if the data reject all.
    model : Intensity
        That model, fitted; or else the nearest.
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
        allowed = [row["intensity"] for row in rows if row["pvalue"] > alpha and not row["note"]]
        self.best = "constant" if "constant" in allowed else next(iter(allowed), None)
        self.rivals = [name for name in allowed if name != self.best != "constant"]
        self._nearest, self._misfits = self.best or next(iter(tests)), misfits
        self.model = tests[self._nearest].intensity_

    def __expgof_lines__(self, formatter: Formatter) -> list[str]:
        found = result_of(self.tests[self._nearest])[0]
        formatter = suited_to_log(found, formatter)
        facts, evidence = (
            view_of(self.model).facts(),
            formatter.pvalue(found.pvalue, found.is_bound),
        )
        if self.best == "constant":
            return [f"A constant rate fits ({evidence}); no other model is needed."]
        if self.best:
            lines = [
                f"The explanation is {model_name(facts)} ({evidence}).",
                *model_lines(facts, formatter),
            ]
            rivals = [
                model_name(view_of(self.tests[name].intensity_).facts()) for name in self.rivals
            ]
            if rivals:
                lines.append(f"The data cannot tell that from {', or from '.join(rivals)}.")
            return [" ".join(lines)]
        if self._nearest == "constant":
            return ["No model explains it, or comes clearly nearer than a constant rate."]
        lines = [f"No model explains it. The nearest is {model_name(facts)} ({evidence})."]
        if self._misfits:
            lines.append("It brings {} from {:.3g} to {:.3g}.".format(*self._misfits))
        # The residuals of a count model are neither gaps nor counts.
        if "groups" not in found.findings and (left := kinds_of_departure(found.findings)):
            lines.append(f"Beyond it, {left}.")
        if "mean_rate" in facts:
            rate = formatter.rate(*facts["mean_rate"])
            lines.append(f"The mean rate is {rate} under that model; the true error may be larger.")
        return [" ".join(lines)]

    def _verdict(self) -> list[str]:
        unit = result_of(self.tests[self._nearest]).unit
        return self.__expgof_lines__(Formatter(self._alpha, unit))


class _Candidate(NamedTuple):
    model: Intensity
    fitted: ModelView
    row: dict[str, Any]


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

    The candidates are a constant rate, a power law, steps, and cycles with a trend; and those with
    self-excitation, a dead time or overdispersion. They are ranked by BIC, and those within 6 of
    the best are tested, allowing for their fit.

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
    candidates = _candidates(events, periods)
    template = PoissonProcessTest(
        n_resamples=n_resamples, random_state=random_state, n_jobs=n_jobs, progress=progress
    )
    tests: dict[str, Any] = {}
    least = np.inf
    for model, _, row in with_progress(candidates, len(candidates), progress, "models", "model"):
        row["note"] = _reason_to_skip(row, tests, least, alpha)
        if not row["note"]:
            tests |= _tested(unfitted(template, intensity=model), log, row)
            least = min(least, row["bic"]) if tests else least
    if not tests:
        raise SampleSizeError(candidates[0].row["note"])
    by_name = {each.row["intensity"]: each.fitted for each in candidates}
    misfits = _misfits(by_name["constant"], by_name[next(iter(tests))])
    return Explanation([each.row for each in candidates], tests, alpha, misfits)


def _reason_to_skip(row: dict[str, Any], tests: dict[str, Any], least: float, alpha: float) -> str:
    """Return why a model is not worth a test, given those so far and their least BIC."""
    allowed = tuple(f"{name}+" for name, test in tests.items() if test.pvalue_ > alpha)
    if row["intensity"].startswith(allowed):
        return "not tested: its baseline is enough"
    has_no_turn = len(tests) >= _MOST_TESTED and row["intensity"] != "constant"
    if row["bic"] > least + STRONG_BIC or has_no_turn:
        return row["note"] or "not tested: others fit better"
    return row["note"]


def _tested(test: PoissonProcessTest, log: EventLog, row: dict[str, Any]) -> dict[str, Any]:
    """Fill in a row, and return its test by name if the log suits that."""
    try:
        found = fit_quietly(test, log)[0]
    except ValueError as error:
        row["note"] = str(error)
        return {}
    row |= {"pvalue": found.pvalue, "pvalue_is_bound": found.is_bound}
    return {row["intensity"]: test}


def _candidates(events: Events, periods: Sequence[Any] | None) -> list[_Candidate]:
    """Return the models that suit the log, by BIC. Dependence goes on the likeliest baselines."""
    constant, baselines = _baseline("constant", Constant(), events), _baselines(events, periods)
    cycles = [each for each in baselines if getattr(each.fitted.estimator, "periods_", None)]
    best = sorted(baselines, key=lambda each: each.row["bic"])[:1]
    wrapped = {each.row["intensity"]: each for each in (constant, *cycles, *best)}
    pairs = (
        (base, *each) for base in wrapped.values() for each in _dependences(base.model, events)
    )
    found = [
        constant,
        *(_as_periodic(each, events) for each in baselines),
        *_suitable(_on_baseline, pairs),
    ]
    return sorted(found, key=lambda each: each.row["bic"])


def _baselines(events: Events, periods: Sequence[Any] | None) -> list[_Candidate]:
    """Return the models of a varying rate that suit the log, and find that it varies."""
    models: dict[str, Intensity] = {"power_law": PowerLaw(), "steps": Steps()}
    if periods is None:
        found, models["log_linear"] = [], LogLinear()
    else:
        # A period that the user named must suit the log.
        found = [_baseline("log_linear", LogLinear(periods), events)]
    found += _suitable(_baseline, ((*each, events) for each in models.items()))
    return [each for each in found if each.fitted.n_parameters > 1]


def _suitable(build: Any, arguments: Iterator[tuple[Any, ...]]) -> Iterator[_Candidate]:
    for each in arguments:
        try:
            yield build(*each)
        except ValueError:
            # Each model refuses the logs that cannot show it.
            continue


def _baseline(name: str, model: Intensity, events: Events) -> _Candidate:
    fitted = fit_model(model, events)
    return _Candidate(model, fitted, empty_row(name) | fit_of(fitted))


def _as_periodic(candidate: _Candidate, events: Events) -> _Candidate:
    """Give one cycle with no trend its own name."""
    fitted = candidate.fitted.estimator
    if not isinstance(fitted, LogLinear) or fitted.degree_ or len(fitted.periods_) != 1:
        return candidate
    return candidate._replace(row=candidate.row | {"intensity": f"periodic({fitted.periods_[0]})"})


def _dependences(baseline: Intensity, events: Events) -> Iterator[tuple[str, Intensity]]:
    yield "hawkes", Hawkes(baseline)
    yield "dead_time", DeadTime(baseline)
    if events.is_binned:
        yield "overdispersed", Overdispersed(baseline)
    width = np.median(-np.subtract(*events.edges)) / events.scale.second
    if events.scale.are_dates and width < 86_400 / 2:
        yield "overdispersed(day)", Overdispersed(baseline, "day")


def _on_baseline(base: _Candidate, name: str, model: Intensity) -> _Candidate:
    """Return a dependence, whose likelihood is its baseline's and what it gains on that."""
    fitted, events = fit_model(model, base.fitted.events), base.fitted.events
    own = fitted.log_likelihood(fitted.events) - base.fitted.log_likelihood(fitted.events)
    fit, k = base.row["log_likelihood"] + own, float(fitted.n_parameters)
    prefix = "" if base.row["intensity"] == "constant" else f"{base.row['intensity']}+"
    row = empty_row(prefix + name) | {
        "n_parameters": k,
        "log_likelihood": fit,
        "bic": k * np.log(events.counted.sum()) - 2 * fit,
        "note": fitted.facts().get("objection", ""),
    }
    return _Candidate(model, fitted, row)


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
