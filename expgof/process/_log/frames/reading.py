"""Reading a frame once, into the table that all its groups are taken from."""

from dataclasses import replace
from typing import Any

import numpy as np

from expgof._data.inputs import read_columns
from expgof._data.labels import BLANK
from expgof._data.time.moments import Moments, read_unit
from expgof._data.time.scale import Timescale
from expgof._utils.arguments import argument
from expgof._utils.types import Array
from expgof.process._log.arguments import (
    codes_of,
    is_by_stratum,
    kind_of_bounds,
    read_bound,
    read_labels,
    read_outages,
    with_named_strata,
)
from expgof.process._log.frames.columns import Columns, spread
from expgof.process._log.frames.conditions import meets_conditions
from expgof.process._log.frames.listing import SIDES, Listing
from expgof.process._log.frames.meaning import Exclusive, Meaning
from expgof.process._log.frames.period import Period
from expgof.process._log.frames.placeholders import check_placeholders
from expgof.process._log.frames.table import EventTable
from expgof.process._log.service import end_of_fleet


def read_table(frame: Columns, listing: Listing | None, meaning: Meaning) -> EventTable:
    """Return all rows and all units."""
    keys, given = _bounds(frame, listing, meaning)
    moments, has_time = frame.moments(meaning.time, "time")
    if not has_time.any():
        moments = _kind_of_times(frame, keys, listing, given) or moments
    scale = _scale(moments, meaning)
    n = len(has_time)
    codes, labels, is_listed = _units(frame, listing, meaning, n, given)
    table = EventTable(
        scale,
        n,
        rows=np.arange(n),
        codes=codes,
        times=spread(moments, has_time, "time", scale),
        flags=frame.flags(meaning.event, "event", n),
        is_selected=frame.flags(meaning.select, "select", n) == 1,
        is_observed=np.ones(n, dtype=bool),
        columns=_further_columns(frame, meaning, keys, scale),
        units=np.arange(len(is_listed)),
        labels=labels,
        bounds={side: np.full(len(is_listed), np.nan) for side in SIDES},
        is_listed=is_listed,
        last_seen=np.full(len(is_listed), np.nan),
        outages=read_outages(meaning.outages, labels, scale, meaning.strata),
        period=_period(meaning.between, scale),
    )
    table.refuse(
        np.isnan(frame.flags(meaning.select, "select", n)), "has no value for `select`; fill it in"
    )
    if meaning.has("exposure"):
        table = _with_exposure(table, frame, meaning)
    table = _with_units_only(table, frame, meaning)
    if listing is not None:
        table = listing.bounding(table)
    for side, value in given.items():
        table = _with_bound(table, side, value)
    return check_placeholders(_with_last_seen(_checked_limits(table, meaning), meaning), listing)


def _bounds(
    frame: Columns, listing: Listing | None, meaning: Meaning
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the bounds that name a column of the frame, and those that are a time or a dict."""
    keys, given = dict[str, Any](), dict[str, Any]()
    for side in SIDES:
        bound = getattr(meaning, side)
        if listing is None or not listing.has_bound(bound):
            (keys if frame.has_bound(bound) else given)[side] = bound
    return keys, given


def _scale(moments: Moments, meaning: Meaning) -> Timescale:
    # With `exposure`, the times only order the rows, and the unit is that of the exposure.
    unit = None if meaning.has("exposure") else meaning.unit
    scale = Timescale.of(moments, read_unit(unit, moments))
    # Gaps are lengths, so none is counted from another.
    return replace(scale, origin=0) if meaning.gaps else scale


def _with_exposure(table: EventTable, frame: Columns, meaning: Meaning) -> EventTable:
    found = read_columns(frame.get(meaning.exposure, "exposure"), "exposure")
    tick = "s" if found.durations else None
    if meaning.has("unit") and not found.durations:
        raise ValueError("unit applies to durations, but exposure holds numbers; leave it at None.")
    scale = Timescale(0, tick, read_unit(meaning.unit, Moments(np.empty(0), tick)) or tick)
    lengths = found.values[0] * scale.second
    return replace(table, columns=table.columns | {"exposure": lengths}, exposure_scale=scale)


def _kind_of_times(
    frame: Columns, keys: dict[str, Any], listing: Listing | None, given: dict[str, Any]
) -> Moments | None:
    """Return no times, of the kind that the windows have."""
    for source, names in ((frame, keys), (listing, listing.headed() if listing else {})):
        for side, key in names.items():
            found, has_time = source.moments(key, side)  # type: ignore[union-attr]
            if has_time.any():
                return found._replace(ticks=found.ticks[:0])
    return kind_of_bounds(**given)


def _units(
    frame: Columns, listing: Listing | None, meaning: Meaning, n: int, given: dict[str, Any]
) -> tuple[Array, list[Any] | None, Array]:
    """Return each row's unit, the labels of all units, and which count without a row."""
    if meaning.strata is None:
        codes, labels = read_labels(None, None, n, *given.values())
        return codes, labels, np.ones(len(labels or [0]), dtype=bool)
    codes, in_rows = frame.labels(meaning.strata, "strata", n)
    named = with_named_strata(listing.units.values if listing else [], *given.values())
    labels = with_named_strata(in_rows, dict.fromkeys(named))
    total = meaning.n_units or len(labels)
    if total < len(labels):
        raise ValueError(
            f"{argument('n_units')} is {total}, but the table names {len(labels)}; correct it."
        )
    is_listed = np.arange(total) >= len(labels)
    is_listed[codes_of(named, labels)] = True
    unnamed = [f"unit {k + 1}, with no row" for k in range(len(labels), total)]
    return codes, labels + unnamed, is_listed


def _further_columns(
    frame: Columns, meaning: Meaning, keys: dict[str, Any], scale: Timescale
) -> dict[str, Array]:
    times = keys | {
        role: getattr(meaning, role) for role in filter(meaning.has, ("entry", "until"))
    }
    columns = {role: frame.times(key, role, scale) for role, key in times.items()}
    if meaning.has("counts"):
        columns["counts"] = read_columns(frame.get(meaning.counts, "counts"), "counts").values[0]
    return columns


def _period(between: tuple[Any, Any], scale: Timescale) -> Period:
    period = Period()
    for side, limit in zip(SIDES, between, strict=True):
        if limit is not None:
            is_strict = isinstance(limit, Exclusive)
            [time] = scale.numbers([limit.time if is_strict else limit], argument("between"))
            period = period.limited(side, time, is_strict)
    return period


def _with_units_only(table: EventTable, frame: Columns, meaning: Meaning) -> EventTable:
    """Refuse a row that names no unit, unless it would not count, or has no time either."""
    is_unnamed = table.codes == BLANK
    if not is_unnamed.any():
        return table
    counts = is_unnamed & table.is_selected & table.period.holds(table.times)
    counts &= meets_conditions(frame, meaning.where or {}, len(counts))
    is_omitted = counts & np.isnan(table.times) & (meaning.nan_policy == "omit")
    replace(table, labels=None).refuse(
        counts & ~is_omitted,
        f"has a missing label in {argument('strata')}; give it one, or remove it",
    )
    return table.take(~is_unnamed).noted({"omitted events": is_omitted.sum()})


def _with_bound(table: EventTable, side: str, value: Any) -> EventTable:
    if value is None:
        return table
    times = read_bound(value, side, table.labels, table.scale)
    if is_by_stratum(value):
        return table.bounded(side, np.arange(table.n_units), times)
    [time] = table.scale.numbers([value], side)
    return replace(table, stated=table.stated | {side: time})


def _checked_limits(table: EventTable, meaning: Meaning) -> EventTable:
    first = max(table.period.first, table.stated.get("start", -np.inf))
    last = min(table.period.last, table.stated.get("end", np.inf))
    if last < first:
        names = "the limits on time" if meaning.has("between") else "them"
        raise ValueError(f"end is before start; swap or correct {names}.")
    # Where the ends are in a column, only `between` can say how long those with none have run.
    has_blanks = np.isnan(table.bounds["end"]).any() and not meaning.has("event", "entry")
    is_filled = meaning.has("end") or (meaning.has("windows") and has_blanks)
    if is_filled and last < np.inf and meaning.counts is None:
        return replace(table, stated={"end": last} | table.stated)
    return table


def _with_last_seen(table: EventTable, meaning: Meaning) -> EventTable:
    """Find when each unit's own records say that its observation ended."""
    # A table of counts that lists the empty intervals has a row for as long as a unit is observed.
    lists_all = meaning.are_intervals or table.lists_zeros
    rows_end = lists_all and meaning.has("time") and not meaning.has("end", "windows")
    stops = np.where(table.is_end | meaning.has("entry") | rows_end, table.times, np.nan)
    ends = table.bounds["end"].copy()
    np.fmax.at(ends, table.codes, np.fmax(stops, table.columns.get("end", np.nan)))
    if meaning.gaps or meaning.strata is None:
        return table
    starts = table.bounds["start"].copy()
    np.fmin.at(starts, table.codes, table.columns.get("start", table.columns.get("entry", np.nan)))
    fleet_end = end_of_fleet(starts, ends, table.scale.are_dates, table.stated.get("end", np.nan))
    return replace(table, last_seen=ends, fleet_end=fleet_end)
