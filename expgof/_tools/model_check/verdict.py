"""Which searches a study needs, of the predictions and of the form, and their joint result."""

from typing import Any, NamedTuple

import numpy as np

from expgof._tools.model_check.calibration import calibration_slope
from expgof._tools.model_check.facts import Estimates, Facts, Form, Profile
from expgof._tools.model_check.features import PREDICTION
from expgof._tools.model_check.findings import LEVEL, Finding
from expgof._tools.model_check.fits import Fit, Refit
from expgof._tools.model_check.probes import PROPORTIONAL
from expgof._tools.model_check.ratios import ratio_in
from expgof._tools.model_check.study import Examination, Study
from expgof._tools.model_check.wrappers import name_of
from expgof._utils.notes import note

# Beside a test of predictions, the form need only be settled at the 5% level.
_REFITS_FOR_FORM, _REPLICATES_FOR_FORM = 99, 299
_PROFILES = 3


class Verdict(NamedTuple):
    """The result of a check."""

    pvalue: float
    is_bound: bool
    pooled_pvalue: float
    proportional_pvalue: float
    facts: Facts


def verdict_of(study: Study, test: Any) -> Verdict:
    """Check the model as the study's mode asks, and its form too where that explains more."""
    adapter, residuals, fit = study.adapter, study.residuals, study.residuals.fit
    fitted, notes = residuals.folds[0].fitted, [*study.notes, *residuals.notes]
    found = study.examine(_fit_to_check(study), test)
    form = _examine_form(study, found, test)
    findings = _with_proportional_hazards(found.findings, form)
    slope = calibration_slope(fit.residuals, fit.outcome.failed, fit.log_prediction)
    if study.mode == "form":
        # The form's test uses every time in full.
        notes = [*study.notes, *(each for each in residuals.notes if each.code == "visits")]
        notes += [] if adapter.is_stepwise else [note("baseline untested")]
        slope = adapter.slope(fitted, study.outcome) or slope
    causes = [] if form is None else form.findings[:1]
    facts = Facts(
        name_of(study.estimator),
        "refit" if study.mode == "form" else study.mode,
        fit.outcome.failed[np.argsort(fit.rows)],
        slope,
        found.n_probes,
        found.n_replicates,
        _profiles([*findings[:1], *causes, *findings[1:]], found),
        [*notes, *found.notes],
        [each.row for each in findings],
        form and Form(form.pvalue, form.is_bound, causes[0].row if causes else None),
        ratio_in(slice(None), fit.residuals, fit.outcome.failed, LEVEL),
        adapter.measure,
        adapter.is_cox,
        adapter.is_flexible(fitted),
        adapter.is_penalised(fitted),
        residuals.predictions,
        residuals.outcome._replace(times=residuals.outcome.times.copy()),
        study.has_durations,
        not adapter.takes_entry and bool(study.outcome.entry.any()),
    )
    proportional = (form or found).proportional_pvalue
    return Verdict(found.pvalue, found.is_bound, found.pooled_pvalue, proportional, facts)


def _fit_to_check(study: Study) -> Fit:
    adapter, residuals = study.adapter, study.residuals
    fitted = residuals.folds[0].fitted
    if study.mode == "refit":
        return Refit(residuals.fit, adapter.simulator(fitted, residuals.outcome))
    if study.mode != "form":
        return residuals.fit
    if (form := adapter.form(fitted, study.outcome, study.shuffle.order)) is None:
        raise ValueError(
            f"The model has too many columns for its form to be tested on "
            f"{study.outcome.failed.sum()} failures; that takes 3 for each column. Use fewer "
            "columns, or check its predictions with cv=5."
        )
    return form


def _examine_form(study: Study, found: Examination, test: Any) -> Examination | None:
    """Test the form, if the first search was of something else and more can be learnt."""
    adapter, fitted = study.adapter, study.residuals.folds[0].fitted
    if study.mode == "form" or (study.mode == "refit" and not adapter.is_penalised(fitted)):
        return None
    # Only the form of a Cox model tests proportional hazards, and it takes no fit.
    if found.pvalue > LEVEL and not adapter.is_cox:
        return None
    outcome = study.outcome if adapter.is_cox else study.residuals.outcome
    try:
        if (form := adapter.form(fitted, outcome, study.shuffle.order)) is None:
            return None
        return study.examine(
            form, test, _REFITS_FOR_FORM if form.is_costly else _REPLICATES_FOR_FORM
        )
    except ValueError:  # Without its penalty a model may not converge; the first result stands.
        return None


def _with_proportional_hazards(findings: list[Finding], form: Examination | None) -> list[Finding]:
    """Put the form's changing effects in place of a shape, which is how predictions show them."""
    changing = [f for f in (form.findings if form else ()) if f.row["kind"] == PROPORTIONAL]
    if not changing:
        return findings
    others = [each for each in findings if each.row["kind"] != "shape"]
    # Below the smallest p-value that the form can have, its own findings come first.
    floor = 1 / (_REPLICATES_FOR_FORM + 1)
    return sorted([*changing, *others], key=lambda each: max(each.row["pvalue"], floor))


def _profiles(findings: list[Finding], found: Examination) -> list[Profile | Estimates]:
    """Return the profiles of the prediction, of the findings, and then of the worst features."""
    chosen: dict[Any, Profile | Estimates] = {}
    for each in [*(finding.profile for finding in findings), *found.profiles]:
        if each is not None and len(each.labels):
            chosen.setdefault((each.name, getattr(each, "quantity", None)), each)
    first = chosen.pop((PREDICTION, None), None)
    return [*([first] if first else []), *chosen.values()][:_PROFILES]
