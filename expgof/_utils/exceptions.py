"""Warnings and errors."""

from typing import Any


class ExponentialityWarning(UserWarning):
    """A result is undefined or needs care, or a validator found non-exponential data.

    See Also
    --------
    NotExponentialError : The error of a validator.

    Examples
    --------
    To treat every such warning as an error:

    >>> import warnings
    >>> from expgof import ExponentialityWarning
    >>> warnings.simplefilter("error", ExponentialityWarning)  # doctest: +SKIP
    """


class NotExponentialError(ValueError):
    """Raised by :class:`ExponentialityValidator` for columns that do not pass.

    See Also
    --------
    ExponentialityValidator : Raises it.

    Examples
    --------
    Code that catches a ValueError catches this too:

    >>> from expgof import NotExponentialError
    >>> issubclass(NotExponentialError, ValueError)
    True
    """


class SampleSizeError(ValueError):
    """There is too little or too much to test; suites and scans list it and go on."""


class RowError(ValueError):
    """One row of the data is at fault; the command line turns its position into a line number."""

    def __init__(self, problem: str, row: int, rows: Any = None, table: str = "") -> None:
        """`rows` are all that have this fault, and `table` names any other table than the data."""
        super().__init__(problem, row)
        self.problem, self.row, self.table = problem, row, table
        self.rows = [row] if rows is None else rows

    def __str__(self) -> str:
        table = f" of {self.table}" if self.table else ""
        return f"Row {self.row}{table} (counting from 0): {self.problem}"


class NoRowsError(ValueError):
    """A table has no row to read; on a stream, some may yet come."""
