"""Which column plays which role, and what the unused ones may mean."""

import re
from collections.abc import Container, Iterable

from expgof._data.time.dates import first_day_of
from expgof._io.durations import is_unit
from expgof._io.flags import may_be_flags
from expgof._io.header import folded
from expgof._io.kinds import VALUES
from expgof._io.options import ReadOptions
from expgof._io.table import Table
from expgof._utils.notes import Note, note

_COUNT_NAME = re.compile(
    r"counts?|freq(uency)?|n|num(ber)?([ _]?(of[ _])?units)?|qty|quantity|weights?|anzahl|.*[ "
    r"_]counts?",
    re.IGNORECASE,
)
_MOST_LISTED = 12
_NOT_TEXT = {*VALUES, "quantity", "unread"}
Indices = dict[str, list[int]]


def find_roles(table: Table, options: ReadOptions) -> Indices:
    """Return the columns of each role. The one to test is chosen if no other could be meant."""
    if options.dates_are_times:  # `expgof FILE` takes "Jan 2024" for a heading or a label.
        _take_periods_as_dates(table)
    indices = {role: table.find(key, f"--{role}") for role, key in options.roles.items()}
    if len(set(map(tuple, indices.values()))) < len(indices):
        flags = " and ".join(map("--{}".format, indices))
        raise ValueError(f"{flags} must name different columns.")
    indices |= {
        side: found for side, text in options.bounds.items() if (found := table.named(text))
    }
    free = sorted(set(range(table.width)).difference(*indices.values()))
    if "column" not in indices and not _rows_are_intervals(table, free, options):
        indices["column"] = [_only_column(table, free, options)]
    return indices


def _take_periods_as_dates(table: Table) -> None:
    for j, kind in enumerate(table.kinds):
        if kind in ("text", "unread") and all(map(first_day_of, table.sample(j) or [""])):
            table.kinds[j] = "date"


def _rows_are_intervals(table: Table, free: list[int], options: ReadOptions) -> bool:
    """Counts need no times: their rows are then successive intervals."""
    has_dates = "date" in map(table.kinds.__getitem__, free)
    return (
        options.times
        and "count" in options.roles
        and ("exposure" in options.roles or not has_dates)
    )


def _only_column(table: Table, free: list[int], options: ReadOptions) -> int:
    free = [j for j in free if not table.is_row_number(j)]
    times, others = _candidates(table, free, options.times)
    # `expgof FILE` alone prefers numbers; `notes_on_unused` then says so.
    is_either = options.times or options.dates_are_times
    candidates = (sorted(times + others) if is_either else others or times) or free
    if len(candidates) == 1:
        return candidates[0]
    raise _choice_needed(table, candidates, len(times), is_either)


def _candidates(table: Table, free: list[int], wants_times: bool) -> tuple[list[int], list[int]]:
    """Return the columns of stamps, and the others that may hold the values."""
    stamps = ("date", "clock") if wants_times else ("date",)
    times, others = (_of_kinds(table, free, each) for each in (stamps, _NOT_TEXT - set(stamps)))
    if not (wants_times and times):
        return times, others
    # A column that could not be read may be the one meant, unless a heading settles it.
    is_named = re.search("time|date", " ".join(map(table.name, times)), re.IGNORECASE)
    return times, [] if is_named else _of_kinds(table, others, ("unread",))


def _of_kinds(table: Table, columns: Iterable[int], kinds: Container[str]) -> list[int]:
    return [j for j in columns if table.kinds[j] in kinds]


def _choice_needed(
    table: Table, candidates: list[int], n_times: int, is_either: bool
) -> ValueError:
    listed = ", ".join(map(table.label, candidates[:_MOST_LISTED]))
    joined = ", or join two as date+time" if n_times > 1 else ""
    advice = (
        " If each row is an event, use `expgof events FILE`." if n_times and not is_either else ""
    )
    listed = listed or "all that are left are row numbers"
    return ValueError(f"choose the column to test with --column{joined}: {listed}.{advice}")


def notes_on_unused(table: Table, indices: Indices, options: ReadOptions) -> list[Note]:
    """Speak up about columns that change what the tested one means."""
    unused = sorted(set(range(table.width)).difference(*indices.values()))
    tested, notes = indices["column"][-1], []
    _refuse_mixed_units(table, tested, unused)
    if options.column is None and not options.times and _of_kinds(table, unused, ("date",)):
        notes.append(note("dates unused", label=table.label(tested)))
    if options.takes_flags and not indices.keys() & {"event", "censored", "upper"}:
        notes += _unused_flags(table, unused, options)
    return notes if "count" in indices else notes + _unused_counts(table, unused)


def _unused_flags(table: Table, unused: list[int], options: ReadOptions) -> list[Note]:
    filtered = {folded(condition.column) for condition in options.where}
    return [
        note("flags unused", label=table.label(j))
        for j in unused
        if filtered.isdisjoint([folded(table.name(j)), str(j + 1)])
        and may_be_flags(table.name(j), table.sample(j))
    ]


def _unused_counts(table: Table, unused: list[int]) -> list[Note]:
    return [
        note("counts unused", label=table.label(j))
        for j in _of_kinds(table, unused, ("number",))
        if _COUNT_NAME.fullmatch(table.name(j)) and not table.is_row_number(j)
    ]


def _refuse_mixed_units(table: Table, tested: int, unused: list[int]) -> None:
    if table.kinds[tested] != "number":
        return
    for j in _of_kinds(table, unused, ("text",)):
        words = (
            table.cells(j).distinct() if j == tested + 1 or "unit" in table.name(j).lower() else []
        )
        if len({word.casefold().removesuffix("s") for word in words}) > 1 and all(
            map(is_unit, words)
        ):
            raise ValueError(
                f"{table.label(j)} gives the values different units; use --column "
                f"{tested + 1}+{j + 1}."
            )
