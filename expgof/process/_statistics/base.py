"""The interface of the tests on events in time order, and how their statistics are evaluated."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from expgof._data.dataset import Dataset
from expgof._data.lookalikes import looks_like
from expgof._data.options import PreparationParameters, preparation_of, read_options
from expgof._data.time.scale import Timescale
from expgof._fitted import FittedTest, result_of
from expgof._inference.columns import FitResult
from expgof._inference.null.selection import check_settings, design_law
from expgof._inference.result import Result
from expgof._inference.statistic import Statistic, statistic_of
from expgof._reporting.events import about_order
from expgof._reporting.lifetimes import by_column, formatter_for, warning_messages
from expgof._reporting.report import Report
from expgof._utils.arguments import argument
from expgof._utils.estimators import fitting, forget_fit, given
from expgof._utils.exceptions import ExponentialityWarning, SampleSizeError
from expgof._utils.notes import note
from expgof._utils.rows import mean
from expgof._utils.text import counted
from expgof._utils.types import Array
from expgof.process._log.events import Events, IntervalTimes
from expgof.process._log.gaps import events_of_gaps
from expgof.process._log.log import EventLog, events_of
from expgof.process._log.series import Block, GapSeries, Layout
from expgof.process._statistics.draws import over_draws
from expgof.process._statistics.result import Tested, result_of_log

TOO_FEW = "There are too few events"
_Self = TypeVar("_Self", bound="EventsInOrder")


@dataclass(kw_only=True, repr=False, eq=False)
class EventsInOrder(PreparationParameters):
    """An estimator that is fitted on a log, on times, or on gaps in time order."""

    def fit(
        self: _Self,
        X: ArrayLike | EventLog,
        y: object = None,
        *,
        event: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> _Self:
        """Test a log, or the gaps between successive events.

        Parameters
        ----------
        X : EventLog, or array-like of shape (n_gaps,) or (n_gaps, n_features)
            A log; or gaps in time order, as numbers or durations, each column by itself.
        y : ignored
            Present for pipelines.
        event : array-like of shape (n_gaps,) or that of X, default=None
            False or 0 marks the last gap of a stratum as unfinished: observation ended in it.
        strata : array-like of shape (n_gaps,), default=None
            Labels of systems or days that each have a rate of their own.

        Returns
        -------
        self
            The fitted estimator.
        """
        forget_fit(self)
        if not isinstance(X, EventLog):
            return self._warn(
                fit_quietly(self, Dataset(X, self, event=event, strata=strata, ignored=y))
            )
        if event is not None or strata is not None:
            raise ValueError("A log has its own windows and strata; leave event and strata out.")
        return self._warn(fit_quietly(self, X))

    def fit_times(
        self: _Self,
        times: ArrayLike,
        *,
        start: Any = None,
        end: Any = None,
        strata: ArrayLike | None = None,
    ) -> _Self:
        """Test the times of events.

        Parameters
        ----------
        times : array-like of shape (n_events,)
            Numbers or time stamps, in any order. For stamps, rates are per second.
        start, end : time or dict, default=None
            The window of observation, or a dict with each stratum's. None is the first or the
            last event.
        strata : array-like of shape (n_events,), default=None
            Labels of systems or days that each have a rate of their own.

        Returns
        -------
        self
            The fitted estimator.
        """
        forget_fit(self)
        return self._warn(fit_quietly(self, EventLog(times, start=start, end=end, strata=strata)))

    def _warn(self: _Self, result: FitResult) -> _Self:
        for message in warning_messages(result):
            warnings.warn(message, ExponentialityWarning, stacklevel=3)
        return self

    def __expgof_fit__(self, logs: list[Events], data: Dataset | None) -> FitResult:
        """Set the fitted attributes. `data` holds the gaps, if the logs were made from those."""
        raise NotImplementedError


@dataclass(kw_only=True, repr=False, eq=False)
class OrderTest(FittedTest, EventsInOrder):
    """A test whose `compute_statistic` gets rows of gaps in time order, of mean 1."""

    #: Whether an unfinished gap counts as whole; if not, it is left out.
    uses_unfinished_gap: ClassVar[bool] = True
    #: What a rejection suggests, for a statistic below and above its null distribution.
    meaning: ClassVar[tuple[str, str]] = ("", "")

    def pool(self, blocks: Iterable[Block]) -> Array:
        """Return the statistic of several strata; by default, the sum of theirs."""
        total: Any = 0.0
        for gaps, _ in blocks:
            rows = gaps.reshape(-1, gaps.shape[2])
            total += (
                self.compute_statistic(rows / mean(rows)[:, None])
                .reshape(gaps.shape[:2])
                .sum(axis=1)
            )
        return total

    def arrange(self, sequence: GapSeries) -> tuple[Statistic, Layout | None]:
        """Return the statistic for a series, and its layout if the distribution needs that."""
        if len(sequence.sizes) == 1:
            return statistic_of(self), None
        return Pooled(self, sequence.layout), sequence.layout

    def joined(self, y: Array, layout: Layout) -> Array:
        """Return rows of gaps as the statistic that `arrange` gave takes them."""
        return y

    def judge(self, events: Events) -> Result:
        """Return the verdict on a log."""
        draws = partial(over_draws, events, partial(order_result, self))
        if events.is_binned and events.source.is_table:
            return draws()
        recorded = order_result(self, series := events.gap_series())
        is_undefined = np.isnan(recorded.pvalue) and not series.gaps.all()
        if not (is_undefined or events.is_binned or events.rounding_matters):
            return recorded
        # The statistic stays that of the times as they were recorded, where those give a fair one.
        if np.isfinite(recorded.statistic) and not (recorded.parts or is_shifted(events)):
            return draws()._replace(statistic=recorded.statistic)
        return draws()

    def __expgof_fit__(self, logs: list[Events], data: Dataset | None) -> FitResult:
        check_settings(self)
        statistic = statistic_of(self)
        batches = [result_of_log(self.judge(e), e, self.rate) for e in logs]
        result = result_for(statistic.label, self, batches, logs, data)
        result = replace(result, tail=statistic.tail)
        self.__expgof_adopt__(result, data)
        return result

    def __expgof_report__(self) -> Report:
        result = result_of(self)
        return by_column(
            result, lambda j: about_order(result, j, self.meaning, formatter_for(result))
        )


class InOrder(Statistic):
    """A statistic of gaps in time order."""

    in_time_order = True


class Pooled(InOrder):
    """The statistic of several strata."""

    def __init__(self, test: OrderTest, layout: Layout) -> None:
        super().__init__(test)
        self._pool, self._layout = type(test).pool, layout

    def measure(self, y: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._pool(self.test, self._layout.blocks(y))  # type: ignore[arg-type]


statistic_of.register(OrderTest, InOrder)


def fit_quietly(test: EventsInOrder, source: Dataset | EventLog) -> FitResult:
    """Fit on gaps or on a log, without warnings."""
    with fitting(test):
        if isinstance(source, EventLog):
            events, data = _read_log(test, source)
            return test.__expgof_fit__([events], data)
        return test.__expgof_fit__([events_of_gaps(source, j) for j in range(len(source))], source)


def _read_log(test: EventsInOrder, log: EventLog) -> tuple[Events, Dataset | None]:
    scale = events_of(log).scale
    stated = {name: scale.length(value, name) for name, value in preparation_of(test).items()}
    settings = PreparationParameters(**stated)
    options = read_options(settings, durations=False)
    has_threshold = options.loc != 0 or options.cutoff is not None
    events = events_of(
        log, *((None,) if has_threshold else (settings.resolution, settings.rounding))
    )
    if options.rate is not None and events.labels is not None:
        raise ValueError("strata cannot be combined with rate; test each stratum by itself.")
    if not (events.counted.any() and events.spans.any()):
        raise SampleSizeError(
            f"{TOO_FEW} to test; {argument('estimate_rate')} bounds the rate without any."
        )
    if not has_threshold:
        return events, None
    if events.source.is_table and events_of(log).is_binned:
        raise ValueError("counts cannot be combined with loc or cutoff; leave those out.")
    # A dead time is a threshold of the gaps, which are then lifetimes in order.
    gaps, auxiliary = _gaps(events)
    data = Dataset(gaps, settings, **auxiliary)
    unit = Timescale(0, scale.tick and "s", scale.unit)
    events = events_of_gaps(data, 0)
    return replace(events, source=events.source._replace(scale=unit)), data


def is_shifted(events: Events) -> bool:
    """Tell whether stamps lie so far from the middles of their intervals that a trend shows."""
    return isinstance(events, IntervalTimes) and events.rounding_matters


def gaps_of(log: EventLog, resolution: Any = None) -> tuple[Array, dict[str, Any]]:
    """Return a log's gaps, by default as recorded, and the arguments of `fit` for them."""
    events = events_of(log, resolution)
    return _gaps(events) if events.counted.any() and events.spans.any() else (np.empty(0), {})


def _gaps(events: Events) -> tuple[Array, dict[str, Any]]:
    sequence = events.gap_series()
    failed = np.ones(len(sequence.gaps), dtype=bool)
    failed[np.cumsum(sequence.sizes)[sequence.is_open] - 1] = False
    event = None if failed.all() else failed
    return sequence.gaps, given(event=event, strata=stratum_labels(sequence, events))


def stratum_labels(sequence: GapSeries, events: Events) -> Array | None:
    """Return the label of each gap, if the log has strata."""
    if events.labels is None:
        return None
    return np.fromiter(events.labels, object)[np.repeat(sequence.codes, sequence.sizes)]


def result_for(
    label: str, test: EventsInOrder, batches: list[Result], logs: list[Events], data: Dataset | None
) -> FitResult:
    """Return the result that holds one batch for each log."""
    is_suspect = len(batches) == 1 and batches[0].shape_pvalue <= 0.05
    return FitResult(
        label=label,
        tail="greater",
        loc=0.0 if data is None else data.options.loc,
        known_rate=test.rate,
        names=None if data is None else data.columns.names,
        one_dimensional=data is None or data.columns.one_dimensional,
        durations=logs[0].scale.unit == "s",
        batches=[(np.array([j]), batch) for j, batch in enumerate(batches)],
        unit=logs[0].scale.name,
        looks_like=looks_like(data.columns.values[0], "time", True)
        if data and is_suspect
        else None,
    )


def order_result(test: OrderTest, sequence: GapSeries) -> Result:
    """Return a test's verdict on gaps that are taken as exact."""
    sequence = usable_part(test, sequence)
    statistic, design = test.arrange(sequence)
    y = test.joined(sequence.y, sequence.layout)
    n = y.shape[1]
    statistic.check_size(n, lambda: f"{TOO_FEW}: {counted(n, 'gap')}")
    method, law = design_law(statistic, n, design)
    found, provenance = statistic.evaluate(y, law).one(), sequence.provenance
    if np.isnan(found.pvalue):
        provenance = replace(provenance, why_undefined=note("equal gaps"))
    return found._replace(
        n=n, method=method, law=law, provenance=provenance, tested=Tested(sequence)
    )


def usable_part(test: OrderTest, sequence: GapSeries) -> GapSeries:
    """Return the gaps that a test can use."""
    sequence = sequence if test.uses_unfinished_gap else sequence.whole_gaps()
    if len(sequence.sizes) > 1:
        sequence = sequence.with_strata_of(min(test.min_samples, 3))
    if not sequence.gaps.any():
        raise SampleSizeError(
            f"{TOO_FEW}: no stratum has {min(test.min_samples, 3)} gaps. Merge strata, or leave "
            f"them out; {argument('estimate_rate')} bounds the rate without a test."
        )
    return sequence
