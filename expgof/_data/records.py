"""One column with all that was recorded beside it: missing rows, counts, and their checks."""

from typing import Any, NamedTuple

import numpy as np

from expgof._data.inputs import (
    Columns,
    check_same_order,
    read_auxiliary,
    read_event,
)
from expgof._data.labels import BLANK, factorised
from expgof._data.options import Options
from expgof._utils.arguments import argument
from expgof._utils.checks import COUNT_RANGE, is_count
from expgof._utils.exceptions import RowError, SampleSizeError
from expgof._utils.text import counted
from expgof._utils.types import Array

#: Rows are repeated up to this total, which takes a few hundred megabytes to test.
MAX_TOTAL_COUNT = 10_000_000


class Strata(NamedTuple):
    """The stratum of each row, as its position among the labels; -1 for a missing label."""

    codes: Array
    labels: list[Any]


class AuxiliaryArrays(NamedTuple):
    """The arrays that go with the data, with one row for each column."""

    event: Array | None = None
    entry: Array | None = None
    upper: Array | None = None
    counts: Array | None = None
    strata: Strata | None = None


class Records(NamedTuple):
    """The rows of one column that have no missing value. None stands for what says nothing."""

    values: Array
    failed: Array | None
    entry: Array | None
    upper: Array | None
    counts: Array | None
    strata: Array | None
    #: The position of each in the user's data.
    rows: Array

    def take(self, selection: Any) -> "Records":
        """Return some of the rows."""
        return Records._make(None if array is None else array[selection] for array in self)

    def repeated(self) -> "Records":
        """Return one row for each unit."""
        if self.counts is None:
            return self
        if (total := self.counts.sum()) > MAX_TOTAL_COUNT:
            raise ValueError(
                f"counts total {total:,.0f}, and at most {MAX_TOTAL_COUNT:,} values can be tested "
                f"one by one. Give each row's interval with {argument('upper')}, which takes any "
                "total."
            )
        units = np.repeat(np.arange(len(self.values)), self.counts.astype(np.int64))
        return self.take(units)._replace(counts=None)


def read_all_auxiliary(X: Any, columns: Columns, options: Options, **given: Any) -> AuxiliaryArrays:
    """Read the arguments of `fit` that go with X, and refuse those that cannot go together."""
    given = {name: values for name, values in given.items() if values is not None}
    if not given:
        return AuxiliaryArrays()
    _check_combination(set(given), options)
    read: dict[str, Any] = {}
    for name, values in given.items():
        check_same_order(values, name, X)
        if name == "strata":
            read[name] = read_strata(values, columns.values.shape[1])
        elif name == "event":
            read[name] = read_event(values, columns)
        else:
            found = read_auxiliary(values, name, columns)
            if found.durations != (columns.durations and name != "counts"):
                kinds = (
                    "counts must be numbers"
                    if name == "counts"
                    else f"X and {name} must both be durations or both be numbers"
                )
                raise TypeError(f"{kinds}; convert one.")
            read[name] = found.values
    return AuxiliaryArrays(**read)


def read_strata(strata: Any, n_rows: int) -> Strata:
    """Return the labels in order of first appearance, and each row's position among them."""
    codes, distinct = factorised(strata, "strata", n_rows)
    if (missing := codes == BLANK).any():
        problem = f"strata has a missing label, in {counted(missing.sum(), 'row')} in all."
        raise RowError(f"{problem} Give those a label, or remove them.", int(missing.argmax()))
    return Strata(codes, distinct)


def read_records(
    columns: Columns, index: int, auxiliary: AuxiliaryArrays, options: Options
) -> tuple[Records, int]:
    """Return the checked rows of a column, and how many values were omitted."""
    label, values = columns.label(index), columns.values[index]
    event, entry, upper, counts = (
        None if array is None else array[index] for array in auxiliary[:4]
    )
    if counts is not None:
        _refuse(~is_count(counts), counts, f"counts must be {COUNT_RANGE}, not {{}}; correct it.")
    present = _find_present({"": values, "event for ": event, "entry for ": entry}, label, options)
    n_missing = np.count_nonzero(~present) if counts is None else counts[~present].sum()
    strata = None if auxiliary.strata is None else auxiliary.strata.codes
    failed = None if event is None else event == 1
    records = Records(values, failed, entry, upper, counts, strata, np.arange(len(values)))
    records = records.take(present) if n_missing or not present.all() else records
    if records.upper is not None:
        records = _with_checked_upper(records, options)
    if records.upper is None and records.counts is not None:
        records = records.take(records.counts > 0)
    if records.failed is not None and records.failed.all():
        records = records._replace(failed=None)
    records = _with_checked_values(records, label, options, columns.precision)
    if records.entry is not None:
        _check_entry(records.entry, records.values, label, options)
    return records, int(n_missing)


def _check_combination(given: set[str], options: Options) -> None:
    conflicts = {
        ("strata", "rate"): options.rate is not None,
        ("strata", "upper"): "upper" in given,
        ("strata", "cutoff"): options.cutoff is not None,
        ("event", "cutoff"): options.cutoff is not None,
        ("entry", "cutoff"): options.cutoff is not None and "upper" not in given,
        ("upper", argument("loc", "estimate")): options.loc is None,
        ("upper", "resolution"): options.step is not None,
        ("upper", "rounding"): options.rounding != "unknown",
    }
    for (name, other), holds in conflicts.items():
        if holds and name in given:
            advice = "test each stratum by itself" if name == "strata" else "leave one of them out"
            raise ValueError(f"{name} cannot be combined with {other}; {advice}.")


def _find_present(arrays: dict[str, Array | None], label: str, options: Options) -> Array:
    """Return which rows have no missing value, or raise if that is the policy."""
    missing = {name: np.isnan(array) for name, array in arrays.items() if array is not None}
    for name, flags in missing.items():
        if flags.any() and not options.omit_nan:
            raise ValueError(
                f"{name}{label} holds {counted(flags.sum(), 'NaN or missing value')}. Remove "
                "them, or pass nan_policy='omit'."
            )
    return ~np.logical_or.reduce(list(missing.values()))


def _with_checked_upper(records: Records, options: Options) -> Records:
    """Settle which rows are censored; if none is a true interval, `upper` says no more."""
    assert records.upper is not None
    values, rows = records.values, records.rows
    upper = np.where(np.isnan(records.upper), np.inf, records.upper)
    _refuse(upper < values, upper, "upper is {}, below the lower edge; swap or correct them.", rows)
    if records.failed is not None:
        is_open = np.isinf(upper)
        wrong = np.where(records.failed, is_open, ~is_open & (upper > values))
        problem = (
            "event contradicts upper, which is {}. A censored row has no upper edge, and a failed "
            "one has; leave event out."
        )
        _refuse(wrong, upper, problem, rows)
        upper = np.where(records.failed, upper, np.inf)
    if options.cutoff is not None:
        _refuse(
            np.isfinite(upper) & (upper > options.cutoff),
            upper,
            "upper is {}, above cutoff; raise cutoff.",
            rows,
        )
        upper = np.minimum(upper, options.cutoff)
    failed = np.isfinite(upper)
    has_intervals = (failed & (upper > values)).any() or (
        options.cutoff and records.entry is not None
    )
    problem = (
        "both edges are {}, the threshold, which is no interval. For a left-censored time, keep "
        "the lower edge there and give the time itself as upper."
    )
    _refuse(bool(has_intervals) & (upper == options.loc), upper, problem, rows)
    return records._replace(failed=failed, upper=upper if has_intervals else None)


def _with_checked_values(
    records: Records, label: str, options: Options, precision: float
) -> Records:
    values, loc = records.values, options.loc
    if np.isinf(values).any():
        raise ValueError(
            f"{label} holds {counted(np.isinf(values).sum(), 'infinite value')}. Remove them, or "
            "give the time at which observation stopped and mark it as censored in "
            f"{argument('event')}."
        )
    if not len(values):
        raise SampleSizeError(f"{label} has 0 failures to test: all are missing.")
    if options.cutoff is not None:
        above = values > options.cutoff + 2 * precision * abs(options.cutoff)
        problem = (
            f"{label} is {{}}, above {argument('cutoff', options.cutoff)}; remove it, or raise "
            "cutoff."
        )
        _refuse(above, values, problem, records.rows)
        values = np.minimum(values, options.cutoff)
    if loc is None:
        return records._replace(values=values)
    below = values < loc - 2 * precision * abs(loc)
    if below.any():
        kind = (
            "Negative values in data"
            if loc == 0
            else f"Values below {argument('loc', loc)} in data"
        )
        raise ValueError(
            f"{kind}: {label} has {below.sum()}, down to {values.min():g}. Remove them, or "
            "set loc to the threshold that the values start from, or to 'estimate'."
        )
    if values.max() <= loc and records.upper is None:
        level = "zero" if loc == 0 else f"equal to {argument('loc', loc)}"
        raise SampleSizeError(
            f"{label} has {counted(len(values), 'sample')}, all "
            f"{level}; at least one must be larger."
        )
    # Only rounding error, as in 0.1 * 3 against 0.3, is left below the threshold.
    return records._replace(values=np.maximum(values, loc))


def _check_entry(entry: Array, values: Array, label: str, options: Options) -> None:
    late = entry > values
    if late.any():
        raise ValueError(
            f"entry is after the time itself for {counted(late.sum(), 'value')} of {label}, "
            f"such as {entry[late][0]:g} > {values[late][0]:g}. Both count from the same origin; "
            "if X holds the time since entry, leave entry out."
        )
    if options.loc is not None and entry.min() < min(options.loc, 0.0):
        raise ValueError(
            f"entry holds the negative time {entry.min():g} for {label}; use 0 for units observed "
            "from the start."
        )


def _refuse(wrong: Array, values: Array, problem: str, rows: Array | None = None) -> None:
    if wrong.any():
        first = int(wrong.argmax())
        row = first if rows is None else int(rows[first])
        raise RowError(problem.replace("{}", f"{values[first]:g}"), row)
