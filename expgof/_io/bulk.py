"""The quick way through a long file. It converts digits, and leaves every rule to the reader.

A line's shape is what is left of it without its digits. The reader gets the first lines, the
last, and one of each shape. If it reads those as a plain parser does, that parser takes the rest.
"""

import io
import re
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from expgof._data.time.dates import Stamps
from expgof._data.time.zones import observed_zone
from expgof._io.delimiter import HEAD_LINES
from expgof._utils.types import Array

_BLOCK, _LAST_LINES, _MOST_SHAPES = 2**21, 10, 5000
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?(Z|[+-]\d\d:\d\d)?)?")


class Excerpt(NamedTuple):
    """The lines that stand for a long text."""

    head: str
    examples: list[str]


def excerpt_of(text: str) -> Excerpt:
    """Return the excerpt, or raise ValueError if the text is too short or too varied for one."""
    start = 0
    for _ in range(HEAD_LINES):
        start = text.index("\n", start) + 1
    examples: dict[bytes, bytes] = {}
    for block in _blocks(text, start):
        shapes = block.translate(None, b"0123456789").split(b"\n")
        if not examples.keys() >= set(shapes):
            examples |= dict(zip(shapes, block.split(b"\n"), strict=True))
        if len(examples) > _MOST_SHAPES:
            raise ValueError
    last = text[max(start, len(text) - _BLOCK) :].rstrip("\n").rsplit("\n", _LAST_LINES)[1:]
    if not last or any(shape.count(b'"') % 2 for shape in examples):
        raise ValueError
    return Excerpt(text[:start], [*map(bytes.decode, examples.values()), *last])


def convert(text: str, start: int, delimiter: str, index: int, example: str) -> Stamps:
    """Return a column of numbers, or of ISO stamps like the example; or raise ValueError."""
    stamp, parts = _ISO.fullmatch(example), []
    for block in _blocks(text, start):
        column = _column(block, delimiter, index, f"S{len(example) + 1}" if stamp else "f8")
        if len(column) != block.count(b"\n") + 1 or not (stamp or np.isfinite(column).all()):
            raise ValueError
        parts.append(_moments(column, stamp) if stamp else column)
    if not stamp:
        return Stamps(np.concatenate(parts))
    ticks, offsets = np.concatenate(parts, axis=1)
    return Stamps(
        ticks.view("M8[us]"), observed_zone(ticks // 10**6, offsets) if stamp[4] else None
    )


def _blocks(text: str, start: int) -> Iterator[bytes]:
    end = len(text)
    while end > start and text[end - 1] == "\n":
        end -= 1
    while start < end:
        # Shapes are matched with their lines where one is new, which is mostly near the start.
        stop = text.find("\n", start + min(start, _BLOCK), end)
        stop = end if stop < 0 else stop
        yield text[start:stop].encode()
        start = stop + 1


@cache
def _arrow_csv() -> Any:
    """Return pyarrow's reader, or None if pyarrow is absent or was built for another NumPy."""
    try:
        from pyarrow import csv
    except ImportError:
        return None
    return csv


def _column(block: bytes, delimiter: str, index: int, kind: str) -> Array:
    if kind == "f8" and delimiter != " " and len(block) > _BLOCK // 8 and (csv := _arrow_csv()):
        name = f"f{index}"
        table = csv.read_csv(
            io.BytesIO(block),
            csv.ReadOptions(autogenerate_column_names=True, use_threads=False, block_size=2**30),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(include_columns=[name], column_types={name: "float64"}),
        )
        return table[name].to_numpy()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of empty lines, which the count of rows shows.
        return np.loadtxt(
            io.BytesIO(block),
            dtype=kind,
            delimiter=None if delimiter == " " else delimiter,
            usecols=index,
            comments=None,
            quotechar='"',
            encoding="latin-1",
            ndmin=1,
        )


def _moments(texts: Array, example: re.Match[str]) -> Array:
    """Return microseconds in UTC, and under them the offsets. Casting bytes to dates can crash."""
    characters = np.ascontiguousarray(texts).view(np.uint8).reshape(len(texts), -1)
    model = np.frombuffer(example[0].encode() + b"\0", np.uint8)
    if not np.where(model - 48 < 10, characters - 48 < 10, characters == model).all():
        raise ValueError
    end = example.start(4) if example[4] else example.end()

    def field(start: int, stop: int, limit: int = end) -> Array:
        digits = characters[:, start : min(stop, limit)].astype(np.int64) - 48
        return digits @ 10 ** np.arange(stop - start - 1, -1, -1)[: digits.shape[1]]

    year, month, day, hour, minute, second = (
        field(stop - 2 - 2 * (stop == 4), stop) for stop in (4, 7, 10, 13, 16, 19)
    )
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    is_possible = (days.astype("M8[M]") == months) & (month >= 1) & (month <= 12) & (year > 0)
    if not (is_possible & (hour < 24) & (minute < 60) & (second < 60)).all():
        raise ValueError
    offsets = np.zeros(len(texts), dtype=np.int64)
    if example[4] not in (None, "Z"):
        hours, minutes = (field(end + k, end + k + 2, example.end()) for k in (1, 4))
        offsets += int(example[4][0] + "60") * (60 * hours + minutes)
    seconds = ((24 * days.astype(np.int64) + hour) * 60 + minute) * 60 + second - offsets
    return np.array([seconds * 10**6 + field(20, 26), offsets])
