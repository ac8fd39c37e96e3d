"""A time after each event in which no other can be seen."""

from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import special
from sklearn.utils.validation import check_is_fitted

from expgof._inference.result import Result
from expgof._reporting.formatter import Formatter
from expgof._reporting.intensities import describes
from expgof._utils.checks import check_confidence
from expgof._utils.types import Array
from expgof.process._log.events import Compensator, Events
from expgof.process._log.windows import Intervals, keys, time_order
from expgof.process._models.base import Intensity
from expgof.process._models.dependence import Dependence, in_full, with_baseline
from expgof.process._models.simulation import PoissonSampler, exact_times_of
from expgof.process._models.view import ModelView, Sampler
from expgof.process._statistics.joint import JointTest

_LEAST_TICKS = 3
# Up to so many events of a unit, the moments of a future count are summed exactly.
_MOST_SUMMED = 200


class DeadTime(Dependence):
    """After each event, nothing can happen for a fixed time, as in a particle detector.

    Events that would fall in that time are lost, and do not extend it.

    Parameters
    ----------
    baseline : Intensity, default=None
        The rate outside the dead times. None is constant.

    Attributes
    ----------
    dead_time_ : float
        The least gap between two events of a stratum, which is the likeliest dead time.
    baseline_ : Intensity
        The baseline, fitted to the time that is not dead.

    See Also
    --------
    explain : Chooses among all models.

    Notes
    -----
    Counts, and stamps whose least gap is under three ticks, cannot show a dead time.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof.process import DeadTime, EventLog
    >>> gaps = 0.25 + np.random.default_rng(0).exponential(size=1000)
    >>> round(DeadTime().fit(EventLog(np.cumsum(gaps))).dead_time_, 2)
    0.25
    """

    _stored_names: ClassVar = {"_unbiased_": "unbiased", "_live_time_": "live_time"}

    _resembles_unequal_units = False

    def __init__(self, baseline: Intensity | None = None) -> None:
        self.baseline = baseline

    def dead_time_interval(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """Return a confidence interval for the dead time.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance that it holds the true dead time.

        Returns
        -------
        tuple of float
            It ends at the least gap, whose excess is exponential. A clock adds a tick each way.
        """
        check_is_fitted(self)
        check_confidence(confidence_level)
        events = self._events
        # The least of n gaps exceeds the dead time by an exponential amount, whose mean is 1 / n of
        # the mean live gap, or live time / n^2. This is its quantile.
        excess = -np.log1p(-confidence_level) * self._live_time_ / events.n_events**2
        return max(
            float(self.dead_time_ - excess - events.step), 0.0
        ), self.dead_time_ + events.step

    def _fit_baseline(self, events: Events) -> ModelView:
        single = events.one_by_one() if not events.is_binned else events
        gaps = np.diff(single.times)[np.diff(single.codes) == 0]
        least = 0 if self._refit_baseline else _LEAST_TICKS * events.step
        if events.is_binned or not len(gaps) or gaps.min() <= least:
            raise ValueError(
                f"DeadTime needs times whose least gap is over {_LEAST_TICKS} ticks of their "
                "clock. Counts and tied times show no dead time; record the times more finely."
            )
        self.dead_time_ = float(gaps.min())
        exact = exact_times_of(events)
        least = np.diff(exact.times)[np.diff(exact.codes) == 0].min()
        # The least of n gaps exceeds the dead time by 1 / n of the mean live gap, on average, and
        # (mean - least) / (n - 1) estimates that. Without it, one residual would be exactly 0.
        self._unbiased_ = max(least - (gaps.mean() - least) / max(len(gaps) - 1, 1), 0.0)
        live = super()._fit_baseline(self._live(events))
        self._live_time_ = float(live.events.spans.sum())
        return live._replace(
            events=events.changed(starts=live.events.starts, opens=live.events.opens)
        )

    def _fit_given(self, events: Events) -> int:
        return 1

    def _baseline(self) -> ModelView:
        return self._base.refit(self._events)

    @property
    def _chooses_trend(self) -> bool:
        return hasattr(self, "_log_") and self._base.chooses_trend

    def _gain(self) -> float:
        events = self._events
        return self._log_likelihood(events) - self._baseline().log_likelihood(
            exact_times_of(events)
        )

    def _live(self, events: Events) -> Events:
        """Return the log with each dead time as an outage."""
        exact = exact_times_of(events)
        dead = Intervals(exact.codes, exact.times, exact.times + self._unbiased_)
        return exact.changed(outages=exact.outages.joined(dead))

    def _compensator(self, events: Events) -> Compensator:
        baseline = self._base.compensator(events)
        observed = self._live(events).rescale(baseline).observed
        return lambda codes, times: observed.elapsed(codes, baseline(codes, times))

    def _log_likelihood(self, events: Events) -> float:
        exact = exact_times_of(events)
        is_possible = (np.diff(exact.times)[np.diff(exact.codes) == 0] >= self._unbiased_).all()
        return self._base.log_likelihood(self._live(events)) if is_possible else -np.inf

    def _nominal_test(self, events: Events, joint: JointTest) -> Result:
        return super()._nominal_test(exact_times_of(events), joint)

    def _sampler(self, like: Events) -> Sampler:
        return partial(self._draw, like, PoissonSampler(like, self._base.compensator(like)))

    def _draw(self, like: Events, arrivals: PoissonSampler, rng: np.random.Generator) -> Events:
        codes, times = arrivals.exact_times(rng)
        codes, times = codes[order := time_order(codes, times)], times[order]
        following = keys(codes, times).searchsorted(keys(codes, times + self._unbiased_), "right")
        kept, row, nexts = [], 0, following.tolist()
        while row < len(nexts):
            kept.append(row)
            row = nexts[row]
        return like.recording(codes[kept], times[kept])

    def _future(self, events: Events, horizon: float) -> tuple[float, float]:
        """Return the moments of the count, at each unit's mean live rate over the horizon."""
        arrivals, live_time = self._due(events, horizon)
        rates, dead = arrivals / np.maximum(live_time, 1e-300), self._unbiased_
        live_shares = 1 / (1 + dead * rates)
        if (most := np.max(arrivals * live_shares)) > _MOST_SUMMED:
            # The renewal theorem: gaps of mean m = dead time + 1 / rate and of variance
            # v = 1 / rate^2 give a count of mean t / m, and of variance t v / m^3.
            return float(arrivals @ live_shares), float(arrivals @ live_shares**3)
        # There are k events if k live gaps, whose sum is gamma, fit in beside k - 1 dead times.
        k = np.arange(1, most + 8 * np.sqrt(most) + 10)[:, None]
        at_least = special.gammainc(k, rates * np.maximum(live_time - (k - 1) * dead, 0))
        means, squares = at_least.sum(axis=0), ((2 * k - 1) * at_least).sum(axis=0)
        return float(means.sum()), float(np.maximum(squares - means**2, 0).sum())

    def _chance_of_event(self, events: Events, horizon: float) -> float:
        return float(-np.expm1(-self._due(events, horizon)[0].sum()))

    def _due(self, events: Events, horizon: float) -> tuple[Array, Array]:
        """Return each unit's arrivals, and its time, from when its last dead time ends."""
        strata, baseline = events.in_service, self._base.compensator(events)
        ends = events.ends[strata]
        live_from = np.fmax(events.extremes()[1][strata] + self._unbiased_, ends)
        live_from = np.minimum(live_from, last := ends + horizon)
        return baseline(strata, last) - baseline(strata, live_from), last - live_from

    def _dispersion(self) -> float:
        # A renewal count has the variance over its mean of one gap's squared coefficient of
        # variation. The standard deviation of a gap is its mean live part.
        return float(self._live_time_ / self._events.spans.sum()) ** 2

    def _facts(self) -> dict[str, Any]:
        count = self._events.counted.sum()
        live_time = self._live_time_ - count * (self.dead_time_ - self._unbiased_)
        return self._common_facts() | {
            "kind": "dead_time",
            "dead_time": (self.dead_time_, *self.dead_time_interval()),
            "live_rate": float(count / live_time),
        }


@describes("dead_time", with_baseline("a dead time"))
def _describe(model: dict[str, Any], formatter: Formatter) -> str:
    own = (
        f"The dead time after each event is {formatter.time(*model['dead_time'])}; outside it the "
        f"rate is {formatter.rate(model['live_rate'])}."
    )
    return in_full(own, model, formatter)
