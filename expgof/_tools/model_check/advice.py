"""Why a model was rejected, and what to do next.

Each "Next:" is followed in benchmarks/model_advice.py. A finding that names no cure, such as a
wrong distribution or dependent rows, gets none.
"""

from typing import Any

from expgof._tools.model_check.facts import Facts, Form
from expgof._tools.model_check.features import PREDICTION
from expgof._tools.model_check.findings import LEVEL
from expgof._tools.model_check.probes import PROPORTIONAL
from expgof._tools.model_check.ratios import excludes_one
from expgof._tools.model_check.sentences import described, names_of, size_of, where_of
from expgof._utils.text import format_pvalue

_WEAKEN = "Next: weaken the penalty."
_TAKE_ENTRY = "Next: use a fitter that takes entry, such as lifelines' CoxPHFitter."


def after_rejection(first: dict[str, Any] | None, facts: Facts) -> list[str]:
    """Return the cause of a rejection and the next step, given its strongest finding."""
    if facts.form is not None:
        if facts.form.pvalue <= LEVEL:
            return _form_at_fault(first, facts.form, facts)
        return [_form_passes(facts.form, facts)]
    if facts.ignores_entry and facts.mode == "cv":
        return ["The fit ignores late entry, which alone can cause this."]
    if first is None:
        return []
    # On the rows of the fit, the slope says nothing of overfitting.
    if facts.mode == "refit" or not facts.slope.direction:
        return [*bias_of(facts), _next_step(first, facts)]
    # Before advising a term, allow for the slope.
    if first["features"] not in ((), (PREDICTION,)) and may_lack_term(first, facts):
        step = _next_step(first, facts)
        if step and not (facts.is_flexible and facts.slope.direction < 0):
            return [_slope(facts), step]
    return [_slope(facts), _about_slope(facts)]


def may_lack_term(first: dict[str, Any], facts: Facts) -> bool:
    """Tell whether a finding may be a missing term, and not the fit's noise or its slope."""
    if facts.form is not None:
        cause = facts.form.finding
        return cause is not None and cause["features"] == first["features"]
    return facts.mode == "refit" or not (facts.slope.direction and first.get("is_slope", True))


def after_passing(facts: Facts) -> list[str]:
    """Return what speaks against a model although its p-value does not."""
    if facts.form is not None and facts.form.pvalue <= LEVEL:
        return _form_at_fault(None, facts.form, facts)
    lines = bias_of(facts)
    if lines and facts.ignores_entry:
        return [*lines, _TAKE_ENTRY]
    is_shrunk = facts.mode == "refit" and facts.is_penalised and facts.slope.direction > 0
    return [*lines, _WEAKEN] if is_shrunk else lines


def bias_of(facts: Facts) -> list[str]:
    """Return the bias of a model on the rows of its fit, which its replicates share and so hide."""
    if facts.mode != "refit":
        return []
    lines = [_slope(facts)] if facts.slope.direction and not facts.is_flexible else []
    if facts.level is not None and excludes_one(facts.level):
        size = size_of(facts.level, facts.measure)
        lines.append(f"The model's own predictions are biased: over all rows, {size}.")
    return lines


def _form_at_fault(first: dict[str, Any] | None, form: Form, facts: Facts) -> list[str]:
    verdict = f"The model's form is at fault ({_tested(form, facts)})."
    if (cause := form.finding) is None:
        return [verdict]
    is_known = first is not None and all(first[k] == cause[k] for k in ("features", "kind"))
    # The form's ratio is to its own fit, and not to the predictions that were checked.
    words = "" if is_known else described(cause | {"low": 0.0, "high": 2.0}, facts.measure)
    return [f"{verdict} {words}".strip(), _next_step(cause, facts)]


def _form_passes(form: Form, facts: Facts) -> str:
    verdict = f"The model's form passes ({_tested(form, facts)}), so the fault seems to lie in"
    if facts.ignores_entry:
        return f"{verdict} its fit, which cannot allow for late entry. {_TAKE_ENTRY}"
    if facts.is_penalised and (facts.slope.direction > 0 or facts.mode == "refit"):
        slope = f" {_slope(facts)}" if facts.slope.direction > 0 else ""
        return f"{verdict} its penalty.{slope} {_WEAKEN}"
    if facts.mode == "given":
        return f"{verdict} its fitted values, which do not suit these rows. Next: refit it to them."
    return f"{verdict} the noise of the fit{', or its penalty' if facts.is_penalised else ''}."


def _tested(form: Form, facts: Facts) -> str:
    pvalue = format_pvalue(form.pvalue, form.is_bound, prefix=True)
    return f"{pvalue}, fitted on all rows{' with no penalty' if facts.is_penalised else ''}"


def _slope(facts: Facts) -> str:
    value, stderr = facts.slope
    if value + 1.96 * stderr < 0:
        how = "run the wrong way, as risk scores would"
    else:
        how = "are too extreme" if value < 1 else "vary too little"
    return f"The predictions {how} (calibration slope {value:.2f})."


def _about_slope(facts: Facts) -> str:
    if facts.slope.direction > 0:
        return _WEAKEN if facts.is_penalised else ""
    # With no signal at all, a smaller model is no better calibrated.
    has_signal = facts.slope.value > 1.96 * facts.slope.stderr
    if facts.is_flexible and has_signal:
        return "Next: regularise the model, before adding any term."
    return ""


def _next_step(finding: dict[str, Any], facts: Facts) -> str:
    kind, names = finding["kind"], names_of(finding)
    if kind == "level":
        is_clear = excludes_one(finding) and facts.measure == "times"
        return f"Next: multiply the predictions by {finding['ratio']:.3g}." if is_clear else ""
    if PREDICTION in finding["features"] or kind in ("distribution", "dependence"):
        return ""
    if facts.is_flexible:
        # Trees and networks take no terms, and already have the columns of X.
        is_new = finding.get("is_unused") and kind != "shape"
        return f"Next: give the model {names} as a feature." if is_new else ""
    is_ordered = finding.get("is_ordered", True)
    term = f"a term for the rows where {where_of(finding)}"
    steps = {
        "curve": f"give the model a spline in {names}",
        "drift": f"give the model a spline in {names}, and {term}",
        "segment": f"give the model {term}" + (f", and a spline in {names}" if is_ordered else ""),
        "interaction": f"give the model an interaction of {names}",
        "shape": f"let the shape of the distribution depend on {names}",
        PROPORTIONAL: f"stratify by {'quartiles of ' if is_ordered else ''}{names}",
    }
    return f"Next: {steps[kind]}."
