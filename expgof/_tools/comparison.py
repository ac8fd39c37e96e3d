"""What fits instead: other lifetime distributions beside the exponential."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from expgof._data.dataset import Dataset
from expgof._data.options import PreparationParameters
from expgof._distributions.families.base import Family, Fit, Lifetimes
from expgof._distributions.families.choice import FAMILIES, family_of
from expgof._distributions.families.classical import Classical
from expgof._distributions.families.frozen import frozen_pair
from expgof._distributions.families.mixture import Mixture
from expgof._distributions.families.piecewise import BREAK_COST, Piecewise
from expgof._distributions.lifetimes import Observations
from expgof._distributions.survival import survival_points
from expgof._inference.null.sequential import Bootstrap
from expgof._inference.statistic import statistic_of
from expgof._registry import resolve_test
from expgof._reporting.distributions import (
    about_leaders,
    doubts_about,
    unit_of_table,
    weights_from_zero,
    why_no_fit,
)
from expgof._reporting.formatter import Formatter
from expgof._reporting.notes import notes_of
from expgof._reporting.readable import in_words
from expgof._reporting.result_table import ResultTable
from expgof._tools.distribution_test.bootstrap import goodness_of_fit
from expgof._tools.distribution_test.sample import LifetimeSample, Reading, way_of
from expgof._utils.checks import check_number

# Kass and Raftery (1995): a difference in BIC under 2 is not worth a mention.
_TELLING_BIC = 2.0
_PAIR = "exponential_mixture"
_ALWAYS_LISTED = ("exponential", "weibull", "gamma", "lognormal", "generalised_pareto", _PAIR)
# The first is enough for most verdicts at 5%. Its replicates are those of `DistributionTest`, so a
# p-value above a quarter is the same in both.
_QUICK, _THOROUGH, _MOST_RESAMPLES = 99, 999, 9999
# A p-value between this share of the level and the level is a close call.
_CLOSE_CALL = 0.4
_SINGLE = "reduces to one exponential"


class DistributionComparison(ResultTable):
    """One row for each family, the best by BIC first.

    The columns are ``family``, ``parameters`` (a dict), ``log_likelihood``, ``aicc``, ``bic``,
    ``distribution`` (frozen, from SciPy) and ``note``. A family that could not be fitted comes
    last, with NaN, no distribution, and the reason as its note.

    Attributes
    ----------
    leaders : list of str
        The best family, and those within 2 of its BIC, which the data cannot tell from it.
    pvalues : dict
        The p-value of each leader, as by :class:`DistributionTest` with 99 resamples, or with 999
        where all leaders would be rejected by a narrow margin.

    See Also
    --------
    compare_distributions : Makes this table.
    expgof.plot.fitted_distributions : Draws it.

    Examples
    --------
    >>> from expgof import compare_distributions, datasets
    >>> compare_distributions(datasets.load_coal()).leaders
    ['generalised_pareto']
    """

    _stored_names: ClassVar = {
        "_loc": "loc",
        "_notes": "notes",
        "_curve": "survival curve",
        "_fits": "fits",
        "_tested": "tested",
        "_alpha": "alpha",
    }

    _unprinted = ("distribution",)

    def __init__(
        self,
        rows: list[dict[str, Any]],
        observations: Observations,
        loc: float,
        notes: tuple[str, ...],
        fits: dict[str, Fit] | None = None,
        tested: dict[str, tuple[float, bool]] | None = None,
        alpha: float = 0.05,
    ) -> None:
        super().__init__(_ranked(rows))
        self.leaders: list[str] = _leaders(rows)
        self._loc, self._notes, self._fits, self._tested = loc, notes, fits or {}, tested or {}
        self._curve, self._alpha = survival_points(observations), alpha
        self._restore()

    def _verdict(self) -> list[str]:
        if self._reader is None:
            return [about_leaders(self.leaders, self._tested, self._alpha), *self._notes]
        # The command gives the notes with its own.
        tested = {in_words(name): found for name, found in self._tested.items()}
        return [about_leaders(list(map(in_words, self.leaders)), tested, self._alpha)]

    def __expgof_notes__(self) -> tuple[str, ...]:
        """Return what was assumed, and any reason for doubt."""
        return self._notes

    def __expgof_curve__(self) -> tuple[Any, Any, float, float]:
        """Return the times and shares of the survival curve, the threshold and the cut-off."""
        times, shares, cutoff = self._curve
        return times + self._loc, shares, self._loc, cutoff + self._loc

    def __getstate__(self) -> dict[str, Any]:
        # SciPy's frozen distributions are large, and their pickles are not stable.
        state = super().__getstate__()
        state["facts"]["rows"] = [row | {"distribution": None} for row in self]
        return state

    def _restore(self) -> None:
        # Before format 5 no leader was tested, and every row was defined by its parameters.
        self._fits, self._tested = getattr(self, "_fits", {}), getattr(self, "_tested", {})
        self._alpha = getattr(self, "_alpha", 0.05)
        self.pvalues = {name: pvalue for name, (pvalue, _) in self._tested.items()}
        self._rows = [row | {"distribution": self._distribution(row)} for row in self]

    def _distribution(self, row: dict[str, Any]) -> Any:
        name, parameters = row["family"], row["parameters"]
        if not parameters:
            return None
        if name == _PAIR and parameters["long_mean"] < np.inf:
            return frozen_pair(loc=self._loc, **parameters)
        if isinstance(family := FAMILIES.get(name), Classical):
            return family.from_parameters(parameters, self._loc)
        return self._fits[name].frozen()


def compare_distributions(
    x: ArrayLike,
    *,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    families: Any = None,
    alpha: float = 0.05,
    **preparation: Any,
) -> DistributionComparison:
    """Fit lifetime distributions by maximum likelihood, rank them by BIC, and test the best.

    Six always have a row: "exponential", "weibull", "gamma", "lognormal", "generalised_pareto" and
    "exponential_mixture", of two. Five more have one where they lead or tie:
    "piecewise_exponential", "exponential_mixture_3", "exponential_mixture_4", "cure" and
    "background". All start at the threshold `loc`. A break counts as 1.5 parameters.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The data.
    event, entry, upper, counts : array-like, default=None
        As for :meth:`ExponentialityTest.fit`.
    families : "all" or list, default=None
        The families to rank, each given as to :class:`DistributionTest`. "all" lists all eleven.
    alpha : float, default=0.05
        The level of the verdict on the leaders.
    **preparation
        `loc`, `resolution`, `rounding`, `cutoff` and `nan_policy`, as for the tests. Rounded
        values enter by the chance of their step, divided by its width. Each family takes the
        direction of rounding that it takes in :class:`DistributionTest`.

    Returns
    -------
    DistributionComparison
        A row for each family, the best first.

    See Also
    --------
    DistributionTest : Tests one family, and gives intervals.
    expgof.plot.fitted_distributions : Draws the fits.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof import compare_distributions
    >>> compare_distributions(np.random.default_rng(0).lognormal(size=200)).leaders[0]
    'lognormal'
    """
    check_number("alpha", alpha, 0, 1)
    options = PreparationParameters(**preparation)
    data = Dataset(x, options, event=event, entry=entry, upper=upper, counts=counts)
    formatter = Formatter(unit="seconds" if data.columns.durations else None)
    return comparison_of(data, families, alpha, formatter)


def comparison_of(
    data: Dataset, families: Any, alpha: float, formatter: Formatter
) -> DistributionComparison:
    """Return the comparison on prepared data, with its notes in a reader's unit."""
    if data.options.rate is not None:
        raise ValueError("compare_distributions fits every parameter; leave rate out.")
    if len(data) != 1:
        raise ValueError(
            f"x must be one sample, but it has {len(data)} columns; compare each by itself."
        )
    sample = LifetimeSample(data)
    lifetimes = sample.reading.lifetimes
    chosen = _worth_fitting(lifetimes) if families is None else _named(families)
    readings, fits = dict[str, Reading](), dict[str, Fit]()
    for name, family in chosen.items():
        readings[name], fits[name] = sample.fit(family)
    rows = [_row(name, chosen[name], fit, lifetimes.n_units) for name, fit in fits.items()]
    rows = _worth_listing(rows, chosen, fits) if families is None else rows
    best = _ranked(rows)[0]["family"]
    is_rounded = data.auxiliary.upper is None
    offset = _log_widths(readings[best].lifetimes.observations) if is_rounded else 0.0
    rows = [_as_densities(row, offset) for row in rows]
    return DistributionComparison(
        [_with_caveats(r, readings[r["family"]], fits[r["family"]], readings[best]) for r in rows],
        readings[best].lifetimes.observations,
        readings[best].provenance.loc,
        _notes(sample, chosen[best], formatter),
        {row["family"]: fits[row["family"]] for row in rows},
        _test(sample, {name: chosen[name] for name in _leaders(rows)}, alpha),
        alpha,
    )


def _worth_listing(
    rows: list[dict[str, Any]], chosen: dict[str, Family], fits: dict[str, Fit]
) -> list[dict[str, Any]]:
    """Return the rows that are always listed, and those of the other leaders."""
    # A family that has turned into a smaller one is listed under that one's name.
    rows = [r for r in rows if r["family"] in _ALWAYS_LISTED or _is_whole(chosen, fits, r)]
    return [row for row in rows if row["family"] in (*_ALWAYS_LISTED, *_leaders(rows))]


def _notes(sample: LifetimeSample, best: Family, formatter: Formatter) -> tuple[str, ...]:
    """Return what was assumed for the best family, and any reason for doubt."""
    (lifetimes, provenance), _ = sample.fit(best)
    doubts = list(sample.doubts(best))
    # Visits distort every row, though only the search for breaks can see them.
    if (steps := lifetimes.fits.get(Piecewise())) and steps.note and steps.note.code == "bunches":
        doubts.append(steps.note)
    notes = *notes_of(provenance, formatter), *doubts_about(doubts, formatter)
    return tuple(filter(None, (*notes, unit_of_table(formatter.unit))))


def _with_caveats(row: dict[str, Any], reading: Reading, fit: Fit, best: Reading) -> dict[str, Any]:
    """Return a row whose note tells of too few bins, and of a direction of rounding of its own."""
    if not row["parameters"]:
        return row
    spare = fit.spare_edges(reading.lifetimes.observations)
    caveats = {
        "too few bins to determine the parameters": spare < 0,
        "too few bins to test the fit": spare == 0,
        f"taken as rounded {way_of(reading)}": reading is not best,
    }
    notes = row["note"], *(text for text, applies in caveats.items() if applies)
    return row | {"note": "; ".join(filter(None, notes))}


def _worth_fitting(data: Lifetimes) -> dict[str, Family]:
    """Return the families, without those that cannot come near the lead."""
    chosen = dict(FAMILIES)
    if data.observations.cutoff == np.inf:
        del chosen["background"]
    if np.isfinite(data.observations.upper).all():
        del chosen["cure"]
    larger = {name: chosen.pop(name) for name in (f"{_PAIR}_3", f"{_PAIR}_4")}
    n, fits = data.n_units, [Mixture(1).fit(data), Mixture(2).fit(data)]
    for name, family in larger.items():
        # A component costs 2 log n, and gains less than the one before it did.
        gain = fits[-1].log_likelihood - fits[-2].log_likelihood
        best = np.nanmin([np.inf, *(each.fit(data).bic(n) for each in chosen.values())])
        if not fits[-1].bic(n) + 2 * np.log(n) - 2 * gain < best + _TELLING_BIC:
            break
        chosen[name] = family
        fits.append(family.fit(data))
    return chosen


def _named(families: Any) -> dict[str, Family]:
    """Return the families that a user listed, by the names of their rows."""
    if isinstance(families, str) and families == "all":
        return FAMILIES
    entries = list(families) if isinstance(families, (list, tuple, np.ndarray)) else [families]
    names, chosen = {family: name for name, family in FAMILIES.items()}, {}
    for entry in entries:
        family = family_of(entry)
        own = str(entry) if isinstance(entry, str) else getattr(entry, "name", None) or repr(entry)
        name = names.get(family, f"scipy.stats.{own}" if own in FAMILIES else own)
        if name in chosen:
            raise ValueError(f"families lists {name} more than once; remove the repeats.")
        chosen[name] = family
    if not chosen:
        raise ValueError("families is empty; name at least one, or leave it out.")
    return chosen


def _log_widths(observations: Observations) -> float:
    """Return what turns the chances of rounded values into densities."""
    found = replace(observations, cutoff=np.inf).rate_likelihood()
    return float(found.counts @ np.log(found.widths))


def _as_densities(row: dict[str, Any], log_widths: float) -> dict[str, Any]:
    factors = {"log_likelihood": -1, "aicc": 2, "bic": 2}
    return row | {name: row[name] + factor * log_widths for name, factor in factors.items()}


def _row(name: str, family: Family, fit: Fit, n: float) -> dict[str, Any]:
    parameters = {k: value for k, value in fit.parameters.items() if not k.endswith("_from_0")}
    # A family is charged for all its parameters, even if the data had no use for some.
    k, note = fit.n_parameters, why_no_fit(fit) or weights_from_zero(fit)
    if isinstance(family, Mixture):
        k = 2 * family.n_components - 1 + family.cure + family.background
    elif family == Piecewise() and k == 1:
        k, note = 2 + BREAK_COST, _SINGLE
    if name == _PAIR and fit.exists:
        parameters, note = _as_pair(fit, note)
    log_likelihood = fit.log_likelihood if parameters else np.nan
    penalty = 2 * k * n / (n - k - 1) if n > k + 1 else np.inf
    return {
        "family": name,
        "parameters": parameters,
        "log_likelihood": log_likelihood,
        "aicc": float(penalty - 2 * log_likelihood),
        "bic": float(k * np.log(n) - 2 * log_likelihood),
        "distribution": None,
        "note": note,
    }


def _as_pair(fit: Fit, note: str) -> tuple[dict[str, float], str]:
    """Return the parameters of a mixture of two under the names of its row, and its note."""
    family: Any = fit.family
    if family.background:
        return {}, note
    parts = family.parts(fit.theta)
    weight, means = float(parts.weights[0]), [float(mean * fit.unit) for mean in parts.means]
    if len(means) == 1 and not family.cure:
        # With equal means any weight fits alike.
        weight, means, note = 0.5, means * 2, _SINGLE
    return {"weight": weight, "short_mean": means[0], "long_mean": [*means, np.inf][1]}, note


def _is_whole(chosen: dict[str, Family], fits: dict[str, Fit], row: dict[str, Any]) -> bool:
    """Tell whether a row's fit has a use for all the parameters of its family."""
    family, fit = chosen[row["family"]], fits[row["family"]]
    if isinstance(family, Mixture) and isinstance(fit.family, Mixture):
        return replace(fit.family, window=np.inf) == family and all(row["parameters"].values())
    return row["note"] != _SINGLE


def _ranked(rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(rows, key=lambda row: np.nan_to_num(row["bic"], nan=np.inf))


def _leaders(rows: Sequence[dict[str, Any]]) -> list[str]:
    ranked = _ranked(rows)
    return [row["family"] for row in ranked if row["bic"] < ranked[0]["bic"] + _TELLING_BIC]


def _test(
    sample: LifetimeSample, leaders: dict[str, Family], alpha: float
) -> dict[str, tuple[float, bool]]:
    """Return each leader's p-value, and whether that is a bound, if it can be tested."""
    statistic, tested = statistic_of(resolve_test(None)), {}

    def run(name: str, n_resamples: int) -> None:
        settings = Bootstrap(n_resamples=n_resamples, seed=0)
        # Too few failures, or too many failed refits, leave the ranking as it is, but untested.
        with suppress(ValueError):
            result = goodness_of_fit(sample, leaders[name], statistic, settings)
            if not np.isnan(result.pvalue):
                tested[name] = float(result.pvalue), bool(result.is_bound)

    for name in leaders:
        run(name, _QUICK)
        # A bound above the level decides nothing.
        if name in tested and tested[name][1] and tested[name][0] > alpha:
            run(name, min(int(2 / alpha), _MOST_RESAMPLES))
    # "Nothing here fits" must not rest on the noise of a short run.
    best = max(tested, key=tested.__getitem__, default="")
    if best and _CLOSE_CALL * alpha < tested[best][0] <= alpha:
        run(best, int(np.clip(2 / alpha, _THOROUGH, _MOST_RESAMPLES)))
    return {
        name: (p, is_bound) for name, (p, is_bound) in tested.items() if p <= alpha or not is_bound
    }
