"""Cells as flags of failure or censoring."""

import re
from collections import Counter
from typing import Any

import numpy as np

from expgof._data.flags import ANSWERS, STATES, answers, flag_word
from expgof._utils.cells import Cells
from expgof._utils.notes import Note, note
from expgof._utils.text import counted
from expgof._utils.types import Array

_CENSORING_NAME = re.compile(
    r"(?<!un)(?<!not.)(?<!non.)([cz]ens(?!us)|suspen|surviv|alive|running)", re.IGNORECASE
)
_SIDE = re.compile(r"(left|right)(?:[ _-]?cens\w*\.?)?", re.IGNORECASE)
_KIND_OF_TIME = re.compile(r"cens|status|event|interval|exact|fail", re.IGNORECASE)


def may_be_flags(name: str, texts: list[str]) -> bool:
    """Tell whether a column's name and values suggest that it marks failures or censoring."""
    words = set(map(flag_word, texts))
    # A word such as "failed" says so under any heading, beside any one other word.
    if len(words) == 2 and words & STATES.keys():
        return True
    if not (_KIND_OF_TIME.search(name) or _CENSORING_NAME.search(name)):
        return False
    return any(words <= set(known) for known in (*ANSWERS, STATES, ("1", "2"))) and bool(words)


def parse_flags(
    cells: Cells, failure: str | None, marks_censoring: bool, notes: list[Note]
) -> Array:
    """Return 1 for a failure, 0 for a censored time and NaN where missing."""
    words = {text: flag_word(text) for text in cells.distinct()}
    if failure is not None:
        if flag_word(failure) not in words.values():
            raise ValueError(f"--failure {failure} is not among the values of {cells.label}.")
        meaning = {word: float(word == flag_word(failure)) for word in words.values()}
    else:
        meaning = _usual_meanings(cells, set(words.values()), marks_censoring, notes)
    for text, word in words.items():
        if word not in meaning:
            advice = "use --event, and give" if marks_censoring else "give"
            raise cells.error(
                text,
                f"is not a flag such as 1/0 or yes/no; {advice} the value that marks a failure as "
                "--failure.",
            )
    flags = {text: meaning[word] for text, word in words.items()}
    notes.append(_describe(cells, flags))
    return np.array([flags.get(text, np.nan) for text in cells.texts])


def _usual_meanings(
    cells: Cells, words: set[str], marks_censoring: bool, notes: list[Note]
) -> dict[str, float]:
    meaning = answers(words, marks_censoring)
    used = words & meaning.keys()
    if used and not marks_censoring and _CENSORING_NAME.search(cells.label):
        _doubt_direction(cells, used, notes)
    return meaning | STATES


def apply_stated_censoring(
    values: Array, auxiliary: dict[str, Array], texts: list[Cells], loc: Any, notes: list[Note]
) -> None:
    """Open the intervals whose equal edges a column calls left- or right-censored, in place."""
    for cells in texts:
        sides = {text: _SIDE.fullmatch(text) for text in cells.distinct()}
        # Left and right by themselves may be sides of a machine.
        if not any(map(_KIND_OF_TIME.search, [cells.label, *sides])):
            continue
        for text, side in ((text, match[1].lower()) for text, match in sides.items() if match):
            rows = np.equal(np.array(cells.texts, dtype=object), text)
            if "upper" in auxiliary:
                count = _open_intervals(values, auxiliary, rows, side, loc)
                notes += (
                    [note("stated censoring", count=count, text=text, label=cells.label, side=side)]
                    if count
                    else []
                )
            elif side == "left":
                raise cells.error(text, "marks a left-censored time, which needs --upper.")


def _open_intervals(
    values: Array, auxiliary: dict[str, Array], rows: Array, side: str, loc: Any
) -> int:
    """Open the rows with equal edges on one side, and count them."""
    rows = rows & (values == auxiliary["upper"])
    if side == "left":
        values[rows] = 0.0 if loc == "estimate" else loc
        auxiliary.get("event", np.empty(len(rows)))[rows] = 1.0
    else:
        auxiliary["upper"][rows] = np.inf
    return int(rows.sum())


def _doubt_direction(cells: Cells, used: set[str], notes: list[Note]) -> None:
    advice = (
        "Use --censored instead of --event if so, or name the value for a failure with --failure"
    )
    if not used <= {"0", "1"}:
        raise ValueError(
            f"{cells.label} may say which times are censored, not which failed. {advice}."
        )
    notes.append(note("doubtful flags", label=cells.label, advice=advice))


def _describe(cells: Cells, flags: dict[str, float]) -> Note:
    counts, parts = Counter(cells.texts), []
    for value, names in ((1.0, ("failure", None)), (0.0, ("censored", "censored"))):
        texts = [text for text, flag in flags.items() if flag == value]
        shown = ", ".join(
            [repr(str(text[:20])) for text in texts[:4]] + (["..."] if texts[4:] else [])
        )
        count = counted(sum(counts[text] for text in texts), *names)
        parts.append(count + (shown and f" ({shown})"))
    return note("flags", label=cells.label, failures=parts[0], censored=parts[1])
