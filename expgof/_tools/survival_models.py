"""The regression fitters of lifelines: fits, residuals, and simulation."""

import copy
from typing import Any

import narwhals as nw
import numpy as np

from expgof._data.frames import column_names
from expgof._utils.estimators import given
from expgof._utils.types import Array

# Cumulative hazards are inverted on a logarithmic grid, exactly so for a Weibull model.
_N_TIMES = 500
_ROWS_PER_BLOCK = 500
_DURATION, _EVENT = "expgof_duration", "expgof_event"


def as_pandas(X: Any) -> Any:
    """Return features as the frame that lifelines takes; unnamed ones become x0, x1 and so on."""
    import pandas as pd

    if column_names(X) is None:
        return pd.DataFrame(X).add_prefix("x")
    if not isinstance(X, pd.DataFrame):
        X = pd.DataFrame(nw.from_native(X).to_dict(as_series=False))
    return X.reset_index(drop=True)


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
        levels = self._reached * rng.random(len(self._y))
        drawn = np.append(self._moments, np.inf)[np.searchsorted(-self._uncensored, -levels)]
        return np.where(self._failed, drawn, self._y)


class SurvivalModel:
    """A parametric regression fitter of lifelines. Its residuals are Cox and Snell's."""

    def __init__(self, estimator: Any, X: Any) -> None:
        self._estimator, self._frame = estimator, as_pandas(X)
        self._columns = given(
            **{name: getattr(estimator, name, None) for name in ("entry_col", "weights_col")}
        )
        for name, column in self._columns.items():
            if column not in self._frame:
                raise ValueError(f"The model has {name}={column!r}; add that column to X.")
        self.entry: Array = np.zeros(len(self._frame))
        if "entry_col" in self._columns:
            self.entry = self._frame[self._columns["entry_col"]].to_numpy(float)

    @property
    def notes(self) -> list[str]:
        """The codes of what the user should know of the residuals."""
        return ["weights"] if "weights_col" in self._columns else []

    def fit(self, y: Array, event: Array | None) -> Any:
        """Return a fitted copy."""
        frame = self._frame.assign(**{_DURATION: y, _EVENT: True if event is None else event})
        model, arguments = self._blank()
        if isinstance(arguments.get("formula"), list):
            # With no formula, lifelines takes every column as it is, categories of numbers too.
            frame = frame[[*arguments.pop("formula"), _DURATION, _EVENT, *self._columns.values()]]
        if isinstance(arguments.get("ancillary"), list):
            arguments["ancillary"] = self._frame[arguments["ancillary"]]
        return model.fit(frame, _DURATION, _EVENT, **self._columns, **arguments)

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
            name: self._covariates(each) for name, each in model.regressors.mappings.items()
        }
        if is_aft:
            return model, dict(zip(("formula", "ancillary"), formulas.values(), strict=True))
        return model, {"regressors": formulas}

    def _covariates(self, mapping: Any) -> str | list[Any]:
        """Return the covariates of one parameter of a fitted model, as lifelines takes them."""
        if isinstance(mapping, list):
            return [name for name in mapping if name != "Intercept" or name in self._frame]
        quoted = {"lookup": "`{}`", "python": "{{{}}}"}
        terms = [
            ":".join(quoted.get(f.eval_method.value, "{}").format(f.expr) for f in term.factors)
            for term in mapping.terms
        ]
        return " + ".join(["0", *terms])

    def residuals(self, fitted: Any, y: Array) -> Array:
        """Return each unit's cumulative hazard from its entry to its own time."""
        if not self.entry.any():
            return self.cumulative_hazards(fitted, y)
        before = self.cumulative_hazards(fitted, np.where(self.entry > 0, self.entry, y))
        return self.cumulative_hazards(fitted, y) - before * (self.entry > 0)

    def cumulative_hazards(self, fitted: Any, y: Array) -> Array:
        """Return each unit's cumulative hazard from 0 to its own time."""
        parts = []
        for start in range(0, len(y), _ROWS_PER_BLOCK):
            rows = slice(start, start + _ROWS_PER_BLOCK)
            times, positions = np.unique(y[rows], return_inverse=True)
            hazards = fitted.predict_cumulative_hazard(self._frame.iloc[rows], times=times)
            parts.append(hazards.to_numpy()[positions, np.arange(len(positions))])
        residuals = np.concatenate(parts)
        if not (np.isfinite(residuals) & (residuals >= 0)).all():
            raise ValueError(
                "The model's cumulative hazards are not all positive and finite; check its fit."
            )
        return residuals

    def simulator(self, fitted: Any, y: Array, event: Array | None) -> "_RefitSurvival":
        """Return the function that simulates from the fitted model and fits again."""
        times = np.geomspace(1e-8 * y.min(), 1e5 * y.max(), _N_TIMES)
        with np.errstate(all="ignore"):
            hazards = fitted.predict_cumulative_hazard(self._frame, times=times).to_numpy()
        logs = np.log(np.clip(np.nan_to_num(hazards, nan=1e300), 1e-300, 1e300))
        failed = np.ones(len(y), dtype=bool) if event is None else event
        at_entry = self.cumulative_hazards(fitted, y) - self.residuals(fitted, y)
        curves = np.log(times), np.maximum.accumulate(logs), at_entry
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
