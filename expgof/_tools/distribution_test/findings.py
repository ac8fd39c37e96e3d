"""All that is known of one family on one sample: its fit, its test, and their intervals."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from expgof._compat.records import stored_as
from expgof._data.samples import Provenance
from expgof._distributions.families.base import Family, Fit, Lifetimes
from expgof._distributions.lifetimes import Observations
from expgof._distributions.resampling import Residuals, seen_hazard, thinned
from expgof._inference.null.sequential import Bootstrap
from expgof._inference.result import Result
from expgof._inference.statistic import Statistic
from expgof._tools.distribution_test.bootstrap import goodness_of_fit
from expgof._tools.distribution_test.sample import LifetimeSample
from expgof._tools.model_check.calibration import CalibrationCurve
from expgof._utils.notes import Note
from expgof._utils.sampling import stream
from expgof._utils.types import Array

# The calibration error of more failures than this is that of a random share of them.
_MOST_CALIBRATED = 1_000_000
_SHARES = ("weight", "cured", "background")


@stored_as("distribution findings")
class DistributionFindings(NamedTuple):
    """What `DistributionTest` found in one column."""

    fit: Fit
    result: Result
    #: A few thousand rows at most, which stand for the data in later intervals.
    summary: Observations
    #: The residuals, with each failure in an interval at one of its quantiles.
    residuals: Observations
    n_failures: int
    #: What the fit assumes that the data do not show.
    doubts: tuple[Note, ...] = ()

    @classmethod
    def of(
        cls, sample: LifetimeSample, family: Family, statistic: Statistic, settings: Bootstrap
    ) -> "DistributionFindings":
        """Fit a family, and test it."""
        (data, provenance), fit = sample.fit(family)
        result = goodness_of_fit(sample, family, statistic, settings)
        observations = data.observations
        calibrated = thinned(observations, _MOST_CALIBRATED, stream(settings.seed))
        return cls(
            fit,
            result._replace(provenance=_joined(provenance, result.provenance), law=None),
            observations.coarsened(),
            Residuals.of(fit, calibrated).observations,
            observations.n_failures,
            sample.doubts(family),
        )

    def intervals(self, quantities: Callable[[Fit], Array], level: float) -> Array:
        """Return the low ends and the high ends of the intervals of some functions of the fit."""
        fit = self.fit
        return fit.family.intervals(
            fit, Lifetimes(self.summary, fit.loc, fit.unit), quantities, level
        )

    def parameter_rows(self) -> list[dict[str, Any]]:
        """Return each parameter with its 95% interval."""

        def named(fit: Fit) -> Array:
            return np.hstack(np.broadcast_arrays(*fit.family.named(fit).values()))

        return [
            {
                "parameter": name,
                "estimate": estimate,
                "low": float(min(low, estimate)),
                "high": float(min(high, 1.0) if name.startswith(_SHARES) else high),
            }
            for (name, estimate), low, high in zip(
                self.fit.parameters.items(), *self.intervals(named, 0.95), strict=True
            )
        ]

    def calibration_error(self, level: float = 0.95) -> tuple[float, float, float]:
        """Return the largest gap between the fitted survival and the data's, and its interval.

        A fit with no degree of freedom left can match any data, so its gap is undefined.
        """
        if np.isnan(self.result.pvalue) and self.fit.spare_edges(self.summary) <= 0:
            return np.nan, np.nan, np.nan
        found, sizes = self.residuals, self.residuals.counts.astype(np.int64)
        residuals, failed = found.lower - found.entry, np.isfinite(found.upper)
        curve = CalibrationCurve(residuals.repeat(sizes), failed.repeat(sizes))
        low, high = curve.interval(level)
        return curve.error, low, high


def residuals_by_row(sample: LifetimeSample, fit: Fit) -> Array:
    """Return the cumulative hazard of each of the user's rows, from its entry; NaN if omitted."""
    data, index = sample.data, sample.index

    def hazard(times: Array) -> Array:
        return np.where(np.isnan(times), np.nan, seen_hazard(fit, times - fit.loc))

    found = hazard(data.columns.values[index])
    if data.auxiliary.upper is not None:
        upper = np.minimum(
            np.nan_to_num(data.auxiliary.upper[index], nan=np.inf, posinf=np.inf),
            fit.loc + fit.cutoff,
        )
        # The mean of an Exp(1) value, given that it is below w, is 1 - w / (exp(w) - 1).
        with np.errstate(all="ignore"):
            width = np.clip(hazard(upper) - found, 1e-300, 700)
            found = found + np.where(upper < np.inf, 1 - width / np.expm1(width), 0.0)
    if data.auxiliary.event is not None:
        found[np.isnan(data.auxiliary.event[index])] = np.nan
    return found if data.auxiliary.entry is None else found - hazard(data.auxiliary.entry[index])


def _joined(of_fit: Provenance, of_test: Provenance) -> Provenance:
    """Return what was done to the data, with how the p-value was reached."""
    notes = *of_fit.notes, *(each for each in of_test.notes if each.code == "subsample")
    warnings = *of_fit.warnings, *(each for each in of_test.warnings if each not in of_fit.warnings)
    return replace(
        of_fit,
        notes=notes,
        warnings=warnings,
        methods=of_test.methods,
        why_undefined=of_test.why_undefined,
        likelihood=None,
    )
