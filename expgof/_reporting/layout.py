"""A table's cells as lines of text."""

import textwrap
from collections.abc import Sequence

Grid = Sequence[Sequence[str]]
_GAP = "  "


def aligned(grid: Grid, are_text: Sequence[bool]) -> list[str]:
    """Return a line for each row, with text to the left and numbers to the right."""
    formats = [
        f"{'<' if is_text else '>'}{size}"
        for is_text, size in zip(are_text, _sizes(grid), strict=True)
    ]
    return [_GAP.join(map(format, row, formats)).rstrip() for row in grid]


def fitted(grid: Grid, are_text: Sequence[bool], width: int) -> list[str]:
    """Return the same within a width: headings take two lines, and then columns go on below."""
    if max(map(len, lines := aligned(grid, are_text))) <= width:
        return lines
    grid = [*zip(*map(_in_two_lines, zip(*grid, strict=True)), strict=True), *grid[1:]]
    sizes, blocks = _sizes(grid), [[0]]
    for k in range(1, len(sizes)):
        used = sum(sizes[j] + len(_GAP) for j in blocks[-1])
        if used + sizes[k] > width and len(blocks[-1]) > 1:
            blocks.append([0])
        blocks[-1].append(k)
    parts = (
        aligned([[row[k] for k in own] for row in grid], [are_text[k] for k in own])
        for own in blocks
    )
    return [line for part in parts for line in ("", *filter(None, part))][1:]


def as_paragraphs(grid: Grid, width: int) -> list[str]:
    """Return a paragraph for each row, in which each cell follows its heading."""
    rows = ("; ".join(f"{k} {v}" for k, v in zip(grid[0], r, strict=True) if v) for r in grid[1:])
    return [textwrap.fill(row, width, subsequent_indent=_GAP) for row in rows]


def _sizes(grid: Grid) -> list[int]:
    return [max(map(len, column)) for column in zip(*grid, strict=True)]


def _in_two_lines(column: Sequence[str]) -> tuple[str, str]:
    """Return a column's heading in the two lines that make it narrowest; the first may be empty."""
    words, least = column[0].split(" "), max(map(len, column[1:]), default=0)
    splits = ((" ".join(words[:k]), " ".join(words[k:])) for k in range(len(words)))
    return min(splits, key=lambda lines: max(least, *map(len, lines)))
