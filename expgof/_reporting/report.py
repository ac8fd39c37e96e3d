"""What a result says, in the order that people read it; as text and as HTML."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sklearn import get_config
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_html_repr

from expgof._utils.text import WIDTH, printable

Row = tuple[str, str]
_LABEL_WIDTH = 21
# The classes keep notebooks from reading dollar signs as mathematics. Colours are the page's own.
_BOX = (
    '<div class="tex2jax_ignore mathjax_ignore" style="border-left:4px solid #888;'
    'padding:0 0.8em;margin:0.5em 0;max-width:46em;overflow-wrap:anywhere">{}</div>'
)


@dataclass
class Report:
    """The verdict; the number that was asked for and what to do next; then all else."""

    verdict: str
    lines: list[str] = field(default_factory=list)
    #: What was dropped or assumed.
    notes: list[str] = field(default_factory=list)
    #: The method, shown on request.
    details: list[Row] = field(default_factory=list)
    #: A `ResultTable`, if there is one.
    table: Any = None

    def text(self, details: bool = False, width: int = WIDTH) -> str:
        """Return lines that fit the page and cannot steer a terminal."""
        words = [_fill(each, width) for each in filter(None, (self.verdict, *self._paragraphs))]
        parts = ["\n".join(words), "\n".join(_labelled(self.details, width)) if details else ""]
        # A table with no verdict above it has its own.
        table = "" if self.table is None else self.table.to_text(width)
        return "\n\n".join(filter(None, [*parts, table] if self.verdict else [table, *parts]))

    def html(self) -> str:
        """Return the same for a notebook, with the details folded."""
        paragraphs = [f"<b>{escaped(self.verdict)}</b>", *map(escaped, self._paragraphs)]
        body = "".join(f'<p style="margin:0.3em 0">{each}</p>' for each in paragraphs)
        if self.details:
            body += f"<details><summary>Details</summary>{definitions(self.details)}</details>"
        box = _BOX.format(body) if self.verdict else ""
        return box + ("" if self.table is None else self.table._repr_html_())

    @property
    def _paragraphs(self) -> list[str]:
        notes = sorted(filter(None, self.notes), key=lambda note: not note.startswith("Warning"))
        return list(dict.fromkeys(filter(None, (*self.lines, *notes))))


class SummaryMixin:
    """Mixin for results that have a `Report`. It goes before scikit-learn's base class."""

    def summary(self, details: bool = False) -> str:
        """Return the result in plain words; with `details`, the method and its numbers too.

        Parameters
        ----------
        details : bool, default=False
            Whether to add the statistic, the null distribution and the method.

        Returns
        -------
        str
            A few sentences for people. Programs should read the attributes.
        """
        return self.__expgof_report__().text(details)

    def __expgof_report__(self) -> Report:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        has_diagram = hasattr(self, "get_params") and get_config()["display"] == "diagram"
        diagram = estimator_html_repr(self) if has_diagram else ""
        try:
            return self.__expgof_report__().html() + diagram
        except NotFittedError:
            return diagram or f"<pre>{html.escape(repr(self))}</pre>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}


def report_of(result: SummaryMixin) -> Report:
    """Return what a result says."""
    return result.__expgof_report__()


def _labelled(rows: Sequence[Row], width: int) -> list[str]:
    if width < 3 * _LABEL_WIDTH:
        return [_fill(f"{label}: {text}", width, "", "  ") for label, text in rows]
    indent = " " * _LABEL_WIDTH
    return [_fill(text, width, f"  {label} ".ljust(_LABEL_WIDTH), indent) for label, text in rows]


def _fill(text: str, width: int, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        printable(text),
        width,
        initial_indent=printable(first),
        subsequent_indent=later,
        break_on_hyphens=False,
    )


def definitions(rows: Sequence[Row]) -> str:
    """Return labelled rows as HTML."""
    items = "".join(f"<dt>{escaped(label)}</dt><dd>{escaped(text)}</dd>" for label, text in rows)
    return f"<dl>{items}</dl>"


def escaped(text: str) -> str:
    """Return text that HTML shows as it is."""
    return html.escape(printable(text))
