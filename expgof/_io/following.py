"""Standard input, read as it arrives and by the same rules as a file.

Each batch of lines is read below the stream's first lines, which fix the layout.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from expgof._data.time.years import LEAP_YEAR, in_years, supply_years, year_of
from expgof._io.columns import FileColumns, read_file
from expgof._io.options import ReadOptions
from expgof._io.source import MAX_LINE, is_text_by_lines, unpacked
from expgof._utils.exceptions import NoRowsError
from expgof._utils.notes import Note
from expgof._utils.types import Array

_BLOCK, _KEPT_ROWS = 2**16, 30


def follow_input(options: ReadOptions, notes: list[Note]) -> Iterator[tuple[FileColumns, slice]]:
    """Yield what was read, with true line numbers, and which of its rows are new."""
    blocks = iter(lambda: sys.stdin.buffer.read1(_BLOCK), b"")  # type: ignore[union-attr]
    first = next(blocks, b"")
    if not is_text_by_lines(first):
        yield read_file(options, notes, unpacked(b"".join([first, *blocks]))), slice(None)
        return
    follower = _Follower(options, notes)
    for lines in _whole_lines(chain([first], blocks)):
        yield from follower.take(lines)
    yield from follower.take([], is_last=True)


def _whole_lines(blocks: Iterator[bytes]) -> Iterator[list[bytes]]:
    rest = b""
    for block in blocks:
        *lines, rest = (rest + block).split(b"\n")
        if len(rest) > MAX_LINE:
            raise ValueError("standard input has a line with no end; put one value on each line.")
        yield lines
    yield [rest] if rest else []


class _Calendar:
    """Gives the stamps of a stream their years, from one batch to the next."""

    def __init__(self, first_year: int | None) -> None:
        self._year = first_year
        #: The last stamp so far, on the calendar and on the running clock.
        self._last: tuple[Array, Array] | None = None

    def continued(self, read: FileColumns, n_old: int) -> FileColumns:
        """Return the columns with the rows from `n_old` on after those of earlier batches."""
        values = read.values.copy()
        rows = n_old + np.flatnonzero(~np.isnat(values[n_old:]))
        if len(rows):
            stamp, running = self._last or (values[rows[:1]], None)
            placed = supply_years(np.append(stamp, values[rows]), self._year)
            # Stand-in years change at a 29 February, so only the time elapsed carries over.
            values[rows] = placed[1:] if running is None else running + (placed[1:] - placed[0])
            self._last = placed[-1:], values[rows[-1:]]
            self._year = self._year and int(year_of(placed[-1:])[0])
        return read.with_values(values, has_year=self._year is not None)


class _Follower:
    def __init__(self, options: ReadOptions, notes: list[Note]) -> None:
        self._options, self._notes = replace(options, year=None, is_stream=True), notes
        self._head: list[bytes] = []
        self._first: FileColumns | None = None
        self._waiting: list[bytes] = []
        self._n_done = 0
        # A batch is read below the stream's first lines, so its years cannot come from that.
        self._calendar = _Calendar(options.year)

    def take(
        self, lines: list[bytes], is_last: bool = False
    ) -> Iterator[tuple[FileColumns, slice]]:
        """Yield the rows of some more lines, unless it takes yet more to read them."""
        waited, self._waiting = self._waiting, self._waiting + lines
        if not self._waiting and (self._first or not is_last):
            return
        try:
            read = self._read()
        except ValueError as error:
            if not is_last and self._may_be_unfinished(error):
                return
            if len(lines) < 2:
                raise self._renumbered(error) from None
            # Rows above a bad one still count.
            self._waiting = waited
            yield from self.take(lines[: len(lines) // 2])
            yield from self.take(lines[len(lines) // 2 :])
            return
        yield from self._accept(read, is_last)

    def _may_be_unfinished(self, error: ValueError) -> bool:
        is_in_quote = b"".join(self._waiting).count(b'"') % 2 == 1
        return (isinstance(error, NoRowsError) or is_in_quote) and len(self._waiting) < _BLOCK

    def _accept(self, read: FileColumns, is_last: bool) -> Iterator[tuple[FileColumns, slice]]:
        if self._first is None and len(set(read.lines)) < 2 and not is_last:
            return
        n_old = int(np.searchsorted(read.lines, len(self._head), "right"))
        self._check(read, n_old)
        lines = np.asarray(read.lines) + (self._n_done - len(self._head))
        if self._first is None:
            self._head = self._waiting[: read.lines[:_KEPT_ROWS][-1]]
            self._first = read.with_values(read.values[:_KEPT_ROWS])
            if read.values.dtype.kind != "M":  # The unit that suits the first durations stays.
                self._options = replace(self._options, unit=read.unit)
        self._n_done, self._waiting = self._n_done + len(self._waiting), []
        if not read.column.has_year:
            read = self._calendar.continued(read, n_old)
        yield read._replace(lines=lines), slice(n_old, None)

    def _read(self) -> FileColumns:
        notes = list[Note]()
        read = read_file(self._options, notes, b"\n".join([*self._head, *self._waiting, b""]))
        if self._first is None:
            self._notes[:] = [each for each in notes if each.code not in ("where", "no year")]
        return read

    def _check(self, read: FileColumns, n_old: int) -> None:
        first = self._first
        if first is None:
            return
        before, now = first.values, read.values[:n_old]
        if not read.column.has_year:
            before, now = in_years(before, LEAP_YEAR), in_years(now, LEAP_YEAR)
        if not np.array_equal(before, now, equal_nan=True):
            raise ValueError(
                f"standard input: lines from {self._n_done + 1} on change how the first ones read. "
                "State the layout, with --column, --decimal or --date-order."
            )

    def _renumbered(self, error: ValueError) -> ValueError:
        def true_line(found: re.Match[str]) -> str:
            line, n_head = int(found[1]), len(self._head)
            return f"line {line + (self._n_done - n_head) * (line > n_head)}"

        return ValueError(re.sub(r"line (\d+)", true_line, str(error)))
