"""Gaps that are independent, and have one distribution that need not be exponential."""

from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from expgof._distributions.families.base import Fit, Lifetimes
from expgof._distributions.families.choice import FAMILIES, family_of
from expgof._distributions.lifetimes import Observations
from expgof._inference.result import Result
from expgof._reporting.distributions import why_no_fit
from expgof._reporting.formatter import Formatter, listed, numbers
from expgof._reporting.intensities import describes
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array
from expgof.process._log.events import Compensator, Events
from expgof.process._log.windows import keys
from expgof.process._models.dependence import Dependence, in_full, with_own_times
from expgof.process._models.gap_law import GapLaw
from expgof.process._models.simulation import check_simulated_size, exact_times_of
from expgof.process._models.view import Sampler
from expgof.process._statistics.joint import JointTest

# The families that "auto" chooses from, and what a sentence calls each.
_CHOICES = {
    "weibull": "a Weibull distribution",
    "gamma": "a gamma distribution",
    "lognormal": "a lognormal distribution",
    "exponential_mixture": "a mixture of two exponentials",
}
# It takes so many whole gaps to fit a family, or a component of a mixture.
_LEAST_GAPS = 5
# Families whose BICs differ by less cannot be told apart (Kass & Raftery 1995).
_TIE = 2.0


class Renewal(Dependence):
    """Independent gaps from one distribution, as when each repair makes a unit as good as new.

    Parameters
    ----------
    distribution : str or object, default="auto"
        The family of the gaps, as for :class:`expgof.DistributionTest`. "auto" takes the Weibull,
        gamma or lognormal distribution, or a mixture of two exponentials, by BIC.

    Attributes
    ----------
    distribution_ : frozen SciPy distribution
        That of the gaps, in the log's unit.
    parameters_ : dict
        Its parameters by name, as in :func:`expgof.compare_distributions`.

    See Also
    --------
    explain : Chooses among all models.
    expgof.DistributionTest : Tests the distribution of gaps, but not their order.

    Notes
    -----
    Gaps are in observed time, so a unit does not age in an outage or a repair. The fit uses the
    gaps that begin with an event, and takes the last of each unit as censored. The wait for a first
    event is that from a random time, unless the units of a fleet are likelier to have begun new. A
    forecast goes on from the time since each unit's last event.

    References
    ----------
    Cox, D. R. (1962). Renewal Theory. Methuen.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof.process import EventLog, Renewal
    >>> gaps = np.random.default_rng(0).gamma(4, size=500)
    >>> round(Renewal("gamma").fit(EventLog(np.cumsum(gaps))).parameters_["shape"])
    4
    """

    baseline = None
    _stored_names: ClassVar = {f"_{name}_": name for name in ("fit", "begins_new", "names")}

    def __init__(self, distribution: Any = "auto") -> None:
        self.distribution = distribution

    @property
    def distribution_(self) -> Any:
        """The fitted distribution of the gaps."""
        check_is_fitted(self)
        return self._fit_.frozen()

    def _prepare(self, events: Events) -> Events:
        return with_own_times("Renewal", events)

    def _fit_given(self, events: Events) -> int:
        gaps = self._gaps(events)
        observations = gaps.after_events()
        if (size := observations.n_failures) < (2 if self._kept else _LEAST_GAPS):
            raise SampleSizeError(
                f"Renewal needs {_LEAST_GAPS} gaps between two events of a unit; it has {size}."
            )
        if self._kept is not None:
            first, self._begins_new_, self._names_ = self._kept
            [self._fit_] = first.refit([observations])
        else:
            self._fit_, self._names_ = self._chosen(Lifetimes(observations), size)
            laws = [
                GapLaw(self._fit_, is_new)
                for is_new in (False, True)[: 1 + (len(events.starts) > 1)]
            ]
            self._begins_new_ = max(laws, key=gaps.log_likelihood).begins_new
        self.parameters_ = self._fit_.parameters
        # Which family was chosen counts for one more parameter.
        return round(self._fit_.n_parameters) - 1 + self._is_auto

    @property
    def _is_auto(self) -> bool:
        return isinstance(self.distribution, str) and self.distribution == "auto"

    def _chosen(self, data: Lifetimes, size: int) -> tuple[Fit, list[str]]:
        """Return the best fit; and its name, and those of the families that fit about as well."""
        if self._is_auto:
            fits = {name: FAMILIES[name].fit(data) for name in _CHOICES}
            usable = {
                k: fit for k, fit in fits.items() if fit.exists and _has_no_rare_part(fit, size)
            }
        else:
            name = self.distribution if isinstance(self.distribution, str) else ""
            fits = {name: family_of(self.distribution).fit(data)}
            usable = {k: fit for k, fit in fits.items() if fit.exists}
        if not usable:
            reason = why_no_fit(next(iter(fits.values())))
            raise ValueError(f"Renewal finds no distribution of these gaps: {reason}.")
        bics = {name: fit.bic(size) for name, fit in usable.items()}
        names = sorted(
            (k for k in bics if bics[k] < min(bics.values()) + _TIE), key=bics.__getitem__
        )
        law = GapLaw(usable[names[0]], True)
        if not law.variance < 1e12 * data.unit**2:
            raise ValueError(
                "The fitted gaps have no finite mean and variance; try another family."
            )
        return law.fit, names

    def _terms(self) -> Any:
        return self._fit_, self._begins_new_, self._names_

    @property
    def _law(self) -> GapLaw:
        return GapLaw(self._fit_, self._begins_new_)

    def _gaps(self, events: Events) -> "_Gaps":
        return _Gaps.of(exact_times_of(events), self._unit_rates.of_strata(events))

    def _log_likelihood(self, events: Events) -> float:
        gaps = self._gaps(events)
        # A unit's clock runs faster by its factor, which multiplies its hazard too.
        return gaps.log_likelihood(self._law) + float(events.counted @ np.log(gaps.factors))

    def _compensator(self, events: Events) -> Compensator:
        gaps, law = self._gaps(events), self._law
        hazards = law.cumulative_hazard(gaps.lengths, gaps.is_first)
        before = np.cumsum(hazards) - hazards
        return partial(_compensate, gaps, law, before - before[gaps.is_first][gaps.codes])

    def _nominal_test(self, events: Events, joint: JointTest) -> Result:
        return super()._nominal_test(exact_times_of(events), joint)

    def _sampler(self, like: Events) -> Sampler:
        return partial(_draw, like, self._law, self._unit_rates.of_strata(like))

    def _future(self, events: Events, horizon: float) -> tuple[float, float]:
        return self._law.future(*self._gaps(events).unfinished(horizon))

    def _chance_of_event(self, events: Events, horizon: float) -> float:
        ages, is_first, horizons = self._gaps(events).unfinished(horizon)
        before, after = (self._law.cumulative_hazard(t, is_first) for t in (ages, ages + horizons))
        return abs(float(np.expm1(np.sum(before - after))))

    def _dispersion(self) -> float:
        return (law := self._law).variance / law.mean**2

    def _facts(self) -> dict[str, Any]:
        return self._common_facts() | {
            "kind": "renewal",
            "distributions": self._names_,
            "parameters": self.parameters_,
            "begins_new": self._begins_new_,
            "mean_gap": self._law.mean,
            "cv": float(np.sqrt(self._dispersion())),
        }


class _Gaps(NamedTuple):
    """Each unit's gaps in order, on its own clock: observed time, times the unit's factor."""

    events: Events
    factors: Array
    codes: Array
    #: Where each gap begins, and how long it is. A unit's last ends with its window.
    begins: Array
    lengths: Array
    is_first: Array
    is_last: Array

    @classmethod
    def of(cls, events: Events, factors: Array) -> "_Gaps":
        strata, places = np.arange(len(factors)), events.operational_time
        firsts, afters = (events.codes.searchsorted(strata, side) for side in ("left", "right"))
        codes = np.repeat(strata, afters - firsts + 1)
        begins, ends = np.insert(places, firsts, 0.0), np.insert(places, afters, events.spans)
        is_first = np.diff(codes, prepend=-1) > 0
        lengths = factors[codes] * np.maximum(ends - begins, 0)
        return cls(events, factors, codes, begins, lengths, is_first, np.roll(is_first, -1))

    def after_events(self) -> Observations:
        """Return the gaps that begin with an event."""
        is_used = ~self.is_first & ~(self.is_last & (self.lengths == 0))
        lengths = self.lengths[is_used]
        upper = np.where(self.is_last[is_used], np.inf, lengths)
        return Observations(lengths, upper, np.zeros(len(lengths)), np.ones(len(lengths)))

    def log_likelihood(self, law: GapLaw) -> float:
        """An event that opens a window ends no gap."""
        ends_in_event = ~self.is_last & ~(self.is_first & self.events.opens[self.codes])
        rates = law.log_hazard(self.lengths[ends_in_event], self.is_first[ends_in_event])
        total = rates.sum() - law.cumulative_hazard(self.lengths, self.is_first).sum()
        return float(np.nan_to_num(total, nan=-np.inf, neginf=-np.inf))

    def unfinished(self, horizon: float) -> tuple[Array, Array, Array]:
        """Return for each unit in service its gap's age, whether that is a first, and a horizon."""
        rows = np.flatnonzero(self.is_last)[strata := self.events.in_service]
        return self.lengths[rows], self.is_first[rows], horizon * self.factors[strata]


def _compensate(gaps: _Gaps, law: GapLaw, before: Array, codes: Array, times: Array) -> Array:
    """Return the hazard of the whole gaps before each time, and that of the gap that it lies in."""
    places = gaps.events.observed.elapsed(codes, times)
    rows = keys(gaps.codes, gaps.begins).searchsorted(keys(codes, places), "right") - 1
    ages = gaps.factors[codes] * (places - gaps.begins[rows])
    return before[rows] + law.cumulative_hazard(ages, gaps.is_first[rows])


def _draw(like: Events, law: GapLaw, factors: Array, rng: np.random.Generator) -> Events:
    """Add runs of gaps to each unit until its time is used up."""
    spans, reached = like.spans * factors, np.zeros(len(factors))
    check_simulated_size(spans.sum() / law.mean)
    found_codes, found_places = list[Array](), list[Array]()
    while len(active := np.flatnonzero(reached <= spans)):
        sizes = np.ceil(1.1 * (spans - reached)[active] / law.mean + 3).astype(int)
        codes, firsts = np.repeat(active, sizes), np.cumsum(sizes) - sizes
        is_first = np.isin(np.arange(len(codes)), firsts) & (not found_codes)
        # A gap longer than every window would only cost the sums their precision.
        gaps = np.minimum(
            law.inverse(rng.standard_exponential(len(codes)), is_first), 2 * spans.max() + law.mean
        )
        totals = np.cumsum(gaps)
        places = reached[codes] + totals - np.repeat((totals - gaps)[firsts], sizes)
        reached[active] = places[firsts + sizes - 1]
        found_codes.append(codes[places < spans[codes]])
        found_places.append(places[places < spans[codes]])
    codes, places = np.concatenate(found_codes), np.concatenate(found_places)
    return like.recording(codes, like.observed.at(codes, places / factors[codes]))


def _has_no_rare_part(fit: Fit, size: int) -> bool:
    """A component that holds a gap or two only describes those, as after an outage."""
    weight = fit.parameters.get("weight", fit.parameters.get("weight_1", 0.5))
    return min(weight, 1 - weight) * size >= _LEAST_GAPS


@describes("renewal", "a renewal process")
def _describe(model: dict[str, Any], formatter: Formatter) -> str:
    first, *others = (
        _CHOICES.get(name, "the given distribution") for name in model["distributions"]
    )
    shapes = [
        f" of {k} {numbers([v])[0]}"
        for k, v in model["parameters"].items()
        if k in ("shape", "sigma")
    ]
    spread = "more" if model["cv"] > 1 else "less"
    text = (
        f"The gaps are independent, from {first}{''.join(shapes[:1])}, with a mean of "
        f"{formatter.time(model['mean_gap'])}. They vary {spread} than exponential ones: their "
        f"standard deviation is {numbers([model['cv']], 2)[0]} times their mean."
    )
    if others:
        text += f" The data allow {listed(others)} too."
    return in_full(text, model, formatter)
