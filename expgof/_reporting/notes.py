"""The words for each note on data, for a user of Python or of the command."""

import string
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import filterfalse
from typing import Any

from expgof._data.samples import Provenance
from expgof._reporting.formatter import Formatter, listed, some_of
from expgof._utils.arguments import argument
from expgof._utils.notes import Note, note
from expgof._utils.text import counted

_AT_THE_ENDS = " Any before the first row of a window, or after its last, are zeros too."
# In a template, {count:n row} is "1 row" or "2 rows", and {step:time} a length of time with its
# unit. {arg[end]} and {arg[resolution=auto]} are what the reader calls an argument.
_ASSUMED = {
    "text": "{text}",
    "missing": "Omitted {count:n missing value}.",
    "late entry": "Late entry was allowed for in {count:n unit}.",
    "set aside": "Set aside {count:n value} {reason}.",
    "rounded": "Rounding to steps of {step:time} was allowed for.",
    "censored rounded": (
        "Censored times were taken as rounded too; if they are exact, give each failure's interval "
        "with {arg[upper]}."
    ),
    "rounded with strays": (
        "Rounding to steps of {step:time} was allowed for; {count:n value} off those steps "
        "counted in the nearest."
    ),
    "heaps": (
        "The values pile up on multiples of {step:time}, as if many were rounded that coarsely, "
        "so all were counted in steps of that size."
    ),
    "nested heaps": (
        "The values pile up on multiples of {finer:list} and of {step:time}, as if many were "
        "rounded that coarsely, so all were counted in steps of {step:time}."
    ),
    "digits": "Rounding to {digits} significant digits was allowed for.",
    "zeros": (
        "Took {count:n value} at the threshold to mean less than the next, which is {next:.3g} "
        "above it."
    ),
    "unexplained ties": (
        "{count} values repeat others, yet no recording step was found, so all were taken as "
        "exact. If they were rounded, the test may be detecting that."
    ),
    "irregular ties": (
        "{count} values repeat others, far more than their digits explain. If they were moved to a "
        "few times, as by visits or by digitising a curve, the test may be detecting that; "
        "{arg[distribution=exponential]} allows for it."
    ),
    "ties as intervals": (
        "{count} values repeat others, far more than any recording step explains, so each failure "
        "was taken to lie between the neighbouring times; {arg[resolution=None]} takes all as "
        "exact."
    ),
    "rounding taken": "The values were taken as rounded {way}; {arg[rounding]} states otherwise.",
    "subsample": "The p-value is that of a random {count:,} or so of the failures.",
    "weights": "The weights enter each fit of the model, and each row is tested as one unit.",
    "blank intervals": "Took {count:n interval} with no count as unobserved.",
    "unlisted zeros": "Took {count:n interval} with no row as counts of zero." + _AT_THE_ENDS,
    "no zeros listed": (
        "Took {count:n interval} with no row as counts of zero, since no row has a zero."
        + _AT_THE_ENDS
    ),
    "unlisted unobserved": (
        "Took {count:n interval} with no row as unobserved, since other rows have zeros."
    ),
    "coarser clock": (
        "The tied times show a coarser clock, so {count:n time} with more digits counted in its "
        "ticks; {arg[resolution=None]} takes all as exact."
    ),
    "outages": (
        "The outages were cut out. The p-value is invalid if they were chosen because a gap was "
        "long."
    ),
    "openers": "The rate leaves out {count:n event} that only opened a window.",
    "begins at zero": "Observation was taken to begin at 0; {arg[start]} sets another time.",
    "merged repairs": "Merged {count:n row} into the times down that they overlap.",
    "open repairs": "Took {count:n repair} with no end as still going on.",
    "down at start": (
        "Counted {count:n repair} that began before the window as time down, and not as a failure."
    ),
    "repeats dropped": "Left out {count:n row} with the unit and the time of another.",
    "many repeats": (
        "{count:n row} repeat the time of another, far more than chance explains. If each time is "
        "one event, as in a polled log, give {arg[distinct]}."
    ),
    "outside period": (
        "The limits on time were taken as the window of observation, which leaves out "
        "{count:n row}."
    ),
    "events outside period": (
        "The limits on time were taken as the window of observation, which leaves out "
        "{count:n event}."
    ),
    "no end": "No end of observation was given, so it was taken to be the last event.",
    "by starts": (
        "Each time was taken as the beginning of its interval; if it is the end, give "
        "{arg[label=end]}."
    ),
    "own exposures": "Each row was taken to add its own exposure, which no other row repeats.",
    "by ends": "Each time was taken as the end of its interval.",
    "age from zero": "Age was counted from 0.",
    "longer windows": (
        "The starts and ends were taken as rounded like the events, which adds {change:time} to "
        "the exposure."
    ),
    "shorter windows": (
        "The starts and ends were taken as rounded like the events, which takes {change:time} from "
        "the exposure."
    ),
    "omitted events": (
        "Omitted {count:n row} with an empty or NA cell. If events were lost so, the rate is too "
        "low."
    ),
    "no events": "Took {count:n unit} whose row has no time as observed, with no event.",
    "faulty rows": (
        "Ignored {count:n faulty row} among those that were left out, with any time down or "
        "observed that they give. Of the first: {first}"
    ),
    "bound by position": "Column {column} of {arg[windows]} was taken as each unit's {side}.",
    "times unused": (
        "Column {column} of {arg[windows]} was not used. If it holds the starts or the ends, name "
        "it as {arg[start]} or {arg[end]}."
    ),
}
# How a column that picks or groups the rows of a log was taken.
_DIVISIONS = {
    "whole log": "the whole log",
    "chosen units": "Column {column} was taken to divide the fleet: only the chosen units count.",
    "own units": (
        "Column {column} was taken to divide the fleet: each group has the exposure of its own "
        "units."
    ),
    "all units": "all the units studied",
    "emptied": "Column {column} has no group for {names:names}, of which the filters leave no row.",
    "only group": "Column {column} has one group only, {name}.",
    "chosen kind": "Column {column} was taken as a kind of event: the exposure is that of {whose}.",
    "shared exposure": (
        "Column {column} was taken as a kind of event: the groups share the exposure of {whose}."
    ),
    "chosen intervals": "The rows that column {column} leaves out were taken as unobserved time.",
    "own intervals": "Each group of column {column} has the exposure of its own intervals.",
    "chosen rows": "The rows that column {column} leaves out play no part in the exposure{advice}.",
    "own rows": "Each group of column {column} is a log by itself{advice}.",
    "may share": "; if its values are kinds of event in one log, give {arg[share_exposure=True]}",
    "own span": (
        "Column {column} was taken as periods of time, each observed only from its first event to "
        "its last; {arg[start]} and {arg[end]} state more."
    ),
    "calendar": "Column {column} names the period of each event, so the windows were cut to it.",
}
# Why values were set aside.
_REASONS = {
    "marks threshold": "up to the first failure, which estimates the threshold as {loc:.6g}",
    "left at entry": "that left in the step that they entered in",
    "at cut-off": "in the step of the cut-off, which rounding may have split",
    "first steps": "in the first steps with a failure, where the threshold falls",
    "threshold step": "in the step of the threshold, whose width is not known",
    "censored at threshold": "censored at the threshold",
    "last step": "as censored, for failing in the step where observation ends",
    "few failures": "in {count:n stratum/strata} with too few failures to show a shape",
    "short strata": "in strata of fewer than {least} gaps, too few to show an order",
    "tied with start": "tied with the start of their window",
    "across outage": "in blocks that span a long outage, or no time",
}
_METHODS = {
    "intervals": "The values are known by intervals.",
    "bins": "The values are known by bins with shared edges.",
    "weibull ratio": "They were tested by the likelihood ratio against Weibull distributions.",
    "step found": "The step was found in the data; the rounding is {rounding}.",
    "step behind printing": (
        "The step lies behind printing with fewer digits; the rounding is {rounding}."
    ),
    "step stated": "The step was stated; the rounding is {rounding}.",
    "counted from": "Observation was taken to begin {start:time} above the threshold.",
    "largest over roundings": (
        "The p-value is the largest under the directions of rounding that the data allow; state "
        "{arg[rounding]} to gain power."
    ),
    "strata pooled": "Each stratum was divided by its own mean before pooling.",
    "median in cells": "The p-value is the median over {count} repeatable draws within the cells.",
    "median in ticks": (
        "The p-value is the median over {count:n repeatable draw} of the times within their ticks."
    ),
    "recording simulated": (
        "The values were placed at quantiles within their cells, and compared with {count} "
        "simulated samples that were recorded alike."
    ),
    "sets refitted": (
        "The p-value compares the nominal one, {nominal:.3g}, with those of {count} sets that "
        "were simulated from the model and refitted."
    ),
    "logs refitted": (
        "The p-values compare the nominal ones with those of {count} logs that were simulated "
        "from the model and refitted."
    ),
    "logs given totals": (
        "The p-values compare the nominal ones with those of {count} logs that were drawn with "
        "the same total at each phase of the cycle."
    ),
    "counted": (
        "The events were counted in {count:,} intervals, whose dispersion stands for shape, and "
        "whose runs for dependence."
    ),
    "fleet trend": "Each event's place in its unit's window was tested for a trend.",
    "log spacings": "The spacings of log(end / time) were tested, which are free of the fit.",
    "neighbouring intervals": "Each interval was compared only with those beside it.",
    "blocks of gaps": "Each gap was compared only within its block of {size}.",
}
# Warnings, and reasons why there is no p-value. Each is a clause, with no capital or full stop.
_CLAUSES = {
    "unmended heaps": (
        "the values pile up on multiples of {step:.6g}, as if many were rounded that coarsely, "
        "and the test may be detecting that. Use {arg[resolution=auto]}, which allows for it"
    ),
    "batch censored": (
        "many units are censored within one coarse step, and the p-value depends on when in that "
        "step. Record the times more finely"
    ),
    "refits failed": (
        "{count:n simulated refit} failed and did not count. The first failure: {reason}"
    ),
    "overfits": (
        "the model overfits, with about {spent:.0f} effective parameters for {n} values, so the "
        "bootstrap may reject a true model too often. Fit it on other data and use refit=False, "
        "or simplify it"
    ),
    "coarse response": (
        "y is recorded so coarsely that the test may be detecting that. Spread each value "
        "uniformly over its step before the fit"
    ),
    "multiples": (
        "every count is a multiple of {factor}, as a rate would be. The test needs the numbers of "
        "events; if these are rates, divide them by {factor}"
    ),
    "no ends": (
        "no unit has an end of observation, so the time after each last event, and units with no "
        "event, are left out and the rate is too high. Give {arg[end]}"
    ),
    "no windows of counts": (
        "the table lists no zeros, so each unit is observed only from its first event to its last, "
        "and the rate is too high. Give {arg[start]} and {arg[end]}, or {arg[windows]}"
    ),
    "future ends": (
        "the window ends in the future for {count:n unit}, and that time counts as exposure. Give "
        "the end of observation as {arg[end]}"
    ),
    "units in no group": (
        "no exposure is counted for {count:n unit} with no value of {column}, so a rate may be "
        "wrong. Give every unit a row with its value in {arg[windows]}"
    ),
    "events of such units": (
        "the units with no value of {column} have {count:n row} with events, which no rate counts"
    ),
    "may list kinds": (
        "column {column} was taken to pick intervals, but the table lists no zeros. If it is a "
        "kind of event, listed only where it occurs, give {arg[share_exposure=True]}"
    ),
    "events in no group": "no group counts the {count:n row} with no value of {column}",
    "repeated intervals": (
        "the exposure of {count:n row} with the unit and the time of another was counted again. "
        "If those are one interval, add up their counts first"
    ),
    "repeated times": (
        "the exposure of {count:n row} with the time of another was added. If those are one "
        "interval, the rate is too low: add up their counts first. If they are different units, "
        "name them in {arg[strata]}"
    ),
    "merged intervals": (
        "the exposure of {count:n row} with the time of another was not added. If those "
        "are different units, the rate is too high: name them in {arg[strata]}"
    ),
    "no zeros": (
        "no row has a count of 0, which at this rate is unlikely. If intervals with no event were "
        "left out, their exposure is missing and the rate is too high"
    ),
    "untimed kinds": (
        "the rows have no times, so every kind has the exposure of all {count:n row}. If several "
        "are one interval, the rate is too low: give their times too"
    ),
    "may be kinds": (
        "no unit has two events, so the rows cannot show that {column} belongs to the unit, as a "
        "site does. If it is a kind of event, give {arg[share_exposure=True]}"
    ),
    "may divide": (
        "no unit has two values of {column}, and it is blank for {count:n unit}. If it belongs to "
        "the unit, as a site does, the rate is too low: give every unit its value in "
        "{arg[windows]}, or give {arg[share_exposure=False]}"
    ),
    "may be units": (
        "the log names no units. If {column} does, the rate is too low: give "
        "{arg[share_exposure=False]}"
    ),
    "may be periods": (
        "the values of {column} follow one another in time. If they are periods, the rate is too "
        "low: limit the times in {arg[between]} instead"
    ),
    "may describe rows": (
        "rows with no event have values of {column} too. If it describes the time of each row, as "
        "a treatment does, give {arg[share_exposure=False]}"
    ),
    "idle units": (
        "no time is counted for {count:n unit} without events. Give {arg[start]} and {arg[end]}"
    ),
    "outages between events": (
        "the outages run from one event to the next. If they were chosen because those gaps are "
        "long, the p-value is invalid"
    ),
    "missing gaps": (
        "with {count:n missing gap} omitted, the gaps on both sides count as neighbours"
    ),
    "sorted gaps": (
        "the gaps are sorted by size, so their order in time was probably lost. Give them in time "
        "order, or use a test of shape such as OmnibusTest"
    ),
    "no time": "no time passes between the threshold and the last failure",
    "too coarse": (
        "the step of {step:.6g} is so coarse that at most one whole step is left to test. Record "
        "the values more finely, or state {arg[rounding]}"
    ),
    "few left": (
        "setting aside the values at the threshold leaves only {n}. Record the values more finely"
    ),
    "few failures to test": "there are too few failures, {n}, to show a misfit",
    "constant": "all values are equal (constant data). Use a test such as 'kolmogorov_smirnov'",
    "equal gaps": "all gaps are equal, and so have no order",
    "not finite": "the statistic is not finite on these values. Use another test",
    "ties": (
        "the data have {found:counts}. State {arg[resolution]}, or use a test that bears them, "
        "such as 'cramer_von_mises'"
    ),
    "ties with no step": (
        "the data have {found:counts}, and no recording step was found. State it as "
        "{arg[resolution]}, or use a test that bears them, such as 'cramer_von_mises'"
    ),
}
# These count only a group's own rows, so the counts of groups add up.
_OF_ROWS = (
    "omitted events",
    "repeats dropped",
    "merged repairs",
    "down at start",
    "openers",
    "outside period",
    "events outside period",
)
_LITERALS = {"None": None, "True": True, "False": False}
TEMPLATES = _ASSUMED | _DIVISIONS | _REASONS | _METHODS | _CLAUSES


class _Arguments:
    def __getitem__(self, key: str) -> str:
        name, *value = key.split("=")
        return argument(name, *(_LITERALS.get(each, each) for each in value))


class _Wording(string.Formatter):
    def __init__(self, formatter: Formatter, templates: dict[str, str]) -> None:
        self._formatter, self._templates = formatter, templates

    def word(self, each: Note) -> str:
        return self.format(self._templates[each.code], arg=_Arguments(), **each.fields)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Note):
            return self.word(value)
        match format_spec.partition(" "):
            case "n", _, nouns:
                return counted(value, *nouns.split("/"))
            case "time", _, _:
                return self._formatter.time(value)
            case "names", _, _:
                return some_of(value)
            case "list", _, _:
                return ", of ".join(f"{each:g}" for each in value)
            case "counts", _, _:
                return listed([counted(count, noun) for noun, count in value.items() if count])
        return format(value, format_spec)


def worded(
    each: Note, formatter: Formatter | None = None, templates: dict[str, str] = TEMPLATES
) -> str:
    """Return a note in words."""
    return _Wording(formatter or Formatter(), templates).word(each)


def notes_of(provenance: Provenance, formatter: Formatter) -> list[str]:
    """Return what was dropped or assumed, and any reason for doubt."""
    counts = {"missing": provenance.n_missing, "late entry": provenance.n_late}
    notes = [note(code, count=count) for code, count in counts.items() if count]
    notes += provenance.notes
    if provenance.n_censored and any(each.code == "rounded" for each in notes):
        notes.append(note("censored rounded"))
    return [
        *(worded(each, formatter) for each in notes),
        *(f"Warning: {worded(each, formatter)}." for each in provenance.warnings),
    ]


def notes_of_groups(provenances: dict[str, Provenance], formatter: Formatter) -> list[str]:
    """Return the notes of several groups: their rows in total, and else each with its groups."""
    totals, names = Counter[str](), defaultdict(list)
    for name, provenance in provenances.items():
        for each in filter(_adds_up, provenance.notes):
            totals[each.code] += each.fields["count"]
        rest = tuple(filterfalse(_adds_up, provenance.notes))
        for text in notes_of(replace(provenance, notes=rest), formatter):
            names[text].append(name)
    common = dict.fromkeys(
        _counted_in_each(list(provenances.values()), formatter), "In each group: "
    )
    return [
        *(
            (common.get(text, "") if len(own) == len(provenances) else f"In {some_of(own)}: ")
            + text
            for text, own in names.items()
        ),
        *(worded(note(code, count=count), formatter) for code, count in totals.items()),
    ]


def _has_own_count(each: Note) -> bool:
    return "count" in each.fields and "is_common" not in each.fields


def _adds_up(each: Note) -> bool:
    return each.code in _OF_ROWS and _has_own_count(each)


def _counted_in_each(provenances: list[Provenance], formatter: Formatter) -> list[str]:
    """Return the first group's notes whose count is its own, and not that of the whole table."""
    if len(provenances) < 2:
        return []
    notes, warnings = (
        tuple(filter(_has_own_count, kind))
        for kind in (provenances[0].notes, provenances[0].warnings)
    )
    return notes_of(Provenance(notes=notes, warnings=warnings), formatter)


def why_undefined(provenance: Provenance) -> str:
    """Return the reason why there is no p-value."""
    return worded(provenance.why_undefined or note("not finite"))
