"""Any continuous family of SciPy, as a family of lifetimes."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from expgof._compat.records import stored_as
from expgof._distributions.families.base import REFIT_TOLERANCE, Family, Fit, Lifetimes
from expgof._distributions.families.frozen import truncated
from expgof._distributions.likelihood import RUNAWAY, Terms
from expgof._utils.notes import note
from expgof._utils.types import Array

# SciPy's own fit, on so many quantiles of the data, gives the start.
_START_SIZE = 100
_NOTABLE_SHARE = 1e-3


@stored_as("scipy family")
@dataclass(frozen=True)
class FromScipy(Family):
    """Its parameters are the shapes, the log scale, and the location if that is fitted.

    A family whose support has a fixed lower end starts at the threshold. Any other has its
    location fitted, and is truncated at the threshold. Positive shapes enter by their logarithm.
    """

    scipy: Any

    has_slow_inverse = True

    def log_survival(self, t: Array, *theta: Any) -> Array:
        arguments = self._arguments(theta)
        return self.scipy.logsf(t, *arguments) - self._log_share_above(arguments)

    def log_density(self, t: Array, *theta: Any) -> Array:
        arguments = self._arguments(theta)
        return self.scipy.logpdf(t, *arguments) - self._log_share_above(arguments)

    def inverse(self, hazard: Array, *theta: Any) -> Array:
        arguments = self._arguments(theta)
        return self.scipy.isf(np.exp(self._log_share_above(arguments) - hazard), *arguments)

    def named(self, fit: Fit) -> dict[str, Any]:
        *shapes, loc, scale = self._arguments(fit.theta)
        named = dict(zip(self._shape_names, shapes, strict=True))
        named |= {"loc": fit.loc + loc * fit.unit} if self._lower_end is None else {}
        return named | {"scale": scale * fit.unit}

    def frozen(self, fit: Fit) -> Any:
        *shapes, loc, scale = self._arguments(fit.theta)
        whole = self.scipy(*shapes, fit.loc + loc * fit.unit, scale * fit.unit)
        return truncated(whole, fit.loc) if fit.note else whole

    def starts(self, data: Lifetimes) -> Any:
        scaled = data.scaled
        times = np.where(np.isinf(scaled.upper), scaled.lower, (scaled.lower + scaled.upper) / 2)
        order = np.argsort(times)
        shares = np.cumsum(scaled.counts[order]) / scaled.counts.sum()
        sample = times[order][shares.searchsorted(np.linspace(1e-9, 1 - 1e-9, _START_SIZE))]
        sample = sample[sample > 0]
        plain = [*self._probe, 0.0 if self._lower_end is not None else sample.mean()]
        guesses = [[*plain, scale] for scale in (sample.mean(), 1.1 * sample.max())]
        with warnings.catch_warnings():
            # These are only starts, and SciPy's search may fail or complain in any way.
            warnings.simplefilter("ignore")
            try:
                guesses.append(
                    self.scipy.fit(sample, **({"floc": 0} if self._lower_end == 0 else {}))
                )
            except (ArithmeticError, RuntimeError, ValueError):
                return [self._theta(*each) for each in guesses]
            return [self._theta(*each) for each in guesses]

    def search(self, data: Lifetimes) -> Fit:
        starts = np.array(self.starts(data))
        found = self.likelihood(self, data.coarse_terms).maximise(starts)
        fit = self._polished(data, found.theta[found.log_likelihood.argmax()], 1e-10)
        if not fit.exists:
            return fit
        below = -np.expm1(self._log_share_above(self._arguments(fit.theta)))
        is_notable = below > _NOTABLE_SHARE
        return replace(fit, note=note("truncated", share=float(below))) if is_notable else fit

    def refit(self, start: Fit, samples: Sequence[Lifetimes]) -> list[Fit]:
        likelihood = self.likelihood(self, Terms.stacked([each.terms for each in samples]))
        found = likelihood.maximise(np.tile(start.theta, (len(samples), 1)), REFIT_TOLERANCE)
        return [
            data.fit_at(self, theta, height) if converged else self._simplex(data, theta)
            for data, theta, height, converged in zip(samples, *found, strict=True)
        ]

    def _polished(self, data: Lifetimes, start: Array, tolerance: float) -> Fit:
        [theta], [height], [converged] = self.likelihood(self, data.terms).maximise(
            start, tolerance
        )
        fit = data.fit_at(self, theta, height) if converged else self._simplex(data, theta)
        if not np.isfinite(fit.log_likelihood) or np.abs(fit.theta).max() > RUNAWAY / 2:
            return data.no_fit(self, "no maximum")
        return fit

    def _simplex(self, data: Lifetimes, start: Array) -> Fit:
        """Search without derivatives, for a maximum at a kink or at the end of the support."""
        likelihood = self.likelihood(self, data.terms)
        found = optimize.minimize(
            lambda theta: min(-likelihood.at(theta[None, None]).item(), 1e300),
            start,
            method="Nelder-Mead",
            options={
                "initial_simplex": start + 0.1 * np.eye(len(start) + 1, len(start), -1),
                "fatol": 1e-3,
                "xatol": 1e-3,
            },
        )
        return data.fit_at(self, found.x, -found.fun if found.fun < 1e300 else np.nan)

    def _arguments(self, theta: Any) -> list[Any]:
        """Return SciPy's shapes, location and scale."""
        shapes = [np.exp(k) if log else k for k, log in zip(theta, self._is_positive, strict=False)]
        scale = np.exp(theta[len(shapes)])
        return [*shapes, theta[-1] if self._lower_end is None else -self._lower_end * scale, scale]

    def _theta(self, *arguments: float) -> list[float]:
        *shapes, loc, scale = arguments
        free = [np.log(k) if log else k for k, log in zip(shapes, self._is_positive, strict=True)]
        return [*free, np.log(scale), *([loc] if self._lower_end is None else [])]

    def _log_share_above(self, arguments: list[Any]) -> Any:
        return self.scipy.logsf(0.0, *arguments) if self._lower_end is None else 0.0

    @cached_property
    def _shape_names(self) -> list[str]:
        return (self.scipy.shapes or "").replace(",", " ").split()

    @cached_property
    def _probe(self) -> Array:
        """Some valid shapes. SciPy tells which are by a support that is not NaN."""
        rising = 1 + np.arange(len(self._shape_names)) / 2
        for shapes in (rising, rising + 1, rising / (1 + len(rising))):
            if not np.isnan(self.scipy.support(*shapes)[0]):
                return shapes
        return rising

    @cached_property
    def _varied(self) -> list[float]:
        """The lower end of the support with each shape made negative; NaN if it cannot be."""
        changes = np.where(np.eye(len(self._probe)), -0.5, self._probe)
        with np.errstate(all="ignore"):
            return [self.scipy.support(*shapes)[0] for shapes in changes]

    @cached_property
    def _is_positive(self) -> Array:
        return np.isnan(self._varied)

    @cached_property
    def _lower_end(self) -> float | None:
        """The lower end of the support at a scale of 1, if it is finite and the shapes leave it."""
        ends = np.array([self.scipy.support(*k * self._probe)[0] for k in (1, 1.1)] + self._varied)
        ends = np.unique(ends[~np.isnan(ends)])
        return float(ends[0]) if len(ends) == 1 and np.isfinite(ends[0]) else None
