"""Choosing among models of a log: the one rule of `explain` and `compare_intensities`.

Candidates are ranked by BIC. One is allowed if its test does not reject, if no other has a far
better BIC, and if the data need each of its parts. The best is an allowed one with no parameter but
its level, or else the allowed one with the least BIC.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from expgof._reporting.explanations import OTHER_CYCLE
from expgof._utils.checks import check_number
from expgof._utils.estimators import unfitted
from expgof._utils.exceptions import SampleSizeError
from expgof._utils.parallel import with_progress
from expgof.process._log.binning import tabulated
from expgof.process._log.log import EventLog
from expgof.process._models.view import ModelView
from expgof.process._poisson import PoissonProcessTest
from expgof.process._statistics.base import fit_quietly

Row = dict[str, Any]
#: A BIC so much above the best is strong evidence against a model (Kass & Raftery 1995).
STRONG_BIC = 6.0
#: The start of the note on a model whose test failed.
UNTESTABLE = "it could not be tested: "
_MOST_TESTED = 4
# A rate that is none of the models says less than they do, so it must lead by this much in BIC to
# come before one. In likelihood that is a factor of e. To be a rival, it needs no lead.
_LEAD_OF_LOOKALIKE = 2.0


class Candidate(NamedTuple):
    """A model as a test takes it, its fit if it has one, and its row of the table."""

    model: Any
    fitted: ModelView | None
    row: Row

    @property
    def name(self) -> str:
        return str(self.row["intensity"])


def check_level(alpha: float, n_resamples: int) -> None:
    """Refuse a level that a bootstrap of this size cannot reach."""
    check_number("alpha", alpha, above=0, below=1)
    if alpha * (n_resamples + 1) < 1:
        raise ValueError(f"{n_resamples} resamples can never reject at {alpha}; raise n_resamples.")


def row_of(
    name: str, n_parameters: float = np.nan, fit: float = np.nan, n: int = 1, note: str = ""
) -> Row:
    """Return the row of a model that has not been tested, given its log-likelihood on n events."""
    numbers = {"n_parameters": float(n_parameters), "log_likelihood": fit}
    numbers |= {"bic": n_parameters * np.log(n) - 2 * fit, "pvalue": np.nan}
    return {"intensity": name, **numbers, "pvalue_is_bound": False, "note": note}


def row_of_fit(name: str, fitted: ModelView) -> Row:
    """Return a fitted model's row, with the likelihood of the times given each unit's count."""
    events, k, facts = fitted.events, fitted.n_parameters, fitted.facts()
    if (base := fitted.baseline()) is not None:
        # Its baseline's likelihood, so that all models treat the units' rates alike.
        fit = row_of_fit(name, base)["log_likelihood"] + fitted.gain()
        return row_of(name, k, fit, events.counted.sum(), facts.get("objection", ""))
    events = tabulated(events) if events.is_binned else events
    if np.isnan(fit := fitted.log_likelihood(events)):
        return row_of(name)
    # Dividing by the Poisson chance of each count leaves each unit's level free, as the test does.
    expected = np.maximum(events.rescale(fitted.compensator(events)).spans, 1e-300)
    fit += float(expected.sum() - special.xlogy(events.counted, expected).sum())
    is_flat = k == 1 and "range" not in facts and facts["kind"] != "constant"
    note = "it finds the rate constant" if is_flat else facts.get("objection", "")
    return row_of(name, k, fit, events.counted.sum(), note)


def note_if_needless(row: Row, simpler: Row, part: str, alpha: float) -> None:
    """Note a part of a model that the likelihood ratio against a simpler one does not support."""
    freedom = row["n_parameters"] - simpler["n_parameters"]
    ratio = 2 * (row["log_likelihood"] - simpler["log_likelihood"])
    if freedom > 0 and stats.chi2.sf(ratio, freedom) > alpha:
        _object(row, f"the data do not need {part}")


def tested(
    candidates: Sequence[Candidate],
    log: EventLog,
    template: PoissonProcessTest,
    alpha: float,
    tests_all: bool,
) -> dict[str, PoissonProcessTest]:
    """Test the candidates that may be allowed, or all; fill in their rows, and return the tests."""
    ranked, tests = sorted(candidates, key=lambda each: rank(each.row)), dict[str, Any]()
    reach = _least_rank([each.row for each in ranked]) + STRONG_BIC
    for model, fitted, row in with_progress(
        ranked, len(ranked), template.progress, "models", "model"
    ):
        is_far = row["bic"] > reach
        # Some model with a curve must be tested, for the nearest to have a p-value.
        if not tests_all and tests.keys() - {"smooth"}:
            _object(row, _reason_to_skip(row, tests, is_far, alpha))
        if fitted is None or (row["note"] and not tests_all):
            continue
        if (test := _run(unfitted(template, intensity=model), log, row)) is not None:
            tests[row["intensity"]] = test
        if is_far and row["pvalue"] > alpha and not (tests_all and row["intensity"] == "smooth"):
            _object(row, "another model fits far better")
    if not (tests if tests_all else tests.keys() - {"smooth"}):
        raise SampleSizeError(candidates[0].row["note"].removeprefix(UNTESTABLE))
    return tests


def allowed(rows: Sequence[Row], alpha: float) -> list[str]:
    """Return the names of the models that the data allow, the best first."""
    passing = sorted((row for row in rows if row["pvalue"] > alpha and not row["note"]), key=rank)
    passing.sort(key=lambda row: not row["n_parameters"] <= 1)
    return [row["intensity"] for row in passing]


def rank(row: Row) -> float:
    """Return a model's BIC, plus the lead that it needs. One that has no BIC comes last."""
    return float(np.nan_to_num(row["bic"], nan=np.inf)) + _LEAD_OF_LOOKALIKE * is_lookalike(row)


def is_lookalike(row: Row) -> bool:
    """Tell the row of a rate that is none of the models: it wanders, or has some other cycle."""
    return str(row["intensity"]).partition("(")[0].rpartition("+")[2] in ("smooth", OTHER_CYCLE)


def _least_rank(rows: Sequence[Row]) -> float:
    # A model that cannot be tested still shows that a far worse one is wrong.
    usable = (row for row in rows if not row["note"] or row["note"].startswith(UNTESTABLE))
    return min(map(rank, usable), default=np.inf)


def _object(row: Row, reason: str) -> None:
    """Note why a model cannot be named. The first reason stands."""
    row["note"] = row["note"] or reason


def _reason_to_skip(row: Row, tests: dict[str, Any], is_far: bool, alpha: float) -> str:
    passed = tuple(f"{name}+" for name, test in tests.items() if test.pvalue_ > alpha)
    if row["intensity"].startswith(passed):
        return "not tested: its baseline is enough"
    has_no_turn = len(tests) >= _MOST_TESTED and row["intensity"] != "constant"
    return "not tested: others fit better" if is_far or has_no_turn else ""


def _run(test: PoissonProcessTest, log: EventLog, row: Row) -> PoissonProcessTest | None:
    try:
        found = fit_quietly(test, log)[0]
    except ValueError as error:
        row["note"] = f"{UNTESTABLE}{error}"
        return None
    row |= {"pvalue": found.pvalue, "pvalue_is_bound": found.is_bound}
    return test
