"""All columns of the user's data. Clean ones are prepared together, the rest one by one."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from expgof._data.censoring import complete_rows
from expgof._data.column import Column
from expgof._data.inputs import (
    Columns,
    looks_like_flags,
    read_columns,
)
from expgof._data.options import Options, PreparationParameters, read_options
from expgof._data.quantile_summary import summary_of_sorted
from expgof._data.records import AuxiliaryArrays, read_all_auxiliary, read_records
from expgof._data.resolution.grid import may_be_rounded
from expgof._data.samples import Provenance, Sample, Tolerance
from expgof._distributions.lifetimes import Observations
from expgof._utils.exceptions import ExponentialityWarning
from expgof._utils.rows import mean
from expgof._utils.text import counted
from expgof._utils.types import Array


class Dataset:
    """Data with their options, checked once and shared by any number of tests."""

    def __init__(
        self, X: Any, settings: PreparationParameters, *, ignored: Any = None, **auxiliary: Any
    ) -> None:
        self.columns = read_columns(X)
        # Pipelines pass 2-D data, so flags as the `y` of 1-D data were meant as `event`.
        if (
            ignored is not None
            and auxiliary.get("event") is None
            and self.columns.one_dimensional
            and looks_like_flags(ignored)
        ):
            message = "y is ignored. If it marks censoring, pass it by name: fit(X, event=...)."
            warnings.warn(message, ExponentialityWarning, stacklevel=3)
        self.options = read_options(settings, self.columns.durations)
        self.auxiliary = read_all_auxiliary(X, self.columns, self.options, **auxiliary)
        self._singles: dict[int, Column] = {}
        self._plain = self._prepare_plain()

    def __len__(self) -> int:
        return len(self.columns.values)

    def samples(self, tolerance: Tolerance) -> list[tuple[Array, Sample]]:
        """Return indices of columns, with their scaled order statistics."""
        indices, samples = np.arange(len(self)), []
        if self._plain is not None:
            valid, sample = self._plain
            done = valid & ~self._look_rounded(valid, sample.y, tolerance)
            if np.count_nonzero(done) == len(done):
                return [(indices, sample)]
            if done.any():
                samples = [
                    (indices[done], sample._replace(y=sample.y[done], rate=sample.rate[done]))
                ]
            indices = indices[~done]
        elif len(self) > 1 and self._is_only_censored:
            samples = list(self._censored_together(tolerance))
            indices = np.setdiff1d(indices, np.concatenate([indices[:0], *(c for c, _ in samples)]))
        return samples + [
            (np.array([j]), self.column(j).sample(tolerance)) for j in indices.tolist()
        ]

    def column(self, index: int) -> Column:
        """Return one column, checked."""
        if index not in self._singles:
            records, n_missing = read_records(self.columns, index, self.auxiliary, self.options)
            labels = self.auxiliary.strata.labels if self.auxiliary.strata else []
            self._singles[index] = Column(
                records, n_missing, self.options, self.columns.label(index), labels
            )
        return self._singles[index]

    def quantile_summary(self) -> Observations | None:
        """Return a few rows that stand for the first column, once it has been sampled."""
        if self._plain is not None and (0 not in self._singles or self._singles[0].is_continuous):
            return summary_of_sorted(self._plain[1].y[0])
        return self.column(0).quantile_summary()

    def without_censoring(self) -> "Dataset":
        """Return the data with every time taken as a failure."""
        if self.auxiliary.event is None:
            return self
        flags = np.where(np.isnan(self.auxiliary.event), np.nan, 1.0)
        return self._changed(self.columns, self.options, self.auxiliary._replace(event=flags))

    def without_rows(self, column: int, rows: Array) -> "Dataset":
        """Return one column, with some of its values missing."""
        values = self.columns.values[[column]]
        values[0, rows] = np.nan
        names = ("event", "entry", "upper", "counts")
        arrays = {k: a[[column]] for k in names if (a := getattr(self.auxiliary, k)) is not None}
        return self._changed(
            self.columns._replace(values=values, names=None),
            self.options._replace(omit_nan=True),
            self.auxiliary._replace(**arrays),
        )

    @classmethod
    def _changed(cls, columns: Columns, options: Options, auxiliary: AuxiliaryArrays) -> "Dataset":
        """Return data whose parts are already checked, to be prepared column by column."""
        data: Dataset = cls.__new__(cls)
        data.columns, data.options, data.auxiliary = columns, options, auxiliary
        data._singles, data._plain = {}, None
        return data

    def describe(self, columns: Array, sample: Sample) -> str:
        """Say how much there is to test in some columns."""
        n, provenance = sample.y.shape[1], sample.provenance
        size = counted(n, "failure" if provenance.n_censored else "sample")
        text = f"{self.columns.label(int(columns[0]))} has {size}"
        if lost := provenance.n_missing + provenance.n_set_aside:
            text += f" once {lost} are omitted or set aside"
        return text

    @property
    def _is_only_censored(self) -> bool:
        options, (event, *others) = self.options, self.auxiliary
        is_plain = options.loc is not None and not options.step and options.cutoff is None
        return is_plain and event is not None and all(part is None for part in others)

    def _censored_together(self, tolerance: Tolerance) -> Iterator[tuple[Array, Sample]]:
        """Yield the censored columns that need no care of their own, by their failures."""
        assert self.auxiliary.event is not None
        assert self.options.loc is not None
        times, event = self.columns.values - self.options.loc, self.auxiliary.event
        counts, largest = event.sum(axis=1), times.max(axis=1)
        valid = (times.min(axis=1) > 0) & (largest < 1e290) & (largest > 1e-290) & (counts > 2)
        for n in np.unique(counts[valid]).astype(int).tolist():
            columns = np.flatnonzero(valid & (counts == n))
            own, failed = times[columns], event[columns] == 1
            y, after_last = complete_rows(own, failed, None)
            total = y.sum(axis=1) + after_last
            # A long time after the last failure is a side check, which needs its own provenance.
            plain = (1 - after_last / total) ** n > 0.05
            if self.options.detect_grid:
                failures = np.sort(own[failed].reshape(-1, n)) * (own.shape[1] / total[:, None])
                plain &= ~may_be_rounded(failures, tolerance.harmless_step(n) / 2)
            y /= mean(y)[:, None]
            # Only a known rate asks whether time went on after the last failure.
            is_open = (after_last > 0) & (self.options.rate is not None)
            for flag in (False, True):
                if (chosen := plain & (is_open == flag)).any():
                    provenance = Provenance(
                        self.options.loc, n_censored=times.shape[1] - n, open_ended=flag
                    )
                    yield columns[chosen], Sample(y[chosen], n / total[chosen], provenance)

    def _look_rounded(self, valid: Array, y: Array, tolerance: Tolerance) -> Array:
        if not self.options.detect_grid:
            return np.zeros(len(y), dtype=bool)
        flags = may_be_rounded(y, tolerance.harmless_step(y.shape[1])) & valid
        for index in flags.nonzero()[0].tolist():
            flags[index] = not self.column(index).is_continuous
        return flags

    def _prepare_plain(self) -> tuple[Array, Sample] | None:
        """Sort and scale all columns at once, and flag those that this suffices for."""
        loc = self.options.loc
        has_more = self.options.cutoff is not None or any(
            part is not None for part in self.auxiliary
        )
        if loc is None or self.options.step or has_more:
            return None
        y = np.subtract(self.columns.values, loc, order="C")
        y.sort(axis=1)
        # NaN sorts last. Values that could overflow a sum take the careful route too.
        largest = y[:, -1]
        valid = (y[:, 0] >= 0) & (largest < 1e290) & (largest > 1e-290)
        if np.count_nonzero(valid) < len(valid):
            y[~valid] = 1.0
        rate = 1 / mean(y)
        y *= rate[:, None]
        return valid, Sample(y, rate, Provenance(loc))
