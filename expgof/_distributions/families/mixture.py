"""Mixtures of exponentials, with a share that never fails or a flat background."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from expgof._compat.records import stored_as
from expgof._distributions.families.base import Family, Fit, Lifetimes
from expgof._distributions.families.frozen import Parts, frozen_mixture
from expgof._distributions.families.mixture_likelihood import MixtureLikelihood
from expgof._utils.notes import note
from expgof._utils.types import Array

MOST_COMPONENTS = 4
# A model that gains less than this in log-likelihood is the smaller one in disguise.
_LEAST_GAIN = 1e-5
# Two more parameters gain this much by chance in one sample of twenty.
_CLEAR_GAIN = 3.0
# The log weight that stands for a share of 0.
_ABSENT = -22.0
_TINY = np.array([1e-7])
# The search tries a new component at so many means and weights, and climbs from the best peaks. It
# carries on from the best start once all are within the tolerance of their maxima.
_NEW_MEANS, _NEW_WEIGHTS, _MOST_PEAKS, _ROUGH_TOLERANCE = 40, 5, 4, 1e-3
# After so many means, a component is over: 2e-9 of it is left.
_LIFE_SPAN = 20.0
# A first step of so many means holds 86% of a component.
_MOSTLY, _MOSTLY_WITHIN = 2.0, "mostly within first step"
# With more than this share of the failures still to come when follow-up ends, there is no plateau.
_STILL_TO_FAIL = 0.1


@stored_as("mixture family")
@dataclass(frozen=True)
class Mixture(Family):
    """Its components are any cured share, any background, and the exponentials by rising mean.

    The parameters are their log weights relative to the last, and then the log means.
    """

    n_components: int
    cure: bool = False
    background: bool = False
    #: The cut-off in the unit of the search, which a fit sets.
    window: float = np.inf

    likelihood = MixtureLikelihood

    def log_survival(self, t: Array, *theta: Any) -> Array:
        return self.parts(theta).log_survival(t)

    def log_density(self, t: Array, *theta: Any) -> Array:
        return np.log(self.parts(theta).density(t))

    def inverse(self, hazard: Array, *theta: Any) -> Array:
        return self.parts(theta).inverse(hazard)

    def frozen(self, fit: Fit) -> Any:
        parts = self.parts(fit.theta)
        return frozen_mixture(parts._replace(cured=_or_zero(parts.cured)), fit.loc, fit.unit)

    def parts(self, theta: Any) -> Parts:
        """Return the weights and the means. Only a background ends at the cut-off."""
        log_weights = np.broadcast_arrays(*theta[: -self.n_components], 0.0)
        weights = special.softmax(log_weights, axis=0)
        return Parts(
            weights[0] if self.cure else 0.0,
            weights[int(self.cure)] if self.background else 0.0,
            self.window if self.background else np.inf,
            list(weights[-self.n_components :]),
            [np.exp(each) for each in theta[-self.n_components :]],
        )

    def named(self, fit: Fit) -> dict[str, Any]:
        parts, numbers = self.parts(fit.theta), range(1, self.n_components + 1)
        pairs = list(zip(parts.weights, parts.means, strict=True))
        seen = [-weight * np.expm1(-self.window / mean) for weight, mean in pairs]
        total, named = sum(seen) + parts.cured + parts.flat, dict[str, Any]()
        for number, share, mean in zip(numbers, seen, parts.means, strict=True):
            named |= {f"weight_{number}": share / total, f"mean_{number}": mean * fit.unit}
        others = {"cured": parts.cured} if self.cure else {}
        others |= {"background": parts.flat / total} if self.background else {}
        named |= {name: _or_zero(share) for name, share in others.items()}
        if self.n_components + self.cure == 1 or not (fit.loc > 0 or self.window < np.inf):
            return named
        # A component has lost all but exp(-loc / mean) of its units by the threshold.
        logs = {
            f"weight_{number}": np.log(weight) + max(fit.loc, 0.0) / (mean * fit.unit)
            for number, (weight, mean) in zip(numbers, pairs, strict=True)
        } | ({"cured": np.log(parts.cured)} if self.cure else {})
        shares = special.softmax(np.broadcast_arrays(*logs.values()), axis=0)
        return named | {f"{name}_from_0": each for name, each in zip(logs, shares, strict=True)}

    def search(self, data: Lifetimes) -> Fit:
        """Fit the mixture, or the smaller model that it turns into on these data."""
        is_cut = data.scaled.cutoff < np.inf
        if self.background and not is_cut:
            return _noted(replace(self, background=False).fit(data), "background needs cut-off")
        if self.cure and is_cut:
            return _noted(replace(self, cure=False).fit(data), "cure under cut-off")
        family = replace(self, window=float(data.scaled.cutoff))
        if self.n_components == 1:
            return self._checked(self._first_component(family, data), data)
        fewer = replace(self, n_components=self.n_components - 1).fit(data)
        smaller: Any = fewer.family
        if fewer.note and fewer.note.code in ("infinite mean", "flat component"):
            more = Mixture(self.n_components - 1, smaller.cure, smaller.background).fit(data)
            return replace(more, note=fewer.note) if more.exists else fewer
        if not fewer.exists or smaller.n_components < self.n_components - 1:
            return fewer
        return self._checked(self._further_component(family, fewer, data), data)

    def _first_component(self, family: "Mixture", data: Lifetimes) -> Fit:
        if not (self.cure or self.background):
            return Family.search(family, data)
        if self.cure and (bare := Mixture(1).fit(data)).exists:
            likelihood = MixtureLikelihood(bare.family, data.terms)
            if likelihood.gain_of_component(bare.theta, np.array([-_ABSENT]), _TINY).item() <= 0:
                return replace(bare, family=family, theta=np.append(_ABSENT, bare.theta))
        starts = (-2.0, -0.3), (0.0, -1.5), (1.0, -4.0)
        found = _climb(family, data, np.add(starts, (0.0, min(np.log(family.window), 0.0))))
        if not self.background:
            return found
        flat = family.likelihood(family, data.terms).at(np.array([[[-_ABSENT, 0.0]]])).item()
        gain = found.log_likelihood - data.fit_at(family, found.theta, flat).log_likelihood
        if gain < _LEAST_GAIN:
            return data.no_fit(family, "only background")
        return _noted(found, "only background") if gain < _CLEAR_GAIN else found

    def starts(self, data: Lifetimes) -> Any:
        return (0.0,)

    def _further_component(self, family: "Mixture", fewer: Fit, data: Lifetimes) -> Fit:
        starts, found = _starts_beyond(fewer, data), fewer
        if len(starts):
            found = _climb(family, data, starts)
        if not found.log_likelihood > fewer.log_likelihood + _LEAST_GAIN:
            return _noted(fewer, "equal means", count=self.n_components - 1)
        # A mean that runs off to infinity is a cured share, or under a cut-off a background.
        is_cut, reach = family.window < np.inf, data.scaled.lower.max()
        if found.theta[-1] > np.log(3 * reach) and not (self.cure or self.background):
            limit = Mixture(self.n_components - 1, not is_cut, is_cut).fit(data)
            if limit.log_likelihood > found.log_likelihood - _LEAST_GAIN:
                return _noted(limit, "flat component" if is_cut else "infinite mean")
        return found

    def _without_extra_part(self, fit: Fit, data: Lifetimes) -> Fit | None:
        """Return the fit with no cured share or background, if that is as good."""
        bare = replace(self, cure=False, background=False).fit(data)
        is_plain = bare.exists and (not bare.note or bare.note.code == _MOSTLY_WITHIN)
        if not (is_plain and fit.log_likelihood < bare.log_likelihood + _LEAST_GAIN):
            return None
        fit = replace(bare, family=fit.family, theta=np.append(_ABSENT, bare.theta))
        return _noted(fit, "no cured share" if self.cure else "no background")

    def _checked(self, fit: Fit, data: Lifetimes) -> Fit:
        """Return the fit, with a note on any parameter that the data do not determine."""
        if not fit.exists or fit.note:
            return fit
        family: Any = fit.family
        if (self.cure or self.background) and (plain := self._without_extra_part(fit, data)):
            return plain
        parts, first = family.parts(fit.theta), data.scaled.upper.min()
        if parts.means[0] * _LIFE_SPAN / 2 < first:
            theta = fit.theta.copy()
            theta[-self.n_components] = max(theta[-self.n_components], np.log(first / _LIFE_SPAN))
            return _noted(fit.at(theta), "mean within first step")
        to_come = parts.between(data.scaled.lower.max(), np.inf) / (1 - parts.cured)
        if self.cure and to_come > _STILL_TO_FAIL:
            return _noted(fit, "no plateau", share=float(to_come))
        step = _first_step(data) if data.scaled.has_intervals else 0.0
        if len(fit.theta) > 1 and step > _MOSTLY * parts.means[0]:
            return _noted(fit, _MOSTLY_WITHIN, share=float(-np.expm1(-step / parts.means[0])))
        return fit


@dataclass(frozen=True)
class BestMixture(Family):
    """The mixture whose number of components has the lowest BIC."""

    cure: bool = False
    background: bool = False

    def search(self, data: Lifetimes) -> Fit:
        best = Mixture(1, self.cure, self.background).fit(data)
        # Each component gains less than the one before, so the first that does not pay is the last.
        for count in range(2, MOST_COMPONENTS + 1):
            more = Mixture(count, self.cure, self.background).fit(data)
            if not more.bic(data.n_units) < best.bic(data.n_units):
                break
            best = more
        return best


def _first_step(data: Lifetimes) -> float:
    """Return the width of the first interval, or of the next if rounding has halved the first."""
    found = data.scaled
    first = found.upper.min() - found.entry.min()
    later = found.upper[found.upper > found.upper.min()]
    is_halved = np.isclose(later.min(initial=np.inf) - found.upper.min(), 2 * first, atol=0)
    return float(first * (1 + is_halved))


def _noted(fit: Fit, code: str, **fields: Any) -> Fit:
    return replace(fit, note=note(code, **fields)) if fit.exists else fit


def _or_zero(share: Any) -> Any:
    """Return one share as 0 if it only stands for that. Those of a search stay smooth."""
    return 0.0 if np.ndim(share) == 0 and share <= np.exp(_ABSENT) else share


def _climb(family: Mixture, data: Lifetimes, starts: Array) -> Fit:
    """Return the best maximum that some starts lead to, with its means in order."""
    rough = family.likelihood(family, data.coarse_terms).maximise(starts, _ROUGH_TOLERANCE)
    found = family.likelihood(family, data.terms).maximise(
        rough.theta[rough.log_likelihood.argmax()]
    )
    log_weights, log_means = _split(found.theta[0], family.n_components)
    order, n_others = np.argsort(log_means), len(log_weights) - len(log_means)
    log_weights[n_others:] = log_weights[n_others:][order]
    return data.fit_at(family, _joined(log_weights, log_means[order]), found.log_likelihood[0])


def _starts_beyond(fewer: Fit, data: Lifetimes) -> Array:
    """Return starts with one more component: where one would help, and with each one split."""
    family: Any = fewer.family
    ends = data.scaled.upper[np.isfinite(data.scaled.upper)]
    means = np.linspace(np.log(ends.min() / 3), np.log(10 * ends.max()), _NEW_MEANS)
    means = np.clip(np.union1d(means, fewer.theta[-1] + np.array([-0.1, 0.1])), -24, 24)
    # The smallest weights have their peaks at the most extreme values, and would hide the others.
    shares = np.append(_TINY, np.geomspace(0.3 / data.n_units, 0.3, _NEW_WEIGHTS))
    gains = MixtureLikelihood(family, data.coarse_terms).gain_of_component(
        fewer.theta, means, shares
    )
    if gains.max() < _LEAST_GAIN * _TINY[0]:
        return np.empty(0)
    best, shares = gains.max(axis=0), np.maximum(shares, shares[1])[gains.argmax(axis=0)]
    padded = np.r_[-np.inf, best, -np.inf]
    peaks = np.flatnonzero((best > 0) & (best >= padded[:-2]) & (best > padded[2:]))
    log_weights, log_means = _split(fewer.theta, family.n_components)
    # A component that is absent could never grow, as its slope vanishes with it.
    log_weights = np.maximum(log_weights - special.logsumexp(log_weights), -8.0)
    starts = [
        _joined(np.append(log_weights, np.log(shares[peak])), np.append(log_means, means[peak]))
        for peak in peaks[np.argsort(-best[peaks])[:_MOST_PEAKS]]
    ]
    for j in range(-len(log_means), 0):
        weights, shorter = np.append(log_weights, log_weights[j] - np.log(2)), log_means.copy()
        weights[j - 1], shorter[j] = weights[-1], log_means[j] - 1.0
        starts.append(_joined(weights, np.append(shorter, log_means[j] + 0.5)))
    return np.array(starts)


def _split(theta: Array, n_components: int) -> tuple[Array, Array]:
    return np.append(theta[:-n_components], 0.0), theta[-n_components:]


def _joined(log_weights: Array, log_means: Array) -> Array:
    return np.append(log_weights[:-1] - log_weights[-1], log_means)
