"""The entry point and its exit status. Nothing heavy is imported until there is work to do."""

import importlib
import io
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from expgof._cli.arguments import parse
from expgof._cli.terminal import as_flag, remark
from expgof._utils.arguments import naming_arguments
from expgof._utils.notes import Note

BAD_INPUT = 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = parse(sys.argv[1:] if argv is None else argv)
        with naming_arguments(as_flag), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            fails = _run(args)
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            remark(message)
        return int(bool(args.check and fails))
    except (ValueError, TypeError, OSError, ImportError) as error:
        remark(f"error: {error}")
        return BAD_INPUT
    except Exception as error:  # Python's own status, 1, would read as a rejection.
        problem = "there is not enough memory" if isinstance(error, MemoryError) else repr(error)
        remark(f"error: {problem}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130


def _run(args: Namespace) -> bool:
    from expgof._cli.runner import finish

    notes: list[Note] = []
    outcome = importlib.import_module(f"expgof._cli.{args.command or 'lifetimes'}").run(args, notes)
    if outcome is not None:
        finish(outcome, notes, args)
    return outcome is not None and outcome.fails
