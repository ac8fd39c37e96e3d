"""The likelihood of a Hawkes process with exponential kernels, and its maximum."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from expgof._utils.types import Array
from expgof.process._log.events import Events
from expgof.process._log.windows import keys

# After so many decay times an event is forgotten. The cap keeps running sums of time precise.
_FORGOTTEN = 45.0
_NEWTON_STEPS = 50


class History:
    """Exact events, one to a row, and the sums over those before any time."""

    def __init__(self, events: Events) -> None:
        self.events = events
        self._gaps = np.diff(events.times, prepend=0.0)
        self._gaps[np.diff(events.codes, prepend=-1) != 0] = np.inf

    def at_events(self, decay: float) -> Array:
        """Return the sum of exp(-decay * age) over the earlier events, at each event."""
        # The recursion s[i] = f[i] (1 + s[i - 1]) is a triangular system with two bands.
        factors = np.exp(-np.minimum(decay * self._gaps, _FORGOTTEN))
        bands = np.ones((2, len(factors)), order="F")
        bands[1, :-1] = -factors[1:]
        return linalg.blas.dtbsv(1, bands, factors, lower=1, diag=1) if len(factors) else factors

    def at(self, decays: Array, codes: Array, times: Array) -> tuple[Array, Array]:
        """Return the number of events up to some times, and that sum, a row for each decay."""
        events = self.events
        last = keys(events.codes, events.times).searchsorted(keys(codes, times), "right") - 1
        counts = last + 1 - events.codes.searchsorted(codes)
        ages = np.where(counts > 0, times - np.append(events.times, 0.0)[last], np.inf)
        sums = [(1 + np.append(self.at_events(b), 0.0)[last]) * np.exp(-b * ages) for b in decays]
        return counts, np.array(sums).reshape(len(decays), len(times))

    def kernel(self, decay: float) -> tuple[Array, float]:
        """Return a kernel's rate at each event, and its integral over the observed time."""
        events, sums, observed = self.events, self.at_events(decay), self.events.observed
        if len(observed.codes) == 1:
            left = (1 + sums[-1]) * np.exp(-decay * max(observed.upper[0] - events.times[-1], 0))
            return decay * sums, float(len(sums) - left)
        edges = np.tile(observed.codes, 2), np.r_[observed.lower, observed.upper]
        counts, [left] = self.at(np.array([decay]), *edges)
        lower, upper = np.split(counts - left, 2)
        return decay * sums, float(np.sum(upper - lower))


class Fit(NamedTuple):
    """The multiple of the baseline, and the branching ratio of each decay."""

    background: float
    weights: Array
    decays: Array
    log_likelihood: float


class Likelihood:
    """Given the decays, the log-likelihood is concave in the weights."""

    def __init__(self, events: Events, baseline_rates: Array, baseline_total: float) -> None:
        self._history = History(events)
        self._baseline = baseline_rates, baseline_total
        self._is_counted = events.counted_by_row > 0 if events.opens.any() else slice(None)
        self._start: Array = np.empty(0)

    def maximum(self, decays: Array) -> Fit:
        """Return the best weights for some decays."""
        rates, totals = self._columns(decays)
        # At the maximum, the expected count is n. What is left to find is each column's share of
        # the events, as in a mixture of densities.
        densities, n = rates / totals[:, None], rates.shape[1]
        # Searches try similar decays in turn, so the last answer is a good start.
        even = np.full(len(totals), 1 / len(totals))
        shares = _mixture(
            densities, 0.98 * self._start + 0.02 * even if len(self._start) == len(even) else even
        )
        self._start, weights = shares, n * shares / totals
        fit = np.log(n * np.maximum(shares @ densities, 1e-300)).sum() - n
        return Fit(float(weights[0]), weights[1:], decays, float(fit))

    def at(self, fit: Fit) -> float:
        """Return the log-likelihood of any parameters."""
        (rates, totals), weights = self._columns(fit.decays), np.append(fit.background, fit.weights)
        return float(np.log(np.maximum(weights @ rates, 1e-300)).sum() - weights @ totals)

    def best_decay(self, ladder: Array) -> Fit:
        """Return the best fit with one decay, anywhere in the range of a ladder."""
        fits = [self.maximum(np.array([decay])) for decay in ladder]
        best = int(np.argmax([each.log_likelihood for each in fits]))
        bounds = np.log(ladder[np.clip([best - 1, best + 1], 0, len(ladder) - 1)])

        def loss(log_decay: float) -> float:
            fits.append(self.maximum(np.exp([log_decay])))
            return -fits[-1].log_likelihood

        optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-3})
        return max(fits, key=lambda each: each.log_likelihood)

    def best_decays(self, start: Array, bounds: Array) -> Fit:
        """Return the best fit with several decays, from some first guesses."""
        found = optimize.minimize(
            lambda logs: -self.maximum(np.exp(logs)).log_likelihood,
            np.log(start),
            method="Nelder-Mead",
            bounds=[np.log(bounds)] * len(start),
            options={"xatol": 1e-2, "fatol": 1e-2, "maxiter": 400 * len(start)},
        )
        if not found.success:
            raise ValueError("The search for the decays did not converge; use n_decays='auto'.")
        return self.maximum(np.sort(np.exp(found.x)))

    def ratio_error(self, fit: Fit, has_free_decays: bool) -> float:
        """Return the standard error of the branching ratio, from the scores of the events."""
        # An event's score is the gradient of its log rate, and the information is the sum of the
        # scores' outer products. The decays' part is by a finite difference.
        rates = self._columns(fit.decays)[0]
        rows = [rates]
        if has_free_decays:
            rows.append(
                fit.weights[:, None] * (self._columns(fit.decays * 1.001)[0] - rates)[1:] * 1e3
            )
        scores = np.vstack(rows) / np.maximum(
            np.append(fit.background, fit.weights) @ rates, 1e-300
        )
        own = slice(1, 1 + len(fit.weights))
        return float(np.sqrt(np.linalg.pinv(scores @ scores.T)[own, own].sum()))

    def _columns(self, decays: Array) -> tuple[Array, Array]:
        rates, totals = zip(self._baseline, *map(self._history.kernel, decays), strict=True)
        return np.array(rates)[:, self._is_counted], np.maximum(totals, 1e-12)


def _mixture(densities: Array, shares: Array) -> Array:
    """Return the likeliest shares of some densities, by Newton steps that stay nonnegative."""
    n, size = densities.shape[1], len(shares)
    for _ in range(_NEWTON_STEPS):
        scores = densities / np.maximum(shares @ densities, 1e-300)
        totals, curvature = scores.sum(1), scores @ scores.T
        # With C the curvature and g the totals, the quadratic model of sum(log(p @ densities)) - n
        # sum(p) is, up to a constant, (2g - n) @ p - p C p / 2. Its maximum over p >= 0 is a
        # nonnegative least-squares problem in the root of C.
        root = np.linalg.cholesky(curvature + np.diag(1e-9 * np.diag(curvature) + 1e-9 * n / size))
        step = optimize.nnls(root.T, np.linalg.solve(root, 2 * totals - n))[0] - shares
        if (totals - n) @ step < 1e-5:
            break
        # No event's rate may fall by more than half in one step, which keeps all above 0.
        shares = shares + step * min(1.0, 0.5 / max(-(step @ scores).min(), 1e-12))
    return shares / shares.sum()
