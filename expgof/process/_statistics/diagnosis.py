"""How events depart from a Poisson process, as facts by kind. The words are made elsewhere."""

from typing import Any

import numpy as np
from scipy import special

from expgof._inference.result import Result
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.rows import dot
from expgof._utils.types import Array
from expgof.process._log.binning import tabulated
from expgof.process._log.counts import Counts
from expgof.process._log.events import Events, RoundedGaps
from expgof.process._log.series import GapSeries
from expgof.process._log.windows import Intervals
from expgof.process._statistics.classical import change_row
from expgof.process._statistics.counts import order_given_dispersion, trend_score
from expgof.process._statistics.joint import JointTest
from expgof.process._statistics.ranks import pooled_statistics, rank_scores

#: Departures are named for rejections at any level up to this.
DIAGNOSED = 0.1
# A part is named if it would pass Bonferroni's rule at 5%, or is the strongest.
_NAMED = 0.05 / 3
# Each side of a change needs this many gaps for its verdict to mean something.
_MIN_SIDE = 8
# The chance of so long a silence, below which it may be an outage.
_OUTLYING = 0.005
# From this p-value of their dispersion down, counts are not taken to vary as Poisson counts do.
_OVERDISPERSED = 0.2
# A trend with such a p-value accounts for weaker signs of dependence.
_CLEAR_TREND = 1e-3
# The standard errors by which the variation between neighbours must exceed Poisson's.
_LOCAL_ERRORS = 2.5

Findings = dict[str, Any]


def departures(verdict: Result) -> Findings:
    """Return the kinds of departure that the parts of a verdict point to."""
    pvalues = {name: p for name, (p, _) in verdict.parts.items() if name != "order"}
    tested, own = verdict.tested.data, verdict.findings
    if isinstance(tested, Counts):
        return _departures_of_counts(tested, pvalues)
    assert tested is not None
    strong, blocks = _strong_parts(pvalues), list(tested.layout.blocks(tested.y))
    score = 3 * own["ageing"] if "ageing" in own else -_lengthening([b.gaps[0] for b in blocks])
    alternates = "neighbours" in strong and (
        own["alternates"] if "alternates" in own else pooled_statistics(blocks)[0, 1] < 0
    )
    found = _kinds_of_order(strong, pvalues, score, alternates)
    # A trend alone makes gaps uneven.
    is_by_trend = _is_by_trend(strong, pvalues) and (
        verdict.parts["trend"][1] or pvalues["shape"] > pvalues["trend"] ** 3
    )
    is_uneven = _is_uneven(tested)
    if "shape" in strong and not (is_uneven and is_by_trend):
        found["uneven" if is_uneven else "regular"] = True
    return found


def _departures_of_counts(counts: Counts, pvalues: dict[str, float]) -> Findings:
    """Test a trend and runs against the variation that the counts have, not Poisson's."""
    residuals = (counts.counts - counts.expected) / np.sqrt(counts.expected)
    is_uneven, strong = residuals @ residuals > counts.freedom, _strong_parts(pvalues)
    dispersion = max(residuals @ residuals / counts.freedom, 1.0)
    if is_uneven and pvalues["shape"] <= _OVERDISPERSED and "trend" in pvalues:
        pvalues = pvalues | order_given_dispersion(counts, dispersion)
        strong = {name for name, p in pvalues.items() if p <= _NAMED} or {"shape"}
    score = float(trend_score(counts, counts.counts)) / np.sqrt(dispersion)
    found = _kinds_of_order(strong, pvalues, score, residuals[1:] @ residuals[:-1] < 0)
    # Differences between neighbours show the variation that a trend does not cause.
    local = np.mean(np.diff(residuals) ** 2) / 2
    is_by_trend = "trend" in found and local < 1 + _LOCAL_ERRORS * np.sqrt(3 / counts.freedom)
    if "shape" in strong and not (is_uneven and is_by_trend):
        found["uneven" if is_uneven else "regular"] = True
    return found


def _strong_parts(pvalues: dict[str, float]) -> set[str]:
    strongest = min(pvalues, key=pvalues.__getitem__)
    return {name for name, p in pvalues.items() if p <= _NAMED or name == strongest}


def _is_by_trend(strong: set[str], pvalues: dict[str, float]) -> bool:
    return "trend" in strong and pvalues["trend"] <= max(min(pvalues.values()), _CLEAR_TREND)


def _kinds_of_order(
    strong: set[str], pvalues: dict[str, float], trend_score: float, alternates: bool
) -> Findings:
    found: Findings = {}
    if "trend" in strong:
        found["trend"] = int(np.sign(trend_score)) if abs(trend_score) > 2 else 0
    # A trend alone makes neighbours alike.
    if strong - {"trend", "shape"} and (alternates or not _is_by_trend(strong, pvalues)):
        found["alternation" if alternates else "clustering"] = True
    return found


def explanation(verdict: Result, events: Events, joint: JointTest) -> Findings:
    """Return the one flaw or change of rate but for which the log is a Poisson process."""
    is_trend = verdict.parts["trend"][0] <= 0.05 and len(events.starts) == 1
    try:
        flaw = _silence(events, joint) or (_burst if events.is_binned else _repeats)(events, joint)
        return flaw or (_change(events, joint) if is_trend else {})
    except SampleSizeError:
        return {}


def drift(events: Events) -> Findings:
    """Return the mean place of the events in their windows, which bounds a drift of the rate."""
    codes, spans = events.codes, np.maximum(events.spans, 1e-300)
    places = np.add(*events.bounds) / 2
    total = events.counts @ (places / spans[codes]) - events.closes[events.counted > 0].sum()
    n = int(np.maximum(events.counted - events.closes, 0).sum())
    return {"drift": (float(np.clip(total / n, 0, 1)), n)} if n else {}


def _silence(events: Events, joint: JointTest) -> Findings:
    rows = np.flatnonzero(events.counts)
    codes, totals = events.codes[rows], events.totals
    lower, upper = events.bounds
    lengths = np.where(np.diff(codes) == 0, np.maximum(lower[rows[1:]] - upper[rows[:-1]], 0), 0)
    if not lengths.any():
        return {}
    shares = np.minimum(lengths / np.maximum(events.spans[codes[1:]], 1e-300), 1)
    chances = events.n_events * (1 - shares) ** (totals[codes[1:]] - 1)
    if chances[k := chances.argmin()] > _OUTLYING:
        return {}
    # A usual gap stays in its place.
    code, (before, after) = codes[k : k + 1], rows[k : k + 2]
    usual = (events.spans[code] - lengths[k]) / totals[code]
    cut = (events.observed.at(code, each) for each in (upper[before] + usual, lower[[after]]))
    mended = events.changed(outages=events.outages.joined(Intervals(code, *cut)))
    if not (pvalue := joint(mended).pvalue) > 0.05:
        return {}
    times = events.scale.times(events.times[[before, after]], local=True)
    return {
        "silence": {
            "rows": events.rows[[before, after]].tolist(),
            "times": tuple(times),
            "length": float(events.operational_time[after] - events.operational_time[before]),
            "pvalue": pvalue,
        }
    }


def _burst(events: Events, joint: JointTest) -> Findings:
    table = tabulated(events)
    counts, exposure = table.counts, -np.subtract(*table.bounds)
    rest = np.maximum(table.spans[table.codes] - exposure, 1e-300)
    usual = (table.totals[table.codes] - counts) * exposure / rest
    k = int(np.argmax((counts - usual) / np.sqrt(usual + 1)))
    if not len(counts) * special.pdtrc(counts[k] - 1, usual[k]) < _OUTLYING:
        return {}
    mended = np.where(np.arange(len(counts)) == k, round(usual[k]), counts)
    if mended.sum() < _MIN_SIDE or not joint(table.changed(counts=mended)).pvalue > 0.05:
        return {}
    middle = np.add(*table.bounds)[k] / 2
    distance = np.where(events.codes == table.codes[k], np.add(*events.bounds) / 2 - middle, np.inf)
    row = int(events.rows[np.abs(distance).argmin()])
    return {"burst": {"row": row, "count": int(counts[k]), "usual": float(usual[k])}}


def _repeats(events: Events, joint: JointTest) -> Findings:
    repeats = events.repeats
    n, due = int(np.count_nonzero(repeats)), events.n_events * events.events_per_bin / 2
    if n < 2 or isinstance(events, RoundedGaps) or special.pdtrc(n - 1, due) > _OUTLYING:
        return {}
    if not joint(events.take(~repeats)).pvalue > 0.05:
        return {}
    return {"repeats": {"count": n, "row": int(events.rows[repeats].min())}}


def _change(events: Events, joint: JointTest) -> Findings:
    row, yes, no = change_row(events), np.ones(1, dtype=bool), np.zeros(1, dtype=bool)
    is_edge = events.is_binned
    time = (events.edges[1] if is_edge else events.times)[[row]]
    sides = (
        events.take(slice(row + 1), ends=time, closes=no if is_edge else yes),
        events.take(slice(row + is_edge, None), starts=time, opens=no if is_edge else yes),
    )
    if min(side.counted[0] for side in sides) < _MIN_SIDE:
        return {}
    pvalues = [
        joint(side.as_exact() if isinstance(side, RoundedGaps) else side).pvalue for side in sides
    ]
    if not all(pvalue > 0.05 / 2 for pvalue in pvalues):
        return {}
    return {
        "change": {
            "gap": int(sides[0].counted[0]),
            "time": None
            if getattr(events, "gaps", None) is not None
            else events.scale.times(time, local=True)[0],
            "rates": [float(side.counted[0] / side.spans[0]) for side in sides],
            "pvalues": pvalues,
        }
    }


def _is_uneven(sequence: GapSeries) -> bool:
    """Tell whether Gini's index of the gaps, within their strata, exceeds the exponential 1/2."""
    excess = 0.0
    for block, _ in sequence.layout.blocks(sequence.y):
        ordered, n = np.sort(block[0]), block.shape[2]
        shares = ordered / np.maximum(ordered.sum(axis=1, keepdims=True), 1e-300)
        excess += (dot(shares, np.arange(1.0 - n, n, 2)) - (n - 1) / 2).sum()
    return excess > 0


def _lengthening(strata: list[Array]) -> float:
    """Return the normal score of a linear rank trend; positive if the gaps grow."""
    total = variance = 0.0
    for gaps in strata:
        positions = np.arange(gaps.shape[1]) - (gaps.shape[1] - 1) / 2
        total += np.nansum(dot(rank_scores(gaps)[0], positions))
        variance += len(gaps) * positions @ positions
    return total / np.sqrt(variance)
