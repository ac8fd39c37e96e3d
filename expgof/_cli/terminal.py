"""Writing to a terminal or a pipe, in the command's own terms."""

import os
import shutil
import sys
from typing import Any, TextIO

from expgof._cli.arguments import flag
from expgof._utils.text import WIDTH, printable

_OTHER_NAMES = {
    "estimate_rate": "`expgof rate`",
    "OmnibusTest": "`expgof FILE`",
    "counts": "--count",
    "confidence_level": "--confidence",
    "n_failures": "--failures",
    "mtbf": "--demonstrate",
    "between": "--where",
    "n_units": "--units",
}
_ANSWERS = {"true": "yes", "false": "no"}
_NARROWEST = 20


def as_flag(name: str, *value: Any) -> str:
    """Return the command's name for an argument of the library, with its value if one is given."""
    shown = [f"{each:g}" if isinstance(each, float) else str(each).lower() for each in value]
    return " ".join([_OTHER_NAMES.get(name, flag(name)), *map(_ANSWERS.get, shown, shown)])


def width() -> int:
    """Return how many characters a line may have."""
    return max(min(shutil.get_terminal_size((WIDTH, 0)).columns, WIDTH), _NARROWEST)


def write(text: str, stream: TextIO | None = None) -> bool:
    """Print at once, and tell whether anyone still reads."""
    stream = stream or sys.stdout
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        # The reader, such as head, has seen enough; keep Python's last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return False
    return True


def remark(text: str) -> None:
    """Print one line beside the output."""
    write(f"expgof: {printable(text)}", sys.stderr)
