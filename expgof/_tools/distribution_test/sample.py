"""One column as a likelihood takes it, under each direction of rounding that the data allow."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from expgof._data.column import Column
from expgof._data.dataset import Dataset
from expgof._data.resolution.rounding import COUNTED_FROM, SHARE_ABOVE
from expgof._data.resolution.ties import between_neighbours
from expgof._data.samples import Provenance, Tolerance
from expgof._distributions.families.base import Family, Fit, Lifetimes
from expgof._distributions.families.classical import Exponential, Weibull
from expgof._distributions.lifetimes import Observations
from expgof._inference.ties import irregular_ties
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.notes import Note, note

# Rounding to the nearest step stands, unless another direction has this much more log-likelihood.
_CLEARLY_LIKELIER = 2.0
# Another direction stays possible within this much log-likelihood. It matters if it moves the fit
# by half a standard error, at which 95% intervals cover 92%.
_POSSIBLE, _MATTERS = 3.0, 0.5**2 / 2
# The time before the first entry counts if it holds so many fitted failures, or is so much of the
# median.
_UNSEEN_SHARE, _UNSEEN_TIME = 0.02, 0.1
_WAYS = {"nearest": "to the nearest", "down": "down", "up": "up"}


class Reading(NamedTuple):
    """The data as exact times, or as the intervals that one direction of rounding implies."""

    lifetimes: Lifetimes
    provenance: Provenance


class LifetimeSample:
    """A column, prepared for fits of any family.

    `fit` chooses the direction of rounding for one family, as the exponential distribution is a
    poor guide to it. Each direction gives the chance of the same records, so likelihoods compare.
    """

    def __init__(self, data: Dataset, index: int = 0) -> None:
        self.data, self.index, self.column = data, index, data.column(index)
        self.n_irregular_ties = irregular_ties(self.column)
        self._readings: dict[Tolerance, list[Reading]] = {}
        # Such a step moves a fitted shape by about a tenth of its standard error.
        self._for_fit = self.tolerance(lambda n: 0.05 / np.sqrt(n), leeway=3.0)
        self._plain = self._reading(*self.column.observations())

    @cached_property
    def reading(self) -> Reading:
        """The reading where no family is in question."""
        if self.n_irregular_ties:
            return self.fit(Weibull())[0]
        found = self._cells(self.column, self._for_fit) or self._plain
        upper = found.lifetimes.observations.upper
        for each in self._all_readings(self._for_fit):
            other = each.lifetimes.observations.upper
            if other.shape == upper.shape and np.allclose(other, upper, 1e-9, 0):
                return found._replace(provenance=each.provenance)
        return found

    def fit(self, family: Family, tolerance: Tolerance | None = None) -> tuple[Reading, Fit]:
        """Return a family's fit, under the likeliest reading for it."""
        readings = self._all_readings(tolerance or self._for_fit)
        fits = [family.fit(each.lifetimes) for each in readings]
        n_units = readings[0].lifetimes.n_units
        scores = np.nan_to_num([-fit.bic(n_units) / 2 for fit in fits], nan=-1e300)
        # The exponential takes its likeliest direction, as it does in every test.
        scores[0] += _CLEARLY_LIKELIER * (family != Exponential() or self.n_irregular_ties > 0)
        return readings[best := int(scores.argmax())], fits[best]

    def doubts(self, family: Family) -> tuple[Note, ...]:
        """Return what a family's fit assumes that the data do not show."""
        reading, fit = self.fit(family)
        if not fit.exists:
            return ()
        found, doubts = reading.lifetimes.observations, []
        if (spare := fit.spare_edges(found)) < 0:
            doubts.append(note("unidentified", count=int(-spare)))
        rivals = [
            way_of(other)
            for other in self._all_readings(self._for_fit)
            if (own := family.fit(other.lifetimes)).log_likelihood > fit.log_likelihood - _POSSIBLE
            and other is not reading
            and abs(own.log_likelihood_on(found) - fit.log_likelihood) > _MATTERS
        ]
        if rivals:
            doubts.append(note("rounding matters", ways=" or ".join(rivals)))
        start = float(found.entry.min())
        is_late = start > _UNSEEN_TIME * min(fit.inverse(np.log(2)), found.lower.max())
        is_late |= fit.cumulative_hazard(start) > _UNSEEN_SHARE
        if reading.provenance.n_late and is_late:
            doubts.append(note("unseen start", time=fit.loc + start))
        return tuple(doubts)

    def tolerance(self, harmless_step: Any, leeway: float = 1.0) -> Tolerance:
        """Return a limit on rounding, narrowed if the values crowd at the threshold.

        A step in means says little of a mixture, whose shortest component may be far shorter.
        """
        records = self.column.records
        times = records.values - self.column.loc
        failures = times if records.failed is None else times[records.failed]
        # For an exponential distribution this ratio is 1, or more if few units fail.
        ratio = np.quantile(failures, 0.1) / -np.log(0.9) / max(failures.mean(), 1e-300)
        share = float(np.clip(leeway * ratio, 1e-6, 1.0))
        return Tolerance(lambda n: share * harmless_step(n), lambda y: bool(y.size and y[0, 0] > 0))

    def _all_readings(self, tolerance: Tolerance) -> list[Reading]:
        if tolerance not in self._readings:
            self._readings[tolerance] = (
                self._of_ties() if self.n_irregular_ties else self._of_grid(tolerance)
            )
        return self._readings[tolerance]

    def _of_grid(self, tolerance: Tolerance) -> list[Reading]:
        column, found = self.column, self._cells(self.column, tolerance)
        if found is None or column.options.loc is None or column.options.rounding != "unknown":
            return [found or self._plain]
        # Values off the grid fall in other cells under each direction, whose likelihoods then
        # do not compare.
        if not found.provenance.resolution or found.provenance.n_off_grid:
            return [found]
        readings = []
        for rounding in SHARE_ABOVE:
            options = column.options._replace(rounding=rounding)
            # Rounding up is refused if a value lies on the threshold.
            with suppress(ValueError):
                other = Column(column.records, found.provenance.n_missing, options, "X", [])
                if own := self._cells(other, tolerance):
                    readings.append(own._replace(provenance=_taken(own.provenance, rounding)))
        return readings or [found]

    def _of_ties(self) -> list[Reading]:
        column, stated = self.column, self.column.options.rounding
        options = column.options._replace(detect_grid=False, rounding="unknown")
        exact, provenance = Column(
            column.records, column.provenance.n_missing, options, "X", []
        ).observations()
        provenance = provenance.with_note("ties as intervals", count=self.n_irregular_ties)
        if stated != "unknown":
            return [self._reading(between_neighbours(exact, stated), provenance)]
        return [
            self._reading(between_neighbours(exact, rounding), _taken(provenance, rounding))
            for rounding in SHARE_ABOVE
        ]

    def _cells(self, column: Column, tolerance: Tolerance) -> Reading | None:
        """Return the values as intervals, if they are rounded more coarsely than is harmless."""
        if column.records.upper is not None or column.is_continuous:
            return None
        sample: Any = column.sample(tolerance)
        if not sample.placements:
            return None
        return self._reading(sample.placements[0].observations(), sample.provenance)

    def _reading(self, found: Observations, provenance: Provenance) -> Reading:
        if found.n_failures < 2 or not found.counts @ (found.lower - found.entry) > 0:
            raise SampleSizeError(
                f"{self.column.label} has {found.n_failures} usable failures among "
                f"{len(self.column.records.values)} samples. It takes at least 2 failures, in more "
                "than one step, to fit a distribution."
            )
        # Where the step of the threshold was left out, all units enter at its end.
        start = sum(
            each.fields["start"] for each in provenance.methods if each.code == COUNTED_FROM
        )
        names = ("lower", "upper", "entry", "cutoff")
        found = replace(found, **{name: getattr(found, name) + start for name in names})
        return Reading(Lifetimes(found, provenance.loc), provenance)


def way_of(reading: Reading) -> str:
    """Return the direction of rounding that was taken for a reading; "" if none had to be."""
    notes = reading.provenance.notes
    return next((each.fields["way"] for each in notes if each.code == "rounding taken"), "")


def _taken(provenance: Provenance, rounding: str) -> Provenance:
    return provenance.with_note("rounding taken", way=_WAYS[rounding])
