"""What a model check says."""

from typing import Any, NamedTuple

from expgof._compat.records import stored_as
from expgof._reporting.notes import TEMPLATES, worded
from expgof._reporting.report import Report
from expgof._tools.model_check.calibration import Slope
from expgof._tools.model_check.features import PREDICTION
from expgof._tools.model_check.findings import LEVEL
from expgof._utils.notes import Note
from expgof._utils.text import counted, format_pvalue
from expgof._utils.types import Array

_NOTES = {
    "weights": TEMPLATES["weights"],
    "skipped": "Skipped {count:n column} with nearly one value, or a value for each row: {names}.",
    "pairs limited": (
        "Interactions were sought among the {kept} of {count} columns most related to the "
        "prediction."
    ),
    "drawn within steps": (
        "The times are in steps of {step:g}. They were taken as rounded {convention}, which fits "
        "best, and each was drawn at random within its step."
    ),
    "after last step": (
        "Censored {count:n time} at the model's last event time, after which it predicts nothing."
    ),
    "never held out": "Left out {count:n row} that no split holds out.",
}
_WARNINGS = {
    "coarse steps": (
        "the steps are more than a tenth of the mean time, so the result depends on how the "
        "times were rounded"
    ),
}
_RATIO = (
    "the times are {ratio:.3g} times as long as predicted (95% interval {low:.3g} to {high:.3g})."
)
_SENTENCES = {
    **dict.fromkeys(("curve", "segment", "interaction", "drift"), "Where {where}, " + _RATIO),
    "shape": "The shape of the distribution varies with {names}, most where {where}.",
    "dependence": "Successive residuals are correlated.",
    "level": "Over all rows, " + _RATIO,
    "distribution": "The residuals are not exponential, and no one feature accounts for that.",
}
_ADVICE = {
    "curve": "give the model a curve in {names}",
    "segment": "give the model a term for that part of {names}",
    "interaction": "give the model an interaction of {names}",
    "drift": "give the model a term for time, or refit it on recent rows",
    "shape": "let the shape depend on {names}",
    "dependence": "look for a cause that neighbouring rows share",
    "level": "rescale or refit the model",
    "distribution": "try another distribution, or check columns that the model lacks with `by`",
}


@stored_as("model check profile")
class Profile(NamedTuple):
    """Observed and expected failures in each bin of a feature."""

    name: Any
    labels: list[str]
    observed: Array
    expected: Array
    #: Which bins a finding covers.
    is_marked: Array
    is_ordered: bool


@stored_as("model check")
class Facts(NamedTuple):
    """What the summary and the plot need, beyond the public attributes."""

    model: str
    #: "refit", "given" or "cv".
    mode: str
    failed: Array
    slope: Slope
    n_probes: int
    n_replicates: int
    profiles: list[Profile]
    notes: list[Note]


def warnings_of(notes: list[Note]) -> list[str]:
    """Return the reasons for doubt, in words."""
    return [worded(n, templates=TEMPLATES | _WARNINGS) for n in notes if n.code not in _NOTES]


def about_check(check: Any, facts: Facts) -> Report:
    """Return the verdict, the first finding, the size of the error, and what to do next."""
    how = {"refit": "fitted on these data", "given": "as given", "cv": "out of fold"}[facts.mode]
    claim = "The times do not follow" if check.pvalue_ <= LEVEL else "Consistent with"
    pvalue = format_pvalue(check.pvalue_, check.pvalue_is_bound_, prefix=True)
    verdict = f"{claim} {facts.model}, {how} ({pvalue}; {counted(len(facts.failed), 'row')})."
    low, high = check.calibration_error_interval()
    error = (
        f"Over all rows, predicted probabilities are off by up to {check.calibration_error_:.3f} "
        f"(calibration error; 95% interval {low:.3f} to {high:.3f})."
    )
    lines = [error]
    if len(check.findings_):
        first = next(iter(check.findings_))
        names = " and ".join(map(str, first["features"]))
        sentence = _SENTENCES[first["kind"]].format(names=names, **first)
        lines = [sentence, error, _next_step(first, names, facts)]
    if len(check.findings_) > 1:
        lines.append(f"`findings_` has {len(check.findings_) - 1} more.")
    notes = [worded(each, templates=_NOTES) for each in facts.notes if each.code in _NOTES]
    details = [
        ("Search", f"{counted(facts.n_probes, 'score test')} and the pooled residuals"),
        ("Replicates", f"{facts.n_replicates:,}"),
        ("Pooled p-value", format_pvalue(check.marginal_pvalue_)),
        ("Slope", f"{facts.slope.value:.3g}, standard error {facts.slope.stderr:.2g}"),
    ]
    warnings = [f"Warning: {each}." for each in warnings_of(facts.notes)]
    return Report(verdict, lines, [*notes, *warnings], details)


def _next_step(first: dict[str, Any], names: str, facts: Facts) -> str:
    slope = f"(calibration slope {facts.slope.value:.2f})"
    # On the rows of the fit, the slope says nothing of overfitting.
    direction = 0 if facts.mode == "refit" else facts.slope.direction
    is_prediction = first["features"] == (PREDICTION,) and first["kind"] != "shape"
    if direction < 0 and (is_prediction or not first["features"]):
        return (
            f"The predictions are too extreme {slope}, as when a model overfits. Next: regularise "
            "it or fit it on more rows, before adding any term."
        )
    advice = _ADVICE[first["kind"]].format(names=names)
    # A feature in the wrong form makes predictions too extreme as well.
    if direction < 0:
        return (
            f"The predictions are too extreme {slope}. Next: if the model is flexible for so few "
            f"rows, regularise it; if not, {advice}."
        )
    if not is_prediction:
        return f"Next: {advice}."
    if direction > 0:
        return f"The predictions vary too little {slope}. Next: regularise the model less."
    return "Next: try another link function, or recalibrate the predictions."
