"""The words for notes on how a file was read. Only the command gives these."""

from expgof._reporting.formatter import Formatter
from expgof._reporting.notes import TEMPLATES, worded
from expgof._utils.notes import Note

_FOR_A_LOG = "If each row is an event, use `expgof events FILE`."
_READING = {
    "in file": "In {file}: {note}",
    "code page": "The file is not UTF-8 and was read as {encoding}; --encoding changes that.",
    "sheet": "Sheet {title!r} was read; --sheet picks another of {titles}.",
    "sheet of hidden": (
        "Sheet {title!r} was read; --sheet picks another of {titles}, of which {hidden} hidden."
    ),
    "skipped as asked": "Skipped the first {count:n line}, as asked.",
    "skipped above": "Skipped {count:n line} above the table, which starts on line {line}.",
    "empty rows": "Skipped {count:n empty row}.",
    "comments": "Skipped {count:n comment line}.",
    "ruled lines": "Skipped {count:n ruled line}.",
    "row of units": "Line {line} was read as the units of the columns.",
    "numbered header": (
        "Line {line} was read as data, but may be the header that pandas gives unnamed columns; "
        "--skip {line} leaves it out."
    ),
    "quotes as text": "The quote on line {line} is not closed there, so quotes were read as text.",
    "quoted lines": (
        "Quoted text of several lines was kept whole in {count:n row}, the first from line {line}."
    ),
    "one unit": "Every value in {label} has the unit {unit!r}.",
    "compact dates": "The numbers were read as dates in the form YYYYMMDD.",
    "clock as numbers": (
        "Warning: the numbers in {label} look like clock times or months, but were read as plain "
        "numbers. If they are, give --time-format {time_format}."
    ),
    "unix as numbers": (
        "The times in {label} were read as plain numbers. If they count from 1970, give "
        "--time-format {time_format}."
    ),
    "no year": (
        "The stamps have no year. They were read in file order, with {turns:n turn} of the year, "
        "and with a 29 February only where one occurs; --year sets the first."
    ),
    "year given": (
        "The stamps have no year. They were read in file order from {year}, with {turns:n turn} "
        "of the year."
    ),
    "midnights": (
        "The times have no date, and pass midnight {count:n time}; no gap was taken as a day or "
        "more."
    ),
    "flags": "The flags in {label} were read as {failures} and {censored}.",
    "doubtful flags": (
        "Warning: 1 in {label} was read as a failure, but may mean censored. {advice}."
    ),
    "stated censoring": (
        "{count:n row} with equal edges and {text!r} in {label}: read as {side}-censored."
    ),
    "dates unused": "Tested {label}, and not the dates. " + _FOR_A_LOG,
    "flags unused": (
        "Warning: {label} was not used. If it says which rows are failures, give it as --event; "
        "if it marks the units still running, as --censored."
    ),
    "counts unused": (
        "Warning: {label} was not used. If it says how many units each row stands for, give it "
        "as --count."
    ),
    "outages of all": "In {file}, {label} was not used: each outage applies to the whole log.",
    "swapped outages": "the second of the two columns was taken as the start of each outage.",
}
_ROWS = {
    "where": "--where kept {kept:,} of {count:n row}.",
    "unread rows": (
        "Ignored {count:n row} that --where left out and that could not be read, with any time "
        "down or observed that they give. Of the first: {first}"
    ),
    "kind of failure": (
        "Column {column} was taken as a kind of failure: a unit that failed in another way counts "
        "as censored then."
    ),
    "no exposure": "Left out {count:n group} that had no time under observation.",
    "dropped below": "Dropped {count:n row} below --loc {loc:g}.",
    "omitted": "Omitted {count:n row} with an empty or NA cell.",
}
# What the rows may be, other than what they were taken for.
_HINTS = {
    "rising values": "Warning: the values only rise. If they are the times of events, add --times.",
    "running totals": (
        "Warning: the counts only rise. If they are running totals, give their steps."
    ),
    "rows as intervals": (
        "The rows were taken as successive intervals of one length; if they differ, as months "
        "do, give their dates as --column or their lengths as --exposure."
    ),
    "even steps": (
        "Warning: the rows come at even steps of time. If a column counts the events of each "
        "step, give it as --count."
    ),
    "no order": (
        "Warning: {label} is in no order, and was taken for the times of events. For gaps in "
        "time order give --gaps, for counts --count, for a fleet --strata, and for lifetimes use "
        "`expgof FILE`."
    ),
    "near zero": "The log begins at its first event; if it began at 0, give --start 0.",
    "units differ": "Warning: the units{where} differ, so the bounds are too narrow.",
    "no forecast": "In {group}: {error}",
    "not tested": "The rate's constancy was not tested. {error}",
}
_ALL = TEMPLATES | _READING | _ROWS | _HINTS


def for_the_command(each: Note, formatter: Formatter | None = None) -> str:
    """Return any note in words."""
    return worded(each, formatter, _ALL)
