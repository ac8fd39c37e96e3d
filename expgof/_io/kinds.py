"""What kind of value a cell or a column holds."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from expgof._data.time.clocks import is_clock
from expgof._data.time.dates import is_date
from expgof._io.durations import is_duration, is_quantity
from expgof._io.numbers import is_number
from expgof._utils.cells import MAX_VALUE_LENGTH, Formula, is_missing

#: The kinds that are understood. A "clock" may be a time of day or a duration.
VALUES = ("number", "date", "clock", "duration")
# Not a value, but meant as one: a slip of the finger, a detection limit, a spreadsheet's error.
_UNREAD = re.compile(
    r"[<>~=$€£+-]*\s*[.,]?\d[\d.,:/ -]*(?:[^\s\d_]{1,3}[\d.,:/+ -]*){0,3}|-?inf|#\S+[!?]|[-.?]+"
)


def kind_of(text: str) -> str:
    """Return one of `VALUES`, or "quantity", "unread", "missing" or "text"."""
    if type(text) is Formula:
        return "unread"
    return "text" if len(text) > MAX_VALUE_LENGTH else _kind_of(text)


def column_kind(texts: Sequence[str]) -> str:
    """Return the kind that at least half of the filled cells have, or else "text" or "unread"."""
    counts = Counter(map(kind_of, texts))
    filled = counts.total() - counts["missing"]
    if counts["duration"]:
        counts["duration"] += counts.pop("clock", 0)
    # A few values among much else are text that happens to be digits, or a column gone wrong.
    best = max((*VALUES, "quantity"), key=counts.__getitem__)
    if 2 * counts[best] >= filled > 0:
        return best
    return "unread" if 2 * counts["text"] < filled else "text"


@lru_cache(maxsize=2**14)
def _kind_of(text: str) -> str:
    if is_missing(text):
        return "missing"
    if any(map(str.isdigit, text)):
        for kind, holds in (
            ("number", is_number), ("date", is_date), ("clock", is_clock),
            ("duration", is_duration), ("quantity", is_quantity),
        ):  # fmt: skip
            if holds(text):
                return kind
    return "unread" if len(text) <= 40 and _UNREAD.fullmatch(text) else "text"
