"""What fits instead: other lifetime distributions beside the exponential."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from expgof._data.dataset import Dataset
from expgof._data.options import PreparationParameters
from expgof._distributions.alternatives import CANDIDATES, Candidate
from expgof._distributions.lifetimes import Observations
from expgof._distributions.survival import survival_points
from expgof._reporting.formatter import Formatter
from expgof._reporting.notes import notes_of
from expgof._reporting.result_table import ResultTable
from expgof._utils.exceptions import SampleSizeError

# Kass and Raftery (1995): a difference in BIC under 2 is not worth a mention.
_TELLING_BIC = 2.0


class DistributionComparison(ResultTable):
    """One row for each family, the best by BIC first.

    The columns are ``family``, ``parameters`` (a dict), ``log_likelihood``, ``aicc``, ``bic``,
    ``distribution`` (frozen, from SciPy) and ``note``. A family that could not be fitted comes
    last, with NaN, no distribution, and the reason as its note.

    Attributes
    ----------
    leaders : list of str
        The best family, and those within 2 of its BIC, which the data cannot tell from it.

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

    _stored_names: ClassVar = {"_loc": "loc", "_notes": "notes", "_curve": "survival curve"}

    _unprinted = ("distribution",)

    def __init__(
        self,
        rows: list[dict[str, Any]],
        observations: Observations,
        loc: float,
        notes: tuple[str, ...],
    ) -> None:
        super().__init__(sorted(rows, key=lambda row: np.nan_to_num(row["bic"], nan=np.inf)))
        self.leaders: list[str] = self["family"][
            self["bic"] < self["bic"][0] + _TELLING_BIC
        ].tolist()
        self._loc, self._notes = loc, notes
        self._curve = survival_points(observations)

    def _verdict(self) -> list[str]:
        if len(self.leaders) > 1:
            text = (
                f"The data cannot tell {' and '.join(self.leaders)} apart: their BIC differs by "
                "under 2."
            )
        else:
            text = (
                f"The best of these is {', '.join(self.leaders) or 'none'}; that does not show "
                "that it fits."
            )
        return [text, *self._notes]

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
        self._rows = [_with_distribution(row, self._loc) for row in self]


def compare_distributions(
    x: ArrayLike,
    *,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    **preparation: Any,
) -> DistributionComparison:
    """Fit six lifetime distributions by maximum likelihood, and rank them by BIC.

    They are the exponential, Weibull, Gamma, lognormal and generalised Pareto distributions, and a
    mixture of two exponentials. All start at the threshold `loc`.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The data.
    event, entry, upper, counts : array-like, default=None
        As for :meth:`ExponentialityTest.fit`.
    **preparation
        `loc`, `resolution`, `rounding`, `cutoff` and `nan_policy`, as for the tests. Rounded
        values enter by the chance of their step, divided by its width.

    Returns
    -------
    DistributionComparison
        A row for each family, the best first.

    See Also
    --------
    OmnibusTest : Tests the exponential fit.
    expgof.plot.fitted_distributions : Draws the fits.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof import compare_distributions
    >>> compare_distributions(np.random.default_rng(0).lognormal(size=200)).leaders
    ['lognormal']
    """
    if preparation.get("rate") is not None:
        raise ValueError("compare_distributions fits every parameter; leave rate out.")
    data = Dataset(
        x,
        PreparationParameters(**preparation),
        event=event,
        entry=entry,
        upper=upper,
        counts=counts,
    )
    if len(data) != 1:
        raise ValueError(
            f"x must be one sample, but it has {len(data)} columns; compare each by itself."
        )
    observations, provenance = data.column(0).observations()
    likelihood = observations.rate_likelihood()
    if observations.n_failures < 2 or not likelihood.exposure:
        raise SampleSizeError(
            "It takes at least 2 failures, in more than one step, to compare distributions."
        )
    # A cut-off can leave the exponential distribution with no finite mean to scale by.
    unit = min(1 / likelihood.estimate, 10 * observations.cutoff)
    scaled = observations.scaled(1 / unit)
    offset = -likelihood.n_exact * np.log(unit)
    if upper is None:
        offset -= np.maximum(likelihood.counts, 0) @ np.log(likelihood.widths)
    rows = [
        _with_distribution(_fit(name, each, scaled, unit, offset), provenance.loc)
        for name, each in CANDIDATES.items()
    ]
    return DistributionComparison(
        rows, observations, provenance.loc, tuple(notes_of(provenance, Formatter()))
    )


def _fit(
    name: str, candidate: Candidate, scaled: Observations, unit: float, offset: float
) -> dict[str, Any]:
    found = [scaled.maximise(candidate.family, start) for start in candidate.starts]
    best = max(found, key=lambda each: (each.converged, each.log_likelihood))
    row = {
        "family": name,
        "parameters": {},
        "log_likelihood": np.nan,
        "aicc": np.nan,
        "bic": np.nan,
        "distribution": None,
    }
    k, n = len(best.parameters), scaled.counts.sum()
    if name != "exponential" and ((scaled.upper == 0).any()):
        return row | {
            "note": "a time of exactly 0 makes the likelihood unbounded; state resolution"
        }
    if not best.converged or (name == "generalised_pareto" and best.parameters[0] < -5):
        return row | {"note": "no maximum: the likelihood rises towards the edge of the family"}
    single = np.zeros((1, 3))
    is_single = (
        k == 3 and best.log_likelihood < scaled.log_likelihood(candidate.family, single)[0] + 1e-6
    )
    # With equal means any weight fits alike, so the optimiser's last one would be noise.
    estimates = single[0] if is_single else best.parameters
    parameters = {
        key: float(value) for key, value in candidate.name_parameters(unit, *estimates).items()
    }
    log_likelihood = float(best.log_likelihood + offset)
    return row | {
        "parameters": parameters,
        "log_likelihood": log_likelihood,
        "aicc": float(2 * k * n / (n - k - 1) - 2 * log_likelihood) if n > k + 1 else np.inf,
        "bic": float(k * np.log(n) - 2 * log_likelihood),
        "note": "reduces to one exponential" if is_single else "",
    }


def _with_distribution(row: dict[str, Any], loc: float) -> dict[str, Any]:
    if not row["parameters"]:
        return row
    return row | {"distribution": CANDIDATES[row["family"]].freeze(loc, **row["parameters"])}
