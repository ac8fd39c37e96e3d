"""Formatting of numbers, labels and rows of text."""

import math
from typing import Any

WIDTH = 88


def format_pvalue(pvalue: float, is_bound: bool = False, prefix: bool = False) -> str:
    """Return a p-value to three digits, or as the bound that it is."""
    if math.isnan(pvalue):
        return "p = NaN" if prefix else "NaN"
    if is_bound:
        return f"p < {pvalue:.2g}" if prefix else f"< {pvalue:.2g}"
    return f"p = {pvalue:.3g}" if prefix else f"{pvalue:.3g}"


def counted(count: Any, noun: str, plural: str | None = None) -> str:
    """Return a count with its noun, as in "1 value" and "1,200 values"."""
    return f"{int(count):,} {noun if count == 1 else plural or noun + 's'}"


def printable(text: object) -> str:
    """Return text with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def capitalised(text: str) -> str:
    """Return text with its first letter in upper case, and the rest as it is."""
    return text[:1].upper() + text[1:]
