"""What the checks need of a kind of model. A new kind is one class, and a line in `adapter_of`."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from expgof._data.frames import take_rows
from expgof._tools.model_check.calibration import Slope
from expgof._tools.model_check.fits import Fit
from expgof._tools.model_check.predictions import Prediction
from expgof._tools.response import Outcome
from expgof._utils.notes import Note
from expgof._utils.types import Array


class Training(NamedTuple):
    """The rows of X that a model is fitted to, None for all, and their outcome."""

    rows: Array | None
    outcome: Outcome


class Adapter(Protocol):
    """A model together with the features of all rows."""

    estimator: Any
    #: The features, in the form that the model takes.
    table: Any
    #: What a ratio of residuals is a ratio of: "times", "residuals" or "failures".
    measure: str = "failures"
    #: Whether the model is given in full, with nothing to fit.
    is_fixed: bool = False
    #: Whether its hazard is a step function on the recorded times, which then need no unrounding.
    is_stepwise: bool = False
    #: Whether it is a Cox model, whose form is tested from one fit.
    is_cox: bool = False
    #: Whether its fit allows for late entry.
    takes_entry: bool = True

    def entry(self, outcome: Outcome) -> Array | None:
        """Return the entry times that the model was fitted with, if it knows of any."""
        return None

    def notes(self, outcome: Outcome, is_refitted: bool) -> list[Note]:
        """Return what the user should know of how the model was used."""
        return []

    def fit(self, training: Training) -> Any:
        """Return a fitted copy."""
        raise ValueError("cv needs a model that can be fitted; leave it out for this one.")

    def predict(self, fitted: Any, rows: Array | None, training: Training | None) -> Prediction:
        """Return the distributions of some rows. `training` is None for a model as it was given."""

    def simulator(self, fitted: Any, outcome: Outcome) -> Callable[[np.random.Generator], Any]:
        """Return the function that draws times from a fit to all rows, and refits to them."""
        raise TypeError(
            "This model's hazard follows the rows that it was fitted to, so their residuals "
            "cannot check it. Use ModelCheck, with cv=5 unless it is a linear Cox model; or give "
            "a fitted model, new rows and refit=False; or use ParametricBootstrap."
        )

    def form(self, fitted: Any, outcome: Outcome, order: Array) -> Fit | None:
        """Return the model's form, fitted to all rows with no penalty; None if it has none."""
        return None

    def slope(self, fitted: Any, outcome: Outcome) -> Slope | None:
        """Return the calibration slope on the rows of the fit, if the residuals cannot give it."""
        return None

    def is_flexible(self, fitted: Any) -> bool:
        """Tell whether the model finds its own terms, as trees do."""
        return False

    def is_penalised(self, fitted: Any) -> bool:
        """Tell whether the model is linear, and shrinks its coefficients."""
        return False

    def features(self, rows: Array | None) -> Any:
        """Return some rows of the table, or all."""
        return self.table if rows is None else take_rows(self.table, rows)
