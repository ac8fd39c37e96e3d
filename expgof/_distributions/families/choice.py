"""How users name a family: by a word, by one of two small classes, or by SciPy's own."""

from typing import Any

import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator

from expgof._compat.storable import Storable
from expgof._distributions.families import classical
from expgof._distributions.families.base import Family
from expgof._distributions.families.from_scipy import FromScipy
from expgof._distributions.families.mixture import MOST_COMPONENTS, BestMixture, Mixture
from expgof._distributions.families.piecewise import Piecewise
from expgof._utils.checks import check_count

FAMILIES: dict[str, Family] = {
    "exponential": classical.Exponential(),
    "weibull": classical.Weibull(),
    "gamma": classical.Gamma(),
    "lognormal": classical.Lognormal(),
    "generalised_pareto": classical.GeneralisedPareto(),
    "exponential_mixture": Mixture(2),
    "piecewise_exponential": Piecewise(),
    "exponential_mixture_3": Mixture(3),
    "exponential_mixture_4": Mixture(4),
    "cure": Mixture(1, cure=True),
    "background": Mixture(1, background=True),
}


class PiecewiseExponential(Storable, BaseEstimator):
    """Lifetimes whose hazard is constant between breaks, for :class:`DistributionTest`.

    The fitted parameters are ``break_1``, ... and ``rate_1``, ... . A failure on a break counts in
    the piece before it.

    Parameters
    ----------
    breaks : "auto" or sequence of float, default="auto"
        The times at which the hazard changes, on the clock of the data, in seconds for durations.
        "auto" finds them as :class:`expgof.process.Steps` does, on the total time on test, with a
        chance of about 5% of a break where the hazard is constant. A long enough time with no
        failure is a piece too, with a rate of 0.

    See Also
    --------
    ExponentialMixture : Units that each have one of a few constant hazards.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof import DistributionTest, PiecewiseExponential
    >>> x = np.random.default_rng(0).exponential(size=400)
    >>> x = np.where(x < 0.5, x, 0.5 + (x - 0.5) / 4)
    >>> DistributionTest(PiecewiseExponential()).fit(x).parameters_["estimate"].round(1)
    array([0.5, 0.8, 3.8])
    """

    def __init__(self, breaks: Any = "auto") -> None:
        self.breaks = breaks

    def __expgof_family__(self) -> Family:
        if isinstance(self.breaks, str) and self.breaks == "auto":
            return Piecewise()
        given = np.atleast_1d(self.breaks)
        if given.dtype.kind == "m":
            given = given / np.timedelta64(1, "s")
        if given.ndim != 1 or given.dtype.kind not in "fiu" or not np.isfinite(given).all():
            raise ValueError(f"breaks must be 'auto' or finite times; got {self.breaks!r}.")
        if (np.diff(given.astype(float)) <= 0).any():
            raise ValueError(f"breaks must rise, with no time twice; got {self.breaks!r}.")
        return Piecewise(tuple(given.astype(float).tolist()))


class ExponentialMixture(Storable, BaseEstimator):
    """Lifetimes that each come from one of a few exponentials, for :class:`DistributionTest`.

    The fitted parameters are ``weight_1``, ``mean_1``, ... by rising mean, and then ``cured`` or
    ``background``. These shares are among the values seen, from the threshold `loc` up to any
    `cutoff`, and add up to 1. Where either hides values, ``weight_1_from_0``, ... are the shares
    among all lifetimes from time 0, without the background. Late entry is undone in both.

    Parameters
    ----------
    n_components : int or "auto", default="auto"
        The number of exponentials, from 1 to 4. "auto" takes the number with the lowest BIC.
    cure : bool, default=False
        Whether a share never fails. It shows only in times that are censored late.
    background : bool, default=False
        Whether a share is spread evenly from `loc` to `cutoff`, which must be given.

    See Also
    --------
    PiecewiseExponential : One hazard for all units, which changes with time.

    Notes
    -----
    If the data cannot identify the model, as when two means come out equal, the smaller model that
    it turns into is fitted, and a warning says so.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof import DistributionTest, ExponentialMixture
    >>> rng = np.random.default_rng(0)
    >>> x = rng.exponential(rng.choice([1, 20], 1000))
    >>> DistributionTest(ExponentialMixture()).fit(x).parameters_["parameter"].tolist()
    ['weight_1', 'mean_1', 'weight_2', 'mean_2']
    """

    def __init__(
        self, n_components: int | str = "auto", cure: bool = False, background: bool = False
    ) -> None:
        self.n_components = n_components
        self.cure = cure
        self.background = background

    def __expgof_family__(self) -> Family:
        for name in ("cure", "background"):
            if not isinstance(getattr(self, name), (bool, np.bool_)):
                raise TypeError(f"{name} must be True or False; got {getattr(self, name)!r}.")
        count: Any = self.n_components
        if isinstance(count, str) and count == "auto":
            return BestMixture(bool(self.cure), bool(self.background))
        check_count("n_components, unless it is 'auto',", count)
        if count > MOST_COMPONENTS:
            raise ValueError(f"n_components must be at most {MOST_COMPONENTS}; got {count!r}.")
        return Mixture(int(count), bool(self.cure), bool(self.background))


def family_of(distribution: Any) -> Family:
    """Return the family that a user means."""
    if isinstance(distribution, str):
        if distribution in FAMILIES:
            return FAMILIES[distribution]
        if not isinstance(getattr(stats, distribution, None), stats.rv_continuous):
            raise ValueError(
                f"There is no distribution {distribution!r}. Choose from {', '.join(FAMILIES)}, or "
                "name a continuous family of scipy.stats, such as fisk."
            )
        distribution = getattr(stats, distribution)
    if isinstance(distribution, stats.rv_continuous):
        return FromScipy(distribution)
    if isinstance(distribution, (PiecewiseExponential, ExponentialMixture)):
        return distribution.__expgof_family__()
    raise TypeError(
        "A distribution must be a name, PiecewiseExponential(), ExponentialMixture(), or a "
        "continuous family of scipy.stats with its parameters left free, such as stats.fisk; got "
        f"{distribution!r:.80}."
    )
