"""The estimator that watches streams of gaps."""

from datetime import timedelta
from typing import Any, ClassVar, NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from expgof._compat.records import stored_as
from expgof._compat.storable import Storable, by_constructor
from expgof._data.inputs import Columns, read_columns
from expgof._data.options import PreparationParameters, read_options
from expgof._reporting.alarms import about_alarms
from expgof._reporting.formatter import SECONDS, Formatter
from expgof._reporting.report import Report, SummaryMixin
from expgof._utils.arguments import argument
from expgof._utils.checks import check_number
from expgof._utils.estimators import forget_fit, record_features
from expgof._utils.exceptions import RowError
from expgof._utils.types import Array, Floats
from expgof.process._log.log import EventLog, events_of
from expgof.process._monitoring.evidence import Settings, State, follow, longest_quiet_gap
from expgof.process._statistics.base import gaps_of

_SHORTEST_RUN = 10


class Alarm(NamedTuple):
    """One alarm of a :class:`PoissonProcessMonitor`. The gaps of each stream count from 1.

    Parameters
    ----------
    gap : int
        The gap that raised it.
    kind : {"faster", "slower", "more regular", "more clustered"}
        How the stream changed.
    change_point : int
        The last gap before the likeliest change.
    column : int or str
        The stream's name in a data frame, and else its position.

    See Also
    --------
    PoissonProcessMonitor : Keeps its alarms in `alarms_`.

    Examples
    --------
    >>> from expgof import datasets
    >>> from expgof.process import PoissonProcessMonitor
    >>> PoissonProcessMonitor().fit(datasets.load_coal()).alarms_[0]
    Alarm(gap=134, kind='slower', change_point=124, column=0)
    """

    #: The gap that raised it.
    gap: int
    #: "faster", "slower", "more regular" or "more clustered".
    kind: str
    #: The last gap before the likeliest change.
    change_point: int
    #: The stream's name in a data frame, and else its position.
    column: Any

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return by_constructor(Alarm, *self)


@stored_as("log clock")
class LogClock(NamedTuple):
    """What a log knows of its gaps: their unit of time, and the tick of their clock or 0."""

    unit: str | None = None
    tick: float = 0.0


class PoissonProcessMonitor(SummaryMixin, Storable, BaseEstimator):
    """Raise an alarm when a stream of events stops being the Poisson process that it was.

    It learns the rate as the gaps come, and afresh after each alarm. The alarms do not depend on
    the unit of time, or on how the gaps are split between calls.

    Parameters
    ----------
    run_length : float, default=1000
        The mean number of gaps between false alarms; more on a coarse clock.
    rate : float, default=None
        The usual rate, if it is known; per second for durations, and per unit of time for a log.
    resolution : float, "auto" or None, default="auto"
        The tick of the clock. "auto" takes a log's, or learns it from the gaps. None takes them
        as exact.

    Attributes
    ----------
    alarms_ : list of Alarm
        In order of `gap`, each with its `kind`, `change_point` and `column`.
    max_silence_ : float or ndarray of shape (n_features,)
        The longest next gap that would raise no alarm; infinite until there is a gap to go by.
    n_samples_seen_ : int or ndarray of shape (n_features,)
        The gaps so far.

    See Also
    --------
    ChangePointTest : Tests a finished log for one change.
    expgof.plot.monitor : Draws the evidence.

    Examples
    --------
    >>> from expgof import datasets
    >>> from expgof.process import PoissonProcessMonitor
    >>> gaps = datasets.load_coal()
    >>> PoissonProcessMonitor().fit(gaps[:100]).partial_fit(gaps[100:]).alarms_
    [Alarm(gap=134, kind='slower', change_point=124, column=0)]
    """

    _stored_names: ClassVar = {
        "_states_": "streams",
        "_names_": "names",
        "_durations_": "durations",
        "_one_dimensional_": "one_dimensional",
        "_clock_": "clock",
    }

    def __init__(
        self, run_length: float = 1000, *, rate: float | None = None, resolution: Any = "auto"
    ) -> None:
        self.run_length = run_length
        self.rate = rate
        self.resolution = resolution

    def fit(self, X: ArrayLike | EventLog, y: object = None) -> "PoissonProcessMonitor":
        """Forget the past, and take some gaps.

        Parameters
        ----------
        X : array-like of shape (n_gaps,) or (n_gaps, n_features), or EventLog
            Gaps in time order, as numbers or durations, with a column for each stream. NaN pads
            the shorter columns. A log must be of one unit.
        y : ignored
            Present for pipelines.

        Returns
        -------
        self
            The fitted estimator.
        """
        columns, settings = read_gaps(self, X)
        forget_fit(self)
        self._clock_ = _clock_of(X)
        return self._take(columns, settings)

    def partial_fit(self, X: Any, y: object = None) -> "PoissonProcessMonitor":
        """Take the next gaps, as in `fit`. After an error the state is as it was.

        Parameters
        ----------
        X : array-like or EventLog
            The gaps since the last call.
        y : ignored
            Present for pipelines.

        Returns
        -------
        self
            The fitted estimator.
        """
        if isinstance(X, EventLog):
            if hasattr(self, "alarms_"):
                raise TypeError(
                    "partial_fit takes gaps, since a log omits the one before its first event."
                )
        elif np.ndim(X) == 0:
            X = [X]
        elif np.shape(X)[0] == 0:
            return self
        if not hasattr(self, "alarms_"):
            return self.fit(X)
        columns, settings = read_gaps(self, X, self._log_clock)
        if len(columns.values) != self.n_features_in_:
            raise ValueError(
                f"X has {len(columns.values)} features, but PoissonProcessMonitor is expecting "
                f"{self.n_features_in_} features as input. Give a column for each stream."
            )
        if None not in (columns.names, self._names_) and columns.names != self._names_:
            raise ValueError(f"X must have the columns {self._names_}, in that order, as before.")
        if columns.durations != self._durations_:
            raise TypeError("X mixes durations with numbers between calls; keep to one kind.")
        return self._take(columns, settings)

    @property
    def max_silence_(self) -> Floats:
        """The longest next gap that would raise no alarm."""
        check_is_fitted(self)
        settings = _settings(self, self._durations_, self._log_clock)
        return self._per_stream([longest_quiet_gap(state, settings) for state in self._states_])

    @property
    def _log_clock(self) -> "LogClock":
        return getattr(self, "_clock_", LogClock())

    def _take(self, columns: Columns, settings: Settings) -> "PoissonProcessMonitor":
        if not hasattr(self, "alarms_"):
            self.alarms_: list[Alarm] = []
            self._states_ = [State()] * len(columns.values)
            self._names_, self._durations_ = columns.names, columns.durations
            self._one_dimensional_ = columns.one_dimensional
            self.n_features_in_ = len(columns.values)
            record_features(self, len(columns.values), columns.names)
        states, alarms, names = list(self._states_), [], self._names_ or range(len(columns.values))
        for j, gaps in enumerate(columns.values):
            for step in follow(gaps[~np.isnan(gaps)], self._states_[j], settings):
                states[j] = step.state
                alarms += [Alarm(*step.alarm, names[j])] if step.alarm else []
        self._states_ = states
        self.n_samples_seen_ = self._per_stream([state.n_gaps for state in states])
        if alarms:
            self.alarms_ = self.alarms_ + alarms
            if len(states) > 1:
                self.alarms_.sort(key=lambda alarm: (alarm.gap, names.index(alarm.column)))
        return self

    def _per_stream(self, values: list[Any]) -> Any:
        return values[0] if self._one_dimensional_ else np.array(values)

    def __expgof_report__(self) -> Report:
        check_is_fitted(self)
        formatter = Formatter(unit="seconds" if self._durations_ else self._log_clock.unit)
        silence = float(self.max_silence_) if self._one_dimensional_ else np.nan
        alarms = [
            a._asdict() | {"group": None if self._one_dimensional_ else a.column}
            for a in self.alarms_
        ]
        return about_alarms(
            len(alarms),
            alarms,
            int(np.sum(self.n_samples_seen_)),
            self.run_length,
            silence,
            formatter,
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = tags.input_tags.allow_nan = True
        return tags


def read_gaps(
    monitor: PoissonProcessMonitor, X: Any, clock: LogClock | None = None
) -> tuple[Columns, Settings]:
    """Return the gaps and the parameters, checked."""
    columns = read_columns(_finished_gaps(X) if isinstance(X, EventLog) else X)
    clock = clock or _clock_of(X)
    if clock.unit and columns.durations:
        columns = columns._replace(values=columns.values / SECONDS[clock.unit], durations=False)
    values = columns.values
    if not (values.min() >= 0 and values.max() < np.inf):
        is_hole = np.isnan(values) & np.logical_or.accumulate(values[:, ::-1] >= 0, axis=1)[:, ::-1]
        for wrong, problem in (
            (values < 0, "Negative values in data: the gap in {} is negative; correct it."),
            (np.isinf(values), "the gap in {} is infinite; correct it."),
            (
                is_hole & columns.one_dimensional,
                "the gap in {} is NaN, which only pads; remove it.",
            ),
        ):
            for row, column in np.argwhere(wrong.T)[:1].tolist():
                raise RowError(problem.format(columns.label(column)), row)
    return columns, _settings(monitor, columns.durations, clock)


def _finished_gaps(log: EventLog) -> Array:
    gaps, auxiliary = gaps_of(log, "auto")
    if len(set(auxiliary.get("strata", ()))) > 1:
        raise ValueError("A monitor cannot take a log with strata; give a column of gaps for each.")
    return gaps[auxiliary.get("event", slice(None))]


def _clock_of(X: Any) -> LogClock:
    if not isinstance(X, EventLog):
        return LogClock()
    events = events_of(X)
    return LogClock(events.scale.name, events.step)


def _settings(monitor: PoissonProcessMonitor, durations: bool, clock: LogClock) -> Settings:
    check_number(argument("run_length"), monitor.run_length, above=_SHORTEST_RUN - 1e-9)
    given = PreparationParameters(rate=monitor.rate, resolution=monitor.resolution)
    options = read_options(given, durations or bool(clock.unit))
    step = options.step
    if step and clock.unit and isinstance(monitor.resolution, (timedelta, np.timedelta64)):
        step /= SECONDS[clock.unit]
    resolution = (float(clock.tick) or "auto") if options.detect_grid else step
    return Settings(monitor.run_length, options.rate, resolution)
