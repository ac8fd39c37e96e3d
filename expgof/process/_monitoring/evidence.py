"""The Shiryaev-Roberts statistics of one stream.

Each gap gives a score Z, which is Exp(1) whatever the rate. For each departure with likelihood
ratio L, R becomes (1 + R) L(Z). The mean of those, less the number of gaps, is a martingale.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from expgof._compat.records import stored_as
from expgof._data.resolution.grid import Grid
from expgof._utils.types import Array
from expgof.process._monitoring.clock import Clock, read_ticks

# Each departure makes Z Gamma, with this shape and rate.
_DEPARTURES: dict[str, list[tuple[float, float]]] = {
    "faster": [(1, 1.4), (1, 2), (1, 3), (1, 5)],
    "more clustered": [(0.7, 0.7), (0.5, 0.5)],
    "slower": [(1, 1 / 1.4), (1, 1 / 2), (1, 1 / 3), (1, 1 / 5)],
    "more regular": [(1.5, 1.5), (2.5, 2.5)],
}
_KINDS = [kind for kind, laws in _DEPARTURES.items() for _ in laws]
_SHAPES, _RATES = np.array([law for laws in _DEPARTURES.values() for law in laws]).T[..., None]
# The logarithm of L is linear in 1, Z and log Z.
_WEIGHTS = np.hstack([_SHAPES * np.log(_RATES) - special.gammaln(_SHAPES), 1 - _RATES, _SHAPES - 1])
_FASTER, _CLUSTERED = slice(0, 4), slice(4, 6)
# A zero is taken for a gap of up to this many means at least, which bounds its evidence.
_NARROWEST_ZERO = 0.002
# The mean run length is 1.53 times the limit, by simulation; this leaves a margin of 8%.
_OVERSHOOT = 1.41
# The logarithms that floating point can hold reach about 700 on each side.
_RANGE = 650.0
_GOLDEN = (np.sqrt(5) - 1) / 2
_CHUNK, _SHORTEST_BLOCK, _LONGEST_BLOCK = 2**16, 64, 480


class Settings(NamedTuple):
    """The checked parameters of a monitor."""

    run_length: float
    rate: float | None
    resolution: float | str | None

    @property
    def limit(self) -> float:
        """The mean R that raises an alarm."""
        return self.run_length / _OVERSHOOT


@stored_as("stream")
class State(NamedTuple):
    """All that a stream's past adds to its future. Only the first two outlast an alarm."""

    n_gaps: int = 0
    clock: Clock = Clock()
    #: The number and the total of the positive gaps, which stand for the rate.
    n_positive: int = 0
    total: float = 0.0
    #: By departure: R; and the log-likelihood ratio since the likeliest change, and that gap.
    r: Array = np.zeros(len(_KINDS))
    rise: Array = np.zeros(len(_KINDS))
    since: Array = np.zeros(len(_KINDS), dtype=int)


class Step(NamedTuple):
    """The state after some gaps, the mean R after each, and the alarm that ends them if any."""

    state: State
    evidence: Array
    alarm: tuple[int, str, int] | None


def follow(gaps: Array, state: State, settings: Settings) -> Iterator[Step]:
    """Take the gaps in blocks, each of which ends early at an alarm."""
    size = int(min(max(2 * settings.run_length, _SHORTEST_BLOCK), _LONGEST_BLOCK))
    for first in range(0, len(gaps), _CHUNK):
        chunk, done = gaps[first : first + _CHUNK], 0
        if isinstance(settings.resolution, float):
            chunk = Grid(settings.resolution, 0.0).snap(chunk)
        ticks, clock = read_ticks(chunk, state.clock, settings.resolution)
        state = state._replace(clock=clock)
        while done < len(chunk):
            step = _advance(chunk[done : done + size], ticks[done : done + size], state, settings)
            state, done = step.state, done + len(step.evidence)
            yield step


def _advance(gaps: Array, ticks: Array, state: State, settings: Settings) -> Step:
    counts = state.n_positive + np.cumsum(np.append(0, gaps > 0))
    totals = np.cumsum(np.append(state.total, gaps))
    with np.errstate(all="ignore"):
        log_ratios, tells = _log_ratios(
            gaps, ticks, counts[:-1], totals[:-1], state.n_gaps, settings
        )
        sums = np.zeros((len(_KINDS), len(gaps) + 1))
        np.cumsum(np.maximum(log_ratios, -_RANGE), axis=1, out=sums[:, 1:])
        # R is the sum over change points of the likelihood ratio since then.
        products = np.exp(sums + _RANGE)
        terms = tells / products[:, :-1]
        terms[:, 0] += state.r / products[:, 0]
        r = np.cumsum(terms, axis=1) * products[:, 1:]
        evidence = r.sum(axis=0) / len(_KINDS)
    is_last = (evidence >= settings.limit) | (sums[:, 1:].min(axis=0) < -2 * _RANGE)
    n = int(is_last.argmax()) + 1 if is_last.any() else len(gaps)
    # A gap that leaves the range begins the next block.
    n -= bool(sums[:, n].min() < -2 * _RANGE)
    sums, n_gaps = sums[:, : n + 1], state.n_gaps + n
    sums[:, 0] = -state.rise
    # Of equal lows the last, so that no chunking of the gaps can matter.
    lowest, rise = n - sums[:, ::-1].argmin(axis=1), sums[:, n] - sums.min(axis=1)
    since = np.where(lowest, state.n_gaps + lowest, state.since)
    if evidence[n - 1] < settings.limit:
        after = State(
            n_gaps, state.clock, int(counts[n]), totals[n], r[:, n - 1].copy(), rise, since
        )
        return Step(after, evidence[:n], None)
    j, fresh = int(rise.argmax()), State(n_gaps, state.clock, since=np.full(len(_KINDS), n_gaps))
    return Step(fresh, evidence[:n], (n_gaps, _KINDS[j], min(int(since[j]), n_gaps - 1)))


def _log_ratios(
    gaps: Array, ticks: Array, counts: Array, totals: Array, n_before: int, settings: Settings
) -> tuple[Array, Array]:
    """Return log L by departure and gap, and whether each gap tells of each departure."""
    rate = settings.rate
    is_known = (counts > 0 if rate is None else gaps >= 0) & (ticks < np.inf)
    scores = counts * np.log1p(gaps / totals) if rate is None else rate * gaps
    log_ratios, tells = (
        _weigh(scores, _WEIGHTS),
        np.repeat((is_known & (gaps > 0))[None], len(_KINDS), 0),
    )
    if len(rows := np.flatnonzero(is_known & ((ticks > 0) | (gaps == 0)))):
        step, count, total = ticks[rows], counts[rows], totals[rows]
        cells = np.where(step > 0, np.floor(gaps[rows] / step + 0.500001), 0)
        edges = np.array([np.maximum(cells - 1, 0), np.maximum(cells, 1), np.ones(len(rows))])
        hazards = (
            _hazards(edges, count, np.maximum(total / step - count, 0) + 0.5)
            if rate is None
            else rate * step * edges
        )
        lower, upper, first = np.where(step > 0, hazards, 0)
        upper = np.where(cells > 0, upper, np.maximum(upper, _NARROWEST_ZERO))
        # Places within the cells follow an even sequence, so no run of them can raise an alarm.
        shares = ((n_before + rows + 1) * _GOLDEN) % 1
        scores = lower - np.log1p(shares * np.expm1(lower - upper))
        log_ratios[:, rows], tells[:, rows] = _weigh(scores, _WEIGHTS), cells > 0
        # Rounding down gives the most zeros. Short gaps are judged by it, which is cautious.
        whole = scores + first * (cells > 0)
        log_ratios[_FASTER, rows], tells[_FASTER, rows] = _weigh(whole, _WEIGHTS[_FASTER]), True
        log_ratios[_CLUSTERED, rows], tells[_CLUSTERED, rows] = (
            _weigh(whole, _WEIGHTS[_CLUSTERED]),
            first < 1,
        )
    return np.where(tells, log_ratios, 0.0), tells


def _weigh(scores: Array, weights: Array) -> Array:
    terms = np.ones((3, len(scores)))
    np.log(np.clip(scores, 1e-300, 1e4, out=terms[1]), out=terms[2])
    return weights @ terms


def _hazards(ticks: Array, count: Array, spare: Array) -> Array:
    """Return -log of the chance that a gap has so many spare ticks, after `count` had `spare`.

    It is the sum over i < ticks of log(1 + count / (spare + i)). Both midpoint rules fall short.
    """
    by_ticks = ticks * np.log1p(count / (spare + np.maximum(ticks - 1, 0) / 2))
    return np.maximum(by_ticks, count * np.log1p(ticks / (spare + (count - 1) / 2)))


def longest_quiet_gap(state: State, settings: Settings) -> float:
    """Return the longest next gap that raises no alarm."""

    def alarms(gap: float) -> bool:
        return next(follow(np.array([gap]), state, settings)).alarm is not None

    if settings.rate is None and not state.n_positive:
        return np.inf
    mean = 1 / settings.rate if settings.rate else state.total / state.n_positive
    # From above, since a gap of middling length can complete an alarm of its own.
    low = next((gap for gap in mean * 2.0 ** np.arange(60, -20, -1) if not alarms(gap)), 0.0)
    if low > 2.0**59 * mean:
        return np.inf
    high = 2 * low
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (low, middle) if alarms(middle) else (middle, high)
    return float(low)
