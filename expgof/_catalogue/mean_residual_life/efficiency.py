"""Local approximate Bahadur efficiency of the mean residual life test."""

from collections.abc import Callable
from typing import Any

import numpy as np

from expgof._catalogue.mean_residual_life.spectrum import mrl_eigenvalues
from expgof._distributions.local_families import local_family


def mrl_bahadur_efficiency(family: str | Callable[..., Any], a: float = 1.0) -> float:
    """Return the test's local efficiency against a family, relative to the likelihood ratio.

    Parameters
    ----------
    family : str or callable
        "weibull", "gamma", "lfr" (linear failure rate), "emnw" (exponential mixture with a
        negative weight) or "makeham". Or a family that is exponential at theta = 0, given as
        ``family(theta)``, a frozen SciPy distribution, or as ``family(x, theta)``, its survival
        function.
    a : float, default=1.0
        The decay of the weight, greater than -1.

    Returns
    -------
    float
        The efficiency, from 0 to 1.

    See Also
    --------
    bahadur_efficiency : The same for any test.

    Examples
    --------
    >>> from scipy import stats
    >>> from expgof.theory import mrl_bahadur_efficiency
    >>> round(mrl_bahadur_efficiency("weibull", a=1), 3)
    0.834
    >>> round(mrl_bahadur_efficiency(lambda theta: stats.weibull_min(1 + theta), a=1), 3)
    0.834
    """
    largest_eigenvalue = mrl_eigenvalues(a, 1)[0]
    _, _, panels, change, rescaling, information = local_family(family)
    t, density = panels.t, np.exp(-panels.t)
    survival_change = (rescaling * t - change) * density
    z_change = panels.to_end(survival_change) - survival_change
    return panels.integral(z_change**2 * np.exp(-a * t)) / float(largest_eigenvalue * information)
