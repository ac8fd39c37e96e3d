"""Counts in intervals. Given its total, a stratum's counts are multinomial by exposure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from expgof._utils.arguments import argument
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.types import Array
from expgof.process._log.events import Events


def too_few_counts() -> SampleSizeError:
    """Return the error for counts that cannot be compared."""
    return SampleSizeError(
        "There are too few events, or intervals, to compare counts. Record the times more finely; "
        f"{argument('estimate_rate')} bounds the rate without a test."
    )


@dataclass(frozen=True)
class Counts:
    """Intervals in order of stratum and time. Each stratum has two at least, and an event."""

    codes: Array
    counts: Array
    exposure: Array

    @classmethod
    def of(cls, codes: Array, counts: Array, exposure: Array) -> "Counts":
        """Return the intervals that can show a departure."""
        # Rounding leaves closed hours a trace of exposure.
        keep = (exposure > 1e-7 * exposure.mean()) | (counts > 0)
        sizes, totals = (np.bincount(codes, each) for each in (keep, counts))
        keep &= ((sizes > 1) & (totals > 0))[codes]
        if counts[keep].sum() < 2:
            raise too_few_counts()
        renumbered = np.cumsum(np.diff(codes[keep], prepend=-1) > 0) - 1
        # An event where a model allows none is all but impossible.
        return cls(renumbered, counts[keep], np.maximum(exposure[keep], 1e-12 * exposure.mean()))

    @classmethod
    def in_rows(cls, table: Events) -> "Counts":
        """Return the rows of a log that has one for each interval."""
        lower, upper = table.bounds
        return cls.of(table.codes, table.counts, upper - lower)

    @cached_property
    def starts(self) -> Array:
        """Where each stratum begins."""
        return np.flatnonzero(np.diff(self.codes, prepend=-1))

    @cached_property
    def totals(self) -> Array:
        """The events of each stratum."""
        return self.by_stratum(self.counts).astype(float)

    @cached_property
    def shares(self) -> Array:
        """Each interval's share of its stratum's exposure."""
        return self.exposure / self.by_stratum(self.exposure)[self.codes]

    @cached_property
    def expected(self) -> Array:
        """The counts that a constant rate gives on average."""
        return self.shares * self.totals[self.codes]

    @cached_property
    def places(self) -> Array:
        """The share of its stratum's exposure up to the middle of each interval."""
        return np.cumsum(self.shares) - self.codes - self.shares / 2

    @property
    def freedom(self) -> int:
        """The degrees of freedom of Pearson's statistic."""
        return len(self.counts) - len(self.starts)

    def by_stratum(self, values: Array) -> Array:
        """Return sums over each stratum's intervals."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def dispersion(self, counts: Array) -> Array:
        """Return Pearson's D of rows of counts."""
        return ((counts - self.expected) ** 2 / self.expected).sum(axis=-1)

    def draw(self, rng: np.random.Generator, n_rows: int) -> Array:
        """Return rows of counts under a constant rate."""
        size, totals = len(self.counts), self.totals.astype(np.int64)
        if totals.sum() > 2 * size:
            parts = zip(totals, np.split(self.shares, self.starts[1:]), strict=True)
            return np.hstack([rng.multinomial(n, p / p.sum(), n_rows) for n, p in parts])
        codes = np.repeat(np.arange(len(totals)), totals)
        places = codes + rng.random((n_rows, len(codes)))
        cells = np.cumsum(self.shares)[:-1].searchsorted(places) + size * np.arange(n_rows)[:, None]
        return np.bincount(cells.ravel(), minlength=size * n_rows).reshape(n_rows, size)
