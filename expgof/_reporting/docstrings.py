"""Completes a test's docstring with what all of them share, so that the source says it once."""

import inspect
import re
import textwrap
from typing import Any

from expgof._reporting.bibliography import SOURCES

# What to look for in a formula, and its definition.
_SYMBOLS = {
    r"Y_|U_i|D_|\\psi|C\(t\)": r":math:`Y_1 \le \dots \le Y_n` are the n values over their mean",
    "U_i": ":math:`U_i = 1 - e^{-Y_i}`",
    r"\bm_i": ":math:`m_i = (i - 1/2)/n`",
    "q_i": r":math:`q_i = -\log(1 - i/(n+1))`",
    "D_": ":math:`D_i = (n-i+1)(Y_i - Y_{i-1})` are the normalised spacings, with :math:`Y_0 = 0`",
    r"\\psi": r":math:`\psi(t)` is the mean of :math:`e^{-tY_i}`",
    r"C\(t\)": r"C(t) and S(t) are the means of :math:`\cos tY_i` and :math:`\sin tY_i`",
    r"\bu_i": (
        r":math:`u_1 \le \dots \le u_m` are the times of the events as shares of the window, "
        "without an event that opens or closes it"
    ),
    "x_i": ":math:`x_i` are the whole gaps in time order",
}
_TAILS = {"two-sided": "Large and small", "less": "Small", "greater": "Large"}
_INHERITED = """Other Parameters
----------------
null : str or NullStrategy, default="auto"
    Where the p-value comes from.
alternative : {"two-sided", "less", "greater"}, default=None
    The tail of the statistic that rejects; None is the test's own.
nan_policy, loc, rate, resolution, rounding, cutoff : optional
    Missing values, a threshold, a known rate, rounding, and right truncation. See
    :class:`expgof.ExponentialityTest`, which also lists the fitted attributes."""
_ORDER = (
    "Parameters", "Attributes", "Returns", "Other Parameters", "Raises", "See Also", "Notes",
    "References", "Examples",
)  # fmt: skip
_EXACT = "The p-value comes from the exact distribution of T at the sample's size."
_TABULATED = (
    "The p-value comes from a table of quantiles that were simulated over a range of sample sizes."
)
_AT_OTHER_PARAMETERS = " At other parameters than the defaults, it is simulated."


def complete_docstring(cls: Any) -> None:
    """Add a test's symbols, inherited parameters, source of p-values, and references."""
    if not cls.__doc__:  # Python was told to drop docstrings.
        return
    head, sections = _parts(cls.__doc__)
    rejection = f"{_TAILS[cls.default_alternative]} values of T reject."
    if symbols := [text for pattern, text in _SYMBOLS.items() if re.search(pattern, head)]:
        rejection = f"Here {'; '.join(symbols)}. {rejection}"
    sections["Other Parameters"] = _INHERITED
    if source := _source_of_pvalues(cls, "Parameters" in sections):
        sections["Notes"] += f"\n\n{_fill(source)}"
    _join(cls, f"{head}\n\n{_fill(rejection)}", sections)


def add_references(documented: Any) -> None:
    """Add the full reference of each source that a docstring cites by author and year."""
    if documented.__doc__:
        _join(documented, *_parts(documented.__doc__))


def _parts(docstring: str) -> tuple[str, dict[str, str]]:
    head, *sections = re.split(r"\n\n(?=[A-Z][\w ]+\n-+\n)", inspect.cleandoc(docstring))
    return head, {section.partition("\n")[0]: section for section in sections}


def _join(documented: Any, head: str, sections: dict[str, str]) -> None:
    words = " ".join(f"{head} {sections.get('Notes', '')}".split())
    if cited := [_fill(f"{key}. {text}") for key, text in SOURCES.items() if key in words]:
        sections["References"] = "References\n----------\n" + "\n\n".join(cited)
    ordered = sorted(sections, key=_ORDER.index)
    documented.__doc__ = "\n\n".join([head, *map(sections.__getitem__, ordered)]) + "\n"


def _source_of_pvalues(cls: Any, has_parameters: bool) -> str:
    # The base class's method, which knows no exact distribution, is the last of that name.
    if sum("exact_law" in vars(base) for base in cls.__mro__) > 1:
        return _EXACT
    if cls.traits.table is None:
        return ""
    return _TABULATED + _AT_OTHER_PARAMETERS if has_parameters else _TABULATED


def _fill(text: str) -> str:
    return textwrap.fill(text, 88, break_on_hyphens=False)
