"""Results as rows for JSON, and the printing of those or of a report."""

import json
import math
from argparse import Namespace
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from expgof._cli.groups import Group
from expgof._inference.result import Result
from expgof._reporting.formatter import Formatter
from expgof._reporting.lifetimes import mean_interval
from expgof._reporting.readable import Reader
from expgof._reporting.result_table import ResultTable, result_row
from expgof._utils.multiplicity import adjust_pvalues

Row = dict[str, Any]
_COUNTS = ("resolution", "n_censored", "n_set_aside", "n_off_grid")
_TIMES = {"exposure", "mean", "mean_low", "mean_high", "mtbf", "mtbf_low", "mtbf_high"}


def row_of(label: str, found: Result | None, reason: str, group: Group) -> Row:
    """Return one test's result on one group, or the reason why there is none."""
    row = {
        "group": group.name,
        **result_row(label, found, reason),
        "n": found.n if found else len(group.values),
        "distance": math.nan,
        "n_missing": group.n_missing,
        **{name: getattr(found.provenance, name) if found else None for name in _COUNTS},
        "interval": "95%, assuming the exponential law",
        "unit": group.read.unit,
    }
    return row | rates_of(found)


def rates_of(found: Result | None) -> Row:
    """Return the part of a row that is about the rate."""
    names = ("rate", "rate_low", "rate_high", "mean", "mean_low", "mean_high")
    if found is None:
        return dict.fromkeys(names, math.nan)
    numbers = (found.rate, *found.rate_interval(0.95), *mean_interval(found))
    row: Row = dict(zip(names, numbers, strict=True))
    if rates := found.provenance.stratum_rates:
        row |= {"stratum_rates": rates, "equal_rates_pvalue": found.provenance.equal_rates_pvalue}
    return row


def adjust(rows: Sequence[Row]) -> float:
    """Add Holm's p-values to some rows, and return the smallest."""
    adjusted = adjust_pvalues(np.array([row["pvalue"] for row in rows]))
    for row, value in zip(rows, adjusted.tolist(), strict=True):
        row["adjusted_pvalue"] = value
    return float(np.fmin.reduce(adjusted, initial=np.nan))


def decide(rows: Sequence[Row], args: Namespace) -> float:
    """Return the p-value of the verdict on the rows that decide, or say why there is none."""
    pvalue = adjust(rows)
    if pvalue > args.alpha and any(row["pvalue_is_bound"] for row in rows):
        raise ValueError(
            "no verdict: a p-value is known only as a bound, which is too large for this --alpha. "
            "Use a test with an exact distribution, such as gini."
        )
    # Only a test that ran has a recording step.
    if math.isnan(pvalue) and (args.check or all(row["resolution"] is None for row in rows)):
        largest = max(rows, key=itemgetter("n"))
        where = f" on any group. In {largest['group']!r}" if args.by else ""
        raise ValueError(f"no verdict{where}: {largest['note']}")
    return pvalue


def table_of(rows: Sequence[Row], names: Sequence[str]) -> ResultTable:
    """Return some columns of the rows."""
    return ResultTable(
        [{k: math.nan if row.get(k) is None else row[k] for k in names} for row in rows]
    )


def table_of_groups(
    rows: Sequence[Row], names: Sequence[str], formatter: Formatter, args: Namespace
) -> ResultTable:
    """Return the same with its times in a suitable unit, which the headings name."""
    shown, unit = in_suitable_unit(rows, formatter)
    mean = formatter.mean_name if args.command else "mean"
    reader = Reader(formatter, unit, args.by, mean, are_censored(rows))
    return table_of(shown, names).__expgof_for__(reader)


def are_censored(rows: Sequence[Row]) -> bool:
    """Tell whether any result is on censored data."""
    return any(row.get("n_censored") for row in rows)


def in_suitable_unit(rows: Sequence[Row], formatter: Formatter) -> tuple[list[Row], str | None]:
    """Return the rows with their times in the unit that suits the shortest, and that unit."""
    times = [row[name] for row in rows for name in ("mean", "mtbf") if row.get(name, 0) > 0]
    size, unit = formatter.unit_of_time(min(times, default=math.nan))
    return [row | {k: row[k] / size for k in _TIMES & row.keys()} for row in rows], unit


def as_json(value: Any, indent: int | None = None) -> str:
    """Return JSON with null for undefined numbers."""
    return json.dumps(_strict(value), indent=indent, allow_nan=False)


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return list(map(_strict, value))
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "auto"))
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
