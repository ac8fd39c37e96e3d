"""One column of gaps in time order, by stratum, and the null samples that are like it."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from expgof._data.samples import Provenance
from expgof._utils.types import Array


class Block(NamedTuple):
    """Strata of one length: `gaps` has the shape (n_rows, n_strata, n_gaps)."""

    gaps: Array
    #: Whether the last gap of each is unfinished.
    is_open: bool


@dataclass(frozen=True)
class Layout:
    """The strata of a sequence. As a design, it draws gaps that fill the same spans."""

    sizes: tuple[int, ...]
    is_open: tuple[bool, ...]
    spans: tuple[float, ...]

    @property
    def n(self) -> int:
        return sum(self.sizes)

    @property
    def key(self) -> tuple[Hashable, ...]:
        return "strata", self.sizes, self.is_open, self.spans

    @cached_property
    def starts(self) -> Array:
        """Where each stratum begins."""
        return np.cumsum(self.sizes) - self.sizes

    def draw(self, rng: np.random.Generator, n_rows: int) -> Array:
        return self.fill(rng.standard_exponential((n_rows, self.n)))

    def fill(self, gaps: Array) -> Array:
        """Scale each stratum to its span, and the whole to a mean of 1."""
        totals = np.add.reduceat(gaps, self.starts, axis=1)
        return gaps * np.repeat(np.multiply(self.spans, self.n) / totals, self.sizes, axis=1)

    def blocks(self, gaps: Array) -> Iterator[Block]:
        """Yield the strata, with those that are alike together."""
        for size, is_open in sorted(set(zip(self.sizes, self.is_open, strict=True))):
            alike = (np.equal(self.sizes, size)) & (np.equal(self.is_open, is_open))
            yield Block(gaps[:, self.starts[alike, None] + np.arange(size)], is_open)


@dataclass(frozen=True)
class GapSeries:
    """Gaps from the threshold, one stratum after another."""

    gaps: Array
    sizes: Array
    is_open: Array
    #: The stratum of the log that each is.
    codes: Array
    provenance: Provenance = field(default_factory=Provenance)

    @classmethod
    def plain(cls, gaps: Array) -> "GapSeries":
        """Return whole gaps of one stratum."""
        return cls(gaps, np.array([len(gaps)]), np.zeros(1, dtype=bool), np.zeros(1, dtype=int))

    @cached_property
    def layout(self) -> Layout:
        spans = np.add.reduceat(self.gaps, np.cumsum(self.sizes) - self.sizes)
        shares = (spans / spans.sum()).round(12)
        return Layout(*(tuple(each.tolist()) for each in (self.sizes, self.is_open, shares)))

    @cached_property
    def y(self) -> Array:
        """The gaps as one row of mean 1."""
        return (self.gaps / self.gaps.mean())[None]

    def whole_gaps(self) -> "GapSeries":
        """Return the sequence without its unfinished gaps."""
        if not self.is_open.any():
            return self
        gaps = np.delete(self.gaps, np.cumsum(self.sizes)[self.is_open] - 1)
        return replace(
            self, gaps=gaps, sizes=self.sizes - self.is_open, is_open=self.is_open & False
        )

    def with_strata_of(self, least: int) -> "GapSeries":
        """Set aside the strata with fewer gaps, or with no time in them, unless all are such."""
        codes = np.repeat(np.arange(len(self.sizes)), self.sizes)
        keep = (self.sizes >= least) & (np.bincount(codes, self.gaps, len(self.sizes)) > 0)
        if keep.all():
            return self
        provenance = self.provenance.with_set_aside(
            self.sizes[~keep].sum(), "short strata", least=least
        )
        return replace(
            self,
            gaps=self.gaps[keep[codes]],
            sizes=self.sizes[keep],
            is_open=self.is_open[keep],
            codes=self.codes[keep],
            provenance=provenance,
        )


Draw = Callable[[np.random.Generator], GapSeries]
