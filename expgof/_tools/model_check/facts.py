"""What a fitted check keeps for its summary and its plots. New fields need defaults."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from expgof._compat.records import stored_as
from expgof._tools.model_check.calibration import Slope
from expgof._tools.model_check.residuals import Predictions
from expgof._tools.response import Outcome
from expgof._utils.notes import Note
from expgof._utils.types import Array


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


@stored_as("model check estimates")
class Estimates(NamedTuple):
    """A quantity that the model takes as constant, estimated in each of some bins."""

    name: Any
    labels: list[str]
    quantity: str
    values: Array
    #: The standard errors of their logarithms.
    errors: Array
    #: What the model says.
    constant: float
    is_ordered: bool


@stored_as("model check form")
class Form(NamedTuple):
    """The test of a model's form, beside that of its predictions."""

    pvalue: float
    is_bound: bool
    #: The strongest finding, as in `Facts.findings`.
    finding: dict[str, Any] | None


@stored_as("model check")
class Facts(NamedTuple):
    """What the summary and the plot need, beyond the public attributes."""

    model: str
    #: "refit", "given" or "cv".
    mode: str
    #: Of the rows that have a residual, in the order of X.
    failed: Array
    slope: Slope
    n_probes: int
    n_replicates: int
    profiles: list[Profile | Estimates]
    notes: list[Note]
    #: The rows of `findings_`, with what else their sentences need.
    findings: Sequence[dict[str, Any]] = ()
    form: Form | None = None
    #: The ratio over all rows, in the form of a finding.
    level: dict[str, Any] | None = None
    measure: str = "failures"
    is_cox: bool = False
    is_flexible: bool = False
    is_penalised: bool = False
    predictions: Predictions | None = None
    outcome: Outcome | None = None
    has_durations: bool = False
    #: Whether rows entered late, and the model's fitter cannot allow for that.
    ignores_entry: bool = False
