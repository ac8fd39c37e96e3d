"""A table's cells for a reader who has no manual: words, units, and few digits."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from expgof._reporting.formatter import Formatter, numbers, some_of
from expgof._utils.text import printable

_HEADINGS = {
    "n": "{values}",
    "n_events": "events",
    "n_failures": "{events}",
    "n_parameters": "parameters",
    "exposure": "time observed{unit}",
    "mean": "{mean}{unit}",
    "mtbf": "{mean}{unit}",
    "pvalue": "p-value",
    "adjusted_pvalue": "adjusted p",
    "order_pvalue": "p of order",
    "best": "best fit",
    "best_pvalue": "its p-value",
    "ratio": "rate ratio",
    "forecast_mean": "forecast",
    "demonstrated": "goal shown",
    "log_likelihood": "log-likelihood",
    "aicc": "AICc",
    "bic": "BIC",
    "intensity": "model",
}
# Each estimate, and the start of the names of its interval's ends.
_INTERVALS = {
    "mean": "mean_",
    "mtbf": "mtbf_",
    "ratio": "ratio_",
    "forecast_mean": "forecast_",
    "estimate": "",
}
# Only differences between these matter, so they keep one decimal whatever their size.
_CRITERIA = ("log_likelihood", "aicc", "bic")
# These hold the library's names for things, and not the user's labels.
_NAMES = ("explanation", "intensity", "family", "best", "method", "parameter")
_SURNAMES = re.compile(r"\b(weibull|pareto|hawkes|monte|carlo)\b")


class Reader(NamedTuple):
    """What a table's headings need to know."""

    formatter: Formatter = Formatter()
    #: The unit of its times, and the heading of its groups.
    unit: str | None = None
    by: str | None = None
    #: What a mean time is called.
    mean: str = "mean"
    #: Whether some values are censored, so that `n` counts only the failures.
    is_censored: bool = False


def in_words(name: str) -> str:
    """Return one of the library's names, such as "generalised_pareto", as prose writes it."""
    return _SURNAMES.sub(lambda found: found[0].title(), name.replace("_", " ").replace("+", " + "))


def readable_cells(
    rows: Sequence[Mapping[str, Any]], names: list[str], reader: Reader
) -> list[list[str]]:
    """Return the headings and the rows. An estimate and its interval share a cell."""
    starts = {k: start for k, start in _INTERVALS.items() if {k, f"{start}low"} <= set(names)}
    ends = {start + end for start in starts.values() for end in ("low", "high")}
    shown = [name for name in names if name not in ends | {"note"}]
    return [
        [_heading(name, reader) for name in shown],
        *([_cell(name, row, starts.get(name), reader.formatter) for name in shown] for row in rows),
    ]


def footnotes(rows: Sequence[Mapping[str, Any]], names: list[str], reader: Reader) -> list[str]:
    """Return what the columns mean, and then each note with the rows that have it."""
    lines = []
    if any(not math.isnan(row[name]) for name in names if name.endswith("low") for row in rows):
        lines.append(f"In brackets: {100 * reader.formatter.level:g}% intervals.")
    if any(math.isinf(row.get("mtbf_high") or 0) for row in rows):
        lines.append('"At least" is a one-sided bound.')
    if "ratio" in names:
        lines.append("A rate ratio is a row's rate over that of the first.")
    if "adjusted_pvalue" in names:
        lines.append("The adjusted p allows for the number of rows; act on that.")
    by_note: dict[str, list[str]] = {}
    for row in rows:
        if row.get("note"):
            by_note.setdefault(row["note"], []).append(_cell(names[0], row, None, reader.formatter))
    notes = [f"{some_of(own)}: {text.rstrip('.')}." for text, own in by_note.items()]
    return [*filter(None, [" ".join(lines)]), *notes]


def is_bound_in(row: Mapping[str, Any], name: str) -> bool:
    """Tell whether a cell is only a bound. A row's flag speaks of its own test alone."""
    is_own = name in ("pvalue", "adjusted_pvalue") and row[name] < 1
    return bool(is_own and row.get("pvalue_is_bound", False))


def _heading(name: str, reader: Reader) -> str:
    if name == "group" and reader.by:
        return printable(reader.by)
    return _HEADINGS.get(name, name.replace("_", " ")).format(
        unit=f" ({reader.unit})" if reader.unit else "",
        events="failures" if reader.formatter.are_failures else "events",
        mean=reader.mean,
        values="failures" if reader.is_censored else "values",
    )


def _cell(name: str, row: Mapping[str, Any], start: str | None, formatter: Formatter) -> str:
    value = row[name]
    if isinstance(value, dict):
        return ", ".join(f"{in_words(k)} {numbers([v])[0]}" for k, v in value.items()) or "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) and name in _NAMES:
        return printable(in_words(value))
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else printable(value)
    if start is not None and not math.isnan(row[f"{start}low"]):
        low, high = row[f"{start}low"], row[f"{start}high"]
        # A ratio's interval stays two-sided, even where it has no upper end.
        if name == "ratio" and math.isinf(value):
            return f"infinity ({numbers([low])[0]} upwards)"
        return _with_interval(value, low, high)
    return _number(name, value, is_bound_in(row, name), formatter)


def _number(name: str, value: float, is_bound: bool, formatter: Formatter) -> str:
    if math.isnan(value):
        return "-"
    if name.endswith("pvalue"):
        return formatter.pvalue(value, is_bound).removeprefix("p ").removeprefix("= ")
    if name in _CRITERIA:
        return f"{value:,.1f}"
    # A threshold is a setting to type back in, so it keeps its digits.
    return f"{value:.6g}" if name == "threshold" else numbers([value], 3 + (name == "exposure"))[0]


def _with_interval(estimate: float, low: float, high: float) -> str:
    if math.isinf(estimate):
        return f"at least {numbers([low])[0]}"
    # An interval that spans a factor of two cannot support a third digit.
    first, lower, upper = numbers([estimate, low, high], 2 if high > 2 * low else 3)
    return f"{first} (at least {lower})" if math.isinf(high) else f"{first} ({lower} to {upper})"
