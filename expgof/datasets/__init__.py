"""Three small classic data sets, as distributed in the R package boot."""

from importlib import resources

import numpy as np

from expgof._utils.types import Array

__all__ = ["load_aircondit", "load_aircondit7", "load_coal", "load_coal_dates"]


def load_aircondit() -> Array:
    """Return 12 times between air-conditioner failures on one aircraft (Proschan 1963).

    The times are whole hours, in rising order.

    Returns
    -------
    ndarray of shape (12,)
        A new array of floats.

    See Also
    --------
    load_aircondit7 : A second aircraft.

    Examples
    --------
    >>> from expgof import datasets
    >>> datasets.load_aircondit()[:4]
    array([ 3.,  5.,  7., 18.])
    """
    return _read("aircondit")


def load_aircondit7() -> Array:
    """Return 24 times between air-conditioner failures on a second aircraft (Proschan 1963).

    The times are whole hours, in rising order, with ties.

    Returns
    -------
    ndarray of shape (24,)
        A new array of floats.

    See Also
    --------
    load_aircondit : The first aircraft.

    Examples
    --------
    >>> from expgof import datasets
    >>> datasets.load_aircondit7()[:4]
    array([ 3.,  5.,  5., 13.])
    """
    return _read("aircondit7")


def load_coal_dates() -> Array:
    """Return the dates of 191 British coal-mine disasters, in decimal years (Jarrett 1979).

    Returns
    -------
    ndarray of shape (191,)
        A new array of floats.

    See Also
    --------
    load_coal : The gaps between them.

    Examples
    --------
    >>> from expgof import datasets
    >>> datasets.load_coal_dates()[[0, -1]].round(1)
    array([1851.2, 1962.2])
    """
    return _read("coal_dates")


def load_coal() -> Array:
    """Return the 190 gaps between British coal-mine disasters, in whole days (Jarrett 1979).

    One gap is 0: two disasters fell on one day.

    Returns
    -------
    ndarray of shape (190,)
        A new array of floats.

    See Also
    --------
    load_coal_dates : The dates themselves.

    Examples
    --------
    >>> from expgof import datasets
    >>> datasets.load_coal()[:4]
    array([157., 123.,   2., 124.])
    """
    return np.rint(np.diff(load_coal_dates()) * 365.25)


def _read(name: str) -> Array:
    with (resources.files(__name__) / f"{name}.csv").open() as file:
        return np.loadtxt(file, skiprows=1)
