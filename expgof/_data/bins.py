"""Values that are known by intervals: bins with shared edges, or each unit's own inspections."""

from dataclasses import replace

import numpy as np

from expgof._data.records import Records
from expgof._data.samples import Provenance, Sample
from expgof._data.units import Units, make_units
from expgof._distributions.lifetimes import Observations
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.text import counted

# Beyond this many units only the likelihood is used, whose work follows the number of rows.
_MAX_PLACED = 2_000_000
_MIN_OCCUPIED = 3


def interval_sample(
    records: Records, loc: float, cutoff: float | None, provenance: Provenance
) -> Sample:
    """Return the intervals, with their placement if all share one set of edges."""
    assert records.upper is not None
    lower, upper = records.values - loc, records.upper - loc
    entry = np.zeros(len(lower)) if records.entry is None else np.maximum(records.entry - loc, 0.0)
    counts = np.ones(len(lower)) if records.counts is None else records.counts
    window = np.inf if cutoff is None else cutoff - loc
    order = np.lexsort((entry, upper, lower))
    order = order[counts[order] > 0]
    _check_occupied(records.take(order))
    found = Observations(
        lower[order], upper[order], entry[order], counts[order], window
    ).condensed()
    likelihood = found.rate_likelihood()
    provenance = replace(
        provenance,
        likelihood=likelihood,
        n_censored=int(found.counts.sum()) - found.n_failures,
        n_late=int(found.counts[found.entry > 0].sum()),
    )
    rate = np.array([likelihood.estimate])
    edges = np.concatenate([[0.0], lower[upper > lower], upper[upper > lower], entry])
    units = _shared_cells(found, np.unique(edges[np.isfinite(edges)]))
    if units is None:
        nothing = np.broadcast_to(np.nan, (1, found.n_failures))
        return Sample(
            nothing,
            rate,
            provenance.with_method("intervals"),
            intervals=found,
        )
    sample = units.sample(provenance.with_method("bins"))
    return sample._replace(rate=rate, placements=(units,), intervals=found)


def _check_occupied(records: Records) -> None:
    assert records.upper is not None
    cells = np.column_stack([records.values, records.upper])
    first = np.sort(records.rows[np.unique(cells, axis=0, return_index=True)[1]])
    if len(first) < _MIN_OCCUPIED or np.isinf(records.upper).all():
        raise SampleSizeError(
            f"The values occupy only {counted(len(first), 'bin')}, first in rows "
            f"{first[:5].tolist()} (counting from 0). It takes {_MIN_OCCUPIED}, and a failure, "
            "to show a shape; use narrower bins."
        )


def _shared_cells(found: Observations, edges: np.ndarray) -> Units | None:
    """Return the units, unless an interval holds another's edge or an exact value."""
    lower, upper = found.lower, found.upper
    inside, is_open = (upper > lower) & np.isfinite(upper), np.isinf(upper)
    marks = np.union1d(edges, lower)
    is_one_cell = marks.searchsorted(upper[inside]) - marks.searchsorted(lower[inside]) == 1
    is_truncated_twice = found.cutoff < np.inf and found.entry.any()
    if not is_one_cell.all() or found.counts.sum() > _MAX_PLACED or is_truncated_twice:
        return None
    # If only the last bin is open, it is a cell like any other; else open rows are censored.
    failed = ~is_open | ((lower[is_open] == marks[-1]).all() and not found.entry.any())
    scale, width = edges[1], np.where(failed, upper - lower, 0.0)
    return make_units(
        lower / scale,
        width / scale,
        failed,
        found.entry / scale,
        None,
        scale,
        found.counts,
        cutoff=found.cutoff / scale,
        edges=None if (upper == lower).any() else edges / scale,
    )
