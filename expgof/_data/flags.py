"""Flags of failure, as numbers or in the words that tables have for them."""

import re
from typing import Any

import numpy as np

from expgof._data.inputs import read_columns, read_event
from expgof._data.labels import factorised
from expgof._data.time.moments import Zoned
from expgof._utils.types import Array

#: Words that answer the column's name, as pairs of yes and no.
ANSWERS = (
    ("1", "0"), ("true", "false"), ("yes", "no"), ("y", "n"), ("t", "f"), ("wahr", "falsch"),
    ("ja", "nein"), ("vrai", "faux"), ("oui", "non"),
)  # fmt: skip
#: Words that speak for themselves.
STATES = dict.fromkeys(("failed", "failure", "event", "dead", "died"), 1.0) | dict.fromkeys(
    ("censored", "alive", "running", "suspended", "suspension", "survived"), 0.0
)


def flag_word(text: str) -> str:
    """Return a flag without its case, and without the decimals of a whole number."""
    return re.sub(r"(?<=\d)[.,]0*$", "", text.strip().casefold()[:100])


def answers(words: set[str], marks_censoring: bool = False) -> dict[str, float]:
    """Return 1 for each answer that marks a failure and 0 for the others, given those in use."""
    meaning = {w: float((w == pair[0]) != marks_censoring) for pair in ANSWERS for w in pair}
    if "t" not in words:  # By itself, F may as well stand for failure.
        del meaning["f"]
    return meaning


def flags_of(column: Any, n_rows: int) -> Array:
    """Return 1, 0 or NaN for each row of booleans, numbers or the usual words."""
    if not n_rows:
        return np.empty(0)
    codes, values = factorised(column, "event", n_rows)
    words = [flag_word(each) for each in values if isinstance(each, str)]
    known = answers(set(words)) | STATES
    if len(words) == len(values) and known.keys() >= set(words):
        return np.array([*map(known.get, words), np.nan])[codes]
    return read_event(column, read_columns(np.zeros(n_rows)))[0]


def holds_answers(column: Any) -> bool:
    """Tell a column of booleans, or of words such as yes and no."""
    if not isinstance(column, Zoned) and (values := factorised(column, "flags").values):
        return {flag_word(str(each)) for each in values} <= answers({"t"}).keys() - {"0", "1"}
    return False
