"""The columns of a fitted model of statsmodels, for any rows."""

from typing import Any

import numpy as np

from expgof._data.frames import column_names
from expgof._tools.survival_models import as_pandas
from expgof._utils.types import Array


def design_matrix(results: Any, X: Any) -> Array:
    """Return the model's columns: by its formula, by their names, or by their positions."""
    model = results.model
    names = list(model.exog_names)
    # statsmodels 0.15 renamed the attribute.
    formula = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    frame = as_pandas(X) if formula is None else _by_formula(formula, as_pandas(X))
    # The user may have added the constant for the fit alone.
    constant = np.flatnonzero((model.exog == 1).all(0))[:1]
    named = frame.assign(**{names[k]: 1.0 for k in constant})
    if (formula is not None or column_names(X)) and set(names) <= set(named.columns):
        columns = named[names].to_numpy(float)
    elif frame.shape[1] in (len(names), len(names) - len(constant)):
        columns = frame.to_numpy(float)
        columns = columns if frame.shape[1] == len(names) else np.insert(columns, constant, 1, 1)
    else:
        raise ValueError(f"The model was fitted on the columns {names}; give those as X.")
    if len(columns) != len(as_pandas(X)) or not np.isfinite(columns).all():
        raise ValueError("The model's columns hold missing values; remove those rows.")
    return columns


def _by_formula(formula: Any, frame: Any) -> Any:
    try:
        if hasattr(formula, "get_model_matrix"):
            return formula.get_model_matrix(frame)
        import patsy

        return patsy.dmatrix(formula, frame, return_type="dataframe")
    except Exception as error:  # Each engine has its own errors.
        raise ValueError(
            f"The model's formula cannot be applied to X; give a frame with its columns. {error}"
        ) from error
