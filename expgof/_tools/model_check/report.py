"""What a model check says."""

from typing import Any

import numpy as np

from expgof._reporting.report import Report
from expgof._tools.model_check import advice
from expgof._tools.model_check.facts import Facts
from expgof._tools.model_check.findings import LEVEL
from expgof._tools.model_check.notes import as_text, is_warning
from expgof._tools.model_check.sentences import described
from expgof._utils.text import counted, format_pvalue

_HOW = {"refit": "fitted on these data", "given": "as given", "cv": "out of fold"}


def about_check(check: Any, facts: Facts) -> Report:
    """Return the verdict, the first finding, the size of the error, and what to do next."""
    # Earlier releases stored the table alone.
    findings = list(facts.findings or check.findings_)
    pvalue = format_pvalue(check.pvalue_, check.pvalue_is_bound_, prefix=True)
    subject = f"{facts.model}, {_HOW[facts.mode]} ({pvalue}; {counted(len(facts.failed), 'row')})"
    if check.pvalue_ <= LEVEL:
        first = findings[0] if findings else None
        found = "No one cause stands out."
        if first is not None:
            found = described(first, facts.measure, advice.may_lack_term(first, facts))
        verdict = f"The times do not follow {subject}."
        lines = [
            found,
            _error(check, facts),
            " ".join(advice.after_rejection(first, facts)).strip(),
        ]
    else:
        against = " ".join(advice.after_passing(facts)).strip()
        verdict = f"Consistent with {subject}{', but see below' if against else ''}."
        lines = [against, _proportional_hazards(check), _error(check, facts)]
    if len(findings) > 1:
        lines.append(f"`findings_` has {len(findings) - 1} more.")
    texts = ((each, as_text(each, facts.has_durations)) for each in facts.notes)
    notes = [f"Warning: {text}." if is_warning(each) else text for each, text in texts]
    return Report(verdict, lines, notes, _details(check, facts))


def _error(check: Any, facts: Facts) -> str:
    # On the rows of its fit, a Cox model's baseline leaves only noise in the pooled residuals.
    if facts.is_cox and facts.mode == "refit":
        return ""
    low, high = check.calibration_error_interval()
    return (
        f"Over all rows, predicted probabilities are off by up to {check.calibration_error_:.3f} "
        f"(calibration error; 95% interval {low:.3f} to {high:.3f})."
    )


def _proportional_hazards(check: Any) -> str:
    if np.isnan(pvalue := check.proportional_hazards_pvalue_):
        return ""
    return f"Tested alone, proportional hazards have {format_pvalue(pvalue, prefix=True)}."


def _details(check: Any, facts: Facts) -> list[tuple[str, str]]:
    pooled, proportional = check.marginal_pvalue_, check.proportional_hazards_pvalue_
    search = counted(facts.n_probes, "score test")
    slope = f"{facts.slope.value:.3g}, standard error {facts.slope.stderr:.2g}"
    numbers = [
        ("Pooled p-value", pooled, format_pvalue(pooled)),
        ("Proportionality", proportional, format_pvalue(proportional, prefix=True)),
        ("Slope", facts.slope.stderr, slope),
    ]
    return [
        ("Search", search if np.isnan(pooled) else f"{search} and the pooled residuals"),
        ("Replicates", f"{facts.n_replicates:,}"),
        *((label, text) for label, value, text in numbers if np.isfinite(value)),
    ]
