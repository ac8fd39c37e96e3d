"""From the pickled state of any release to the present format, on plain data alone.

Formats 1 to 3 are an object's own attributes, private ones included. Format 4 keeps the public
attributes apart from the facts, which have names of their own. Format 5 adds facts, each of
which has a default.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np

from expgof._compat.records import KIND

FORMAT_VERSION = 5
State = dict[str, Any]
_JOINT_PARTS = ("shape", "order", "trend", "dependence")
_COUNTS = ("loc", "resolution", "n_missing", "n_censored", "n_late", "n_set_aside", "n_off_grid")
_NUMBERS = (
    "n", "method", "law", "rate", "statistic", "shape_pvalue", "rate_pvalue", "pvalue", "stderr",
    "is_bound", "smallest", "decided_by",
)  # fmt: skip


class Format1Record(SimpleNamespace):
    """Holds the fields of a private class of format 1, until they are migrated."""

    def sample(self) -> None:
        """Give pickle the method that format 1 names."""


Account = Cells = Outcome = Format1Record


def upgraded(state: State, class_name: str, stored_names: dict[str, str]) -> State:
    """Return a state in the present format."""
    state = dict(state)
    version = state.get("format version") or state.pop("_format_version", 1)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {class_name} was stored in format {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade expgof."
        )
    if version >= 4:
        return state
    for marker, migrate in _BY_MARKER.items():
        # A plugin may have an attribute of the same name.
        if marker in state and (marker in stored_names or marker in ("_outcomes", "_order_")):
            migrate(state)
    facts = {key: state.pop(name) for name, key in stored_names.items() if name in state}
    return present_state(_records_of_format_4(facts), state)


def present_state(facts: State, attributes: State | None = None) -> State:
    """Return the state, in the present format, of an object with these facts."""
    return {"format version": FORMAT_VERSION, "attributes": attributes or {}, "facts": facts}


def _record(kind: str, **fields: Any) -> State:
    return {KIND: kind, **fields}


def _test_of_format_1(state: State) -> None:
    columns, options = state.pop("_columns"), state.pop("_options")
    indices = np.arange(state.pop("_places").shape[1])
    state["_result_"] = _record(
        "result",
        label="",
        tail=state.pop("_tail"),
        loc=options.loc,
        known_rate=options.rate,
        names=columns.names,
        one_dimensional=columns.one_dimensional,
        durations=columns.durations,
        batches=[
            (indices[where], _batch_of_format_1(old)) for where, old in state.pop("_outcomes")
        ],
        member_labels=tuple(state.get("member_pvalues_", ())),
    )
    if "_samples" in state:
        state["_a_"], state["_samples_"] = state.pop("_a"), state.pop("_samples")


def _batch_of_format_1(old: Format1Record) -> State:
    account = old.account
    provenance = _record(
        "provenance",
        **_present(account, (*_COUNTS, "side_checks", "open_ended")),
        notes=tuple(account.notes),
        warnings=tuple(account.cautions),
        why_undefined=account.obstacle,
    )
    if account.redraw is not None:
        provenance["notes"] += ("This stored p-value rests on one draw; fit again to use many.",)
        # Whole steps are geometric, and the stored rate is their estimate.
        step = account.resolution
        provenance["likelihood"] = _record(
            "rate likelihood",
            n_exact=0,
            exposure=old.n * step / np.expm1(old.rate[0] * step),
            widths=np.array([step]),
            counts=np.array([old.n]),
        )
    return _record("batch", **_present(old, _NUMBERS), provenance=provenance, members=old.details)


def _present(old: Format1Record, names: tuple[str, ...]) -> State:
    return {name: getattr(old, name) for name in names if hasattr(old, name)}


def _joint_test_of_format_2(state: State) -> None:
    """Format 2 held the result of the test of order, and finished sentences."""
    order, batches = state.pop("_order_"), []
    names = {"statistic": "statistic_", "pvalue": "pvalue_", "stderr": "pvalue_stderr_"}
    names |= {"is_bound": "pvalue_is_bound_", "rate_pvalue": "rate_pvalue_"}
    for (columns, batch), texts in zip(order["batches"], state.pop("_readings_"), strict=True):
        own = {key: np.atleast_1d(state[name])[columns] for key, name in names.items()}
        parts = np.array([np.atleast_1d(state[f"{k}_pvalue_"])[columns] for k in _JOINT_PARTS])
        own |= {"members": np.array([parts, 0 * parts]), "shape_pvalue": own["pvalue"]}
        own["provenance"] = batch["provenance"] | {"findings": {"text": [*filter(None, texts)]}}
        batches.append((columns, batch | own | {"method": "fisher", "law": None}))
    state["intensity_"] = None
    state["_result_"] = order | {"batches": batches, "member_labels": _JOINT_PARTS}


def _log_of_format_3(state: State) -> None:
    """Format 3 held the rows as given, so their clock is found again on loading."""
    old = state["_raw"]
    source = _record(
        "source",
        **{name: old[name] for name in ("labels", "is_table", "has_start")},
        scale=_record("scale", **old["scale"]),
        blank_rows=None if old["unseen"] is None else old["rows"][old["unseen"]],
    )
    outages = _record(
        "intervals", **dict(zip(("codes", "lower", "upper"), old["outages"], strict=True))
    )
    kept = ("codes", "times", "counts", "rows", "starts", "ends", "opens", "closes", "provenance")
    events = {name: old[name] for name in kept} | {"source": source, "outages": outages}
    if old["lower"] is None:
        state["_raw"] = _record("exact times", **events)
    else:
        state["_raw"] = _record("interval times", **events, lower=old["lower"], upper=old["upper"])


def _model_of_format_3(state: State) -> None:
    state["_scale_"] = _record("scale", **state["_scale_"])
    state["n_parameters_"] = state.pop("_n_parameters_", np.nan)
    if "period" in state:
        state["_period_"] = state["period"]


def _monitor_of_format_3(state: State) -> None:
    names = ("recent", "greatest", "has_zero")
    state["_states_"] = [
        _record(
            "stream",
            **old | {"clock": _record("clock", **dict(zip(names, old["clock"], strict=True)))},
        )
        for old in state["_states_"]
    ]


# Each migration, under the attribute that shows it to be needed.
_BY_MARKER = {
    "_outcomes": _test_of_format_1,
    "_order_": _joint_test_of_format_2,
    "_raw": _log_of_format_3,
    "_scale_": _model_of_format_3,
    "_states_": _monitor_of_format_3,
}
# What records of formats 2 and 3 had cached.
_CACHED = {"_places", "_bulk", "_kinds", "_ratios", "estimate"}


def _records_of_format_4(value: Any) -> Any:
    """Return facts whose records have the present fields."""
    if type(value) in (list, tuple):
        return type(value)(map(_records_of_format_4, value))
    if type(value) is not dict:
        return value
    found = {key: _records_of_format_4(item) for key, item in value.items()}
    if KIND not in found:
        return found
    if found[KIND] == "result":
        found = _columns_of_result(found)
    if found[KIND] == "provenance":
        found |= _notes_of_sentences(found)
    if "_ratios" in found:
        found["_n"] = len(found["_ratios"]) + 1
    return {key.lstrip("_"): item for key, item in found.items() if key not in _CACHED}


def _notes_of_sentences(provenance: State) -> State:
    """Formats 1 to 3 held finished sentences, in which {step} stood for the resolution."""

    def note(text: str) -> State:
        text = text.replace("{step}", f"{provenance.get('resolution', 0):.6g}")
        return _record("note", code="text", fields={"text": text})

    notes = {k: tuple(map(note, provenance.get(k, ()))) for k in ("notes", "methods", "warnings")}
    reason = provenance.get("why_undefined")
    return notes | {"why_undefined": reason and note(reason)}


def _columns_of_result(old: State) -> State:
    """Formats 1 to 3 held the parts of a combined test as one array, and their labels apart."""
    labels, batches = old.pop("member_labels", ()), []
    for columns, batch in old["batches"]:
        members = batch.pop("members", None)
        rows = () if members is None else zip(labels, *members, strict=True)
        parts = {label: _record("part", pvalue=p, is_bound=bound > 0) for label, p, bound in rows}
        batches.append((columns, batch | {KIND: "test result", "parts": parts}))
    renamed = {"culprits": "influential", "sketch": "quantile_summary"}
    old = {renamed.get(key, key): value for key, value in old.items()}
    return old | {KIND: "columns", "batches": batches}
