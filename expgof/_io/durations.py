"""Cells as durations, or as numbers with a unit."""

import re
from itertools import filterfalse

import numpy as np

from expgof._io.numbers import is_number, parse_numbers
from expgof._utils.cells import MAX_VALUE_LENGTH, Cells
from expgof._utils.notes import Note, note
from expgof._utils.types import Array

SECONDS = {"days": 86_400.0, "hours": 3600.0, "minutes": 60.0, "seconds": 1.0}
_UNITS = {
    word: seconds
    for words, seconds in {
        "w wk wks week weeks": 604_800.0,
        "d day days": 86_400.0,
        "h hr hrs hour hours std": 3600.0,
        "m min mins minute minutes": 60.0,
        "s sec secs second seconds": 1.0,
        "ms msec millisecond milliseconds": 1e-3,
        "us \u03bcs usec microsecond microseconds": 1e-6,
        "ns nsec nanosecond nanoseconds": 1e-9,
    }.items()
    for word in words.split()
}
_DAYS = dict.fromkeys(("y", "yr", "yrs", "year", "years"), 365.25)
_DAYS |= dict.fromkeys(("mo", "mon", "month", "months"), 365.25 / 12)
_CLOCK = re.compile(
    r"(?P<sign>-(?=\d+:))?(?:(?P<days>-?\d+)(?: days?,? \+?|d ?|[-. ]))?"
    r"(?P<hours>\d+):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d(?:[.,]\d+)?)"
)
_TWO_FIELDS = re.compile(r"(\d+):([0-5]\d(?:[.,]\d+)?)")
_DAYS_ALONE = re.compile(r"\d+ days?")
_ISO = re.compile(r"P(?=.)(?:(\d+)W)?(?:(\d+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?")
_TERM = re.compile(r"([+-]?[\d.,]*\d(?:[eE][+-]?\d+)?)\s?([^\W\d_]+)\.?,?\s?")
_TWO_FIELD_SECONDS = {"%H:%M": 60.0, "%M:%S": 1.0}


def is_unit(text: str) -> bool:
    """Tell whether a word is a unit of time."""
    return text.casefold() in _UNITS


def is_duration(text: str) -> bool:
    """Tell whether a cell is a duration in any of the forms."""
    if len(text) > MAX_VALUE_LENGTH:
        return False
    terms = _terms(text)
    has_units = bool(terms) and all(word in _UNITS for _, word in terms)
    return has_units or any(form.fullmatch(text) for form in (_CLOCK, _TWO_FIELDS, _ISO))


def is_quantity(text: str) -> bool:
    """Tell whether a cell is a number, a space, and any one word."""
    number, _, word = text.rpartition(" ")
    return word.isalpha() and is_number(number)


def parse_durations(
    cells: Cells, decimal: str | None, point_is_likely: bool, time_format: str | None
) -> tuple[Array, str]:
    """Return seconds, NaN where missing, and the unit that suits them."""
    texts, form = cells.distinct(), _one_form(cells)
    if form == "terms":
        return _sum_terms(cells, decimal, point_is_likely)
    if form == "two fields" and time_format not in _TWO_FIELD_SECONDS:
        raise cells.error(
            texts[0],
            "is ambiguous. Give --time-format %H:%M for hours and minutes or --time-format %M:%S "
            "for minutes and seconds, or --times for times of day.",
        )
    try:
        found = {text: _seconds(text, form, time_format) for text in texts}
    except ValueError:
        raise cells.error(
            next(t for t in texts if t.count(".") > 1), "is not a duration; correct it."
        ) from None
    return np.array([found.get(text, np.nan) for text in cells.texts]), "seconds"


def _one_form(cells: Cells) -> str:
    """Return the form in which all the durations of a column are written."""
    texts = cells.distinct()
    if wrong := [*filterfalse(is_duration, texts)]:
        raise cells.error(
            wrong[0], "is not a duration like the others; correct it, or empty the cell."
        )
    forms = dict(zip(texts, map(_form, texts), strict=True))
    # pandas and Python leave out the days or the clock where those are 0.
    if "clock" in forms.values():
        forms |= dict.fromkeys(filter(_DAYS_ALONE.fullmatch, texts), "clock")
    form = forms[texts[0]] if texts else "clock"
    if others := [text for text in texts if forms[text] != form]:
        raise cells.error(
            others[0], f"is written in another way than {texts[0]!r}; use one form throughout."
        )
    return form


def parse_quantities(
    cells: Cells, decimal: str | None, point_is_likely: bool, notes: list[Note]
) -> Array:
    """Return numbers that all carry one unit, which need not be of time."""
    texts = cells.distinct()
    unit = texts[0].rpartition(" ")[2]
    for text in texts:
        if not is_quantity(text) or text.rpartition(" ")[2].removesuffix("s") != unit.removesuffix(
            "s"
        ):
            raise cells.error(text, f"is not a number of {unit!r} like the first; convert it.")
    notes.append(note("one unit", label=cells.label, unit=unit))
    numbers = [text.rpartition(" ")[0] or text for text in cells.texts]
    return parse_numbers(cells._replace(texts=numbers), decimal, point_is_likely)


def _terms(text: str) -> list[tuple[str, str]]:
    """Return the numbers and their units, or nothing unless the cell is made of such pairs."""
    terms, position = [], 0
    while match := _TERM.match(text, position):
        terms.append((match[1], match[2].casefold()))
        position = match.end()
    return terms if position == len(text) and all(is_number(number) for number, _ in terms) else []


def _form(text: str) -> str:
    forms = {"clock": _CLOCK, "two fields": _TWO_FIELDS, "ISO": _ISO}
    return next((name for name, form in forms.items() if form.fullmatch(text)), "terms")


def _seconds(text: str, form: str, time_format: str | None) -> float:
    text = re.sub(r",(?=\d)", ".", text)
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups()[1:])
        return (-1 if clock["sign"] else 1) * (((24 * days + hours) * 60 + minutes) * 60 + seconds)
    if fields := _TWO_FIELDS.fullmatch(text):
        return (60 * float(fields[1]) + float(fields[2])) * _TWO_FIELD_SECONDS[str(time_format)]
    if iso := _ISO.fullmatch(text):
        return sum(
            float(part or 0) * _UNITS[unit]
            for part, unit in zip(iso.groups(), "wdhms", strict=True)
        )
    return float(text.split()[0]) * _UNITS["d"]


def _sum_terms(cells: Cells, decimal: str | None, point_is_likely: bool) -> tuple[Array, str]:
    terms = [(row, *term) for row, text in enumerate(cells.texts) for term in _terms(text)]
    rows, numbers, words = zip(*terms, strict=True)
    lines = [cells.lines[row] for row in rows]
    values = parse_numbers(Cells(cells.label, numbers, lines), decimal, point_is_likely)
    factors = np.array([_UNITS[word] for word in words])
    seconds = np.bincount(rows, values * factors, len(cells.texts))
    seconds[np.bincount(rows, minlength=len(seconds)) == 0] = np.nan
    # A column in one unit stays in it.
    return seconds, next(
        (name for name, size in SECONDS.items() if (factors == size).all()), "seconds"
    )


def with_calendar_units(flag: str, text: str) -> str:
    """Return a flag's years or months as days, by their mean lengths; anything else as it is."""
    number, word = match.groups() if (match := _TERM.fullmatch(text)) else ("", "")
    if word == "M":
        raise ValueError(
            f"{flag} {text}: is that months or minutes? Write {number}mo or {number}min."
        )
    days = _DAYS.get(word.casefold())
    return f"{float(number.replace(',', '.')) * days!r}d" if days else text


def duration_of_flag(flag: str, text: str) -> tuple[float, str]:
    """Return the seconds in a flag's value, and the unit that suits them."""
    seconds, unit = parse_durations(Cells(flag, [text], [1]), None, True, None)
    return float(seconds[0]), unit
