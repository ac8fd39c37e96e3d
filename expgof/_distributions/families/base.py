"""What a family of lifetime distributions is, what it is fitted to, and what a fit offers.

fit = family_of("gamma").fit(Lifetimes(observations))
residuals = fit.cumulative_hazard(times)
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from expgof._compat.records import stored_as
from expgof._distributions.families.profile import profile_intervals
from expgof._distributions.lifetimes import Observations
from expgof._distributions.likelihood import Likelihood, Terms
from expgof._utils.notes import Note, note
from expgof._utils.types import Array

#: A refit takes its last step from within a quarter of a standard error of its maximum.
REFIT_TOLERANCE = 0.06
# A fit that puts less than this share below the cut-off, or its median so many times beyond, has
# run off to a limit of its family.
_LEAST_SEEN, _FARTHEST_MEDIAN = 1e-7, 1e5


class Lifetimes:
    """Observations, counted from the threshold `loc`, in a unit that suits every search.

    The unit is the exponential mean, unless one is given. Fits are kept, as larger models start
    from smaller ones.
    """

    def __init__(self, observations: Observations, loc: float = 0.0, unit: float = 0.0) -> None:
        self.observations, self.loc = observations, loc
        # A cut-off can leave the exponential distribution with no finite mean to scale by.
        self.unit = unit or min(
            1 / observations.rate_likelihood().estimate, 10 * observations.cutoff
        )
        self.scaled = observations.scaled(1 / self.unit)
        self.terms = self.scaled.terms()
        self.fits: dict[Family, Fit] = {}

    @property
    def n_units(self) -> float:
        """The number of units, censored or not."""
        return float(self.observations.counts.sum())

    @cached_property
    def coarse_terms(self) -> Terms:
        """Few enough terms to search from many starts; `terms` itself for a small sample."""
        coarse = self.scaled.coarsened()
        return self.terms if coarse is self.scaled else coarse.terms()

    def fit_at(
        self, family: "Family", theta: Array, height: float, why: Note | None = None
    ) -> "Fit":
        """Return the fit whose log-likelihood is `height` in the unit of the search."""
        offset = self.terms.exact_counts.sum() * np.log(self.unit)
        cutoff = float(self.observations.cutoff)
        return Fit(family, theta, float(self.unit), self.loc, cutoff, float(height - offset), why)

    def no_fit(self, family: "Family", code: str) -> "Fit":
        """Return a fit that only says why there is none."""
        return self.fit_at(family, np.empty(0), np.nan, note(code))


class Family:
    """A family of lifetime distributions. Subclasses are frozen dataclasses.

    Its functions take times in the unit of the search, and then the parameters `theta`, which
    range over all numbers and broadcast against the times. Pickles hold `theta`, so its meaning is
    part of the stored format.
    """

    #: Whether the density at 0 is bounded over the family, so that a time may be exactly 0.
    bears_zeros: ClassVar[bool] = False
    #: Whether `inverse` searches for its roots, so that many are better read from a table.
    has_slow_inverse: ClassVar[bool] = False
    likelihood: ClassVar[type[Likelihood]] = Likelihood

    def log_survival(self, t: Array, *theta: Any) -> Array:
        """Return the logarithm of the share that outlives each time."""
        raise NotImplementedError

    def log_density(self, t: Array, *theta: Any) -> Array:
        """Return the logarithm of the density."""
        raise NotImplementedError

    def inverse(self, hazard: Array, *theta: Any) -> Array:
        """Return the times at which the cumulative hazard reaches some values; inf for never."""
        raise NotImplementedError

    def named(self, fit: "Fit") -> dict[str, Any]:
        """Return the parameters that people quote, in the units of the data."""
        raise NotImplementedError

    def frozen(self, fit: "Fit") -> Any:
        """Return the fit as a frozen SciPy distribution, which starts at the threshold."""
        raise NotImplementedError

    def starts(self, data: Lifetimes) -> Any:
        """Return the rows of parameters that the search starts from."""
        raise NotImplementedError

    def n_parameters(self, fit: "Fit") -> float:
        """Return what an information criterion charges for."""
        return len(fit.theta)

    def fit(self, data: Lifetimes) -> "Fit":
        """Return the maximum-likelihood fit. If there is none, its note says why."""
        if self not in data.fits:
            is_unbounded = not self.bears_zeros and (data.scaled.upper == 0).any()
            data.fits[self] = data.no_fit(self, "zero") if is_unbounded else self.search(data)
        return data.fits[self]

    def search(self, data: Lifetimes) -> "Fit":
        """Do the work of `fit`."""
        found = self.likelihood(self, data.coarse_terms).maximise(self.starts(data))
        best = np.lexsort((-found.log_likelihood, ~found.converged))[0]
        if data.coarse_terms is not data.terms:
            found, best = self.likelihood(self, data.terms).maximise(found.theta[best]), 0
        fit = data.fit_at(self, found.theta[best], found.log_likelihood[best])
        is_far = fit.inverse(np.log(2)) > _FARTHEST_MEDIAN * fit.cutoff
        if not found.converged[best] or is_far or fit.share_seen < _LEAST_SEEN:
            return data.no_fit(self, "no maximum")
        return fit

    def refit(self, start: "Fit", samples: Sequence[Lifetimes]) -> list["Fit"]:
        """Fit samples that are like the one that gave `start`, all at once.

        A search that runs to the edge of the family counts where it stops.
        """
        likelihood = self.likelihood(self, Terms.stacked([each.terms for each in samples]))
        found = likelihood.maximise(np.tile(start.theta, (len(samples), 1)), REFIT_TOLERANCE)
        # A distribution with an upper limit may not reach as far as a new sample.
        return [
            data.fit_at(self, theta, height) if np.isfinite(height) else self.fit(data)
            for data, theta, height in zip(samples, found.theta, found.log_likelihood, strict=True)
        ]

    def intervals(
        self, fit: "Fit", data: Lifetimes, quantities: Callable[["Fit"], Array], level: float
    ) -> Array:
        """Return the low ends and the high ends of the intervals of some functions of a fit."""
        likelihood = self.likelihood(self, data.coarse_terms)
        return profile_intervals(
            likelihood, fit.theta, lambda theta: quantities(fit.at(theta)), level
        )


@stored_as("fit")
@dataclass(frozen=True, eq=False)
class Fit:
    """One member of a family. Its times are in the units of the data, counted from `loc`.

    The family may be a smaller one than was asked for, if the data cannot identify that; `note`
    then says so.
    """

    family: Family
    theta: Array
    unit: float
    loc: float
    cutoff: float
    #: With densities for exact times and chances for intervals; NaN if there is no fit.
    log_likelihood: float
    note: Note | None = None

    @property
    def exists(self) -> bool:
        """Whether the likelihood has a maximum."""
        return not np.isnan(self.log_likelihood)

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters that people quote."""
        named = self.family.named(self) if self.exists else {}
        return {name: float(value) for name, value in named.items()}

    @property
    def n_parameters(self) -> float:
        """What an information criterion charges for."""
        return self.family.n_parameters(self)

    @property
    def share_seen(self) -> float:
        """The share of the distribution that lies below the cut-off."""
        if self.cutoff == np.inf:
            return 1.0
        return float(-np.expm1(-self.cumulative_hazard(self.cutoff)))

    def spare_edges(self, observations: Observations) -> float:
        """Return the degrees of freedom that the fit leaves; inf if any failure's time is exact.

        Intervals tell no more than the survival at each of their ends.
        """
        if observations.terms().exact.size:
            return np.inf
        edges = np.r_[observations.lower, observations.upper, observations.entry]
        edges = np.unique(edges[edges < observations.cutoff * (1 - 1e-9)])
        n_edges = np.count_nonzero(np.diff(edges) > 1e-9 * edges[1:])
        return n_edges - min(len(self.theta), self.n_parameters)

    def log_likelihood_on(self, observations: Observations) -> float:
        """Return the log-likelihood of other observations."""
        data = Lifetimes(observations, self.loc, self.unit)
        height = self.family.likelihood(self.family, data.terms).at(self.theta[None, None]).item()
        return data.fit_at(self.family, self.theta, height).log_likelihood

    def at(self, theta: Array) -> "Fit":
        """Return another member of the family; or several, if each parameter is an array."""
        return replace(self, theta=theta)

    def bic(self, n: float) -> float:
        """Return Schwarz's criterion for a sample of n units."""
        return float(self.n_parameters * np.log(n) - 2 * self.log_likelihood)

    def cumulative_hazard(self, times: Any) -> Array:
        """Return minus the logarithm of the share that outlives each time."""
        times = np.asarray(times) / self.unit
        with np.errstate(all="ignore"):
            return np.where(times > 0, -self.family.log_survival(times, *self.theta), 0.0)

    def inverse(self, hazard: Any) -> Array:
        """Return the times at which the cumulative hazard reaches some values; inf for never."""
        with np.errstate(all="ignore"):
            return self.unit * self.family.inverse(np.asarray(hazard, dtype=float), *self.theta)

    def hazard(self, times: Any) -> Array:
        """Return the hazard."""
        family, times = self.family, np.asarray(times) / self.unit
        with np.errstate(all="ignore"):
            ratio = family.log_density(times, *self.theta) - family.log_survival(times, *self.theta)
            return np.exp(ratio) / self.unit

    def frozen(self) -> Any:
        """Return the frozen SciPy distribution, on the clock of the data."""
        return self.family.frozen(self)

    def refit(self, samples: Sequence[Observations]) -> list["Fit"]:
        """Fit the same family quickly to like samples, such as those drawn from this fit."""
        return self.family.refit(self, [Lifetimes(each, self.loc, self.unit) for each in samples])
