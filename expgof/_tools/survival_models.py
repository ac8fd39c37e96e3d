"""The regression fitters of lifelines: fits, residuals, and simulation."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import narwhals as nw
import numpy as np

from expgof._data.frames import column_names
from expgof._utils.estimators import given
from expgof._utils.types import Array

# Cumulative hazards are inverted on a logarithmic grid, exactly so for a Weibull model.
_N_TIMES = 500
_ROWS_PER_BLOCK = 500
#: The columns under which lifelines gets the outcome.
DURATION, EVENT, ENTRY = "expgof_duration", "expgof_event", "expgof_entry"


def as_pandas(X: Any) -> Any:
    """Return features as the frame that lifelines takes; unnamed ones become x0, x1 and so on."""
    import pandas as pd

    if column_names(X) is None:
        return pd.DataFrame(X).add_prefix("x")
    if not isinstance(X, pd.DataFrame):
        X = pd.DataFrame(nw.from_native(X).to_dict(as_series=False))
    return X.reset_index(drop=True)


def named_column(estimator: Any, frame: Any, argument: str) -> Array | None:
    """Return the column that a fitted model was given under an argument, such as `entry_col`."""
    if (name := getattr(estimator, argument, None)) in (None, ENTRY):
        return None
    if name not in frame:
        raise ValueError(f"The model has {argument}={name!r}; add that column to X.")
    return frame[name].to_numpy(float)


def entry_column(estimator: Any, frame: Any, is_given: bool) -> Array | None:
    """Return a fitted model's entry times. Their column may be absent if they were given apart."""
    if is_given and getattr(estimator, "entry_col", None) not in frame:
        return None
    return named_column(estimator, frame, "entry_col")


def covariates_of(mapping: Any, frame: Any) -> str | list[Any]:
    """Return the covariates of one parameter of a fitted model, as lifelines takes them."""
    if isinstance(mapping, list):
        return [name for name in mapping if name != "Intercept" or name in frame]
    quoted = {"lookup": "`{}`", "python": "{{{}}}"}
    terms = [
        ":".join(quoted.get(f.eval_method.value, "{}").format(f.expr) for f in term.factors)
        for term in mapping.terms
    ]
    return " + ".join(["0", *terms])


@contextmanager
def applying_formula() -> Iterator[None]:
    """Name the fix where a model's formula cannot be evaluated on some rows."""
    from formulaic.errors import FormulaicError

    try:
        yield
    except FormulaicError as error:
        raise ValueError(
            "The model's formula cannot be applied to these rows. Give X the columns that it "
            "names; for rows beyond a spline's range, as with cv, write "
            f"bs(x, df=4, extrapolation='extend'). {error}"
        ) from error


def cumulative_hazards(fitted: Any, frame: Any, y: Array) -> Array:
    """Return each unit's cumulative hazard from 0 to its own time."""
    hazards, started = np.zeros(len(y)), np.flatnonzero(y > 0)
    # lifelines predicts every row at every time, so small blocks keep the work linear.
    for start in range(0, len(started), _ROWS_PER_BLOCK):
        rows = started[start : start + _ROWS_PER_BLOCK]
        times, positions = np.unique(y[rows], return_inverse=True)
        with applying_formula():
            table = fitted.predict_cumulative_hazard(frame.iloc[rows], times=times)
        # A stratified model returns its rows by stratum.
        hazards[rows] = table[frame.index[rows]].to_numpy()[positions, np.arange(len(rows))]
    if not (np.isfinite(hazards) & (hazards >= 0)).all():
        raise ValueError(
            "The model's cumulative hazards are not all positive and finite; check its fit."
        )
    return hazards


class Censoring:
    """Draws censoring times from their Kaplan-Meier estimate, given what each unit showed."""

    def __init__(self, y: Array, failed: Array, entry: Array) -> None:
        self._y, self._failed = y, failed
        # At a tie, failures come first.
        self._moments, counts = np.unique(y[~failed], return_counts=True)
        entered = np.sort(entry).searchsorted(self._moments)
        at_risk = entered - np.sort(y).searchsorted(self._moments, "right") + counts
        self._uncensored = np.cumprod(1 - counts / np.maximum(at_risk, counts))
        self._reached = np.append(1.0, self._uncensored)[self._moments.searchsorted(y)]

    def draw(self, rng: np.random.Generator) -> Array:
        """Return the times: a censored unit keeps its own, and a failed one draws a later one."""
        # Given that it outlasts y, the survival function at the censoring time is uniform below
        # its value at y.
        levels = self._reached * rng.random(len(self._y))
        drawn = np.append(self._moments, np.inf)[np.searchsorted(-self._uncensored, -levels)]
        return np.where(self._failed, drawn, self._y)


class SurvivalModel:
    """A parametric regression fitter of lifelines. Its residuals are Cox and Snell's."""

    def __init__(self, estimator: Any, X: Any, entry: Array | None = None) -> None:
        self._estimator, self._frame = estimator, as_pandas(X)
        self._columns = given(weights_col=getattr(estimator, "weights_col", None))
        self.entry: Array = np.zeros(len(self._frame)) if entry is None else entry

    def fit(self, y: Array, event: Array | None) -> Any:
        """Return a fitted copy."""
        frame = self._frame.assign(**{DURATION: y, EVENT: True if event is None else event})
        model, arguments = self._blank()
        if isinstance(arguments.get("formula"), list):
            # With no formula, lifelines takes every column as it is, categories of numbers too.
            frame = frame[[*arguments.pop("formula"), DURATION, EVENT, *self._columns.values()]]
        if isinstance(arguments.get("ancillary"), list):
            arguments["ancillary"] = self._frame[arguments["ancillary"]]
        if self.entry.any():
            frame, arguments["entry_col"] = frame.assign(**{ENTRY: self.entry}), ENTRY
        return model.fit(frame, DURATION, EVENT, **self._columns, **arguments)

    def _blank(self) -> tuple[Any, dict[str, Any]]:
        """Return a copy of the model, and the arguments of `fit` that keep its covariates."""
        from lifelines.fitters import ParametericAFTRegressionFitter
        from lifelines.utils import CensoringType

        model = copy.deepcopy(self._estimator)
        is_aft = isinstance(model, ParametericAFTRegressionFitter)
        if not hasattr(model, "params_"):
            # The other fitters have no intercept unless their formulas give one.
            if not is_aft and model.regressors is None and self._frame.nunique().min() > 1:
                model.fit_intercept = True
            return model, {}
        if not CensoringType.is_right_censoring(model):
            raise ValueError(
                "The model was fitted under left or interval censoring, which cannot be simulated "
                "here. Use ParametricBootstrap."
            )
        formulas = {
            name: covariates_of(each, self._frame)
            for name, each in model.regressors.mappings.items()
        }
        if is_aft:
            return model, dict(zip(("formula", "ancillary"), formulas.values(), strict=True))
        return model, {"regressors": formulas}

    def residuals(self, fitted: Any, y: Array) -> Array:
        """Return each unit's cumulative hazard from its entry to its own time."""
        return cumulative_hazards(fitted, self._frame, y) - self._at_entry(fitted)

    def _at_entry(self, fitted: Any) -> Array:
        return cumulative_hazards(fitted, self._frame, self.entry)

    def simulator(self, fitted: Any, y: Array, event: Array | None) -> "_RefitSurvival":
        """Return the function that simulates from the fitted model and fits again."""
        times = np.geomspace(1e-8 * y.min(), 1e5 * y.max(), _N_TIMES)
        with np.errstate(all="ignore"):
            hazards = fitted.predict_cumulative_hazard(self._frame, times=times).to_numpy()
        logs = np.log(np.clip(np.nan_to_num(hazards, nan=1e300), 1e-300, 1e300))
        failed = np.ones(len(y), dtype=bool) if event is None else event
        curves = np.log(times), np.maximum.accumulate(logs), self._at_entry(fitted)
        return _RefitSurvival(self, curves, y, failed)


class _RefitSurvival:
    """The conditional bootstrap of Davison and Hinkley (1997)."""

    def __init__(
        self, model: SurvivalModel, curves: tuple[Array, Array, Array], y: Array, failed: Array
    ) -> None:
        self._model, (self._log_times, self._log_hazards, self._at_entry) = model, curves
        self._y, self._censoring = y, Censoring(y, failed, model.entry)

    def __call__(self, rng: np.random.Generator) -> Any:
        # Interpolation may put a time just before its entry.
        lifetimes = np.maximum(self._lifetimes(rng), self._model.entry * (1 + 1e-6))
        limits = self._censoring.draw(rng)
        y, event = np.minimum(lifetimes, limits), lifetimes <= limits
        return self._model.residuals(self._model.fit(y, event), y), event

    def _lifetimes(self, rng: np.random.Generator) -> Array:
        units = np.arange(len(self._y))
        targets = np.log(self._at_entry + rng.standard_exponential(len(units)))
        above = np.clip((self._log_hazards < targets).sum(axis=0), 1, _N_TIMES - 1)
        low, high = self._log_hazards[above - 1, units], self._log_hazards[above, units]
        share = np.clip((targets - low) / np.maximum(high - low, 1e-300), 0, 1)
        return np.exp(
            self._log_times[above - 1] + share * (self._log_times[1] - self._log_times[0])
        )
