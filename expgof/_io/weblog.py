"""Web servers' common log format, and the combined format that extends it."""

import re

from expgof._utils.cells import Rows

_NAMES = ["host", "ident", "user", "time", "request", "status", "bytes"]
_LINE = re.compile(
    r'(\S+) (\S+) (.{1,200}?) \[(\d\d/\w{3}/\d{4}:[^]]{8,30})\] "((?:[^"\\]|\\.)*)" (\S+) (\S+)'
)


def split_weblog(text: str, skip: int) -> Rows | None:
    """Return the rows under a header, or None if the text is no such log."""
    if not _LINE.match("".join(text[:100_000].split("\n")[skip : skip + 1])):
        return None
    cells, lines = [_NAMES], [skip]
    for number, line in enumerate(text.split("\n")[skip:], skip + 1):
        if match := _LINE.match(line):
            cells.append(list(match.groups()))
            lines.append(number)
        elif line.strip():
            raise ValueError(
                f"line {number} is not in the log's format like the others; correct or remove it."
            )
    return Rows(cells, lines, "\t", {}, [])
