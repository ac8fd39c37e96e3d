"""The words for what a check dropped, assumed or doubts."""

import warnings

from expgof._reporting.notes import TEMPLATES, worded
from expgof._tools.model_check.times import time_words
from expgof._utils.exceptions import ExponentialityWarning
from expgof._utils.notes import Note, note

_NOTES = {
    "weights": TEMPLATES["weights"],
    "late entry": "Late entry was allowed for in {count:n row}.",
    "skipped": "Skipped {count:n column} with nearly one value, or a value for each row: {names}.",
    "outcome left out": "Left out the outcome, which was among the features: {names}.",
    "outcome kept": (
        "The outcome is among the features: {names}. It was left out of the search, but the model "
        "still gets it."
    ),
    "groups unused": "Without cv, groups were not used, and the rows were taken as independent.",
    "pairs limited": (
        "Interactions were sought among the {kept} of {count} columns most related to the "
        "prediction."
    ),
    "drawn within steps": (
        "The times are in steps of {step}. They were taken as rounded {convention}, which fits "
        "best, and each was drawn at random within its step."
    ),
    "visits": (
        "Failures are tied on {count:n time} that no even steps explain. These were taken as "
        "visits: each failure came at some time since the visit before."
    ),
    "own event": "event was not given, so it was taken from the model's event column, {name}.",
    "after last step": "Censored {count:n time} where the model's predictions end.",
    "never held out": "Left out {count:n row} that no split holds out.",
    "not predicted": "Left out {count:n row} for whose time at risk the model predicts nothing.",
    "fitted since entry": "The model was fitted to the times since entry.",
    "fit ignores entry": "scikit-survival cannot fit late entry, so its own fit ignores it.",
    "baseline ignores entry": (
        "lifelines' baseline ignores late entry, so the model's own survival curves are too high."
    ),
    "heavy ties": (
        "Failures are so heavily tied that survival curves from Breslow's baseline are too high."
    ),
    "own baseline": "The check estimated the baseline afresh, allowing for that.",
    "baseline untested": "The shape of the baseline was not tested; cv=5 tests it.",
}
_WARNINGS = {
    "coarse steps": (
        "the steps are more than a tenth of the mean time, so the result depends on how the "
        "times were rounded"
    ),
    "no event": (
        "the model was fitted to censored times, but event was not given, so every row was taken "
        "as a failure; give event"
    ),
    "clusters": (
        "the model has clusters, but the check takes the rows as independent, so its p-value may "
        "be too small"
    ),
}


def is_warning(each: Note) -> bool:
    """Tell whether a note is a reason for doubt."""
    return each.code not in _NOTES


def as_text(each: Note, has_durations: bool = False) -> str:
    """Return a note in words."""
    if "step" in each.fields:
        each = note(
            each.code, **{**each.fields, "step": time_words(each.fields["step"], has_durations)}
        )
    return worded(each, templates=TEMPLATES | _NOTES | _WARNINGS)


def warn_of(notes: list[Note]) -> None:
    """Issue a warning for each reason for doubt."""
    for each in filter(is_warning, notes):
        warnings.warn(as_text(each), ExponentialityWarning, stacklevel=3)
