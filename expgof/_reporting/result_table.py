"""A table of results that prints well and needs no pandas."""

import html
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from expgof._compat.storable import Storable
from expgof._inference.result import Result
from expgof._reporting.layout import aligned, as_paragraphs, fitted
from expgof._reporting.notes import why_undefined, worded
from expgof._reporting.readable import Reader, footnotes, is_bound_in, readable_cells
from expgof._utils.text import WIDTH, format_pvalue, printable
from expgof._utils.types import Array

# Below the first width a row may become a paragraph. A table may run past the prose, to the second.
_NARROW, _WIDE = 80, 100
_MARKDOWN = str.maketrans({character: f"\\{character}" for character in "\\|*`<["})
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"${character}$" for character in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
)


class ResultTable(Storable):
    """Results in named columns.

    ``table["pvalue"]`` is a column as an array, and iterating gives each row as a dict.

    Parameters
    ----------
    rows : sequence of dict
        The rows, with the same keys.
    columns : sequence of str, default=()
        The names of the columns; by default the keys of the first row.

    Attributes
    ----------
    columns : list of str
        The names of the columns.

    See Also
    --------
    power_study : Returns such a table.

    Examples
    --------
    >>> from expgof import ResultTable
    >>> table = ResultTable([{"test": "gini", "n": 20}, {"test": "moran", "n": 50}])
    >>> table["n"]
    array([20, 50])
    >>> print(table.to_markdown())
    | test | n |
    | :-- | --: |
    | gini | 20 |
    | moran | 50 |
    """

    _stored_names: ClassVar = {"_rows": "rows"}

    _unprinted: tuple[str, ...] = ("pvalue_is_bound",)
    #: Set on the copy that the command prints, whose headings are words and not keys.
    _reader: Reader | None = None

    def __init__(self, rows: Sequence[dict[str, Any]], columns: Sequence[str] = ()) -> None:
        self._rows = list(rows)
        self.columns = list(columns or self._rows[0])

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return map(dict, self._rows)

    def __getitem__(self, column: str) -> Array:
        if column not in self.columns:
            raise KeyError(f"{column!r} is not one of the columns {self.columns}.")
        values = [row[column] for row in self._rows]
        if any(isinstance(value, tuple) for value in values):
            return np.fromiter(values, dtype=object)
        return np.array(values)

    def to_frame(self) -> Any:
        """Return the table as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each row of the table.
        """
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_frame needs pandas; install it: pip install pandas") from error
        return pd.DataFrame(self._rows, columns=None if self._rows else self.columns)

    def __repr__(self) -> str:
        return self.to_text()

    def to_text(self, width: int = WIDTH) -> str:
        """Return the table as text. In a narrow `width`, each row may become a paragraph.

        Parameters
        ----------
        width : int, default=88
            The number of characters in a line.

        Returns
        -------
        str
            The table, under any verdict that it has.
        """
        grid = self._cells()
        lines = aligned(grid, are_text := self._are_text(grid))
        if width < min(max(map(len, lines)), _NARROW):
            lines = as_paragraphs(grid, width)
        elif self._reader is not None:
            lines = fitted(grid, are_text, width if width < WIDTH else max(width, _WIDE))
        above = [textwrap.fill(printable(line), width) for line in self._verdict()]
        below = [textwrap.fill(printable(line), width) for line in self._footnotes()]
        return "\n\n".join("\n".join(part) for part in (above, lines, below) if part)

    def to_markdown(self) -> str:
        """Return the table in Markdown.

        Returns
        -------
        str
            A pipe table, with numbers aligned to the right.
        """
        header, *rows = self._cells()
        rule = [":--" if self._is_text(name) else "--:" for name in header]
        escaped = [[cell.translate(_MARKDOWN) for cell in row] for row in (header, *rows)]
        return "\n".join(f"| {' | '.join(row)} |" for row in (escaped[0], rule, *escaped[1:]))

    def to_latex(self) -> str:
        """Return the table in LaTeX.

        Returns
        -------
        str
            A ``tabular`` environment that needs no package.
        """
        grid = self._cells()
        align = "".join("l" if self._is_text(name) else "r" for name in grid[0])
        header, *rows = (" & ".join(c.translate(_LATEX) for c in row) + r" \\" for row in grid)
        body = [r"\hline", header, r"\hline", *rows, r"\hline"]
        return "\n".join([rf"\begin{{tabular}}{{{align}}}", *body, r"\end{tabular}"])

    def __expgof_for__(self, reader: Reader) -> "ResultTable":
        table = object.__new__(type(self))
        vars(table).update(vars(self), _reader=self._reader or reader)
        return table

    def _are_text(self, grid: list[list[str]]) -> list[bool]:
        if self._reader is None:
            return list(map(self._is_text, grid[0]))
        # A reader's columns are not the table's, so their cells decide.
        columns = zip(*grid[1:], strict=True)
        return [
            k == 0 or any(c[:1].isalpha() or "(" in c for c in own) for k, own in enumerate(columns)
        ]

    def _footnotes(self) -> list[str]:
        return [] if self._reader is None else footnotes(self._rows, self._shown(), self._reader)

    def _is_text(self, name: str) -> bool:
        return not self._rows or isinstance(self._rows[0][name], (str, dict, tuple))

    def _repr_html_(self) -> str:
        rows = [
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for index, row in enumerate(self._cells())
            for tag in ["td" if index else "th"]
        ]
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        above = "".join(f"<p>{html.escape(printable(line))}</p>" for line in self._verdict())
        # The class keeps notebooks from reading dollar signs as mathematics.
        below = "".join(f"<p>{html.escape(printable(line))}</p>" for line in self._footnotes())
        table = f"{above}<table>{body}</table>{below}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}</div>'

    def _verdict(self) -> list[str]:
        """Return the sentences that go above the table."""
        return []

    def _shown(self) -> list[str]:
        return [
            name
            for name in self.columns
            if name not in self._unprinted and {row[name] == "" for row in self._rows} != {True}
        ]

    def _cells(self) -> list[list[str]]:
        """Return the header and the rows as text; bounds show in the p-values themselves."""
        shown = self._shown()
        if self._reader is not None:
            return readable_cells(self._rows, shown, self._reader)
        return [shown, *([_format(name, row) for name in shown] for row in self._rows)]


def result_row(label: str, found: Result | None, reason: str = "") -> dict[str, Any]:
    """Return one test's result on one column, or the reason why there is none."""
    row = {
        "test": label, "statistic": np.nan, "pvalue": np.nan, "adjusted_pvalue": np.nan,
        "pvalue_is_bound": False, "method": "none", "note": reason,
    }  # fmt: skip
    if found is None:
        return row
    provenance = found.provenance
    return row | {
        "statistic": found.statistic,
        "pvalue": found.pvalue,
        "pvalue_is_bound": found.is_bound,
        "method": found.method,
        "note": why_undefined(provenance)
        if np.isnan(found.pvalue)
        else "; ".join(map(worded, provenance.warnings)),
    }


def _format(name: str, row: dict[str, Any]) -> str:
    value = row[name]
    if isinstance(value, dict):
        return ", ".join(f"{key} {number:.4g}" for key, number in value.items()) or "-"
    if isinstance(value, tuple):
        return printable(", ".join(map(str, value))) or "-"
    if not isinstance(value, float):
        return printable(value)
    if np.isnan(value):
        return "-"
    if name.endswith("pvalue"):
        return format_pvalue(value, is_bound_in(row, name))
    return f"{value:.4f}" if name in ("power", "stderr") else f"{value:.6g}"
