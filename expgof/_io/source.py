"""The bytes of a file, unpacked and within stated limits."""

import bz2
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

MAX_BYTES = 2**30
MAX_LINE = 2**26
_BLOCK = 2**22
_PACKED: dict[bytes, Callable[[], Any]] = {
    rb"\x1f\x8b": lambda: zlib.decompressobj(31),
    rb"BZh[1-9](1AY|\x17rE)": bz2.BZ2Decompressor,
    rb"\xfd7zXZ": lzma.LZMADecompressor,
}
_PACKED_BLOCK = 2**16


def read_bytes(path: str) -> bytes:
    """Return the content of a file, or of standard input for "-"."""
    try:
        if path == "-":
            raw = _read_within_limit(sys.stdin.buffer)
        else:
            with open(path, "rb") as file:
                raw = _read_within_limit(file)
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}.") from None
    return unpacked(raw)


def is_text_by_lines(start: bytes) -> bool:
    """Tell whether content that begins so can be cut at its line ends."""
    return not (b"\0" in start or any(re.match(magic, start) for magic in (*_PACKED, b"PK\x03")))


def unpacked(raw: bytes) -> bytes:
    """Return the content of a packed file, and any other as it is."""
    unpacker = next((each for magic, each in _PACKED.items() if re.match(magic, raw)), None)
    if unpacker is None:
        return raw
    # Measured first, so that a file past the limit takes no memory.
    _measure(_unpack(raw, unpacker))
    return b"".join(_unpack(raw, unpacker))


def _unpack(raw: bytes, unpacker: Callable[[], Any]) -> Iterator[bytes]:
    """Yield the content of every part. Python's own readers stop in silence at a bad one."""
    position = part = 0
    while found := re.compile(rb"[^\0]").search(raw, position):
        position, part, stream = found.start(), part + 1, unpacker()
        try:
            while not stream.eof:
                data = getattr(stream, "unconsumed_tail", b"")
                if not data and getattr(stream, "needs_input", True):
                    data = raw[position : position + _PACKED_BLOCK]
                    position += len(data)
                block = stream.decompress(data, _BLOCK)
                if not (block or data or stream.eof) and position == len(raw):
                    raise EOFError("it ends too soon")
                yield block
        except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
            raise ValueError(
                f"the packed file is damaged in its part {part} ({error}); get it again."
            ) from None
        position -= len(stream.unused_data)


def check_size(size: int) -> None:
    """Refuse content past the limit."""
    if size > MAX_BYTES:
        raise ValueError(
            f"the file holds more than the limit of {MAX_BYTES >> 20:,} MB once unpacked; keep "
            "only the columns to test."
        )


def check_line_length(text: str) -> None:
    """Refuse a line past the limit, without looking at every line."""
    start = 0
    while len(text) - start > MAX_LINE:
        if (start := text.rfind("\n", start, start + MAX_LINE) + 1) == 0:
            raise _long_line()


def _read_within_limit(file: IO[bytes]) -> bytes:
    content = io.BytesIO()
    while block := file.read(_BLOCK):
        content.write(block)
        check_size(content.tell())
    return content.getvalue()


def _measure(blocks: Iterator[bytes]) -> None:
    size = unbroken = 0
    for block in blocks:
        check_size(size := size + len(block))
        unbroken = 0 if b"\n" in block or b"\r" in block else unbroken + len(block)
        if unbroken > MAX_LINE:
            raise _long_line()


def _long_line() -> ValueError:
    return ValueError(
        f"a line is longer than the limit of {MAX_LINE >> 20} MB; put one value on each line."
    )
