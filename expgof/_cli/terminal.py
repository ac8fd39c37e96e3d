"""Writing to a terminal or a pipe, in the command's own terms."""

import os
import re
import shutil
import sys
from typing import TextIO

from expgof._cli.arguments import flag
from expgof._utils.text import WIDTH, printable

_ARGUMENTS = (
    "cutoff|end|entry|event|exposure|intensity|loc|null|outages|period|rate|resolution|rounding|"
    "run_length|start|stopped_at|strata|upper"
)
_OTHER_NAMES = {
    "`estimate_rate`": "`expgof rate`",
    "`counts`": "--count",
    "`confidence_level`": "--confidence",
    "`n_failures`": "--failures",
    "`mtbf`": "--demonstrate",
}
_NARROWEST = 20


def in_flags(text: str) -> str:
    """Return a message of the library with its arguments named as flags."""
    for name, instead in _OTHER_NAMES.items():
        text = text.replace(name, instead)
    text = re.sub(rf"`({_ARGUMENTS})`", lambda found: flag(found[1]), text)
    assignment = rf"(?<![\w'-])({_ARGUMENTS})=(?:'(\w+)'|(None|[-\d.e]*\d))"
    return re.sub(assignment, lambda f: f"{flag(f[1])} {(f[2] or f[3]).lower()}", text)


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
    write(f"expgof: {printable(in_flags(text))}", sys.stderr)
