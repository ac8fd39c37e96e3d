"""Rows of down and up times: each repair is an outage of its unit."""

from dataclasses import replace

import numpy as np

from expgof._utils.types import Array
from expgof.process._log.frames.table import EventTable
from expgof.process._log.windows import Intervals, merged


def with_repairs(table: EventTable, counts: Array) -> EventTable:
    """Take each event as the start of an outage. One inside another's is no event.

    `counts` flags the rows that the notes count. The column "until" becomes the end of each outage.
    """
    rows, ups = np.flatnonzero(table.is_event), table.columns["until"]
    table.refuse(ups < table.times, "has a repair that ends before it starts; correct it")
    is_open, latest = np.isnan(ups) & table.is_event, np.full(table.n_units, -np.inf)
    np.maximum.at(latest, table.codes[rows], table.times[rows])
    problem = "has a repair with no end, yet a later one follows; fill it in"
    table.refuse(is_open & (table.times < latest[table.codes]), problem)
    ups = np.where(is_open, np.inf, ups)
    # A stop that has rows of several kinds is an event of each kind.
    runs = merged(table.codes[rows], table.times[rows], ups[rows], table.is_selected[rows])
    first, last = (rows[k] for k in runs)
    ends = np.full(len(ups), np.nan)
    ends[first] = ups[last]
    starts = table.bounds["start"][table.codes]
    table = replace(table, columns=table.columns | {"until": ends})
    table = table.cut(Intervals(table.codes[first], table.times[first], ups[last]))
    table = table.without_events(np.isnan(ends), "merged repairs", counts)
    table = table.noted({"open repairs": is_open.sum()})
    return table.without_events((table.times < starts) & (ends >= starts), "down at start")


def with_mean_repair(table: EventTable) -> EventTable:
    """Add the mean length of the repairs that have ended, of the events that count."""
    lengths = (table.columns["until"] - table.times)[table.is_event & table.is_selected]
    if not len(lengths := lengths[np.isfinite(lengths)]):
        return table
    return replace(
        table, provenance=table.provenance.with_findings({"repair": float(lengths.mean())})
    )
