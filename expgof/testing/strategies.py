"""Hypothesis strategies for samples, censored samples, logs and scales."""

import numpy as np
from hypothesis import strategies as st

from expgof._utils.types import Array
from expgof.process import EventLog

__all__ = ["censored_samples", "logs", "samples", "scales"]


def samples(min_size: int = 5, max_size: int = 30, ties: bool = False) -> st.SearchStrategy[Array]:
    """Draw samples of positive values, exponential or not.

    Parameters
    ----------
    min_size, max_size : int, default=5 and 30
        The limits of the size.
    ties : bool, default=False
        Whether the values are small whole numbers, some of them equal. If not, all differ.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Of 1-D arrays, in no order.

    See Also
    --------
    censored_samples : Adds event flags.

    Examples
    --------
    >>> from hypothesis import given
    >>> from expgof.testing import strategies
    >>> @given(strategies.samples())
    ... def check(x):
    ...     assert (x > 0).all()
    >>> check()
    """
    numbers = st.integers(1, 12 if ties else 100_000)
    lists = st.lists(numbers, min_size=min_size, max_size=max_size, unique=not ties)
    return lists.map(lambda each: np.array(each, dtype=float) if ties else _irregular(each))


def censored_samples(
    min_size: int = 5, max_size: int = 30
) -> st.SearchStrategy[tuple[Array, Array]]:
    """Draw right-censored samples.

    Parameters
    ----------
    min_size, max_size : int, default=5 and 30
        The limits of the number of failures. Up to as many more values are censored.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Of pairs of the times and their event flags.

    See Also
    --------
    samples : Complete samples.

    Examples
    --------
    >>> from hypothesis import given
    >>> from expgof.testing import strategies
    >>> @given(strategies.censored_samples())
    ... def check(pair):
    ...     assert len(pair[0]) == len(pair[1])
    >>> check()
    """
    pairs = st.tuples(samples(min_size, max_size), samples(1, max_size))
    return pairs.map(_censored)


def logs(min_size: int = 10, max_size: int = 50) -> st.SearchStrategy[EventLog]:
    """Draw logs of one stratum, observed from 0 until after the last event.

    Parameters
    ----------
    min_size, max_size : int, default=10 and 50
        The limits of the number of events.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Of :class:`expgof.process.EventLog`.

    See Also
    --------
    samples : The gaps alone.

    Examples
    --------
    >>> from hypothesis import given
    >>> from expgof.testing import strategies
    >>> @given(strategies.logs())
    ... def check(log):
    ...     assert log.n_events >= 10
    >>> check()
    """
    return samples(min_size + 1, max_size + 1).map(
        lambda gaps: EventLog(np.cumsum(gaps[:-1]), start=0, end=gaps.sum())
    )


def scales(largest: float = 1e6) -> st.SearchStrategy[float]:
    """Draw changes of unit.

    Parameters
    ----------
    largest : float, default=1e6
        The largest factor; the smallest is its inverse.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Of positive numbers, spread over the orders of magnitude.

    See Also
    --------
    samples : Values to scale.

    Examples
    --------
    >>> from hypothesis import given
    >>> from expgof.testing import strategies
    >>> @given(strategies.scales())
    ... def check(scale):
    ...     assert scale > 0
    >>> check()
    """
    reach = float(np.log10(largest))
    return st.floats(-reach, reach).map(lambda power: 10.0**power)


def _irregular(numbers: list[int]) -> Array:
    whole = np.array(numbers, dtype=float)
    # The fractions keep the values off any grid, which a test would take for rounding.
    return whole + (np.pi * whole**1.5) % 0.5


def _censored(pair: tuple[Array, Array]) -> tuple[Array, Array]:
    failures, limits = pair
    return np.r_[failures, limits + 0.5], np.arange(len(failures) + len(limits)) < len(failures)
