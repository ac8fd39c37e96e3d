"""The search for the threshold above which data are exponential."""

import warnings
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from expgof._base import ExponentialityTest
from expgof._data.dataset import Dataset
from expgof._data.inputs import read_columns
from expgof._data.resolution.grid import Grid
from expgof._inference.evaluation import evaluate
from expgof._inference.null.selection import check_settings
from expgof._inference.statistic import statistic_of
from expgof._registry import resolve_test
from expgof._reporting.result_table import ResultTable, result_row
from expgof._utils.checks import check_count, check_number
from expgof._utils.exceptions import ExponentialityWarning, SampleSizeError
from expgof._utils.text import counted
from expgof._utils.types import Array

_MAX_GRID_THRESHOLDS = 100
_N_QUANTILES = 40


class ThresholdScan(ResultTable):
    """A table with the count, rate and p-value of the excesses over each threshold.

    Attributes
    ----------
    threshold : float or None
        The lowest threshold from which the data look exponential, if there is one.
    thresholds, counts, rates, pvalues : ndarray
        The main columns.
    alpha : float
        The significance level.
    resolution : float
        The step of the grid that the data lie on, or 0.

    See Also
    --------
    threshold_scan : Makes this table.
    expgof.plot.threshold_scan : Draws it.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof import threshold_scan
    >>> rng = np.random.default_rng(0)
    >>> x = np.append(rng.uniform(0, 1, 100), 1 + rng.exponential(size=400))
    >>> threshold_scan(x, [0, 0.5, 1, 1.5]).threshold
    1.0
    """

    _stored_names: ClassVar = {"_notes": "notes"}

    def __init__(
        self, rows: list[dict[str, Any]], alpha: float, resolution: float, notes: list[str]
    ) -> None:
        super().__init__(rows)
        self.alpha, self.resolution, self._notes = alpha, resolution, notes
        self.thresholds, self.counts = self["threshold"], self["count"]
        self.rates, self.pvalues = self["rate"], self["pvalue"]
        # Among many higher thresholds some fail by chance, so only a clear failure counts there.
        least_above = np.fmin.accumulate(self.pvalues[::-1])[::-1]
        passes = (self.pvalues > alpha) & (least_above > alpha / (2 * len(rows)))
        self.threshold = float(self.thresholds[passes][0]) if passes.any() else None

    def _verdict(self) -> list[str]:
        if self.threshold is None:
            return ["The data look exponential from none of these thresholds.", *self._notes]
        return [
            f"The data look exponential from {self.threshold:.6g} upwards.",
            *self._overruled(),
            *self._notes,
        ]

    def _overruled(self) -> list[str]:
        """Say so if lower thresholds passed, and which failure ruled them out."""
        passed = np.flatnonzero((self.pvalues > self.alpha) & (self.thresholds < self.threshold))
        if not len(passed):
            return []
        worst = passed[0] + np.nanargmin(self.pvalues[passed[0] :])
        text = (
            f"They also pass at {self.thresholds[passed[0]]:.6g}, which is ruled out only by a "
            f"clear failure at {self.thresholds[worst]:.6g} (p = {self.pvalues[worst]:.2g}). If "
            "that is a narrow feature, coarser rounding or other thresholds would hide it, and "
            "give the lower answer."
        )
        return [text]


def threshold_scan(
    x: ArrayLike,
    thresholds: ArrayLike | None = None,
    test: str | ExponentialityTest | None = None,
    *,
    alpha: float = 0.05,
    min_count: int = 30,
) -> ThresholdScan:
    """Test the excesses over each of several thresholds.

    The chosen threshold is the lowest that passes at level `alpha`, and above which none fails at
    `alpha` over twice the number of thresholds. On a grid, values equal to a threshold are
    included and stand for a whole step; otherwise only larger values are.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        Magnitudes, peaks or the like; they may be negative.
    thresholds : array-like, default=None
        None takes every grid point if there are at most 100, and 40 quantiles otherwise.
    test : str or ExponentialityTest, default=None
        The test, whose `resolution` and `nan_policy` apply. None is the omnibus test.
    alpha : float, default=0.05
        The significance level.
    min_count : int, default=30
        Thresholds that leave fewer values are listed but not tested: anything would pass.

    Returns
    -------
    ThresholdScan
        A row for each threshold, and the chosen one as `threshold`.

    See Also
    --------
    GPDLikelihoodRatioTest : Tests the tail above one threshold.
    expgof.plot.threshold_scan : Draws the scan.

    Examples
    --------
    >>> import numpy as np
    >>> from expgof import threshold_scan
    >>> rng = np.random.default_rng(0)
    >>> magnitudes = (1 + rng.exponential(1 / np.log(10), 20_000)).round(1)
    >>> detected = (magnitudes >= 2) | (rng.random(20_000) < 0.2)
    >>> threshold_scan(magnitudes[detected]).threshold
    2.0
    """
    check_number("alpha", alpha, above=0, below=1)
    check_count("min_count", min_count)
    template = resolve_test(test)
    check_settings(template)
    if template.loc != 0:
        raise ValueError("threshold_scan sets loc to each threshold; leave the test's loc at 0.")
    data = Dataset(x, resolve_test(template, loc="estimate"))
    if len(data) != 1:
        raise ValueError(
            f"x must be one sample, but it has {len(data)} columns; scan each by itself."
        )
    column = data.column(0)
    values, grid, notes = np.sort(column.records.values), column.grid, []
    if n_missing := data.columns.values.size - len(values):
        notes.append(f"Omitted {counted(n_missing, 'missing value')}.")
    if grid is not None:
        notes.append(f"The values are recorded in steps of {grid.step:.6g}.")
        if n_off := np.count_nonzero(grid.is_off(values)):
            notes.append(f"Counted {counted(n_off, 'value')} off that grid in the nearest step.")

    if column.heaps is not None:
        message = (
            f"threshold_scan: the values pile up on multiples of {column.heaps.step:.6g}, and the "
            "tests may be detecting that. Round them all down to such multiples, and scan again."
        )
        warnings.warn(message, ExponentialityWarning, stacklevel=2)

    if thresholds is None:
        levels = _default_thresholds(values, grid, min_count)
    else:
        levels = np.unique(read_columns(np.atleast_1d(thresholds), "thresholds").values)
        if not np.isfinite(levels).all():
            raise ValueError("thresholds holds NaN or infinite values; remove them.")
    rows = [_test_excesses(values, level, grid, template, min_count) for level in levels.tolist()]
    return ThresholdScan(rows, alpha, grid.step if grid else 0.0, notes)


def _default_thresholds(values: Array, grid: Grid | None, min_count: int) -> Array:
    last = len(values) - min_count - (grid is None)
    if last < 0:
        raise SampleSizeError(
            f"x has {counted(len(values), 'value')}, too few for min_count={min_count}; lower it."
        )
    # Evenly spaced in the logarithm of the count, so that the upper tail gets its share.
    ranks = len(values) - np.geomspace(len(values), len(values) - last, _N_QUANTILES)
    levels = values[np.rint(ranks).astype(int)]
    if grid is None:
        return np.unique(levels)
    cells = np.unique(grid.cells(levels))
    if cells[-1] - cells[0] < _MAX_GRID_THRESHOLDS:
        cells = np.arange(cells[0], cells[-1] + 1)
    # Twelve digits turn 2.3000000000000003 back into the 2.3 that was recorded.
    digits = 11 - int(np.log10(np.abs(values).max()))
    return np.array([round(point, digits) for point in (grid.origin + grid.step * cells).tolist()])


def _test_excesses(
    values: Array, threshold: float, grid: Grid | None, template: ExponentialityTest, min_count: int
) -> dict[str, Any]:
    if grid is None:
        excesses, test = values[values > threshold] - threshold, resolve_test(template)
    else:
        # However they were rounded, the steps from a grid point up are all whole.
        cells = grid.cells(values) - grid.first_cell(threshold)
        excesses = grid.step * cells[cells >= 0]
        test = resolve_test(template, resolution=grid.step, rounding="down")
    fitted, reason = None, f"fewer than {min_count} values"
    if len(excesses) >= min_count and not excesses.any():
        reason = "all values lie at the threshold"
    elif len(excesses) >= min_count:
        try:
            fitted = evaluate(statistic_of(test), Dataset(excesses, test))[0]
        except SampleSizeError as error:
            reason = str(error)
    result = result_row("", fitted, reason=reason)
    return {
        "threshold": threshold,
        "count": len(excesses),
        "rate": np.nan if fitted is None else fitted.rate,
        **{name: result[name] for name in ("statistic", "pvalue", "pvalue_is_bound", "note")},
    }
