"""The format of a table, and the distribution that it gives at any n."""

from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from expgof._distributions.simulated import InterpolatedLaw
from expgof._utils.types import Array

#: Stands for an unlimited sample size.
ANY_SIZE = 10**12


@dataclass(frozen=True)
class Scaling:
    """The map ``T -> n^power (g(n^premultiply T) - centre)``, under which quantiles settle down.

    Parameters
    ----------
    logarithmic : bool, default=False
        Whether g is the logarithm rather than the identity.
    premultiply, centre, power : float, default=0.0
        The constants of the map.

    See Also
    --------
    TableRecipe : Holds a scaling.

    Examples
    --------
    A statistic that tends to 2, with a standard deviation of one over the root of n:

    >>> import numpy as np
    >>> from expgof import Scaling
    >>> Scaling(centre=2, power=0.5).apply(np.array([2.5]), 100)
    array([5.])
    """

    logarithmic: bool = False
    premultiply: float = 0.0
    centre: float = 0.0
    power: float = 0.0

    def apply(self, t: Array, n: Array | float) -> Array:
        """Standardise values of the statistic.

        Parameters
        ----------
        t : ndarray
            Values of the statistic.
        n : float or ndarray
            The sample size.

        Returns
        -------
        ndarray
            The standardised values.
        """
        u = t * n ** float(self.premultiply)
        return ((np.log(u) if self.logarithmic else u) - self.centre) * n**self.power

    def undo(self, q: Array, n: float) -> Array:
        """Return standardised values to the scale of the statistic.

        Parameters
        ----------
        q : ndarray
            Standardised values.
        n : float
            The sample size.

        Returns
        -------
        ndarray
            The values of the statistic.
        """
        u = q / n**self.power + self.centre
        return (np.exp(u) if self.logarithmic else u) / n**self.premultiply


class Table(NamedTuple):
    """Null quantiles of one statistic. Each field is one array of an ``.npz`` file."""

    #: Consecutive small sizes; for each, a row of values and the normal scores of their cdf.
    direct_sizes: Array
    direct_values: Array
    direct_scores: Array
    #: Larger sizes; for each, a row of standardised quantiles at the same normal scores.
    sizes: Array
    quantiles: Array
    scores: Array
    #: The number of samples simulated at, or near, the smallest size and each larger one.
    n_simulated: Array
    scaling: Scaling
    floor: float
    #: The statistic on fixed samples, to show whether the table still belongs to the code.
    fingerprint: Array

    def law(self, n: int, step: float) -> InterpolatedLaw | None:
        """Return the distribution at size n, or None if the table does not cover n."""
        if not self.direct_sizes[0] <= n <= self.sizes[-1]:
            return None
        if n <= self.direct_sizes[-1]:
            row = n - self.direct_sizes[0]
            values, scores = self.direct_values[row], self.direct_scores[row]
            return InterpolatedLaw(values, scores, step, self.floor, self.n_simulated[0])
        row = int(self.sizes.searchsorted(n))
        low, high = (self.sizes[row - 1 : row + 1] ** -0.5).tolist()
        share = (n**-0.5 - low) / (high - low)
        quantiles = (1 - share) * self.quantiles[row - 1] + share * self.quantiles[row]
        values = self.scaling.undo(quantiles, n)
        return InterpolatedLaw(values, self.scores, step, self.floor, self.n_simulated[row])

    def save(self, path: Path) -> None:
        """Write the table, with no pickled objects."""
        arrays: dict[str, Any] = self._asdict() | {
            "scaling": np.array(astuple(self.scaling), dtype=float),
            "quantiles": self.quantiles.astype(np.float32),
        }
        np.savez_compressed(path, **arrays)


def load_table(path: Path) -> Table | None:
    """Return the table in a file, or None if there is no such file."""
    if not path.is_file():
        return None
    with np.load(path, allow_pickle=False) as stored:
        arrays = dict(stored)
    logarithmic, *exponents = arrays["scaling"].tolist()
    arrays["scaling"] = Scaling(bool(logarithmic), *exponents)
    arrays["floor"] = float(arrays["floor"])
    arrays["quantiles"] = arrays["quantiles"].astype(float)
    return Table(**arrays)


def normal_scores(floor: float) -> Array:
    """Return the grid of normal scores that reaches just past `floor` in each tail."""
    last = int(np.ceil(-special.ndtri(floor) / 0.05))
    return 0.05 * np.arange(-last, last + 1)
