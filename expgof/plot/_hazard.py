"""The hazard of lifetimes, and the components of a mixture."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import special

from expgof._data.dataset import Dataset
from expgof._data.options import PreparationParameters
from expgof._distributions.families.base import Fit, Lifetimes
from expgof._distributions.families.choice import family_of
from expgof._distributions.families.classical import Exponential
from expgof._distributions.families.mixture import Mixture
from expgof._distributions.families.piecewise import Piecewise
from expgof._distributions.life_table import LifeTable, life_table
from expgof._reporting.distributions import title_of, why_no_fit
from expgof._tools.distribution_test.estimator import DistributionTest
from expgof._tools.distribution_test.sample import LifetimeSample
from expgof._utils.checks import check_confidence
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array
from expgof.plot._common import BAND, DATA, MODEL, PALETTE, axes_or_new, finish, in_plain_numbers

_MOST_BINS, _BINS_PER_DECADE, _CURVE_POINTS = 25, 5, 600
# Times that span more than this factor go on a logarithmic axis.
_WIDE_SPAN = 300


def hazard(
    x: ArrayLike,
    *,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    distribution: Any = None,
    confidence_level: float = 0.95,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Plot the hazard with a band, the constant rate, and a fitted distribution.

    The hazard is estimated in spans with about equally many failures, and the band holds for each
    span by itself. Under a cut-off it is the hazard among the values seen, which rises towards the
    cut-off for any distribution.

    A mixture of several exponentials, or of one and a background, is drawn as dwell times are: over
    a histogram of log times with a square-root axis. There each component
    peaks at its mean.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The values.
    event, entry, upper, counts : array-like of shape (n_samples,), default=None
        As for :meth:`expgof.ExponentialityTest.fit`.
    distribution : str or object, default=None
        A family to fit, as for :class:`expgof.DistributionTest`; such a test that is fitted, whose
        options then apply too; or a frozen distribution.
    confidence_level : float, default=0.95
        That of the band.
    ax : matplotlib.axes.Axes, default=None
        Where to draw; None makes a figure.
    **options : dict
        Parameters such as `loc` and `resolution`, as for :class:`expgof.ExponentialityTest`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    fitted_distributions : Several families over the survival curve.

    Examples
    --------
    >>> from expgof import datasets, plot
    >>> ax = plot.hazard(datasets.load_coal(), distribution="generalised_pareto")
    """
    check_confidence(confidence_level)
    if isinstance(distribution, DistributionTest):
        own = distribution.get_params(deep=False)
        options = {k: own[k] for k in own.keys() & vars(PreparationParameters())} | options
    auxiliary = {"event": event, "entry": entry, "upper": upper, "counts": counts}
    data = Dataset(x, PreparationParameters(**options), **auxiliary)
    if len(data) != 1:
        raise ValueError(f"A plot shows one sample, but x has {len(data)} columns; pick one.")
    lifetimes, fit = _fitted(LifetimeSample(data), distribution)
    family, unit = fit and fit.family, " (seconds)" if data.columns.durations else ""
    if fit and isinstance(family, Mixture) and family.n_components + family.background > 1:
        return _draw_components(lifetimes, fit, family, axes_or_new(ax), unit)

    rate = data.options.rate or 1 / Exponential().fit(lifetimes).parameters.get("scale", 1e300)
    ax, loc = axes_or_new(ax), lifetimes.loc
    times, top = _draw_estimate(lifetimes, confidence_level, ax)
    cutoff = loc + lifetimes.observations.cutoff
    constant = rate / -np.expm1(rate * (times - cutoff))
    ax.plot(times, constant, "--", color=MODEL, label="constant rate")
    if distribution is not None:
        frozen, label = (fit.frozen(), title_of(fit)) if fit else (distribution, "distribution")
        with np.errstate(all="ignore"):
            beyond = frozen.sf(cutoff) if cutoff < np.inf else 0.0
            curve = frozen.pdf(times) / (frozen.sf(times) - beyond)
        ax.plot(times, curve, color=PALETTE[2], label=label)
    if ax.get_yscale() == "linear":
        ax.set_ylim(0, 1.25 * top)
    return finish(ax, f"Value{unit}", "Hazard" if cutoff == np.inf else "Hazard among values seen")


def _fitted(sample: LifetimeSample, distribution: Any) -> tuple[Lifetimes, Fit | None]:
    """Return the data, and the fit unless there is no distribution or a frozen one."""
    if distribution is None or hasattr(distribution, "dist"):
        return sample.reading.lifetimes, None
    if isinstance(distribution, DistributionTest):
        fit = distribution.__expgof_findings__()[0].fit
        return sample.fit(family_of(distribution.distribution))[0].lifetimes, fit
    reading, fit = sample.fit(family_of(distribution))
    if not fit.exists:
        raise SampleSizeError(f"There is no fit to plot: {why_no_fit(fit)}.")
    return reading.lifetimes, fit


def _draw_estimate(lifetimes: Lifetimes, level: float, ax: Axes) -> tuple[Array, float]:
    """Draw the hazard in spans. Return times to draw curves at, and the height to show."""
    seen = Lifetimes(replace(lifetimes.observations, cutoff=np.inf))
    edges = _equal_shares(life_table(seen.observations, lambda t: t / seen.unit))
    family = Piecewise(tuple(edges[1:-1]))
    fit = family.fit(seen)
    n_spans = len(fit.theta) // 2 + 1
    edges = np.r_[edges[0], fit.theta[n_spans:] * fit.unit, edges[-1]]
    # The number of exact failures that would tell as much of each rate.
    hessian = family.likelihood(family, seen.terms).derivatives(fit.theta[None])[2][0]
    counts = np.maximum(1 / np.diag(np.linalg.inv(1e-9 * np.eye(n_spans) - hessian)), 0.5)
    rates = np.exp(fit.theta[:n_spans]) / fit.unit
    # Each span ends at a failure, so its time on test has a gamma distribution.
    low, high = special.gammaincinv(counts, np.c_[[1 - level, 1 + level]] / 2) * rates / counts
    is_wide = edges[-1] > _WIDE_SPAN * edges[1] and lifetimes.loc >= 0
    if is_wide:
        edges[0] = max(edges[0], edges[1] / 5)
        ax.set(xscale="log", yscale="log")
    edges = edges + lifetimes.loc
    label = f"{100 * level:g}% band, each span"
    ax.stairs(high, edges, baseline=low, fill=True, color=BAND, label=label)
    ax.stairs(rates, edges, baseline=None, color=DATA, linewidth=1.5, label="data")
    times = (np.geomspace if is_wide else np.linspace)(edges[0], edges[-1], _CURVE_POINTS + 2)
    return times[1:-1], float(np.minimum(high, 3 * rates).max())


def _equal_shares(table: LifeTable) -> Array:
    """Return the edges of spans with about equally many failures."""
    times, failures = table.times[table.ends_failure], table.failures[table.ends_failure]
    n_spans = int(np.clip(np.sqrt(failures[-1]) / 1.2, 1, _MOST_BINS))
    rows = failures.searchsorted(failures[-1] * np.arange(1, n_spans) / n_spans * (1 - 1e-9))
    first = table.times[np.argmax(table.exposure > 0) - 1]
    inner = np.unique(times[rows])
    return np.r_[first, inner[inner < times[-1]], table.times[-1]]


def _draw_components(lifetimes: Lifetimes, fit: Fit, family: Mixture, ax: Axes, unit: str) -> Axes:
    """Draw the values per decade, with censoring and late entry undone by Kaplan and Meier."""
    found, loc = replace(lifetimes.observations, cutoff=np.inf), max(fit.loc, 0.0)
    table = life_table(found, fit.cumulative_hazard)
    failures = np.diff(table.failures, prepend=0.0)
    left = np.cumprod(1 - np.minimum(failures / np.maximum(table.at_risk, 1e-12), 1))
    ends = table.times[table.ends_failure]
    low, high = loc or ends[0] * (1 - 1e-9), loc + ends[-1]
    n_bins = int(np.clip(_BINS_PER_DECADE * np.log10(high / low), 12, 60))
    edges = np.geomspace(low, high, n_bins + 1) - loc
    rows = table.times.searchsorted(edges * (1 + 1e-12), "right") - 1
    if found.has_intervals:
        # A bin must not split a step of the recording.
        rows = np.unique(np.maximum(rows, 0 if loc else 1))
        edges = table.times[rows]
    heights = -lifetimes.n_units * np.diff(left[rows]) / np.diff(np.log10(loc + edges))
    ax.stairs(heights, loc + edges, fill=True, color=BAND, label="data")

    times, parts = np.geomspace(loc + edges[0], high, _CURVE_POINTS), family.parts(fit.theta)
    t = (times - loc) / fit.unit
    curves = {
        f"mean {mean * fit.unit:.3g}": weight / mean * np.exp(-t / mean)
        for weight, mean in zip(parts.weights, parts.means, strict=True)
    } | ({"background": parts.flat / parts.window + 0 * t} if family.background else {})
    total = sum(curves.values())
    # The curves hold the same share as the bars: that between the first entry and any cut-off.
    seen = fit.share_seen + np.expm1(-fit.cumulative_hazard(found.entry.min()))
    factor = lifetimes.n_units * np.log(10) * times / fit.unit * parts.density(t) / total / seen
    for (label, curve), colour in zip(curves.items(), PALETTE[1:], strict=False):
        ax.plot(times, curve * factor, "--", color=colour, label=label)
    ax.plot(times, total * factor, color=DATA, label="their sum")
    ax.set_xscale("log")
    in_plain_numbers(ax.xaxis)
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)), np.square))
    ax.set_ylim(0, 1.7 * max(heights.max(), (total * factor).max()))
    return finish(ax, f"Value{unit}", "Values per decade (square-root axis)", ncols=2)
