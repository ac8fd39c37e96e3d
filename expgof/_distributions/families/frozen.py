"""Mixed and piecewise exponentials, as functions that broadcast and as SciPy distributions."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from expgof._utils.types import Array
from expgof.storage import construct

_MOST_STEPS = 200
_OF_PAIR = "weight, ratio"
# The public path to `scipy_family`, for pickles.
_REBUILD = "expgof:DistributionTest.__expgof_scipy_family__"


class Parts(NamedTuple):
    """A mixture of exponentials, with a share that never fails or one that is flat.

    A finite `window` ends the distribution there, and the flat share is spread over it.
    """

    cured: Any
    flat: Any
    window: Any
    weights: Sequence[Any]
    means: Sequence[Any]

    @classmethod
    def of(cls, cured: Any, flat: Any, window: Any, *rest: Any) -> "Parts":
        """Return the mixture of SciPy's shape parameters."""
        return cls(cured, flat, window, rest[: len(rest) // 2], rest[len(rest) // 2 :])

    def between(self, low: Any, high: Any) -> Array:
        """Return the share that fails between two times."""
        return self._mass(low, high) / self._total()

    def log_survival(self, t: Array) -> Array:
        """Return the logarithm of the share that outlives each time, precise in both tails."""
        below, above = self.between(0.0, t), self.cured + self.between(t, np.inf)
        return np.where(below < 0.5, np.log1p(-np.minimum(below, 0.5)), np.log(above))

    def density(self, t: Array) -> Array:
        """Return the density."""
        parts = (w / m * np.exp(-t / m) for w, m in zip(self.weights, self.means, strict=True))
        return (sum(parts) + self.flat / self.window) * (t <= self.window) / self._total()

    def inverse(self, hazard: Array) -> Array:
        """Return the times at which the cumulative hazard reaches some values; inf for never.

        The density falls, so from below Newton's method rises steadily to the root. It works on the
        cumulative hazard of those who fail, which is concave too, unless the window ends.
        """
        share = -np.expm1(-hazard) / (1 - self.cured)
        is_reached = (share < 1) | ((self.cured == 0) & np.isfinite(hazard))
        target = np.where(self.cured == 0, hazard, -np.log1p(-share * is_reached))
        target, t = np.where(is_reached, target, 0.0), np.zeros(np.shape(is_reached))
        if np.isinf(self.window).all():
            # The root is no earlier than when any one component has that little left.
            for weight, mean in zip(self.weights, self.means, strict=True):
                t = np.maximum(t, mean * (target + np.log(weight / (1 - self.cured))))
        for _ in range(_MOST_STEPS):
            left = self.between(t, np.inf)
            missing = target + np.log(left / (1 - self.cured))
            gap = np.where(np.isinf(self.window), missing, -np.expm1(-missing))
            step = np.nan_to_num(gap * left / self.density(t))
            t = t + step
            # The error that is left is about the square of the last step.
            if (np.abs(step) <= 1e-7 * t + 1e-15 * np.min(self.means, axis=0)).all():
                break
        return np.where(is_reached, t, self.window)

    def _mass(self, low: Any, high: Any) -> Any:
        low, high = np.minimum(low, self.window), np.minimum(high, self.window)
        width = np.where(high > low, high - low, 0.0)
        total = self.flat * width / self.window if np.any(self.flat) else 0.0
        for weight, mean in zip(self.weights, self.means, strict=True):
            total = total - weight * np.exp(-low / mean) * np.expm1(-width / mean)
        return total

    def _total(self) -> Any:
        return self._mass(0.0, np.inf) if np.isfinite(self.window).any() else 1.0


class Pieces(NamedTuple):
    """A hazard that is constant between breaks. A break belongs to the piece before it."""

    rates: Sequence[Any]
    breaks: Sequence[Any]

    @classmethod
    def of(cls, *shapes: Any) -> "Pieces":
        """Return the pieces of SciPy's shape parameters."""
        return cls(shapes[: len(shapes) // 2 + 1], shapes[len(shapes) // 2 + 1 :])

    def log_survival(self, t: Any) -> Any:
        """Return minus the cumulative hazard."""
        return -sum(rate * np.clip(t - start, 0, width) for rate, start, width in self._pieces())

    def hazard(self, t: Array) -> Array:
        """Return the rate of the piece that holds each time."""
        found = self.rates[0] + np.zeros(np.shape(t))
        for rate, start in zip(self.rates[1:], self.breaks, strict=True):
            # A change of unit must not move a failure off its break.
            found = np.where(t > start * (1 + 1e-13), rate, found)
        return found

    def density(self, t: Array) -> Array:
        """Return the density."""
        return self.hazard(t) * np.exp(self.log_survival(t))

    def inverse(self, hazard: Array) -> Array:
        """Return the times at which the cumulative hazard reaches some values; inf for never."""
        t = np.zeros(np.shape(hazard))
        for rate, _, width in self._pieces():
            t = t + np.where(hazard > 0, np.minimum(hazard / rate, width), 0.0)
            hazard = hazard - rate * width
        return t

    def _pieces(self) -> list[tuple[Any, Any, Any]]:
        edges = zip(self.rates, (0.0, *self.breaks), (*self.breaks, np.inf), strict=True)
        return [(rate, start, end - start) for rate, start, end in edges]


class _Distribution(stats.rv_continuous):
    """SciPy's methods, from a class whose fields are the shape parameters."""

    form: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return construct, (_REBUILD, self.name, self.shapes)

    def _argcheck(self, *shapes: Array) -> Array:
        return np.all(np.greater_equal(np.broadcast_arrays(*shapes), 0), axis=0)

    @np.errstate(all="ignore")
    def _logsf(self, x: Array, *shapes: Array) -> Array:
        return self.form(*shapes).log_survival(x)

    def _sf(self, x: Array, *shapes: Array) -> Array:
        return np.exp(self._logsf(x, *shapes))

    def _cdf(self, x: Array, *shapes: Array) -> Array:
        return -np.expm1(self._logsf(x, *shapes))

    @np.errstate(all="ignore")
    def _pdf(self, x: Array, *shapes: Array) -> Array:
        return self.form(*shapes).density(x)

    @np.errstate(all="ignore")
    def _isf(self, q: Array, *shapes: Array) -> Array:
        return self.form(*shapes).inverse(-np.log(q))

    @np.errstate(all="ignore")
    def _ppf(self, q: Array, *shapes: Array) -> Array:
        return self.form(*shapes).inverse(-np.log1p(-q))


class _Mixed(_Distribution):
    form: Any = Parts.of

    def _get_support(self, *shapes: Array) -> tuple[Any, Any]:
        return 0.0, self.form(*shapes).window

    @np.errstate(all="ignore")
    def _munp(self, n: int, *shapes: Array) -> Array:
        parts = self.form(*shapes)

        def moment(order: int) -> Array:
            flat = np.where(parts.flat > 0, parts.flat * parts.window**order / (order + 1), 0.0)
            return flat + special.factorial(order) * sum(
                weight * mean**order * special.gammainc(order + 1, parts.window / mean)
                for weight, mean in zip(parts.weights, parts.means, strict=True)
            )

        return np.where(parts.cured > 0, np.inf, moment(n) / moment(0))


class _Piecewise(_Distribution):
    form = Pieces.of

    @np.errstate(all="ignore")
    def _munp(self, n: int, *shapes: Array) -> Any:
        # The integral of n t^(n-1) S(t) over each piece, with t expanded about its start.
        pieces, total = Pieces.of(*shapes), 0.0
        for rate, start, end in zip(
            pieces.rates, (0.0, *pieces.breaks), (*pieces.breaks, np.inf), strict=True
        ):
            for k in range(int(n)):
                integral = special.gammainc(k + 1, rate * (end - start)) / rate ** (k + 1)
                at_zero = (end - start) ** (k + 1) / special.factorial(k + 1)
                integral = np.where(rate > 0, integral, at_zero)
                factor = special.perm(n, k + 1) * start ** (n - 1 - k)
                total = total + factor * integral * np.exp(pieces.log_survival(start))
        return total


@cache
def _with_shapes(name: str, size: int) -> Any:
    return scipy_family(name, ", ".join(f"shape_{i}" for i in range(size)))


def frozen_mixture(parts: Parts, loc: float, scale: float) -> Any:
    """Return a mixture as a frozen SciPy distribution."""
    shapes = [*parts[:3], *parts.weights, *parts.means]
    return _with_shapes("exponential_mixture", len(shapes))(*shapes, loc, scale)


def frozen_pieces(pieces: Pieces, loc: float, scale: float) -> Any:
    """Return a piecewise exponential as a frozen SciPy distribution."""
    shapes = [*pieces.rates, *pieces.breaks]
    return _with_shapes("piecewise_exponential", len(shapes))(*shapes, loc, scale)


class _Pair(_Mixed):
    """A share `weight` of mean 1, and the rest of mean `ratio`."""

    @staticmethod
    def form(weight: Array, ratio: Array) -> Parts:
        return Parts(0.0, 0.0, np.inf, [weight, 1 - weight], [1 + 0 * ratio, ratio])


def frozen_pair(weight: float, short_mean: float, long_mean: float, loc: float) -> Any:
    """Return a mixture of two exponentials as a frozen SciPy distribution."""
    family = scipy_family("exponential_mixture", _OF_PAIR)
    return family(weight, long_mean / short_mean, loc, short_mean)


class _Truncated(stats.rv_continuous):
    """A frozen distribution, `whole`, given that its values exceed the lower end of the support."""

    whole: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return construct, (_REBUILD, "truncated", self.whole, self.a)

    def _pdf(self, x: Array) -> Array:
        return self.whole.pdf(x) / self.whole.sf(self.a)

    def _sf(self, x: Array) -> Array:
        return self.whole.sf(x) / self.whole.sf(self.a)

    def _cdf(self, x: Array) -> Array:
        return 1 - self._sf(x)

    def _ppf(self, q: Array) -> Array:
        return self.whole.isf((1 - q) * self.whole.sf(self.a))


def truncated(whole: Any, threshold: float) -> Any:
    """Return the part of a frozen distribution above a threshold, with the same methods."""
    part = _Truncated(a=threshold, b=whole.support()[1], name=f"truncated_{whole.dist.name}")
    part.whole = whole
    return part


def scipy_family(name: str, *arguments: Any) -> Any:
    """Return one of the distributions above. Its name and arguments are the stored format."""
    if name == "truncated":
        return truncated(*arguments)
    [shapes] = arguments
    mixed = _Pair if shapes == _OF_PAIR else _Mixed
    cls = _Piecewise if name == "piecewise_exponential" else mixed
    return cls(a=0.0, name=name, shapes=shapes)
