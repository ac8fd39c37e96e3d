"""Columns that are parted by spaces, with dates, durations and aligned text kept whole."""

import csv
import re
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import accumulate, pairwise

from expgof._io.kinds import kind_of

# The longest stamp, such as "Mon Jan 1 5:18:37 PM CET 2024", has this many words.
_MAX_WORDS = 7
_MAX_TOKENS = 200
_WHOLE = ("date", "clock", "duration")
_Split = Callable[[str], list[str]]
_DIGITS = str.maketrans("0123456789", "1111111111")


def words(line: str) -> list[str]:
    """Split at every space outside quotes."""
    if '"' not in line:
        return line.split()
    return next(
        csv.reader([line.strip().replace("\t", " ")], delimiter=" ", skipinitialspace=True), []
    )


def values(line: str, day_may_lead: bool = True) -> list[str]:
    """Split at spaces, but not inside a date, a time or a duration.

    In "2 Oct 17 07:31", the 2 may be the day, or a column before a stamp with no year.
    """
    parts = words(line)
    if len(parts) > _MAX_TOKENS or not re.search(r"[^\d\s.,+-]", line):
        return parts
    sizes = _sizes(tuple(part.translate(_DIGITS) for part in parts), day_may_lead)
    return [" ".join(parts[start:stop]) for start, stop in pairwise([0, *accumulate(sizes)])]


def split_on_spaces(lines: list[str], body: list[str], header: str | None) -> list[list[str]]:
    """Split all lines in a way that gives the sample `body` one width, the header's first."""
    if even := _even_splits(body, header):
        way, width = even[0]
        own = _header_of_width(header, way, width)
        return [own if own and line is header else way(line) for line in lines]
    if edges := _aligned_edges(body if header is None else [header, *body]):
        return list(map(partial(_cut, edges=edges), lines))
    is_log = all(kind_of(values(line)[0]) in ("date", "clock") for line in body)
    return list(map(_stamp_and_message if is_log else values, lines))


def _even_splits(body: list[str], header: str | None) -> list[tuple[_Split, int]]:
    """Return the ways that give all lines one width, with that width; the likeliest first."""
    named = {len(words(header)), len(_at_wide_gaps(header))} - {1} if header else set()
    headed, unheaded = [], []
    # With a heading for each word, a date and its time are columns of their own.
    ways: list[Callable[[str], list[str]]] = [
        values,
        _at_wide_gaps,
        partial(values, day_may_lead=False),
        words,
    ]
    for way in ways:
        if len(widths := set(map(len, map(way, body)))) != 1:
            continue
        if (width := widths.pop()) in named:
            headed.append((way, width))
        elif way is values or (way is _at_wide_gaps and width > 1):
            unheaded.append((way, width))
    return headed + unheaded


def _header_of_width(header: str | None, way: _Split, width: int) -> list[str] | None:
    names = [split(header) for split in (way, _at_wide_gaps, words)] if header else []
    return next((cells for cells in names if len(cells) == width), None)


def _stamp_and_message(line: str) -> list[str]:
    parts = values(line)
    return [parts[0], " ".join(parts[1:])] if parts else []


@lru_cache(maxsize=4096)
def _sizes(shapes: tuple[str, ...], day_may_lead: bool) -> tuple[int, ...]:
    """Return the words in each value, joining the longest first. Like lines share the answer."""
    for size in range(min(len(shapes), _MAX_WORDS), 1, -1):
        for start in range(len(shapes) - size, -1, -1):
            if _is_one_value(" ".join(shapes[start : start + size]), day_may_lead):
                return (
                    *_sizes(shapes[:start], day_may_lead),
                    size,
                    *_sizes(shapes[start + size :], day_may_lead),
                )
    return (1,) * len(shapes)


def _is_one_value(shape: str, day_may_lead: bool) -> bool:
    # A number before a clock, or a short one after a stamp, is a column, not a day or a year.
    if re.fullmatch(r"1+ 1+:\S+|[A-Za-z]{3} 1+ 1+:\S+ 1{1,3}", shape):
        return False
    return (day_may_lead or not re.match(r"1+ [A-Za-z]", shape)) and kind_of(shape) in _WHOLE


def _at_wide_gaps(line: str) -> list[str]:
    return re.split(r"\s{2,}|\t", line.strip())


def _aligned_edges(lines: list[str]) -> list[int]:
    """Return positions that are blank in every line, one in each gutter of two or more."""
    width = max(map(len, lines))
    if width > 2000:
        return []
    used = [any(line[k : k + 1].strip() for line in lines) for k in range(width)]
    pattern = "".join(" x"[flag] for flag in used)
    return [match.start() + 1 for match in re.finditer("(?<=x)  +(?=x)", pattern)]


def _cut(line: str, edges: list[int]) -> list[str]:
    # A cell that runs across a gutter would be cut in two.
    if any(
        line[edge - 1 : edge + 1].strip() == line[edge - 1 : edge + 1] != ""
        for edge in edges
        if edge < len(line)
    ):
        return [line]
    return [line[start:stop] for start, stop in pairwise([0, *edges, None])]
