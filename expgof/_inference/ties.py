"""Ties that may be all that a test has detected."""

from operator import methodcaller

from expgof._data.column import Column
from expgof._data.dataset import Dataset
from expgof._data.resolution.ties import count_irregular_ties
from expgof._inference.columns import FitResult


def irregular_ties(column: Column) -> int:
    """Return how many of a column's failure times repeat others for no known reason; or 0."""
    values, failed, _, upper, *_ = column.records
    if upper is not None or not column.options.detect_grid or column.is_continuous:
        return 0
    failures = values if failed is None else values[failed]
    return count_irregular_ties(failures, column.heaps or column.grid)


def with_note_on_ties(result: FitResult, data: Dataset) -> FitResult:
    """Return a rejection of one sample, with a note if ties can account for it."""
    is_noted = any(each.code == "unexplained ties" for each in result[0].provenance.notes)
    if is_noted or not (count := irregular_ties(data.column(0))):
        return result
    return result.with_provenance(methodcaller("with_note", "irregular ties", count=count))
