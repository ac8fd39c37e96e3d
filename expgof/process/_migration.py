"""Joint tests that release 0.2.0 stored."""

from dataclasses import replace
from typing import Any

import numpy as np

from expgof._engine.result import FitResult
from expgof._engine.state import from_plain
from expgof.process._joint import PARTS


def result_from_format_2(state: dict[str, Any]) -> FitResult:
    """Take the test of order and the sentences out of a state, and return the joint result."""
    order, readings, batches = from_plain(state.pop("_order_")), state.pop("_readings_"), []
    names = {"statistic": "statistic_", "pvalue": "pvalue_", "stderr": "pvalue_stderr_"}
    names |= {"is_bound": "pvalue_is_bound_", "rate_pvalue": "rate_pvalue_"}
    for (columns, batch), texts in zip(order.batches, readings, strict=True):
        own = {key: np.atleast_1d(state[name])[columns] for key, name in names.items()}
        parts = np.array([np.atleast_1d(state[f"{part}_pvalue_"])[columns] for part in PARTS])
        provenance = replace(batch.provenance, findings={"text": [t for t in texts if t]})
        own |= {"members": np.array([parts, 0 * parts]), "shape_pvalue": own["pvalue"]}
        batches.append(
            (columns, replace(batch, **own, provenance=provenance, method="fisher", law=None))
        )
    return replace(order, batches=batches, member_labels=PARTS)
