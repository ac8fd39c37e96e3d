"""Events that trigger more events."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import linalg, special
from sklearn.utils.validation import check_is_fitted

from expgof._inference.result import Result
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import describes
from expgof._utils.checks import check_confidence, check_count
from expgof._utils.types import Array
from expgof.process._log.events import Compensator, Events
from expgof.process._models.base import Intensity
from expgof.process._models.dependence import Dependence, in_full, with_baseline, with_own_times
from expgof.process._models.excitation import Fit, History, Likelihood
from expgof.process._models.simulation import PoissonSampler, check_simulated_size, exact_times_of
from expgof.process._models.view import Sampler
from expgof.process._statistics.joint import JointTest

# The ladder of decays runs over these multiples of the mean rate, in steps of about 4.
_SLOWEST, _FASTEST = 4.0**-2, 4.0**6
_CRITICAL = 0.99
_FORECAST_STEPS = 64


class Hawkes(Dependence):
    """Self-excitation: each event raises the rate for a while, as a quake brings aftershocks.

    The rate is a multiple of the baseline's, plus ``a * b * exp(-b * age)`` for each earlier event
    of the stratum and each decay b. The sum of the a is the branching ratio.

    Parameters
    ----------
    baseline : Intensity, default=None
        The shape of the background rate, fitted first. None is constant.
    n_decays : "auto" or int, default="auto"
        The number of decays to fit. "auto" takes one, or a ladder of fixed ones, by AIC.

    Attributes
    ----------
    branching_ratio_ : float
        The mean number of events that one event triggers directly.
    decays_, weights_ : ndarray
        Each decay, per unit of time, and its part of the branching ratio.
    background_rate_ : float
        The mean rate of the events that no other triggers.
    baseline_ : Intensity
        The baseline, fitted to all events.

    See Also
    --------
    explain : Compares this with a varying rate, which slow clusters resemble.

    Notes
    -----
    Stamps of a coarse clock are drawn within their ticks, and no decay is faster than a tick.
    Tables of counts are refused. Events in an outage are taken to trigger none.

    References
    ----------
    Hawkes, A. G. (1971). Spectra of some self-exciting and mutually exciting point processes.
    Biometrika, 58, 83-90.

    Examples
    --------
    A third of these events follow another closely:

    >>> import numpy as np
    >>> from expgof.process import EventLog, Hawkes
    >>> rng = np.random.default_rng(0)
    >>> first = rng.uniform(0, 1000, 400)
    >>> times = np.append(first, first[:200] + rng.exponential(0.05, 200))
    >>> round(Hawkes().fit(EventLog(np.sort(times))).branching_ratio_, 1)
    0.3
    """

    _stored_names: ClassVar = {"_background_": "background", "_is_ladder_": "is_ladder"}

    def __init__(self, baseline: Intensity | None = None, n_decays: int | str = "auto") -> None:
        self.baseline = baseline
        self.n_decays = n_decays

    def branching_ratio_interval(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """Return a confidence interval for the branching ratio.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance, in a long log, that it holds the true ratio.

        Returns
        -------
        tuple of float
            Wald's interval, cut at 0. It takes the shape of the baseline for known.
        """
        check_is_fitted(self)
        check_confidence(confidence_level)
        error = self._likelihood(self._events).ratio_error(self._parameters, not self._is_ladder_)
        reach = float(special.ndtri((1 + confidence_level) / 2)) * error
        return max(self.branching_ratio_ - reach, 0.0), self.branching_ratio_ + reach

    def _prepare(self, events: Events) -> Events:
        return with_own_times("Hawkes", events)

    def _fit_given(self, events: Events) -> int:
        likelihood, ladder = self._likelihood(events), _ladder(events)
        if self._kept is not None:
            self._is_ladder_, decays = self._kept
            near = np.clip(decays[0] * np.array([0.25, 1, 4]), *ladder[[0, -1]])
            is_fixed = self._is_ladder_ or len(decays) > 1
            fit = likelihood.maximum(decays) if is_fixed else likelihood.best_decay(near)
        else:
            fit, self._is_ladder_ = self._first_fit(likelihood, ladder)
        self._background_, self.weights_, self.decays_ = fit[:3]
        self.branching_ratio_ = float(fit.weights.sum())
        self.background_rate_ = float(fit.background * self._exposures().sum() / events.spans.sum())
        return _n_parameters(fit, self._is_ladder_)

    def _first_fit(self, likelihood: Likelihood, ladder: Array) -> tuple[Fit, bool]:
        if self.n_decays != "auto":
            check_count("n_decays", self.n_decays)
            if (size := int(self.n_decays)) == 1:
                return likelihood.best_decay(ladder), False
            bounds = ladder[[0, -1]]
            return likelihood.best_decays(
                np.geomspace(ladder[0], ladder[-1], size + 2)[1:-1], bounds
            ), False
        options = [(likelihood.best_decay(ladder), False), (likelihood.maximum(ladder), True)]
        # A kernel that is too plain would make the test reject, so the penalty is Akaike's.
        return min(options, key=lambda each: _n_parameters(*each) - each[0].log_likelihood)

    def _terms(self) -> Any:
        return self._is_ladder_, self.decays_

    @property
    def _parameters(self) -> Fit:
        return Fit(self._background_, self.weights_, self.decays_, np.nan)

    def _likelihood(self, events: Events) -> Likelihood:
        exact, baseline = exact_times_of(events), self._base.compensator(events)
        total = exact.rescale(baseline).spans.sum()
        return Likelihood(exact, exact.rates_at_events(baseline), total)

    def _log_likelihood(self, events: Events) -> float:
        return self._likelihood(events).at(self._parameters)

    def _compensator(self, events: Events) -> Compensator:
        history = History(exact_times_of(events))
        return partial(self._compensate, history, self._base.compensator(events))

    def _compensate(
        self, history: History, baseline: Compensator, codes: Array, times: Array
    ) -> Array:
        counts, sums = history.at(self.decays_[used := self.weights_ > 0], codes, times)
        # The kernel a b exp(-b age) has the integral a (1 - exp(-b age)), summed over the past
        # events.
        return self._background_ * baseline(codes, times) + self.weights_[used] @ (counts - sums)

    def _nominal_test(self, events: Events, joint: JointTest) -> Result:
        return super()._nominal_test(exact_times_of(events), joint)

    def _sampler(self, like: Events) -> Sampler:
        self._require_stable()
        return partial(self._draw, like, PoissonSampler(like, self._base.compensator(like)))

    def _require_stable(self) -> None:
        if self.branching_ratio_ >= _CRITICAL:
            raise ValueError(
                f"The branching ratio is {self.branching_ratio_:.3g}, so the events would multiply "
                "without end. The rate may be rising; try Hawkes(baseline=LogLinear())."
            )

    def _draw(self, like: Events, immigrants: PoissonSampler, rng: np.random.Generator) -> Events:
        def is_seen(codes: Array, times: Array) -> Array:
            return like.observed.depth(codes, times) == 0

        first = immigrants.exact_times(rng, self._background_)
        return like.recording(*self._with_offspring(*first, is_seen, rng))

    def _with_offspring(
        self, codes: Array, times: Array, is_seen: Callable[..., Array], rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Add one generation after another, until one is empty."""
        all_codes, all_times = [codes], [times]
        while len(times) and self.branching_ratio_:
            parents = np.repeat(
                np.arange(len(times)), rng.poisson(self.branching_ratio_, len(times))
            )
            decays = rng.choice(self.decays_, len(parents), p=self.weights_ / self.branching_ratio_)
            codes, times = codes[parents], times[parents] + rng.exponential(1 / decays)
            codes, times = codes[seen := is_seen(codes, times)], times[seen]
            all_codes.append(codes)
            all_times.append(times)
            check_simulated_size(sum(map(len, all_times)))
        return np.concatenate(all_codes), np.concatenate(all_times)

    def _future(self, events: Events, horizon: float) -> tuple[float, float]:
        """Solve the linear equations of the mean, and of the cluster that each event starts."""
        self._require_stable()
        a, b, size = self.weights_, self.decays_, len(self.decays_)
        strata, step = events.in_service, horizon / _FORECAST_STEPS
        edges = events.ends[strata, None] + step * np.arange(_FORECAST_STEPS + 1)
        baseline = self._base.compensator(events)(np.repeat(strata, edges.shape[1]), edges.ravel())
        rates = self._background_ * np.diff(baseline.reshape(edges.shape).sum(0)) / step
        # The state is each kernel's rate x_j, the count, and the background rate u. The mean rate
        # is r = u + sum(x), and so dx_j / dt = a_j b_j r - b_j x_j, and the count grows at r.
        flow = np.zeros((size + 2, size + 2))
        flow[: size + 1, [*range(size), size + 1]] = np.append(a * b, 1.0)[:, None]
        flow[range(size), range(size)] -= b
        advance = linalg.expm(flow * step)
        excited = History(exact_times_of(events)).at(b, strata, edges[:, 0])[1].sum(1)
        state, cluster = np.r_[a * b * excited, 0, 0], np.r_[a * b, 1, 0]
        counts, sizes = [0.0], [1.0]
        for rate in rates:
            state[-1] = rate
            state, cluster = advance @ state, advance @ cluster
            counts.append(state[size])
            sizes.append(cluster[size])
        # Each event adds the square of the mean size that its cluster reaches in the time left.
        squares = (np.square(sizes[1:]) + np.square(sizes[:-1]))[::-1] / 2
        return float(counts[-1]), float(np.diff(counts) @ squares)

    def _chance_of_event(self, events: Events, horizon: float) -> float:
        """Until the next event, the compensator depends on the past alone."""
        strata, compensator = events.in_service, self._compensator(events)
        ends = events.ends[strata]
        rises = compensator(strata, ends + horizon) - compensator(strata, ends)
        return float(-np.expm1(-rises.sum()))

    def _dispersion(self) -> float:
        """A cluster has the mean size 1 / (1 - a), and the mean square size 1 / (1 - a)^3."""
        return 1 / (1 - min(self.branching_ratio_, _CRITICAL)) ** 2

    def _facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = self._common_facts() | {
            "kind": "hawkes",
            "branching_ratio": (self.branching_ratio_, *self.branching_ratio_interval()),
            "decays": self.decays_[self.weights_ > 0].tolist(),
            "background_rate": self.background_rate_,
        }
        if self.branching_ratio_ >= _CRITICAL:
            facts["objection"] = "its branching ratio reaches 1"
        elif not facts["branching_ratio"][1]:
            facts["objection"] = "its branching ratio may be 0"
        return facts


def _ladder(events: Events) -> Array:
    rate = events.n_events / events.spans.sum()
    fastest = min(rate * _FASTEST, 1 / max(events.step, 1e-300))
    slowest = min(max(rate * _SLOWEST, 2 / events.spans.max()), fastest / 16)
    return np.geomspace(slowest, fastest, 1 + round(np.log(fastest / slowest) / np.log(4)))


def _n_parameters(fit: Fit, is_ladder: bool) -> int:
    # Which rungs of a ladder have a weight is chosen too, and counts for one more.
    return 1 + max(int(np.count_nonzero(fit.weights)), 1) if is_ladder else 2 * len(fit.weights)


@describes("hawkes", with_baseline("self-excitation"))
def _describe(model: dict[str, Any], formatter: Formatter) -> str:
    if model["branching_ratio"][0] >= _CRITICAL:
        return "The branching ratio reaches 1, so the events would multiply without end."
    if not (decays := model["decays"]) or not model["branching_ratio"][1]:
        return in_full("No event was found to trigger another.", model, formatter)
    delays = " to ".join(dict.fromkeys(formatter.time(1 / b) for b in (max(decays), min(decays))))
    ratio = "{:.2g} more (95% interval {:.2g} to {:.2g})".format(*model["branching_ratio"])
    return in_full(
        f"Each event triggers {ratio}, after a mean delay of {delays}.", model, formatter
    )
