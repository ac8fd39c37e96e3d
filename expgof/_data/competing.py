"""Lifetimes that may end in one of several kinds of failure (competing risks)."""

from typing import Any

from expgof._utils.arguments import argument
from expgof._utils.types import Array


def kinds_of_failure(
    labels: dict[Any, Array], failed: Array, share_exposure: bool | None, has_groups: bool
) -> list[Any]:
    """Return the columns that name a kind of failure, and no property of the unit.

    As in a log, a column divides the units only if they have a value of it: it is a kind of failure
    if no censored unit has one. `share_exposure` decides for the last column if that makes the
    groups, and else for all. A blank label is None.
    """
    is_censored = failed == 0
    found = [key for key, own in labels.items() if is_censored.any() and not own[is_censored].any()]
    if share_exposure is None:
        return found
    if not labels:
        raise ValueError(
            f"{argument('share_exposure')} needs {argument('by')} or {argument('where')}."
        )
    decided = [*labels][-1:] if has_groups else [*labels]
    return [key for key in labels if (share_exposure if key in decided else key in found)]
