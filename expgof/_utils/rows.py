"""Row-wise building blocks for statistics of sorted samples."""

from functools import lru_cache

import numpy as np

from expgof._utils.types import Array

_VALUES_PER_BLOCK = 2**17


def dot(a: Array, b: Array) -> Array:
    """Return row-wise inner products; unlike BLAS, the same for any number of threads."""
    return np.einsum("...i,...i->...", a, b)


def mean(a: Array) -> Array:
    """Return row means; on short rows much quicker than ``a.mean(axis=1)``."""
    return np.einsum("...i->...", a) / a.shape[-1]


def gaps(y: Array) -> Array:
    """Return Y_i - Y_(i-1), with Y_0 = 0."""
    result = np.empty_like(y)
    result[..., 0] = y[..., 0]
    np.subtract(y[..., 1:], y[..., :-1], out=result[..., 1:])
    return result


def countdown(n: int) -> Array:
    """Return n, n - 1, ..., 1: the number of values from each rank upwards."""
    return np.arange(n, 0, -1, dtype=float)


@lru_cache(maxsize=2)
def expected_order_statistics(n: int) -> Array:
    """Return the means of n sorted Exp(1) values. The array is shared, so leave it unchanged."""
    return np.cumsum(1 / countdown(n))


def normalised_spacings(y: Array) -> Array:
    """Return D_i = (n - i + 1)(Y_i - Y_(i-1)), independent exponentials under the null."""
    result = gaps(y)
    result *= countdown(y.shape[-1])
    return result


def reverse_cumsum(a: Array) -> Array:
    """Return the sums from each position to the end of its row."""
    return np.cumsum(a[..., ::-1], axis=-1)[..., ::-1]


def largest_size(a: Array) -> Array:
    """Return the largest absolute value in each row, overwriting `a`."""
    np.abs(a, out=a)
    # On short rows argmax is three times as quick as max.
    return a[np.arange(len(a)), a.argmax(axis=1)]


def midpoints(n: int) -> Array:
    """Return (i - 1/2) / n."""
    return np.arange(0.5, n) / n


def uniform_distance(u: Array) -> Array:
    """Return the Kolmogorov-Smirnov distance of each sorted row from the uniform distribution."""
    return largest_size(u - midpoints(u.shape[1])) + 0.5 / u.shape[1]


def row_blocks(n_rows: int, n: int, at_least: int = 1) -> list[slice]:
    """Split rows of n values into blocks that fit the processor's cache."""
    per_block = max(at_least, _VALUES_PER_BLOCK // n)
    return [slice(start, min(start + per_block, n_rows)) for start in range(0, n_rows, per_block)]
