"""What preparation hands on: scaled order statistics, their design, and how they were made."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from expgof._compat.records import stored_as
from expgof._distributions.lifetimes import Observations
from expgof._distributions.rate import RateLikelihood
from expgof._utils.notes import Note, note
from expgof._utils.types import Array


class Design(Protocol):
    """A way of recording data, under which the null distribution depends on more than n."""

    @property
    def n(self) -> int:
        """The size of a sample."""

    @property
    def key(self) -> tuple[Hashable, ...]:
        """All that the null distribution depends on; its first item names the argument at cause."""

    def draw(self, rng: np.random.Generator, n_rows: int) -> Array:
        """Return null samples in rows, recorded and prepared as the real one was."""


class Tolerance(NamedTuple):
    """How much rounding the user of a sample can bear."""

    #: Maps n to the largest step, in means, that may be ignored.
    harmless_step: Callable[[int], float]
    #: Tells whether a sample with ties or zeros can be used as it is.
    bears_ties: Callable[[Array], bool]


#: For estimates and plots, which are better off with any grid undone.
STRICT = Tolerance(lambda n: 1e-3 / n, lambda y: True)


@stored_as("provenance")
@dataclass(frozen=True)
class Provenance:
    """What was done to a column, and to how many values."""

    loc: float = 0.0
    resolution: float = 0.0
    n_missing: int = 0
    n_censored: int = 0
    n_late: int = 0
    n_set_aside: int = 0
    n_off_grid: int = 0
    #: What was dropped or assumed.
    notes: tuple[Note, ...] = ()
    #: How the p-value was reached.
    methods: tuple[Note, ...] = ()
    #: Reasons to doubt the result.
    warnings: tuple[Note, ...] = ()
    #: P-values of what the scaled order statistics cannot show, by a description of the departure.
    side_checks: dict[str, float] = field(default_factory=dict)
    #: Whether time went on being observed after the last failure.
    open_ended: bool = False
    #: Why there is nothing to test, if so.
    why_undefined: Note | None = None
    #: The likelihood of the rate, where the count and the total time do not give it.
    likelihood: RateLikelihood | None = None
    stratum_rates: dict[Any, float] | None = None
    equal_rates_pvalue: float = np.nan
    #: Against units whose counts vary less than Poisson's.
    even_counts_pvalue: float = np.nan
    #: Whether the smaller of those two p-values is only a bound.
    strata_pvalue_is_bound: bool = False
    #: For a log: its events and observed time, and the facts of how they depart, by kind.
    n_events: int = 0
    exposure: float = 0.0
    findings: dict[str, Any] | None = None

    @property
    def is_complete(self) -> bool:
        """Whether every unit was observed from the threshold to its failure."""
        return not (self.n_censored or self.n_late)

    def _with(self, **changes: Any) -> "Provenance":
        # Several times quicker than dataclasses.replace, and called often for each column.
        copy = object.__new__(Provenance)
        copy.__dict__.update(self.__dict__, **changes)
        return copy

    def with_note(self, code: str, **fields: Any) -> "Provenance":
        """Return a copy with one more note."""
        return self._with(notes=(*self.notes, Note(code, fields)))

    def with_counts(self, counts: dict[str, Any], **fields: Any) -> "Provenance":
        """Return a copy with a note, by its code, for each count that is not 0."""
        new = (note(code, count=int(count), **fields) for code, count in counts.items() if count)
        return self._with(notes=(*self.notes, *new))

    def joined(self, other: "Provenance") -> "Provenance":
        """Return a copy with the notes and the warnings of another after its own."""
        return self._with(notes=self.notes + other.notes, warnings=self.warnings + other.warnings)

    def as_common(self, *codes: str) -> "Provenance":
        """Return a copy whose notes, or some of them, say that they are not of one group alone."""

        def marked(each: Note) -> Note:
            is_meant = each.code in codes or not codes
            return Note(each.code, each.fields | {"is_common": True}) if is_meant else each

        notes, warnings = (tuple(map(marked, kind)) for kind in (self.notes, self.warnings))
        return self._with(notes=notes, warnings=warnings)

    def with_method(self, code: str, **fields: Any) -> "Provenance":
        """Return a copy with one more note on the method."""
        return self._with(methods=(*self.methods, Note(code, fields)))

    def with_warning(self, code: str, **fields: Any) -> "Provenance":
        """Return a copy with one more warning."""
        return self._with(warnings=(*self.warnings, Note(code, fields)))

    def with_findings(self, findings: dict[str, Any]) -> "Provenance":
        """Return a copy with more facts on how the data depart."""
        return self._with(findings=(self.findings or {}) | findings)

    def with_side_check(self, departure: str, pvalue: float) -> "Provenance":
        """Return a copy with one more side check."""
        return self._with(side_checks=self.side_checks | {departure: float(pvalue)})

    def with_set_aside(self, count: Any, reason: str, /, **fields: Any) -> "Provenance":
        """Return a copy that counts values that are not tested, with the code of the reason."""
        if not count:
            return self
        notes = *self.notes, note("set aside", count=int(count), reason=Note(reason, fields))
        return self._with(notes=notes, n_set_aside=self.n_set_aside + int(count))


class Placement(Protocol):
    """Values that are known only by their cells, under one convention of rounding."""

    @property
    def y(self) -> Array:
        """The scaled order statistics, with each cell's values at fitted quantiles."""

    @property
    def recording(self) -> Design | None:
        """The design that records data alike and places them at quantiles, if there is one."""

    def dither(self, batch: int, n_draws: int) -> Array:
        """Return scaled order statistics of values drawn in their cells; `batch` seeds them."""


class Sample(NamedTuple):
    """Ordinary samples of one size and one provenance, in rows."""

    y: Array
    #: The estimated rate of each row.
    rate: Array
    provenance: Provenance
    #: None is the plain design, whose null distribution depends on n alone.
    design: Design | None = None
    #: For values in cells: one placement for each convention that the data allow.
    placements: tuple[Placement, ...] = ()
    #: The intervals that `upper` gave. With no placement, they are all there is to test.
    intervals: Observations | None = None

    def undefined(self, reason: Note) -> "Sample":
        """Return the sample, marked with the reason why it cannot be tested."""
        return self._replace(provenance=replace(self.provenance, why_undefined=reason))


def nothing_to_test(n: int, provenance: Provenance, reason: Note) -> Sample:
    """Return a sample that only says why n values cannot be tested."""
    return Sample(np.broadcast_to(np.nan, (1, n)), np.full(1, np.nan), provenance).undefined(reason)
